"""Results by area, rolled up a hierarchy of any depth without counting any service twice.

A programme that is a whole area already holds the users of every provider in it, and of every
area under it. So it stands in their place wherever it has figures.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from engine import intervals
from engine.arrays import Array
from engine.cohorts import annual
from engine.impacts import impacts
from engine.indicators import RESULTS
from engine.programmes import Programmes

Area = str | None
"""None is the whole country."""


@dataclass(frozen=True)
class Hierarchy:
    """One country's areas."""

    parents: Mapping[str, Area]
    homes: Mapping[str, Area] = field(default_factory=dict)
    """For each organisation that is a whole area, that area."""
    shares: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """An area's share of the country's women, in each year that has a figure."""

    @cached_property
    def children(self) -> dict[Area, list[str]]:
        found: dict[Area, list[str]] = {area: [] for area in (None, *self.parents)}
        for area, parent in self.parents.items():
            found[parent].append(area)
        return found

    def upwards(self, area: Area) -> list[Area]:
        """The area, then each above it, and last the country."""
        return [None] if area is None else [area, *self.upwards(self.parents[area])]

    def downwards(self, area: Area) -> Iterator[str]:
        """The area and all under it, each after those under it."""
        for child in self.children[area]:
            yield from self.downwards(child)
        yield from [] if area is None else [area]

    def share(self, area: str, years: Array) -> Array | None:
        """Between two figures it moves in a straight line; beyond them, women follow the nation's."""
        own = self.shares.get(area)
        return np.interp(years, sorted(own), [own[year] for year in sorted(own)]) if own else None

    def members(self, parts: pl.DataFrame) -> pl.DataFrame:
        """Which rows of `parts` (organisation and `place`) count towards each area."""
        near: dict[Area, list[tuple[int, str, Area]]] = {}
        for number, (organisation, place) in enumerate(
            parts.select("organisation", "place").rows()
        ):
            for area in self.upwards(place):
                near.setdefault(area, []).append((number, organisation, place))
        pairs = []
        for area, found in near.items():
            homes = {self.homes[name] for _, name, _ in found if name in self.homes}
            for number, name, place in found:
                if name in self.homes:
                    is_held = not homes.isdisjoint(self.upwards(self.homes[name])[1:])
                else:
                    is_held = (
                        bool(homes) if place is None else not homes.isdisjoint(self.upwards(place))
                    )
                pairs += [] if is_held else [(number, area)]
        return pl.DataFrame(pairs, {"programme": pl.UInt32, "area": pl.String}, orient="row")


def _counted_users(parts: Programmes) -> Array:
    users = parts.zeros()
    for provision in parts.contraceptives:
        if parts.counts_in_prevalence(provision.method):
            each = parts.cohort(provision).users
            users[provision.programmes] += annual(provision.services, each, provision.context)
    return users


def roll_up(parts: Programmes, hierarchy: Hierarchy) -> dict[str, pl.DataFrame]:
    """`results`, `members` and `intervals`, for one country's programmes split by `place`."""
    totals, members = impacts(parts, parts.provisions).totals, hierarchy.members(parts.table)
    values = totals["annual"] | {"counted": _counted_users(parts)}
    rows_of = {
        area: np.array(own, int) for area, own in members.group_by("area").agg("programme").rows()
    }
    known, entered = parts.in_period & parts.has_begun, parts.in_period & parts.entered
    places, own_women = parts.table["place"].to_list(), parts.women(married=False)
    national = parts.assume("women")[0, : len(parts.years)]
    is_own = parts.assume.overridden("women")[parts.context, : len(parts.years)] & (
        own_women != national
    )
    homes = [hierarchy.homes.get(name) for name in parts.table["organisation"]]
    shown, nothing = parts.in_period.any(axis=0), np.zeros(0, int)
    women, missing, frames = dict[Area, Array](), dict[Area, Array](), []
    for area in (*hierarchy.downwards(None), None):
        rows, below = rows_of.get(area, nothing), hierarchy.children[area]
        direct = [row for row in rows if places[row] == area]
        is_here = entered[direct].any(axis=0)
        is_below = entered[np.setdiff1d(rows, direct).astype(int)].any(axis=0)
        lacking = np.sum([missing[child] for child in below], axis=0) if below else 1
        missing[area] = np.where(is_here & ~is_below, 0, lacking)

        share = None if area is None else hierarchy.share(area, parts.years)
        summed = np.sum([women[child] for child in below], axis=0) if below else national * np.nan
        women[area] = summed if share is None else share * national
        for row in [row for row in rows if area is not None and homes[row] == area][:1]:
            women[area] = np.where(is_own[row], own_women[row], women[area])
        if area is None:
            women[area] = np.where(np.isnan(summed) | is_here, national, summed)

        sums = {
            name: np.where(
                known[rows].any(axis=0), np.where(known[rows], own[rows], 0).sum(axis=0), np.nan
            )
            for name, own in values.items()
        }
        prevalence = np.where(missing[area] == 0, 100 * sums.pop("counted") / women[area], np.nan)
        columns = {
            "year": parts.years,
            "women": women[area],
            "prevalence": prevalence,
            "missing": missing[area],
        }
        frames.append(
            pl.DataFrame(
                {name: own[shown] for name, own in (columns | sums).items()}, nan_to_null=True
            ).with_columns(
                area=pl.lit(area, pl.String),
                parent=pl.lit(area and hierarchy.parents[area], pl.String),
            )
        )
    tables = {"results": pl.concat(frames), "members": members}
    if draws := parts.case.options.draws:
        ranges, _ = intervals.of_sums(parts, totals, draws, members)
        given = tables["results"].filter(pl.any_horizontal(pl.col(RESULTS).is_not_null()))
        annual_ranges = ranges.filter(timeframe="annual").drop("timeframe")
        tables["intervals"] = annual_ranges.join(
            given, on=["area", "year"], how="semi", nulls_equal=True
        )
    return tables
