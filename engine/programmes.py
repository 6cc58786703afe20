"""Lays all programmes' services out as arrays over [programme, year], and back as rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from engine.arrays import Array, Index, Mask
from engine.assumptions import Assumptions
from engine.case import PROGRAMME, Case
from engine.cohorts import LONGEST_COHORT, Cohort, trace
from engine.derived import DERIVATIONS
from engine.methods import Kind, Method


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
    """Each programme's batch, of about `size`. An organisation's programmes stay together.

    So do a country's, as far as that allows, since each batch draws each of its countries anew.
    """
    home = pl.col("country").min().over("organisation")
    position = pl.concat_str(home, "organisation").rank("min") - 1
    return reporting_periods(case).select(*PROGRAMME, batch=(position // size).rank("dense") - 1)


@dataclass(frozen=True)
class Provision:
    """One method's services, for the programmes that provide it.

    Services that are traced from their own `age`, or with an `area`'s own values, stand apart.
    """

    method: Method
    programmes: Index
    context: Index
    services: Array
    entered: Mask = field(default_factory=lambda: np.ones((1, 1), dtype=bool))
    """The years that have a row of this method, be it a 0."""
    age: float | None = None
    area: str | None = None


def _areas_with_rules(services: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    key = [*PROGRAMME, "area"]
    if "area" not in services.columns or "area" not in rules.columns:
        return pl.DataFrame(schema=dict.fromkeys(key, pl.String))
    return services.select(key).unique().join(rules, on=key[1:], how="semi").sort(key)


class Programmes:
    """All the programmes of a case, on one axis of years that starts before any service."""

    def __init__(self, case: Case, periods: pl.DataFrame) -> None:
        self.case, self.table = case, periods
        self.keys: list[str] = PROGRAMME
        """The columns of `table` that tell its rows apart."""
        rows = self._placed(case.services)
        first, last = periods["first_year"].to_numpy(), periods["last_year"].to_numpy()
        start = min(first.min(), rows["year"].to_numpy().min(initial=first.min())) - 1
        self.years = np.arange(start, last.max() + 1, dtype=np.int32)
        areas = _areas_with_rules(rows, case.rules)
        self.assume = Assumptions(
            case.rules,
            periods,
            range(start, last.max() + 1 + LONGEST_COHORT),
            case.options,
            DERIVATIONS,
            areas,
        )
        self._areas = areas.with_columns(context=self.assume.context_of_areas)
        self._traced: dict[tuple[str, float | None], Cohort] = {}
        self._lay_out(rows, self.assume.context_of)

    def split(self, services: pl.DataFrame, by: Sequence[str]) -> "Programmes":
        """Some of the services, with each programme's part for each value as a row of its own."""
        parts = Programmes.__new__(Programmes)
        for shared in ("case", "years", "assume", "_areas", "_traced"):
            setattr(parts, shared, getattr(self, shared))
        parts.keys = [*PROGRAMME, *by]
        wholes = self.table.with_columns(context=self.context)
        table = services.select(parts.keys).unique().join(wholes, on=PROGRAMME).sort(parts.keys)
        parts.table = table.drop("context")
        parts._lay_out(parts._placed(services), table["context"].to_numpy())
        return parts

    def _placed(self, services: pl.DataFrame) -> pl.DataFrame:
        ends = self.table.select(*self.keys, "last_year").with_row_index("programme")
        return services.join(ends, on=self.keys, nulls_equal=True).filter(
            pl.col("year") <= pl.col("last_year")
        )

    def _lay_out(self, rows: pl.DataFrame, context: Index) -> None:
        first, last = self.table["first_year"].to_numpy(), self.table["last_year"].to_numpy()
        self.first: Index = first - self.years[0]
        """The column of each programme's first reported year."""
        self.in_period: Mask = (self.years >= first[:, None]) & (self.years <= last[:, None])
        self.is_history: Mask = self.years < first[:, None]
        self.whole_country: Mask = (self.table["mode"] == "whole_country").to_numpy()
        self.context, self._rows = context, rows.select("method", "programme", "year", "quantity")
        methods, apart = self.case.methods, dict[str, pl.Expr]()
        if unknown := set(rows["method"].unique()) - set(methods):
            raise ValueError(f"Services of undefined methods: {', '.join(sorted(unknown))}")
        if "age" in rows.columns:
            aged = [
                n for n, m in methods.items() if m.kind in (Kind.LONG_ACTING, Kind.STERILISATION)
            ]
            apart["age"] = pl.when(pl.col("method").is_in(aged)).then("age")
        if self._areas.height:
            rows = rows.join(self._areas, on=[*PROGRAMME, "area"], how="left")
            apart["area"] = pl.when(pl.col("context").is_not_null()).then("area")
        self._has_parts = bool(apart)
        self.provisions = self._provisions(rows.with_columns(**apart), list(apart))
        self.entered: Mask = np.zeros_like(self.in_period)
        """The years that have any row. The services of the others are unknown, not zero."""
        for provision in self.provisions:
            self.entered[provision.programmes] |= provision.entered

    def _provisions(self, rows: pl.DataFrame, apart: list[str]) -> list[Provision]:
        columns = [
            "method",
            *apart,
            "programme",
            "year",
            "quantity",
            *["context"] * ("area" in apart),
        ]
        groups = rows.select(columns).partition_by("method", *apart, as_dict=True)
        order = list(self.case.methods)
        return [
            self._provision(
                self.case.methods[key[0]], groups[key], **dict(zip(apart, key[1:], strict=True))
            )
            for key in sorted(groups, key=lambda key: (order.index(key[0]), str(key)))
        ]

    def _provision(
        self, method: Method, rows: pl.DataFrame, age: float | None = None, area: str | None = None
    ) -> Provision:
        programme = rows["programme"].to_numpy().astype(np.int64)
        cells = programme * len(self.years) + (rows["year"].to_numpy() - self.years[0])
        services = np.bincount(cells, rows["quantity"].to_numpy(), self.in_period.size)
        providers = np.flatnonzero(np.bincount(programme))
        matrix = services.reshape(self.in_period.shape)[providers].astype(np.float64, copy=False)
        entered, context = np.zeros_like(self.in_period), self.context
        entered.flat[cells] = True
        if area is not None:
            context = context.copy()
            context[programme] = rows["context"].to_numpy()
        return Provision(
            method, providers, context[providers], matrix, entered[providers], age, area
        )

    @cached_property
    def by_method(self) -> list[Provision]:
        """One provision for each method, whatever its ages and areas."""
        return self._provisions(self._rows, []) if self._has_parts else self.provisions

    @cached_property
    def contraceptives(self) -> list[Provision]:
        return [provision for provision in self.provisions if provision.method.is_contraceptive]

    def cohort(self, provision: Provision) -> Cohort:
        key = provision.method.name, provision.age
        if key not in self._traced:
            self._traced[key] = trace(provision.method, self.assume, len(self.years), provision.age)
        return self._traced[key]

    @cached_property
    def cohorts(self) -> dict[str, Cohort]:
        """By method. Of one that is traced from several ages, the youngest's, which lasts longest."""
        oldest_first = sorted(self.contraceptives, key=lambda p: self.cohort(p).length)
        return {provision.method.name: self.cohort(provision) for provision in oldest_first}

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

        keys = self.table[self.keys][of[programme]]
        return keys.with_columns(
            pl.Series("year", self.years[year]),
            *(pl.lit(text).alias(name) for name, text in labels.items()),
        ).hstack([column(name, values) for name, values in columns.items()])
