"""Writes what the guesses found about a table's columns as a recipe's table."""

from typing import Any

import polars as pl

from pipelines.importing.applying.figures import headings_say
from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import ledgers, unknown_columns, vocabulary
from pipelines.importing.proposing.columns import Columns
from pipelines.importing.proposing.headings import is_method
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.recipe import Column, Table, Title
from pipelines.importing.table_headers import (
    MOST_IN_A_TITLE,
    cells_in,
    counts_in,
    header_texts,
    label_in_title,
    titles_in,
)
from pipelines.messages.message import Message, Names
from pipelines.messages.spelling import fold
from pipelines.tables import numbers
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW, Sheet, column_letter

MARK_WITHIN = 200
_ROLES = {
    "part": "breakdown",
    "site": "place",
    "site id": "place id",
    "above": "area",
    "group": "segment",
    "deleted": "filter",
}
_OF_HEADER = {"site": "place", "detail": "label", "nothing": "not used"}
_OF_SECTIONS = {"detail": "label", "quarter": "period", "filter": "segment"}


def described(columns: Columns, sheet: Sheet, layout: Layout, proposal: Proposal) -> Table:
    """Return the recipe's table for these columns. `sheet` is the whole one, as it was read."""
    notes, rows = columns.notes, list(dict.fromkeys(columns.header))
    across = [_OF_HEADER.get(role, role) for role in columns.across] or ["not used"] * len(rows)
    if len(rows) < len(columns.header):
        across[-2:] = ["period and label"]
    header = [{"row": row, "role": role} for row, role in zip(rows, across, strict=False)]
    header += [{"row": notes.second_header}] * bool(notes.second_header)
    roles = _roles(columns)
    table = Table.model_validate(
        notes.table
        | {
            "header": header,
            "header_again": notes.header_again,
            "dittos": notes.dittos,
            "label": notes.label,
            "decimal_mark": layout.decimal_mark or _mark_of_prices(columns),
            "of_clients": ledgers.is_register(columns),
            "count_rows": columns.counts_rows,
            "sections": [
                section.model_copy(update={"role": _OF_SECTIONS.get(roles[p], roles[p])})
                if p in roles
                else section
                for p, section in notes.sections.items()
            ],
            "columns": [],
        }
    )
    found = _columns(columns, table, roles)
    with proposal.tolerating():
        found = _with_headings_meant(columns, table, found, layout)
    table = table.model_copy(update={"columns": _in_reading_order(found, roles, columns)})
    return table.model_copy(update={"titles": _titles(columns, sheet, table)})


def _roles(columns: Columns) -> dict[str, str]:
    """The recipe's role for each position that has one, in the order in which keys are joined."""
    roles = {}
    for kind, positions in columns.keys.items():
        for position in positions:
            is_filter = position in columns.asked or columns.role(position) == "status"
            if kind == "group" and is_filter:
                roles[position] = "filter"
            elif kind == "period" and columns.role(position) == "quarter":
                roles[position] = "quarter"
            else:
                roles[position] = _ROLES.get(kind, kind)
    return roles | dict.fromkeys(columns.figures, "quantity")


def _columns(columns: Columns, table: Table, roles: dict[str, str]) -> dict[str, Column]:
    notes, found = columns.notes, {}
    roles = roles | {notes.moved[p]: role for p, role in roles.items() if p in notes.moved}
    segments = {notes.moved.get(p or "", p): name for name, p in columns.segments.items()}
    texts = header_texts(columns.sheet, [row.row for row in table.header])
    for position in list(columns.headings)[: notes.width]:
        headings = [text or "" for text in texts[int(position)]]
        if columns.corner and columns.corner == headings[-1] and not columns.heading(position):
            headings[-1] = ""
        options: dict[str, Any] = notes.columns.get(position, {})
        headings = options.get("headings", headings)
        if not (
            headings[-1]
            or options
            or position in roles
            or columns.sheet.cells.filter(pl.col(ROW) > table.header[-1].row)[position].count()
        ):
            continue
        role = roles.get(position) or _role_of_rest(columns, position)
        is_unit = vocabulary.says(columns.heading(position) or "", "units_of_measure")
        keys = {
            "letter": column_letter(int(position)),
            "headings": headings,
            "role": role,
            "segment": segments.get(position),
            "measure": columns.measures.get(position) if role == "quantity" else None,
            "pack_sizes": role == "detail" and is_unit,
        }
        found[position] = Column.model_validate(keys | options)
    return found


def _role_of_rest(columns: Columns, position: str) -> str:
    """Return the role of a column that is no key or quantity. Unexplained numbers are unassigned."""
    kind, heading = columns.role(position), columns.full_heading(position)
    if kind == "person":
        return kind
    if position in columns.notes.only_rows:
        return "filter"
    if not columns.share(position, numbers.is_number) > 0.5 or not columns.values(position):
        return "not used"
    is_settled = position in (
        *columns.asked,
        *columns.offered,
        *columns.explained,
        *columns.segments.values(),
    )
    is_known = (
        kind not in ("", "quantity") or unknown_columns.is_known(heading) or is_total(heading)
    )
    return "not used" if is_settled or is_known else "unassigned"


def _with_headings_meant(
    columns: Columns, table: Table, found: dict[str, Column], layout: Layout
) -> dict[str, Column]:
    """Note what each quantity's headings are taken to mean, where that is not what they say."""
    wanted, seen, found = {*map(fold, layout.only_columns)}, set(), dict(found)
    for position in [p for p in columns.figures if p in found]:
        texts = list(zip(columns.across, columns.headings[position], strict=True))
        if not wanted <= {fold(text) for _, text in texts if text}:
            found[position] = found[position].model_copy(update={"role": "not used"})
            continue
        said = {
            role: ", ".join(
                dict.fromkeys(t for r, t in texts if t and _OF_HEADER.get(r, r) == role)
            )
            for role in ("place", "period", "label")
        }
        totals = {
            r for r, t in texts if t and r != "nothing" and is_total(t) and fold(t) not in wanted
        }
        if totals - {"site"} - ({"label", "detail"} if is_method(said["label"]) else set()):
            columns.totals.append(position)
        key = tuple(said.values())
        if (
            any(key)
            and key in seen
            and not (layout.across or columns.is_of_blocks)
            and position not in columns.asked
        ):
            said["label"] += f" (column {column_letter(int(position))})"
        seen.add(key)
        usual = headings_say(table, found[position])
        meant = {
            role: text.strip()
            for role, text in said.items()
            if (text.strip() or None) != usual[role]
        }
        found[position] = found[position].model_copy(update=meant)
    if columns.figures and not (seen or columns.counts_rows):
        raise columns.no_figures()
    return found


def _in_reading_order(
    found: dict[str, Column], roles: dict[str, str], columns: Columns
) -> list[Column]:
    """Order the columns from left to right, but the keys of one role as they are joined."""
    rank = {columns.notes.moved.get(p, p): n for n, p in enumerate(roles)}
    queues = {
        role: sorted(
            (p for p in found if found[p].role == role),
            key=lambda p: 0 if role == "quantity" else rank.get(p, len(rank)),
        )
        for role in {column.role for column in found.values()}
    }
    return [found[queues[column.role].pop(0)] for column in found.values()]


def _titles(columns: Columns, sheet: Sheet, table: Table) -> list[Title]:
    """The sheet's name, the rows over the header, its corner, and the notes under the last row."""
    numbers_of = columns.sheet.cells[ROW]
    end = columns.last_row or 2**31
    outside = numbers_of.filter((numbers_of < table.header[-1].row) | (numbers_of > end)).to_list()
    outside = [
        row
        for row in outside
        if row not in columns.header and row not in columns.notes.section_rows
    ]
    cells = cells_in(columns.sheet, outside)
    rows = [row for row in outside if counts_in(cells[row]) <= MOST_IN_A_TITLE]
    rows = [0, *rows, *columns.notes.footers, *[columns.header[-1]] * bool(columns.corner)]
    titles = titles_in(sheet, rows, table)
    named = [title for title in titles if label_in_title(title.text) == table.label][-1:]
    return [t.model_copy(update={"role": "label"}) if t in named else t for t in titles]


def _mark_of_prices(columns: Columns) -> str | None:
    """Return the decimal mark that the prices show, if the quantities leave it open.

    In a file with semicolons, a price such as 937,07 shows that 1.129 is over a thousand.
    """
    sheet, cells = columns.sheet, columns.body.select(columns.figures).get_columns()
    if sheet.separator != ";" or not any(own.str.contains(r"\.\d{3}$").any() for own in cells):
        return None
    if numbers.decimal_mark(pl.concat(cells).drop_nulls().unique(), ";", counts=True):
        return None
    others = pl.concat(sheet.cells.drop(ROW).head(MARK_WITHIN).get_columns()).drop_nulls()
    return numbers.decimal_mark(others.filter(others.str.contains(r",\d\d$")), ";", counts=False)


def in_words(table: Table) -> Message:
    """Where the table's header is, and what each role is taken from."""
    taken: dict[str, list[str]] = {}
    for column in table.columns:
        taken.setdefault(column.role, []).append(f'"{column.heading or "column " + column.letter}"')
    across = [row.role for row in table.header if row.role != "not used"]
    parts = [
        f"{role} from {Names(names, most=8)}"
        for role, names in taken.items()
        if role not in ("not used", "unassigned", "person", *["quantity"] * bool(across))
    ]
    parts += [f"{Names(dict.fromkeys(across))} across the columns"] * bool(across)
    parts += ["each row counted as one"] * table.count_rows
    unused = taken.get("unassigned", []) + taken.get("not used", [])
    return Message(
        "header in row {rows}.",
        rows=Names(str(row.row) for row in table.header),
        remedy=f"It has {'; '.join(parts)}." * bool(parts)
        + f" Not used: {Names(unused, most=10)}." * bool(unused),
    )
