"""Builds the DuckDB file beside the old one, checks it, and swaps it in."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import duckdb

from pipelines.messages.problems import Failure
from pipelines.warehouse.connection import OFFLINE, require_known_format, why_out_of_reach
from pipelines.warehouse.schema import Definition, definitions
from pipelines.workspace import storage

STORAGE_VERSION = "v1.0.0"
"""DuckDB 2 would otherwise write a file that no 1.x client opens."""

Files = Mapping[str, Sequence[Path]]


def assemble(path: Path, tables: Files, sources: Files) -> None:
    """Write a new warehouse at `path`, from each table's Parquet files."""
    for leftover in (path, _log(path), path.with_name(f"{path.name}.tmp")):
        storage.remove(leftover)
    # Keeping the order of a table of several batches makes DuckDB compress its rows twice.
    config = OFFLINE | {
        "storage_compatibility_version": STORAGE_VERSION,
        "preserve_insertion_order": False,
    }
    with duckdb.connect(path, config=config) as connection:
        connection.execute("SET enable_progress_bar = false; BEGIN; CREATE SCHEMA sources")
        for name, definition in definitions("tables").items():
            _create(connection, "TABLE", name, definition, tables.get(name, ()))
        for name, files in sources.items():
            _create(connection, "TABLE", f"sources.{name}", definitions("sources")[name], files)
        for name, definition in definitions("views").items():
            _create(connection, "VIEW", name, definition, ())
        connection.execute("COMMIT; CHECKPOINT")


def _create(
    connection: duckdb.DuckDBPyConnection,
    kind: str,
    name: str,
    definition: Definition,
    files: Sequence[Path],
) -> None:
    connection.execute(definition.sql)
    columns = [row[0] for row in connection.execute(f"DESCRIBE {name}").fetchall()]
    comments = {f"{kind} {name}": definition.description} | {
        f'COLUMN {name}."{column}"': definition.comment_on(column) for column in columns
    }
    connection.execute(
        ";".join(
            f"COMMENT ON {target} IS '{text.replace(chr(39), chr(39) * 2)}'"
            for target, text in comments.items()
        )
    )
    if files:
        listing = ", ".join(f'"{column}"' for column in columns)
        if name.startswith("sources."):
            # An edition has only the columns that were read when it was made.
            listing = f"COLUMNS('^({'|'.join(columns)})$')"
        connection.execute(
            f"INSERT INTO {name} BY NAME SELECT {listing} FROM read_parquet(?, hive_partitioning = false)",
            [[re.sub(r"([\[*?])", r"[\1]", str(file)) for file in files]],
        )


def failed_checks(path: Path) -> dict[str, str]:
    """Each check in sql/checks that finds a row, with its description and that row."""
    return _failed_checks(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _failed_checks(path: Path, changed_at: int) -> dict[str, str]:
    with duckdb.connect(path, read_only=True, config=OFFLINE) as connection:
        connection.execute("SET enable_progress_bar = false")
        return failed_in(connection)


def failed_in(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    found = {
        check: connection.execute(f"FROM ({check.sql.strip().rstrip(';')}) LIMIT 1").fetchall()
        for check in definitions("checks").values()
    }
    return {
        check.name: f"{check.description} Not so for {rows[0]}."
        for check, rows in found.items()
        if rows
    }


def publish(draft: Path, target: Path) -> None:
    """Put a checked warehouse in the old one's place, in one step."""
    if _log(draft).exists():
        raise Failure("The new warehouse was not closed cleanly. The last one stays; run again.")
    require_known_format(target)
    storage.flush(draft)
    try:
        _settle_log(target)
        storage.move(draft, target)
    except PermissionError:
        raise Failure(
            f"{target.name} is open in another program, so it still holds the last run's results. "
            "Close it there, and run again."
        ) from None


def _log(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _settle_log(target: Path) -> None:
    """A write-ahead log of the old file must not be left for DuckDB to replay into the new one."""
    if not _log(target).exists():
        return
    try:
        duckdb.connect(target, config=OFFLINE).close()
    except duckdb.Error as error:
        # The log of a file in use holds another program's work.
        if why := why_out_of_reach(target, error):
            raise Failure(f"{why} It still holds the last run's results; run again.") from None
    storage.remove(_log(target))
