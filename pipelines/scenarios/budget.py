"""goal = "budget": what a sum would buy, or what a cut would lose."""

from dataclasses import replace

import numpy as np
import polars as pl

from engine.case import Case
from engine.planning import budget, goals
from engine.planning.plan import Notice, Plan
from pipelines.intake.months import months_covered
from pipelines.messages.spelling import listed
from pipelines.scenarios.scene import Scene


def plan(
    scene: Scene,
    own: Case,
    goal: goals.Goal,
    cost_per_cyp: float | None,
    unit_costs: dict[str, float],
) -> Plan:
    """`own` is the programme's case. Its latest year before the plan gives what the file does not."""
    contraceptives = [name for name, method in own.methods.items() if method.is_contraceptive]
    rows = own.services.filter(
        pl.col("year") < goal.first_year,
        pl.col("quantity") > 0,
        pl.col("method").is_in(contraceptives),
    )
    served, whole = set(rows["year"]), set(rows["year"]) - _part_years(own.services)
    spent = own.spending.filter(
        pl.col("spending") > 0, organisation=goal.organisation, country=goal.country
    )
    spending = dict(spent.select("year", "spending_at_price_year").rows())
    if not goal.method_mix:
        if not served:
            raise scene.fault(
                "method_mix",
                f"the programme has no services before {goal.first_year} to take it from. Give it.",
            )
        clients, _ = budget.own_year(own, year := max(whole or served))
        mix = {name: count / sum(clients.values()) for name, count in clients.items()}
        goal = replace(goal, method_mix={goal.first_year: mix})
        for name, share in mix.items():
            scene.note(
                "method_mix",
                share,
                "share",
                f"The programme's services in {scene.prices.year_kind.name(year)}",
                method=name,
            )
    costed = max(spending.keys() & whole, default=None)
    if unit_costs:
        unit_costs = scene.by_method("unit_costs", unit_costs)
        used = {name for shares in goal.method_mix.values() for name in shares}
        if lacking := sorted(used - unit_costs.keys()):
            raise scene.fault(
                "unit_costs", f"give a cost for {listed(lacking)} too, or a method_mix without."
            )
        for name, cost in unit_costs.items():
            scene.note(
                "unit_cost", cost, scene.prices.unit, method=name
            ) if name in used else scene.ignores(f"unit_costs.{name}")
    elif cost_per_cyp is not None:
        scene.note("cost_per_cyp", cost_per_cyp, scene.prices.unit)
    elif costed is None:
        raise scene.fault(
            "cost_per_cyp",
            f"the programme has no whole year before {goal.first_year} with both services and spending, so it has no cost "
            "of its own. Add its spending to inputs/spending.csv, or give cost_per_cyp or [unit_costs].",
        )
    else:
        cost_per_cyp = spending[costed] / budget.own_year(own, costed)[1]
        scene.note(
            "cost_per_cyp",
            cost_per_cyp,
            scene.prices.unit,
            f"The programme's spending over its CYP in {scene.prices.year_kind.name(costed)}",
        )
    scene.notices.append(Notice("average_costs" if goal.target >= 0 else "average_savings"))
    if costed and -goal.target / len(goal.years) > spending[costed]:
        scene.notices.append(Notice("cut_exceeds", costed))
    return budget.plan(own, goal, budget.services_bought(own, goal, cost_per_cyp, unit_costs))


def of_services(scene: Scene, own: Case, goal: goals.Goal, services: dict[str, float]) -> Plan:
    """goal = "services": the same quantities in each year."""
    named = scene.by_method("services", services)
    for name, quantity in named.items():
        if name not in own.methods:
            raise scene.fault(f"services.{name}", "this method is not modelled. Remove it.")
        scene.note("services", quantity, own.methods[name].unit, method=name)
    return budget.plan(own, goal, {name: np.full(len(goal.years), n) for name, n in named.items()})


def _part_years(services: pl.DataFrame) -> set[int]:
    """A whole year's spending over part of its services would overstate the cost."""
    if "months" not in services.columns:
        return set()
    return set(months_covered(services, ["year"]).filter(pl.col("months") < 12)["year"])
