"""Changes the settings, and adds scenarios, logos and the workbook of inputs. Comments are kept."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from pipelines.editing import checked, history
from pipelines.messages.problems import BadInput, Findings
from pipelines.workspace import Workspace, formats, storage
from pipelines.workspace.logo import image_type, read_logo
from pipelines.workspace.settings import read_settings
from pipelines.workspace.toml_files import TomlFile


def save_settings(
    workspace: Workspace, values: Mapping[str, Any], version: str, logo: bytes | None = None
) -> None:
    """A key may be dotted, as report.colour. None removes it."""

    def change() -> dict[Path, bytes]:
        path, files, wanted = workspace.settings, {}, dict(values)
        if logo:
            if (kind := image_type(logo)) is None:
                raise BadInput.at(
                    "averted.toml, key report.logo",
                    "this is not a PNG, JPEG or SVG image. Save it as one.",
                )
            target = storage.free(workspace.root / f"logo.{kind.partition('+')[0]}", logo)
            files[target], wanted["report.logo"] = logo, target.name
        document = tomlkit.parse(TomlFile(path, path.name).text if path.is_file() else "")
        for key, value in wanted.items():
            above, _, name = key.rpartition(".")
            table: Any = document.get(above, {}) if above else document
            if value is None:
                table.pop(name, None)
            elif table.get(name) != value:
                (document.setdefault(above, tomlkit.table()) if above else document)[name] = value
        return files | {path: tomlkit.dumps(document).encode()}

    checked.save(workspace, "settings", [workspace.settings], version, change)


def logo_of(workspace: Workspace) -> str | None:
    """As a data: address, if there is one that can be read."""
    with suppress(BadInput):
        if name := read_settings(workspace, Findings()).report.logo:
            return read_logo(workspace, name)
    return None


def add_scenario(workspace: Workspace, stem: str, keys: Mapping[str, Any]) -> Path:
    path = storage.free(workspace.inputs / "scenarios" / f"{stem}.toml")
    content = tomlkit.dumps({"format_version": formats.SCENARIO, **keys}).encode()
    checked.save(workspace, "scenario", [path], history.version([]), lambda: {path: content})
    return path


def save_file(workspace: Workspace, name: str, content: bytes, version: str) -> None:
    """Put a whole file in inputs/. `name` is ours, never the user's."""
    path = workspace.inputs / name
    checked.save(workspace, "file", [path], version, lambda: {path: content})
