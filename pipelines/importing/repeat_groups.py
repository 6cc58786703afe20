"""Joins the rows of a Kobo or ODK repeat group to the submissions that hold their dates and places."""

from dataclasses import replace

import polars as pl

from pipelines.importing.proposing.headings import is_method, role
from pipelines.messages.message import Message
from pipelines.messages.problems import Findings
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period
from pipelines.tables.sheet import ROW, Sheet

_LINKS = {"_parent_index": "_index", "PARENT_KEY": "KEY"}


def _headings(sheet: Sheet) -> dict[str, str]:
    first = sheet.cells.head(1).drop(ROW).to_dicts()
    return {text: position for row in first for position, text in row.items() if text}


def joined(
    sheets: list[Sheet], findings: Findings, keep: list[str]
) -> tuple[list[Sheet], set[int]]:
    """The sheets, and the numbers of those that only serve their groups and are not to be kept."""
    found, spent = list(sheets), set()
    for n, sheet in enumerate(sheets):
        own = _headings(sheet)
        for link, key in _LINKS.items():
            if link in own and (m := _parent(n, sheets, link, key)) is not None:
                found[n] = _with_parent(sheet, found[m], link, key)
                findings.remark(
                    sheet.place,
                    Message(
                        "each row is joined to its submission in {place}.", place=sheets[m].place
                    ),
                )
                if not (_has_methods(sheets[m]) or sheets[m].place.sheet in keep):
                    spent.add(m)
    return found, spent


def _parent(n: int, sheets: list[Sheet], link: str, key: str) -> int | None:
    cells, own = sheets[n].cells[1:], _headings(sheets[n])
    named = cells[own["_parent_table_name"]].to_list()[:1] if "_parent_table_name" in own else []
    wanted = {*cells[own[link]].drop_nulls()}
    fitting = [
        m
        for m, sheet in enumerate(sheets)
        if m != n
        and (position := _headings(sheet).get(key))
        and wanted <= {*sheet.cells[position]}
        and not sheet.cells[position].is_duplicated().any()
        and (link == "PARENT_KEY" or sheet.place.file == sheets[n].place.file)
    ]
    # Excel cuts a sheet's name short.
    return min(
        fitting,
        key=lambda m: not any(str(name).startswith(sheets[m].place.sheet or "") for name in named),
        default=None,
    )


def _values(sheet: Sheet, position: str) -> list[str]:
    return sheet.cells[position][1:].drop_nulls().unique(maintain_order=True).head(50).to_list()


def _has_methods(sheet: Sheet) -> bool:
    return any(
        any(map(is_method, [heading, *_values(sheet, position)]))
        for heading, position in _headings(sheet).items()
        if role(heading) != "unused"
    )


def _with_parent(sheet: Sheet, parent: Sheet, link: str, key: str) -> Sheet:
    """A submission's own counts and methods stay behind, or each row would repeat them."""
    own, theirs = _headings(sheet), _headings(parent)

    def describes(heading: str, values: list[str]) -> bool:
        is_count = all(is_number(value) and not is_period(value) for value in values)
        return not any(map(is_method, [heading, *values])) and not (
            is_count and role(heading) in ("", "quantity")
        )

    taken = [p for h, p in theirs.items() if h not in own and describes(h, _values(parent, p))]
    keys = parent.cells[theirs[key]].replace(key, link)
    added = (
        pl.col(own[link])
        .replace_strict(keys, parent.cells[p], default=None, return_dtype=pl.String)
        .alias(str(position))
        for position, p in enumerate(taken, sheet.cells.width - 1)
    )
    return replace(sheet, cells=sheet.cells.with_columns(added))
