"""Writes the reports or the export that a user asks for, and says what limits them."""

import re
from collections.abc import Sequence
from pathlib import Path

import duckdb

from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import quoted
from pipelines.reporting import exporting
from pipelines.reporting.batch import Outcome
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.reporting.chosen import warn_if_stale, write_chosen
from pipelines.warehouse.connection import connect, stored_years
from pipelines.workspace import Workspace
from pipelines.workspace.settings import load_settings
from pipelines.workspace.templates import unused_templates
from reports.years import Years


def choice_of(
    workspace: Workspace, organisations: Sequence[str], country: str | None, period: str | None
) -> Choice:
    ends: Sequence[int | None] = (None, None)
    if period is not None:
        with connect(workspace.warehouse) as connection:
            ends = _years_of(period, stored_years(connection))
    return Choice(tuple(organisations) or None, country, *ends)


def _years_of(period: str, years: Years) -> tuple[int, int]:
    """Both ends are written alike: as 2021, or as 2021/22."""
    for year in (r"[0-9]{4}", r"(?:FY ?)?[0-9]{4}(?:/[0-9]{4}|[-/][0-9]{2})"):
        found = re.fullmatch(rf"(?i)\s*({year})(?:\s*(?:[-–:]|to|\.\.)\s*({year}))?\s*", period)
        try:
            ends = (
                [int(e) if e.isdecimal() else years.read(e) for e in found.groups(found[1])]
                if found
                else []
            )
        except ValueError as fault:
            raise BadInput.at("--period", f"{quoted(period)} {fault}") from None
        if ends and ends[0] and ends[1] and ends[0] <= ends[1]:
            return ends[0], ends[1]
    raise BadInput.at(
        "--period",
        f"{quoted(period)} is not a period. Write {years.name(2024)} or {years.span(2021, 2024, '-')}.",
    )


def _note_cut_period(
    connection: duckdb.DuckDBPyConnection, choice: Choice, *, abortion_care: bool
) -> None:
    if choice.first_year and choice.last_year:
        found = chosen_programmes(connection, choice, abortion_care=abortion_care)
        first = min((p.first_year for p in found), default=choice.first_year)
        last = max((p.last_year for p in found), default=choice.last_year)
        if (first, last) != (choice.first_year, choice.last_year):
            span = stored_years(connection).span(first, last, " to ")
            progress.warn(f"of that period, there are results only for {span}.")


def report(
    workspace: Workspace,
    choice: Choice,
    kinds: Sequence[str],
    language: str | None,
    folder: Path | None,
) -> tuple[list[Path], Outcome]:
    folder = (folder or workspace.reports / "chosen").resolve()
    if folder == workspace.reports or folder.is_relative_to(workspace.inputs) or folder.is_file():
        raise BadInput.at("--out", "name a folder other than reports/ itself, outside inputs/.")
    settings = load_settings(workspace).report
    for remark in unused_templates(workspace):
        progress.warn(remark)
    if "planning" in kinds and choice != Choice():
        progress.warn("the planning report covers every scenario, whatever is chosen.")
    if not kinds:
        kinds = settings.kinds
        kinds += ("planning",) * (choice == Choice())
    with workspace.locked(progress.note, "report"), connect(workspace.warehouse) as connection:
        warn_if_stale(workspace, connection)
        _note_cut_period(connection, choice, abortion_care=settings.abortion_care)
        outcome = write_chosen(workspace, connection, folder, choice, kinds, language)
    files = sorted(name for entry in outcome.entries.values() for name in entry["files"])
    return [folder / name for name in files], outcome


def export(workspace: Workspace, choice: Choice, kind: str, out: Path | None) -> list[Path]:
    out = (out or workspace.root / "exports").resolve()
    if out.is_relative_to(workspace.inputs):
        raise BadInput.at("--out", "results in inputs/ would be read as inputs. Choose elsewhere.")
    is_workbook = kind == "xlsx" and out.suffix.lower() == ".xlsx"
    if not is_workbook and (out.is_file() or out.suffix.lower() in (".xlsx", ".csv", ".parquet")):
        raise BadInput.at("--out", "name a folder, or for a workbook a file that ends in .xlsx.")
    shows_care = load_settings(workspace).report.abortion_care
    with workspace.locked(progress.note, "export"), connect(workspace.warehouse) as connection:
        warn_if_stale(workspace, connection)
        _note_cut_period(connection, choice, abortion_care=shows_care)
        if kind == "xlsx":
            written = [out if is_workbook else out / "results.xlsx"]
            exporting.export_workbook(connection, written[0], choice, abortion_care=shows_care)
        else:
            written = exporting.export_files(
                connection, out, kind, choice, abortion_care=shows_care
            )
    if not shows_care:
        progress.note("Abortion care is left out, as the settings ask.")
    return written
