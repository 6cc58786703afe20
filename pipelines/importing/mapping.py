"""The mapping file: what a user has decided about an export's labels and layout."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import tomlkit
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt

from pipelines.importing.questions import ANSWERS, LABELS, UNDECIDED, Question
from pipelines.importing.recipe import Measure
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, printable, quoted
from pipelines.workspace import formats, storage
from pipelines.workspace.settings import Encoding, Month, Name, OneOrMore, Positive
from pipelines.workspace.toml_files import Strict, TomlFile
from reports.years import Years

_GUIDE = """\
# What averted should do with the labels that it could not decide. Replace each "?" with:
#   a method           "Implant" = "implant_5yr"
#   a multiplier too   "Pill clients" = { method = "pill", multiplier = 3 }
#   or nothing         "Others" = "ignore"
# A question under [answers] has its choices beside it.
# Then import again. docs/mappings.md also shows how to describe a layout here.
"""


def _expression(text: str) -> str:
    try:
        re.compile(text)
    except re.error as fault:
        raise ValueError(
            Message("this is not a regular expression: {fault}.", fault=str(fault))
        ) from None
    return text


Names = Annotated[list[Name], OneOrMore]
Role = Literal["period", "label", "site", "detail", "nothing"]


class Decision(Strict):
    method: str
    multiplier: Positive = 1.0


class Lookup(Strict):
    file: str
    code: str
    label: Names


class Layout(Strict):
    """A column is given by its heading or its letter."""

    sheets: Names = Field(default_factory=list)
    header_rows: Annotated[list[Annotated[StrictInt, Field(ge=1)]], OneOrMore] = Field(
        default_factory=list
    )
    across: Annotated[list[Role], OneOrMore] = Field(default_factory=list)
    label: Names = Field(default_factory=list)
    period: Names = Field(default_factory=list)
    quantity: Names = Field(default_factory=list)
    count_rows: StrictBool = False
    site: str | None = None
    organisation: str | None = None
    country: str | None = None
    segments: dict[str, str] = Field(default_factory=dict)
    fill_down: StrictBool = False
    blocks: Annotated[str, AfterValidator(_expression)] | None = None
    lookup: Lookup | None = None

    only_rows: dict[str, Names] = Field(default_factory=dict)
    only_columns: Names = Field(default_factory=list)
    only_sites: Names = Field(default_factory=list)
    skip_sites: Names = Field(default_factory=list)
    blank: Names = Field(default_factory=list)

    period_is: Name | None = None
    period_in_row: StrictInt | None = None
    calendar: Literal["gregorian", "ethiopian", "nepali"] | None = None
    day_first: StrictBool | None = None
    cumulative: StrictBool = False
    encoding: Encoding | None = None
    decimal_mark: Literal[".", ","] | None = None


class MappingFile(Strict):
    format_version: StrictInt = formats.MAPPING
    organisation: str | None = None
    country: Name | None = None
    by_site: StrictBool = False
    sites_are_areas: StrictBool = False
    year_starts: Month = 1
    year_named_by: Literal["start", "end"] = "start"
    single_units: StrictBool = False
    """Pack sizes in the labels are only names."""
    negatives: Literal["refuse", "subtract", "ignore", "reverse"] = "refuse"
    measures: Measure | None = None
    layout: Layout = Layout()
    labels: dict[
        str,
        Annotated[Decision, BeforeValidator(lambda v: {"method": v} if isinstance(v, str) else v)],
    ] = Field(default_factory=dict)
    answers: dict[str, Names] = Field(default_factory=dict)
    countries: dict[str, str] = Field(default_factory=dict)

    @property
    def years(self) -> Years:
        return Years(self.year_starts, self.year_named_by)


def read_mapping(path: Path, label: str, answers: Mapping[str, Any] = {}) -> MappingFile:
    """`answers` are further ones, by their questions' ids."""
    file = TomlFile(path, label) if path.is_file() else TomlFile.of({}, label)
    formats.require_readable(label, file.content.get("format_version"), formats.MAPPING)
    file.parse(MappingFile)
    _enter(file.content, answers)
    return file.parse(MappingFile)


def _enter(document: Any, answers: Mapping[str, Any]) -> None:
    for name, answer in answers.items():
        table, _, key = name.partition(".")
        if table not in (LABELS, ANSWERS) or not key:
            raise BadInput.at(
                "answers", Message("{name} is not the id of a question.", name=quoted(name))
            )
        document.setdefault(table, {})[key] = answer


def add_questions(
    path: Path,
    label: str,
    questions: Iterable[Question],
    answers: Mapping[str, Any] = {},
    owner: str = "",
) -> None:
    """Add a line to fill in for each question, and keep all that the user wrote.

    Each line notes the organisation that it is asked for, its `owner`.
    """
    start = f"{_GUIDE}format_version = {formats.MAPPING}\n"
    document = tomlkit.parse(TomlFile(path, label).text if path.is_file() else start)
    for question in questions:
        table = document.setdefault(question.table, tomlkit.table())
        if question.key not in table:
            comment = printable(f"{question} {_asked_for(owner)}")
            table[question.key] = tomlkit.string(UNDECIDED).comment(comment)
    _enter(document, answers)
    storage.write_text(path, tomlkit.dumps(document))


def _asked_for(owner: str) -> str:
    return f"[{fold(owner) or 'any organisation'}]"


def take_answers(path: Path, label: str, owner: str) -> None:
    """Remove the lines that were asked for this organisation, once its recipe holds their answers."""
    if not path.is_file():
        return
    document = tomlkit.parse(text := TomlFile(path, label).text)
    for table in filter(None, map(document.get, (LABELS, ANSWERS))):
        for key, item in list(table.value.body if hasattr(table.value, "body") else ()):
            if key is not None and item.trivia.comment.endswith(_asked_for(owner)):
                del table[key]
    if tomlkit.dumps(document) != text:
        with suppress(OSError):
            storage.write_text(path, tomlkit.dumps(document))
