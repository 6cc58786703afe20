import csv

import polars as pl
import pytest
from pytest import approx

from engine.planning import pace
from tests.kit import EXAMPLES, Place, needs_shared

START = 'model = "projection"\ncountry = "KEN"\nlast_year = 2025\n'
WOMEN = "women = { 2020 = 100000 }\ngrowth_rate = 0.0\n"
SURVEYS = (
    "[prevalence]\n2015 = { pill = 10, implant_5yr = 5 }\n2020 = { pill = 15, implant_5yr = 5 }\n"
)


def codes(scenario):
    return [notice.code for notice in scenario.notices]


def test_the_guides_worked_examples_to_the_unit(place):
    for name in ("guide_trend", "guide_goal"):
        place.write(
            f"inputs/scenarios/{name}.toml", (EXAMPLES / "scenarios" / f"{name}.toml").read_bytes()
        )
    place.run()
    found = {
        tuple(key): value
        for *key, value in place.sql(
            "SELECT scenario, method, indicator, year::TEXT, value FROM scenario_results"
        )
    }
    with (EXAMPLES / "guide_results.csv").open() as file:
        published = {tuple(key): int(value) for *key, value in list(csv.reader(file))[1:]}
    # The guide prints its population rounded, which can move a last digit.
    assert {key: found[key] for key in published} == approx(published, abs=1)


def test_a_trend_takes_the_best_slope_from_the_last_surveys_value(place):
    surveys = "[prevalence]\n2010 = { pill = 1, traditional = 9 }\n2015 = { pill = 8, traditional = 5 }\n2020 = { pill = 3, traditional = 1 }"
    plan = place.scenario(START + WOMEN + surveys).plan
    assert plan.series("prevalence", "pill") == approx([3, 3.2, 3.4, 3.6, 3.8, 4])
    assert plan.series("prevalence", "traditional") == approx([1, 0.2, 0, 0, 0, 0])


def test_the_guides_method_mix_calculators(place):
    today = "[prevalence]\n2020 = { pill = 11.9, injectable_3m = 7.4, male_condom = 0.7, sdm = 12.7, traditional = 0.5, iud_10yr = 1.25, female_sterilisation = 0.4, male_sterilisation = 0.2 }\n[goal]\ntotal = 45\n"
    held = place.scenario(START + WOMEN + today).plan
    assert [held.series("prevalence", m)[-1] for m in ("pill", "sdm")] == approx(
        [15.28, 16.31], abs=0.005
    )
    mix = "mix = { pill = 30, injectable_3m = 21, male_condom = 3, sdm = 30, implant_5yr = 4, iud_10yr = 6, female_sterilisation = 3, male_sterilisation = 3 }"
    wanted = place.scenario(START + WOMEN + today + mix).plan
    assert [
        wanted.series("prevalence", m)[-1] for m in ("pill", "implant_5yr", "traditional")
    ] == approx([13.5, 1.8, 0])
    assert wanted.series("lapm_prevalence")[-1] == approx(7.2)


def test_the_guides_growth_rate_calculator(place):
    women = "women = { 2020 = 100000 }\ngrowth_rate = 0.015\nmarried_share = 0.5\n"
    found = place.scenario(START + women + SURVEYS).plan.series("women")
    assert found.round().tolist() == [50_000, 50_750, 51_511, 52_284, 53_068, 53_864]


def test_un_population_by_age_marriage_and_local_share(place, starter):
    own = 'ages = "15-24"\nmarried_share = 0.645\nlocal_share = 0.11\n'
    young = starter.defaults.filter(
        pl.col("age_group").is_in(["15-19", "20-24"]),
        country="KEN",
        year=2020,
        parameter="female_population",
    )
    expected = young.collect()["value"].sum() * 0.645 * 0.11
    assert place.scenario(START + own + SURVEYS).plan.series("women")[0] == approx(expected)


def test_own_figures_and_methods(place):
    surveys = (
        "[prevalence]\n2015 = { gel = 2, implant_5yr = 5 }\n2020 = { gel = 2, implant_5yr = 5 }\n"
    )
    methods = '[methods]\ngel = { like = "pill", units_per_year = 50, unit_cost = 2, minutes_per_visit = 15 }\nimplant_5yr = { discontinuation = 0.24, removal_sites = 10, minutes_per_visit = 30 }'
    plan = place.scenario(START + WOMEN + surveys + methods).plan
    assert plan.series("cost", "gel") == approx(2000 * 50 * 2)
    assert plan.series("removals_per_site_per_month", "implant_5yr") == approx(
        5000 * 0.24 / 10 / 12
    )
    assert plan.series("staff_hours") == approx(2000 * 4 / 4 + 2 * 1200 / 2)


def test_a_method_without_defaults_is_unknown_not_zero(place):
    scenario = place.scenario(START + WOMEN + SURVEYS.replace("pill", "patch"))
    assert scenario.plan.figures.filter(indicator="cost", method="all")["value"].is_null().all()
    assert "figures_missing" in codes(scenario)


@pytest.mark.parametrize(
    ("goal", "expected"),
    [(27.5, []), (28, ["fast_gain"]), (71, ["fast_gain", "high_prevalence"])],
)
def test_the_reality_check(place, goal, expected):
    assert codes(place.scenario(f"{START}{WOMEN}{SURVEYS}[goal]\ntotal = {goal}")) == expected


def test_a_trend_past_everyone_is_called_impossible(place):
    steep = "[prevalence]\n2015 = { pill = 5, sdm = 5 }\n2020 = { pill = 40, sdm = 40 }"
    assert "impossible_prevalence" in codes(place.scenario(START + WOMEN + steep))


def test_the_survey_record():
    rows = [
        (None, f"C{n}", year, "all", 0.1 + (year - 2010) * n / 1000)
        for n in range(40)
        for year in (2010, 2015, 2016)
    ]
    surveys = pl.DataFrame(
        rows, ["organisation", "country", "year", "women", "modern"], orient="row"
    )
    found = pace.record(2.95, "C7", pace.gains_between_surveys(surveys))
    assert found == approx({"yearly_gain": 2.95, "share_achieving": 0.25, "country_best_gain": 0.7})


@needs_shared
def test_with_a_full_edition_a_country_is_enough(refreshed, starter, tmp_path):
    place = Place.create(tmp_path, starter)
    place.write("averted.toml", f"defaults = '{refreshed.editions / '2026'}'")
    plan = place.scenario('model = "projection"\ncountry = "Kenya"\nlast_year = 2030').plan
    # DHS, all women: implants were 7.1% in 2014 and 13.2% in 2022.
    assert plan.series("prevalence", "implant_5yr")[[0, -1]] == approx([13.2, 19.3])
    assert plan.figures["value"].null_count() == 0
    fertility = place.scenario(
        'model = "famplan"\ncountry = "Kenya"\nfirst_year = 2022\nlast_year = 2030\n[goal]\ntotal = 70'
    ).plan
    assert fertility.series("unmet_need")[0] == approx(13.9, abs=0.05)
    assert fertility.series("unmet_need")[-1] < 13
