"""Warnings about the services themselves."""

import polars as pl

from engine.case import KEY, PROGRAMME
from pipelines.quality.rows import found

OUTLIER_RATIO = 10
OUTLIER_DIFFERENCE = 500
"""A figure is an outlier when it is this many times, and this many units, from the median."""
_SERIES = [*PROGRAMME, "method"]


def about_services(services: pl.DataFrame, periods: pl.DataFrame) -> list[pl.DataFrame]:
    """`services` has a row per input row, with its place."""
    numbered = services.with_columns(
        series=pl.struct(_SERIES).hash(), programme=pl.struct(PROGRAMME).hash()
    )
    yearly = numbered.group_by("series", "year").agg(pl.col("quantity").sum(), entries=pl.len())
    names = numbered.unique("series").select("series", "programme", *_SERIES)
    years = numbered.select("programme", "year").unique()
    programmes = names.unique("programme").select("programme", *PROGRAMME)
    late = years.join(programmes, on="programme").join(periods, on=PROGRAMME, how="left")
    reported = services.filter(pl.col("months").is_not_null())
    covered = reported.group_by(KEY).agg(pl.col("months").max())
    return [
        found("outlier", _outliers(yearly).join(names, on="series"), "quantity", "usual"),
        found("period_outlier", services.drop_nulls("outlier").rename({"outlier": "text"}), "text"),
        found("repeated_in_export", services.filter(pl.col("repeats") > 0), "repeats"),
        found("part_year", covered.filter(pl.col("months") < 12), "months"),
        found("gap", _gaps(years, "programme").join(programmes, on="programme"), "years"),
        found("method_gap", _method_gaps(yearly, names, years), "years"),
        found("repeated_rows", _repeats(numbered, yearly), "quantity", "times", "text"),
        found(
            "after_period",
            late.filter((pl.col("year") > pl.col("last_year")).fill_null(True))
            .group_by(PROGRAMME)
            .agg(year=pl.coalesce(pl.col("last_year").first(), pl.col("year").min() - 1)),
        ),
    ]


def _outliers(yearly: pl.DataFrame) -> pl.DataFrame:
    """Too high in any year, or too low in one that is neither the first nor the last."""
    quantity, usual, year = pl.col("quantity"), pl.col("usual"), pl.col("year")
    series = (
        yearly.filter(quantity > 0)
        .group_by("series")
        .agg(usual=quantity.median(), first=year.min(), last=year.max(), years=pl.len())
        .filter(pl.col("years") >= 3)
    )
    low = (quantity * OUTLIER_RATIO < usual) & year.is_between("first", "last", closed="none")
    return yearly.join(series, on="series").filter(
        (quantity > usual * OUTLIER_RATIO) | low, (quantity - usual).abs() > OUTLIER_DIFFERENCE
    )


def _gaps(years: pl.DataFrame, key: str) -> pl.DataFrame:
    """For each key, the years between its first and last that it lacks."""
    year = pl.col("year")
    spans = years.group_by(key).agg(first=year.min(), last=year.max(), years=pl.len())
    broken = spans.filter(pl.col("years") <= pl.col("last") - pl.col("first"))
    every = broken.select(key, year=pl.int_ranges("first", "last", dtype=pl.Int32)).explode("year")
    return every.join(years, on=[key, "year"], how="anti").group_by(key).agg(years=year.sort())


def _method_gaps(yearly: pl.DataFrame, names: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Years that a method of some size lacks, when the programme reported others."""
    sizeable = yearly.group_by("series").agg(pl.col("quantity").mean())
    sizeable = sizeable.filter(pl.col("quantity") >= 100)
    gaps = _gaps(yearly, "series").join(sizeable, on="series", how="semi").join(names, on="series")
    return (
        gaps.explode("years")
        .join(years, left_on=["programme", "years"], right_on=["programme", "year"], how="semi")
        .group_by(_SERIES)
        .agg(pl.col("years").sort())
    )


def _repeats(numbered: pl.DataFrame, yearly: pl.DataFrame) -> pl.DataFrame:
    several = yearly.filter(pl.col("entries") > 1)
    rows = numbered.join(several, on=["series", "year"], how="semi").filter(
        pl.col("quantity") > 0, pl.col("months").is_null()
    )
    place = pl.format(
        "{}: {}", pl.first("file"), pl.col("row").sort().head(6).cast(str).str.join(", ")
    )
    return (
        rows.group_by(*_SERIES, "year", "quantity")
        .agg(times=pl.len(), text=place)
        .filter(pl.col("times") > 1)
    )
