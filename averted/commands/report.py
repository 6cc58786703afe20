"""`averted report` and `averted export`: chosen parts of the warehouse, as files."""

from collections.abc import Sequence
from pathlib import Path

from averted import console
from pipelines.reporting import on_request
from pipelines.reporting.choice import Choice
from pipelines.reporting.on_request import choice_of
from pipelines.workspace import Workspace

__all__ = ["choice_of", "export", "first_run", "report"]
FILES_SHOWN = 30


def report(
    workspace: Workspace,
    choice: Choice,
    kinds: Sequence[str],
    language: str | None,
    folder: Path | None,
) -> None:
    files, outcome = on_request.report(workspace, choice, kinds, language, folder)
    for file in files[:FILES_SHOWN]:
        console.result(str(file))
    if len(files) > FILES_SHOWN:
        console.result(f"... and {len(files) - FILES_SHOWN:,} more in that folder.")
    outcome.raise_failures()


def export(workspace: Workspace, choice: Choice, kind: str, out: Path | None) -> None:
    console.result("\n".join(map(str, on_request.export(workspace, choice, kind, out))))


def first_run(workspace: Workspace) -> None:
    """A question about a workspace that has never been run needs no second command."""
    if not workspace.warehouse.exists():
        from pipelines.orchestration import running

        running.run(workspace, reports=False)
