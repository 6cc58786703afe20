"""`averted import`: another system's export to services, with an account of every label."""

from collections.abc import Sequence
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
    try:
        imported = steps.import_files(
            workspace, paths, mapping_path, given, replace=replace, dry_run=dry_run
        )
    except steps.NoServicesFound as refusal:
        console.result(refusal.account)
        raise
    console.result(imported.account)
    for warning in imported.warnings:
        console.note(f"Warning: {warning}")
    console.result(f"\n{imported.conclusion}")
