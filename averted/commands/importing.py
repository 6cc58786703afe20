"""`averted import` and `averted pull`: another system's export to services, with an account of every label."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from averted import console
from pipelines.importing import steps
from pipelines.workspace import Workspace


def import_files(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping_path: Path | None,
    given: dict[str, Any],
    *,
    replace: bool,
    dry_run: bool = False,
) -> None:
    _show(
        lambda: steps.import_files(
            workspace, paths, mapping_path, given, replace=replace, dry_run=dry_run
        )
    )


def pull(
    workspace: Workspace,
    name: str,
    words: str | None,
    *,
    everything: bool,
    replace: bool,
    dry_run: bool,
) -> None:
    from pipelines.pulling import steps as pulling

    if words is not None:
        rows = pulling.search(workspace, name, words).rows()
        console.result(
            console.aligned(["Kind", "Id", "Name"], rows, [False] * 3)
            if rows
            else "The server has nothing with those words."
        )
    else:
        _show(
            lambda: pulling.pull(
                workspace, name, everything=everything, replace=replace, dry_run=dry_run
            )
        )


def _show(work: Callable[[], steps.Imported]) -> None:
    try:
        imported = work()
    except steps.NoServicesFound as refusal:
        console.result(refusal.account)
        raise
    console.result(imported.account)
    for warning in imported.warnings:
        console.note(f"Warning: {warning}")
    console.result(f"\n{imported.conclusion}")
