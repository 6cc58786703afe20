"""Says what each of an export's columns is for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import polars as pl

from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.headings import (
    corner_of,
    is_method,
    period_and_rest,
    role,
    role_and_rank,
    year_of_total,
)
from pipelines.importing.questions import Spot
from pipelines.importing.recipe import Section
from pipelines.importing.table_headers import cells_in, header_texts
from pipelines.intake import labels
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, quoted, suggestion
from pipelines.reference import countries
from pipelines.tables.headers import best_columns, is_total
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_day, is_part_of_year, is_period, month_named
from pipelines.tables.sheet import Sheet, column_letter, tidy
from pipelines.workspace.settings import segment_name

DESCRIBE = "under [layout] in a mapping file (docs/mappings.md)"
_SAMPLE = 200
_OF_PLACES = ("", "site", "organisation", "group")
_EXAMINED = (
    "label",
    "site",
    "level",
    "deleted",
    "status",
    "breakdown",
    "age",
    "group",
    "pack",
    "remark",
)


def as_numbers(positions: Sequence[str]) -> pl.Expr:
    """Read columns as numbers, roughly, before the file's decimal mark is known. Text is null."""
    return pl.col(positions).str.replace_all("[, ]", "").cast(pl.Float64, strict=False)


def _is_worked_out(text: str) -> bool:
    kinds = ("totals", "summaries", "cumulative")
    return (
        "%" in text
        or bool(re.search(r"\d\d", text))
        or any(vocabulary.says(text, k) for k in kinds)
    )


@dataclass
class Notes:
    """What the recipe must say, so that a table's cells come to be as the guesses see them."""

    width: int
    """How many columns the sheet has. The guesses add further ones, which they fill themselves."""
    table: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    """With `table`: keys of the recipe's table, and of its columns by position."""
    sections: dict[str, Section] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)
    """With `sections`: for an added column, the headings or the sheet's column that fill it."""
    label: str | None = None
    dittos: list[str] = field(default_factory=list)
    second_header: int | None = None
    header_again: list[int] = field(default_factory=list)
    closing_rows: list[int] = field(default_factory=list)
    """Those that end a pivot's heading with its total."""
    footers: list[int] = field(default_factory=list)
    only_rows: dict[str, list[str]] = field(default_factory=dict)
    periods: dict[int, str] = field(default_factory=dict)
    """For some figures of the table, by their order, a period that no rule of a recipe gives."""

    def column(self, position: str, **keys: Any) -> None:
        self.columns.setdefault(self.moved.get(position, position), {}).update(keys)

    @property
    def section_rows(self) -> set[int]:
        return {row for section in self.sections.values() for row in section.rows}


@dataclass(frozen=True)
class Marked:
    """Rows of a table's body, and the columns that tell them from the others."""

    rows: pl.Expr
    reason: str = ""
    name: str = ""
    by: Sequence[str] = ()
    """If not those that `rows` reads."""
    answered: bool = False


@dataclass
class Columns:
    """What the guesses know of a table. Columns go by their position, as text."""

    sheet: Sheet
    header: list[int]
    body: pl.DataFrame
    notes: Notes
    headings: dict[str, list[str | None]] = field(init=False)
    """Each column's text in each header row. An upper row's text spreads to its right."""
    keys: dict[str, list[str]] = field(default_factory=dict)
    figures: list[str] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    """For each header row, what its text says about a column of figures."""
    others: list[str] = field(default_factory=list)
    is_open: bool = False
    """Whether `figures` are only candidates, of which the quantity has still to be chosen."""
    counts_rows: bool = False
    is_of_clients: bool = False
    """Whether it is a register, though none of its headings says so."""
    measures: dict[str, str] = field(default_factory=dict)
    """For a column of figures beside a column of labels, what its heading says that they count."""
    of_methods: dict[str, str] = field(default_factory=dict)
    """A register's columns of figures that name a method of their own, with its family."""
    fallbacks: list[str] = field(default_factory=list)
    """Columns of figures that serve only the labels which the others lack."""
    unwanted: list[Marked] = field(default_factory=list)
    """Rows to leave out."""
    totals: list[str] = field(default_factory=list)
    """Columns of figures that are totals of the others."""
    explained: list[str] = field(default_factory=list)
    """Columns of numbers that their arithmetic or an answer shows to be no services."""
    has_further_dates: bool = False
    sections: tuple[list[Any], pl.DataFrame] | None = None
    """The headings among its rows, and the one that each row is under."""
    is_of_blocks: bool = False
    are_shipments: bool = False
    last_row: int | None = None
    asked: list[str] = field(default_factory=list)
    """Columns that a question of their own settles."""
    segments: dict[str, str | None] = field(default_factory=dict)
    """For each segment that the workspace keeps, its column, if there is one."""
    other_period: list[str] = field(default_factory=list)
    """Columns that could give the period in place of those in `keys`."""
    period: str | None = None
    """That of this table, if its sheet has several."""
    corner: str | None = None
    """The table's method, period or title, if it stands where its first heading would."""
    shared_headings: dict[str, list[str]] = field(default_factory=dict)
    """Each name in the mapping that fits several columns, with their headings in full."""
    returned: list[Marked] = field(default_factory=list)
    returned_columns: list[str] = field(default_factory=list)
    """With `returned`: the rows and the columns whose figures are to be subtracted."""
    settled: dict[str, pl.Expr] = field(default_factory=dict)
    """For a column, the rows whose value in it says that they are returns."""
    offered: list[str] = field(default_factory=list)
    """Columns that the user could have chosen as the quantity."""

    def __post_init__(self) -> None:
        self.headings = {str(n): own for n, own in enumerate(header_texts(self.sheet, self.header))}
        cells = cells_in(self.sheet, self.header)[self.header[-1]]
        if self.body.height and (corner := corner_of(cells, list(self.body.row(0)[1:]))):
            self.corner = tidy(corner)
            self.headings[str(cells.index(corner))][-1] = None

    @property
    def where(self) -> Spot:
        return self.at()

    def at(self, *positions: str) -> Spot:
        """The headings of these columns."""
        own = (int(self.notes.moved.get(position, position)) for position in positions)
        return Spot(self.sheet.place, self.header[-1], (n for n in own if n < self.notes.width))

    def no_figures(self) -> BadInput:
        remedy = f"Check header_rows and only_columns {DESCRIBE}."
        return BadInput.at(self.where, Message("no column of figures was found.", remedy=remedy))

    @property
    def titles(self) -> list[str]:
        """The sheet's name, the texts above the header, the corner, and an unknown heading over the labels."""
        over = [self.heading(p) for p in self.keys.get("label", [])[:1] if not self.role(p)]
        texts = [
            tidy(self.sheet.place.sheet or ""),
            *self.above(self.header[0]),
            self.corner,
            *over,
        ]
        return list(dict.fromkeys(filter(None, texts)))

    @property
    def keyed(self) -> list[str]:
        """The columns in `keys`, each once."""
        return list(dict.fromkeys(chain(*self.keys.values())))

    def above(self, row: int) -> list[str]:
        """The distinct texts over a row."""
        texts = (text for number, cells in self.sheet.top(row) if number < row for text in cells)
        return list(dict.fromkeys(map(tidy, filter(None, texts))))

    def heading(self, position: str) -> str | None:
        return next(filter(None, reversed(self.headings[position])), None)

    def role(self, position: str) -> str:
        """Return the role that a column's heading gives it, or a blank.

        A method's column stays one, though "Number" or "Total" stands under its name.
        """
        if position in self._of_places or (
            self._heads(position, is_method) and len(self.header) > 1
        ):
            return ""
        is_count = fold(self.heading(position) or "") == "no" and self._heads(position, is_period)
        return "quantity" if is_count else role(self.heading(position))

    @cached_property
    def _of_places(self) -> set[str]:
        """Columns of counts under "Facility" or "Hospital", beside others under "Outreach" or the like."""

        def has_counts(position: str) -> bool:
            return position in self.headings and self.share(position, is_number) > 0.9

        def is_alike(position: str) -> bool:
            text = self.heading(position) or ""
            is_told = (
                is_method(text)
                or is_period(text)
                or is_part_of_year(text)
                or vocabulary.is_measured(text)
            )
            return (
                bool(text)
                and role(text) in _OF_PLACES
                and not (is_told or labels.names_no_service(text))
            )

        def is_code(position: str) -> bool:
            lengths = {*map(len, self.values(position))}
            return vocabulary.says(self.heading(position) or "", "codes") or (
                len(lengths) == 1 and min(lengths) > 4
            )

        roles = {p: role(self.heading(p)) for p in self.headings}
        if any(roles[p] == "quantity" and not is_total(self.heading(p) or "") for p in roles):
            return set()
        return {
            p
            for p in self.headings
            if roles[p] in _OF_PLACES[1:]
            and has_counts(p)
            and not is_code(p)
            and any(
                has_counts(q) and is_alike(q) and not is_code(q)
                for q in (str(int(p) - 1), str(int(p) + 1))
            )
            and not any(self._heads(q, is_method) for q in self.headings if len(self.header) == 1)
        }

    def having(self, *roles: str) -> list[str]:
        return [p for p in self.headings if self.role(p) in roles and self.values(p)]

    def name(self, position: str) -> str:
        if heading := self.heading(position):
            return quoted(heading)
        return Message('"column {letter}"', letter=column_letter(int(position)))

    def full_heading(self, position: str) -> str:
        return ", ".join(dict.fromkeys(filter(None, self.headings[position])))

    def find(self, text: str) -> str:
        """The first column with this heading, or else the one with this letter."""
        for name in (self.heading, self.full_heading):
            found = [p for p in self.headings if fold(name(p) or "") == fold(text)]
            if len(full := [*dict.fromkeys(map(self.full_heading, found))]) > 1:
                self.shared_headings[text] = full
            if found:
                return found[0]
        for position in self.headings:
            is_under_corner = self.corner and self.values(position) and not self.heading(position)
            if column_letter(int(position)) == text or (
                is_under_corner and fold(text) == fold(self.corner or "")
            ):
                return position
        known = [heading for heading in map(self.heading, self.headings) if heading]
        advice = suggestion(text, known, "Give a heading or a column's letter.")
        raise BadInput.at(
            self.where,
            Message(
                "there is no column {name}.",
                name=quoted(text),
                remedy=f"The mapping names it. {advice}",
            ),
        )

    def values(self, position: str) -> list[str]:
        cells = self.body[position]
        if len(cells) <= _SAMPLE:
            return [text for text in dict.fromkeys(cells.to_list()) if text is not None]
        return cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE).to_list()

    def share(self, position: str, test: Callable[[str], bool]) -> float:
        values = self.values(position)
        return sum(map(test, values)) / len(values) if values else 0.0

    def count_too(self, position: str, *, subtract: bool) -> None:
        """Add a further column of figures, which count what the first does."""
        if measure := self.measures.get(self.figures[0]):
            self.measures[position] = measure
        self.figures = [*self.figures, position]
        self.returned_columns += [position] * subtract

    def assign(self, layout: Layout) -> None:
        """Give each column its role: by the mapping, else by its heading, else by its content."""
        stated = {"label": layout.label, "period": layout.period, "quantity": layout.quantity} | {
            kind: [name]
            for kind in ("site", "organisation", "country")
            if (name := getattr(layout, kind))
        }
        self.keys = {kind: list(map(self.find, names)) for kind, names in stated.items() if names}
        taken = {*self.keyed, *map(self.find, layout.only_rows)}
        free = [position for position in self.headings if position not in taken]
        known = self._by_heading([p for p in free if self.values(p)])
        free = [p for p in free if self.role(p) in ("", "quantity")]
        if "period" not in self.keys and not layout.across:
            self._part_periods_from_labels(free)
            self._part_upper_periods(free)
        self._by_content(free, known)
        used = set(self.keyed)
        free = [position for position in free if position not in used]
        self._find_figures(free, layout)
        idle = {*taken, *used, *self.figures}
        self.others = [p for p in self.having("", *_EXAMINED) if p not in idle]

    def find_segments(self, names: Sequence[str], layout: Layout) -> None:
        """Find each segment's column, by the mapping or else by heading. Of several, take the finest."""
        stated = {segment_name(name): column for name, column in layout.segments.items()}
        if unknown := sorted(stated.keys() - {*names}):
            raise BadInput.at(
                "the mapping, key layout.segments",
                Message(
                    "{name} is not a segment.",
                    name=quoted(unknown[0]),
                    remedy="Add it to segments in averted.toml.",
                ),
            )
        free = [p for p in self.headings if p not in self.figures and self.values(p)]
        found = best_columns({p: self.heading(p) or "" for p in free}, names)
        self.segments = {
            name: self.find(stated[name]) if name in stated else found.get(name) for name in names
        }

    def _by_heading(self, free: list[str]) -> dict[str, list[str]]:
        known: dict[str, list[str]] = {}
        for position in sorted(free, key=lambda p: role_and_rank(self.heading(p))[1]):
            kind = self.role(position)
            # "Data" is a date in Portuguese, and the data element in DHIS2.
            if kind == "label" and self.share(position, is_period) > 0.9:
                kind = "period"
            known.setdefault(kind, []).append(position)
        if "label" in known:
            known["label"].sort(key=lambda position: self.share(position, is_method) == 0)
        for kind in ("label", "site", "organisation", "country"):
            if kind in known:
                self.keys.setdefault(kind, known[kind][:1])
        if "detail" in known:
            self.keys["detail"] = known["detail"]
        whole = [
            p
            for p in known.get("period", [])
            if not all(re.fullmatch(r"\D?\d\d?|\D+", v) for v in self.values(p))
        ]
        part = [*known.get("month", []), *known.get("quarter", []), *known.get("period", [])][:1]
        dated = [p for p in part if self.share(p, is_period) > 0.5]
        apart = dated or [*known.get("year", [])[:1], *part]
        if (whole or apart) and "period" not in self.keys:
            self.keys["period"] = whole[:1] or apart
            starts = [p for p in free if vocabulary.is_just(self.heading(p) or "", "from")]
            is_bare = whole and vocabulary.is_just(self.heading(whole[0]) or "", "any_dates")
            self.other_period = (
                apart if is_bare and {*part} - {*whole} else [] if whole else starts[:1]
            )
        top_level = [
            p for p in known.get("level", []) if fold(self.heading(p) or "") == "orgunitlevel1"
        ]
        if top_level and all(map(countries.find, self.values(top_level[0]))):
            self.keys.setdefault("country", top_level)
        return known

    def _part_periods_from_labels(self, free: list[str]) -> None:
        """Split headings such as DHIS2's "January 2024 Jadelle" into a period and a label."""
        counted = [p for p in free if self.heading(p) and self.share(p, is_number) > 0.5]
        parted = {p: found for p in counted if (found := period_and_rest(self.heading(p) or ""))}
        periods = {period for period, _ in parted.values()}
        rest = {p: self.heading(p) or "" for p in counted if p not in parted}
        plain = {p: (t, None) for p, t in rest.items() if is_period(t) or is_part_of_year(t)}
        if plain:
            # As with "2024 (provisional)" beside 2023.
            parted = {p: both for p, both in parted.items() if not _is_worked_out(both[1])}
            parted = {p: both for p, both in parted.items() if not self._heads(p, year_of_total)}
        elif not (len(periods) > 1 or not all(map(str.isdecimal, periods))) or not all(
            is_total(text) or labels.names_no_service(text) for text in rest.values()
        ):
            return
        if parted:
            self.header = [*self.header, self.header[-1]]
            for position, texts in self.headings.items():
                texts[-1:] = parted.get(position) or plain.get(position) or texts[-1:] * 2

    def _part_upper_periods(self, free: list[str]) -> None:
        """Move the words beside an upper heading's year, as in "2024 (draft)", to the heading below."""
        for row in range(len(self.header) - 1):
            if any(is_period(self.headings[p][row] or "") for p in free):
                for texts in (self.headings[p] for p in free):
                    both = period_and_rest(texts[row] or "")
                    if (
                        both
                        and (not both[1] or vocabulary.parts_of(both[1]).unknown)
                        and not _is_worked_out(both[1])
                    ):
                        texts[row], texts[-1] = (
                            both[0],
                            ", ".join(filter(None, (both[1], texts[-1]))),
                        )

    def _by_content(self, free: list[str], known: dict[str, list[str]]) -> None:
        words = [p for p in free if self.values(p) and self.share(p, is_number) < 0.5]
        across_periods = any(self._heads(p, is_period) for p in free)
        if "period" not in self.keys and not across_periods:
            dated = [
                p
                for p in (*free, *self.having("shipment"))
                if self.share(p, is_day if self._heads(p, is_method) else is_period) > 0.8
                and ("label" in self.keys or not self._heads(p, is_method))
            ]
            said = {p: fold(self.heading(p) or "") for p in dated}
            dated.sort(
                key=lambda p: (vocabulary.is_just(said[p], "entry_times"), "date" not in said[p])
            )
            self.keys |= {"period": dated[:1]} if dated else {}
        if "label" not in self.keys and not any(
            self._heads(p, is_method) for p in free if p not in words
        ):
            brands = [p for p in self.keys.get("detail", []) if self.share(p, is_method) > 0.5]
            named = [p for p in words if self.share(p, is_method) > 0] or brands
            if "quantity" in known and not named:
                named = [p for p in words if self.share(p, vocabulary.is_measured) > 0.5]
            self.keys |= (
                {"label": [max(named, key=lambda p: self.share(p, is_method))]} if named else {}
            )
            if named is brands and brands:
                self.keys["detail"] = [
                    p for p in self.keys["detail"] if p not in self.keys["label"]
                ]
                self.keys = {kind: found for kind, found in self.keys.items() if found}

        if "label" not in self.keys and (named := self._of_other_methods(words, free)):
            self.keys["label"], self.is_of_clients = named[:1], True

    def _of_other_methods(self, words: list[str], free: list[str]) -> list[str]:
        """Columns whose cells name methods that no heading does, as a register's beside "Condoms given"."""
        headed = {labels.meaning(self.full_heading(p)).family for p in free if p not in words}
        return [
            p
            for p in words
            if self.share(p, is_method) > 0.5
            and not vocabulary.says(self.heading(p) or "", "earlier")
            and {labels.meaning(value).family for value in self.values(p)} - headed - {None}
        ]

    def _heads(self, position: str, test: Callable[[str], object]) -> bool:
        return any(test(text) for text in self.headings[position] if text)

    def _find_figures(self, free: list[str], layout: Layout) -> None:
        headed = [position for position in free if self.heading(position)]
        counted = [
            p
            for p in headed
            if not self.values(p)
            or self.share(p, is_number) > 0
            # "Implant type" has brands, and no figures.
            or (
                self._heads(p, is_method)
                and not ("label" in self.keys and self.share(p, is_method) > 0.5)
            )
            # No other column may take the place of a quantity such as "100 cycles".
            or (
                vocabulary.is_just(self.heading(p) or "", "surely_counts")
                and self.share(p, lambda text: text[0].isdigit()) > 0.5
            )
        ]
        dated = [p for p in headed if self._heads(p, is_period)]
        parts, down = self._parts_of_years(headed, dated), self.keys.get("period", [])
        has_labels = "label" in self.keys or len(self.header) > 1
        lacks_year = len(down) == 1 and self.share(down[0], is_part_of_year) > 0.5
        if layout.across:
            if len(layout.across) != len(self.header):
                what = Message(
                    "each row of the header needs a role.",
                    remedy="across needs one entry for each of header_rows.",
                )
                raise BadInput.at(self.where, what)
            self.figures, self.across = counted, list(layout.across)
        elif "quantity" in self.keys:
            self.figures, self.across = self.keys.pop("quantity"), ["nothing"] * len(self.header)
        elif has_labels and (parts or (dated and (not down or lacks_year))):
            totals = [
                p for p in headed if self._heads(p, is_total) or self._heads(p, year_of_total)
            ]
            self.figures = [p for p in headed if p in dated + parts + totals]
            if not parts and all(len(self.heading(p) or "") == 4 for p in dated):
                self._refuse_parts_of_years([p for p in counted if p not in self.figures])
            self.across = [
                self._across(dated + parts, n, strictly=bool(dated))
                for n in range(len(self.header))
            ]
        elif "label" not in self.keys:
            self.figures = counted
            self.across = [
                "site" if self._are_places(counted, n) else "label" for n in range(len(self.header))
            ]
        else:
            self.figures, self.across, self.is_open = counted, ["nothing"] * len(self.header), True

    def _parts_of_years(self, headed: list[str], dated: list[str]) -> list[str]:
        """Return the columns for months or quarters.

        Beside a column of dates, Q1 is a form's first question and is left out.
        """
        down = [p for p in self.keys.get("period", []) if self.role(p) != "year"]
        has_days = any(self.share(p, str.isdecimal) < 0.5 for p in down)
        texts = {
            p: text for p in headed for text in self.headings[p] if text and is_part_of_year(text)
        }
        if has_days or any(p not in texts and len(self.header) == 1 for p in dated):
            texts = {p: text for p, text in texts.items() if month_named(text)}
        return list(texts) if dated or len({*texts.values()}) > 1 + has_days else []

    def _across(self, positions: list[str], row: int, *, strictly: bool) -> str:
        """Return a header row's role: period, site, label or nothing.

        One text over all the periods, such as "Month", may say nothing about their figures.
        """
        texts = {text for p in positions if (text := self.headings[p][row])}
        if any(is_period(text) or is_part_of_year(text) for text in texts):
            return "period"
        if self._are_places(positions, row) and "site" not in self.keys:
            return "site"
        text = texts.pop() if len(texts) == 1 else ""
        is_telling = is_method(text) or labels.marks_of(text) or labels.names_no_service(text)
        is_idle = role(text) or (text and not strictly and not is_telling)
        return "nothing" if is_idle else "label"

    def _refuse_parts_of_years(self, unread: list[str]) -> None:
        """Refuse quarters with no year, if a year's column beside them is not their sum."""
        parts = [p for p in unread if vocabulary.is_just(self.heading(p) or "", "parts_of_years")]
        if not parts:
            return
        numbers = self.body.select(as_numbers(parts + self.figures)).sum()
        total = numbers.select(pl.sum_horizontal(parts)).item()
        dated = [p for p in self.figures if self._heads(p, is_period)]
        years = numbers[dated].fill_null(0).row(0)
        if total and total not in (*years, sum(years)):
            raise BadInput.at(
                self.where,
                Message(
                    "{names}: these periods have no year. Write each with its year, as 2024Q1.",
                    names=Names(map(self.name, parts), most=4),
                ),
            )

    def _are_places(self, positions: list[str], row: int) -> bool:
        texts = {self.headings[p][row] for p in positions} - {None}
        return (
            len(self.header) > 1
            and len(texts) > 1
            and all(
                text and not is_method(text) and (vocabulary.says(text, "places") or is_total(text))
                for text in texts
            )
        )
