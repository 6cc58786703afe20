"""Gives each figure its months and its year, as its table and the recipe say."""

import re
from datetime import date, timedelta

import polars as pl

from pipelines.importing.recipe import Recipe, Table
from pipelines.messages.message import Message
from pipelines.messages.spelling import quoted
from pipelines.tables import title_periods
from pipelines.tables.periods import (
    Period,
    Periods,
    is_part_of_year,
    month_named,
    part_of_year,
    period_or_none,
)
from pipelines.tables.sheet import each
from pipelines.tables.title_periods import Year, has_months, is_numbered, year_of

EVENING_IN_UTC = (
    r"^(\d{4}-\d\d-\d\d)[T ](?:1[2-9]|2[0-3]):(?:00|15|30):00(?:\.0+)? ?(?:Z|UTC|\+00:?0*)$"
)
LAST = pl.col("first") + pl.col("months") - 1


def in_full(periods: pl.Series, table: Table) -> pl.Series:
    """Each period's text with its year, where that stands in a title or an earlier cell."""
    periods = with_years_run_on(periods)
    if table.period and not periods.count():
        periods = periods.fill_null(table.period)
    elif table.period:
        periods = periods.replace(within(parts_of_years(periods), table.period) or {})
    if table.year_begins is not None:
        periods = periods.replace(
            {
                text: in_year(part, 12 * year.number + table.year_begins, is_counted=is_counted)
                for text, (year, part, is_counted) in of_named_years(periods, table).items()
            }
        )
    return each(periods, _next_day) if table.next_day else periods


def parts_of_years(periods: pl.Series) -> list[str]:
    return list(filter(is_part_of_year, periods.drop_nulls().unique(maintain_order=True)))


def first_month_of(text: str) -> int | None:
    return period.first if (period := period_or_none(text)) and period.months == 1 else None


def in_words(months: pl.Series) -> pl.Series:
    return each(months.cast(pl.String), lambda text: title_periods.month_in_words(int(text)))


def with_years_run_on(periods: pl.Series) -> pl.Series:
    """In "Nov 2023, Dec, Jan 2024, Feb", each month follows the last one that has its year."""
    month = each(periods, month_named, pl.Int64) - 1
    if not month.count():
        return periods
    start = each(periods, first_month_of, pl.Int64).forward_fill()
    return in_words(start + (month - start) % 12).fill_null(periods)


def within(parts: list[str], whole: str) -> dict[str, str] | None:
    """Months or quarters in full, given a year or a span such as July 2023 to June 2024."""
    span, year = period_or_none(whole), year_of(whole)
    if not parts or (year and (span is None or span.months == 12)):
        return {part: f"{part} {year.name}" for part in parts if year}
    own = {text: part for text in parts if (part := part_of_year(text))}
    if span is None or span.months > 12:
        return None
    if any((p.first - span.first) % 12 >= span.months for p in own.values()):
        return None
    firsts = [part.first for part in own.values()]
    is_own = span.months == 12 and firsts == sorted(firsts)
    return {
        text: in_year(part, span.first, is_counted=is_own and is_numbered(text))
        for text, part in own.items()
    }


def of_named_years(periods: pl.Series, table: Table) -> dict[str, tuple[Year, Period, bool]]:
    """The periods that depend on when their year begins: each with that year, its part of the
    year, and whether the part goes by its number."""
    sources = len(table.having("period", "quarter")) + sum(c.with_year for c in table.columns)
    sources += sum("period" in own.role for own in table.header)
    sources += sum("period" in own.role for own in table.sections)
    is_joined = sources + bool(year_of(table.period or "")) > 1 and not has_months(
        table.period or ""
    )
    parts = {}
    for text in periods.drop_nulls().unique(maintain_order=True):
        if (split := title_periods.split_year(text)) and (is_joined or split[0].is_financial):
            year, rest = split
            is_number = rest.isdecimal() and 1 <= int(rest) <= 12 and is_joined
            if part := Period(int(rest) - 1, 1) if is_number else part_of_year(rest):
                parts[text] = year, part, is_numbered(rest)
            elif not rest and year.is_financial and not year.is_of_two:
                parts[text] = year, Period(0, 12), True
    return parts


def in_year(part: Period, start: int, *, is_counted: bool) -> str:
    """Quarters are counted from the month in which the year starts, and months go by their names."""
    first = start + (part.first - start * (not is_counted)) % 12
    return title_periods.in_words(Period(first, part.months))


def _next_day(text: str) -> str:
    found = re.match(EVENING_IN_UTC, text)
    try:
        return (date.fromisoformat(found[1]) + timedelta(1)).isoformat() if found else text
    except ValueError:
        return text


def with_months(figures: pl.DataFrame, recipe: Recipe, faults: dict[str, Message]) -> pl.DataFrame:
    """Add `first`, `months`, `is_dated` and `year`. `faults` gets why any text is no period."""
    codes = []
    for texts in figures.select("table", "period").partition_by("table"):
        known = texts["period"].drop_nulls().unique()
        reader = Periods.of(
            known, recipe.calendar or "gregorian", recipe.year_starts, recipe.day_first
        )
        read = {}
        for text in known:
            try:
                read[text] = _code(reader.read(text), recipe)
            except ValueError as fault:
                faults[text] = Message("{text} {fault}", text=quoted(text), fault=fault.args[0])
        codes.append(each(texts["period"], read.get, pl.Int64))
    code = pl.concat([pl.Series(dtype=pl.Int64), *codes])
    first, is_named_by_end = code // 200, recipe.year_named_by == "end" and recipe.year_starts > 1
    return figures.with_columns(
        first=first,
        months=code // 2 % 100,
        is_dated=code % 2 == 1,
        year=((first - recipe.year_starts + 1) // 12 + is_named_by_end).cast(pl.Int32),
    )


def _code(period: Period, recipe: Recipe) -> int:
    if (period.first - recipe.year_starts + 1) % 12 + period.months <= 12:
        return (period.first * 100 + period.months) * 2 + period.is_dated
    if recipe.year_starts > 1:
        raise ValueError(
            Message(
                "falls in two financial years.",
                remedy="Export months or quarters, or whole financial years, such as 2024/25.",
            )
        )
    raise ValueError(
        Message(
            "falls in two calendar years.",
            remedy=f"Import it with --year-starts {period.first % 12 + 1}, or export shorter periods.",
        )
    )
