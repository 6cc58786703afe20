"""Gives every cell that holds a number exactly one fate, by its own address."""

import polars as pl

from pipelines.importing.applying.apply import Applied
from pipelines.importing.applying.records import in_body
from pipelines.importing.recipe import Table
from pipelines.messages.message import reason
from pipelines.tables.sheet import ROW, column_letter, each

COUNTED, LEFT_OUT, KEY, UNASSIGNED = "counted", "left_out", "key", "unassigned"
NOT_USED, A_TITLE = reason("a column that is not used"), reason("a title or a note")
SHEET_LEFT_OUT = reason("a sheet that is not read")
NO_ROLE, OUTSIDE = reason("its column has no role yet"), reason("it is outside every table")
FATE = (
    pl.when(pl.col("left_out").is_not_null())
    .then(pl.lit(LEFT_OUT))
    .when(pl.col("problem").is_not_null())
    .then(pl.lit(UNASSIGNED))
    .otherwise(pl.lit(COUNTED))
)
"""Of a figure."""
_FATES = {NOT_USED: LEFT_OUT, A_TITLE: LEFT_OUT, SHEET_LEFT_OUT: LEFT_OUT, KEY: KEY}
_FIGURE = "figure"


def beside_figures(applied: Applied, sheet: str) -> pl.DataFrame:
    """The `row`, `column`, `value`, `fate` and `reason` of a sheet's numbers that are no figures."""
    recipe, cells = applied.recipe, applied.cells
    tables = [table for table in recipe.tables if table.sheet == sheet]
    rest = SHEET_LEFT_OUT if sheet in recipe.sheets_left_out else OUTSIDE

    def sort_out() -> pl.DataFrame:
        kinds = [
            kind for part in (_in_table, _in_titles) for table in tables for kind in part(table)
        ]
        kind = pl.col("reason")
        return (
            cells.numbers(sheet)
            .with_columns(reason=pl.coalesce(*kinds, pl.lit(rest)))
            .filter(kind != _FIGURE)
            .with_columns(
                fate=kind.replace_strict(_FATES, default=UNASSIGNED, return_dtype=pl.String),
                reason=kind.replace(KEY, None),
            )
        )

    return cells.once((sheet, rest, *(table.model_dump_json() for table in tables)), sort_out)


def _in_table(table: Table) -> list[pl.Expr]:
    kinds = {"quantity": _FIGURE, "not used": NOT_USED, "person": NOT_USED, "unassigned": NO_ROLE}
    of_columns = {c.position: KEY if c.segment else kinds.get(c.role, KEY) for c in table.columns}
    own = pl.col("column").replace_strict(of_columns, default=None, return_dtype=pl.String)
    is_header = pl.col(ROW).is_in([*(row.row for row in table.header), *table.header_again])
    is_body = in_body(table)
    is_body &= ~pl.col(ROW).is_in([title.row for title in table.titles])
    if not of_columns:
        return []
    return [pl.when(is_header & own.is_not_null()).then(pl.lit(KEY)).when(is_body).then(own)]


def _in_titles(table: Table) -> list[pl.Expr]:
    kinds = {title.row: A_TITLE if title.role == "not used" else KEY for title in table.titles}
    return [pl.col(ROW).replace_strict(kinds, default=None, return_dtype=pl.String)] * bool(kinds)


def count_fates(applied: Applied) -> dict[str, int]:
    """How many cells have each fate."""
    counts, own = (
        dict.fromkeys((COUNTED, LEFT_OUT, KEY, UNASSIGNED), 0),
        of_figures(applied.figures),
    )
    labels = own.filter("is_row")
    for name in applied.cells.sheets:
        rest = beside_figures(applied, name)
        if labels.height:
            rest = rest.join(labels.filter(sheet_key=name), on=[ROW, "column"], how="anti")
        for fate, count in rest["fate"].value_counts().rows():
            counts[fate] += count
    for fate, count in own["fate"].value_counts().rows():
        counts[fate] += count
    return counts


def of_figures(figures: pl.DataFrame) -> pl.DataFrame:
    """One figure for each cell, with its `fate`, and what the cell has `counted` in all.

    A label that lists two methods, or a dose with two dates, is one cell with several figures.
    """
    is_counted, address = pl.col("fate") == COUNTED, ["sheet_key", ROW, "column"]
    rows = figures.drop_nulls("value").with_columns(fate=FATE)
    rows = rows.with_columns(counted=pl.when(is_counted).then("number").otherwise(0.0))
    if not (rows["is_row"].any() or rows["entry"].max() != 1):
        return rows
    rank = pl.col("fate").replace_strict({UNASSIGNED: 0, COUNTED: 1, LEFT_OUT: 2})
    rows = rows.with_columns(pl.col("counted").sum().over(address))
    return rows.sort(rank, "order").unique(address, keep="first")


def cell_fates(applied: Applied) -> pl.DataFrame:
    """A row for each cell that holds a number or counts as one.

    `counted` is what the cell adds, before its multiplier. It differs from `value` for a return,
    a running total, and a total of which only the excess counts.
    """
    figures = of_figures(applied.figures)
    problems = figures.drop_nulls("problem").unique(
        why := ["problem", "item", "period", "country_text", "fault"]
    )
    texts = [str(applied.problem_of(row)) for row in problems.head(2000).iter_rows(named=True)]
    told = problems.head(2000).select(*why, told=pl.Series(texts, dtype=pl.String))
    own = figures.join(told, on=why, how="left", nulls_equal=True).with_columns(
        method=pl.when(pl.col("fate") == COUNTED).then("method"),
        reason=pl.coalesce("left_out", "told", "problem"),
    )
    parts = []
    for name, sheet in applied.cells.sheets.items():
        mine = own.filter(sheet_key=name)
        rest = beside_figures(applied, name).join(mine, on=[ROW, "column"], how="anti")
        both = pl.concat([mine, rest.with_columns(counted=0.0)], how="diagonal_relaxed")
        parts.append(
            both.sort(ROW, "column").select(
                file=pl.lit(sheet.place.file),
                sheet=pl.lit(sheet.place.sheet, pl.String),
                row=pl.col(ROW).cast(pl.Int64),
                column=pl.col("column").cast(pl.Int64),
                **{name: name for name in ("value", "fate", "method", "reason", "counted")},
            )
        )
    cells = pl.concat(parts)
    return cells.with_columns(
        column=each(cells["column"].cast(pl.String), lambda n: column_letter(int(n)))
    )
