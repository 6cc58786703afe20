"""Opens a publisher's file: refuses a broken one, and gives its tables by their headings."""

import csv
import gzip
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

import polars as pl

from pipelines.messages.problems import BadInput, Findings, Place
from pipelines.tables.files import GZIP, Dialect, parse_sheets, read_bytes
from pipelines.tables.sheet import ROW, Sheet
from pipelines.tables.workbooks import OLE, ZIP

STREAMED_FROM = 5_000_000
BLOCK = 16_000_000
LARGEST_UNPACKED = 8_000_000_000
HEADER_WITHIN = 30
_CUT_OFF = "this file is cut off or damaged. Download it again."


@contextmanager
def _opened(path: Path, label: str) -> Iterator[IO[bytes]]:
    try:
        with path.open("rb") as file:
            packed = file.read(2) == GZIP
            file.seek(0)
            yield gzip.GzipFile(fileobj=file) if packed else file  # type: ignore[misc]
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise BadInput.at(label, _CUT_OFF) from None


def require_intact(path: Path, label: str) -> None:
    """Refuse an empty file, a web page, or an archive or table that stops short."""
    with _opened(path, label) as file:
        start = end = file.read(65_536)
        text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
        if not text:
            raise BadInput.at(label, "this file is empty. Download it again.")
        if text.startswith(b"<"):
            raise BadInput.at(
                label,
                "this is a web page (HTML), not the data: probably an error or a login page. "
                "Download the file again from the publisher's site.",
            )
        if start.startswith((ZIP, OLE)):
            if start.startswith(ZIP) and not zipfile.is_zipfile(path):
                raise BadInput.at(label, _CUT_OFF)
            return
        size = len(start)
        while block := file.read(BLOCK):
            end, size = end[-65_536:] + block[-65_536:], size + len(block)
            if size > LARGEST_UNPACKED:
                raise BadInput.at(label, "it unpacks to over 8 GB, far more than any source.")
    if not text.startswith((b"{", b"[")) and b"\x00" not in start and _ends_mid_row(end):
        raise BadInput.at(label, _CUT_OFF)


def _ends_mid_row(end: bytes) -> bool:
    lines = end.decode(errors="replace").splitlines()
    if end.endswith((b"\n", b"\r")) or len(lines) < 3:
        return False
    separator = max(",;\t", key=lines[-2].count)
    before, last = (len(next(csv.reader([line], delimiter=separator), [])) for line in lines[-2:])
    return last < before or lines[-1].count('"') % 2 == 1


def _whole_rows(file: IO[bytes]) -> bytes:
    """The next block of a table. A note in quotation marks can run over several lines."""
    lines = [file.read(BLOCK) + file.readline()]
    marks = lines[0].count(b'"')
    while marks % 2 and (line := file.readline()):
        lines.append(line)
        marks += line.count(b'"')
    return b"".join(lines)


@dataclass(frozen=True)
class Block:
    """A table, under one row of a sheet that may be its header."""

    file: "SourceFile"
    sheet: Sheet
    header_row: int
    headings: list[str]
    sheet_names: tuple[str, ...] = ()
    """All the sheets of its workbook."""

    def has(self, *headings: str) -> bool:
        return all(self.position(heading) is not None for heading in headings)

    def position(self, heading: str) -> int | None:
        """An exact match comes first, since the life tables have both lx and Lx."""
        for spell in (str, lambda text: " ".join(text.lower().split())):
            spelt = [spell(text) for text in self.headings]
            if spell(heading) in spelt:
                return spelt.index(spell(heading))
        return None

    def parts(self, **columns: str | Sequence[str]) -> Iterator[pl.DataFrame]:
        """The rows, some at a time, as text: `row`, and each column under the name given.

        A column is given by its heading or its possible headings, and is null if it has none.
        """
        positions = {}
        for name, headings in columns.items():
            choices = [headings] if isinstance(headings, str) else headings
            positions[name] = next((p for p in map(self.position, choices) if p is not None), None)
        picked = [
            (pl.lit(None, pl.String) if position is None else pl.col(str(position))).alias(name)
            for name, position in positions.items()
        ]
        used = sorted({position for position in positions.values() if position is not None})
        grids = self.file.stream(self, used) if self.file.is_large else [self.sheet.cells]
        for grid in grids:
            yield grid.filter(pl.col(ROW) > self.header_row).select(ROW, *picked)

    def rows(self, **columns: str | Sequence[str]) -> pl.DataFrame:
        return pl.concat(self.parts(**columns))


@dataclass(frozen=True)
class SourceFile:
    path: Path
    label: str
    downloaded: bool = False

    @cached_property
    def _start(self) -> bytes:
        with _opened(self.path, self.label) as file:
            return file.read(STREAMED_FROM)

    @property
    def _is_json(self) -> bool:
        return self._start[:100].removeprefix(b"\xef\xbb\xbf").lstrip().startswith((b"{", b"["))

    @property
    def is_large(self) -> bool:
        """A table too long to hold as text, which is read a block at a time."""
        is_text = not (self._start.startswith((ZIP, OLE)) or b"\x00" in self._start[:1000])
        return len(self._start) == STREAMED_FROM and is_text and not self._is_json

    def blocks(self) -> Iterator[Block]:
        """Each of the first rows of each sheet, as a possible header."""
        if self._is_json:
            sheets = [self._json_sheet()]
        else:
            start = self._start[: self._start.rfind(b"\n", 0, 100_000) + 1]
            content = start if self.is_large else read_bytes(self.path, self.label)
            sheets = parse_sheets(content, self.label, Findings(), Dialect())
        names = tuple(sheet.place.sheet for sheet in sheets if sheet.place.sheet)
        for sheet in sheets:
            for number, cells in sheet.top(HEADER_WITHIN):
                yield Block(self, sheet, number, [cell or "" for cell in cells], names)

    def stream(self, block: Block, positions: list[int]) -> Iterator[pl.DataFrame]:
        schema = {str(position): pl.String for position in range(len(block.headings))}
        next_row = block.header_row + 1
        with _opened(self.path, self.label) as file:
            for _ in range(block.header_row):
                file.readline()
            while lines := _whole_rows(file):
                try:
                    grid = pl.read_csv(
                        io.BytesIO(lines),
                        has_header=False,
                        separator=block.sheet.separator or ",",
                        schema=schema,
                        encoding="utf8-lossy",
                    ).select(map(str, positions))
                except pl.exceptions.PolarsError:
                    raise BadInput.at(f"{self.label}, after row {next_row - 1}", _CUT_OFF) from None
                yield grid.with_row_index(ROW, next_row)
                next_row += grid.height

    @cached_property
    def _reply(self) -> dict:
        try:
            reply = json.loads(read_bytes(self.path, self.label))
        except (ValueError, RecursionError):
            raise BadInput.at(self.label, _CUT_OFF) from None
        return reply if isinstance(reply, dict) else {"Data": reply}

    @property
    def _records(self) -> list[dict]:
        records = self._reply.get("Data", self._reply.get("value"))
        return [r for r in records if isinstance(r, dict)] if isinstance(records, list) else []

    def _json_sheet(self) -> Sheet:
        """An API's records as a table."""
        names = list(dict.fromkeys(name for record in self._records for name in record))
        rows = [[None if r.get(n) is None else str(r[n]) for n in names] for r in self._records]
        return Sheet.of_rows(Place(self.label), [names, *rows], ",")

    @property
    def records_of_announced(self) -> tuple[int, int] | None:
        """For a page of a DHS reply: its records, and how many the whole reply has."""
        announced = self._reply.get("RecordCount") if self._is_json else None
        return (len(self._records), announced) if isinstance(announced, int) else None
