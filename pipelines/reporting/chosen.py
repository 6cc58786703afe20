"""Reports for a chosen organisation, country, period and language, and their dated archive."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from engine.case import PROGRAMME
from pipelines.comparing import kept
from pipelines.intake.months import period_name
from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.reporting import changes, loading
from pipelines.reporting.batch import MANIFEST, Batch, Outcome
from pipelines.reporting.choice import Choice, Request, of_countries, planning, requests
from pipelines.reporting.exporting import export_workbook
from pipelines.reporting.naming import slug
from pipelines.reporting.slicing import narrow
from pipelines.warehouse.connection import connect_as_current, stored_years
from pipelines.workspace import Workspace, storage
from pipelines.workspace.fingerprint import input_checksums
from pipelines.workspace.settings import load_settings
from reports.data import Row
from reports.years import Years


def warn_if_stale(workspace: Workspace, connection: duckdb.DuckDBPyConnection) -> None:
    if loading.provenance_of(connection).input_checksums != input_checksums(workspace):
        progress.warn(
            "the inputs or settings have changed since the warehouse was built, so these "
            "are the last run's figures. `averted run` brings them up to date."
        )
    if connection.execute("SELECT schema_version FROM run_info").fetchall() == [(1,)]:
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
    language: str | Sequence[str] | None,
) -> Outcome:
    """Add the reports to a folder, in one language or several. Their names carry the period and the language."""
    codes = [language] if language is None or isinstance(language, str) else language
    batch = Batch(workspace, folder, codes[0])
    outcome = batch.make(
        connection,
        requested(workspace, connection, choice, kinds, care=batch.abortion_care),
        [code or batch.style.language for code in codes],
    )
    batch.remember(batch.known | outcome.entries)
    return outcome


def requested(
    workspace: Workspace,
    connection: duckdb.DuckDBPyConnection,
    choice: Choice,
    kinds: Sequence[str],
    *,
    care: bool,
) -> list[Request]:
    """The reports of a choice. The connection is left narrowed to it."""
    years = stored_years(connection)
    part = narrow(connection, choice, abortion_care=care)
    choice, programmes = part.choice, part.programmes
    if "country" in kinds and (choice.is_slice or choice.organisations):
        raise BadInput.at(
            "--kind",
            "a country report covers a whole country. Choose only its --country and years.",
        )
    if choice.funder is not None:
        wanted = [Request("funder", slug(choice.funder), tuple(programmes), choice.funder)]
    elif choice.months is not None:
        full = [kind for kind in kinds if kind in ("programme", "organisation")] or ["organisation"]
        wanted = [
            replace(request, kind="months") for request in requests(connection, programmes, full)
        ]
    else:
        wanted = requests(connection, programmes, kinds) + of_countries(
            connection, programmes, kinds
        )
        wanted += planning(connection, kinds, abortion_care=care)
    if not wanted:
        advice = " A country report needs areas: see docs/country.md." * ("country" in kinds)
        raise BadInput.at(
            "report", f"the warehouse has no results for that kind of report.{advice}"
        )
    facts, about = dict(part.facts), _about(choice)
    if choice.since is not None:
        earlier = kept.find(workspace, choice.since)
        found = changes.since(connection, part, earlier, abortion_care=care)
        facts |= {"change_totals": found.totals, "changes": found.parts}
        about |= {"since": earlier.day.isoformat(), "money": found.money}
    return [
        replace(
            request,
            stem="_".join([request.stem, *_marks(choice), *_period(request, choice, years)]),
            by=choice.by,
            facts={name: _own(rows, request) for name, rows in facts.items()} | {"choice": [about]},
        )
        for request in wanted
    ]


def _about(choice: Choice) -> dict[str, Any]:
    months = choice.months and (choice.months[0], choice.months[-1])
    return {"where": choice.where, "funder": choice.funder, "months": months, "since": None}


def _own(rows: pl.DataFrame, request: Request) -> list[Row]:
    """A report of several countries also answers for those that have since gone."""
    pairs = pl.DataFrame(
        [p[:2] for p in request.programmes], dict.fromkeys(PROGRAMME, pl.String), orient="row"
    )
    is_wide = "indicator" in rows.columns and (
        request.kind in ("organisation", "brief") or pairs.height > 1
    )
    on = PROGRAMME[:1] if is_wide and request.kind != "country" else PROGRAMME
    return [*rows.join(pairs, on=on, how="semi", maintain_order="left").to_dicts()]


def _marks(choice: Choice) -> list[str]:
    """What a file's name says of the choice."""
    where = " ".join(f"{key} {value or 'none'}" for key, value in choice.where)
    parts = [where, "by " * bool(choice.by) + " ".join(choice.by)]
    parts += [
        f"{word} {name}" for word, name in (("since", choice.since), ("kept", choice.kept)) if name
    ]
    return [slug(part.replace("<", "under ").replace("+", " plus")) for part in parts if part]


def _period(request: Request, choice: Choice, years: Years) -> list[str]:
    if choice.months is not None:
        return [period_name(choice.months[0], len(choice.months)).replace(" ", "-")]
    ends = sorted(y for p in request.programmes for y in (p.first_year, p.last_year))
    dash = "-to-" if years.are_financial else "-"
    return [years.span(ends[0], ends[-1], dash).replace("/", "-")] if ends else []


def archive(
    workspace: Workspace,
    day: date,
    choice: Choice,
    kinds: Sequence[str],
    language: str | None,
    *,
    series: str | None = None,
    with_changes: bool = False,
) -> Path:
    """A new folder of reports, with the figures, settings and checksums that produced them.

    The run is kept too. `with_changes` sets it against the last one of the same `series`.
    """
    name = slug(" ".join(choice.organisations) or choice.funder or "all")
    folders = (workspace.archive / str(day) / f"{name}{f'.{n}' * (n > 1)}" for n in count(1))
    target, series = next(folder for folder in folders if not folder.exists()), series or name
    if with_changes and (last := kept.last_of(workspace, series)):
        choice = replace(choice, since=last.name)
    with storage.replacing(target) as draft:
        with connect_as_current(workspace.warehouse) as connection:
            outcome = write_chosen(workspace, connection, draft, choice, kinds, language)
            (run,) = loading.records(connection, "FROM run_info")
        run |= {key: json.loads(run[key]) for key in ("settings", "input_checksums")}
        storage.write_text(draft / "run_info.json", json.dumps(run, indent=2, default=str))
        abortion_care = load_settings(workspace).report.abortion_care
        with connect_as_current(workspace.warehouse) as connection:
            export_workbook(connection, draft / "figures.xlsx", choice, abortion_care=abortion_care)
        (draft / MANIFEST).unlink()
    kept.keep(workspace, f"{day}_{target.name}", replace=True, series=series)
    outcome.raise_failures()
    return target
