"""The imports that a workspace has: what each gave, how to open one again, and how to take one out."""

from dataclasses import dataclass

import polars as pl

from pipelines.importing import ledger, recipe_files
from pipelines.importing.edits import changed
from pipelines.importing.exports import Files
from pipelines.importing.recipe import Recipe
from pipelines.intake import import_trails
from pipelines.intake.methods import read_methods
from pipelines.intake.reading import Reading
from pipelines.messages import progress
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import quoted
from pipelines.tables.files import Dialect
from pipelines.workspace import Workspace, files_in, storage
from pipelines.workspace.settings import load_settings

LARGEST_KEPT = 100_000_000
"""Bytes of an export of which a copy is kept."""


@dataclass(frozen=True)
class Listed:
    id: str
    files: list[str]
    programmes: list[tuple[str, str]]
    months: list[int]
    quantity: float
    recipe: Recipe | None
    """None for a pull, and for an import by an earlier release."""
    is_pull: bool


def _reading(workspace: Workspace) -> Reading:
    settings = load_settings(workspace)
    dialect = Dialect(settings.encoding, settings.decimal_mark, settings.years)
    return Reading(workspace, dialect, Findings(), segments=settings.all_segments)


def listed(workspace: Workspace) -> list[Listed]:
    """The latest months first."""
    reading = _reading(workspace)
    if (rows := ledger.read(reading, read_methods(reading))) is None:
        return []
    found = [
        Listed(
            str(import_id),
            own["imported_from"].drop_nulls().unique().sort().to_list(),
            own.select("organisation", "country").unique().sort(pl.all()).rows(),
            own["covers"].explode().unique().sort().to_list(),
            float(own["quantity"].sum()),
            recipe_of(workspace, str(import_id)),
            (workspace.pulls / (own["imported_from"][0] or "?")).with_suffix(".json").is_file(),
        )
        for (import_id,), own in rows.drop_nulls("import_id").group_by("import_id")
    ]
    return sorted(found, key=lambda own: (-own.months[-1], own.id))


def recipe_of(workspace: Workspace, import_id: str) -> Recipe | None:
    """As it was when the import was added."""
    path = import_trails.path_of(workspace, import_id, import_trails.RECIPE)
    is_kept = import_trails.is_id(import_id) and path.is_file()
    return recipe_files.read(workspace, path) if is_kept else None


def keep(workspace: Workspace, import_id: str, name: str, recipe: Recipe, files: Files) -> None:
    """Keep the import's recipe, and a copy of its files unless they may be about people."""
    path = import_trails.path_of(workspace, import_id, import_trails.RECIPE)
    recipe_files.write(path, changed(recipe, name=name))
    is_plain = all(name == name.replace("\\", "/").rpartition("/")[2] for name in files)
    folder = workspace.work / "exports" / import_id
    for old in files_in(folder):
        storage.remove(old)
    if is_plain and not recipe.may_name_people and sum(map(len, files.values())) <= LARGEST_KEPT:
        for file, content in files.items():
            storage.write_bytes(folder / file, content)


def has_copy(workspace: Workspace, import_id: str) -> bool:
    return import_trails.is_id(import_id) and bool(files_in(workspace.work / "exports" / import_id))


def kept_files(workspace: Workspace, import_id: str) -> dict[str, bytes]:
    """Empty if no copy was kept."""
    paths = (
        files_in(workspace.work / "exports" / import_id) if import_trails.is_id(import_id) else []
    )
    return {path.name: path.read_bytes() for path in paths}


def remove(workspace: Workspace, import_id: str) -> None:
    """Take an import's services out, with its records. Its named recipe stays."""
    with workspace.locked(progress.note, "import"):
        reading = _reading(workspace)
        rows = ledger.read(reading, read_methods(reading))
        if rows is None or import_id not in rows["import_id"]:
            what = Message(
                "there is no import {name}.",
                name=quoted(import_id),
                remedy="`averted imports` lists them.",
            )
            raise BadInput.at(workspace.label(ledger.ledger_path(reading)), what)
        with storage.together(workspace.root, workspace.work):
            ledger.Merged(rows.filter(pl.col("import_id").ne_missing(import_id)), True, 0).write(
                reading
            )
