"""Builds the DuckDB file beside the old one, checks it, and swaps it in."""

import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from itertools import product
from pathlib import Path

import duckdb

from pipelines.editions.edition import Edition
from pipelines.messages.problems import Failure
from pipelines.warehouse.connection import OFFLINE, require_known_format, why_out_of_reach
from pipelines.warehouse.schema import OWN_SEGMENT, Definition, definitions
from pipelines.workspace import files_in, storage
from pipelines.workspace.fingerprint import digest, product_files, stamps
from pipelines.workspace.settings import BUILT_IN_SEGMENTS

STORAGE_VERSION = "v1.0.0"
"""DuckDB 2 would otherwise write a file that no 1.x client opens."""

SEGMENTED = ("services", "spending", "funding")

Files = Mapping[str, Sequence[Path]]


class Assembly:
    """A new warehouse, filled from Parquet files in a thread of its own, so that other work can go on.

    `start` is a warehouse that was assembled from other tables, to copy and add to.
    """

    def __init__(self, path: Path, start: Path | None = None, segments: Sequence[str] = ()) -> None:
        self._thread, self._added = ThreadPoolExecutor(1), set[Path]()
        self._opened = self._thread.submit(_begin, path, start, segments)
        self._steps: list[Future] = [self._opened]

    def _then(self, work: Callable[..., object], *given: object) -> None:
        self._steps.append(self._thread.submit(lambda: work(self._opened.result(), *given)))

    def add(self, tables: Files) -> None:
        """Each file that has not been added yet."""
        for name in definitions("tables"):
            if new := [file for file in tables.get(name, ()) if file not in self._added]:
                self._added.update(new)
                self._then(_insert, name, new)

    def finish(self, sources: Files) -> None:
        for name, files in sources.items():
            self._then(_create, "TABLE", f"sources.{name}", definitions("sources")[name])
            self._then(_insert, f"sources.{name}", files)
        try:
            for step in self._steps:
                step.result()
            self._opened.result().execute("COMMIT; CHECKPOINT")
        finally:
            self.close()

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        if not self._opened.cancelled() and not self._opened.exception():
            self._opened.result().close()


def _begin(path: Path, start: Path | None, segments: Sequence[str]) -> duckdb.DuckDBPyConnection:
    for leftover in (path, _log(path), path.with_name(f"{path.name}.tmp")):
        storage.remove(leftover)
    if start:
        shutil.copyfile(start, path)
    # Keeping the order of a table of several batches makes DuckDB compress its rows twice.
    config = OFFLINE | {
        "storage_compatibility_version": STORAGE_VERSION,
        "preserve_insertion_order": False,
        # Or DuckDB keeps all that it has written, up to most of the computer's memory.
        "memory_limit": f"{250 * max(2, os.cpu_count() or 2)}MB",
    }
    connection = duckdb.connect(path, config=config)
    connection.execute(
        "SET enable_progress_bar = false; BEGIN; CREATE SCHEMA IF NOT EXISTS sources"
    )
    for kind in () if start else ("table", "view"):
        for name, definition in definitions(f"{kind}s").items():
            _create(connection, kind.upper(), name, definition)
    add_segments(connection, segments)
    return connection


def assemble(
    path: Path,
    tables: Files,
    sources: Files,
    start: Path | None = None,
    segments: Sequence[str] = (),
) -> None:
    """Write a new warehouse at `path`, from each table's Parquet files."""
    assembly = Assembly(path, start, segments)
    assembly.add(tables)
    assembly.finish(sources)


def of_edition(edition: Edition, folder: Path) -> Path:
    """A warehouse with only the edition in it. Most of a small run would go on writing that again."""
    key = digest(edition.about["files"], stamps(product_files()), duckdb.__version__)[:16]
    for kept in files_in(folder):
        if kept.name == f"{key}-{storage.checksum(kept)[:16]}":
            return kept
    storage.remove(folder)
    folder.mkdir(parents=True)
    draft = folder / "draft.duckdb"
    tables = {"defaults": [edition.file("defaults")], "price_index": [edition.file("prices")]}
    assemble(draft, tables, {name: [edition.file(f"sources/{name}")] for name in edition.sources})
    kept = folder / f"{key}-{storage.checksum(draft)[:16]}"
    storage.move(draft, kept)
    return kept


def add_segments(connection: duckdb.DuckDBPyConnection, names: Sequence[str]) -> None:
    """The user's own. The settings allow only letters, digits and underscores in their names."""
    for table, name in product(SEGMENTED, dict.fromkeys(names)):
        if name not in BUILT_IN_SEGMENTS:
            connection.execute(
                f"""ALTER TABLE {table} ADD COLUMN "{name}" VARCHAR; COMMENT ON COLUMN {table}."{name}" IS '{OWN_SEGMENT}'"""
            )


def _columns(connection: duckdb.DuckDBPyConnection, name: str) -> list[str]:
    return [row[0] for row in connection.execute(f"DESCRIBE {name}").fetchall()]


def _create(
    connection: duckdb.DuckDBPyConnection, kind: str, name: str, definition: Definition
) -> None:
    connection.execute(definition.sql)
    comments = {f"{kind} {name}": definition.description} | {
        f'COLUMN {name}."{column}"': definition.comment_on(column)
        for column in _columns(connection, name)
    }
    connection.execute(
        ";".join(
            f"COMMENT ON {target} IS '{text.replace(chr(39), chr(39) * 2)}'"
            for target, text in comments.items()
        )
    )


def _insert(connection: duckdb.DuckDBPyConnection, name: str, files: Sequence[Path]) -> None:
    if files:
        columns = _columns(connection, name)
        listing = ", ".join(f'"{column}"' for column in columns)
        if name.startswith("sources.") or name in SEGMENTED:
            # An edition has only the columns that were read when it was made, and an input only the segments in use.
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
