"""Cuts a sheet that holds several tables, so that none takes another's period, title or labels."""

from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from pipelines.importing import timing, wording
from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.headings import is_method
from pipelines.importing.leaving import each
from pipelines.importing.mapping import Layout
from pipelines.messages.problems import BadInput
from pipelines.reference import countries
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_part_of_year, is_period, part_of_year
from pipelines.tables.sheet import ROW, Sheet, column_letter, lone_texts, tidy

MOST_TABLES = 60


@dataclass(frozen=True)
class Part:
    """A table, on a copy of its sheet from which the others are gone."""

    name: str
    sheet: Sheet
    period: str | None


def of(columns: Columns, layout: Layout) -> list[Part]:
    """None if the sheet has one table."""
    if len(starts := _starts_across(columns)) > 1:
        if layout.header_rows:
            raise BadInput.at(
                columns.where,
                "these are two tables side by side. Leave header_rows out, or put one under the other.",
            )
        return _side_by_side(columns, starts)
    if not (again := _headers_again(columns)):
        return []
    parts = [] if layout.header_rows or len(again) > MOST_TABLES else _stacked(columns, again)
    if not parts or len({countries.find(p.name.partition("(")[0]) for p in parts} - {None}) > 1:
        raise BadInput.at(
            columns.sheet.place.at(again[0]),
            f"the header comes again, so this sheet is a stack of blocks. Set blocks {DESCRIBE}, or put each block on a sheet of its own.",
        )
    return parts


def _starts_across(columns: Columns) -> list[int]:
    """Where each table starts, if a key's heading comes again between figures, over other keys."""
    figures = [int(p) for p in columns.figures if columns.share(p, is_number) > 0.5]
    for key in (p for kind in ("period", "label", "site") for p in columns.keys.get(kind, [])):
        heading = columns.heading(key)
        same = [p for p in columns.headings if heading and columns.heading(p) == heading]
        ends = [*map(int, same), len(columns.headings)]
        if len(same) < 2 or not all(any(a < p < b for p in figures) for a, b in pairwise(ends)):
            continue
        cells = columns.body[same[0]]
        has_others = any(
            (cells.ne_missing(columns.body[p]) & columns.body[p].is_not_null()).any() for p in same
        )
        if has_others or len(_texts_above(columns.sheet, columns.header[-1], periods=True)) > 1:
            return [0, *(1 + max(p for p in figures if p < start) for start in ends[1:-1])]
    return []


def _texts_above(sheet: Sheet, row: int, *, periods: bool = False) -> list[str]:
    texts = (text for number, cells in sheet.top(row) if number < row for text in cells if text)
    return [t for t in dict.fromkeys(map(tidy, texts)) if not periods or timing.in_titles([t])]


def _side_by_side(columns: Columns, starts: list[int]) -> list[Part]:
    """A lone text at the left, above or below the tables, is for all of them."""
    sheet, parts = columns.sheet, []
    names, left = sheet.cells.columns[1:], sheet.cells.columns[1 : starts[1] + 1]
    at_left = lone_texts(sheet.cells.select(ROW, *left))
    shared = {row: text for row, text in lone_texts(sheet.cells).items() if row in at_left}
    for start, end in pairwise([*starts, len(names)]):
        cells = sheet.cells.with_columns(
            pl.lit(None, pl.String).alias(n) for n in names if n not in names[start:end]
        )
        above = lone_texts(cells.filter(pl.col(ROW) < columns.header[-1]))
        titles = [text for row, text in above.items() if row not in shared]
        # A title is known by its place in the first column.
        first = pl.col(ROW).replace_strict(
            above | shared, default=pl.col(names[0]), return_dtype=pl.String
        )
        cells = cells.with_columns(first.alias(names[0])) if above | shared else cells
        own = replace(sheet, cells=cells.filter(pl.any_horizontal(pl.col(names).is_not_null())))
        name = titles[-1] if titles else f"column {column_letter(start)}"
        parts.append(Part(name, own, timing.in_titles(titles)))
    return parts


def _is_heading(text: str) -> bool:
    return not is_number(text) and bool(is_period(text) or part_of_year(text) or is_method(text))


def _headers_again(columns: Columns) -> list[int]:
    """The rows at which another table starts. A header that only tops a new page starts none."""
    body = columns.body
    figures = [p for p in columns.figures if columns.share(p, is_number) > 0]
    if not figures:
        return []
    is_same = pl.all_horizontal(pl.col(p).eq_missing(columns.headings[p][-1]) for p in figures)
    words = (each(body[p], _is_heading, pl.Boolean).fill_null(False) for p in figures)
    keys = (p for kind in ("label", "site", "period") for p in columns.keys.get(kind, []))
    has_text = pl.any_horizontal(pl.col(figures) != pl.coalesce(figures))
    is_header = pl.any_horizontal(
        is_same,
        (pl.sum_horizontal(words) > 1) & has_text,
        *(pl.col(p) == columns.heading(p) for p in keys if columns.heading(p)),
    ) & pl.any_horizontal(pl.col(figures).is_not_null())
    rows = body.with_columns(is_same=is_same, is_last=~is_header.shift(-1).fill_null(False))
    rows = rows.filter(is_header, "is_last")
    if rows.is_empty() or "period" in columns.across or not rows["is_same"].all():
        return rows[ROW].to_list()
    if "period" in columns.keys and not columns.share(columns.keys["period"][0], is_part_of_year):
        return []
    lone = _lone(columns.sheet.cells)
    has_periods = any(timing.in_titles([text]) for row, text in lone.items() if row > body[ROW][0])
    return rows[ROW].to_list() if has_periods else []


def _lone(cells: pl.DataFrame) -> dict[int, str]:
    """Titles and notes. A bare method is a row that has no figures."""
    return {
        row: text
        for row, text in lone_texts(cells).items()
        if not is_method(text) or wording.parts_of(text).unknown or wording.is_measured(text)
    }


def _stacked(columns: Columns, again: list[int]) -> list[Part]:
    """The first table has as many titles of its own as the second. Any above those are for all."""
    cells, depth = columns.sheet.cells, len(columns.header)
    numbers, lone = cells[ROW].to_list(), lone_texts(cells)
    notes = _lone(cells)

    def first_title(header: int) -> int:
        start = header
        # A method that stands after an empty row, just over a header, is a title too.
        while start and (
            numbers[start - 1] in notes
            or (numbers[start - 1] in lone and numbers[start - 1] - 1 not in numbers)
        ):
            start -= 1
        return start

    headers = [numbers.index(columns.header[0]), *(numbers.index(r) - depth + 1 for r in again)]
    starts = [first_title(header) for header in headers[1:]]
    starts.insert(0, max(0, headers[0] - (headers[1] - starts[0])))
    end, parts = first_title(len(numbers)), list[Part]()
    top = timing.in_titles(_texts_above(columns.sheet, columns.header[0]))
    for start, header, stop in zip(starts, headers, [*starts[1:], end], strict=True):
        titles = _texts_above(replace(columns.sheet, cells=cells[start:header]), numbers[header])
        # A title that is only a period leaves the rest of the first one in force.
        common = headers[0] if parts and all(map(is_period, titles)) else starts[0]
        own = pl.concat([cells[:common], cells[start:stop], cells[end:]])
        is_other_time = any(wording.says(title, "other_times") for title in titles)
        parts.append(
            Part(
                titles[-1] if titles else f"row {numbers[header]}",
                replace(columns.sheet, cells=own),
                timing.in_titles(titles) or (None if is_other_time else top),
            )
        )
    return parts
