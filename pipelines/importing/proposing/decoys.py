"""Looks among figures that count for words that mark no service, such as a row named "Target".

It changes no number. A confirmed recipe accepts the words that its own file had, so only a later
file's new ones are asked about.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import polars as pl

from pipelines.importing import edits
from pipelines.importing.applying.apply import Applied
from pipelines.importing.checks import MOST_DOUBTS
from pipelines.importing.doubts import Choice, Doubt
from pipelines.importing.edits import Row, changed
from pipelines.importing.proposing import headings, vocabulary
from pipelines.importing.questions import COUNT, LEAVE_OUT, Spot
from pipelines.importing.recipe import Column, Recipe, Rule, Table, Where
from pipelines.intake import labels
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import fold, quoted
from pipelines.reference import countries
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW, lone_texts

FEW_VALUES, MOST_TEXTS = 30, 5000
"""A column with more than a few values has remarks or codes, and only its plainest are asked about."""
_IN_TITLES = ("plans", "titles", "money", "cumulative", "undone", "other_times")


def doubts(applied: Applied) -> Iterator[Doubt]:
    yield from of_places(applied)
    for number, table in enumerate(applied.recipe.tables):
        if (rows := applied.counted.filter(pl.col("number") != 0, table=number)).height:
            yield from _of_titles(applied, table, rows)
            for column in table.having("not used"):
                yield from _of_column(applied, table, column, rows)


def _doubt(
    key: str, spot: Spot, text: str, where: Where, rows: pl.DataFrame, *more: Choice
) -> Doubt:
    choices = [Choice("yes", COUNT), Choice("no", LEAVE_OUT, edits.leave_out(where)), *more]
    return Doubt(key, spot, text, choices, float(rows["number"].sum()))


@lru_cache(MOST_TEXTS)
def _is_no_place(text: str) -> bool:
    # A place that is named as a total has a question of its own.
    is_named_total = any(map(is_total, fold(text).split())) or fold(text) == "national"
    kinds = ("summaries", "plans", "bare_remarks", *["wholes"] * (not is_named_total))
    if any(vocabulary.is_just(text, kind) for kind in kinds) or vocabulary.says(text, "no_places"):
        return True
    is_telling = any(vocabulary.says(text, kind) for kind in ("plans", "titles", "cumulative"))
    return (is_telling or text.startswith("%")) and not vocabulary.says(text, "facilities")


def of_places(applied: Applied) -> Iterator[Doubt]:
    rows = applied.counted.filter(pl.col("number") != 0, ~pl.col("is_kept"))
    for field, name in (("place", "site"), ("segment", "group"), ("section", "section")):
        texts = rows[name].drop_nulls().unique(maintain_order=True).head(MOST_TEXTS)
        for text in [*filter(_is_no_place, texts)][
            : MOST_DOUBTS * (len(texts) > 1 or name == "section")
        ]:
            own = rows.filter(pl.col(name) == text)
            said = Message(
                "the figures of {name} may not be services. Do they count?", name=quoted(text)
            )
            spot = Spot.of(own.row(0, named=True))
            doubt = _doubt(f"figures of {text}", spot, said, {field: [text]}, own)
            yield replace(doubt, is_of_place=True)


def _telling(text: str, *kinds: str) -> list[str]:
    """Keys hold only these words, and not the text: it may change, or name a client."""
    text = vocabulary.without(text, "referral_sites")
    found = [word for kind in kinds for word in vocabulary.terms_in(text, kind)]
    return sorted({*found, *labels.marked(text, "packs")})


def _of_titles(applied: Applied, table: Table, rows: pl.DataFrame) -> Iterator[Doubt]:
    """Also of the texts that stand alone among the rows, which may start something else."""
    sheet = applied.cells.sheets[table.sheet]
    texts = {own.row: own.text for own in table.titles}
    if not table.of_clients:
        lone = lone_texts(sheet.cells.filter(pl.col(ROW) > table.header[-1].row))
        known = {text for own in table.sections for text in own.rows.values()}
        known |= {*applied.figures["label"].unique(), *applied.recipe.labels}
        texts = {r: t for r, t in lone.items() if table.holds(r) and t not in known} | texts
    for row, text in texts.items():
        is_among = row > table.header[-1].row and (rows[ROW] > row).any()
        own = rows.filter(pl.col(ROW) > row) if is_among else rows
        if not (words := _telling(text, *_IN_TITLES)):
            continue
        at = Row(table.sheet, max(row, 1))
        gone = (
            edits.without_sheets([table.sheet])
            if not row
            else edits.leave_out({"table": [table.key]})
        )
        if is_among:
            ends = edits.table_keys(at, last_row=row - 1)
            gone = edits.in_turn(ends, edits.rest_as_notes(applied.cells, at))
        choices = [Choice("yes", Message("they are services")), Choice("no", LEAVE_OUT, gone)]
        if vocabulary.says(text, "cumulative"):
            running = edits.rule(Rule(action="cumulative"))
            choices.append(Choice("cumulative", Message("they are running totals"), running))
        yield Doubt(
            f"a title with {', '.join(words)}",
            Spot(sheet.place, row or None),
            Message(
                "under {title}, the figures may not be single units given in their own period. Should they count?",
                title=quoted(text),
            ),
            choices,
            float(own["number"].sum()),
        )


def _of_column(
    applied: Applied, table: Table, column: Column, rows: pl.DataFrame
) -> Iterator[Doubt]:
    field, role = table.field_of(column), headings.role(column.heading)
    cells = applied.rules.field(rows, field)
    values = cells.unique(maintain_order=True).head(MOST_TEXTS).to_list()
    country = countries.find(applied.recipe.country or "")

    def words_of(text: str) -> list[str]:
        if role == "country" and country and countries.find(text) not in (None, country):
            return ["another country"]
        if text.startswith("-") and text[1:2].isdigit():
            is_money = any(vocabulary.says(column.heading, k) for k in ("money", "maybe_money"))
            return ["a negative sum"] * is_money
        if any(vocabulary.is_just(text, kind) for kind in ("void", "plans", "bare_remarks")):
            return [fold(text)]
        if len(values) <= FEW_VALUES and len(text.split()) <= 3:
            return _telling(text, "plans", "undone", "returns")
        return vocabulary.terms_in(text, "returns")

    marked: dict[str, list[str]] = {}
    for text in values:
        if words := words_of(text):
            key = " ".join(word for word in " ".join(words).split() if not word.isdigit())
            marked.setdefault(key, []).append(text)
    for said, texts in marked.items():
        own, where = rows.filter(cells.is_in(texts)), {field: texts}
        returns = edits.rule(Rule(action="subtract", where=where))
        yield _doubt(
            f"{field}: {said}",
            Spot(applied.cells.sheets[table.sheet].place, own[ROW][0], [column.position]),
            Message(
                "in some rows, {column} says {texts}. Do those rows count?",
                column=quoted(column.heading or column.letter),
                texts=Names(map(quoted, texts), "or", 5),
            ),
            where,
            own,
            Choice("minus", Message("they are returns or corrections"), returns),
        )


def with_people(recipe: Recipe) -> Recipe:
    """A column that a later file adds may be about a person too."""

    def marked(column: Column) -> Column:
        is_person = column.role == "not used" and headings.role(column.heading) == "person"
        return changed(column, role="person") if is_person and column.heading else column

    tables = [changed(own, columns=[*map(marked, own.columns)]) for own in recipe.tables]
    return changed(recipe, tables=tables)
