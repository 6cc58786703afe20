"""The part of a year that a row is for. It is stored as 2025-03, 2025Q1 or "2025-02 to 2025-05"."""

import re

import polars as pl

from engine.case import EARLIEST_SERVICE, LATEST_SERVICE
from pipelines.messages.spelling import quoted
from pipelines.tables.headers import year_in
from pipelines.tables.periods import Periods, month_name, month_named
from pipelines.tables.sheet import ROW
from pipelines.tables.table import Table

PERIOD_COLUMNS = ("month", "period", "quarter")


def period_name(first: int, months: int) -> str:
    """Months count from January of year 0. A quarter is a calendar one."""
    if months == 3 and first % 3 == 0:
        return f"{first // 12}Q{first % 12 // 3 + 1}"
    return " to ".join(map(month_name, dict.fromkeys((first, first + months - 1))))


def months_of(name: str) -> range:
    if quarter := re.fullmatch(r"(\d{4})Q(\d)", name):
        first = 12 * int(quarter[1]) + 3 * int(quarter[2]) - 3
        return range(first, first + 3)
    ends = [12 * int(year) + int(month) - 1 for year, month in re.findall(r"(\d{4})-(\d\d)", name)]
    return range(ends[0], ends[-1] + 1)


def with_ends(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `first` and `last` month, which are null if it is for a whole year."""
    if "period" not in rows.columns:
        return rows.with_columns(first=pl.lit(None, pl.Int64), last=pl.lit(None, pl.Int64))
    spans = {name: months_of(name) for name in rows["period"].drop_nulls().unique()}
    return rows.with_columns(
        pl.col("period")
        .replace_strict({n: s[end] for n, s in spans.items()}, default=None, return_dtype=pl.Int64)
        .alias(column)
        for column, end in (("first", 0), ("last", -1))
    )


def by_month(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each `month` of each row that has a period."""
    dated = with_ends(rows).drop_nulls("first")
    return dated.with_columns(month=pl.int_ranges("first", pl.col("last") + 1)).explode("month")


def months_covered(services: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """How many `months` of its year each key has rows for, where the rows say."""
    stated = (
        services.drop_nulls("months").group_by(key).agg(pl.col("months").max().cast(pl.Float64))
    )
    if "period" not in services.columns:
        return stated
    periods = services.select(*key, "period").unique()
    dated = by_month(periods.filter(pl.col("period").is_not_null().all().over(key)))
    counted = dated.group_by(key).agg(months=pl.col("month").n_unique().cast(pl.Float64))
    return pl.concat([counted, stated]).unique(key, keep="first")


def years_and_periods(table: Table) -> list[pl.Series]:
    """Beside a year, a period that cannot be used is passed over with a remark; alone, it is refused."""
    name = next((name for name in PERIOD_COLUMNS if table.cells[name].count()), None)
    if name is None:
        return [table.years(EARLIEST_SERVICE, LATEST_SERVICE)]
    stated = table.years(EARLIEST_SERVICE, LATEST_SERVICE, blank=True)
    rows = table.frame(stated, table.cells[name].alias("text"))
    neither = table.cells.filter(pl.col("year").is_null(), pl.col(name).is_null())
    table.refuse(neither[ROW], "the period is blank. Fill it in, or delete the row.")
    distinct = rows.select("year", "text").drop_nulls("text").unique(maintain_order=True)
    periods = Periods.of(distinct["text"], "gregorian", table.year_kind.starts, None)
    found, unused = [], []
    for year, text in distinct.rows():
        try:
            found.append(_read(text, name, year, periods, table))
        except ValueError as fault:
            own, why = (
                rows.filter(pl.col("year").eq_missing(year), text=text)[ROW],
                f"{name} {quoted(text)} {fault}",
            )
            table.refuse(own, why) if year is None else unused.append((own[0], why))
            found.append((year, None))
    if table.year_kind.are_financial:
        _say_which_year(table, name)
    if unused:
        table.findings.remark(
            table.place.at(unused[0][0]),
            f"{unused[0][1]} Such rows count for their year as a whole.",
        )
    read = pl.DataFrame(found, {"own": pl.Int32, "period": pl.String}, orient="row")
    rows = rows.join(
        distinct.hstack(read),
        on=["year", "text"],
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    return [rows["year"].fill_null(rows["own"]), rows["period"]]


def _say_which_year(table: Table, column: str) -> None:
    """Beside a month, 2024 could be a calendar year or a financial one."""
    years = table.year_kind
    bare = table.cells.filter(pl.col("year").str.contains(r"^\d{4}$"), pl.col(column).is_not_null())
    for row in bare.unique(["year", column], maintain_order=True).to_dicts():
        year, text = int(row["year"]), row[column]
        if (month := _month_in(text, column)) and (
            own := years.months(year)[(month - years.starts) % 12]
        ) // 12 != year:
            table.findings.remark(
                table.place.at(row[ROW]),
                f"the year {year} is read as the financial year {years.name(year)}, so month {quoted(text)} is {month_name(own)}. "
                f"If the years are calendar ones, results fall in the wrong year: replace both columns by a period, such as {month_name(12 * year + month - 1)}.",
            )
            return


def _month_in(text: str, column: str) -> int | None:
    is_number = column == "month" and text.isdecimal() and 0 < int(text) < 13
    return int(text) if is_number else month_named(text)


def _read(
    text: str, column: str, year: int | None, periods: Periods, table: Table
) -> tuple[int, str | None]:
    years = table.year_kind
    quarter = re.fullmatch(
        rf"(?i)(?:q|t|qtr|quarter|trimestre){'?' * (column == 'quarter')} ?([1-4])", text
    )
    month = _month_in(text, column)
    if year is None and (quarter or month):
        raise ValueError("has no year. Add a column of years, or write it as 2025-03 or 2025Q1.")
    if year is not None and quarter:
        first, count = years.months(year)[3 * int(quarter[1]) - 3], 3
    elif year is not None and month:
        first, count = years.months(year)[(month - years.starts) % 12], 1
    elif whole := year_in(text) or (years.are_financial and years.read(text)):
        first, count = years.months(whole)[0], 12
    else:
        period = periods.read(text)
        first, count = period.first, period.months
        if period.is_dated and count == 12 and year is None:
            raise ValueError("could have the day or the month first. Write it as 2025-03.")
    own = years.of_month(first)
    if own != years.of_month(first + count - 1):
        raise ValueError(f"falls in two {years}. Give its months.")
    if year not in (None, own):
        raise ValueError(f"is not in {years.name(year or own)}, which its row has as the year.")
    return own, None if count == 12 else period_name(first, count)
