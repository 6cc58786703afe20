"""`averted init` and `averted demo`: new workspaces."""

from pathlib import Path

from averted import console
from averted.commands.run import run
from engine.case import EARLIEST_SERVICE, LATEST_SERVICE
from pipelines.messages.problems import BadInput
from pipelines.reference import countries
from pipelines.reference.packaged import RAW_DATA
from pipelines.tables.layout import GUIDE_SHEET
from pipelines.workspace import Workspace, files_in, storage
from reports.template_workbook import services_template

_DEMO_MARK = "# The demo workspace."


def init(folder: Path) -> None:
    workspace = _new_workspace(folder)
    if workspace.settings.exists():
        raise BadInput.at(folder, "this is already a workspace. Choose another folder.")
    template = workspace.services / "services.xlsx"
    if not template.exists():
        names, years = sorted(countries.names().values()), (EARLIEST_SERVICE, LATEST_SERVICE)
        storage.write_bytes(template, services_template(names, years, GUIDE_SHEET))
    _copy(RAW_DATA / "new_workspace", workspace)
    console.result(
        f"Made a workspace in {workspace.root}\n\n"
        "1. Fill in inputs/services/services.xlsx, add your own files beside it, or use averted import.\n"
        f"2. averted check -w {_as_argument(folder)}\n"
        f"3. averted run -w {_as_argument(folder)}"
    )


def demo(folder: Path, *, reports: bool) -> None:
    workspace = _new_workspace(folder)
    is_demo = workspace.settings.is_file() and workspace.settings.read_bytes().startswith(
        _DEMO_MARK.encode()
    )
    if not is_demo and (workspace.settings.exists() or files_in(workspace.inputs)):
        raise BadInput.at(folder, "this folder holds another workspace. Choose a new one.")
    _copy(RAW_DATA / "demo", workspace)
    run(workspace, reports=reports)
    console.result(
        "\nThe organisations and their services are fictional; the countries' defaults are real."
        + (f"\nOpen {workspace.reports / 'index.html'} for the reports." if reports else "")
        + f'\nTry: averted query -w {_as_argument(folder)} "SELECT * FROM results"'
    )


def _new_workspace(folder: Path) -> Workspace:
    if folder.exists() and not folder.is_dir():
        raise BadInput.at(folder, "this is a file. Name a folder.")
    return Workspace(folder.resolve())


def _copy(source: Path, workspace: Workspace) -> None:
    """Never over a file that is there. The settings go last, since they mark a workspace."""
    for file in sorted(files_in(source), key=lambda file: file.name == workspace.settings.name):
        target = workspace.root / file.relative_to(source)
        if not target.exists():
            storage.write_bytes(target, file.read_bytes())


def _as_argument(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)
