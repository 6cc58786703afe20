"""Lays figures out for the arithmetic that finds totals, and turns what it finds into rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from engine.arrays import Array, Mask
from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.recipe import Rule, Where
from pipelines.intake import labels
from pipelines.messages.message import reason
from pipelines.tables.sheet import each

NO_PLACE = reason("a summary or a target, not a place")
A_SUBTOTAL = reason("a total of the rows above it")
OTHER_BREAKDOWN = reason("another breakdown of the same services")
IN_ITS_PLACE = reason('"{name}" was chosen in its place')
AGREE_WITHIN = 0.005
UNLIKELY = 100
"""A pattern is worth a question if chance would give it once in this many times."""


def families_of(figures: pl.DataFrame) -> pl.Series:
    """The kind of method that each label names, or else the method that it was given, or else the label."""
    named = each(figures["label"], lambda text: labels.meaning(text).family)
    return figures.select(pl.coalesce(named, "method", "label")).to_series()


def with_measure(rows: pl.DataFrame, measure: str, which: pl.Series | pl.Expr) -> pl.DataFrame:
    """Add words to what the guesses take some figures to count."""
    both = pl.concat_str("measure", pl.lit(measure), separator=", ", ignore_nulls=True)
    return rows.with_columns(measure=pl.when(which).then(both).otherwise("measure"))


def agree(one: Array, other: Array) -> Mask:
    return np.abs(one - other) <= AGREE_WITHIN * np.abs(one)


@dataclass(frozen=True)
class Overlap:
    """Some rows of a grid that give way to `others`, as a `rule` without its selectors says."""

    things: list[int]
    others: list[int]
    rule: Rule
    of: Where | None = None
    """The selector of the others, if they need not be listed."""


class Grid:
    """Open figures, summed to a row for each thing that is compared and a column for each cell."""

    def __init__(self, figures: pl.DataFrame, thing: Sequence[str], cell: Sequence[str]) -> None:
        self.things = figures.select(thing).unique(maintain_order=True)
        cells = figures.select(cell).unique(maintain_order=True)
        self._figures = figures
        keyed = (
            figures.select(*dict.fromkeys((*thing, *cell)))
            .join(
                self.things.with_row_index("_thing"),
                on=thing,
                nulls_equal=True,
                maintain_order="left",
            )
            .join(cells.with_row_index("_cell"), on=cell, nulls_equal=True, maintain_order="left")
        )
        self._thing, self._cell = (
            keyed[n].to_numpy().astype(np.int64) for n in ("_thing", "_cell")
        )
        numbers = figures["number"].fill_null(0).to_numpy()
        shape = self.things.height, cells.height
        self.counted: Array = (
            np.bincount(self._thing * shape[1] + self._cell, numbers, shape[0] * shape[1])
            .reshape(shape)
            .astype(float)
        )
        self._as_read, self.overlaps = self.counted.copy(), list[Overlap]()
        self._is_kept = np.bincount(self._thing, figures["is_kept"].to_numpy(), shape[0]) > 0

    def first_row(self, thing: int) -> dict:
        return self._figures.row(int((self._thing == thing).argmax()), named=True)

    def sum(self, things: list[int]) -> Array:
        return self.counted[things].sum(axis=0)

    def leave(
        self,
        things: list[int],
        others: list[int],
        why: str,
        name: str = "",
        *,
        answered: bool = False,
    ) -> None:
        """Leave things out of the cells in which the others have figures."""
        if things := [n for n in things if not self._is_kept[n]]:
            self.counted[things] = np.where(self.sum(others) != 0, 0, self.counted[things])
            rule = Rule(action="total", reason=why, name=name, by="answer" if answered else "guess")
            self.overlaps.append(Overlap(things, others, rule))

    def keep_excess(
        self, whole: int, parts: list[int], why: str, *, only_if_part_missing: bool = False
    ) -> None:
        """Count only what a total has beyond its parts."""
        if not self._is_kept[whole]:
            is_slip = self.counted[parts].all(axis=0) & only_if_part_missing
            excess = (self.counted[whole] - self.sum(parts)).clip(0)
            self.counted[whole] = np.where(is_slip, 0, excess)
            rule = Rule(
                action="excess", reason=why, only_if_part_missing=only_if_part_missing, by="guess"
            )
            self.overlaps.append(Overlap([whole], parts, rule))

    def restore(self, things: list[int]) -> None:
        """Take back what was decided about these things."""
        self.counted[things] = self._as_read[things]
        kept = (replace(o, things=[n for n in o.things if n not in things]) for o in self.overlaps)
        self.overlaps = [overlap for overlap in kept if overlap.things]

    def figures(
        self, proposal: Proposal, same: list[str], ways: Sequence[list[str]]
    ) -> pl.DataFrame:
        """The figures under a rule for each overlap. `same` names a cell's fields, and `ways` a thing's."""
        figures = self._figures
        for overlap in self.overlaps:
            own, others = (
                figures.filter(np.isin(self._thing, things), IS_OPEN)
                for things in (overlap.things, overlap.others)
            )
            if own.is_empty() or others.is_empty():
                continue
            of = overlap.of
            if of is None:
                of, *more = proposal.selectors(others, ways)
                if more or "row" in of:
                    texts = proposal.applied.rules.field(others, ways[-1][0])
                    of = {ways[-1][0]: texts.unique(maintain_order=True).to_list()}
            keys = overlap.rule.model_dump(exclude_defaults=True) | {
                "of": of,
                "same": same + overlap.rule.same,
            }
            figures = proposal.add(figures, *proposal.rules_for(own, keys["action"], ways, keys))
        return figures
