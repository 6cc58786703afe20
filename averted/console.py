"""What commands print: results to standard output, progress and warnings to standard error."""

import sys
import time

from pipelines.messages.columns import aligned
from pipelines.messages.progress import Listener, Progress
from pipelines.messages.spelling import printable

__all__ = ["Progress", "Terminal", "aligned", "note", "result"]


def result(text: str = "") -> None:
    print("\n".join(map(printable, text.split("\n"))))


def note(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


class Terminal(Listener):
    """Counts long work in place on a terminal, and elsewhere with a line now and then."""

    def __init__(self) -> None:
        self._live, self._shown, self._open = sys.stderr.isatty(), 0.0, False

    def note(self, text: str) -> None:
        self._clear()
        note(text)

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def advanced(self, progress: Progress) -> None:
        now = time.monotonic()
        if not progress.done:
            self._shown = now
        elif now - self._shown > (0.1 if self._live else 5):
            self._clear()
            self._shown, self._open = now, self._live
            end = "" if self._live else "\n"
            print(printable(f"  {progress}"), end=end, file=sys.stderr, flush=True)

    def finished(self, progress: Progress) -> None:
        self._clear()

    def _clear(self) -> None:
        if self._open:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._open = False
