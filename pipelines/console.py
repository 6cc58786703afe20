"""What commands print: results to standard output, progress and warnings to standard error."""

import sys
import time
from collections.abc import Iterable, Sequence

from pipelines.spelling import printable


def result(text: str = "") -> None:
    print("\n".join(map(printable, text.split("\n"))))


def note(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def aligned(headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[bool]) -> str:
    """Aligned columns that are never cut or wrapped, since a cut number is a wrong number."""
    from rich.cells import cell_len

    depth = max(heading.count("\n") for heading in headings)
    stacked = [("\n" * (depth - text.count("\n")) + text).split("\n") for text in headings]
    lines = [[printable(cell) for cell in row] for row in [*zip(*stacked, strict=True), *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(depth + 1, ["-" * width for width in widths])

    def padded(cell: str, width: int, to_right: bool) -> str:
        pad = " " * (width - cell_len(cell))
        return pad + cell if to_right else cell + pad

    return "\n".join("  ".join(map(padded, line, widths, numeric)).rstrip() for line in lines)


class Progress:
    """Counts long work on standard error: in place on a terminal, else a line now and then."""

    def __init__(self, label: str, total: int | None, unit: str = "") -> None:
        self._label, self._total, self._unit, self._done = label, total, unit, 0.0
        self._live = sys.stderr.isatty()
        self._shown = time.monotonic()
        self._open = False

    def advance(self, amount: float = 1) -> None:
        self._done += amount
        if time.monotonic() - self._shown > (0.1 if self._live else 5):
            self._shown, self._open = time.monotonic(), self._live
            count = f"{self._done:,.0f}" + (f" of {self._total:,}" if self._total else "")
            text = printable(f"  {self._label}: {count} {self._unit}".rstrip())
            print(
                f"\r{text}" if self._live else text,
                end="" if self._live else "\n",
                file=sys.stderr,
                flush=True,
            )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._open:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
