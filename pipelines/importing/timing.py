"""Gives each figure its whole period, where the year stands apart from the month or in a title."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from pipelines.importing import entries, titles, wording, year_totals
from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.headings import is_method
from pipelines.importing.leaving import each, leave_out
from pipelines.importing.mapping import Layout
from pipelines.importing.questions import Asking
from pipelines.importing.titles import Year
from pipelines.intake import labels
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.periods import (
    Period,
    is_day,
    is_part_of_year,
    is_period,
    month_named,
    part_of_year,
    period_in,
    period_or_none,
)
from pipelines.tables.sheet import ROW

MOST_PAIRS = 5000
LONGEST_DELAY = 5
"""Months by which a report may be sent late."""
_LIKELY_STARTS = (-3, -6, 3, 0, 6, 9)
"""Months from January to the start of a financial year of that name, commonest first."""
_EVENING_IN_UTC = (
    r"^(\d{4}-\d\d-\d\d)[T ](?:1[2-9]|2[0-3]):(?:00|15|30):00(?:\.0+)? ?(?:Z|UTC|\+00:?0*)$"
)


def in_one_spelling(text: str) -> str:
    """The same for "Nov 2023" and "202311". A day keeps its own spelling."""
    period = period_or_none(text)
    return f"{period.first}+{period.months}" if period and not period.is_dated else text


def choose_column(columns: Columns, layout: Layout, asking: Asking) -> None:
    """A bare "Date" may be when a report was sent, and a "Year" may be a financial one."""
    if not (own := columns.keys.get("period")):
        return
    days = [] if layout.period else [[p] for p in _other_days(columns, own[0])]
    rivals = [
        other
        for other in (columns.other_period, *days)
        if other and _disagree(columns, own, other, by_blanks=other in days)
    ]
    if not rivals:
        return
    names = {
        listed(columns.heading(p) for p in positions): positions for positions in (own, *rivals)
    }
    chosen = asking.require(
        f"period from {listed(names, 'or')}",
        columns.where,
        f"{listed(map(quoted, names))} put some rows in different years. Which says when the services were given?",
        {
            name: "rows without one are left out"
            * (bool(days) and columns.body[own[0]].has_nulls())
            for name, own in names.items()
        },
    )
    columns.keys["period"] = own = names[chosen[0]]
    if days:
        columns.unwanted.append((pl.col(own[0]).is_null(), "no date of service"))


def _other_days(columns: Columns, own: str) -> list[str]:
    """A register's further dates, unless its heading shows that the first is that of the service."""
    heading = columns.heading(own) or ""
    if (
        columns.role(own) == "period" and not wording.is_just(heading, "any_dates")
    ) or not entries.is_register(columns):
        return []
    kinds = ("other_dates", "appointments", "further_visits", "further_methods", "earlier")
    return [
        p
        for p in columns.having("", "period")
        if p != own
        and columns.share(p, is_day) > 0.8
        and (text := columns.full_heading(p))
        and not any(wording.says(text, kind) for kind in kinds)
        and not (
            wording.is_just(text, "entry_times") or labels.names_no_service(text) or is_method(text)
        )
    ]


def _disagree(columns: Columns, own: list[str], other: list[str], *, by_blanks: bool) -> bool:
    pairs = columns.body.select(
        pl.concat_str(positions, separator=" ").alias(str(n))
        for n, positions in enumerate((own, other))
    )
    if by_blanks and (pairs["0"].is_null() != pairs["1"].is_null()).any():
        return True
    return any(_differ(*pair) for pair in pairs.drop_nulls().unique().head(MOST_PAIRS).rows())


def _differ(one: str, other: str) -> bool:
    """Whether two periods are of different years. With no year, December is not that of January."""
    years = [re.findall(r"(?:19|20)\d\d", text)[:1] for text in (one, other)]
    if all(years):
        return years[0] != years[1]
    period, part = period_or_none(one), part_of_year(other)
    return bool(period and part and part.first - period.first % 12 > 6)


def dated(
    rows: pl.DataFrame,
    columns: Columns,
    layout: Layout,
    year_starts: int,
    findings: Findings,
    asking: Asking,
) -> pl.DataFrame:
    sheet = columns.sheet
    if not rows["period"].count() and part_of_year(sheet.place.sheet or ""):
        rows = rows.with_columns(period=pl.lit(sheet.place.sheet))
    rows = _with_years_run_on(rows)
    parts = list(filter(is_part_of_year, rows["period"].drop_nulls().unique(maintain_order=True)))
    is_joined = len(columns.keys.get("period", [])) + columns.across.count("period") > 1
    if parts or not rows["period"].count():
        whole = _of_sheet(rows, columns, layout, findings)
        within = _within(parts, whole) if whole else None
        if within is not None:
            period = pl.col("period").replace(within) if parts else pl.lit(whole)
            rows, is_joined = (
                rows.with_columns(period=period),
                bool(parts and _year_of(whole or "")),
            )
        elif (named := None if whole else year_totals.name_their_parts(rows, parts)) is not None:
            rows, is_joined = named, True
        elif not whole and (named := _before_entry(rows, columns, findings)) is not None:
            rows, is_joined = named, False
        else:
            raise BadInput.at(columns.where, _what_is_missing(rows, has_parts=bool(parts)))
    if layout.calendar in (None, "gregorian"):
        rows = _of_financial_years(rows, columns, year_starts, asking, is_joined=is_joined)
    rows = year_totals.settle(rows, columns, asking)
    is_summary = each(rows["period"], _is_summary, pl.Boolean).fill_null(False)
    return _in_local_time(leave_out(rows, is_summary, "a summary, not a period"), columns, asking)


def _before_entry(rows: pl.DataFrame, columns: Columns, findings: Findings) -> pl.DataFrame | None:
    """A month with no year is the last of that name before the day on which its row was sent."""
    month = each(rows["period"], month_named, pl.Int64) - 1
    days = [p for p in columns.headings if wording.is_just(columns.heading(p) or "", "entry_times")]
    if not days or month.has_nulls() or "period" not in columns.keys:
        return None
    sent = each(columns.body[days[0]], _first_month_of, pl.Int64)
    sent = rows[ROW].replace_strict(
        dict(zip(columns.body[ROW], sent, strict=True)), return_dtype=pl.Int64
    )
    if not ((delay := (sent - month) % 12) <= LONGEST_DELAY).fill_null(False).all():
        return None
    findings.remark(
        columns.where,
        f"each month is taken for the last of its name before {columns.name(days[0])}.",
    )
    return rows.with_columns(period=_in_words(sent - delay))


def _first_month_of(text: str) -> int | None:
    return period.first if (period := period_or_none(text)) and period.months == 1 else None


def _in_words(months: pl.Series) -> pl.Series:
    return each(months.cast(pl.String), lambda text: titles.month_in_words(int(text)))


def _what_is_missing(rows: pl.DataFrame, *, has_parts: bool) -> str:
    names = rows["label"].drop_nulls().unique(maintain_order=True)[:3]
    if len(names) and all(map(is_period, names)):
        return "no column and no title names a method. Write it in a title over the table."
    if has_parts:
        return (
            "these periods have no year. Write each with its year, as Jul 2024, "
            f'or give one year as period_is = "2024" {DESCRIBE}.'
        )
    return (
        "no period was found. Write it in a title over the table, name its column with period, "
        f'or give it as period_is = "2024-03", {DESCRIBE}. sheets can also leave a sheet out.'
    )


def _with_years_run_on(rows: pl.DataFrame) -> pl.DataFrame:
    """In "Nov 2023, Dec, Jan 2024, Feb", each month follows the last one that has its year."""
    month = each(rows["period"], month_named, pl.Int64) - 1
    if not month.count():
        return rows
    start = each(rows["period"], _first_month_of, pl.Int64).forward_fill()
    return rows.with_columns(period=pl.coalesce(_in_words(start + (month - start) % 12), "period"))


def with_ends(columns: Columns) -> None:
    """Where rows have a first and a last day, one may be for a quarter and the others for its months."""
    own = columns.keys.get("period", [])
    ends = [p for p in columns.headings if wording.is_just(columns.heading(p) or "", "to")]
    if len(own) != 1 or len(ends) != 1 or own == ends:
        return

    def span(days: str) -> str | None:
        period = period_or_none(text := titles.in_months(days))
        return text if period and period.months > 2 and not period.is_dated else None

    days = columns.body.select(pl.concat_str(*own, *ends, separator=" to ")).to_series()
    columns.body = columns.body.with_columns(pl.coalesce(each(days, span), *own).alias(own[0]))


def _is_summary(text: str) -> bool:
    words = re.sub(r"\d+", "", text)
    is_sum = any(wording.is_just(words, kind) for kind in ("summaries", "whole_years", "months"))
    return not is_period(text) and (is_sum or labels.names_no_service(text))


def _of_sheet(
    rows: pl.DataFrame, columns: Columns, layout: Layout, findings: Findings
) -> str | None:
    """The period of a whole table: by the mapping, its name or its titles."""
    sheet, name = columns.sheet, columns.sheet.place.sheet or ""
    if layout.period_is:
        return layout.period_is
    title = sheet.cells.filter(pl.col(ROW) == (layout.period_in_row or 0))
    period = period_in(" ".join(filter(None, title.row(0)[1:]))) if title.height else None
    period = period or columns.period
    # A sheet that is named for its quarter needs only the year of a "quarterly report".
    titled = titles.period_of(
        re.sub(r"(?i)\b(trimestr\w+|quarter)\b(?! ?\d)", "", text)
        if part_of_year(name) and not re.search(r"\d\D{0,4}(?i:trim|quarter)", text)
        else text
        for text in columns.titles
        if text != name or not (is_period(name) or part_of_year(name))
    )
    if not titled and not month_named(name):
        own_title = titles.period_of(text for text in columns.titles if text != name)
        titled = own_title if _has_months(own_title or "") else None
    if not titled and (month := month_named(name)):
        own = {text for title in columns.titles if (text := titles.period_of([title]))}
        own = {
            t
            for t in own
            if (p := period_or_none(t)) and (p.first % 12 + 1, p.months) == (month, 1)
        }
        titled = own.pop() if len(own) == 1 else None
    # A numbered quarter may be a financial year's, so a title that names its months outranks it.
    if period is None and is_period(name) and not (_is_counted(name) and _has_months(titled or "")):
        period = name
    if period is None and (period := titled):
        findings.remark(sheet.place, f"the period is taken from the title: {period}.")
    between = columns.body.filter(pl.col(ROW) < max(rows[ROW], default=0))
    for row, *cells in between.join(rows, on=ROW, how="anti").head(500).iter_rows():
        text = " ".join(dict.fromkeys(filter(None, cells)))
        said = text if wording.says(text, "other_times") else period_in(text)
        if period and said and said not in period.lower() and not wording.is_note(text):
            raise BadInput.at(
                sheet.place.at(row),
                f"this row names {said}, and the title names {period}. Put each period on a sheet of its own, or give the periods a column.",
            )
    return period


def _has_months(text: str) -> bool:
    return any(map(month_named, wording.spaced(text).split()))


def _is_counted(text: str) -> bool:
    """Whether it is a quarter or a half that goes by its number."""
    period = part_of_year(text) or period_or_none(text)
    return bool(period and 1 < period.months < 12) and not _has_months(text)


def _year_of(text: str) -> Year | None:
    split = titles.split_year(text)
    return split[0] if split and not part_of_year(split[1]) and not _has_months(text) else None


def _within(parts: list[str], whole: str) -> dict[str, str] | None:
    """Months or quarters in full, given a year or a span such as July 2023 to June 2024."""
    span, year = period_or_none(whole), _year_of(whole)
    if not parts or (year and (span is None or span.months == 12)):
        return {part: f"{part} {year.name}" for part in parts if year}
    own = {text: part for text in parts if (part := part_of_year(text))}
    if span is None or span.months > 12:
        return None
    firsts = [part.first for part in own.values()]
    is_own = span.months == 12 and firsts == sorted(firsts)
    if any((p.first - span.first) % 12 >= span.months for p in own.values()):
        return None
    return {
        text: _in_year(part, span.first, is_counted=is_own and _is_counted(text))
        for text, part in own.items()
    }


def _of_financial_years(
    rows: pl.DataFrame, columns: Columns, year_starts: int, asking: Asking, *, is_joined: bool
) -> pl.DataFrame:
    """October of FY2024 is in 2023 for some, and in 2024 for others."""
    parts: dict[str, tuple[Year, Period, bool]] = {}
    for text in rows["period"].drop_nulls().unique(maintain_order=True):
        if (split := titles.split_year(text)) and (is_joined or split[0].is_financial):
            year, rest = split
            is_number = rest.isdecimal() and 1 <= int(rest) <= 12 and is_joined
            if part := Period(int(rest) - 1, 1) if is_number else part_of_year(rest):
                parts[text] = year, part, _is_counted(rest)
            elif not rest and year.is_financial and not year.is_of_two:
                parts[text] = year, Period(0, 12), True
    if not parts:
        return rows
    year = next(iter(parts.values()))[0]
    series = rows.group_by("site", "label", "measure", "part", maintain_order=True).agg(
        pl.col("period").unique(maintain_order=True)
    )["period"]
    longest = series[int(series.list.len().arg_max() or 0)]
    said = [
        year.name,
        *columns.titles,
        *(columns.heading(p) or "" for p in columns.keys.get("period", [])),
    ]
    financial = [text for text in said if re.search(rf"(?i)\b{titles.FINANCIAL}(?![a-z])", text)]
    stated = titles.first_month_of_year(financial)
    seen = stated or _first_month(parts[text] for text in longest if text in parts)
    if not (year.is_financial or financial or seen) or (seen == 0 and not year.is_of_two):
        return rows
    month = stated or year_starts - 1 or seen
    if year.is_of_two:
        offsets = [month] if month else [6, 3, 9, 1, 2, 4, 5, 7, 8, 10, 11]
    else:
        offsets = [month - 12, month, 0] if month else [*_LIKELY_STARTS, *range(-11, 12)]
    choices = {titles.month_in_words(12 * year.number + n): n for n in offsets}
    chosen = list(choices)
    if len(chosen) > 1:
        text = f"the year {quoted(year.name)} may not be a calendar year. In which month does it begin?"
        chosen = asking.require(
            f"start of {year.name}", columns.where, text, dict.fromkeys(choices, "")
        )
    offset = choices[chosen[0]]
    spelt = {
        text: _in_year(part, 12 * year.number + offset, is_counted=is_counted)
        for text, (year, part, is_counted) in parts.items()
    }
    return rows.with_columns(pl.col("period").replace(spelt))


def _in_year(part: Period, start: int, *, is_counted: bool) -> str:
    """Quarters are counted from the month in which the year starts, and months go by their names."""
    first = start + (part.first - start * (not is_counted)) % 12
    return titles.in_words(Period(first, part.months))


def _first_month(parts: Iterable[tuple[Year, Period, bool]]) -> int | None:
    """Where a year's months run on past December, or through all twelve, the first of them."""
    years: dict[int, list[Period]] = {}
    for year, part, is_counted in parts:
        years.setdefault(year.number, []).extend([] if is_counted else [part])
    for own in sorted(filter(None, years.values()), key=len, reverse=True):
        steps = [(b.first - a.first) % 12 for a, b in pairwise(own)]
        months = sum(steps) + own[-1].months
        is_run = max(steps, default=0) <= 3 and months <= 12
        if is_run and (own[0].first + months > 12 or months == 12):
            return own[0].first
    return None


def _in_local_time(rows: pl.DataFrame, columns: Columns, asking: Asking) -> pl.DataFrame:
    """East of Greenwich, a month that starts at local midnight starts in the month before in UTC."""
    texts = rows["period"].drop_nulls().unique().sort()
    days = texts.str.extract(_EVENING_IN_UTC).str.to_date(strict=False)
    if days.has_nulls() or texts.str.slice(11).n_unique() > 2:
        return rows
    later: dict[str, date] = {t: day + timedelta(1) for t, day in zip(texts, days, strict=True)}
    if not (moved := [text for text, day in later.items() if day.day == 1]):
        return rows
    chosen = asking.ask(
        f"times such as {moved[0][11:]}",
        columns.where,
        f"{quoted(moved[0])} looks like local midnight, written in UTC. Which day does it mean?",
        {"next": "the day after", "same": "the day that is written"},
    )
    spelt = {text: day.isoformat() for text, day in later.items() if chosen == ["next"]}
    return rows.with_columns(pl.col("period").replace(spelt))
