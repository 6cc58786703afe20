"""Changes some cells and rows of a CSV file, and leaves every other line as it was written."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from pipelines.messages.problems import Findings, Place
from pipelines.messages.spelling import as_text_cell
from pipelines.tables.delimited import read_delimited
from pipelines.tables.encodings import to_utf8
from pipelines.tables.files import Dialect
from pipelines.tables.layout import Layout, find_header
from pipelines.tables.numbers import decimal_mark, is_number, parse_number, unambiguous
from pipelines.tables.sheet import tidy

COUNTS = {"quantity", "amount", "women", "population"}
NUMBERS = COUNTS | {"value", "lower", "upper", "share", "adopters", "continuers", "changers"}


class CsvFile:
    """Rows go by their number in a spreadsheet, and columns by their name in the layout."""

    def __init__(
        self, path: Path, layout: Layout, dialect: Dialect, columns: Sequence[str]
    ) -> None:
        """`columns` head a file that does not exist yet."""
        raw = path.read_bytes() if path.is_file() else b""
        utf8 = (
            to_utf8(raw, Place(path.name), Findings(), dialect.encoding)
            if raw.strip()
            else ",".join(columns).encode() + b"\n"
        )
        sheet, text = read_delimited(utf8, Place(path.name)), utf8.decode()
        self._separator, self._ending = sheet.separator or ",", "\r\n" if "\r\n" in text else "\n"
        lines = io.StringIO(
            text if text.endswith(("\n", "\r")) else text + self._ending, newline=""
        ).readlines()
        reader, self._lines, self._cells, start = (
            csv.reader(lines, delimiter=self._separator, skipinitialspace=True),
            [],
            [],
            0,
        )
        for cells in reader:
            self._lines.append("".join(lines[start : reader.line_num]))
            self._cells.append(cells)
            start = reader.line_num
        self._header, headings = find_header(sheet, layout) or (0, [])
        self.positions = {name: int(position) for position, name in layout.named(headings).items()}
        self._width, self._stated = len(headings), dialect.decimal_mark
        self._as_read = {
            name: (self._mark(name), self._texts(name)) for name in self.positions.keys() & NUMBERS
        }

    def _texts(self, name: str) -> set[str]:
        return {cells[name] for cells in self.rows().values() if is_number(cells[name])}

    def _mark(self, name: str) -> str | None:
        return self._stated or decimal_mark(
            self._texts(name), self._separator, counts=name in COUNTS
        )

    def written(self, name: str, number: float) -> str:
        """With the column's own decimal mark, and readable in one way only."""
        mark = self._as_read[name][0] if name in self._as_read else self._stated
        return unambiguous(number).replace(".", mark or ".")

    def _keep_readings(self) -> None:
        """A column's numbers show its decimal mark, so a change to one could turn another's 50.000 into 50."""
        for name, (mark, texts) in self._as_read.items():
            for number, cells in self.rows().items() if mark and self._mark(name) != mark else ():
                if (text := cells[name]) in texts and parse_number(text, ".") != parse_number(
                    text, ","
                ):
                    self._put(number, self.positions[name], unambiguous(parse_number(text, mark)))

    def rows(self) -> dict[int, dict[str, str]]:
        """All but comments and empty rows."""
        return {
            number: {
                name: tidy(cells[n]) if n < len(cells) else "" for name, n in self.positions.items()
            }
            for number, cells in enumerate(self._cells, start=1)
            if number > self._header
            and sum(bool(cell.strip()) for cell in cells) > 1
            and not cells[0].startswith("#")
        }

    def _rewrite(self, number: int) -> None:
        line = io.StringIO()
        csv.writer(line, delimiter=self._separator, lineterminator=self._ending).writerow(
            self._cells[number - 1]
        )
        self._lines[number - 1] = line.getvalue()

    def _put(self, number: int, position: int, text: str) -> None:
        cells = self._cells[number - 1]
        cells += [""] * (max(self._width, position + 1) - len(cells))
        cells[position] = text if is_number(text) else as_text_cell(text)
        self._rewrite(number)

    def set(self, number: int, values: Mapping[str, str]) -> None:
        for name, text in values.items():
            if name not in self.positions and text:
                self.positions[name], self._width = self._width, self._width + 1
                self._put(self._header, self.positions[name], name)
            if name in self.positions:
                self._put(number, self.positions[name], tidy(text))

    def add(self, values: Mapping[str, str]) -> int:
        """After the last row, and so before any notes under the table. Returns its number."""
        number = max(self.rows(), default=self._header) + 1
        self._lines.insert(number - 1, "")
        self._cells.insert(number - 1, [])
        self.set(number, values)
        return number

    def remove(self, number: int) -> None:
        """The other rows keep their numbers until the file is written."""
        self._lines[number - 1], self._cells[number - 1] = "", []

    def as_written(self, number: int) -> int:
        return sum(map(bool, self._lines[:number]))

    def content(self) -> bytes:
        """The mark lets Excel see that the file is UTF-8."""
        self._keep_readings()
        text = "".join(self._lines)
        return (text if text.isascii() else "\ufeff" + text).encode()
