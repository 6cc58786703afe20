"""How a step says what it is doing. The caller chooses who listens; by default, Python's log does."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LOG = logging.getLogger("averted")


class Listener:
    def note(self, text: str) -> None:
        LOG.info(text)

    def warn(self, text: str) -> None:
        """Something about the work itself. Warnings about the data are rows of a table."""
        LOG.warning(text)

    def advanced(self, progress: "Progress") -> None:
        pass

    def finished(self, progress: "Progress") -> None:
        pass


_LOGGING = Listener()
_CURRENT = ContextVar("listener", default=_LOGGING)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _CURRENT.set(listener)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def note(text: str) -> None:
    _CURRENT.get().note(text)


def warn(text: str) -> None:
    _CURRENT.get().warn(text)


class Progress:
    """A count of long work."""

    def __init__(self, label: str, total: int | None, unit: str = "") -> None:
        self.label, self.total, self.unit, self.done = label, total, unit, 0.0
        self._listener = _CURRENT.get()

    def advance(self, amount: float = 1) -> None:
        self.done += amount
        self._listener.advanced(self)

    def __str__(self) -> str:
        count = f"{self.done:,.0f}" + (f" of {self.total:,}" if self.total else "")
        return f"{self.label}: {count} {self.unit}".rstrip()

    def __enter__(self) -> "Progress":
        self.advance(0)
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.finished(self)
