"""Tells a table of entries, such as invoices or visits, from a report of their sums."""

import re

import polars as pl

from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.columns import Columns
from pipelines.importing.proposing.headings import is_method
from pipelines.intake import labels
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_day, period_or_none
from pipelines.tables.sheet import column_letter, each

LINES_TO_A_DOCUMENT = 4
_NUMBERED = r"^([A-Za-z]{1,5}|#)[\d/_.-]*\d$"
_CURRENCY = r"[$€£₦₹₱]|[a-z] \(?[A-Z]{3}\)?$"


def is_register(columns: Columns) -> bool:
    """Whether each row is one client's."""
    headings = [columns.heading(p) or "" for p in columns.headings]
    has_days = any(
        (len(value) >= 8 and value[-2:].isdigit()) or is_day(value)
        for p in columns.keys.get("period", [])
        for value in columns.values(p)
    )
    # In a list of sales, a "Client" is a shop.
    is_priced = any(map(is_money, headings)) and any(
        vocabulary.says(heading, "surely_counts") for heading in headings
    )
    people = [
        p
        for p in columns.having("person")
        if not (is_priced and vocabulary.is_just(columns.heading(p) or "", "customers"))
    ]
    return bool(
        columns.is_of_clients
        or columns.counts_rows
        or people
        or any(
            any(vocabulary.says(columns.full_heading(p), k) for k in ("further_methods", "earlier"))
            and columns.share(p, is_method) > 0.5
            for p in columns.others
        )
        or {"_submission_time", "_uuid", "_index", "formid"} & set(headings)
        or (has_days and any(columns.share(p, is_number) > 0.9 for p in columns.having("age")))
    )


def is_ledger(columns: Columns) -> bool:
    """Whether it is a long table with several days of one month, or with money and no stock."""
    if "label" not in columns.keys or {*columns.across} != {"nothing"}:
        return False
    has_stock = any(labels.meaning(heading).left_out == "stock" for heading in _beside(columns))
    return _has_days(columns) or (any(map(is_money, _beside(columns))) and not has_stock)


def are_separate(columns: Columns) -> bool:
    """Whether each figure is of one visit or one sale, so that none can include another."""
    names = (text for p in columns.keys.get("label", []) for text in columns.values(p))
    if columns.counts_rows or any(is_method(t) and vocabulary.says(t, "totals") for t in names):
        return columns.counts_rows
    has_one = len({*columns.figures} - {*columns.of_methods}) == 1 and "label" in columns.keys
    return (
        has_one
        and _has_days(columns)
        and (is_register(columns) or any(map(is_money, _beside(columns))))
    )


def _beside(columns: Columns) -> list[str]:
    return [columns.full_heading(p) for p in columns.headings if [p] != columns.figures]


def _has_days(columns: Columns) -> bool:
    texts = (text for p in columns.keys.get("period", []) for text in columns.values(p))
    days = list(filter(is_day, texts))
    return 0 < len({period.first for text in days if (period := period_or_none(text))}) < len(days)


def is_money(heading: str) -> bool:
    has_currency = re.search(_CURRENCY, heading) and vocabulary.says(heading, "maybe_money")
    return (
        bool(has_currency)
        or any(vocabulary.says(heading, kind) for kind in ("money", "charges"))
        or any(vocabulary.is_just(heading, kind) for kind in ("maybe_money", "unit_prices"))
    )


def is_bystander(heading: str) -> bool:
    """Whether a column is about the client, the staff or the paperwork."""
    return vocabulary.says(heading, "bystanders") and not (
        is_method(heading) or vocabulary.is_measured(heading)
    )


def without_documents_numbers(columns: Columns) -> None:
    """Cut document numbers such as "INV-204" down to their letters, which may give the entry's kind."""
    for position in columns.others if is_ledger(columns) else ():
        cells = columns.body[position].drop_nulls()
        letters = cells.str.extract(_NUMBERED)
        is_own = (
            LINES_TO_A_DOCUMENT * cells.n_unique() >= len(cells)
            and letters.n_unique() < cells.n_unique()
        )
        if (
            is_own
            and letters.count() >= 0.9 * len(cells)
            and not columns.role(position)
            and position not in columns.segments.values()
            and not any(map(is_method, columns.values(position)))
        ):
            columns.notes.column(position, without_numbers=True)
            own = pl.coalesce(pl.col(position).str.extract(_NUMBERED), position)
            columns.body = columns.body.with_columns(own.alias(position))


def with_documents_fields(columns: Columns) -> list[str]:
    """Fill down the columns that are given only on a document's first line, and return them."""
    if not is_ledger(columns):
        return []
    first = next(iter(columns.headings))
    document, label = pl.col(first).forward_fill(), columns.body[columns.keys["label"][0]]
    is_line = each(label, lambda text: vocabulary.says(text, "totals"), pl.Boolean).eq_missing(
        False
    )
    goes_on = (document == document.shift()).fill_null(False) & is_line
    if columns.body.select(goes_on.sum()).item() < 2:
        return []
    once = [
        p
        for p in {*columns.others, *columns.keyed, *columns.having("person")} - {*columns.figures}
        if columns.role(p) != "remark"
        and columns.body.select(
            pl.col(p).filter(goes_on).is_null().all()
            & (pl.col(p).filter(~goes_on & is_line).is_not_null().mean() > 0.5)
        ).item()
    ]
    for position in once:
        columns.notes.column(position, fill_within=column_letter(int(first)))
    own = pl.col(once).forward_fill().over(document.rle_id())
    columns.body = columns.body.with_columns(pl.when(goes_on).then(own).otherwise(pl.col(once)))
    if once and columns.body[first].str.contains(r"\d").all():
        columns.others = [p for p in columns.others if p != first]
    return sorted(once, key=int)
