"""`averted query`: read-only SQL."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import duckdb

from pipelines import console
from pipelines.problems import BadInput
from pipelines.spelling import as_text_cell
from pipelines.warehouse.connection import connect
from pipelines.workspace import Workspace

TABLE_ROWS = 1_000
Row = Sequence[Any]


def query(workspace: Workspace, sql: str, output: str) -> None:
    with connect(workspace.warehouse) as connection:
        try:
            statements = connection.extract_statements(sql)
            if len(statements) != 1 or not _only_reads(connection, statements[0]):
                raise BadInput.at(
                    "query", "give one statement that only reads, such as SELECT or DESCRIBE."
                )
            connection.execute(sql)
            columns = [column[0] for column in connection.description]
            _WRITERS[output](columns, _rows(connection))
        except duckdb.Error as error:
            raise BadInput.at("query", f"{error}\nSHOW TABLES lists the tables.") from None


def _only_reads(connection: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> bool:
    if statement.type == duckdb.StatementType.EXPLAIN:
        # EXPLAIN ANALYZE runs what it explains.
        _, _, explained = statement.query.strip().partition(" ")
        explained = explained.strip()
        if explained.upper().startswith("ANALYZE"):
            explained = explained[len("ANALYZE") :]
        return all(_only_reads(connection, s) for s in connection.extract_statements(explained))
    if statement.type == duckdb.StatementType.MULTI:
        # A PIVOT first looks up its columns, which makes it two statements. Only a query can stand in FROM.
        inner = re.sub(r";(\s|--.*)*$", "", statement.query)
        try:
            return len(connection.extract_statements(f"FROM (\n{inner}\n)")) == 1
        except duckdb.ParserException:
            return False
    return statement.type == duckdb.StatementType.SELECT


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
    names = [
        f"{name}_{columns[:i].count(name)}" if name in columns[:i] else name
        for i, name in enumerate(columns)
    ]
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
