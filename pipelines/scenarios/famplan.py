"""model = "famplan": fertility and its outcomes under changing contraceptive use."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import Field

from engine.arrays import Array
from engine.parameters import END_AGE, FIRST_AGE
from engine.planning import famplan, pace, reality_check
from engine.planning.plan import Notice, Plan, table
from engine.pregnancies import FERTILITY_DISCOUNTS
from pipelines.scenarios import use
from pipelines.scenarios.fields import (
    Amount,
    ByYear,
    Count,
    Percent,
    Share,
    Year,
    number,
)
from pipelines.scenarios.scene import Scene
from pipelines.workspace.settings import Name

_GROUPS = range(0, END_AGE, 5)


class FamplanFile(use.UseFile):
    first_year: Year
    against: Name | None = None
    unmet_need: ByYear[Percent] | None = None
    failure_rates: dict[str, Share] = Field(default_factory=dict)

    total_fertility: Annotated[float, number(0.3, 12)] | None = None
    fertility_pattern: Annotated[list[Amount], Field(min_length=7, max_length=7)] | None = None
    women: Count | None = None
    postpartum_insusceptibility: ByYear[Annotated[float, number(0, 36)]] | None = None
    childless_share: ByYear[Annotated[float, number(0, 0.6)]] | None = None
    stillbirth_rate: ByYear[Annotated[float, number(0, 200)]] | None = None


def _surveyed(scene: Scene, base_year: int) -> use.Surveys:
    """The newest survey's total, in the mix of the newest that gives use by method."""
    ((year, shares),) = use.from_edition(
        scene, use.published(scene, "married", base_year)[-1:]
    ).items()
    newer = scene.edition.surveys.filter(
        pl.col("year").is_between(year + 1, base_year), country=scene.given.country, women="married"
    )
    for row in (
        newer.drop_nulls(["modern", "traditional"]).sort("year").tail(1).collect().to_dicts()
    ):
        year, modern = row["year"], {m: share for m, share in shares.items() if m != "traditional"}
        shares = reality_check.with_mix(100 * row["modern"], modern)
        shares["traditional"] = 100 * row["traditional"]
        scene.note("prevalence", sum(shares.values()), "per cent", row["source"], year=year)
    if year < base_year:
        scene.notices.append(Notice("survey_held", year))
    return {year: shares}


def _prevalence(scene: Scene, given: FamplanFile, years: range) -> dict[str, Array]:
    """Fractions of married women: straight lines between the years given, and level outside."""
    own = given.failure_rates
    if given.prevalence:
        known = use.from_file(scene, given.prevalence, own)
    else:
        known = _surveyed(scene, years[0])
    methods = dict.fromkeys(name for shares in known.values() for name in shares)
    paths = {
        name: np.interp(years, list(known), [shares.get(name, 0.0) for shares in known.values()])
        for name in methods
    }
    if given.goal is not None:
        if max(known) > years[0]:
            raise scene.fault("goal", "give later years under [prevalence] or a goal, not both.")
        today = {name: path[0] for name, path in paths.items()}
        ends = use.goal_by_method(scene, given.goal, today, years[-1], own)
        paths |= reality_check.towards(today, ends, years)
    if (np.sum(list(paths.values()), axis=0) > 100 / 1.08).any():
        raise scene.fault(
            "goal" if given.goal else "prevalence",
            "the model holds only while fewer than 92.5% of married women use a method.",
        )
    return {name: path / 100 for name, path in paths.items()}


def _failure_rates(scene: Scene, given: FamplanFile, methods: list[str]) -> dict[str, float]:
    rates = scene.by_method("failure_rates", given.failure_rates, given.failure_rates)
    for name, rate in rates.items():
        if name not in methods:
            raise scene.fault(f"failure_rates.{name}", "this method is not in use. Check its name.")
        scene.note("failure_rate", rate, "share", method=name)
    for name in methods:
        if name not in rates:
            rates[name] = scene.model_default("failure_rate", name)
        if rates[name] is None:
            raise scene.fault("failure_rates", f"FamPlan has no failure rate for {name}. Give one.")
    return rates


def _unmet_need(scene: Scene, given: FamplanFile, years: range, using: Array) -> Array:
    """The newest survey's, moving with use as it does across the edition's surveys."""
    if given.unmet_need:
        need = scene.series("unmet_need", years, "per cent") / 100
        if (need + using > 1 + 1e-9).any():
            raise scene.fault("unmet_need", "with those who use a method, it passes 100%.")
        return need
    surveys = (
        scene.edition.surveys.filter(women="married")
        .with_columns(use=pl.col("modern") + pl.col("traditional"))
        .drop_nulls(["use", "unmet_need"])
        .collect()
    )
    own = surveys.filter(pl.col("year") <= years[0], country=given.country).sort("year")
    if own.is_empty() or surveys.height < pace.FEWEST_INTERVALS:
        raise scene.fault(
            "unmet_need",
            "the edition has no surveys to take it from. Give it in per cent of married women, as "
            f"in unmet_need = {{ {years[0]} = 20, {years[-1]} = 15 }}.",
        )
    curve = famplan.unmet_need_curve(surveys["use"].to_numpy(), surveys["unmet_need"].to_numpy())
    latest = own.row(-1, named=True)
    source = f"{latest['source']}; moved along a curve fitted to {surveys.height:,} surveys"
    scene.note("unmet_need", 100 * latest["unmet_need"], "per cent", source, year=latest["year"])
    return np.clip(latest["unmet_need"] + curve(using) - curve(latest["use"]), 0, 1 - using)


def _population(scene: Scene, given: FamplanFile, year: int) -> Array:
    groups = scene.by_age("female_population", year)
    if set(groups) != set(_GROUPS):
        raise scene.fault("country", "the edition has no population by age for it.")
    by_age = np.array([groups[age][0] for age in _GROUPS])
    if given.women:
        scene.note("women", given.women, "persons", year=year)
    women = given.women or scene.of_country("women", range(year, year + 1))[0]
    return by_age * women / by_age[FIRST_AGE // 5 :].sum()


def _births(scene: Scene, given: FamplanFile, base_year: range) -> float:
    births, women = scene.of_country("births", base_year)[0], scene.assumptions(base_year)
    return births * (given.women / women("women")[women.context_of[0], 0] if given.women else 1)


def _survival(scene: Scene, years: range, infant: Array, under5: Array) -> Array:
    """Over [year, age group]. Infants' deaths are taken at birth, and the rest over five steps."""
    assume = scene.assumptions(years)
    girls = [scene.by_age("female_survival", year) for year in years]
    young = np.array([[groups.get(age, (np.nan,))[0] for age in (5, 10)] for groups in girls])
    earliest = np.minimum(1, (1000 - under5) / np.maximum(1, 1000 - infant)) ** (1 / 5)
    return np.column_stack([earliest, young, assume("female_survival")[assume.context_of[0]]])


def _pattern(scene: Scene, given: FamplanFile) -> Array:
    if given.fertility_pattern is not None and not any(given.fertility_pattern):
        raise scene.fault("fertility_pattern", "every age group is zero.")
    pattern = np.array(given.fertility_pattern or FERTILITY_DISCOUNTS)
    stand_in = None if given.fertility_pattern else "Stand-in: Impact 2 (MSI 2018), Table 3"
    for value in pattern:
        scene.note("fertility_pattern", value, "ratio", stand_in)
    return pattern


def run(scene: Scene, given: FamplanFile) -> tuple[Plan, dict[str, Any]]:
    years = scene.span(given.first_year, given.last_year)
    prevalence = _prevalence(scene, given, years)
    infant, under5 = (scene.series(key, years) for key in ("infant_mortality", "under5_mortality"))
    stillbirth_rate = scene.series("stillbirth_rate", years)
    if given.total_fertility:
        scene.note("total_fertility", given.total_fertility, "births per woman", year=years[0])
    determinants = famplan.Determinants(
        years=years,
        total_fertility=given.total_fertility or scene.of_country("total_fertility", years[:1])[0],
        girls_and_women=_population(scene, given, years[0]),
        survival=_survival(scene, years, infant, under5),
        fertility_pattern=_pattern(scene, given),
        prevalence=prevalence,
        failure_rates=_failure_rates(scene, given, list(prevalence)),
        unmet_need=_unmet_need(scene, given, years, np.sum(list(prevalence.values()), axis=0)),
        married_share=scene.series("married_share", years),
        postpartum_insusceptibility=scene.series("postpartum_insusceptibility", years, "months"),
        childless_share=scene.series("childless_share", years, "share"),
        abortion_share=scene.series("abortion_share", years),
        pregnancy_rate=scene.series("pregnancy_rate", years),
        miscarriage_share=scene.series("miscarriage_share", years, "share"),
        stillbirths_per_1000_births=1000 * stillbirth_rate / (1000 - stillbirth_rate),
        mmr=scene.series("mmr", years),
        infant_mortality=infant,
        under5_mortality=under5,
        births=None if given.total_fertility else _births(scene, given, years[:1]),
    )
    plan = famplan.project(determinants)
    if given.against is None:
        held = replace(
            determinants,
            prevalence={name: np.full(len(years), path[0]) for name, path in prevalence.items()},
            unmet_need=np.full(len(years), determinants.unmet_need[0]),
        )
        plan = compared(plan, famplan.project(held))
    return plan, {"women": "married", "against": given.against}


def compared(plan: Plan, against: Plan) -> Plan:
    years = plan.figures["year"]
    rows = famplan.averted(plan, against, range(min(years), max(years) + 1))
    return replace(plan, figures=pl.concat([plan.figures, table(rows)]))
