import pytest
from pytest import approx

from engine.model import estimate
from tests.kit import column, override

MILLION_WOMEN = [override("women", 1e6)]


def pill_users(*users, first=2019):
    return [("A", "KEN", first + n, "pill", 13 * count) for n, count in enumerate(users)]


def contribution(case_of, services, shares, overrides=MILLION_WOMEN, **options):
    case = case_of(
        services, overrides, profiles=[("A", "KEN", 2020, *shares)], first_year=2020, **options
    )
    return estimate(case)["contributions"]


@pytest.mark.parametrize(
    ("shares", "continuing", "maintaining", "adding"),
    [
        ((0.3, 0.6, 0.1), 1000, 0, 600),
        ((0.1, 0.3, 0.6), 600, 200, 0),
        ((0.5, 0.3, 0.2), 600, 400, 600),
    ],
    ids=["continuers suffice", "not even adopters suffice", "some adopters maintain"],
)
def test_the_three_situations(case_of, shares, continuing, maintaining, adding):
    row = contribution(case_of, pill_users(1000, 2000), shares).row(0, named=True)
    parts = ("continuing_users", "adopters_maintaining", "adopters_adding")
    assert [row[part] for part in parts] == approx([continuing, maintaining, adding])
    gain = continuing + maintaining + adding - 1000
    assert (row["baseline_users"], row["additional_users"]) == approx((1000, gain))
    assert row["cpr_increase_points"] == approx(gain / 1e4)
    assert row["pregnancies_averted"] == approx(gain * 0.32)


def test_standing_still_in_a_growing_population_is_negative(case_of):
    women = [override("women", 1e6, year=2019), override("women", 1.25e6, year=2020)]
    row = contribution(case_of, pill_users(1000, 1000), (0, 1, 0), women).row(0, named=True)
    assert row["additional_users"] == approx(0)
    assert row["cpr_increase_points"] == approx(0.08 - 0.1)
    assert row["pregnancies_averted"] == approx(-250 * 0.32)
    assert row["maternal_deaths_averted"] < 0


def test_only_the_counted_share_of_a_cohort_is_carried(case_of):
    halving = [*MILLION_WOMEN, override("continuation", 0.5)]
    services = [("A", "KEN", year, "implant_3yr", 800) for year in (2019, 2020, 2021)]
    rows = contribution(case_of, services, (0.25, 0.25, 0.5), halving)
    # A cohort has 600, 300 and 150 users. Half of 2020's count: 150 continuers and 150 adopters.
    assert column(rows, "carried_users") == approx([300, 150 + 150])
    assert column(rows, "users_in_cpr") == approx([600, 600])


def test_a_programme_that_stops_loses_its_baseline(case_of):
    rows = contribution(case_of, pill_users(1000, 0), (0.5, 0.5, 0))
    assert column(rows, "pregnancies_averted") == approx([-320])


def test_a_year_without_a_profile_takes_the_one_before_or_else_the_first(case_of):
    profiles = [("A", "KEN", 2020, 0.2, 0.3, 0.5), ("A", "KEN", 2022, 0.4, 0.5, 0.1)]
    services = [*pill_users(*[100] * 5), ("B", "KEN", 2020, "pill", 13)]
    tables = estimate(case_of(services, profiles=profiles))
    assert column(tables["impacts"], "users", scope="incremental", timeframe="annual") == approx(
        [50, 50, 50, 90, 90]
    )
    assert set(tables["contributions"]["organisation"]) == {"A"}


def test_condoms_and_married_women_are_options(case_of):
    services = [*pill_users(0, 1000), ("A", "KEN", 2020, "male_condom", 9800)]
    overrides = [*MILLION_WOMEN, override("married_share", 0.5)]

    def points(**options):
        return contribution(case_of, services, (1, 0, 0), overrides, **options)[
            "cpr_increase_points"
        ].item()

    assert (points(), points(include_condoms=False), points(married_only=True)) == approx(
        (0.11, 0.1, 0.22)
    )
