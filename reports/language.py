"""Words and numbers in the reader's language."""

import io
import math
from collections.abc import Iterable
from datetime import date
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

from babel.dates import format_date, get_month_names
from babel.lists import format_list
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import (
    format_compact_decimal,
    format_decimal,
    format_percent,
    get_decimal_symbol,
    get_group_symbol,
)

from reports.years import CALENDAR, Years

LOCALES = Path(__file__).parent / "locales"
LANGUAGES = {"en": "en_GB", "fr": "fr", "es": "es"}
SIGNIFICANT_FIGURES = 3


def phrase(text: str) -> str:
    """Marks text for the catalogues, where it is translated later."""
    return text


@cache
def _catalogue(code: str) -> NullTranslations:
    if code == "en":
        return NullTranslations()
    compiled = io.BytesIO()
    with (LOCALES / f"{code}.po").open("rb") as source:
        write_mo(compiled, read_po(source))
    compiled.seek(0)
    return GNUTranslations(compiled)


def rounded(number: float) -> float:
    """Three significant figures, but two under 100 and one under 1: the model knows no more."""
    if number == 0:
        return 0.0
    size = abs(number)
    figures = SIGNIFICANT_FIGURES if size >= 100 else 2 if size >= 1 else 1
    return round(number, figures - 1 - math.floor(math.log10(size)))


class Language:
    def __init__(self, code: str = "en", years: Years = CALENDAR) -> None:
        self.code, self._locale, self.years = code, LANGUAGES[code], years

    def say(self, text: str, /, **values: object) -> str:
        translated = _catalogue(self.code).gettext(text)
        return translated.format(**values) if values else translated

    def count(self, one: str, several: str, number: float) -> str:
        """An estimate with its noun, as in "1 death" or "2,300 deaths"."""
        singular = abs(rounded(number)) < 2 if self.code == "fr" else rounded(number) == 1
        return self.say(one if singular else several, number=self.estimate(number, 1e12))

    def estimate(self, number: float | None, compact_from: float = 1e8) -> str:
        if number is None:
            return self.say("n/a")
        if 0 < abs(number) < 0.005:
            return f"<{self.exact(0.01)}" if number > 0 else f">{self.exact(-0.01)}"
        value = rounded(number)
        return self.compact(value) if abs(value) >= compact_from else self.exact(value, 2)

    def large(self, number: float | None) -> str:
        """For a headline: "1.23 million"."""
        if number is None or abs(rounded(number)) < 1e6:
            return self.estimate(number)
        return self.compact(rounded(number), "long")

    def compact(self, number: float, length: str = "short") -> str:
        text = format_compact_decimal(
            number,
            format_type="long" if length == "long" else "short",
            locale=self._locale,
            fraction_digits=2,
        )
        return _typeset(text.replace(" ", "\u00a0"))

    def exact(self, number: float | None, decimals: int = 2) -> str:
        if number is None:
            return self.say("n/a")
        value = round(number, decimals) + 0.0
        return _typeset(format_decimal(value, f"#,##0.{'#' * decimals}", locale=self._locale))

    def with_marks(self, number: str) -> str:
        """A number that is written as in English, with this language's marks."""
        group, decimal = get_group_symbol(self._locale), get_decimal_symbol(self._locale)
        return number.translate({ord(","): _typeset(group), ord("."): decimal})

    def fixed(self, number: float) -> str:
        """With one decimal, so that a column of rates lines up."""
        return _typeset(format_decimal(round(number, 1) + 0.0, "#,##0.0", locale=self._locale))

    def figure(self, number: float | None, significant: int = 4) -> str:
        """An assumption or a ratio, to so many significant figures."""
        if not number:
            return self.exact(number)
        decimals = significant - 1 - math.floor(math.log10(abs(number)))
        return self.exact(round(number, decimals), max(decimals, 0))

    def percent(self, share: float | None) -> str:
        if share is None:
            return self.say("n/a")
        if 0 < share < 0.00005:
            return f"<{self.percent(0.0001)}"
        pattern = "#,##0.00" if 0 < abs(share) < 0.01 else "#,##0.0"
        space = "" if self.code == "en" else "\u00a0"
        return _typeset(format_percent(share, f"{pattern}{space}%", locale=self._locale))

    def join(self, items: Iterable[object]) -> str:
        return format_list([str(item) for item in items], locale=self._locale)

    def day(self, day: date) -> str:
        return format_date(day, "long", locale=self._locale)

    def month(self, number: int) -> str:
        return get_month_names(locale=self._locale)[number]

    def months(self, first: int, last: int) -> str:
        """Months count from January of year 0."""
        start, end = (f"{self.month(month % 12 + 1)} {month // 12}" for month in (first, last))
        if first == last:
            return start
        start = self.month(first % 12 + 1) if first // 12 == last // 12 else start
        return self.say("{first} to {last}", first=start, last=end)

    def some_months(self, months: Iterable[int]) -> str:
        return self.join(self.months(*run) for run in runs(months))

    def signed(self, text: str, number: float | None) -> str:
        return (
            f"+{text}"
            if number and number > 0 and text[0].isdigit() and text.strip("0.,%\u00a0")
            else text
        )

    def some_years(self, years: Iterable[int]) -> str:
        return self.join(self.years.span(*run) for run in runs(years))


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each unbroken run."""
    present = set(numbers)
    starts = sorted(number for number in present if number - 1 not in present)
    ends = sorted(number for number in present if number + 1 not in present)
    return list(zip(starts, ends, strict=True))


def _typeset(number: str) -> str:
    # The narrow space of French numbers all but vanishes at the size of a table.
    return number.replace("\u202f", "\u00a0").replace("-", "−")
