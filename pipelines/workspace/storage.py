"""Writing files so that they appear whole or not at all."""

import errno
import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import TypeVar

WAITS = (0.05, 0.1, 0.2, 0.4, 0.8)
"""Seconds between the attempts to use a file that another program holds."""
Result = TypeVar("Result")
_HELD = ContextVar[dict[Path, bytes | None] | None]("held", default=None)


def _once_released(act: Callable[[], Result]) -> Result:
    """On Windows, antivirus and synchronised folders hold a new file for a moment."""
    for seconds in WAITS:
        try:
            return act()
        except PermissionError:
            time.sleep(seconds)
    return act()


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush(path: Path) -> None:
    with _once_released(lambda: path.open("rb+")) as file:
        os.fsync(file.fileno())


def remove(path: Path) -> None:
    if (held := _HELD.get()) is not None:
        held[path] = None
    elif path.is_dir() and not path.is_symlink():
        _once_released(lambda: shutil.rmtree(path))
    else:
        _once_released(lambda: path.unlink(missing_ok=True))


def move(path: Path, target: Path) -> None:
    """Put a file or folder in the target's place, in one step."""
    _once_released(lambda: path.replace(target))


@contextmanager
def replacing(target: Path, *, durable: bool = True, shared: bool = False) -> Iterator[Path]:
    """A hidden path beside the target, which takes the target's place if the block succeeds.

    The name is fixed, so the next attempt clears whatever a killed one left, unless the
    target is `shared` with other writers. Without `durable`, a power cut may lose the content.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex * shared}part")
    remove(draft)
    try:
        yield draft
        for file in draft.rglob("*") if draft.is_dir() else [draft]:
            if durable and file.is_file():
                flush(file)
        move(draft, target)
    finally:
        remove(draft)


def free(path: Path, content: bytes | None = None) -> Path:
    """The path, or the next that is free or already holds this content."""
    names = (path.with_stem(path.stem + f"-{n}" * (n > 1)) for n in count(1))
    return next(name for name in names if not name.exists() or name.read_bytes() == content)


@contextmanager
def together(root: Path, work: Path) -> Iterator[None]:
    """The files under `root` that the block writes or removes change all, or not at all.

    They wait in a folder of `work`. Once that is whole, `finish` puts them in place, now or after a kill.
    """
    token = _HELD.set(held := dict[Path, bytes | None]())
    try:
        yield
    finally:
        _HELD.reset(token)
    for path in filter(Path.is_file, held):
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
        flush(path)
    with replacing(work / "pending" / uuid.uuid4().hex) as draft:
        draft.mkdir()
        for number, content in enumerate(held.values()):
            if content is not None:
                (draft / str(number)).write_bytes(content)
        listing = [
            (path.relative_to(root).as_posix(), content is None) for path, content in held.items()
        ]
        (draft / "files.json").write_text(json.dumps(listing))
    finish(root, work)


def finish(root: Path, work: Path) -> None:
    """Another process may be doing the same."""
    for folder in (work / "pending").glob("[!.]*"):
        with suppress(FileNotFoundError):
            for number, (name, is_removed) in enumerate(
                json.loads((folder / "files.json").read_bytes())
            ):
                if ".." in Path(name).parts or Path(name).anchor:
                    continue
                target = root / name
                target.parent.mkdir(parents=True, exist_ok=True)
                with suppress(FileNotFoundError):
                    remove(target) if is_removed else move(folder / str(number), target)
        shutil.rmtree(folder, ignore_errors=True)


def write_bytes(target: Path, content: bytes) -> None:
    if (held := _HELD.get()) is not None:
        held[target] = content
        return
    with replacing(target) as draft:
        draft.write_bytes(content)


def write_text(target: Path, text: str) -> None:
    write_bytes(target, text.encode())
