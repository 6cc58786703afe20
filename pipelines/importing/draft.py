"""An import that is being worked out: its cells, what the user has settled, and the recipe so far."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from engine.methods import METHODS
from pipelines.editions import cited
from pipelines.importing import checks, double_counts, edits, stated_totals
from pipelines.importing.applying.apply import Applied, apply
from pipelines.importing.cells import Cells
from pipelines.importing.doubts import Choice, Doubt
from pipelines.importing.edits import Edit, changed
from pipelines.importing.fit import Fit
from pipelines.importing.proposing import decoys, label_questions
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.propose import Context, propose_rules, propose_tables
from pipelines.importing.proposing.tables import Found
from pipelines.importing.questions import LABELS, Question, Spot
from pipelines.importing.recipe import Recipe, Rule
from pipelines.intake import labels
from pipelines.messages.message import Message

OUTCOMES_KEPT = 3
Cell = tuple[str, int]
"""A sheet's name in the recipe, and a column's position."""


@dataclass(frozen=True)
class Step:
    """One thing that the user did. Taking it back gives the draft as it was."""

    edit: Edit | None = None
    answers: Mapping[str, list[str]] = field(default_factory=dict)
    """To the proposal's questions, by their keys."""
    headers: Mapping[str, Sequence[Sequence[int]]] = field(default_factory=dict)
    """For a sheet, the rows of each table's header. With none, they are guessed."""
    settles: Sequence[str] = ()
    """The keys of the doubts that it settles."""
    columns: Sequence[Cell] = ()
    """The columns that it is about, so that no question about them is still needed."""


@dataclass
class Outcome:
    """A draft's recipe as it is applied, with all that is still in doubt."""

    applied: Applied
    proposal: Proposal
    steps: Sequence[Step]
    fit: Fit | None
    is_provisional: bool = False
    """Whether the guesses and the slower checks have yet to see the latest steps."""

    @property
    def recipe(self) -> Recipe:
        return self.applied.recipe

    @cached_property
    def label_questions(self) -> list[tuple[Question, list[str]]]:
        """One for each family of labels that has no method, with its labels in full."""
        rows = self.applied.figures.filter(problem="label")
        asked = [own for own in self.proposal.open if own.table == LABELS and own.key != "*"]
        found, taken = [], set[str]()
        pairs = rows.group_by("label", "item", maintain_order=True).agg(pl.sum("number")).rows()
        for question in asked:
            own = [
                (item, n)
                for label, item, n in pairs
                if label in question.labels and item not in taken
            ]
            own = [pair for pair in own if pair[0] == question.key] or own
            if own:
                taken |= dict(own).keys()
                found.append((replace(question, amount=sum(n for _, n in own)), [*dict(own)]))
        rest = label_questions.of_each(rows.filter(~pl.col("item").is_in(list(taken))))
        found += [(question, [question.key]) for question in rest]
        return sorted(found, key=lambda pair: -abs(pair[0].amount or 0))

    @cached_property
    def doubts(self) -> list[Doubt]:
        """All but those about labels, the largest first."""
        applied, settled = self.applied, {key for step in self.steps for key in step.settles}
        found = [
            *self._questions(),
            *checks.unassigned_cells(applied),
            *checks.unassigned_figures(applied),
        ]
        found += [own for own in checks.unclear_periods(applied) if own.key not in settled]
        totals = list(stated_totals.doubts(applied))
        found += [doubt for doubt in totals if doubt.key.startswith("known ")]
        others = [
            *(self.fit.differences if self.fit else ()),
            *self._refusals(),
            *self._new_parts(),
        ]
        # The guesses have seen a first file. Only on a page does a doubt of its places stop it too.
        odd = decoys.doubts(applied) if self.fit else decoys.of_places(applied)
        slow = () if self.is_provisional else (*double_counts.doubts(applied), *odd)
        for doubt in (*totals, *slow):
            if doubt.key not in self.recipe.accepted and doubt not in found:
                is_held = self.fit is not None or doubt.key == double_counts.OVERLAP
                is_held |= self.proposal.patient and doubt.is_of_place
                others.append(doubt if is_held else replace(doubt, blocks=False))
        others += double_counts.missing_labels(applied) if self.fit else ()
        found += [doubt for doubt in others if doubt.key not in settled]
        distinct: dict[str, Doubt] = {}
        for doubt in found:
            first = distinct.setdefault(doubt.key, doubt)
            if first is not doubt:
                amount = (first.amount or 0) + (doubt.amount or 0)
                both = [
                    replace(one, edit=edits.in_turn(one.edit, other.edit))
                    if one.edit and other.edit
                    else one
                    for one, other in zip(first.choices, doubt.choices, strict=False)
                ]
                distinct[doubt.key] = replace(
                    first, amount=amount or None, choices=both or first.choices
                )
        # One that has no amount is about the whole table.
        return sorted(
            distinct.values(), key=lambda d: (not d.blocks, -abs(d.amount or d.blocks * 1e18))
        )

    @property
    def is_settled(self) -> bool:
        return not (self.label_questions or any(doubt.blocks for doubt in self.doubts))

    def _questions(self) -> Iterator[Doubt]:
        names = {sheet.place: name for name, sheet in self.applied.cells.sheets.items()}
        touched = {cell for step in self.steps for cell in step.columns}
        settled = {key for step in self.steps for key in step.settles}
        for question in {
            own.key: own for own in self.proposal.open if own.table != LABELS
        }.values():
            spot = question.where
            assert isinstance(spot, Spot)
            name = names[spot.place]
            is_moot = touched & {(name, position) for position in spot.columns}
            if not (is_moot or question.key in settled or name in self.recipe.sheets_left_out):
                choices = [Choice(own.value, own.meaning) for own in question.choices]
                yield Doubt(
                    question.key, spot, question.text, choices, question.amount, question=question
                )

    def _refusals(self) -> Iterator[Doubt]:
        """What stopped a guess. A missing period is told by the figures that lack it."""
        place = next(iter(self.applied.cells.sheets.values())).place
        has_changed = any(step.columns or step.headers for step in self.steps)
        for problem in self.proposal.refusals * (not has_changed):
            spot = problem.where if isinstance(problem.where, Spot) else Spot(place)
            yield Doubt(f"{problem.where}: {problem.what}", spot, problem.what, blocks=False)

    def _new_parts(self) -> Iterator[Doubt]:
        """A label that is new to a saved recipe may be one more part of a total that it lists."""
        saved = self.fit.recipe.labels if self.fit else self.recipe.labels
        rows = self.applied.counted.filter(~pl.col("item").is_in(list(saved))).unique(
            "item", maintain_order=True
        )
        rules = self.applied.rules
        for figure, family in zip(rows.to_dicts(), rules.field(rows, "family"), strict=True):
            for rule in (r for r in self.recipe.rules if r.action == "excess" and "label" in r.of):
                kin = self.applied.figures.filter(rules.chosen(self.applied.figures, rule.of))
                is_known = figure["item"] in (*rule.of["label"], *rule.where.get("label", []))
                if not is_known and family in rules.field(kin, "family"):
                    yield _as_part(figure, rule)


def _as_part(figure: dict, rule: Rule) -> Doubt:
    item, whole = figure["item"], ", ".join(rule.where.get("label", []))
    wider = changed(rule, of=rule.of | {"label": [*rule.of["label"], item]})

    def edit(recipe: Recipe) -> Recipe:
        return changed(recipe, rules=[wider if own == rule else own for own in recipe.rules])

    text = Message('does "{whole}" include the new label "{label}"?', whole=whole, label=item)
    choices = [
        Choice("yes", Message("it is one of its parts"), edit),
        Choice("no", Message("they count different services")),
    ]
    return Doubt(f"{item} as a part of {whole}", Spot.of(figure), text, choices)


@dataclass
class Draft:
    """With a `fit`, the saved recipe is followed and nothing is guessed."""

    cells: Cells
    start: Recipe
    """What the options, the mapping and the workspace say, before any table is found."""
    context: Context
    fit: Fit | None = None
    patient: bool = False
    """Whether it goes on past questions and refusals, as a page must."""
    steps: list[Step] = field(default_factory=list)
    _tables: tuple[object, Recipe, list[Found], Proposal] | None = None
    _guessed: Sequence[Outcome] = ()
    """The last few in full, so that a step back needs no new guesses."""

    def outcome(self, *, quick: bool = False) -> Outcome:
        """A `quick` one makes the latest edits on the last proposal, without guessing again."""
        steps = list(self.steps)
        if known := next((own for own in self._guessed if own.steps == steps), None):
            return known
        for last in self._guessed if quick else ():
            seen = last.steps
            new = steps[len(seen) :]
            if steps[: len(seen)] == seen and not any(step.answers or step.headers for step in new):
                recipe = _edited(last.recipe, new)
                return Outcome(
                    self._applied(recipe), last.proposal, steps, self.fit, is_provisional=True
                )
        recipe, found, proposal = self._with_tables(steps)
        proposed, recipe = recipe, _edited(recipe, steps)
        # A sheet that was left out and is now read again has its tables back.
        gone = [
            t
            for t in proposed.tables
            if t.sheet not in (*recipe.sheets_left_out, *(own.sheet for own in recipe.tables))
        ]
        recipe = changed(recipe, tables=[*recipe.tables, *gone])
        if not self.fit:
            context = self.context
            if recipe.measures != proposed.measures:
                context = replace(
                    context, mapping=changed(context.mapping, measures=recipe.measures)
                )
            recipe = propose_rules(self.cells, recipe, found, context, proposal)
            recipe = changed(recipe, answers=recipe.answers | proposal.used)
        outcome = Outcome(self._applied(recipe), proposal, steps, self.fit)
        self._guessed = [outcome, *self._guessed][:OUTCOMES_KEPT]
        return outcome

    def _applied(self, recipe: Recipe) -> Applied:
        return apply(with_factors(recipe), self.cells, self.context.segments)

    def _with_tables(self, steps: Sequence[Step]) -> tuple[Recipe, list[Found], Proposal]:
        """The tables are proposed again only for other headers, or other answers about them."""
        answers, headers = dict(self.context.mapping.answers), dict[str, Sequence[Sequence[int]]]()
        for step in steps:
            answers, headers = answers | dict(step.answers), headers | dict(step.headers)
        proposal = Proposal(answers, self.context.where, patient=self.patient)
        if self.fit and not headers:
            return self.fit.recipe, [], proposal
        if self._tables is None or self._tables[0] != (
            headers,
            self._tables[3].bearing_on(answers),
        ):
            first = Proposal(answers, self.context.where, patient=self.patient)
            start = self.start
            if self.fit:
                start = changed(self.fit.recipe, sheets_left_out=[*self.cells.sheets])
            recipe, found = propose_tables(self.cells, start, self.context, first, headers)
            if self.fit:
                saved = self.fit.recipe
                tables = [t for t in saved.tables if t.sheet not in headers] + recipe.tables
                left_out = [name for name in saved.sheets_left_out if name not in headers]
                recipe = changed(saved, tables=tables, reads=recipe.reads, sheets_left_out=left_out)
            self._tables = (headers, first.bearing_on(answers)), recipe, found, first
        _, recipe, found, first = self._tables
        proposal.follow(first)
        return recipe, found, proposal


def _edited(recipe: Recipe, steps: Sequence[Step]) -> Recipe:
    return edits.in_turn(*(step.edit for step in steps if step.edit))(recipe)


def with_factors(recipe: Recipe) -> Recipe:
    """A recipe of clients or visits that gives no factors gets Track20's."""
    if recipe.measures not in ("clients", "visits") or recipe.per_client is not None:
        return recipe
    usual = dict(cited.table("methods").select("method", "units_per_year").rows())
    factors = {
        name: round(float(usual[name]) * years, 2)
        for name, method in METHODS.items()
        if (years := label_questions.YEARS_PER_VISIT.get(labels.meaning(method.label).family or ""))
    }
    return changed(recipe, per_client=factors)
