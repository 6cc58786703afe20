import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

from engine import outcomes
from engine.indicators import IMPACTS, RESULTS
from engine.methods import METHODS
from engine.model import estimate
from tests.kit import override


def services_of(organisations):
    row = st.tuples(
        st.sampled_from(organisations),
        st.sampled_from(["KEN", "BGD"]),
        st.integers(2005, 2030),
        st.sampled_from(list(METHODS)),
        st.integers(0, 10**6).map(float),
    )
    return st.lists(row, min_size=1, max_size=8)


SERVICES = services_of(["A", "B"])
COUNTRY = st.fixed_dictionaries(
    {
        "abortion_share": st.floats(0, 0.9),
        "unsafe_share": st.floats(0, 1),
        "abortion_ratio": st.floats(0, 60),
        "stillbirth_rate": st.floats(0, 50),
        "mmr": st.floats(10, 2000),
        "unsafe_mortality_ratio": st.floats(0, 1),
    }
)


def totals(tables, name="results"):
    return tables[name].select(RESULTS).sum().to_numpy()


@given(SERVICES, SERVICES, st.floats(0, 50))
def test_results_are_linear_in_services(case_of, some, others, factor):
    def of(services):
        return totals(estimate(case_of(services, first_year=2005, last_year=2035)))

    scaled = [(*key, quantity * factor) for *key, quantity in some]
    assert of(scaled + others) == approx(factor * of(some) + of(others), rel=1e-9, abs=1e-9)


@given(SERVICES)
def test_annual_and_lifespan_agree_over_a_long_period(case_of, services):
    tables = estimate(case_of(services, last_year=2070))
    assert totals(tables) == approx(totals(tables, "lifespan_results"), rel=1e-9)


@given(COUNTRY)
def test_outcomes_add_up_to_pregnancies(country):
    each = outcomes.per_pregnancy(lambda name: np.array(country.get(name, 1.0)))
    births, abortions = each["births_averted"], each["abortions_averted"]
    stillbirths = births * country["stillbirth_rate"] / (1000 - country["stillbirth_rate"])
    miscarriages = 0.2 * (births + stillbirths) + 0.07 * abortions
    assert births + stillbirths + abortions + miscarriages == approx(1)


@given(COUNTRY)
def test_the_risks_add_up_to_the_mmr_on_the_national_mix(country):
    abortions, rate = country["abortion_ratio"] / 100, country["stillbirth_rate"]
    pregnancies_per_birth = 1.07 * abortions + 1.2 * 1000 / (1000 - rate)
    national = country | {"abortion_share": abortions / pregnancies_per_birth}
    each = outcomes.per_pregnancy(lambda name: np.array(national.get(name, 1.0)))
    deaths_per_birth = each["maternal_deaths_averted"] / each["births_averted"]
    assert 100_000 * deaths_per_birth == approx(country["mmr"])


@given(SERVICES, services_of(["X", "Y"]), st.randoms())
def test_row_order_and_other_programmes_change_nothing(case_of, services, others, random):
    extras = {
        "profiles": [(name, "KEN", 2015, 0.3, 0.5, 0.2) for name in "AX"],
        "surveys": [(None, "KEN", 2014, "all", 0.4, 0.1, 0.03, 0.2, "test")],
    }
    alone = estimate(case_of(services, **extras))
    mixed = services + others
    random.shuffle(mixed)
    together = estimate(case_of(mixed, [override("mmr", 5, organisation="X")], **extras))
    for name, table in alone.items():
        own = together[name].filter(pl.col("organisation").is_in(["A", "B"]))
        assert_frame_equal(own, table, check_row_order=False, rel_tol=1e-9, abs_tol=1e-6)


@given(SERVICES, st.floats(0, 1), st.floats(0, 1))
def test_incremental_never_exceeds_total(case_of, services, adopters, part):
    continuers = (1 - adopters) * part
    organisation, country, *_ = services[0]
    profile = (organisation, country, 2015, adopters, continuers, 1 - adopters - continuers)
    impacts = estimate(case_of(services, profiles=[profile]))["impacts"]
    key = ["organisation", "country", "year", "method", "timeframe"]
    both = impacts.filter(scope="incremental").join(impacts.filter(scope="total"), on=key)
    assert both.height
    for name in ("users", "cyp", *IMPACTS):
        assert (both[name] <= both[f"{name}_right"] * (1 + 1e-12)).all()
