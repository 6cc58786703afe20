"""The assets that turn the published warehouse into reports."""

from collections.abc import Iterator
from datetime import UTC, date, datetime

import dagster as dg

from pipelines.delivery import diary
from pipelines.messages import progress
from pipelines.messages.spelling import counted
from pipelines.orchestration.resources import WorkspaceResource
from pipelines.orchestration.run_assets import TO_WAREHOUSE, pulled, warehouse
from pipelines.reporting import standing
from pipelines.reporting.batch import Outcome, in_parts
from pipelines.reporting.choice import Choice
from pipelines.reporting.chosen import archive
from pipelines.reporting.on_request import just_ended
from pipelines.workspace import Workspace
from pipelines.workspace.settings import load_settings


@dg.op(ins={"published": dg.In(dg.Nothing)}, out=dg.DynamicOut(list))
def plan_reports(place: WorkspaceResource) -> Iterator[dg.DynamicOutput[list]]:
    wanted = standing.wanted(place.workspace)
    progress.note(f"Writing {counted(len(wanted), 'report')}")
    for number, part in enumerate(in_parts(wanted)):
        yield dg.DynamicOutput(list(part), mapping_key=str(number))


@dg.op
def write_reports(place: WorkspaceResource, part: list) -> Outcome:
    return standing.write(place.workspace, part)


@dg.op(ins={"published": dg.In(dg.Nothing)})
def index_reports(place: WorkspaceResource, parts: list[Outcome]) -> dg.Output[None]:
    outcome = standing.conclude(place.workspace, parts)
    return dg.Output(None, metadata={"written": outcome.written, "kept": outcome.unchanged})


@dg.graph_asset(
    group_name="reports",
    kinds={"pdf"},
    ins={"published": dg.AssetIn("warehouse", dagster_type=dg.Nothing)},
)
def reports(published: None) -> None:
    """A PDF and a web page for each programme, a batch at a time."""
    return index_reports(plan_reports(published).map(write_reports).collect(), published)


def assets_of_run(*, build: bool, render: bool) -> list:
    return TO_WAREHOUSE * build + [reports] * render


class ArchiveConfig(dg.Config):
    day: str | None = None
    organisation: str | None = None
    country: str | None = None
    language: str | None = None
    kinds: list[str] | None = None
    period: str | None = None
    where: dict[str, list[str]] | None = None
    by: list[str] | None = None
    funder: str | None = None
    changes: bool = False
    series: str | None = None
    time: str | None = None
    """When the schedule of that `series` fell due. Without it, nothing is recorded or sent."""


@dg.asset(group_name="reports", kinds={"pdf"}, deps=[warehouse])
def archived_reports(place: WorkspaceResource, config: ArchiveConfig) -> dg.MaterializeResult:
    """Reports in a dated folder that is never written again, with what produced them."""
    day, settings = (
        date.fromisoformat(config.day) if config.day else datetime.now(UTC).date(),
        load_settings(place.workspace),
    )
    where = tuple((key, value) for key, values in (config.where or {}).items() for value in values)
    choice = Choice(
        config.organisation,
        config.country,
        where=where,
        by=tuple(config.by or ()),
        funder=config.funder,
    )
    choice, kinds = (
        just_ended(choice, config.period, day, settings.years),
        config.kinds or settings.report.kinds,
    )
    if config.time and (plan := plan_named(place.workspace, config.series)):
        from pipelines.delivery.steps import carry_out

        folder = carry_out(
            place.workspace, plan, datetime.fromisoformat(config.time), choice, kinds
        )
    else:
        folder = archive(
            place.workspace,
            day,
            choice,
            kinds,
            config.language,
            series=config.series,
            with_changes=config.changes,
        )
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(folder)} if folder else {})


TO_ARCHIVE = [pulled, *TO_WAREHOUSE, archived_reports]


def plan_named(workspace: Workspace, name: str | None) -> diary.Planned | None:
    return next(
        (plan for plan in diary.planned(load_settings(workspace).schedules) if plan.name == name),
        None,
    )


def config_of(plan: diary.Planned, time: datetime) -> dict[str, object]:
    """What the assets need, to make a schedule's report of one time."""
    config = plan.wanted.model_dump(
        mode="json", include=set(ArchiveConfig.model_fields), exclude_defaults=True
    )
    config |= {"day": time.date().isoformat(), "series": plan.name, "time": time.isoformat()}
    pulls = {"pulled": {"config": {"servers": plan.wanted.pull}}} if plan.wanted.pull else {}
    return {"ops": {"archived_reports": {"config": config}} | pulls}
