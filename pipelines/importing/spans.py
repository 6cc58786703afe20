"""Adds two periods only if neither includes the other."""

import math

import polars as pl

from pipelines.importing import wording
from pipelines.importing.columns import DESCRIBE
from pipelines.importing.leaving import AGREE_WITHIN, IS_OPEN, each, leave_out
from pipelines.importing.mapping import MappingFile
from pipelines.importing.questions import Asking
from pipelines.intake.reading import place_of
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted

EARLIER = "an earlier running total"
UNLIKELY = 100
"""Figures look like running totals if they would rise so steadily by chance once in this many times."""
_SERIES = ["organisation", "country", "unit", "label", "measure", "part"]
_LAST = pl.col("first") + pl.col("months") - 1
_NUMBER = pl.col("number")


def settle(figures: pl.DataFrame, mapping: MappingFile, asking: Asking) -> pl.DataFrame:
    """The figures are placed and open."""
    is_running, how = _running(figures, mapping, asking)
    asking.stop_if_open()
    if is_running.any():
        running = figures.filter(is_running)
        own = (
            _latest(running, mapping) if how == "yes" else _gains(running, from_zero=how == "zero")
        )
        figures = pl.concat([figures.filter(~is_running), own])
    if figures["months"].n_unique() > 1:
        figures = _of_one_length(_without_longer(figures), asking)
    _refuse_overlaps(figures.filter(IS_OPEN))
    return figures


def _by_period(figures: pl.DataFrame) -> pl.DataFrame:
    sums = figures.group_by(*_SERIES, "year", last=_LAST).agg(
        _NUMBER.sum(), pl.col("file", "sheet", "row", "months").first()
    )
    return sums.sort("last").with_columns(step=_NUMBER.diff().over(*_SERIES, "year"))


def _running(figures: pl.DataFrame, mapping: MappingFile, asking: Asking) -> tuple[pl.Series, str]:
    """Which figures are running totals, and how: as the answers to their question have it."""
    every = pl.Series([True] * figures.height)
    if "cumulative" in mapping.layout.model_fields_set:
        return every if mapping.layout.cumulative else ~every, "yes"
    said = figures.select(
        pl.concat_str("label", "measure", "title", separator=" ", ignore_nulls=True)
    ).to_series()
    named = each(said, lambda text: wording.says(text, "cumulative"), pl.Boolean)
    if named.any():
        periods = _by_period(figures.filter(named))
        new_years = (
            periods.with_columns(across=_NUMBER.diff().over(_SERIES))
            .filter(pl.col("step").is_null())
            .drop_nulls("across")
        )
        restarts = new_years.is_empty() or (new_years["across"] < 0).any()
        if not (periods["step"] < 0).any() and restarts:
            return named, "yes"
        suspects, why = (
            named,
            "these are called cumulative, but do not rise and start again each year (if your year starts in another month, give --year-starts)",
        )
    else:
        suspects, why = (
            _rising(figures),
            "these figures never fall within a year, as running totals would not",
        )
    if not suspects.any():
        return suspects, "no"
    rows = figures.filter(suspects)
    names = rows["label"].unique(maintain_order=True)
    chosen = asking.ask(
        f"running totals of {listed(names, most=2)}",
        place_of(rows.row(0, named=True)),
        f"{listed(map(quoted, names), most=3)}: {why}. Does each include the periods before it in its year? "
        f"cumulative {DESCRIBE} says the same for every file.",
        {
            "yes": "take each year's last",
            "no": "add them up",
            "zero": "they run on from year to year, and began in the first period",
            "start": "they began earlier, so leave the first period out",
        },
        float(rows["number"].sum()),
    )
    return suspects if chosen not in ([], ["no"]) else ~every, "".join(chosen)


def _rising(figures: pl.DataFrame) -> pl.Series:
    """The labels whose series nearly all rise as a sum of like periods would."""
    count, step = pl.len(), pl.col("step").drop_nulls()
    series = (
        _by_period(figures.filter(pl.col("months") < 12, _NUMBER > 0))
        .group_by(*_SERIES, "year")
        .agg(
            count,
            rises=(step >= 0).all()
            & (step.n_unique() > 1)
            & (_NUMBER.last() >= 0.4 * count * _NUMBER.first())
            & (_NUMBER.last() >= 2 * _NUMBER.first()),
        )
        .filter(pl.col("len") >= 3)
    )
    odds = pl.col("len").replace_strict(
        {n: math.lgamma(n + 1) for n in range(13)}, default=20.0, return_dtype=pl.Float64
    )
    is_telling = (pl.col("rises").mean() >= 0.8) & (
        odds.filter("rises").sum() >= math.log(UNLIKELY)
    )
    if series.height and series.select(is_telling).item():
        return figures["label"].is_in(series.filter("rises")["label"].implode())
    odd = (
        series.group_by("label").agg(found=is_telling & (pl.col("len").sum() >= 6)).filter("found")
    )
    return figures["label"].is_in(odd["label"].implode())


def _refuse_falls(steps: pl.DataFrame) -> None:
    for row in steps.filter(pl.col("step") < 0).head(1).to_dicts():
        raise BadInput.at(
            place_of(row),
            f"{quoted(row['label'])} falls, which a running total cannot. Check cumulative.",
        )


def _gains(figures: pl.DataFrame, *, from_zero: bool) -> pl.DataFrame:
    """Each figure less the one before."""
    step = _NUMBER.diff().over(_SERIES)
    rows = figures.sort("first").with_columns(step=step.fill_null(_NUMBER) if from_zero else step)
    _refuse_falls(rows)
    earlier = leave_out(
        rows.with_columns(_NUMBER - pl.col("step").fill_null(0)), pl.lit(True), EARLIER
    )
    return pl.concat([rows.drop_nulls("step").with_columns(number="step"), earlier]).drop("step")


def _latest(figures: pl.DataFrame, mapping: MappingFile) -> pl.DataFrame:
    """Each figure runs from the start of its year, so the latest holds all the others."""
    _refuse_falls(_by_period(figures))
    since = (pl.col("first") - mapping.year_starts + 1) % 12
    figures = leave_out(figures, _LAST != _LAST.max().over(*_SERIES, "year"), EARLIER)  # noqa: SIM300
    return figures.with_columns(first=pl.col("first") - since, months=pl.col("months") + since)


def _without_longer(figures: pl.DataFrame) -> pl.DataFrame:
    """Leave out a quarter or a year that is the sum of the shorter periods within it."""
    for months in figures["months"].unique().sort()[1:]:
        spans = (
            figures.filter(IS_OPEN).group_by(*_SERIES, "year", "first", "months").agg(_NUMBER.sum())
        )
        pairs = spans.filter(months=months).join(
            spans.filter(pl.col("months") < months), on=[*_SERIES, "year"], nulls_equal=True
        )
        within = pairs.filter(pl.col("first_right").is_between(pl.col("first"), _LAST))
        totals = (
            within.group_by(*_SERIES, "first", "months", "number")
            .agg(
                is_sum=(pl.col("number_right").sum() - _NUMBER.first()).abs()
                <= AGREE_WITHIN * _NUMBER.first()
            )
            .drop("number")
        )
        figures = figures.join(
            totals,
            on=[*_SERIES, "first", "months"],
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        figures = leave_out(figures, pl.col("is_sum"), "a total of shorter periods").drop("is_sum")
    return figures


def _by_month(figures: pl.DataFrame) -> pl.DataFrame:
    return figures.with_columns(month=pl.int_ranges("first", _LAST + 1)).explode("month")


def _of_one_length(figures: pl.DataFrame, asking: Asking) -> pl.DataFrame:
    """A year beside some of its months, or beside months that do not add up to it."""
    months, cell = pl.col("months"), [*_SERIES, "month"]
    twice = _by_month(figures.filter(IS_OPEN, ~(pl.col("is_dated") & (months > 1))))
    twice = twice.filter(months.n_unique().over(cell) > 1)
    if twice.is_empty():
        return figures
    not_longest, not_shortest = (
        pl.col("order").is_in(twice.filter(months != end.over(cell))["order"].implode())
        for end in (months.max(), months.min())
    )
    short, long = (figures.filter(which) for which in (not_longest, not_shortest))
    chosen = asking.require(
        f"periods {long['period'][0]} and {short['period'][0]}",
        place_of(long.row(0, named=True)),
        f"{quoted(long['label'][0])} for {long['period'][0]} overlaps shorter periods, such as "
        f"{short['period'][0]}, and is not their sum. Adding both would count twice. Which should be used?",
        {"longer": f"{long['number'].sum():,.0f}", "shorter": f"{short['number'].sum():,.0f}"},
        abs(float(long["number"].sum()) - float(short["number"].sum())),
    )
    is_gone = not_longest if chosen == ["longer"] else not_shortest
    return leave_out(figures, is_gone, "another breakdown of the same services")


def _refuse_overlaps(figures: pl.DataFrame) -> None:
    spans = figures.unique(
        [*_SERIES, "first", "months", "file", "sheet"], keep="first", maintain_order=True
    )
    twice = _by_month(spans).filter(pl.len().over(*_SERIES, "month") > 1)
    # Days of one month can be split between two files.
    twice = twice.filter(
        ~pl.col("is_dated").all().over(*_SERIES, "month")
        | (pl.col("period").n_unique().over(*_SERIES, "month") == 1)
    )
    if twice.height:
        one, other, *_ = twice.partition_by(*_SERIES, "month")[0].iter_rows(named=True)
        raise BadInput.at(
            place_of(other),
            f"{quoted(other['label'])} for {other['period']} overlaps {one['period']} in {place_of(one)}, "
            f"and would count twice. Leave one out: sheets and only_rows {DESCRIBE} can.",
        )
