"""A doubt about an import: what it is about, how much hangs on it, and the ways to settle it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pipelines.importing import questions
from pipelines.importing.questions import ANSWERS, Question, Spot
from pipelines.importing.recipe import Recipe
from pipelines.messages.message import Message

IGNORE = "ignore"


@dataclass(frozen=True)
class Choice:
    value: str
    """The answer, as a mapping file or a program gives it."""
    meaning: str
    edit: Callable[[Recipe], Recipe] | None = None
    """What it does to the recipe. With none, it only says that the doubt has been seen."""


SEEN = Choice("checked", Message("the sheet is right as it is"))
GO_WITHOUT = Choice("yes", Message("go on without it"))


@dataclass(frozen=True)
class Doubt:
    key: str
    spot: Spot
    text: str
    choices: list[Choice] = field(default_factory=list)
    amount: float | None = None
    """The sum of the figures that hang on it."""
    blocks: bool = True
    """Whether it must be settled before a recipe is confirmed."""
    typed: tuple[str, Callable[[str], Callable[[Recipe], Recipe]]] | None = None
    """What may be typed to settle it, such as a "period", and the edit for a text."""
    question: Question | None = None
    """The proposal's own question, whose answer goes back to it."""

    is_of_column: bool = False
    """Whether it is only that a column has no role."""
    is_of_place: bool = False
    """Whether it is about the places, such as one whose name suggests a total or a target."""

    def as_question(self) -> Question:
        offered = tuple(questions.Choice(own.value, own.meaning) for own in self.choices)
        if self.typed:
            offered += (questions.Choice(self.typed[0].upper(), f"the {self.typed[0]} itself"),)
        return self.question or Question(
            ANSWERS, self.key, self.spot, self.text, offered, self.amount
        )
