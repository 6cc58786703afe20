"""What the readers of a workspace's input files share: where files are, and checks across rows."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import polars as pl

from engine.case import PROGRAMME, conform
from pipelines.intake.kinds import HOMES, OPTIONAL_FILES, SERVICES_LAYOUT
from pipelines.messages.problems import BadInput, Findings, Place
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.tables.files import SUFFIXES, Dialect, read_sheets
from pipelines.tables.layout import Layout, read_tables
from pipelines.tables.sheet import ROW, Sheet, tidy
from pipelines.tables.table import Table
from pipelines.workspace import Workspace, files_in
from pipelines.workspace.settings import BUILT_IN_SEGMENTS
from pipelines.workspace.toml_files import TomlFile

FOLDERS = ("services", "scenarios", "mappings", "recipes", "imports")
OUTLINES, WORKBOOK = "areas.geojson", "inputs"
_PIECE = 125_000
_DOCUMENTS = (".md", ".pdf", ".docx")
ORIGIN = {"file": pl.String(), "sheet": pl.String(), ROW: pl.UInt32()}


@dataclass(frozen=True)
class Reading:
    workspace: Workspace
    dialect: Dialect
    findings: Findings
    segments: tuple[str, ...] = field(default=BUILT_IN_SEGMENTS, kw_only=True)
    services_label: ClassVar[str] = "inputs/services"

    def with_own_segments(self, layout: Layout) -> Layout:
        if "channel" not in layout.segments:
            return layout
        return replace(layout, segments=tuple(dict.fromkeys((*layout.segments, *self.segments))))

    def tables(self, path: Path, layout: Layout) -> list[Table]:
        label = self.workspace.label(path)
        return read_tables(
            path, label, self.with_own_segments(layout), self.findings, self.dialect, HOMES
        )

    def services(self) -> Iterator[Table]:
        yield from self._services_in(files_in(self.workspace.services))
        yield from self._in_workbook("services", SERVICES_LAYOUT)

    @cached_property
    def _workbook(self) -> list[Sheet]:
        """The sheets of inputs.xlsx, each of which is named for one of the tables."""
        sheets, known = list[Sheet](), ["services", *OPTIONAL_FILES]
        for path in (path for path in self._loose_files() if _input_name(path) == WORKBOOK):
            with self.findings.collecting():
                sheets += read_sheets(path, self.workspace.label(path), self.findings, self.dialect)
        for sheet in sheets:
            name = sheet.place.sheet or ""
            if _sheet_name(sheet) not in (*known, "read_me", "lists") and sheet.cells.height:
                advice = suggestion(
                    name,
                    known,
                    f"Name it as one of {listed(known, 'or')}, or move it to another file.",
                )
                self.findings.refuse(sheet.place, f"averted does not read this sheet. {advice}")
        return sheets

    def _in_workbook(self, name: str, layout: Layout) -> list[Table]:
        return [
            table
            for sheet in self._workbook
            if _sheet_name(sheet) == name and sheet.cells.height
            for table in read_tables(
                sheet,
                str(sheet.place),
                self.with_own_segments(layout),
                self.findings,
                self.dialect,
                HOMES,
            )
        ]

    def _services_in(self, paths: list[Path]) -> Iterator[Table]:
        for path in paths:
            label = self.workspace.label(path)
            if path.suffix.lower() in _DOCUMENTS:
                self.findings.remark(label, "this is not a table, so it was not read.")
            elif path.suffix.lower() in (*SUFFIXES, ".gz"):
                yield from self.tables(path, SERVICES_LAYOUT)
            else:
                self.findings.refuse(
                    label,
                    "services must be CSV, xlsx, xls or ods. Save it as one of those, use "
                    "`averted import`, or move it out of inputs/services/.",
                )

    def scenarios(self) -> dict[str, TomlFile]:
        files: dict[str, TomlFile] = {}
        for path in files_in(self.workspace.inputs / "scenarios"):
            label = self.workspace.label(path)
            with self.findings.collecting():
                if path.suffix.lower() != ".toml":
                    raise BadInput.at(
                        label, "a scenario's name must end in .toml. Rename or move it."
                    )
                if path.stem in files:
                    raise BadInput.at(
                        label, f"{files[path.stem].label} has the same name. Change one."
                    )
                files[path.stem] = TomlFile(path, label)
        return files

    def outlines(self) -> list[Path]:
        """The user's, then those that came with imports."""
        inputs = self.workspace.inputs
        own = [inputs / OUTLINES] * (inputs / OUTLINES).is_file()
        return own + sorted((inputs / "imports").glob("id-*.geojson"))

    def optional(self, name: str) -> list[Table]:
        """The tables of an optional input, as CSV or as a workbook."""
        paths = [path for path in self._loose_files() if _input_name(path) == name]
        own = [table for path in paths for table in self.tables(path, OPTIONAL_FILES[name])]
        sheets = [
            table for table in self._in_workbook(name, OPTIONAL_FILES[name]) if table.cells.height
        ]
        for table in [table for table in own if table.cells.height and sheets][:1]:
            self.findings.refuse(
                sheets[0].place,
                f"this table also has rows in {table.place}. Keep them in one of the two.",
            )
        return own + sheets

    def refuse_strays(self) -> None:
        """A misnamed input would otherwise be ignored, and its figures with it."""
        known = [*(f"{name}.csv" for name in OPTIONAL_FILES), *(f"{name}/" for name in FOLDERS)]
        advice = "Service statistics go in inputs/services/. Keep other files outside inputs/."
        for path in files_in(self.workspace.inputs):
            top = path.relative_to(self.workspace.inputs).parts[0]
            if top in (*FOLDERS, OUTLINES) or (
                top == path.name and _input_name(path) in (*OPTIONAL_FILES, WORKBOOK)
            ):
                continue
            is_table = path.suffix.lower() in (*SUFFIXES, ".toml")
            (self.findings.refuse if is_table else self.findings.remark)(
                self.workspace.label(path),
                f"averted does not read this file. {suggestion(top, known, advice)}",
            )

    def _loose_files(self) -> list[Path]:
        inputs = self.workspace.inputs
        return [path for path in files_in(inputs) if path.parent == inputs]

    def refuse_repeats(self, rows: pl.DataFrame, key: list[str], what: str) -> None:
        """Refuse each row whose key an earlier row has, naming that row."""
        groups = rows.filter(pl.len().over(key) > 1).group_by(key, maintain_order=True)
        for _, group in groups:
            first, *later = (place_of(row) for row in group.head(20).iter_rows(named=True))
            for where in later:
                self.findings.refuse(where, f"{what} is also given in {first}. Keep one of them.")


def _input_name(path: Path) -> str | None:
    return fold(path.stem).replace(" ", "_") if path.suffix.lower() in SUFFIXES else None


def _sheet_name(sheet: Sheet) -> str:
    return re.sub(r"_(csv|xlsx)$", "", fold(sheet.place.sheet or "").replace(" ", "_"))


def place_of(row: Mapping[str, Any]) -> str:
    sheet = row["sheet"]
    return Place(row["file"], sheet).at(row[ROW])


def gathered(
    parts: Iterable[pl.DataFrame], schema: pl.Schema, texts: Iterable[str] = ()
) -> pl.DataFrame:
    """The rows of several tables, in the schema and with the place that each came from.

    `texts` are further columns, each kept if any table has it.
    """
    compact = list(map(_compact, parts))
    kept = [name for name in texts if any(name in part.columns for part in compact)]
    full = pl.Schema(dict(schema) | dict.fromkeys(kept, pl.String()) | ORIGIN)
    return pl.concat([full.to_frame(), *(conform(part, full) for part in compact)])


def _compact(rows: pl.DataFrame) -> pl.DataFrame:
    """In pieces that share one copy of each column that never varies, such as the file's name."""
    if rows.height <= _PIECE:
        return rows
    same = [own.name for own in rows if own.eq_missing(own.head(1)).all()]
    if len(same) in (0, rows.width):
        return rows
    shared = rows[same].gather(range(_PIECE)).rechunk()
    pieces = rows.drop(same).rechunk().iter_slices(_PIECE)
    return pl.concat(piece.hstack(shared[: piece.height])[rows.columns] for piece in pieces)


class Roster:
    """The programmes that have services, for checking the other files' references to them."""

    def __init__(self, programmes: pl.DataFrame, *, complete: bool) -> None:
        self.programmes = programmes.select(PROGRAMME).unique()
        self.complete = complete
        """False when some services could not be read, so that absence proves nothing."""
        self._names = set(self.programmes["organisation"])
        self._by_spelling: dict[str, list[str]] = {}
        for name in sorted(self._names):
            self._by_spelling.setdefault(fold(name), []).append(name)

    def match(self, text: str) -> str | None:
        alike = self._by_spelling.get(fold(text), [])
        return tidy(text) if tidy(text) in self._names else alike[0] if len(alike) == 1 else None

    def require(self, text: str) -> str:
        if name := self.match(text):
            return name
        if not self.complete:
            return tidy(text)
        others = f"The organisations are {listed(sorted(self._names), most=5)}."
        raise ValueError(
            f"organisation {quoted(text)} has no services. {suggestion(text, self._names, others)}"
        )

    def keys(self, table: Table, *, blank: bool = False) -> pl.DataFrame:
        """A table's row, organisation and country, with unknown programmes refused."""
        rows = table.frame(
            table.read("organisation", self.require, blank=blank), table.countries(blank=blank)
        )
        if self.complete:
            unknown = rows.drop_nulls().join(self.programmes, on=PROGRAMME, how="anti")
            table.refuse_where(
                unknown,
                pl.lit(True),
                '"{organisation}" has no services in {country}. Check the country, or add them.',
            )
        return rows
