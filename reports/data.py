"""What a report is made from: rows of the warehouse, and how it should look."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from reports.years import CALENDAR, Years

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Style:
    language: str = "en"
    paper: str = "a4"
    colour: str = "#0f5c6e"
    logo: str | None = None
    """As a data: address."""
    templates: str | None = None
    """A folder whose templates replace the built-in ones of the same name."""
    renderer: str = "auto"


@dataclass(frozen=True)
class Provenance:
    product_version: str
    edition: str
    edition_checksum: str
    run_on: date
    currency: str
    price_year: int
    married_only: bool
    include_condoms: bool
    draws: int
    input_checksums: Mapping[str, str]
    years: Years = CALENDAR
    traced_by_age: bool = False
    silent_share: float | None = None


@dataclass(frozen=True)
class ReportData:
    kind: str
    name: str
    """The organisation's or the funder's; blank for the planning and country reports."""
    provenance: Provenance
    tables: Mapping[str, list[Row]] = field(default_factory=dict)
    """The rows of each query in sql/reports."""

    def rows(self, table: str, **wanted: object) -> list[Row]:
        return [
            row
            for row in self.tables.get(table, [])
            if all(row[column] == value for column, value in wanted.items())
        ]


def total(rows: Iterable[Row], column: str) -> float | None:
    """The sum, which is unknown if any part is."""
    values = [row[column] for row in rows]
    return None if None in values else sum(values)


def grouped(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups
