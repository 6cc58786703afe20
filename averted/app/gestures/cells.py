"""Gestures on a figure, or on a cell that describes its row."""

from collections.abc import Iterator

import polars as pl

from averted.app.gestures.gesture import Gesture, button, rule_button
from averted.app.gestures.selection import Selection
from averted.app.gestures.shared import MOST_TICKS, MOST_VALUES, excess, label_method, typed_key
from pipelines.importing import edits, sheet_view
from pipelines.importing.checks import A_TOTAL
from pipelines.importing.draft import Step
from pipelines.importing.edits import BY_USER
from pipelines.importing.recipe import Rule
from pipelines.messages.message import Message, reason
from pipelines.messages.spelling import quoted
from pipelines.tables.sheet import tidy


def of_cell(selection: Selection) -> Iterator[Gesture]:
    figures = selection.in_rows.filter(pl.col("column").is_in(selection.positions))
    if figures.is_empty():
        yield from _of_key(selection)
        return
    first, applied, address = (
        figures.row(0, named=True),
        selection.outcome.applied,
        selection.by_address(cells=True),
    )
    is_one = figures["item"].n_unique() == 1
    text = (
        Message("Count {label} as", label=quoted(first["item"] or ""))
        if is_one
        else Message("Count these labels as")
    )
    yield from label_method(selection, "label", text, figures)
    if rule := sheet_view.rule_of(applied, first):
        undo = edits.without_rule(rule)
        if rule.by != "user" and rule.action != "subtract":
            undo = edits.in_turn(
                undo,
                edits.rule(Rule(action="count", where=rule.where, this_file=rule.this_file)),
            )
        said = (
            Message("Count all that is left out as: {reason}", reason=rule.why)
            if first["left_out"] and rule.reason
            else Message("Count it as it stands, and those like it")
        )
        yield from [button("undo rule", said, undo)] * (rule.action != "count")
    if first["left_out"] and rule:
        yield rule_button("count cell", Message("Count this cell only"), action="count", **address)
    if not first["left_out"]:
        yield rule_button(
            "leave cell",
            Message("Leave this cell out"),
            action="leave out",
            reason=BY_USER,
            **address,
        )
        yield rule_button(
            "return", Message("Subtract it, as a return"), action="subtract", **address
        )
    if first["value"] is None or first["text"] in applied.recipe.reads:
        said = Message("Read {text} as the number", text=quoted(first["text"]))
        yield Gesture(
            "number",
            said,
            lambda typed: Step(edits.text_as_number(first["text"], typed.text)),
            "text",
        )
    if first["is_row"]:
        yield from _of_key(selection)


def _of_key(selection: Selection) -> Iterator[Gesture]:
    """For a cell that describes its row's figures."""
    table, column, rules = selection.table, selection.column, selection.outcome.applied.rules
    if not (table and column) or column.role in ("quantity", "person"):
        return
    name = table.field_of(column)
    texts = rules.field(selection.in_rows, name).unique(maintain_order=True).to_list()
    shown, where, touched = (
        quoted(texts[0]) + " …" * (len(texts) > 1),
        {name: texts},
        [(table.sheet, column.position)],
    )
    if column.role in ("label", "detail"):
        figures = selection.of_table.filter(rules.chosen(selection.of_table, where))
        yield from label_method(
            selection, "label", Message("Count {label} as", label=shown), figures
        )
    if len(every := selection.values(name)) <= MOST_VALUES:
        others = [text for text in every if text not in texts]
        only = edits.values(name, counted=texts, left_out=others)
        yield button(
            "only",
            Message("Count only the rows with {text}", text=shown),
            only,
            columns=touched,
        )
        kept = [text for text in others if column.role != "filter" or text in column.counts]
        without = edits.values(
            name,
            counted=kept if column.role in ("not used", "unassigned") else (),
            left_out=texts,
        )
        yield button("without", Message("Leave out every row with {text}", text=shown), without)
    yield rule_button(
        "total",
        Message("{text} is a total: leave it out", text=shown),
        action="leave out",
        where=where,
        reason=A_TOTAL,
    )
    yield from excess(column.role, where, shown)
    returns = [edits.rule(Rule(action="subtract", where=where))]
    returns += [edits.values(name, counted=texts)] * (column.role == "filter")
    said = Message("Rows with {text} are returns: subtract them", text=shown)
    yield button("returns", said, edits.in_turn(*returns), columns=touched)
    if column.role in ("period", "place", "organisation", "country"):
        yield typed_key(
            f"read {column.role}", Message("Read {text} as", text=shown), {"where": where}
        )
    if column.role == "label" and table.count_rows:
        parts = [
            own
            for own in map(
                tidy,
                selection.text.replace(";", ",")
                .replace("+", ",")
                .split("," if any(m in selection.text for m in ",;+") else " "),
            )
            if own
        ]
        split = edits.columns(
            selection.at, [column.position], splits=column.splits | {selection.text: parts}
        )
        yield from [button("split", Message("It lists several methods"), split)] * (len(parts) > 1)
    if column.heading and column.role in ("not used", "place id") and len(every) > MOST_TICKS:
        why = reason("a submission that is there twice")
        yield rule_button(
            "once",
            Message("Count each value of this column once"),
            action="once",
            same=[name, "letter", "label"],
            keep="last",
            reason=why,
        )
