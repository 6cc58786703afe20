"""Reports for a chosen organisation, country, period and language, and their dated archive."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path

import duckdb

from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.reporting import loading
from pipelines.reporting.batch import MANIFEST, Batch, Outcome
from pipelines.reporting.choice import Choice, Request, chosen_programmes, planning, requests
from pipelines.reporting.exporting import export_workbook
from pipelines.reporting.naming import slug
from pipelines.warehouse.connection import connect, stored_years
from pipelines.workspace import Workspace, formats, storage
from pipelines.workspace.fingerprint import input_checksums
from pipelines.workspace.settings import load_settings
from reports.years import Years


def warn_if_stale(workspace: Workspace, connection: duckdb.DuckDBPyConnection) -> None:
    if loading.provenance_of(connection).input_checksums != input_checksums(workspace):
        progress.warn(
            "the inputs or settings have changed since the warehouse was built, so these "
            "are the last run's figures. `averted run` brings them up to date."
        )
    if connection.execute("SELECT schema_version FROM run_info").fetchall() != [
        (formats.WAREHOUSE,)
    ]:
        progress.warn(
            "an earlier release built this warehouse, and some of its figures have since "
            "been corrected. `averted run` builds it again."
        )


def write_chosen(
    workspace: Workspace,
    connection: duckdb.DuckDBPyConnection,
    folder: Path,
    choice: Choice,
    kinds: Sequence[str],
    language: str | None,
) -> Outcome:
    """Add the reports to a folder. Their names carry the period and the language."""
    batch = Batch(workspace, folder, language)
    programmes = chosen_programmes(connection, choice, abortion_care=batch.abortion_care)
    years = stored_years(connection)
    wanted = [
        replace(
            request, stem="_".join([request.stem, *_period(request, years), batch.style.language])
        )
        for request in requests(connection, programmes, kinds)
        + planning(connection, kinds, abortion_care=batch.abortion_care)
    ]
    if not wanted:
        raise BadInput.at("report", "the warehouse has no results for that kind of report.")
    outcome = batch.make(connection, wanted)
    batch.remember(batch.known | outcome.entries)
    return outcome


def _period(request: Request, years: Years) -> list[str]:
    ends = sorted(y for p in request.programmes for y in (p.first_year, p.last_year))
    dash = "-to-" if years.are_financial else "-"
    return [years.span(ends[0], ends[-1], dash).replace("/", "-")] if ends else []


def archive(
    workspace: Workspace, day: date, choice: Choice, kinds: Sequence[str], language: str | None
) -> Path:
    """A new folder of reports, with the figures, settings and checksums that produced them."""
    name = slug(" ".join(choice.organisations) or "all")
    folders = (workspace.archive / str(day) / f"{name}{f'.{n}' * (n > 1)}" for n in count(1))
    target = next(folder for folder in folders if not folder.exists())
    with connect(workspace.warehouse) as connection, storage.replacing(target) as draft:
        outcome = write_chosen(workspace, connection, draft, choice, kinds, language)
        (draft / MANIFEST).unlink()
        (run,) = loading.records(connection, "FROM run_info")
        run |= {key: json.loads(run[key]) for key in ("settings", "input_checksums")}
        storage.write_text(draft / "run_info.json", json.dumps(run, indent=2, default=str))
        abortion_care = load_settings(workspace).report.abortion_care
        export_workbook(connection, draft / "figures.xlsx", choice, abortion_care=abortion_care)
    outcome.raise_failures()
    return target
