"""The changes that a user can make to a recipe by pointing at her sheet.

Each takes a recipe and gives another. A change to a table also holds for the tables like it, such
as the other months' sheets.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.importing import table_headers
from pipelines.importing.applying.records import in_body
from pipelines.importing.cells import Cells
from pipelines.importing.recipe import Column, Label, Recipe, Rule, Section, Table, Title, Where
from pipelines.messages.message import reason
from pipelines.tables.numbers import parse_number
from pipelines.tables.periods import is_part_of_year, is_period
from pipelines.tables.sheet import ROW, column_letter, lone_texts, tidy
from pipelines.tables.title_periods import period_and_rest

Edit = Callable[[Recipe], Recipe]
BY_USER = reason("left out by you")
_ONE_COLUMN = ("label", "place", "organisation", "country", "multiplier")
"""Another column in one of these roles gives it up."""


@dataclass(frozen=True)
class Row:
    """A row of a sheet, by which an edit finds its table."""

    sheet: str
    number: int
    column: int | None = None

    def table_in(self, recipe: Recipe) -> Table | None:
        """The table that holds the cell, or else the next one under it."""
        tables = [table for table in recipe.tables if table.sheet == self.sheet]
        holding = [table for table in tables if table.holds(self.number)]
        later = [table for table in tables if table.header[0].row > self.number]
        near = holding or [t for t in later if t.header == later[0].header] or tables[-1:]
        has_column = (t for t in near if any(c.position == self.column for c in t.columns))
        return next(has_column, near[0] if near else None)


def changed(model: Any, **keys: object) -> Any:
    """A copy of a recipe or one of its parts, with its new keys checked."""
    return type(model).model_validate({n: getattr(model, n) for n in model.model_fields_set} | keys)


def settings(**keys: object) -> Edit:
    return lambda recipe: changed(recipe, **keys)


def in_turn(*edits: Edit) -> Edit:
    def edit(recipe: Recipe) -> Recipe:
        for one in edits:
            recipe = one(recipe)
        return recipe

    return edit


def more(key: str, added: Any) -> Edit:
    """Add to one of the recipe's lists or dicts."""

    def edit(recipe: Recipe) -> Recipe:
        own = getattr(recipe, key)
        return changed(recipe, **{key: own | added if isinstance(own, dict) else [*own, *added]})

    return edit


def labels(items: Collection[str], label: Label) -> Edit:
    return more("labels", dict.fromkeys(items, label))


def rule(new: Rule) -> Edit:
    """The latest rule comes first among those that count or leave out, and last among those that set."""

    def edit(recipe: Recipe) -> Recipe:
        rivals = ("count", "leave out", "total", "excess", "subtract")
        kept = [
            old
            for old in recipe.rules
            if old.where != new.where or not (old.action in rivals and new.action in rivals)
        ]
        if new.action in ("set", "cumulative"):
            return changed(
                recipe,
                rules=[*(old for old in kept if not new.action == old.action == "cumulative"), new],
            )
        return changed(recipe, rules=[new, *kept])

    return edit


def leave_out(where: Where, why: str = BY_USER) -> Edit:
    return rule(Rule(action="leave out", where=where, reason=why))


def without_rule(old: Rule) -> Edit:
    return lambda recipe: changed(recipe, rules=[own for own in recipe.rules if own != old])


def of_table(at: Row, change: Callable[[Table], Table], *, alike: bool = True) -> Edit:
    def shape(table: Table) -> object:
        keys = [(c.letter, c.role, c.heading) for c in table.columns if c.role != "quantity"]
        has_periods = any("period" in row.role for row in table.header)
        figures = [c.heading for c in table.having("quantity") if not has_periods]
        return keys, figures, [row.role for row in table.header]

    def edit(recipe: Recipe) -> Recipe:
        if (own := at.table_in(recipe)) is None:
            return recipe
        tables = [
            change(table) if table is own or (alike and shape(table) == shape(own)) else table
            for table in recipe.tables
        ]
        return changed(recipe, tables=tables)

    return edit


def table_keys(at: Row, **keys: object) -> Edit:
    """A period, place or label that is typed takes the place of its titles', in that table alone."""

    def change(table: Table) -> Table:
        titles = [changed(t, role="not used") if t.role in keys else t for t in table.titles]
        return changed(table, titles=titles, **keys)

    return of_table(at, change, alike=not keys.keys() & {"label", "period", "place", "last_row"})


def columns(at: Row, positions: Collection[int], *, alone: bool = False, **keys: Any) -> Edit:
    """Change some columns. With `alone`, the others that have their new role are no longer used."""
    role = keys.get("role")
    fresh = {"segment": None, "entry": 1, "in_series": True, "is_fallback": False} if role else {}

    def edit(recipe: Recipe) -> Recipe:
        if (own := at.table_in(recipe)) is None:
            return recipe
        named = {c.position: c.heading for c in own.columns if c.position in positions}

        def change(table: Table) -> Table:
            known = {column.position for column in table.columns}
            added = [Column(letter=column_letter(n)) for n in positions if n not in known]
            found = []
            for column in [*table.columns, *added]:
                if (
                    column.position in positions
                    and named.get(column.position, "") == column.heading
                ):
                    column = changed(column, **(fresh | keys))
                elif column.role == role and (
                    alone or (role in _ONE_COLUMN and keys.get("entry", 1) == 1)
                ):
                    column = changed(column, role="not used", segment=None)
                elif role == "label" and column.role == "detail" and keys.get("entry", 1) == 1:
                    column = changed(column, role="not used")
                found.append(column)
            is_counted = table.count_rows and role != "quantity"
            return _with_header_role(changed(table, columns=found, count_rows=is_counted), role)

        recipe = of_table(at, change, alike="period" not in keys and "place" not in keys)(recipe)
        if role == "quantity" and alone:
            recipe = changed(recipe, labels=_without_measures(recipe, own) | recipe.labels)
        # A column that is not used changes nothing.
        fields = {
            own.field_of(c) for c in own.columns if c.position in named and role == "not used"
        }
        return changed(recipe, rules=[r for r in recipe.rules if not fields & {*r.where, *r.same}])

    return edit


def _without_measures(recipe: Recipe, table: Table) -> dict[str, Label]:
    """The user's labels without the words that a quantity added, for the one that takes its place.

    A multiplier was for the earlier column's unit, so its label is asked about again.
    """
    ends = [f", {column.measure}" for column in table.having("quantity") if column.measure]
    return {
        text.removesuffix(end): label
        for text, label in recipe.labels.items()
        for end in ends
        if text.endswith(end) and label.by == "user" and not label.multiplier
    }


def _with_header_role(table: Table, new_role: str | None) -> Table:
    """Where quantities have no other label or period, their headings must be those."""
    last, headings = table.header[-1], [c.headings[-1:] for c in table.having("quantity")]
    texts = [text for own in headings for text in own if text]
    has_label = (
        table.having("label") or table.label or any(s.role == "label" for s in table.sections)
    )
    role = last.role
    if new_role == "label" and role == "label" and len(table.header) == 1:
        role = "not used"
    if texts and role == "not used" and new_role in ("quantity", "label"):
        if all(is_period(text) or is_part_of_year(text) for text in texts):
            role = "period"
        elif not has_label:
            role = "period and label" if all(map(period_and_rest, texts)) else "label"
    return changed(table, header=[*table.header[:-1], changed(last, role=role)])


def header_role(at: Row, role: str) -> Edit:
    """What was guessed for each column's headings goes, since their row now says it."""

    def edit(recipe: Recipe) -> Recipe:
        own = at.table_in(recipe)
        rows = [row.row for row in own.header] if own else []
        index = rows.index(at.number) if at.number in rows else len(rows) - 1

        def change(table: Table) -> Table:
            header = [
                changed(h, role=role) if n == index else h for n, h in enumerate(table.header)
            ]
            plain = [changed(c, label=None, period=None, place=None) for c in table.columns]
            return changed(table, header=header, columns=plain)

        return of_table(at, change)(recipe)

    return edit


def title_role(cells: Cells, at: Row, role: str) -> Edit:
    """Take the table's period, place or label from a row outside it, or from the sheet's name (row 0)."""

    def change(table: Table) -> Table:
        own = table_headers.titles_in(cells.sheets[table.sheet], [at.number], table)
        others = [title for title in table.titles if title.row != at.number]
        gone = {t.role: None for t in table.titles if t.row == at.number and t.role != "not used"}
        titles = [changed(title, role=role) for title in own]
        # A month's name needs the year that another title gives.
        if not all(is_part_of_year(title.text) for title in own):
            others = [
                changed(t, role="not used") if t.role == role and not is_part_of_year(t.text) else t
                for t in others
            ]
        titles = sorted([*others, *titles], key=lambda title: title.row)
        return table_headers.from_titles(changed(table, titles=titles, **gone))

    def edit(recipe: Recipe) -> Recipe:
        own = at.table_in(recipe)
        is_alone = sum(table.sheet == at.sheet for table in recipe.tables) == 1
        is_above = bool(own and at.number < own.header[0].row)
        return of_table(at, change, alike=is_alone and is_above)(recipe)

    return edit


def headings(cells: Cells, at: Row, role: str | None, *, with_likes: bool = False) -> Edit:
    """Make a row a heading for the rows under it, or with no `role` an ordinary row again.

    `with_likes` does so for every row that also has one text and nothing else.
    """

    def change(table: Table) -> Table:
        sheet = cells.sheets[table.sheet]
        own = next((s for s in table.sections if at.number in s.rows), None)
        if own and role:
            return changed(
                table, sections=[changed(s, role=role) if s is own else s for s in table.sections]
            )
        if own:
            rest = changed(
                own, rows={row: text for row, text in own.rows.items() if row != at.number}
            )
            sections = [rest if section is own else section for section in table.sections]
            return changed(table, sections=[section for section in sections if section.rows])
        row = table_headers.cells_in(sheet, [at.number])[at.number]
        text = row[at.column] if at.column is not None and at.column < len(row) else None
        rows = {at.number: tidy(text or next(filter(None, row), ""))}
        if with_likes:
            body = sheet.cells.filter(in_body(table))
            rows = lone_texts(body, 5000) | rows
        same = next((section for section in table.sections if section.role == role), None)
        new: Mapping[str, Any] = {
            "role": role,
            "level": len(table.sections) + 1,
            "found_by": "alone",
        }
        section = changed(same, rows=same.rows | rows) if same else Section(rows=rows, **new)
        others = [own for own in table.sections if own is not same]
        return changed(table, sections=sorted([*others, section], key=lambda own: own.level))

    return of_table(at, change, alike=False)


def without_sheets(names: Collection[str]) -> Edit:
    def edit(recipe: Recipe) -> Recipe:
        tables = [table for table in recipe.tables if table.sheet not in names]
        return changed(recipe, tables=tables, sheets_left_out=[*recipe.sheets_left_out, *names])

    return edit


def values(field: str, *, counted: Collection[str] = (), left_out: Collection[str] = ()) -> Edit:
    """Say which values of a column count. It becomes a filter if it had no role."""

    def of_column(table: Table, column: Column) -> Column:
        if table.field_of(column) != field or column.role not in (
            "filter",
            "not used",
            "unassigned",
        ):
            return column
        known = [text for text in dict.fromkeys([*column.counts, *counted]) if text not in left_out]
        return changed(
            column,
            role="filter",
            counts=known,
            in_series=column.role == "filter" and column.in_series,
        )

    def edit(recipe: Recipe) -> Recipe:
        tables = [changed(t, columns=[of_column(t, c) for c in t.columns]) for t in recipe.tables]
        rules, gone = [], list(left_out)
        for old in recipe.rules:
            if old.action == "leave out" and old.where.keys() == {field} and not old.same:
                gone += [text for text in old.where[field] if text not in (*counted, *gone)]
            else:
                rules.append(old)
        name = field.partition(" ")[2] or field
        why = reason("a value of {name} that was not chosen")
        own = [Rule(action="leave out", where={field: gone}, reason=why, name=name)] * bool(gone)
        return changed(recipe, tables=tables, rules=[*own, *rules])

    return edit


def without_cells(cells: Cells, sheet: str, outside: pl.DataFrame) -> Edit:
    """Leave out numbers that no table has: as a column that is not used, or else as a note."""
    found: dict[tuple[int, int], None] = dict.fromkeys(outside.select(ROW, "column").rows())

    def edit(recipe: Recipe) -> Recipe:
        tables = list(recipe.tables)
        for row, position in found:
            table = Row(sheet, row).table_in(recipe)
            number = next((n for n, own in enumerate(recipe.tables) if own is table), None)
            if number is None:
                continue
            table = tables[number]
            if table.holds(row) and all(column.position != position for column in table.columns):
                added = Column(letter=column_letter(position), role="not used")
                tables[number] = changed(table, columns=[*table.columns, added])
            elif not table.holds(row) and all(title.row != row for title in table.titles):
                tables[number] = changed(table, titles=[*table.titles, Title(row=row, text="")])
        return changed(recipe, tables=tables)

    return edit


def text_as_number(text: str, typed: str) -> Edit:
    """Raises a ValueError if what was typed is no number."""
    return more("reads", {text: parse_number(typed, None)})


def without_rules_for(where: Where) -> Edit:
    """Count what a rule left out by these fields, whatever else it also chose by."""

    def edit(recipe: Recipe) -> Recipe:
        kept = [own for own in recipe.rules if not where.items() <= own.where.items()]
        return changed(recipe, rules=[Rule(action="count", where=where), *kept])

    return edit


def with_sheet(name: str) -> Edit:
    return lambda recipe: changed(
        recipe, sheets_left_out=[own for own in recipe.sheets_left_out if own != name]
    )


def rest_as_notes(cells: Cells, at: Row) -> Edit:
    """Leave out the numbers from a row down to the next table."""

    def edit(recipe: Recipe) -> Recipe:
        later = [
            t.header[0].row
            for t in recipe.tables
            if t.sheet == at.sheet and t.header[0].row > at.number
        ]
        is_rest = pl.col(ROW).is_between(at.number, min(later, default=2**31), closed="left")
        rows = cells.numbers(at.sheet).filter(is_rest)[ROW].unique().sort()
        notes = [Title(row=row, text="") for row in rows]
        before = Row(at.sheet, at.number - 1, at.column)
        return of_table(
            before, lambda own: changed(own, titles=[*own.titles, *notes]), alike=False
        )(recipe)

    return edit
