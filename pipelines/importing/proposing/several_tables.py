"""Cuts a sheet that holds several tables, so that none takes another's period, title or labels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import polars as pl

from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import DESCRIBE, Columns
from pipelines.importing.proposing.headings import is_method
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput
from pipelines.reference import countries
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_part_of_year, is_period, part_of_year
from pipelines.tables.sheet import ROW, Sheet, column_letter, each, lone_texts, tidy
from pipelines.tables.title_periods import period_of

MOST_TABLES = 60


@dataclass(frozen=True)
class Part:
    """A table, on a copy of its sheet from which the others are gone."""

    name: str
    sheet: Sheet
    period: str | None
    last_row: int | None = None


class Blocks(BadInput):
    """A sheet is a stack of tables that cannot each be read by itself."""


def name_countries(titles: Iterable[str]) -> bool:
    return len({countries.find(title.partition("(")[0]) for title in titles} - {None}) > 1


def of(columns: Columns, layout: Layout) -> list[Part]:
    """Return the sheet's tables, or an empty list if it has only one."""
    if len(starts := _starts_across(columns)) > 1:
        if layout.header_rows:
            raise BadInput.at(
                columns.where,
                Message(
                    "these are two tables side by side.",
                    remedy="Leave header_rows out, or put one under the other.",
                ),
            )
        return _side_by_side(columns, starts)
    if not (again := _headers_again(columns)):
        return []
    if again[0] == columns.body[ROW][0] and not layout.header_rows:
        raise BadInput.at(
            columns.sheet.place.at(again[0]),
            Message(
                "this row looks like a second header.",
                remedy=f"Choose one with header_rows {DESCRIBE}.",
            ),
        )
    parts = [] if layout.header_rows or len(again) > MOST_TABLES else _stacked(columns, again)
    if not parts or name_countries(part.name for part in parts):
        raise Blocks.at(
            columns.sheet.place.at(again[0]),
            Message(
                "the header comes again, so this sheet is a stack of blocks.",
                remedy=f"Set blocks {DESCRIBE}, or put each block on a sheet of its own.",
            ),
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
        if has_others or sum(bool(period_of([t])) for t in columns.above(columns.header[-1])) > 1:
            return [0, *(1 + max(p for p in figures if p < start) for start in ends[1:-1])]
    return []


def _side_by_side(columns: Columns, starts: list[int]) -> list[Part]:
    """Cut the sheet at these columns. A lone text at the left, above or below, goes to every table."""
    sheet, parts, periods = columns.sheet, [], []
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
        over = cells.filter(pl.col(ROW) < columns.header[0]).select(names[start:end])
        filters = [text for row in over.rows() for text in row if text]
        parts.append(Part(name, own, period_of(titles)))
        periods.append(period_of(filters))
    if not all(periods):
        # A form in two columns has its month over one and its year over the other.
        periods = [period_of(columns.above(columns.header[0]))] * len(parts)
    return [replace(part, period=part.period or p) for part, p in zip(parts, periods, strict=True)]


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
    first = next(p for p in columns.headings if columns.values(p))
    has_other_corner = first not in figures and any(
        tidy(text) != (columns.corner or columns.heading(first))
        for text in rows[first].drop_nulls()
    )
    if (
        rows.is_empty()
        or "period" in columns.across
        or not rows["is_same"].all()
        or has_other_corner
    ):
        return rows[ROW].to_list()
    if "period" in columns.keys and not columns.share(columns.keys["period"][0], is_part_of_year):
        return []
    notes = _notes(lone_texts(columns.sheet.cells))
    below = [text for row, text in notes.items() if row > body[ROW][0]]
    has_periods = any(
        period_of([text]) or is_part_of_year(text) or vocabulary.says(text, "other_times")
        for text in below
    )
    return rows[ROW].to_list() if has_periods else []


def _notes(lone: dict[int, str]) -> dict[int, str]:
    """Keep the lone texts that are titles or notes. A bare method is only a row with no figures."""
    return {
        row: text
        for row, text in lone.items()
        if not is_method(text) or vocabulary.parts_of(text).unknown or vocabulary.is_measured(text)
    }


def _stacked(columns: Columns, again: list[int]) -> list[Part]:
    """Cut the sheet at these header rows.

    A title holds until another takes its place: a table's own replace the lowest of those before.
    """
    cells, depth = columns.sheet.cells, len(columns.header)
    numbers, lone = cells[ROW].to_list(), lone_texts(cells)
    notes = _notes(lone)
    headers = [numbers.index(columns.header[0]), *(numbers.index(r) - depth + 1 for r in again)]

    def above(index: int) -> list[int]:
        """The rows of text just over a row. A method is one too, unless it ends a table."""
        start = index
        while start and (row := numbers[start - 1]) in lone:
            if row not in notes and row - 1 in numbers and row - 1 not in notes:
                break
            start -= 1
        return numbers[start:index]

    def texts(rows: list[int]) -> list[str]:
        own = cells.filter(pl.col(ROW).is_in(rows)).drop(ROW).rows()
        return [" ".join(dict.fromkeys(map(tidy, filter(None, row)))) for row in own]

    between = [above(header) for header in headers[1:]]
    titled = [numbers[: headers[0]]] + [
        # A text that touches the table before it, and not the next, is that table's note.
        [row for n, row in enumerate(rows) if not _is_below(rows, n, numbers, lone)]
        for rows in between
    ]
    last, held, period, parts = above(len(numbers)), list[int](), None, list[Part]()
    ends = [own[0] if own else numbers[n] for own, n in zip(titled[1:], headers[1:], strict=True)]
    for own, header, end in zip(titled, headers, [*ends, numbers[-1] + 1], strict=True):
        said, body = texts(own), [row for row in numbers[header:] if row < end]
        # A title that is only a period leaves the others in force.
        held = held[: max(0, len(held) - len(own) * (not all(map(is_period, said))))] + own
        captions = [lone[row] for row in body if row in lone and vocabulary.is_caption(lone[row])]
        dating = [*reversed(said), *captions] if parts else [*captions, *reversed(said)]
        is_dated = any(vocabulary.says(t, "other_times") or re.search(r"20\d\d", t) for t in said)
        if any(map(is_part_of_year, said)):
            dating = [" ".join(reversed(texts(held)))]
        period = next(filter(None, (period_of([t]) for t in dating)), None if is_dated else period)
        kept = held if period or not is_dated else own
        sheet = replace(columns.sheet, cells=cells.filter(pl.col(ROW).is_in([*kept, *body, *last])))
        name = said[-1] if said else f"row {numbers[header]}"
        parts.append(Part(name, sheet, period, end - 1 if end <= numbers[-1] else None))
    return parts


def _is_below(rows: list[int], index: int, numbers: list[int], lone: dict[int, str]) -> bool:
    touches = rows[0] - 1 in numbers and rows[index] - rows[0] == index
    has_gap_after = any(row + 1 not in numbers for row in rows[index:])
    return vocabulary.is_note(lone[rows[index]]) or (touches and has_gap_after)
