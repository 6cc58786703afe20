import csv
from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

from benchmarks import workbook
from engine.indicators import RESULTS
from engine.methods import METHODS
from engine.model import assumptions_used, estimate, lay_out
from tests.kit import EXAMPLES, column, example, override

PAPER = example("impact2")
CONTRACEPTIVES = {n: (m.kind.value, m.duration) for n, m in METHODS.items() if m.is_contraceptive}
with (EXAMPLES / "published_runs_eva2021.csv").open() as file:
    PUBLISHED_RUNS = list(csv.DictReader(file))


def test_tables_1_and_4(case_of):
    curve = [
        override(f"continuation_{year}", share, method="implant_5yr")
        for year, share in enumerate(PAPER["table_1"]["continuation"], start=1)
    ]
    services = [("A", "KEN", 2010, "implant_5yr", PAPER["table_1"]["services"])]
    results = estimate(case_of(services, curve, last_year=2015))["results"]
    assert column(results, "users") == approx([*PAPER["table_1"]["users"], 0])
    expected = [*PAPER["table_4"]["pregnancies_averted"], 0]
    assert column(results, "pregnancies_averted") == approx(expected, abs=0.051)


@pytest.mark.parametrize(
    "run", PUBLISHED_RUNS, ids=lambda run: f"{run['country']} {run['scenario']}"
)
def test_published_runs(case_of, run):
    country = {"Bangladesh": "BGD", "Tanzania": "TZA"}[run["country"]]
    case = case_of([("A", country, 2018, "iud_10yr", int(run["ppiud_inserted"]))])
    ours = estimate(case)["lifespan_results"]["pregnancies_averted"].item()
    assert ours == approx(float(run["unintended_pregnancies_averted"]), rel=0.005)


@pytest.mark.parametrize("country", ["KEN", "IND", "SOM", "FRA"])
def test_every_method_agrees_with_the_workbook_in_plain_loops(case_of, country):
    years = range(2012, 2031)
    services = {
        method: {year: 100.0 * (n + 1) + 7 * (year % 5) for year in years if (year + n) % 4}
        for n, method in enumerate(CONTRACEPTIVES)
    }
    rows = [("A", country, y, m, q) for m, by_year in services.items() for y, q in by_year.items()]
    case = case_of(rows)
    expected = workbook.programme(
        services, CONTRACEPTIVES, workbook.look_up(case.rules.to_dicts()), years
    )
    impacts = estimate(case)["impacts"]
    assert impacts.height == len(CONTRACEPTIVES) * len(years) * 2
    for row in impacts.iter_rows(named=True):
        theirs = expected[row["method"]][row["timeframe"], row["year"]]
        assert {name: row[name] for name in RESULTS} == approx(theirs, rel=1e-9)


def test_wastage_comes_off_everything_but_services(case_of):
    paper = PAPER["wastage"]
    wasted = case_of(
        [("A", "KEN", 2010, "iud_10yr", paper["services"])], [override("wastage", paper["wastage"])]
    )
    fewer = case_of([("A", "KEN", 2010, "iud_10yr", paper["counted"])])
    ours, expected = (estimate(case)["impacts"] for case in (wasted, fewer))
    assert ours.select(RESULTS).to_numpy() == approx(expected.select(RESULTS).to_numpy())
    assert ours["services"].to_list() == [paper["services"]] * 2


def test_sterilisation_has_a_survival_step_each_year_and_ends_at_50(case_of):
    overrides = [override("median_age", 47), override("female_survival", 0.9)]
    case = case_of([("A", "KEN", 2020, "female_sterilisation", 1000)], overrides, last_year=2023)
    results = estimate(case)["results"]
    assert column(results, "users") == approx([900, 810, 729, 0])
    assert column(results, "pregnancies_averted")[0] == approx(900 * (0.41 * 0.1 - 0.005))


def test_lifespan_deaths_use_each_calendar_years_mmr(case_of):
    no_abortion = [
        override(name, 0) for name in ("abortion_share", "abortion_ratio", "stillbirth_rate")
    ]
    mmr = [override("mmr", 0), override("mmr", 1200, year=2021)]
    case = case_of([("A", "KEN", 2020, "implant_3yr", 1000)], no_abortion + mmr)
    second_year_users = 1000 * (0.890935133 + 0.890935133**2) / 2
    expected = second_year_users * 0.41 * 1.1 / 1.2 * 0.012
    tables = estimate(case)
    assert tables["lifespan_results"]["maternal_deaths_averted"].item() == approx(expected)
    assert tables["results"]["maternal_deaths_averted"].item() == 0


def test_history_counts_through_continuing_users_only(case_of):
    services = [
        ("A", "KEN", 2018, "iud_5yr", 1000),
        ("A", "KEN", 2018, "pill", 1300),
        ("A", "KEN", 2020, "pill", 130),
    ]
    tables = estimate(case_of(services, first_year=2020))
    carried = 1000 * (0.839788868**2 + 0.839788868**3) / 2
    assert column(tables["results"], "users") == approx([carried + 10])
    assert column(tables["results_without_history"], "users") == approx([10])
    assert column(tables["results"], "cyp") == approx([130 / 15])


def test_a_method_that_fails_more_than_no_method_averts_nothing(case_of):
    case = case_of([("A", "KEN", 2020, "pill", 130)], [override("effectiveness", 0.3)])
    assert estimate(case)["results"]["pregnancies_averted"].item() == 0


@pytest.mark.parametrize("year", [1970, 2060])
def test_the_first_and_last_years_of_service_are_complete(case_of, year):
    case = case_of([("A", "NER", year, "female_sterilisation", 10)], [override("median_age", 15)])
    assert estimate(case)["impacts"].null_count().sum_horizontal().item() == 0


def test_a_missing_assumption_gives_null_and_never_zero(case_of):
    case = case_of([("A", "KEN", 2020, "pill", 130), ("A", "KEN", 2020, "iud_10yr", 5)])
    case = replace(case, rules=case.rules.filter(pl.col("parameter") != "mmr"))
    (row,) = estimate(case)["results"].to_dicts()
    unknown = {name for name in RESULTS if row[name] is None}
    assert unknown == {"maternal_deaths_averted", "maternal_dalys_averted", "dalys_averted"}
    assert assumptions_used(lay_out(case)).filter(parameter="mmr")["value"].is_null().all()


@pytest.mark.parametrize(
    ("method", "country", "cyp"),
    [("female_sterilisation", "KEN", 10), ("male_sterilisation", "NPL", 13), ("ius_5yr", "KEN", 4.8),
     ("pill_progestin", "KEN", 1 / 12), ("male_condom", "KEN", 1 / 120), ("ius_3yr", "KEN", 2.3412)],
)  # fmt: skip
def test_cyp_factors(case_of, method, country, cyp):
    results = estimate(case_of([("A", country, 2020, method, 1)]))["results"]
    assert results["cyp"].item() == approx(cyp, rel=1e-4)


def test_guttmachers_ratio_counts_multi_year_methods_in_both_ways(case_of):
    services = [
        ("A", "KEN", 2020, "implant_5yr", 1000),
        ("A", "KEN", 2020, "abortion_surgical", 99),
    ]
    rows = estimate(case_of(services, last_year=2026))["cyp_estimates"]
    at_once = rows.filter(timeframe="lifespan", year=2020).row(0, named=True)
    pregnancies = 3800 * 0.288
    assert at_once["pregnancies_averted"] == approx(pregnancies)
    # Eastern Africa, in the memo's Table 1.
    assert at_once["births_averted"] == approx(pregnancies * 0.54)
    assert at_once["maternal_deaths_averted"] == approx(pregnancies * 403 / 100_000)
    spread = column(rows, "pregnancies_averted", timeframe="annual")
    assert sum(spread) == approx(pregnancies)
    assert spread[1] / spread[0] == approx(0.890935133)
