"""Gives a column of its own to what a cell says beside something else: a unit, or a year."""

import re
from dataclasses import replace

import polars as pl

from pipelines.importing import wording
from pipelines.importing.columns import Columns
from pipelines.importing.leaving import each
from pipelines.importing.outline import with_columns
from pipelines.intake import labels
from pipelines.tables.periods import is_part_of_year, month_named
from pipelines.tables.sheet import ROW, Sheet

_WITH_UNIT = r"^(-?\d[\d.,]*) ?(\pL[\pL.]*(?: (?:of|de) \d+)?)$"
_WITH_YEAR = r"^(.*?)[\s,(-]*\b((?:19|20)\d\d)\)?$"


def _is_unit(text: str) -> bool:
    return bool(labels.marks_of(text) & {"packs", "cycles", "tablets"}) or any(
        wording.is_just(text, kind) for kind in ("single_units", "packets")
    )


def _parted(
    columns: Columns, position: str, kept: pl.Series, heading: str, taken: pl.Series
) -> Sheet:
    """`kept` stays in the column wherever something is `taken` from it."""
    parts = columns.body.select(ROW, kept=kept.replace("", None), taken=taken).unique(ROW)
    parts = columns.sheet.cells.select(ROW).join(parts, on=ROW, how="left", maintain_order="left")
    rest = pl.when(parts["taken"].is_null()).then(position).otherwise(parts["kept"])
    sheet = replace(columns.sheet, cells=columns.sheet.cells.with_columns(rest.alias(position)))
    return with_columns(sheet, columns.header, {heading: parts["taken"]})


def units_from_quantities(columns: Columns) -> Sheet | None:
    """As in "100 cycles"."""
    if "label" not in columns.keys or len(columns.figures) == 0 or {*columns.across} != {"nothing"}:
        return None
    for position in columns.figures:
        heading = columns.heading(position) or ""
        if columns.role(position) != "quantity" and not wording.is_measured(heading):
            continue
        number, unit = (columns.body[position].str.extract(_WITH_UNIT, n) for n in (1, 2))
        if (unit := each(unit, lambda text: text if _is_unit(text) else None)).count():
            return _parted(columns, position, number, "Unit", unit)
    return None


def years_from_names(columns: Columns) -> Sheet | None:
    """Beside months with no year, "Jadelle 2024" and "Jadelle 2023" are one name in two years."""
    headings = (columns.heading(p) or "" for p in columns.figures)
    if "period" in columns.keys or not any(map(is_part_of_year, headings)):
        return None
    for position in dict.fromkeys([*columns.keyed, *columns.others]):
        name, year = (columns.body[position].str.extract(_WITH_YEAR, n) for n in (1, 2))
        pairs = pl.DataFrame({"name": name, "year": year}).drop_nulls().unique()
        if pairs["name"].is_duplicated().any():
            return _parted(columns, position, name, "Year", year)
    return None


def with_years_at_starts(sheet: Sheet, header: list[int]) -> Sheet:
    """A year that is centred over its months, and not merged, is moved over the first of them."""
    rows = dict(sheet.top(header[-1]))
    over, months = (
        rows.get(header[-1] - 1, []),
        [month_named(text or "") for text in rows[header[-1]]],
    )
    years = {n: text for n, text in enumerate(over) if text}
    runs: list[list[int]] = []
    for n, month in enumerate(months):
        if month and runs and month > (months[runs[-1][-1]] or 0):
            runs[-1].append(n)
        elif month:
            runs.append([n])
    is_centred = len(runs) == len(years) > 1 and all(
        n in run and re.fullmatch(r"(19|20)\d\d", year)
        for run, (n, year) in zip(runs, years.items(), strict=True)
    )
    if not is_centred:
        return sheet
    moved = dict.fromkeys(years) | {
        run[0]: year for run, year in zip(runs, years.values(), strict=True)
    }
    is_over = pl.col(ROW) == header[-1] - 1
    cells = (
        pl.when(is_over).then(pl.lit(year, pl.String)).otherwise(str(n)).alias(str(n))
        for n, year in moved.items()
    )
    return replace(sheet, cells=sheet.cells.with_columns(cells))
