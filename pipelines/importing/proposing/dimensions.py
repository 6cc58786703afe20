"""Understands each column that an import would sum over, or asks which of its values count."""

import re

import polars as pl

from pipelines.importing.proposing import ledgers, marked_rows, vocabulary
from pipelines.importing.proposing.columns import DESCRIBE, Columns, Marked, as_numbers
from pipelines.importing.proposing.marked_rows import FEW_VALUES
from pipelines.importing.questions import ALL, Asking, as_meaning
from pipelines.intake import labels
from pipelines.messages.message import Message, reason
from pipelines.messages.spelling import fold, listed
from pipelines.reference import countries
from pipelines.tables.headers import is_total
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import ROW, column_letter
from pipelines.workspace.settings import BUILT_IN_SEGMENTS

A_REPEAT, NOT_CHOSEN = reason("a repeated report"), reason("a value of {name} that was not chosen")
NAMES_FROM = 8
"""A column with this many unknown values lists places or people, not kinds of figure."""
_TRUE = ("true", "t", "1", "yes", "y", "oui", "si", "sim", "ya")
BLANK, _CODE = "(blank)", r"[A-Z][A-Z\d/.]{0,3}"
_ASK, _SHIPMENTS, _LATEST, _UNITS = "ask", "shipments", "latest", "units"


def sort_out(columns: Columns, asking: Asking, *, has_named_label: bool = False) -> None:
    """Add each other column to the keys: as a `detail`, `measure`, `part`, `above` or `group`."""
    register = ledgers.is_register(columns)
    is_ledger = ledgers.is_ledger(columns) and not register
    named = [p for name, p in columns.segments.items() if name not in BUILT_IN_SEGMENTS]
    for position in columns.others:
        values = columns.values(position)
        if position in columns.figures or not values:
            continue
        if _was_asked_about(columns, position, asking):
            ask_about(columns, position, asking)
            continue
        if columns.role(position) == "remark":
            marked_rows.of_remarks(columns, position, asking, register=register)
            continue
        if columns.share(position, labels.is_id) > 0.8 or (
            register and marked_rows.of_clients(columns, position, asking)
        ):
            continue
        use = _use(columns, position, values, register=register)
        is_stray = (
            len(values) == 1
            and not columns.role(position)
            and vocabulary.parts_of(values[0]).unknown
        )
        if use == "detail" and has_named_label and is_stray and labels.names_no_service(values[0]):
            continue
        if use == "detail" and is_ledger and _is_kind_of_entry(columns, position, values):
            use = _ASK
        is_aside = (
            is_ledger and not columns.role(position) and _is_aside(columns.full_heading(position))
        )
        if use == _ASK and (position in named or (is_aside and not any(map(_is_doubtful, values)))):
            use = "group"
        if use == _ASK and (void := _void(columns, position, values)):
            columns.unwanted.append(
                Marked(pl.col(position).is_in(void), reason("marked as not done"))
            )
            columns.asked.append(position)
            use = "group"
        if use == "deleted":
            gone = [value for value in values if fold(value) in _TRUE]
            columns.unwanted.append(Marked(pl.col(position).is_in(gone), reason("deleted")))
            columns.notes.column(position, in_series=False)
        elif use in (_ASK, _SHIPMENTS):
            ask_about(columns, position, asking, of_shipments=use == _SHIPMENTS)
            continue
        if use and not (use == "above" and columns.heading(position) == "organisationunitid"):
            columns.keys.setdefault(use, []).append(position)
    if site := columns.keys.get("site"):
        name = fold(columns.heading(site[0]) or "").replace(" ", "").removesuffix("name")
        ids = (
            name + "id",
            name + "uid",
            name + "code",
            "organisationunitid",
            "facilitycode",
            "facilityid",
            "sitecode",
        )
        found = [
            p
            for p in columns.headings
            if p not in site and fold(columns.heading(p) or "").replace(" ", "") in ids
        ]
        if full := [p for p in found if columns.values(p)][:1]:
            columns.keys["site id"] = full


def _key_of(columns: Columns, position: str) -> str:
    return f"column {columns.heading(position) or column_letter(int(position))}: "


def _earlier_key(columns: Columns, position: str, asking: Asking) -> str | None:
    """The key of an answer about this column that was given for all of its present values."""
    start, values = _key_of(columns, position), columns.values(position)
    for key in asking.answered(start):
        named = f" {fold(key[len(start) :])} "
        if key == start + listed(sorted(values), most=8) or all(
            f" {fold(v)} " in named for v in values
        ):
            return key
    return None


def _was_asked_about(columns: Columns, position: str, asking: Asking) -> bool:
    """Whether the mapping has an answer that chooses among this column's values.

    It holds whether or not this file would have raised the question.
    """
    keys = asking.answered(_key_of(columns, position))
    adds_all = all(asking.given(key) == [ALL] for key in keys)
    return bool(keys) and not adds_all and len(columns.values(position)) <= FEW_VALUES


def _is_aside(heading: str) -> bool:
    return ledgers.is_bystander(heading) or vocabulary.is_just(heading, "customers")


def _is_doubtful(value: str) -> bool:
    return labels.names_no_service(value) or vocabulary.says(value, "undone")


def _is_kind_of_entry(columns: Columns, position: str, values: list[str]) -> bool:
    """Whether the column gives each ledger entry's kind, which must then be asked about.

    One system's "Order" or "Receipt" is stock, and another's is a sale.
    """
    return (
        any(map(labels.names_no_service, values))
        and not any(map(_measures, values))
        and not follows(columns, position, columns.keys["label"])
    )


def _void(columns: Columns, position: str, values: list[str]) -> list[str]:
    """The values that do not count, if all the others are of one plain kind that does."""
    void = [value for value in values if vocabulary.is_just(value, "void")]
    rest = [value for value in values if value not in void]
    is_plain = len(rest) == 1 and vocabulary.is_just(rest[0], "done")
    return void if is_plain and not _blanks(columns, position) else []


def _blanks(columns: Columns, position: str) -> int:
    has_figure = pl.any_horizontal(
        pl.lit(columns.counts_rows), pl.col(columns.figures).is_not_null()
    )
    is_total_row = pl.any_horizontal(pl.exclude(ROW).str.contains("(?i)total"))
    return columns.body.filter(
        pl.col(position).is_null(), has_figure, ~is_total_row.fill_null(False)
    ).height


def _use(columns: Columns, position: str, values: list[str], *, register: bool) -> str | None:
    role, heading = columns.role(position), columns.heading(position) or ""
    if role in ("deleted", "pack"):
        return role
    if (
        role == "status"
        and len(values) == 1
        and vocabulary.says(heading, "versions")
        and is_number(values[0])
    ) or (register and vocabulary.says(heading, "earlier")):
        return None
    if (
        1 < len(values) <= FEW_VALUES
        and role != "site"
        and any(vocabulary.is_just(v, "levels") for v in values)
    ):
        return _ASK
    if role in ("site", "level"):
        return "above"
    if role not in ("status", "age", "breakdown") and columns.share(position, is_number) > 0.8:
        return None
    if (
        len(values) <= FEW_VALUES
        and role != "group"
        and (told := _by_values(role, heading, values, register=register))
    ):
        return told
    if (
        len(values) <= FEW_VALUES
        and role not in ("age", "group")
        and _names_the_method(
            columns,
            position,
            of_clients=register or role == "breakdown" or vocabulary.says(heading, "sexes"),
        )
    ):
        return "detail"
    if register or (len(values) == 1 and role not in ("age", "breakdown")):
        return None
    if role in ("age", "breakdown") or all(map(is_slice, values)):
        # Among names that are no known breakdown, one may be a subtotal, as among places.
        has_ages = role == "age" or any(vocabulary.parts_of(value).ages for value in values)
        are_parts = len(values) <= FEW_VALUES and (
            has_ages or len(values) < 3 or all(map(is_slice, values))
        )
        return "part" if are_parts else "group"
    if role == "group":
        return "group"
    if any(
        follows(columns, position, columns.keys.get(key, [])) for key in ("label", "site")
    ) or all(map(is_period, values)):
        return None
    are_names = not heading or vocabulary.says(heading, "places") or all(map(_is_place, values))
    are_names |= vocabulary.is_just(heading, "pivot_rows") and all(map(_may_be_name, values))
    if are_names or len(values) >= NAMES_FROM or _has_total(columns, position, values):
        return "group"
    keyed = columns.keyed
    is_regular = columns.body[position].count() >= max(0.9 * columns.body.height, 2 * len(values))
    # A column that splits no figure may still tell one year's results from another's targets.
    may_be_kind = vocabulary.says(heading, "kinds") or follows(
        columns, position, columns.keys.get("period", [])
    )
    return _ASK if (is_regular and may_be_kind) or not follows(columns, position, keyed) else None


def _by_values(role: str, heading: str, values: list[str], *, register: bool) -> str | None:
    """Return the use that a column's values give it, if they give one.

    A column such as "Received / Issued" changes what every figure beside it means.
    """
    short = [
        value
        for value in values
        if len(value.split()) <= 8 and not vocabulary.says(value, "places")
    ]
    measured = [value for value in short if _measures(value) and not labels.names_no_service(value)]
    only_received = all("received" in labels.marks_of(value) for value in values)
    if (
        not measured
        and (only_received or any(vocabulary.says(text, "shipments") for text in (heading, *short)))
        and role in ("", "status")
    ):
        return _SHIPMENTS
    if role != "status" and any(map(_is_pack, short)):
        return "detail"
    if any(map(labels.names_no_service, short)):
        is_aside = register and role not in ("status", "label") and not measured
        return _ASK if is_aside else "detail"
    if len(measured) == len(values):
        return "measure" if len(values) > 1 or "people" in labels.marks_of(values[0]) else None
    # Beside "pcs", an unknown word is a unit too.
    if not role and any(vocabulary.is_just(value, "single_units") for value in values):
        return "detail"
    if role == "status" or any(vocabulary.is_just(value, "undone") for value in short):
        is_plain = all(
            vocabulary.is_just(v, "done") or vocabulary.is_just(v, "invoices") for v in values
        )
        is_of_clients = all(
            vocabulary.parts_of(v).breakdowns.keys() == {"client"} and is_slice(v) for v in values
        )
        return "group" if is_plain else None if is_of_clients and register else _ASK
    return _ASK if len(values) == 1 and vocabulary.says(values[0], "cumulative") else None


def _is_pack(value: str) -> bool:
    return "packs" in labels.marks_of(value) and not re.search(r"[A-Za-z]\d", value)


def _names_the_method(columns: Columns, position: str, *, of_clients: bool) -> bool:
    """Whether the column's values narrow the method, as "Emergency" does beside "Pills".

    A client's sex settles a sterilisation, but not a condom.
    """
    keys = columns.keys.get("label", [])
    if keys:
        label = pl.concat_str(keys, separator=", ", ignore_nulls=True)
        pairs = (
            columns.body.select(label=label, value=position).drop_nulls().unique().head(2000).rows()
        )
    else:
        pairs = [
            (columns.heading(p) or "", value)
            for p in columns.figures
            for value in columns.values(position)
        ]
    splits = not follows(columns, position, keys)
    for text, value in pairs:
        own = labels.meaning(vocabulary.parts_of(text).text)
        if (
            own.question == labels.UNKNOWN
            and keys
            and not of_clients
            and labels.meaning(value).family
        ):
            return True
        if own.family and not (of_clients and own.family == "condom") and (splits or own.method):
            joined = labels.meaning(
                f"{vocabulary.parts_of(text).text}, {vocabulary.parts_of(value).text}"
            )
            if joined.candidates and joined.candidates != own.candidates:
                return True
    return False


def _measures(value: str) -> bool:
    rest = labels.marks_of(vocabulary.without_breakdown(value, "client"))
    return (
        bool(rest & {"people", "given", "units"})
        and not vocabulary.parts_of(value).unknown
        and not labels.meaning(value).family
    )


def is_slice(value: str) -> bool:
    parts = vocabulary.parts_of(value)
    return (
        is_total(value)
        or vocabulary.is_just(value, "wholes")
        or (not parts.unknown and bool(parts.ages or parts.breakdowns))
    )


def _is_place(value: str) -> bool:
    return (
        vocabulary.says(value, "places")
        or is_total(value)
        or (len(value) > 3 and bool(countries.find(value)))
    )


def _may_be_name(value: str) -> bool:
    return _is_place(value) or len(vocabulary.parts_of(value).unknown) == len(
        vocabulary.spaced(value).split()
    )


def _has_total(columns: Columns, position: str, values: list[str]) -> bool:
    """Whether one value is a total that equals the sum of the others, so that they can be added."""
    is_sum = pl.col(position).is_in([value for value in values if vocabulary.says(value, "totals")])
    own = pl.sum_horizontal(as_numbers(columns.figures))
    total, rest = columns.body.select(own.filter(is_sum).sum(), b=own.filter(~is_sum).sum()).row(0)
    return bool(total and total == rest and len(values) > 2)


def follows(columns: Columns, position: str, keys: list[str]) -> bool:
    """Whether the keys settle the column's value, so that it only describes them."""
    body = columns.body.drop_nulls(position)
    return bool(keys) and body.n_unique([*dict.fromkeys([*keys, position])]) == body.n_unique(
        [*dict.fromkeys(keys)]
    )


def _which_values(column: str, *, of_shipments: bool) -> Message:
    remedy = f"only_rows {DESCRIBE} says the same for every file."
    if of_shipments:
        return Message(
            "these look like shipments, which stand for services only if all that was shipped reached clients in that period. "
            "Do they stand for services, and if so, which values of {column} count?",
            column=column,
            remedy=remedy,
        )
    return Message(
        "averted does not know whether all values of {column} are services, and would add them up. Which count?",
        column=column,
        remedy=remedy,
    )


def ask_about(
    columns: Columns, position: str, asking: Asking, *, of_shipments: bool = False
) -> None:
    """Ask which of a column's values count."""
    values = columns.values(position)
    may_be_units = (
        "label" in columns.keys
        and not (of_shipments or columns.role(position) or columns.counts_rows)
        and not any(is_number(value) or _is_place(value) for value in values)
        and any(
            abs(int(position) - int(p)) == 1 for p in (*columns.figures, *columns.keys["label"])
        )
    )
    numbers = pl.sum_horizontal(as_numbers(columns.figures))
    cells = pl.col(position).fill_null(BLANK)
    sums = dict(columns.body.group_by(cells).agg(numbers.sum()).rows())
    offered, name = values + [BLANK] * bool(_blanks(columns, position)), columns.heading(position)
    name = name or column_letter(int(position))
    # A ledger's code for a credit note cannot be known.
    minus = {f"minus {value}": value for value in values}
    is_of_sales = ledgers.is_ledger(columns) and not ledgers.is_register(columns)
    codes = [
        choice
        for choice, value in minus.items()
        if is_of_sales and re.fullmatch(_CODE, value) and 0 < sums[value] < max(sums.values())
    ]
    is_version = vocabulary.says(name, "versions") and all(map(str.isdecimal, values))
    key = _key_of(columns, position) + listed(sorted(values), most=8)
    key = key if asking.has(key) else _earlier_key(columns, position, asking) or key
    chosen = asking.ask(
        key,
        columns.at(position),
        _which_values(columns.name(position), of_shipments=of_shipments),
        {value: as_meaning(sums[value]) for value in offered}
        | ({_LATEST: Message("the highest for each figure")} if is_version else {})
        | dict.fromkeys(codes, Message("returns, to subtract"))
        | ({_UNITS: Message("they are units or packs, so ask about each")} if may_be_units else {})
        | {ALL: Message("add them all"), "none": Message("import none")},
        sum(sums[value] for value in offered),
        several=True,
        unlisted=[*minus, *(text for text in asking.given(key) if fold(text) in fold(key))],
    )
    columns.asked.append(position)
    columns.are_shipments |= of_shipments
    if may_be_units and _UNITS in chosen and _UNITS not in values:
        columns.keys.setdefault("detail", []).append(position)
        return
    if back := [minus[choice] for choice in chosen if choice in minus]:
        columns.returned.append(Marked(cells.is_in(back), answered=True))
        chosen = [*chosen, *back]
    if is_version and chosen == [_LATEST]:
        version = pl.col(position).cast(pl.Float64, strict=False)
        parts = columns.having("age", "breakdown", "site", "level")
        cell = {*columns.keyed, *parts}
        is_old = version < version.max().over(*cell or [ROW])
        columns.unwanted.append(Marked(is_old, A_REPEAT, by=[ROW], answered=True))
    elif chosen and ALL not in chosen:
        is_kept = cells.is_in(chosen) | (
            columns.settled.get(position, pl.lit(False)) & (chosen != ["none"])
        )
        columns.unwanted.append(Marked(~is_kept, NOT_CHOSEN, name, [position], answered=True))
    columns.keys.setdefault("group", []).append(position)
