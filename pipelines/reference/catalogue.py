"""The catalogue of sources, in raw_data/catalogue.toml."""

import tomllib
from dataclasses import dataclass, field
from functools import cache

from pipelines.reference.packaged import RAW_DATA

FIRST_YEAR, LAST_YEAR = 1960, 2100
"""The years that are kept of any source."""


@dataclass(frozen=True)
class Series:
    """A part of a source that can be missing by itself. The catalogue describes the fields."""

    gives: str
    file: str = ""
    where: dict[str, str] = field(default_factory=dict)
    countries: int | None = None
    years: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Source:
    name: str
    """Also the name of its reader and of its table in the warehouse's `sources` schema."""
    publisher: str
    citation: str
    licence: str
    page: str
    addresses: tuple[str, ...] = ()
    protocol: str = "file"
    fallback: str | None = None
    gives: str | None = None
    save: str = ""
    series: tuple[Series, ...] = ()
    timeout: float | None = None
    library_agent: bool = False


@cache
def catalogue() -> dict[str, Source]:
    entries = tomllib.loads((RAW_DATA / "catalogue.toml").read_text(encoding="utf-8"))
    for entry in entries.values():
        entry["addresses"] = tuple(entry.get("addresses", ()))
        entry["series"] = tuple(Series(**series) for series in entry.get("series", ()))
    return {name: Source(name, **entry) for name, entry in entries.items()}


def file_name(address: str) -> str:
    return address.partition("?")[0].rstrip("/").rpartition("/")[2]
