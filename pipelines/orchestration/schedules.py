"""The jobs, and the schedules and sensor that averted.toml asks for."""

import json
from collections import Counter
from collections.abc import Iterator

import dagster as dg

from pipelines.orchestration.refresh_assets import TO_EDITION, edition_diff
from pipelines.orchestration.report_assets import archived_reports, reports
from pipelines.orchestration.run_assets import TO_WAREHOUSE
from pipelines.reporting.naming import slug
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import Record, digest, input_checksums
from pipelines.workspace.settings import ReportSchedule, Schedules

SECONDS_BETWEEN_LOOKS = 30


def _selection(assets: list) -> dg.AssetSelection:
    return dg.AssetSelection.assets(*(key for asset in assets for key in asset.keys))


RUN = dg.define_asset_job(
    "run", _selection([*TO_WAREHOUSE, reports]), description="As `averted run`."
)
ARCHIVE = dg.define_asset_job(
    "archive_reports",
    _selection([*TO_WAREHOUSE, archived_reports]),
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
    seen = Counter[str]()
    for wanted in settings.reports:
        name = "reports_" + slug(wanted.organisation or "all").replace("-", "_")
        seen[name] += 1
        yield _reports(name + f"__{seen[name]}" * (seen[name] > 1), wanted, settings.timezone)


def _reports(name: str, wanted: ReportSchedule, timezone: str) -> dg.ScheduleDefinition:
    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        config = wanted.model_dump(mode="json", exclude={"when", "timezone"}, exclude_defaults=True)
        config["day"] = context.scheduled_execution_time.date().isoformat()
        config["series"] = name
        return dg.RunRequest(run_config={"ops": {"archived_reports": {"config": config}}})

    return dg.ScheduleDefinition(
        name=name,
        job=ARCHIVE,
        cron_schedule=wanted.when,
        execution_timezone=wanted.timezone or timezone,
        execution_fn=request,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def _refresh(workspace: Workspace, settings: Schedules) -> dg.ScheduleDefinition:
    def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        day = context.scheduled_execution_time.date()
        free = [n for n in (str(day.year), str(day)) if not (workspace.editions / n).exists()]
        if not free:
            return dg.SkipReason(f"The edition {day} exists.")
        config: dict[str, object] = {"folder": str(workspace.root), "edition": free[0]}
        if settings.refresh_from:
            config |= {
                "from_folder": str(workspace.root / settings.refresh_from),
                "download": False,
            }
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
