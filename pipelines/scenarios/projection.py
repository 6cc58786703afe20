"""model = "projection": a Reality Check projection."""

import math
import re
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from engine.arrays import Array
from engine.methods import Kind
from engine.planning import reality_check
from engine.planning.plan import Notice, Plan
from engine.planning.reality_check import LAPM, ONE_OFF, RESUPPLY, TRADITIONAL, Supply
from pipelines.editions import cited
from pipelines.messages.spelling import listed
from pipelines.scenarios import use
from pipelines.scenarios.fields import (
    Amount,
    Count,
    Dated,
    Share,
    number,
)
from pipelines.scenarios.scene import Scene
from pipelines.workspace.settings import Lowered
from pipelines.workspace.toml_files import Strict

GUIDE = "Reality Check 2 (EngenderHealth 2010)"
MOST_SURVEYS = 5
_UNITS = {
    "discontinuation": "share",
    "failure_rate": "share",
    "units_per_year": "units",
    "unit_cost": "money",
    "cyp_factor": "CYP",
    "visits_per_year": "visits",
    "sites": "sites",
    "removal_sites": "sites",
    "minutes_per_visit": "minutes",
}
_NEEDED = {
    TRADITIONAL: ("discontinuation", "failure_rate"),
    RESUPPLY: tuple(_UNITS)[:6],
} | dict.fromkeys((ONE_OFF, LAPM), tuple(n for n in tuple(_UNITS)[:6] if n != "units_per_year"))


class MethodFigures(Strict):
    like: str | None = None
    kind: Annotated[Literal["resupply", "one_off", "lapm", "traditional"], Lowered] | None = None
    discontinuation: Share | None = None
    failure_rate: Share | None = None
    units_per_year: Count | None = None
    unit_cost: Amount | None = None
    cyp_factor: Annotated[float, number(0, 35)] | None = None
    visits_per_year: Annotated[float, number(0, 366)] | None = None
    needs_removal: StrictBool | None = None
    sites: Count | None = None
    removal_sites: Count | None = None
    minutes_per_visit: Count | None = None


class ProjectionFile(use.UseFile):
    base: Annotated[Literal["all", "married"], Lowered] | None = None
    surveys: Annotated[int, Field(ge=1, le=MOST_SURVEYS)] = 2

    women: Dated[Count] | None = None
    growth_rate: Annotated[float, number(-0.1, 0.15)] | None = None
    ages: str | None = None
    local_share: Annotated[float, Field(gt=0, le=1, strict=True)] | None = None

    methods: dict[str, MethodFigures] = Field(default_factory=dict)


@cache
def guide_defaults() -> dict[str, dict[str, Any]]:
    defaults = {}
    for row in cited.table("reality_check").iter_rows(named=True):
        figures = {name: float(row[name]) for name in _UNITS if row.get(name)}
        if row["kind"] != TRADITIONAL:
            figures["cyp_factor"] = float(row["cyp_per_unit"] or 1 / float(row["units_per_cyp"]))
        about = {"kind": row["kind"], "needs_removal": bool(row["needs_removal"])}
        defaults[row["method"]] = figures | about
    return defaults


def _supply(scene: Scene, name: str, own: MethodFigures) -> Supply:
    like = scene.method(f"methods.{name}.like", own.like) if own.like else name
    defaults = dict(guide_defaults().get(scene.methods.like.get(like, like), {}))
    if "unit_cost" in defaults:
        defaults["unit_cost"] *= scene.prices.exchange("USD")
    if not defaults and (method := scene.case.methods.get(like)):
        if not method.is_contraceptive:
            raise scene.fault("prevalence", f"{like} is not a contraceptive. Remove it.")
        kind = RESUPPLY if method.kind is Kind.SHORT_TERM else LAPM if method.is_lapm else ONE_OFF
        defaults = {"kind": kind, "needs_removal": method.family == "Implants"}
    given = own.model_dump(exclude_none=True, exclude={"like"})
    if "kind" not in (figures := defaults | given):
        raise scene.fault(f"methods.{name}", "a method of your own needs like or kind. Add one.")
    for key, unit in _UNITS.items():
        if key in figures:
            source = GUIDE + ", at the prices of its day" * (key == "unit_cost")
            unit = scene.prices.currency if unit == "money" else unit
            scene.note(key, figures[key], unit, None if key in given else source, method=name)
    idle = ["units_per_year"] * (figures["kind"] != RESUPPLY)
    idle += ["removal_sites"] * (not figures.get("needs_removal"))
    if figures["kind"] == TRADITIONAL:
        idle = [key for key in (*_UNITS, "needs_removal") if key not in _NEEDED[TRADITIONAL]]
    for key in (key for key in idle if key in given):
        scene.ignores(f"methods.{name}.{key}")
    if lacking := [key for key in _NEEDED[figures["kind"]] if key not in figures]:
        details = {"text": f"methods.{name}: {', '.join(lacking)}"}
        scene.notices.append(Notice("figures_missing", None, details))
    return Supply(**figures)


def _surveys(scene: Scene, given: ProjectionFile) -> tuple[use.Surveys, str | None]:
    """The surveys, and the women whom they are of, if that is known."""
    usual = "married" if scene.case.options.married_only else "all"
    base: str | None = given.base or ("married" if given.married_share else None)
    if given.prevalence:
        if len(given.prevalence) > MOST_SURVEYS:
            raise scene.fault("prevalence", f"give at most {MOST_SURVEYS} surveys: the newest.")
        if "surveys" in given.model_fields_set:
            scene.ignores("surveys")
        if base is None and not given.women:
            scene.notices.append(Notice(f"base_taken_as_{usual}"))
        surveys = use.from_file(scene, given.prevalence, given.methods)
        return surveys, base or (None if given.women else usual)
    if given.women and base is None:
        raise scene.fault("base", 'say whether women counts "all" or "married" women.')
    found = {
        name: use.published(scene, name, given.last_year - 1)
        for name in ([base] if base else dict.fromkeys((usual, "married", "all")))
    }
    best = max(found, key=lambda b: (len(found[b]) > 1, found[b][-1]["year"] if found[b] else 0))
    return use.from_edition(scene, found[best][-given.surveys :]), best


def _in_age_range(scene: Scene, ages: str, years: range) -> Array:
    found = re.fullmatch(r"\s*([0-9]{1,2})\s*[-–]\s*([0-9]{1,2})\s*", ages)
    first, end = (int(found[1]), int(found[2]) + 1) if found else (0, 0)
    if first % 5 or end % 5 or not first < end <= 50:
        raise scene.fault("ages", 'give whole five-year groups under 50, such as "15-24".')
    women = []
    for year in years:
        groups = scene.by_age("female_population", year)
        women.append(sum(groups.get(age, (math.nan,))[0] for age in range(first, end, 5)))
        source = f"{groups[first][1]}; ages {ages}" if first in groups else "None"
        scene.note("women", women[-1], "persons", source, year=year)
    return np.array(women)


def _women(scene: Scene, given: ProjectionFile, years: range, base: str | None) -> Array:
    """The guide's two population calculators, or the numbers as given."""
    if given.women and given.ages:
        raise scene.fault("ages", "it picks from the UN's population. Remove it, or women.")
    if given.base == "all" and given.married_share:
        raise scene.fault("married_share", 'it does not apply when base is "all". Remove one.')
    if given.growth_rate is not None:
        if len(given.women or {}) != 1:
            raise scene.fault(
                "women", "growth_rate needs one year's, as in women = { 2025 = 100000 }."
            )
        ((known_in, count),) = (given.women or {}).items()
        scene.note("women", count, "persons", year=known_in)
        scene.note("growth_rate", given.growth_rate, "share")
        women = reality_check.grown(count, known_in, given.growth_rate, years)
    elif given.women:
        if lacking := [year for year in years if year not in given.women]:
            raise scene.fault(
                "women",
                f"there is no figure for {listed(lacking, most=8)}. Give every year from "
                f"{years[0]} to {years[-1]}, or one year and growth_rate.",
            )
        women = scene.series("women", years)
    elif given.ages:
        women = _in_age_range(scene, given.ages, years)
    else:
        women = scene.of_country("women", years)
    if given.married_share or (base == "married" and not given.women):
        women = women * scene.series("married_share", years)
    if given.local_share:
        scene.note("local_share", given.local_share, "share")
    if np.isnan(women).any():
        raise scene.fault("women", f"the edition has no population for {given.country}. Give it.")
    return women * (given.local_share or 1)


def _abortion_share(scene: Scene, given: ProjectionFile, years: range) -> Array:
    """The guide's abortion ratio is of known pregnancies: births and abortions (Appendix J)."""
    if given.abortion_share:
        return scene.series("abortion_share", years)
    per_100_births = scene.of_country("abortion_ratio", years)
    return per_100_births / (100 + per_100_births)


def run(scene: Scene, given: ProjectionFile) -> tuple[Plan, dict[str, Any]]:
    surveys, base = _surveys(scene, given)
    years = scene.span(max(surveys), given.last_year, least=2)
    if len(surveys) < 2 and given.goal is None:
        raise scene.fault(
            "prevalence", "a past trend needs two to five surveys. Add one, or a [goal]."
        )
    prevalence, today = reality_check.past_trend(surveys, years), surveys[years[0]]
    if given.goal is not None:
        ends = use.goal_by_method(scene, given.goal, today, years[-1], given.methods)
        if following := [name for name in today if name not in ends and today[name]]:
            scene.notices.append(Notice("no_goal_for", None, {"text": ", ".join(following)}))
        prevalence |= reality_check.towards(today, ends, years)
    figures = scene.by_method("methods", given.methods, given.methods)
    if unused := [name for name in figures if name not in prevalence]:
        raise scene.fault(
            f"methods.{unused[0]}", "no survey or goal has this method. Check its name."
        )
    projection = reality_check.Projection(
        years,
        prevalence,
        _women(scene, given, years, base),
        {name: _supply(scene, name, figures.get(name, MethodFigures())) for name in prevalence},
        scene.series("pregnancy_rate", years),
        _abortion_share(scene, given, years),
        scene.series("miscarriage_share", years, "share"),
        *(scene.series(key, years) for key in ("mmr", "infant_mortality", "under5_mortality")),
    )
    if (projection.abortion_share + projection.miscarriage_share > 1).any():
        raise scene.fault("abortion_share", "with miscarriage_share, it comes to more than 1.")
    about = {"goal": "cpr" if given.goal else None, "women": base}
    return reality_check.project(projection), about
