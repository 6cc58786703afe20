from dataclasses import replace

import polars as pl
from pytest import approx

from engine.model import estimate
from tests.kit import column, override

AREA = [
    override(name, value)
    for name, value in {
        "unsafe_share": 0.8,
        "unsafe_case_fatality": 500,
        "yll_per_abortion_death": 50,
        "abortion_yld_per_yll": 0.1,
        "cost_per_pac": 100,
        "births": 40_000,
        "abortion_ratio": 25,
    }.items()
]


def figures(case_of, method, *more):
    row = estimate(case_of([("A", "KEN", 2020, method, 1000)], [*AREA, *more]))["results"].row(
        0, named=True
    )
    return {name: value for name, value in row.items() if isinstance(value, float) and value}


def test_safe_abortion(case_of):
    assert figures(case_of, "abortion_surgical") == approx(
        {"unsafe_abortions_averted": 800, "maternal_deaths_averted": 4, "maternal_dalys_averted": 220,
         "dalys_averted": 220, "costs_saved": 800 * 100 * 0.42}
    )  # fmt: skip


def test_pac_averts_deaths_alone(case_of):
    expected = {"maternal_deaths_averted": 5, "maternal_dalys_averted": 275, "dalys_averted": 275}
    assert figures(case_of, "pac") == approx(expected)


def test_a_share_of_abortion_services_can_be_pac(case_of):
    found = figures(case_of, "abortion_unspecified", override("pac_share", 0.25))
    assert (found["unsafe_abortions_averted"], found["maternal_deaths_averted"]) == approx(
        (600, 3 + 1.25)
    )


def test_shares_by_type_add_up_to_the_market_share(case_of):
    services = [
        ("A", "KEN", 2020, m, n)
        for m, n in (("abortion_surgical", 400), ("abortion_medical_clinic", 800), ("pac", 100))
    ]
    tables = estimate(case_of(services, [*AREA, override("pac_share", 0.25)]))
    assert dict(tables["market_shares"].select("market", "share").rows()) == approx(
        {"abortion": 0.09, "pac": 0.04}
    )
    assert dict(tables["abortion_care"].select("method", "share").rows()) == approx(
        {"abortion_surgical": 0.03, "abortion_medical_clinic": 0.06, "pac": 0.04}
    )


def test_only_a_gain_in_share_counts_nationally(case_of):
    services = [
        ("A", "KEN", 2020 + n, "abortion_surgical", q) for n, q in enumerate((1000, 1500, 1500, 0))
    ]
    more_births = [override("births", 80_000, year=year) for year in (2022, 2023)]
    tables = estimate(
        case_of(services, AREA + more_births, profiles=[("A", "KEN", 2020, 0.1, 0.1, 0.8)])
    )
    expected = [0.8 * gain for gain in (1000, 500, -1500, -1500)]
    assert column(tables["abortion_care"], "unsafe_abortions_averted") == approx(expected)
    # Contraception's gain is counted from a baseline, and so is kept apart.
    assert column(tables["contributions"], "unsafe_abortions_averted") == [0] * 4
    total, incremental = (
        tables["impacts"].filter(scope=s).drop("scope") for s in ("total", "incremental")
    )
    assert total.equals(incremental)


def test_fertility_stands_in_for_unknown_births(case_of):
    given = [
        override("women", 311_000),
        override("total_fertility", 4),
        override("abortion_ratio", 25),
    ]
    case = case_of([("A", "KEN", 2020, "pac", 100)], given)
    case = replace(case, rules=case.rules.filter(pl.col("parameter") != "births"))
    assert estimate(case)["market_shares"]["denominator"].item() == approx(10_000)


def test_a_district_has_its_share_of_the_countrys_births(case_of):
    national = case_of([("A", "KEN", 2020, "pac", 100)])
    women = national.rules.filter(parameter="women", year=2020)["value"].item()
    district = case_of(
        [("A", "KEN", 2020, "pac", 100)], [override("women", women / 50, organisation="A")]
    )
    whole, part = (
        estimate(case)["market_shares"]["denominator"].item() for case in (national, district)
    )
    assert part == approx(whole / 50)
