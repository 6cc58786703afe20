"""Gestures on a row, a title, or a heading over a block of rows."""

from collections.abc import Iterator, Sequence
from typing import get_args

import polars as pl

from averted.app.gestures.gesture import Gesture, button, rule_button
from averted.app.gestures.selection import Selection
from averted.app.gestures.shared import own_method, typed_key
from pipelines.importing import edits
from pipelines.importing.checks import A_TOTAL
from pipelines.importing.draft import Step
from pipelines.importing.edits import BY_USER, Edit
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.recipe import Section
from pipelines.importing.sheet_view import ROLES
from pipelines.messages.message import Message
from pipelines.tables.sheet import ROW

_KEYS = (["place"], ["label"], ["period"], ["segment"], ["place", "label"], ["place", "period"], ["label", "period"], ["blank"])  # fmt: skip


def of_row(selection: Selection) -> Iterator[Gesture]:
    table, at, cells = selection.table, selection.at, selection.outcome.applied.cells
    is_title = bool(
        table and (at.number < table.header[0].row or any(t.row == at.number for t in table.titles))
    )
    if table and is_title and not selection.in_rows.height:
        role = next((title.role for title in table.titles if title.row == at.number), "not used")
        roles = {own: ROLES[own] for own in ("period", "place", "label", "not used")}
        yield Gesture(
            "title",
            Message("Read this title as"),
            lambda typed: Step(edits.title_role(cells, at, typed.text)),
            "select",
            roles,
            [role],
        )
    if table and selection.in_rows.height:
        address = selection.by_address(cells=False)
        yield rule_button(
            "leave row", Message("Leave it out"), action="leave out", reason=BY_USER, **address
        )
        yield Gesture("row total", Message("It is a total"), lambda _: Step(_as_total(selection)))
        if selection.in_rows.select(
            (pl.col("left_out").is_not_null() & pl.col("rule").is_not_null()).any()
        ).item():
            yield rule_button("count row", Message("Count it"), action="count", **address)
        yield own_method("row method", Message("Count it, here only, as"), address)
        yield typed_key("row period", Message("Its period is"), address)
        yield typed_key("row place", Message("Its place is"), address)
    if table and table.header[-1].row < at.number and table.holds(at.number):
        roles = {
            own: ROLES[own] for own in ("label", "measure", "period", "place", "area", "segment")
        }
        is_lone = selection.in_rows.is_empty()
        if not any(section.rows.get(at.number) for section in table.sections):
            yield Gesture(
                "heading",
                Message("It is a heading for the rows under it. Read it as"),
                lambda typed: Step(edits.headings(cells, at, typed.text, with_likes=is_lone)),
                "select",
                roles,
            )
        end = edits.in_turn(
            edits.table_keys(at, last_row=max(at.number - 1, table.header[-1].row)),
            edits.rest_as_notes(cells, at),
        )
        yield button("end", Message("The table ends above it"), end)
    yield from _as_header(selection)


def _as_total(selection: Selection) -> Edit:
    """By the rows' own keys where those single them out, so that it holds for a later file."""
    proposal = Proposal({}, "", patient=True)
    proposal.start(selection.outcome.applied)
    ways = [
        way
        for way in _KEYS
        if way == ["blank"]
        or selection.in_rows.select(
            pl.col({"place": "site", "segment": "group"}.get(way[0], way[0])).count()
        ).item()
    ]
    rules = proposal.rules_for(selection.in_rows, "leave out", ways, {"reason": A_TOTAL})
    return edits.in_turn(*map(edits.rule, rules))


def _as_header(selection: Selection) -> Iterator[Gesture]:
    sheet, table, rows = selection.at.sheet, selection.table, list(selection.rows)[:6]
    tables = [own for own in selection.outcome.recipe.tables if own.sheet == sheet]
    headers = [*dict.fromkeys(tuple(row.row for row in own.header) for own in tables)]
    own = tuple(row.row for row in table.header) if table else ()
    others = [header for header in headers if header != own]

    def gesture(name: str, text: str, *found: Sequence[int]) -> Gesture:
        return Gesture(name, text, lambda _: Step(headers={sheet: sorted(map(tuple, found))}))

    def is_free(header: Sequence[int]) -> bool:
        return all(header[-1] < other[0] or other[-1] < header[0] for other in others)

    if not rows[0]:
        return
    if rows[0] == selection.outcome.applied.cells.sheets[sheet].cells[ROW][0] and own != (0,):
        yield gesture("no header", Message("It has figures: there are no headings"), *others, [0])
    if tuple(rows) != own and is_free(rows):
        yield gesture("header", Message("The headings are here"), *others, rows)
    joined = sorted({*own, *rows})
    if own and own[0] and joined != list(own) and joined[-1] - joined[0] < 6 and is_free(joined):
        yield gesture("more header", Message("It is one more row of headings"), *others, joined)
    if own and (rows[0] > own[-1] + 1 or rows[-1] < own[0] - 1) and is_free(rows):
        yield gesture("new table", Message("Another table has its headings here"), *headers, rows)


def of_block(selection: Selection) -> Iterator[Gesture]:
    table, at, cells = selection.table, selection.at, selection.outcome.applied.cells
    assert table is not None
    number, section = next(
        (n, own) for n, own in enumerate(table.sections, 1) if own.rows.get(at.number)
    )
    name, text = f"section {number}", section.rows[at.number]
    others = [own for own in selection.values(name) if own != text]
    yield button(
        "only block",
        Message("Count only these"),
        edits.values(name, counted=[text], left_out=others),
    )
    yield button("leave block", Message("Leave them out"), edits.values(name, left_out=[text]))
    yield button(
        "count block",
        Message("Count them too"),
        edits.in_turn(
            edits.values(name, counted=[text]), edits.without_rules_for({"section": [text]})
        ),
    )
    yield own_method("block method", Message("Count them all as"), {"where": {name: [text]}})
    kinds = get_args(Section.model_fields["role"].annotation)
    roles = {own: ROLES[own] for own in kinds}
    yield Gesture(
        "block role",
        Message("Read such headings as"),
        lambda typed: Step(edits.headings(cells, at, typed.text)),
        "select",
        roles,
        [section.role],
    )
    yield button("no heading", Message("It is no heading"), edits.headings(cells, at, None))
