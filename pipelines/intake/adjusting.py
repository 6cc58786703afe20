"""Reporting rates, and the two adjustments that [adjust] can ask for. Neither is made by default."""

import operator
from collections.abc import Sequence

import polars as pl

from engine.case import KEY, PROGRAMME, conform
from pipelines.intake import import_trails, months, segments
from pipelines.intake.import_trails import REPORTS
from pipelines.intake.reading import Reading, Roster, gathered
from pipelines.workspace.settings import Adjust
from reports.years import Years

OUTLIER_RATIO, OUTLIER_DIFFERENCE, OUTLIER_SHARE, FEWEST_PERIODS = 20, 500, 0.25, 6
"""A period stands out at 20 times its site's median, 500 above it and a quarter of its year."""
OUTLIER, MISSING_REPORTS = "outlier", "missing reports"
_PLACES = ("area", "site")


def standing_out(periods: pl.DataFrame, series: Sequence[str], column: str) -> pl.DataFrame:
    """Those far above the `usual` of their series. `periods` has each once, with its length in `months`."""
    number, usual, alike = pl.col(column), pl.col("usual"), [*series, "months"]
    return (
        periods.filter(number > 0)
        .with_columns(usual=number.median().over(alike))
        .filter(
            pl.len().over(alike) >= FEWEST_PERIODS,
            number >= OUTLIER_RATIO * usual,
            number - usual > OUTLIER_DIFFERENCE,
            number >= OUTLIER_SHARE * number.sum().over(*series, "year"),
        )
    )


def wild_values(services: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """A row for each period of a site and method that stands out."""
    series = [*PROGRAMME, "method", *segments.in_use(services, names)]
    dated = ["year", *segments.in_use(services, ["period"])]
    sums = months.with_ends(services.group_by(*series, *dated).agg(pl.sum("quantity")))
    lengths = sums.with_columns(months=(pl.col("last") - pl.col("first") + 1).fill_null(12))
    return standing_out(lengths, series, "quantity").select(*series, *dated, "quantity", "usual")


def read_rates(reading: Reading, roster: Roster, services: pl.DataFrame) -> pl.DataFrame:
    """Those of inputs/reporting_rates, which outrank those that imports kept."""
    parts = []
    for table in reading.optional("reporting_rates"):
        rate = table.numbers("rate", 200)
        signed = table.cells["rate"].str.contains("%")
        rows = roster.keys(table).with_columns(
            *months.years_and_periods(table),
            *segments.read(table, _PLACES),
            table.numbers("expected", blank=True, counts=True),
            rate=pl.when(~signed & (rate > 1.5).any()).then(rate / 100).otherwise(rate),
        )
        bare = table.frame(rate.alias("bare"), signed.alias("signed")).filter(~pl.col("signed"))
        table.refuse_where(
            bare,
            pl.col("bare").is_between(0, 1.5, closed="right") & (pl.col("bare") > 1.5).any(),
            "this rate could be a fraction, but others are in per cent. Write it with its sign, as 100% or 1%.",
        )
        parts.append(table.sound(rows))
    own, key = gathered(parts, REPORTS), [*KEY, "period", *_PLACES]
    reading.refuse_repeats(own, key, "this reporting rate")
    kept = [conform(rows, own.schema) for rows in import_trails.rates(reading, services)]
    return pl.concat([own, *kept]).unique(key, keep="first", maintain_order=True)


def rate_of(services: pl.DataFrame, rates: pl.DataFrame, years: Years) -> pl.Series:
    """Each row's rate: its site's, else its area's, else its programme's, averaged over its months."""

    def monthly(rows: pl.DataFrame) -> pl.DataFrame:
        start = 12 * pl.col("year").cast(pl.Int64) + years.months(0)[0]
        ends = pl.coalesce("first", start), pl.coalesce("last", start + 11) + 1
        return months.with_ends(rows).with_columns(month=pl.int_ranges(*ends)).explode("month")

    key = [*KEY, "period", *_PLACES]
    rows = conform(services, pl.Schema({name: REPORTS[name] for name in key}))
    cells, known = monthly(rows.unique()), monthly(rates)
    cells = cells.with_columns(rate=pl.lit(None, pl.Float64))
    for places in (_PLACES, ["site"], ["area"], []):
        given = known.filter(pl.col(name).is_not_null() == (name in places) for name in _PLACES)
        on = [*KEY, *places, "month"]
        cells = cells.join(given.group_by(on).agg(near=pl.mean("rate")), on=on, how="left")
        cells = cells.with_columns(rate=pl.coalesce("rate", "near")).drop("near")
    means = cells.group_by(key).agg(pl.mean("rate"))
    return rows.join(means, on=key, how="left", nulls_equal=True, maintain_order="left")["rate"]


def adjusted(services: pl.DataFrame, names: Sequence[str], wanted: Adjust) -> pl.DataFrame:
    """Each row that is changed keeps its figure as `reported`, and its `adjustment` says why.

    Missing reports follow Countdown 2030: reported x (1 + (1 / rate - 1) x k).
    """
    if not (wanted.outliers or wanted.missing_reports):
        return services
    rows, factors = services, dict[str, pl.Expr]()
    if wanted.outliers:
        wild = wild_values(services, names)
        key = wild.drop("quantity", "usual").columns
        shares = wild.select(*key, kept=pl.col("usual") / pl.col("quantity"))
        rows = rows.join(shares, on=key, how="left", nulls_equal=True, maintain_order="left")
        factors[OUTLIER] = pl.col("kept").fill_null(1)
        is_replaced = pl.col("kept").is_not_null().any().over(*KEY, "method")
        rows = rows.with_columns(pl.when(~is_replaced).then("outlier"))
    if wanted.missing_reports and "reporting_rate" in rows.columns:
        rate = pl.col("reporting_rate")
        is_short = (rate > 0) & (rate < 1) & (pl.col("quantity") > 0)
        factors[MISSING_REPORTS] = (
            pl.when(is_short).then(1 + (1 / rate - 1) * wanted.silent_share).otherwise(1)
        )
    if not factors:
        return services
    why = [pl.when(factor != 1).then(pl.lit(name)) for name, factor in factors.items()]
    adjustment = pl.concat_str(why, separator=" and ", ignore_nulls=True).replace("", None)
    return rows.with_columns(
        quantity=pl.col("quantity") * pl.reduce(operator.mul, [*factors.values()]),
        reported=pl.when(adjustment.is_not_null()).then("quantity"),
        adjustment=adjustment,
    ).drop("kept", strict=False)
