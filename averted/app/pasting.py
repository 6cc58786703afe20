"""Works out where a table that is pasted into the grid goes, and asks about what is not clear.

Nothing is kept between requests, and nothing is saved: the page sends the pasted text, its own
rows and columns and the answers so far, and gets either a form or the texts for its cells.
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import polars as pl
from starlette.responses import JSONResponse, Response

from averted.app.site import Asked, Site
from engine.case import EARLIEST_SERVICE, LATEST_SERVICE
from pipelines.editing.tables import Cell, reading_of, typed_number
from pipelines.importing import opening, recipe_files
from pipelines.importing.doubts import IGNORE
from pipelines.importing.mapping import MappingFile, read_mapping
from pipelines.importing.proposing import label_decisions, label_questions
from pipelines.importing.questions import ANY_METHOD, Choice
from pipelines.intake.labels import families_in
from pipelines.intake.methods import Methods, read_methods
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.sheet import tidy
from pipelines.workspace import Workspace
from reports.language import LANGUAGES, Language, phrase

MOST_LINES, MOST_COLUMNS, LONGEST_LABEL = 300, 120, 500
KEEP, YES, NO = "keep", "yes", "no"
_WORD = re.compile(r"[^\W\d_]{2}")
_YEAR = re.compile(r"(?i)((fy|af) ?)?(19|20)\d\d( ?[-/–_] ?\d{2,4})?", re.ASCII)
_PERIOD = re.compile(r"(?<![\d.,])(19|20)\d\d(?![.,]?\d)")
_CORNER = re.compile(r"((fp|pf) )?(methode?|metodo|service|servicio|product|produit|producto)s?|")
# fmt: off
_NO_FIGURES = phrase("This row has no figures.")
_NO_LABEL = phrase("This row has no label.")
_SETTLED = phrase("An earlier import settled this label. Its answer is the first choice.")
_AS_BEFORE = phrase("as in an earlier import")
_LACKING = phrase("The grid has no column for this year.")
_REPEATED = phrase("More than one column has this year.")
_NO_YEAR = phrase("The column {heading} is left out, because its heading is not one of the grid's kind of years, such as {year}.")
_OUT_OF_RANGE = phrase("The column {heading} is left out, because years run from {first} to {last}.")
_NO_PLACE = phrase("These are left out, because the grid has no place for them: {text}.")
_ROWS_ADDED = phrase("{labels} will be added up as {method}. If one is the total of the others, leave it out.")
_COLUMNS_ADDED = phrase("The columns for {year} will be added up. If one repeats or includes another, leave it out.")
_GREY = phrase("{cell}: {text} is left out, because a grey figure cannot be changed here.")
_UNCLEAR = phrase("{cell} will not be filled, because {text} is not a clear number to add or multiply.")
_NOT_POSITIVE = phrase("A multiplier must be more than 0.")
_TOO_LARGE = phrase("Nothing was pasted, because the table is too large for the grid. Bring it as an export on the Data page.")
# fmt: on
Block = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Option:
    """One meaning for a pasted row. With no `method`, the row is left out."""

    method: str | None = None
    multiplier: float = 1.0
    note: str = field(default="", compare=False)

    @property
    def value(self) -> str:
        """Its text in the form."""
        if self.method and self.multiplier != 1:
            return f"{self.method}*{float(self.multiplier)!r}"
        return self.method or ""


@dataclass(frozen=True)
class Row:
    """A pasted row. It is open while nothing is `chosen`, and clear if it has no `why`."""

    label: str
    cells: Mapping[int, str]
    """Its figures as they were pasted, by their columns' positions."""
    chosen: Option | None = None
    why: str = ""
    suggested: Sequence[Option] = ()
    times: str = ""
    """The multiplier that was typed, which takes the place of the chosen one."""
    multiplier: float = 1.0
    fault: str = ""

    @property
    def method(self) -> str | None:
        """The method that it fills, if any."""
        return self.chosen.method if self.chosen else None


@dataclass(frozen=True)
class Column:
    """A pasted column. One with a `why` is asked about, and is open while it has no `answer`."""

    heading: str
    year: int
    why: str = ""
    answer: str = KEEP


@dataclass(frozen=True)
class Plan:
    """The text for each cell of the grid, and what the user must be told before they are filled."""

    texts: Mapping[Cell, str]
    notices: Sequence[str]
    added_up: Sequence[str]
    """The methods that several rows go to."""


def block_of(text: str) -> list[list[str]]:
    """The cells of a copied table, by line. Excel puts quotes round a cell with a line break."""
    text = text.rstrip("\r\n")
    try:
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter="\t", strict=True))
    except csv.Error:
        lines = [line.split("\t") for line in re.split(r"\r\n?|\n", text)]
    block = [[tidy(cell) for cell in line] or [""] for line in lines] or [[""]]
    first, *rest = block
    # Text that is copied from a document may lack the blank corner.
    if rest and all(map(_YEAR.fullmatch, first)) and rest[0][len(first) :] and _is_word(rest[0][0]):
        first.insert(0, "")
    return block


def _is_word(text: str) -> bool:
    """Whether a cell has a word, and so may be a label."""
    return bool(_WORD.search(text)) and not _YEAR.fullmatch(text)


def _own_name(label: str, methods: Methods) -> str | None:
    """The method that has this name in the grid, in any language, or that the user calls so."""
    if not (key := fold(label)):
        return None
    named = (
        name
        for code in LANGUAGES
        for name, method in methods.defined.items()
        if fold(Language(code).say(method.label)) == key
    )
    return methods.find(label) or next(named, None)


def _top_of(block: Block) -> int:
    """The position of the line that may hold years: the first that is not just a title."""
    is_title = [not any(line[1:]) and (_is_word(line[0]) or not line[0]) for line in block]
    return is_title.index(False) if not all(is_title) else 0


def has_years(block: Block, methods: Methods) -> bool | None:
    """Whether a block is headed by years. None if they could as well be numbers of services."""
    line, *rest = block[_top_of(block) :]
    periods = [text for text in line if _PERIOD.search(text)]
    years = [int(text) for text in periods if text.isdecimal()]
    corner = line[0] if _is_word(line[0]) else ""
    if not rest or not any(text != corner for text in periods):
        return False
    names_method = bool(_own_name(corner, methods) or families_in(corner))
    is_run = len(years) > 1 and all(abs(one - other) == 1 for one, other in pairwise(years))
    has_others = any(re.fullmatch(r"[\d\s.,]+", text) for text in line if text not in periods)
    if names_method or has_others:
        return None if is_run else False
    if not years:
        return True
    has_side = line[0] not in periods and any(_is_word(own[0]) for own in rest)
    return True if has_side and (is_run or _CORNER.fullmatch(fold(corner))) else None


def _side_of(lines: Block, headings: Sequence[str]) -> list[int]:
    """The positions of the columns that hold the rows' labels, which may be none."""
    width = max(map(len, lines))
    texts = [[line[n] for line in lines if line[n:] and line[n]] for n in range(width)]
    if headings:
        first = next(
            (n for n, text in enumerate(headings) if _YEAR.fullmatch(text)),
            next((n for n, text in enumerate(headings) if n and _PERIOD.search(text)), 0),
        )
        return [n for n in range(min(first, width)) if any(map(_is_word, texts[n]))]
    if not any(map(_is_word, texts[0])):
        return []
    more = (n for n in range(1, width - 1) if not (texts[n] and all(map(_is_word, texts[n]))))
    return list(range(next(more, max(width - 1, 1))))


def _label_of(parts: Sequence[str], methods: Methods) -> str:
    """One label from a row's words. Any but the grid's own unit may change what it counts."""
    first, *rest = [*filter(None, parts)] or [""]
    if rest and (name := _own_name(first, methods)):
        units = {fold(Language(code).say(methods.defined[name].unit)) for code in LANGUAGES}
        rest = [text for text in rest if fold(text) not in units]
    return ", ".join([first, *rest])[:LONGEST_LABEL]


def settled_labels(
    workspace: Workspace, organisation: str, methods: Methods
) -> dict[str, list[Option]]:
    """What the organisation's recipes and the mapping file make of each label, by its folded text.

    A file that cannot be read suggests nothing; the next import names its faults.
    """
    found = list[tuple[str, Option]]()
    with suppress(BadInput):
        for recipe in recipe_files.read_all(workspace).values():
            if fold(recipe.organisation or "") == fold(organisation):
                factors = recipe.per_client or {}
                found += [
                    (text, Option(own.method, own.multiplier or factors.get(own.method or "", 1)))
                    for text, own in recipe.labels.items()
                    if own.by != "vocabulary"
                ]
    with suppress(BadInput):
        path = opening.mapping_path(workspace, None)
        for text, decision in read_mapping(path, workspace.label(path)).labels.items():
            with suppress(BadInput):
                own = opening.label_of(decision, methods, "")
                found.append((text, Option(own.method, own.multiplier or 1)))
    settled = dict[str, list[Option]]()
    for text, option in found:
        if fold(text) and (option.method is None or option.method in methods.defined):
            settled.setdefault(fold(text), []).append(option)
    return settled


def _decided(labels: Sequence[str], methods: Methods) -> pl.DataFrame:
    """The import's verdicts on these labels, as if each had one figure in an export."""
    blank = dict.fromkeys(("measure", "left_out", "given_method"), pl.lit(None, pl.String))
    figures = pl.DataFrame({"label": [*dict.fromkeys(labels)]}, {"label": pl.String}).with_columns(
        **blank,
        item="label",
        number=pl.lit(1.0),
        given_multiplier=pl.lit(None, pl.Float64),
        file=pl.lit(""),
        sheet=pl.lit(""),
        row=pl.lit(1),
        column=pl.lit(0),
    )
    return label_decisions.decide(figures, MappingFile(), methods, "", Findings())


def _options(choices: Sequence[Choice]) -> Iterator[Option]:
    """The import's choices that name a method."""
    for choice in choices:
        if isinstance(choice.value, dict):
            yield Option(choice.value["method"], choice.value["multiplier"], choice.meaning)
        elif choice.value not in (IGNORE, ANY_METHOD):
            yield Option(choice.value, note=choice.meaning)


def understood(
    rows: Sequence[Row], methods: Methods, settled: Mapping[str, list[Option]], language: Language
) -> list[Row]:
    """The rows, each with its method, or the reason to leave it out, or its question and choices."""
    names = {row.label: _own_name(row.label, methods) for row in rows}
    decided = _decided([name or label for label, name in names.items() if label], methods)

    def read(row: Row) -> Row:
        if name := names[row.label]:
            return replace(row, chosen=Option(name), suggested=[Option(name)])
        if not row.label:
            return replace(row, why=language.say(_NO_LABEL))
        is_own = pl.col("label") == row.label
        verdict = (own := decided.filter(is_own)).row(0, named=True)
        if verdict["question"]:
            beside = decided.filter(is_own | pl.col("question").is_null())
            question = next(label_questions.questions(beside, MappingFile()))
            row = replace(row, why=question.text)
        else:
            question = next(label_questions.of_each(own))
            why = Message(verdict["left_out"]) if verdict["left_out"] else ""
            row = replace(row, chosen=Option(verdict["method"]), why=why)
        earlier = [
            replace(option, note=language.say(_AS_BEFORE))
            for option in settled.get(fold(row.label), [])
        ]
        if row.chosen and any(option != row.chosen for option in earlier):
            earlier.append(row.chosen)
            row = replace(row, chosen=None, why=language.say(_SETTLED))
        if not row.chosen and not any(row.cells.values()):
            row = replace(row, chosen=Option(), why=language.say(_NO_FIGURES))
        first = [row.chosen] if row.chosen and row.method else []
        options = [*earlier, *first, *_options(question.choices)]
        return replace(row, suggested=[*dict.fromkeys(options)])

    return [*map(read, rows)]


def _answered(row: Row, key: str, asked: Asked, methods: Methods, language: Language) -> Row:
    """The row with the form's choice and multiplier. A choice that was not offered is none."""
    if (name := f"method{key}") not in asked.fields:
        return row
    offered = [*map(Option, methods.defined), Option(), *row.suggested]
    chosen = {f"={option.value}": option for option in offered}.get(asked[name])
    row = replace(row, chosen=chosen, times=asked[f"times{key}"])
    if not (chosen and chosen.method):
        return row
    try:
        typed = typed_number(row.times, language.code)
    except ValueError as fault:
        return replace(row, fault=fault.args[0])
    if typed == 0:
        return replace(row, fault=language.say(_NOT_POSITIVE))
    return replace(row, multiplier=typed or chosen.multiplier)


def _year_of(heading: str, language: Language) -> int | None:
    """The year that a heading names. None for a month, or a kind of year that the grid lacks."""
    if not _YEAR.fullmatch(heading):
        return None
    with suppress(ValueError):
        return int(heading) if heading.isdecimal() else language.years.read(heading)
    return None


def _headed(
    headings: Mapping[int, str], shown: Sequence[int], asked: Asked, language: Language
) -> tuple[dict[int, Column], list[str]]:
    """The columns that have a year, by position, and a notice for each of the others."""
    years = {n: _year_of(text, language) for n, text in headings.items()}
    columns, notices, name = {}, [], language.years.name
    for n, year in years.items():
        heading = quoted(headings[n])
        if year is None:
            notices.append(language.say(_NO_YEAR, heading=heading, year=name(shown[-1])))
        elif not EARLIEST_SERVICE <= year <= LATEST_SERVICE:
            limits = {"first": name(EARLIEST_SERVICE), "last": name(LATEST_SERVICE)}
            notices.append(language.say(_OUT_OF_RANGE, heading=heading, **limits))
        elif year not in shown or [*years.values()].count(year) > 1:
            answer = asked[f"column{n}"] if asked[f"column{n}"] in (KEEP, IGNORE) else ""
            why = language.say(_REPEATED if year in shown else _LACKING)
            columns[n] = Column(headings[n], year, why, answer)
        else:
            columns[n] = Column(headings[n], year)
    return columns, notices


def _written(number: float, language: Language) -> str:
    """A number as the grid shows it. Three decimals get a fourth, lest they be read as thousands."""
    text = language.exact(number, 6)
    return f"{text}0" if len(f"{number:.6f}".rstrip("0").partition(".")[2]) == 3 else text


def plan_of(
    rows: Sequence[Row],
    columns: Mapping[int, Column],
    grey: Sequence[str],
    labels: Mapping[str, str],
    language: Language,
) -> Plan:
    """What the rows and columns fill. `grey` names the cells that cannot be changed here."""
    parts, texts, notices = dict[Cell, list[tuple[str, float]]](), {}, []
    years = {n: own.year for n, own in columns.items() if own.answer == KEEP}
    by_method = dict[str, list[str]]()
    for row in rows:
        if method := row.method:
            cells = [(years[n], text) for n, text in row.cells.items() if n in years]
            for year, text in cells:
                parts.setdefault((method, year), []).extend([(text, row.multiplier)] * bool(text))
            if any(text for _, text in cells):
                by_method.setdefault(method, []).append(quoted(row.label))
    added_up = [method for method, own in by_method.items() if len(own) > 1]
    notices += [
        language.say(_ROWS_ADDED, labels=language.join(by_method[name]), method=labels[name])
        for name in added_up
    ]
    notices += [
        language.say(_COLUMNS_ADDED, year=language.years.name(year))
        for year in dict.fromkeys(years.values())
        if [*years.values()].count(year) > 1
    ]
    for (method, year), own in parts.items():
        cell = f"{labels[method]}, {language.years.name(year)}"
        if f"{method}:{year}" in grey:
            pasted = " + ".join(text for text, _ in own)
            notices += [language.say(_GREY, cell=cell, text=pasted)] * bool(own)
        elif not own or (len(own) == 1 and own[0][1] == 1):
            texts[method, year] = own[0][0] if own else ""
        else:
            total = 0.0
            for text, multiplier in own:
                try:
                    total += (typed_number(text, language.code) or 0) * multiplier
                except ValueError:
                    notices.append(language.say(_UNCLEAR, cell=cell, text=quoted(text)))
                    break
            else:
                texts[method, year] = _written(total, language)
    return Plan(texts, notices, added_up)


def _with_labels(labels: Mapping[str, str], text: str) -> str:
    """A message with each method by its label. What is in quotes is the user's, and stays."""
    shown = re.sub(
        r'"[^"]*"|\b[a-z]+_\w+',
        lambda found: f"“{labels[found[0]]}”" if found[0] in labels else found[0],
        text,
    )
    return shown[:1].upper() + shown[1:]


def paste(site: Site, asked: Asked) -> Response:
    """Gives the form to show, or as JSON the `cells` to fill and the `years` to add for them.

    It takes the pasted `text`, the cell that it is pasted `at`, the grid's each `row`, `year` and
    `grey` cell, and the fields of the last form. A block goes by its own headings where it has
    them, and else from that cell.
    """
    language, methods = site.language, read_methods(reading_of(site.workspace))
    labels = {name: language.say(method.label) for name, method in methods.defined.items()}
    order, (method, _, year) = asked.fields.getlist("row"), asked["at"].rpartition(":")
    shown = [int(text) for text in asked.fields.getlist("year") if re.fullmatch(r"\d{4}", text)]
    if method not in order or year not in map(str, shown) or not labels.keys() >= {*order}:
        return site.page("gone", 404)
    block = block_of(asked.fields.get("text", ""))
    if len(block) > MOST_LINES or max(map(len, block)) > MOST_COLUMNS:
        return site.page("paste", refusal=language.say(_TOO_LARGE))

    top = _top_of(block)
    if (is_headed := has_years(block, methods)) is None:
        if asked["headed"] not in (YES, NO):
            return site.page("paste", first_line=[*filter(None, block[top])])
        is_headed = asked["headed"] == YES
    headings = block.pop(top) if is_headed else []
    side = _side_of(block[top:] if is_headed else block, headings)
    if is_headed and not side:
        del block[:top]
    rows, columns, notices = _laid_out(block, side, methods), dict[int, Column](), list[str]()
    places = [n for n in range(max(map(len, block))) if n not in side]

    if is_headed:
        used = {n: headings[n] for n in places if headings[n:] and headings[n]}
        columns, notices = _headed(used, shown, asked, language)
    else:
        ahead = shown[shown.index(int(year)) :]
        columns = {
            n: Column(language.years.name(own), own) for n, own in zip(places, ahead, strict=False)
        }
        used = dict.fromkeys(columns, "")
    if side:
        settled = settled_labels(site.workspace, asked["organisation"], methods)
        rows = [
            _answered(row, str(n), asked, methods, language)
            for n, row in enumerate(understood(rows, methods, settled, language))
        ]
        lost = []
    else:
        below = order[order.index(method) :]
        lost = [text for row in rows[len(below) :] for text in row.cells.values()]
        rows = [replace(row, chosen=Option(own)) for row, own in zip(rows, below, strict=False)]
    lost += [text for row in rows for n, text in row.cells.items() if n not in used]
    if lost := [*filter(None, lost)]:
        notices.append(language.say(_NO_PLACE, text="; ".join(lost[:8] + ["…"] * (len(lost) > 8))))

    plan = plan_of(rows, columns, asked.fields.getlist("grey"), labels, language)
    notices = [*dict.fromkeys([*notices, *plan.notices])]
    is_open = any(row.fault or not row.chosen for row in rows) or not all(
        column.answer for column in columns.values()
    )
    # An answer may bring a new sum about, which the user has then yet to see.
    unseen = [text for text in notices if text not in asked.fields.getlist("seen")]
    if is_open or unseen or (any(row.why for row in rows) and not asked["confirmed"]):
        return site.page(
            "paste",
            rows=rows if side else [],
            columns=columns,
            shown=shown,
            unheaded=[] if is_headed else [column.heading for column in columns.values()],
            notices=notices,
            is_new=bool(unseen and asked["confirmed"]),
            added_up=plan.added_up,
            labels=labels,
            named=lambda text: _with_labels(labels, text),
            headed=asked["headed"],
        )
    new = sorted({own for _, own in plan.texts} - {*shown})
    return JSONResponse(
        {
            "years": [(own, language.years.name(own)) for own in new],
            "cells": {"{}:{}".format(*cell): text for cell, text in plan.texts.items()},
        }
    )


def _laid_out(block: Block, side: Sequence[int], methods: Methods) -> list[Row]:
    """A row for each line, labelled from the columns in `side`. With labels, blank lines go."""
    return [
        Row(
            _label_of([line[n] for n in side if line[n:]], methods),
            {n: text for n, text in enumerate(line) if n not in side},
        )
        for line in block
        if any(line) or not side
    ]
