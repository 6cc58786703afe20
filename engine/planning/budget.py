"""What a sum would buy at an average cost, or what a cut would lose. Results are linear in services."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from engine import intervals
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
    """One programme's mix of clients in a year, and its CYP."""
    served = case.bare_services().filter(year=year)
    periods = served.select(
        "organisation", "country", mode=pl.lit("organisation"), first_year="year", last_year="year"
    ).unique()
    programmes = Programmes(replace(case, services=served), periods)
    parts = programmes.split(served, ["method"])
    counts = dict(zip(parts.table["method"], clients(parts)[:, -1].tolist(), strict=True))
    cyp = impacts(programmes, programmes.contraceptives).totals["lifespan"]["cyp"][0, -1]
    return {
        name: count / sum(counts.values()) for name, count in counts.items() if count > 0
    }, float(cyp)


def plan(
    case: Case, goal: Goal, cost_per_cyp: float | None, unit_costs: Mapping[str, float] = {}
) -> Plan:
    """The target is spread evenly over the years. It buys the mix at `unit_costs`, else at `cost_per_cyp`."""
    options = replace(case.options, first_year=goal.first_year, last_year=goal.last_year)
    empty = replace(_alone(case), options=options)
    names = dict.fromkeys(name for shares in goal.method_mix.values() for name in shares)
    idle = lay_out(empty, goal, dict.fromkeys(names, np.zeros(len(goal.years))))
    mix, planned = shares_by_year(idle, goal.method_mix, None), idle.in_period[0]
    each = {name: share * services_per_client(idle, name) for name, share in mix.items()}
    if cost_per_cyp is None:
        prices = {name: np.array(unit_costs[name]) for name in mix}
    else:
        delivered = {name: 1 - own_values(idle, "wastage", name) for name in mix}
        prices = {
            name: cost_per_cyp * delivered[name] * own_values(idle, "cyp_factor", name)
            for name in mix
        }
    per_client = np.sum([each[name] * prices[name] for name in mix], axis=0)
    if not (per_client[planned] > 0).all():
        raise Unplannable(
            "method_mix",
            "this mix gives no protection or costs nothing, so no sum can be spent on it.",
        )
    yearly, sign = abs(goal.target) / len(goal.years), np.sign(goal.target)
    served = np.where(planned, yearly / np.where(planned, per_client, 1), 0)
    ahead = lay_out(empty, goal, {name: (served * each[name])[planned] for name in mix})
    outcome = outcome_of(ahead, {name: served * share for name, share in mix.items()})
    spent = np.sum(
        [
            outcome[name]["services"] * np.broadcast_to(prices[name], planned.shape)[planned]
            for name in mix
        ],
        axis=0,
    )
    outcome[ALL] |= {"goal": np.full(len(goal.years), yearly), "achieved": spent}
    rows = [
        row
        for method, values in outcome.items()
        for row in figures(
            goal.years, {name: sign * own + 0.0 for name, own in values.items()}, method
        )
    ]
    if not options.draws:
        return Plan(table(rows))
    found = intervals.tables(ahead, impacts(ahead, ahead.provisions).totals, options.draws)[
        "total_intervals"
    ]
    low, high = ("lower", "upper") if sign >= 0 else ("upper", "lower")
    ends = {"lower": low, "median": "median", "upper": high}
    return Plan(
        table(rows),
        intervals=found.select(
            "timeframe", "indicator", **{n: pl.col(own) * sign + 0.0 for n, own in ends.items()}
        ),
    )
