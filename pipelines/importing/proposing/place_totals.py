"""Adds two places only if neither is part of the other, by their names or by their arithmetic."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, pairwise

import numpy as np
import polars as pl

from engine.arrays import Array
from pipelines.importing.applying.figures import BETWEEN
from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.checks import A_PARENT
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import DESCRIBE
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import UNLIKELY, Grid, Overlap, agree, families_of
from pipelines.importing.questions import ADD, Spot
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import fold, quoted
from pipelines.reference import countries
from pipelines.tables.sums import wholes

SMALLEST_TOTAL, PROVING_SPLITS = 50, 3
"""Without a telling name, a total must be this large, and split among its parts in so many ways."""
OWN_SHARE, OWN_SHARE_OF_FEW, MANY_FIGURES = 0.15, 0.02, 6
MOST_CELLS, MOST_KINDS_AMONG = 5_000_000, 200
_THING = ("unit", "site_name", "above", "levels", "group", "again")
A_PART = reason("a part of another place")
WAYS = (
    ["place"],
    ["segment"],
    ["organisation"],
    ["place", "area"],
    ["place", "segment"],
    ["place", "country"],
    ["place", "label"],
    ["series", "country"],
    ["series", "label"],
    ["series"],
)
_SAME = {
    "label": "label name",
    "measure": "label",
    "part": "label",
    "first": "period",
    "year": "year",
    "_family": "family",
}


def settle(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Leave out each parent's figures where its children have them. The figures must be open."""
    recipe, parts = asking.applied.recipe, [figures.clear()]
    # Organisations that stay apart are each tested for totals by themselves.
    scope = ["provider"] * (not (recipe.by_site or recipe.organisation))
    for rows in figures.partition_by("country", *scope):
        rows = rows.with_columns(again=_is_again(rows))
        if (count := rows["unit"].n_unique()) > 1:
            cell = ["label", "measure", "part", "first"]
            if rows["months"].n_unique() > 1 or count * rows.n_unique(cell) > MOST_CELLS:
                cell = ["label", "year"]
            grid = Grid(rows, _THING, cell)
            found = _Places(
                grid, rows["country"][0], _areas_beside_sites(rows), _codes(rows, asking)
            )
            found.settle(asking)
            rows = _in_other_words(found.figures(asking, cell), found.parents, cell, asking)
        parts.append(rows.drop("again"))
    return pl.concat(parts)


def _codes(rows: pl.DataFrame, asking: Proposal) -> dict[str, str]:
    """Each place's code, if its table has a column for that."""
    rows = rows.unique("unit", maintain_order=True)
    table = asking.applied.recipe.tables[rows["table"][0]]
    for column in table.having("place id"):
        codes = asking.applied.rules.field(rows, table.field_of(column))
        return dict(zip(rows["unit"], codes, strict=True))
    return {}


def _in_other_words(
    rows: pl.DataFrame, parents: list[str], cell: list[str], asking: Proposal
) -> pl.DataFrame:
    """Compare parents with their children again, by family of method and year.

    The country's row may have "Implants, all ages" where its districts have each brand and age.
    """
    if not parents or asking.open:
        return rows
    is_parent = pl.col("unit").is_in(parents)
    rows = rows.with_columns(
        _family=families_of(rows), _met=~is_parent | (pl.col("unit").n_unique().over(cell) == 1)
    )
    is_met = IS_OPEN & pl.col("_met")
    own, rest = rows.filter(is_met), rows.filter(~is_met)
    if own.select(is_parent.any()).item():
        # Another data element of a higher level need not include the lower levels'.
        grid = Grid(own.with_columns(levels=False), _THING, ["_family", "year"])
        found = _Places(grid, rows["country"][0], set())
        found.settle(asking, by_names_alone=True)
        own = found.figures(asking, ["_family", "year"]).with_columns(levels=own["levels"])
        rows = pl.concat([own, rest])
    return rows.drop("_family", "_met")


def _areas_beside_sites(rows: pl.DataFrame) -> set[str]:
    """The places of a file or sheet that has only districts or the like, if another has only clinics."""
    if rows["source"].n_unique() == 1:
        return set()
    names = rows.group_by("source").agg(pl.col("site_name").fill_null("").unique())["site_name"]
    sites = [own for own in names if all(vocabulary.says(name, "facilities") for name in own)]
    areas = [own for own in names if all(vocabulary.says(name, "levels") for name in own)]
    return {*chain(*areas)} - {*chain(*sites)} if sites else set()


def _is_again(rows: pl.DataFrame) -> pl.Series:
    """Mark a name's second row, if few names have one. It may be a town named as its county is."""
    cell = ["source", "unit", "label", "measure", "part", "period", "segments"]
    again = rows.select(pl.col("row") != pl.col("row").min().over(cell)).to_series()
    again &= ~rows["repeat"] & rows["site"].is_not_null()
    return again & (3 * again.sum() <= len(again))


@dataclass
class _Places:
    grid: Grid
    country: str
    areas: set[str]
    codes: dict[str, str] = field(default_factory=dict)
    parents: list[str] = field(default_factory=list)
    doubts: list[tuple[list[int], list[int]]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._units = self.grid.things.to_dicts()
        self._names = [unit["site_name"] or unit["group"] or "" for unit in self._units]
        self._paths = [
            frozenset((unit["above"] or "").split(BETWEEN)) - {""} for unit in self._units
        ]
        self._below: dict[str, list[int]] = {}
        for n, path in enumerate(self._paths):
            for name in path:
                self._below.setdefault(name, []).append(n)

    def settle(self, asking: Proposal, *, by_names_alone: bool = False) -> None:
        before = self.grid.counted.copy()
        named = sorted(self._named(), key=lambda found: len(found[1]))
        named = [found for found in named if self._names[found[0]] or not by_names_alone]
        self.parents = [self._units[n]["unit"] for n, children, _ in named if children]
        for parent, children, is_sure in named:
            self._of_names(parent, children, is_sure=is_sure)
        if not (
            by_names_alone
            or self.doubts
            or any(children and self._units[n]["levels"] for n, children, _ in named)
        ):
            self._of_levels()
            self._of_stores()
            self._of_kinds()
            self._of_versions()
            self._of_arithmetic()
            if not self.doubts and np.array_equal(before, self.grid.counted):
                self._beside_the_rest(
                    [n for n, name in enumerate(self._names) if name in self.areas]
                )
        # The arithmetic may since have shown which of the parents holds those places.
        self.doubts = [
            (upper, lower)
            for upper, lower in self.doubts
            if not agree(
                self.grid.sum(lower), before[upper].sum(axis=0) - self.grid.sum(upper)
            ).all()
        ]
        if self.doubts:
            self._ask(asking)

    def figures(self, proposal: Proposal, cell: list[str]) -> pl.DataFrame:
        """The figures under rules that hold for a later file's new places too, where that can be."""
        recipe, merged = proposal.applied.recipe, list[Overlap]()
        for _, alike in groupby(list(map(self._in_general, self.grid.overlaps)), self._batch):
            first, *others = alike
            things = [n for own in (first, *others) for n in own.things]
            merged.append(
                replace(
                    first, things=things, others=[n for own in (first, *others) for n in own.others]
                )
            )
        self.grid.overlaps = merged
        same = ["country", *["organisation"] * (not (recipe.by_site or recipe.organisation))]
        same += dict.fromkeys(
            _SAME[name] for name in cell if name != "label" or "measure" not in cell
        )
        return self.grid.figures(proposal, same, WAYS)

    def _in_general(self, overlap: Overlap) -> Overlap:
        """Restate an overlap's parts as all other places, or all within the parent, if they are."""
        things, others = {*overlap.things}, {*overlap.others}
        if len(things | others) == len(self._units):
            return replace(overlap, of={})
        (parent, *more), paths = overlap.things, self._units[overlap.things[0]]["above"] or ""
        name = self._units[parent]["site_name"] or paths.rpartition(BETWEEN)[2]
        if not more and {*self._below.get(name, ())} - things == others:
            return replace(
                overlap, of={}, rule=overlap.rule.model_copy(update={"same": ["within"]})
            )
        return overlap

    def _batch(self, overlap: Overlap) -> object:
        """Return a key that is equal for overlaps that can share a rule: parents of one depth."""
        depth = len(self._paths[overlap.things[0]])
        return (overlap.rule, depth) if overlap.rule.same else id(overlap)

    def _named(self) -> Iterator[tuple[int, list[int], bool]]:
        """Each place whose name or blank makes it a parent, its children, and whether that is sure."""
        everywhere, below = range(len(self._units)), self._below
        for n, name in enumerate(self._names):
            is_whole = vocabulary.is_just(name, "wholes") and not vocabulary.says(name, "places")
            is_whole |= vocabulary.says(name, "totals") or countries.find(name) == self.country
            is_its_area = any(
                vocabulary.spaced(step)
                == vocabulary.spaced(vocabulary.without(name, "levels")).strip()
                for step in self._paths[n]
            )
            if not name or is_whole or is_its_area or name in below:
                path = self._paths[n] | ({name} if name in below else set())
                near = min((below[step] for step in path), key=len, default=list(everywhere))
                children = [
                    m
                    for m in near
                    if m != n
                    and path <= self._paths[m]
                    and (self._names[m] != name or len(self._paths[m]) > len(path))
                ]
                yield n, children, is_whole or bool(name and self._units[n]["levels"])

    def _of_names(self, parent: int, children: list[int], *, is_sure: bool) -> None:
        total, summed = self.grid.counted[parent], self.grid.sum(children)
        if not (shared := (total != 0) & (summed != 0)).any():
            return
        equal, covers = agree(total, summed)[shared], (total >= summed)[shared]
        has_levels, name = self._units[parent]["levels"], self._names[parent]
        is_evident = (
            shared.sum() > 1 or has_levels or vocabulary.says(name, "totals") or self._paths[parent]
        )
        if (
            equal.mean() >= 0.9
            and is_evident
            and (is_sure or len(children) > 1 or (not name and shared.sum() > 2))
        ):
            self.grid.leave([parent], children, A_PARENT)
        elif has_levels and (covers | equal).all():
            # In DHIS2 a unit's value includes everything below it.
            self.grid.keep_excess(parent, children, A_PARENT)
        elif (is_sure and (covers.any() or has_levels)) or (covers.all() and len(children) > 1):
            self.doubts.append(([parent], children))

    def _of_levels(self) -> None:
        """Find totals by a level in their names, such as counties among facilities."""
        for level in vocabulary.word_lists()["levels"]:
            ends = [fold(name).split() or [""] for name in self._names]
            upper = [
                n
                for n, words in enumerate(ends)
                if level in (words[0], words[-1]) and "sub" not in words
            ]
            lower = sorted(set(range(len(ends))) - set(upper))
            if len(lower) > len(upper) > 0:
                total, summed = self.grid.sum(upper), self.grid.sum(lower)
                are_sites = all(vocabulary.says(self._names[n], "facilities") for n in lower)
                least = 0 if are_sites else 0.5
                if (
                    len(upper) > 1
                    and total.sum() >= SMALLEST_TOTAL
                    and agree(total, summed).mean() >= 0.7
                ):
                    self.grid.leave(upper, lower, A_PARENT)
                elif (summed <= total).all() and summed.sum() > least * total.sum():
                    self.doubts.append((upper, lower))

    def _of_stores(self) -> None:
        """Question warehouses beside clinics, which dispense the same units again."""
        said = (f"{unit['site_name']} {unit['group']}" for unit in self._units)
        self._beside_the_rest([n for n, text in enumerate(said) if vocabulary.says(text, "stores")])

    def _beside_the_rest(self, some: list[int]) -> None:
        others = sorted({*range(len(self._names))} - {*some})
        if (self.grid.sum(some) * self.grid.sum(others)).any():
            self.doubts.append((some, others))

    def _of_kinds(self) -> None:
        """Question places such as "Public" and "Private", if they add up to all the others."""
        parts = [vocabulary.parts_of(name) for name in self._names[:MOST_KINDS_AMONG]]
        for kind in ("sector", "setting"):
            kinds = [n for n, own in enumerate(parts) if kind in own.breakdowns and not own.unknown]
            others = [n for n in range(len(self._names)) if n not in kinds]
            if len(kinds) > 1 and agree(self.grid.sum(kinds), self.grid.sum(others)).all():
                self.doubts.append((kinds, others))

    def _of_versions(self) -> None:
        """Question a place such as "Bondo (corrected)" beside "Bondo"."""
        plain = {vocabulary.spaced(name): n for n, name in enumerate(self._names)}
        for n, name in enumerate(self._names):
            other = plain.get(vocabulary.without(name, "corrections").strip(), n)
            is_version = vocabulary.says(name, "corrections") and other != n
            if is_version and (self.grid.counted[n] * self.grid.counted[other]).any():
                self.doubts.append(([n], [other]))

    def _of_arithmetic(self) -> None:
        has_parents = False
        while True:
            alive = np.flatnonzero(self.grid.counted.any(axis=1))
            if len(alive) < 3:
                self.doubts += self._twins(alive.tolist())
                return
            figures, proven, suspect = self.grid.counted[alive], [], []
            for whole, parts in wholes(figures):
                if len(parts) > 1 and figures[whole].sum() >= SMALLEST_TOTAL:
                    cells = (figures[whole] > 0) & agree(figures[whole], figures[parts].sum(axis=0))
                    shares = (figures[parts][:, cells] / figures[whole, cells]).round(6)
                    splits = np.unique(shares[:, (shares > 0).sum(axis=0) > 1], axis=1).shape[1]
                    found = [int(alive[whole])], alive[parts].tolist()
                    if splits >= PROVING_SPLITS:
                        proven.append(found)
                    elif len(parts) == len(alive) - 1:
                        suspect.append(found)
            before = self.grid.counted.sum()
            for parent, children in proven:
                self.grid.leave(parent, children, A_PARENT)
            if self.grid.counted.sum() == before:
                order = alive.tolist()
                self.doubts += (
                    suspect
                    or self._in_runs(order)
                    or self._in_runs(order[::-1])
                    or self._twins(order)
                    or self._halves(order)
                    or self._only_children(order) * has_parents
                )
                return
            has_parents = True

    def _only_children(self, order: list[int]) -> list[tuple[list[int], list[int]]]:
        """Return neighbours with the same figures, as a region and its only district have."""
        return [
            ([one], [other])
            for one, other in pairwise(order)
            if self._are_same(one, other) and self.grid.counted[one].sum() >= SMALLEST_TOTAL
        ]

    def _twins(self, order: list[int]) -> list[tuple[list[int], list[int]]]:
        """Return sites that have the same figures twice, as under each of two funders.

        Fewer figures will do if every site that is there twice is like that.
        """
        sites: dict[str, list[int]] = {}
        for n in order:
            sites.setdefault(self._units[n]["site_name"], []).append(n)
        pairs = [
            (n, next((m for m in own[:index] if self._are_same(n, m)), None))
            for site, own in sites.items()
            for index, n in enumerate(own[:MOST_KINDS_AMONG])
            if site and index
        ]
        figures = {n: np.unique(self.grid.counted[n]) for n, first in pairs if first is not None}
        odds = sum(np.log(own[own > 1]).sum() for own in figures.values())
        is_rule = len(figures) == len(pairs) and odds >= np.log(UNLIKELY)
        return [
            ([n], [first])
            for n, first in pairs
            if first is not None and (is_rule or len(figures[n]) >= MANY_FIGURES)
        ]

    def _are_same(self, one: int, other: int) -> bool:
        return np.array_equal(self.grid.counted[one], self.grid.counted[other])

    def _halves(self, order: list[int]) -> list[tuple[list[int], list[int]]]:
        """Return the list's two halves if their sums are equal, as two groupings' would be."""
        reached = np.cumsum(self.grid.counted.sum(axis=1)[order])
        middle = int(np.searchsorted(reached, reached[-1] / 2 * (1 - 1e-9))) + 1
        upper, lower = order[:middle], order[middle:]
        total, kinds = self.grid.sum(upper), {self.grid.counted[n].tobytes() for n in order}
        is_telling = len(np.unique(total[total > 0])) > 2 and len(kinds) == len(order)
        is_same = is_telling and np.allclose(total, self.grid.sum(lower), 1e-9)
        return [(upper, lower)] if is_same and min(middle, len(lower)) > 1 else []

    def _in_runs(self, order: list[int]) -> list[tuple[list[int], list[int]]]:
        """Subtotals that, each followed by its parts, make up the whole list."""
        sums, runs, start = self.grid.counted.sum(axis=1)[order], [], 0
        while start < len(order):
            if (end := self._end_of_run(order, sums, start)) is None:
                return []
            runs.append(([order[start]], order[start + 1 : end]))
            start = end
        return runs if sum(len(parts) > 1 for _, parts in runs) > 1 else []

    def _end_of_run(self, order: list[int], sums: Array, start: int) -> int | None:
        """Return where the parts of the subtotal at `start` end, or None.

        The subtotal may exceed them by 15%, or by 2% if it has fewer than six figures.
        """
        total, reached = self.grid.counted[order[start]], np.cumsum(sums[start + 1 :])
        own = OWN_SHARE if np.count_nonzero(total) >= MANY_FIGURES else OWN_SHARE_OF_FEW
        gaps = 1 - reached / sums[start]
        near = np.flatnonzero((gaps > -0.01) & (gaps <= own))
        for n in sorted(near, key=lambda n: abs(gaps[n]))[:3]:
            end = start + 2 + int(n)
            rest = (total - self.grid.sum(order[start + 1 : end]))[total > 0] / total[total > 0]
            if abs(gaps[n]) < 1e-9 or ((rest > -0.01) & (rest <= 2 * own)).mean() >= 0.8:
                return end
        return None

    def _question(self, parents: list[int], names: Names) -> Message:
        remedy = f"skip_sites or only_sites {DESCRIBE} can choose any others."
        if all(self._names[upper[0]] == self._names[lower[0]] for upper, lower in self.doubts):
            return Message(
                "{names}, beside the other places, has the same figures in two groups, and would count them twice. Which should be counted?",
                names=names,
                remedy=remedy,
            )
        if all(vocabulary.says(self._names[n], "corrections") for n in parents):
            return Message(
                "{names}, beside the other places, may correct another row, and would count them twice. Which should be counted?",
                names=names,
                remedy=remedy,
            )
        return Message(
            "{names}, beside the other places, looks like their total, and would count them twice. Which should be counted?",
            "{names}, beside the other places, look like their totals, and would count them twice. Which should be counted?",
            count=len(parents),
            names=names,
            remedy=remedy,
        )

    def _is_capital(self, upper: list[int], lower: list[int]) -> bool:
        """Whether a place with its area's name has a code like its neighbours', and is never their sum."""
        own, *others = (self.codes.get(self._units[n]["unit"], "") for n in (*upper, *lower))
        is_alike = own.isdigit() and own[-1] != "0" and {*map(len, others)} == {len(own)}
        is_namesake = len(upper) == 1 and self._names[upper[0]] in self._paths[upper[0]]
        total = self.grid.sum(upper)
        return is_alike and is_namesake and not agree(total, self.grid.sum(lower))[total > 0].any()

    def _ask(self, asking: Proposal) -> None:
        parents = [n for found, _ in self.doubts for n in found]
        blank = Message('"(blank)"')
        names = Names(
            (quoted(self._names[n]) if self._names[n] else blank for n in parents), most=3
        )
        key = "places " + names.replace('"', "")
        if all(self._is_capital(*doubt) for doubt in self.doubts) and not asking.has(key):
            return
        chosen = asking.ask(
            key,
            Spot.of(self.grid.first_row(parents[0])),
            self._question(parents, names),
            {
                "parts": Message("the other places"),
                "totals": Message("{names} alone", names=names),
                ADD: Message("they are all separate"),
            },
            float(self.grid.sum(parents).sum()),
        )
        for upper, lower in self.doubts:
            if chosen == ["parts"]:
                self.grid.leave(upper, lower, A_PARENT, answered=True)
            elif chosen == ["totals"]:
                self.grid.restore(upper)
                self.grid.leave(lower, upper, A_PART, answered=True)
