from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

from engine.case import RULES
from engine.indicators import RESULTS
from engine.model import estimate
from pipelines.editions.rules import stated_ranges
from pipelines.workspace.settings import Settings
from tests.kit import frame, override

KEY = ["organisation", "country", "year"]
MIXED = [
    ("A", country, year, method, 1000 + 10 * year % 70)
    for country, years in (("KEN", (2018, 2020, 2021)), ("NPL", (2019, 2023)))
    for year in years
    for method in ("iud_10yr", "female_sterilisation", "male_condom", "abortion_surgical", "pac")
]
PILLS = [("A", "KEN", 2020, "pill", 1300)]


def ranged(parameter, low, high, binding=False):
    return (parameter, None, low, high, binding, "test")


def ends(tables, indicator, table="intervals", **keys):
    rows = tables[table].filter(indicator=indicator, timeframe="annual")
    for name, value in keys.items():
        rows = rows.filter(pl.col(name).eq_missing(value))
    return rows.select("lower", "median", "upper").row(0)


def with_our_ranges(case):
    return replace(case, ranges=stated_ranges(Settings()))


def test_ranges_of_no_width_give_the_estimate(case_of):
    ranges = [ranged(name, 1, 1) for name in ("mmr", "pregnancy_rate", "continuation")]
    tables = estimate(case_of(MIXED, ranges=ranges, draws=50))
    for timeframe, name in (("annual", "results"), ("lifespan", "lifespan_results")):
        exact = tables[name].unpivot(index=KEY, variable_name="indicator")
        both = tables["intervals"].filter(timeframe=timeframe).join(exact, on=[*KEY, "indicator"])
        assert both.height == tables[name].height * len(RESULTS)
        for end in ("lower", "median", "upper"):
            assert both[end].to_list() == both["value"].to_list()


def test_one_range_by_hand(case_of):
    # 100 users, each averting the pregnancy rate less a failure rate of 0.09.
    case = case_of(PILLS, ranges=[ranged("pregnancy_rate", 23 / 31, 38 / 31)], draws=1000)
    expected = [100 * (0.41 * end / 31 - 0.09) for end in (23, 31, 38)]
    assert ends(estimate(case), "pregnancies_averted") == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("parameter", "method", "value", "bounds"),
    [
        ("continuation", "iud_10yr", 0.8, (0.7, 0.9)),
        ("pregnancy_rate", None, 0.4, (0.3, 0.45)),
        ("wastage", "male_condom", 0.1, (0.0, 0.4)),
        ("female_survival", None, 0.98, (0.96, 0.99)),
        ("mmr", None, 300, (200, 500)),
        ("under5_mortality", None, 50, (30, 70)),
        ("cost_per_pac", None, 100, (10, 110)),
    ],
)
def test_the_ends_are_the_model_run_at_the_ends(case_of, parameter, method, value, bounds):
    rule = override(parameter, value, method=method) | {
        "lower": float(bounds[0]),
        "upper": float(bounds[1]),
    }
    found = estimate(case_of(MIXED, [rule], draws=2000))["intervals"]
    runs = [estimate(case_of(MIXED, [override(parameter, end, method=method)])) for end in bounds]
    for timeframe, name in (("annual", "results"), ("lifespan", "lifespan_results")):
        one, other = (run[name].unpivot(index=KEY, variable_name="indicator") for run in runs)
        both = (
            found.filter(timeframe=timeframe)
            .join(one, on=[*KEY, "indicator"])
            .join(other, on=[*KEY, "indicator"])
        )
        for end, pick in (("lower", pl.min_horizontal), ("upper", pl.max_horizontal)):
            expected = both.select(pick("value", "value_right")).to_series().to_list()
            assert both[end].to_list() == approx(expected, rel=2e-3)


def test_whos_80_per_cent_bounds_are_widened_unless_the_user_binds_a_range(case_of):
    published = override("mmr", 400, country="KEN", year=2020) | {
        "level": "country",
        "lower": 200.0,
        "upper": 800.0,
    }
    case = case_of([("A", "KEN", 2020, "pac", 1000)], ranges=[ranged("mmr", 0.9, 1.1)], draws=2000)
    rules = pl.concat([case.rules.filter(pl.col("parameter") != "mmr"), frame([published], RULES)])
    case = replace(case, rules=rules)
    low, middle, high = ends(estimate(case), "maternal_deaths_averted")
    assert [middle / low, high / middle] == approx([2 ** (1.95996 / 1.28155)] * 2, rel=2e-3)
    bound = replace(case, ranges=case.ranges.with_columns(binding=True))
    low, middle, high = ends(estimate(bound), "maternal_deaths_averted")
    assert [low / middle, high / middle] == approx([0.9, 1.1], rel=1e-3)


def test_a_total_shares_the_draws_that_its_parts_share(case_of):
    services = [("A", c, y, "pill", 1300) for c in ("KEN", "UGA", "TZA") for y in (2020, 2021)]

    def widths(parameter, indicator):
        tables = estimate(case_of(services, ranges=[ranged(parameter, 0.5, 2)], draws=500))
        parts = tables["intervals"].filter(indicator=indicator, timeframe="annual")
        low, _, high = ends(tables, indicator, "total_intervals", country=None, year=None)
        return (high - low) / (parts["upper"].sum() - parts["lower"].sum())

    assert widths("pregnancy_rate", "pregnancies_averted") == approx(1, rel=1e-4)
    assert widths("cost_per_pregnancy", "costs_saved") == approx(1, rel=1e-4)
    assert widths("mmr", "maternal_deaths_averted") < 0.8


def test_a_programmes_intervals_do_not_depend_on_the_others(case_of):
    alone = estimate(with_our_ranges(case_of(MIXED[:15], draws=100, last_year=2023)))["intervals"]
    others = [("B", "KEN", 1999, "pill", 5), ("B", "UGA", 2030, "iud_5yr", 7)]
    own = [override("wastage", 0.5, organisation="B")]
    together = estimate(with_our_ranges(case_of([*others, *MIXED], own, draws=100)))["intervals"]
    same = together.filter(organisation="A", country="KEN")
    assert same["upper"].to_list() == approx(alone["upper"].to_list(), rel=1e-4)


def test_sensitivity_is_one_parameter_at_its_ends(case_of):
    tables = estimate(with_our_ranges(case_of(PILLS, draws=20)))
    rows = tables["sensitivity"].filter(indicator="pregnancies_averted")
    found = {name: ends for name, *ends in rows.select("parameter", "low", "high").rows()}
    assert found == {
        "effectiveness": approx([100 * (0.41 - 0.09 * 1.5), 100 * (0.41 - 0.09 / 1.5)], rel=1e-5),
        # From the quartiles, at 0.67449 standard deviations, to the ends at 1.95996.
        "pregnancy_rate": approx(
            [100 * (0.41 * (n / 31) ** (1.95996 / 0.67449) - 0.09) for n in (23, 38)], rel=1e-4
        ),
    }


def test_an_unknown_result_has_an_unknown_interval(case_of):
    case = with_our_ranges(case_of(PILLS, draws=20))
    tables = estimate(replace(case, rules=case.rules.filter(pl.col("parameter") != "mmr")))
    assert ends(tables, "maternal_deaths_averted") == (None, None, None)
    assert None not in ends(tables, "pregnancies_averted")


def test_reality_checks_rates_on_the_same_users(case_of):
    services = [*PILLS, ("A", "KEN", 2020, "diaphragm", 10)]
    tables = estimate(case_of(services, [override("effectiveness", 0.8, method="diaphragm")]))
    diaphragms = tables["impacts"].filter(method="diaphragm", timeframe="annual")["users"].item()
    found = tables["reality_check_estimates"].filter(timeframe="annual")["pregnancies_averted"]
    assert found.item() == approx(100 * (0.85 - 0.08) + diaphragms * (0.85 - 0.2))
