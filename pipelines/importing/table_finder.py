"""Finds the tables of a saved recipe on a new sheet, by their headings and titles."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from pipelines.importing import edits, table_headers
from pipelines.importing.applying.records import in_body
from pipelines.importing.cells import Cells
from pipelines.importing.doubts import GO_WITHOUT, IGNORE, SEEN, Choice, Doubt
from pipelines.importing.edits import Row, changed
from pipelines.importing.questions import Spot
from pipelines.importing.recipe import Column, Recipe, Rule, Section, Table, Title
from pipelines.importing.table_headers import MOST_IN_A_TITLE, cells_in, counts_in
from pipelines.messages.message import Message
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.layout import HEADER_WITHIN
from pipelines.tables.periods import (
    is_part_of_year,
    is_period,
    month_named,
    part_of_year,
    period_or_none,
)
from pipelines.tables.sheet import ROW, Sheet, column_letter, lone_texts, tidy
from pipelines.tables.title_periods import has_months, period_and_rest

MOST_HEADERS, FOOTERS_WITHIN = 3000, 10
_IDLE = ("not used", "person", "unassigned")
_A_PERIOD, _A_PLACE = "<period>", "<place>"


def renamed(rule: Rule, fields: Mapping[str, str]) -> Rule:
    where, of = (
        {fields.get(k, k): texts for k, texts in own.items()} for own in (rule.where, rule.of)
    )
    return changed(rule, where=where, of=of, same=[fields.get(name, name) for name in rule.same])


def is_said(period: str | None, text: str) -> bool:
    """Whether a period that was given to a text has no year, or one that the text has too."""
    return all(year in text for year in re.findall(r"(?:19|20)(\d\d)", period or ""))


def _masked(text: str, role: str) -> str:
    """A heading without what changes from one file to the next."""
    if "period" in role and (is_period(text) or is_part_of_year(text)):
        return _A_PERIOD
    if role == "period and label" and (both := period_and_rest(text)):
        return f"{_A_PERIOD} {fold(both[1])}"
    return _A_PLACE if role == "place" and text else fold(text) or text


def key_of(column: Column, table: Table) -> tuple[str, ...]:
    return tuple(
        _masked(t, row.role) for t, row in zip(column.headings, table.header, strict=False)
    )


def _timeless(text: str) -> str:
    return " ".join(
        w for w in re.findall(r"[^\W\d_]+", fold(text)) if not (month_named(w) or len(w) < 3)
    )


def _length(text: str) -> tuple[bool, int] | None:
    """Whether a period lacks its year, and its months."""
    period = part_of_year(text) or (period_or_none(text) if is_period(text) else None)
    return (is_part_of_year(text), period.months) if period else None


@dataclass
class TableFinder:
    """Finds a saved sheet's tables on a new one."""

    cells: Cells
    name: str
    recipe: Recipe
    is_same: bool
    share: float = 0.0
    tables: list[tuple[Table, Table]] = field(default_factory=list)
    """Each saved table, and what it has become."""
    differences: list[Doubt] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)

    @cached_property
    def sheet(self) -> Sheet:
        sheet = self.cells.sheets[self.name]
        has_none = any(not table.header[0].row for table in self.recipe.tables)
        starts_with_figures = any(counts_in(cells) for _, cells in sheet.top(1))
        return table_headers.with_letters(sheet) if has_none and starts_with_figures else sheet

    def on(self, saved: list[Table]) -> "TableFinder":
        starts, after = list[tuple[int, Table]](), -1
        for number, table in enumerate(saved):
            is_beside = any(other.header == table.header for other in saved[:number])
            share, rows = self._headers(table, after - is_beside)
            if share >= 0.5:
                self.share, is_last = max(self.share, share), number == len(saved) - 1
                has_own_period = any(t.role != "not used" and t.row for t in table.titles)
                # A header that comes again under a title of its own starts one more table.
                own = rows if is_last and has_own_period and not table.header_again else rows[:1]
                starts, after = starts + [(row, table) for row in own], own[-1]
            elif starts:
                text = Message("the table {name} is not on this sheet.", name=quoted(table.name))
                self._differs(f"without {table.name}", None, text, GO_WITHOUT)
        tops = [self._top(row, table, is_first=row == starts[0][0]) for row, table in starts]
        for number, (row, table) in enumerate(starts):
            table = self._by_title(table, saved, tops[number], row)
            end = next((top - 1 for top, (r, _) in zip(tops, starts, strict=True) if r > row), None)
            is_beside = sum(other.header == table.header for other in saved) > 1
            new = self._moved(table, row, tops[number], end, is_beside=is_beside)
            is_copy = any(own.name == new.name for _, own in self.tables)
            self.tables.append((table, changed(new, name=f"row {row}") if is_copy else new))
        return self

    def _by_title(self, table: Table, saved: list[Table], top: int, row: int) -> Table:
        """Tables with the same headings are told apart by their titles, whatever their order."""

        def shape(own: Table) -> object:
            return [(c.letter, key_of(c, own)) for c in own.columns]

        alike = [own for own in saved if own is not table and shape(own) == shape(table)]
        above = table_headers.titles_in(self.sheet, range(max(top, row - 8), row), table)
        words = {_timeless(title.text) for title in above}

        def met(own: Table) -> int:
            return len(words & {_timeless(title.text) for title in own.titles if title.row})

        return max([table, *alike], key=met)

    def _differs(
        self, key: str, row: int | None, text: Message, *choices: Choice, blocks: bool = True
    ) -> None:
        self.differences.append(
            Doubt(key, Spot(self.sheet.place, row), text, list(choices), blocks=blocks)
        )

    def _headers(self, table: Table, after: int) -> tuple[float, list[int]]:
        """The share of the table's headings that the best row has, and each row that has them."""
        role, index = table.header[-1].role, len(table.header) - 1
        used = [c for c in table.columns if c.role not in _IDLE and c.headings[index:]]
        wanted = {_masked(c.headings[index], role) for c in used} - {""}
        texts = [c.headings[index].lower() for c in table.columns if c.headings[index:]]
        rows = self.sheet.cells.filter(pl.col(ROW) > after)
        is_likely = pl.any_horizontal(pl.exclude(ROW).str.to_lowercase().is_in(texts))
        if "period" in role:
            counts = self.cells.numbers(self.name).filter(~pl.col("value").is_between(1950, 2110))
            is_likely |= ~pl.col(ROW).is_in(counts[ROW].implode())
        rows = rows.filter(is_likely | (pl.int_range(pl.len()) < HEADER_WITHIN)).head(MOST_HEADERS)
        scores, numbered = {}, counts_in(list(texts))
        for row, *own in rows.iter_rows():
            keys = [
                _masked(table_headers.without_footnote(tidy(text)), role) for text in own if text
            ]
            if counts_in(own) <= numbered and (row >= len(table.header) or not row):
                scores[row] = len(wanted & {*keys}), sum(key in wanted for key in keys)
        if not (scores and wanted):
            return 0.0, []
        first = max(scores, key=scores.__getitem__)
        least = max(scores[first][0] - bool(table.header_again), 1), min(scores[first][1], 2)
        again = [
            r for r, (kinds, count) in scores.items() if kinds >= least[0] and count >= least[1]
        ]
        same = [
            r
            for r in again
            if scores[r][0] == scores[first][0] and 2 * scores[r][1] > scores[first][1]
        ]
        return scores[first][0] / len(wanted), [r for r in again if r >= same[0]]

    def _top(self, row: int, table: Table, *, is_first: bool) -> int:
        """The first row of a table's titles: as many texts over its header as it had."""
        start = row - (table.header[-1].row - table.header[0].row)
        count = sum(0 < title.row < table.header[0].row for title in table.titles)
        above = self.sheet.cells[ROW].filter(self.sheet.cells[ROW] < start).tail(count).to_list()
        for number, own in reversed(cells_in(self.sheet, above).items()):
            if counts_in(own):
                break
            start = number
        return 1 if is_first else start

    def _moved(self, old: Table, row: int, top: int, end: int | None, *, is_beside: bool) -> Table:
        shift = row - old.header[-1].row
        header = [changed(own, row=max(own.row + shift, min(row, 1))) for own in old.header]
        again = (
            [r for r in self._headers(old, row)[1] if r <= (end or r)]
            if old.header_again or self._repeats(row)
            else []
        )
        new = changed(old, sheet=self.name, header=header, header_again=again, last_row=end)
        new = changed(new, columns=self._columns(old, new, is_beside=is_beside))
        new = changed(new, sections=[self._section(own, old, new) for own in old.sections])
        typed = {
            role: None
            for role in ("label", "period", "place")
            if not (self.is_same and old.is_typed(role))
        }
        return table_headers.from_titles(changed(new, titles=self._titles(old, new, top), **typed))

    def _repeats(self, row: int) -> bool:
        """Whether the header's own row comes again, as on a new page or over a new block."""
        own = self.sheet.cells.filter(pl.col(ROW) == row).drop(ROW)
        return self.sheet.cells.join(own, on=own.columns, how="semi", nulls_equal=True).height > 1

    def _columns(self, old: Table, new: Table, *, is_beside: bool) -> list[Column]:
        """Each column as the one with its headings was, or else as those that differ from it
        only in their period or place."""
        texts = table_headers.header_texts(self.sheet, [row.row for row in new.header])
        body = self.sheet.cells.filter(in_body(new))
        free = {
            n: Column(letter=column_letter(n), headings=[text or "" for text in own])
            for n, own in enumerate(texts)
            if (own[-1] or body[str(n)].count())
            and (not is_beside or any(c.position == n for c in old.columns))
        }
        if any(0 < title.row == old.header[-1].row for title in old.titles) and free:
            corner = free[min(free)]
            free[min(free)] = changed(corner, headings=[*corner.headings[:-1], ""])
        found: dict[str, Column] = {}
        for name in (lambda c: [*map(fold, c.headings)], _last_heading):
            for column in (c for c in old.columns if c.letter not in found):
                alike = [n for n, own in free.items() if name(own) == name(column)]
                if alike and (name is not _last_heading or column.role != "quantity"):
                    own = free.pop(
                        column.position
                        if column.position in alike and not column.heading
                        else alike[0]
                    )
                    found[column.letter] = self._as_before(column, own)
        letters = {before: now.letter for before, now in found.items()}
        columns = [changed(c, fill_within=letters.get(c.fill_within or "")) for c in found.values()]
        for column in free.values():
            kin = [c for c in old.columns if key_of(c, old) == key_of(column, old) and c.heading]
            if len({c.role for c in kin}) == 1 and {_A_PERIOD, _A_PLACE} & {
                key.partition(" ")[0] for key in key_of(column, old)
            }:
                column = changed(
                    kin[0], letter=column.letter, headings=column.headings, period=None, place=None
                )
            elif (
                column.position
                not in self.cells.numbers(self.name).filter(pl.col(ROW) > new.header[-1].row)[
                    "column"
                ]
            ):
                column = changed(column, role="not used")
                self._new_words(column, new)
            columns.append(column)
        new = changed(new, columns=columns)
        for column in old.columns:
            if column.letter not in found:
                self._gone(column, old, new, list(free.values()))
            elif old.field_of(column) != (now := new.field_of(found[column.letter])):
                self.fields[old.field_of(column)] = now
        return columns

    def _as_before(self, column: Column, now: Column) -> Column:
        """A period or place that was typed over a heading is for that file alone."""
        period = column.period if self.is_same or is_said(column.period, column.heading) else None
        return changed(column, letter=now.letter, headings=now.headings, period=period)

    def _new_words(self, column: Column, new: Table) -> None:
        """A new column of words may mark rows that are no services. It is shown, and stops nothing."""
        text = Message(
            "the column {name} is new, and is not used.",
            name=quoted(column.heading or column.letter),
        )
        self._differs(f"new {column.heading}", new.header[-1].row, text, blocks=False)

    def _gone(self, column: Column, old: Table, new: Table, others: Sequence[Column]) -> None:
        name = old.field_of(column)
        named = [r for r in self.recipe.rules if name in (*r.where, *r.of, *r.same)]
        is_across = column.role == "quantity" and not old.is_long
        if is_across or (column.role in _IDLE and not (named or column.segment)):
            return
        at, keys = (
            Row(self.name, new.header[-1].row),
            column.model_dump(exclude={"letter", "headings"}),
        )
        choices = [
            Choice(
                own.heading or own.letter,
                Message("{name} takes its place", name=quoted(own.heading or own.letter)),
                edits.in_turn(
                    edits.columns(at, [own.position], **keys),
                    *(edits.rule(renamed(rule, {name: new.field_of(own)})) for rule in named),
                ),
            )
            for own in others[:10]
        ]
        text = Message(
            "the recipe uses the column {name}, which this file lacks.",
            name=quoted(column.heading or column.letter),
        )
        self._differs(
            f"in place of {column.heading or column.letter}",
            at.number,
            text,
            *choices,
            Choice("none", Message("go on without it")),
        )

    def _titles(self, old: Table, new: Table, top: int) -> list[Title]:
        """Each title has the role of the one with its words, or else of the one in its place."""
        numbers, taken = self.sheet.cells[ROW], {r for s in new.sections for r in s.rows}
        above = [
            r
            for r in numbers.filter(numbers.is_between(top, new.header[0].row, closed="left"))
            if r not in taken
        ]
        rows = [
            r for r, own in cells_in(self.sheet, above).items() if counts_in(own) <= MOST_IN_A_TITLE
        ]
        corner = [new.header[-1].row] * any(
            0 < title.row == old.header[-1].row for title in old.titles
        )
        titles = table_headers.titles_in(self.sheet, [0, *rows, *corner], new)
        before = [title for title in old.titles if title.row <= old.header[-1].row]
        if shared := [t for t in before if t.row and top > 1][: max(0, len(before) - len(titles))]:
            titles = [
                *titles[:1],
                *table_headers.titles_in(self.sheet, [t.row for t in shared], new),
                *titles[1:],
            ]
        words = Counter(_timeless(title.text) for title in before)
        found = []
        for number, title in enumerate(titles):
            like = [
                t
                for t in before
                if bool(t.row) == bool(title.row)
                and (
                    not t.row
                    or (
                        _timeless(t.text) == _timeless(title.text) and words[_timeless(t.text)] == 1
                    )
                )
            ]
            like = like or before[number : number + 1] * (len(before) == len(titles))
            found.append(changed(title, role=like[0].role if like else "not used"))
            self._new_title(found[-1], old, new)
        starts = {t.text.partition(":")[0] for t in old.titles if t.row > old.header[-1].row}
        last = numbers.filter(numbers > new.header[-1].row).tail(FOOTERS_WITHIN).to_list()
        footers = table_headers.titles_in(self.sheet, last, new)
        return found + [title for title in footers if title.text.partition(":")[0] in starts]

    def _new_title(self, title: Title, old: Table, new: Table) -> None:
        """New words stop the import where the title gives the period, or tells tables apart."""
        known = [
            own for own in self.recipe.tables if self.name != old.sheet or own.sheet == old.sheet
        ]
        words = {word for own in known for t in own.titles for word in _timeless(t.text).split()}
        # "Tháng 2" has changed from "Tháng 1", though only its year can be read.
        is_unread = (
            title.role == "period"
            and not self.is_same
            and any(
                own.role == "period"
                and own.row == title.row
                and own.text != title.text
                and table_headers.period_in_titles([own.text])
                == table_headers.period_in_titles([title.text])
                == old.period
                and not has_months(old.period or "")
                for own in old.titles
            )
        )
        is_known = {*_timeless(title.text).split()} <= words and not is_unread
        if title.role in ("label", "place") or is_known:
            return
        spot, shown = Spot(self.sheet.place, title.row or None), quoted(title.text)
        is_chosen = any(old.key in rule.where.get("table", []) for rule in self.recipe.rules)
        if title.role != "period" and not (is_chosen and old.name and title.row):
            text = Message(
                "the title {text} is new. Check that these are still services.", text=shown
            )
            if title.row and not old.of_clients:
                self.differences.append(Doubt(f"title {title.text}", spot, text, blocks=False))
            return
        at, gone = Row(self.name, new.header[-1].row), edits.leave_out({"table": [new.key]})
        self.differences.append(
            Doubt(
                f"title {title.text}",
                spot,
                Message(
                    "{text} differs from the title that the recipe knows. Is it read the same way?",
                    text=shown,
                ),
                [
                    Choice("yes", Message("the sheet is right as it is")),
                    Choice(
                        IGNORE,
                        Message("leave it out"),
                        gone if title.row else edits.without_sheets([self.name]),
                    ),
                ],
                typed=("period", lambda own: edits.table_keys(at, period=own))
                if title.role == "period"
                else None,
            )
        )

    def _section(self, section: Section, old: Table, new: Table) -> Section:
        first = new.header[0].row - 1 if section.found_by == "header" else new.header[-1].row + 1
        body = self.sheet.cells.filter(pl.col(ROW).is_between(first, new.last_row or 2**31))
        keys = [str(c.position) for c in new.columns if c.role not in ("quantity", "not used")]
        known = {fold(text) for text in section.rows.values() if text}
        others = {fold(text) for own in old.sections for text in own.rows.values()}
        lengths = {*map(_length, section.rows.values())} - {None}
        lone = lone_texts(
            body.drop(str(c.position) for c in new.having("not used") if c.heading), 100_000
        )
        starts = [new.header[0].row, *new.header_again]
        over = {body[ROW].filter(body[ROW] < row).max() for row in starts}
        rows = {}
        for row, *cells in body.head(100_000).iter_rows():
            own = [
                tidy(text)
                for text in (lone.get(row), *(cells[int(p)] for p in keys), *cells[:2])
                if text
            ]
            if section.found_by == "header":
                own = own[:1] * (row in over and row in lone)
            elif section.found_by == "period":
                own = [text for text in own[:1] if _length(text) in lengths]
            else:
                own = [text for text in own if fold(text) in known]
            if own and row not in new.header_again:
                rows[row] = own[0]
            elif section.found_by == "alone" and row in lone and fold(lone[row]) not in others:
                rows |= self._new_heading(section, row, lone[row], old)
        shift = new.header[-1].row - old.header[-1].row
        ends = {row + shift: "" for row, text in section.rows.items() if not text}
        if ends and {*rows} != {row + shift for row, text in section.rows.items() if text}:
            text = Message(
                "the headings among the rows have moved, so it is not known where each ends."
            )
            self._differs(
                "ends of headings",
                min(rows, default=None),
                text,
                SEEN,
            )
            ends = {}
        return changed(section, rows=dict(sorted((rows | ends).items())))

    def _new_heading(self, section: Section, row: int, text: str, old: Table) -> dict[int, str]:
        """A text alone in its row may be one more heading, or only a row with no figures."""
        is_first = section is next(own for own in old.sections if own.found_by == "alone")
        if not is_first or f"row of {text}" in self.recipe.accepted or text in self.recipe.labels:
            return {}
        starts = {own.partition(":")[0] for own in section.rows.values() if ":" in own}
        is_alike = ":" in text and text.partition(":")[0] in starts and section.role == "segment"
        if is_alike or section.role in ("place", "area", "period", "organisation", "country"):
            return {row: text}
        at, gone = Row(self.name, row), edits.leave_out({"section": [text]})
        as_heading = edits.headings(self.cells, at, section.role)
        self._differs(
            f"row of {text}",
            row,
            Message("{text} is new, and stands alone in its row. What is it?", text=quoted(text)),
            Choice("heading", Message("a heading over further services"), as_heading),
            Choice(
                IGNORE,
                Message("a heading over rows to leave out"),
                edits.in_turn(as_heading, gone),
            ),
            Choice("row", Message("only a row with no figures")),
        )
        return {}


def _last_heading(column: Column) -> list[str]:
    return [fold(next(filter(None, reversed(column.headings)), ""))]
