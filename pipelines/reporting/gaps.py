"""Which programmes, places, methods and channels lack some months of a span."""

from collections.abc import Callable

import polars as pl

from engine.case import KEY, PROGRAMME
from pipelines.intake import months

STEADY_MONTHS, STEADY_UNITS = 6, 20
"""A smaller or less regular series has months of nothing, which DHIS2 does not store."""


def missing(dated: pl.DataFrame, span: range, year_of: Callable[[int], int]) -> pl.DataFrame:
    """The months that a programme lacks, with a null `place`; then those that any site or area lacks.

    A place is expected to report if it did in the span or in the twelve months before it.
    A method or a channel that has stopped stands as a `place` too, and `series` says which it is.
    """
    wanted = pl.DataFrame(
        {"month": list(span), "year": [year_of(m) for m in span]},
        {"month": pl.Int64, "year": pl.Int32},
    )
    rows = dated.select(*KEY, "period", "first", "last", place=pl.coalesce("site", "area")).unique()
    told = pl.concat(
        part.select(*PROGRAMME, "place", "month")
        for part in (
            months.by_month(rows),
            rows.filter(pl.col("period").is_null()).join(wanted, on="year"),
        )
    )
    expected = told.filter(pl.col("month").is_between(span[0] - 12, span[-1])).drop_nulls("place")
    every = wanted.select("month")
    of_all = (
        rows.select(PROGRAMME)
        .unique()
        .join(every, how="cross")
        .join(told, on=[*PROGRAMME, "month"], how="anti")
    )
    of_places = (
        expected.select(*PROGRAMME, "place")
        .unique()
        .join(every, how="cross")
        .join(told, on=told.columns, how="anti")
        .join(of_all, on=of_all.columns, how="anti")
    )
    stopped = [
        _stopped(dated, name, span).join(of_all, on=of_all.columns, how="anti")
        for name in ("method", "channel")
    ]
    lacking = pl.concat([of_places, of_all, *stopped], how="diagonal")
    return (
        lacking.group_by(*PROGRAMME, "place", "series")
        .agg(months=pl.col("month").sort())
        .sort(*PROGRAMME, "place")
    )


def _stopped(dated: pl.DataFrame, name: str, span: range) -> pl.DataFrame:
    """Each month without a row that comes within a year of a steady run."""
    key, month = [*PROGRAMME, "place"], pl.col("month")
    each = months.by_month(dated.drop_nulls(name)).filter(
        month.is_between(span[0] - 12 - STEADY_MONTHS, span[-1])
    )
    sums = each.group_by(*PROGRAMME, "month", place=name).agg(
        size=(pl.col("quantity") / (pl.col("last") - pl.col("first") + 1)).sum()
    )
    is_steady = (month - month.shift(STEADY_MONTHS - 1) == STEADY_MONTHS - 1) & (
        pl.col("size").rolling_mean(STEADY_MONTHS) >= STEADY_UNITS
    )
    runs = sums.sort("month").filter(is_steady.over(key)).select(*key, steady="month")
    return (
        runs.join(pl.DataFrame({"month": list(span)}), how="cross")
        .filter((month - pl.col("steady")).is_between(1, 12))
        .select(*key, "month")
        .unique()
        .join(sums, on=[*key, "month"], how="anti")
        .with_columns(series=pl.lit(name))
    )
