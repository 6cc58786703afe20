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
_OF_THE_IMPORT = {
    "columns": "importing.proposing.columns",
    "decisions": "importing.proposing.label_decisions",
    "entries": "importing.proposing.ledgers",
    "figures": "importing.proposing.tables",
    "headings": "importing.proposing.headings",
    "items": "importing.proposing.label_scope",
    "label_questions": "importing.proposing.label_questions",
    "last_look": "importing.plausibility",
    "leaving": "importing.proposing.sums",
    "marked_rows": "importing.proposing.marked_rows",
    "outline": "importing.proposing.pivots",
    "overlaps": "importing.proposing.label_overlaps",
    "parting": "importing.proposing.split_cells",
    "passed_over": "importing.proposing.unknown_columns",
    "places": "importing.proposing.place_totals",
    "quantity": "importing.proposing.quantity",
    "rates": "importing.reporting_rates",
    "registers": "importing.proposing.registers",
    "repeats": "importing.proposing.duplicates",
    "returns": "importing.proposing.returns",
    "running": "importing.proposing.cumulative",
    "sections": "importing.proposing.sections",
    "several_tables": "importing.proposing.several_tables",
    "shared_doubts": "importing.proposing.shared_questions",
    "spans": "importing.proposing.period_totals",
    "stated": "importing.proposing.control_totals",
    "summed": "importing.proposing.dimensions",
    "surroundings": "importing.proposing.titles",
    "timing": "importing.proposing.periods",
    "titles": "tables.title_periods",
    "wording": "importing.proposing.vocabulary",
    "year_kind": "importing.financial_years",
    "year_totals": "importing.proposing.year_totals",
}
# fmt: on
MOVED = {
    f"pipelines.{old}": f"{package}.{old.rpartition('.')[2]}"
    for package, modules in _NOW_IN.items()
    for old in modules
} | {f"pipelines.importing.{old}": f"pipelines.{new}" for old, new in _OF_THE_IMPORT.items()}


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
