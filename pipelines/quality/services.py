"""Warnings about the services themselves."""

from collections.abc import Sequence

import polars as pl

from engine.case import KEY, PROGRAMME
from pipelines.intake.adjusting import wild_values
from pipelines.intake.months import months_covered
from pipelines.quality.rows import found

OUTLIER_RATIO = 10
OUTLIER_DIFFERENCE = 500
"""A figure is an outlier when it is this many times, and this many units, from the median."""
SMALLEST_TOTAL = 100
"""Smaller figures are often the sum of others by chance."""
LARGE_ADJUSTMENT = 2
WELL_REPORTED = 0.9
_SERIES = [*PROGRAMME, "method"]
_PLACE = pl.concat_str("file", pl.format(', sheet "{}"', "sheet"), ignore_nulls=True)


def about_services(
    services: pl.DataFrame, periods: pl.DataFrame, segments: Sequence[str] = ()
) -> list[pl.DataFrame]:
    """`services` has a row per input row, with its place."""
    numbered = services.with_columns(
        series=pl.struct(_SERIES).hash(), programme=pl.struct(PROGRAMME).hash()
    )
    yearly = numbered.group_by("series", "year").agg(pl.col("quantity").sum(), entries=pl.len())
    names = numbered.unique("series").select("series", "programme", *_SERIES)
    years = numbered.select("programme", "year").unique()
    programmes = names.unique("programme").select("programme", *PROGRAMME)
    late = years.join(programmes, on="programme").join(periods, on=PROGRAMME, how="left")
    # Rows of different months or segments are meant to be added, whatever their figures.
    cells, entries, cell_names = numbered, yearly, names
    if finer := [name for name in ("period", *segments) if name in services.columns]:
        cells = numbered.with_columns(series=pl.struct(*_SERIES, *finer).hash())
        cells = cells.filter(pl.col("series").is_duplicated())
        entries = cells.group_by("series", "year").agg(entries=pl.len())
        cell_names = cells.unique("series").select("series", *_SERIES)
    return [
        _wild(services, segments),
        found("outlier", _outliers(yearly).join(names, on="series"), "quantity", "usual"),
        found("period_outlier", services.drop_nulls("outlier").rename({"outlier": "text"}), "text"),
        found("repeated_in_export", services.filter(pl.col("repeats") > 0), "repeats"),
        found("part_year", months_covered(services, KEY).filter(pl.col("months") < 12), "months"),
        found("uneven_rows", _uneven(entries).join(cell_names, on="series"), "times", "usual"),
        found("repeated_rows", _repeats(cells, entries), "quantity", "times", "text"),
        found(
            "row_of_total",
            totals_among(_of_several(cells, entries, 3), ["series", "year"], "quantity"),
            "text",
        ),
        found(
            "after_period",
            late.filter((pl.col("year") > pl.col("last_year")).fill_null(True))
            .group_by(PROGRAMME)
            .agg(year=pl.coalesce(pl.col("last_year").first(), pl.col("year").min() - 1)),
        ),
    ]


def _wild(services: pl.DataFrame, segments: Sequence[str]) -> pl.DataFrame:
    """An import has already noted its own."""
    typed = (
        services.filter(pl.col("import_id").is_null()).drop_nulls("period")
        if "period" in services.columns
        else services.clear()
    )
    rows = wild_values(typed, segments).sort("quantity", descending=True) if typed.height else typed
    notes = [
        row
        | {
            "text": f"{', '.join(filter(None, (row.get(n) for n in (*segments, 'period'))))}: {row['quantity']:,.0f}; median {row['usual']:,.0f}"
        }
        for row in rows.head(100).to_dicts()
    ]
    return found("period_outlier", pl.DataFrame(notes, infer_schema_length=None), "text")


def about_reporting(services: pl.DataFrame, adjusts: bool) -> list[pl.DataFrame]:
    """Reports that did not come in, and what was done about them or about wild values."""
    warnings = []
    if "reporting_rate" in services.columns and not adjusts:
        means = services.group_by(KEY).agg(share=pl.col("reporting_rate").clip(0, 1).mean())
        warnings.append(
            found("reports_missing", means.filter(pl.col("share") < WELL_REPORTED), "share")
        )
    if "adjustment" in services.columns:
        changed = (
            services.drop_nulls("adjustment")
            .group_by(PROGRAMME)
            .agg(times=pl.len(), years=pl.col("year").unique().sort())
        )
        warnings.append(found("adjusted", changed, "times", "years"))
        factor = pl.col("quantity") / pl.col("reported")
        large = (
            services.filter(factor > LARGE_ADJUSTMENT)
            .group_by(PROGRAMME)
            .agg(points=factor.max().round(1), years=pl.col("year").unique().sort())
        )
        warnings.append(found("large_adjustment", large, "points", "years"))
    return warnings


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


def _uneven(yearly: pl.DataFrame) -> pl.DataFrame:
    """A year with twice the rows of every other may hold another year's, under the wrong one."""
    entries = pl.col("entries")
    several = yearly.join(yearly.filter(entries > 1), on="series", how="semi")
    usual = entries.top_k(2).min().over("series")
    return several.with_columns(times="entries", usual=usual).filter(entries >= 2 * pl.col("usual"))


def _of_several(numbered: pl.DataFrame, yearly: pl.DataFrame, fewest: int) -> pl.DataFrame:
    """The typed rows of each figure that is made of so many."""
    several = yearly.filter(pl.col("entries") >= fewest)
    return numbered.join(several, on=["series", "year"], how="semi").filter(
        pl.col("quantity") > 0, pl.col("months").is_null()
    )


def totals_among(
    rows: pl.DataFrame, key: list[str], name: str, may_close_a_run: pl.Expr | bool = False
) -> pl.DataFrame:
    """Rows that are the sum of the others with their key, or of some just above them."""
    value = pl.col(name)
    above = (value.cum_sum() - value).over(key)
    rows = rows.filter(value > 0).with_columns(above=above.round(2), start=(above - value).round(2))
    of_all = ((value.sum() - 2 * value).abs() < 1e-9 * value) & (pl.len() > 2)
    of_run = rows.filter(may_close_a_run, value != value.shift().over(key)).join(
        rows, left_on=[*key, "start"], right_on=[*key, "above"], how="semi"
    )
    return pl.concat([rows.filter(of_all.over(key), value >= SMALLEST_TOTAL), of_run]).with_columns(
        text=pl.format("{}: {}", _PLACE, "row")
    )


def _repeats(numbered: pl.DataFrame, yearly: pl.DataFrame) -> pl.DataFrame:
    rows = _of_several(numbered, yearly, 2)
    same = ["series", *_SERIES, "year", "quantity"]
    place = pl.format("{}: {}", "place", pl.col("rows").list.head(6).list.join(", "))
    return (
        rows.filter(pl.len().over(same) > 1)
        .group_by(*same, place=_PLACE)
        .agg(rows=pl.col("row").sort().cast(str))
        .group_by(same)
        .agg(times=pl.col("rows").list.len().sum(), text=place.sort().head(4).str.join("; "))
    )
