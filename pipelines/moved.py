"""Keeps every module of an earlier release importable by the path that it had there."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# fmt: off
_NOW_IN = {
    "averted": ["cli", "console", "commands"],
    "averted.commands": ["commands.check", "commands.create", "commands.diff", "commands.explain", "commands.importing", "commands.query", "commands.refresh", "commands.report", "commands.run", "commands.ui"],
    "pipelines.messages": ["problems", "spelling"],
    "pipelines.reference": ["countries", "packaged", "sources.catalogue"],
    "pipelines.workspace": ["fingerprint", "formats", "settings", "storage", "timetable", "toml_files", "intake.logo"],
    "pipelines.tables": ["intake.delimited", "intake.encodings", "intake.files", "intake.headers", "intake.layout", "intake.limits", "intake.numbers", "intake.sheet", "intake.table", "intake.workbooks", "importing.periods"],
    "pipelines.editions": ["prices", "rules"],
    "pipelines.case": ["intake.inputs"],
    "pipelines.warehouse": ["stage"],
    "pipelines.comparing": ["editions.effects"],
    "pipelines.reporting": ["explanation", "exporting"],
}
# fmt: on
MOVED = {
    f"pipelines.{old}": f"{package}.{old.rpartition('.')[2]}"
    for package, modules in _NOW_IN.items()
    for old in modules
}


class _Aliases:
    """An old path gives the very module of the new one, and loads it only when asked."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    sys.meta_path.insert(0, _Aliases())
