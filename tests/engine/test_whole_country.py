import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from engine.methods import METHODS
from engine.model import estimate, lay_out
from engine.whole_country import dummy_services, history_from_baselines
from tests.kit import column, example, override

CONTRACEPTIVES = [name for name, method in METHODS.items() if method.is_contraceptive]


def test_the_dummy_table(case_of):
    paper = example("impact2")["dummy_table"]
    cohort = lay_out(case_of([("A", "KEN", 2020, "iud_5yr", 1)])).cohorts["iud_5yr"].users[:, 0]
    assert np.round(cohort[0], 2).tolist() == paper["users_of_one_service"]
    services, users = dummy_services(cohort)
    assert (services.sum(), round(users.item(), 2)) == (
        paper["services"],
        paper["users_in_baseline_year"],
    )


def test_made_up_history_rises_in_equal_steps(case_of):
    baseline = [("A", "KEN", 2020, "iud_5yr", "all", 0.1)]
    history = history_from_baselines(
        case_of([], [override("women", 53 * 111.8)], baselines=baseline)
    )
    assert column(history, "year") == [2016, 2017, 2018, 2019, 2020]
    assert column(history, "quantity") == approx([53, 106, 159, 212, 265], rel=1e-3)


@given(
    st.dictionaries(st.sampled_from(CONTRACEPTIVES), st.floats(0, 0.1), min_size=1, max_size=6),
    st.integers(1995, 2040),
    st.sampled_from(["all", "married"]),
    st.sampled_from(["KEN", "IND", "014"]),
    st.floats(0, 0.5),
)
def test_baseline_prevalence_comes_back_exactly(case_of, baseline, year, women, area, wastage):
    rows = [("A", area, year, method, women, share) for method, share in baseline.items()]
    overrides = [override("wastage", wastage), override("median_age", 28.5, year=year - 2)]
    found = estimate(case_of([], overrides, baselines=rows))["prevalence"]
    expected = {method: 100 * share for method, share in baseline.items()}
    expected["all"] = sum(expected.values())
    assert dict(found.select("method", "prevalence").rows()) == approx(
        expected, rel=1e-12, abs=1e-12
    )


def test_additional_users_are_measured_from_the_year_before(case_of):
    case = case_of(
        [("A", "KEN", 2021, "pill", 1950), ("A", "KEN", 2022, "pill", 1560)],
        [override("women", 1000)],
        baselines=[("A", "KEN", 2020, "pill", "all", 0.1)],
        profiles=[("A", "KEN", 2021, 0.2, 0.3, 0.5)],
    )
    tables = estimate(case)
    total = tables["prevalence"].filter(method="all")
    assert column(total, "prevalence") == approx([10, 15, 12])
    assert column(total, "additional_users") == [None, approx(50), approx(-30)]
    assert column(total, "users_since_baseline") == approx([0, 50, 20])
    assert column(tables["results"], "year") == [2021, 2022]
    assert not {"contributions", "market_shares"} & set(tables)
    assert set(tables["impacts"]["scope"]) == {"total"}


def test_entered_history_serves_as_a_baseline(case_of):
    services = [("A", "KEN", 2019, "pill", 1300), ("A", "KEN", 2020, "pill", 2600)]
    found = estimate(case_of(services, whole_country=True, first_year=2020))["prevalence"]
    assert column(found, "additional_users", method="all") == [None, approx(100)]


def test_value_for_money_uses_lifespan_impacts(case_of):
    case = case_of(
        [("A", "KEN", 2020, "implant_3yr", 1000)],
        [override("continuation", 1), override("cost_per_pregnancy", 20)],
        spending=[("A", "KEN", 2020, 5000, 6000)],
    )
    row = estimate(case)["value_for_money"].row(0, named=True)
    pregnancies = 3000 * 0.41 * 1.1
    assert row["cost_per_cyp"] == approx(2)
    assert row["cost_per_pregnancy_averted"] == approx(5000 / pregnancies)
    assert row["savings_per_unit_spent"] == approx(20 * pregnancies / 6000)
