"""Asks about rows that a remark, a name or a register's column marks as no service."""

import re

import polars as pl

from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import Columns, Marked, as_numbers
from pipelines.importing.questions import COUNT, LEAVE_OUT, Asking
from pipelines.intake import labels
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.sheet import ROW, each

FEW_VALUES = 50
NOT_GIVEN = reason("{name} says that no method was given")
NOT_SERVICES = reason("not services, as was answered")


def of_clients(columns: Columns, position: str, asking: Asking) -> bool:
    """Ask about the clients for whom a register's column suggests that no method was given.

    True if the column says nothing else.
    """
    if columns.role(position) == "status":
        return False
    heading, cells = columns.heading(position) or "", columns.body[position]
    is_no = each(cells, lambda text: vocabulary.is_just(text, "negative"), pl.Boolean)
    name = columns.name(position)
    methods = (
        columns.body[columns.keys["label"][0]]
        if "label" in columns.keys
        else cells.clear(len(cells))
    )
    if any(
        vocabulary.parts_of(v).breakdowns.get("client") == {"returning"}
        for v in columns.values(position)[:FEW_VALUES]
    ):
        why = "shows a return with a lasting method, which may be only a check"
        text = Message(
            "for some clients, {column} shows a return with a lasting method, which may be only a check. Did they get their method at this visit?",
            column=name,
        )
        lasts = each(
            methods, lambda text: labels.meaning(text).family in labels.LASTING, pl.Boolean
        )
        rows = lasts & each(cells, lambda text: "continuing" in labels.marks_of(text), pl.Boolean)
    elif "given" in labels.marks_of(heading) and is_no.any() and not labels.families_in(heading):
        why, rows = "says no", is_no
        text = Message(
            "for some clients, {column} says no. Did they get their method at this visit?",
            column=name,
        )
    elif labels.names_no_service(heading) and not _is_for_all(heading):
        why, rows = "is filled in", ~is_no
        text = Message(
            "for some clients, {column} is filled in. Did they get their method at this visit?",
            column=name,
        )
    else:
        return False
    if count := int((rows := rows.fill_null(False)).sum()):
        chosen = asking.ask(
            f"clients whose {heading} {why}",
            columns.at(position),
            text,
            {"yes": COUNT, "no": LEAVE_OUT},
            count,
        )
        if chosen == ["no"]:
            is_marked = pl.col(ROW).is_in(columns.body[ROW].filter(rows).implode())
            by = [position, *columns.keys.get("label", [])[:1]]
            columns.unwanted.append(Marked(is_marked, NOT_GIVEN, heading, by, answered=True))
    return (labels.names_no_service(heading) and not rows.all()) or not any(
        map(labels.names_no_service, columns.values(position))
    )


def _is_for_all(heading: str) -> bool:
    return vocabulary.says(heading, "with_any_method") and not vocabulary.says(heading, "only")


def of_remarks(columns: Columns, position: str, asking: Asking, *, register: bool) -> None:
    """Ask about the rows whose remark suggests that no service was given.

    Outside a register, only a remark that starts with "Cancelled" or the like is asked about.
    """

    def is_telling(text: str) -> bool:
        if register:
            return labels.names_no_service(text) or vocabulary.says(text, "undone")
        start = re.split(r"[–:;,.(]|-(?!out)", text)[0]
        return any(vocabulary.is_just(start, kind) for kind in ("void", "plans", "bare_remarks"))

    cells, heading = columns.body[position], columns.heading(position)
    telling = cells.filter(each(cells, is_telling, pl.Boolean).fill_null(False))
    if telling.is_empty():
        return
    texts = telling.unique(maintain_order=True).to_list()
    why = f"{heading} speaks of a removal, a referral or the like"
    _of_odd_rows(columns, position, texts, f"clients whose {why}", NOT_GIVEN, asking)


def _of_odd_rows(
    columns: Columns, position: str, texts: list[str], key: str, why: str, asking: Asking
) -> None:
    is_odd = pl.col(position).is_in(texts)
    chosen = asking.ask(
        key,
        columns.at(position),
        Message(
            "in some rows, {column} says {texts}. Do those rows count?",
            column=columns.name(position),
            texts=Names(map(quoted, texts), "or", 5),
        ),
        {"yes": COUNT, "no": LEAVE_OUT}
        | dict.fromkeys(texts[:FEW_VALUES] * (len(texts) > 1), Message("count these")),
        columns.body.filter(is_odd)
        .select(pl.sum_horizontal(as_numbers(columns.figures)).sum())
        .item(),
        several=len(texts) > 1,
    )
    if chosen and "yes" not in chosen:
        is_gone, name = is_odd & ~pl.col(position).is_in(chosen), columns.heading(position) or ""
        columns.unwanted.append(Marked(is_gone, why, name * (why == NOT_GIVEN), answered=True))


def without_false_places(columns: Columns, asking: Asking) -> None:
    """Ask about the rows of test sites, and of "customers" that are transfers between branches."""
    staff = [p for p in columns.others if vocabulary.says(columns.full_heading(p), "user_names")]
    places = [p for kind in ("site", "group") for p in columns.keys.get(kind, [])]
    for position in dict.fromkeys(places + staff):
        names = columns.body[position].drop_nulls().unique(maintain_order=True)
        odd = [name for name in names if vocabulary.says(name, "no_places")]
        if odd and position not in columns.asked:
            key, why = f"rows of {listed(odd, most=3)}", NOT_SERVICES
            _of_odd_rows(columns, position, odd, key, why, asking)
