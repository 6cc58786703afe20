"""The steps of a run, as plain functions. `pipelines.orchestration` wraps each in a Dagster asset."""

import json
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from engine import model, programmes
from engine.case import SERVICES, Case, conform
from engine.parameters import MONEY
from engine.programmes import reporting_periods
from engine.whole_country import history_from_baselines
from pipelines import __version__, countries, formats, storage
from pipelines.editions.edition import Edition, keep_edition
from pipelines.fingerprint import Record, input_checksums
from pipelines.intake.inputs import Inputs, read_inputs
from pipelines.intake.reading import ORIGIN
from pipelines.intake.surveyed_baselines import FILLED
from pipelines.problems import BadInput, Failure, Findings
from pipelines.quality.inputs import about_inputs
from pipelines.quality.results import about_results
from pipelines.quality.starter_change import about_starter
from pipelines.scenarios import collection
from pipelines.settings import BATCH, Settings, read_settings
from pipelines.stage import Stage
from pipelines.warehouse import assemble, summary
from pipelines.workspace import Workspace, files_in


def stage_of(workspace: Workspace) -> Stage:
    return Stage(workspace.work / "stage")


def current_edition(workspace: Workspace) -> Edition:
    try:
        return keep_edition(workspace, read_settings(workspace, Findings()).defaults)
    except BadInput:
        # Reading everything refuses it again, together with the workspace's other problems.
        read_inputs(workspace)
        raise


def batches(case: Case, size: int = BATCH) -> pl.DataFrame:
    """Each programme's batch. An organisation's programmes stay together."""
    return programmes.batches(case, size)


def stage_inputs(workspace: Workspace) -> Inputs:
    """Read and check the inputs, and stage them for the engine and for the warehouse."""
    stage, checksums = stage_of(workspace), input_checksums(workspace)
    inputs = read_inputs(workspace, current_edition(workspace))
    case = inputs.case
    storage.remove(stage.folder)
    stage.write_case(
        replace(case, services=conform(case.services, SERVICES)),
        batches(case, inputs.settings.batch_size),
    )
    stage.begin("inputs")
    made_up = history_from_baselines(case).with_columns(from_baseline=True)
    tables = {
        "services": pl.concat(
            [case.services.with_columns(from_baseline=False), made_up], how="diagonal"
        ),
        "programmes": reporting_periods(case),
        "client_profiles": case.profiles,
        "baselines": conform(case.baselines, pl.Schema(dict(FILLED) | ORIGIN)),
        "surveys": case.surveys,
        "overrides": inputs.overrides,
        "ranges": case.ranges,
        "methods": pl.DataFrame([asdict(m) for m in case.methods.values()]).with_columns(
            method="name",
            modelled_on=pl.col("name").replace_strict(
                inputs.like, default=None, return_dtype=pl.String
            ),
        ),
        "countries": countries.areas(),
        "warnings": pl.concat([about_inputs(inputs), about_starter(inputs, workspace.warehouse)]),
        "run_info": _run_info(inputs, checksums),
    } | collection.tables(inputs.scenarios, inputs.edition, inputs.settings.years)
    for name, rows in tables.items():
        stage.write("inputs", name, rows)
    return inputs


def _run_info(inputs: Inputs, checksums: dict[str, str]) -> pl.DataFrame:
    row = {
        "product_version": __version__,
        "schema_version": formats.WAREHOUSE,
        "edition": inputs.edition.name,
        "edition_checksum": inputs.edition.about["checksum"],
        "run_at": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        "currency": inputs.prices.currency,
        "price_year": inputs.prices.year,
        "settings": inputs.settings.model_dump_json(),
        "input_checksums": json.dumps(checksums),
    }
    return pl.DataFrame([row])


def estimate_batch(workspace: Workspace, batch: int) -> int:
    """Run the engine on one batch, and stage its tables. Returns its number of programmes."""
    stage = stage_of(workspace)
    run = stage.scan("inputs", "run_info").collect().row(0, named=True)
    settings = Settings.model_validate_json(run["settings"])
    laid_out = model.lay_out(stage.read_case(batch))
    tables = model.result_tables(laid_out)
    tables["warnings"] = about_results(laid_out, tables, settings, run["price_year"])
    tables["values_used"] = model.assumptions_used(laid_out)
    for name, rows in tables.items():
        stage.write("estimates", name, rows, batch)
    return laid_out.table.height


def gather_assumptions(workspace: Workspace) -> int:
    """Merge the batches' audit trails, in which a country's values may repeat."""
    stage = stage_of(workspace)
    stage.begin("assumptions")
    if not stage.batches():
        return 0
    run = stage.scan("inputs", "run_info").collect().row(0, named=True)
    key = ["country", "organisation", "parameter", "method", "age_group"]
    rows = stage.scan("estimates", "values_used").unique([*key, "year"]).collect()
    rows = rows.sort(*key, "year").with_columns(
        pl.col("unit").replace(MONEY, f"{run['currency']}, {run['price_year']} prices")
    )
    stage.write("assumptions", "assumptions", rows)
    return rows.height


def assemble_warehouse(workspace: Workspace) -> None:
    stage, edition = stage_of(workspace), current_edition(workspace)
    run = stage.scan("inputs", "run_info").collect()
    if run["edition_checksum"].item() != edition.about["checksum"]:
        raise Failure("The edition changed during the run. The last warehouse stays; run again.")
    tables = stage.tables("inputs", "estimates", "assumptions") | {
        "defaults": [edition.file("defaults")],
        "price_index": [edition.file("prices")],
    }
    sources = {name: [edition.file(f"sources/{name}")] for name in edition.sources}
    assemble.assemble(stage.draft_warehouse, tables, sources)


def publish_warehouse(workspace: Workspace) -> Path:
    """Swap the assembled warehouse in, if it passes its checks."""
    stage = stage_of(workspace)
    if not stage.draft_warehouse.is_file():
        raise Failure("There is no assembled warehouse to publish. Materialise draft_warehouse.")
    # Dagster's blocking checks only block a run that includes them.
    if failed := assemble.failed_checks(stage.draft_warehouse):
        raise Failure(f"The new warehouse failed its checks. {' '.join(failed.values())}")
    checksums = json.loads(stage.scan("inputs", "run_info").collect()["input_checksums"].item())
    overview = summary.summarise(stage.draft_warehouse)
    assemble.publish(stage.draft_warehouse, workspace.warehouse)
    edition_files = files_in(current_edition(workspace).file("defaults").parent)
    Record(workspace, "warehouse").save(checksums, [workspace.warehouse, *edition_files], overview)
    return workspace.warehouse
