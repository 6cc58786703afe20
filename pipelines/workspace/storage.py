"""Writing files so that they appear whole or not at all."""

import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TypeVar

WAITS = (0.05, 0.1, 0.2, 0.4, 0.8)
"""Seconds between the attempts to use a file that another program holds."""
Result = TypeVar("Result")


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
    if path.is_dir() and not path.is_symlink():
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


def write_bytes(target: Path, content: bytes) -> None:
    with replacing(target) as draft:
        draft.write_bytes(content)


def write_text(target: Path, text: str) -> None:
    write_bytes(target, text.encode())
