"""All the files in inputs/scenarios, as the warehouse's scenario tables."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from engine.case import PROGRAMME, Case
from engine.planning import pace
from engine.planning.plan import FIGURES, Notice, Plan
from pipelines.editions.edition import Edition
from pipelines.editions.prices import Prices
from pipelines.intake.methods import Methods
from pipelines.intake.reading import Reading, Roster
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import listed, nearest, quoted, suggestion
from pipelines.scenarios import component, emu, famplan, goal, projection
from pipelines.scenarios.fields import ScenarioFile
from pipelines.scenarios.scene import USED, Scene
from pipelines.tables.sheet import tidy
from pipelines.workspace import formats
from pipelines.workspace.toml_files import TomlFile
from reports.language import Language
from reports.notices import message
from reports.years import CALENDAR, Years, of_scenario

Model = Callable[[Scene, Any], tuple[Plan, dict[str, Any]]]
MODELS: dict[str, tuple[type[ScenarioFile], Model]] = {
    "goal": (goal.GoalFile, goal.run),
    "projection": (projection.ProjectionFile, projection.run),
    "famplan": (famplan.FamplanFile, famplan.run),
    "component_projection": (component.ComponentFile, component.run),
    "emu": (emu.EmuFile, emu.run),
}
Files = dict[str, tuple[TomlFile, ScenarioFile]]

_TEXT = (
    "scenario",
    "model",
    "title",
    "organisation",
    "country",
    "goal",
    "market",
    "women",
    "against",
    "file",
)
_ABOUT = pl.Schema(
    dict.fromkeys(_TEXT, pl.String())
    | dict.fromkeys(("first_year", "last_year"), pl.Int32())
    | dict.fromkeys(("yearly_gain", "share_achieving", "country_best_gain"), pl.Float64())
)
_INTERVALS = pl.Schema(
    dict.fromkeys(("timeframe", "indicator"), pl.String())
    | dict.fromkeys(("lower", "median", "upper"), pl.Float64())
)
_WARNINGS = pl.Schema(
    {"year": pl.Int32()} | dict.fromkeys(("code", "message", "details"), pl.String())
)


@dataclass
class Scenario:
    scene: Scene
    plan: Plan
    about: dict[str, Any]

    @property
    def years(self) -> tuple[int, int]:
        return min(self.plan.figures["year"]), max(self.plan.figures["year"])

    @property
    def notices(self) -> list[Notice]:
        return [*self.plan.notices, *pace.doubts(self.plan), *self.scene.notices]


def read_files(reading: Reading, served: Roster) -> Files:
    files: Files = {}
    for name, file in reading.scenarios().items():
        with reading.findings.collecting():
            files[name] = file, parsed(file, served)
    return files


def parsed(file: TomlFile, served: Roster) -> ScenarioFile:
    formats.require_readable(file.label, file.content.get("format_version"), formats.SCENARIO)
    name = file.content["model"] = str(file.content.get("model", "")).lower()
    if name not in MODELS:
        advice = suggestion(name, list(MODELS), f"Write one of {listed(MODELS, 'or')}.")
        raise BadInput.at(file.where("model"), f"{quoted(name)} is not a model. {advice}")
    given = file.parse(MODELS[name][0])
    if given.organisation is None:
        return given
    known = served.match(given.organisation)
    close = nearest(given.organisation, set(served.programmes["organisation"]), cutoff=0.9)
    if close and not known:
        raise BadInput.at(
            file.where("organisation"),
            f"{quoted(given.organisation)} has no services. Did you mean {listed(close, 'or')}? "
            "For a new organisation, choose a name less like it.",
        )
    return given.model_copy(update={"organisation": known or tidy(given.organisation)})


def programmes_in(files: Files) -> pl.DataFrame:
    rows = [(given.organisation, given.country) for _, given in files.values()]
    return pl.DataFrame(rows, dict.fromkeys(PROGRAMME, pl.String), orient="row")


def run_all(
    files: Files, case: Case, edition: Edition, prices: Prices, methods: Methods, findings: Findings
) -> dict[str, Scenario]:
    scenarios = {}
    for name, (file, given) in files.items():
        with findings.collecting():
            scene = Scene(file, given, case, edition, prices, methods)
            scenarios[name] = Scenario(scene, *MODELS[given.model][1](scene, given))
    for name, scenario in scenarios.items():
        other = scenario.about.get("against")
        if other is None or (other in files and other not in scenarios):
            continue
        alike = [n for n, s in scenarios.items() if n != name and _ground(s) == _ground(scenario)]
        if other in alike:
            scenario.plan = famplan.compared(scenario.plan, scenarios[other].plan)
        else:
            findings.refuse(
                scenario.scene.file.where("against"),
                f"{quoted(other)} is not another famplan scenario of the same country and years. "
                + suggestion(other, alike, "Give its file's name, without .toml."),
            )
    return scenarios


def _ground(scenario: Scenario) -> tuple:
    return scenario.scene.given.model, scenario.scene.given.country, scenario.years


def tables(
    scenarios: Mapping[str, Scenario], edition: Edition, years: Years = CALENDAR
) -> dict[str, pl.DataFrame]:
    def stacked(schema: pl.Schema, rows_of: Callable[[Scenario], Any]) -> pl.DataFrame:
        parts = [
            pl.DataFrame(rows_of(scenario), schema, orient="row").with_columns(
                scenario=pl.lit(name)
            )
            for name, scenario in scenarios.items()
        ]
        empty = schema.to_frame().with_columns(scenario=pl.lit(None, pl.String))
        return pl.concat([empty, *parts]).fill_nan(None)

    gains = pace.gains_between_surveys(edition.surveys.collect())
    about = [
        scenario.scene.given.model_dump(include={"model", "title", "organisation", "country"})
        | {"scenario": name, "file": scenario.scene.file.label}
        | dict(zip(("first_year", "last_year"), scenario.years, strict=True))
        | scenario.about
        | pace.record(scenario.plan.yearly_gain, scenario.scene.given.country, gains)
        for name, scenario in scenarios.items()
    ]
    return {
        "scenarios": pl.DataFrame(about, _ABOUT).fill_nan(None),
        "scenario_results": stacked(FIGURES, lambda scenario: scenario.plan.figures.rows()),
        "scenario_intervals": stacked(
            _INTERVALS, lambda s: [] if s.plan.intervals is None else s.plan.intervals.rows()
        ),
        "scenario_assumptions": stacked(USED, lambda scenario: scenario.scene.used),
        "scenario_warnings": stacked(_WARNINGS, lambda scenario: _warnings(scenario, years)),
    }


def _warnings(scenario: Scenario, years: Years) -> list[tuple]:
    english = Language("en", of_scenario(scenario.scene.given.model, years))
    return [
        (
            n.year,
            n.code,
            message(english, n.code, n.year, None, n.details),
            json.dumps(n.details),
        )
        for n in scenario.notices
    ]
