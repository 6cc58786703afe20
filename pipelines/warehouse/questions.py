"""Lets a user's SQL through only if it reads."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import duckdb

from pipelines.messages.problems import BadInput

if TYPE_CHECKING:
    import polars as pl


@contextmanager
def asking(connection: duckdb.DuckDBPyConnection, sql: str) -> Iterator[None]:
    """Run the query and fetch its rows inside this, where its faults become bad input."""
    try:
        statements = connection.extract_statements(sql)
        if len(statements) != 1 or not _only_reads(connection, statements[0]):
            raise BadInput.at(
                "query", "give one statement that only reads, such as SELECT or DESCRIBE."
            )
        yield
    except duckdb.Error as error:
        raise BadInput.at("query", f"{error}\nSHOW TABLES lists the tables.") from None


def distinct_names(columns: list[str]) -> list[str]:
    return [
        f"{name}_{columns[:i].count(name)}" if name in columns[:i] else name
        for i, name in enumerate(columns)
    ]


def answer(rows: duckdb.DuckDBPyRelation) -> "pl.DataFrame":
    """A frame holds no two columns of one name, and no interval of months."""
    import polars as pl

    names, kinds = distinct_names(rows.columns), list(map(str, rows.types))
    if names != rows.columns or any("INTERVAL" in kind for kind in kinds):
        quoted = [name.replace('"', '""') for name in names]
        rows = rows.project(
            ", ".join(
                f'#{n + 1}{"::VARCHAR" * ("INTERVAL" in kind)} AS "{quoted[n]}"'
                for n, kind in enumerate(kinds)
            )
        )
    try:
        return pl.DataFrame(rows)
    except pl.exceptions.PolarsError as error:
        raise BadInput.at("query", f"its answer does not fit a frame: {error}") from None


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
