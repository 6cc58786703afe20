"""The assets of a run, from the edition and the inputs to the warehouse."""

from collections.abc import Iterator

import dagster as dg

from pipelines import steps
from pipelines.editions import checks
from pipelines.messages import progress
from pipelines.orchestration.resources import WorkspaceResource
from pipelines.warehouse.assemble import failed_checks
from pipelines.warehouse.schema import definitions
from pipelines.workspace.fingerprint import Record

BLOCKED = "A check failed, so the last warehouse stays."
_FIRST = {"dagster/priority": "1"}
"""Before the estimates: a fault then shows early, and the whole inputs leave memory."""
EDITION_CHECKS = {
    "values_are_in_range": checks.out_of_range,
    "keys_are_unique_and_sourced": checks.faulty_keys,
    "countries_are_covered": checks.poor_coverage,
}
_CHECKED: dict[str, dict[str, list[str]]] = {}
"""An edition never changes, so it is checked once in a process, and once in a workspace."""


def verdict(
    name: str, faults: list[str], severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.ERROR
) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name, passed=not faults, description=" ".join(faults), severity=severity
    )


@dg.asset(group_name="run", kinds={"polars"})
def edition(place: WorkspaceResource) -> dg.MaterializeResult:
    """The defaults that the settings name. The starter is derived from raw_data when needed."""
    return dg.MaterializeResult(metadata={"name": steps.current_edition(place.workspace).name})


@dg.multi_asset_check(
    specs=[dg.AssetCheckSpec(name, asset=edition, blocking=True) for name in EDITION_CHECKS]
)
def edition_checks(place: WorkspaceResource) -> Iterator[dg.AssetCheckResult]:
    current = steps.current_edition(place.workspace)
    record, checksums = Record(place.workspace, "edition_checks"), current.about["files"]
    if (found := record.summary_if_current(checksums)) is None:
        found = _CHECKED.get(key := checksums["defaults.parquet"]) or {
            name: check(current.defaults) for name, check in EDITION_CHECKS.items()
        }
        record.save(checksums, [current.file("defaults")], _CHECKED.setdefault(key, found))
    for name, faults in found.items():
        yield verdict(name, faults)


class PullConfig(dg.Config):
    servers: list[str] | None = None


@dg.asset(group_name="reports", kinds={"python"})
def pulled(place: WorkspaceResource, config: PullConfig) -> None:
    """The newest figures of the DHIS2 servers that a schedule names."""
    for name in config.servers or ():
        from pipelines.pulling.steps import pull

        for text in pull(place.workspace, name).warnings:
            progress.warn(text)


@dg.asset(group_name="run", kinds={"polars"}, deps=[edition, pulled])
def inputs(place: WorkspaceResource) -> dg.MaterializeResult:
    """Services, overrides and the other inputs. Any fault in them stops the run here."""
    progress.note("Reading the inputs")
    return dg.MaterializeResult(
        metadata={"service_rows": steps.stage_inputs(place.workspace).case.services.height}
    )


@dg.asset(group_name="run", kinds={"numpy"}, deps=[inputs], op_tags=_FIRST)
def scenarios(place: WorkspaceResource) -> dg.MaterializeResult:
    """The plans and projections in inputs/scenarios, worked out."""
    return dg.MaterializeResult(metadata={"scenarios": steps.stage_scenarios(place.workspace)})


@dg.asset(group_name="run", kinds={"numpy"}, deps=[scenarios], op_tags=_FIRST)
def areas(place: WorkspaceResource) -> dg.MaterializeResult:
    """Results rolled up each country's areas."""
    return dg.MaterializeResult(metadata={"countries": steps.stage_areas(place.workspace)})


@dg.asset(group_name="run", kinds={"polars"}, deps=[areas], op_tags=_FIRST)
def input_warnings(place: WorkspaceResource) -> dg.MaterializeResult:
    """What looks wrong in the inputs, and which of them change no result."""
    return dg.MaterializeResult(metadata={"warnings": steps.stage_warnings(place.workspace)})


@dg.op(ins={"staged": dg.In(dg.Nothing)}, out=dg.DynamicOut(int))
def plan_batches(place: WorkspaceResource) -> Iterator[dg.DynamicOutput[int]]:
    stage = steps.stage_of(place.workspace)
    stage.begin("estimates")
    for batch in stage.batches():
        yield dg.DynamicOutput(batch, mapping_key=str(batch))


@dg.op
def estimate_batch(place: WorkspaceResource, batch: int) -> int:
    count = len(steps.stage_of(place.workspace).batches())
    progress.note("Estimating impacts" + (f", batch {batch + 1} of {count}" if count > 1 else ""))
    return steps.estimate_batch(place.workspace, batch)


@dg.op
def count_programmes(batches: list[int]) -> dg.Output[None]:
    return dg.Output(None, metadata={"programmes": sum(batches)})


@dg.graph_asset(
    group_name="run", kinds={"numpy"}, ins={"staged": dg.AssetIn("inputs", dagster_type=dg.Nothing)}
)
def estimates(staged: None) -> None:
    """The engine's results, a batch of programmes at a time."""
    return count_programmes(plan_batches(staged).map(estimate_batch).collect())


@dg.asset(group_name="run", kinds={"polars"}, deps=[estimates])
def assumptions(place: WorkspaceResource) -> dg.MaterializeResult:
    """Every value used, with its source."""
    return dg.MaterializeResult(metadata={"rows": steps.gather_assumptions(place.workspace)})


@dg.asset(group_name="run", kinds={"duckdb"}, deps=[assumptions, scenarios, input_warnings])
def draft_warehouse(place: WorkspaceResource) -> None:
    """All tables in one new DuckDB file, beside the published one."""
    progress.note("Building the warehouse")
    steps.assemble_warehouse(place.workspace)


@dg.multi_asset_check(
    specs=[
        dg.AssetCheckSpec(name, asset=draft_warehouse, blocking=True, description=check.description)
        for name, check in definitions("checks").items()
    ]
)
def warehouse_checks(place: WorkspaceResource) -> Iterator[dg.AssetCheckResult]:
    failed = failed_checks(steps.stage_of(place.workspace).draft_warehouse)
    for name in definitions("checks"):
        yield verdict(name, [failed[name]] if name in failed else [])


@dg.asset(group_name="run", kinds={"duckdb"}, deps=[draft_warehouse])
def warehouse(place: WorkspaceResource) -> dg.MaterializeResult:
    """warehouse.duckdb, swapped in whole."""
    path = steps.publish_warehouse(place.workspace)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(path)})


TO_WAREHOUSE = [
    edition,
    edition_checks,
    inputs,
    scenarios,
    areas,
    input_warnings,
    estimates,
    assumptions,
    draft_warehouse,
    warehouse_checks,
    warehouse,
]
