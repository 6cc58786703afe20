"""Lays all programmes' services out as arrays over [programme, year], and back as rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from engine.arrays import Array, Index, Mask
from engine.assumptions import Assumptions
from engine.case import PROGRAMME, Case
from engine.cohorts import LONGEST_COHORT, Cohort, trace
from engine.derived import DERIVATIONS
from engine.methods import Method


def reporting_periods(case: Case) -> pl.DataFrame:
    """A row per programme that has something to report: its mode, first and last year.

    A programme runs to its organisation's last year: its earlier clients are still protected in a
    year that only the organisation's other countries have entered.
    """
    entered = case.services.group_by(PROGRAMME).agg(
        first=pl.col("year").min(), last=pl.col("year").max()
    )
    baselines = case.baselines.group_by(PROGRAMME).agg(baseline_year=pl.col("year").max())
    own_first = pl.coalesce("first", "baseline_year")
    first = pl.coalesce(pl.lit(case.options.first_year, pl.Int32), own_first)
    own_last = pl.max_horizontal("last", "baseline_year", first).max().over("organisation")
    whole_country = pl.col("baseline_year").is_not_null() | case.options.whole_country
    return (
        entered.join(baselines, on=PROGRAMME, how="full", coalesce=True)
        .with_columns(
            mode=pl.when(whole_country)
            .then(pl.lit("whole_country"))
            .otherwise(pl.lit("organisation")),
            # History made up from a baseline says nothing true about the years before it.
            first_year=pl.max_horizontal(first, "baseline_year"),
            last_year=pl.coalesce(pl.lit(case.options.last_year, pl.Int32), own_last),
        )
        .filter(pl.col("last_year") >= pl.max_horizontal("first_year", own_first))
        .select(*PROGRAMME, "mode", "first_year", "last_year", "baseline_year")
        .sort(PROGRAMME)
    )


def batches(case: Case, size: int) -> pl.DataFrame:
    """Each programme's batch, of about `size`. An organisation's programmes stay together."""
    position = pl.col("organisation").rank("min") - 1
    return reporting_periods(case).select(*PROGRAMME, batch=(position // size).rank("dense") - 1)


@dataclass(frozen=True)
class Provision:
    """One method's services, for the programmes that provide it."""

    method: Method
    programmes: Index
    context: Index
    services: Array
    entered: Mask = field(default_factory=lambda: np.ones((1, 1), dtype=bool))
    """The years that have a row of this method, be it a 0."""


class Programmes:
    """All the programmes of a case, on one axis of years that starts before any service."""

    def __init__(self, case: Case, periods: pl.DataFrame) -> None:
        self.case, self.table = case, periods
        rows = case.services.join(periods.with_row_index("programme"), on=PROGRAMME).filter(
            pl.col("year") <= pl.col("last_year")
        )
        first, last = periods["first_year"].to_numpy(), periods["last_year"].to_numpy()
        start = min(first.min(), rows["year"].to_numpy().min(initial=first.min())) - 1
        self.years = np.arange(start, last.max() + 1, dtype=np.int32)
        self.first: Index = first - start
        """The column of each programme's first reported year."""
        self.in_period: Mask = (self.years >= first[:, None]) & (self.years <= last[:, None])
        self.is_history: Mask = self.years < first[:, None]
        self.whole_country: Mask = (periods["mode"] == "whole_country").to_numpy()
        self.assume = Assumptions(
            case.rules,
            periods,
            range(start, last.max() + 1 + LONGEST_COHORT),
            case.options,
            DERIVATIONS,
        )
        self.context = self.assume.context_of
        by_method = rows.select("method", "programme", "year", "quantity").partition_by(
            "method", as_dict=True
        )
        if unknown := {name for (name,) in by_method} - set(case.methods):
            raise ValueError(f"Services of undefined methods: {', '.join(sorted(unknown))}")
        self.provisions = [
            self._provision(method, by_method[(name,)])
            for name, method in case.methods.items()
            if (name,) in by_method
        ]
        self.entered: Mask = np.zeros_like(self.in_period)
        """The years that have any row. The services of the others are unknown, not zero."""
        for provision in self.provisions:
            self.entered[provision.programmes] |= provision.entered

    def _provision(self, method: Method, rows: pl.DataFrame) -> Provision:
        programme = rows["programme"].to_numpy().astype(np.int64)
        cells = programme * len(self.years) + (rows["year"].to_numpy() - self.years[0])
        services = np.bincount(cells, rows["quantity"].to_numpy(), self.in_period.size)
        providers = np.flatnonzero(np.bincount(programme))
        matrix = services.reshape(self.in_period.shape)[providers].astype(np.float64, copy=False)
        entered = np.zeros_like(self.in_period)
        entered.flat[cells] = True
        return Provision(method, providers, self.context[providers], matrix, entered[providers])

    @cached_property
    def contraceptives(self) -> list[Provision]:
        return [provision for provision in self.provisions if provision.method.is_contraceptive]

    @cached_property
    def cohorts(self) -> dict[str, Cohort]:
        return {
            provision.method.name: trace(provision.method, self.assume, len(self.years))
            for provision in self.contraceptives
        }

    def counts_in_prevalence(self, method: Method) -> bool:
        return self.case.options.include_condoms or not method.is_condom

    def zeros(self) -> Array:
        return np.zeros(self.in_period.shape)

    def total(self, provisions: Iterable[Provision]) -> Array:
        """The sum of some methods' services, whatever their units."""
        total = self.zeros()
        for provision in provisions:
            total[provision.programmes] += provision.services
        return total

    def if_entered(self, values: Array) -> Array:
        """The values, but unknown in a year with no rows."""
        return np.where(self.entered, values, np.nan)

    @cached_property
    def is_baseline(self) -> Mask:
        """The year before each programme's first."""
        return np.arange(len(self.years)) == self.first[:, None] - 1

    @cached_property
    def has_begun(self) -> Mask:
        """Each programme's years from the first that has any row."""
        return np.logical_or.accumulate(self.entered, axis=1)

    def yearly(self, by_context: Array) -> Array:
        """From [context, any year] to [programme, year]."""
        return by_context[:, : len(self.years)][self.context]

    def women(self, *, married: bool) -> Array:
        women = self.assume("women")
        return self.yearly(women * self.assume("married_share") if married else women)

    def at_baseline(self, values: Array) -> Array:
        """Each programme's value in the year before its first, as a column."""
        return np.take_along_axis(values, self.first[:, None] - 1, axis=1)

    def rows(
        self,
        columns: Mapping[str, Array],
        *,
        of: Index | None = None,
        where: Mask | None = None,
        **labels: str,
    ) -> pl.DataFrame:
        """Arrays over [programme, year] as rows of the reporting period, with null for NaN.

        `of` names the programmes when the arrays hold only some. `where` picks other cells.
        """
        of = np.arange(self.table.height) if of is None else of
        where = self.in_period[of] if where is None else where
        cells = np.flatnonzero(where)
        programme, year = np.divmod(cells, where.shape[1])

        def column(name: str, values: Array) -> pl.Series:
            picked = np.broadcast_to(values, where.shape).take(cells)
            return pl.Series(name, picked, nan_to_null=bool(np.isnan(picked.sum())))

        keys = self.table[PROGRAMME][of[programme]]
        return keys.with_columns(
            pl.Series("year", self.years[year]),
            *(pl.lit(text).alias(name) for name, text in labels.items()),
        ).hstack([column(name, values) for name, values in columns.items()])
