"""Kept runs: kept/NAME holds a warehouse, which has all that is needed to compare or report it again."""

import json
import re
import shutil
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb

from pipelines import __version__
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted, suggestion
from pipelines.warehouse.connection import connect, connect_as_current
from pipelines.workspace import Workspace, formats, storage

MANIFEST, WAREHOUSE = "run.json", "warehouse.duckdb"
_NAME = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .-]{0,98}\w)?")


@dataclass(frozen=True)
class Kept:
    name: str
    folder: Path
    kept_at: str
    checksum: str
    series: str | None = None
    """The schedule that kept it."""

    @property
    def day(self) -> date:
        return date.fromisoformat(self.kept_at[:10])

    def connect(self) -> duckdb.DuckDBPyConnection:
        path = self.folder / WAREHOUSE
        if not path.is_file() or storage.checksum(path) != self.checksum:
            raise BadInput.at(
                f"kept/{self.name}", "this kept run was changed or damaged. Restore it from a copy."
            )
        return connect_as_current(path)


def keep(
    workspace: Workspace, name: str, *, replace: bool = False, series: str | None = None
) -> Kept:
    """Keep the last run. The caller holds the lock that a run takes, so the warehouse stands still."""
    if not _NAME.fullmatch(name):
        raise BadInput.at(
            "keep",
            f"{quoted(name)} cannot name a folder. Use letters, digits, spaces and dashes, as in 2025-Q1.",
        )
    connect(workspace.warehouse).close()
    _restore(workspace)
    taken = [
        folder
        for folder in workspace.kept.glob("[!.]*")
        if folder.name.casefold() == name.casefold()
    ]
    if taken and not replace:
        raise BadInput.at(
            "keep",
            f"a run is already kept as {quoted(taken[0].name)}. Choose another name, or add --replace.",
        )
    target = taken[0] if taken else workspace.kept / name
    with storage.replacing(target) as draft:
        draft.mkdir()
        shutil.copyfile(workspace.warehouse, draft / WAREHOUSE)
        manifest = {
            "format_version": formats.KEPT_RUN,
            "product_version": __version__,
            "kept_at": datetime.now(UTC).isoformat(),
            "checksum": storage.checksum(draft / WAREHOUSE),
            "series": series,
        }
        (draft / MANIFEST).write_text(json.dumps(manifest, indent=2), encoding="utf-8")
        if taken:
            storage.move(target, target.with_name(f".{target.name}.old"))
    _restore(workspace)
    return _read(target)


def _restore(workspace: Workspace) -> None:
    """A folder cannot take another's place in one step, so a killed --replace may leave only the old one."""
    for old in workspace.kept.glob(".*.old"):
        target = old.with_name(old.name[1:-4])
        storage.remove(old) if target.exists() else storage.move(old, target)


def _read(folder: Path) -> Kept:
    where = f"kept/{folder.name}"
    try:
        about = json.loads((folder / MANIFEST).read_bytes())
        formats.require_readable(where, about["format_version"], formats.KEPT_RUN)
        return Kept(
            folder.name, folder, str(about["kept_at"]), about["checksum"], about.get("series")
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise BadInput.at(
            where, f"its {MANIFEST} is missing or damaged. Restore it from a copy."
        ) from None


def names(workspace: Workspace) -> list[str]:
    _restore(workspace)
    return sorted(path.parent.name for path in workspace.kept.glob(f"[!.]*/{MANIFEST}"))


def find(workspace: Workspace, name: str) -> Kept:
    known = names(workspace)
    for own in known:
        if own.casefold() == name.casefold():
            return _read(workspace.kept / own)
    others = (
        f"Those kept are {listed(known, most=10)}." if known else "`averted keep NAME` keeps one."
    )
    raise BadInput.at(
        "kept", f"no run is kept as {quoted(name)}. {suggestion(name, known, others)}"
    )


def last_of(workspace: Workspace, series: str) -> Kept | None:
    every = (_read(workspace.kept / name) for name in names(workspace))
    return max(
        (run for run in every if run.series == series), key=lambda run: run.kept_at, default=None
    )
