"""One year of one programme as it is and as it might be, from the last run. Nothing is written."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import duckdb
import polars as pl

from engine import intervals, model
from engine.case import OVERRIDE, RULES, SERVICES, Case, conform
from engine.impacts import impacts
from engine.indicators import RESULTS
from engine.parameters import PARAMETERS
from engine.planning import budget
from engine.planning.goals import Goal, Unplannable
from pipelines.intake.methods import Methods, require_applicable, require_in_range
from pipelines.intake.overrides import parameter_named
from pipelines.messages.problems import BadInput
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.scenarios.fields import summing_to_one
from pipelines.warehouse.connection import frame
from pipelines.warehouse.stored_case import stored_case


@dataclass(frozen=True)
class Change:
    """Any of these together. They are made in this order."""

    services: Mapping[str, float] = field(default_factory=dict)
    """Quantities in place of the year's."""
    mix: Mapping[str, float] = field(default_factory=dict)
    """Shares of the same number of contraceptive clients."""
    budget: float = 0
    """A further sum, at the year's own cost per CYP unless one is given."""
    cost_per_cyp: float | None = None
    parameter: str | None = None
    value: float | None = None
    method: str | None = None


@dataclass(frozen=True)
class Answer:
    results: pl.DataFrame
    """For each lifespan indicator: `today` and `changed`, each with its `_lower` and `_upper`."""
    services: pl.DataFrame
    """For each method: `today` and `changed`."""


class WhatIf:
    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        organisation: str | None,
        country: str | None,
        year: int | None = None,
        *,
        abortion_care: bool = True,
    ) -> None:
        """By default, for the programme's last year with services."""
        found = chosen_programmes(
            connection, Choice(organisation, country, year, year), abortion_care=True
        )
        if len(found) != 1:
            raise BadInput.at("what if", "name one organisation, and the country of its programme.")
        self.organisation, self.country, first, last = found[0]
        case = stored_case(connection, [(self.organisation, self.country)])
        served = case.services.filter(
            pl.col("year").is_between(first, last), pl.col("quantity") > 0
        )
        if served.is_empty():
            raise BadInput.at(
                "what if", "this programme has no services in that year to start from."
            )
        self.year: int = max(served["year"])
        key = {"organisation": self.organisation, "country": self.country, "year": self.year}
        own = "WHERE (organisation, country, year) = ($organisation, $country, $year)"
        self._periods = pl.DataFrame([key]).select(
            "organisation",
            "country",
            mode=pl.lit("organisation"),
            first_year="year",
            last_year="year",
        )
        self._case = replace(
            case,
            services=case.bare_services().filter(year=self.year),
            baselines=case.baselines.clear(),
        )
        self._today = frame(connection, f"FROM lifespan_results {own}", **key).select(RESULTS)
        self._ranges = frame(connection, f"FROM intervals {own} AND timeframe = 'lifespan'", **key)
        spent = frame(
            connection,
            f"SELECT spending_at_price_year / cyp FROM value_for_money {own} AND cyp > 0",
            **key,
        )
        self.cost_per_cyp: float | None = spent.item() if spent.height else None
        short = frame(
            connection, f"SELECT details FROM warnings {own} AND code = 'part_year'", **key
        )
        self.months: float | None = json.loads(short.item(0, 0))["months"] if short.height else None
        """If the services cover only part of the year."""
        self.methods = Methods(dict(case.methods))
        care = [name for name in _quantities(self._case) if not case.methods[name].is_contraceptive]
        if care and not abortion_care:
            self._case = self._with(self._case, dict.fromkeys(care, 0.0))
            self._today, self._ranges = self._estimate(self._case)
        self.services = {
            name: n
            for name, n in _quantities(self._case).items()
            if abortion_care or name not in care
        }

    def _estimate(self, case: Case) -> tuple[pl.DataFrame, pl.DataFrame]:
        programmes = model.lay_out(case, self._periods)
        totals, draws = impacts(programmes, programmes.provisions).totals, case.options.draws
        ranges = intervals.tables(programmes, totals, draws)["intervals"] if draws else self._ranges
        return programmes.rows(totals["lifespan"]).select(RESULTS), ranges.filter(
            timeframe="lifespan"
        )

    def mix(self) -> dict[str, float]:
        """Today's shares of contraceptive clients."""
        return _shares(budget.own_year(self._case, self.year)[0])

    def values_of(self, parameters: Iterable[str]) -> dict[str, float]:
        """Today's, in the year. Those that are unknown are left out."""
        laid_out = model.lay_out(self._case, self._periods)
        cell = laid_out.context[0], self.year - laid_out.years[0]
        values = {name: float(laid_out.assume(name)[cell].mean()) for name in parameters}
        return {name: value for name, value in values.items() if not math.isnan(value)}

    def ask(self, change: Change) -> Answer:
        try:
            case = self._changed(change)
        except (ValueError, Unplannable) as fault:
            raise BadInput.at("what if", str(fault)) from None

        def side(name: str, figures: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
            rows = figures.unpivot(variable_name="indicator", value_name=name)
            named = ends.select("indicator", pl.col("lower", "upper").name.prefix(f"{name}_"))
            return rows.join(named, on="indicator", how="left", maintain_order="left")

        changed = side("changed", *self._estimate(case))
        after = _quantities(case)
        provided = [
            (name, self.services.get(name, 0.0), after.get(name, 0.0))
            for name in case.methods
            if after.get(name) or name in self.services
        ]
        return Answer(
            side("today", self._today, self._ranges).join(
                changed, on="indicator", maintain_order="left"
            ),
            pl.DataFrame(provided, ["method", "today", "changed"], orient="row"),
        )

    def _changed(self, change: Change) -> Case:
        case = self._with(
            self._case, {self.methods.require(name): n for name, n in change.services.items()}
        )
        goal = Goal(self.organisation, self.country, self.year, self.year, "budget", change.budget)
        if change.mix:
            mix = summing_to_one(
                {self.methods.require(name): share for name, share in change.mix.items()}
            )
            if min(mix.values()) < 0 or not all(
                case.methods[name].is_contraceptive for name in mix
            ):
                raise ValueError("a mix has shares of 0 or more, of contraceptives only.")
            clients = budget.own_year(case, self.year)[0]
            each = budget.units_per_client(case, goal, mix)
            case = self._with(
                case,
                dict.fromkeys(clients, 0.0)
                | {name: sum(clients.values()) * mix[name] * each[name] for name in mix},
            )
        if change.budget:
            cost, now = change.cost_per_cyp or self.cost_per_cyp, _quantities(case)
            if not (cost and cost > 0):
                raise ValueError("no spending is entered for that year, so give the cost per CYP.")
            goal = replace(
                goal, method_mix={self.year: _shares(budget.own_year(case, self.year)[0])}
            )
            bought = {
                name: now[name] + float(n[0])
                for name, n in budget.services_bought(case, goal, cost).items()
            }
            if min(bought.values(), default=0) < -1e-6:
                raise ValueError("this cut is more than all that the year's services cost.")
            case = self._with(case, {name: max(n, 0) for name, n in bought.items()})
        if change.parameter:
            rule = self.override(change) | {"source": "what if", "level": OVERRIDE}
            # It takes the place of the programme's own overrides, which might be narrower and outrank it.
            same = (
                (pl.col("level") == OVERRIDE)
                & (pl.col("parameter") == rule["parameter"])
                & pl.col("method").eq_missing(rule["method"])
                & (pl.col("area").is_null() if "area" in case.rules.columns else True)
            )
            case = replace(
                case,
                rules=pl.concat(
                    [case.rules.filter(~same), conform(pl.DataFrame([rule]), RULES)], how="diagonal"
                ),
            )
        return case

    def override(self, change: Change) -> dict[str, Any]:
        """The row of inputs/overrides.csv that makes a change of assumption last."""
        name = parameter_named(change.parameter or "")
        method = (
            self.methods.require(change.method)
            if change.method and PARAMETERS[name].kinds
            else None
        )
        if change.value is None:
            raise ValueError("give the value that the assumption should have.")
        require_in_range(name, change.value)
        if method:
            require_applicable(name, self.methods.defined[method])
        return {
            "parameter": name,
            "value": change.value,
            "organisation": self.organisation,
            "country": self.country,
            "method": method,
        }

    def _with(self, case: Case, quantities: Mapping[str, float]) -> Case:
        """A method's rows are scaled alike, so its areas and ages keep their shares."""
        if min(quantities.values(), default=0) < 0:
            raise ValueError("services cannot be negative. Enter 0 or more.")
        now = _quantities(case)
        factors = {name: n / now[name] for name, n in quantities.items() if now.get(name)}
        new = [
            (self.organisation, self.country, self.year, name, n)
            for name, n in quantities.items()
            if n and name not in factors
        ]
        scaled = case.services.with_columns(
            pl.col("quantity")
            * pl.col("method").replace_strict(factors, default=1.0, return_dtype=pl.Float64)
        )
        return replace(
            case,
            services=pl.concat([scaled, pl.DataFrame(new, SERVICES, orient="row")], how="diagonal"),
        )

    def scenario(self, change: Change, answer: Answer) -> dict[str, Any]:
        """The keys of a scenario's file, for the year after."""
        keys = {
            "model": "goal",
            "organisation": self.organisation,
            "country": self.country,
            "first_year": self.year + 1,
            "last_year": self.year + 1,
        }
        if change.budget and not (change.services or change.mix):
            return (
                keys
                | {"goal": "budget", "target": change.budget}
                | ({"cost_per_cyp": change.cost_per_cyp} if change.cost_per_cyp else {})
            )
        planned = answer.services.filter(pl.col("changed") > 0).select(
            "method", pl.col("changed").round(2)
        )
        return keys | {"goal": "services", "services": dict(planned.rows())}


def _quantities(case: Case) -> dict[str, float]:
    return dict(case.services.group_by("method").agg(pl.sum("quantity")).rows())


def _shares(counts: Mapping[str, float]) -> dict[str, float]:
    return {name: count / sum(counts.values()) for name, count in counts.items()}
