"""Gives each figure its whole period, where the year stands apart from the month or in a title."""

import re
from calendar import month_name as MONTHS
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from pipelines.importing import wording
from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.leaving import each, leave_out
from pipelines.importing.mapping import Layout
from pipelines.importing.questions import Asking
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import (
    Period,
    is_day,
    is_part_of_year,
    is_period,
    month_name,
    month_named,
    part_of_year,
    period_in,
    period_or_none,
)
from pipelines.tables.sheet import ROW

_FINANCIAL = r"(?:fy|af|(?:financial|fiscal) year)"
_YEAR = re.compile(
    rf"(?i)(?:(?P<mark>\b{_FINANCIAL})\W*|(?<!\d)(?=(?:19|20)\d\d))"
    r"(?P<year>(?:19|20)?\d\d)(?: ?[/–-] ?(?P<next>(?:19|20)?\d\d))?(?!\d)"
)
_LIKELY_STARTS = (-3, -6, 3, 0, 6, 9)
"""Months from January to the start of a financial year of that name, commonest first."""
_EVENING_IN_UTC = (
    r"^(\d{4}-\d\d-\d\d)[T ](?:1[2-9]|2[0-3]):(?:00|15|30):00(?:\.0+)? ?(?:Z|UTC|\+00:?0*)$"
)


@dataclass(frozen=True)
class _Year:
    name: str
    number: int
    is_financial: bool
    is_of_two: bool


def _year_in(text: str) -> tuple[_Year, str] | None:
    """A text's year, and what is left of the text."""
    if not (found := _YEAR.search(text)):
        return None
    number = int(found["year"]) + 2000 * (len(found["year"]) == 2)
    if found["next"] and int(found["next"]) % 100 != (number + 1) % 100:
        return None
    year = _Year(found[0], number, bool(found["mark"] or found["next"]), bool(found["next"]))
    return year, f"{text[: found.start()]} {text[found.end() :]}".strip(" ,/-")


def in_titles(titles: Iterable[str]) -> str | None:
    """The period that titles name, if they name no other, nor a part of it."""
    found, rest = set(), []
    for title in titles:
        words = re.findall(r"\d{4} ?[/–-] ?\d\d+\b|\d+|[^\W\d_]+", title[:300])
        while words:
            runs = (words[:length] for length in range(min(len(words), 6), 0, -1))
            run = next((run for run in runs if _is_whole(" ".join(run))), [])
            if run and not is_day(" ".join(run)):
                found.add(" ".join(run))
            rest += [] if run else words[:1]
            words = words[len(run) or 1 :]
    said = " ".join(rest)
    has_part = any(month_named(w) for w in rest if w.lower() != "may" or w.istitle()) or re.search(
        r"(?i)\b((q|t|s|h|month|mois|mes) \d|quarter|trim\w*|semest\w*|week|half|fiscal|financial)\b",
        said,
    )
    if len(found) > 1:
        # "2024" says no more than "March 2024" does.
        found = {one for one in found if not any(one in other for other in found - {one})}
    return found.pop() if len(found) == 1 and not has_part else None


def _is_whole(text: str) -> bool:
    """Among other words, a figure is a year only if it is written in full or follows FY."""
    if (split := _year_in(text)) is None:
        return False
    return (
        not split[1] or is_period(text) or (split[0].is_financial and bool(part_of_year(split[1])))
    )


def in_one_spelling(text: str) -> str:
    """The same for "Nov 2023" and "202311". A day keeps its own spelling."""
    period = period_or_none(text)
    return f"{period.first}+{period.months}" if period and not period.is_dated else text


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
    is_part = each(rows["period"], is_part_of_year, pl.Boolean).fill_null(False)
    is_joined = len(columns.keys.get("period", [])) + columns.across.count("period") > 1
    if is_part.any() or not rows["period"].count():
        whole = _of_sheet(rows, columns, layout, findings)
        if whole is not None and not is_part.any():
            return rows.with_columns(period=pl.lit(whole))
        parts = rows["period"].filter(is_part).unique(maintain_order=True)
        within = {part: _within(part, whole) for part in parts} if whole else {}
        if not within or None in within.values():
            raise BadInput.at(
                columns.where,
                "these periods have no year. Write each with its year, as Jul 2024, "
                f'or give one year as period_is = "2024" {DESCRIBE}.'
                if is_part.any()
                else "no period was found. Name its column with period, its title row with period_in_row, "
                f'or give it as period_is = "2024-03", {DESCRIBE}.',
            )
        rows, is_joined = rows.with_columns(pl.col("period").replace(within)), True
    if layout.calendar in (None, "gregorian"):
        rows = _of_financial_years(rows, columns, year_starts, asking, is_joined=is_joined)
    is_summary = each(rows["period"], _is_summary, pl.Boolean).fill_null(False)
    return _in_local_time(leave_out(rows, is_summary, "a summary, not a period"), columns, asking)


def _is_summary(text: str) -> bool:
    return not is_period(text) and wording.is_just(re.sub(r"\d+", "", text), "summaries")


def _of_sheet(
    rows: pl.DataFrame, columns: Columns, layout: Layout, findings: Findings
) -> str | None:
    """The period of a whole table: by the mapping, its name or its titles."""
    sheet = columns.sheet
    if layout.period_is:
        return layout.period_is
    title = sheet.cells.filter(pl.col(ROW) == (layout.period_in_row or 0))
    period = period_in(" ".join(filter(None, title.row(0)[1:]))) if title.height else None
    period = period or columns.period
    if period is None and is_period(sheet.place.sheet or ""):
        period = sheet.place.sheet
    titles = (
        text for text in columns.titles if text != sheet.place.sheet or not is_part_of_year(text)
    )
    if period is None and (period := in_titles(titles)):
        findings.remark(sheet.place, f"the period is taken from the title: {period}.")
    between = columns.body.filter(pl.col(ROW) < max(rows[ROW], default=0))
    for row, *cells in between.join(rows, on=ROW, how="anti").head(500).iter_rows():
        said = period_in(" ".join(dict.fromkeys(filter(None, cells))))
        if period and said and said not in period.lower():
            raise BadInput.at(
                sheet.place.at(row),
                f"this row names {said}, and the title names {period}. Put each period on a sheet of its own, or give the periods a column.",
            )
    return period


def _within(part: str, whole: str) -> str | None:
    """A month or a quarter of a year, or of a span such as July 2023 to June 2024."""
    if (split := _year_in(whole)) and wording.spaced(split[1]) in (
        "",
        "year",
        "cy",
        "annee",
        "ano",
    ):
        return f"{part} {split[0].name}"
    own, span = part_of_year(part), period_or_none(whole)
    if not (own and span) or span.months > 12 or (own.months > 1 and span.first % 12):
        return None
    offset = (own.first - span.first) % 12
    return f"{part} {(span.first + offset) // 12}" if offset < span.months else None


def _of_financial_years(
    rows: pl.DataFrame, columns: Columns, year_starts: int, asking: Asking, *, is_joined: bool
) -> pl.DataFrame:
    """October of FY2024 is in 2023 for some, and in 2024 for others."""
    parts: dict[str, tuple[_Year, Period, bool]] = {}
    for text in rows["period"].drop_nulls().unique(maintain_order=True):
        if (split := _year_in(text)) and (is_joined or split[0].is_financial):
            year, rest = split
            is_number = rest.isdecimal() and 1 <= int(rest) <= 12 and is_joined
            if part := Period(int(rest) - 1, 1) if is_number else part_of_year(rest):
                parts[text] = year, part, part.months > 1 and not month_named(rest.split()[0][:3])
    if not parts:
        return rows
    year = next(iter(parts.values()))[0]
    series = rows.group_by("site", "label", "measure", "part", maintain_order=True).agg(
        pl.col("period").unique(maintain_order=True)
    )["period"]
    longest = series[int(series.list.len().arg_max() or 0)]
    seen = _first_month(parts[text] for text in longest if text in parts)
    is_named = any(
        re.search(rf"(?i)\b{_FINANCIAL}\b", columns.heading(p) or "")
        for p in columns.keys.get("period", [])
    )
    if not (year.is_financial or is_named or seen) or (seen == 0 and not year.is_of_two):
        return rows
    month = year_starts - 1 or seen
    if year.is_of_two:
        offsets = [month] if month else [6, 3, 9, 1, 2, 4, 5, 7, 8, 10, 11]
    else:
        offsets = [month - 12, month, 0] if month else [*_LIKELY_STARTS, *range(-11, 12)]
    choices = {f"{MONTHS[n % 12 + 1]} {year.number + n // 12}": n for n in offsets}
    chosen = list(choices)
    if len(chosen) > 1:
        text = f"the year {quoted(year.name)} may not be a calendar year. In which month does it begin?"
        chosen = asking.ask(
            f"start of {year.name}", columns.where, text, dict.fromkeys(choices, "")
        )
        asking.stop_if_open()
    offset, spelt = choices[chosen[0]], {}
    for text, (year, part, is_counted) in parts.items():
        # Quarters are counted from the start of the year, and months go by their names.
        first = 12 * year.number + offset + (part.first - offset * (not is_counted)) % 12
        last = first + part.months - 1
        spelt[text] = (
            f"{MONTHS[first % 12 + 1]} {first // 12} to {MONTHS[last % 12 + 1]} {last // 12}"
            if part.months > 1
            else month_name(first)
        )
    return rows.with_columns(pl.col("period").replace(spelt))


def _first_month(parts: Iterable[tuple[_Year, Period, bool]]) -> int | None:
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
