"""Inputs that a program hands over, in place of a workspace's files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from pipelines.intake.kinds import OPTIONAL_FILES, SERVICES_LAYOUT
from pipelines.intake.reading import Reading
from pipelines.messages.problems import BadInput
from pipelines.tables.frames import sheet_of
from pipelines.tables.layout import Layout, read_tables
from pipelines.tables.table import Table
from pipelines.workspace import files_in
from pipelines.workspace.toml_files import TomlFile


@dataclass(frozen=True)
class Given(Reading):
    """`workspace` is only the folder from which paths start."""

    tables_by_name: Mapping[str, Any]
    scenarios_by_name: Mapping[str, Any]
    services_label: ClassVar[str] = "services"

    def services(self) -> Iterator[Table]:
        paths = self._paths(self.tables_by_name["services"])
        if paths is None:
            return iter(self._in_memory("services", SERVICES_LAYOUT))
        return self._services_in(paths)

    def optional(self, name: str) -> list[Table]:
        if self.tables_by_name.get(name) is None:
            return []
        if (paths := self._paths(self.tables_by_name[name])) is None:
            return self._in_memory(name, OPTIONAL_FILES[name])
        return [table for path in paths for table in self.tables(path, OPTIONAL_FILES[name])]

    def outlines(self) -> list[Path]:
        return []

    def scenarios(self) -> dict[str, TomlFile]:
        files = {}
        for name, given in self.scenarios_by_name.items():
            label = f"scenario {name}"
            with self.findings.collecting():
                if isinstance(given, Mapping):
                    files[str(name)] = TomlFile.of(given, label)
                elif len(paths := self._paths(given) or []) == 1:
                    files[str(name)] = TomlFile(paths[0], self.workspace.label(paths[0]))
                else:
                    raise BadInput.at(label, "give a dict of its keys, or one TOML file's path.")
        return files

    def _in_memory(self, name: str, layout: Layout) -> list[Table]:
        with self.findings.collecting():
            sheet = sheet_of(self.tables_by_name[name], name)
            if sheet.cells.height > 1:
                return read_tables(
                    sheet, name, self.with_own_segments(layout), self.findings, self.dialect
                )
        return []

    def _paths(self, given: Any) -> list[Path] | None:
        """The files of a path, a folder or a list of them; None for anything else."""
        named = given if isinstance(given, list | tuple) and given else [given]
        if not all(isinstance(each, str | PathLike) and each for each in named):
            return None
        files: list[Path] = []
        for each in named:
            path = self.workspace.root / Path(each).expanduser()
            if path.exists():
                files += files_in(path) if path.is_dir() else [path]
            else:
                self.findings.refuse(each, "there is no such file. Check its name.")
        return list(dict.fromkeys(files))
