"""Writes the reports or the export that a user asks for, and says what limits them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb

from pipelines.comparing import kept as runs
from pipelines.comparing.runs import Changes
from pipelines.messages import progress
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import quoted
from pipelines.reporting import changes, exporting, loading, rendering
from pipelines.reporting.batch import Outcome
from pipelines.reporting.choice import Choice, chosen_programmes
from pipelines.reporting.chosen import requested, warn_if_stale, write_chosen
from pipelines.reporting.slicing import narrow
from pipelines.tables.periods import Periods
from pipelines.tables.sheet import tidy
from pipelines.warehouse.connection import connect_as_current, stored_years
from pipelines.workspace import Workspace
from pipelines.workspace.settings import load_settings
from pipelines.workspace.templates import unused_templates
from reports.data import ReportData
from reports.years import Years


def choice_of(
    workspace: Workspace,
    organisations: Sequence[str],
    country: str | None,
    period: str | None,
    *,
    where: Sequence[str] = (),
    by: Sequence[str] = (),
    funder: str | None = None,
    since: str | None = None,
    kept: str | None = None,
) -> Choice:
    """Each of `where` is KEY=VALUE."""
    pairs = [text.partition("=") for text in where]
    for key, _, _ in (pair for pair in pairs if not pair[1]):
        raise BadInput.at(
            "--where", f"{quoted(key)} is not KEY=VALUE. Write it as channel=Outreach."
        )
    choice = Choice(
        tuple(organisations) or None,
        country,
        where=tuple((key.strip(), tidy(value)) for key, _, value in pairs),
        by=tuple(by),
        funder=funder,
        since=since,
        kept=kept,
    )
    if period is None:
        return choice
    with opened(workspace, choice) as connection:
        years = stored_years(connection)
    try:
        first, last = _years_of(period, years)
    except BadInput:
        if (span := _months_of(period, years)) is None:
            raise
        return in_months(choice, span, years)
    return replace(choice, first_year=first, last_year=last)


def in_months(choice: Choice, span: range, years: Years) -> Choice:
    return replace(
        choice, first_year=years.of_month(span[0]), last_year=years.of_month(span[-1]), months=span
    )


def just_ended(choice: Choice, period: str | None, day: date, years: Years) -> Choice:
    """The last whole month, quarter or year before a day. Quarters count from the year's first month."""
    if period is None:
        return choice
    length, now = (
        {"last_month": 1, "last_quarter": 3, "last_year": 12}[period],
        12 * day.year + day.month - 1,
    )
    end = now - (now - years.starts + 1) % length
    dated = in_months(choice, range(end - length, end), years)
    return replace(dated, months=None) if length == 12 else dated


def opened(workspace: Workspace, choice: Choice) -> duckdb.DuckDBPyConnection:
    """The kept run that is chosen, or else the last run."""
    if choice.kept is not None:
        return runs.find(workspace, choice.kept).connect()
    return connect_as_current(workspace.warehouse)


def _months_of(period: str, years: Years) -> range | None:
    """A month, a quarter or a half-year, or two of them as its ends; or a financial year's quarter."""
    if years.are_financial and (
        own := re.fullmatch(
            r"(?i)\s*(FY ?\d{2,4}|(?:FY ?)?\d{4}[-/]\d{2,4})[ -]*Q([1-4])\s*", period
        )
    ):
        with suppress(ValueError):
            if year := years.read(own[1]):
                return years.months(year)[3 * int(own[2]) - 3 :][:3]
    joined = re.fullmatch(
        r"(?i)(\d{4}(?:-\d\d|-?[qs]\d))-(\d{4}(?:-\d\d|-?[qs]\d))", period.strip()
    )
    ends = (
        joined.groups()
        if joined
        else re.split(r"(?i)\s*(?:\.\.|:|–|\sto\s|\s-\s)\s*", period.strip())
    )
    for texts in (ends, [period]):
        with suppress(ValueError):
            found = [Periods().read(text) for text in texts]
            span = range(found[0].first, found[-1].first + found[-1].months)
            if (
                len(found) <= 2
                and found[0].first <= found[-1].first
                and not any(p.is_dated or p.months == 12 for p in found)
            ):
                return span
    return None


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
        f"{quoted(period)} is not a period. Write {years.name(2024)}, {years.span(2021, 2024, '-')}, 2025Q1, 2025-03 or 2025-01..2025-05.",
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
    language: str | Sequence[str] | None,
    folder: Path | None,
) -> tuple[list[Path], Outcome]:
    folder = (folder or workspace.reports / "chosen").resolve()
    if folder == workspace.reports or folder.is_relative_to(workspace.inputs) or folder.is_file():
        raise BadInput.at("--out", "name a folder other than reports/ itself, outside inputs/.")
    settings = load_settings(workspace).report
    rendering.prepare(settings.renderer)
    for remark in unused_templates(workspace):
        progress.warn(remark)
    if "planning" in kinds and not choice.is_everything:
        progress.warn("the planning report covers every scenario, whatever is chosen.")
    if not kinds:
        kinds = [
            k
            for k in settings.kinds
            if k != "country" or not (choice.is_slice or choice.organisations)
        ]
        kinds += ("planning", "country") * (
            choice.is_everything and not (choice.by or choice.since)
        )
    with workspace.locked(progress.note, "report"), opened(workspace, choice) as connection:
        if choice.kept is None:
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
    with workspace.locked(progress.note, "export"), opened(workspace, choice) as connection:
        if choice.kept is None:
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


def keep(workspace: Workspace, name: str, *, replace: bool = False) -> Path:
    with workspace.locked(progress.note):
        with connect_as_current(workspace.warehouse) as connection:
            warn_if_stale(workspace, connection)
        return runs.keep(workspace, name, replace=replace).folder


def changes_since(workspace: Workspace, name: str, choice: Choice) -> tuple[Changes, runs.Kept]:
    earlier, care = runs.find(workspace, name), load_settings(workspace).report.abortion_care
    with opened(workspace, choice) as connection:
        part = narrow(connection, choice, abortion_care=care)
        return changes.since(connection, part, earlier, abortion_care=care), earlier


def data_of(workspace: Workspace, choice: Choice) -> ReportData:
    """What the report of one organisation or funder would be made from."""
    care = load_settings(workspace).report.abortion_care
    with opened(workspace, choice) as connection:
        wanted = requested(workspace, connection, choice, ["organisation"], care=care)
        return loading.load(connection, wanted[:1], abortion_care=care)[0]
