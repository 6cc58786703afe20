"""The page of an import: a window of the user's sheet, beside its totals and its doubts."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl
from starlette.responses import Response

from averted.app import import_settings
from averted.app.gestures import panel
from averted.app.gestures.gesture import Gesture
from averted.app.gestures.selection import Selection
from averted.app.site import Asked, Site, country_names, link, told
from pipelines.importing import sheet_view, stated_totals
from pipelines.importing.applying.fates import count_fates
from pipelines.importing.doubts import IGNORE
from pipelines.importing.draft import Outcome
from pipelines.importing.edits import Row
from pipelines.importing.opening import Import
from pipelines.importing.questions import ANY_METHOD, Choice, Question, Spot
from pipelines.importing.saving import Addition
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Problem
from pipelines.messages.spelling import fold
from pipelines.reference import countries
from pipelines.tables.sheet import ROW, column_letter, column_position

ROWS, COLUMNS, KEYS_HELD = 60, 30, 3
"""Of a window, and the columns of keys that stay in view as it moves right."""
DOUBTS_SHOWN, LABELS_SHOWN, QUESTIONS_SHOWN = 25, 200, 40
QUICK_FROM = 20_000
"""Cells. In a larger file an edit is shown at once, and the guesses look again afterwards."""


@dataclass(frozen=True)
class Ending:
    """What adding an import would do, or why it cannot be added."""

    addition: Addition | None = None
    warnings: Sequence[str] = ()
    problems: Sequence[Problem] = ()
    is_there: bool = False
    """Whether the workspace already has these very services."""


@dataclass
class OpenImport:
    """An import that the user is looking at. It lives in memory, so a register is never stored."""

    id: str
    source: Import
    mapping: tuple[str, bytes] | None = None
    """A mapping file that came with the export."""
    changes: int = 0
    """Counts every step and undo, so that a form from an older page is known."""
    _shown: tuple[int, Outcome] | None = None
    _ending: tuple[Outcome, str, Ending] | None = None

    @cached_property
    def is_large(self) -> bool:
        return (
            sum(s.cells.height * s.cells.width for s in self.source.draft.cells.sheets.values())
            > QUICK_FROM
        )

    @property
    def outcome(self) -> Outcome:
        if self._shown is None or self._shown[0] != self.changes:
            self._shown = self.changes, self.source.draft.outcome(quick=self.is_large)
        return self._shown[1]

    def finish(self, state: str) -> None:
        """Do the slow part: the guesses, and the comparison with the workspace in this `state`."""
        changes, outcome = self.changes, self.source.draft.outcome()
        if self._ending is None or self._ending[0] is not outcome or self._ending[1] != state:
            ending = _ending_of(self.source, outcome)
            if changes == self.changes:
                self._shown, self._ending = (changes, outcome), (outcome, state, ending)

    def ending(self, state: str) -> Ending | None:
        """None until `finish` has seen the latest step."""
        if not self.is_large:
            self.finish(state)
        is_current = self._ending and self._ending[0] is self.outcome and self._ending[1] == state
        return self._ending[2] if self._ending and is_current else None


def _ending_of(source: Import, outcome: Outcome) -> Ending:
    if not outcome.is_settled or outcome.applied.counted.is_empty():
        return Ending()
    try:
        addition = Addition(source, outcome.applied, is_confirmed=True)
        merged = addition.merger.merged(replace=True, by_month=True)
        return Ending(addition, addition.warnings(merged.rows), is_there=not merged.changed)
    except BadInput as refusal:
        return Ending(problems=refusal.problems)


@dataclass(frozen=True)
class View:
    """The part of a sheet that is shown, and the cells that are chosen."""

    sheet: int = 0
    top: int = 1
    left: int = 0
    at: str = ""
    to: str = ""
    """With `at`: a cell such as C5, a column such as C, or a row such as 5."""

    @classmethod
    def of(cls, asked: Asked) -> "View":
        return cls(
            asked.number("sheet") or 0,
            asked.number("top") or 1,
            asked.number("left") or 0,
            asked["at"].upper()[:12],
            asked["to"].upper()[:12],
        )

    @property
    def fields(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if value}


def _address(text: str) -> tuple[int, int | None] | None:
    letters = text.rstrip("0123456789")
    is_column = letters.isascii() and letters.isalpha() and len(letters) <= 3
    if not text or (letters and not is_column):
        return None
    return int(text[len(letters) :] or 0), column_position(letters) if letters else None


@dataclass
class SheetPage:
    site: Site
    opened: OpenImport
    view: View

    def __post_init__(self) -> None:
        self.outcome, self.language = self.opened.outcome, self.site.language
        self.applied, self.recipe = self.outcome.applied, self.outcome.recipe
        self.names = list(self.applied.cells.sheets)
        self.name = self.names[min(self.view.sheet, len(self.names) - 1)]
        self.cells = self.applied.cells.sheets[self.name].cells
        self.methods = self.opened.source.draft.context.methods.defined
        self.method_names = {
            name: self.language.say(own.label) for name, own in self.methods.items()
        }

    @cached_property
    def window(self) -> tuple[list[int], list[int]]:
        """The numbers of its rows, and the positions of its columns. It always has the chosen cell."""
        numbers, width = self.cells[ROW], self.cells.width - 1
        start, left = int(numbers.search_sorted(self.view.top)), self.view.left
        row, column = _address(self.view.to or self.view.at) or (0, None)
        if (
            row
            and not start <= (index := int(numbers.search_sorted(min(row, 2**31)))) < start + ROWS
        ):
            start = max(index - 5, 0)
        if (
            column is not None
            and not left <= column < left + COLUMNS
            and column not in self._held(numbers[min(start, len(numbers) - 1)])
        ):
            left = max(column - 3, 0)
        start, left = max(min(start, len(numbers) - 1), 0), max(min(left, width - 1), 0)
        return numbers.slice(start, ROWS).to_list(), list(range(left, min(left + COLUMNS, width)))

    def _held(self, row: int) -> list[int]:
        table = Row(self.name, row).table_in(self.recipe)
        return (
            sorted(c.position for c in table.having("label", "place", "period"))[:KEYS_HELD]
            if table
            else []
        )

    @cached_property
    def selection(self) -> Selection | None:
        if (at := _address(self.view.at)) is None:
            return None
        end = _address(self.view.to) or at
        # A whole column is of the table that is in view.
        end_row = end[0] if at[0] and end[0] else at[0] or self.window[0][0]
        segments = self.opened.source.draft.context.segments
        return Selection(
            self.outcome, Row(self.name, *at), Row(self.name, end_row, end[1]), segments
        )

    def gestures(self) -> dict[str, Gesture]:
        """All that the page offers, by name."""
        groups = panel.groups(self.selection) if self.selection else []
        return {
            own.name: own
            for own in (
                *self._settings(),
                *import_settings.other_settings(self.recipe, self.language),
                *(g for _, some in groups for g in some),
            )
        }

    def _settings(self) -> list[Gesture]:
        code = countries.find(self.recipe.country or "")
        return list(
            import_settings.main_settings(self.recipe, country_names(self.language.code), code)
        )

    def link(self, **changes: Any) -> str:
        return link(f"/import/{self.opened.id}", **replace(self.view, **changes).fields)

    def link_to(self, sheet: str, row: int | None, column: int | None) -> str:
        at = ("" if column is None else column_letter(column)) + str(row or "")
        return self.link(sheet=self.names.index(sheet), at=at, to="")

    def _sheet_of(self, spot: Spot) -> str:
        return next(
            name for name, sheet in self.applied.cells.sheets.items() if sheet.place == spot.place
        )

    def _options(self, question: Question, items: Sequence[str]) -> dict[str, str]:
        """A label's likely choices, by their values as JSON. Those of other recipes come first."""
        choices = []
        for name, recipe in self.opened.source.recipes.items():
            known = {
                fold(text): label
                for text, label in recipe.labels.items()
                if label.by != "vocabulary"
            }
            if own := known.get(fold(items[0])):
                value = (
                    {"method": own.method, "multiplier": own.multiplier}
                    if own.multiplier
                    else own.method
                )
                choices.append(
                    Choice(value or IGNORE, Message("as in the recipe {name}", name=name))
                )
        found: dict[str, str] = {}
        for choice in (*choices, *question.choices):
            value, meaning = (
                choice.value,
                told(self.language, choice.meaning) if choice.meaning else "",
            )
            method = value["method"] if isinstance(value, dict) else value
            if method != ANY_METHOD and (method == IGNORE or method in self.methods):
                text = self.method_names.get(method) or told(self.language, Message("Leave it out"))
                text += (
                    f" × {self.language.exact(float(value['multiplier'] or 1), 4)}"
                    if isinstance(value, dict)
                    else ""
                )
                found.setdefault(json.dumps(value), f"{text}: {meaning}" if meaning else text)
        return found

    def _grid(self, doubted: Mapping[tuple[int, int], int]) -> dict[str, Any]:
        rows, positions = self.window
        table = Row(self.name, rows[0]).table_in(self.recipe)
        header = [own.row for own in table.header if 0 < own.row < rows[0]] if table else []
        positions = [n for n in self._held(rows[0]) if n < positions[0]] + positions
        fates = sheet_view.fates_in(self.applied, self.name, [*header, *rows])
        texts = self.cells.filter(pl.col(ROW).is_in([*header, *rows])).select(
            ROW, *map(str, positions)
        )
        chosen = self.selection
        lines = [
            (
                row,
                [
                    (
                        column_letter(n) + str(row),
                        text or "",
                        fates.get((row, n)),
                        doubted.get((row, n)),
                        bool(
                            chosen
                            and (row in chosen.rows or not chosen.at.number)
                            and (n in chosen.positions or not chosen.positions)
                        ),
                    )
                    for n, text in zip(positions, own, strict=True)
                ],
                doubted.get((row, -1)),
            )
            for row, *own in texts.iter_rows()
        ]
        columns = {column.position: column for column in table.columns} if table else {}
        index, left = int(self.cells[ROW].search_sorted(rows[0])), self.window[1][0]
        moves = {
            "up": index
            and self.link(top=self.cells[ROW][max(index - ROWS, 0)], left=left, at="", to=""),
            "down": rows[-1] < self.cells[ROW][-1]
            and self.link(top=rows[-1] + 1, left=left, at="", to=""),
            "back": left and self.link(top=rows[0], left=max(left - COLUMNS, 0), at="", to=""),
            "on": positions[-1] < self.cells.width - 2
            and self.link(top=rows[0], left=positions[-1] + 1, at="", to=""),
        }
        return {
            "letters": [(column_letter(n), columns.get(n)) for n in positions],
            "lines": lines,
            "moves": moves,
            "span": (rows[0], rows[-1], self.cells[ROW][-1]),
            "by_column": sheet_view.by_column(self.applied, table)[:LABELS_SHOWN] if table else [],
        }

    def response(self, problems: Sequence[Problem] = ()) -> Response:
        outcome, applied, source = self.outcome, self.applied, self.opened.source
        self.view = replace(self.view, top=self.window[0][0], left=self.window[1][0])
        doubts, doubted = [], dict[tuple[int, int], int]()
        for number, doubt in enumerate(outcome.doubts[:DOUBTS_SHOWN], start=1):
            name, spot = self._sheet_of(doubt.spot), doubt.spot
            if name == self.name and spot.row:
                for position in spot.columns[:COLUMNS] or [-1]:
                    doubted.setdefault((spot.row, position), number)
            doubts.append(
                (doubt, spot.row and self.link_to(name, spot.row, next(iter(spot.columns), None)))
            )
        questions = [
            (question, items, self._options(question, items), self._link_of(question))
            for question, items in outcome.label_questions[:QUESTIONS_SHOWN]
        ]
        sums, labels = sheet_view.totals(applied), sheet_view.by_label(applied)
        ending, chosen = self.opened.ending(self.site.state()), self.selection
        return self.site.page(
            "sheet",
            422 if problems else 200,
            problems=problems,
            page=self,
            opened=self.opened,
            outcome=outcome,
            recipe=self.recipe,
            files=list(applied.cells.checksums),
            follows=source.recipe_name if source.draft.fit else None,
            view_of=sheet_view,
            main_settings=self._settings(),
            other_settings=list(import_settings.other_settings(self.recipe, self.language)),
            counts=count_fates(applied),
            sums=sums,
            years=sorted({year for _, year in sums}),
            year_names=replace(
                self.language.years,
                starts=self.recipe.year_starts,
                named_by=self.recipe.year_named_by,
            ),
            methods=[own for name, own in self.methods.items() if any(name == m for m, _ in sums)],
            months=sheet_view.months(applied),
            method_names=self.method_names,
            every_method={json.dumps(name): text for name, text in self.method_names.items()},
            known=stated_totals.known_totals(applied),
            doubts=doubts,
            questions=questions,
            labels=labels.head(LABELS_SHOWN).to_dicts(),
            more_labels=max(labels.height - LABELS_SHOWN, 0),
            why=sheet_view.explained(applied, chosen.spot, self.method_names) if chosen else [],
            groups=panel.groups(chosen) if chosen else [],
            ending=ending,
            remarks=list(
                dict.fromkeys(
                    [
                        *source.findings.warnings,
                        *source.findings.remarks,
                        *outcome.proposal.findings.warnings,
                    ]
                )
            ),
            **self._grid(doubted),
        )

    def _link_of(self, question: Question) -> str:
        spot = question.where
        assert isinstance(spot, Spot)
        return self.link_to(self._sheet_of(spot), spot.row, next(iter(spot.columns), None))
