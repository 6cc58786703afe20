"""The input tables as forms: rows of text, and a grid of a programme's services by method and year."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from engine.case import EARLIEST_SERVICE, KEY, LATEST_SERVICE
from engine.parameters import MONEY, PARAMETERS
from pipelines.editing import checked, history
from pipelines.editing.csv_file import COUNTS, CsvFile
from pipelines.intake.kinds import OPTIONAL_FILES, SERVICES_LAYOUT
from pipelines.intake.methods import read_methods
from pipelines.intake.overrides import SETTABLE
from pipelines.intake.reading import WORKBOOK, Reading
from pipelines.intake.services import read_services
from pipelines.messages.problems import BadInput, Findings, Problem
from pipelines.messages.spelling import fold, quoted
from pipelines.reference import countries
from pipelines.tables import numbers
from pipelines.tables.files import Dialect
from pipelines.tables.layout import GUIDE_SHEET, Layout
from pipelines.workspace import Workspace, files_in
from pipelines.workspace.settings import read_settings
from reports.language import Language
from reports.template_workbook import inputs_template

FORMS = {
    "client_profiles": (*KEY, "adopters", "continuers", "changers"),
    "spending": (*KEY, "amount", "currency", "item"),
    "funding": ("funder", *KEY, "share", "amount", "currency"),
    "overrides": ("parameter", "value", "organisation", "country", "method", "year", "source"),
    "areas": ("area", "country", "parent", "year", "women", "population"),
}
"""The columns that each form has, beside any others that its file does."""
_THOUSANDS = {("en", ","): ".", ("es", "."): ","}
"""The decimal mark that a language's mark of thousands implies."""
Cell = tuple[str, int]
Rows = Mapping[int, Mapping[str, str]]


class FaultyCells(BadInput):
    """`cells` has the problems that belong to a cell, by its key. `problems` has the rest."""

    def __init__(self, cells: Mapping[tuple, str], problems: Iterable[Problem] = ()) -> None:
        super().__init__(problems)
        self.cells = dict(cells)


def reading_of(workspace: Workspace) -> Reading:
    """Faults are left for a run to list."""
    settings = read_settings(workspace, Findings())
    dialect = Dialect(settings.encoding, settings.decimal_mark, settings.years)
    return Reading(workspace, dialect, Findings(), segments=settings.all_segments)


def services_of(workspace: Workspace) -> pl.DataFrame:
    reading = reading_of(workspace)
    return read_services(reading, read_methods(reading))


def _row_of(problem: Problem, label: str) -> int | None:
    found = re.fullmatch(rf"{re.escape(label)}, row (\d+)", problem.where)
    return int(found[1]) if found else None


class Form:
    """One of the optional tables, in its CSV file."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        self._workspace, self.name, self._reading = workspace, name, reading_of(workspace)
        self._layout, self.path = (
            self._reading.with_own_segments(OPTIONAL_FILES[name]),
            workspace.inputs / f"{name}.csv",
        )
        self.version, file = history.version([self.path]), self._open()
        places = [str(table.place) for table in self._reading.optional(name) if table.cells.height]
        is_long = set(self._layout.required) <= set(file.positions)
        self.elsewhere = [place for place in places if place != workspace.label(self.path)] or [
            workspace.label(self.path)
        ] * (not is_long)
        """Files that have this table in a form that can only be changed there."""
        self.rows = file.rows() if is_long else {}
        self.columns = list(
            dict.fromkeys(
                [
                    *FORMS[name],
                    *(n for n in file.positions if any(r[n] for r in self.rows.values())),
                ]
            )
        )

    def _open(self) -> CsvFile:
        return CsvFile(self.path, self._layout, self._reading.dialect, FORMS[self.name])

    def _in_plain_digits(self, rows: Rows, language: str) -> Rows:
        """A count that was typed here is written so that the file can only read it one way."""
        file, plain, faults = (
            self._open(),
            {number: dict(cells) for number, cells in rows.items()},
            {},
        )
        for number, cells in plain.items():
            for name in cells.keys() & COUNTS:
                try:
                    if (
                        cells[name] != self.rows.get(number, {}).get(name)
                        and (count := typed_number(cells[name], language)) is not None
                    ):
                        cells[name] = file.written(name, count)
                except ValueError as fault:
                    faults[number, name] = str(fault)
        if faults:
            raise FaultyCells(faults)
        return plain

    def save(self, rows: Rows, version: str, language: str = "en") -> None:
        """A row with a negative number is new; one that is all blank is removed."""
        rows = self._in_plain_digits(rows, language)
        if self.elsewhere:
            raise BadInput.at(self.elsewhere[0], "this table can only be changed in that file.")
        file, written = self._open(), dict[int, int]()

        def change() -> dict[Path, bytes]:
            for number, cells in rows.items():
                if number in self.rows and not any(cells.values()):
                    file.remove(number)
                elif number in self.rows:
                    file.set(
                        number,
                        {
                            n: text
                            for n, text in cells.items()
                            if text != self.rows[number].get(n, "")
                        },
                    )
                    written[number] = number
            for number, cells in rows.items():
                if number < 0 and any(cells.values()):
                    written[number] = file.add(cells)
            return {self.path: file.content()}

        try:
            checked.save(self._workspace, self.name, [self.path], version, change)
        except history.Outdated:
            raise
        except BadInput as refusal:
            shown = {file.as_written(own): number for number, own in written.items()}
            at, rest = {}, []
            for problem in refusal.problems:
                if (
                    row := shown.get(_row_of(problem, self._workspace.label(self.path)) or 0)
                ) is None:
                    rest.append(problem)
                else:
                    at[row, self._column_in(problem.what, rows[row])] = problem.what
            raise FaultyCells(at, rest) from None

    def _column_in(self, message: str, cells: Mapping[str, str]) -> str:
        """The one whose text the message quotes, or else the first that it names."""
        said = [
            name
            for name in self.columns
            if cells.get(name) and quoted(cells[name]) in message[:150]
        ]
        named = [word for word in re.findall(r"\w+", message) if word in self.columns]
        is_first = bool(named) and message.startswith(named[0])
        return next(
            iter(named * is_first + said + named),
            "value" if "value" in self.columns else self.columns[0],
        )


@dataclass(frozen=True)
class Figure:
    quantity: float
    file: str
    row: int | None
    """Its row, if the figure is one row of a CSV file that can be changed here."""


class Grid:
    """One programme's services. New figures go to inputs/services/services.csv."""

    def __init__(self, workspace: Workspace, organisation: str, country: str) -> None:
        self._workspace, self._key, self._reading = (
            workspace,
            (organisation, country),
            reading_of(workspace),
        )
        self._read = [*files_in(workspace.services), workspace.inputs / f"{WORKBOOK}.xlsx"]
        self.version, self._files = history.version(self._read), dict[str, CsvFile]()
        self.methods = read_methods(self._reading)
        rows = read_services(self._reading, self.methods).filter(
            organisation=organisation, country=country
        )
        finer = [
            name
            for name in ("import_id", "sheet", "period", *self._reading.segments)
            if name in rows.columns
        ]
        self._imported = (
            rows.drop_nulls("import_id")
            .filter(pl.col("sheet").is_null())
            .select("file", "row")
            .rows()
        )
        self.has_imports = bool(self._imported)
        cells = rows.group_by("method", "year").agg(
            pl.sum("quantity"),
            pl.first("file"),
            pl.first("row"),
            is_plain=(pl.len() == 1) & pl.all_horizontal(pl.col(finer).is_null()).all(),
        )
        self.figures: dict[Cell, Figure] = {
            (method, year): Figure(
                quantity, file, row if is_plain and self._is_long(file) else None
            )
            for method, year, quantity, file, row, is_plain in cells.rows()
        }

    def _file(self, label: str) -> CsvFile:
        if label not in self._files:
            layout: Layout = self._reading.with_own_segments(SERVICES_LAYOUT)
            self._files[label] = CsvFile(
                self._workspace.root / label,
                layout,
                self._reading.dialect,
                SERVICES_LAYOUT.required,
            )
        return self._files[label]

    def _is_long(self, label: str) -> bool:
        return label.lower().endswith(".csv") and set(SERVICES_LAYOUT.required) <= set(
            self._file(label).positions
        )

    def save(self, texts: Mapping[Cell, str], version: str, language: str) -> None:
        """A blank removes a figure: it is then unknown, not zero. Numbers are read as the language writes them."""
        wanted, faults = {}, {}
        for cell, text in texts.items():
            try:
                wanted[cell] = typed_number(text, language)
            except ValueError as fault:
                faults[cell] = str(fault)
        if faults:
            raise FaultyCells(faults)
        labels = (f"inputs/services/{name}.csv" for name in ("services", "typed", "typed_here"))
        target, touched = next(filter(self._is_long, labels)), set[str]()

        def change() -> dict[Path, bytes]:
            for cell, quantity in wanted.items():
                if (old := self.figures.get(cell)) and old.row and quantity != old.quantity:
                    own = self._file(old.file)
                    own.remove(old.row) if quantity is None else own.set(
                        old.row, {"quantity": own.written("quantity", quantity)}
                    )
                    touched.add(old.file)
            for (method, year), quantity in sorted(wanted.items(), key=lambda pair: pair[0][::-1]):
                if (method, year) not in self.figures and quantity is not None:
                    values = (
                        *self._key,
                        str(year),
                        method,
                        self._file(target).written("quantity", quantity),
                    )
                    self._file(target).add(dict(zip(SERVICES_LAYOUT.required, values, strict=True)))
                    touched.add(target)
            return {self._workspace.root / label: self._file(label).content() for label in touched}

        checked.save(self._workspace, "services", self._read, version, change)

    def remove_imports(self, version: str) -> None:
        def change() -> dict[Path, bytes]:
            for label, row in self._imported:
                self._file(label).remove(row)
            return {
                self._workspace.root / label: self._file(label).content()
                for label in dict(self._imported)
            }

        checked.save(self._workspace, "services", self._read, version, change)


def in_the_reports_currency(workspace: Workspace) -> list[str]:
    """The files with amounts that name no currency, and so would follow a new one unconverted."""
    reading, money = (
        reading_of(workspace),
        [name for name, own in PARAMETERS.items() if own.unit == MONEY],
    )
    bare = {
        name: pl.col(column).is_not_null() & pl.col("currency").is_null()
        for name, column in (("spending", "amount"), ("funding", "amount"), ("costs", "cost"))
    }
    bare["overrides"] = (
        pl.col("parameter").str.to_lowercase().str.replace_all(" ", "_").is_in(money)
    )
    files = [
        str(table.place)
        for name, test in bare.items()
        for table in reading.optional(name)
        if table.cells.filter(test).height
    ]
    return files + [
        file.label for file in reading.scenarios().values() if file.content.get("goal") == "budget"
    ]


def typed_number(text: str, language: str, *, may_be_negative: bool = False) -> float | None:
    """None for a blank. A lone mark before three digits is read only if it is the language's mark of thousands."""
    if not (text := text.strip()):
        return None
    mark = numbers.decimal_mark([text], ";", counts=False) or _THOUSANDS.get(
        (language, text[-4:-3])
    )
    try:
        number = numbers.parse_number(text, mark)
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a clear number. Write digits only, such as 1200."
        ) from None
    if "%" in text or abs(number) > 1e16 or (number < 0 and not may_be_negative):
        raise ValueError(f"{quoted(text)} is not a count. Enter 0 or more, or leave it blank.")
    return number


def template(guide: Sequence[str], language: Language) -> bytes:
    """inputs.xlsx, with a sheet for each table."""
    tables: dict[str, tuple[str, ...]] = {
        "services": (*KEY, "period", "area", "channel", "age_group", "method", "quantity")
    }
    tables |= {
        name: FORMS.get(name) or (*own.required, *own.optional)
        for name, own in OPTIONAL_FILES.items()
    }
    choices = {"country": sorted(countries.names().values(), key=fold), "parameter": SETTABLE}
    return inputs_template(
        tables, choices, (EARLIEST_SERVICE - 20, LATEST_SERVICE), GUIDE_SHEET, guide, language
    )
