"""Collects what the guesses decide as a recipe's rules, with the questions that they leave open."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl

from pipelines.importing.applying.apply import Applied, placed
from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.questions import Asking
from pipelines.importing.recipe import Rule, Where
from pipelines.messages.problems import BadInput, Findings, Problem

MOST_RULES = 40
"""For one decision. If its fields need more, it goes by its rows."""
Way = Sequence[str] | Rule
"""Fields by which a rule may choose some figures, or a whole rule to try."""


class Proposal(Asking):
    """The rules, questions and findings of the guesses. Only these rules can change a number."""

    def __init__(self, answers: Mapping[str, list[str]], where: str, *, patient: bool) -> None:
        super().__init__(answers, where, patient=patient)
        self.findings, self.rules, self.refusals = Findings(), list[Rule](), list[Problem]()
        self.of_tables: dict[int, dict[str, object]] = {}
        """Keys for the recipe's tables, by their numbers."""

    def follow(self, earlier: "Proposal") -> None:
        """Go on from the questions and findings of an earlier step."""
        self.open, self.used, self.refusals = (
            [*earlier.open],
            dict(earlier.used),
            [*earlier.refusals],
        )
        self.findings.remarks += earlier.findings.remarks
        self.findings.warnings += earlier.findings.warnings

    def bearing_on(self, answers: Mapping[str, list[str]]) -> dict[str, list[str] | None]:
        """Of these answers, the ones to questions that this proposal met."""
        return {
            key: answers.get(key) for key in sorted({*self.used, *(own.key for own in self.open)})
        }

    def start(self, applied: Applied) -> None:
        """Begin on figures that the recipe so far has given their keys."""
        self.applied, self._is_open = (
            applied,
            applied.figures["left_out"].is_null().to_numpy().copy(),
        )

    @contextmanager
    def tolerating(self, but: type[BadInput] | tuple[()] = ()) -> Iterator[None]:
        """Record a step's refusal and go on, if the proposal is patient. `but` is always raised."""
        try:
            yield
        except BadInput as refusal:
            if not self.patient or isinstance(refusal, but):
                raise
            self.refusals += refusal.problems

    def checkpoint(self) -> tuple[int, np.ndarray]:
        return len(self.rules), self._is_open.copy()

    def go_back(self, checkpoint: tuple[int, np.ndarray]) -> None:
        del self.rules[checkpoint[0] :]
        self._is_open = checkpoint[1].copy()

    def close(self, figures: pl.DataFrame) -> pl.DataFrame:
        """Note which of these figures no later rule needs to tell from others."""
        self._is_open[figures["order"].filter(figures["left_out"].is_not_null()).to_numpy()] = False
        return figures

    def reopen(self, figures: pl.DataFrame) -> None:
        self._is_open[figures["order"].to_numpy()] = figures["left_out"].is_null().to_numpy()

    def add(self, figures: pl.DataFrame, *rules: Rule) -> pl.DataFrame:
        """The figures after these rules, which join the recipe."""
        for rule in rules:
            figures = self.applied.rules.apply(figures, rule, len(self.rules))
            self.rules.append(rule)
        if any(rule.action == "set" for rule in rules):
            figures = placed(figures, self.applied.recipe, self.applied.faults)
        return self.close(figures)

    def leave_out(
        self,
        figures: pl.DataFrame,
        which: pl.Expr | pl.Series,
        reason: str,
        *ways: Way,
        name: str = "",
        answered: bool = False,
    ) -> pl.DataFrame:
        """Leave some figures out, by the first of the `ways` that chooses exactly them.

        `name` stands for {name} in the reason. `answered` says that the user decided it.
        """
        marked = figures.with_columns(_gone=(which & IS_OPEN & ~pl.col("is_kept")))
        is_gone = marked["_gone"].fill_null(False)
        if not is_gone.any():
            return figures
        keys = {"reason": reason, "name": name, "by": "answer" if answered else "guess"}
        for rule in (way.model_copy(update=keys) for way in ways if isinstance(way, Rule)):
            after = self.applied.rules.apply(figures, rule, 0)["left_out"].is_not_null()
            is_wrong = after != (is_gone | figures["left_out"].is_not_null())
            if not (is_wrong & (figures["number"] != 0)).any():
                return self.add(figures, rule)
        fields = [way for way in ways if not isinstance(way, Rule)]
        return self.add(
            figures, *self.rules_for(figures.filter(is_gone), "leave out", fields, keys)
        )

    def rules_for(
        self,
        some: pl.DataFrame,
        action: str,
        ways: Sequence[Sequence[str]],
        keys: Mapping[str, Any],
    ) -> list[Rule]:
        """Rules with this action and these keys, which together choose just these figures."""
        return [
            Rule.model_validate(
                {"action": action, "where": where, "this_file": "row" in where, **keys}
            )
            for where in self.selectors(some, ways)
        ]

    def selectors(self, some: pl.DataFrame, ways: Sequence[Sequence[str]]) -> list[Where]:
        """Choose these figures and no other open one: by a way's fields, or else by address."""
        every, rules = self.applied.figures, self.applied.rules
        is_other = self._is_open & ~every["is_kept"].to_numpy()
        is_other[some["order"].to_numpy()] = False
        others, own = every.filter(is_other), every[some["order"].unique().sort()]
        tables = ["table"] * (len(self.applied.recipe.tables) > 1)
        addresses = [
            [*tables, "row"],
            [*tables, "letter", "row"],
            [*tables, "letter", "label", "entry", "row"],
        ]
        in_tables = [[*tables, *way] for way in ways if tables and "table" not in way]
        for fields in (*ways, *in_tables, *addresses):
            ours, theirs = (
                pl.DataFrame([rules.field(rows, name) for name in dict.fromkeys(fields)])
                for rows in (own, others)
            )
            ours = ours.unique(maintain_order=True)
            if fields is addresses[-1] or theirs.join(ours, on=ours.columns, how="semi").is_empty():
                found = _products(ours)
                if len(found) <= MOST_RULES or "row" in fields:
                    return found
        raise AssertionError("every figure has an address")


def _products(rows: pl.DataFrame) -> list[Where]:
    """Few selectors that together choose these combinations of texts, and no others."""
    rows = rows.select(pl.concat_list(name) for name in rows.columns)
    for name in reversed(rows.columns):
        others = [other for other in rows.columns if other != name]
        merged = pl.col(name).explode()
        rows = (
            rows.group_by(others, maintain_order=True).agg(merged)
            if others
            else rows.select(merged.implode())
        ).select(rows.columns)
    return rows.to_dicts()
