"""What the results rest on: warnings, assumptions, overrides and sources."""

import json
from collections.abc import Iterable, Sequence
from itertools import chain

from engine.parameters import MONEY, PARAMETERS
from reports.data import Row, grouped
from reports.language import phrase
from reports.notices import SURVEY_GAPS, message
from reports.shown import ACROSS_COUNTRIES, CARE, CONTRACEPTION, OF_METHODS
from reports.views.use import FAMILIES, in_method_order
from reports.views.view import Table, View

WARNINGS_SHOWN, AREAS_NAMED = 25, 12
LEVELS = {
    "override": phrase("Override"),
    "country": phrase("Country"),
    "sub-region": phrase("Sub-region"),
    "region": phrase("Region"),
    "income group": phrase("Income group"),
    "world": phrase("World"),
}


def _worded(view: View, rows: Iterable[Row], *, with_remedy: bool) -> list[tuple[str, str]]:
    """Each distinct text, with the countries that it is about if the report has several."""
    areas_by_text: dict[str, list[str]] = {}
    for row in rows:
        details = json.loads(row["details"])
        text = message(
            view.language, row["code"], row["year"], row["label"], details, with_remedy=with_remedy
        )
        areas = areas_by_text.setdefault(text, [])
        if row["country"] and not view.is_one_area:
            areas.append(view.areas[row["country"]])
    return [(listed(view, areas), text) for text, areas in areas_by_text.items()]


def listed(view: View, areas: Iterable[str]) -> str:
    names = sorted(set(areas))
    if len(names) > AREAS_NAMED:
        return view.say("{number} countries", number=len(names))
    return ", ".join(names)


def _first(lines: list[tuple[str, str]], most: int) -> dict | None:
    return {"shown": lines[:most], "more": len(lines[most:])} if lines else None


def warnings(view: View, most: int = WARNINGS_SHOWN) -> dict | None:
    rows = [row for row in view.data.rows("warnings") if row["code"] not in SURVEY_GAPS]
    return _first(_worded(view, rows, with_remedy=True), most)


def beside(view: View, codes: Sequence[str], most: int = WARNINGS_SHOWN) -> dict | None:
    """The warnings of some kinds, in that order, to stand beside the figures that they qualify."""
    rows = [
        row
        for code in codes
        for row in view.data.rows("warnings", code=code)
        if _bears_on_period(view, row)
    ]
    return _first(_worded(view, rows, with_remedy=False), most)


def _bears_on_period(view: View, row: Row) -> bool:
    years = json.loads(row["details"]).get("years", [row["year"]])
    first = view.years[0] if row["code"] == "late_start" else 0
    return any(first <= year <= view.years[-1] for year in years)


class Assumptions:
    """Tables of the values used. Each source is numbered as it first appears."""

    def __init__(self, view: View) -> None:
        self._view, self.sources = view, list[str]()
        self._by_parameter = grouped(view.data.rows("assumptions"), "parameter")
        self.general, self.by_country = self._general(), self._by_country()
        self.methods, self.overrides = self._methods(), self._overrides()

    def _cite(self, rows: Sequence[Row]) -> str:
        used = [row["source"] for row in rows if row["source"]]
        self.sources += [source for source in dict.fromkeys(used) if source not in self.sources]
        return ", ".join(map(str, sorted({self.sources.index(source) + 1 for source in used})))

    def _figure(self, name: str, value: float | None) -> str:
        language = self._view.language
        if PARAMETERS[name].unit == "share" and value is not None:
            return language.exact(100 * value, 2) + ("%" if language.code == "en" else "\u00a0%")
        return language.figure(value)

    def _span(self, name: str, rows: Sequence[Row]) -> str:
        known = [row for row in rows if row["lowest"] is not None]
        if not known:
            return self._view.say("n/a") if rows else "–"
        ends = (min(row["lowest"] for row in known), max(row["highest"] for row in known))
        return " – ".join(dict.fromkeys(self._figure(name, end) for end in ends))

    def _label(self, name: str) -> str:
        view, parameter = self._view, PARAMETERS[name]
        if parameter.unit in ("share", "ratio", "persons", "births", "units", "CYP"):
            return view.say(parameter.label)
        unit = (
            view.data.provenance.currency if parameter.unit == MONEY else view.say(parameter.unit)
        )
        return f"{view.say(parameter.label)} ({unit})"

    def _general(self) -> Table:
        view, say = self._view, self._view.say
        names = [
            *CONTRACEPTION * view.has_contraception,
            *CARE * bool(view.data.rows("abortion_care")),
        ]
        if not view.data.rows("by_method", kind="sterilisation"):
            names = [name for name in names if name != "female_survival"]
        rows = []
        for name in dict.fromkeys(names):
            found = self._by_parameter.get(name, [])
            if PARAMETERS[name].optional and not found:
                continue
            levels = dict.fromkeys(say(LEVELS[row["level"]]) for row in found if row["level"])
            rows.append(
                [self._label(name), self._span(name, found), ", ".join(levels), self._cite(found)]
            )
        return Table(
            [say("Assumption"), say("Value"), say("Level"), say("Source")], rows, None, (0, 2, 3)
        )

    def _by_country(self) -> Table | None:
        if self._view.is_one_area:
            return None
        found = {
            name: grouped(self._by_parameter.get(name, []), "country") for name in ACROSS_COUNTRIES
        }
        rows = [
            [area, *(self._span(name, found[name].get(country, [])) for name in found)]
            for country, area in self._view.areas.items()
        ]
        return Table([self._view.say("Country"), *map(self._label, found)], rows)

    def _methods(self) -> Table | None:
        view = self._view
        used = in_method_order([r for r in view.data.rows("by_method") if r["family"] in FAMILIES])
        names = [name for name in OF_METHODS if name in self._by_parameter]
        rows = []
        for method, (about, *_) in used.items():
            # A long-acting method's failures are among those who stop, so its effectiveness is unused.
            own = {
                name: [row for row in self._by_parameter[name] if row["method"] == method]
                for name in names
                if (name, about["kind"]) != ("effectiveness", "long_acting")
            }
            cells = [self._span(name, own.get(name, [])) for name in names]
            rows.append([view.say(about["label"]), *cells, self._cite([*chain(*own.values())])])
        headings = [view.say("Method"), *map(self._label, names), view.say("Source")]
        return Table(headings, rows, None, (0, len(names) + 1)) if rows else None

    def _overrides(self) -> Table | None:
        view, say = self._view, self._view.say
        rows = []
        for row in view.data.rows("overrides"):
            scope = (
                None if view.is_one_area else view.areas.get(row["country"]),
                row.get("area"),
                row["label"] and say(row["label"]),
                row["year"] and view.year(row["year"]),
                row["age_group"],
            )
            applies = ", ".join(str(part) for part in scope if part) or say("All")
            name = row["parameter"]
            label = self._label(name) + (f" ({name})" if PARAMETERS[name].optional else "")
            rows.append([label, applies, self._figure(name, row["value"]), self._cite([row])])
        headings = [say("Assumption"), say("Applies to"), say("Value"), say("Source")]
        return Table(headings, rows, None, (0, 1, 3)) if rows else None


def input_files(view: View) -> list[tuple[str, str]]:
    """The report's own services files, and the settings and inputs that all reports share."""
    own = {row["file"] for row in view.data.rows("files")}
    others = ("inputs/services/", "inputs/imports/", "inputs/mappings/", "inputs/scenarios/")
    checksums = view.data.provenance.input_checksums.items()
    return [
        (file, found) for file, found in checksums if file in own or not file.startswith(others)
    ]
