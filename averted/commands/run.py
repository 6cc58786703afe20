"""`averted run`: inputs to warehouse to reports."""

from typing import Any

from averted import console, overview
from pipelines.orchestration import running
from pipelines.workspace import Workspace


def run(
    workspace: Workspace, *, reports: bool = True, force: bool = False, broker: str | None = None
) -> None:
    def show(summary: dict[str, Any], is_new: bool) -> None:
        for line in overview.warnings(summary, is_new=is_new):
            console.note(line)
        for section in overview.sections(summary):
            console.result(f"\n{section}")
        console.result(f"\nWarehouse: {workspace.warehouse}")

    running.run(workspace, reports=reports, force=force, broker=broker, on_results=show)
    if reports:
        console.result(f"Reports:   {workspace.reports / 'index.html'}")
