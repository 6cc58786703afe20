"""Making a value for every year from the years that a source gives."""

import numpy as np
import polars as pl

from pipelines.reference.catalogue import FIRST_YEAR, LAST_YEAR

FASTEST_MMR_FALL = 20.0
MMR_TREND_YEARS = 5


def every_year() -> pl.DataFrame:
    return pl.select(year=pl.int_range(FIRST_YEAR, LAST_YEAR + 1, dtype=pl.Int32))


def annualised(points: pl.DataFrame, keys: list[str], columns: list[str]) -> pl.DataFrame:
    """Straight lines between the years given, held before the first and after the last.

    `source_year` is the year itself within the source's span, else the year that is held.
    """
    points = points.with_columns(pl.col("year").cast(pl.Int32))
    years = pl.concat([every_year(), points.select("year")]).unique()
    spans = points.group_by(keys).agg(first=pl.col("year").min(), last=pl.col("year").max())
    return (
        spans.join(years, how="cross")
        .join(points.select(*keys, "year", *columns), on=[*keys, "year"], how="left")
        .sort(*keys, "year")
        .with_columns(
            pl.col(columns).interpolate_by("year").forward_fill().backward_fill().over(keys),
            source_year=pl.col("year").clip("first", "last"),
        )
        .filter(pl.col("year").is_between(FIRST_YEAR, LAST_YEAR))
        .drop("first", "last")
    )


def log_monotone(snapshots: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """A smooth curve through each country's snapshots that never overshoots them.

    Every country must have the same snapshot years, spanning the edition's.
    """
    from scipy.interpolate import PchipInterpolator

    ordered = snapshots.sort("country", "year")
    known = ordered["year"].unique().sort().to_numpy()
    logs = np.log(np.maximum(ordered.select(columns).to_numpy().astype(float), 1e-9))
    curve = PchipInterpolator(known, logs.reshape(-1, len(known), len(columns)), axis=1)
    yearly = np.exp(curve(every_year()["year"].to_numpy())).reshape(-1, len(columns))
    grid = ordered.select("country").unique().join(every_year(), how="cross")
    return grid.sort("country", "year").hstack(pl.DataFrame(yearly, schema=columns))


def projected_mmr(estimates: pl.DataFrame) -> pl.DataFrame:
    """A country's MMR in every year, by Impact 2's section 3.3.4a.

    After the last estimate it falls by the mean change of the last five years, at most 20 a
    year; a rise is held instead, and so is the last year above zero. Bounds keep their
    proportion to the value.
    """
    value, year, last = pl.col("value"), pl.col("year"), pl.col("source_year").max()
    earlier = value.filter(year == last - MMR_TREND_YEARS).first()
    fall = ((earlier - value.last()) / MMR_TREND_YEARS).clip(0, FASTEST_MMR_FALL)
    years_above_zero = (value / pl.col("fall")).ceil() - 1
    steps = pl.min_horizontal((year - pl.col("source_year")).clip(0), years_above_zero)
    remaining = (
        pl.when(pl.col("fall") > 0).then(1 - steps * pl.col("fall") / value).otherwise(1.0)
    )  # fmt: skip
    return (
        annualised(estimates, ["country"], ["value", "lower", "upper"])
        .with_columns(fall=fall.over("country"))
        .with_columns(pl.col("value", "lower", "upper") * remaining)
        .drop("fall")
    )


def along_trend(rows: pl.DataFrame, guide: pl.DataFrame) -> pl.DataFrame:
    """Outside its source's years, let a held value move in proportion to a guide's series."""
    key = ["parameter", "country", "age_group"]
    path = guide.join(rows.select("parameter").unique(), on="parameter").select(
        *key, "year", guide="value"
    )
    anchors = path.rename({"year": "source_year", "guide": "anchor"})
    inside = pl.col("year") == pl.col("source_year")
    outside = (
        rows.filter(~inside)
        .join(path, on=[*key, "year"], how="left", nulls_equal=True)
        .join(anchors, on=[*key, "source_year"], how="left", nulls_equal=True)
        .with_columns(
            pl.col("value") * (pl.col("guide") / pl.col("anchor")).fill_nan(None).fill_null(1),
            source=pl.col("source") + "; beyond its years, along the starter's trend",
        )
    )
    return pl.concat([rows.filter(inside), outside.drop("guide", "anchor")])
