"""Reads a table that has a row for each client."""

import re
from collections.abc import Callable

import polars as pl

from pipelines.importing.applying.figures import BLANK_MARKS
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import DESCRIBE, Columns, Marked
from pipelines.importing.proposing.headings import is_method
from pipelines.importing.proposing.ledgers import is_register
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.questions import COUNT, LEAVE_OUT, Asking
from pipelines.importing.recipe import ANY
from pipelines.intake import labels
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, listed
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_day
from pipelines.tables.sheet import ROW, each

_A_VISIT = "visit given"


def families(columns: Columns, position: str) -> pl.Series:
    return each(columns.body[position], lambda text: labels.meaning(text).family)


def choose_label(columns: Columns, asking: Asking) -> None:
    """Choose the column with the method that was given, or ask.

    A register may have one column for the method that a client came with, and one for that given.
    """
    own = columns.keys["label"][0]

    named = [p for p in columns.others if columns.share(p, is_method) >= 0.5]
    rivals = [own] + [
        p
        for p in named
        if (families(columns, p) != families(columns, own)).any()
        or _of_same_visit(columns, p, is_day)
    ]
    names = {columns.heading(p) or "": p for p in rivals}
    left = [name for name in names if not vocabulary.says(name, "earlier")] or list(names)
    if given := [name for name in left if "given" in labels.marks_of(name)]:
        left = [name for name in left if name in given or vocabulary.says(name, "further_methods")]
    if len(left) > 1:
        left = asking.require(
            f"method among {listed(left, most=4)}",
            columns.at(*rivals),
            Message(
                "which column has the method that was given at this visit?",
                remedy=f"label {DESCRIBE} says the same for every file.",
            ),
            dict.fromkeys(left, ""),
            several=True,
        )
    first, *further = (names[name] for name in left)
    columns.keys["label"] = [first]
    columns.others = [p for p in columns.others if p not in rivals]
    columns.asked += rivals
    for name in (
        name for name in names if names[name] != first and vocabulary.says(name, "current")
    ):
        _with_current(columns, names[name], asking)
    _with_further_methods(columns, further, rivals)


def _with_current(columns: Columns, position: str, asking: Asking) -> None:
    """Ask whether clients who have only a current method got it again.

    A follow-up register may name a method again only for the clients who change.
    """
    (first,) = columns.keys["label"]
    stays = pl.col(first).is_null() & families(columns, position).is_not_null()
    if (count := columns.body.filter(stays).height) and asking.require(
        f"clients with only {columns.heading(position)}",
        columns.where,
        Message(
            "some clients have a method only under {column}. Did they get it again at this visit? Lasting methods are left out.",
            column=columns.name(position),
        ),
        {"yes": COUNT, "no": LEAVE_OUT},
        count,
    ) == ["yes"]:
        columns.notes.column(position, role="label", is_fallback=True)
        is_short = ~families(columns, position).is_in(labels.LASTING)
        columns.body = columns.body.with_columns(
            pl.when(stays & is_short).then(position).otherwise(first).alias(first)
        )
    if count:
        is_left = pl.col(first).is_null() & pl.col(position).is_not_null()
        columns.unwanted.append(Marked(is_left, labels.CONTINUING, answered=True))


def _with_further_methods(columns: Columns, further: list[str], rivals: list[str]) -> None:
    """Add a row for each method in a further column."""
    (first,), period = columns.keys["label"], columns.keys.get("period", [])[:1]
    # As "Second method units" is to "Second method".
    theirs = {
        p: q
        for p in rivals
        for q in columns.figures
        if p != first
        and columns.full_heading(q).startswith(columns.full_heading(p))
        and vocabulary.says(columns.full_heading(p), "further_methods")
    }
    columns.figures = [p for p in columns.figures if p not in theirs.values()]
    columns.asked += theirs.values()
    plain = [
        p
        for p in columns.figures
        if not is_method(heading := columns.full_heading(p))
        and (columns.role(p) == "quantity" or vocabulary.is_measured(heading))
    ]

    def moved(position: str) -> list[pl.Expr]:
        """Return a further method's cells: its own visit's date, and its own quantity or none."""
        day = _of_same_visit(columns, position, is_day)
        entry = further.index(position) + 2
        columns.notes.column(position, role="label", entry=entry)
        for other, role in (
            (day if period else None, "period"),
            (theirs.get(position) if plain else None, "quantity"),
        ):
            if other:
                columns.notes.column(other, role=role, entry=entry)
        dates = [pl.col(day).alias(p) for p in period if day]
        own = dict.fromkeys(plain[:1], pl.col(theirs[position])) if position in theirs else {}
        blanks = [own.get(p, pl.lit(None, pl.String)).alias(p) for p in columns.figures]
        return [pl.col(position).alias(first), *dates, *blanks]

    rows = [columns.body.drop_nulls(p).with_columns(moved(p)) for p in further]
    columns.body = pl.concat([columns.body, *rows]).sort(ROW, maintain_order=True)


def _of_same_visit(columns: Columns, position: str, test: Callable[[str], bool]) -> str | None:
    """Return the column with the same number that passes the test: "Visit 2 date" for "Visit 2 method"."""
    number = re.findall(r"\d+", columns.full_heading(position))
    same = (p for p in columns.headings if re.findall(r"\d+", columns.full_heading(p)) == number)
    return next((p for p in same if number and columns.share(p, test) > 0.5), None)


def of_other_methods(columns: Columns) -> dict[str, str]:
    """A register's columns such as "Condoms given", which are no quantity of an implant, with their families."""
    if "label" not in columns.keys:
        return {}
    seen = {*families(columns, columns.keys["label"][0]).drop_nulls()}
    named = {p: _family_under(columns.heading(p) or "") for p in columns.figures}
    if any(named.values()):
        # Beside "Condoms given", "Cycles given" is of pills. Alone, it may be every method's quantity.
        cycles = (p for p in named if vocabulary.says(columns.heading(p) or "", "pill_cycles"))
        named |= {p: named[p] or "pill" for p in cycles}
    return {
        p: own
        for p, own in named.items()
        if own and seen != {own} and columns.share(p, is_number) > 0.5
    }


def _family_under(heading: str) -> str | None:
    injected = "injectable" if vocabulary.says(heading, "injected") else None
    return labels.meaning(heading).family or injected


def from_several_choices(columns: Columns, named: list[str]) -> bool:
    """Use Kobo's column for each option of a multiple choice. Return whether there are such columns."""
    name = columns.heading(columns.keys["label"][0])
    if is_found := any(columns.full_heading(p).startswith(f"{name}/") for p in named):
        del columns.keys["label"]
        columns.figures, columns.is_open = named, False
        columns.across = ["label"] * len(columns.header)
    return is_found


def _has_label(columns: Columns) -> pl.Expr:
    return pl.any_horizontal(pl.col(columns.keys["label"]).is_not_null())


def _understood(columns: Columns, named: dict[str, str]) -> dict[str, str]:
    """Keep the columns whose headings have no unknown word, such as "discussed"."""
    return {
        p: f for p, f in named.items() if not vocabulary.parts_of(columns.full_heading(p)).unknown
    }


def with_columns_of_methods(columns: Columns, named: dict[str, str], asking: Asking) -> None:
    """Count columns such as "Condoms given" too. Each replaces the quantity for its own method."""
    named = _understood(columns, named)
    if columns.figures:
        fill_blanks(columns, asking)
    columns.figures, columns.of_methods = [*columns.figures, *named], named


def _methods_in(text: str) -> list[str]:
    """Split a cell that lists several methods, such as ODK's "coc male_condom"."""
    if len(labels.families_in(text)) > 1 and not labels.names_no_service(text):
        for between in (r"\s*[,;+&|]\s*|\s+(?:and|et|y|e|dan)\s+", r"\s+"):
            if all(map(is_method, parts := re.split(between, text))):
                return parts
    return [text]


def count_rows(columns: Columns) -> None:
    if "label" not in columns.keys:
        raise BadInput.at(
            columns.where,
            Message(
                "counting rows needs a column of methods.", remedy=f"Name it with label {DESCRIBE}."
            ),
        )
    label = columns.keys["label"][0]
    lists = {text: _methods_in(text) for text in columns.body[label].drop_nulls().unique().sort()}
    if splits := {text: own for text, own in lists.items() if len(own) > 1}:
        columns.notes.column(label, splits=splits)
        own = pl.col(label).replace_strict(lists, default=None, return_dtype=pl.List(pl.String))
        columns.body = columns.body.with_columns(own).explode(label)
    named = _understood(columns, of_other_methods(columns))
    # For the questions' amounts, the guesses see a further column with a 1 in each row.
    position = str(len(columns.headings))
    columns.headings[position] = [*[None] * (len(columns.header) - 1), "the number of rows"]
    columns.body = columns.body.with_columns(
        pl.when(_has_label(columns)).then(pl.lit("1")).alias(position)
    )
    columns.explained += columns.figures
    columns.figures, columns.measures, columns.of_methods = [position, *named], {}, named
    columns.across, columns.counts_rows = ["nothing"] * len(columns.header), True


def note_own_methods(columns: Columns) -> None:
    """Note the labels for which a column such as "Condoms given" is the quantity."""
    for position, family in columns.of_methods.items():
        names = columns.body[columns.keys["label"][0]].drop_nulls().unique().sort()
        own = [name for name in names if labels.meaning(name).family == family]
        columns.notes.column(position, quantity_of=own)


def has_ticks(columns: Columns) -> bool:
    has_codes = any("=" in columns.full_heading(p) for p in columns.figures)
    return (has_codes or is_register(columns)) and not columns.is_open


def ticks(columns: Columns) -> dict[str, float]:
    """Return the number that each tick or "no" in a register stands for."""
    texts = (
        {text for p in columns.figures for text in columns.values(p)} if has_ticks(columns) else ()
    )
    return {text: float(own) for text in sorted(texts) if (own := _as_figure(text)) and own != text}


def as_visits(figures: pl.DataFrame, columns: Columns, proposal: Proposal) -> pl.DataFrame:
    """Tell the guesses about labels which figures are visits, and leave out the coded noes."""
    is_visit = pl.col("is_row") & columns.counts_rows
    if has_ticks(columns):
        # Kobo writes each of several choices as 0 or 1.
        is_choice = pl.col("heading").str.contains(r"[^\d ]/[^\d ]") & pl.col("text").is_in(
            ["0", "1"]
        ).all().over("column")
        is_visit |= is_choice | (each(figures["text"], _as_figure) == "1").fill_null(False)
        # As in "Jadelle (1 = yes, 2 = no)".
        code = pl.col("heading").str.extract(r"(?i)(\d) ?= ?(?:non?|n[aã]o|tidak)\b")
        why = reason("a code for no")
        figures = proposal.leave_out(figures, code == pl.col("text"), why, ["heading", "text"])
    usual = pl.lit(next((columns.measures.get(p) for p in columns.figures), None), pl.String)
    measure = pl.when("is_row").then(pl.coalesce("measure", usual)).otherwise("measure")
    return figures.with_columns(measure=pl.when(is_visit).then(pl.lit(_A_VISIT)).otherwise(measure))


def with_further_dates(columns: Columns, asking: Asking) -> None:
    """Add a row for each further date in a client's row, if the user says that each is a service."""
    own = columns.keys.get("period", [])
    further = [
        p
        for p in columns.headings
        if p not in own
        and vocabulary.says(heading := columns.full_heading(p), "further_visits")
        and not vocabulary.says(heading, "appointments")
        and columns.share(p, is_day) > 0.8
        and not _of_same_visit(columns, p, is_method)
    ]
    if not further or len(own) != 1 or "label" not in columns.keys:
        return
    is_short = ~families(columns, columns.keys["label"][0]).is_in(labels.LASTING).fill_null(True)
    rows = pl.concat(
        columns.body.filter(is_short).drop_nulls(p).with_columns(pl.col(p).alias(own[0]))
        for p in further
    )
    if rows.height and asking.require(
        f"dates under {listed(map(columns.heading, further), most=3)}",
        columns.where,
        Message(
            "{names} have further dates. Did the client get the same again on each? Lasting methods count once.",
            names=Names(map(columns.name, further), most=3),
        ),
        {"yes": Message("count each date"), "no": Message("they are appointments or checks")},
        rows.height,
    ) == ["yes"]:
        for entry, position in enumerate(further, start=2):
            columns.notes.column(position, role="period", entry=entry)
        columns.has_further_dates = True
        columns.body = pl.concat([columns.body, rows]).sort(ROW, maintain_order=True)
    columns.figures = [p for p in columns.figures if p not in further]
    columns.others = [p for p in columns.others if p not in further]


def _as_figure(text: str) -> str | None:
    if text in ("✓", "✔", "√") or vocabulary.is_just(text, "ticks"):
        return "1"
    return "0" if vocabulary.is_just(text, "negative") else None


def fill_blanks(columns: Columns, asking: Asking) -> None:
    """Ask whether a method with a blank quantity counts as one.

    A register often gives a quantity for pills and condoms, and none for an implant.
    """
    position, family = columns.figures[0], families(columns, columns.keys["label"][0])
    marks = (
        each(columns.body[p], lambda text: fold(text) in BLANK_MARKS, pl.Boolean)
        for p in columns.figures
    )
    is_empty = columns.body.select(
        pl.all_horizontal(mark.fill_null(True) for mark in marks)
    ).to_series()
    if is_register(columns):
        is_nothing = pl.all_horizontal(pl.col(columns.figures).fill_null("0") == "0")
        is_blank = (_has_label(columns) & is_empty) | (
            is_nothing & family.is_in(labels.LASTING)
        ).fill_null(False)
    else:
        has_day = pl.any_horizontal(
            pl.lit(False), pl.col(columns.keys.get("period", [])).is_not_null()
        )
        # Elsewhere a blank is no figure, unless a method never has one.
        never = {*family.drop_nulls()} - {*family.filter(~is_empty)}
        is_blank = has_day & family.is_in(list(never)).fill_null(False)
    if count := columns.body.filter(is_blank).height:
        chosen = asking.ask(
            f"blank {columns.heading(position)}",
            columns.at(position),
            Message(
                "{column} is blank or 0 for some clients who have a method. What did each of them get?",
                column=columns.name(position),
            ),
            {"one": Message("one unit or procedure"), "none": Message("nothing")},
            count,
        )
        if chosen == ["one"]:
            names = columns.body[columns.keys["label"][0]]
            lasting = names.filter(family.is_in(labels.LASTING)).unique().sort().to_list()
            blank = columns.body.filter(is_blank)[names.name].unique().sort().to_list()
            columns.notes.table |= (
                {"one_if_blank": [ANY], "one_if_zero": lasting}
                if is_register(columns)
                else {"one_if_blank": blank}
            )
            columns.body = columns.body.with_columns(
                pl.when(is_blank).then(pl.lit("1")).otherwise(position).alias(position)
            )
