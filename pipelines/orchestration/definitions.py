"""Everything that Dagster's UI, scheduler and workers load, for the workspace in AVERTED_WORKSPACE."""

import os

import dagster as dg

from pipelines.orchestration import schedules
from pipelines.orchestration.refresh_assets import TO_EDITION, edition_diff
from pipelines.orchestration.report_assets import TO_ARCHIVE, reports
from pipelines.orchestration.resources import RefreshResource, WorkspaceResource
from pipelines.workspace import Workspace
from pipelines.workspace.settings import load_settings


def definitions_for(workspace: Workspace) -> dg.Definitions:
    settings, folder = load_settings(workspace), str(workspace.root)
    wanted = settings.schedules
    return dg.Definitions(
        assets=[*TO_ARCHIVE, reports, *TO_EDITION, edition_diff],
        jobs=[schedules.RUN, schedules.ARCHIVE, schedules.REFRESH],
        schedules=list(schedules.schedules(workspace, wanted)),
        sensors=[schedules.on_change(workspace)] * wanted.on_change
        + [schedules.retries(workspace)] * bool(settings.email),
        resources={
            "place": WorkspaceResource(folder=folder),
            "refresh": RefreshResource(folder=folder),
            "io_manager": dg.mem_io_manager,
        },
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return definitions_for(Workspace.open(os.environ.get("AVERTED_WORKSPACE", ".")))
