"""Writes the user's sheets with each cell marked by its fate, as a page or a workbook."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from xlsxwriter import Workbook

from engine.methods import Method
from pipelines.importing import sheet_view
from pipelines.importing.applying.fates import COUNTED, KEY, LEFT_OUT, UNASSIGNED, count_fates
from pipelines.importing.draft import Outcome
from pipelines.importing.edits import Row
from pipelines.importing.sheet_view import FATES, MARKS, MEASURES, ROLES, Fate
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput
from pipelines.messages.translation import note_of
from pipelines.tables.sheet import ROW, column_letter
from pipelines.workspace import storage
from reports.language import Language

CELLS_ON_A_PAGE, ROWS_IN_A_WORKBOOK, ROWS_AT_ONCE = 100_000, 1_048_576, 20_000
COLOURS = {COUNTED: "#d5eedd", LEFT_OUT: "#e4e6e9", KEY: "#dce9f8", UNASSIGNED: "#ffe0a3"}
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
Line = tuple[int, list[tuple[str, Fate | None]]]
"""A row's number, and each cell's text and fate."""


def require_kind(path: Path, exports: Sequence[Path]) -> None:
    if path.suffix.lower() not in (".html", ".xlsx"):
        raise BadInput.at("--review", Message("give a file whose name ends in .html or .xlsx."))
    if path.exists() and any(path.samefile(export) for export in exports if export.exists()):
        raise BadInput.at("--review", Message("that is the export itself. Give another name."))


def write(path: Path, outcome: Outcome, methods: Mapping[str, Method]) -> None:
    names = {name: method.label for name, method in methods.items()}
    make = _page if path.suffix.lower() == ".html" else _workbook
    storage.write_bytes(path, make(outcome, names))


def _lines(outcome: Outcome, sheet: str, most: int) -> Iterator[Line]:
    for rows in outcome.applied.cells.sheets[sheet].cells.head(most).iter_slices(ROWS_AT_ONCE):
        known = sheet_view.fates_in(outcome.applied, sheet, rows[ROW].to_list())
        for row, *texts in rows.iter_rows():
            yield row, [(text or "", known.get((row, n))) for n, text in enumerate(texts)]


def _told(fate: Fate, names: Mapping[str, str]) -> str:
    detail = names.get(fate.method, fate.method) if fate.method else fate.reason
    return f"{FATES[fate.name]}: {detail}" if detail else FATES[fate.name]


def _roles(outcome: Outcome, sheet: str) -> dict[int, str]:
    table = Row(sheet, 1).table_in(outcome.recipe)
    return {column.position: ROLES[column.role] for column in table.columns} if table else {}


def _summary(
    outcome: Outcome, names: Mapping[str, str]
) -> tuple[list[Sequence[object]], list[str]]:
    """A table of the totals by method and year, and what is still in doubt."""
    sums, english = sheet_view.totals(outcome.applied), Language()
    years = sorted({year for _, year in sums})
    used = [
        name
        for name in dict.fromkeys([*names, *(m for m, _ in sums)])
        if any(m == name for m, _ in sums)
    ]
    table: list[Sequence[object]] = [
        ["Method", *map(str, years)],
        *([names.get(m, m), *(sums.get((m, y)) for y in years)] for m in used),
    ]
    doubts = [(doubt.amount or 0, str(doubt.spot), doubt.text) for doubt in outcome.doubts]
    doubts += [(own.amount or 0, own.where, own.text) for own, _ in outcome.label_questions]
    told = [
        f"{where}: {note_of(text, english)}" + f" At stake: {amount:,.0f}." * bool(amount)
        for amount, where, text in sorted(doubts, key=lambda own: -abs(own[0] or 1e18))
    ]
    return table, told


def _page(outcome: Outcome, names: Mapping[str, str]) -> bytes:
    cells, (table, doubts) = outcome.applied.cells, _summary(outcome, names)
    sheets = []
    for name, sheet in cells.sheets.items():
        most = max(CELLS_ON_A_PAGE // len(cells.sheets) // sheet.cells.width, 50)
        letters = [column_letter(n) for n in range(sheet.cells.width - 1)]
        rest = max(sheet.cells.height - most, 0)
        sheets.append(
            (sheet.place, letters, _roles(outcome, name), _lines(outcome, name, most), rest)
        )
    page = _TEMPLATES.get_template("review.html").render(
        files=list(cells.checksums),
        measures=MEASURES[outcome.recipe.measures],
        counts=count_fates(outcome.applied),
        table=table,
        doubts=doubts,
        sheets=sheets,
        told=lambda fate: _told(fate, names),
        colours=COLOURS,
        marks=MARKS,
        fates=FATES,
    )
    return page.encode()


def _workbook(outcome: Outcome, names: Mapping[str, str]) -> bytes:
    """Each cell is at its own address. A number's format shows its mark, and a last column says why."""
    applied, content = outcome.applied, io.BytesIO()
    book, (table, doubts) = Workbook(content, {"in_memory": True}), _summary(outcome, names)
    styles = {
        fate: book.add_format(
            {
                "bg_color": colour,
                "font_strikeout": fate == LEFT_OUT,
                "num_format": f'"{MARKS[fate]} "General;"{MARKS[fate]} "-General;"{MARKS[fate]} "General;"{MARKS[fate]} "@',
            }
        )
        for fate, colour in COLOURS.items()
    }
    bold, grouped = book.add_format({"bold": True}), book.add_format({"num_format": "#,##0"})
    taken = {"review"}
    for name, sheet in applied.cells.sheets.items():
        title = (
            re.sub(r"[\[\]:*?/\\']", " ", sheet.place.sheet or sheet.place.file)[:26].strip()
            or "Sheet"
        )
        title += f" {len(taken)}" * (title.lower() in {*taken, "history"})
        taken.add(title.lower())
        own, numbers = (
            book.add_worksheet(title),
            {(r, c): v for r, c, v in applied.cells.numbers(name).rows()},
        )
        own.set_column(0, sheet.cells.width - 2, 16)
        for row, cells in _lines(outcome, name, ROWS_IN_A_WORKBOOK):
            for n, (text, fate) in enumerate(cells):
                style = styles[fate.name] if fate else None
                if (row, n) in numbers:
                    own.write_number(row - 1, n, numbers[row, n], style)
                elif text:
                    own.write_string(row - 1, n, text, style)
            said = dict.fromkeys(
                _told(fate, names) for _, fate in cells if fate and fate.name != KEY
            )
            own.write_string(row - 1, len(cells) + 1, "; ".join(said))
    own, counts = book.add_worksheet("Review"), count_fates(applied)
    own.set_column(0, 0, 44)
    own.write_string(
        0, 0, f"The figures are taken to measure: {MEASURES[applied.recipe.measures]}", bold
    )
    for row, (name, text) in enumerate(FATES.items(), start=2):
        own.write_string(row, 0, text, styles[name])
        own.write_number(row, 1, counts[name], grouped)
        own.write_string(row, 2, "cells")
    table += [[], *([text] for text in doubts)]
    for row, line in enumerate(table, start=7):
        for n, value in enumerate(line):
            if isinstance(value, str):
                own.write_string(row, n, value, bold if row == 7 else None)
            elif value is not None:
                own.write_number(row, n, value, grouped)
    book.close()
    return content.getvalue()
