"""Chooses the columns that count services in a long table, or offers to count its rows."""

import re
from collections import defaultdict

import polars as pl

from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import ledgers, registers, vocabulary
from pipelines.importing.proposing.columns import DESCRIBE, Columns, Marked, as_numbers
from pipelines.importing.proposing.marked_rows import NOT_SERVICES
from pipelines.importing.questions import Asking
from pipelines.intake import labels
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, listed
from pipelines.tables.headers import is_total
from pipelines.tables.numbers import is_number

ROWS, NONE = "rows", "none"
_NOTHING = Message("import nothing from it")
_MAY_BE_SERIAL = ("number", "numero", "nombre", "n", "nro", "num", "")
_LETTER = re.compile(r" \([A-Ea-e]\)$")
"""By which a form's sums refer to a column."""
_Kinds = defaultdict[str, list[str]]


class NoCounts(BadInput):
    """A table has figures, and none of them can be services."""


def _has_unit(heading: str) -> bool:
    return bool(labels.marks_of(heading) & {"packs", "tablets"}) or vocabulary.says(
        heading, "packets"
    )


def _kind(columns: Columns, position: str) -> str:
    heading = _LETTER.sub("", columns.full_heading(position))
    parts, marks = vocabulary.parts_of(heading), labels.marks_of(heading)
    if is_total(heading):
        return "total"
    if columns.role(position) == "quantity" and heading == columns.heading(position):
        return "plain"
    if vocabulary.says(heading, "shipments"):
        return "shipped"
    if (
        labels.names_no_service(heading)
        or vocabulary.says(heading, "money")
        or vocabulary.says(heading, "balances")
    ):
        return "other"
    if parts.unknown or "%" in heading or _has_unit(heading):
        return "doubtful" if marks & {"given", "units", "people"} else "unknown"
    if "people" in marks and "units" not in marks:
        return "people"
    return (
        "service"
        if marks & {"given", "units"}
        else "people"
        if parts.ages or parts.breakdowns
        else "plain"
    )


def choose(columns: Columns, layout: Layout, asking: Asking) -> None:
    register = ledgers.is_register(columns)
    if "label" not in columns.keys and not layout.across:
        columns.figures = [
            p
            for p in columns.figures
            if not (columns.heading(p) and _is_serial(columns, p, in_register=False))
        ]
    has_clients = layout.count_rows or register or not any(map(columns.values, columns.figures))
    if has_clients and "label" in columns.keys and not layout.label:
        registers.choose_label(columns, asking)
    if layout.count_rows:
        return registers.count_rows(columns)
    if columns.is_open and (named := registers.of_other_methods(columns)):
        if not has_clients:
            _without_other_methods(columns, named)
        elif not registers.from_several_choices(columns, list(named)):
            others = [
                p
                for p in columns.figures
                if p not in named
                and (columns.role(p) == "quantity" or _kind(columns, p) == "service")
            ]
            _ask(columns, others, asking, register=True)
            if not columns.counts_rows:
                registers.with_columns_of_methods(columns, named, asking)
            return None
    if columns.is_open:
        kinds = _by_kind(columns, has_clients=has_clients, register=register)
        # An answer holds, whether or not this file would have raised the question.
        chosen = asking.given(f"quantity among {_subject(columns)}")
        answered = [p for p in columns.figures if _offered_as(columns, p) in chosen]
        if answered and len(columns.figures) > 1 and not has_clients:
            offered = [*dict.fromkeys([*_worth_offering(columns, kinds), *answered])]
            _ask(columns, offered, asking, register=register)
        elif not _take_evident(columns, kinds, asking):
            _ask(columns, _worth_offering(columns, kinds), asking, register=register)
        if not columns.counts_rows and (register or ledgers.is_ledger(columns)):
            registers.fill_blanks(columns, asking)
    elif len(columns.figures) > 1 and layout.quantity:
        _take(columns, columns.figures)
    return None


def _without_other_methods(columns: Columns, named: dict[str, str]) -> None:
    """Drop each candidate column that names a method, unless only that method's rows fill it."""
    family = registers.families(columns, columns.keys["label"][0])
    for position, own in named.items():
        filled = family.filter(columns.body.select(as_numbers([position]) > 0).to_series())
        if (filled != own).any() or not family.count():
            columns.figures.remove(position)


def _is(columns: Columns, position: str, kind: str) -> bool:
    return vocabulary.is_just(columns.heading(position) or "", kind)


def _says(columns: Columns, position: str, kind: str) -> bool:
    return vocabulary.says(columns.heading(position) or "", kind)


def _by_kind(columns: Columns, *, has_clients: bool, register: bool) -> _Kinds:
    """Group the candidate columns by kind. Possible money is `priced`, or dropped beside a sure count."""
    kinds: _Kinds = defaultdict(list)
    for position in columns.figures:
        kind = _kind(columns, position)
        if not (
            (has_clients and _is(columns, position, "ordinals"))
            or (kind == "plain" and _is_serial(columns, position, in_register=register))
        ):
            kinds[kind].append(position)
    plain = [p for p in kinds["plain"] if not _says(columns, p, "cumulative")] or kinds["plain"]
    has_count = any(_is(columns, p, "surely_counts") for p in plain)
    plain = [p for p in plain if not (has_count and _is(columns, p, "document_numbers"))]
    money = [
        p
        for p in columns.headings
        if p not in plain and (_says(columns, p, "money") or _is(columns, p, "unit_prices"))
    ]
    priced = [
        p
        for p in kinds["service"] + plain
        if _is(columns, p, "maybe_money")
        and (has_count or register or _may_be_worth(columns, p, money))
    ]
    kinds["service"] = [p for p in kinds["service"] if p not in priced]
    kinds["plain"] = [p for p in plain if p not in priced]
    kinds["priced"] = [] if has_count else priced
    kinds["unclear"] = [
        *(
            p
            for p in kinds["doubtful"] + kinds["unknown"]
            if columns.values(p) and not (register and _is(columns, p, "bystanders"))
        ),
        *kinds["priced"],
    ]
    if len(kinds["shipped"]) == 1 and not any(
        kinds[kind] for kind in ("service", "plain", "people", "unclear")
    ):
        kinds["plain"], kinds["shipped"] = kinds["shipped"], []
    return kinds


def _may_be_worth(columns: Columns, position: str, money: list[str]) -> bool:
    """Whether a column such as "Value" may be money.

    It is not if it is whole, and mostly no multiple of the unit price.
    """
    if len(money) != 1 or not _is(columns, money[0], "unit_prices"):
        return bool(money)
    value = as_numbers([position])
    units = (value / as_numbers(money)).filter(value > 0).round(6)
    is_count = (value % 1 == 0).all() & units.is_finite().all() & ((units % 1 > 0).mean() > 0.5)
    return (
        "sale" in fold(columns.heading(position) or "") or not columns.body.select(is_count).item()
    )


def _rivals(columns: Columns, kinds: _Kinds) -> list[str]:
    """Unclear columns that may be better counts than the clear ones, as any is than "N"."""
    plain = kinds["plain"]
    if plain and all(len(fold(columns.heading(p) or "")) < 2 for p in plain):
        return kinds["unclear"]
    has_clear = bool(plain or kinds["service"])
    return [
        p
        for p in kinds["unclear"]
        if has_clear and (_says(columns, p, "corrections") or _says(columns, p, "giveaways"))
    ]


def _worth_offering(columns: Columns, kinds: _Kinds) -> list[str]:
    rest = [p for kind in ("people", "total", "unclear", "shipped") for p in kinds[kind]]
    return kinds["service"] + kinds["plain"] + (_rivals(columns, kinds) or rest)


def _take_evident(columns: Columns, kinds: _Kinds, asking: Asking) -> bool:
    """Take the quantity that the headings make evident. Return False if they leave a choice."""
    services, plain, people, totals, unclear = (
        kinds[kind] for kind in ("service", "plain", "people", "total", "unclear")
    )
    if _rivals(columns, kinds) or _are_alternatives(columns, services):
        return False
    if services and not plain and not {*unclear} & {*kinds["doubtful"]}:
        _take(columns, services + people)
        columns.fallbacks = people
    elif services:
        return False
    elif len(lone := plain or totals * (not people and not unclear)) == 1:
        _require_services(columns, lone[0], asking)
        columns.figures = lone
    elif (
        len(totals) == 1
        and unclear == kinds["unknown"]
        and unclear
        and not (plain or any(_is_of_people(columns, p) for p in people))
        and _is_sum(columns, totals[0], unclear + people)
    ):
        columns.figures = totals
    elif people and not (plain or unclear):
        _take(columns, people + totals)
    else:
        return False
    return True


def _are_alternatives(columns: Columns, services: list[str]) -> bool:
    """Whether a ledger's columns are rival counts, as "Dose" and "Quantity dispensed" are."""
    whole = [
        p
        for p in services
        if not vocabulary.parts_of(columns.full_heading(p)).breakdowns
        and not vocabulary.parts_of(columns.full_heading(p)).ages
    ]
    return len(whole) > 1 and ledgers.is_ledger(columns)


def _is_of_people(columns: Columns, position: str) -> bool:
    return "people" in labels.marks_of(columns.full_heading(position))


def _is_sum(columns: Columns, total: str, parts: list[str]) -> bool:
    gap = as_numbers([total]).fill_null(0) - pl.sum_horizontal(as_numbers(parts))
    return len(parts) > 1 and not columns.body.select(gap.abs().sum()).item()


def _take(columns: Columns, positions: list[str]) -> None:
    columns.figures = positions
    telling = ("service", "people", "total", "doubtful", *["unknown"] * (len(positions) > 1))
    columns.measures = {
        p: heading
        for p in positions
        if _has_unit(heading := columns.full_heading(p)) or _kind(columns, p) in telling
    }


def _is_serial(columns: Columns, position: str, *, in_register: bool) -> bool:
    """Whether a column such as "N°" numbers the rows."""
    heading = fold(columns.heading(position) or "")
    if heading not in _MAY_BE_SERIAL:
        return False
    steps = columns.body[position].cast(pl.Int64, strict=False).diff().drop_nulls()
    return in_register or (
        len(steps) > (columns.role(position) == "quantity") and (steps == 1).all()
    )


def _subject(columns: Columns) -> str:
    return listed(filter(None, map(columns.heading, columns.headings)), most=8)


def _ask(columns: Columns, offered: list[str], asking: Asking, *, register: bool) -> None:
    may_be_rows = register or (
        not any(_kind(columns, p) != "plain" for p in columns.figures if columns.values(p))
        and len(offered) < 2
    )
    if not offered and not may_be_rows:
        raise NoCounts.at(
            columns.where,
            Message(
                "no column counts services: {names} count something else, such as stock.",
                names=Names(map(columns.name, columns.figures), most=8),
                remedy=f'If one does, name it with quantity = "..." {DESCRIBE}.',
            ),
        )
    if not register and may_be_rows:
        offered += [p for p in columns.others if columns.share(p, is_number) > 0.9]
    columns.offered, names = offered, dict[str, list[str]]()
    for position in offered:
        names.setdefault(_offered_as(columns, position), []).append(position)
    if may_be_rows and not any(_is(columns, p, "invoices") for p in columns.headings):
        text = Message(
            "this looks like a register, with a row for each client. Should its rows be counted? Nothing about a person is stored.",
            remedy=f"count_rows = true {DESCRIBE} says the same for every file.",
        )
    else:
        text = Message(
            "which column counts the services?",
            remedy=f'quantity = "..." {DESCRIBE} says the same for every file. '
            'If each of them is a site, write across = "site" there instead.',
        )
    choices = dict.fromkeys(names, "")
    if may_be_rows:
        choices = {ROWS: Message("count each row as one service")} | choices
    if may_be_rows and not register:
        choices.setdefault(NONE, _NOTHING)
    chosen = asking.require(
        f"quantity among {_subject(columns)}",
        columns.at(*offered),
        text,
        choices,
        several=len(names) > 1,
    )
    if NONE in chosen and NONE not in names:
        columns.unwanted.append(Marked(pl.lit(True), NOT_SERVICES, answered=True))
        registers.count_rows(columns)
    elif ROWS in chosen and ROWS not in names:
        registers.count_rows(columns)
    else:
        own = [p for name in chosen for p in names[name]]
        # Beside a register's quantity, an unknown column may be of another method, and is asked about next.
        clear = [p for p in own if register and _kind(columns, p) != "unknown"]
        _take(columns, clear or own)


def _offered_as(columns: Columns, position: str) -> str:
    """Return a column's name among the choices. One figure's ages and total share a name."""
    own = columns.heading(position) or ""
    if sum(columns.heading(p) == own for p in columns.headings) == 1:
        return own
    is_slice = is_total(own) or vocabulary.parts_of(own).ages
    return (columns.headings[position][0] if is_slice else None) or columns.full_heading(position)


def _require_services(columns: Columns, position: str, asking: Asking) -> None:
    """Ask whether a plain "Quantity" counts, if the other columns suggest stock or shipments."""
    headings = [columns.heading(p) or "" for p in columns.headings]
    statuses = [value for p in columns.having("status") for value in columns.values(p)]
    has_stock = any(
        labels.meaning(h).left_out == "stock" and not vocabulary.says(h, "stock_planning")
        for h in headings
    )
    if not has_stock and any(
        vocabulary.says(text, "stock_planning") for text in headings + statuses
    ):
        question = Message(
            "this looks like a stock report, in which {column} is stock on hand and not what clients were given. Should it stand for services?",
            column=columns.name(position),
        )
    elif (not statuses or vocabulary.says(columns.heading(position) or "", "shipments")) and (
        columns.having("shipment") or any(vocabulary.says(h, "shipments") for h in headings)
    ):
        columns.are_shipments = True
        question = Message(
            "this looks like a list of shipments, in which {column} is not yet what clients were given. Should it stand for services?",
            column=columns.name(position),
        )
    else:
        return
    name = columns.heading(position) or ""
    chosen = asking.require(
        f"quantity among {_subject(columns)}",
        columns.at(position),
        question,
        {NONE: _NOTHING, name: Message("count it as services")},
        float(columns.body[position].cast(pl.Float64, strict=False).sum()),
    )
    if chosen == [NONE]:
        columns.unwanted.append(Marked(pl.lit(True), NOT_SERVICES, answered=True))
