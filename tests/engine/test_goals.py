from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from engine.case import PROFILES, SERVICES
from engine.model import estimate
from engine.planning.goals import Goal, Unplannable, plan
from tests.kit import column, frame, override

HISTORY = [
    ("A", "KEN", year, method, quantity)
    for year in (2023, 2024)
    for method, quantity in (
        ("implant_5yr", 900),
        ("pill", 26_000),
        ("abortion_surgical", 300),
        ("pac", 50),
    )
]
SURVEYS = [
    (None, "KEN", 2014, "all", 0.39, 0.12, 0.035, 0.175, "test"),
    (None, "KEN", 2022, "all", 0.42, 0.18, 0.046, 0.139, "test"),
]
KINDS = {
    "additional_users": ("additional_users", None, 200_000),
    "cpr_points": ("cpr_points", None, 2),
    **{
        market: ("market_share", market, 0.2)
        for market in (
            "modern",
            "lapm",
            "potential",
            "all_women",
            "married_women",
            "abortion",
            "pac",
        )
    },
    "share_points": ("share_points", "modern", 5),
    "whole cpr": ("cpr", None, 40),
    "whole users": ("additional_users", None, 900_000),
    "whole points": ("cpr_points", None, 9),
}
PROFILE = {"adopters": 0.3, "continuers": 0.5, "changers": 0.2}
weights = st.floats(0.2, 1)


def shares(names, values):
    return {name: value / sum(values) for name, value in zip(names, values, strict=False)}


def goal_of(kind, target, **others):
    return Goal("A", "KEN", 2025, 2028, kind, target, **others)


def run_forward(case, goal, found):
    """The plan's services entered as any others would be."""
    planned = found.figures.filter(pl.col("method") != "all", indicator="services")
    rows = [("A", "KEN", *row) for row in planned.select("year", "method", "value").rows()]
    profiles = [("A", "KEN", max(y, 2025), *p.values()) for y, p in goal.client_profile.items()]
    return estimate(
        replace(
            case,
            services=pl.concat([case.services, frame(rows, SERVICES)]),
            profiles=frame(profiles, PROFILES),
            options=replace(case.options, first_year=2024 if goal.market else 2025, last_year=2028),
        )
    )


@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=4)
@given(
    scale=st.floats(0.5, 1.5),
    mixes=st.lists(st.tuples(weights, weights, weights, weights), min_size=2, max_size=2),
    profiles=st.lists(st.tuples(weights, weights, weights), min_size=2, max_size=2),
    wastage=st.floats(0, 0.3),
    condoms=st.booleans(),
)
def test_every_goal_comes_back(case_of, name, scale, mixes, profiles, wastage, condoms):
    kind, market, target = KINDS[name]
    methods = {
        "abortion": ["abortion_surgical", "abortion_medical_product"] * 2,
        "pac": ["pac"] * 4,
    }.get(market, ["iud_10yr", "female_sterilisation", "injectable_3m", "male_condom"])
    distinct = list(dict.fromkeys(methods))
    goal = goal_of(
        kind,
        target * scale,
        market=market,
        method_mix={
            y: shares(distinct, m[: len(distinct)])
            for y, m in zip((2025, 2027), mixes, strict=True)
        },
        client_profile={y: shares(PROFILE, p) for y, p in zip((2025, 2026), profiles, strict=True)},
    )
    whole = name.startswith("whole")
    overrides = [override("wastage", wastage), override("pac_share", wastage)]
    case = case_of(
        HISTORY, overrides, surveys=SURVEYS, whole_country=whole, include_condoms=condoms
    )
    found = plan(case, goal)
    tables = run_forward(case, goal, found)
    if market:
        first, *_, last = column(tables["market_shares"], "share", market=market)
        reached = last if kind == "market_share" else 100 * (last - first)
    elif whole:
        values = "users" if kind == "additional_users" else "prevalence"
        first, *_, last = column(tables["prevalence"], values, method="all")
        reached = last if kind == "cpr" else last - first
    else:
        reached = column(tables["contributions"], kind.replace("cpr_", "cpr_increase_"))[-1]
    assert reached == approx(goal.target, rel=1e-6)
    assert found.series("achieved") == approx(found.series("goal"), rel=1e-6)
    assert min(found.figures.filter(indicator="services")["value"]) >= 0


def test_by_hand_with_too_few_continuers(case_of):
    # 2,000 pill users to keep and 250 to add: 2,250 counted are 80% of the clients.
    goal = goal_of("additional_users", 1000, client_profile={0: PROFILE})
    found = plan(case_of([("A", "KEN", 2024, "pill", 26_000)]), goal)
    assert found.series("services", "pill")[0] == approx(2250 / 0.8 * 13)


def test_by_hand_with_enough_continuers(case_of):
    # Continuers cover the 2,000, so the 2,000 to add are the adopters' 30%.
    goal = goal_of("additional_users", 8000, client_profile={0: PROFILE})
    found = plan(case_of([("A", "KEN", 2024, "pill", 26_000)]), goal)
    assert found.series("clients")[0] == approx(2000 / 0.3)


def test_mix_and_profile_default_to_the_baseline_years(case_of):
    case = case_of(HISTORY, profiles=[("A", "KEN", 2020, *PROFILE.values())])
    found = plan(case, goal_of("additional_users", 5000))
    assert found.series("clients", "pill") / found.series("clients") == approx(2000 / 2900)
    explicit = plan(
        case_of(HISTORY), goal_of("additional_users", 5000, client_profile={0: PROFILE})
    )
    assert found.series("services") == approx(explicit.series("services"))


def test_a_final_market_size_replaces_the_trend(case_of):
    goal = goal_of("market_share", 0.1, market="modern", market_size=9e6)
    found = plan(case_of(HISTORY, surveys=SURVEYS), goal)
    assert found.series("users")[-1] == approx(900_000)
    assert np.diff(found.series("market_size"), 2) == approx(0, abs=1e-6)


def test_a_baseline_prevalence_is_the_start_of_a_whole_areas_goal(case_of):
    case = case_of([], baselines=[("A", "KEN", 2024, "implant_5yr", "married", 0.2)])
    assert plan(case, goal_of("cpr", 28)).series("prevalence") == approx([22, 24, 26, 28])


def test_no_adopters_cannot_add_users(case_of):
    nobody_new = {0: {"adopters": 0, "continuers": 0.7, "changers": 0.3}}
    found = plan(case_of(HISTORY), goal_of("additional_users", 100, client_profile=nobody_new))
    assert [(notice.code, notice.year) for notice in found.notices] == [("goal_no_adopters", 2025)]
    assert set(found.figures["indicator"]) == {"goal"}
    held = plan(case_of(HISTORY), goal_of("additional_users", 0, client_profile=nobody_new))
    assert held.series("achieved") == approx(0, abs=1e-6)


def test_pills_cannot_win_the_lapm_market(case_of):
    goal = goal_of("market_share", 0.5, market="lapm", method_mix={0: {"pill": 1}})
    assert plan(case_of(HISTORY, surveys=SURVEYS), goal).notices[0].code == "goal_wrong_mix"


def test_a_goal_that_continuing_users_exceed_needs_no_services(case_of):
    case = case_of([("A", "KEN", 2024, "iud_10yr", 100_000)])
    found = plan(case, goal_of("market_share", 0.0, market="all_women"))
    assert found.notices[0].details == {"years": [2025, 2026, 2027, 2028]}
    assert found.series("services").tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(
    ("goal", "key"),
    [
        (goal_of("additional_users", 1), "client_profile"),
        (goal_of("market_share", 0.1, market="modern"), "market"),
        (goal_of("cpr", 50), "goal"),
        (replace(goal_of("market_share", 0.1, market="all_women"), first_year=2027), "method_mix"),
    ],
)
def test_what_a_goal_lacks_is_named(case_of, goal, key):
    with pytest.raises(Unplannable) as lack:
        plan(case_of(HISTORY), goal)
    assert lack.value.key == key
