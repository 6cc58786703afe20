"""Age groups, however they are written."""

import re
import unicodedata

import polars as pl

from engine.parameters import END_AGE, FIRST_AGE

OLDEST = 99
_YEARS = r"(?:\s*\)?\s*(?:y|yrs?|years?(?: old)?|ans|anos|tahun|thn)\b)?"
_TWO_DIGITS = (
    r"(?<![\d.,/])([1-6]\d)(?![\d/%]|[.,]\d|\s*(?:mg|mcg|ml|mm|days?|hours?|hrs|weeks?|tab|pc))"
)
_AGES = {
    "between": rf"(?:\b(?:between|entre) )?(?<![\d.,/])(0|9|[1-6]\d)\s*(?:[-–_]|to|a|(?<=etween \d\d )and|(?<=ntre \d\d )(?:et|y|e)|(?<=\d) (?=\d\d ?\)))\s*{_TWO_DIGITS}{_YEARS}",
    "up to": rf"(?:<=|≤)\s*{_TWO_DIGITS}{_YEARS}",
    "under": rf"(?:<|\b(?:under|below|less than|moins de|menor(?:es)? de|menos de))\s*{_TWO_DIGITS}{_YEARS}",
    "from": rf"(?:>=|≥)\s*{_TWO_DIGITS}{_YEARS}|{_TWO_DIGITS}{_YEARS}\s*(?:\+|\b(?:and (?:above|over|older)|(?:et )?plus|y mas|ou mais)\b){_YEARS}",
    "over": rf"(?:>|\b(?:over|above|plus de|mayor(?:es)? de|mais de))\s*{_TWO_DIGITS}{_YEARS}",
}


def without_ages(label: str) -> tuple[str, tuple[int, int] | None]:
    """The label without accents or its ages, and the youngest and oldest of them."""
    plain = "".join(c for c in unicodedata.normalize("NFD", label) if not unicodedata.combining(c))
    for kind, pattern in _AGES.items():
        for found in re.finditer(
            pattern, plain.replace("_", " ") if kind != "between" else plain, re.IGNORECASE
        ):
            first, *others = (int(age) for age in found.groups() if age)
            low, high = {
                "between": (first, max(others, default=0)),
                "up to": (0, first),
                "under": (0, first - 1),
                "from": (first, OLDEST),
                "over": (first + 1, OLDEST),
            }[kind]
            # Ten to twelve years is the life of an IUD.
            if low < high and max(first, *others, 0) > 12:
                return f"{plain[: found.start()]} {plain[found.end() :]}", (low, high)
    return plain, None


def group_name(ages: tuple[int, int]) -> str:
    low, high = ages
    return f"<{high + 1}" if not low else f"{low}+" if high == OLDEST else f"{low}-{high}"


def as_group(text: str) -> str:
    """One spelling for each group. A single age goes to its five years; other text stays."""
    if single := re.fullmatch(r"([1-6]\d)(?:\.\d+)?", text):
        low = int(single[1]) // 5 * 5
        return group_name((low, low + 4))
    ages = without_ages(text)[1]
    return group_name(ages) if ages else text


def with_ages(services: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `age`: the middle of its group, within the ages that the model has."""
    if "age_group" not in services.columns:
        return services
    found = {text: without_ages(text)[1] for text in services["age_group"].drop_nulls().unique()}
    middles = {
        text: sum(min(max(age, FIRST_AGE), END_AGE - 1) for age in ages) // 2
        for text, ages in found.items()
        if ages
    }
    age = pl.col("age_group").replace_strict(middles, default=None, return_dtype=pl.Float64)
    return services.with_columns(age=age)
