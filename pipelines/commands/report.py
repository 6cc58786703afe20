"""`averted report` and `averted export`: chosen parts of the warehouse, as files."""

import re
from collections.abc import Sequence
from pathlib import Path

from pipelines import console, exporting
from pipelines.problems import BadInput
from pipelines.reporting.choice import Choice
from pipelines.reporting.chosen import warn_if_stale, write_chosen
from pipelines.settings import load_settings
from pipelines.spelling import quoted
from pipelines.warehouse.connection import connect
from pipelines.workspace import Workspace

FILES_SHOWN = 30


def choice_of(organisation: str | None, country: str | None, period: str | None) -> Choice:
    if period is None:
        return Choice(organisation, country)
    found = re.fullmatch(r"\s*([0-9]{4})(?:\s*(?:[-–:]|to|\.\.)\s*([0-9]{4}))?\s*", period)
    if not found or found[1] > (found[2] or found[1]):
        raise BadInput.at("--period", f"{quoted(period)} is not a period. Write 2024 or 2021-2024.")
    return Choice(organisation, country, int(found[1]), int(found[2] or found[1]))


def report(
    workspace: Workspace,
    choice: Choice,
    kinds: Sequence[str],
    language: str | None,
    folder: Path | None,
) -> None:
    folder = (folder or workspace.reports / "chosen").resolve()
    if folder == workspace.reports or folder.is_relative_to(workspace.inputs) or folder.is_file():
        raise BadInput.at("--out", "name a folder other than reports/ itself, outside inputs/.")
    if not kinds:
        kinds = load_settings(workspace).report.kinds
        kinds += ("planning",) * (choice == Choice())
    with workspace.locked(console.note, "report"), connect(workspace.warehouse) as connection:
        warn_if_stale(workspace, connection)
        outcome = write_chosen(workspace, connection, folder, choice, kinds, language)
    files = sorted(name for entry in outcome.entries.values() for name in entry["files"])
    for name in files[:FILES_SHOWN]:
        console.result(str(folder / name))
    if len(files) > FILES_SHOWN:
        console.result(f"... and {len(files) - FILES_SHOWN:,} more in that folder.")
    outcome.raise_failures()


def export(workspace: Workspace, choice: Choice, kind: str, out: Path | None) -> None:
    out = (out or workspace.root / "exports").resolve()
    if out.is_relative_to(workspace.inputs):
        raise BadInput.at("--out", "results in inputs/ would be read as inputs. Choose elsewhere.")
    is_workbook = kind == "xlsx" and out.suffix.lower() == ".xlsx"
    if not is_workbook and (out.is_file() or out.suffix.lower() in (".xlsx", ".csv", ".parquet")):
        raise BadInput.at("--out", "name a folder, or for a workbook a file that ends in .xlsx.")
    shows_care = load_settings(workspace).report.abortion_care
    with workspace.locked(console.note, "export"), connect(workspace.warehouse) as connection:
        warn_if_stale(workspace, connection)
        if kind == "xlsx":
            written = [out if is_workbook else out / "results.xlsx"]
            exporting.export_workbook(connection, written[0], choice, abortion_care=shows_care)
        else:
            written = exporting.export_files(
                connection, out, kind, choice, abortion_care=shows_care
            )
    if not shows_care:
        console.note("Abortion care is left out, as the settings ask.")
    console.result("\n".join(map(str, written)))
