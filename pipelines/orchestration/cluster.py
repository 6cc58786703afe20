"""The same run on Dagster's Celery executor, for workers that share the workspace's folder."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg

from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Failure
from pipelines.orchestration.home import open_history
from pipelines.orchestration.launch import QUIET, ChecksFailed, failed_check_descriptions
from pipelines.orchestration.report_assets import assets_of_run
from pipelines.orchestration.resources import WorkspaceResource
from pipelines.orchestration.run_assets import BLOCKED
from pipelines.workspace import Workspace, storage

QUEUE = "dagster"
SECONDS_TO_ANSWER = 3


def _celery_settings(broker: str) -> dict[str, Any]:
    """A step is acknowledged only when it ends, so a dead worker's step goes to another."""
    seconds = int(os.environ.get("AVERTED_STEP_SECONDS", "1800"))
    return {
        "broker_url": broker,
        "result_backend": broker,
        "task_acks_late": True,
        "task_reject_on_worker_lost": True,
        "worker_prefetch_multiplier": 1,
        "broker_transport_options": {
            "visibility_timeout": seconds,
            "unacked_restore_interval": 2,
            "unacked_restore_throttle": 1,
        },
    }


def _connection(broker: str) -> dict[str, Any]:
    return {"broker": broker, "backend": broker, "config_source": _celery_settings(broker)}


def celery_app(broker: str) -> Any:
    try:
        from dagster_celery.make_app import make_app
    except ImportError:
        raise Failure('Workers need the cluster extra: pip install "averted[cluster]"') from None
    if not broker.startswith(("redis://", "rediss://")):
        raise BadInput.at("--broker", "give a Redis address, such as redis://127.0.0.1:6379/0.")
    return make_app(_connection(broker))


def job(folder: str, build: bool, render: bool) -> dg.JobDefinition:
    """Each worker builds the job again from these arguments."""
    from dagster_celery import celery_executor

    definitions = dg.Definitions(
        assets=assets_of_run(build=build, render=render),
        jobs=[dg.define_asset_job("run_on_workers", executor_def=celery_executor)],
        resources={
            "place": WorkspaceResource(folder=folder, locked_by_caller=True),
            "io_manager": dg.FilesystemIOManager(
                base_dir=os.fspath(_handover(Workspace.open(folder)))
            ),
        },
    )
    return definitions.resolve_job_def("run_on_workers")


def _handover(workspace: Workspace) -> Path:
    return workspace.work / "handover"


def _require_workers(app: Any) -> None:
    try:
        with app.connection() as connection:
            connection.ensure_connection(max_retries=1)
        answers = app.control.ping(timeout=SECONDS_TO_ANSWER, limit=1)
    except Exception:
        raise Failure(
            "The broker does not answer. Check its address, and that Redis runs."
        ) from None
    if not answers:
        raise Failure("No worker answers. Start some with `averted worker --broker ADDRESS`.")


def materialise(workspace: Workspace, broker: str, *, build: bool, render: bool) -> None:
    _require_workers(celery_app(broker))
    storage.remove(_handover(workspace))
    arguments = {"folder": str(workspace.root), "build": build, "render": render}
    target = dg.build_reconstructable_job(__name__, "job", reconstructable_kwargs=arguments)
    progress.note("Running on the workers")
    with open_history(workspace) as instance, warnings.catch_warnings():
        # The executor registers its one task again for every step.
        warnings.filterwarnings("ignore", "Task name .execute_plan. is already registered")
        config = QUIET | {"execution": {"config": _connection(broker)}}
        with dg.execute_job(target, instance, run_config=config) as result:
            if result.success:
                return
            if faults := failed_check_descriptions(instance):
                raise ChecksFailed(BLOCKED, faults)
            raise Failure("\n".join(["The run failed on the workers.", *_causes(result)]))


def _causes(result: dg.JobExecutionResult) -> Iterator[str]:
    for event in result.all_events:
        if error := getattr(event.event_specific_data, "error", None):
            while error.cause:
                error = error.cause
            yield f"{event.step_key or 'run'}: {error.message.strip()}"


def work(broker: str) -> None:
    app = celery_app(broker)
    from dagster_celery.tasks import create_task

    create_task(app)
    name = f"averted-{os.getpid()}@%h"
    # Celery's forked workers may not start the processes that render reports; a thread may.
    app.worker_main(
        ["worker", "-Q", QUEUE, "-n", name, "-P", "threads", "-c", "1", "--without-mingle"]
    )
