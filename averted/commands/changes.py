"""`averted keep` and `averted changes`: a run to remember, and why today's differs from it."""

from averted import console
from averted.commands.report import first_run
from pipelines.comparing import kept
from pipelines.orchestration import running
from pipelines.reporting import on_request
from pipelines.reporting.changes import described
from pipelines.reporting.choice import Choice
from pipelines.reporting.exporting import as_text
from pipelines.workspace import Workspace


def keep(workspace: Workspace, name: str, *, replace: bool) -> None:
    first_run(workspace)
    folder = on_request.keep(workspace, name, replace=replace)
    console.result(f'Kept the last run in {folder}\nLater: averted changes "{folder.name}"')


def prepare(workspace: Workspace, name: str) -> None:
    kept.find(workspace, name)
    running.run(workspace, reports=False)


def changes(workspace: Workspace, name: str, choice: Choice, *, as_csv: bool) -> None:
    found, earlier = on_request.changes_since(workspace, name, choice)
    lines = [as_text(found.parts).write_csv().rstrip("\n")] if as_csv else described(found, earlier)
    for line in lines:
        console.result(line)
