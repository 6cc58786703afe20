"""Reads periods as exports write them: DHIS2 codes, dates, and names in five languages."""

import csv
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from engine.case import EARLIEST_SERVICE, LATEST_SERVICE
from pipelines.messages.message import Message
from pipelines.messages.spelling import fold
from pipelines.reference.packaged import RAW_DATA

TO_GREGORIAN = {"gregorian": 0, "ethiopian": 7 * 12 + 8, "nepali": -57 * 12 + 3}
"""Months to add. Meskerem 2016 is mostly September 2023; Baisakh 2081 starts in April 2024."""

_CALENDARS = {
    "gregorian": Message("Gregorian"),
    "ethiopian": Message("Ethiopian"),
    "nepali": Message("Nepali"),
}
_QUARTER, _HALF = r"(?:q|t|qtr|quarter|trim|trimestre|triwulan|tw)", r"(?:s|h|semester|semestre)"
_ORDINAL = r"(?:st|nd|rd|th|er|ere|e|eme|o|do|ro|to)?"
_IN_WORDS = (
    "i|first|premier|primer|primeiro",
    "ii|second|deuxieme|segundo",
    "iii|third|troisieme|tercer|terceiro",
    "iv|fourth|quatrieme|cuarto|quarto",
)
_DAY_MONTH = re.compile(r"(\d\d?) (\d\d?) (\d{4}|\d\d)(?: \d\d? \d\d.*)?")
_FOOTNOTE = re.compile(r"(?<=^\d{4}) \d\)$")
_TWO_YEARS = re.compile(r"(?:fy |af )?(\d{4}) (\d{4}|\d\d)")
_YEAR_STARTS = {"Feb": 2, "April": 4, "July": 7, "Aug": 8, "Sep": 9, "Oct": 10, "Nov": 11}
_DHIS2_YEAR = re.compile(rf"(\d{{4}})({'|'.join(_YEAR_STARTS)})(?:([QS])([1-4]))?")
"""Without a space, this is a financial year or a part of one. November's is named by its end."""
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_EXCEL_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True)
class Period:
    first: int
    """Months since January of year 0."""
    months: int
    is_dated: bool = False
    """A day or a week, of which a month has several."""


@cache
def _month_names() -> dict[str, tuple[str, int]]:
    with (RAW_DATA / "vocabulary" / "months.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: (r["calendar"], int(r["month"])) for r in rows for name in r["names"].split("|")}


def _words(text: str) -> str:
    text = _FOOTNOTE.sub("", text)
    spaced = re.sub(r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)", " ", fold(text.removesuffix(".0")))
    if re.search(r"quarter|qtr|trim|semest|triwulan|tw ", spaced):
        for number, names in enumerate(_IN_WORDS, start=1):
            spaced = re.sub(rf"\b({names})\b", str(number), spaced)
    # Months say which quarter is meant, and its number may be a financial year's.
    spaced = re.sub(rf"^{_QUARTER} [1-4] (?=[a-z]{{3,}} (to )?[a-z]{{3,}})", "", spaced)
    spaced = re.sub(r"^(\d{4}) ([a-z]{3,} (?:to )?[a-z]{3,})$", r"\2 \1", spaced)
    return re.sub(r" (de|del|of) ", " ", spaced)


def _spans_two_years(words: str) -> bool:
    years = _TWO_YEARS.fullmatch(words)
    return years is not None and int(years[2]) % 100 == (int(years[1]) + 1) % 100


@dataclass(frozen=True)
class Periods:
    """How one file writes its periods."""

    calendar: str = "gregorian"
    year_starts: int = 1
    day_first: bool | None = None
    financial: bool = False
    """2011-12 is a financial year, and not December 2011."""
    joined_months: bool = False
    """2024Feb is a month, since 2024Jan or 2024Mar stands beside it."""

    @classmethod
    def of(
        cls, texts: Iterable[str], calendar: str, year_starts: int, day_first: bool | None
    ) -> "Periods":
        texts = list(texts)
        words = [_words(text) for text in texts]
        joined = {m[1] for text in texts if (m := re.fullmatch(r"\d{4}([A-Z][a-z]+)", text))}
        dates = list(filter(None, map(days_and_months, texts)))
        firsts, seconds = ({pair[n] for pair in dates} for n in (0, 1))
        if day_first is None and dates:
            if max(firsts) > 12 or (firsts == {1} and len(seconds) > 1):
                day_first = True
            elif max(seconds) > 12 or (seconds == {1} and len(firsts) > 1):
                day_first = False
        pairs = [text for text in words if _TWO_YEARS.fullmatch(text)]
        return cls(
            calendar,
            year_starts,
            day_first,
            len(pairs) > 1 and all(map(_spans_two_years, pairs)),
            len(joined) > 1 or bool(joined - set(_YEAR_STARTS)),
        )

    def read(self, text: str) -> Period:
        """The period, or a ValueError that says what is wrong with it."""
        period = self._coded(text) or self._parse(_words(text))
        if period is None:
            raise ValueError(
                Message("is not a period. Write it as 2024, 2024-03, 2024Q1 or a date.")
            )
        year = period.first // 12
        if self.calendar == "gregorian" and LATEST_SERVICE < year < 2110:
            raise ValueError(
                Message(
                    "looks like the Nepali calendar (Bikram Sambat).",
                    remedy='If so, set calendar = "nepali" under [layout].',
                )
            )
        if 1350 < year < 1450:
            raise ValueError(
                Message(
                    "looks like the Solar Hijri calendar, which averted cannot convert. Export it in Gregorian dates."
                )
            )
        if not EARLIEST_SERVICE <= year <= LATEST_SERVICE:
            raise ValueError(
                Message(
                    "is not between {first} and {last}.",
                    first=str(EARLIEST_SERVICE),
                    last=str(LATEST_SERVICE),
                )
            )
        return period

    def _coded(self, text: str) -> Period | None:
        """In another calendar, "Nov" means only the eleventh month."""
        found = _DHIS2_YEAR.fullmatch(text)
        if not found or (self.joined_months and not found[3]):
            return None
        months, part = {"Q": 3, "S": 6, None: 12}[found[3]], int(found[4] or 1)
        year = self._at(int(found[1]) - (found[2] == "Nov"), _YEAR_STARTS[found[2]])
        return (
            Period(year.first + (part - 1) * months, months)
            if year and part * months <= 12
            else None
        )

    def _at(
        self, year: int | str, month: int | str, months: int = 1, *, is_dated: bool = False
    ) -> Period | None:
        year, month = int(year), int(month)
        year += 0 if year >= 100 else 2000 if year < EARLIEST_SERVICE % 100 else 1900
        if month == 13 and self.calendar == "gregorian":
            raise ValueError(
                Message(
                    "has a 13th month, as the Ethiopian calendar does.",
                    remedy='If so, set calendar = "ethiopian" under [layout].',
                )
            )
        if not 1 <= month <= (13 if self.calendar == "ethiopian" else 12):
            return None
        first = 12 * year + min(month, 12) - 1 + TO_GREGORIAN[self.calendar]
        return Period(first, months, is_dated or month == 13)

    def _month(self, name: str) -> int | None:
        calendar, month = _month_names().get(name, (self.calendar, None))
        if calendar != self.calendar:
            raise ValueError(
                Message(
                    "is in the {calendar} calendar.",
                    calendar=_CALENDARS[calendar],
                    remedy=f'Set calendar = "{calendar}" under [layout].',
                )
            )
        return month

    def _parse(self, words: str) -> Period | None:
        if _spans_two_years(words) and (
            self.financial or words[0] in "fa" or not 1 <= int(words.split()[-1]) <= 12
        ):
            return self._financial_year(int(re.findall(r"\d{4}", words)[0]))
        return self._numbered(words) or self._dated(words) or self._named(words)

    def _financial_year(self, first_year: int) -> Period:
        if self.year_starts == 1:
            raise ValueError(
                Message(
                    "is a financial year. Say which month it starts in.",
                    remedy="Give it as in --year-starts 7.",
                )
            )
        return Period(
            12 * (first_year + TO_GREGORIAN[self.calendar] // 12) + self.year_starts - 1, 12
        )

    def _numbered(self, words: str) -> Period | None:
        if found := re.fullmatch(
            r"(?:(?:year|cy|annee|ano|gestion|exercice|tahun) )?(\d{4})", words
        ):
            return self._at(found[1], 1, 12)
        if found := re.fullmatch(r"(\d{4})(\d\d)|(\d{4}) (?:m )?(\d\d?)", words):
            return self._at(found[1] or found[3], found[2] or found[4])
        if found := re.fullmatch(r"(\d\d?) (\d{4})", words):
            return self._at(found[2], found[1])
        if found := re.fullmatch(r"(\d{4})(0[1-6]) b", words):
            return self._at(found[1], 2 * int(found[2]) - 1, 2)
        for mark, months in ((_QUARTER, 3), (_HALF, 6)):
            forms = (
                rf"(?P<year>\d{{4}}) {mark} (?P<part>\d)",
                rf"{mark} (?P<part>\d) (?P<year>\d{{4}}|\d\d)",
                rf"(?P<part>\d) ?{_ORDINAL} {mark} (?P<year>\d{{4}})",
                rf"(?P<year>\d{{4}}) (?P<part>\d) ?{_ORDINAL} {mark}",
            )
            for found in filter(None, (re.fullmatch(form, words) for form in forms)):
                part = int(found["part"])
                return (
                    self._at(found["year"], (part - 1) * months + 1, months)
                    if part * months <= 12
                    else None
                )
        return None

    def _dated(self, words: str) -> Period | None:
        if found := re.fullmatch(
            r"(\d{4})(\d\d)[0-3]\d|(\d{4}) (\d\d?) [0-3]?\d(?: (?:t )?\d\d? \d\d.*)?", words
        ):
            return self._at(found[1] or found[3], found[2] or found[4], is_dated=True)
        if found := _DAY_MONTH.fullmatch(words):
            if self.day_first is None and found[1].lstrip("0") != found[2].lstrip("0"):
                if self.year_starts > 1:
                    raise ValueError(
                        Message(
                            "could have the day or the month first.",
                            remedy="Set day_first = true or false under [layout].",
                        )
                    )
                # Either way it is in the same calendar year, though its month is not known.
                whole = self._at(found[3], 1, 12)
                return whole and Period(whole.first, 12, is_dated=True)
            return self._at(found[3], found[2 if self.day_first else 1], is_dated=True)
        day = None
        if found := re.fullmatch(
            r"(?:bi ?)?week \d\d? (\d{4}) (\d\d) (\d\d) \d{4} \d\d \d\d", words
        ):
            with suppress(ValueError):
                day = date(*map(int, found.groups())) + timedelta(3)
        elif found := re.fullmatch(
            rf"(\d{{4}}) ({'|'.join(_WEEKDAYS)}|bi)? ?w (\d\d?)|(?:w|week|semaine|semana) (\d\d?) (\d{{4}})",
            words,
        ):
            day = _fourth_day(int(found[1] or found[5]), found[2], int(found[3] or found[4]))
        elif re.fullmatch(r"[345]\d{4}", words):
            day = _EXCEL_DAY_ZERO + timedelta(int(words))
        return self._at(day.year, day.month, is_dated=True) if day else None

    def _named(self, words: str) -> Period | None:
        span = r"([a-z]+) (?:(\d{4}) )?(?:to |a |au |ate )?([a-z]+) (\d{4}|\d\d)"
        if (
            (found := re.fullmatch(span, words))
            and (first := self._month(found[1]))
            and (last := self._month(found[3]))
        ):
            start = int(found[2]) if found[2] else int(found[4]) - (last < first)
            months = 12 * (int(found[4]) - start) + last - first + 1
            return self._at(start, first, months) if months > 0 else None
        forms = (
            r"(?P<name>[a-z]+) (?P<year>\d{4}|\d\d)",
            r"(?P<year>\d{4}) (?P<name>[a-z]+)",
            rf"(?P<day>\d\d?) ?{_ORDINAL} (?P<name>[a-z]+) (?P<year>\d{{4}}|\d\d)",
            rf"(?P<name>[a-z]+) (?P<day>\d\d?) ?{_ORDINAL} (?P<year>\d{{4}})",
        )
        for found in filter(None, (re.fullmatch(form, words) for form in forms)):
            if month := self._month(found["name"]):
                return self._at(found["year"], month, is_dated="day" in found.groupdict())
        return None


def _fourth_day(year: int, kind: str | None, week: int) -> date | None:
    """A week belongs to the month of its fourth day, so week 1 is the one with 4 January."""
    if not 1900 < year < 2200:
        return None
    fourth = date(year, 1, 4)
    starts = _WEEKDAYS.index(kind) if kind in _WEEKDAYS else 0
    weeks = (week - 1) * (2 if kind == "bi" else 1)
    day = fourth + timedelta(3 + 7 * weeks - (fourth.weekday() - starts) % 7)
    return day if day.year == year else None


def is_period(text: str) -> bool:
    """Whether the text looks like a period of some calendar."""
    if re.fullmatch(r"\d{1,3}|\d{5}|\d{7}", text) or len(text) > 40:
        return False
    try:
        period = Periods()._coded(text) or Periods()._parse(_words(text))
    except ValueError:
        return not text.isdigit() or text.startswith("20")
    return period is not None and 1950 <= period.first // 12 < 2110


def period_or_none(text: str) -> Period | None:
    """As it reads by itself, in the Gregorian calendar."""
    with suppress(ValueError):
        return Periods().read(text)
    return None


def is_day(text: str) -> bool:
    return is_period(text) and bool((period := period_or_none(text)) and period.is_dated)


def month_named(text: str) -> int | None:
    """The number of a Gregorian month that is given without a year."""
    calendar, month = _month_names().get(fold(text[:20]), ("", None))
    return month if calendar == "gregorian" else None


def part_of_year(text: str) -> Period | None:
    """A month, a quarter or the like that has no year. Its `first` counts from January."""
    if len(text) > 30 or not re.search(r"[^\W\d]", text) or re.search(r"\d\d", text):
        return None
    try:
        period = Periods()._parse(_words(f"{text} 2000"))
    except ValueError:
        return None
    if period is None or period.is_dated or period.months >= 12:
        return None
    return Period(period.first % 12, period.months)


def is_part_of_year(text: str) -> bool:
    return part_of_year(text) is not None


def days_and_months(text: str) -> tuple[int, int] | None:
    """The first two numbers of a date such as 03/01/2024."""
    found = _DAY_MONTH.fullmatch(_words(text))
    return (int(found[1]), int(found[2])) if found else None


def period_in(title: str) -> str | None:
    """The last month and year that a title names, or else its last year."""
    words = _words(title)
    months = [
        f"{name} {year}"
        for name, year in re.findall(r"([a-z]+) (\d{4})", words)
        if name in _month_names()
    ]
    return next(reversed(months or re.findall(r"\b(?:19|20)\d\d\b", words)), None)


def month_name(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"
