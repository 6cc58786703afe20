"""DHIS2's JSON replies, analytics and data values, as sheets with names in place of ids."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Place
from pipelines.messages.spelling import printable
from pipelines.tables import limits
from pipelines.tables.numbers import unambiguous
from pipelines.tables.sheet import Sheet

_DIMENSIONS = ("dx", "pe", "ou", "co", "value")
_DATA_VALUE = ("dataElement", "period", "orgUnit", "categoryOptionCombo", "value")
_NEITHER = Message("this JSON is not a DHIS2 analytics reply, data value set or metadata.")


def is_json(content: bytes) -> bool:
    start = content[:400].decode(json.detect_encoding(content), errors="replace")
    return start.lstrip().startswith("{")


def parse(content: bytes, label: str) -> dict[str, Any]:
    limits.require(label, len(content), limits.JSON_BYTES, "bytes")
    try:
        reply: dict[str, Any] = json.loads(content)
    except (ValueError, RecursionError) as fault:
        raise BadInput.at(
            label,
            Message(
                "this JSON is damaged or cut off ({fault}). Export it again.", fault=str(fault)
            ),
        ) from None
    if isinstance(said := reply.get("message"), str) and not {"rows", "dataValues"} & set(reply):
        code = " ".join(str(reply[key]) for key in ("httpStatusCode", "errorCode") if key in reply)
        error = Message("the server's error")
        if code:
            error = Message("the server's error ({code})", code=printable(code))
        raise BadInput.at(
            label,
            Message(
                'this is {error}, and no export: "{text}" Put that right in DHIS2, and export again.',
                error=error,
                text=printable(said[:500]),
            ),
        )
    return reply


def names_in(reply: dict[str, Any]) -> dict[str, str]:
    """The names of ids, from an analytics reply's metaData or from a metadata export."""
    return {str(uid): name for uid, name in _named(reply) if isinstance(name, str)}


def _named(reply: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    about = reply.get("metaData")
    for key in ("items", "names"):
        if isinstance(about, dict) and isinstance(about.get(key), dict):
            for uid, item in about[key].items():
                yield uid, item.get("name") if isinstance(item, dict) else item
    for items in reply.values():
        if isinstance(items, list):
            named = (item for item in items if isinstance(item, dict) and "id" in item)
            yield from ((item["id"], item.get("name") or item.get("displayName")) for item in named)


def distinct_names(ids: Iterable[Any], names: dict[str, str]) -> dict[str, str]:
    """The names of the ids in one column. Two units can share a name."""
    found = {uid: names[uid] for uid in set(map(str, ids)) if uid in names}
    times = Counter(found.values())
    return {uid: name if times[name] == 1 else f"{name} ({uid})" for uid, name in found.items()}


def with_names(sheet: Sheet, names: dict[str, str]) -> Sheet:
    """A CSV's ids, replaced from the metadata that was given beside it."""
    ids = {uid: name for uid, name in names.items() if re.fullmatch(r"[A-Za-z]\w*", uid)}
    if not ids:
        return sheet
    columns = (
        pl.col(c.name).replace(distinct_names(c.unique(), ids))
        for c in sheet.cells.get_columns()[1:]
    )
    return replace(sheet, cells=sheet.cells.with_columns(columns))


def sheet_of(reply: dict[str, Any], names: dict[str, str], label: str) -> Sheet | None:
    """A row per value, numbered from 2. None for a file that only has names."""
    try:
        records = list(_records(reply))
    except (KeyError, TypeError, AttributeError, ValueError):
        raise BadInput.at(label, _NEITHER) from None
    if not records:
        if names_in(reply):
            return None
        raise BadInput.at(
            label, Message("it has no values.") if {"rows", "dataValues"} & set(reply) else _NEITHER
        )

    def cell(dimension: str, value: Any) -> str | None:
        if value is None or dimension == "pe":
            return value and str(value)
        if dimension == "value":
            # JSON has no digit grouping, so 1.234 is a decimal.
            return (
                unambiguous(float(value))
                if str(value).replace(".", "", 1).isdecimal()
                else str(value)
            )
        name = named[dimension].get(str(value), str(value))
        # An unnamed category would split every label in two for nothing.
        return None if dimension == "co" and names.get(str(value), "default") == "default" else name

    columns = list(dict.fromkeys(name for record in records for name in record))
    named = {name: distinct_names((r.get(name) for r in records), names) for name in columns}
    rows = [[cell(name, record.get(name)) for name in columns] for record in records]
    return Sheet.of_rows(Place(label), [columns, *rows])


def _records(reply: dict[str, Any]) -> Iterator[dict[str, Any]]:
    values = reply.get("dataValues") or []
    # An attribute may tell results from targets.
    has_attributes = len({value.get("attributeOptionCombo") for value in values}) > 1
    for value in values:
        if str(value.get("deleted")).lower() != "true":
            # A set may give its period and unit once, for all its values.
            yield {
                name: value.get(key, reply.get(key))
                for name, key in zip(_DIMENSIONS, _DATA_VALUE, strict=True)
            } | ({"ao": value.get("attributeOptionCombo")} if has_attributes else {})
    if reply.get("rows"):
        columns = [header["name"] for header in reply["headers"]]
        dimensions = reply.get("metaData", {}).get("dimensions", {})
        filters = {
            n: ids[0] for n, ids in dimensions.items() if n in _DIMENSIONS[:3] and len(ids) == 1
        }
        above = reply.get("metaData", {}).get("ouHierarchy") or {}
        for row in reply["rows"]:
            record = filters | dict(zip(columns, row, strict=False))
            if (unit := record.get("ou")) in above:
                path = dict.fromkeys(filter(None, [*above[unit].split("/"), unit]))
                record |= {f"orgunitlevel{n}": own for n, own in enumerate(path, start=1)}
            yield record
