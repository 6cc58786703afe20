"""Asks a server for its monthly totals, its areas and its data sets."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pipelines.importing.dhis2 import names_in
from pipelines.messages import progress
from pipelines.messages.problems import Failure
from pipelines.pulling.client import TOO_MUCH, Client, Refused
from pipelines.tables.periods import TO_GREGORIAN
from pipelines.workspace.servers import Dhis2Server

ITEMS_AT_ONCE, MONTHS_AT_ONCE, UNITS_AT_ONCE = 50, 12, 100
OF_REPORTS = {
    "REPORTING_RATE": "Reporting rate",
    "ACTUAL_REPORTS": "Actual reports",
    "EXPECTED_REPORTS": "Expected reports",
}
_FINAL = ("E7120", "E7121", "E7124", "E7143", "E7144", "403")
Value = tuple[str, str | None, int, str, float]
"""A data item, its category, a Gregorian month, a unit, and the figure."""


def calendar_of(client: Client) -> str:
    """Also tests the sign-in."""
    client.get("me")
    name = (
        str(client.get("system/info").get("calendar") or "iso8601")
        .lower()
        .replace("iso8601", "gregorian")
    )
    if name not in TO_GREGORIAN:
        raise Failure(
            f"The server uses the {name[:20]} calendar, which averted cannot convert. Export its data in Gregorian dates."
        )
    return name


def units_of(client: Client, server: Dhis2Server) -> dict[str, dict[str, Any]]:
    """By id, down to the level: each one's `name`, `path` of ids from the top, and perhaps `geometry`."""
    narrowed = [f"level:le:{server.level}"]
    listed = {
        unit["id"]: unit
        for unit in client.listing(
            "organisationUnits", "id,displayName,name,level,path,parent[id]", *narrowed
        )
    }

    def path(uid: str, depth: int = 0) -> list[str]:
        unit = listed.get(uid, {})
        above = (unit.get("parent") or {}).get("id")
        return (
            unit["path"].strip("/").split("/")
            if unit.get("path")
            else [*(path(above, depth + 1) if above and depth < 20 else []), uid]
        )

    units = {
        uid: {"name": unit.get("displayName") or unit.get("name") or uid, "path": path(uid)}
        for uid, unit in listed.items()
    }
    with suppress(Refused):
        for unit in client.listing(
            "organisationUnits", "id,geometry,featureType,coordinates", *narrowed
        ):
            if unit["id"] in units and (geometry := unit.get("geometry") or _older_geometry(unit)):
                units[unit["id"]]["geometry"] = geometry
    return units


def _older_geometry(unit: dict[str, Any]) -> dict[str, Any] | None:
    """Before version 2.32, the coordinates were a text."""
    with suppress(KeyError, ValueError, TypeError):
        coordinates = json.loads(unit["coordinates"])
        depth = len(text := json.dumps(coordinates)) - len(text.lstrip("["))
        return {
            "type": {1: "Point", 3: "Polygon", 4: "MultiPolygon"}[depth],
            "coordinates": coordinates,
        }
    return None


def data_sets_of(client: Client, elements: set[str]) -> list[str]:
    """Those that hold any of the data elements."""
    with suppress(Refused):
        return [
            own["id"]
            for own in client.listing("dataSets", "id,dataSetElements[dataElement[id]]")
            if elements
            & {link.get("dataElement", {}).get("id") for link in own.get("dataSetElements", [])}
        ]
    return []


@dataclass
class Analytics:
    client: Client
    server: Dhis2Server
    calendar: str
    units: dict[str, dict[str, Any]]
    names: dict[str, str] = field(default_factory=dict)

    def values(self, items: Sequence[str], months: range, *, categories: bool) -> list[Value]:
        everywhere = ";".join(filter(None, (f"LEVEL-{self.server.level}", self.server.parent)))
        found: list[Value] = []
        parts = [
            (n, m)
            for n in range(0, len(items), ITEMS_AT_ONCE)
            for m in range(0, len(months), MONTHS_AT_ONCE)
        ]
        with progress.Progress("Requests", len(parts)) as done:
            for n, m in parts:
                found += self._ask(
                    items[n : n + ITEMS_AT_ONCE],
                    months[m : m + MONTHS_AT_ONCE],
                    [everywhere],
                    categories,
                )
                done.advance()
        return found

    def of_elements(self, items: Sequence[str], months: range) -> list[Value]:
        """By category where the server allows it, which it does not for an indicator."""
        if not self.server.categories:
            return self.values(items, months, categories=False)
        whole = [item for item in items if "." in item]
        found = self.values(whole, months, categories=False)
        rest = [item for item in items if item not in whole]
        try:
            return found + self.values(rest, months, categories=True)
        except Refused as refusal:
            if refusal.code in (*_FINAL, *TOO_MUCH):
                raise
            if len(rest) == 1:
                return found + self.values(rest, months, categories=False)
        half = len(rest) // 2
        return found + self.of_elements(rest[:half], months) + self.of_elements(rest[half:], months)

    def _ask(
        self, items: Sequence[str], months: range, places: Sequence[str], categories: bool
    ) -> list[Value]:
        """What is too much for one request is halved: the months, then the items, then the units."""
        codes = {
            f"{own // 12}{own % 12 + 1:02}": month
            for month in months
            for own in [month - TO_GREGORIAN[self.calendar]]
        }
        dimensions = [
            f"dx:{';'.join(items)}",
            f"pe:{';'.join(codes)}",
            f"ou:{';'.join(places)}",
            *["co"] * categories,
        ]
        try:
            reply = self.client.get(
                "analytics.json",
                [*(("dimension", d) for d in dimensions), ("skipRounding", "true")],
            )
        except Refused as refusal:
            if refusal.code not in TOO_MUCH:
                raise
            halves = list(self._halves(items, months, places))
            if len(halves) < 2:
                raise
            return [value for half in halves for value in self._ask(*half, categories)]
        self.names |= names_in(reply)
        try:
            columns = [header["name"] for header in reply["headers"]]
            rows = [dict(zip(columns, row, strict=False)) for row in reply.get("rows") or []]
            return [
                (r["dx"], r.get("co"), codes[r["pe"]], r["ou"], float(r["value"])) for r in rows
            ]
        except (KeyError, TypeError, ValueError):
            raise Failure(
                "The server's reply is not the monthly totals that were asked for. The data of the last pull are unchanged."
            ) from None

    def _halves(
        self, items: Sequence[str], months: range, places: Sequence[str]
    ) -> Iterator[tuple[Sequence[str], range, Sequence[str]]]:
        if len(months) > 1:
            yield from (
                (items, half, places)
                for half in (months[: len(months) // 2], months[len(months) // 2 :])
            )
        elif len(items) > 1:
            yield from (
                (half, months, places)
                for half in (items[: len(items) // 2], items[len(items) // 2 :])
            )
        else:
            if places[0].startswith("LEVEL-"):
                parent, level = self.server.parent, self.server.level
                places = [
                    uid
                    for uid, unit in self.units.items()
                    if len(unit["path"]) == level and parent in (None, *unit["path"])
                ]
            size = max(1, min(UNITS_AT_ONCE, (len(places) + 1) // 2))
            yield from ((items, months, places[n : n + size]) for n in range(0, len(places), size))
