"""A recipe says in full how one layout of export is read. docs/recipes.md describes each key."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from pipelines.messages.message import Message
from pipelines.tables.sheet import column_position
from pipelines.workspace import formats
from pipelines.workspace.settings import Month, Positive
from pipelines.workspace.toml_files import Strict

ANY = "*"
COLUMN = "column "
"""In a rule, "column Status" is the cell of a figure's row under that heading."""

Letter = Annotated[str, StringConstraints(pattern="^[A-Z]{1,3}$")]
RowNumber = Annotated[int, Field(ge=1, le=100_000_000)]
Role = Literal[
    "quantity",
    "label",
    "detail",
    "pack",
    "measure",
    "breakdown",
    "multiplier",
    "period",
    "quarter",
    "period end",
    "place",
    "place id",
    "area",
    "organisation",
    "country",
    "segment",
    "filter",
    "person",
    "not used",
    "unassigned",
]
Measure = Literal["units", "clients", "visits", "shipments", "stock"]
Where = dict[str, list[str]]
"""Chooses the figures that have, in each of these fields, one of its texts. "" is a blank."""
FIELDS = (
    "label",
    "label name",
    "method",
    "family",
    "place",
    "area",
    "within",
    "segment",
    "series",
    "organisation",
    "country",
    "period",
    "months",
    "month",
    "year",
    "table",
    "sheet",
    "heading",
    "section",
    "level",
    "text",
    "entry",
    "blank",
    "repeat",
    "row",
    "letter",
)


class Column(Strict):
    letter: Letter
    headings: list[str] = []
    """Its text in each header row."""
    role: Role = "unassigned"
    segment: str | None = None
    """The workspace's segment that keeps its values."""
    counts: list[str] = []
    """For a filter, the values that count. Any other needs a rule."""
    in_series: bool = True
    """For a filter: whether each of its values has a series of figures of its own."""
    label: str | None = None
    period: str | None = None
    place: str | None = None
    """With `label` and `period`: what a quantity's headings mean, if not what they say."""
    measure: str | None = None
    """Words that a quantity adds to each of its labels."""
    quantity_of: list[str] | None = None
    """The labels whose quantity it is. In other rows, its heading is the label."""
    entry: Annotated[int, Field(ge=1, le=100)] = 1
    """2 and up are a row's further services. They stand in for the first column of their role."""
    fill_down: bool = False
    fill_within: Letter | None = None
    """A blank repeats the cell above while this other column stays the same."""
    is_fallback: bool = False
    """It gives the label only where the first column of labels is blank."""
    splits: dict[str, list[str]] = {}
    """Each text that lists several labels, with those labels."""
    with_units: bool = False
    """The words after a number, as in "100 cycles", join the label."""
    with_year: bool = False
    """A year at the end of a cell joins the period."""
    pack_sizes: bool = False
    """A bare number is read as "pack of" that many."""
    without_numbers: bool = False
    """Each number in a cell is read as #, so that INV-7 and INV-8 are one value."""

    @property
    def position(self) -> int:
        return column_position(self.letter)

    @property
    def heading(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, self.headings)))


class HeaderRow(Strict):
    """Row 0 stands for the headings of a sheet that has none: "Column A" and so on."""

    row: Annotated[int, Field(ge=0, le=100_000_000)]
    role: Literal["label", "period", "period and label", "place", "not used"] = "not used"


class Title(Strict):
    """A text outside the table. Row 0 is the sheet's name."""

    row: Annotated[int, Field(ge=0, le=100_000_000)]
    text: str
    role: Literal["label", "period", "place", "not used"] = "not used"


class Section(Strict):
    """Headings among the rows. Each holds until the next of its level or of a lower one."""

    role: Literal[
        "label",
        "measure",
        "breakdown",
        "period",
        "place",
        "area",
        "segment",
        "organisation",
        "country",
        "country (organisation)",
        "not used",
    ]
    rows: dict[RowNumber, str]
    """Each heading by its row. A blank one only ends the last."""
    level: int = 1
    found_by: Literal["text", "alone", "period", "header"] = "text"
    """Which other rows of a later file are such headings: none, those with no figure, those with
    a period of the same length, or those just over a header that comes again."""
    are_totals: bool = False
    """A heading's own figures are the sum of the rows under it."""
    pattern: str | None = None
    """A regular expression, whose groups `country` and `organisation` are taken from a heading."""


class Table(Strict):
    sheet: str = ""
    name: str = ""
    """What tells it from other tables on its sheet."""
    header: Annotated[list[HeaderRow], Field(min_length=1)]
    header_again: list[RowNumber] = []
    last_row: RowNumber | None = None
    titles: list[Title] = []
    label: str | None = None
    period: str | None = None
    place: str | None = None
    """With `label` and `period`: what holds for the whole table, from its titles or typed."""
    year_begins: Annotated[int, Field(ge=-12, le=12)] | None = None
    """Months from January of a financial year's name to that year's start."""
    next_day: bool = False
    """An evening in UTC is local midnight, so it means the day after."""
    points_group_thousands: bool = False
    decimal_mark: Literal[".", ","] | None = None
    dittos: list[str] = []
    of_clients: bool = False
    """Each row is one client's, so nothing of the file is kept."""
    count_rows: bool = False
    one_if_blank: list[str] = []
    one_if_zero: list[str] = []
    """With `one_if_blank`: the labels whose row then counts as one. "*" is any."""
    sections: list[Section] = []
    columns: list[Column]

    @property
    def key(self) -> str:
        """The table's name in a rule."""
        return ", ".join(filter(None, (self.sheet, self.name)))

    @property
    def is_long(self) -> bool:
        """Whether its headings say nothing of the figures, so that their rows must."""
        return all(row.role == "not used" for row in self.header)

    def holds(self, row: int) -> bool:
        return self.header[0].row <= row <= (self.last_row or row)

    def having(self, *roles: str, entry: int = 1) -> list[Column]:
        return [c for role in roles for c in self.columns if (c.role, c.entry) == (role, entry)]

    def field_of(self, column: Column) -> str:
        """The column's name in a rule: its heading, or its letter if that is blank or shared."""
        is_own = column.heading and sum(c.heading == column.heading for c in self.columns) == 1
        return COLUMN + (column.heading if is_own else column.letter)

    def is_typed(self, role: str) -> bool:
        """Whether the table's label, period or place was typed, and is not in a title."""
        return bool(getattr(self, role)) and all(title.role != role for title in self.titles)


class Label(Strict):
    method: str | None = None
    multiplier: Positive | None = None
    left_out: str | None = None
    by: Literal["user", "mapping", "vocabulary"] = "user"


class Rule(Strict):
    action: Literal[
        "set", "count", "leave out", "subtract", "total", "excess", "once", "cumulative", "apart"
    ]
    where: Where = {}
    of: Where = {}
    """For a total or an excess: its parts, among the other figures that still count."""
    same: list[str] = []
    """The fields that a total shares with its parts, or a repeat with its original."""
    reason: str = ""
    name: str = ""
    """What stands for {name} in the reason."""
    adds_up: bool = False
    """A later file stops if this total is not the sum of its parts."""
    only_if_part_missing: bool = False
    keep: Literal["first", "last"] = "first"
    restarts: Month | Literal["each year", "never", "before the file"] = "each year"
    method: str | None = None
    multiplier: Positive | None = None
    period: str | None = None
    place: str | None = None
    organisation: str | None = None
    country: str | None = None
    this_file: bool = False
    """It holds for one file, so a later one is asked about."""
    by: Literal["user", "answer", "guess"] = "user"

    @property
    def why(self) -> Message:
        if self.name:
            return Message(
                self.reason.replace("{name}", "\0")
                .replace("{", "{{")
                .replace("}", "}}")
                .replace("\0", "{name}"),
                name=self.name,
            )
        return Message(self.reason) if self.reason else Message("left out by the recipe")


class KnownTotal(Strict):
    method: str
    year: int
    quantity: Annotated[float, Field(ge=0)]


class Recipe(Strict):
    format_version: int = formats.RECIPE
    name: str = ""
    """Only in the copy beside an import: the name of the recipe that made it."""
    confirmed: bool = False
    organisation: str | None = None
    country: str | None = None
    by_site: bool = False
    sites_are_areas: bool = False
    measures: Measure = "units"
    per_client: dict[str, Positive] | None = None
    """For clients or visits: the units that one stands for, where a label has no multiplier."""
    year_starts: Month = 1
    year_named_by: Literal["start", "end"] = "start"
    calendar: Literal["gregorian", "ethiopian", "nepali"] | None = None
    day_first: bool | None = None
    negatives: Literal["refuse", "subtract", "ignore", "reverse"] = "refuse"
    blank: list[str] = []
    """A cell that starts with one of these has no figure, like a dash or "n/a"."""
    reads: dict[str, float] = {}
    """Texts that stand for numbers, such as "nil" or a tick."""
    sheets_left_out: list[str] = []
    mapping: str = ""
    """The checksum of the mapping file's layout that it was proposed under, if there was one."""
    files: list[str] = []
    """The checksums of the files that it was last used on."""
    accepted: list[str] = []
    """The checks that those files failed, and that therefore stop no later one."""
    known_totals: list[KnownTotal] = []
    names: dict[str, str] = {}
    """The label for each product code."""
    labels: dict[str, Label] = {}
    answers: dict[str, list[str]] = {}
    """The answers that the proposal had, by their questions' keys. They decide no number here."""
    tables: list[Table] = []
    rules: list[Rule] = []

    @property
    def may_name_people(self) -> bool:
        return any(t.of_clients or t.count_rows or t.having("person") for t in self.tables)
