"""The steps of a run, as plain functions. `pipelines.orchestration` wraps each in a Dagster asset."""

import json
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from engine import programmes
from engine.case import PROGRAMME, Case
from pipelines.case.inputs import Inputs, read_workspace, with_scenarios
from pipelines.comparing.starter_change import about_starter
from pipelines.editions.edition import Edition, keep_edition
from pipelines.messages import progress
from pipelines.messages.problems import Failure, Findings
from pipelines.quality.areas import area_tables
from pipelines.quality.inputs import about_inputs
from pipelines.warehouse import assemble, contents, summary
from pipelines.warehouse.connection import connect
from pipelines.warehouse.stage import Stage
from pipelines.workspace import Workspace, files_in, storage
from pipelines.workspace.fingerprint import Record, digest, input_checksums
from pipelines.workspace.settings import BATCH, Settings, read_settings

_IN_HAND: dict[str, Inputs] = {}
"""The inputs that were last staged, kept until the steps that need them whole have run."""


@dataclass
class _Ahead:
    """What a run in one process has begun before its step asks for it."""

    inputs: Future[Inputs] | None = None
    assembly: assemble.Assembly | None = None


_AHEAD: dict[Path, _Ahead] = {}


@contextmanager
def working_ahead(workspace: Workspace) -> Iterator[None]:
    """Read the inputs while Dagster loads, and fill the warehouse while the engine works."""
    with ThreadPoolExecutor(1) as thread:
        progress.note("Opening the defaults")
        current_edition(workspace)
        ahead = _AHEAD[workspace.root] = _Ahead(thread.submit(_stage_inputs, workspace))
        try:
            yield
        finally:
            del _AHEAD[workspace.root]
            if ahead.assembly:
                ahead.assembly.close()


def _add_ahead(workspace: Workspace, *steps: str) -> None:
    if ahead := _AHEAD.get(workspace.root):
        ahead.assembly = ahead.assembly or _assembly(workspace)
        ahead.assembly.add(stage_of(workspace).tables(*steps))


def _assembly(workspace: Workspace) -> assemble.Assembly:
    start, segments = (
        start_of_warehouse(workspace, current_edition(workspace)),
        json.loads(_run_info(workspace)["settings"])["segments"],
    )
    return assemble.Assembly(stage_of(workspace).draft_warehouse, start, segments)


def stage_of(workspace: Workspace) -> Stage:
    return Stage(workspace.work / "stage")


def current_edition(workspace: Workspace) -> Edition:
    """Faults in the other settings are left for the inputs' step, which lists them with the rest."""
    return keep_edition(workspace, read_settings(workspace, Findings()).defaults)


def batches(case: Case, size: int = BATCH) -> pl.DataFrame:
    """Each programme's batch. An organisation's programmes stay together."""
    return programmes.batches(case, size)


def stage_inputs(workspace: Workspace) -> Inputs:
    """Read and check the inputs, and stage them for the engine and for the warehouse."""
    ahead = _AHEAD.get(workspace.root, _Ahead())
    begun, ahead.inputs = ahead.inputs, None
    inputs = begun.result() if begun else _stage_inputs(workspace)
    _add_ahead(workspace, "inputs")
    return inputs


def _stage_inputs(workspace: Workspace) -> Inputs:
    stage, checksums = stage_of(workspace), input_checksums(workspace)
    inputs = read_workspace(workspace, keep_edition)
    case = inputs.case
    storage.remove(stage.folder)
    stage.write_case(
        replace(case, services=case.bare_services()),
        batches(case, inputs.settings.batch_size),
    )
    stage.write_all("inputs", contents.of_inputs(inputs, checksums))
    _IN_HAND.clear()
    _IN_HAND[_key(workspace)] = inputs
    return inputs


def _run_info(workspace: Workspace) -> dict[str, Any]:
    return stage_of(workspace).scan("inputs", "run_info").collect().row(0, named=True)


def _key(workspace: Workspace) -> str:
    return digest(workspace.root, _run_info(workspace))


def _staged_inputs(workspace: Workspace) -> Inputs:
    """With their scenarios. Only a step that runs in another process reads the files again."""
    if (inputs := _IN_HAND.pop(_key(workspace), None)) is None:
        inputs = read_workspace(workspace, keep_edition)
        if input_checksums(workspace) != json.loads(_run_info(workspace)["input_checksums"]):
            raise Failure("The inputs changed during the run. The last warehouse stays; run again.")
    return inputs if inputs.scenarios else with_scenarios(inputs)


def stage_scenarios(workspace: Workspace) -> int:
    """Work out the scenarios. Returns their number."""
    inputs = _IN_HAND[_key(workspace)] = _staged_inputs(workspace)
    stage_of(workspace).write_all("scenarios", inputs.scenario_tables())
    return len(inputs.scenarios)


def stage_areas(workspace: Workspace) -> int:
    """Roll the results up the areas. Returns the number of countries that have any."""
    inputs = _IN_HAND[_key(workspace)] = _staged_inputs(workspace)
    stage_of(workspace).write_all("areas", area_tables(inputs))
    return len(inputs.geography.hierarchies)


def stage_warnings(workspace: Workspace) -> int:
    """Those about the inputs. They follow the scenarios, which may be all that uses an input."""
    inputs = _staged_inputs(workspace)
    warnings = pl.concat([about_inputs(inputs), about_starter(inputs, workspace.warehouse)])
    stage_of(workspace).write_all("input_warnings", {"warnings": warnings})
    return warnings.height


def estimate_batch(workspace: Workspace, batch: int) -> int:
    """Run the engine on one batch, and stage its tables. Returns its number of programmes."""
    stage, run = stage_of(workspace), _run_info(workspace)
    case, settings = stage.read_case(batch), Settings.model_validate_json(run["settings"])
    tables = contents.of_estimates(case, settings, run["price_year"])
    for name, rows in tables.items():
        stage.write("estimates", name, rows, batch)
    _add_ahead(workspace, "estimates")
    return tables["results"].n_unique(PROGRAMME)


def gather_assumptions(workspace: Workspace) -> int:
    stage, run = stage_of(workspace), _run_info(workspace)
    stage.begin("assumptions")
    if not stage.batches():
        return 0
    used = stage.scan("estimates", "values_used")
    rows = contents.assumptions(used, run["currency"], run["price_year"])
    for name, own in contents.by_area(rows).items():
        stage.write("assumptions", name, own)
    return rows.height


def assemble_warehouse(workspace: Workspace) -> None:
    stage, edition = stage_of(workspace), current_edition(workspace)
    if _run_info(workspace)["edition_checksum"] != edition.about["checksum"]:
        raise Failure("The edition changed during the run. The last warehouse stays; run again.")
    # A job that lists its assets by name may not know of these.
    later = {"scenarios": stage_scenarios, "areas": stage_areas, "input_warnings": stage_warnings}
    for step, make in later.items():
        if not (stage.folder / step).is_dir():
            make(workspace)
    tables = stage.tables("inputs", *later, "estimates", "assumptions")
    assembly = _AHEAD.get(workspace.root, _Ahead()).assembly or _assembly(workspace)
    assembly.add(tables)
    assembly.finish({})


def start_of_warehouse(workspace: Workspace, edition: Edition) -> Path:
    return assemble.of_edition(edition, workspace.work / "edition_warehouse")


def publish_warehouse(workspace: Workspace) -> Path:
    """Swap the assembled warehouse in, if it passes its checks."""
    stage = stage_of(workspace)
    if not stage.draft_warehouse.is_file():
        raise Failure("There is no assembled warehouse to publish. Materialise draft_warehouse.")
    # Dagster's blocking checks only block a run that includes them.
    if failed := assemble.failed_checks(stage.draft_warehouse):
        raise Failure(f"The new warehouse failed its checks. {' '.join(failed.values())}")
    checksums = json.loads(_run_info(workspace)["input_checksums"])
    with connect(stage.draft_warehouse) as connection:
        overview = summary.summarise(connection)
    assemble.publish(stage.draft_warehouse, workspace.warehouse)
    edition_files = files_in(current_edition(workspace).file("defaults").parent)
    Record(workspace, "warehouse").save(checksums, [workspace.warehouse, *edition_files], overview)
    return workspace.warehouse
