"""Puts a full edition together: the publishers' values first, and the starter's for the rest."""

import polars as pl

from pipelines.editions import adding_it_up, borrowed, cited, published
from pipelines.editions.edition import Edition
from pipelines.editions.gaps import country_groups, fill_gaps, with_regions
from pipelines.editions.surveys import derive_surveys
from pipelines.editions.values import INCOME_GROUP, REGION, SUBREGION, is_own_series, prefer
from pipelines.reference.catalogue import catalogue

FROM_STARTER = "Starter edition: "
POOLED_FROM = 30
"""Countries that a source must cover before its means fill other countries' gaps."""


def derive_full(name: str, tables: published.Tables, starter: Edition) -> Edition:
    fixed = cited.cited_values()
    inherited = starter.defaults.filter(pl.col("country").str.contains("^[A-Z]")).collect()
    inherited = inherited.with_columns(source=FROM_STARTER + pl.col("source"))
    groups, surveys = _groups(tables), derive_surveys(tables)

    people = published.population(tables, inherited)
    own = published.rates(tables, people, surveys, inherited)
    # Annex 5 already gives each sub-region's age at sterilisation.
    poolable = own.filter(
        pl.col("country").n_unique().over("parameter") >= POOLED_FROM,
        pl.col("method").is_null(),
        ~pl.col("parameter").is_in(_BY_SUBREGION),
    )
    replaceable = pl.col("parameter").is_in(_PUBLISHED)
    defaults = prefer(
        people,
        own,
        inherited.filter(replaceable).filter(is_own_series()),
        *adding_it_up.of_subregions(tables),
        adding_it_up.unsafe_mortality_ratios(tables, groups),
        fill_gaps(poolable, people, groups, levels=(SUBREGION,)),
        inherited.filter(replaceable, pl.col("level") != REGION),
        fixed,
    )
    prices = starter.prices
    if "gdp_deflator" in tables:
        source = pl.lit(catalogue()["gdp_deflator"].citation)
        prices = tables["gdp_deflator"].select("year", index="value", source=source).lazy()
    sources = {source: table.lazy() for source, table in tables.items()} | starter.sources
    return Edition(
        name,
        with_regions(borrowed.fitted(defaults)).lazy(),
        surveys.lazy(),
        prices,
        sources,
    )


_BY_SUBREGION = ("unsafe_share", "least_safe_share")
"""Already a sub-region's figures, of its low- and middle-income countries only."""
_PUBLISHED = [
    "total_fertility",
    "mmr",
    "mmr_straight_line",
    "female_survival",
    "under5_mortality",
    "infant_mortality",
    "married_share",
    "abortion_share",
    "abortion_ratio",
    "unsafe_share",
    "unsafe_mortality_ratio",
    "stillbirth_rate",
    "cost_per_pregnancy",
    "yld_per_yll",
    "abortion_yld_per_yll",
]


def _groups(tables: published.Tables) -> pl.DataFrame:
    """Sub-regions and income groups, as the refresh's own files have them."""
    groups = country_groups()
    for source, column, level in (
        ("locations", "subregion", SUBREGION),
        ("income_groups", "income_group", INCOME_GROUP),
    ):
        if source in tables:
            # The UN's two lists spell some sub-regions differently, so only known names are taken.
            newer = tables[source].select("country", pl.col(column).alias(level))
            newer = newer.filter(pl.col(level).is_in(groups[level].unique().implode()))
            groups = groups.update(newer.unique("country", keep="first"), on="country")
    return groups
