"""One result, from its input rows through each of the engine's steps. Nothing is recomputed here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from engine import abortion_care, contribution, outcomes
from engine.arrays import Array
from engine.impacts import impacts, incremental_services, of_provision
from engine.methods import METHODS, Kind
from engine.parameters import CURVE, PARAMETERS
from engine.programmes import Programmes, Provision
from pipelines.messages.columns import aligned
from reports.language import Language, phrase
from reports.years import CALENDAR, Years

ROWS_LISTED = 12
_DECIDERS = (phrase("the mapping"), phrase("the vocabulary"))
"""The values of `decided_by`, named here for the catalogues."""
_BIRTHS = "births_averted"
_RISKS = ("mmr", "unsafe_share", "unsafe_mortality_ratio", "abortion_ratio")
# fmt: off
_PER_PREGNANCY = {
    "pregnancies_averted": ((), (), ""),
    _BIRTHS: ((), ("abortion_share", "stillbirth_rate", "miscarriages_per_abortion", "miscarriages_per_birth"), phrase("(1 - abortion_share x (1 + miscarriages_per_abortion)) / ((1 + miscarriages_per_birth) x (1 + stillbirths per birth))")),
    "abortions_averted": ((), ("abortion_share",), "abortion_share"),
    "unsafe_abortions_averted": ((), ("abortion_share", "unsafe_share"), "abortion_share x unsafe_share"),
    "maternal_deaths_averted": ((_BIRTHS,), _RISKS, phrase("births x (risk per birth + risk of losses per birth) + abortion_share x risk per abortion")),
    "child_deaths_averted": ((_BIRTHS,), ("pbi_coefficient",), phrase("births x pbi_coefficient")),
    "maternal_dalys_averted": (("maternal_deaths_averted",), ("yll_per_maternal_death", "yld_per_yll"), phrase("maternal deaths x yll_per_maternal_death x (1 + yld_per_yll)")),
    "child_dalys_averted": (("child_deaths_averted",), ("yll_per_child_death",), phrase("child deaths x yll_per_child_death")),
    "dalys_averted": (("maternal_dalys_averted", "child_dalys_averted"), (), phrase("maternal DALYs + child DALYs")),
    "costs_saved": ((), ("cost_per_pregnancy",), "cost_per_pregnancy"),
}
"""For each impact: the impacts and the parameters that it follows from, and its formula in words."""
_DEATHS = ("unsafe_share", "unsafe_case_fatality")
_DALYS = ((*_DEATHS, "yll_per_abortion_death", "abortion_yld_per_yll"), phrase("deaths x yll_per_abortion_death x (1 + abortion_yld_per_yll)"))
_PER_PROCEDURE = {
    "unsafe_abortions_averted": (("unsafe_share",), phrase("unsafe_share for a safe abortion; none for post-abortion care")),
    "maternal_deaths_averted": (_DEATHS, phrase("unsafe_case_fatality / 100,000, and for a safe abortion x unsafe_share")),
    "maternal_dalys_averted": _DALYS,
    "dalys_averted": _DALYS,
    "costs_saved": (("unsafe_share", "cost_per_pac", "pac_need"), phrase("unsafe abortions x cost_per_pac x pac_need")),
}
_COHORTS = {
    Kind.SHORT_TERM: (("units_per_year",), "(1 - wastage) / units_per_year"),
    Kind.LONG_ACTING: (("continuation", *CURVE, "median_age"), phrase("(1 - wastage) x the mean of those still using at the start and the end of the year")),
    Kind.STERILISATION: (("median_age",), phrase("(1 - wastage) x female_survival in each year since, until age 50")),
}
# fmt: on


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], text: Sequence[int]) -> str:
    lines = aligned(headings, rows, [n not in text for n in range(len(headings))])
    return "\n".join(f"  {line}" for line in lines.split("\n"))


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
    language: Language = field(default_factory=Language)
    """The names of parameters stay as the files have them, and sources as they are cited."""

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

    def _shown(self, value: float | None) -> str:
        if value is None or np.isnan(value):
            return self.language.say("unknown")
        text = f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1000 else f"{value:.6g}"
        return self.language.with_marks(text)

    def _in(self, what: object, where: object) -> str:
        return self.language.say("{value} in {years}", value=what, years=where)

    def _part(self, provision: Provision) -> str:
        say, parts = self.language.say, [""]
        if provision.age is not None:
            parts.append(say("from age {age}", age=self._shown(provision.age)))
        if provision.area:
            parts.append(say("in {area}", area=provision.area))
        return ", ".join(parts)

    def _file(self, row: dict) -> str:
        if not row["sheet"]:
            return row["file"]
        return self.language.say('{file}, sheet "{sheet}"', file=row["file"], sheet=row["sheet"])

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
        rows, say = self.values, self.language.say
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
                    ends = (min(known), max(known)) if known else (None, None)
                    low, high = map(self._shown, ends)
                    span = low if low == high else say("{low} to {high}", low=low, high=high)
                    line = f"  {name} = {span} ({say(unit)})"
                    if dated := own["year"].drop_nulls().to_list():
                        when = dict.fromkeys(map(str, (min(dated), max(dated))))
                        line = self._in(line, "-".join(when))
                    lacking = say("No value: set it in inputs/overrides.csv.")
                    yield f"{line}\n      " + (f"{source} [{level}]" if source else lacking)

    def _inputs(self, provision: Provision, years: list[int]) -> Iterator[str]:
        rows = self.programmes.case.services.filter(
            pl.col("year").is_in(years), method=provision.method.name
        )
        say = self.language.say
        siblings = [p for p in self._provisions if p.method == provision.method]
        for key in ("age", "area"):
            own, others = getattr(provision, key), {getattr(p, key) for p in siblings} - {None}
            if others:
                is_other = pl.col(key).is_in(list(others)).fill_null(False)
                rows = rows.filter(~is_other if own is None else pl.col(key) == own)
        yield _table([say("Year"), say("Entered"), say("From")], list(self._entered(rows)), (0, 2))
        if self.imported is not None and provision is siblings[0]:
            own = self.imported.filter(pl.col("year").is_in(years), method=provision.method.name)
            lines = [
                [
                    self.years.name(row["year"]),
                    self._shown(row["figures"])
                    + f" x {self._shown(row['multiplier'])}" * (row["multiplier"] != 1),
                    row["label"],
                    say("{file}, rows {rows}", file=self._file(row), rows=row["rows"]),
                    say(row["decided_by"]),
                ]
                for row in own.sort("year", "file", "label").iter_rows(named=True)
            ]
            if lines:
                yield "\n" + _table(
                    [say("Year"), say("Imported"), say("Label"), say("From"), say("Decided by")],
                    lines,
                    (0, 2, 3, 4),
                )
        if self.scope == "incremental" and provision.method.is_contraceptive:
            shares = (
                self._in(self._shown(self._counted[0, y - self.programmes.years[0]]), y)
                for y in years
            )
            yield "  " + say(
                "Counted: adopters + continuers in inputs/client_profiles, {shares}",
                shares=", ".join(shares),
            )

    def _entered(self, rows: pl.DataFrame) -> Iterator[list[str]]:
        """A line for each row, or for each file's rows of a year if they are many."""
        say = self.language.say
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
                origin = say("made up from the baseline prevalence")
                if first["file"]:
                    origin = say("{file}, row {row}", file=self._file(first), row=first["row"])
                if some.height > 1:
                    more, last = self._shown(some.height - 1), some["row"][-1]
                    origin += " " + say("and {more} more, up to row {row}", more=more, row=last)
                if given != used:
                    origin += "; " + say("adjusted from {figure}", figure=self._shown(given))
                yield [self.years.name(first["year"]), self._shown(used), origin]

    def _cohort(
        self, provision: Provision, cells: list[tuple[int, int]], years: list[int]
    ) -> Iterator[str]:
        method, start, say = provision.method, int(self.programmes.years[0]), self.language.say
        cohort, (names, formula) = self.programmes.cohort(provision), _COHORTS[method.kind]
        names = tuple(name for name in names if name != "median_age" or provision.age is None)
        in_years = [start + column + since for column, since in cells]
        self._years_used.setdefault((self._area, self._context), set()).update(in_years)
        averts = self.indicator != "users"
        fails = ("effectiveness",) * (averts and method.kind is not Kind.LONG_ACTING)
        yield from self._values(("wastage", *names, *fails), years, method.name)
        if method.kind is Kind.STERILISATION:
            yield from self._values(("female_survival",), range(min(years), max(in_years) + 1))
        yield "  " + say("Users = services x {formula}", formula=say(formula))
        columns: dict[str, Array] = {phrase("Users"): cohort.users}
        if averts:
            yield from self._values(("pregnancy_rate",), in_years)
            yield "  " + say(
                "Pregnancies = users x (pregnancy_rate x age factor - failure rate), at least 0"
            )
            columns |= {
                phrase("Age factor"): cohort.discount,
                phrase("Failure rate"): cohort.failure_rate,
                phrase("Pregnancies"): cohort.pregnancies,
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
                    self._shown(services),
                    *map(self._shown, figures),
                ]
            )
        headings = [say("Served in"), say("Counted in"), say("Services"), *map(say, columns)]
        yield _table(headings, rows, (0, 1))

    def _of_method(self, provision: Provision, cells: list[tuple[int, int]]) -> Iterator[str]:
        method, assume, say = provision.method, self.programmes.assume, self.language.say
        years = sorted({int(self.programmes.years[column]) for column, _ in cells})
        self._area, self._context = provision.area, provision.context[0]
        label = say(method.label) if method.name in METHODS else method.label
        yield f"\n{label} ({method.name}){self._part(provision)}"
        yield from self._inputs(provision, years)
        if self.indicator == "services":
            return
        if not method.is_contraceptive:
            if self.indicator in _PER_PROCEDURE:
                names, formula = _PER_PROCEDURE[self.indicator]
                yield from self._values(("wastage", "pac_share", *names), years, method.name)
                each = abortion_care.per_service(method, assume)[self.indicator]
                step = say("Per service, after wastage = {formula}", formula=say(formula))
                yield f"  {step} = {self._shown(each[self._context, self._column])}"
            else:
                yield "  " + say("Abortion care adds nothing to this indicator.")
        elif self.indicator == "cyp":
            yield from self._values(("wastage", "cyp_factor"), years, method.name)
            yield "  " + say("CYP = services x (1 - wastage) x cyp_factor")
        else:
            yield from self._cohort(provision, cells, years)

    def _outcome(self, indicator: str, years: list[int], done: set[str]) -> Iterator[str]:
        earlier, names, formula = _PER_PREGNANCY[indicator]
        for step in earlier:
            yield from self._outcome(step, years, done)
        if indicator in done or not formula:
            return
        done.add(indicator)
        say = self.language.say

        def each(values: Array) -> str:
            found = [
                self._shown(values[self._context, year - self.programmes.years[0]])
                for year in years
            ]
            return found[0] if len(set(found)) == 1 else ", ".join(map(self._in, found, years))

        yield from self._values(names, years)
        if indicator == "maternal_deaths_averted":
            risks = outcomes.risks(self.programmes.assume)
            yield "  " + say(
                "The MMR is split among the outcomes of pregnancy (Impact 2, section 3.3.4b):"
            )
            for name, risk in (
                (say("risk per abortion"), risks.per_abortion),
                (say("risk of losses per birth"), risks.of_losses_per_birth),
                (say("risk per birth"), risks.per_birth),
            ):
                yield f"      {name} = {each(risk)}"
        step = say("{name} per pregnancy = {formula}", name=indicator, formula=say(formula))
        yield f"  {step}\n      = {each(self._per_pregnancy[indicator])}"

    def lines(self) -> Iterator[str]:
        say = self.language.say
        if not self.programmes.entered[0, self._column]:
            yield "\n" + say(
                "No services are entered for this year, so only continuing users count."
            )
        counting = [(p, cells) for p in self._provisions if (cells := self._cells(p))]
        for provision, cells in counting:
            yield from self._of_method(provision, cells)
        follows = self.indicator in _PER_PREGNANCY and self.indicator != "pregnancies_averted"
        for place, years in self._years_used.items() if follows else ():
            self._area, self._context = place
            where = " " + say("in {area}", area=self._area) if self._area else ""
            yield "\n" + say("What each pregnancy averted leads to") + where
            yield from self._outcome(self.indicator, sorted(years), set())
        if not counting:
            yield "\n" + say("No service counts in this year.")
            return
        names = ["pregnancies_averted"] * follows + [self.indicator]
        rows = [
            [p.method.name + self._part(p), *(self._shown(self._result(p, n)) for n in names)]
            for p, _ in counting
        ]
        yield "\n" + say("By method")
        yield _table(
            [say("Method"), *names],
            [*rows, [say("Total"), *[""] * follows, self._shown(self.total)]],
            (0,),
        )
