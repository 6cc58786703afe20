"""Adds two periods only if neither includes the other."""

from collections.abc import Sequence

import polars as pl

from pipelines.importing import running
from pipelines.importing.columns import DESCRIBE
from pipelines.importing.leaving import AGREE_WITHIN, IS_OPEN, families_of, leave_out
from pipelines.importing.mapping import MappingFile
from pipelines.importing.questions import ADD, Asking
from pipelines.importing.running import LAST, SERIES
from pipelines.intake.reading import place_of
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import quoted

_NUMBER = pl.col("number")
_PLACE = ("organisation", "country", "unit")
_OF_METHOD = (*_PLACE, "method")


def settle(figures: pl.DataFrame, mapping: MappingFile, asking: Asking) -> pl.DataFrame:
    """The figures are placed and open."""
    figures = running.settle(figures, mapping, asking)
    if figures["months"].n_unique() > 1:
        figures = _of_one_length(_without_longer(figures, SERIES), SERIES, asking)
        # The year's label may be worded otherwise than its months' are.
        figures = _without_longer(
            figures.with_columns(_family=families_of(figures)), [*_PLACE, "_family"]
        ).drop("_family")
        figures = _of_one_length(_without_longer(figures, _OF_METHOD), _OF_METHOD, asking)
    _refuse_overlaps(figures.filter(IS_OPEN))
    return figures


def _without_longer(figures: pl.DataFrame, series: Sequence[str]) -> pl.DataFrame:
    """Leave out a quarter or a year that is the sum of the shorter periods within it."""
    for months in figures["months"].unique().sort()[1:]:
        spans = (
            figures.filter(IS_OPEN).group_by(*series, "year", "first", "months").agg(_NUMBER.sum())
        )
        pairs = spans.filter(months=months).join(
            spans.filter(pl.col("months") < months), on=[*series, "year"], nulls_equal=True
        )
        within = pairs.filter(pl.col("first_right").is_between(pl.col("first"), LAST))
        totals = (
            within.group_by(*series, "first", "months", "number")
            .agg(
                is_sum=(pl.col("number_right").sum() - _NUMBER.first()).abs()
                <= AGREE_WITHIN * _NUMBER.first()
            )
            .drop("number")
        )
        figures = figures.join(
            totals,
            on=[*series, "first", "months"],
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        figures = leave_out(figures, pl.col("is_sum"), "a total of shorter periods").drop("is_sum")
    return figures


def _by_month(figures: pl.DataFrame) -> pl.DataFrame:
    return figures.with_columns(month=pl.int_ranges("first", LAST + 1)).explode("month")


def _of_one_length(figures: pl.DataFrame, series: Sequence[str], asking: Asking) -> pl.DataFrame:
    """A year beside some of its months, or beside months that do not add up to it."""
    months, cell = pl.col("months"), [*series, "month"]
    is_counted = IS_OPEN & ((_NUMBER != 0) | ("label" in series))
    twice = _by_month(figures.filter(is_counted, ~(pl.col("is_dated") & (months > 1))))
    twice = twice.filter(months.n_unique().over(cell) > 1)
    if twice.is_empty():
        return figures
    not_longest, not_shortest = (
        pl.col("order").is_in(twice.filter(months != end.over(cell))["order"].implode())
        for end in (months.max(), months.min())
    )
    short, long = (figures.filter(which) for which in (not_longest, not_shortest))
    chosen = asking.require(
        f"periods {long['period'][0]} and {short['period'][0]}"
        + f" of {long['method'][0]}" * ("label" not in series),
        place_of(long.row(0, named=True)),
        f"{quoted(long['label'][0])} for {long['period'][0]} overlaps shorter periods, such as "
        f"{short['period'][0]}, and is not their sum. Adding both would count twice. Which should be used?",
        {"longer": f"{long['number'].sum():,.0f}", "shorter": f"{short['number'].sum():,.0f}"}
        | ({} if "label" in series else {ADD: "they count different services"}),
        abs(float(long["number"].sum()) - float(short["number"].sum())),
    )
    if chosen == [ADD]:
        return figures
    is_gone = not_longest if chosen == ["longer"] else not_shortest
    return leave_out(figures, is_gone, "another breakdown of the same services")


def _refuse_overlaps(figures: pl.DataFrame) -> None:
    spans = figures.unique(
        [*SERIES, "first", "months", "file", "sheet"], keep="first", maintain_order=True
    )
    twice = _by_month(spans).filter(pl.len().over(*SERIES, "month") > 1)
    # Days of one month can be split between two files.
    twice = twice.filter(
        ~pl.col("is_dated").all().over(*SERIES, "month")
        | (pl.col("period").n_unique().over(*SERIES, "month") == 1)
    )
    if twice.height:
        one, other, *_ = twice.partition_by(*SERIES, "month")[0].iter_rows(named=True)
        raise BadInput.at(
            place_of(other),
            f"{quoted(other['label'])} for {other['period']} overlaps {one['period']} in {place_of(one)}, "
            f"and would count twice. Leave one out: sheets and only_rows {DESCRIBE} can.",
        )
