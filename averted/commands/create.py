"""`averted init` and `averted demo`: new workspaces."""

from pathlib import Path

from averted import console, starting
from averted.commands.run import run
from pipelines.messages.problems import BadInput
from pipelines.workspace import Workspace


def init(folder: Path) -> None:
    workspace = _new_workspace(folder)
    if workspace.settings.exists():
        raise BadInput.at(folder, "this is already a workspace. Choose another folder.")
    starting.make_empty(workspace)
    console.result(
        f"Made a workspace in {workspace.root}\n\n"
        'To work in your browser, double-click "Open averted" there. Or:\n'
        "1. Fill in inputs/services/services.xlsx, add your own files beside it, or use averted import.\n"
        f"2. averted check -w {_as_argument(folder)}\n"
        f"3. averted run -w {_as_argument(folder)}"
    )


def demo(folder: Path, *, reports: bool) -> None:
    workspace = _new_workspace(folder)
    starting.make_demo(workspace)
    run(workspace, reports=reports)
    console.result(
        "\nThe organisations and their services are fictional; the countries' defaults are real."
        + (
            f"\nOpen {workspace.reports / 'index.html'} for the reports,\nand {starting.answer_donors(workspace)} for the answers to a donor."
            if reports
            else ""
        )
        + f'\nTry: averted query -w {_as_argument(folder)} "SELECT * FROM results"'
    )


def _new_workspace(folder: Path) -> Workspace:
    if folder.exists() and not folder.is_dir():
        raise BadInput.at(folder, "this is a file. Name a folder.")
    return Workspace(folder.resolve())


def _as_argument(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)
