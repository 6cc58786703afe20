"""pulls/NAME.json: all that a server last said, so that only recent months need asking for again."""

import csv
import io
import json
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipelines.importing.dhis2 import distinct_names
from pipelines.importing.proposing import vocabulary
from pipelines.messages.spelling import as_text_cell
from pipelines.pulling.analytics import OF_REPORTS, Value
from pipelines.tables.numbers import unambiguous
from pipelines.tables.periods import month_name
from pipelines.workspace import formats, storage


@dataclass
class Pulled:
    asked: str
    """A digest of the settings that choose the data. If they change, all is pulled again."""
    last_month: int = 0
    values: list[Value] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    units: dict[str, dict[str, Any]] = field(default_factory=dict)
    format_version: int = formats.PULL

    @classmethod
    def read(cls, path: Path, label: str, asked: str) -> "Pulled":
        """An empty one if there is none, or if it is damaged: the server still has it all."""
        try:
            stored = json.loads(path.read_bytes())
            formats.require_readable(label, stored["format_version"], formats.PULL)
            found = cls(
                **stored
                | {
                    "values": [
                        (dx, co, int(m), ou, float(v)) for dx, co, m, ou, v in stored["values"]
                    ]
                }
            )
        except (OSError, ValueError, KeyError, TypeError):
            return cls(asked)
        return found if found.asked == asked else cls(asked)

    def write(self, path: Path) -> None:
        storage.write_text(path, json.dumps(vars(self), separators=(",", ":")))

    def _paths(self) -> dict[str, list[str]]:
        return {
            unit: self.units.get(unit, {}).get("path", [unit])
            for unit in {value[3] for value in self.values}
        }

    def _places(self) -> dict[str, str]:
        """Two units of one name each get their parent after it, or else their id."""
        used = {uid for path in self._paths().values() for uid in path}
        plain = {
            uid: self.units.get(uid, {}).get("name") or self.names.get(uid, uid) for uid in used
        }
        times, above = (
            Counter(plain.values()),
            {uid: self.units.get(uid, {}).get("path", [])[-2:-1] for uid in used},
        )
        named = {
            uid: f"{name} ({plain.get(above[uid][0], uid)})"
            if times[name] > 1 and above[uid]
            else name
            for uid, name in plain.items()
        }
        return distinct_names(used, named)

    def are_areas(self) -> bool:
        """Or are the units facilities, as points on a map or their names would show?"""
        units = [self.units.get(uid, {"name": self.names.get(uid, "")}) for uid in self._paths()]
        sites = [
            (unit.get("geometry") or {}).get("type") == "Point"
            or vocabulary.says(unit["name"], "facilities")
            for unit in units
        ]
        return 3 * sum(sites) < len(sites)

    def as_export(self) -> str:
        """A long table, as DHIS2's own downloads have it."""
        places, paths = self._places(), self._paths()
        depth = max(map(len, paths.values()))
        items = distinct_names({value[0] for value in self.values}, self.names)
        out = io.StringIO()
        table = csv.writer(out, lineterminator="\n")
        table.writerow(
            [
                *(f"orgunitlevel{n + 1}" for n in range(depth)),
                "organisationunitid",
                "organisationunitname",
                "periodname",
                "dataname",
                "categoryoptioncomboname",
                "value",
            ]
        )
        for item, category, month, unit, figure in sorted(
            self.values, key=lambda v: (v[2], places[v[3]], v[0], v[1] or "")
        ):
            data_set, _, kind = item.partition(".")
            label, shown = items.get(item, item), unambiguous(figure)
            if kind in OF_REPORTS:
                form = (
                    self.names.get(data_set)
                    or self.names.get(item, data_set).rpartition(" - ")[0]
                    or data_set
                )
                label, shown = (
                    f"{form} - {OF_REPORTS[kind]}",
                    shown + "%" * (kind == "REPORTING_RATE"),
                )
            split = self.names.get(category or "", category or "")
            texts = [
                *(places[uid] for uid in paths[unit]),
                *[""] * (depth - len(paths[unit])),
                unit,
                places[unit],
                month_name(month),
                label,
                "" if split == "default" else split,
            ]
            table.writerow([*map(as_text_cell, texts), shown])
        return out.getvalue()

    def outlines(self, source: str) -> str | None:
        """Of the areas under the country, as GeoJSON."""
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": unit["geometry"]}
            for uid, name in sorted(self._places().items())
            if "Polygon"
            in str(((unit := self.units.get(uid, {})).get("geometry") or {}).get("type"))
            and len(unit["path"]) > 1
        ]
        return (
            json.dumps({"type": "FeatureCollection", "source": source, "features": features})
            if features
            else None
        )
