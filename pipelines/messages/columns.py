"""Rows of text as aligned columns."""

from collections.abc import Iterable, Sequence

from pipelines.messages.spelling import printable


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
