import numpy as np
import polars as pl
from pytest import approx
from scipy.stats import genextreme

from engine.birth_spacing import child_deaths_per_cyp
from engine.model import assumptions_used, estimate, lay_out
from engine.parameters import BIRTH_INTERVAL_RISKS, CURVE, PARAMETERS
from tests.kit import column, override

PILLS = [
    (name, country, year, "pill", 1300)
    for name in "AB"
    for country in ("KEN", "UGA")
    for year in (2020, 2021)
]


def test_organisation_outranks_country_then_method_then_year(case_of):
    ladder = [
        override("units_per_year", 1, organisation="A"),
        override("units_per_year", 2, country="KEN"),
        override("units_per_year", 4, method="pill", year=2020),
        override("units_per_year", 5, method="pill"),
        override("units_per_year", 10, year=2021),
        override("units_per_year", 20, organisation="A", country="UGA", year=2021),
    ]
    results = estimate(case_of(PILLS, ladder))["results"].sort("organisation", "country", "year")
    assert (1300 / results["users"]).to_list() == approx([1, 1, 1, 20, 2, 2, 4, 5])


def test_a_general_override_outranks_a_countrys_default(case_of):
    case = case_of([("A", "IND", 2020, "female_sterilisation", 1)], [override("cyp_factor", 7)])
    assert estimate(case)["results"]["cyp"].item() == 7


def test_the_audit_trail_names_an_organisation_only_where_it_differs(case_of):
    used = assumptions_used(
        lay_out(case_of(PILLS, [override("mmr", 100, organisation="A", country="KEN", year=2021)]))
    )
    own = used.drop_nulls("organisation").sort("parameter")
    assert own.select("organisation", "country", "year", "parameter").rows() == [
        ("A", "KEN", 2021, "mmr"),
        ("A", "KEN", 2021, "unsafe_case_fatality"),
    ]
    assert own["value"].to_list() == approx([100, 100 * 0.6123])
    shared = used.filter(parameter="abortion_share", country="KEN")
    assert shared.select("year", "value", "level").rows() == [(None, 0.3514, "sub-region")]


def test_the_child_death_coefficient_follows_mortality_in_the_chosen_year(case_of):
    case = case_of(
        PILLS[:1], [override("under5_mortality", 80, year=2000)], child_mortality_year=2000
    )
    row = estimate(case)["results"].row(0, named=True)
    assert row["child_deaths_averted"] == approx(row["births_averted"] * 0.45 * 0.08)


def test_itemised_costs_replace_the_default_but_not_an_override(case_of):
    items = [
        override("cost_of_pregnancy_items", 10),
        override("cost_of_birth_items", 30),
        override("cost_of_unsafe_abortion_items", 50),
        override("abortion_share", 0.4),
        override("unsafe_share", 0.5),
        override("stillbirth_rate", 0),
        override("cost_per_pregnancy", 3, year=2021),
    ]
    results = estimate(case_of(PILLS[:2], items))["results"]
    each = 10 + 30 * (1 - 1.07 * 0.4) / 1.2 + 50 * 0.4 * 0.5
    assert column(results, "costs_saved") == approx([32 * each, 32 * 3])


def shifted_distribution(median, risks, risk_of_dying, births_per_woman, women=2e6):
    """Annex 10's five steps as printed, with a real shift of the distribution."""
    at_median = genextreme.median(-0.2044, scale=11.2951)
    limits = np.array([9, 18, 24, 30, 36, np.inf])
    shares = [
        np.diff(genextreme.cdf(limits - shift * (limits > 9), -0.2044, median - at_median, 11.2951))
        for shift in (0, 12 / women)
    ]
    rates = (
        np.array(risks) / risks[np.searchsorted(limits, median, side="right") - 1] * risk_of_dying
    )
    return (shares[0] - shares[1]) @ rates / shares[0].sum() * women * births_per_woman


def test_annex_10_agrees_with_shifting_the_distribution():
    risks = [2.1, 1.6, 1.25, 1.1, 1.0]
    for median in (22.0, 31.0, 44.0):
        ours = child_deaths_per_cyp(
            median_interval=np.array([median]),
            relative_risks=np.array([risks]),
            risk_of_dying=np.array([0.09]),
            births_per_woman=np.array([0.17]),
        )
        assert ours.item() == approx(shifted_distribution(median, risks, 0.09, 0.17), rel=1e-4)


def test_annex_10_takes_over_when_its_risks_are_given(case_of):
    risks = [2.0, 1.5, 1.2, 1.1, 1.0]
    given = [override(name, risk) for name, risk in zip(BIRTH_INTERVAL_RISKS, risks, strict=True)]
    given += [
        override("median_birth_interval", 33),
        override("under5_mortality", 90),
        override("general_fertility", 170),
    ]
    row = estimate(case_of(PILLS[:1], given))["results"].row(0, named=True)
    cyp_equivalents = row["pregnancies_averted"] / 0.41
    expected = cyp_equivalents * shifted_distribution(33, risks, 0.09, 0.17)
    assert row["child_deaths_averted"] == approx(expected, rel=1e-4)


def test_every_parameter_with_a_default_moves_some_result(case_of):
    methods = ("pill", "iud_10yr", "female_sterilisation", "abortion_surgical")
    services = [("A", "KEN", 2020, method, 1000) for method in methods]
    surveys = [
        (None, "KEN", year, "all", modern, 0.1, 0.02, 0.2, "test")
        for year, modern in ((2005, 0.2), (2010, 0.4))
    ]

    def outputs(overrides):
        tables = estimate(case_of(services, overrides, surveys=surveys))
        return np.concatenate(
            [t.select(pl.col(pl.Float64)).to_numpy().ravel() for t in tables.values()]
        )

    usual = outputs([])
    used = assumptions_used(lay_out(case_of(services)))
    # These three only stand in for others, or feed the planning models.
    indirect = ("total_fertility", "general_fertility", "infant_mortality")
    for name in (
        n for n, p in PARAMETERS.items() if not p.optional and n not in (*indirect, *CURVE)
    ):
        value = used.filter(parameter=name)["value"].min() * 0.9 or 0.1
        changed = outputs([override(name, value)])
        assert changed.shape != usual.shape or not np.allclose(changed, usual, equal_nan=True), name
