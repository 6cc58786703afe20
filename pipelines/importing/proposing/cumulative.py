"""Finds running totals, and proposes the rule that makes them fit to add."""

import math
from calendar import month_name

import polars as pl

from pipelines.importing.applying.periods import LAST
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import DESCRIBE
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import UNLIKELY
from pipelines.importing.questions import Spot
from pipelines.importing.recipe import Rule
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.sheet import each

SERIES = ["organisation", "country", "unit", "label", "measure", "part"]
_NUMBER, _FIRST = pl.col("number"), pl.col("first")
_USUAL_STARTS = (3, 6, 9)
"""Of financial years, counted from January."""


def settle(figures: pl.DataFrame, mapping: MappingFile, asking: Proposal) -> pl.DataFrame:
    """The figures, with a rule for those that are running totals, unless the user gave one."""
    if any(rule.action == "cumulative" for rule in asking.applied.recipe.rules):
        return figures
    is_running, how = _running(figures, mapping, asking)
    if not is_running.any():
        return figures
    months = {name: number for number, name in enumerate(month_name)}
    restarts = {"yes": "each year", "zero": "never", "start": "before the file"} | months
    keys = {
        "restarts": restarts[how],
        "by": "answer" if asking.answered("running totals") else "guess",
    }
    if is_running.all():
        return asking.add(figures, Rule.model_validate({"action": "cumulative", **keys}))
    return asking.add(
        figures, *asking.rules_for(figures.filter(is_running), "cumulative", [["label"]], keys)
    )


def _by_period(figures: pl.DataFrame) -> pl.DataFrame:
    """Sum each series by period.

    `step` is the rise within the year, and `across` that since the period before.
    """
    sums = figures.group_by(*SERIES, "year", last=LAST, maintain_order=True).agg(
        _NUMBER.sum(), pl.col("file", "sheet", "row", "first").first()
    )
    return sums.sort("last", maintain_order=True).with_columns(
        step=_NUMBER.diff().over(*SERIES, "year"), across=_NUMBER.diff().over(SERIES)
    )


def _running(
    figures: pl.DataFrame, mapping: MappingFile, asking: Proposal
) -> tuple[pl.Series, str]:
    """Return which figures are running totals, and the answer that says when they restart."""
    every = pl.Series([True] * figures.height)
    if "cumulative" in mapping.layout.model_fields_set:
        return every if mapping.layout.cumulative else ~every, "yes"
    said = figures.select(
        pl.concat_str("label", "measure", "title", separator=" ", ignore_nulls=True)
    ).to_series()
    named = each(said, lambda text: vocabulary.says(text, "cumulative"), pl.Boolean)
    suspects = named if named.any() else _rising(figures)
    if not suspects.any():
        return suspects, "no"
    rows = figures.filter(suspects)
    periods = _by_period(rows)
    new_years = periods.filter(pl.col("step").is_null()).drop_nulls("across")
    restarts = new_years.is_empty() or (new_years["across"] < 0).any()
    if named.any() and restarts and not (periods["step"] < 0).any():
        return named, "yes"
    falls = {*(periods.filter(pl.col("across") < 0)["first"] % 12)} - {mapping.year_starts - 1}
    names = rows["label"].unique(maintain_order=True)
    chosen = asking.require(
        f"running totals of {listed(names, most=2)}",
        Spot.of(rows.row(0, named=True)),
        _question(Names(map(quoted, names), most=3), are_called_so=named.any()),
        {"yes": Message("take each year's last"), "no": Message("add them up")}
        | {
            month_name[n + 1]: Message("they start again in this month")
            for n in falls
            if len(falls) == 1
        }
        | {
            "zero": Message("they run on from year to year, and began in the first period"),
            "start": Message("they began earlier, so leave the first period out"),
        },
        float(rows["number"].sum()),
    )
    return suspects if chosen != ["no"] else ~every, chosen[0]


def _question(names: Names, *, are_called_so: bool) -> Message:
    remedy = f"cumulative {DESCRIBE} says the same for every file."
    if are_called_so:
        return Message(
            "{names}: these are called cumulative, but do not rise and start again each year. Does each include the periods before it in its year?",
            names=names,
            remedy=f"If your year starts in another month, give --year-starts. {remedy}",
        )
    return Message(
        "{names}: these figures never fall within a year, as running totals would not. Does each include the periods before it in its year?",
        names=names,
        remedy=remedy,
    )


def _rising(figures: pl.DataFrame) -> pl.Series:
    """Mark the figures of labels that rise as running totals do.

    Totals may restart with the year, with a financial year, or never. The last two need more proof.
    """
    periods = _by_period(figures.filter(pl.col("months") < 12, _NUMBER > 0))
    found = {*_rising_labels(periods, pl.col("year"), pl.len(), UNLIKELY)}
    if periods.height and periods.select((pl.col("across") >= 0).mean() > 0.7).item():
        for cycle in (pl.lit(0), *((_FIRST - month) // 12 for month in _USUAL_STARTS)):
            found |= {*_rising_labels(periods, cycle, _NUMBER.n_unique(), 10 * UNLIKELY)}
    return figures["label"].is_in(list(found))


def _rising_labels(periods: pl.DataFrame, cycle: pl.Expr, telling: pl.Expr, odds: int) -> pl.Series:
    """Return the labels whose series nearly all rise as a sum of like periods would.

    `telling` counts the periods that are evidence.
    """
    count, step = pl.len(), _NUMBER.diff().drop_nulls()
    series = (
        periods.group_by(*SERIES, cycle=cycle)
        .agg(
            count,
            telling=telling,
            rises=(step >= 0).all()
            & (step.n_unique() > 1)
            & (_NUMBER.last() >= 0.4 * count * _NUMBER.first())
            & (_NUMBER.last() >= 2 * _NUMBER.first()),
        )
        .filter(pl.col("len") >= 3)
    )
    orders = pl.col("telling").replace_strict(
        {n: math.lgamma(n + 1) for n in range(13)}, default=20.0, return_dtype=pl.Float64
    )
    is_telling = (pl.col("rises").mean() >= 0.8) & (orders.filter("rises").sum() >= math.log(odds))
    if series.height and series.select(is_telling).item():
        return series.filter("rises")["label"]
    by_label = series.group_by("label").agg(found=is_telling & (pl.col("len").sum() >= 6))
    return by_label.filter("found")["label"]
