"""Reads delimited text, whatever its separator."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import polars as pl

from pipelines.messages.problems import BadInput, Place
from pipelines.tables import limits
from pipelines.tables.sheet import Sheet

SEPARATORS = ("\t", ";", "|", ",")
"""On a tie the earlier wins, since commas also stand in numbers and names."""

_DECLARED = re.compile(rb'"?sep=(.)"?\r?\n', re.IGNORECASE)
_BULK_BYTES = 1_000_000


def read_delimited(utf8: bytes, place: Place) -> Sheet:
    breaks = utf8.count(b"\n")
    limits.require(place, max(breaks, utf8.count(b"\r")), limits.ROWS + 1, "rows")
    sample = utf8[:200_000].decode(errors="ignore")
    if declared := _DECLARED.match(utf8):
        separator, utf8 = declared[1].decode("latin-1"), b"\n" + utf8[declared.end() :]
    else:
        separator = max(SEPARATORS, key=lambda candidate: _fit(sample, candidate))
    width = max(map(len, _sample_rows(sample, separator)), default=0)
    limits.require(place, width, limits.COLUMNS, "columns")
    limits.require(place, width * breaks, limits.TEXT_CELLS, "cells")
    if len(utf8) > _BULK_BYTES and (grid := _read_in_bulk(utf8, separator, width)) is not None:
        return Sheet.of(place, grid, separator)
    return Sheet.of_rows(place, _read_by_row(utf8.decode(), separator, place), separator)


def _reader(text: str, separator: str) -> "csv._reader":  # type: ignore[name-defined]
    lines = io.StringIO(text.replace("\x00", ""), newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")


def _sample_rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(_reader(sample, separator), 200))
    except csv.Error:
        return rows
    return rows


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """How many rows agree on a width of two or more, then that width."""
    widths = Counter(len(row) for row in _sample_rows(sample, separator) if len(row) > 1)
    width, rows = max(widths.items(), key=lambda pair: (pair[1], pair[0]), default=(0, 0))
    return (sum(widths.values()) + rows) * min(width - 1, 3), width


def _read_in_bulk(utf8: bytes, separator: str, width: int) -> pl.DataFrame | None:
    """The quick way, for a large file that is regular. None leaves it to the careful way."""
    if not separator.isascii() or b"\n" not in utf8[:200_000] or b' "' in utf8:
        return None
    try:
        grid = pl.read_csv(
            utf8,
            has_header=False,
            separator=separator,
            schema={str(position): pl.String for position in range(width)},
        )
    except pl.exceptions.PolarsError:
        return None
    lines = utf8.count(b"\n") + (not utf8.endswith(b"\n"))
    return grid if grid.height == lines else None


def _read_by_row(text: str, separator: str, place: Place) -> list[list[str]]:
    rows: list[list[str]] = []
    unclosed = "a quotation mark is opened and never closed. Close it or remove it."
    widest = 0
    try:
        for row in _reader(text, separator):
            # Whole rows inside one cell were swallowed by a stray quotation mark.
            if any(
                "\n" in cell and _holds_rows(cell, separator, max(widest, len(row))) for cell in row
            ):
                raise BadInput.at(place.at(len(rows) + 1), unclosed)
            rows.append(row)
            widest = max(widest, len(row))
    except csv.Error:
        raise BadInput.at(place.at(len(rows) + 1), f"a cell is too long, or {unclosed}") from None
    limits.require(place, widest, limits.COLUMNS, "columns")
    limits.require(place, widest * len(rows), limits.TEXT_CELLS, "cells")
    return rows


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    return width > 2 and any(
        line.count(separator) >= width - 1 and any(c.isdigit() for c in line)
        for line in cell.splitlines()
    )
