"""Tries a change on a copy of the inputs, and saves it only if it brings no new fault."""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from pipelines.case.inputs import NoServices, read_workspace, with_scenarios
from pipelines.editing import history
from pipelines.editing.history import Contents
from pipelines.editions.edition import keep_edition
from pipelines.messages.problems import BadInput, Findings, Problem
from pipelines.workspace import Workspace, files_in
from pipelines.workspace.settings import read_settings


def problems_with(workspace: Workspace, contents: Contents) -> list[Problem]:
    """Those that the workspace would have with these files."""
    workspace.work.mkdir(exist_ok=True)
    logo = read_settings(workspace, Findings()).report.logo
    with tempfile.TemporaryDirectory(dir=workspace.work) as folder:
        trial = Workspace(Path(folder))
        for path in {
            workspace.settings,
            *files_in(workspace.inputs),
            *contents,
            workspace.root / (logo or ""),
        }:
            if not path.resolve().is_relative_to(workspace.root) and path == workspace.root / (
                logo or ""
            ):
                continue
            copy = trial.root / path.relative_to(workspace.root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if (content := contents.get(path)) is not None:
                copy.write_bytes(content)
            elif path not in contents and path.is_file():
                _link(path, copy)
        try:
            with_scenarios(read_workspace(trial, lambda _, name: keep_edition(workspace, name)))
        except NoServices:
            return []
        except BadInput as refusal:
            return [
                problem for problem in refusal.problems if "no services yet" not in problem.what
            ]
    return []


def _link(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:
        shutil.copyfile(path, copy)


def save(
    workspace: Workspace,
    what: str,
    read: Iterable[Path],
    version: str,
    change: Callable[[], Contents],
) -> None:
    """`change` gives the new contents, once the files that were `read` prove to be as they were.

    A fault that the workspace already had does not stop it, so faults can be mended one by one.
    """
    read = list(read)
    history.require_version(workspace, read, version)
    contents = change()
    if found := problems_with(workspace, contents):
        old = [problem.what for problem in problems_with(workspace, {})]
        if any(
            found_now > old.count(text)
            for text, found_now in Counter(p.what for p in found).items()
        ):
            raise BadInput(found)
    with history.recording(workspace, what, contents):
        history.require_version(workspace, read, version)
        history.write(workspace, contents)
