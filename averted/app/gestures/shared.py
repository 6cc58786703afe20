"""The gestures that cells, rows and columns have in common."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from averted.app.gestures.gesture import Gesture, Typed, rule_button
from averted.app.gestures.selection import Selection
from pipelines.importing import edits
from pipelines.importing.checks import A_TOTAL
from pipelines.importing.doubts import IGNORE
from pipelines.importing.draft import Step
from pipelines.importing.edits import BY_USER
from pipelines.importing.recipe import Rule, Where
from pipelines.messages.message import Message

MOST_TICKS, MOST_VALUES = 30, 20_000


def label_method(
    selection: Selection, name: str, text: str, figures: pl.DataFrame
) -> Iterator[Gesture]:
    items = figures["item"].drop_nulls().unique(maintain_order=True).to_list()
    if not items:
        return
    own = selection.outcome.recipe.labels.get(items[0]) if len(items) == 1 else None
    chosen = (
        [json.dumps(own.method or IGNORE), f"{own.multiplier:g}" if own.multiplier else ""]
        if own
        else []
    )
    yield Gesture(
        name,
        text,
        lambda typed: Step(edits.labels(items, typed.label())),
        "method",
        chosen=chosen,
    )


def typed_key(name: str, text: str, keys: Mapping[str, Any]) -> Gesture:
    """Type a period, a place or the like for some figures."""

    def step(typed: Typed) -> Step:
        own = {"action": "set", name.rpartition(" ")[2]: typed.text}
        return Step(edits.rule(Rule.model_validate({**keys, **own})))

    return Gesture(name, text, step, "text")


def own_method(name: str, text: str, keys: Mapping[str, Any]) -> Gesture:
    def step(typed: Typed) -> Step:
        label = typed.label()
        own = {"action": "set", "method": label.method, "multiplier": label.multiplier}
        own = own if label.method else {"action": "leave out", "reason": BY_USER}
        return Step(edits.rule(Rule.model_validate({**keys, **own})))

    return Gesture(name, text, step, "method")


def excess(role: str, where: Where, shown: str) -> Iterator[Gesture]:
    same = {
        "label": ["country", "series", "family", "period"],
        "period": ["country", "series", "label", "month"],
        "place": ["country", "label", "period"],
    }.get(role)
    if same:
        text = Message("{text} is a total: count only what its parts lack", text=shown)
        yield rule_button("excess", text, action="excess", where=where, same=same, reason=A_TOTAL)
