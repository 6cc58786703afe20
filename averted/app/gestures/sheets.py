"""Gestures on a whole sheet or table."""

from collections.abc import Iterator
from functools import partial

from averted.app.gestures.gesture import Gesture, button, rule_button
from averted.app.gestures.selection import Selection
from pipelines.importing import edits
from pipelines.importing.draft import Step
from pipelines.importing.edits import BY_USER, Row
from pipelines.importing.sheet_view import ROLES
from pipelines.messages.message import Message


def of_sheet(selection: Selection) -> Iterator[Gesture]:
    name, cells, recipe = (
        selection.at.sheet,
        selection.outcome.applied.cells,
        selection.outcome.recipe,
    )
    if name in recipe.sheets_left_out:
        yield Gesture(
            "read sheet",
            Message("Read it"),
            lambda _: Step(edits.with_sheet(name), headers={name: []}),
        )
        return
    if len(cells.sheets) > 1:
        yield button("leave sheet", Message("Leave it out"), edits.without_sheets([name]))
        yield button(
            "only sheet",
            Message("Read only this sheet"),
            edits.without_sheets([n for n in cells.sheets if n != name]),
        )
    if (table := selection.table) is None:
        return
    at = Row(name, table.header[-1].row, selection.at.column)
    if sum(own.sheet == name for own in recipe.tables) > 1:
        yield rule_button(
            "leave table",
            Message("Leave out this table"),
            action="leave out",
            where={"table": [table.key]},
            reason=BY_USER,
        )
    if cells.sheets[name].place.sheet:
        role = next((title.role for title in table.titles if not title.row), "not used")
        roles = {own: ROLES[own] for own in ("period", "place", "label", "not used")}
        yield Gesture(
            "sheet name",
            Message("Read its name as"),
            lambda typed: Step(edits.title_role(cells, Row(name, 0), typed.text)),
            "select",
            roles,
            [role],
        )
    for role, text in (
        ("period", Message("The table's period is")),
        ("place", Message("The table's place is")),
        ("label", Message("All its labels start with")),
    ):
        make = partial(lambda own, typed: Step(edits.table_keys(at, **{own: typed.text})), role)
        yield Gesture(f"table {role}", text, make, "text", chosen=[getattr(table, role) or ""])
    if table.having("label") and table.having("quantity"):
        has_ones = bool(table.one_if_blank)
        text = (
            Message("A row with no quantity counts as nothing")
            if has_ones
            else Message("A row with no quantity counts as one")
        )
        yield button(
            "ones",
            text,
            edits.table_keys(at, one_if_blank=[] if has_ones else ["*"], one_if_zero=[]),
        )
