"""The jobs, and the schedules and sensor that averted.toml asks for."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from pipelines.delivery import diary, outbox
from pipelines.messages.problems import BadInput, Failure
from pipelines.orchestration.due import refresh_config
from pipelines.orchestration.refresh_assets import TO_EDITION, edition_diff
from pipelines.orchestration.report_assets import TO_ARCHIVE, config_of, plan_named, reports
from pipelines.orchestration.run_assets import TO_WAREHOUSE
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import Record, digest, input_checksums
from pipelines.workspace.settings import Schedules, load_settings
from pipelines.workspace.timetable import last_time

SECONDS_BETWEEN_LOOKS = 30
SECONDS_BETWEEN_RETRIES = 3600


def _selection(assets: list) -> dg.AssetSelection:
    return dg.AssetSelection.assets(*(key for asset in assets for key in asset.keys))


def _send(workspace: Workspace) -> None:
    with suppress(BadInput, Failure):
        if (settings := load_settings(workspace)).email:
            outbox.send(workspace, settings.email, settings.schedules.readers)


@dg.success_hook(required_resource_keys={"place"})
def send_mail(context: dg.HookContext) -> None:
    if context.op.name == "archived_reports":
        _send(context.resources.place.workspace)


@dg.failure_hook(required_resource_keys={"place"})
def tell_owner(context: dg.HookContext) -> None:
    from pipelines.delivery import steps

    workspace, run = (
        context.resources.place.workspace,
        context.instance.get_run_by_id(context.run_id),
    )
    ops: Any = run.run_config.get("ops", {}) if run else {}
    config = ops.get("archived_reports", {}).get("config", {})
    if config.get("time") and (plan := plan_named(workspace, config.get("series"))):
        steps.failed(
            workspace,
            plan,
            datetime.fromisoformat(config["time"]),
            context.op_exception or Failure("The run failed."),
        )
        _send(workspace)


RUN = dg.define_asset_job(
    "run", _selection([*TO_WAREHOUSE, reports]), description="As `averted run`."
)
ARCHIVE = dg.define_asset_job(
    "archive_reports",
    _selection(TO_ARCHIVE),
    hooks={send_mail, tell_owner},
    description="Builds the warehouse, and keeps reports in archive/ by date.",
)
REFRESH = dg.define_asset_job(
    "refresh",
    _selection([*TO_EDITION, edition_diff]),
    description="Makes a new edition and its diff, without switching to it.",
)


def schedules(workspace: Workspace, settings: Schedules) -> Iterator[dg.ScheduleDefinition]:
    if settings.refresh:
        yield _refresh(workspace, settings)
    yield from (_reports(workspace, plan) for plan in diary.planned(settings))


def _reports(workspace: Workspace, plan: diary.Planned) -> dg.ScheduleDefinition:
    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        time = plan.last_time(context.scheduled_execution_time)
        if (last := diary.read(workspace).get(plan.key)) and last.time >= time.isoformat():
            return dg.SkipReason("`averted due` has done it.")
        return dg.RunRequest(run_config=config_of(plan, time))

    return dg.ScheduleDefinition(
        name=plan.name,
        job=ARCHIVE,
        cron_schedule=plan.wanted.when,
        execution_timezone=plan.timezone,
        execution_fn=request,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def retries(workspace: Workspace) -> dg.SensorDefinition:
    @dg.sensor(
        job=ARCHIVE,
        minimum_interval_seconds=SECONDS_BETWEEN_RETRIES,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def unfinished_deliveries() -> Iterator[dg.RunRequest]:
        """Sends the mail that waits, and tries again each report that failed or was held back."""
        _send(workspace)
        entries = diary.read(workspace)
        for plan in diary.planned(load_settings(workspace).schedules):
            time = plan.last_time(datetime.now(UTC))
            if (
                plan.key in entries
                and entries[plan.key].time == time.isoformat()
                and diary.is_due(workspace, plan, time)
            ):
                yield dg.RunRequest(run_config=config_of(plan, time))

    return unfinished_deliveries


def _refresh(workspace: Workspace, settings: Schedules) -> dg.ScheduleDefinition:
    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        time = last_time(
            settings.refresh or "", settings.timezone, context.scheduled_execution_time
        )
        if (config := refresh_config(workspace, settings.refresh_from, time)) is None:
            return dg.SkipReason(f"The edition of {time.date()} exists.")
        return dg.RunRequest(run_config={"resources": {"refresh": {"config": config}}})

    return dg.ScheduleDefinition(
        name="refresh_defaults",
        job=REFRESH,
        cron_schedule=settings.refresh,
        execution_timezone=settings.timezone,
        execution_fn=request,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def on_change(workspace: Workspace) -> dg.SensorDefinition:
    @dg.sensor(
        job=RUN,
        minimum_interval_seconds=SECONDS_BETWEEN_LOOKS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def inputs_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Runs once for each change, when the files have stood still for two looks."""
        checksums = input_checksums(workspace)
        now, (seen, started) = digest(checksums), json.loads(context.cursor or "[null, null]")
        context.update_cursor(json.dumps([now, now if now == seen else None]))
        if now != seen:
            return dg.SkipReason("Waiting to see whether the files are still being written.")
        if now == started or Record(workspace, "reports").summary_if_current(checksums) is not None:
            return dg.SkipReason("The inputs have not changed since the last run.")
        return dg.RunRequest()

    return inputs_changed
