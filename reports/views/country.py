"""The country report: national figures, and its areas ranked and mapped."""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reports import charts
from reports.data import Row, grouped, total
from reports.notices import message
from reports.shown import HIGHEST_CREDIBLE
from reports.views import opening
from reports.views.use import FAMILIES
from reports.views.view import Table, View

SHADES = ("#10283d", "#1f6578", "#2f9aa8", "#8cc4d6", "#d6e8f2")
"""The darkest is for the fewest users, where the eye should go first."""
NO_FIGURE, NOT_CREDIBLE = "#e3dfd0", "#e9a03b"
MOST_BARS, MOVERS_SHOWN = 50, 5


def _is_short(row: Row) -> bool:
    return (row["months"] or 12) < 12 or row["partial"] > 0


@dataclass
class Country:
    view: View

    def __post_init__(self) -> None:
        self.now = opening.latest_year(self.view)
        self.year = self.view.year(self.now["year"])
        self._rows = self.view.data.rows("places", year=self.now["year"])
        self._before = {
            r["area"]: r for r in self.view.data.rows("places", year=self.now["year"] - 1)
        }
        wider = {row["parent"] for row in self._rows}
        served = {row["parent"] for row in self._rows if row["users"] is not None}
        self._wider = [row for row in self._rows if row["area"] in served]
        # An area stands for those under it if they have no figures of their own.
        inside = {
            row["area"]
            for row in self._rows
            if row["area"] in wider - served and row["users"] is not None
        }
        self._smallest = [
            r
            for r in self._rows
            if r["area"] in inside or (r["area"] not in wider and r["parent"] not in inside)
        ]

    def _rate(self, value: float | None) -> str:
        return self.view.say("n/a") if value is None else self.view.language.fixed(value)

    @staticmethod
    def _is_credible(row: Row) -> bool:
        return row["prevalence"] is not None and row["prevalence"] <= HIGHEST_CREDIBLE

    def _is_ranked(self, row: Row) -> bool:
        return self._is_credible(row) and not row["partial"]

    def _change(self, row: Row) -> float | None:
        """Only between two whole years whose rates can be true."""
        before = self._before.get(row["area"])
        pair = (row, before) if before else ()
        is_fair = pair and all(self._is_credible(r) and not _is_short(r) for r in pair)
        return row["prevalence"] - before["prevalence"] if before and is_fair else None

    def _signed(self, value: float | None) -> str:
        return "–" if value is None else self.view.language.signed(self._rate(value), value)

    @cached_property
    def ranked(self) -> list[Row]:
        return sorted(filter(self._is_ranked, self._smallest), key=lambda row: row["prevalence"])

    @property
    def sentences(self) -> list[str]:
        view, say = self.view, self.view.say
        said = [
            say(
                "About {users} women were using a method from these services in {last}.",
                users=view.language.estimate(self.now["users"], 1e12),
                last=self.year,
            )
        ]
        if len(self.ranked) > 1:
            low, high = self.ranked[0], self.ranked[-1]
            said.append(
                say(
                    "Users per 100 women run from {low} in {lowest} to {high} in {highest}.",
                    low=self._rate(low["prevalence"]),
                    lowest=low["area"],
                    high=self._rate(high["prevalence"]),
                    highest=high["area"],
                )
            )
        said += [
            message(view.language, row["code"], None, None, json.loads(row["details"]))
            for row in view.data.rows("warnings", code="some_areas")
        ]
        if self.now["missing"]:
            said.append(
                say(
                    "Areas with no services in {year}, which the total lacks: {number}.",
                    year=self.year,
                    number=self.now["missing"],
                )
            )
        return said

    @property
    def trend(self) -> Table:
        view, say = self.view, self.view.say
        names = ["users", "cyp", "pregnancies_averted"] + [
            "unsafe_abortions_averted",
            "maternal_deaths_averted",
        ] * self.now["is_whole"]
        rows = [
            [
                view.year(r["year"]) + " *" * _is_short(r),
                view.language.estimate(r["women"]),
                self._rate(r["prevalence"]),
                *(view.summed([r], n) for n in names),
            ]
            for r in view.data.rows("nation", in_period=True)
        ]
        return Table(
            [say("Year"), say("Women"), say("Users per 100 women"), *map(view.short_label, names)],
            rows,
        )

    @property
    def has_part_year(self) -> bool:
        return any(map(_is_short, self.view.data.rows("nation", in_period=True)))

    @property
    def mix(self) -> Table:
        view, say = self.view, self.view.say
        years = [year for year in (self.now["year"] - 1, self.now["year"]) if year in view.years]
        used = {
            year: grouped(
                [r for r in view.data.rows("by_method", year=year) if r["family"] in FAMILIES],
                "family",
            )
            for year in years
        }

        def share(family: str, year: int) -> str:
            own, every = (
                total(rows, "users")
                for rows in (used[year].get(family, []), view.data.rows("by_method", year=year))
            )
            return view.language.percent(own / every if every and own is not None else None)

        rows = (
            [
                [say(family), view.summed(own, "users"), *(share(family, year) for year in years)]
                for family in FAMILIES
                if total(own := used[years[-1]].get(family, []), "users") != 0
            ]
            if years
            else []
        )
        return Table(
            [
                say("Method"),
                say("Users in {year}", year=self.year),
                *(say("Share in {year}", year=view.year(y)) for y in years),
            ],
            rows,
        )

    def _table(self, rows: list[Row], ranks: dict[str, int]) -> Table:
        view, say = self.view, self.view.say
        ranges = grouped(
            view.data.rows(
                "place_intervals", year=self.now["year"], indicator="pregnancies_averted"
            ),
            "area",
        )
        moves = sorted(
            (move, row["area"]) for row in rows if (move := self._change(row)) is not None
        )
        by_change = {area: number for number, (_, area) in enumerate(moves, start=1)}
        lines = [
            [
                (f"{ranks[row['area']]}. " if row["area"] in ranks else "")
                + row["area"]
                + " *" * _is_short(row),
                self._rate(row["prevalence"])
                + " †" * ((row["prevalence"] or 0) > HIGHEST_CREDIBLE),
                self._signed(self._change(row)),
                str(by_change.get(row["area"], "–")),
                view.language.estimate(row["women"]),
                view.summed([row], "users"),
                view.summed([row], "pregnancies_averted"),
                opening.between(view, ranges.get(row["area"], [])) or "",
            ]
            for row in rows
        ]
        headings = [
            say("Area"),
            say("Users per 100 women"),
            say("Change in a year"),
            say("Rank by change"),
            say("Women"),
            say("Users"),
            say("Pregnancies averted"),
            say("Range"),
        ]
        return Table(headings, lines)

    @property
    def ranking(self) -> Table:
        ranks = {row["area"]: number for number, row in enumerate(self.ranked, start=1)}
        others = sorted(
            (row for row in self._smallest if row["area"] not in ranks),
            key=lambda row: -(row["users"] or 0),
        )
        return self._table(self.ranked + others, ranks)

    @property
    def wider(self) -> Table | None:
        rows = sorted(self._wider, key=lambda row: (row["prevalence"] is None, row["prevalence"]))
        return self._table(rows, {}) if rows else None

    @property
    def doubts(self) -> dict[str, bool]:
        return {
            "not_credible": any((row["prevalence"] or 0) > HIGHEST_CREDIBLE for row in self._rows),
            "no_rate": any(row["prevalence"] is None for row in self._rows),
            "part_year": any(map(_is_short, self._rows)),
        }

    @property
    def movers(self) -> list[str]:
        moves = sorted(
            (move, row["area"]) for row in self._smallest if (move := self._change(row)) is not None
        )
        some = min(MOVERS_SHOWN, len(moves) // 2)

        def named(chosen: list[tuple[float, str]]) -> str:
            return self.view.language.join(
                f"{area} ({self._signed(move)})" for move, area in chosen
            )

        return [
            self.view.say(
                "The least progress in a year was in {areas}.", areas=named(moves[:some])
            ),
            self.view.say("The most was in {areas}.", areas=named(moves[::-1][:some])),
        ] * bool(some)

    @cached_property
    def picture(self) -> dict | None:
        """The map if there are outlines, and else a ranked chart."""
        view, say = self.view, self.view.say
        outlines = {row["area"]: row for row in view.data.rows("outlines")}
        caption = f"{say('Users per 100 women')}, {self.year}"
        for level in (self._smallest, self._wider):
            parents = {row["parent"] for row in level if row["area"] in outlines}
            drawn = [row for row in level if row["area"] in outlines and row["area"] not in parents]
            if any(map(self._is_ranked, drawn)):
                return self._map(
                    drawn,
                    outlines,
                    caption,
                    [row["area"] for row in level if row["area"] not in outlines],
                )
        values = {row["area"]: row["prevalence"] for row in self.ranked[:MOST_BARS]}
        level_of_all = (
            (next(iter(view.areas.values())), self.now["prevalence"])
            if values and self.now["prevalence"]
            else None
        )
        if not values:
            caption = say("Users in {year}", year=self.year)
            by_size = sorted(self._smallest, key=lambda row: -(row["users"] or 0))[:MOST_BARS]
            values = {row["area"]: row["users"] for row in by_size if row["users"]}
        about = say("Bar chart: {what}. The table below gives the figures.", what=caption)
        return (
            {
                "caption": caption,
                "drawing": charts.bars(values, view.axis, about, level_of_all),
                "note": None,
            }
            if values
            else None
        )

    def _map(
        self, rows: list[Row], outlines: dict[str, Row], caption: str, lacking: list[str]
    ) -> dict:
        say, ranks = self.view.say, {row["area"]: n for n, row in enumerate(self.ranked, start=1)}
        rates = sorted(round(row["prevalence"], 1) for row in rows if self._is_ranked(row))
        tops = sorted(
            {
                rates[int(np.ceil(len(rates) * (n + 1) / len(SHADES))) - 1]
                for n in range(len(SHADES))
            }
        )
        shades = [
            SHADES[round(n * (len(SHADES) - 1) / max(len(tops) - 1, 1))] for n in range(len(tops))
        ]
        lows = [rates[0], *(min(rate for rate in rates if rate > top) for top in tops[:-1])]
        key = {
            " – ".join(dict.fromkeys(map(self._rate, ends))): shade
            for *ends, shade in zip(lows, tops, shades, strict=True)
        }
        shapes = []
        for row in rows:
            if self._is_ranked(row):
                colour = shades[int(np.searchsorted(tops, round(row["prevalence"], 1)))]
            else:
                colour = NOT_CREDIBLE if (row["prevalence"] or 0) > HIGHEST_CREDIBLE else NO_FIGURE
                key[say("Not ranked") if colour == NO_FIGURE else say("Cannot be true")] = colour
            shapes.append(
                (
                    json.loads(outlines[row["area"]]["polygons"]),
                    colour,
                    str(ranks.get(row["area"], "")),
                )
            )
        sources = self.view.language.join(
            dict.fromkeys(outlines[row["area"]]["source"] for row in rows)
        )
        notes = [
            say(
                "Numbers are ranks in the table. Outlines: {source}. They imply no view on any border.",
                source=sources,
            )
        ]
        notes += [
            say(
                "Without an outline: {areas}.",
                areas=", ".join(lacking[:20]) + ", …" * (len(lacking) > 20),
            )
        ] * bool(lacking)
        about = say("Map: {what}. The table below gives the figures.", what=caption)
        return {
            "caption": caption,
            "drawing": charts.choropleth(shapes, key, say("Users per 100 women"), about),
            "note": " ".join(notes),
        }

    @property
    def completeness(self) -> Table:
        view, say, names = self.view, self.view.say, {row["area"] for row in self._smallest}
        lines = []
        for nation in view.data.rows("nation", in_period=True):
            own = [
                row for row in view.data.rows("places", year=nation["year"]) if row["area"] in names
            ]
            served = [row for row in own if not row["missing"]]
            dated = [row for row in served if row["months"] is not None]
            lines.append(
                [
                    view.year(nation["year"]),
                    say("{some} of {all}", some=len(served), all=len(own)),
                    say(
                        "{some} of {all}",
                        some=sum(row["months"] >= 12 for row in dated),
                        all=len(own),
                    )
                    if dated
                    else say("n/a"),
                    view.language.percent(nation["reporting_rate"]),
                ]
            )
        return Table(
            [
                say("Year"),
                say("Areas with services"),
                say("Areas with all 12 months"),
                say("Reports received"),
            ],
            lines,
        )
