"""model = "component_projection": births averted by past acceptors, by age and method."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictBool

from engine.arrays import Array
from engine.planning import component_projection as model
from engine.planning.plan import Plan
from pipelines.messages.spelling import listed
from pipelines.scenarios.fields import (
    EVERY_YEAR,
    Amount,
    ByYear,
    Dated,
    Percent,
    ScenarioFile,
    Share,
    number,
)
from pipelines.scenarios.scene import Scene
from pipelines.workspace.settings import OneOrMore
from pipelines.workspace.toml_files import Strict

Rate = Annotated[float, number(0, 1000)]
Rates = Annotated[list[Rate], OneOrMore]
AnyYear = Annotated[int, Field(ge=1901, le=2100)]


class DecayCurve(Strict):
    a: Share = 1.0
    r: Annotated[float, number(0, 20)]


class ComponentFigures(Strict):
    acceptors: Dated[Annotated[list[Amount], OneOrMore]] | None = None
    continuation: dict[
        Annotated[float, Field(gt=0, le=600)], Annotated[list[Percent], OneOrMore]
    ] = Field(default_factory=dict)
    decay: DecayCurve | None = None
    users: ByYear[Amount] | None = None
    visits: ByYear[Amount] | None = None
    months_per_visit: Annotated[float, number(0.25, 12)] = 1.0
    ages: list[Amount] | None = None
    ages_like: str | None = None
    potential_fertility: Rates | None = None
    fertility_before: list[Rates] | None = None


class ComponentFile(ScenarioFile):
    first_year: AnyYear | None = None
    last_year: AnyYear
    age_groups: Annotated[list[str], Field(min_length=1, max_length=8)]
    months_into_year: Annotated[float, number(0, 12)] = 9.0
    last_acceptors_are_partial: StrictBool = False
    marital_fertility: Rates | None = None
    abortions: ByYear[Amount] | None = None
    births_per_abortion: Share | None = None
    methods: Annotated[dict[str, ComponentFigures], Field(min_length=1)]


class _Reader:
    def __init__(self, scene: Scene, given: ComponentFile) -> None:
        self.scene, self.groups = scene, len(given.age_groups)
        self.years = scene.span(given.first_year or given.last_year, given.last_year)

    def by_age(self, key: str, values: list[float]) -> Array:
        if len(values) not in (1, self.groups):
            raise self.scene.fault(
                key, f"it has {len(values)} figures, and there are {self.groups} age_groups."
            )
        return np.broadcast_to(values, self.groups)

    def fertility(self, key: str, values: list[float], method: str | None = None) -> Array:
        if 0 < max(values, default=0) < 1:
            raise self.scene.fault(key, "give births per 1,000 women, such as 285.")
        for value in values:
            self.scene.note(key.split(".")[-1], value, "per 1,000 women", method=method)
        return self.by_age(key, values) / 1000

    def each_year(self, key: str, given: dict[int, float]) -> dict[int, float]:
        found = {year: given.get(year, given.get(EVERY_YEAR)) for year in self.years}
        if lacking := [year for year, value in found.items() if value is None]:
            raise self.scene.fault(key, f"there is no figure for {listed(lacking)}. Add it, or 0.")
        return {year: value or 0.0 for year, value in found.items()}

    def shares(self, key: str, ages: list[float]) -> Array:
        if len(ages) != self.groups or not any(ages):
            raise self.scene.fault(key, f"give a share for each of the {self.groups} age_groups.")
        return np.array(ages) / sum(ages)

    def continuation(self, key: str, own: ComponentFigures) -> dict[float, Array] | model.Decay:
        if bool(own.continuation) == (own.decay is not None):
            raise self.scene.fault(key, "acceptors need either continuation or decay.")
        if own.decay is not None:
            return model.Decay(own.decay.a, own.decay.r)
        key += ".continuation"
        rates = {months: self.by_age(key, v) for months, v in sorted(own.continuation.items())}
        observed = np.array(list(rates.values()))
        if observed.max() <= 1:
            raise self.scene.fault(key, "give the per cent still protected, such as 79.7.")
        if (np.diff(observed, axis=0) > 0).any():
            raise self.scene.fault(
                key, "it rises with the months. Give the share of all who began."
            )
        return {months: rate / 100 for months, rate in rates.items()}

    def acceptors(self, key: str, own: ComponentFigures) -> dict[int, Array]:
        given, spread = own.acceptors or {}, {}
        self.scene.span(min(given), self.years[-1], least=2)
        if lacking := [y for y in range(min(given), self.years[-1]) if y not in given]:
            raise self.scene.fault(key, f"there is no figure for {listed(lacking)}. Add it, or 0.")
        for year, counts in given.items():
            if len(counts) == 1 and self.groups > 1 and counts[0]:
                spread[year] = counts[0] * self.shares(
                    key.replace(".acceptors", ".ages"), own.ages or []
                )
            else:
                spread[year] = self.by_age(f"{key}.{year}", counts)
        return spread

    def component(self, name: str, own: ComponentFigures, traced: list[str]) -> model.Component:
        key, potential = f"methods.{name}", None
        if sum(given is not None for given in (own.acceptors, own.users, own.visits)) != 1:
            raise self.scene.fault(key, "give one of acceptors, users or visits.")
        idle = (
            ("ages_like",)
            if own.acceptors
            else ("continuation", "decay", *["ages"] * bool(own.ages_like))
        )
        for given in (*idle, *["months_per_visit"] * (not own.visits)):
            if given in own.model_fields_set:
                self.scene.ignores(f"{key}.{given}")
        if own.potential_fertility and own.fertility_before:
            raise self.scene.fault(key, "give potential_fertility or fertility_before, not both.")
        if own.fertility_before:
            before = [self.by_age(f"{key}.fertility_before", r) for r in own.fertility_before]
            rates = np.mean(before, axis=0).tolist()
            potential = self.fertility(f"{key}.potential_fertility", rates, name)
        elif own.potential_fertility:
            potential = self.fertility(f"{key}.potential_fertility", own.potential_fertility, name)
        if own.acceptors:
            acceptors = self.acceptors(f"{key}.acceptors", own)
            return model.Component(acceptors, self.continuation(key, own), {}, None, potential)
        users = self.each_year(
            f"{key}.{'users' if own.users else 'visits'}", own.users or own.visits or {}
        )
        if own.visits:
            users = {y: model.users_from_visits(n, own.months_per_visit) for y, n in users.items()}
        if own.ages_like is not None and own.ages_like not in traced:
            raise self.scene.fault(f"{key}.ages_like", "name a method here that has acceptors.")
        ages = own.ages_like or self.shares(f"{key}.ages", own.ages or [])
        return model.Component(users=users, ages=ages, potential_fertility=potential)


def _require_five_year_groups(scene: Scene, groups: list[str]) -> None:
    found = [re.fullmatch("([0-9]{2})-([0-9]{2})", group) for group in groups]
    ends = [int(end) for group in found if group for end in group.groups()]
    if not all(found) or ends != [ends[0] + 5 * n + d for n in range(len(groups)) for d in (0, 4)]:
        raise scene.fault("age_groups", 'give five-year groups in order, as in ["20-24", "25-29"].')


def evaluation_of(scene: Scene, given: ComponentFile) -> model.Evaluation:
    _require_five_year_groups(scene, given.age_groups)
    read = _Reader(scene, given)
    if taken := {"all", "abortion"} & set(given.methods):
        raise scene.fault(f"methods.{taken.pop()}", "this name is kept for totals and abortions.")
    traced = [name for name, own in given.methods.items() if own.acceptors]
    methods = {name: read.component(name, own, traced) for name, own in given.methods.items()}
    marital = given.marital_fertility
    if not marital and all(method.potential_fertility is None for method in methods.values()):
        raise scene.fault("marital_fertility", "give it, or a method's potential_fertility.")
    per_abortion = given.births_per_abortion
    if per_abortion is not None and not given.abortions:
        scene.ignores("births_per_abortion")
    elif per_abortion is not None:
        scene.note("births_per_abortion", per_abortion, "births")
    elif given.abortions:
        per_abortion = scene.model_default("births_per_abortion")
    return model.Evaluation(
        read.years,
        given.age_groups,
        methods,
        given.months_into_year,
        given.last_acceptors_are_partial,
        read.fertility("marital_fertility", marital) if marital else None,
        read.each_year("abortions", given.abortions) if given.abortions else {},
        per_abortion or 0.0,
    )


def run(scene: Scene, given: ComponentFile) -> tuple[Plan, dict[str, Any]]:
    return model.evaluate(evaluation_of(scene, given)), {}
