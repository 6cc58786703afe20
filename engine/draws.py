"""Random draws of the assumptions, each within its range.

A range is two halves of a log-normal curve that meet at the value, which is therefore the median.
Each assumption has its own seeded sequence of draws, so whatever shares the assumption shares
them: every year of a series, and every programme of a country, a sub-region or the world.
A country's figure that is carried to other years by its sub-region's trend shares a part with each.
"""

import hashlib
from functools import cache
from statistics import NormalDist

import numpy as np
import polars as pl

from engine.arrays import Array, Index, ratio
from engine.assumptions import Assumptions, Resolved
from engine.case import BORROWED, EACH_COUNTRY, OVERRIDE, Case
from engine.parameters import PARAMETERS

COVERAGE = 0.95
Z = NormalDist().inv_cdf((1 + COVERAGE) / 2)
PUBLISHED_COVERAGE = {"mmr": 0.8, "stillbirth_rate": 0.9}
"""Where a publisher's bounds are not 95% ones."""
ON_COMPLEMENT = ("effectiveness", "continuation", "female_survival")
"""Their ranges are proportions of 1 less the value: of failure, stopping and dying."""
ON_ODDS = ("abortion_share", "unsafe_share")
"""Our own ranges for these are proportions of the odds, so that a high share stays under 1."""
MOVES_WITH = {"abortion_ratio": "abortion_share"}
"""Both come from one estimate of the number of abortions."""
LENDERS = ("sub-region", "income group", "world")
NOT_IN_IMPACTS = ("women", "births", "total_fertility", "married_share", "least_safe_share")


def normal_range(coverage: float | None) -> float:
    """The standard deviations, either way, that hold this share of a normal curve; 95% for None."""
    return NormalDist().inv_cdf((1 + (coverage or COVERAGE)) / 2)


@cache
def _strata(count: int) -> Array:
    """One draw from each equal slice of probability, which leaves little sampling noise."""
    return np.array([NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)])


class Draws:
    """Columns: the central values, `count` draws, then each parameter alone at its two ends."""

    def __init__(self, case: Case, assume: Assumptions, count: int) -> None:
        self.assume, self.count, self._methods = assume, count, case.methods
        rules = assume.rules
        self._ranges = {(r["parameter"], r["family"]): r for r in case.ranges.iter_rows(named=True)}
        # Bounds that no publisher gave refine our range for borrowed values, and go with it.
        refined = [name for name, family in self._ranges if family == BORROWED]
        applies = pl.col("level").is_in([OVERRIDE, "country"]) | pl.col("parameter").is_in(refined)
        rules = rules.with_columns(pl.when(applies).then(pl.col("lower", "upper")))
        ranged = {*case.ranges["parameter"], *rules.drop_nulls("lower")["parameter"]}
        self.parameters = [p for p in PARAMETERS if p in ranged and p not in NOT_IN_IMPACTS]
        self.width = 1 + count + 2 * len(self.parameters)
        padding = len(assume.derivations) + 1
        self._lower, self._upper = (
            np.append(rules[end].to_numpy(), [np.nan] * padding) for end in ("lower", "upper")
        )
        self._shared_by = _shared_by(rules).to_list() + [""] * padding
        self._own_part = np.append(_own_part(rules, case), [0.0] * padding)
        self._is_borrowed = np.append(rules["level"].is_in(LENDERS).to_numpy(), [False] * padding)
        self._normals: dict[tuple[str, str], Array] = {}
        self.by_country = [name for name, family in self._ranges if family == EACH_COUNTRY]

    def _normal(self, parameter: str, origin: int, country: str) -> Array:
        own = parameter, f"country||{country}|"
        if parameter in self.by_country and not self.assume.is_override[origin]:
            return self._sequence(own)
        shared, part = self._sequence((parameter, self._shared_by[origin])), self._own_part[origin]
        if not part:
            return shared
        drawn, mixed = slice(1, self.count + 1), shared.copy()
        blend = part * self._sequence(own)[drawn] + np.sqrt(1 - part**2) * shared[drawn]
        mixed[drawn][np.argsort(blend)] = _strata(self.count)
        return mixed

    def _sequence(self, key: tuple[str, str]) -> Array:
        if key not in self._normals:
            seed = int.from_bytes(hashlib.sha256(repr(key).encode()).digest()[:8])
            alone = np.zeros((len(self.parameters), 2))
            alone[[name == key[0] for name in self.parameters]] = -Z, Z
            drawn = _strata(self.count)[np.argsort(np.random.PCG64(seed).random_raw(self.count))]
            self._normals[key] = np.concatenate([[0.0], drawn, alone.ravel()])
        return self._normals[key]

    def _spread(
        self, parameter: str, method: str | None, size: Array, origins: Index
    ) -> tuple[Array, Array, Array]:
        """The low and the high end of `size`, and how many standard deviations away they are."""
        family = self._methods[method].family if method else None
        found = (self._ranges.get((parameter, key)) for key in (family, None, EACH_COUNTRY))
        stated = next(filter(None, found), None)
        of_borrowed = self._ranges.get((parameter, BORROWED), stated)
        low, high = (
            np.where(
                self._is_borrowed[origins], *(r[end] if r else 1.0 for r in (of_borrowed, stated))
            )
            for end in ("low", "high")
        )
        if parameter in ON_ODDS and stated and not stated["binding"]:
            low, high = (end / (1 - size + end * size) for end in (low, high))
        lower, upper = self._lower[origins], self._upper[origins]
        if parameter in ON_COMPLEMENT:
            lower, upper = 1 - upper, 1 - lower
        overridden = self.assume.is_override[origins]
        own = ~np.isnan(lower + upper) & (overridden | (not (stated and stated["binding"])))
        published = normal_range(PUBLISHED_COVERAGE.get(parameter))
        z = np.where(own & ~overridden, published, Z)
        return np.where(own, lower, low * size), np.where(own, upper, high * size), z

    def vary(
        self,
        parameter: str,
        method: str | None,
        values: Array,
        origins: Index,
        follows: Index,
        country: str = "",
    ) -> Array:
        """From one context's values to [draw, ...]; to [1, ...] if they are certain."""
        shape = values.shape
        if (values == values.flat[0]).all() and (origins == origins.flat[0]).all():
            first = (slice(1),) * values.ndim
            values, origins, follows = values[first], origins[first], follows[first]
        flipped = parameter in ON_COMPLEMENT
        size = 1 - values if flipped else values
        low, high, z = self._spread(parameter, method, size, origins)
        if not (high > low).any():
            return np.broadcast_to(values, (1, *shape))
        leader = MOVES_WITH.get(parameter, parameter)
        rules, position = np.unique(follows, return_inverse=True)
        normals = np.array([self._normal(leader, rule, country) for rule in rules]).T
        steps = normals[:, position.reshape(follows.shape)] / z
        end = np.where(steps < 0, low, high)
        # A range that reaches zero has no logarithm, so it runs in a straight line.
        is_curved = (end > 0) & (size > 0)
        proportion = np.where(is_curved, ratio(end, size, of_nothing=1), 1)
        drawn = np.where(
            is_curved, size * proportion ** np.abs(steps), size + (end - size) * np.abs(steps)
        )
        limits = PARAMETERS[parameter]
        drawn = np.clip(1 - drawn if flipped else drawn, limits.lowest, limits.highest)
        return np.broadcast_to(drawn, (self.width, *shape))


def _shared_by(rules: pl.DataFrame) -> pl.Series:
    """For each rule, a name that is the same wherever the assumption is the same one."""
    level = pl.col("level")
    own = pl.concat_str(pl.col("organisation", "country", "method").fill_null(""), separator="|")
    own = pl.concat_str(own, "area", ignore_nulls=True)
    # Where its source names no group, one figure has one value, and one series one source.
    borrowed = pl.coalesce(
        pl.col("source").str.extract(r"(?:figure for|trend of) ([^;]+)"),
        pl.when(pl.col("year").is_null()).then(pl.col("value").cast(pl.String)).otherwise("source"),
    )
    name = pl.when(level.is_in([OVERRIDE, "country"])).then(own).otherwise(borrowed)
    return rules.select(pl.concat_str(level, name, separator="|", ignore_nulls=True)).to_series()


def _own_part(rules: pl.DataFrame, case: Case) -> Array:
    """For a year carried from a country's own estimate, the part of its spread that is that one's."""
    series = ["parameter", "country"]
    estimated = case.rules.filter(level="country").drop_nulls("year").select(series).unique()
    own = (
        case.ranges.filter(pl.col("family").is_null())
        .unique("parameter")
        .join(estimated, on="parameter")
    )
    z = pl.col("parameter").replace_strict(
        {name: normal_range(holds) for name, holds in PUBLISHED_COVERAGE.items()}, default=Z
    )
    part = (
        (pl.col("high") / pl.col("low")).log() / Z / ((pl.col("upper") / pl.col("lower")).log() / z)
    )
    rows = rules.join(own, on=series, how="left", maintain_order="left")
    is_carried = pl.col("level").is_in(LENDERS) & pl.col("high").is_not_null()
    carried = pl.when(is_carried).then(part.clip(0, 1).fill_nan(None).fill_null(1.0))
    return rows.select(carried.fill_null(0.0)).to_series().to_numpy()


class Drawn(Assumptions):
    """One context's assumptions with draws in place of contexts, for the model's own steps."""

    def __init__(self, draws: Draws, context: int) -> None:
        self._draws, self._base, self._context = draws, draws.assume, context
        self._country = self._base.contexts["country"][context]
        self.years, self.options, self._resolved = self._base.years, self._base.options, {}

    def has(self, parameter: str) -> bool:
        return self._base.has(parameter)

    def by_rule(self, parameter: str, years: range | None = None) -> Array:
        origins = self._base.origins(parameter, None, years or self.years)[self._context]
        values = self._base.by_rule(parameter, years)[self._context]
        return self._draws.vary(parameter, None, values, origins, origins, self._country)

    def resolve(self, parameter: str, method: str | None = None) -> Resolved:
        if (parameter, method) not in self._resolved:
            central = self._base.resolve(parameter, method)
            values, origins = central.values[self._context], central.origins[self._context]
            leader = self._base.resolve(MOVES_WITH.get(parameter, parameter), method)
            drawn = self._draws.vary(
                parameter, method, values, origins, leader.origins[self._context], self._country
            )
            for number, derivation in enumerate(self._base.derivations, self._base.rules.height):
                if (origins == number).any():
                    moved = ratio(np.atleast_2d(derivation.formula(self)), values, of_nothing=1)
                    drawn = np.where(origins == number, drawn * moved, drawn)
            self._resolved[parameter, method] = Resolved(drawn, origins)
        return self._resolved[parameter, method]
