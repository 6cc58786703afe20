"""A button or a field of the import's page, with the step that it makes of what was sent."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipelines.editing.tables import typed_number
from pipelines.importing import edits
from pipelines.importing.doubts import IGNORE
from pipelines.importing.draft import Step
from pipelines.importing.edits import BY_USER, Edit
from pipelines.importing.recipe import Label, Rule
from pipelines.messages.message import Message
from pipelines.tables.sheet import tidy


@dataclass(frozen=True)
class Typed:
    """What a form sent."""

    values: Sequence[str]
    multiplier: str = ""
    language: str = "en"

    @property
    def text(self) -> str:
        if not (text := tidy(self.values[0] if self.values else "")):
            raise ValueError(Message("choose or type something first."))
        return text[:300]

    def label(self) -> Label:
        """A multiplier that is typed takes the place of the choice's own."""
        if (choice := json.loads(self.text)) == IGNORE:
            return Label(left_out=BY_USER)
        keys = choice if isinstance(choice, dict) else {"method": choice}
        times = typed_number(self.multiplier, self.language)
        if times == 0:
            raise ValueError(Message("a multiplier must be more than 0."))
        times = times or keys.get("multiplier")
        return Label(method=keys["method"], multiplier=times and float(times))


@dataclass(frozen=True)
class Gesture:
    name: str
    text: str
    step: Callable[[Typed], Step]
    kind: str = "button"
    """Or "select", "text", "ticks" or "method"."""
    options: Mapping[str, str] = field(default_factory=dict)
    chosen: Sequence[str] = ()


def button(name: str, text: str, edit: Edit, **keys: Any) -> Gesture:
    return Gesture(name, text, lambda _: Step(edit, **keys))


def rule_button(name: str, text: str, **keys: Any) -> Gesture:
    return button(name, text, edits.rule(Rule(**keys)))
