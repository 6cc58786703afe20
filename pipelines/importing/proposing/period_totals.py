"""Adds two periods only if neither includes the other."""

from collections.abc import Sequence

import polars as pl

from pipelines.importing.applying.periods import LAST
from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing import cumulative
from pipelines.importing.proposing.cumulative import SERIES
from pipelines.importing.proposing.proposal import Proposal, Way
from pipelines.importing.proposing.sums import AGREE_WITHIN, OTHER_BREAKDOWN, families_of
from pipelines.importing.proposing.year_totals import OF_SHORTER
from pipelines.importing.questions import ADD, DIFFERENT, Spot, as_meaning
from pipelines.importing.recipe import Rule, Where
from pipelines.messages.message import Message
from pipelines.messages.spelling import quoted

_NUMBER = pl.col("number")
_PLACE = ("organisation", "country", "unit")
_OF_METHOD = (*_PLACE, "method")


def settle(figures: pl.DataFrame, mapping: MappingFile, asking: Proposal) -> pl.DataFrame:
    """Leave out the periods that would count twice. The figures must be open, with place and period."""
    figures = cumulative.settle(figures, mapping, asking)
    if figures["months"].n_unique() > 1:
        figures = _of_one_length(_without_longer(figures, SERIES, asking), SERIES, asking)
        # The year's label may be worded otherwise than its months' are.
        figures = _without_longer(
            figures.with_columns(_family=families_of(figures)), [*_PLACE, "_family"], asking
        ).drop("_family")
        figures = _of_one_length(_without_longer(figures, _OF_METHOD, asking), _OF_METHOD, asking)
    return figures


def _giving_way(
    figures: pl.DataFrame, gone: pl.Expr, series: Sequence[str], of: Where | None = None
) -> list[Way]:
    """Ways to leave out periods of some lengths, where periods of the others have figures."""
    lengths = figures.filter(gone)["months"].unique().sort().cast(pl.String).to_list()
    field = "label" if "label" in series else "family" if "_family" in series else "method"
    rule = Rule(
        action="total",
        where={"months": lengths},
        of=of or {},
        same=["country", "series", field, "month"],
    )
    return [rule, ["period"], ["period", "label"], ["period", "label", "series"]]


def _without_longer(figures: pl.DataFrame, series: Sequence[str], asking: Proposal) -> pl.DataFrame:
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
        shorter = figures["months"].filter(figures["months"] < months).unique().sort()
        parts = {"months": shorter.cast(pl.String).to_list()}
        ways = _giving_way(figures, pl.col("months") == months, series, parts)
        figures = asking.leave_out(figures, pl.col("is_sum"), OF_SHORTER, *ways).drop("is_sum")
    return figures


def _by_month(figures: pl.DataFrame) -> pl.DataFrame:
    return figures.with_columns(month=pl.int_ranges("first", LAST + 1)).explode("month")


def _of_one_length(figures: pl.DataFrame, series: Sequence[str], asking: Proposal) -> pl.DataFrame:
    """Ask which periods count where a longer one overlaps shorter ones and is not their sum."""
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
        Spot.of(long.row(0, named=True)),
        Message(
            "{label} for {longer} overlaps shorter periods, such as {shorter}, and is not their sum. Adding both would count twice. Which should be used?",
            label=quoted(long["label"][0]),
            longer=long["period"][0],
            shorter=short["period"][0],
        ),
        {
            "longer": as_meaning(float(long["number"].sum())),
            "shorter": as_meaning(float(short["number"].sum())),
        }
        | ({} if "label" in series else {ADD: DIFFERENT}),
        abs(float(long["number"].sum()) - float(short["number"].sum())),
    )
    if chosen == [ADD]:
        return figures
    is_gone = not_longest if chosen == ["longer"] else not_shortest
    ways = _giving_way(figures, is_gone, series)
    return asking.leave_out(figures, is_gone, OTHER_BREAKDOWN, *ways, answered=True)
