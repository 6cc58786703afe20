"""Materialises assets for a command, with our messages in place of Dagster's log."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg

from pipelines.messages.problems import Failure

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class ChecksFailed(Failure):
    def __init__(self, meaning: str, faults: dict[str, str]) -> None:
        super().__init__("\n".join([meaning, *(f"{name}: {why}" for name, why in faults.items())]))
        self.faults = faults


def materialise(
    assets: Sequence[Any],
    resources: Mapping[str, object],
    blocked: str,
    config: Mapping[str, object] = {},
) -> dg.ExecuteInProcessResult:
    """Run the assets in this process. `blocked` says what it means when a check fails."""
    with dg.DagsterInstance.ephemeral() as instance:
        try:
            return dg.materialize(
                assets,
                resources={"io_manager": dg.mem_io_manager, **resources},
                run_config={**QUIET, **config},
                instance=instance,
            )
        except dg.DagsterError as error:
            if faults := failed_check_descriptions(instance):
                raise ChecksFailed(blocked, faults) from None
            cause = getattr(error, "user_exception", None)
            raise cause or error from None


def failed_check_descriptions(instance: dg.DagsterInstance) -> dict[str, str]:
    kind = dg.DagsterEventType.ASSET_CHECK_EVALUATION
    evaluations: list[Any] = [
        entry.get_dagster_event().event_specific_data
        for run in instance.get_runs(limit=1)
        for entry in instance.all_logs(run.run_id, of_type=kind)
    ]
    return {
        found.check_name: found.description
        for found in evaluations
        if not found.passed and found.severity == dg.AssetCheckSeverity.ERROR
    }
