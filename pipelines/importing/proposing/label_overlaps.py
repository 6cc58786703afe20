"""Adds two labels only if they count different services, by their words or by their arithmetic."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.label_decisions import meaning_of
from pipelines.importing.proposing.label_scope import THING, Item, in_company, item_of
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.proposing.sums import IN_ITS_PLACE, OTHER_BREAKDOWN, Grid, agree
from pipelines.importing.questions import ADD, DIFFERENT, Spot, as_meaning
from pipelines.intake import labels
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.headers import is_total

PROVING_SHARE = 0.5
"""A label is a total if it equals the sum of its parts in this share of the cells that have any."""
OF_LABELS, A_PART = reason("a total of other labels"), reason('a part of "{name}"')
_OF_PRODUCTS = {"brand", "rods", "route"}


def settle(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Leave out each total, subset and second form; ask where the figures do not tell."""
    figures = _without_column_totals(figures, asking)
    things = figures.filter(IS_OPEN).drop_nulls("label").select(THING).unique(maintain_order=True)
    items = [item_of(row) for row in things.iter_rows(named=True)]
    known = dict(zip(things.rows(), items, strict=True))
    things = things.with_columns(
        _family=pl.Series([item.family for item in items], dtype=pl.String)
    )
    figures = figures.join(things, on=THING, how="left", nulls_equal=True, maintain_order="left")
    asked = len(asking.open)
    figures = _one_form(figures, items, asking)
    if len(asking.open) > asked:
        asking.stop_if_open()
    # Each row of a register or a ledger is one visit or sale, so none of its labels is a total of others.
    is_known = IS_OPEN & pl.col("_family").is_not_null() & ~pl.col("is_entry")
    parts = [figures.filter(~is_known)]
    for rows in figures.filter(is_known).partition_by("_family"):
        own = in_company(
            [known[row] for row in rows.select(THING).unique(maintain_order=True).rows()]
        )
        if any(not one.apart_from(other) for one, other in combinations(own, 2)):
            grid = Grid(rows, THING, ("country", "unit", "period"))
            _Family(grid, own, asking).settle()
            rows = grid.figures(asking, ["country", "series", "period"], [["label"]])
        parts.append(rows)
    return pl.concat(parts).drop("_family").sort("order", maintain_order=True)


def _without_column_totals(figures: pl.DataFrame, asking: Proposal) -> pl.DataFrame:
    """Leave out a column such as "Pills, Total" if it is the sum of several methods' columns."""
    heads: dict[str, list[str]] = {}
    for label in figures["label"].drop_nulls().unique():
        heads.setdefault(label.rpartition(", ")[0], []).append(label)
    for head, own in heads.items():
        totals = [label for label in own if is_total(label.rpartition(", ")[2])]
        if head and len(totals) == 1 and len({labels.meaning(label).family for label in own}) > 1:
            is_sum, number = pl.col("label") == totals[0], pl.col("number")
            gap = pl.when(is_sum).then(number).otherwise(-number).sum()
            cells = figures.filter(pl.col("label").is_in(own)).group_by("source", "row", "period")
            if not cells.agg(gap=gap)["gap"].abs().sum():
                figures = asking.leave_out(figures, is_sum, OF_LABELS, ["label"])
    return figures


def _one_form(figures: pl.DataFrame, items: list[Item], asking: Proposal) -> pl.DataFrame:
    formed = [item for item in items if item.form]
    pairs = [
        (a, b)
        for a, b in combinations(formed, 2)
        if a.form != b.form and a.family == b.family and not a.apart_from(b)
    ]
    if not pairs:
        return figures
    years = (
        figures.filter(IS_OPEN, pl.col("number") != 0)
        .group_by("label")
        .agg(pl.col("period").str.extract(r"(\d{4})").fill_null("").unique())
    )
    seen = {label: set(found) for label, found in years.rows()}
    pairs = [(a, b) for a, b in pairs if seen.get(a.label, set()) & seen.get(b.label, set())]
    if not pairs:
        return figures
    forms = sorted({item.form for pair in pairs for item in pair})
    rows = figures.filter(
        IS_OPEN, pl.col("label").is_in([item.label for pair in pairs for item in pair])
    )
    chosen = asking.ask(
        f"forms {listed(forms)}",
        Spot.of(rows.row(0, named=True)),
        Message(
            "the forms {forms} report the same methods, such as {one} and {other}, so adding them would count services twice. Which form should be used?",
            forms=Names(map(quoted, forms)),
            one=quoted(pairs[0][0].name),
            other=quoted(pairs[0][1].name),
        ),
        dict.fromkeys(forms, "") | {ADD: DIFFERENT},
        float(rows["number"].sum()),
    )
    if chosen in ([], [ADD]):
        return figures
    has = {item.family for item in formed if item.form == chosen[0]}
    others = [
        item.label
        for item in formed
        if item.form in forms and item.form != chosen[0] and item.family in has
    ]
    return asking.leave_out(
        figures,
        pl.col("label").is_in(others),
        reason("another form than {name}"),
        ["label"],
        name=chosen[0],
        answered=True,
    )


def _with_others(first: str, view: list[int]) -> str:
    """Add to a text about a view's first label how many more labels the view has."""
    if len(view) == 1:
        return first
    return Message("{first} with {others} more like it", first=first, others=len(view) - 1)


@dataclass
class _Family:
    """The labels of one kind of method, each a row of the grid."""

    grid: Grid
    items: list[Item]
    asking: Proposal

    def settle(self) -> None:
        everything = range(len(self.items))
        self._apart: set[frozenset[int]] = set()
        inside = {
            n: [m for m in everything if m != n and self.items[n].contains(self.items[m])]
            for n in everything
        }
        for whole in sorted(inside, key=lambda n: len(inside[n])):
            if parts := [n for n in inside[whole] if self._meet(whole, n)]:
                self._whole(whole, parts)
        while (group := self._clashing()) is not None:
            self._choose(group)

    def _meet(self, one: int, other: int) -> bool:
        return bool((self.grid.counted[one] * self.grid.counted[other]).any())

    def _views(self, things: list[int]) -> list[list[int]]:
        views: list[list[int]] = []
        for n in things:
            item = self.items[n]
            fits = (
                v
                for v in views
                if self.items[v[0]].view == item.view and not any(self._clash(n, m) for m in v)
            )
            if (view := next(fits, None)) is None:
                views.append([n])
            else:
                view.append(n)
        return views

    def _clash(self, one: int, other: int) -> bool:
        a, b = self.items[one], self.items[other]
        forms_differ = bool(a.form and b.form and a.form != b.form)
        return not (
            forms_differ or a.apart_from(b) or frozenset((one, other)) in self._apart
        ) and self._meet(one, other)

    def _accept(self, some: list[int], others: list[int]) -> None:
        self._apart |= {frozenset((one, other)) for one in some for other in others}

    def _whole(self, whole: int, parts: list[int]) -> None:
        item, total = self.items[whole], self.grid.counted[whole].copy()
        by_detail = sorted(
            self._views(parts),
            key=lambda view: sum(
                self.items[n].is_open or len(self.items[n].methods) > 1 for n in view
            ),
        )
        for group in (parts, *by_detail):
            summed = self.grid.sum(group)
            shared = (summed != 0) & (total != 0)
            equal = agree(total, summed)[shared]
            if (
                equal.mean() >= PROVING_SHARE
                and (summed > total)[shared][~equal].sum() <= 0.1 * shared.sum()
            ):
                others = [n for n in parts if n not in group]
                if (
                    len(item.methods) == 1
                    and not item.is_open
                    and any(self.items[n].is_open for n in group)
                ):
                    return self.grid.leave(parts, [whole], A_PART, item.name)
                self.grid.leave(others, [whole], OTHER_BREAKDOWN)
                self._keep_excess(whole, group)
                self._accept([whole, *group], parts)
                return None
        within = [n for n in parts if (self.grid.counted[n] <= total)[total != 0].all()]
        is_plain = not item.is_open and not (
            "total" in labels.marks_of(item.label) and len(item.methods) > 1
        )
        certain = [
            n
            for n in within
            if "of which" in self.items[n].marks
            or (is_plain and self._is_slice(item, self.items[n]))
        ]
        own = meaning_of(item.label, None).method
        others = [n for n in certain if own and not self.items[n].methods & {own}]
        self.grid.leave([n for n in certain if n not in others], [whole], A_PART, item.name)
        if others:
            # As with female condoms among all condoms, which are otherwise male ones.
            self.grid.keep_excess(whole, others, OF_LABELS)
            self._accept([whole], others)
        if "total" not in item.marks:
            exceeding = [
                n
                for n in parts
                if (self.grid.counted[n] > total)[total != 0].mean() > 0.3
                and not self.items[n].ages
                and not self._is_other_measure(item, self.items[n])
            ]
            self._accept(
                [whole],
                [
                    n
                    for n in parts
                    if n in exceeding
                    or (self.items[n].is_mapped and "words" in self.items[n].breakdowns)
                ],
            )
        return None

    def _keep_excess(self, whole: int, parts: list[int]) -> None:
        """Count what a total has beyond its parts. If it is called one and no part is missing, that is a slip."""
        item, figures = self.items[whole], self.grid.counted[parts]
        excess = (self.grid.counted[whole] - figures.sum(axis=0)).clip(0)
        is_named = "total" in item.marks and len(parts) > 1
        is_slip = figures.all(axis=0) & is_named
        where, name = Spot.of(self.grid.first_row(whole)), quoted(item.name)
        if more := excess[is_slip].sum():
            said = Message(
                "{label} exceeds the sum of its parts by {excess}. That is left out as a slip.",
                label=name,
                excess=round(more),
            )
            self.asking.findings.remark(where, said)
        if more := excess[figures.any(axis=0) & ~is_slip].sum():
            said = Message(
                "{label} exceeds the sum of its parts by {excess}. That is counted.",
                label=name,
                excess=round(more),
                remedy="If it is a slip, ignore the label in the mapping.",
            )
            self.asking.findings.remark(where, said)
        self.grid.keep_excess(whole, parts, OF_LABELS, only_if_part_missing=is_named)

    @staticmethod
    def _is_other_measure(whole: Item, part: Item) -> bool:
        """Whether the part counts clients or money, and so may exceed a whole that counts units."""
        is_of_people = "people" in part.marks and "units" not in part.marks
        return "units" in whole.marks and (
            is_of_people or "paid" in part.breakdowns.get("price", ())
        )

    @staticmethod
    def _is_slice(whole: Item, part: Item) -> bool:
        """Whether the whole includes the part for certain: it says "total", or differs only in age."""
        return whole.methods == part.methods and (
            "total" in whole.marks
            or (part.ages != whole.ages and part.breakdowns == whole.breakdowns)
        )

    def _clashing(self) -> list[int] | None:
        """Some labels that are linked by clashes, if any are."""
        pairs = [pair for pair in combinations(range(len(self.items)), 2) if self._clash(*pair)]
        if not pairs:
            return None
        group = set(pairs[0])
        while linked := {n for pair in pairs if group & {*pair} for n in pair} - group:
            group |= linked
        return sorted(group)

    def _choose(self, group: list[int]) -> None:
        views = self._views(group)
        if self._without_second_measure(views):
            return None
        if kept := self._evident(views):
            return self._only(kept, group, reason("the same figures as another label"))
        items = [self.items[n] for n in group]
        names = {self.items[view[0]].name: view for view in views}
        self_evident = all(item.is_mapped for item in items) and len(
            {item.label for item in items}
        ) == len(items)
        self_evident &= not any(one.contains(other) for one in items for other in items)
        if self._are_slices(views):
            self.asking.findings.remark(
                Spot.of(self.grid.first_row(group[0])),
                Message(
                    "{names} are added up.",
                    names=Names(map(quoted, names)),
                    remedy="If a service can be under two of them, ignore one in the mapping.",
                ),
            )
        elif not (self_evident or any(item.is_open for item in items)):
            sums = [self.grid.sum(view).sum() for view in views]
            # The same labels come again for each age, and share one question.
            ageless = {
                " ".join(vocabulary.parts_of(name).text.split()).strip(" ,-"): view
                for name, view in names.items()
            }
            is_one_age = (
                items[0].ages
                and len({item.ages for item in items}) == 1
                and len(ageless) == len(names)
            )
            names = ageless if is_one_age else names
            chosen = self.asking.ask(
                listed(names),
                Spot.of(self.grid.first_row(group[0])),
                Message(
                    "{names} may count some of the same services, and neither is the sum of the other. Which should be counted?",
                    names=Names(_with_others(quoted(name), view) for name, view in names.items()),
                ),
                {
                    name: "" if is_one_age else _with_others(as_meaning(total), view)
                    for (name, view), total in zip(names.items(), sums, strict=True)
                }
                | {ADD: DIFFERENT},
                float(sum(sums) - min(sums)),
                several=len(views) > 2,
            )
            if chosen and ADD not in chosen:
                kept = [n for name in chosen for n in names[name]]
                self._only(kept, group, IN_ITS_PLACE, chosen[0])
                return None
        self._accept(group, group)
        return None

    def _without_second_measure(self, views: list[list[int]]) -> bool:
        """Leave out running totals beside plain figures, and clients beside units. True if there were any."""
        for mark, why in (
            ("cumulative", reason("a running total of another label")),
            ("clients", reason("clients, whose units are counted")),
        ):
            marked = [n for view in views if mark in self.items[view[0]].marks for n in view]
            plain = [n for view in views for n in view if n not in marked]
            pairs = [(n, m) for n in plain for m in marked if self._clash(n, m)]
            if pairs and all(
                self.items[n].covers(self.items[m]) or mark == "cumulative" for n, m in pairs
            ):
                for m in marked:
                    self.grid.leave([m], [n for n, own in pairs if own == m], why)
                self._accept(plain, marked)
                return True
        return False

    def _evident(self, views: list[list[int]]) -> list[int]:
        """The view to keep, if the others are clearly the same services."""
        sums = [self.grid.sum(view) for view in views]
        is_no_chance = np.count_nonzero(sums[0]) > 1 or len(views[0]) > 1
        if is_no_chance and all(agree(sums[0], other).all() for other in sums):
            return min(views, key=lambda view: sum(self.items[n].is_open for n in view))
        return []

    def _are_slices(self, views: list[list[int]]) -> bool:
        """Whether the views are lone labels for different groups of clients, which can be added."""
        lone = [self.items[view[0]] for view in views if len(view) == 1]
        is_of_some = {bool(item.ages or item.breakdowns.keys() - _OF_PRODUCTS) for item in lone}
        if len(lone) < len(views) or len(is_of_some) > 1:
            return False
        return not any(
            a.covers(b) or b.covers(a) or (a.ages and b.ages) for a, b in combinations(lone, 2)
        )

    def _only(self, kept: list[int], group: list[int], why: str, chosen: str = "") -> None:
        others = [n for n in group if n not in kept and any(self._clash(n, m) for m in kept)]
        self.grid.leave(others, kept, why, chosen, answered=bool(chosen))
        self._accept(kept, group)
