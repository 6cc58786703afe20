"""Prevalence by method for a scenario: from its file or the edition's surveys, and its goal."""

from collections.abc import Mapping
from typing import Annotated, Any

import polars as pl
from pydantic import ConfigDict

from engine.planning.plan import Notice
from engine.planning.reality_check import with_mix
from pipelines.editions.surveys import SURVEYED, with_methods
from pipelines.scenarios.fields import (
    ByYear,
    Country,
    Dated,
    Mix,
    Percent,
    ScenarioFile,
    Share,
    Year,
    number,
)
from pipelines.scenarios.scene import Scene
from pipelines.workspace.toml_files import Strict

Surveys = dict[int, dict[str, float]]


class Target(Strict):
    """Prevalence in the last year: of each method, or in `total`, shared out by `mix`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Percent]

    total: Percent | None = None
    mix: Mix | None = None


class UseFile(ScenarioFile):
    """The keys of both models that start from a country's prevalence."""

    country: Country
    last_year: Year
    prevalence: Dated[dict[str, Percent]] | None = None
    goal: Target | None = None

    married_share: ByYear[Annotated[float, number(0.01, 1)]] | None = None
    pregnancy_rate: ByYear[Share] | None = None
    abortion_share: ByYear[Share] | None = None
    miscarriage_share: ByYear[Annotated[float, number(0, 0.9)]] | None = None
    mmr: ByYear[Annotated[float, number(0, 15_000)]] | None = None
    infant_mortality: ByYear[Annotated[float, number(0, 1000)]] | None = None
    under5_mortality: ByYear[Annotated[float, number(0, 1000)]] | None = None


def published(scene: Scene, base: str, until: int) -> list[dict[str, Any]]:
    """The edition's surveys of the country that give use by method, oldest first."""
    rows = with_methods(scene.edition.surveys).filter(
        pl.col("year") <= until, country=scene.given.country, women=base
    )
    return rows.sort("year").to_dicts()


def from_edition(scene: Scene, rows: list[dict[str, Any]]) -> Surveys:
    if not rows:
        raise scene.fault(
            "prevalence",
            f"the edition has no survey of {scene.given.country} by method. Give the per cent "
            "using each under [prevalence], or make a full edition with `averted refresh`.",
        )
    surveys: Surveys = {}
    for row in rows:
        own = {method: 100 * row[name] for name, method in SURVEYED.items() if row[name]}
        surveys[row["year"]] = own
        for method, value in own.items():
            scene.note(
                "prevalence", value, "per cent", row["source"], method=method, year=row["year"]
            )
    others = 100 * row["modern"] - sum(own.values()) + own.get("traditional", 0)
    if others > 0.25:
        scene.notices.append(Notice("other_methods_left_out", row["year"], {"points": others}))
    return surveys


def from_file(scene: Scene, given: Surveys, own: Mapping[str, object]) -> Surveys:
    surveys = {
        year: scene.by_method(f"prevalence.{year}", shares, own) for year, shares in given.items()
    }
    for year, shares in surveys.items():
        _require_possible(scene, f"prevalence.{year}", shares)
        for method, value in shares.items():
            scene.note("prevalence", value, "per cent", method=method, year=year)
    if max(sum(shares.values()) for shares in surveys.values()) <= 1:
        scene.notices.append(Notice("prevalence_under_one"))
    return surveys


def _require_possible(scene: Scene, key: str, shares: Mapping[str, float]) -> None:
    if not shares:
        raise scene.fault(key, "it names no method. Give the per cent of women using each.")
    if (total := sum(shares.values())) > 100 + 1e-9:
        raise scene.fault(key, f"the methods sum to {total:g}%. They cannot pass 100.")


def goal_by_method(
    scene: Scene, goal: Target, today: Mapping[str, float], year: int, own: Mapping[str, object]
) -> dict[str, float]:
    ends = scene.by_method("goal", goal.model_extra or {}, own)
    if goal.total is None and goal.mix is not None:
        raise scene.fault("goal.mix", "a mix needs total, the per cent of women using any method.")
    if goal.total is not None:
        if ends:
            raise scene.fault("goal.total", "give a total or each method's prevalence, not both.")
        mix = scene.by_method("goal.mix", goal.mix, own) if goal.mix else today
        if not sum(mix.values()):
            raise scene.fault(
                "goal.mix", "no method is in use, so there is no mix to hold. Give one."
            )
        ends = dict.fromkeys(today, 0.0) | with_mix(goal.total, mix)
    _require_possible(scene, "goal", ends)
    for method, value in ends.items():
        scene.note("goal", value, "per cent", method=method, year=year)
    return ends
