"""Brings a workspace's warehouse and reports up to date. Loads Dagster only if there is work."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from pipelines.messages import progress
from pipelines.messages.problems import Findings
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import Record, input_checksums


def run(
    workspace: Workspace,
    *,
    reports: bool = True,
    force: bool = False,
    broker: str | None = None,
    on_results: Callable[[dict[str, Any], bool], None] = lambda overview, is_new: None,
) -> None:
    """`on_results` gets the warehouse's overview even if a report fails after it was published."""
    with workspace.locked(progress.note):
        checksums = input_checksums(workspace)
        built, rendered = Record(workspace, "warehouse"), Record(workspace, "reports")
        if force:
            built.forget()
        build = built.summary_if_current(checksums) is None
        render = reports and (build or rendered.summary_if_current(checksums) is None)
        if not (build or render):
            progress.note("Nothing has changed since the last run.")
        try:
            if (build or render) and broker:
                _on_workers(workspace, broker, build=build, render=render)
            elif build or render:
                _materialise(workspace, build=build, render=render)
        finally:
            if overview := built.summary_if_current(checksums):
                on_results(overview, build)


def _materialise(workspace: Workspace, *, build: bool, render: bool) -> None:
    if render:
        from pipelines.reporting import rendering
        from pipelines.workspace.settings import read_settings

        rendering.prepare(read_settings(workspace, Findings()).report.renderer)
    from pipelines import steps

    with steps.working_ahead(workspace) if build else nullcontext():
        from pipelines.orchestration import report_assets, run_assets
        from pipelines.orchestration.launch import materialise
        from pipelines.orchestration.resources import WorkspaceResource

        materialise(
            report_assets.assets_of_run(build=build, render=render),
            {"place": WorkspaceResource(folder=str(workspace.root), locked_by_caller=True)},
            blocked=run_assets.BLOCKED,
        )


def _on_workers(workspace: Workspace, broker: str, *, build: bool, render: bool) -> None:
    from pipelines.case.inputs import read_inputs
    from pipelines.orchestration import cluster

    # A worker could only pass a refusal back as a failure.
    read_inputs(workspace)
    cluster.materialise(workspace, broker, build=build, render=render)
