"""Derives the countries' own values of the starter edition from raw_data/starter."""

from functools import cache

import polars as pl

from pipelines.editions import cited, life_table, mmr
from pipelines.editions.demography import population_values
from pipelines.editions.series import every_year, log_monotone
from pipelines.editions.values import COUNTRY, SUBREGION, age_label, prefer, values
from pipelines.reference.countries import countries
from pipelines.reference.packaged import RAW_DATA

WPP = "UN World Population Prospects 2024, interpolated between every tenth year"
FACTBOOK = "The World Factbook"
MMR_TREND_START = 2000
_AGES = range(0, 65, 5)
_WOMEN = [f"women_{age}" for age in _AGES]


def read_sources() -> dict[str, pl.DataFrame]:
    def read(name: str) -> pl.DataFrame:
        return pl.read_csv(
            RAW_DATA / "starter" / f"{name}.csv", infer_schema_length=None, glob=False
        )

    return {"starter_wpp": read("wpp"), "starter_factbook": read("factbook")}


@cache
def people() -> pl.DataFrame:
    """Each country's `population` and `women` aged 15-49 in a few years, without an edition.

    Outside the UN extract, women are the Factbook's population at the sub-region's share of them.
    """
    sources, subregions = read_sources(), countries().select("country", "subregion")
    women = pl.sum_horizontal(f"women_{age}" for age in range(15, 50, 5))
    known = sources["starter_wpp"].select("country", "year", "population", women=women)
    shares = (
        known.filter(pl.col("year").is_between(2020, 2030))
        .join(subregions, on="country")
        .group_by("subregion")
        .agg(share=pl.sum("women") / pl.sum("population"))
    )
    others = (
        sources["starter_factbook"]
        .join(known, on="country", how="anti")
        .join(subregions, on="country")
        .join(shares, on="subregion")
        .select(
            "country",
            year="population_year",
            population="population",
            women=pl.col("population") * pl.col("share"),
        )
    )
    return pl.concat([known, others.drop_nulls()], how="vertical_relaxed").sort("country", "year")


def country_values(sources: dict[str, pl.DataFrame]) -> pl.DataFrame:
    snapshots, factbook = sources["starter_wpp"], sources["starter_factbook"]
    wpp = log_monotone(snapshots, snapshots.columns[2:]).with_columns(
        births=pl.col("population") * pl.col("birth_rate") / 1000,
        source=pl.lit(WPP),
        source_year=pl.col("year"),
        level=pl.lit(COUNTRY),
        **_child_mortality(),
    )
    elsewhere = _scaled_to_factbook(wpp, factbook.join(wpp, on="country", how="anti"))
    everywhere = pl.concat([wpp, elsewhere], how="diagonal_relaxed")

    def column(name: str) -> pl.DataFrame:
        return everywhere.select(*_PROVENANCE, value=name).drop_nulls("value")

    def mortality(name: str) -> pl.DataFrame:
        """A country outside the UN extract has one year of its own, on its sub-region's curve."""
        is_own = pl.col("year") == pl.col("source_year")
        level = pl.when(is_own).then("level").otherwise(pl.lit(SUBREGION))
        return values(column(name).with_columns(level=level), parameter=name)

    population = population_values(_by_age(everywhere, "women_"), column("births"))
    return prefer(
        population,
        _survival(wpp),
        mortality("under5_mortality"),
        mortality("infant_mortality"),
        _mmr(factbook),
        _total_fertility(factbook, population),
        values(
            factbook.select(
                "country", value=pl.col("married_percent") / 100, source_year="married_percent_year"
            ),
            parameter="married_share",
            source=FACTBOOK,
            level=COUNTRY,
        ),
    )


_PROVENANCE = ["country", "year", "source", "source_year", "level"]


def _by_age(wide: pl.DataFrame, prefix: str) -> pl.DataFrame:
    return (
        wide.select(*_PROVENANCE, rf"^{prefix}\d+$")
        .unpivot(index=_PROVENANCE, variable_name="age")
        .with_columns(pl.col("age").str.strip_prefix(prefix).cast(pl.Int32))
        .drop_nulls("value")
    )


def _child_mortality() -> dict[str, pl.Expr]:
    girls, boys = (pl.col("mx_0"), pl.col("mx_1")), (pl.col("male_mx_0"), pl.col("male_mx_1"))
    infant = life_table.both_sexes(*(life_table.infant_risk(sex[0]) for sex in (girls, boys)))
    under5 = life_table.both_sexes(*(life_table.under5_risk(*sex) for sex in (girls, boys)))
    return {"infant_mortality": 1000 * infant, "under5_mortality": 1000 * under5}


def _survival(wpp: pl.DataFrame) -> pl.DataFrame:
    rates = _by_age(wpp, "mx_").filter(pl.col("age") >= 5)
    return values(
        rates.with_columns(
            life_table.one_year_survival(pl.col("value")), age_group=age_label(pl.col("age"))
        ),
        parameter="female_survival",
    )


def _scaled_to_factbook(wpp: pl.DataFrame, factbook: pl.DataFrame) -> pl.DataFrame:
    """For countries that the UN extract lacks: the sub-region's series, through their own year."""
    subregions = countries().select("country", "subregion")
    mortality = ["infant_mortality", "under5_mortality"]
    pooled = (
        wpp.join(subregions, on="country")
        .group_by("subregion", "year")
        .agg(
            pl.col(*_WOMEN, "births").sum().round_sig_figs(10),
            ((pl.col(mortality) * pl.col("births")).sum() / pl.col("births").sum()).round(8),
        )
    )
    own = factbook.join(subregions, on="country").select(
        "country",
        "subregion",
        source_year="population_year",
        own_women=pl.col("population") * pl.col("women_15_64_share"),
        own_births=pl.col("population") * pl.col("birth_rate") / 1000,
        own_infant_mortality="infant_mortality",
    )

    def scale(figure: str, series: pl.Expr) -> pl.Expr:
        in_own_year = series.filter(pl.col("year") == pl.col("source_year")).first()
        return pl.col(figure) / in_own_year.over("country")

    source = f"Stand-in: {FACTBOOK}, with the sub-region's age pattern and trend from the UN"
    return own.join(pooled, on="subregion").select(
        "country",
        "year",
        "source_year",
        pl.col(_WOMEN) * scale("own_women", pl.sum_horizontal(_WOMEN[3:])),
        pl.col("births") * scale("own_births", pl.col("births")),
        (pl.col(mortality) * scale("own_infant_mortality", pl.col("infant_mortality"))).clip(
            0, 600
        ),
        source=pl.lit(source),
        level=pl.lit(COUNTRY),
    )


def _mmr(factbook: pl.DataFrame) -> pl.DataFrame:
    """The one estimate, taken back to 2000 and forward at the sub-region's pace."""
    pace = cited.subregional().filter(pl.col("parameter") == "mmr_annual_change")
    year, known = pl.col("year"), pl.col("mmr_year")
    estimates = (
        factbook.drop_nulls("mmr")
        .join(pace, on="country")
        .join(every_year(), how="cross")
        .filter(year.is_between(MMR_TREND_START, known))
        .select(
            "country",
            "year",
            value=pl.col("mmr") * (1 + pl.col("value")) ** (year - known),
            lower=pl.lit(None, pl.Float64),
            upper=pl.lit(None, pl.Float64),
        )
    )
    series = mmr.both_projections(estimates).with_columns(
        pl.col("source_year").max().over("country")
    )
    is_own = year == pl.col("source_year")
    estimate = pl.format(
        "WHO and partners' estimate for {}, from {}", "source_year", pl.lit(FACTBOOK)
    )
    carried = pl.format("{}; other years by the trend of {}; {}", estimate, "group", "rule")
    return values(
        mmr.widened(series)
        .join(pace.select("country", "group"), on="country")
        .with_columns(
            level=pl.when(is_own).then(pl.lit(COUNTRY)).otherwise(pl.lit(SUBREGION)),
            source=pl.when(is_own).then(estimate).otherwise(carried),
        )
    )


def _total_fertility(factbook: pl.DataFrame, population: pl.DataFrame) -> pl.DataFrame:
    general = population.filter(pl.col("parameter") == "general_fertility")
    in_own_year = pl.col("value").filter(pl.col("year") == pl.col("total_fertility_year")).first()
    rates = general.join(factbook, on="country").with_columns(
        value=(pl.col("total_fertility") * pl.col("value") / in_own_year.over("country")),
        source_year="total_fertility_year",
    )
    return values(
        rates.with_columns(pl.col("value").clip(0.5, 9)),
        parameter="total_fertility",
        source=f"Stand-in: {FACTBOOK}; other years follow the general fertility rate",
    )
