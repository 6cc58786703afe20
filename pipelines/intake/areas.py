"""Reads inputs/areas: which area is in which, and how many women each has."""

from collections.abc import Iterable

import polars as pl

from engine.case import EARLIEST_SERVICE, LATEST_RESULT
from pipelines.intake.reading import Reading, gathered, place_of
from pipelines.intake.segments import are_of_two_levels, area_key
from pipelines.messages.spelling import fold, quoted

AREAS = pl.Schema(
    dict.fromkeys(("country", "area", "parent"), pl.String())
    | {"year": pl.Int32()}
    | dict.fromkeys(("women", "population"), pl.Float64())
    | {"source": pl.String()}
)


def read_areas(reading: Reading) -> pl.DataFrame:
    parts, women, population = [], pl.col("women"), pl.col("population")
    for table in reading.optional("areas"):
        rows = table.frame(
            table.countries(),
            table.names("area"),
            table.names("parent", blank=True),
            table.years(EARLIEST_SERVICE - 10, LATEST_RESULT, blank=True),
            *(
                table.numbers(name, 3e9, blank=True, counts=True)
                for name in ("women", "population")
            ),
            table.read("source", str.strip, blank=True),
        )
        for faulty, what in (
            (
                pl.coalesce(women, population).is_not_null() & pl.col("year").is_null(),
                "give the year of this figure.",
            ),
            (
                pl.coalesce(women, population) < 1,
                "an area has at least one woman. Leave the figure blank if it is not known.",
            ),
            (
                women > 0.6 * population,
                "women aged 15-49 cannot be over 60% of the population. Check both.",
            ),
        ):
            table.refuse_where(table.sound(rows), faulty, what)
        parts.append(table.sound(rows))
    areas = gathered(parts, AREAS)
    reading.refuse_repeats(
        areas.drop_nulls("year"), ["country", "area", "year"], "this area and year"
    )
    linked = areas.drop_nulls("parent").unique(["country", "area", "parent"], maintain_order=True)
    for row in linked.filter(~pl.struct("country", "area").is_first_distinct()).to_dicts():
        reading.findings.refuse(
            place_of(row),
            f"{quoted(row['area'])} already has another parent. If two areas share the name, "
            'tell them apart here and in the services, as in "Central (Coast)".',
        )
    return areas


class Names:
    """Finds an area however its name is spelt: in any case, without accents, with or without "County"."""

    def __init__(self, names: Iterable[str], wider: Iterable[str | None] = ()) -> None:
        """Of two that are spelt alike, one that is `wider` gives way."""
        self.known, self._wider = set(names), set(wider)
        self._spellings: list[dict[str, list[str]]] = [{}, {}]
        for name in self.known:
            for spelt, key in zip(self._spellings, (fold, area_key), strict=True):
                spelt.setdefault(key(name), []).append(name)

    def find(self, text: str) -> str | None:
        if text in self.known:
            return text
        for spelt, key in zip(self._spellings, (fold, area_key), strict=True):
            alike = [name for name in spelt.get(key(text), []) if not are_of_two_levels(name, text)]
            if len(found := [name for name in alike if name not in self._wider] or alike) == 1:
                return found[0]
        return None
