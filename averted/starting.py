"""New workspaces: an empty one with its launcher, and the demo."""

import shlex
import sys
from pathlib import Path

from engine.case import EARLIEST_SERVICE, LATEST_SERVICE
from pipelines.messages.problems import BadInput
from pipelines.orchestration import running
from pipelines.reference import countries
from pipelines.reference.packaged import RAW_DATA
from pipelines.tables.layout import GUIDE_SHEET
from pipelines.workspace import Workspace, files_in, storage
from reports.language import LANGUAGES
from reports.template_workbook import services_template

LAST_REPORT = "last-report"
_DEMO_MARK = b"# The demo workspace."
_ENTERED_SINCE = "kenya_last_quarter.csv"


def make_empty(workspace: Workspace) -> None:
    template = workspace.services / "services.xlsx"
    if not template.exists():
        names, years = sorted(countries.names().values()), (EARLIEST_SERVICE, LATEST_SERVICE)
        storage.write_bytes(template, services_template(names, years, GUIDE_SHEET))
    name, script = launcher(sys.platform, sys.executable)
    if not (path := workspace.root / name).exists():
        storage.write_text(path, script)
        path.chmod(path.stat().st_mode | 0o111)
    _copy(RAW_DATA / "new_workspace", workspace)


def launcher(platform: str, python: str) -> tuple[str, str]:
    """The name and text of a file that opens the app for the folder that it lies in."""
    if platform == "win32":
        # pushd also works on a network share, and chcp lets the path have accents.
        lines = [
            "@echo off",
            "chcp 65001 >nul",
            'pushd "%~dp0"',
            f'"{python.replace("%", "%%")}" -m averted app',
            "if errorlevel 1 pause",
        ]
        return "Open averted.bat", "\r\n".join([*lines, ""])
    script = f'#!/bin/sh\ncd "$(dirname "$0")" && exec {shlex.quote(python)} -m averted app "$@"\n'
    return f"Open averted.{'command' if platform == 'darwin' else 'sh'}", script


def is_demo(workspace: Workspace) -> bool:
    return workspace.settings.is_file() and workspace.settings.read_bytes().startswith(_DEMO_MARK)


def make_demo(workspace: Workspace) -> None:
    """A run from before the last quarter was entered is kept, so that there is a change to explain."""
    from pipelines.reporting import on_request

    if not is_demo(workspace):
        if workspace.settings.exists() or files_in(workspace.inputs):
            raise BadInput.at(
                workspace.root, "this folder holds another workspace. Choose a new one."
            )
        _copy(RAW_DATA / "demo", workspace, without=_ENTERED_SINCE)
        running.run(workspace, reports=False)
        on_request.keep(workspace, LAST_REPORT)
    _copy(RAW_DATA / "demo", workspace)


def answer_donors(workspace: Workspace) -> Path:
    """The demo's reports for each of a donor's questions, in each language. Returns their index."""
    from pipelines.reporting.on_request import choice_of, report

    folder, programme = workspace.reports / "answers", (["Example Clinics"], "KEN")
    since = LAST_REPORT if (workspace.kept / LAST_REPORT).is_dir() else None
    for choice, kind in (
        (choice_of(workspace, *programme, None, where=["channel=Outreach"]), "brief"),
        (
            choice_of(workspace, [], None, None, funder="Pretend Foundation", since=since),
            "programme",
        ),
        (choice_of(workspace, *programme, "2025Q4"), "programme"),
        (choice_of(workspace, [], None, None), "planning"),
    ):
        report(workspace, choice, [kind], list(LANGUAGES), folder)[1].raise_failures()
    return folder / "index.html"


def _copy(source: Path, workspace: Workspace, without: str = "") -> None:
    """Never over a file that is there. The settings go last, since they mark a workspace."""
    for file in sorted(files_in(source), key=lambda file: file.name == workspace.settings.name):
        target = workspace.root / file.relative_to(source)
        if not target.exists() and file.name != without:
            storage.write_bytes(target, file.read_bytes())
