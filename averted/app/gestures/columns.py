"""Gestures on a column, or on a row of headings."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import polars as pl

from averted.app.gestures.gesture import Gesture, Typed, button, rule_button
from averted.app.gestures.selection import Selection
from averted.app.gestures.shared import (
    MOST_TICKS,
    MOST_VALUES,
    excess,
    label_method,
)
from pipelines.importing import edits
from pipelines.importing.checks import A_TOTAL
from pipelines.importing.draft import Step
from pipelines.importing.edits import Edit
from pipelines.importing.sheet_view import ROLES
from pipelines.messages.message import Message
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import ROW

_COLUMN_ROLES = ("label", "detail", "period", "place", "area", "organisation", "country", "filter", "segment", "multiplier", "person", "not used")  # fmt: skip


def of_header(selection: Selection) -> Iterator[Gesture]:
    table, at, column = selection.table, selection.at, selection.column
    assert table is not None
    index = next(
        (n for n, own in enumerate(table.header) if own.row == at.number), len(table.header) - 1
    )
    roles = {
        own: ROLES[own] for own in ("label", "period", "period and label", "place", "not used")
    }
    yield Gesture(
        "header role",
        Message("Over the quantities, read it as"),
        lambda typed: Step(edits.header_role(at, typed.text)),
        "select",
        roles,
        [table.header[index].role],
    )
    text = (
        column.headings[index]
        if column and len(table.header) > 1 and column.headings[index:]
        else ""
    )
    if text:
        under = [c.position for c in table.columns if c.headings[index : index + 1] == [text]]
        rest = [c.position for c in table.having("quantity") if c.position not in under]
        chosen = [c.position for c in table.having("quantity") if c.position in under] or under
        touched, shown = [(table.sheet, n) for n in under], quoted(text)
        only = edits.in_turn(
            edits.columns(at, chosen, role="quantity"), edits.columns(at, rest, role="not used")
        )
        yield button(
            "only under",
            Message("Count only the columns under {text}", text=shown),
            only,
            columns=touched,
        )
        yield button(
            "add under",
            Message("Count the columns under {text} too", text=shown),
            edits.columns(at, under, role="quantity"),
            columns=touched,
        )
        yield button(
            "without under",
            Message("Leave out the columns under {text}", text=shown),
            edits.columns(at, under, role="not used"),
        )


def of_column(selection: Selection) -> Iterator[Gesture]:
    table, column, positions, at = (
        selection.table,
        selection.column,
        selection.positions,
        selection.anchor,
    )
    if not (table and positions):
        return
    touched, is_long = (
        [(table.sheet, n) for n in positions],
        table.is_long,
    )
    roles: dict[str, str] = (
        {"quantity alone": Message("Quantity, in place of the others")}
        if is_long or not table.having("quantity")
        else {}
    )
    roles |= {"quantity": Message("Quantity, with the others") if roles else ROLES["quantity"]}
    roles |= {own: ROLES[own] for own in _COLUMN_ROLES}
    roles |= {
        f"segment {name}": Message("Segment: {name}", name=name)
        for name in selection.segments
        if name not in ("area", "site")
    }
    roles |= {"rows": Message("Label, and each row counts as one")}
    if table.having("label"):
        roles |= {
            "further label": Message("A further method of the same row"),
            "further quantity": Message("That further method's quantity"),
            "own label": Message("Quantity of the method in its heading"),
        }
    now: str = column.role if column else "unassigned"
    now = f"segment {column.segment}" if column and f"segment {column.segment}" in roles else now
    roles = roles if now in roles else {now: ROLES[now]} | roles
    yield Gesture(
        "role",
        Message("Read it as"),
        lambda typed: Step(_with_role(selection, typed.text), columns=touched),
        "select",
        roles,
        [now],
    )
    if column is None:
        return
    figures = selection.of_table.filter(pl.col("column").is_in(positions))
    if column.role == "quantity" and not table.having("label"):
        yield from label_method(selection, "column label", Message("Count it as"), figures)
    if column.role in ("quantity", "unassigned", "not used") and (
        not is_long or column.role == "quantity"
    ):
        for role, text in (
            ("period", Message("Its period is")),
            ("place", Message("Its place is")),
            ("label", Message("Its label is")),
        ):
            make = partial(_with_heading, selection, role, touched)
            yield Gesture(
                f"column {role} typed", text, make, "text", chosen=[getattr(column, role) or ""]
            )
    if column.role == "quantity":
        where = {"heading": figures["heading"].unique(maintain_order=True).to_list()}
        if where["heading"]:
            yield rule_button(
                "column total",
                Message("It is a total: leave it out"),
                action="leave out",
                where=where,
                reason=A_TOTAL,
            )
            yield from excess(
                "period" if is_period(column.heading) else "label",
                where,
                quoted(column.heading),
            )
            yield rule_button(
                "column returns",
                Message("These are returns: subtract them"),
                action="subtract",
                where=where,
            )
        return
    name = table.field_of(column)
    if len(values := selection.values(name)) <= MOST_TICKS and column.role != "person":
        rules = (
            r for r in selection.outcome.recipe.rules if r.action == "leave out" and name in r.where
        )
        gone = {text for rule in rules for text in rule.where[name]}
        ticked = [
            v for v in values if v not in gone and (column.role != "filter" or v in column.counts)
        ]

        def chosen(typed: Typed) -> Step:
            counted = [value for value in values if json.dumps(value) in typed.values]
            return Step(
                edits.values(
                    name, counted=counted, left_out=[v for v in values if v not in counted]
                ),
                columns=touched,
            )

        options = {json.dumps(value): value or Message("(blank)") for value in values}
        yield Gesture(
            "values",
            Message("These values count"),
            chosen,
            "ticks",
            options,
            [*map(json.dumps, ticked)],
        )
    fills = (
        Message("A blank no longer repeats the cell above")
        if column.fill_down
        else Message("A blank repeats the cell above")
    )
    yield button("fill", fills, edits.columns(at, positions, fill_down=not column.fill_down))


def _with_heading(
    selection: Selection, role: str, touched: Sequence[tuple[str, int]], typed: Typed
) -> Step:
    keys: dict[str, Any] = {"role": "quantity", role: typed.text}
    return Step(edits.columns(selection.anchor, selection.positions, **keys), columns=touched)


def _with_role(selection: Selection, role: str) -> Edit:
    table, at, positions = selection.table, selection.anchor, selection.positions
    assert table is not None
    change = partial(edits.columns, at, positions)
    kind, _, name = role.partition(" ")
    last = max(column.entry for column in table.columns)
    if kind == "segment" and name:
        return change(role="segment", segment=name)
    if kind == "further":
        return change(role=name, entry=last + 1 if name == "label" else max(last, 2))
    if role == "rows":
        unused = edits.columns(
            at,
            [c.position for c in table.having("quantity") if c.quantity_of is None],
            role="not used",
        )
        return edits.in_turn(
            unused, change(role="label"), edits.table_keys(at, count_rows=True, of_clients=True)
        )
    if role == "filter" and selection.column:
        field = table.field_of(selection.column)
        return edits.in_turn(
            change(role="filter"),
            edits.values(field, counted=selection.values(field)[:MOST_VALUES]),
        )
    if role == "period":
        cells = selection.outcome.applied.cells.sheets[at.sheet].cells.filter(
            pl.col(ROW) > table.header[-1].row
        )
        own = cells.get_column(str(positions[0]), default=pl.Series(dtype=pl.String))
        texts = own.drop_nulls().unique(maintain_order=True).head(50)
        # A year and a month make one period, and a date needs no other column.
        return change(role=role, alone=any(is_period(text) and len(text) > 4 for text in texts))
    special: dict[str, dict[str, Any]] = {
        "quantity alone": {"role": "quantity", "alone": True},
        "own label": {"role": "quantity", "quantity_of": []},
        "area": {"role": "area", "segment": "area"},
    }
    return change(**special.get(role, {"role": role}))
