"""What another edition does to a workspace's results, and which parameters do it."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from engine import model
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


def effects(old: Case, new: Case) -> Effects:
    """Swap the parameters one after another, in both directions, and take the mean.

    Parameters multiply, so one's part depends on which came before it; the two orders share
    that evenly.
    """
    key = ["parameter", "organisation", "country", "year", "method", "age_group", "value"]
    differing = pl.concat(
        [
            a.rules.join(b.rules, on=key, how="anti", nulls_equal=True)
            for a, b in ((old, new), (new, old))
        ]
    )
    changed = sorted(set(differing["parameter"]) - {"female_population"})
    start = reached = headline_totals(old)
    parts = {name: np.zeros(len(HEADLINES)) for name in changed}
    with Progress("Parameters", 2 * len(changed)) as done:
        for order in (changed, changed[::-1]):
            reached = start
            for count, name in enumerate(order, start=1):
                swapped = pl.col("parameter").is_in(order[:count])
                rules = pl.concat([old.rules.filter(~swapped), new.rules.filter(swapped)])
                before, reached = reached, headline_totals(replace(old, rules=rules))
                parts[name] += (reached - before) / 2
                done.advance()
    return Effects(start, reached, parts)
