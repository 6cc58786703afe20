"""Recognises column headings in English, French, Spanish and Portuguese."""

import csv
import re
from collections.abc import Iterable, Mapping
from functools import cache

from pipelines.messages.spelling import fold
from pipelines.reference.packaged import RAW_DATA

TOTAL = re.compile(
    r"(grand |sub ?|sous )?(total|totals|totaux|totale|totales|totais|jumlah)( gene?ral| geral)?"
)


@cache
def _synonyms() -> dict[str, list[str]]:
    with (RAW_DATA / "vocabulary" / "headers.csv").open(encoding="utf-8", newline="") as file:
        return {row["column"]: row["headings"].split("|") for row in csv.DictReader(file)}


def _key(heading: str) -> str:
    return fold(re.sub(r"\(\s*%\s*\)", "", heading[:300])).replace(" ", "")


@cache
def _headings(columns: tuple[str, ...]) -> dict[str, str]:
    known = {_key(word): name for name in columns for word in _synonyms().get(name, [])}
    return known | {_key(name): name for name in columns}


def column_named(heading: str | None, columns: Iterable[str]) -> str | None:
    """Which of the columns a heading means."""
    return _headings(tuple(columns)).get(_key(heading)) if heading else None


def is_named(heading: str, name: str) -> bool:
    return _key(heading) == _key(name)


def best_columns(headings: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    """For each name, the position of the heading that is that name, or else its first synonym."""
    positions = {_key(heading): p for p, heading in reversed([*headings.items()])}
    found = {name: positions.pop(_key(name), None) for name in names}
    for name in [name for name, position in found.items() if position is None]:
        words = (_key(word) for word in _synonyms().get(name, []))
        found[name] = next((positions[word] for word in words if word in positions), None)
    return {name: position for name, position in found.items() if position is not None}


def year_in(heading: str) -> int | None:
    match = re.fullmatch(r"(?:(?:year|annee|ano|cy|y) ?)?((?:19|20|21)\d\d)(?: 0)?", fold(heading))
    return int(match[1]) if match else None


def is_total(text: str) -> bool:
    return TOTAL.fullmatch(fold(text)) is not None
