"""Finds an export's header, and what each of its columns is for."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from pipelines.importing.mapping import Layout
from pipelines.importing.periods import is_period
from pipelines.intake import labels
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.reference import countries
from pipelines.reference.packaged import RAW_DATA
from pipelines.tables.headers import is_total
from pipelines.tables.layout import HEADER_WITHIN
from pipelines.tables.numbers import is_number
from pipelines.tables.sheet import ROW, Sheet, column_letter, tidy

DESCRIBE = "under [layout] in a mapping file (docs/importing.md)"
_SAMPLE = 200


@cache
def _roles() -> dict[str, tuple[str, int]]:
    """For each known heading, its role and its rank among the role's headings."""
    with (RAW_DATA / "vocabulary" / "export_headers.csv").open(
        encoding="utf-8", newline=""
    ) as file:
        return {
            fold(heading).replace(" ", ""): (row["role"], rank)
            for row in csv.DictReader(file)
            for rank, heading in enumerate(row["headings"].split("|"))
        }


def _role(heading: str | None) -> tuple[str, int]:
    return _roles().get(fold((heading or "")[:100]).replace(" ", ""), ("", 0))


def _is_method(text: str) -> bool:
    return not is_number(text) and labels.meaning(text).family is not None


def header_rows(sheet: Sheet) -> list[int]:
    """The row with most headings, and the one beside it if periods and methods are stacked."""
    top = sheet.top(HEADER_WITHIN)

    def kinds(cells: list[str | None]) -> tuple[int, int, int]:
        texts = set(filter(None, cells))
        periods = sum(map(is_period, texts))
        # Counts can look like years, but a header has no other numbers.
        others = sum(is_number(text) and not is_period(text) for text in texts)
        if others:
            return 0, 0, 0
        return sum(bool(_role(t)[0]) for t in texts), periods, sum(map(_is_method, texts))

    found = [kinds(cells) for _, cells in top]
    possible = [
        n for n, counts in enumerate(found) if sum(counts) >= 2 and (counts[0] or max(counts) >= 2)
    ]
    best = max(possible, key=lambda n: sum(found[n]), default=None)
    if best is None:
        return _first_words(top)
    for upper, lower in ((best, best + 1), (best - 1, best)):
        if upper >= 0 and lower < len(top) and top[lower][0] == top[upper][0] + 1:
            (_, periods_over, methods_over), (_, periods_under, methods_under) = (
                found[upper],
                found[lower],
            )
            is_title = len(set(filter(None, top[upper][1]))) < 2 and top[upper][1][0] is not None
            stacked = (
                periods_over and methods_under > 1 and not (methods_over or periods_under)
            ) or (methods_over and periods_under > 1 and not (methods_under or periods_over))
            if stacked and not is_title:
                return [top[upper][0], top[lower][0]]
    return [top[best][0]]


def _first_words(top: list[tuple[int, list[str | None]]]) -> list[int]:
    """Where few headings are known, the first full row of words, if anything near it is known."""
    rows = [(number, list(filter(None, cells))) for number, cells in top]
    width = max((len(texts) for _, texts in rows), default=0)
    if width < 2 or not any(
        _is_method(text) or labels.names_no_service(text) or _role(text)[0]
        for _, texts in rows
        for text in texts
    ):
        return []
    number, texts = next(row for row in rows if len(row[1]) == width)
    return [] if any(is_number(text) or is_period(text) for text in texts) else [number]


@dataclass
class Columns:
    """Columns go by their position, as text."""

    sheet: Sheet
    header: list[int]
    body: pl.DataFrame
    headings: dict[str, list[str | None]] = field(init=False)
    """Each column's text in each header row. An upper row's text spreads to its right."""
    keys: dict[str, list[str]] = field(default_factory=dict)
    figures: list[str] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    """For each header row, what its text says about a column of figures."""
    others: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        rows = {
            number: cells
            for number, *cells in self.sheet.cells.filter(
                pl.col(ROW).is_in(self.header)
            ).iter_rows()
        }
        self.headings = {position: [] for position in self.sheet.cells.columns[1:]}
        for number in self.header:
            spread = None
            for position, cell in zip(
                self.headings, rows.get(number, [None] * len(self.headings)), strict=True
            ):
                spread = tidy(cell) if cell else spread if number != self.header[-1] else None
                self.headings[position].append(spread)

    @property
    def where(self) -> str:
        return self.sheet.place.at(self.header[-1])

    def heading(self, position: str) -> str | None:
        return next(filter(None, reversed(self.headings[position])), None)

    def name(self, position: str) -> str:
        return quoted(self.heading(position) or f"column {column_letter(int(position))}")

    def find(self, text: str) -> str:
        for position in self.headings:
            if fold(self.heading(position) or "") == fold(text):
                return position
        for position in self.headings:
            if column_letter(int(position)) == text:
                return position
        known = [heading for heading in map(self.heading, self.headings) if heading]
        advice = suggestion(text, known, "Give a heading or a column's letter.")
        raise BadInput.at(
            self.where, f"the mapping names a column {quoted(text)} that is not here. {advice}"
        )

    def values(self, position: str) -> list[str]:
        return self.body[position].drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()

    def _share(self, position: str, test: Callable[[str], bool]) -> float:
        values = self.values(position)
        return sum(map(test, values)) / len(values) if values else 0.0

    def assign(self, layout: Layout) -> None:
        """Give each column its role: by the mapping, else by its heading, else by its content."""
        stated = {"label": layout.label, "period": layout.period} | {
            role: [name]
            for role in ("quantity", "site", "organisation", "country")
            if (name := getattr(layout, role))
        }
        self.keys = {role: list(map(self.find, names)) for role, names in stated.items() if names}
        taken = {
            *(p for positions in self.keys.values() for p in positions),
            *map(self.find, layout.only_rows),
        }
        free = [position for position in self.headings if position not in taken]
        known = self._by_heading([p for p in free if self.values(p)])
        free = [p for p in free if _role(self.heading(p))[0] in ("", "quantity")]
        self._by_content(free)
        used = {position for positions in self.keys.values() for position in positions}
        free = [position for position in free if position not in used]
        self._find_figures(free, known, layout)
        self.others = [p for p in free if p not in self.figures and self.values(p)]
        self.others += [p for p in known.get("label", []) if p not in used]

    def _by_heading(self, free: list[str]) -> dict[str, list[str]]:
        known: dict[str, list[str]] = {}
        for position in sorted(free, key=lambda p: _role(self.heading(p))[1]):
            role = _role(self.heading(position))[0]
            # "Data" is a date in Portuguese, and the data element in DHIS2.
            if role == "label" and self._share(position, is_period) > 0.9:
                role = "period"
            known.setdefault(role, []).append(position)
        if "label" in known:
            known["label"].sort(key=lambda position: self._share(position, _is_method) == 0)
        for role in ("label", "site", "organisation", "country"):
            if role in known:
                self.keys.setdefault(role, known[role][:1])
        if "detail" in known:
            self.keys["detail"] = known["detail"]
        whole = [
            p
            for p in known.get("period", [])
            if not all(re.fullmatch(r"\D?\d\d?|\D+", v) for v in self.values(p))
        ]
        part = [*known.get("month", []), *known.get("quarter", []), *known.get("period", [])][:1]
        dated = [p for p in part if self._share(p, is_period) > 0.5]
        if period := whole[:1] or dated or [*known.get("year", [])[:1], *part]:
            self.keys.setdefault("period", period)
        top_level = [
            p for p in known.get("unused", []) if fold(self.heading(p) or "") == "orgunitlevel1"
        ]
        if top_level and all(map(countries.find, self.values(top_level[0]))):
            self.keys.setdefault("country", top_level)
        return known

    def _by_content(self, free: list[str]) -> None:
        words = [p for p in free if self.values(p) and self._share(p, is_number) < 0.5]
        across_periods = any(self._heads(p, is_period) for p in free)
        if "period" not in self.keys and not across_periods:
            dated = [
                p
                for p in free
                if not self._heads(p, _is_method) and self._share(p, is_period) > 0.8
            ]
            self.keys |= {"period": dated[:1]} if dated else {}
        if "label" not in self.keys and not any(
            self._heads(p, _is_method) for p in free if p not in words
        ):
            named = [p for p in words if self._share(p, _is_method) > 0]
            self.keys |= (
                {"label": [max(named, key=lambda p: self._share(p, _is_method))]} if named else {}
            )

    def _heads(self, position: str, test: Callable[[str], bool]) -> bool:
        return any(test(text) for text in self.headings[position] if text)

    def is_quarter(self, position: str) -> bool:
        return _role(self.heading(position))[0] == "quarter"

    def _find_figures(self, free: list[str], known: dict[str, list[str]], layout: Layout) -> None:
        headed = [position for position in free if self.heading(position)]
        counted = [
            p
            for p in headed
            if not self.values(p) or self._share(p, is_number) > 0 or self._heads(p, _is_method)
        ]
        dated = [p for p in headed if self._heads(p, is_period)]
        if layout.across:
            if len(layout.across) != len(self.header):
                raise BadInput.at(self.where, "across needs one entry for each of header_rows.")
            self.figures, self.across = counted, list(layout.across)
        elif "quantity" in self.keys:
            self.figures, self.across = self.keys.pop("quantity"), ["nothing"] * len(self.header)
        elif dated and "period" not in self.keys and ("label" in self.keys or len(self.header) > 1):
            self.figures = [p for p in headed if p in dated or self._heads(p, is_total)]
            self.across = [
                "period" if any(is_period(self.headings[p][n] or "") for p in dated) else "label"
                for n in range(len(self.header))
            ]
        elif "label" not in self.keys:
            self.figures, self.across = counted, ["label"] * len(self.header)
        else:
            self.figures, self.across = (
                [self._quantity(counted, known)],
                ["nothing"] * len(self.header),
            )

    def _quantity(self, counted: list[str], known: dict[str, list[str]]) -> str:
        def says_dispensed(heading: str) -> bool:
            marks = labels.marks_of(heading)
            return (
                "units" in marks and "people" not in marks and not labels.names_no_service(heading)
            )

        named = [p for p in known.get("quantity", []) if p in counted]
        # Beside other columns of figures, a Total is their sum, and they need explaining.
        plain = [p for p in named if len(counted) == 1 or not is_total(self.heading(p) or "")]
        candidates = list(
            dict.fromkeys([*(p for p in counted if says_dispensed(self.heading(p) or "")), *plain])
        )
        if len(candidates) != 1:
            options = listed(map(self.name, candidates or counted), "or", most=12) or "one"
            raise BadInput.at(
                self.where,
                f'which column counts the services: {options}? Name it with quantity = "..." '
                f'{DESCRIBE}. If each of them is a site, write across = "site" instead.',
            )
        return candidates[0]
