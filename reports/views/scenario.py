"""One scenario's part of the planning report."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property

from markupsafe import Markup

from reports import charts
from reports.data import Row, grouped, total
from reports.language import Language, phrase
from reports.notices import MARKETS, message
from reports.scenario_labels import MODELS, label, method_label
from reports.views.use import FAMILIES, by_family, in_method_order
from reports.views.view import KEY_IMPACTS, Table, View
from reports.years import of_scenario

YEARS_SHOWN = 7
_AVERTED = ("abortions_averted", "maternal_deaths_averted", "child_deaths_averted")
# fmt: off
_SUMMARY = {
    "goal": ("goal", "achieved", "clients", "users", "cyp", "pregnancies_averted", "unsafe_abortions_averted", "maternal_deaths_averted", "dalys_averted", "costs_saved"),
    "projection": ("women", "prevalence", "modern_prevalence", "lapm_prevalence", "users", "adopters", "removals", "cost", "staff_hours", "cyp", "pregnancies_averted", "births_averted", *_AVERTED, "infant_deaths_averted"),
    "famplan": ("women", "prevalence", "unmet_need", "total_fertility", "pregnancies", "unintended_pregnancies", "births", "abortions", "miscarriages", "stillbirths", "maternal_deaths", "child_deaths", "unintended_pregnancies_averted", "births_averted", *_AVERTED),
    "component_projection": ("users", "births_averted_low", "births_averted_high"),
    "emu": ("users_unadjusted", "users", "emu", "emu_change", "emu_without_condoms", "emu_without_condoms_change"),
}
_SURVEYS = ("survey_of_all_women", "survey_of_married_women")
_DATA = {
    "commodities_to_clients": phrase("commodities given to clients"),
    "commodities_to_facilities": phrase("commodities sent to facilities"),
    "visits": phrase("visits"),
    "users": phrase("counts of users"),
}
_BY_METHOD = {
    "goal": ("services",),
    "projection": ("commodities", "clients_per_site_per_month", "removals_per_site_per_month", "staff_hours"),
    "famplan": (),
    "component_projection": ("births_averted",),
    "emu": ("users",),
}
_GOALS = {
    "additional_users": phrase("The goal is {target} additional users by {year}."),
    "cpr_points": phrase("The goal is to add {target} points of prevalence by {year}."),
    "cpr": phrase("The goal is a prevalence of {target} in {year}."),
    "market_share": phrase("The goal is a share of {target} in {year} ({market})."),
    "share_points": phrase("The goal is to add {target} points of share by {year} ({market})."),
}
# fmt: on
_RATES = ("prevalence", "modern_prevalence", "lapm_prevalence", "unmet_need", "total_fertility")


class Scenario:
    def __init__(self, view: View, about: Row, figures: Sequence[Row]) -> None:
        self.year_kind = of_scenario(about["model"], view.language.years)
        self._view, self.about = view, about
        self._language = Language(view.language.code, self.year_kind)
        self._figures = grouped(figures, "indicator")
        self.name, self.model = about["scenario"], about["model"]
        self.is_budget = about["goal"] in ("budget", "services")
        """Whether it counts some services by themselves, with no history."""
        self.title = about["title"] or self.name
        self.years = list(range(about["first_year"], about["last_year"] + 1))
        self.kind, self.period = (
            view.say(MODELS[self.model]),
            self.year_kind.span(self.years[0], self.years[-1]),
        )
        self.area = about.get(f"name_{self._language.code}") or about["name"] or ""

    def rows(self, indicator: str) -> list[Row]:
        return [row for row in self._figures.get(indicator, []) if row["age_group"] is None]

    def totals(self, indicator: str) -> dict[int, float | None]:
        return {r["year"]: r["value"] for r in self.rows(indicator) if r["method"] == "all"}

    def in_last_year(self, indicator: str) -> str:
        return self._cell(indicator, self.totals(indicator), self.years[-1])

    def over_the_years(self, indicator: str) -> str:
        rows = [row for row in self.rows(indicator) if row["method"] == "all"]
        return self._language.estimate(total(rows, "value")) if rows else "–"

    def _cell(self, indicator: str, values: dict[int, float | None], year: int) -> str:
        if year not in values:
            return "–"
        value, goal = (
            values[year],
            self.about["goal"] if indicator in ("goal", "achieved") else None,
        )
        if goal in ("market_share", "cpr") and value is not None:
            return self._language.percent(value / (100 if goal == "cpr" else 1))
        if indicator.startswith("emu") and value is not None:
            return self._language.signed(
                self._language.fixed(value), value * indicator.endswith("change")
            )
        if indicator in _RATES or goal in ("cpr_points", "share_points"):
            return self._language.figure(value, 3)
        return self._language.estimate(value)

    @cached_property
    def _columns(self) -> list[int]:
        """All the years if they fit; else the first, the last and evenly spaced ones between."""
        # A projection's first year is its survey's, which has no adopters or supplies.
        planned = self.years[self.model == "projection" :]
        step = -(-(len(planned) - 1) // (YEARS_SHOWN - 1)) or 1
        return sorted({*planned[::step], planned[-1]})

    def _table(self, first: str, lines: Sequence[tuple[str, str, dict]]) -> Table:
        rows = [
            [name, *(self._cell(i, values, y) for y in self._columns)] for name, i, values in lines
        ]
        return Table([first, *map(self.year_kind.name, self._columns)], rows)

    def _label(self, name: str) -> str:
        return self._view.with_currency(name, label(self._language, name))

    @property
    def summary(self) -> Table:
        names = [n for n in _SUMMARY[self.model] if any(v != 0 for v in self.totals(n).values())]
        lines = [(self._label(n), n, self.totals(n)) for n in names]
        if self.is_budget:
            spent = self._view.say(
                "Budget ({currency})", currency=self._view.data.provenance.currency
            )
            lines = [
                *[(spent, "goal", self.totals("goal"))] * bool(self.totals("goal")),
                *(line for line in lines if line[1] in ("clients", "cyp")),
            ]
        return self._table(self._view.say("Year"), lines)

    @property
    def bought(self) -> Table | None:
        """What a budget's services achieve while they last, with the intervals."""
        if not self.is_budget:
            return None
        view, estimate = self._view, self._language.estimate
        ranges = {
            r["indicator"]: r for r in view.data.rows("scenario_intervals", scenario=self.name)
        }
        rows = [
            [
                view.label(name),
                self.over_the_years(f"lifespan_{name}"),
                *(estimate(ranges[name][end]) for end in ("lower", "upper") if ranges),
            ]
            for name in KEY_IMPACTS
        ]
        return Table(
            [
                view.say("Service lifespan"),
                view.say("Estimate"),
                *[view.say("Low"), view.say("High")] * bool(ranges),
            ],
            rows,
        )

    def _surveys(self) -> dict[str, dict[int, float]]:
        used = self._view.data.rows("values_used", scenario=self.name)
        found = {
            name: {r["year"]: r["value"] for r in used if r["parameter"] == name}
            for name in _SURVEYS
        }
        return {self._label(name): values for name, values in found.items() if values}

    @property
    def by_method(self) -> list[Table]:
        tables = []
        for indicator in _BY_METHOD[self.model]:
            lines = [
                (method_label(self._language, name, rows[0]["label"]), indicator, values)
                for name, rows in in_method_order(self.rows(indicator)).items()
                if name != "all"
                and set((values := {r["year"]: r["value"] for r in rows}).values()) != {0}
            ]
            tables += [self._table(self._label(indicator), lines)] if lines else []
        by_age = [
            r
            for r in self._figures.get("births_averted", [])
            if r["age_group"] and r["method"] == "all"
        ]
        lines = [
            (group, "births_averted", {row["year"]: row["value"] for row in rows})
            for group, rows in grouped(by_age, "age_group").items()
        ]
        return tables + (
            [self._table(self._view.say("Births averted, by age"), lines)] if lines else []
        )

    @property
    def chart(self) -> dict[str, str | Markup] | None:
        view = self._view
        if self.model == "famplan":
            births, averted = self.totals("births"), self.totals("births_averted")
            other = [
                None if b is None or a is None else b + a
                for b, a in zip(births.values(), averted.values(), strict=True)
            ]
            series = {view.say("This scenario"): list(births.values()), self._against: other}
            caption = self._label("births")
            return {
                "caption": caption,
                "drawing": charts.lines(self.years, series, view.axis, self._about(caption)),
            }
        if self.model == "emu":
            own: dict[str, Mapping[int, float | None]] = {
                self._label(name): self.totals(name) for name in ("emu", "emu_without_condoms")
            }
            own |= self._surveys()
            every = [year for values in own.values() for year in values]
            years, caption = (
                list(range(min(every), max(every) + 1)),
                view.say("Users per 100 women"),
            )
            drawn = {name: [values.get(year) for year in years] for name, values in own.items()}
            return {
                "caption": caption,
                "drawing": charts.lines(
                    years, drawn, view.axis, self._about(caption), self.year_kind
                ),
            }
        is_care = self.about["market"] in ("abortion", "pac")
        parts = [row for row in self.rows("users") if row["method"] not in ("all", "traditional")]
        rows = [{**row, "family": row["family"] or FAMILIES[-1]} for row in parts]
        stack, colours = by_family(view, rows, "value", self.years)
        if is_care or self.is_budget or not stack:
            return None
        caption = view.say("Users of modern methods")
        return {
            "caption": caption,
            "drawing": charts.stacked(
                self.years,
                stack,
                colours,
                view.axis,
                self._about(caption),
                height=2.0,
                kind=self.year_kind,
            ),
        }

    def _about(self, caption: str) -> str:
        return self._view.say(
            "Chart: {what}, {scenario}. The table below gives the figures.",
            what=caption,
            scenario=self.title,
        )

    @property
    def _against(self) -> str:
        other = self._view.data.rows("scenarios", scenario=self.about["against"])
        return (
            (other[0]["title"] or other[0]["scenario"])
            if other
            else self._view.say("Unchanged use")
        )

    @property
    def sentences(self) -> list[str]:
        say, about, last = self._view.say, self.about, self.years[-1]
        if about["goal"] == "services":
            said = [
                say(
                    "This is what these services would achieve by themselves, without women served before."
                )
            ]
        elif self.is_budget:
            amount = total(self.rows("goal"), "value") or 0
            wording = (
                phrase(
                    "This is what a further {currency} {amount} would buy, spread evenly over the years."
                )
                if amount >= 0
                else phrase(
                    "This is what a cut of {currency} {amount} would lose, spread evenly over the years."
                )
            )
            said = [
                say(
                    wording,
                    currency=self._view.data.provenance.currency,
                    amount=self._language.exact(abs(amount), 0),
                )
            ]
        elif self.model == "emu":
            said = [
                say("Users are estimated from {data}.", data=say(_DATA[about["goal"]])),
                say(
                    "The level is not prevalence, and should not be quoted as such: read only its change from year to year."
                ),
            ]
            said += [say("No survey is at hand to set beside it.")] * (not self._surveys())
            said += [
                f"{name}: "
                + "; ".join(
                    f"{self._language.fixed(value)} ({year})" for year, value in values.items()
                )
                + "."
                for name, values in self._surveys().items()
            ]
        elif self.model == "goal":
            market = say(MARKETS[about["market"]]) if about["market"] else ""
            said = [
                say(
                    _GOALS[about["goal"]],
                    target=self.in_last_year("goal"),
                    year=self.year_kind.name(last),
                    market=market,
                )
            ]
            said.append(say("Impacts include women served before the plan."))
        elif self.model == "projection":
            said = [
                say("Prevalence moves in a straight line to its goal.")
                if about["goal"]
                else say("The trend between past surveys continues."),
                say(
                    "Impacts use Reality Check's rates, which give more than Impact 2's. Default costs are of commodities alone, at 2010 prices."
                ),
            ]
        elif self.model == "famplan":
            said = [
                say(
                    "Prevalence is of married women. What is averted is counted against “{other}”.",
                    other=self._against,
                )
            ]
        else:
            said = [
                say(
                    "The range runs between the acceptors' own earlier fertility and that of married women."
                )
            ]
        return said + self._pace

    @property
    def _pace(self) -> list[str]:
        say, about, exact = self._view.say, self.about, self._language.exact
        said = []
        is_warned = self._view.data.rows("notices", scenario=self.name, code="fast_gain")
        if about["yearly_gain"] is not None and not is_warned:
            said.append(
                say(
                    "Modern prevalence changes by {points} points a year; a strong national programme adds about 1.5.",
                    points=self._language.figure(about["yearly_gain"], 2),
                )
            )
        if about["share_achieving"] is not None and about["yearly_gain"] > 0:
            share = self._language.percent(about["share_achieving"])
            said.append(
                say(
                    "Countries have gained as fast in {share} of the intervals between their surveys.",
                    share=share,
                )
            )
        if about["country_best_gain"] is not None:
            said.append(
                say(
                    "This country's best is {points} points a year.",
                    points=exact(about["country_best_gain"], 1),
                )
            )
        return said

    @property
    def notices(self) -> list[str]:
        rows = self._view.data.rows("notices", scenario=self.name)
        return [
            message(self._language, r["code"], r["year"], None, json.loads(r["details"]))
            for r in rows
        ]

    @property
    def assumptions(self) -> Table:
        say, language, lines = self._view.say, self._language, []
        used = self._view.data.rows("values_used", scenario=self.name)
        for name, rows in grouped(used, "parameter").items():
            known = [row["value"] for row in rows if row["value"] is not None]
            show = language.percent if rows[0]["unit"] == "share" else language.figure
            span = (
                " – ".join(dict.fromkeys(map(show, (min(known), max(known)))))
                if known
                else say("n/a")
            )
            sources = list(dict.fromkeys(row["source"] for row in rows))
            unit = (
                f" ({say(rows[0]['unit'])})"
                if rows[0]["unit"].startswith("per 10")
                or name.endswith(("_mortality", "stillbirth_rate"))
                else ""
            )
            lines.append(
                [
                    self._label(name) + unit,
                    span,
                    "; ".join(sources[:2]) + "; …" * (len(sources) > 2),
                ]
            )
        return Table([say("Assumption"), say("Value"), say("Source")], lines, text_columns=(0, 2))
