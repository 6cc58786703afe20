"""What titles and headings say about time: a period, a financial year, the month it starts in."""

import re
from calendar import month_name
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from pipelines.messages.spelling import fold
from pipelines.tables.periods import (
    Period,
    Periods,
    is_day,
    is_period,
    month_named,
    part_of_year,
    period_or_none,
)

FINANCIAL = r"(?:fy|af|(?:financial|fiscal) (?:year|quarter))"
_YEAR = re.compile(
    rf"(?i)(?:(?P<mark>\b{FINANCIAL})(?: \([^\d)]+\))?\W*|(?<!\d)(?=(?:19|20)\d\d))"
    r"(?P<year>(?:19|20)?\d\d)(?: ?[/–-] ?(?P<next>(?:19|20)?\d\d))?(?!\d)"
)
_DAY = r"\d\d?(?:st|er)?[ /.-]\w+[ /.-]\d{4}|\d{4}-\d\d-\d\d"
_DAYS = re.compile(rf"(?i)\b({_DAY}) ?(?:to|au|al|a|s/d|[–-]) ?({_DAY})\b")
_SPELT_OUT = re.compile(r"(?i)\bfy ?[\d/-]+ \(([a-z][^()]+\d)\)")
_ENDED = re.compile(r"(?i)\byear end(?:ed|ing) (?:in |on )?(?:\d\d )?([a-z]+) (\d{4})")
_PARTS = (
    r"(?i)\b((q|t|s|h|month|mois|mes) \d|quarter|trim\w*|semest\w*|week|half|fiscal|financial)\b"
)
_LETTERS = {"A": "Actual", "B": "Budget", "E": "Estimate", "F": "Forecast", "P": "Projected", "T": "Target"}  # fmt: skip
_LETTERED = re.compile(rf"((?:FY ?)?(?:19|20)\d\d|FY ?\d\d) ?\(?([{''.join(_LETTERS)}])\)?")
"""As accountants write years: 2024A, 2025F."""


@dataclass(frozen=True)
class Year:
    name: str
    number: int
    is_financial: bool
    is_of_two: bool


def split_year(text: str) -> tuple[Year, str] | None:
    """A text's year, and what is left of the text."""
    if not (found := _YEAR.search(text)):
        return None
    number = int(found["year"]) + 2000 * (len(found["year"]) == 2)
    if found["next"] and int(found["next"]) % 100 != (number + 1) % 100:
        return None
    year = Year(found[0], number, bool(found["mark"] or found["next"]), bool(found["next"]))
    return year, f"{text[: found.start()]} {text[found.end() :]}".strip(" ,/-")


def month_in_words(month: int) -> str:
    """`month` counts from January of year 0."""
    return f"{month_name[month % 12 + 1]} {month // 12}"


def in_words(period: Period) -> str:
    ends = dict.fromkeys((period.first, period.first + period.months - 1))
    return " to ".join(map(month_in_words, ends))


def in_months(title: str) -> str:
    """Spell "year ended June 2024", and a span from one day to another, by their months."""
    if (span := re.search(r"\([^\d()]+\)", title)) and first_month_of_year([span[0]]) is not None:
        title = title.replace(span[0], "")
    if (spelt := _SPELT_OUT.search(title)) and is_period(spelt[1]):
        title = title.replace(spelt[0], spelt[1])
    if (ended := _ENDED.search(title)) and (month := month_named(ended[1])):
        return title.replace(ended[0], in_words(Period(12 * int(ended[2]) + month - 12, 12)))
    if days := _DAYS.search(title):
        with suppress(ValueError):
            first, last = map(Periods.of(days.groups(), "gregorian", 1, None).read, days.groups())
            if first.months == 1 and first.first <= last.first:
                whole = Period(first.first, last.first - first.first + 1)
                return title.replace(days[0], in_words(whole))
    return title


def period_of(titles: Iterable[str]) -> str | None:
    """The period that titles name, if they name no other, nor a part of it."""
    titles = [in_months(title[:300]) for title in titles]
    # A form may have "Month:" and "Year:" in cells of their own.
    as_one = re.sub(
        r"(?i)\b(month|year|quarter|mois|année|trimestre|mes|año|bulan|tahun)\b(?! \d\d?\b)",
        " ",
        " ".join(titles),
    )
    return _only_period(titles) or _only_period([as_one])


def _only_period(titles: list[str]) -> str | None:
    found, rest = set(), []
    for title in titles:
        words = re.findall(r"\d{4} ?[/–-] ?\d\d+\b|\d+|[^\W\d_]+", title)
        while words:
            runs = (words[:length] for length in range(min(len(words), 6), 0, -1))
            run = next((run for run in runs if _is_whole(" ".join(run))), [])
            if run and not is_day(" ".join(run)):
                found.add(" ".join(run))
            rest += [] if run else words[:1]
            words = words[len(run) or 1 :]
    # "2024" says no more than "March 2024" does.
    found = {one for one in found if not any(one in other for other in found - {one})}
    # Nor does "2022-2023" beside "Apr 2022".
    months = [p.first // 12 for one in found if (p := period_or_none(one)) and p.months == 1]
    found -= {
        one
        for one in found
        if (year := year_of(one)) and year.is_of_two and {*months} & {year.number, year.number + 1}
    }
    if any(re.match(r"(?i)[qt] \d ", one) for one in found):
        rest = [word for word in rest if not word.lower().startswith(("trim", "quarter"))]
    has_part = re.search(_PARTS, " ".join(rest)) or any(month_named(w) for w in rest if w != "may")
    return found.pop() if len(found) == 1 and not has_part else None


def _is_whole(text: str) -> bool:
    """Among other words, a figure is a year only if it is written in full or follows FY."""
    if (split := split_year(text)) is None:
        return False
    year, rest = split
    return not rest or is_period(text) or (year.is_financial and bool(part_of_year(rest)))


def first_month_of_year(texts: Iterable[str]) -> int | None:
    """Counted from January, if a text has a span of twelve months, such as "Oct-Sep"."""
    for text in texts:
        words = [word for word in re.findall(r"[^\W\d_]+", text[:300]) if month_named(word)]
        months = [month_named(word) or 0 for word in words]
        if len(months) == 2 and (months[0] - months[1]) % 12 == 1:
            return months[0] - 1
    return None


def has_months(text: str) -> bool:
    return any(map(month_named, re.findall(r"[^\W\d_]+", fold(text[:500]))))


def is_numbered(text: str) -> bool:
    """Whether it is a quarter or a half that goes by its number."""
    period = part_of_year(text) or period_or_none(text)
    return bool(period and 1 < period.months < 12) and not has_months(text)


def year_of(text: str) -> Year | None:
    """The year that the text names, if it names no part of one."""
    split = split_year(text)
    return split[0] if split and not part_of_year(split[1]) and not has_months(text) else None


def period_and_rest(heading: str) -> tuple[str, str] | None:
    """The period that a heading starts or ends with, and its other words, if it has both."""
    if lettered := _LETTERED.fullmatch(heading):
        return lettered[1], _LETTERS[lettered[2]]
    words = heading.replace("_", " ").replace("(", " (").split()
    if is_period(heading) or len(words) > 40:
        return None
    for length in range(min(len(words) - 1, 5), 0, -1):
        for period, rest in ((words[:length], words[length:]), (words[-length:], words[:-length])):
            text = " ".join(period).strip("(),:-")
            if is_period(text) and re.search(r"(19|20)\d\d|-\d\d$", text):
                return text, " ".join(rest).strip(" ,:-")
    return None
