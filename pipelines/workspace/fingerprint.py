"""Tells, without reading any table, whether a run would change anything."""

import hashlib
import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from pipelines.reference.packaged import PACKAGE, RAW_DATA, SQL
from pipelines.workspace import storage
from pipelines.workspace.folders import Workspace, files_in

_LARGEST_HASHED = 500_000_000


def input_checksums(workspace: Workspace) -> dict[str, str]:
    """Files too large or impossible to read are left for the intake to refuse."""
    checksums = {}
    for path in [workspace.settings, *files_in(workspace.inputs)]:
        try:
            small = path.is_file() and path.stat().st_size <= _LARGEST_HASHED
            checksums[workspace.label(path)] = _checksum(path) if small else ""
        except OSError:
            checksums[workspace.label(path)] = ""
    return {label: found for label, found in checksums.items() if found or label != "averted.toml"}


def _checksum(path: Path) -> str:
    """A large file is read once in a process, for as long as nothing touches it."""
    now = path.stat()
    is_large = now.st_size > 20_000_000
    return (
        _remembered(path, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns)
        if is_large
        else storage.checksum(path)
    )


@lru_cache(maxsize=64)
def _remembered(path: Path, *stamp: int) -> str:
    return storage.checksum(path)


def stamps(paths: Iterable[Path]) -> dict[str, list[int] | None]:
    """Each file's size and time of change, or None if it is absent."""
    return {
        str(path): [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else None
        for path in paths
    }


@lru_cache(maxsize=1)
def product_files() -> list[Path]:
    folders = (PACKAGE.with_name("engine"), PACKAGE.with_name("reports"), PACKAGE, SQL, RAW_DATA)
    return [file for folder in folders for file in files_in(folder) if file.suffix != ".pyc"]


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


class Record:
    """What a step last depended on and wrote, so that it can be skipped while all that holds."""

    def __init__(self, workspace: Workspace, step: str) -> None:
        self._workspace, self._path = workspace, workspace.work / f"last_{step}.json"

    def _key(self, checksums: dict[str, str]) -> str:
        templates = files_in(self._workspace.root / "templates")
        return digest(self._workspace.root, checksums, stamps([*product_files(), *templates]))

    def save(self, checksums: dict[str, str], files: Iterable[Path], summary: object) -> None:
        record = {"key": self._key(checksums), "files": stamps(files), "summary": summary}
        storage.write_text(self._path, json.dumps(record))

    def forget(self) -> None:
        storage.remove(self._path)

    def summary_if_current(self, checksums: dict[str, str]) -> dict | None:
        try:
            record = json.loads(self._path.read_bytes())
            unchanged = record["files"] == stamps(map(Path, record["files"]))
            return (
                record["summary"] if unchanged and record["key"] == self._key(checksums) else None
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None
