"""What another edition does to a workspace's results, and which parameters do it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from engine import model
from engine.arrays import Array
from engine.case import Case
from engine.impacts import impacts
from engine.programmes import batches
from pipelines.messages.progress import Progress
from pipelines.workspace.settings import BATCH

HEADLINES = (
    "users",
    "pregnancies_averted",
    "unsafe_abortions_averted",
    "maternal_deaths_averted",
    "child_deaths_averted",
    "dalys_averted",
    "costs_saved",
)


@dataclass(frozen=True)
class Effects:
    """Each array has a figure per headline, summed over all programmes and years."""

    old: np.ndarray
    new: np.ndarray
    by_parameter: dict[str, np.ndarray]
    """Each parameter's part of the change. The parts add up to it."""


def headline_totals(case: Case) -> np.ndarray:
    totals = np.zeros(len(HEADLINES))
    for batch in batches(case, BATCH).partition_by("batch"):
        programmes = model.lay_out(case.only(batch))
        annual = impacts(programmes, programmes.provisions).totals["annual"]
        totals += [annual[name][programmes.in_period].sum() for name in HEADLINES]
    return totals


def apportioned(
    causes: Sequence[str], start: Array, end: Array, measure: Callable[[Sequence[str]], Array]
) -> dict[str, Array]:
    """Each cause's part of the move from `start` to `end`. `measure` gives the figures with some of them applied.

    Causes multiply, so one's part depends on which came before it. They are applied one after
    another in both directions, and each takes the mean. A step to an unknown figure moves nothing.
    """
    parts = {name: np.zeros_like(start) for name in causes}
    with Progress("Causes", 2 * len(causes)) as done:
        for order in (causes, causes[::-1]):
            reached = start
            for count, name in enumerate(order, start=1):
                found = end if count == len(order) else measure(order[:count])
                before, reached = (
                    reached,
                    np.where(np.isnan(found) & ~np.isnan(end), reached, found),
                )
                parts[name] += (reached - before) / 2
                done.advance()
    return parts


def changed_parameters(old: pl.DataFrame, new: pl.DataFrame) -> list[str]:
    """Those whose values differ between two sets of rules or defaults."""
    key = [
        "parameter",
        "organisation",
        "country",
        "area",
        "year",
        "method",
        "age_group",
        "value",
        "source_year",
    ]
    key = [name for name in key if name in old.columns and name in new.columns]
    differing = [
        a.join(b, on=key, how="anti", nulls_equal=True)["parameter"]
        for a, b in ((old, new), (new, old))
    ]
    return sorted(set(pl.concat(differing)) - {"female_population"})


def swapped(old: pl.DataFrame, new: pl.DataFrame, parameters: Iterable[str]) -> pl.DataFrame:
    is_new = pl.col("parameter").is_in(list(parameters))
    return pl.concat([old.filter(~is_new), new.filter(is_new)], how="diagonal")


def effects(old: Case, new: Case) -> Effects:
    def measure(names: Sequence[str]) -> Array:
        return headline_totals(replace(old, rules=swapped(old.rules, new.rules, names)))

    changed = changed_parameters(old.rules, new.rules)
    start, end = headline_totals(old), measure(changed)
    return Effects(start, end, apportioned(changed, start, end, measure))
