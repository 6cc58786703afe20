"""An applied recipe as the user's own sheet: each cell's fate, why it has it, and the sums."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from pipelines.importing.applying import fates
from pipelines.importing.applying.apply import IS_COUNTED, Applied
from pipelines.importing.applying.fates import COUNTED, KEY, LEFT_OUT, UNASSIGNED
from pipelines.importing.applying.records import in_body
from pipelines.importing.edits import Row
from pipelines.importing.recipe import Column, Rule, Table
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import month_name
from pipelines.tables.sheet import ROW

MARKS = {COUNTED: "✓", LEFT_OUT: "✕", KEY: "◆", UNASSIGNED: "?"}
FATES = {
    COUNTED: Message("Counted"),
    LEFT_OUT: Message("Left out"),
    KEY: Message("A period, place, label or code"),
    UNASSIGNED: Message("Not settled yet"),
}
MEASURES = {
    "units": Message("Units given to clients"),
    "clients": Message("Clients"),
    "visits": Message("Visits"),
    "shipments": Message("Shipments, which stand for services"),
    "stock": Message("Stock, so no services"),
}
ROLES = {
    "quantity": Message("Quantity"),
    "label": Message("Label"),
    "detail": Message("Adds to the label"),
    "pack": Message("Pack size"),
    "measure": Message("What is counted"),
    "breakdown": Message("Breakdown"),
    "multiplier": Message("Multiplier"),
    "period": Message("Period"),
    "quarter": Message("Quarter"),
    "period end": Message("End of the period"),
    "period and label": Message("Period and label"),
    "place": Message("Place"),
    "place id": Message("The place's code"),
    "area": Message("Wider area"),
    "organisation": Message("Organisation"),
    "country": Message("Country"),
    "country (organisation)": Message("Country (organisation)"),
    "segment": Message("Divides the figures"),
    "filter": Message("Filter"),
    "person": Message("About a person"),
    "not used": Message("Not used"),
    "unassigned": Message("No role yet"),
}
_IDLE = ("quantity", "not used", "person", "unassigned")
_AMOUNT = pl.col("number") * pl.col("multiplier")
Address = tuple[int, int]
"""A row's number, and a column's position."""


@dataclass(frozen=True)
class Fate:
    name: str
    reason: str | None = None
    """Why a number is left out."""
    method: str | None = None


def fates_in(applied: Applied, sheet: str, rows: Collection[int]) -> dict[Address, Fate]:
    """Of the cells in these rows that hold a number, stand for one, or are read as a key."""
    found: dict[Address, Fate] = {}
    tables = [table for table in applied.recipe.tables if table.sheet == sheet]
    is_shown = pl.col(ROW).is_in(list(rows))
    for row, *texts in applied.cells.sheets[sheet].cells.filter(is_shown).iter_rows():
        keys = _keys_in(tables, row, len(texts))
        found |= {(row, n): Fate(KEY) for n in keys if n < len(texts) and texts[n]}
    for row, column, _, why, fate in fates.beside_figures(applied, sheet).filter(is_shown).rows():
        found[row, column] = Fate(fate, why)
    figures = applied.figures.filter(is_shown, sheet_key=sheet).with_columns(fate=fates.FATE)
    rank = pl.col("fate").replace_strict({LEFT_OUT: 0, COUNTED: 1, UNASSIGNED: 2})
    for row, column, *own in (
        figures.sort(rank).select(ROW, "column", "fate", "left_out", "method").rows()
    ):
        found[row, column] = Fate(own[0], own[1], own[2] if own[0] == COUNTED else None)
    return found


def _keys_in(tables: list[Table], row: int, width: int) -> Iterator[int]:
    for table in tables:
        is_heading = any(s.rows.get(row) and s.role != "not used" for s in table.sections)
        if is_heading or any(t.row == row and t.role != "not used" for t in table.titles):
            yield from range(width)
        elif row in table.header_again or any(own.row == row for own in table.header):
            role = next((own.role for own in table.header if own.row == row), table.header[-1].role)
            yield from (
                c.position
                for c in table.columns
                if c.role not in _IDLE or (c.role == "quantity" and role != "not used")
            )
        elif table.holds(row):
            yield from (c.position for c in table.columns if c.role not in _IDLE or c.segment)


def column_in(table: Table | None, position: int | None) -> Column | None:
    return next((c for c in table.columns if c.position == position), None) if table else None


def rule_of(applied: Applied, figure: Mapping) -> Rule | None:
    return None if figure["rule"] is None else applied.recipe.rules[figure["rule"]]


def reason_of(applied: Applied, figure: Mapping) -> Message:
    """Why a figure is left out."""
    rule = rule_of(applied, figure)
    return rule.why if rule and rule.why == figure["left_out"] else Message(figure["left_out"])


def figures_at(applied: Applied, at: Row) -> list[dict]:
    if at.column is None:
        return []
    return applied.figures.filter(sheet_key=at.sheet, row=at.number, column=at.column).to_dicts()


def months(applied: Applied) -> list[int]:
    """Those that the counted figures are for, counted from January of year 0."""
    spans = applied.counted.select("first", "months").unique().rows()
    return sorted({first + n for first, length in spans for n in range(length)})


def explained(applied: Applied, at: Row, methods: Mapping[str, str]) -> list[Message]:
    """Why a cell has its fate. `methods` has each method's name for the reader."""
    if figures := figures_at(applied, at):
        return [said for figure in figures for said in _of_figure(applied, figure, methods)]
    table = at.table_in(applied.recipe)
    column = column_in(table, at.column)
    if at.sheet in applied.recipe.sheets_left_out:
        return [Message("This sheet is not read.")]
    if table is None:
        return [Message("No table was found on this sheet. Click the row that has its headings.")]
    if title := next((own for own in table.titles if own.row == at.number), None):
        if title.role == "not used":
            return [Message("A title or a note, which is not used.")]
        said = getattr(table, title.role) or "?"
        return [
            Message(
                "A title, which gives the table this: {role}, {text}.",
                role=ROLES[title.role],
                text=quoted(said),
            )
        ]
    if section := next((own for own in table.sections if own.rows.get(at.number)), None):
        return [
            Message(
                "A heading, which holds for the rows under it as: {role}.", role=ROLES[section.role]
            )
        ]
    if at.number and not table.holds(at.number):
        return [Message("This row is outside every table.")]
    return (
        [
            Message(
                "The column {name} is read as: {role}.",
                name=quoted(column.heading or column.letter),
                role=ROLES[column.role],
            )
        ]
        if column
        else []
    )


def _of_figure(applied: Applied, figure: dict, methods: Mapping[str, str]) -> Iterator[Message]:
    if figure["left_out"]:
        yield Message("Left out: {reason}.", reason=reason_of(applied, figure))
    elif figure["problem"]:
        yield Message("Not settled yet: {reason}", reason=applied.problem_of(figure))
    else:
        months = dict.fromkeys((figure["first"], figure["first"] + figure["months"] - 1))
        yield Message(
            "Counted as {amount} of {method}, for {period}.",
            amount=figure["number"] * figure["multiplier"],
            method=methods.get(figure["method"], figure["method"]),
            period=" – ".join(map(month_name, months)),
        )
        if figure["multiplier"] != 1:
            yield Message("Each stands for {multiplier}.", multiplier=figure["multiplier"])
        if (rule := rule_of(applied, figure)) and rule.action == "excess":
            yield Message("It is a total, so only what it has beyond its parts counts.")
        elif rule and rule.action == "cumulative":
            yield Message("It is a running total.")
    keys = [figure[name] for name in ("item", "period", "site", "above", "group") if figure[name]]
    if keys:
        yield Message("It is read under {keys}.", keys=Names(map(quoted, keys)))


def totals(applied: Applied) -> dict[tuple[str, int], float]:
    """The services that count, by method and year."""
    sums = applied.figures.lazy().filter(IS_COUNTED).group_by("method", "year").agg(_AMOUNT.sum())
    return {(method, year): total for method, year, total in sums.collect().rows()}


def by_label(applied: Applied) -> pl.DataFrame:
    """For each `item` and `fate`: its `method`, `left_out`, `multiplier`, `value` and first cell."""
    return (
        applied.figures.lazy()
        .group_by("item", "method", "left_out", fate=fates.FATE)
        .agg(
            pl.sum("value"),
            pl.col("sheet_key", ROW, "column", "rule", "multiplier").sort_by("order").first(),
        )
        .sort(pl.col("fate") == LEFT_OUT, -pl.col("value").abs(), "item", "left_out", "method")
        .collect()
    )


def by_column(applied: Applied, table: Table) -> list[tuple[Column, int, float, float]]:
    """Each of a table's columns, with how many numbers it has, their sum, and the sum that counts."""
    body = in_body(table)
    body &= ~pl.col(ROW).is_in(table.header_again)
    numbers = applied.cells.numbers(table.sheet).lazy().filter(body)
    read = {
        n: own
        for n, *own in numbers.group_by("column").agg(pl.len(), pl.sum("value")).collect().rows()
    }
    figures = applied.figures.lazy().filter(IS_COUNTED, table_key=table.key)
    counted = dict(figures.group_by("column").agg(pl.sum("number")).collect().rows())
    columns = sorted(table.columns, key=lambda column: column.position)
    return [
        (
            c,
            read.get(c.position, (0, 0))[0],
            read.get(c.position, (0, 0))[1],
            counted.get(c.position, 0),
        )
        for c in columns
    ]
