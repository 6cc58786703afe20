"""Reads a user's TOML file into a pydantic model, with every mistake named by line and key."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from pipelines.messages.problems import BadInput, Problem
from pipelines.messages.spelling import listed, quoted, suggestion
from reports.typed_text import decoded

LARGEST_TOML = 5_000_000


class Strict(BaseModel):
    """A table of a TOML file, in which an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


class TomlFile:
    def __init__(self, path: Path, label: str) -> None:
        self.label = label
        if path.stat().st_size > LARGEST_TOML:
            raise BadInput.at(label, "the file is over the limit of 5 MB for a TOML file.")
        self.text = decoded(path.read_bytes())
        try:
            self.content = self._load()
        except (ValueError, RecursionError) as error:
            raise BadInput.at(
                label,
                f"this is not valid TOML: {error}. Text needs straight quotes, as in "
                'currency = "USD", and a Windows path needs single ones.',
            ) from None

    @classmethod
    def of(cls, content: Mapping[str, Any], label: str) -> "TomlFile":
        """Keys that a program gives, in place of a file's."""
        file = cls.__new__(cls)
        file.label, file.text, file.content = label, "", _plain(content)
        return file

    def _load(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError):
            # Text pasted from a document brings no-break spaces, which look like any others.
            self.text = re.sub("\r\n?", "\n", self.text).replace("\u00a0", " ")
            return tomllib.loads(self.text)

    def where(self, *keys: str | int) -> str:
        """The file, the line if it can be found, and the key."""
        lines, line = self.text.splitlines(), None
        for key in (key for key in keys if isinstance(key, str)):
            pattern = re.compile(rf"""^[^#]*?(?<![\w-])["']?{re.escape(key)}["']?\s*[=\].]""")
            later = range(line or 0, len(lines))
            line = next((number for number in later if pattern.match(lines[number])), line)
        name = ".".join(str(key + 1) if isinstance(key, int) else key for key in keys)
        parts = (self.label, line is not None and f"line {line + 1}", name and f"key {name}")
        return ", ".join(part for part in parts if part)

    def parse(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.content)
        except ValidationError as invalid:
            raise BadInput(self._problem(model, error) for error in invalid.errors()) from None

    def _problem(self, model: type[BaseModel], error: ErrorDetails) -> Problem:
        keys = self._keys_in_file(error)
        is_stray = error["type"] == "extra_forbidden" or error["loc"][-1:] == ("[key]",)
        if is_stray and (advice := _misplaced(model, str(keys[-1]))):
            what = advice
        elif error["type"] == "extra_forbidden":
            known = _fields_at(model, keys[:-1])
            advice = suggestion(str(keys[-1]), known, f"The keys here are {listed(known)}.")
            what = f"{quoted(str(keys[-1]))} is not a known key. {advice}"
        elif error["type"] == "missing":
            what = "this key is missing. Add it."
        elif error["type"] == "value_error":
            what = str(error["ctx"]["error"])
        else:
            expected = error["msg"].replace("Input should", "It should").replace("'", '"')
            what = f"{quoted(str(error['input']))} is not allowed. {expected}."
        return Problem(self.where(*keys), what)

    def _keys_in_file(self, error: ErrorDetails) -> list[str | int]:
        """The error's path, less the names that pydantic gives to the branches of a union."""
        keys: list[str | int] = []
        table: Any = self.content
        for key in error["loc"]:
            if (isinstance(table, dict) and key in table) or (
                isinstance(table, list) and isinstance(key, int) and key < len(table)
            ):
                table = table[key]  # type: ignore[index]
                keys.append(key)
        return [*keys, error["loc"][-1]] if error["type"] == "missing" else keys


def _plain(value: Any) -> Any:
    """As TOML would give it: keys as text, no None, and Python's own numbers."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _tables_with(model: type[BaseModel], key: str, path: str = "") -> Iterator[str]:
    """The heading of each table that has the key; the top of the file has an empty one."""
    for name, field in model.model_fields.items():
        inner, origin = _model_in(field.annotation), typing.get_origin(field.annotation)
        if name == key and not inner and origin is not dict:
            yield path
        elif inner and origin is not dict:
            table = f"{path.strip('[]')}.{name}".lstrip(".")
            yield from _tables_with(inner, key, f"[[{table}]]" if origin is tuple else f"[{table}]")


def _misplaced(model: type[BaseModel], key: str) -> str | None:
    """A key belongs to the last heading above it, which is easily overlooked."""
    places = [
        f"under {table}" if table else "at the top of the file, above every [heading]"
        for table in _tables_with(model, key)
    ]
    return f"{key} belongs {listed(places, 'or')}. Move the line there." if places else None


def _fields_at(model: type[BaseModel], keys: list[str | int]) -> list[str]:
    for key in keys:
        if isinstance(key, str) and key in model.model_fields:
            model = _model_in(model.model_fields[key].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
