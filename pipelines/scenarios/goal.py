"""model = "goal": an Impact 2 goal."""

from typing import Annotated, Any, Literal

import polars as pl
from pydantic import AfterValidator, Field

from engine.case import EARLIEST_SERVICE, LATEST_SERVICE, Case
from engine.market_shares import MARKETS
from engine.planning import goals
from engine.planning.plan import Notice, Plan
from pipelines.messages.spelling import listed
from pipelines.scenarios import budget
from pipelines.scenarios.fields import (
    Amount,
    ByYear,
    Count,
    Country,
    Mix,
    Percent,
    ScenarioFile,
    number,
    summing_to_one,
)
from pipelines.scenarios.scene import Scene
from pipelines.workspace.settings import Lowered, Name, Positive
from pipelines.workspace.toml_files import Strict

PlanYear = Annotated[int, Field(gt=EARLIEST_SERVICE, le=LATEST_SERVICE)]
_UNITS = {
    "additional_users": "users",
    "cpr_points": "points",
    "cpr": "per cent",
    "market_share": "share",
    "share_points": "points",
}


class Profile(Strict):
    adopters: Percent
    continuers: Percent
    changers: Percent


def _shares(profile: Profile) -> Profile:
    return Profile(**summing_to_one(profile.model_dump()))


class GoalFile(ScenarioFile):
    organisation: Annotated[Name, Field(min_length=1, max_length=200)]
    country: Country
    first_year: PlanYear
    last_year: PlanYear
    goal: Annotated[
        Literal[
            "additional_users",
            "cpr_points",
            "cpr",
            "market_share",
            "share_points",
            "budget",
            "services",
        ],
        Lowered,
    ]
    target: Annotated[float, number(-1e15, 1e15)] | None = None
    services: dict[str, Amount] = Field(default_factory=dict)
    market: Annotated[str, Lowered] | None = None
    market_size: Count | None = None
    method_mix: ByYear[Mix] | None = None
    client_profile: ByYear[Annotated[Profile, AfterValidator(_shares)]] | None = None
    cost_per_cyp: Positive | None = None
    unit_costs: dict[str, Positive] = Field(default_factory=dict)


def _target(scene: Scene, given: GoalFile) -> float:
    is_listed = given.goal == "services"
    if (given.target is None) != is_listed or bool(given.services) != is_listed:
        key = "target" if (given.target is None) != is_listed else "services"
        raise scene.fault(
            key,
            f"{given.goal} {'needs this key. Add it' if key == ('target', 'services')[is_listed] else 'has no use for this key. Remove it'}.",
        )
    target = given.target or 0.0
    if given.goal == "market_share" and target == 1:
        raise scene.fault("target", "1 could be 1% or all of it. Write 0.01, or 100.")
    if given.goal == "market_share" and 1 < target <= 100:
        scene.notices.append(Notice("target_read_as", None, {"share": target / 100}))
        target /= 100
    if given.goal == "cpr" and 0 < target < 1:
        scene.notices.append(Notice("target_read_as", None, {"share": target}))
        target *= 100
    lowest, highest = {"market_share": (0, 1), "cpr": (0, 100)}.get(given.goal, (-100, 100))
    if given.goal not in ("additional_users", "budget") and not lowest <= target <= highest:
        raise scene.fault("target", f"for {given.goal} it runs from {lowest} to {highest}.")
    return target


def _goal(scene: Scene, given: GoalFile) -> goals.Goal:
    years, is_share = scene.span(given.first_year, given.last_year), "share" in given.goal
    if is_share and given.market not in MARKETS:
        raise scene.fault("market", f"a share needs one of {listed(MARKETS, 'or')}.")
    for key in ("market", "market_size"):
        if not is_share and getattr(given, key) is not None:
            raise scene.fault(key, f"it is for market_share, not for {given.goal}. Remove it.")
    for key in ("cost_per_cyp", "unit_costs"):
        if getattr(given, key) and given.goal != "budget":
            raise scene.fault(key, f"it is for a budget, not for {given.goal}. Remove it.")
    if given.cost_per_cyp and given.unit_costs:
        raise scene.fault("cost_per_cyp", "give either this or [unit_costs], not both.")
    for key in ("method_mix", "client_profile"):
        if late := [year for year in getattr(given, key) or {} if year > years[-1]]:
            raise scene.fault(f"{key}.{late[0]}", "this year is after last_year.")
    mixes = {
        year: scene.by_method(f"method_mix.{year}", mix)
        for year, mix in (given.method_mix or {}).items()
    }
    wanted = goals.CARE_MARKETS.get(given.market or "")
    for year, mix in mixes.items():
        for name, share in mix.items():
            method = scene.case.methods.get(name)
            if method is None or (
                method.kind is not wanted if wanted else not method.is_contraceptive
            ):
                raise scene.fault(f"method_mix.{year}.{name}", f"{name} cannot serve this goal.")
            scene.note("method_mix", share, "share", method=name, year=year)
    profiles = {year: own.model_dump() for year, own in (given.client_profile or {}).items()}
    for year, profile in profiles.items():
        for name, share in profile.items():
            scene.note(name, share, "share", year=year)
    target = _target(scene, given)
    if given.target is not None:
        scene.note("target", target, _UNITS.get(given.goal, scene.prices.unit), year=years[-1])
    if given.market_size:
        scene.note("market_size", given.market_size, "persons", year=years[-1])
    return goals.Goal(
        given.organisation,
        given.country,
        years[0],
        years[-1],
        given.goal,
        target,
        given.market,
        given.market_size,
        mixes,
        profiles,
    )


def run(scene: Scene, given: GoalFile) -> tuple[Plan, dict[str, Any]]:
    goal, case = _goal(scene, given), scene.case
    own = case.only(pl.DataFrame({"organisation": [goal.organisation], "country": [goal.country]}))
    try:
        if goal.kind == "budget":
            plan = budget.plan(scene, own, goal, given.cost_per_cyp, given.unit_costs)
        elif goal.kind == "services":
            plan = budget.of_services(scene, own, goal, given.services)
        else:
            plan = _of_users(scene, given, own, goal)
    except goals.Unplannable as lack:
        raise scene.fault(lack.key, str(lack)) from None
    idle = {"budget": ["client_profile"], "services": ["client_profile", "method_mix"]}.get(
        goal.kind, []
    )
    for key in (key for key in idle if getattr(given, key)):
        scene.ignores(key)
    for parameter in ("women", "pregnancy_rate", "abortion_share", "unsafe_share", "mmr")[
        bool(idle) :
    ]:
        scene.of_country(parameter, goal.years)
    return plan, {"goal": goal.kind, "market": goal.market}


def _of_users(scene: Scene, given: GoalFile, own: Case, goal: goals.Goal) -> Plan:
    case, served = scene.case, {*own.services["year"], *own.baselines["year"]}
    if goal.first_year - 1 not in served:
        code = "no_baseline_year" if any(y < goal.first_year for y in served) else "no_history"
        scene.notices.append(Notice(code, goal.first_year - 1))
    if replaced := sorted(year for year in served if year in goal.years):
        scene.notices.append(Notice("services_replaced", None, {"years": replaced}))
    plan = goals.plan(own, goal)
    if not given.method_mix:
        clients = plan.figures.filter(pl.col("method") != "all", indicator="clients")
        totals = clients.group_by("method").agg(pl.sum("value")).filter(pl.col("value") > 0)
        for method, count in totals.sort("method").iter_rows():
            source = f"The programme's services in {goal.first_year - 1}"
            scene.note("method_mix", count / sum(totals["value"]), "share", source, method=method)
    needs_profile = not (goal.market or own.baselines.height or case.options.whole_country)
    if given.client_profile and not needs_profile:
        scene.ignores("client_profile")
    if needs_profile and not given.client_profile:
        entered = case.profiles.filter(organisation=goal.organisation, country=goal.country).sort(
            "year"
        )
        earlier = entered.filter(pl.col("year") < goal.first_year)
        for row in (earlier.tail(1) if earlier.height else entered.head(1)).to_dicts():
            for name in Profile.model_fields:
                scene.note(name, row[name], "share", f"The programme's profile of {row['year']}")
    return plan
