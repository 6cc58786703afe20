"""Finds the tables of a sheet, and guesses what each of their rows and columns is for."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import polars as pl

from pipelines.importing.applying.figures import blank_marks
from pipelines.importing.applying.records import DASHES, without_dittos
from pipelines.importing.cells import Cells
from pipelines.importing.mapping import MappingFile
from pipelines.importing.proposing import (
    dimensions,
    ledgers,
    marked_rows,
    periods,
    pivots,
    quantity,
    registers,
    returns,
    sections,
    several_tables,
    split_cells,
    titles,
    unknown_columns,
)
from pipelines.importing.proposing.columns import DESCRIBE, Columns, Notes
from pipelines.importing.proposing.description import described, in_words
from pipelines.importing.proposing.headings import are_fields, header_rows, second_names
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.recipe import Recipe, Section, Table
from pipelines.importing.table_headers import cells_in, counts_in, with_letters, years_at_starts
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.headers import is_total
from pipelines.tables.layout import HEADER_WITHIN
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import ROW, Sheet, each, tidy

FOOTERS_WITHIN = 6
_DITTOS = [
    *('"', '""', "''", "“", "”", "„", "〃", ",,"),
    *(spelt for word in ("-do-", "ditto", "idem") for spelt in (word, word.title(), word.upper())),
]


@dataclass
class Found:
    """A table for the recipe, with what the guesses know of its columns."""

    table: Table
    columns: Columns


@dataclass
class SheetReader:
    """Proposes the tables of one sheet. `recipe` gains the texts that stand for numbers."""

    cells: Cells
    name: str
    recipe: Recipe
    mapping: MappingFile
    proposal: Proposal
    segments: Sequence[str] = ()
    headers: Sequence[Sequence[int]] = ()
    """The rows of each table's header, if the user has pointed at them."""
    reads: dict[str, float] = field(default_factory=dict)

    def tables(self) -> list[Found]:
        """Empty if the sheet has no header."""
        sheet, layout = self.cells.sheets[self.name], self.mapping.layout
        if self.headers:
            return self._under_headers(sheet)
        if layout.blocks is not None:
            return self._blocks(sheet)
        return self._of(several_tables.Part("", sheet, None))

    def _under_headers(self, sheet: Sheet) -> list[Found]:
        """Return a table for each header that the user gave. Each ends at the titles of the next."""
        starts, sheet = [0], sheet if self.headers[0][0] else with_letters(sheet)
        for before, header in zip(self.headers, self.headers[1:], strict=False):
            rows = cells_in(
                sheet, range(max(before[-1] + 1, header[0] - FOOTERS_WITHIN), header[0])
            )
            filled = [row for row, cells in rows.items() if counts_in(cells)]
            starts.append(max(filled, default=min(rows, default=header[0]) - 1) + 1)
        found = []
        for header, start, end in zip(self.headers, starts, [*starts[1:], None], strict=True):
            rows_of = pl.col(ROW).is_between(start, end or 2**31, closed="left")
            own = replace(sheet, cells=sheet.cells.filter(rows_of))
            name = f"row {header[0]}" * (len(starts) > 1)
            found += self._of(several_tables.Part(name, own, None, end and end - 1), header)
        return found

    def _of(self, part: several_tables.Part, given: Sequence[int] = ()) -> list[Found]:
        sheet, layout, proposal = part.sheet, self.mapping.layout, self.proposal
        stated = list(given) or sorted(layout.header_rows)
        if not (header := stated or header_rows(sheet) or self._first_full_row(sheet)):
            return []
        notes = Notes(sheet.cells.width - 1)
        above, body = (
            sheet.cells.filter((pl.col(ROW) > header[-1]) == own) for own in (False, True)
        )
        notes.dittos = (
            [mark for mark in _DITTOS if _has(body, mark)] if _has(body, *_DITTOS) else []
        )
        sheet = replace(sheet, cells=pl.concat([above, without_dittos(body, notes.dittos)]))
        over, under = cells_in(sheet, [header[-1] - 1, header[-1]]).values()
        if not stated and years_at_starts(over, under) is not over:
            header = sorted({header[-1] - 1, *header})
        if not stated and second_names(sheet, header):
            notes.second_header = header[-1] + 1
            said = Message("this row only names the columns again.")
            proposal.findings.remark(sheet.place.at(header[-1] + 1), said)
        columns = self._columns(sheet, header, notes)
        if not given:
            with proposal.tolerating():
                try:
                    parts = several_tables.of(columns, layout)
                except several_tables.Blocks:
                    if proposal.patient and (blocks := self._blocks(sheet)):
                        return blocks
                    raise
                if parts:
                    return [found for own in parts for found in self._of_part(own, part)]
        columns = self._spelt_out(columns)
        columns.period = columns.corner if is_period(columns.corner or "") else part.period
        periods.choose_column(columns, layout, proposal)
        periods.find_ends(columns)
        columns.find_segments(self.segments, layout)
        filled = ledgers.with_documents_fields(columns)
        if filled := filled + pivots.fill_down(columns, always=layout.fill_down):
            said = Message(
                "a blank in {names} is read as the cell above it.",
                names=Names(map(columns.name, filled)),
            )
            proposal.findings.remark(sheet.place, said)
        return [self._finished(columns, part)]

    def _of_part(self, part: several_tables.Part, whole: several_tables.Part) -> list[Found]:
        name = ", ".join(filter(None, (whole.name, part.name)))
        try:
            found = self._of(replace(part, name=name, last_row=part.last_row or whole.last_row))
        except quantity.NoCounts as refusal:
            # The sheet's other tables may have services, so it cannot be passed over.
            raise BadInput(refusal.problems) from None
        if not found:
            what = Message(
                "the table under {name} has no headings that averted knows.",
                name=quoted(part.name),
                remedy="Put it on a sheet of its own.",
            )
            raise BadInput.at(part.sheet.place, what)
        return found

    def _first_full_row(self, sheet: Sheet) -> list[int]:
        """Return the widest row with no figures, so that a page has a header for the user to correct."""
        if not self.proposal.patient or self.cells.numbers(self.name).is_empty():
            return []
        rows = [(row, cells) for row, cells in sheet.top(HEADER_WITHIN) if not counts_in(cells)]
        widths = {row: len({*cells} - {None}) for row, cells in rows if row < sheet.cells[ROW][-1]}
        return [max(widths, key=widths.__getitem__)] if widths else []

    def _columns(self, sheet: Sheet, header: list[int], notes: Notes) -> Columns:
        body = sheet.cells.filter(pl.col(ROW) > (notes.second_header or header[-1]))
        columns = Columns(sheet, header, body, notes)
        with self.proposal.tolerating():
            if columns.body.is_empty():
                what = Message(
                    "there are no rows under this header. Export it again, with its data."
                )
                raise BadInput.at(columns.where, what)
            columns.assign(self.mapping.layout)
        return columns

    def _spelt_out(self, columns: Columns) -> Columns:
        """Give a column to what only a heading among the rows, a part of a cell, or a title says."""
        header, notes = columns.header, columns.notes
        stated = self.mapping.layout.model_fields_set
        if stated & {"label", "period", "site", "across", "only_rows", "fill_down"}:
            return columns
        if sheet := pivots.in_rows(columns):
            columns = self._columns(sheet, header, notes)
        elif sheet := pivots.in_columns(columns):
            said = Message("the headings among the rows hold for the rows under them.")
            self.proposal.findings.remark(sheet.place, said)
            columns = self._columns(sheet, header, notes)
        for split in (split_cells.units_from_quantities, split_cells.years_from_names):
            if sheet := split(columns):
                columns = self._columns(sheet, header, notes)
        if label := titles.label_in_titles(columns):
            notes.label = label
            sheet = pivots.with_columns(columns.sheet, header, {"Method": pl.lit(label)})
            columns = self._columns(sheet, header, notes)
        return columns

    def _finished(self, columns: Columns, part: several_tables.Part) -> Found:
        layout, proposal, place = self.mapping.layout, self.proposal, columns.sheet.place
        columns.last_row = part.last_row
        self._narrow_body(columns)
        registers.with_further_dates(columns, proposal)
        with proposal.tolerating():
            try:
                quantity.choose(columns, layout, proposal)
                if not (columns.figures or columns.counts_rows):
                    raise columns.no_figures()
            except BadInput:
                columns.figures, columns.counts_rows = [], False
                raise
            returns.find(columns, proposal)
            ledgers.without_documents_numbers(columns)
            dimensions.sort_out(columns, proposal, has_named_label=bool(layout.label))
            marked_rows.without_false_places(columns, proposal)
            unknown_columns.settle(columns, layout, proposal)
        registers.note_own_methods(columns)
        table = described(columns, self.cells.sheets[self.name], layout, proposal)
        table = table.model_copy(
            update={"sheet": self.name, "name": part.name, "last_row": part.last_row}
        )
        self.reads |= registers.ticks(columns)
        recipe = self.recipe.model_copy(update={"reads": self.recipe.reads | self.reads})
        proposal.findings.remark(place, in_words(table))
        for name, (first, *others) in columns.shared_headings.items():
            said = Message(
                "{name} heads several columns, and only {first} is read.",
                name=quoted(name),
                first=quoted(first),
                remedy=f"The mapping can name {Names(map(quoted, others), 'or', 6)} in full.",
            )
            proposal.findings.warn(columns.where, said)
        _remark_on_blanks(columns, recipe, proposal)
        draft = periods.Draft(table, recipe, self.cells, self.segments)
        # On a page, the figures that lack a period say so themselves.
        with (
            suppress(*[periods.Undated] * proposal.patient),
            proposal.tolerating(but=periods.Undated),
        ):
            periods.settle(draft, columns, layout, proposal)
        return Found(
            draft.table if columns.is_of_blocks else sections.find(draft, columns), columns
        )

    def _narrow_body(self, columns: Columns) -> None:
        """Hide from the guesses the rows that the mapping skips, footers, and the header again."""
        body, notes = columns.body, columns.notes
        for name, wanted in self.mapping.layout.only_rows.items():
            notes.only_rows[columns.find(name)] = wanted
            body = body.filter(each(body[columns.find(name)], fold).is_in(list(map(fold, wanted))))
        body = body.with_columns(pl.col(columns.figures).str.replace(r"^(\d[\d.,]*)-$", "-$1"))
        if ledgers.is_register(columns):
            # A form writes a dash for a question that was skipped.
            body = body.with_columns(
                pl.col([*{*columns.others, *columns.figures}]).replace(DASHES, None)
            )
        notes.footers = [
            row for row, *cells in body.tail(FOOTERS_WITHIN).rows() if are_fields(cells)
        ]
        same = (
            pl.col(p).eq_missing(columns.headings[p][-1])
            for p in [*columns.keyed, *columns.figures]
            if int(p) < notes.width
        )
        again = body.filter(pl.all_horizontal(pl.lit(bool(columns.figures)), *same))[ROW]
        notes.header_again += again.to_list()
        columns.body = body.filter(~pl.col(ROW).is_in([*notes.footers, *notes.header_again]))

    def _blocks(self, sheet: Sheet) -> list[Found]:
        """One table of blocks, each a title, a row of periods, and labels down the first column."""
        layout, rows = self.mapping.layout, sheet.top(sheet.cells.height)
        first = next(n for n, cells in enumerate(sheet.cells.get_columns()[1:]) if cells.count())

        def is_header(cells: list[str | None]) -> bool:
            texts = list(filter(None, cells[first + 1 :]))
            is_dated = all(is_period(text) or is_total(text) for text in texts)
            return is_dated and len(texts) > 1 and len({*texts}) >= max(2, 0.9 * len(texts))

        starts = [n for n in range(1, len(rows)) if is_header(rows[n][1])]
        named = {n: {*filter(None, rows[n - 1][1])} for n in starts}
        headings = {rows[n - 1][0]: tidy(own.pop()) for n, own in named.items() if len(own) == 1}
        if not headings:
            return []
        header = min(rows[n][0] for n in starts if rows[n - 1][0] in headings)
        notes = Notes(sheet.cells.width - 1)
        notes.header_again = [rows[n][0] for n in starts if rows[n][0] > header]
        wanted = {*map(fold, layout.only_sites)}
        for row, title in headings.items():
            if layout.blocks and not re.fullmatch(layout.blocks, title) and wanted <= {fold(title)}:
                what = Message(
                    "the title {title} is not of the form that was given.",
                    title=quoted(title),
                    remedy="It does not match blocks.",
                )
                raise BadInput.at(sheet.place.at(row), what)
        has_countries = layout.blocks or several_tables.name_countries(headings.values())
        notes.sections[""] = Section(
            role="country (organisation)" if has_countries else "place",
            rows=headings,
            found_by="header",
            pattern=layout.blocks or None,
        )
        body = sheet.cells.filter(
            pl.col(ROW) > header, ~pl.col(ROW).is_in([*headings, *notes.header_again])
        )
        columns = Columns(sheet, [header], body, notes, across=["period"])
        columns.keys = {"label": [columns.find(name) for name in layout.label] or [str(first)]}
        columns.figures = [p for p in list(columns.headings)[first + 1 :] if columns.heading(p)]
        columns.is_of_blocks = True
        return [self._finished(columns, several_tables.Part("", sheet, None))]


def _remark_on_blanks(columns: Columns, recipe: Recipe, proposal: Proposal) -> None:
    texts = pl.concat(
        [pl.Series(dtype=pl.String), *columns.body.select(columns.figures).get_columns()]
    )
    if marks := blank_marks(texts, recipe):
        said = Message(
            "{marks} was read as no figure, in {count} cell.",
            "{marks} was read as no figure, in {count} cells.",
            marks=Names(map(quoted, sorted(marks)), "or", 4),
            count=int(texts.is_in(marks).sum()),
        )
        proposal.findings.remark(columns.sheet.place, said)


def _has(rows: pl.DataFrame, *texts: str) -> bool:
    return (
        rows.width > 1 and rows.select(pl.any_horizontal(pl.exclude(ROW).is_in(texts)).any()).item()
    )


def no_header(file: str) -> BadInput:
    return BadInput.at(
        file, Message("no row of headings was found.", remedy=f"Set header_rows {DESCRIBE}.")
    )
