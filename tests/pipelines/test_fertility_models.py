import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from engine.planning import component_projection as component
from pipelines.scenarios.component import evaluation_of
from tests.kit import EXAMPLES, example

UN = example("un_results")
COUNTRY_A = (EXAMPLES / "scenarios" / "un_country_a.toml").read_bytes()
FAMPLAN = """
model = "famplan"
country = "MLI"
first_year = 2020
last_year = 2045
total_fertility = 6.1
married_share = 0.85
postpartum_insusceptibility = 11.7
childless_share = 0.022
unmet_need = 26
abortion_share = 0.3
stillbirth_rate = 40
mmr = 500
under5_mortality = 100
[prevalence]
2020 = { pill = 10, traditional = 1 }
"""


def test_the_un_chapters_tables(place):
    scenario = place.scenario(COUNTRY_A)
    rows = scenario.plan.figures.drop_nulls("age_group").sort("age_group")
    for indicator in ("users", "births_averted"):
        for method, published in UN[indicator].items():
            ours = rows.filter(indicator=indicator, method=method)["value"].to_list()
            assert ours == approx(published, abs=3)
            assert sum(ours) == approx(sum(published), rel=0.001, abs=1)
    for indicator, published in UN["totals"].items():
        assert scenario.plan.series(indicator) == approx([published], rel=0.001)

    given = evaluation_of(scenario.scene, scenario.scene.given)
    for months, published in UN["retention"].items():
        ours = component.retention(given.methods["iud"].continuation, float(months))
        assert 100 * ours == approx(published, abs=0.011)
    for method, published in UN["by_age_at_acceptance"].items():
        cohorts = component.cohorts(given, given.methods[method], 1971).values()
        assert sum(protected for protected, _ in cohorts) == approx(published, abs=2)


def test_the_chapters_ageing_weights():
    weights = {
        1970: [0.925, 0.075, 0],
        1969: [0.75, 0.25, 0],
        1966: [0.15, 0.85, 0],
        1965: [0, 0.95, 0.05],
    }
    for year, expected in weights.items():
        months = component.months_of_use(year, 1970, 9)
        assert component.aged(np.array([1.0, 0, 0]), months) == approx(expected)


@given(st.floats(0, 600), st.lists(st.floats(0, 1e6), min_size=1, max_size=7))
def test_ageing_loses_only_those_who_pass_the_last_group(months, users):
    roomy = np.array([*users, *[0] * 11])
    assert component.aged(roomy, months).sum() == approx(sum(users))
    assert component.aged(np.array(users), months) == approx(
        component.aged(roomy, months)[: len(users)]
    )


def test_the_decay_curve_at_another_reference_date(place):
    plan = place.scenario(
        """
        model = "component_projection"
        last_year = 2021
        months_into_year = 6
        age_groups = ["20-24", "25-29"]
        marital_fertility = 250
        [methods.iud]
        acceptors = { 2019 = [1000, 0], 2020 = [1000, 0] }
        decay = { a = 0.9, r = 0.3 }
        """
    ).plan
    users = 900 * math.exp(-0.3) + 450 * math.exp(-0.3 / 4)
    assert plan.series("users") == approx([users])
    assert plan.series("births_averted_low") == approx([users * 0.25])
    assert plan.series("births_averted_high") == approx([users * 0.3])


def test_famplan_in_its_base_year_by_hand(place):
    plan = place.scenario(FAMPLAN).plan
    failing = 0.10 * 0.069 + 0.01 * 0.22
    abortions = 0.85 * (failing + 0.26 * 0.31) * 0.3
    indices = 0.85 * 20 / 30.2 * (7.63 - 0.242) / 7.3 * (1 - 1.08 * (0.11 - failing))
    indices *= 6.1 / (6.1 + 0.4 * 1.11 * 35 * abortions)
    assert plan.series("total_fecundity")[0] == approx(6.1 / indices)
    assert plan.series("total_fertility")[0] == 6.1
    assert plan.series("total_fertility") == approx(6.1)
    assert plan.series("abortions") == approx(plan.series("women") * abortions)
    assert plan.series("births_averted") == approx(0, abs=1e-6)


def test_famplans_outcomes_add_up(place):
    series = place.scenario(FAMPLAN + "[goal]\ntotal = 40").plan.series
    pregnancies = series("pregnancies")
    assert sum(map(series, ("births", "abortions", "miscarriages", "stillbirths"))) == approx(
        pregnancies
    )
    assert series("intended_pregnancies") + series("unintended_pregnancies") == approx(pregnancies)
    assert series("pregnancies_from_failure") + series("pregnancies_from_unmet_need") == approx(
        series("unintended_pregnancies")
    )
    assert series("miscarriages") == approx(0.13 * pregnancies)
    assert series("stillbirths") == approx(0.04 * (series("births") + series("stillbirths")))
    assert series("maternal_deaths") == approx(series("births") * 0.005)
    assert series("child_deaths") == approx(series("births") * 0.1)
    indices = ("marriage", "insusceptibility", "sterility", "abortion", "contraception")
    product = np.prod([series(f"{name}_index") for name in indices], axis=0)
    assert series("total_fertility") == approx(product * series("total_fecundity"))


def test_fewer_births_mean_fewer_women_sixteen_years_on(place):
    steady = place.scenario(FAMPLAN, "steady").plan
    rising = place.scenario('against = "steady"' + FAMPLAN + "[goal]\ntotal = 40").plan
    fewer = steady.series("women") - rising.series("women")
    assert fewer[:16] == approx(0, abs=1e-6)
    assert (fewer[16:] > 100).all()
    assert rising.series("births_averted") == approx(
        steady.series("births") - rising.series("births")
    )


def test_famplan_on_the_editions_figures_stays_near_the_uns_population(place, starter):
    own = FAMPLAN.replace("total_fertility = 6.1", "").replace("2045", "2035")
    plan = place.scenario(own).plan
    un = starter.defaults.filter(country="MLI").collect()
    assert plan.series("births")[0] == approx(
        un.filter(parameter="births", year=2020)["value"].item()
    )
    assert plan.series("women")[-1] == approx(
        un.filter(parameter="women", year=2035)["value"].item(), rel=0.04
    )


@pytest.mark.parametrize(
    ("old", "new", "factor"),
    [
        ("married_share = 0.85", "married_share = { 2020 = 0.85, 2045 = 0.68 }", 0.8),
        ("insusceptibility = 11.7", "insusceptibility = { 2020 = 11.7, 2045 = 1.5 }", 30.2 / 20),
        ("childless_share = 0.022", "childless_share = { 2020 = 0.03, 2045 = 0.13 }", 6.2 / 7.3),
    ],
)
def test_each_determinant_moves_fertility(place, old, new, factor):
    text = FAMPLAN.replace(old, new).replace("abortion_share = 0.3", "abortion_share = 0")
    assert place.scenario(text).plan.series("total_fertility")[-1] == approx(6.1 * factor)
