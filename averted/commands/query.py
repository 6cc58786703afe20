"""`averted query`: read-only SQL."""

import csv
import json
import math
import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import duckdb

from averted import console
from pipelines.messages.spelling import as_text_cell
from pipelines.warehouse.connection import connect
from pipelines.warehouse.questions import asking, distinct_names
from pipelines.workspace import Workspace

TABLE_ROWS = 1_000
Row = Sequence[Any]


def query(workspace: Workspace, sql: str, output: str) -> None:
    with connect(workspace.warehouse) as connection, asking(connection, sql):
        connection.execute(sql)
        columns = [column[0] for column in connection.description]
        _WRITERS[output](columns, _rows(connection))


def _rows(connection: duckdb.DuckDBPyConnection) -> Iterator[Row]:
    while rows := connection.fetchmany(10_000):
        yield from rows


def _table(columns: list[str], rows: Iterator[Row]) -> None:
    shown = [row for _, row in zip(range(TABLE_ROWS), rows, strict=False)]
    numeric = [
        any(isinstance(row[i], int | float | Decimal) for row in shown) for i in range(len(columns))
    ]
    console.result(
        console.aligned(columns, ([_readable(cell) for cell in row] for row in shown), numeric)
    )
    if next(rows, None) is not None:
        console.note(f"Only the first {TABLE_ROWS:,} rows are shown. --format csv gives them all.")


def _readable(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) >= 100 else f"{cell:.6g}"
    return "NULL" if cell is None else str(cell)


def _csv(columns: list[str], rows: Iterator[Row]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_text_cell, columns))
    writer.writerows([as_text_cell(c) if isinstance(c, str) else c for c in row] for row in rows)


def _json(columns: list[str], rows: Iterator[Row]) -> None:
    names = distinct_names(columns)
    opening = "["
    for row in rows:
        record = dict(zip(names, map(_plain, row), strict=True))
        sys.stdout.write(f"{opening}\n{json.dumps(record, ensure_ascii=False, default=str)}")
        opening = ","
    sys.stdout.write("[]\n" if opening == "[" else "\n]\n")


def _plain(cell: Any) -> Any:
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return float(cell) if isinstance(cell, Decimal) else cell


_WRITERS = {"table": _table, "csv": _csv, "json": _json}
