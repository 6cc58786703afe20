"""Finds what a sales ledger takes back, though its quantity is positive."""

from itertools import pairwise

import polars as pl

from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import Columns, Marked, as_numbers
from pipelines.importing.questions import ADD, LEAVE_OUT, Asking, Spot
from pipelines.intake import labels
from pipelines.messages.message import Message, reason
from pipelines.tables.sheet import ROW, each

_CHOICES = {"subtract": Message("take them from the sales"), "ignore": LEAVE_OUT}
_NUMBERED, _NEGATIVE = r"(?i)^(cr?n|nc)\W?\d", r"^[-−(] ?[\d., ]*[1-9]"


def find(columns: Columns, asking: Asking) -> None:
    """Find the returns, by words such as "Credit note 12" or by negative money, and ask about them."""
    _in_a_column(columns, asking)
    _under_each_product(columns, asking)
    body = columns.body
    worded = {
        position: says
        for position in columns.others
        if position not in columns.figures and (says := _says_return(body[position])).any()
    }
    # If every row's number starts with CN, those may be a clinic's initials.
    worded = {p: says for p, says in worded.items() if not body[p].str.contains(_NUMBERED).all()}
    money = [
        position
        for position in columns.headings
        if position not in columns.figures
        and any(
            vocabulary.says(columns.heading(position) or "", k) for k in ("money", "maybe_money")
        )
    ]
    is_return = pl.any_horizontal(
        pl.lit(False),
        *worded.values(),
        *(pl.col(position).str.contains(_NEGATIVE) for position in money),
    ).fill_null(False)
    number = pl.sum_horizontal(as_numbers(columns.figures))
    rows = body.filter(is_return, number > 0).select(ROW, number=number)
    negative = [p for p in money if body[p].str.contains(_NEGATIVE).any()]
    if rows.height:
        _ask(columns, rows, [*worded, *negative], asking)
    # Their sign or the answer settles these values, so their column is asked about only if it has others.
    for position, says in worded.items():
        usual = body[position].filter(~says).drop_nulls().mode().sort().first()
        columns.settled[position] = pl.col(ROW).is_in(body[ROW].filter(says).implode())
        columns.body = columns.body.with_columns(
            pl.when(says).then(pl.lit(usual, pl.String)).otherwise(position).alias(position)
        )


def _ask(columns: Columns, rows: pl.DataFrame, by: list[str], asking: Asking) -> None:
    chosen = asking.ask(
        "returns and credit notes",
        Spot(columns.sheet.place, rows[ROW][0], map(int, by)),
        Message(
            "this row looks like a return or a credit note, yet its quantity is positive. What should such rows do?"
        ),
        _CHOICES | {ADD: Message("they are sales")},
        float(rows["number"].sum()),
    )
    for position in by:
        columns.notes.column(position, without_numbers=True)
    is_marked, why = pl.col(ROW).is_in(rows[ROW].implode()), reason("a return or a credit note")
    if chosen in (["subtract"], ["ignore"]):
        marks = columns.returned if chosen == ["subtract"] else columns.unwanted
        marks.append(Marked(is_marked, why, by=by, answered=True))


def _in_a_column(columns: Columns, asking: Asking) -> None:
    """Ask whether to subtract a column of returns from the sales, which may be gross or net."""
    back = [
        p
        for p in columns.headings
        if p not in columns.figures
        and vocabulary.is_just(columns.heading(p) or "", "taken_back")
        and columns.body.select(as_numbers([p]).sum()).item() > 0
    ]
    sold, *others = columns.figures
    heading = columns.heading(sold) or ""
    if (
        others
        or not back
        or not vocabulary.says(heading, "sales")
        or vocabulary.says(heading, "net")
    ):
        return
    if _subtracts(columns, back[:1], asking):
        columns.count_too(back[0], subtract=True)


def _under_each_product(columns: Columns, asking: Asking) -> None:
    """Ask whether to subtract "Returned" from "Issued", where each product has both."""
    pairs = [
        (out, back)
        for out, back in pairwise(columns.figures)
        if len(columns.header) > 1
        and vocabulary.is_just(columns.heading(back) or "", "taken_back")
        and columns.headings[out][:-1] == columns.headings[back][:-1]
        and not labels.marks_of(columns.heading(out) or "") & {"people", "starting"}
        and not labels.names_no_service(columns.heading(out) or "")
    ]
    backs = [back for _, back in pairs]
    if pairs and _subtracts(columns, backs, asking):
        for out, back in pairs:
            columns.headings[back] = columns.headings[out]
        columns.returned_columns += backs
    else:
        columns.figures = [p for p in columns.figures if p not in backs]


def _subtracts(columns: Columns, back: list[str], asking: Asking) -> bool:
    columns.asked += back
    return asking.ask(
        f"returns under {columns.heading(back[0])}",
        columns.at(*back),
        Message(
            "{column} stands beside the sales. What should it do?", column=columns.name(back[0])
        ),
        _CHOICES,
        columns.body.select(pl.sum_horizontal(as_numbers(back)).sum()).item(),
    ) == ["subtract"]


def _says_return(cells: pl.Series) -> pl.Series:
    """Mark the cells that name a return. Digits are made alike first, to leave few texts to read."""
    alike = cells.str.replace_all(r"\d+", "1")
    return each(alike, lambda text: vocabulary.says(text, "returns"), pl.Boolean).fill_null(False)
