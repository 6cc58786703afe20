"""Reads xlsx, xls and ods workbooks as grids of text, keeping numbers and errors recognisable."""

import io
import posixpath
import re
import zipfile
from datetime import date, datetime
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipelines.messages.problems import BadInput, Findings, Place
from pipelines.tables import limits
from pipelines.tables.numbers import unambiguous
from pipelines.tables.sheet import FAILED, UNSAVED, Sheet, column_position

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_REFERENCE = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_CELL = rb'<c r="([A-Z]{1,3})(\d+)"'
_FORMULA = _CELL + rb'(?![^>]* t="str")[^>/]*><f[^<]*(?:</f>)?'
_FAILED = re.compile(_CELL + rb'[^>]*? t="e"')
_NO_VALUE = re.compile(_FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_NO_VALUE_OR_ZERO = re.compile(_FORMULA + rb"(?:<v ?/>|<v>0?</v>)?</c>")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
"""Programs that write formulas without working them out set this, and may store 0 for each."""
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*)>(.*?)</table:table-row>", re.DOTALL)
Cell = tuple[int, int, str]
"""A row, a column, and the mark of what is wrong with its formula."""


def read_workbook(content: bytes, file: str, findings: Findings) -> list[Sheet]:
    try:
        unreadable = _inspect(content, file) if content.startswith(ZIP) else {}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = []
        for about in workbook.sheets_metadata:
            place = Place(file, about.name)
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            if about.visible == SheetVisibleEnum.Visible:
                sheet = workbook.get_sheet_by_name(about.name)
                sheets.append(_grid(sheet, place, unreadable.get(about.name, [])))
            elif about.visible == SheetVisibleEnum.Hidden:
                findings.remark(place, "this sheet is hidden, so it was not read.")
        return sheets
    except (BadInput, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:
        # The parser reports some damage as a Rust panic, which is not an Exception.
        raise BadInput.at(
            file,
            "this workbook cannot be read: it is damaged, cut off or has a password. "
            "Open it and save it again as xlsx, without a password.",
        ) from None


def _inspect(content: bytes, file: str) -> dict[str, list[Cell]]:
    """Refuse a workbook that is too large unpacked, and find each sheet's failed formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.require(file, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
        for part in archive.infolist():
            _require_stated_size(archive, part)
        if "content.xml" in archive.namelist():
            _require_small_ods(archive.read("content.xml"), file)
        unreadable = {}
        for name, path in _sheet_parts(archive).items():
            xml = archive.read(path)
            references = _REFERENCE.findall(xml)
            columns = max(map(_position, {letters for letters, _ in references}), default=0) + 1
            rows = max((int(row) for _, row in references), default=0)
            limits.require(Place(file, name), rows * columns, limits.SHEET_CELLS, "cells")
            is_raw = _NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))
            faults = {UNSAVED: _NO_VALUE_OR_ZERO if is_raw else _NO_VALUE, FAILED: _FAILED}
            unreadable[name] = [
                (int(row) - 1, _position(column), mark)
                for mark, pattern in faults.items()
                for column, row in pattern.findall(xml)
            ]
        return unreadable


def _require_stated_size(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    """Reading to the stated end checks the checksum, which a part that hides more would fail."""
    with archive.open(part) as stream:
        while stream.read(1 << 22):
            pass


def _require_small_ods(xml: bytes, file: str) -> None:
    """An ods file can say "this row, a million times" in a few bytes."""
    cells = 0
    for attributes, body in _ODS_ROW.findall(xml):
        if b"value-type" in body:
            filled = body.rpartition(b"value-type")[0]
            rows = re.search(rb'rows-repeated="(\d+)"', attributes)
            width = sum(map(int, re.findall(rb'columns-repeated="(\d+)"', filled))) + 1
            cells += (int(rows[1]) if rows else 1) * width
    limits.require(file, cells, limits.SHEET_CELLS, "cells")


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        parts[sheet.attrib["name"]] = posixpath.normpath(
            posixpath.join("xl", targets[link])
        ).lstrip("/")
    return parts


def _position(letters: bytes) -> int:
    return column_position(letters.decode())


def _grid(sheet: CalamineSheet, place: Place, unreadable: list[Cell]) -> Sheet:
    if sheet.start is None:
        return Sheet.of_rows(place, [])
    rows = [[cell_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for row, column, mark in unreadable:
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = mark
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        heading = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        # A merged name or year belongs to each of its cells; a merged count would be doubled.
        if re.search(r"[^\d.,\s]", heading) or re.fullmatch(r"(19|20)\d\d", heading):
            for cells in rows[top : bottom + 1]:
                cells[left : right + 1] = [heading] * len(cells[left : right + 1])
    return Sheet.of_rows(place, rows)


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return unambiguous(cell)
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    return cell.isoformat() if isinstance(cell, date) else str(cell)
