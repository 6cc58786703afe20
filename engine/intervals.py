"""Uncertainty intervals, from running the model on draws of its assumptions.

Results are linear in services. So one service of each method is traced through the draws once per
country, and every programme's draws are matrix products of that with its services. They are in
single precision, and are reported as proportions of the exact estimate.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import polars as pl

from engine import abortion_care, outcomes
from engine.arrays import Array, Index, Mask, ratio
from engine.cohorts import trace
from engine.draws import COVERAGE, NOT_IN_IMPACTS, Drawn, Draws
from engine.impacts import TIMEFRAMES, Indicators
from engine.indicators import IMPACTS, RESULTS
from engine.methods import Kind, Method
from engine.parameters import PARAMETERS
from engine.programmes import Programmes

ENDS = ("lower", "median", "upper")
EXPLAINED = ("pregnancies_averted", "maternal_deaths_averted", "dalys_averted", "costs_saved")
_AT_ONCE = 4
"""Programmes whose draws fit in the processor's cache together."""
_USERS, _CYP, _FIRST_IMPACT = 0, 1, 2
Single = npt.NDArray[np.float32]


@dataclass(frozen=True)
class _Trace:
    """One service of a method. The last axis is always the draws."""

    users: Single
    """Over [years since, service year]."""
    pregnancies: Single
    cyp: Single
    by_calendar_year: Single | None
    """Users and pregnancies, over [service year, which, calendar year]; None if short-term."""


def _single(values: Array, width: int) -> Single:
    """Draws last. An unknown becomes zero here, and the exact estimate keeps it unknown."""
    known = np.nan_to_num(values.T.astype(np.float32, order="C"), copy=False)
    return np.broadcast_to(known, (*known.shape[:-1], width))


def _traced(method: Method, age: float | None, assume: Drawn, years: int, width: int) -> _Trace:
    cohort = trace(method, assume, years, age)
    users, pregnancies = _single(cohort.users, width), _single(cohort.pregnancies, width)
    cyp = (1 - assume("wastage", method.name)) * assume("cyp_factor", method.name)
    matrix = None
    if method.kind is not Kind.SHORT_TERM:
        matrix = np.zeros((years, 2, years, width), np.float32)
        for year in range(years):
            ahead = min(len(users), years - year)
            matrix[year, :, year : year + ahead] = users[:ahead, year], pregnancies[:ahead, year]
    return _Trace(users, pregnancies, _single(cyp[:, :years], width), matrix)


def _over_lifespan(traced: _Trace, rates: Single, out: Single) -> None:
    """Fill [service year, indicator]. `rates` is per pregnancy, over [calendar year, impact]."""
    years = len(out)
    out[:, _USERS], out[:, _CYP] = traced.users.sum(axis=0), traced.cyp
    windows = np.lib.stride_tricks.sliding_window_view(rates, len(traced.pregnancies), axis=0)
    np.einsum("kyd,yidk->yid", traced.pregnancies, windows[:years], out=out[:, _FIRST_IMPACT:])


class _Simulation:
    def __init__(self, programmes: Programmes, draws: Draws) -> None:
        self._programmes, self._draws, self._years = programmes, draws, len(programmes.years)
        provisions, contexts = programmes.provisions, programmes.assume.contexts.height
        self._methods = list(dict.fromkeys((p.method, p.age) for p in provisions))
        # A unit is a programme's services in one context: all of them, unless an area has its own.
        cells = [p.programmes * contexts + p.context for p in provisions]
        own = np.arange(programmes.table.height) * contexts + programmes.context
        units = np.unique(np.concatenate([own, *cells]))
        self._owner, self._context = np.divmod(units, contexts)
        self._services = np.zeros((len(units), len(self._methods), self._years), np.float32)
        for cell, provision in zip(cells, provisions, strict=True):
            position = self._methods.index((provision.method, provision.age))
            self._services[np.searchsorted(units, cell), position] = provision.services
        self._of_country = self._kinds_of_context([(name, None) for name in _country_parameters()])
        self._of_method = [self._kinds_of_context(_method_parameters(m)) for m, _ in self._methods]

    def _kinds_of_context(self, parameters: list[tuple[str, str | None]]) -> Index:
        """A number for each context, the same where these parameters are."""
        assume, seen = self._programmes.assume, dict[bytes, int]()
        found = [
            assume.resolve(*key)
            for key in parameters
            if not PARAMETERS[key[0]].optional or assume.has(key[0])
        ]
        apart = any(name in self._draws.by_country for name, _ in parameters)
        keys = (
            b"".join(r.origins[context].tobytes() + r.values[context].tobytes() for r in found)
            + assume.national[context].tobytes() * apart
            for context in range(assume.contexts.height)
        )
        return np.array([seen.setdefault(key, len(seen)) for key in keys])

    def run(self) -> Iterator[tuple[Index, Single]]:
        """Some programmes, and their draws over [programme, timeframe, year, indicator]."""
        waiting, sums = np.bincount(self._owner), dict[int, Single]()
        for units, drawn in self._by_unit():
            if len(self._owner) == len(waiting):
                yield units, drawn
                continue
            for owner, own in zip(self._owner[units], drawn, strict=True):
                sums[owner] = own + sums.get(owner, 0)
                waiting[owner] -= 1
                if not waiting[owner]:
                    yield np.array([owner]), sums.pop(owner)[None]

    def _by_unit(self) -> Iterator[tuple[Index, Single]]:
        context = self._context
        kinds = np.column_stack([self._of_country, *self._of_method])[context]
        _, group = np.unique(kinds, axis=0, return_inverse=True)
        traces: dict[int, tuple[int, _Trace]] = {}
        for members in np.split(
            np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]
        ):
            yield from self._of_group(members, int(context[members[0]]), traces)

    def _of_group(
        self, members: Index, context: int, traces: dict[int, tuple[int, _Trace]]
    ) -> Iterator[tuple[Index, Single]]:
        assume, years, width = Drawn(self._draws, context), self._years, self._draws.width
        per_pregnancy = outcomes.per_pregnancy(assume)
        rates = np.stack([_single(per_pregnancy[name], width) for name in IMPACTS], axis=1)
        used = np.flatnonzero(self._services[members].any(axis=(0, 2)))
        lifespan = np.zeros((years, len(used), len(RESULTS), width), np.float32)
        lasting = {}
        for column, position in enumerate(used.tolist()):
            (method, age), kind = self._methods[position], self._of_method[position][context]
            if method.is_contraceptive:
                if traces.get(position, (None,))[0] != kind:
                    traces[position] = kind, _traced(method, age, assume, years, width)
                traced = traces[position][1]
                _over_lifespan(traced, rates, lifespan[:, column])
                if traced.by_calendar_year is not None:
                    lasting[column] = traced.by_calendar_year.reshape(years, -1)
            else:
                delivered, each = (
                    1 - assume("wastage", method.name),
                    abortion_care.per_service(method, assume),
                )
                for row, name in enumerate(RESULTS):
                    lifespan[:, column, row] = _single((delivered * each[name])[:, :years], width)

        per_service = lifespan.reshape(years, len(used), len(RESULTS) * width)
        within_year = np.array([column not in lasting for column in range(len(used))], np.float32)
        for start in range(0, len(members), 16 * _AT_ONCE):
            some = members[start : start + 16 * _AT_ONCE]
            services = self._services[some][:, used]
            carried = np.zeros((len(some), 2 * years * width), np.float32)
            for column, matrix in lasting.items():
                carried += services[:, column] @ matrix
            for first in range(0, len(some), _AT_ONCE):
                part = slice(first, first + _AT_ONCE)
                own = services[part].transpose(2, 0, 1)
                both = np.concatenate([own * within_year, own], axis=1) @ per_service
                drawn = both.reshape(years, 2, -1, len(RESULTS), width).transpose(2, 1, 0, 3, 4)
                users, pregnancies = carried[part].reshape(-1, 2, years, width).swapaxes(0, 1)
                drawn[:, 0, :, _USERS] += users
                drawn[:, 0, :, _CYP] = drawn[:, 1, :, _CYP]
                drawn[:, 0, :, _FIRST_IMPACT:] += pregnancies[:, :, None] * rates[:years]
                yield some[part], drawn


def _country_parameters() -> list[str]:
    return [name for name, p in PARAMETERS.items() if not p.kinds and name not in NOT_IN_IMPACTS]


def _method_parameters(method: Method) -> list[tuple[str, str | None]]:
    shared = ["pregnancy_rate", *["female_survival"] * (method.kind is Kind.STERILISATION)]
    own = [(name, method.name) for name, p in PARAMETERS.items() if method.kind in p.kinds]
    return [*own, *((name, None) for name in shared)]


def _ends(drawn: Single, count: int) -> Array:
    """The ends and the median, as proportions of the central value. Sorts `drawn` in place."""
    drawn[..., 1 : count + 1].sort(axis=-1)
    positions = np.clip(np.array([1 - COVERAGE, 1, 1 + COVERAGE]) / 2 * count + 0.5, 1, count)
    below, above = (drawn[..., f(positions).astype(int)].astype(float) for f in (np.floor, np.ceil))
    return _proportions(below + positions % 1 * (above - below), drawn)


def _proportions(values: Array, drawn: Single) -> Array:
    proportions = ratio(values, drawn[..., :1].astype(float), of_nothing=1)
    return np.where(np.abs(proportions - 1) < 1e-6, 1.0, proportions)


class _Summaries:
    """The intervals of some units, by year and then for the period, and what drives the last."""

    def __init__(self, exact: Array, in_period: Mask, draws: Draws) -> None:
        in_years = np.where(in_period[:, None, :, None], exact, 0.0)
        self.exact = np.concatenate([in_years, in_years.sum(axis=2, keepdims=True)], axis=2)
        self.shown = np.column_stack([in_period, np.ones(len(in_period), bool)])
        self.ends, self._draws = np.ones((*self.exact.shape, len(ENDS))), draws
        self.swings = np.ones((len(exact), len(EXPLAINED), 2 * len(draws.parameters)))

    def add(self, units: Index, drawn: Single) -> None:
        count = self._draws.count
        period = np.einsum("ptyid,py->ptid", drawn, self.shown[units, :-1].astype(np.float32))
        explained = period[:, 0, [RESULTS.index(name) for name in EXPLAINED]]
        self.swings[units] = _proportions(explained[..., count + 1 :].astype(float), explained)
        self.ends[units, :, -1] = _ends(period, count)
        years = np.flatnonzero(self.shown[units, :-1].any(axis=0))
        span = slice(years[0], years[-1] + 1)
        self.ends[units, :, span] = _ends(drawn[:, :, span], count)

    def rows(self, keys: pl.DataFrame, years: Index) -> pl.DataFrame:
        shown = np.broadcast_to(self.shown[:, None, :, None], self.exact.shape)
        unit, timeframe, year, indicator = np.nonzero(shown)
        values = self.exact[shown][:, None] * self.ends[shown]
        return keys[unit].with_columns(
            *(pl.Series(name, values[:, n], nan_to_null=True) for n, name in enumerate(ENDS)),
            year=pl.Series([*years.tolist(), None], dtype=pl.Int32).gather(year),
            timeframe=pl.Series(TIMEFRAMES).gather(timeframe),
            indicator=pl.Series(RESULTS).gather(indicator),
        )

    def sensitivity(self, keys: pl.DataFrame) -> pl.DataFrame:
        exact = self.exact[:, 0, -1, [RESULTS.index(name) for name in EXPLAINED]]
        swings = (
            self.swings.reshape(*exact.shape, len(self._draws.parameters), 2)
            * exact[..., None, None]
        )
        low, high = swings.min(axis=-1), swings.max(axis=-1)
        unit, indicator, parameter = np.nonzero(moves := high > low)
        return keys[unit].with_columns(
            indicator=pl.Series(EXPLAINED).gather(indicator),
            parameter=pl.Series(self._draws.parameters, dtype=pl.String).gather(parameter),
            low=pl.Series(low[moves]),
            high=pl.Series(high[moves]),
        )


class _Sums(_Summaries):
    """The same for groups of programmes. A group's draws are kept only until it is whole."""

    def __init__(
        self,
        members: pl.DataFrame,
        exact: Array,
        in_period: Mask,
        draws: Draws,
        counts: Mask | bool = True,
    ) -> None:
        names = [name for name in members.columns if name != "programme"]
        self.keys = members.select(names).unique().sort(names)
        pairs = members.with_row_index("pair").join(
            self.keys.with_row_index("group"), on=names, nulls_equal=True, maintain_order="left"
        )
        member, group = (pairs[name].to_numpy().astype(np.int64) for name in ("programme", "group"))
        self._counts = in_period[member] & counts
        sums = np.zeros((self.keys.height, *exact.shape[1:]))
        np.add.at(sums, group, np.where(self._counts[:, None, :, None], exact[member], 0.0))
        years = np.zeros((self.keys.height, in_period.shape[1]), bool)
        np.logical_or.at(years, group, self._counts)
        super().__init__(sums, years, draws)
        self._pairs = dict(pairs.group_by("programme").agg("pair").rows())
        self._group, self._waiting, self._sums = group, np.bincount(group), dict[int, Single]()

    def take(self, members: Index, drawn: Single) -> None:
        for member, own in zip(members.tolist(), drawn, strict=True):
            for pair in self._pairs.get(member, ()):
                group, years = int(self._group[pair]), np.flatnonzero(self._counts[pair])
                if group not in self._sums:
                    self._sums[group] = np.zeros(own.shape, np.float32)
                for year in years:
                    self._sums[group][:, year] += own[:, year]
                self._waiting[group] -= 1
                if not self._waiting[group]:
                    self.add(np.array([group]), self._sums.pop(group)[None])


def _exact(totals: dict[str, Indicators]) -> Array:
    exact = np.array([[totals[frame][name] for name in RESULTS] for frame in TIMEFRAMES])
    return exact.transpose(2, 0, 3, 1)


def of_sums(
    programmes: Programmes,
    totals: dict[str, Indicators],
    count: int,
    members: pl.DataFrame,
    counts: Mask | bool = True,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The intervals and the sensitivity of sums of programmes; a null year is the whole period.

    In `members`, `programme` is a row of the programmes' table, and the other columns name a sum
    that it is part of. It may be part of several, in the years that `counts` marks.
    """
    draws = Draws(programmes.case, programmes.assume, count)
    sums = _Sums(members, _exact(totals), programmes.in_period, draws, counts)
    for some, drawn in _Simulation(programmes, draws).run():
        sums.take(some, drawn)
    return sums.rows(sums.keys, programmes.years), sums.sensitivity(sums.keys)


def tables(
    programmes: Programmes, totals: dict[str, Indicators], count: int
) -> dict[str, pl.DataFrame]:
    """`intervals`, `total_intervals` and `sensitivity`. `totals` holds the exact estimates."""
    draws, exact = Draws(programmes.case, programmes.assume, count), _exact(totals)
    keys = programmes.table.select("organisation", "country")
    several = keys.with_row_index("programme").filter(pl.len().over("organisation") > 1)
    each = _Summaries(exact, programmes.in_period, draws)
    wholes = _Sums(
        several.with_columns(country=pl.lit(None, pl.String)), exact, programmes.in_period, draws
    )
    for members, drawn in _Simulation(programmes, draws).run():
        wholes.take(members, drawn)
        each.add(members, drawn)

    rows, dated = each.rows(keys, programmes.years), pl.col("year").is_not_null()
    of_wholes = wholes.rows(wholes.keys, programmes.years)
    return {
        "intervals": rows.filter(dated),
        "total_intervals": pl.concat([rows.filter(~dated), of_wholes]),
        "sensitivity": pl.concat([each.sensitivity(keys), wholes.sensitivity(wholes.keys)]),
    }
