"""`averted import` and `averted pull`: another system's export to services, with an account of every label."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from averted import console
from pipelines.importing import imports, steps
from pipelines.messages.message import amount
from pipelines.messages.spelling import listed
from pipelines.tables.periods import month_name
from pipelines.workspace import Workspace


def import_files(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping_path: Path | None,
    given: dict[str, Any],
    **options: Any,
) -> None:
    """`options` are those of `steps.import_files`."""
    _show(lambda: steps.import_files(workspace, paths, mapping_path, given, **options))


def list_or_remove(workspace: Workspace, import_id: str | None) -> None:
    if import_id is not None:
        imports.remove(workspace, import_id)
        return console.result(f"The services of {import_id} are taken out. Next: averted run")
    rows = [
        [
            own.id,
            listed(own.files),
            listed((f"{name} ({country})" for name, country in own.programmes), most=2),
            " to ".join(dict.fromkeys(map(month_name, (own.months[0], own.months[-1])))),
            amount(own.quantity),
            f"{own.recipe.name}{', not confirmed' * (not own.recipe.confirmed)}"
            if own.recipe
            else "",
        ]
        for own in imports.listed(workspace)
    ]
    headings = ["Id", "File", "Programme", "Months", "Services", "Recipe"]
    table = console.aligned(headings, rows, [False] * 4 + [True, False])
    return console.result(table if rows else "Nothing has been imported.")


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
    if imported.recipe and not imported.confirmed:
        console.note(
            "Warning (unconfirmed_import): how this file is read is a guess that nobody has checked. "
            "See it with --review sheet.html, and if it is right, import again with --confirm."
        )
    console.result(f"\n{imported.conclusion}")
