"""Filling countries' gaps from wider groups, and weighting regions (Impact 2, Annex 8)."""

from collections.abc import Mapping

import polars as pl

from pipelines.editions.values import (
    INCOME_GROUP,
    REGION,
    SUBREGION,
    WORLD,
    prefer,
    values,
)
from pipelines.reference.catalogue import LAST_YEAR
from pipelines.reference.countries import countries

COUNTS = ("women", "births", "female_population")
"""Summed for a region, and never borrowed from one."""

_BY_WOMEN = (
    "married_share",
    "female_survival",
    "median_age",
    "total_fertility",
    "general_fertility",
)
WEIGHT_YEAR = 2020
"""The year whose women or births weight a value that has no year."""
COVERED = 0.5
"""The part of a group's births or women that must have data, for their mean to stand for it."""
_SHARES_OF = {
    "abortion_share": "unintended pregnancies",
    "unsafe_share": "abortions",
    "least_safe_share": "unsafe abortions",
}
_OF_GROUP = r"; (figure for|other years by the trend of) [^;]+"
_CELL = ["parameter", "method", "age_group", "year"]


def _weighted(rows: pl.DataFrame, population: pl.DataFrame) -> pl.LazyFrame:
    counts = (
        population.filter(pl.col("parameter").is_in(["women", "births"]))
        .pivot("parameter", index=["country", "year"], values="value")
        .rename({"year": "weight_year"})
    )
    by_women = pl.col("parameter").is_in(_BY_WOMEN)
    return (
        rows.lazy()
        .with_columns(weight_year=pl.col("year").fill_null(WEIGHT_YEAR))
        .join(counts.lazy(), on=["country", "weight_year"])
        .with_columns(weight=pl.when(by_women).then("women").otherwise("births"))
        .drop_nulls("weight")
    )


def _pooled(weighted: pl.LazyFrame, group: str, bases: Mapping[str, str] = {}) -> pl.DataFrame:
    def mean(name: str) -> pl.Expr:
        total = (pl.col(name) * pl.col("weight")).sort().sum() / pl.col("weight").sort().sum()
        return pl.when(pl.col(name).is_not_null().all()).then(total)

    series = [group, "parameter", "method"]
    # An MMR's last year says how it was projected.
    described = ~pl.col("parameter").str.starts_with("mmr") | (pl.col("year") == LAST_YEAR)
    source, groups = pl.col("source").last(), pl.col("source").str.extract(_OF_GROUP, 0)
    citations = pl.col("source").str.extract("^([^:;]*)").n_unique()
    main_source = (
        weighted.filter(described.fill_null(True))
        .group_by(*series, "source")
        .agg(pl.col("weight").sum())
        .sort("weight", "source")
        .group_by(series)
        .agg(
            pl.when(groups.n_unique() > 1).then(source.str.replace(_OF_GROUP, "")).otherwise(source)
            + pl.when(citations > 1).then(pl.lit("; and other sources")).otherwise(pl.lit(""))
        )
    )
    is_count = pl.col("parameter").is_in(COUNTS)
    how = (
        pl.when(is_count)
        .then(pl.lit("sum of countries"))
        .when(pl.col("parameter").is_in(_BY_WOMEN))
        .then(pl.lit("mean of countries, weighted by women"))
        .otherwise(
            pl.format(
                "mean of countries, weighted by {}",
                pl.col("parameter").replace_strict(bases, default="births"),
            )
        )
    )
    return (
        weighted.group_by(group, *_CELL)
        .agg(
            pl.col("source_year").max(),
            sum=pl.col("value").sort().sum(),
            mean=mean("value"),
            **{end: (mean(end) / mean("value")).round(6) for end in ("lower", "upper")},
        )
        .join(main_source, on=series, nulls_equal=True)
        .with_columns(
            # Threads add floats in no fixed order; sorting and rounding keep an edition repeatable.
            value=pl.when(is_count).then("sum").otherwise("mean").round_sig_figs(10),
            source=pl.format("{}; {}", "source", how),
        )
        .with_columns(pl.col("lower", "upper") * pl.col("value"))
        .collect()
    )


def country_groups() -> pl.DataFrame:
    """Each country, with its group at each level."""
    return countries().select(
        "country",
        pl.col("subregion").alias(SUBREGION),
        pl.col("income_group").alias(INCOME_GROUP),
        pl.lit(WORLD).alias(WORLD),
    )


def fill_gaps(
    own: pl.DataFrame,
    population: pl.DataFrame,
    groups: pl.DataFrame,
    levels: tuple[str, ...] = (SUBREGION, INCOME_GROUP, WORLD),
) -> pl.DataFrame:
    """Countries' own values and, for those without, the mean of the first group that they cover."""
    rates = own.filter(~pl.col("parameter").is_in(COUNTS))
    weighted = _weighted(rates, population).join(groups.lazy(), on="country")
    series = ["country", "parameter", "method"]
    lacking = groups.join(rates.select("parameter", "method").unique(), how="cross").join(
        rates.select(series).unique(), on=series, how="anti", nulls_equal=True
    )
    undated = pl.lit(None, pl.Int32).alias("year")
    present, missing = (
        _weighted(rows.select(*series, undated).unique(), population).collect()
        for rows in (rates, lacking)
    )
    borrowed = []
    for level in levels:
        wanted = [level, "parameter", "method"]
        needed = lacking.drop_nulls(level).select(wanted).unique()
        if level != WORLD:
            gaps = missing.join(groups, on="country").group_by(wanted).agg(pl.sum("weight"))
            known = present.join(groups, on="country").group_by(wanted).agg(own=pl.sum("weight"))
            shares = known.join(gaps, on=wanted, how="left", nulls_equal=True)
            share = pl.col("own") / (pl.col("own") + pl.col("weight").fill_null(0))
            needed = needed.join(
                shares.filter(share >= COVERED), on=wanted, how="semi", nulls_equal=True
            )
        means = _pooled(
            weighted.join(needed.lazy(), on=wanted, how="semi", nulls_equal=True), level
        )
        # The group's bounds say nothing of how far one country may be from it.
        lent = lacking.join(means.drop("lower", "upper"), on=wanted, nulls_equal=True)
        borrowed.append(values(lent, level=level))
        lacking = lacking.join(means, on=wanted, how="anti", nulls_equal=True)
    return prefer(own, *borrowed)


def _on_own_bases(weighted: pl.LazyFrame, rows: pl.DataFrame) -> pl.LazyFrame:
    """Weight a share by what it is a share of, so that a region's count is its countries' sum."""
    if "abortion_ratio" not in rows["parameter"]:
        return weighted
    value, parameter = pl.col("value"), pl.col("parameter")
    ratio, aborted, unsafe = (
        value.filter(parameter == name).first()
        for name in ("abortion_ratio", "abortion_share", "unsafe_share")
    )
    per_birth = rows.group_by("country").agg(
        abortion_share=ratio / aborted, unsafe_share=ratio, least_safe_share=ratio * unsafe
    )
    factors = per_birth.unpivot(index="country", variable_name="parameter", value_name="factor")
    return weighted.join(factors.lazy(), on=["country", "parameter"], how="left").with_columns(
        pl.col("weight") * pl.col("factor").fill_null(1)
    )


def with_regions(defaults: pl.DataFrame) -> pl.DataFrame:
    """Add every UN region and sub-region, from the countries in it."""
    members = countries().select("country", region=pl.col("regions").str.split(" "))
    # A factor that only some countries have would pass for the whole region's.
    shared = defaults.filter(~pl.col("parameter").str.starts_with("cyp_factor"))
    membership = members.explode("region").lazy()
    counts = defaults.filter(pl.col("parameter").is_in(["women", "births"]))
    # Each yearly series is pooled apart, to bound memory.
    part = pl.when(pl.col("year").is_not_null()).then("parameter").alias("part")
    regions = (
        _pooled(
            _on_own_bases(_weighted(rows, counts), rows).join(membership, on="country"),
            "region",
            _SHARES_OF,
        )
        for rows in shared.with_columns(part).partition_by("part")
    )
    labelled = (values(rows.rename({"region": "country"}), level=REGION) for rows in regions)
    return pl.concat([defaults, *labelled])
