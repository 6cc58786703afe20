"""What a sum would buy at an average cost, or what a cut would lose. Results are linear in services."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from engine import intervals
from engine.arrays import Array
from engine.case import BASELINES, SERVICES, Case
from engine.impacts import impacts
from engine.planning.goals import (
    Goal,
    Unplannable,
    lay_out,
    outcome_of,
    own_values,
    services_per_client,
    shares_by_year,
)
from engine.planning.plan import ALL, Plan, figures, table
from engine.programmes import Programmes
from engine.slices import clients


def _alone(case: Case) -> Case:
    """What the sum buys is counted apart from all that was provided before."""
    return replace(case, services=SERVICES.to_frame(), baselines=BASELINES.to_frame(), segments=())


def own_year(case: Case, year: int) -> tuple[dict[str, float], float]:
    """One programme's clients of each method in a year, and its CYP."""
    served = case.bare_services().filter(year=year)
    periods = served.select(
        "organisation", "country", mode=pl.lit("organisation"), first_year="year", last_year="year"
    ).unique()
    programmes = Programmes(replace(case, services=served), periods)
    parts = programmes.split(served, ["method"])
    counts = dict(zip(parts.table["method"], clients(parts)[:, -1].tolist(), strict=True))
    cyp = impacts(programmes, programmes.contraceptives).totals["lifespan"]["cyp"][0, -1]
    return {name: count for name, count in counts.items() if count > 0}, float(cyp)


def _idle(case: Case, goal: Goal, names: Iterable[str]) -> Programmes:
    options = replace(case.options, first_year=goal.first_year, last_year=goal.last_year)
    empty = replace(_alone(case), options=options)
    return lay_out(empty, goal, dict.fromkeys(names, np.zeros(len(goal.years))))


def units_per_client(case: Case, goal: Goal, names: Iterable[str]) -> dict[str, float]:
    """In the goal's last year."""
    idle = _idle(case, goal, names)
    return {
        p.method.name: float(services_per_client(idle, p.method.name)[-1]) for p in idle.provisions
    }


def services_bought(
    case: Case, goal: Goal, cost_per_cyp: float | None, unit_costs: Mapping[str, float] = {}
) -> dict[str, Array]:
    """The target is spread evenly over the years. It buys the mix at `unit_costs`, else at `cost_per_cyp`."""
    idle = _idle(case, goal, (name for shares in goal.method_mix.values() for name in shares))
    mix, planned = shares_by_year(idle, goal.method_mix, None), idle.in_period[0]
    each = {name: share * services_per_client(idle, name) for name, share in mix.items()}

    def price(name: str) -> Array | float:
        if cost_per_cyp is None:
            return unit_costs[name]
        return (
            cost_per_cyp
            * (1 - own_values(idle, "wastage", name))
            * own_values(idle, "cyp_factor", name)
        )

    per_client = np.sum([each[name] * price(name) for name in mix], axis=0)[planned]
    if not (per_client > 0).all():
        raise Unplannable(
            "method_mix",
            "this mix gives no protection or costs nothing, so no sum can be spent on it.",
        )
    return {name: goal.target / len(goal.years) / per_client * each[name][planned] for name in mix}


def plan(case: Case, goal: Goal, services: Mapping[str, Array]) -> Plan:
    """What these services achieve by themselves. They are all negative for a cut."""
    idle, sign = _idle(case, goal, services), -1 if goal.target < 0 else 1
    ahead = lay_out(
        replace(idle.case, services=SERVICES.to_frame()),
        goal,
        {name: sign * own for name, own in services.items()},
    )
    served = {
        p.method.name: p.services[0] / services_per_client(ahead, p.method.name)
        for p in ahead.provisions
    }
    outcome = outcome_of(ahead, served)
    if goal.kind == "budget":
        outcome[ALL]["goal"] = np.full(len(goal.years), abs(goal.target) / len(goal.years))
    rows = [
        row
        for method, values in outcome.items()
        for row in figures(
            goal.years, {name: sign * own + 0.0 for name, own in values.items()}, method
        )
    ]
    if not (draws := case.options.draws):
        return Plan(table(rows))
    found = intervals.tables(ahead, impacts(ahead, ahead.provisions).totals, draws)[
        "total_intervals"
    ]
    low, high = ("lower", "upper")[::sign]
    ends = {"lower": low, "median": "median", "upper": high}
    return Plan(
        table(rows),
        intervals=found.select(
            "timeframe", "indicator", **{n: pl.col(own) * sign + 0.0 for n, own in ends.items()}
        ),
    )
