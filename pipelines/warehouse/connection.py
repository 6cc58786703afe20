"""Opens the warehouse for reading. Imports little, so that `averted query` starts quickly."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from pipelines.messages.problems import BadInput, Failure
from pipelines.workspace import formats
from reports.years import Years

if TYPE_CHECKING:
    import polars as pl

OFFLINE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_WIDENED = ("services", "overrides")
_HELD = (
    "Could not set lock on file",
    "File is already open in",
    "Unique file handle conflict",
    "same database file with a different configuration",
)
"""DuckDB's own words: on Linux and macOS, on Windows, and twice for a holder in this process."""


def connect(path: Path) -> duckdb.DuckDBPyConnection:
    """A connection that can write nothing, and read nothing but the warehouse."""
    if not path.is_file():
        raise BadInput.at(path.name, "there is no warehouse yet. Make it with `averted run`.")
    # Attaching to a private database, unlike connecting by path, never serves a cached file.
    connection = duckdb.connect(config=OFFLINE | {"temp_directory": ""})
    try:
        location = str(path).replace("'", "''")
        connection.execute(f"ATTACH '{location}' AS warehouse (READ_ONLY, TYPE duckdb)")
        connection.execute(
            "USE warehouse; SET enable_progress_bar = false; "
            "SET enable_external_access = false; SET lock_configuration = true"
        )
        (version,) = connection.execute("SELECT schema_version FROM run_info").fetchall()[0]
    except (duckdb.Error, IndexError) as error:
        # Windows would not let a run replace the file while it is attached here.
        connection.close()
        raise Failure(
            why_out_of_reach(path, error)
            or f"{path.name} is damaged. `averted run --force` builds it again from the inputs."
        ) from None
    formats.require_readable(path.name, version, formats.WAREHOUSE)
    return connection


def why_out_of_reach(path: Path, error: Exception) -> str | None:
    """What keeps DuckDB from the file, and what to do. None if the fault is in its content.

    The system's part of an error is translated, so only DuckDB's part is looked at.
    """
    if any(words in str(error) for words in _HELD):
        return (
            f"{path.name} is open for writing in another program. Close it there, or have "
            "that program connect read-only."
        )
    if "Cannot open file" in str(error):
        return (
            f"{path.name} cannot be opened: it is open in another program, or you lack the "
            "permission. Close it there, or check the permissions."
        )
    return None


def require_known_format(path: Path) -> None:
    """Refuse a warehouse from a newer release. One that is absent or unreadable may be replaced."""
    if path.is_file():
        try:
            connect(path).close()
        except Failure:
            return


def stored_years(connection: duckdb.DuckDBPyConnection) -> Years:
    """The kind of year that the warehouse's results are in."""
    settings = json.loads(connection.execute("SELECT settings FROM run_info").fetchall()[0][0])
    return Years(settings.get("year_starts") or 1, settings.get("year_named_by", "start"))


def frame(connection: duckdb.DuckDBPyConnection, sql: str, **values: object) -> "pl.DataFrame":
    """`values` are those of the query's $names."""
    import polars as pl

    return pl.DataFrame(connection.sql(sql, params=values or None))


def insert(connection: duckdb.DuckDBPyConnection, table: str, rows: "pl.DataFrame") -> None:
    """Those of the rows' columns that the table has."""
    if rows.height:
        wanted = connection.sql(f"FROM {table}").columns
        kept = rows.select(column for column in wanted if column in rows.columns)
        # Given the frame itself, DuckDB would need pyarrow.
        connection.register("given", kept.__arrow_c_stream__())
        connection.execute(f"INSERT INTO {table} BY NAME FROM given")
        connection.unregister("given")


def connect_as_current(path: Path) -> duckdb.DuckDBPyConnection:
    """As `connect`. The tables, views and columns that an earlier format lacks are there, and empty."""
    from pipelines.warehouse.schema import definitions

    connection = connect(path)
    if connection.execute("SELECT schema_version FROM run_info").fetchall() < [
        (formats.WAREHOUSE,)
    ]:
        present = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
        for name, table in definitions("tables").items():
            if name not in present or name in _WIDENED:
                connection.execute(table.sql.replace("CREATE TABLE", "CREATE TEMP TABLE"))
            if name in _WIDENED:
                connection.execute(f"INSERT INTO temp.{name} BY NAME FROM warehouse.{name}")
        for name, view in definitions("views").items():
            if name not in present:
                connection.execute(view.sql.replace("CREATE VIEW", "CREATE TEMP VIEW"))
    return connection
