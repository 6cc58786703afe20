"""Keeps recipes as TOML: by name in inputs/recipes/, and beside each import that one made."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

from pipelines.importing.recipe import COLUMN, FIELDS, Recipe
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Problem
from pipelines.messages.spelling import fold, quoted
from pipelines.workspace import Workspace, files_in, formats, storage
from pipelines.workspace.toml_files import TomlFile

_GUIDE = """\
# How averted reads one layout of export. docs/recipes.md describes each key.
# While confirmed is false, an import that does not name this recipe proposes it afresh.
"""
_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)\w[\w -]{0,79}", re.IGNORECASE)
LINE = 100


def folder_of(workspace: Workspace) -> Path:
    return workspace.inputs / "recipes"


def path_of(workspace: Workspace, name: str) -> Path:
    if not _NAME.fullmatch(name := name.removesuffix(".toml")):
        what = Message(
            "{name} cannot name a recipe. Use letters, digits, spaces and hyphens.",
            name=quoted(name),
        )
        raise BadInput.at("--recipe", what)
    return folder_of(workspace) / f"{name}.toml"


def free_name(workspace: Workspace, organisation: str | None) -> str:
    start = fold(organisation or "")[:60].replace(" ", "-")
    path = folder_of(workspace) / f"{start if _NAME.fullmatch(start) else 'export'}.toml"
    return storage.free(path).stem


def read_all(workspace: Workspace) -> dict[str, Recipe]:
    paths = (path for path in files_in(folder_of(workspace)) if path.suffix.lower() == ".toml")
    return {path.stem: read(workspace, path) for path in paths}


def read(workspace: Workspace, path: Path) -> Recipe:
    file = TomlFile(path, workspace.label(path))
    formats.require_readable(file.label, file.content.get("format_version"), formats.RECIPE)
    recipe = file.parse(Recipe)
    if problems := [Problem(file.where(*keys), what) for keys, what in _mistakes(recipe)]:
        raise BadInput(problems)
    return recipe


def _mistakes(recipe: Recipe) -> Iterator[tuple[tuple[str | int, ...], Message]]:
    """A rule that names no field would otherwise choose nothing, unseen."""
    columns = {table.field_of(column) for table in recipe.tables for column in table.columns}
    for number, rule in enumerate(recipe.rules):
        for name in (*rule.where, *rule.of, *rule.same):
            is_field = name in FIELDS or re.fullmatch(r"section \d+", name)
            is_misplaced = name == "month" and name not in rule.same
            if is_misplaced or not (name in columns if name.startswith(COLUMN) else is_field):
                yield (
                    ("rules", number),
                    Message(
                        "{name} is no field, and no column of the recipe's tables.",
                        name=quoted(name),
                    ),
                )
    for text, label in recipe.labels.items():
        if (label.method is None) == (label.left_out is None):
            yield ("labels", text), Message("give this label either a method or a left_out reason.")
    for number, table in enumerate(recipe.tables):
        letters = [column.letter for column in table.columns]
        others = {column.fill_within for column in table.columns} - {None, *letters}
        if len({*letters}) < len(letters) or others:
            yield ("tables", number), Message("each letter must stand for one column of the table.")
        for pattern in filter(None, (section.pattern for section in table.sections)):
            try:
                re.compile(pattern)
            except re.error:
                yield (
                    ("tables", number),
                    Message("{text} is no regular expression.", text=quoted(pattern)),
                )


def write(path: Path, recipe: Recipe) -> None:
    keys = recipe.model_dump(exclude_defaults=True, mode="json")
    shown = {
        "format_version": formats.RECIPE,
        "confirmed": recipe.confirmed,
        "measures": recipe.measures,
    }
    lists = {name: keys.pop(name, []) for name in ("tables", "rules")}
    tables = {name: keys.pop(name) for name in ("labels", "names", "answers") if name in keys}
    parts = [_GUIDE + _lines(shown | keys)]
    parts += [f"[{name}]\n{_lines(own)}" for name, own in tables.items()]
    parts += [f"[[{name}]]\n{_lines(own)}" for name, items in lists.items() for own in items]
    storage.write_text(path, "\n".join(parts))


def _lines(keys: dict[str, Any]) -> str:
    """A long list has a line for each item."""
    lines = []
    for key, value in keys.items():
        text = _inline(value)
        if len(text) > LINE and isinstance(value, list) and not isinstance(value[0], int):
            text = "[\n" + "".join(f"    {_inline(item)},\n" for item in value) + "]"
        lines.append(f"{_key(key)} = {text}\n")
    return "".join(lines)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_inline(own)}" for key, own in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return (
        tomlkit.item(value).as_string().replace("\\e", "\\u001b")
        if isinstance(value, str) and "\x1b" in value
        else tomlkit.item(value).as_string()
    )
