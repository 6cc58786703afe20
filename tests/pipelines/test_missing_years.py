"""A year with no rows is unknown, and a row of 0 is zero."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from engine import model
from engine.case import KEY
from engine.programmes import reporting_periods
from pipelines.quality.coverage import about_coverage
from pipelines.quality.doubles import about_doubles
from pipelines.quality.services import about_services
from tests.kit import column, needs_pango, pdf_text

PROFILES = "organisation,country,year,adopters,continuers,changers\n"


def injectables(*years, quantity=400_000):
    return [f"A,KEN,{year},injectable_3m,{quantity}" for year in years]


@pytest.fixture
def steady(place):
    place.write("inputs/client_profiles.csv", PROFILES + "A,KEN,2021,30,70,0")
    return place


def added(place):
    return column(place.estimate()["contributions"], "additional_users")


def test_continuers_without_a_past_have_no_contribution_until_the_advice_is_followed(steady):
    steady.serve(*injectables(2021, 2022, 2023))
    assert added(steady) == [None] * 3
    (warning,) = steady.warned("unknown_baseline")
    assert "nothing is entered for 2020" in warning
    assert "first_year = 2021" in warning
    steady.serve(*injectables(2020, 2021, 2022, 2023))
    assert added(steady) == [None] * 4
    steady.write("averted.toml", "first_year = 2021")
    assert added(steady) == approx([0, 0, 0])
    assert not steady.warned("unknown_baseline")


def test_a_row_of_zero_is_a_baseline_of_zero(steady):
    steady.serve(*injectables(2020, quantity=0), *injectables(2021, 2022))
    assert added(steady) == approx([0, 30_000, 60_000])


def test_a_programme_without_continuers_is_taken_to_be_new(place):
    place.write("inputs/client_profiles.csv", PROFILES + "A,KEN,2021,60,0,40")
    place.serve(*injectables(2021))
    assert added(place) == approx([60_000])
    assert "2020" in place.warned("taken_as_new")[0]


@pytest.mark.parametrize(
    ("years", "code", "named"),
    [((2020, 2021, 2023), "gap", "2022"), ((2020, 2021), "not_entered_yet", "2022–2023")],
)
def test_contribution_is_unknown_from_a_year_without_rows(steady, years, code, named):
    steady.write("averted.toml", "first_year = 2021\nlast_year = 2023")
    steady.serve(*injectables(*years))
    tables = steady.estimate()
    assert column(tables["contributions"], "additional_users") == [approx(0), None, None]
    assert column(tables["contributions"], "pregnancies_averted")[1:] == [None, None]
    assert column(tables["market_shares"], "share", market="all_women")[1] is None
    assert named in steady.warned(code)[0]
    assert "from 2022 on" in steady.warned("contribution_stops")[0]


def test_a_baseline_year_that_lacks_a_method_is_named(steady):
    steady.write("averted.toml", "first_year = 2021")
    steady.serve("A,KEN,2020,implant_5yr,900", "A,KEN,2021,implant_5yr,900", *injectables(2021))
    (warning,) = steady.warned("method_without_baseline")
    assert "Injectable, 3 months: nothing is entered for 2020" in warning


def test_a_method_that_stops_is_named(place):
    place.serve(*injectables(2021, 2022), "A,KEN,2021,pill,5000")
    assert "Combined pill: nothing is entered for 2022" in place.warned("method_ended")[0]


def test_abortion_cares_gain_needs_both_of_its_years(place):
    place.write("inputs/overrides.csv", "parameter,value\nunsafe_share,0.5\nbirths,1000000")
    place.serve(*(f"A,KEN,{year},abortion_surgical,1000" for year in (2020, 2021, 2023, 2024)))
    gains = column(place.estimate()["abortion_care"], "unsafe_abortions_averted")
    assert gains == [approx(500), approx(0), None, None, approx(0)]


def test_a_whole_area_has_no_prevalence_in_a_year_without_rows(place):
    place.write("inputs/overrides.csv", "organisation,parameter,value\nA,women,1000000")
    place.write("inputs/baseline.csv", "organisation,country,year,injectable_3m\nA,KEN,2019,10")
    place.serve(*injectables(2021, 2023))
    total = place.estimate()["prevalence"].filter(method="all")
    assert column(total, "prevalence") == [approx(10), None, approx(10)]
    assert column(total, "additional_users") == [None] * 3
    assert "2020 and 2022" in place.warned("gap")[0]


@pytest.mark.parametrize(
    ("earlier", "code"),
    [
        ([], "no_earlier_services"),
        (["A,KEN,2020,pill,500"], "no_earlier_services"),
        (["A,KEN,2020,implant_5yr,500"], "short_history"),
        (["A,KEN,2020,pill,0"], None),
        ([f"A,KEN,{year},implant_5yr,500" for year in range(2017, 2021)], None),
    ],
)
def test_long_acting_services_need_their_history(place, earlier, code):
    place.write("averted.toml", "first_year = 2021")
    place.serve(*earlier, "A,KEN,2021,implant_5yr,500")
    codes = set(place.estimate()["warnings"]["code"]) & {"no_earlier_services", "short_history"}
    assert codes == {code} - {None}


@needs_pango
def test_a_late_country_keeps_its_continuing_users_and_is_named(place):
    place.serve(
        "A,KEN,2025,implant_5yr,1000",
        "A,UGA,2024,implant_5yr,10000",
        "B,KEN,2024,pill,1300",
    )
    done = place.run()
    rate = 0.890935133
    users = 1000 * (1 + rate) / 2 + 10_000 * (rate + rate**2) / 2
    assert place.value(
        "SELECT users FROM organisation_results WHERE (organisation, year) = ('A', 2025)"
    ) == approx(users)
    assert place.sql("SELECT year, missing FROM total_results ORDER BY year") == [
        (2024, "A (KEN)"),
        (2025, "A (UGA); B (KEN)"),
    ]
    assert (
        place.value("SELECT missing FROM country_results WHERE (country, year) = ('KEN', 2025)")
        == "B (KEN)"
    )
    assert "A, UGA: No services are entered yet for 2025" in done.err
    assert "B, KEN: Totals across organisations lack this programme in 2025" in done.err
    assert "no services of A (UGA) and B (KEN) in 2025" in done.out
    assert place.do("explain", "A", "UGA", 2025, "users").code == 0
    place.page("a_all-countries_brief_2024-2025_en", "--kind", "brief", "--organisation", "A")
    text = pdf_text(place.root / "pages" / "a_all-countries_brief_2024-2025_en.pdf")
    assert "About 9,370 women were using" in text
    assert "Uganda. No services are entered yet for 2025" in text
    assert "understated in the early years" in text
    assert "1 / 1" in text


def test_a_report_says_why_its_contribution_is_empty(steady):
    steady.serve(*injectables(2021, 2022))
    steady.run()
    section = steady.page("a_KEN_2021-2022_en").partition("What it adds nationally")[2]
    assert "National contribution is left empty" in section.partition("Share of the market")[0]
    assert "Additional users" not in section


def test_spending_of_a_year_without_services_is_left_out(place):
    place.serve("A,KEN,2024,pill,15000", "A,UGA,2025,pill,15000")
    place.write("inputs/spending.csv", "organisation,country,2024,2025\nA,KEN,9000,9000")
    assert column(place.estimate()["value_for_money"], "year") == [2024]
    assert "2025" in place.warned("spending_without_services")[0]


YEARS = range(2018, 2024)


def outcome(case_of, services, profile, first_year):
    """Every figure by its keys, and the warnings about years."""
    case = case_of(services, profiles=[profile], first_year=first_year)
    programmes, periods = model.lay_out(case), reporting_periods(case)
    tables = model.result_tables(programmes)
    placed = case.services.with_row_index("row").with_columns(
        file=pl.lit("services.csv"),
        **{name: pl.lit(None, pl.String) for name in ("sheet", "outlier")},
        **{name: pl.lit(None, pl.Float64) for name in ("months", "repeats")},
    )
    warnings = pl.concat(
        [
            *about_coverage(programmes),
            *about_services(placed, periods),
            *about_doubles(case.services, periods, case.rules.clear()),
        ]
    )
    frames = {name: tables[name] for name in ("results", "contributions")}
    frames["organisations"] = (
        tables["results"].drop("country").group_by("organisation", "year").sum()
    )
    frames["all"] = frames["organisations"].drop("organisation").group_by("year").sum()
    figures = {
        (name, *(row.get(key) for key in KEY), indicator): row[indicator]
        for name, rows in frames.items()
        for row in rows.to_dicts()
        for indicator in ("users", "pregnancies_averted", "additional_users")
        if indicator in row
    }
    return figures, set(warnings.rows())


@settings(max_examples=12)
@given(
    st.sets(
        st.sampled_from(["pill", "implant_3yr", "iud_10yr", "female_sterilisation", "pac"]),
        min_size=1,
    ),
    st.sampled_from([("A", "UGA"), ("B", "KEN"), None]),
    st.sampled_from([0.0, 0.6]),
    st.sampled_from([None, 2019, 2021]),
    st.sampled_from([None, -3, -1, 1, 9]),
)
def test_dropping_or_shifting_a_year_never_changes_a_result_unannounced(
    case_of, methods, other, continuers, first_year, move
):
    def rows(programme, years):
        return [(*programme, y, m, 700.0 + 37 * n) for n, y in years for m in sorted(methods)]

    others = rows(other, enumerate(YEARS, 50)) if other else []
    profile = ("A", "KEN", 2018, 0.3, continuers, 0.7 - continuers)
    before, known = outcome(
        case_of, rows(("A", "KEN"), enumerate(YEARS)) + others, profile, first_year
    )
    for year in (YEARS[0], YEARS[2], YEARS[-1]):
        moved = [
            (n, y + (move or 0) * (y == year)) for n, y in enumerate(YEARS) if move or y != year
        ]
        after, warned = outcome(case_of, rows(("A", "KEN"), moved) + others, profile, first_year)
        changed = [key for key in before.keys() & after.keys() if after[key] != approx(before[key])]
        assert not changed or warned - known, (year, changed)


def test_advice_for_a_late_programme_spares_the_others_years(place):
    place.serve("A,KEN,2021,iud_10yr,500", "A,KEN,2022,iud_10yr,500", "A,UGA,2022,iud_10yr,500")
    kenya, uganda = place.warned("no_earlier_services")
    assert ("would cut" in kenya, "would cut other programmes' years from 2021" in uganda) == (
        False,
        True,
    )
