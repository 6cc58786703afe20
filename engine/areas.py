"""Results by area, rolled up a hierarchy of any depth without counting any service twice.

A programme that is a whole area already holds the users of every provider in it, and of every
area under it. So it stands in their place in each year in which it has figures.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from engine import intervals
from engine.arrays import Array, Mask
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

    def members(self, parts: pl.DataFrame, entered: Mask) -> tuple[pl.DataFrame, Mask]:
        """Which rows of `parts` (organisation and `place`) count towards each area, and in which years."""
        names, places = parts["organisation"].to_list(), parts["place"].to_list()
        near: dict[Area, list[int]] = {}
        for row, place in enumerate(places):
            for area in self.upwards(place):
                near.setdefault(area, []).append(row)
        pairs, counts, always = [], [], np.ones(entered.shape[1], bool)
        for area, rows in near.items():
            home_of = {row: self.homes[names[row]] for row in rows if names[row] in self.homes}
            stands = dict.fromkeys(home_of.values(), ~always)
            has_parts = dict(stands)
            for row, home in home_of.items():
                stands[home] = stands[home] | entered[row]
                for wider in stands.keys() & self.upwards(home)[1:]:
                    has_parts[wider] = has_parts[wider] | entered[row]
            # In a year without figures, a whole area gives way to the whole areas in it.
            gives_way = {home: has_parts[home] & ~stands[home] for home in stands}
            for row in rows:
                if row in home_of:
                    own, above = ~gives_way[home_of[row]], self.upwards(home_of[row])[1:]
                else:
                    own, above = (
                        always & (places[row] is not None or not stands),
                        self.upwards(places[row]),
                    )
                for home in gives_way.keys() & above:
                    own = own & gives_way[home]
                if own.any():
                    pairs.append((row, area))
                    counts.append(own)
        listed = pl.DataFrame(pairs, {"programme": pl.UInt32, "area": pl.String}, orient="row")
        return listed, np.array(counts, bool).reshape(len(pairs), len(always))


def _counted_users(parts: Programmes) -> Array:
    users = parts.zeros()
    for provision in parts.contraceptives:
        if parts.counts_in_prevalence(provision.method):
            each = parts.cohort(provision).users
            users[provision.programmes] += annual(provision.services, each, provision.context)
    return users


def roll_up(parts: Programmes, hierarchy: Hierarchy) -> dict[str, pl.DataFrame]:
    """`results`, `members` and `intervals`, for one country's programmes split by `place`."""
    known, entered = parts.in_period & parts.has_begun, parts.in_period & parts.entered
    totals, (members, counts) = (
        impacts(parts, parts.provisions).totals,
        hierarchy.members(parts.table, entered),
    )
    values = totals["annual"] | {"counted": _counted_users(parts)}
    pairs_of = dict(members.with_row_index("pair").group_by("area").agg("pair").rows())
    programme, names = members["programme"].to_numpy().astype(int), parts.table["organisation"]
    is_divided = names.is_in(parts.table.drop_nulls("place")["organisation"].implode()).to_numpy()
    places, own_women = parts.table["place"].to_list(), parts.women(married=False)
    national = parts.assume("women")[0, : len(parts.years)]
    is_own = parts.assume.overridden("women")[parts.context, : len(parts.years)] & (
        own_women != national
    )
    homes = [hierarchy.homes.get(name) for name in parts.table["organisation"]]
    shown = parts.in_period.any(axis=0)
    women, missing, frames = dict[Area, Array](), dict[Area, Array](), []
    for area in (*hierarchy.downwards(None), None):
        pairs, below = np.array(pairs_of.get(area, ()), int), hierarchy.children[area]
        rows = programme[pairs]
        is_known, is_entered = known[rows] & counts[pairs], entered[rows] & counts[pairs]
        is_direct = np.array([places[row] == area for row in rows], bool)
        is_below = is_entered[~is_direct].any(axis=0)
        lacking = np.sum([missing[child] for child in below], axis=0)
        missing[area] = np.where(
            is_below, lacking, np.maximum(lacking, 1) * ~is_entered.any(axis=0)
        )

        share = None if area is None else hierarchy.share(area, parts.years)
        summed = np.sum([women[child] for child in below], axis=0) if below else national * np.nan
        women[area] = summed if share is None else share * national
        for row in [row for row in rows if area is not None and homes[row] == area][:1]:
            women[area] = np.where(is_own[row], own_women[row], women[area])
        if area is None:
            is_national = is_entered[is_direct & ~is_divided[rows]].any(axis=0)
            women[area] = np.where(np.isnan(summed) | is_national, national, summed)

        sums = {
            name: np.where(
                is_known.any(axis=0), np.where(is_known, own[rows], 0).sum(axis=0), np.nan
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
    tables = {
        "results": pl.concat(frames),
        "members": members.with_columns(
            year=pl.Series([parts.years[own].tolist() for own in counts], dtype=pl.List(pl.Int32))
        ),
    }
    if draws := parts.case.options.draws:
        ranges, _ = intervals.of_sums(parts, totals, draws, members, counts)
        given = tables["results"].filter(pl.any_horizontal(pl.col(RESULTS).is_not_null()))
        annual_ranges = ranges.filter(timeframe="annual").drop("timeframe")
        tables["intervals"] = annual_ranges.join(
            given, on=["area", "year"], how="semi", nulls_equal=True
        )
    return tables
