"""Finds the table in a sheet by its headings, whether its figures run down or across."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipelines.messages.problems import Findings
from pipelines.messages.spelling import listed, nearest, quoted
from pipelines.tables import headers
from pipelines.tables.files import Dialect, read_sheets
from pipelines.tables.periods import is_period, month_named
from pipelines.tables.sheet import ROW, Sheet, column_letter
from pipelines.tables.table import Table
from reports.years import first_of_two_years

HEADER_WITHIN = 50
GUIDE_SHEET = "Read me"
Header = tuple[int, list[str | None]]
"""A row's number and its cells."""


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of input file."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    measure: str | None = None
    """The column whose values may instead stand under headings that are years or methods."""
    across: tuple[str, ...] = ()
    others_allowed: bool = False
    segments: tuple[str, ...] = ()
    """Optional columns that divide the figures. Each takes the best of the headings that could be it."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.segments, "notes")

    def named(self, headings: list[str | None]) -> dict[str, str]:
        """The name of each column that is known, by its position."""
        texts = {str(position): heading for position, heading in enumerate(headings) if heading}
        chosen = headers.best_columns(texts, self.segments)
        fixed = (*self.required, *self.optional, "notes")
        named = {
            p: name for p, text in texts.items() if (name := headers.column_named(text, fixed))
        }
        # A segment's own name outranks another column's synonym, and nothing else does.
        return named | {
            p: name
            for name, p in chosen.items()
            if p not in named or headers.is_named(texts[p], name)
        }


def read_tables(
    path: Path | Sheet,
    label: str,
    layout: Layout,
    findings: Findings,
    dialect: Dialect,
    homes: Mapping[str, Layout] = {},
) -> list[Table]:
    """The table on each sheet that has one. `homes` says where tables of other kinds belong."""
    with findings.collecting():
        every = [path] if isinstance(path, Sheet) else read_sheets(path, label, findings, dialect)
        sheets = [s for s in every if s.cells.height]
        if not sheets:
            findings.remark(label, "this file is empty. If it should have figures, save it again.")
        sheets = [s for s in sheets if not _belongs_elsewhere(s, layout, homes, findings)]
        found = [(sheet, find_header(sheet, layout)) for sheet in sheets]
        passed_over = [s.place for s, at in found if at is None and s.place.sheet != GUIDE_SHEET]
        if passed_over and not any(header for _, header in found):
            findings.refuse(
                label,
                f"no row has the headings {listed(layout.required)}. Add them above the figures"
                + (
                    ", or use `averted import` for another system's export."
                    if layout.others_allowed
                    else "."
                ),
            )
            return []
        for place in passed_over:
            findings.remark(
                place, "this sheet has none of the expected headings, so it was not read."
            )
        tables = (_table(sheet, at, layout, findings, dialect) for sheet, at in found if at)
        return _without_copies([table for table in tables if table], findings)
    return []


def _belongs_elsewhere(
    sheet: Sheet, layout: Layout, homes: Mapping[str, Layout], findings: Findings
) -> bool:
    """Whether the sheet lacks a column of this kind of table, and has all those of another."""

    def known(kind: Layout) -> set[str | None]:
        _, cells = find_header(sheet, kind) or (0, [])
        return {headers.column_named(cell, kind.columns) for cell in cells} - {None}

    own = known(layout)
    if own >= set(layout.required):
        return False
    fits = {
        home: found for home, kind in homes.items() if (found := known(kind)) >= {*kind.required}
    }
    home = max(fits, key=lambda home: len(fits[home]), default=None)
    if home is None or len(fits[home]) < len(own):
        return False
    findings.refuse(
        sheet.place,
        f"this table has the columns {listed(homes[home].required)}, so it belongs in {home}. Move "
        f"it there. A table here needs {listed(layout.required)}.",
    )
    return True


def _without_copies(tables: list[Table], findings: Findings) -> list[Table]:
    """The sheets of a workbook add up, so a copy of one would double its figures."""
    if len(tables) < 2:
        return tables
    kept: list[tuple[Table, pl.DataFrame]] = []
    for table in tables:
        names = sorted(set(table.cells.columns) - {ROW})
        rows = table.cells.select(names).sort(names)
        if twin := next((t for t, other in kept if rows.height and rows.equals(other)), None):
            findings.remark(
                table.place,
                f'this sheet has the same rows as the sheet "{twin.place.sheet}", so they are '
                "counted once. Delete the copy; if both are real, put their rows on one sheet.",
            )
        else:
            kept.append((table, rows))
    return [table for table, _ in kept]


def find_header(sheet: Sheet, layout: Layout) -> Header | None:
    def known(row: Header) -> int:
        return len({headers.column_named(cell, layout.columns) for cell in row[1]} - {None})

    best = max(sheet.top(HEADER_WITHIN), key=known)
    return best if known(best) >= 2 else None


def _table(
    sheet: Sheet, header: Header, layout: Layout, findings: Findings, dialect: Dialect
) -> Table | None:
    number, headings = header
    where, before = sheet.place.at(number), len(findings.problems)
    named = layout.named(headings)
    # Beside a column with the proper name, one with a synonym is just another column.
    proper = {name for p, name in named.items() if (headings[int(p)] or "").lower() == name}
    named = {
        p: n for p, n in named.items() if n not in proper or (headings[int(p)] or "").lower() == n
    }
    for name, times in Counter(named.values()).items():
        if times > 1 and name != "notes":
            findings.refuse(where, f"{times} columns are headed as {name}. Keep one.")
    named = {position: name for position, name in named.items() if name != "notes"}
    others = {
        str(position): heading
        for position, heading in enumerate(headings)
        if heading and str(position) not in named and not headers.column_named(heading, ("notes",))
    }
    present = set(named.values())
    across, spread = _across(layout, present, others)
    others = {position: heading for position, heading in others.items() if position not in spread}
    if across and layout.measure:
        present |= {across, layout.measure}
    absent = [name for name in layout.columns if name not in present]
    given = present | ({"year"} if present & {"period", "month", "quarter"} else set())
    for name in (name for name in layout.required if name not in given):
        like = nearest(name, others.values())
        advice = f"Rename {quoted(like[0])} if that is it." if like else "Add it."
        findings.refuse(where, f"there is no column headed {name}. {advice}")
    if len(findings.problems) > before:
        return None
    for heading in others.values():
        if layout.others_allowed or headers.is_total(heading):
            keep = " To keep it, name it under segments in averted.toml." * bool(
                layout.segments and not headers.is_total(heading)
            )
            findings.remark(where, f"the column {quoted(heading)} is not used.{keep}")
        else:
            findings.refuse(
                where,
                f"{quoted(heading)} is not a column of this file. Its columns are "
                f"{listed(layout.columns)}.",
            )

    # Whether a segment's "Total" has parts beside it is for the reader of the rows to see.
    divides = [
        p
        for p, name in named.items()
        if name in layout.segments
        and layout.others_allowed
        and name not in ("period", "month", "quarter")
    ]
    body = _body(sheet, header, list(named | spread), divides, findings)
    table = Table(sheet.place, body, findings, sheet.separator, dialect.decimal_mark, dialect.years)
    _refuse_overflow(table, headings)
    table.cells = body.select(ROW, *named, *spread).rename(named)
    if across and layout.measure:
        table.cells = (
            table.cells.unpivot(
                list(spread), index=[ROW, *named.values()], variable_name=across, value_name="cell"
            )
            .drop_nulls("cell")
            .rename({"cell": layout.measure})
            .with_columns(pl.col(across).replace(spread))
            .sort(ROW, maintain_order=True)
        )
    table.cells = table.cells.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    return table


def _across(
    layout: Layout, present: set[str], others: dict[str, str]
) -> tuple[str | None, dict[str, str]]:
    """What runs across the columns, if anything, and the headings that say it."""
    if layout.measure is None or layout.measure in present:
        return None, {}
    years = {
        position: text
        for position, text in others.items()
        if headers.year_in(text) or first_of_two_years(text)
    }
    periods = {position: text for position, text in others.items() if is_period(text)}
    if "period" in layout.across and len(periods) > len(years) and "period" not in present:
        return "period", {p: text for p, text in periods.items() if p not in years}
    months = {position: text for position, text in others.items() if month_named(text)}
    if (
        "period" in layout.across
        and months
        and {"year", "method"} <= present
        and "month" not in present
    ):
        return "month", months
    if years and "year" in layout.across and "year" not in present:
        return "year", years
    rest = {position: text for position, text in others.items() if not headers.is_total(text)}
    misspelt = any(nearest(name, rest.values(), 0.8) for name in ("method", layout.measure))
    if rest and "method" in layout.across and "method" not in present and not misspelt:
        return "method", rest
    return None, {}


def _body(
    sheet: Sheet, header: Header, used: list[str], divides: list[str], findings: Findings
) -> pl.DataFrame:
    """The rows under the header, less repeats of it, totals, and notes under the table."""
    number, headings = header
    body = sheet.cells.filter(pl.col(ROW) > number)
    repeated = pl.all_horizontal(pl.col(position) == headings[int(position)] for position in used)
    body = body.filter(~repeated.fill_null(False))
    filled = pl.sum_horizontal(pl.col(used).is_not_null())
    first = pl.coalesce(used)
    alone = pl.all_horizontal(pl.col(p).is_null() | (pl.col(p) == first) for p in used)
    last_full = body.select(pl.col(ROW).filter(~alone).max()).item() or number
    is_text = first.str.contains(r"\p{L}|^[-=_*#]+$").fill_null(True)
    is_note = (
        alone & is_text & ((pl.col(ROW) > last_full) | first.str.starts_with("#") | (filled == 0))
    )
    # A frame, whose header is its row 0, has no notes under it.
    is_note &= pl.lit(number > 0)
    used = [position for position in used if position not in divides]
    texts = pl.concat(body[position].unique() for position in used)
    totals = [*filter(headers.is_total, texts.filter(texts.str.contains("(?i)ota")))]
    says_total = pl.any_horizontal(pl.col(used).is_in(totals)) if totals else pl.lit(False)
    for kind, passed in (("a note", is_note), ("a total", says_total)):
        rows = body.filter(passed)[ROW]
        if len(rows):
            findings.remark(sheet.place, f"left out as {kind}: row {listed(rows, most=8)}.")
            body = body.filter(~passed.fill_null(False))
    return body


def _refuse_overflow(table: Table, headings: list[str | None]) -> None:
    """A number past the last heading is usually the tail of one split at its comma."""
    last = max(position for position, heading in enumerate(headings) if heading)
    for position in range(last + 1, len(headings)):
        stray = table.cells.filter(pl.col(str(position)).str.contains(r"^[\d.,]+$"))
        table.refuse(
            stray[ROW],
            f"column {column_letter(position)} has a number and no heading. If a comma split a "
            "number or a name, put it in quotes; otherwise give the column a heading.",
        )
