"""Gives a column of its own to what a cell says beside something else: a unit, or a year."""

from dataclasses import replace

import polars as pl

from pipelines.importing.applying.figures import WITH_UNIT, WITH_YEAR
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import Columns
from pipelines.importing.proposing.pivots import with_columns
from pipelines.intake import labels
from pipelines.tables.periods import is_part_of_year
from pipelines.tables.sheet import ROW, Sheet, each


def is_unit(text: str) -> bool:
    return bool(labels.marks_of(text) & {"packs", "cycles", "tablets"}) or any(
        vocabulary.is_just(text, kind) for kind in ("single_units", "packets")
    )


def _parted(
    columns: Columns, position: str, kept: pl.Series, heading: str, taken: pl.Series
) -> Sheet:
    """Return the sheet with `taken` in a new column, and `kept` left in its place."""
    parts = columns.body.select(ROW, kept=kept.replace("", None), taken=taken).unique(ROW)
    parts = columns.sheet.cells.select(ROW).join(parts, on=ROW, how="left", maintain_order="left")
    rest = pl.when(parts["taken"].is_null()).then(position).otherwise(parts["kept"])
    sheet = replace(columns.sheet, cells=columns.sheet.cells.with_columns(rest.alias(position)))
    return with_columns(sheet, columns.header, {heading: parts["taken"]})


def units_from_quantities(columns: Columns) -> Sheet | None:
    """Return the sheet with the units of quantities such as "100 cycles" in a new column, or None."""
    if "label" not in columns.keys or len(columns.figures) == 0 or {*columns.across} != {"nothing"}:
        return None
    for position in columns.figures:
        heading = columns.heading(position) or ""
        if columns.role(position) != "quantity" and not vocabulary.is_measured(heading):
            continue
        number, unit = (columns.body[position].str.extract(WITH_UNIT, n) for n in (1, 2))
        if (unit := each(unit, lambda text: text if is_unit(text) else None)).count():
            columns.notes.column(position, with_units=True)
            return _parted(columns, position, number, "Unit", unit)
    return None


def years_from_names(columns: Columns) -> Sheet | None:
    """Return the sheet with the years of names such as "Jadelle 2024" in a new column, or None."""
    headings = (columns.heading(p) or "" for p in columns.figures)
    if "period" in columns.keys or not any(map(is_part_of_year, headings)):
        return None
    for position in dict.fromkeys([*columns.keyed, *columns.others]):
        name, year = (columns.body[position].str.extract(WITH_YEAR, n) for n in (1, 2))
        pairs = pl.DataFrame({"name": name, "year": year}).drop_nulls().unique()
        if pairs["name"].is_duplicated().any():
            columns.notes.column(position, with_year=True)
            return _parted(columns, position, name, "Year", year)
    return None
