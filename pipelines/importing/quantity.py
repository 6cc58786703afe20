"""Chooses the columns that count services in a long table, or offers to count its rows."""

import polars as pl

from pipelines.importing import registers, wording
from pipelines.importing.columns import DESCRIBE, Columns, as_numbers
from pipelines.importing.mapping import Layout
from pipelines.importing.questions import Asking
from pipelines.intake import labels
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, listed
from pipelines.tables.headers import is_total
from pipelines.tables.numbers import is_number

ROWS, NONE = "rows", "none"
_MAY_BE_MONEY = ("amount", "value", "valeur", "valor", "sales", "ventes", "ventas")
_SURELY_COUNTS = ("quantity", "qty", "units", "quantite", "cantidad", "quantidade")
_MAY_BE_SERIAL = ("number", "numero", "nombre", "n", "nro", "num", "")


class NoCounts(BadInput):
    """A table has figures, and none of them can be services."""


def _kind(columns: Columns, position: str) -> str:
    heading = columns.full_heading(position)
    parts, marks = wording.parts_of(heading), labels.marks_of(heading)
    if is_total(heading):
        return "total"
    if columns.role(position) == "quantity" and heading == columns.heading(position):
        return "plain"
    if wording.says(heading, "shipments"):
        return "shipped"
    if labels.names_no_service(heading) or wording.says(heading, "money"):
        return "other"
    if (
        parts.unknown
        or "%" in heading
        or marks & {"packs", "tablets"}
        or wording.says(heading, "packets")
    ):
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
    register = registers.is_register(columns)
    has_clients = layout.count_rows or register or not any(map(columns.values, columns.figures))
    if has_clients and "label" in columns.keys and not layout.label:
        registers.choose_label(columns, asking)
    if layout.count_rows:
        return registers.count_rows(columns)
    if columns.is_open and (named := registers.of_other_methods(columns)):
        family = registers.families(columns, columns.keys["label"][0])
        if not has_clients:
            for position, own in named.items():
                filled = family.filter(columns.body.select(as_numbers([position]) > 0).to_series())
                if (filled != own).any() or not family.count():
                    columns.figures.remove(position)
        elif (name := columns.heading(columns.keys["label"][0])) and any(
            columns.full_heading(p).startswith(f"{name}/") for p in named
        ):
            # Kobo writes a choice of several as one column, and again as a column for each.
            del columns.keys["label"]
            columns.figures, columns.is_open = list(named), False
            columns.across = ["label"] * len(columns.header)
        else:
            others = [
                p for p in columns.figures if p not in named and columns.role(p) == "quantity"
            ]
            return _ask(columns, others, asking, register=True)
    if not columns.is_open:
        return (
            _take(columns, columns.figures)
            if len(columns.figures) > 1 and layout.quantity
            else None
        )
    kinds: dict[str, list[str]] = {}
    for position in columns.figures:
        if not (has_clients and wording.is_just(columns.heading(position) or "", "ordinals")):
            kinds.setdefault(_kind(columns, position), []).append(position)
    services, plain, people, totals = (
        kinds.get(k, []) for k in ("service", "plain", "people", "total")
    )
    in_doubt = [
        p for kind in ("doubtful", "unknown") for p in kinds.get(kind, []) if columns.values(p)
    ]
    plain = [p for p in plain if not _is_serial(columns, p, in_register=register)]
    plain = [p for p in plain if not wording.says(columns.heading(p) or "", "cumulative")] or plain
    priced = [p for p in services + plain if fold(columns.heading(p) or "") in _MAY_BE_MONEY]
    has_count = any(fold(columns.heading(p) or "") in _SURELY_COUNTS for p in plain)
    if has_count or any(
        wording.says(columns.heading(p) or "", "money") for p in columns.headings if p not in plain
    ):
        services, plain = ([p for p in some if p not in priced] for some in (services, plain))
        in_doubt += [] if has_count else priced
    if not (services or plain or people or in_doubt) and len(kinds.get("shipped", [])) == 1:
        plain = kinds["shipped"]
    revised = [p for p in in_doubt if wording.says(columns.heading(p) or "", "corrections")]
    # A heading such as "N" is no better than one that is not understood.
    if plain and all(len(fold(columns.heading(p) or "")) < 2 for p in plain):
        revised = in_doubt
    if revised and services + plain:
        _ask(columns, services + plain + revised, asking, register=register)
    elif services and not plain and not any(p in in_doubt for p in kinds.get("doubtful", [])):
        _take(columns, services + people)
        columns.fallbacks = people
    elif not services and len(lone := plain or totals * (not people and not in_doubt)) == 1:
        _require_services(columns, lone[0], asking)
        columns.figures = lone
    elif (
        len(totals) == 1
        and in_doubt == kinds.get("unknown")
        and not (services or plain or people)
        and _is_sum(columns, totals[0], in_doubt)
    ):
        columns.figures = totals
    elif people and not (services or plain or in_doubt):
        _take(columns, people + totals)
    else:
        _ask(
            columns,
            services + plain + people + totals + in_doubt + kinds.get("shipped", []),
            asking,
            register=register,
        )
    if register and len(columns.figures) == 1:
        registers.fill_blanks(columns, asking)
    return None


def _is_sum(columns: Columns, total: str, parts: list[str]) -> bool:
    gap = as_numbers([total]).fill_null(0) - pl.sum_horizontal(as_numbers(parts))
    return len(parts) > 1 and not columns.body.select(gap.abs().sum()).item()


def _take(columns: Columns, positions: list[str]) -> None:
    columns.figures = positions
    telling = ("service", "people", "total", "doubtful", *["unknown"] * (len(positions) > 1))
    columns.measures = {
        p: columns.full_heading(p) for p in positions if _kind(columns, p) in telling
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
        found = listed(map(columns.name, columns.figures), most=8)
        raise NoCounts.at(
            columns.where,
            f"no column counts services: {found} count something else, such as stock. If one does, name it "
            f'with quantity = "..." {DESCRIBE}.',
        )
    if not register and may_be_rows:
        offered += [p for p in columns.others if columns.share(p, is_number) > 0.9]
    names: dict[str, list[str]] = {}
    for position in offered:
        names.setdefault(_offered_as(columns, position), []).append(position)
    text = (
        "this looks like a register, with a row for each client. Should its rows be counted? Nothing about a "
        f"person is stored. count_rows = true {DESCRIBE} says the same for every file."
        if may_be_rows
        else f'which column counts the services? quantity = "..." {DESCRIBE} says the same for every file. '
        'If each of them is a site, write across = "site" there instead.'
    )
    choices = dict.fromkeys(names, "")
    if may_be_rows:
        choices = {ROWS: "count each row as one service"} | choices
    if may_be_rows and not register:
        choices.setdefault(NONE, "import nothing from it")
    chosen = asking.require(
        f"quantity among {_subject(columns)}", columns.where, text, choices, several=len(names) > 1
    )
    if NONE in chosen and NONE not in names:
        columns.unwanted.append((pl.lit(True), "not services, as the mapping says"))
        registers.count_rows(columns)
    elif ROWS in chosen and ROWS not in names:
        registers.count_rows(columns)
    else:
        _take(columns, [p for name in chosen for p in names[name]])


def _offered_as(columns: Columns, position: str) -> str:
    """Columns for the ages of one kind of figure, and their total, are one choice."""
    own = columns.heading(position) or ""
    if sum(columns.heading(p) == own for p in columns.headings) == 1:
        return own
    is_slice = is_total(own) or wording.parts_of(own).ages
    return (columns.headings[position][0] if is_slice else None) or columns.full_heading(position)


def _require_services(columns: Columns, position: str, asking: Asking) -> None:
    """A plain "Quantity" may be stock or a shipment, as the columns beside it tell."""
    headings = [columns.heading(p) or "" for p in columns.headings]
    statuses = [value for p in columns.having("status") for value in columns.values(p)]
    has_stock = any(
        labels.meaning(h).left_out == "stock" and not wording.says(h, "stock_planning")
        for h in headings
    )
    if not has_stock and any(wording.says(text, "stock_planning") for text in headings + statuses):
        what = "a stock report, in which {} is stock on hand and not what clients were given"
    elif (not statuses or wording.says(columns.heading(position) or "", "shipments")) and (
        columns.having("shipment") or any(wording.says(h, "shipments") for h in headings)
    ):
        what = "a list of shipments, in which {} is not yet what clients were given"
    else:
        return
    name = columns.heading(position) or ""
    chosen = asking.require(
        f"quantity among {_subject(columns)}",
        columns.where,
        f"this looks like {what.format(columns.name(position))}. Should it stand for services?",
        {NONE: "import nothing from it", name: "count it as services"},
        float(columns.body[position].cast(pl.Float64, strict=False).sum()),
    )
    if chosen == [NONE]:
        columns.unwanted.append((pl.lit(True), "not services, as the mapping says"))
