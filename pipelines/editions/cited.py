"""Defaults from the cited tables in raw_data/parameters, which every edition starts from."""

from fractions import Fraction

import numpy as np
import polars as pl

from engine.methods import METHODS, Kind
from engine.users import long_acting_users
from pipelines.editions.values import COUNTRY, INCOME_GROUP, REGION, SUBREGION, WORLD, values
from pipelines.reference.countries import countries
from pipelines.reference.packaged import RAW_DATA

LOW_AND_MIDDLE_INCOME = "Low- and middle-income countries"
_SUBREGION_NAMES = {
    "Australia and New Zealand": "Australia/New Zealand",
    "South-eastern Asia": "South-Eastern Asia",
} | dict.fromkeys(("Melanesia", "Micronesia", "Polynesia"), "Oceania (developing)")
_HIGH_INCOME_SOURCES = {
    "abortion_share": "WHO and Guttmacher Institute, 2015-19 country rates, weighted by women",
    "abortion_ratio": "WHO and Guttmacher Institute, 2015-19 country rates, weighted by women",
    "unsafe_share": "Stand-in: Ganatra et al. 2017 for Northern America and Northern Europe; "
    "assumed to be 2% in other high-income sub-regions",
}
_SOURCE_YEARS = {
    "effectiveness": 2011,
    "continuation": 2011,
    "cyp_factor": 2022,
    "cyp_factor_2011": 2011,
    "units_per_year": 2018,
    "median_age": 2018,
    "stillbirth_rate": 2021,
    "yld_per_yll": 2016,
    "abortion_yld_per_yll": 2016,
}


def table(name: str) -> pl.DataFrame:
    return pl.read_csv(RAW_DATA / "parameters" / f"{name}.csv", infer_schema=False, glob=False)


def _citations() -> dict[str, str]:
    return dict(table("sources").iter_rows())


def of_group(source: pl.Expr, group: str) -> pl.Expr:
    """The source of a figure that a group's countries share, in the words that the draws go by."""
    return pl.format("{}; figure for {}", source, pl.col(group).replace(_SUBREGION_NAMES))


def cited_values() -> pl.DataFrame:
    by_subregion = subregional().filter(pl.col("parameter") != "mmr_annual_change")
    return pl.concat(
        [_methods(), _constants(), _guttmacher(), _reality_check(), values(by_subregion)]
    )


def _reality_check() -> pl.DataFrame:
    rows = table("reality_check").filter(pl.col("method").is_in(list(METHODS)))
    return values(
        rows.select("method", value=pl.col("failure_rate").cast(pl.Float64)),
        parameter="reality_check_failure_rate",
        source="Trussell 2007, as given in Reality Check 2 (EngenderHealth 2010)",
        source_year=2010,
        level=WORLD,
    )


def price_index() -> pl.DataFrame:
    return table("price_index").select(
        pl.col("year").cast(pl.Int32),
        pl.col("index").cast(pl.Float64),
        source=pl.lit("US Bureau of Economic Analysis, GDP deflator"),
    )


def subregional() -> pl.DataFrame:
    """Each country's sub-regional figures; where one is blank, low- and middle-income countries'."""
    figures = table("subregions").unpivot(
        index=["subregion", "aiu_countries"], variable_name="parameter"
    )
    wider = figures.filter(pl.col("subregion") == LOW_AND_MIDDLE_INCOME).select(
        "parameter", wider="value"
    )
    blank, parameter = pl.col("value").is_null(), pl.col("parameter")
    source = parameter.replace_strict(_citations())
    return (
        countries()
        .select("country", "income_group", pl.col("subregion").replace(_SUBREGION_NAMES))
        .join(figures.join(wider, on="parameter"), on="subregion")
        .with_columns(parameter.str.strip_suffix("_usd2019"))
        .select(
            "country",
            "parameter",
            group="subregion",
            value=pl.coalesce("value", "wider").cast(pl.Float64),
            level=pl.when(~blank)
            .then(pl.lit(SUBREGION))
            .when(pl.col("income_group") != "High")
            .then(pl.lit(INCOME_GROUP))
            .otherwise(pl.lit(WORLD)),
            source_year=parameter.replace_strict(_SOURCE_YEARS, default=2019),
            source=pl.when(blank)
            .then(source + "; figure for all low- and middle-income countries")
            .when(pl.col("aiu_countries") == "0")
            .then(
                of_group(
                    parameter.replace_strict(_HIGH_INCOME_SOURCES, default=source), "subregion"
                )
            )
            .otherwise(of_group(source, "subregion")),
        )
    )


def _methods() -> pl.DataFrame:
    rows = (
        table("methods")
        .unpivot(index="method", variable_name="parameter")
        .with_columns(
            pl.col("value").map_elements(lambda text: float(Fraction(text)), pl.Float64),
            source=pl.col("parameter").replace_strict(_citations()),
            source_year=pl.col("parameter").replace_strict(_SOURCE_YEARS),
        )
    )
    ius = pl.col("method") == "ius_3yr"
    rate = rows.filter(ius, pl.col("parameter") == "continuation")["value"].item()
    user_years = long_acting_users(rate ** np.arange(METHODS["ius_3yr"].duration + 1)).sum()
    unpublished = ius & pl.col("parameter").str.starts_with("cyp_factor")
    stand_in = "Stand-in: its years of use, since USAID publishes no factor"
    return values(
        rows.with_columns(
            value=pl.when(unpublished).then(user_years).otherwise("value"),
            source=pl.when(unpublished).then(pl.lit(stand_in)).otherwise("source"),
        ),
        level=WORLD,
    )


def _for_countries(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each country in the row's areas. Of two rows for a country, the later wins."""
    members = countries().select(
        "country", area=pl.concat_str("country", "regions", separator=" ").str.split(" ")
    )
    area = pl.col("area")
    level = (
        pl.when(area == pl.col("country"))
        .then(pl.lit(COUNTRY))
        .when(area.is_in(["002", "142", "202", "419"]))
        .then(pl.lit(REGION))
        .otherwise(pl.lit(SUBREGION))
    )
    return (
        rows.with_row_index("order")
        .with_columns(area.str.split(" "))
        .explode("area")
        .join(members.explode("area"), on="area")
        .sort("order")
        .unique(["country", "parameter", "method"], keep="last")
        .with_columns(level=level)
    )


def _with_world(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows by area for its countries, and rows without one for the rest."""
    rest = rows.filter(pl.col("area").is_null())
    local = _for_countries(rows.drop_nulls("area"))
    # Regions are weighted over all their countries, so each country needs its own row.
    series = ["parameter", "method"]
    varies = local.filter(~pl.col("parameter").str.starts_with("cyp_factor")).select(series)
    others = (
        rest.join(varies, on=series, how="semi", nulls_equal=True)
        .join(countries().select("country"), how="cross")
        .join(local, on=["country", *series], how="anti", nulls_equal=True)
    )
    everywhere = rest.join(varies, on=series, how="anti", nulls_equal=True)
    return pl.concat([values(local), values(others, level=WORLD), values(everywhere, level=WORLD)])


def _constants() -> pl.DataFrame:
    sterilisation = " ".join(m.name for m in METHODS.values() if m.kind is Kind.STERILISATION)
    methods = pl.col("method").replace("sterilisation", sterilisation).str.split(" ")
    return _with_world(table("constants").with_columns(methods).explode("method"))


def _guttmacher() -> pl.DataFrame:
    rows = table("guttmacher_cyp").unpivot(index=["region", "area"], variable_name="parameter")
    return _with_world(
        rows.with_columns(
            method=pl.lit(None, pl.String),
            source_year=2008,
            source=pl.format("Darroch and Singh, Guttmacher Institute 2011, Table 1: {}", "region"),
        )
    )
