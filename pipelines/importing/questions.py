"""What an import must ask, as data: for the console, the mapping file and programs alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput, Place, Problem
from pipelines.messages.spelling import fold, listed, quoted

UNDECIDED = "?"
LABELS, ANSWERS = "labels", "answers"
ALL, ADD = "all", "add"
ANY_METHOD = "METHOD"
CHOICES_SHOWN = 12
COUNT, LEAVE_OUT = Message("count them"), Message("leave them out")
DIFFERENT = Message("they count different services")


def as_meaning(total: float) -> Message:
    """Return a choice's sum of figures as its meaning, in whole numbers."""
    return Message("{total}", total=round(total, 0))


class Spot(str):
    """Where something is, as text for a terminal and as cells for a page to mark."""

    place: Place
    row: int | None
    columns: tuple[int, ...]

    def __new__(cls, place: Place, row: int | None = None, columns: Iterable[int] = ()) -> Self:
        spot = super().__new__(cls, place.at(row))
        spot.place, spot.row, spot.columns = place, row, tuple(columns)
        return spot

    def __reduce__(self) -> tuple[Any, ...]:
        return Spot, (self.place, self.row, self.columns)

    @classmethod
    def of(cls, figure: Mapping[str, Any]) -> Self:
        columns = [figure["column"]] if "column" in figure else []
        return cls(Place(figure["file"], figure["sheet"]), figure["row"], columns)


@dataclass(frozen=True)
class Choice:
    value: Any
    """What to write in the mapping file: a text, or a method with its multiplier."""
    meaning: str = ""

    def __str__(self) -> str:
        written = quoted(str(self.value))
        if isinstance(self.value, dict):
            written = '{{ method = "{method}", multiplier = {multiplier:g} }}'.format_map(
                self.value
            )
        return f"{written} ({self.meaning})" if self.meaning else written


@dataclass(frozen=True)
class Question:
    table: str
    """The table of the mapping file in which `key` takes the answer."""
    key: str
    where: str
    text: str
    choices: tuple[Choice, ...]
    amount: float | None = None
    """The sum of the figures that hang on it."""
    labels: tuple[str, ...] = ()
    several: bool = False
    """Whether the answer may be a list of choices."""
    assumed: str | None = field(default=None, compare=False)
    """The choice that a page follows until there is an answer."""

    @property
    def id(self) -> str:
        return f"{self.table}.{self.key}"

    def __str__(self) -> str:
        stake = f" At stake: {self.amount:,.0f}." if self.amount else ""
        answers = (
            listed(self.choices, "or", most=CHOICES_SHOWN) + ", or a list of them" * self.several
        )
        return f"{self.text}{stake} Answer {answers}."


class Unanswered(BadInput):
    """Nothing was imported. `questions` has the most important first."""

    def __init__(self, questions: Iterable[Question], others: Iterable[Problem] = ()) -> None:
        self.as_met = list({question.id: question for question in questions}.values())
        self.questions = sorted(self.as_met, key=lambda q: -abs(q.amount or float("inf")))
        super().__init__([*(Problem(q.where, str(q)) for q in self.questions), *others])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.as_met, self.problems[len(self.questions) :])


class Asking:
    """Gives a step the answer that the mapping has, or else keeps its question."""

    def __init__(
        self, answers: Mapping[str, list[str]] = {}, where: str = "", *, patient: bool = False
    ) -> None:
        """A `patient` one never stops: a step that needs an answer goes on with its first choice."""
        self._answers, self._where = {fold(key): v for key, v in answers.items()}, where
        self._keys, self.patient, self.open = list(answers), patient, list[Question]()
        self.used: dict[str, list[str]] = {}
        """The answers that were asked for, by their keys."""

    def answered(self, start: str) -> list[str]:
        """The keys that start with this text and have an answer."""
        return [
            key for key in self._keys if key.lower().startswith(start.lower()) and self.has(key)
        ]

    def given(self, key: str) -> list[str]:
        return [text for text in self._answers.get(fold(key), []) if text != UNDECIDED]

    def has(self, key: str) -> bool:
        return bool(self.given(key))

    def ask(
        self,
        key: str,
        where: str | Place,
        text: str,
        choices: Mapping[str, str],
        amount: float | None = None,
        *,
        several: bool = False,
        unlisted: Iterable[str] = (),
    ) -> list[str]:
        """The choices that were made; none while the question is open. `key` names its subject."""
        given = self._answers.get(fold(key), [UNDECIDED])
        offered = tuple(Choice(*choice) for choice in choices.items())
        if given == [UNDECIDED]:
            where = Spot(where) if isinstance(where, Place) else where
            self._keep(Question(ANSWERS, key, where, text, offered, amount, (), several))
            return []
        by_spelling = {fold(choice): choice for choice in (*unlisted, *choices)}
        made = [each if each in choices else by_spelling.get(fold(each)) for each in given]
        known = [choice for choice in made if choice is not None]
        # A value that an earlier export had may be absent from this one.
        if not known or (len(made) > 1 and not several):
            if self.patient:
                del self._answers[fold(key)]
                return self.ask(key, where, text, choices, amount, several=several)
            raise BadInput.at(
                f'{self._where}, key answers."{key}"',
                Message(
                    "answer {choices}.", choices=Names(map(quoted, choices), "or", CHOICES_SHOWN)
                ),
            )
        self.used[key] = given
        return known

    def _keep(self, question: Question) -> None:
        """One that comes up again, as on each sheet, has more at stake."""
        for n, other in enumerate(self.open):
            if other.id == question.id:
                amount = (other.amount or 0) + (question.amount or 0)
                self.open[n] = replace(other, amount=amount or None)
                return
        self.open.append(question)

    def require(
        self,
        key: str,
        where: str | Place,
        text: str,
        choices: Mapping[str, str],
        amount: float | None = None,
        *,
        several: bool = False,
    ) -> list[str]:
        """As `ask`, for a step that cannot go on while any question is open."""
        chosen = self.ask(key, where, text, choices, amount, several=several)
        self.stop_if_open()
        if not chosen:
            chosen = list(choices)[:1]
            self.open = [
                replace(own, assumed=chosen[0]) if own.key == key else own for own in self.open
            ]
        return chosen

    def stop_if_open(self) -> None:
        if self.open and not self.patient:
            raise Unanswered(self.open)
