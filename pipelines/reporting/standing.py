"""The reports that every run keeps up to date in reports/."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pipelines.messages import progress
from pipelines.reporting import loading
from pipelines.reporting.batch import Batch, Outcome
from pipelines.reporting.choice import (
    Choice,
    Request,
    chosen_programmes,
    of_countries,
    planning,
    requests,
)
from pipelines.warehouse.connection import connect_as_current
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import Record
from pipelines.workspace.settings import load_settings


def wanted(workspace: Workspace) -> list[Request]:
    report = load_settings(workspace).report
    with connect_as_current(workspace.warehouse) as connection:
        programmes = chosen_programmes(connection, Choice(), abortion_care=report.abortion_care)
        return [
            *requests(connection, programmes, report.kinds),
            *of_countries(connection, programmes, ["country"]),
            *planning(connection, ["planning"], abortion_care=report.abortion_care),
        ]


def write(workspace: Workspace, part: Sequence[Request]) -> Outcome:
    with connect_as_current(workspace.warehouse) as connection:
        return Batch(workspace, workspace.reports).make(connection, part)


def conclude(workspace: Workspace, parts: Iterable[Outcome]) -> Outcome:
    """Remove the reports of programmes that are gone, then write the index and the records."""
    batch, outcome = Batch(workspace, workspace.reports), Outcome()
    for part in parts:
        outcome.include(part)
    for stem in batch.known.keys() - outcome.entries.keys():
        for suffix in ("pdf", "html", "xlsx"):
            try:
                (batch.folder / f"{Path(stem).name}.{suffix}").unlink(missing_ok=True)
            except OSError:
                outcome.failures.append(f"{stem}.{suffix} is out of date but in use. Close it.")
                outcome.entries[stem] = batch.known[stem] | {"files": [], "digest": None}
    index = batch.remember(outcome.entries)
    if outcome.unchanged:
        progress.note(f"  {outcome.written:,} written, {outcome.unchanged:,} unchanged")
    record = Record(workspace, "reports")
    record.forget()
    outcome.raise_failures()
    if all(entry["digest"] for entry in outcome.entries.values()):
        logo = load_settings(workspace).report.logo
        files = [batch.folder / n for entry in outcome.entries.values() for n in entry["files"]]
        files += [index, workspace.warehouse, *([workspace.root / logo] if logo else [])]
        with connect_as_current(workspace.warehouse) as connection:
            record.save(dict(loading.provenance_of(connection).input_checksums), files, {})
    return outcome
