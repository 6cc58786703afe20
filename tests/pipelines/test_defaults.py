"""The defaults, as a demographer would audit them."""

from dataclasses import replace

import duckdb
import polars as pl
import pytest
from pytest import approx

from benchmarks import defaults as audit
from engine.case import SURVEYS
from engine.model import estimate
from pipelines.editions import mmr
from pipelines.editions.edition import load
from pipelines.editions.gaps import fill_gaps
from pipelines.editions.outliers import outliers
from pipelines.editions.rules import stated_ranges
from pipelines.editions.surveys import derive_surveys
from pipelines.editions.values import DEFAULTS
from pipelines.workspace.settings import Settings
from tests.kit import frame, needs_shared


@pytest.fixture(scope="module")
def full(refreshed):
    return load(refreshed.editions / "2026")


def default(edition, country, parameter, year=2023):
    rows = edition.defaults.filter(
        pl.col("year").fill_null(year) == year, country=country, parameter=parameter
    )
    return rows.collect().row(0, named=True)


def series(points):
    rows = pl.DataFrame(
        {"country": "AAA", "year": list(points), "value": [float(v) for v in points.values()]}
    )
    return rows.with_columns(lower=pl.col("value") * 0.8, upper=pl.col("value") * 1.25)


@pytest.mark.parametrize(
    ("points", "in_2033"),
    [
        ({2000: 900, 2013: 400, 2023: 300}, 225),
        ({2013: 400, 2023: 100}, 100 * 0.95**10),
        ({2013: 200, 2023: 300}, 300),
        ({2018: 400, 2023: 360}, 360 * 0.9**2),
        ({2023: 300}, 300),
    ],
    ids=["ten years' rate", "at most 5%", "a rise is held", "a short series", "one year"],
)
def test_the_mmr_falls_in_proportion(points, in_2033):
    assert mmr.in_proportion(series(points)).filter(year=2033)["value"].item() == approx(in_2033)


def test_its_bounds_widen_with_distance():
    rows = mmr.widened(mmr.in_proportion(series({2013: 400, 2023: 300}))).filter(
        pl.col("year") >= 2023
    )
    widths = rows["upper"] / rows["value"]
    assert widths[0] == approx(1.25)
    assert (widths.diff().drop_nulls() > 0).all()
    # Ten years on, the back-test's 95% factor of 2.1 is 1.63 at 80%, and joins WHO's 1.25.
    assert widths[10] == approx(1.71, abs=0.02)


def test_the_straight_line_is_a_setting_for_every_model(place):
    place.serve("A,UGA,2025,pill,1300")
    plan = 'model = "projection"\ncountry = "UGA"\nlast_year = 2045\n[prevalence]\n2015 = { pill = 5 }\n2020 = { pill = 6 }'

    def in_2045():
        used = place.scenario(plan).scene.used
        (value,) = (row[3] for row in used if (row[0], row[2]) == ("mmr", 2045))
        assert place.read().case.rules.filter(parameter="mmr", year=2045)["value"].item() == value
        return value

    kept = 1 - 0.0398
    assert in_2045() == approx(170 * kept**22)
    place.write("averted.toml", 'mmr_projection = "straight_line"')
    assert in_2045() == approx(170 - 22 * (170 / kept**5 - 170) / 5)


def test_the_starters_mmr_is_the_countrys_in_one_year_only(starter):
    rows = [default(starter, "KEN", "mmr", year) for year in (2015, 2021, 2023, 2025, 2035)]
    assert [row["level"] == "country" for row in rows] == [False, False, True, False, False]
    assert "trend of Eastern Africa" in rows[0]["source"]
    assert rows[4]["upper"] / rows[4]["value"] > rows[3]["upper"] / rows[3]["value"] > 1.56


def total_over_parts(case, indicator):
    tables = estimate(replace(case, ranges=stated_ranges(audit.CERTAIN)))
    parts = tables["intervals"].filter(indicator=indicator, timeframe="annual")
    whole = tables["total_intervals"].filter(
        pl.col("year").is_null(), indicator=indicator, timeframe="annual"
    )
    whole = whole.row(0, named=True)
    return (whole["upper"] - whole["lower"]) / (parts["upper"] - parts["lower"]).sum()


def test_the_years_of_the_starters_mmr_move_together(case_of):
    case = case_of([("A", "KEN", year, "pac", 1000) for year in (2022, 2023, 2024)], draws=1000)
    assert total_over_parts(case, "maternal_deaths_averted") > 0.95


def test_the_pregnancy_rates_range_is_interquartile_and_each_countrys_own(case_of):
    services = [("A", country, 2023, "iud_10yr", 1000) for country in ("KEN", "UGA", "TZA", "MWI")]
    ranges = stated_ranges(Settings()).filter(parameter="pregnancy_rate")
    tables = estimate(replace(case_of(services, draws=2000), ranges=ranges))
    wanted = {"indicator": "pregnancies_averted", "timeframe": "annual"}
    low, middle, high = (
        tables["intervals"].filter(**wanted).select("lower", "median", "upper").row(0)
    )
    # The quartiles are 0.6745 standard deviations out, and a 95% interval's ends 1.96.
    assert [low / middle, high / middle] == approx(
        [(n / 31) ** (1.96 / 0.6745) for n in (23, 38)], rel=2e-3
    )
    whole = (
        tables["total_intervals"].filter(pl.col("country").is_null(), **wanted).row(0, named=True)
    )
    assert (whole["upper"] - whole["lower"]) / (4 * (high - low)) == approx(0.5, abs=0.05)


def test_a_group_lends_only_if_its_data_cover_it():
    births = {"AAA": 10, "BBB": 80, "CCC": 10, "DDD": 500}
    population = frame(
        [
            {"country": c, "year": 2020, "parameter": p, "value": n}
            for c, n in births.items()
            for p in ("births", "women")
        ],
        DEFAULTS,
    )
    groups = pl.DataFrame(
        {"country": list(births), "sub-region": [*"xxxy"], "income group": "Low", "world": "world"}
    )

    def borrowed(known):
        rows = [
            {"country": c, "parameter": "stillbirth_rate", "value": v, "source": "s"}
            for c, v in known.items()
        ]
        return (
            fill_gaps(frame(rows, DEFAULTS), population, groups)
            .filter(country="CCC")
            .select("level", "value")
            .row(0)
        )

    assert borrowed({"BBB": 30.0, "DDD": 10.0}) == ("sub-region", 30)
    assert borrowed({"AAA": 61.0, "DDD": 10.0}) == ("income group", approx(11))


def abortion_rates(edition):
    rows = edition.defaults.filter(
        pl.col("year") >= 2000, pl.col("parameter").is_in(["women", "births"])
    )
    counts = rows.collect().pivot("parameter", index=["country", "year"], values="value")
    ratios = edition.defaults.filter(
        pl.col("level") != "country", parameter="abortion_ratio"
    ).collect()
    return (
        counts.join(ratios, on="country")
        .join(audit.POORER, on="country")
        .select(10 * pl.col("value") * pl.col("births") / pl.col("women"))
        .to_series()
    )


def test_no_borrowed_ratio_implies_an_impossible_rate_in_the_starter(starter):
    assert 79 < abortion_rates(starter).max() <= 80
    assert default(starter, "KEN", "abortion_ratio")["value"] == 24.5
    assert outliers(starter) == []


@pytest.mark.parametrize(
    ("parameter", "value", "named"),
    [
        ("abortion_ratio", 400, "Abortions per 1,000 women: KEN"),
        ("mmr", 14_000, "Maternal deaths per death of a woman aged 15-49: KEN"),
        ("abortion_share", 0.05, "Unplanned births per birth: KEN"),
        ("unsafe_mortality_ratio", 20, "stillbirth per maternal death: KEN"),
        ("total_fertility", 0.5, "total fertility rate: KEN"),
        ("infant_mortality", 900, "Infant deaths per death before five: KEN"),
    ],
)
def test_values_that_cannot_all_be_true_are_named(starter, parameter, value, named):
    rows = starter.defaults.filter(country="KEN")
    changed = pl.when(pl.col("parameter") == parameter).then(value).otherwise("value")
    assert any(
        named in line
        for line in outliers(replace(starter, defaults=rows.with_columns(value=changed)))
    )


def test_surveys_with_more_users_than_women_are_named(starter):
    surveys = [
        (None, "KEN", 2020, "married", 0.7, None, 0.1, 0.3, "s"),
        (None, "KEN", 2020, "all", 0.1, None, 0.0, None, "s"),
    ]
    edition = replace(
        starter,
        defaults=starter.defaults.filter(country="KEN"),
        surveys=frame(surveys, SURVEYS).lazy(),
    )
    assert [line.endswith("KEN 2020.") for line in outliers(edition)] == [True, True]


def test_a_programme_is_told_of_its_own_impossible_values(place):
    place.serve("A,KEN,2023,pill,1300")
    assert not place.warned("implausible")
    place.write("inputs/overrides.csv", "parameter,value\nabortion_ratio,120\nabortion_share,0.6")
    assert "Abortions per 1,000 women" in place.warned("implausible")[0]


def test_a_sample_of_married_women_is_no_survey_of_all_women():
    figures = {("YEM", "A"): 29.2, ("YEM", "M"): 29.2, ("KEN", "A"): 42.0, ("KEN", "M"): 56.9}
    rows = [
        (country, 2013, "DHS", f"FP_CUS{base}_W_MOD", value)
        for (country, base), value in figures.items()
    ]
    dhs = pl.DataFrame(rows, ["country", "year", "survey", "indicator", "value"], orient="row")
    assert derive_surveys({"dhs": dhs}).select("country", "women").rows() == [
        ("KEN", "all"),
        ("KEN", "married"),
        ("YEM", "married"),
    ]


def test_reports_define_unsafe_and_split_off_the_least_safe(place):
    place.serve("A,KEN,2023,pill,1300000")
    place.write("inputs/overrides.csv", "parameter,value\nleast_safe_share,0.6\nabortion_share,0.5")
    place.run()
    unsafe = 32_000 * 0.5 * 0.761
    assert place.sql(
        "SELECT least_safe_abortions_averted, less_safe_abortions_averted FROM abortion_safety"
    ) == [approx((0.6 * unsafe, 0.4 * unsafe))]
    text = place.page("a_KEN_brief_2023_en", "--kind", "brief")
    assert (
        "WHO's “less safe” and “least safe” ones together. About 7,310 of them are least safe"
        in text
    )


@pytest.mark.parametrize("setting", ["", 'mmr_projection = "straight_line"\n'])
def test_an_earlier_releases_edition_runs_unchanged_with_a_warning(stored, setting):
    deaths = "SELECT maternal_deaths_averted, costs_saved FROM results WHERE year = 2022"
    before = stored.sql(deaths)
    stored.write("averted.toml", setting + stored.settings.read_text(encoding="utf-8"))
    said = stored.run().err
    assert stored.sql(deaths) == [approx(before[0])]
    assert all(
        words in said
        for words in ("straight line", "cost per pregnancy", "Yemen", "averted refresh")
    )


@pytest.mark.slow
def test_the_first_run_on_a_corrected_starter_says_what_moved(place):
    place.serve("A,KEN,2023,pill,1300")
    assert "corrects the starter" not in place.run().err
    with duckdb.connect(place.warehouse) as connection:
        connection.execute("UPDATE run_info SET edition_checksum = 'earlier'")
        connection.execute(
            "UPDATE defaults SET value = 58.7 WHERE parameter = 'cost_per_pregnancy'"
        )
    place.serve("A,KEN,2023,pill,2600")
    assert f"since its last run: Health care costs saved {73.7 / 58.7 - 1:+.1%}." in place.run().err
    assert "corrects the starter" not in place.run().err
    assert "corrects the starter" not in place.run("--force").err


@needs_shared
def test_a_full_editions_corrected_values(full):
    costs = [
        default(full, country, "cost_per_pregnancy")["value"]
        for country in ("NPL", "KEN", "IND", "BGD")
    ]
    assert costs == approx([32.5, 82.1, 48.2, 49.1], abs=0.05)
    start, later, line = (
        default(full, "MOZ", name, year)
        for name, year in (("mmr", 2023), ("mmr", 2031), ("mmr_straight_line", 2031))
    )
    assert (later["value"], line["value"]) == (
        approx(start["value"] * 0.95**8),
        approx(1.8, abs=0.05),
    )
    assert abortion_rates(full).max() <= 80
    for country in ("YEM", "IRQ", "SYR"):
        assert default(full, country, "abortion_share")["value"] == approx(0.6392, abs=1e-4)
    assert full.surveys.filter(country="YEM", women="all").collect().is_empty()
    own = full.defaults.filter(parameter="unsafe_share", level="country").collect()
    assert sorted(own["country"]) == ["BGD", "ETH", "IND"]
    assert default(full, "IND", "least_safe_share")["level"] == "sub-region"
    assert all(
        "in proportion" in default(full, area, "mmr", 2030)["source"] for area in ("HKG", "142")
    )
    assert (
        default(full, "014", "mmr", 2040)["upper"] > 2 * default(full, "014", "mmr", 2040)["value"]
    )
    assert default(full, "ALB", "unsafe_mortality_ratio")["value"] == 0.3972


@needs_shared
def test_countries_that_repeat_one_unsafe_share_share_its_draws(full):
    case = audit._case(full, (2023,), audit.CERTAIN, draws=500)
    tables = estimate(
        replace(
            case,
            ranges=case.ranges.filter(parameter="unsafe_share"),
            rules=case.rules.with_columns(lower=None, upper=None).cast(case.rules.schema),
        )
    )
    wanted = {
        "organisation": "Western Africa",
        "indicator": "unsafe_abortions_averted",
        "timeframe": "annual",
        "year": 2023,
    }
    parts, whole = (tables[name].filter(**wanted) for name in ("intervals", "total_intervals"))
    assert whole["lower"].item() == approx(parts["lower"].sum(), rel=1e-4)


@needs_shared
def test_the_starters_intervals_hold_a_full_editions_results(starter, full):
    found = audit.held(starter, full)
    assert found.height == 12
    assert found["coverage"].min() >= 0.9


@pytest.mark.parametrize("area", ["XKX", "011", "202"])
def test_a_borrowed_or_regional_mmr_widens_too(starter, area):
    near, far = (default(starter, area, "mmr", year) for year in (2024, 2040))
    assert far["upper"] / far["lower"] > 1.4 * near["upper"] / near["lower"]
    assert "in proportion" in far["source"]


def test_a_regions_unsafe_abortions_are_its_countries(starter):
    rows = starter.defaults.filter(
        pl.col("year").fill_null(2020) == 2020,
        pl.col("parameter").is_in(["births", "abortion_ratio", "unsafe_share"]),
    )
    counts = rows.collect().pivot("parameter", index="country", values="value")
    unsafe = pl.col("births") * pl.col("abortion_ratio") * pl.col("unsafe_share")
    of_countries = (
        counts.filter(pl.col("country").str.contains("^[A-Z]")).select(unsafe.sum()).item()
    )
    assert counts.filter(country="001").select(unsafe).item() == approx(of_countries, rel=1e-6)
    assert "figure for" not in default(starter, "002", "unsafe_share")["source"]
    assert default(starter, "DEU", "cost_per_pregnancy")["level"] == "world"
