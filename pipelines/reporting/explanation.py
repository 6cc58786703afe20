"""One result, from its input rows through each of the engine's steps. Nothing is recomputed here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from engine import abortion_care, contribution, outcomes
from engine.arrays import Array
from engine.impacts import impacts, incremental_services, of_provision
from engine.methods import Kind
from engine.parameters import CURVE, PARAMETERS
from engine.programmes import Programmes, Provision
from pipelines.intake.reading import place_of
from pipelines.messages.columns import aligned
from pipelines.messages.problems import Place
from reports.years import CALENDAR, Years

ROWS_LISTED = 12
_BIRTHS = "births_averted"
_RISKS = ("mmr", "unsafe_share", "unsafe_mortality_ratio", "abortion_ratio")
# fmt: off
_PER_PREGNANCY = {
    "pregnancies_averted": ((), (), ""),
    _BIRTHS: ((), ("abortion_share", "stillbirth_rate", "miscarriages_per_abortion", "miscarriages_per_birth"), "(1 - abortion_share x (1 + miscarriages_per_abortion)) / ((1 + miscarriages_per_birth) x (1 + stillbirths per birth))"),
    "abortions_averted": ((), ("abortion_share",), "abortion_share"),
    "unsafe_abortions_averted": ((), ("abortion_share", "unsafe_share"), "abortion_share x unsafe_share"),
    "maternal_deaths_averted": ((_BIRTHS,), _RISKS, "births x (risk per birth + risk of losses per birth) + abortion_share x risk per abortion"),
    "child_deaths_averted": ((_BIRTHS,), ("pbi_coefficient",), "births x pbi_coefficient"),
    "maternal_dalys_averted": (("maternal_deaths_averted",), ("yll_per_maternal_death", "yld_per_yll"), "maternal deaths x yll_per_maternal_death x (1 + yld_per_yll)"),
    "child_dalys_averted": (("child_deaths_averted",), ("yll_per_child_death",), "child deaths x yll_per_child_death"),
    "dalys_averted": (("maternal_dalys_averted", "child_dalys_averted"), (), "maternal DALYs + child DALYs"),
    "costs_saved": ((), ("cost_per_pregnancy",), "cost_per_pregnancy"),
}
"""For each impact: the impacts and the parameters that it follows from, and its formula in words."""
_DEATHS = ("unsafe_share", "unsafe_case_fatality")
_DALYS = ((*_DEATHS, "yll_per_abortion_death", "abortion_yld_per_yll"), "deaths x yll_per_abortion_death x (1 + abortion_yld_per_yll)")
_PER_PROCEDURE = {
    "unsafe_abortions_averted": (("unsafe_share",), "unsafe_share for a safe abortion; none for post-abortion care"),
    "maternal_deaths_averted": (_DEATHS, "unsafe_case_fatality / 100,000, and for a safe abortion x unsafe_share"),
    "maternal_dalys_averted": _DALYS,
    "dalys_averted": _DALYS,
    "costs_saved": (("unsafe_share", "cost_per_pac", "pac_need"), "unsafe abortions x cost_per_pac x pac_need"),
}
_COHORTS = {
    Kind.SHORT_TERM: (("units_per_year",), "(1 - wastage) / units_per_year"),
    Kind.LONG_ACTING: (("continuation", *CURVE, "median_age"), "(1 - wastage) x the mean of those still using at the start and the end of the year"),
    Kind.STERILISATION: (("median_age",), "(1 - wastage) x female_survival in each year since, until age 50"),
}
# fmt: on


def shown(value: float | None) -> str:
    if value is None or np.isnan(value):
        return "unknown"
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1000 else f"{value:.6g}"


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], text: Sequence[int]) -> str:
    lines = aligned(headings, rows, [n not in text for n in range(len(headings))])
    return "\n".join(f"  {line}" for line in lines.split("\n"))


def _part(provision: Provision) -> str:
    age = "" if provision.age is None else f", from age {provision.age:g}"
    return age + f", in {provision.area}" * bool(provision.area)


@dataclass
class Explanation:
    """`programmes` holds the one programme; `values` is its part of the assumptions table."""

    programmes: Programmes
    values: pl.DataFrame
    year: int
    indicator: str
    timeframe: str = "annual"
    scope: str = "total"
    method: str | None = None
    years: Years = CALENDAR
    imported: pl.DataFrame | None = None
    """The programme's rows of imported_labels."""
    of_areas: pl.DataFrame | None = None
    """Its rows of area_assumptions."""

    def __post_init__(self) -> None:
        programmes = self.programmes
        self._column, self._context = self.year - programmes.years[0], programmes.context[0]
        self._per_pregnancy = outcomes.per_pregnancy(programmes.assume)
        provisions, profile = programmes.provisions, contribution.profiles(programmes)
        self._counted = profile.adopters + profile.continuers
        if self.scope == "incremental":
            provisions = incremental_services(programmes, self._counted)
        self._provisions = [p for p in provisions if self.method in (None, p.method.name)]
        self._years_used: dict[tuple[str | None, int], set[int]] = {}
        """For each area that has values of its own, and its context."""
        self._area: str | None = None

    def _result(self, provision: Provision, indicator: str) -> float:
        found = of_provision(self.programmes, provision, self._per_pregnancy)
        return float(found[self.timeframe][indicator][0, self._column])

    @cached_property
    def total(self) -> float:
        if self.indicator == "services":
            return sum(self._result(provision, "services") for provision in self._provisions)
        totals = impacts(self.programmes, self._provisions).totals
        return float(totals[self.timeframe][self.indicator][0, self._column])

    def _cells(self, provision: Provision) -> list[tuple[int, int]]:
        """Each service year's column, and the years since, that count in this result."""
        cohort = self.programmes.cohort(provision) if provision.method.is_contraceptive else None
        length = cohort.length if cohort and self.indicator not in ("services", "cyp") else 1
        if self.timeframe == "annual":
            cells = [(self._column - k, k) for k in reversed(range(min(length, self._column + 1)))]
        else:
            cells = [(self._column, since) for since in range(length)]
        return [cell for cell in cells if provision.services[0, cell[0]]]

    def _values(
        self, names: Sequence[str], years: Sequence[int], method: str | None = None
    ) -> Iterator[str]:
        rows = self.values
        if self._area and self.of_areas is not None:
            own = self.of_areas.filter(area=self._area).drop("area")
            rows = pl.concat(
                [own, rows.join(own, on=["parameter", "method"], how="anti", nulls_equal=True)]
            )
        rows = rows.filter(
            pl.col("parameter").is_in(names),
            pl.col("method").is_null() | (pl.col("method") == (method or "")),
            pl.col("year").is_null() | pl.col("year").is_in(years),
        )
        for name in names:
            for (source, level, unit), own in rows.filter(parameter=name).group_by(
                "source", "level", "unit", maintain_order=True
            ):
                known = own["value"].drop_nulls().to_list()
                if known or not PARAMETERS[name].optional:
                    ends = dict.fromkeys(map(shown, (min(known), max(known)) if known else (None,)))
                    dated = own["year"].drop_nulls().to_list()
                    when = (
                        " in " + "-".join(map(str, dict.fromkeys((min(dated), max(dated)))))
                        if dated
                        else ""
                    )
                    origin = (
                        f"{source} [{level}]"
                        if source
                        else "No value: set it in inputs/overrides.csv."
                    )
                    yield f"  {name} = {' to '.join(ends)} ({unit}){when}\n      {origin}"

    def _inputs(self, provision: Provision, years: list[int]) -> Iterator[str]:
        rows = self.programmes.case.services.filter(
            pl.col("year").is_in(years), method=provision.method.name
        )
        siblings = [p for p in self._provisions if p.method == provision.method]
        for key in ("age", "area"):
            own, others = getattr(provision, key), {getattr(p, key) for p in siblings} - {None}
            if others:
                is_other = pl.col(key).is_in(list(others)).fill_null(False)
                rows = rows.filter(~is_other if own is None else pl.col(key) == own)
        yield _table(["Year", "Entered", "From"], list(self._entered(rows)), (0, 2))
        if self.imported is not None and provision is siblings[0]:
            own = self.imported.filter(pl.col("year").is_in(years), method=provision.method.name)
            lines = [
                [
                    self.years.name(row["year"]),
                    shown(row["figures"]) + f" x {row['multiplier']:g}" * (row["multiplier"] != 1),
                    row["label"],
                    f"{Place(row['file'], row['sheet'])}, rows {row['rows']}",
                    row["decided_by"],
                ]
                for row in own.sort("year", "file", "label").iter_rows(named=True)
            ]
            if lines:
                yield "\n" + _table(
                    ["Year", "Imported", "Label", "From", "Decided by"], lines, (0, 2, 3, 4)
                )
        if self.scope == "incremental" and provision.method.is_contraceptive:
            shares = (
                f"{shown(self._counted[0, y - self.programmes.years[0]])} in {y}" for y in years
            )
            yield f"  Counted: adopters + continuers in inputs/client_profiles, {', '.join(shares)}"

    def _entered(self, rows: pl.DataFrame) -> Iterator[list[str]]:
        """A line for each row, or for each file's rows of a year if they are many."""
        reported = pl.col("reported") if "reported" in rows.columns else pl.lit(None, pl.Float64)
        rows = rows.with_columns(reported=reported.fill_null(pl.col("quantity")))
        sums = rows.group_by("year", "file", "sheet", "row").agg(pl.sum("quantity", "reported"))
        for own in sums.sort("year", "file", "sheet", "row").partition_by("year", "file", "sheet"):
            for some in own.iter_slices(1 if own.height <= ROWS_LISTED else own.height):
                first, used, given = (
                    some.row(0, named=True),
                    float(some["quantity"].sum()),
                    float(some["reported"].sum()),
                )
                origin = (
                    place_of(first) if first["file"] else "made up from the baseline prevalence"
                )
                origin += f" and {some.height - 1:,} more, up to row {some['row'][-1]}" * (
                    some.height > 1
                )
                origin += f"; adjusted from {shown(given)}" * (given != used)
                yield [self.years.name(first["year"]), shown(used), origin]

    def _cohort(
        self, provision: Provision, cells: list[tuple[int, int]], years: list[int]
    ) -> Iterator[str]:
        method, start = provision.method, int(self.programmes.years[0])
        cohort, (names, formula) = self.programmes.cohort(provision), _COHORTS[method.kind]
        names = tuple(name for name in names if name != "median_age" or provision.age is None)
        in_years = [start + column + since for column, since in cells]
        self._years_used.setdefault((self._area, self._context), set()).update(in_years)
        averts = self.indicator != "users"
        fails = ("effectiveness",) * (averts and method.kind is not Kind.LONG_ACTING)
        yield from self._values(("wastage", *names, *fails), years, method.name)
        if method.kind is Kind.STERILISATION:
            yield from self._values(("female_survival",), range(min(years), max(in_years) + 1))
        yield f"  Users = services x {formula}"
        columns: dict[str, Array] = {"Users": cohort.users}
        if averts:
            yield from self._values(("pregnancy_rate",), in_years)
            yield "  Pregnancies = users x (pregnancy_rate x age factor - failure rate), at least 0"
            columns |= {
                "Age factor": cohort.discount,
                "Failure rate": cohort.failure_rate,
                "Pregnancies": cohort.pregnancies,
            }
        rows = []
        for (column, since), year in zip(cells, in_years, strict=True):
            services = provision.services[0, column]
            figures = [
                np.broadcast_to(each, cohort.users.shape)[self._context, column, since]
                * (services if name in ("Users", "Pregnancies") else 1)
                for name, each in columns.items()
            ]
            rows.append(
                [
                    *map(self.years.name, (start + column, year)),
                    shown(services),
                    *map(shown, figures),
                ]
            )
        yield _table(["Served in", "Counted in", "Services", *columns], rows, (0, 1))

    def _of_method(self, provision: Provision, cells: list[tuple[int, int]]) -> Iterator[str]:
        method, assume = provision.method, self.programmes.assume
        years = sorted({int(self.programmes.years[column]) for column, _ in cells})
        self._area, self._context = provision.area, provision.context[0]
        yield f"\n{method.label} ({method.name}){_part(provision)}"
        yield from self._inputs(provision, years)
        if self.indicator == "services":
            return
        if not method.is_contraceptive:
            if self.indicator in _PER_PROCEDURE:
                names, formula = _PER_PROCEDURE[self.indicator]
                yield from self._values(("wastage", "pac_share", *names), years, method.name)
                each = abortion_care.per_service(method, assume)[self.indicator]
                yield f"  Per service, after wastage = {formula} = {shown(each[self._context, self._column])}"
            else:
                yield "  Abortion care adds nothing to this indicator."
        elif self.indicator == "cyp":
            yield from self._values(("wastage", "cyp_factor"), years, method.name)
            yield "  CYP = services x (1 - wastage) x cyp_factor"
        else:
            yield from self._cohort(provision, cells, years)

    def _outcome(self, indicator: str, years: list[int], done: set[str]) -> Iterator[str]:
        earlier, names, formula = _PER_PREGNANCY[indicator]
        for step in earlier:
            yield from self._outcome(step, years, done)
        if indicator in done or not formula:
            return
        done.add(indicator)

        def each(values: Array) -> str:
            found = [
                shown(values[self._context, year - self.programmes.years[0]]) for year in years
            ]
            return (
                found[0]
                if len(set(found)) == 1
                else ", ".join(f"{v} in {y}" for v, y in zip(found, years, strict=True))
            )

        yield from self._values(names, years)
        if indicator == "maternal_deaths_averted":
            risks = outcomes.risks(self.programmes.assume)
            yield "  The MMR is split among the outcomes of pregnancy (Impact 2, section 3.3.4b):"
            yield f"      risk per abortion = {each(risks.per_abortion)}"
            yield f"      risk of losses per birth = {each(risks.of_losses_per_birth)}"
            yield f"      risk per birth = {each(risks.per_birth)}"
        yield f"  {indicator} per pregnancy = {formula}\n      = {each(self._per_pregnancy[indicator])}"

    def lines(self) -> Iterator[str]:
        if not self.programmes.entered[0, self._column]:
            yield "\nNo services are entered for this year, so only continuing users count."
        counting = [(p, cells) for p in self._provisions if (cells := self._cells(p))]
        for provision, cells in counting:
            yield from self._of_method(provision, cells)
        follows = self.indicator in _PER_PREGNANCY and self.indicator != "pregnancies_averted"
        for place, years in self._years_used.items() if follows else ():
            self._area, self._context = place
            yield "\nWhat each pregnancy averted leads to" + f" in {self._area}" * bool(self._area)
            yield from self._outcome(self.indicator, sorted(years), set())
        if not counting:
            yield "\nNo service counts in this year."
            return
        names = ["pregnancies_averted"] * follows + [self.indicator]
        rows = [
            [p.method.name + _part(p), *(shown(self._result(p, n)) for n in names)]
            for p, _ in counting
        ]
        yield "\nBy method"
        yield _table(
            ["Method", *names], [*rows, ["Total", *[""] * follows, shown(self.total)]], (0,)
        )
