"""Asks about the columns that an import would pass over without knowing what they are.

In a register or a sales ledger, such a column may hold a pack's size, further units, or a mark on rows
that are no services. It is let go only if its heading or its arithmetic says that it is something else.
"""

import polars as pl

from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import dimensions, ledgers, vocabulary
from pipelines.importing.proposing.columns import Columns, as_numbers
from pipelines.importing.proposing.headings import is_method
from pipelines.importing.questions import ADD, Asking
from pipelines.intake import labels
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import listed, quoted
from pipelines.tables.headers import is_total
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import column_letter, each

NONE, SUBTRACT, PACK, INSTEAD, METHOD = "none", "subtract", "pack", "instead", "method"
FEWEST_ROWS, USUAL = 4, 2 / 3
"""A mark is told from a name by its column's usual value, which this share of the rows has."""
TAX_OR_DISCOUNT = 0.25
LARGEST_PACK, LONGEST_UNIT = 10_000, 4
_FRACTION = r"[.,]([1-9]\d?|0[1-9]|\d{4,})$"


def settle(columns: Columns, layout: Layout, asking: Asking) -> None:
    is_stated = layout.quantity or layout.count_rows
    if is_stated or "label" not in columns.keys or {*columns.across} != {"nothing"}:
        return
    register = ledgers.is_register(columns)
    of_entries = register or ledgers.is_ledger(columns)
    used = {*columns.keyed, *columns.figures, *columns.asked, *columns.segments.values()}
    doubts = {
        _name(columns, p): p
        for p in columns.having("", "quantity")
        if p not in used
        and not is_known(columns.full_heading(p))
        and (of_entries or _speaks_of_packs(columns.full_heading(p)))
        and (_may_matter(columns, p, register=register) or _is_answered(columns, p, asking))
    }
    # In an entry, a number that no question is about is a price, a code or the like.
    columns.explained += [p for p in columns.having("", "quantity") if of_entries]
    # Of a pack's size and the units that it gives, the units say all.
    doubts = {
        name: p
        for name, p in doubts.items()
        if not any(
            _is_product(columns, q, p, columns.figures[0]) for q in doubts.values() if q != p
        )
    }
    chosen, asked = list(doubts), len(asking.open)
    if len(doubts) > 1:
        chosen = asking.ask(
            f"columns {listed(doubts, most=8)}",
            columns.at(*doubts.values()),
            Message(
                "averted does not know these columns. Does any give a pack's size or further units, or mark rows that are no services?"
            ),
            {NONE: Message("none of them")}
            | {name: _sample(columns, p) for name, p in doubts.items()},
            several=True,
        )
    for position in (doubts[name] for name in chosen if name in doubts):
        if _has_numbers(columns, position):
            _of_numbers(columns, position, asking, register=register)
        else:
            dimensions.ask_about(columns, position, asking)
    if len(asking.open) > asked:
        asking.stop_if_open()
    if any(_is_factor(columns, p) for p in columns.keys.get("pack", [])):
        _without_packs(columns)


def _is_answered(columns: Columns, position: str, asking: Asking) -> bool:
    """Whether the mapping gives this column's numbers a use, which holds for every file."""
    return asking.given(f"numbers under {_name(columns, position)}") not in ([], [NONE])


def _without_packs(columns: Columns) -> None:
    """Drop the columns of pack sizes and units, since the quantity is in single units."""
    units = [
        p
        for p in columns.keys.get("detail", [])
        if any(map(_is_unit, columns.values(p))) and not any(map(is_method, columns.values(p)))
    ]
    columns.keys |= {
        "pack": [],
        "detail": [p for p in columns.keys.get("detail", []) if p not in units],
    }
    columns.keys = {kind: found for kind, found in columns.keys.items() if found}


def _is_unit(text: str) -> bool:
    return _speaks_of_packs(text) or vocabulary.is_just(text, "single_units")


def _name(columns: Columns, position: str) -> str:
    return columns.full_heading(position) or column_letter(int(position))


def is_known(heading: str) -> bool:
    """Whether the heading says that its column has nothing to do with the units that were given."""
    if any(vocabulary.is_just(heading, kind) for kind in ("pack_sizes", "taken_back")):
        return False
    if (
        ledgers.is_money(heading)
        or "%" in heading
        or labels.names_no_service(heading)
        or vocabulary.is_just(heading, "ordinals")
    ):
        return True
    return ledgers.is_bystander(heading) or any(
        vocabulary.says(heading, kind) for kind in ("earlier", "cumulative", "balances")
    )


def _speaks_of_packs(heading: str) -> bool:
    return any(
        vocabulary.says(heading, kind) for kind in ("pack_sizes", "packets")
    ) or "packs" in labels.marks_of(heading)


def _has_numbers(columns: Columns, position: str) -> bool:
    return columns.share(position, is_number) > 0.8


def _sample(columns: Columns, position: str) -> Message:
    return Message("{names}", names=Names(map(quoted, columns.values(position)[:3])))


def _may_matter(columns: Columns, position: str, *, register: bool) -> bool:
    if not _has_numbers(columns, position):
        return _may_mark(columns, position, register=register)
    cells = columns.body[position].drop_nulls()
    own, quantity = as_numbers([position]), as_numbers(columns.figures[:1])
    is_idle = (own == 0).all() | (own == quantity).all(ignore_nulls=False)
    if cells.str.contains(_FRACTION).any() or columns.body.select(is_idle).item():
        return False
    # A client's own number is no quantity, and must not be quoted in the mapping file.
    if register and columns.body.select(own.max() > LARGEST_PACK).item():
        return False
    is_multiple = columns.body.select((own % quantity == 0).all() & (quantity > 1).any()).item()
    if _is_of_money(columns, position) or (_is_code(cells) and not is_multiple):
        return False
    if _is_factor(columns, position):
        return False
    if _describes(columns, position, "label") and (cells != "1").any():
        return bool(columns.body.select(own.max() <= LARGEST_PACK).item())
    is_clear = not vocabulary.parts_of(columns.full_heading(position)).unknown
    if position in columns.offered and (is_clear or not register):
        return False
    return not any(_describes(columns, position, key) for key in ("site", "group", "period"))


def _describes(columns: Columns, position: str, key: str) -> bool:
    """Whether the key settles the column's value, and often enough for that to be no chance."""
    keys, rows = columns.keys.get(key, [])[:1], columns.body.drop_nulls(position)
    is_repeated = (
        keys and rows.height >= 2 * rows.n_unique(keys) and 2 * rows.height > columns.body.height
    )
    return bool(is_repeated) and dimensions.follows(columns, position, keys)


def _is_code(cells: pl.Series) -> bool:
    """Whether the cells are long numbers of one length, or number the rows."""
    is_long = cells.str.contains(r"^\d{4,}$").all() and cells.str.len_chars().n_unique() == 1
    steps = cells.cast(pl.Int64, strict=False).diff().slice(1).fill_null(-1)
    counts_up = (
        steps.is_between(0, 1).all()
        and cells.n_unique() > max(1, len(cells) / 5)
        and (cells[0] != "0" or (steps == 1).all())
    )
    return bool(is_long and not cells.str.ends_with("0").all()) or counts_up


def _is_of_money(columns: Columns, position: str) -> bool:
    """Whether it is the quantity times a price, or the price that turns the quantity into a sum of money."""
    own, quantity = as_numbers([position]).abs(), as_numbers(columns.figures[:1]).abs()
    money = [
        p for p in columns.headings if p != position and ledgers.is_money(columns.full_heading(p))
    ]
    gaps = (
        gap
        for other in (as_numbers([p]).abs() for p in money)
        for gap in (own / (quantity * other) - 1, other / (quantity * own) - 1)
    )
    return any(
        columns.body.select(
            ((gap.fill_nan(0).abs() <= TAX_OR_DISCOUNT).mean() > 0.9).fill_null(False)
        ).item()
        for gap in gaps
    )


def _is_factor(columns: Columns, position: str) -> bool:
    """Whether the quantity is already its product with another column, as of packs and their size."""
    others = (p for p in columns.headings if p != position and p not in columns.figures)
    return any(_is_product(columns, columns.figures[0], position, p) for p in others)


def _is_product(columns: Columns, whole: str, one: str, other: str) -> bool:
    own, a, b = (as_numbers([p]) for p in (whole, one, other))
    is_exact = (own == a * b).filter(own.is_not_null(), a.is_not_null()).fill_null(False).all()
    return bool(columns.body.select(is_exact & (own != a).any() & (own != b).any()).item())


def _may_mark(columns: Columns, position: str, *, register: bool) -> bool:
    """Whether a column of text may mark kinds of row, or give each product's unit."""
    values = columns.values(position)
    if len(values) >= dimensions.NAMES_FROM or all(
        dimensions.is_slice(v) or is_period(v) or vocabulary.is_just(v, "invoices") for v in values
    ):
        return False
    if _describes(columns, position, "label"):
        is_beside = abs(int(position) - int(columns.figures[0])) == 1
        return (
            not register
            and (len(values) > 1 or is_beside)
            and all(len(v) <= LONGEST_UNIT and vocabulary.parts_of(v).unknown != () for v in values)
        )
    has_label = each(columns.body[columns.keys["label"][0]], is_total, pl.Boolean).eq_missing(False)
    counts = columns.body.filter(has_label).group_by(position).len()["len"].to_list()
    # A register has many columns about its clients, which are spread more evenly than a mark is.
    is_rare = sum(counts) >= FEWEST_ROWS and max(counts) >= USUAL * sum(counts)
    may_be_kind = (
        is_rare or not register or vocabulary.says(columns.full_heading(position), "kinds")
    )
    return (
        len(counts) > 1
        and may_be_kind
        and not any(_describes(columns, position, key) for key in ("site", "group"))
    )


def _of_numbers(columns: Columns, position: str, asking: Asking, *, register: bool) -> None:
    choices = {NONE: Message("something else, such as a price or a code")}
    if not columns.counts_rows:
        choices |= {
            PACK: Message("the units in a pack"),
            ADD: Message("further units, such as free ones"),
            SUBTRACT: Message("units that came back"),
            INSTEAD: Message("the true quantity, in single units"),
        }
    choices |= {METHOD: Message("units of another method")} if register else {}
    chosen = asking.ask(
        f"numbers under {_name(columns, position)}",
        columns.at(position),
        Message(
            "averted does not know the column {column}, which has numbers such as {examples}. What are they?",
            column=columns.name(position),
            examples=_sample(columns, position),
        ),
        choices,
    )
    if chosen == [PACK]:
        columns.keys.setdefault("pack", []).append(position)
    elif chosen in ([ADD], [SUBTRACT]):
        columns.count_too(position, subtract=chosen == [SUBTRACT])
    elif chosen == [INSTEAD]:
        columns.figures = [position, *columns.of_methods]
        _without_packs(columns)
    elif chosen == [METHOD]:
        columns.figures.append(position)
        columns.of_methods[position] = labels.meaning(columns.full_heading(position)).family or ""
