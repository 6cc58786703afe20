"""Finds running totals, and turns them into figures that can be added."""

import math
from calendar import month_name

import polars as pl

from pipelines.importing import wording
from pipelines.importing.columns import DESCRIBE
from pipelines.importing.leaving import UNLIKELY, each, leave_out
from pipelines.importing.mapping import MappingFile
from pipelines.importing.questions import Asking
from pipelines.intake.reading import place_of
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted

EARLIER = "an earlier running total"
SERIES = ["organisation", "country", "unit", "label", "measure", "part"]
LAST = pl.col("first") + pl.col("months") - 1
_NUMBER, _FIRST = pl.col("number"), pl.col("first")
_USUAL_STARTS = (3, 6, 9)
"""Of financial years, counted from January."""


def settle(figures: pl.DataFrame, mapping: MappingFile, asking: Asking) -> pl.DataFrame:
    is_running, how = _running(figures, mapping, asking)
    if not is_running.any():
        return figures
    running = figures.filter(is_running)
    own = _latest(running, mapping) if how == "yes" else _gains(running, how, mapping)
    return pl.concat([figures.filter(~is_running), own])


def _by_period(figures: pl.DataFrame) -> pl.DataFrame:
    """`step` is the rise within the year, and `across` that since the period before."""
    sums = figures.group_by(*SERIES, "year", last=LAST, maintain_order=True).agg(
        _NUMBER.sum(), pl.col("file", "sheet", "row", "first").first()
    )
    return sums.sort("last", maintain_order=True).with_columns(
        step=_NUMBER.diff().over(*SERIES, "year"), across=_NUMBER.diff().over(SERIES)
    )


def _running(figures: pl.DataFrame, mapping: MappingFile, asking: Asking) -> tuple[pl.Series, str]:
    """Which figures are running totals, and how: as the answers to their question have it."""
    every = pl.Series([True] * figures.height)
    if "cumulative" in mapping.layout.model_fields_set:
        return every if mapping.layout.cumulative else ~every, "yes"
    said = figures.select(
        pl.concat_str("label", "measure", "title", separator=" ", ignore_nulls=True)
    ).to_series()
    named = each(said, lambda text: wording.says(text, "cumulative"), pl.Boolean)
    suspects = named if named.any() else _rising(figures)
    if not suspects.any():
        return suspects, "no"
    rows = figures.filter(suspects)
    periods = _by_period(rows)
    new_years = periods.filter(pl.col("step").is_null()).drop_nulls("across")
    restarts = new_years.is_empty() or (new_years["across"] < 0).any()
    if named.any() and restarts and not (periods["step"] < 0).any():
        return named, "yes"
    why = (
        "these are called cumulative, but do not rise and start again each year (if your year starts in another month, give --year-starts)"
        if named.any()
        else "these figures never fall within a year, as running totals would not"
    )
    falls = {*(periods.filter(pl.col("across") < 0)["first"] % 12)} - {mapping.year_starts - 1}
    names = rows["label"].unique(maintain_order=True)
    chosen = asking.require(
        f"running totals of {listed(names, most=2)}",
        place_of(rows.row(0, named=True)),
        f"{listed(map(quoted, names), most=3)}: {why}. Does each include the periods before it in its year? "
        f"cumulative {DESCRIBE} says the same for every file.",
        {"yes": "take each year's last", "no": "add them up"}
        | {month_name[n + 1]: "they start again in this month" for n in falls if len(falls) == 1}
        | {
            "zero": "they run on from year to year, and began in the first period",
            "start": "they began earlier, so leave the first period out",
        },
        float(rows["number"].sum()),
    )
    return suspects if chosen != ["no"] else ~every, chosen[0]


def _rising(figures: pl.DataFrame) -> pl.Series:
    """Totals may start again with the year, with a financial year, or never. The last two need more proof."""
    periods = _by_period(figures.filter(pl.col("months") < 12, _NUMBER > 0))
    found = {*_rising_labels(periods, pl.col("year"), pl.len(), UNLIKELY)}
    if periods.height and periods.select((pl.col("across") >= 0).mean() > 0.7).item():
        for cycle in (pl.lit(0), *((_FIRST - month) // 12 for month in _USUAL_STARTS)):
            found |= {*_rising_labels(periods, cycle, _NUMBER.n_unique(), 10 * UNLIKELY)}
    return figures["label"].is_in(list(found))


def _rising_labels(periods: pl.DataFrame, cycle: pl.Expr, telling: pl.Expr, odds: int) -> pl.Series:
    """Those whose series nearly all rise as a sum of like periods would. `telling` counts the periods that are evidence."""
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


def _refuse_falls(steps: pl.DataFrame) -> None:
    for row in steps.filter(pl.col("step") < 0).head(1).to_dicts():
        raise BadInput.at(
            place_of(row),
            f"{quoted(row['label'])} falls, which a running total cannot. Check cumulative.",
        )


def _gains(figures: pl.DataFrame, how: str, mapping: MappingFile) -> pl.DataFrame:
    """Each figure less the one before. `how` is "zero", "start", or the month in which they start again."""
    month = list(month_name).index(how) - 1 if how in month_name else None
    series = SERIES if month is None else [*SERIES, (_FIRST - month) // 12]
    step, since = _NUMBER.diff().over(series), (LAST + 1).shift().over(series)
    rows = figures.sort("first", maintain_order=True).with_columns(
        step=step if how == "start" else step.fill_null(_NUMBER),
        since=since if month is None else since.fill_null(_FIRST - (_FIRST - month) % 12),
    )
    _refuse_falls(rows)
    years = [(end - mapping.year_starts + 1) // 12 for end in (pl.col("since"), _FIRST)]
    for row in rows.filter(years[0] < years[1], pl.col("step") > 0).head(1).to_dicts():
        raise BadInput.at(
            place_of(row),
            f"{quoted(row['label'])} has gained over two years here, since the periods before it are missing. Add the last period of the year before.",
        )
    earlier = leave_out(
        rows.with_columns(_NUMBER - pl.col("step").fill_null(0)), pl.lit(True), EARLIER
    )
    gains = rows.drop_nulls("step").with_columns(number="step")
    return pl.concat([gains, earlier]).drop("step", "since")


def _latest(figures: pl.DataFrame, mapping: MappingFile) -> pl.DataFrame:
    """Each figure runs from the start of its year, so the latest holds all the others."""
    _refuse_falls(_by_period(figures))
    since = (pl.col("first") - mapping.year_starts + 1) % 12
    figures = leave_out(figures, LAST != LAST.max().over(*SERIES, "year"), EARLIER)  # noqa: SIM300
    return figures.with_columns(first=pl.col("first") - since, months=pl.col("months") + since)
