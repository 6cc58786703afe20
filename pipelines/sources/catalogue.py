"""The catalogue of sources, in raw_data/catalogue.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache

from pipelines.packaged import RAW_DATA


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


@cache
def catalogue() -> dict[str, Source]:
    entries = tomllib.loads((RAW_DATA / "catalogue.toml").read_text(encoding="utf-8"))
    return {
        name: Source(name, **entry | {"addresses": tuple(entry.get("addresses", ()))})
        for name, entry in entries.items()
    }
