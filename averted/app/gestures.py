"""What the user can do to the cell that she has chosen on her sheet, each as a step of the draft."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, get_args

import polars as pl

from pipelines.editing.tables import typed_number
from pipelines.importing import edits, sheet_view
from pipelines.importing.checks import A_TOTAL
from pipelines.importing.draft import Outcome, Step
from pipelines.importing.edits import BY_USER, Edit, Row
from pipelines.importing.mapping import IGNORE
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.recipe import Column, Label, Rule, Section, Table, Where
from pipelines.importing.sheet_view import ROLES
from pipelines.importing.table_headers import cells_in
from pipelines.messages.message import Message, reason
from pipelines.messages.spelling import quoted
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import ROW, column_letter, tidy

MOST_TICKS, MOST_VALUES = 30, 20_000
_COLUMN_ROLES = ("label", "detail", "period", "place", "area", "organisation", "country", "filter", "segment", "multiplier", "person", "not used")  # fmt: skip
_KEYS = (["place"], ["label"], ["period"], ["segment"], ["place", "label"], ["place", "period"], ["label", "period"], ["blank"])  # fmt: skip


@dataclass(frozen=True)
class Typed:
    """What a form sent."""

    values: Sequence[str]
    multiplier: str = ""
    language: str = "en"

    @property
    def text(self) -> str:
        if not (text := tidy(self.values[0] if self.values else "")):
            raise ValueError(Message("choose or type something first."))
        return text[:300]

    def label(self) -> Label:
        """A multiplier that is typed takes the place of the choice's own."""
        if (choice := json.loads(self.text)) == IGNORE:
            return Label(left_out=BY_USER)
        keys = choice if isinstance(choice, dict) else {"method": choice}
        times = typed_number(self.multiplier, self.language)
        if times == 0:
            raise ValueError(Message("a multiplier must be more than 0."))
        times = times or keys.get("multiplier")
        return Label(method=keys["method"], multiplier=times and float(times))


@dataclass(frozen=True)
class Gesture:
    name: str
    text: str
    step: Callable[[Typed], Step]
    kind: str = "button"
    """Or "select", "text", "ticks" or "method"."""
    options: Mapping[str, str] = field(default_factory=dict)
    chosen: Sequence[str] = ()


def _button(name: str, text: str, edit: Edit, **keys: Any) -> Gesture:
    return Gesture(name, text, lambda _: Step(edit, **keys))


def _rule(name: str, text: str, **keys: Any) -> Gesture:
    return _button(name, text, edits.rule(Rule(**keys)))


@dataclass
class Selection:
    """A cell, or a block of cells from it to `end`. Row 0 is a whole column, and no column a whole row."""

    outcome: Outcome
    at: Row
    end: Row
    segments: Sequence[str]

    @cached_property
    def table(self) -> Table | None:
        return (
            self.at.table_in(self.outcome.recipe)
            if self.at.number
            else self.end.table_in(self.outcome.recipe)
        )

    @cached_property
    def column(self) -> Column | None:
        return sheet_view.column_in(self.table, self.at.column)

    @property
    def rows(self) -> range:
        ends = sorted((self.at.number, self.end.number if self.at.number else 0))
        return range(ends[0], ends[1] + 1)

    @property
    def positions(self) -> list[int]:
        if self.at.column is None:
            return []
        ends = sorted(
            (self.at.column, self.at.column if self.end.column is None else self.end.column)
        )
        return list(range(ends[0], ends[1] + 1))

    @property
    def anchor(self) -> Row:
        """A row of the table, also when a whole column is chosen."""
        return self.at if self.at.number else Row(self.at.sheet, self.end.number, self.at.column)

    @property
    def spot(self) -> Row:
        """The chosen cell. For a whole column, it is the heading."""
        if self.at.number or not self.table:
            return self.at
        return Row(self.at.sheet, self.table.header[-1].row, self.at.column)

    @cached_property
    def text(self) -> str:
        cells = cells_in(self.outcome.applied.cells.sheets[self.at.sheet], [self.at.number])[
            self.at.number
        ]
        own = (
            cells[self.at.column]
            if self.at.column is not None and self.at.column < len(cells)
            else None
        )
        return own or ""

    @cached_property
    def of_table(self) -> pl.DataFrame:
        return self.outcome.applied.figures.filter(table_key=self.table.key if self.table else "")

    @cached_property
    def in_rows(self) -> pl.DataFrame:
        return self.of_table.filter(pl.col(ROW).is_between(self.rows[0], self.rows[-1]))

    def groups(self) -> list[tuple[str, list[Gesture]]]:
        """The gestures that apply, under headings. The likeliest group comes first."""
        table, number, column = self.table, self.at.number, self.column
        sheet = (Message("This sheet"), self._of_sheet)
        row = (
            Message("Row {row}", row=str(number))
            if len(self.rows) == 1
            else Message(
                "Rows {first} to {last}", first=str(self.rows[0]), last=str(self.rows[-1])
            ),
            self._of_row,
        )
        letters = " – ".join(
            dict.fromkeys(map(column_letter, self.positions[:1] + self.positions[-1:]))
        )
        columns = (Message("Column {letter}", letter=letters), self._of_column)
        header, cell = (
            (Message("This row of headings"), self._of_header),
            (Message("This cell"), self._of_cell),
        )
        block = (Message("The rows under this heading"), self._of_block)
        if table is None:
            order = [row, sheet]
        elif not number:
            order = [columns, sheet]
        elif any(own.rows.get(number) for own in table.sections):
            order = [block, row, sheet]
        elif number in table.header_again or any(own.row == number for own in table.header):
            is_spread = number < table.header[-1].row or not column
            order = [header, columns, row, sheet] if is_spread else [columns, header, row, sheet]
        elif self.at.column is None or not table.holds(number) or self.in_rows.is_empty():
            order = [row, columns, sheet]
        elif not column or (column.role in ("unassigned", "not used") and is_number(self.text)):
            order = [columns, cell, row, sheet]
        else:
            order = [cell, row, columns, sheet]
        return [(title, own) for title, make in order if (own := list(make()))]

    def _by_address(self, *, cells: bool) -> dict[str, Any]:
        assert self.table is not None
        where = {
            "table": [self.table.key],
            "row": self.in_rows[ROW].unique().sort().cast(pl.String).to_list(),
        }
        letters = {"letter": [*map(column_letter, self.positions)]} if cells else {}
        return {"where": where | letters, "this_file": True}

    def _values(self, name: str) -> list[str]:
        """A field's texts, in all tables."""
        applied = self.outcome.applied
        return applied.rules.field(applied.figures, name).unique(maintain_order=True).to_list()

    def _method(self, name: str, text: str, figures: pl.DataFrame) -> Iterator[Gesture]:
        items = figures["item"].drop_nulls().unique(maintain_order=True).to_list()
        if not items:
            return
        own = self.outcome.recipe.labels.get(items[0]) if len(items) == 1 else None
        chosen = (
            [json.dumps(own.method or IGNORE), f"{own.multiplier:g}" if own.multiplier else ""]
            if own
            else []
        )
        yield Gesture(
            name,
            text,
            lambda typed: Step(edits.labels(items, typed.label())),
            "method",
            chosen=chosen,
        )

    def _given(self, name: str, text: str, keys: Mapping[str, Any]) -> Gesture:
        """Type a period, a place or the like for some figures."""

        def step(typed: Typed) -> Step:
            own = {"action": "set", name.rpartition(" ")[2]: typed.text}
            return Step(edits.rule(Rule.model_validate({**keys, **own})))

        return Gesture(name, text, step, "text")

    def _own_method(self, name: str, text: str, keys: Mapping[str, Any]) -> Gesture:
        def step(typed: Typed) -> Step:
            label = typed.label()
            own = {"action": "set", "method": label.method, "multiplier": label.multiplier}
            own = own if label.method else {"action": "leave out", "reason": BY_USER}
            return Step(edits.rule(Rule.model_validate({**keys, **own})))

        return Gesture(name, text, step, "method")

    def _of_cell(self) -> Iterator[Gesture]:
        figures = self.in_rows.filter(pl.col("column").is_in(self.positions))
        if figures.is_empty():
            yield from self._of_key()
            return
        first, applied, address = (
            figures.row(0, named=True),
            self.outcome.applied,
            self._by_address(cells=True),
        )
        is_one = figures["item"].n_unique() == 1
        text = (
            Message("Count {label} as", label=quoted(first["item"] or ""))
            if is_one
            else Message("Count these labels as")
        )
        yield from self._method("label", text, figures)
        if rule := sheet_view.rule_of(applied, first):
            undo = edits.without_rule(rule)
            if rule.by != "user" and rule.action != "subtract":
                undo = edits.in_turn(
                    undo,
                    edits.rule(Rule(action="count", where=rule.where, this_file=rule.this_file)),
                )
            said = (
                Message("Count all that is left out as: {reason}", reason=rule.why)
                if first["left_out"] and rule.reason
                else Message("Count it as it stands, and those like it")
            )
            yield from [_button("undo rule", said, undo)] * (rule.action != "count")
        if first["left_out"] and rule:
            yield _rule("count cell", Message("Count this cell only"), action="count", **address)
        if not first["left_out"]:
            yield _rule(
                "leave cell",
                Message("Leave this cell out"),
                action="leave out",
                reason=BY_USER,
                **address,
            )
            yield _rule("return", Message("Subtract it, as a return"), action="subtract", **address)
        if first["value"] is None or first["text"] in applied.recipe.reads:
            said = Message("Read {text} as the number", text=quoted(first["text"]))
            yield Gesture(
                "number",
                said,
                lambda typed: Step(edits.text_as_number(first["text"], typed.text)),
                "text",
            )
        if first["is_row"]:
            yield from self._of_key()

    def _of_key(self) -> Iterator[Gesture]:
        """For a cell that describes its row's figures."""
        table, column, rules = self.table, self.column, self.outcome.applied.rules
        if not (table and column) or column.role in ("quantity", "person"):
            return
        name = table.field_of(column)
        texts = rules.field(self.in_rows, name).unique(maintain_order=True).to_list()
        shown, where, touched = (
            quoted(texts[0]) + " …" * (len(texts) > 1),
            {name: texts},
            [(table.sheet, column.position)],
        )
        if column.role in ("label", "detail"):
            figures = self.of_table.filter(rules.chosen(self.of_table, where))
            yield from self._method("label", Message("Count {label} as", label=shown), figures)
        if len(every := self._values(name)) <= MOST_VALUES:
            others = [text for text in every if text not in texts]
            only = edits.values(name, counted=texts, left_out=others)
            yield _button(
                "only",
                Message("Count only the rows with {text}", text=shown),
                only,
                columns=touched,
            )
            kept = [text for text in others if column.role != "filter" or text in column.counts]
            without = edits.values(
                name,
                counted=kept if column.role in ("not used", "unassigned") else (),
                left_out=texts,
            )
            yield _button(
                "without", Message("Leave out every row with {text}", text=shown), without
            )
        yield _rule(
            "total",
            Message("{text} is a total: leave it out", text=shown),
            action="leave out",
            where=where,
            reason=A_TOTAL,
        )
        yield from self._excess(column.role, where, shown)
        returns = [edits.rule(Rule(action="subtract", where=where))]
        returns += [edits.values(name, counted=texts)] * (column.role == "filter")
        said = Message("Rows with {text} are returns: subtract them", text=shown)
        yield _button("returns", said, edits.in_turn(*returns), columns=touched)
        if column.role in ("period", "place", "organisation", "country"):
            yield self._given(
                f"read {column.role}", Message("Read {text} as", text=shown), {"where": where}
            )
        if column.role == "label" and table.count_rows:
            parts = [
                own
                for own in map(
                    tidy,
                    self.text.replace(";", ",")
                    .replace("+", ",")
                    .split("," if any(m in self.text for m in ",;+") else " "),
                )
                if own
            ]
            split = edits.columns(
                self.at, [column.position], splits=column.splits | {self.text: parts}
            )
            yield from [_button("split", Message("It lists several methods"), split)] * (
                len(parts) > 1
            )
        if column.heading and column.role in ("not used", "place id") and len(every) > MOST_TICKS:
            why = reason("a submission that is there twice")
            yield _rule(
                "once",
                Message("Count each value of this column once"),
                action="once",
                same=[name, "letter", "label"],
                keep="last",
                reason=why,
            )

    def _excess(self, role: str, where: Where, shown: str) -> Iterator[Gesture]:
        same = {
            "label": ["country", "series", "family", "period"],
            "period": ["country", "series", "label", "month"],
            "place": ["country", "label", "period"],
        }.get(role)
        if same:
            text = Message("{text} is a total: count only what its parts lack", text=shown)
            yield _rule("excess", text, action="excess", where=where, same=same, reason=A_TOTAL)

    def _of_row(self) -> Iterator[Gesture]:
        table, at, cells = self.table, self.at, self.outcome.applied.cells
        is_title = bool(
            table
            and (at.number < table.header[0].row or any(t.row == at.number for t in table.titles))
        )
        if table and is_title and not self.in_rows.height:
            role = next(
                (title.role for title in table.titles if title.row == at.number), "not used"
            )
            roles = {own: ROLES[own] for own in ("period", "place", "label", "not used")}
            yield Gesture(
                "title",
                Message("Read this title as"),
                lambda typed: Step(edits.title_role(cells, at, typed.text)),
                "select",
                roles,
                [role],
            )
        if table and self.in_rows.height:
            address = self._by_address(cells=False)
            yield _rule(
                "leave row", Message("Leave it out"), action="leave out", reason=BY_USER, **address
            )
            yield Gesture("row total", Message("It is a total"), lambda _: Step(self._as_total()))
            if self.in_rows.select(
                (pl.col("left_out").is_not_null() & pl.col("rule").is_not_null()).any()
            ).item():
                yield _rule("count row", Message("Count it"), action="count", **address)
            yield self._own_method("row method", Message("Count it, here only, as"), address)
            yield self._given("row period", Message("Its period is"), address)
            yield self._given("row place", Message("Its place is"), address)
        if table and table.header[-1].row < at.number and table.holds(at.number):
            roles = {
                own: ROLES[own]
                for own in ("label", "measure", "period", "place", "area", "segment")
            }
            is_lone = self.in_rows.is_empty()
            if not any(section.rows.get(at.number) for section in table.sections):
                yield Gesture(
                    "heading",
                    Message("It is a heading for the rows under it. Read it as"),
                    lambda typed: Step(edits.headings(cells, at, typed.text, with_likes=is_lone)),
                    "select",
                    roles,
                )
            end = edits.in_turn(
                edits.table_keys(at, last_row=max(at.number - 1, table.header[-1].row)),
                edits.rest_as_notes(cells, at),
            )
            yield _button("end", Message("The table ends above it"), end)
        yield from self._as_header()

    def _as_total(self) -> Edit:
        """By the rows' own keys where those single them out, so that it holds for a later file."""
        proposal = Proposal({}, "", patient=True)
        proposal.start(self.outcome.applied)
        ways = [
            way
            for way in _KEYS
            if way == ["blank"]
            or self.in_rows.select(
                pl.col({"place": "site", "segment": "group"}.get(way[0], way[0])).count()
            ).item()
        ]
        rules = proposal.rules_for(self.in_rows, "leave out", ways, {"reason": A_TOTAL})
        return edits.in_turn(*map(edits.rule, rules))

    def _as_header(self) -> Iterator[Gesture]:
        sheet, table, rows = self.at.sheet, self.table, list(self.rows)[:6]
        tables = [own for own in self.outcome.recipe.tables if own.sheet == sheet]
        headers = [*dict.fromkeys(tuple(row.row for row in own.header) for own in tables)]
        own = tuple(row.row for row in table.header) if table else ()
        others = [header for header in headers if header != own]

        def gesture(name: str, text: str, *found: Sequence[int]) -> Gesture:
            return Gesture(name, text, lambda _: Step(headers={sheet: sorted(map(tuple, found))}))

        def is_free(header: Sequence[int]) -> bool:
            return all(header[-1] < other[0] or other[-1] < header[0] for other in others)

        if not rows[0]:
            return
        if rows[0] == self.outcome.applied.cells.sheets[sheet].cells[ROW][0] and own != (0,):
            yield gesture(
                "no header", Message("It has figures: there are no headings"), *others, [0]
            )
        if tuple(rows) != own and is_free(rows):
            yield gesture("header", Message("The headings are here"), *others, rows)
        joined = sorted({*own, *rows})
        if (
            own
            and own[0]
            and joined != list(own)
            and joined[-1] - joined[0] < 6
            and is_free(joined)
        ):
            yield gesture("more header", Message("It is one more row of headings"), *others, joined)
        if own and (rows[0] > own[-1] + 1 or rows[-1] < own[0] - 1) and is_free(rows):
            yield gesture(
                "new table", Message("Another table has its headings here"), *headers, rows
            )

    def _of_block(self) -> Iterator[Gesture]:
        table, at, cells = self.table, self.at, self.outcome.applied.cells
        assert table is not None
        number, section = next(
            (n, own) for n, own in enumerate(table.sections, 1) if own.rows.get(at.number)
        )
        name, text = f"section {number}", section.rows[at.number]
        others = [own for own in self._values(name) if own != text]
        yield _button(
            "only block",
            Message("Count only these"),
            edits.values(name, counted=[text], left_out=others),
        )
        yield _button("leave block", Message("Leave them out"), edits.values(name, left_out=[text]))
        yield _button(
            "count block",
            Message("Count them too"),
            edits.in_turn(
                edits.values(name, counted=[text]), edits.without_rules_for({"section": [text]})
            ),
        )
        yield self._own_method(
            "block method", Message("Count them all as"), {"where": {name: [text]}}
        )
        kinds = get_args(Section.model_fields["role"].annotation)
        roles = {own: ROLES[own] for own in kinds}
        yield Gesture(
            "block role",
            Message("Read such headings as"),
            lambda typed: Step(edits.headings(cells, at, typed.text)),
            "select",
            roles,
            [section.role],
        )
        yield _button("no heading", Message("It is no heading"), edits.headings(cells, at, None))

    def _of_header(self) -> Iterator[Gesture]:
        table, at, column = self.table, self.at, self.column
        assert table is not None
        index = next(
            (n for n, own in enumerate(table.header) if own.row == at.number), len(table.header) - 1
        )
        roles = {
            own: ROLES[own] for own in ("label", "period", "period and label", "place", "not used")
        }
        yield Gesture(
            "header role",
            Message("Over the quantities, read it as"),
            lambda typed: Step(edits.header_role(at, typed.text)),
            "select",
            roles,
            [table.header[index].role],
        )
        text = (
            column.headings[index]
            if column and len(table.header) > 1 and column.headings[index:]
            else ""
        )
        if text:
            under = [c.position for c in table.columns if c.headings[index : index + 1] == [text]]
            rest = [c.position for c in table.having("quantity") if c.position not in under]
            chosen = [c.position for c in table.having("quantity") if c.position in under] or under
            touched, shown = [(table.sheet, n) for n in under], quoted(text)
            only = edits.in_turn(
                edits.columns(at, chosen, role="quantity"), edits.columns(at, rest, role="not used")
            )
            yield _button(
                "only under",
                Message("Count only the columns under {text}", text=shown),
                only,
                columns=touched,
            )
            yield _button(
                "add under",
                Message("Count the columns under {text} too", text=shown),
                edits.columns(at, under, role="quantity"),
                columns=touched,
            )
            yield _button(
                "without under",
                Message("Leave out the columns under {text}", text=shown),
                edits.columns(at, under, role="not used"),
            )

    def _of_column(self) -> Iterator[Gesture]:
        table, column, positions, at = self.table, self.column, self.positions, self.anchor
        if not (table and positions):
            return
        touched, is_long = (
            [(table.sheet, n) for n in positions],
            all(h.role == "not used" for h in table.header),
        )
        roles: dict[str, str] = (
            {"quantity alone": Message("Quantity, in place of the others")}
            if is_long or not table.having("quantity")
            else {}
        )
        roles |= {"quantity": Message("Quantity, with the others") if roles else ROLES["quantity"]}
        roles |= {own: ROLES[own] for own in _COLUMN_ROLES}
        roles |= {
            f"segment {name}": Message("Segment: {name}", name=name)
            for name in self.segments
            if name not in ("area", "site")
        }
        roles |= {"rows": Message("Label, and each row counts as one")}
        if table.having("label"):
            roles |= {
                "further label": Message("A further method of the same row"),
                "further quantity": Message("That further method's quantity"),
                "own label": Message("Quantity of the method in its heading"),
            }
        now: str = column.role if column else "unassigned"
        now = (
            f"segment {column.segment}" if column and f"segment {column.segment}" in roles else now
        )
        roles = roles if now in roles else {now: ROLES[now]} | roles
        yield Gesture(
            "role",
            Message("Read it as"),
            lambda typed: Step(self._with_role(typed.text), columns=touched),
            "select",
            roles,
            [now],
        )
        if column is None:
            return
        figures = self.of_table.filter(pl.col("column").is_in(positions))
        if column.role == "quantity" and not table.having("label"):
            yield from self._method("column label", Message("Count it as"), figures)
        if column.role in ("quantity", "unassigned", "not used") and (
            not is_long or column.role == "quantity"
        ):
            for role, text in (
                ("period", Message("Its period is")),
                ("place", Message("Its place is")),
                ("label", Message("Its label is")),
            ):
                make = partial(self._with_heading, role, touched)
                yield Gesture(
                    f"column {role} typed", text, make, "text", chosen=[getattr(column, role) or ""]
                )
        if column.role == "quantity":
            where = {"heading": figures["heading"].unique(maintain_order=True).to_list()}
            if where["heading"]:
                yield _rule(
                    "column total",
                    Message("It is a total: leave it out"),
                    action="leave out",
                    where=where,
                    reason=A_TOTAL,
                )
                yield from self._excess(
                    "period" if is_period(column.heading) else "label",
                    where,
                    quoted(column.heading),
                )
                yield _rule(
                    "column returns",
                    Message("These are returns: subtract them"),
                    action="subtract",
                    where=where,
                )
            return
        name = table.field_of(column)
        if len(values := self._values(name)) <= MOST_TICKS and column.role != "person":
            rules = (
                r for r in self.outcome.recipe.rules if r.action == "leave out" and name in r.where
            )
            gone = {text for rule in rules for text in rule.where[name]}
            ticked = [
                v
                for v in values
                if v not in gone and (column.role != "filter" or v in column.counts)
            ]

            def chosen(typed: Typed) -> Step:
                counted = [value for value in values if json.dumps(value) in typed.values]
                return Step(
                    edits.values(
                        name, counted=counted, left_out=[v for v in values if v not in counted]
                    ),
                    columns=touched,
                )

            options = {json.dumps(value): value or Message("(blank)") for value in values}
            yield Gesture(
                "values",
                Message("These values count"),
                chosen,
                "ticks",
                options,
                [*map(json.dumps, ticked)],
            )
        fills = (
            Message("A blank no longer repeats the cell above")
            if column.fill_down
            else Message("A blank repeats the cell above")
        )
        yield _button("fill", fills, edits.columns(at, positions, fill_down=not column.fill_down))

    def _with_heading(self, role: str, touched: Sequence[tuple[str, int]], typed: Typed) -> Step:
        keys: dict[str, Any] = {"role": "quantity", role: typed.text}
        return Step(edits.columns(self.anchor, self.positions, **keys), columns=touched)

    def _with_role(self, role: str) -> Edit:
        table, at, positions = self.table, self.anchor, self.positions
        assert table is not None
        change = partial(edits.columns, at, positions)
        kind, _, name = role.partition(" ")
        last = max(column.entry for column in table.columns)
        if kind == "segment" and name:
            return change(role="segment", segment=name)
        if kind == "further":
            return change(role=name, entry=last + 1 if name == "label" else max(last, 2))
        if role == "rows":
            unused = edits.columns(
                at,
                [c.position for c in table.having("quantity") if c.quantity_of is None],
                role="not used",
            )
            return edits.in_turn(
                unused, change(role="label"), edits.table_keys(at, count_rows=True, of_clients=True)
            )
        if role == "filter" and self.column:
            field = table.field_of(self.column)
            return edits.in_turn(
                change(role="filter"),
                edits.values(field, counted=self._values(field)[:MOST_VALUES]),
            )
        if role == "period":
            cells = self.outcome.applied.cells.sheets[at.sheet].cells.filter(
                pl.col(ROW) > table.header[-1].row
            )
            own = cells.get_column(str(positions[0]), default=pl.Series(dtype=pl.String))
            texts = own.drop_nulls().unique(maintain_order=True).head(50)
            # A year and a month make one period, and a date needs no other column.
            return change(role=role, alone=any(is_period(text) and len(text) > 4 for text in texts))
        special: dict[str, dict[str, Any]] = {
            "quantity alone": {"role": "quantity", "alone": True},
            "own label": {"role": "quantity", "quantity_of": []},
            "area": {"role": "area", "segment": "area"},
        }
        return change(**special.get(role, {"role": role}))

    def _of_sheet(self) -> Iterator[Gesture]:
        name, cells, recipe = self.at.sheet, self.outcome.applied.cells, self.outcome.recipe
        if name in recipe.sheets_left_out:
            yield Gesture(
                "read sheet",
                Message("Read it"),
                lambda _: Step(edits.with_sheet(name), headers={name: []}),
            )
            return
        if len(cells.sheets) > 1:
            yield _button("leave sheet", Message("Leave it out"), edits.without_sheets([name]))
            yield _button(
                "only sheet",
                Message("Read only this sheet"),
                edits.without_sheets([n for n in cells.sheets if n != name]),
            )
        if (table := self.table) is None:
            return
        at = Row(name, table.header[-1].row, self.at.column)
        if sum(own.sheet == name for own in recipe.tables) > 1:
            yield _rule(
                "leave table",
                Message("Leave out this table"),
                action="leave out",
                where={"table": [table.key]},
                reason=BY_USER,
            )
        if cells.sheets[name].place.sheet:
            role = next((title.role for title in table.titles if not title.row), "not used")
            roles = {own: ROLES[own] for own in ("period", "place", "label", "not used")}
            yield Gesture(
                "sheet name",
                Message("Read its name as"),
                lambda typed: Step(edits.title_role(cells, Row(name, 0), typed.text)),
                "select",
                roles,
                [role],
            )
        for role, text in (
            ("period", Message("The table's period is")),
            ("place", Message("The table's place is")),
            ("label", Message("All its labels start with")),
        ):
            make = partial(lambda own, typed: Step(edits.table_keys(at, **{own: typed.text})), role)
            yield Gesture(f"table {role}", text, make, "text", chosen=[getattr(table, role) or ""])
        if table.having("label") and table.having("quantity"):
            has_ones = bool(table.one_if_blank)
            text = (
                Message("A row with no quantity counts as nothing")
                if has_ones
                else Message("A row with no quantity counts as one")
            )
            yield _button(
                "ones",
                text,
                edits.table_keys(at, one_if_blank=[] if has_ones else ["*"], one_if_zero=[]),
            )
