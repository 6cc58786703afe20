"""Formatted Excel workbooks, in which text is only ever text."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
import xlsxwriter

ROWS_PER_SHEET = 1_000_000
_LONGEST_TEXT = 32_767
_PLAIN = ("year", "row", "first_year", "last_year", "price_year")


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: pl.DataFrame
    note: str | None = None
    """A line above the table."""
    chart: str | None = None
    """The title of a chart of the other columns against the first."""


def workbook(sheets: Sequence[Sheet], on_sheet: Callable[[], None] = lambda: None) -> bytes:
    """Figures are stored unrounded, and a missing one is an empty cell."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        formats = {
            "heading": {"bold": True, "bg_color": "#10283d", "font_color": "white", "text_wrap": 1},
            "note": {"italic": True},
            "text": {"num_format": "@"},
            "plain": {"num_format": "0"},
            "share": {"num_format": "0.00%"},
            "figure": {"num_format": "[>=100]#,##0;[<=-100]-#,##0;0.0##"},
        }
        styles = {name: book.add_format(properties) for name, properties in formats.items()}
        for sheet in sheets:
            for part, start in enumerate(range(0, max(1, sheet.rows.height), ROWS_PER_SHEET), 1):
                page = book.add_worksheet(sheet.name + f" {part}" * (part > 1))
                _fill(page, sheet.rows.slice(start, ROWS_PER_SHEET), sheet.note, styles)
                if sheet.chart:
                    _draw(book, page, sheet)
            on_sheet()
    return content.getvalue()


def _draw(book: Any, page: Any, sheet: Sheet) -> None:
    top, chart = 2 if sheet.note else 0, book.add_chart({"type": "line"})
    small = sheet.rows.drop(sheet.rows.columns[0]).max_horizontal().lt(100).all()
    last = top + sheet.rows.height
    for column in range(1, min(sheet.rows.width, 250)):
        chart.add_series(
            {
                "name": [page.name, top, column],
                "categories": [page.name, top + 1, 0, last, 0],
                "values": [page.name, top + 1, column, last, column],
                "marker": {"type": "automatic"},
            }
        )
    chart.set_y_axis({"min": 0, "num_format": "#,##0.0" if small else "#,##0"})
    chart.set_title({"name": sheet.chart})
    page.insert_chart(top, sheet.rows.width + 1, chart, {"x_scale": 1.4, "y_scale": 1.3})


def _fill(page: Any, rows: pl.DataFrame, note: str | None, styles: dict[str, Any]) -> None:
    top = 2 if note else 0
    rows = rows.with_columns(pl.col(pl.Datetime).dt.to_string("%Y-%m-%d %H:%M"))
    writers = []
    for position, column in enumerate(rows):
        width, style = max(13, min(len(column.name) + 4, 30)), "figure"
        write = page.write_boolean if column.dtype == pl.Boolean else page.write_number
        if column.dtype == pl.String:
            longest = int(column.str.len_chars().max() or 0)  # type: ignore[arg-type]
            width, style, write = max(width, min(longest + 2, 70)), "text", page.write_string
        elif column.name in _PLAIN or column.dtype.is_integer():
            width, style = max(8, len(column.name) + 4), "plain"
        elif column.name == "share":
            style = "share"
        page.set_column(position, position, width)
        writers.append((write, styles[style]))
    if note:
        page.write_string(0, 0, note, styles["note"])
    page.set_row(top, 32)
    for position, name in enumerate(rows.columns):
        page.write_string(top, position, name, styles["heading"])
    clipped = rows.with_columns(pl.col(pl.String).str.head(_LONGEST_TEXT))
    for number, row in enumerate(clipped.iter_rows(), top + 1):
        for position, (cell, (write, style)) in enumerate(zip(row, writers, strict=True)):
            if isinstance(cell, str) and cell.startswith("<r>"):
                # XlsxWriter takes text in <r> tags as markup of its own.
                write(number, position, f" {cell}", style)
            elif cell is not None:
                write(number, position, cell, style)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.freeze_panes(top + 1, 1)
    page.autofilter(top, 0, top + rows.height, rows.width - 1)
