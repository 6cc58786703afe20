"""Reads a table's rows as its recipe says: with ditto marks, blanks and headings spelt out."""

import polars as pl

from pipelines.importing.recipe import Column, Table
from pipelines.tables.sheet import ROW, Sheet

DASHES = ["-", "--", "---", "–", "—"]
NUMBER_IN_TEXT = r"\d([\d.,/_ -]*\d)?"


def in_body(table: Table) -> pl.Expr:
    """Whether a sheet's row is under the table's header, and not past its end."""
    return pl.col(ROW).is_between(table.header[-1].row + 1, table.last_row or 2**31)


def records_of(sheet: Sheet, table: Table) -> pl.DataFrame:
    """A row for each service that a row of the table can hold.

    It has `row`, `entry`, a column for each letter, one for each section by its number, the
    `level` of a row that is a heading with totals, and its `blank` keys.
    """
    others = [*table.header_again, *(title.row for title in table.titles)]
    rows = sheet.cells.filter(
        in_body(table),
        ~pl.col(ROW).is_in(others),
    )
    rows = rows.select(
        ROW,
        *(
            pl.col(str(c.position)).alias(c.letter)
            if str(c.position) in rows.columns
            else pl.lit(None, pl.String).alias(c.letter)
            for c in table.columns
        ),
    )
    keys = table.having("label", "period", "place", "area", "segment", "organisation")
    blanks = (pl.when(pl.col(c.letter).is_null()).then(pl.lit(c.heading or c.letter)) for c in keys)
    rows = _with_sections(without_dittos(rows, table.dittos), table).with_columns(
        blank=pl.concat_str(pl.lit(None, pl.String), *blanks, separator=", ", ignore_nulls=True)
    )
    numbered = [pl.col(c.letter).fill_null("") for c in table.columns if c.without_numbers]
    rows = rows.with_columns(
        *(_spelt_out(column, table) for column in table.columns),
        numbers=pl.concat_str(pl.lit(""), *numbered),
    )
    return _with_further_entries(rows.with_columns(entry=pl.lit(1)), table)


def without_dittos(rows: pl.DataFrame, marks: list[str]) -> pl.DataFrame:
    """Each of these marks becomes the cell above it."""
    if not marks:
        return rows
    cells = pl.exclude(ROW)
    is_ditto = cells.is_in(marks).fill_null(False) & (pl.col(ROW) > pl.col(ROW).min())
    above = pl.when(~is_ditto).then(cells.fill_null("")).forward_fill()
    return rows.with_columns(pl.when(is_ditto).then(above.replace("", None)).otherwise(cells))


def _with_sections(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    levels = {row: s.level for s in table.sections if s.are_totals for row in s.rows}
    rows = rows.with_columns(
        level=pl.col(ROW).replace_strict(levels, default=None, return_dtype=pl.Int32)
        if levels
        else pl.lit(None, pl.Int32)
    )
    for number, section in enumerate(table.sections):
        ends = {row: "" for s in table.sections if s.level <= section.level for row in s.rows}
        starts = pl.DataFrame(
            sorted((ends | section.rows).items()),
            {ROW: rows[ROW].dtype, str(number): pl.String},
            orient="row",
        )
        rows = rows.join_asof(starts, on=ROW).with_columns(pl.col(str(number)).replace("", None))
    # The text of a heading with totals is not also its row's own key.
    texts = {row: text for s in table.sections if s.are_totals for row, text in s.rows.items()}
    if texts:
        keys = pl.col([c.letter for c in table.columns if c.role != "quantity"])
        rows = rows.with_columns(pl.when(pl.col("level").is_null()).then(keys))
    return rows


def _spelt_out(column: Column, table: Table) -> pl.Expr:
    cell = pl.col(column.letter)
    if table.of_clients and column.role in ("detail", "measure", "breakdown", "filter"):
        cell = cell.replace(DASHES, None)
    if column.without_numbers:
        cell = cell.str.replace_all(NUMBER_IN_TEXT, "#")
    if column.fill_within:
        return cell.forward_fill().over(pl.col(column.fill_within).forward_fill().rle_id())
    return cell.forward_fill() if column.fill_down else cell


def stand_ins(table: Table, entry: int) -> dict[str, Column]:
    """For the letter of a first column, the column that takes its place in a further entry."""
    return {
        first.letter: column
        for column in table.columns
        if column.entry == entry > 1
        for first in table.having(column.role)[:1]
    }


def _with_further_entries(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A further method has its own quantity or none. A further date repeats the whole row."""
    parts, quantities = [rows], [column.letter for column in table.having("quantity")]
    for entry in sorted({column.entry for column in table.columns} - {1}):
        others = stand_ins(table, entry)
        telling = [c.letter for c in others.values() if c.role in ("label", "quantity")]
        own = rows.with_columns(pl.lit(None, pl.String).alias(q) for q in quantities if telling)
        is_filled = pl.col(telling or [c.letter for c in others.values()]).is_not_null()
        parts.append(
            own.filter(pl.any_horizontal(pl.lit(False), is_filled)).with_columns(
                entry=pl.lit(entry), **{first: pl.col(c.letter) for first, c in others.items()}
            )
        )
    if len(parts) > 1:
        rows = pl.concat(parts).sort(ROW, maintain_order=True)
    for first in table.having("label")[:1]:
        others = {c.letter: c for c in table.having("label") if c.is_fallback}
        rows = rows.with_columns(pl.coalesce(first.letter, *others))
        rows = _split(rows, table, first) if first.splits else rows
    return rows


def _split(rows: pl.DataFrame, table: Table, labels: Column) -> pl.DataFrame:
    """A quantity stays with the label that it is of, or else with the first."""
    cell, number = pl.col(labels.letter), pl.int_range(pl.len())
    lists = cell.replace_strict(labels.splits, default=None, return_dtype=pl.List(pl.String))
    rows = rows.with_columns(lists.fill_null(pl.concat_list(cell))).with_row_index("whole")
    kept = (
        pl.when(
            (number == cell.is_in(c.quantity_of or []).fill_null(False).arg_max()).over("whole")
        )
        .then(c.letter)
        .alias(c.letter)
        for c in table.having("quantity")
    )
    return rows.explode(labels.letter).with_columns(kept).drop("whole")
