"""Saves files only over the version that was read, and keeps what they held, to undo it."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.workspace import Workspace, files_in, storage

STEPS_KEPT = 30
Contents = Mapping[Path, bytes | None]
"""None stands for no file."""


class Outdated(BadInput):
    """A file has changed since it was read."""


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _version(content: bytes | None) -> str:
    return "" if content is None else hashlib.sha256(content).hexdigest()


def version(paths: Iterable[Path]) -> str:
    """Changes when any of these files does, or comes or goes."""
    return _version(
        "".join(
            f"{path.name}{_version(own)}"
            for path in sorted(paths)
            if (own := _content(path)) is not None
        ).encode()
    )


def require_version(workspace: Workspace, paths: Iterable[Path], read_as: str) -> None:
    if version(paths := list(paths)) != read_as:
        raise Outdated.at(
            workspace.label(paths[0]) if len(paths) == 1 else "inputs",
            "this was changed outside this page, so nothing was saved. Open the page again to see the change.",
        )


def _steps(workspace: Workspace) -> list[Path]:
    return sorted((workspace.work / "undo").glob("[0-9]*"))


@contextmanager
def recording(workspace: Workspace, what: str, watched: Iterable[Path]) -> Iterator[None]:
    """Whatever the block does to these files and folders becomes one step that can be undone."""
    watched = list(watched)

    def contents() -> dict[Path, bytes | None]:
        return {
            file: _content(file)
            for path in watched
            for file in (files_in(path) if path.is_dir() else [path])
        }

    with workspace.locked(progress.note, "edit"):
        before = contents()
        try:
            yield
        finally:
            after, steps = contents(), _steps(workspace)
            if changed := [
                path for path in sorted({*before, *after}) if before.get(path) != after.get(path)
            ]:
                number = int(steps[-1].name) + 1 if steps else 1
                with storage.replacing(workspace.work / "undo" / f"{number:08}") as draft:
                    draft.mkdir()
                    for n, path in enumerate(changed):
                        if (content := before.get(path)) is not None:
                            (draft / str(n)).write_bytes(content)
                    files = {workspace.label(path): _version(after.get(path)) for path in changed}
                    (draft / "step.json").write_text(json.dumps({"what": what, "files": files}))
                for old in steps[:-STEPS_KEPT]:
                    storage.remove(old)


def write(workspace: Workspace, contents: Contents) -> None:
    try:
        with storage.together(workspace.root, workspace.work):
            for path, content in contents.items():
                storage.remove(path) if content is None else storage.write_bytes(path, content)
    except PermissionError as error:
        raise BadInput.at(
            workspace.label(Path(error.filename or workspace.inputs)),
            "it is open in another program, or read-only. Close it, and try again.",
        ) from None


def last_step(workspace: Workspace) -> tuple[str, str] | None:
    """The number and the name of the step that `undo` would take back."""
    with suppress(OSError, ValueError, KeyError, IndexError):
        step = _steps(workspace)[-1]
        return step.name, json.loads((step / "step.json").read_bytes())["what"]
    return None


def undo(workspace: Workspace, number: str) -> None:
    """Refuses if a file has changed since, or if a later step has been made."""
    with workspace.locked(progress.note, "edit"):
        if (last := last_step(workspace)) is None or last[0] != number:
            raise Outdated.at("inputs", "that is no longer the last change, so nothing was undone.")
        step, contents = workspace.work / "undo" / number, {}
        for n, (label, left_as) in enumerate(
            json.loads((step / "step.json").read_bytes())["files"].items()
        ):
            path, earlier = workspace.root / label, _content(step / str(n))
            if _version(_content(path)) not in (left_as, _version(earlier)):
                raise Outdated.at(label, "this file has been changed since, so nothing was undone.")
            contents[path] = earlier
        write(workspace, contents)
        storage.remove(step)
