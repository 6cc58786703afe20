import polars as pl
import pytest
from pytest import approx

from engine.model import estimate
from pipelines.editions import checks
from pipelines.editions.series import projected_mmr
from pipelines.reference.countries import countries
from pipelines.reference.packaged import RAW_DATA
from tests.kit import SHARED, needs_shared


def default(edition, country, parameter, year=None):
    rows = edition.defaults.filter(country=country, parameter=parameter).collect()
    return (rows if year is None else rows.filter(year=year)).row(0, named=True)


def test_every_low_and_middle_income_country_has_every_result(case_of):
    poorer = countries().filter(pl.col("income_group") != "High")["country"]
    assert len(poorer) > 125
    assert "SOM" in poorer
    methods = ("female_sterilisation", "pill", "abortion_surgical")
    tables = estimate(
        case_of([("A", code, 2024, method, 100) for code in poorer for method in methods])
    )
    assert tables["impacts"].null_count().sum_horizontal().item() == 0
    assert tables["results"]["maternal_deaths_averted"].min() > 0


def test_published_values_come_through(starter):
    assert default(starter, "KEN", "women", 2020)["value"] == approx(13_330_383, rel=1e-6)
    assert default(starter, "KEN", "births", 2020)["value"] == approx(1_450_722, rel=1e-4)
    assert default(starter, "NGA", "mmr", 2023)["value"] == 993
    assert default(starter, "KEN", "mmr", 2010)["value"] == approx(379 / (1 - 0.0398) ** 13)
    assert default(starter, "KEN", "mmr", 1980)["value"] == approx(379 / (1 - 0.0398) ** 23)


@pytest.mark.parametrize(
    ("country", "parameter", "level"),
    [("KEN", "women", "country"), ("XKX", "mmr", "sub-region"), ("SOM", "female_survival", "sub-region"),
     ("EGY", "cost_per_pregnancy", "sub-region"), ("KEN", "cost_per_pac", "world"), ("014", "mmr", "region")],
)  # fmt: skip
def test_each_value_records_how_far_it_fell_back(starter, country, parameter, level):
    assert default(starter, country, parameter)["level"] == level


def test_a_region_sums_counts_and_weights_rates_by_births(starter):
    members = ["BWA", "LSO", "NAM", "SWZ", "ZAF"]
    births, mmr = (
        [default(starter, c, name, 2023)["value"] for c in members] for name in ("births", "mmr")
    )
    deaths = sum(b * m for b, m in zip(births, mmr, strict=True))
    assert default(starter, "018", "births", 2023)["value"] == approx(sum(births))
    assert default(starter, "018", "mmr", 2023)["value"] == approx(deaths / sum(births))


@pytest.mark.parametrize(
    ("in_2010", "in_2015", "expected"),
    [
        (300, 250, {1990: 300, 2012: 280, 2020: 200}),
        (800, 500, {2020: 400}),
        (200, 260, {2030: 260}),
        (100, 50, {2019: 10, 2020: 10, 2050: 10}),
    ],
    ids=["straight lines", "a fall is capped at 20", "a rise is held", "held above zero"],
)
def test_mmr_series_follows_section_3_3_4a(in_2010, in_2015, expected):
    points = pl.DataFrame(
        {"country": "AAA", "year": [2010, 2015], "value": [float(in_2010), in_2015]}
    )
    series = projected_mmr(
        points.with_columns(lower=pl.col("value") / 2, upper=pl.col("value") * 2)
    )
    assert {year: series.filter(year=year)["value"].item() for year in expected} == approx(expected)
    assert (series["upper"] / series["value"]).to_list() == approx([2] * series.height)


def test_the_checks_pass_the_starter_and_catch_faults(starter):
    sound, parameter = starter.defaults, pl.col("parameter")
    every = (checks.out_of_range, checks.faulty_keys, checks.poor_coverage)
    assert [check(sound) for check in every] == [[], [], []]
    in_per_cent = (
        pl.when(parameter == "married_share").then(pl.col("value") * 100).otherwise("value")
    )
    assert (
        "married_share is out of range"
        in checks.out_of_range(sound.with_columns(value=in_per_cent))[0]
    )
    assert "given twice" in checks.faulty_keys(pl.concat([sound, sound.head(1)]))[0]
    without = sound.remove(parameter="mmr", country="MLI", year=2031)
    assert checks.poor_coverage(without) == ["mmr is missing, or lacks years, for MLI."]


def test_the_starters_inputs_are_under_2_mb():
    assert sum(file.stat().st_size for file in (RAW_DATA / "starter").iterdir()) < 2_000_000


@needs_shared
def test_women_stay_near_the_uns_yearly_figures(starter):
    un = (
        pl.read_csv(
            SHARED / "sources/un/WPP2024_PopulationByAge5GroupSex_Medium.csv.gz",
            infer_schema_length=None,
        )
        .filter(pl.col("AgeGrpStart").is_between(15, 45), pl.col("Time").is_between(2005, 2030))
        .group_by(country="ISO3_code", year=pl.col("Time").cast(pl.Int32))
        .agg(un=1000 * pl.col("PopFemale").sum())
    )
    poorer = countries().filter(pl.col("income_group") != "High")
    ours = (
        starter.defaults.filter(parameter="women").collect().join(poorer, on="country", how="semi")
    )
    errors = ours.join(un, on=["country", "year"]).select(
        (pl.col("value") / pl.col("un") - 1).abs()
    )
    assert errors.median().item() < 0.005
