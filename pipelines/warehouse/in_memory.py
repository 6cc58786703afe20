"""The warehouse of some inputs, built without a file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

import duckdb
import polars as pl

from engine.programmes import batches
from pipelines.case.inputs import Inputs
from pipelines.messages.problems import Failure
from pipelines.quality.areas import area_tables
from pipelines.quality.inputs import about_inputs
from pipelines.warehouse import contents
from pipelines.warehouse.assemble import add_segments, failed_in
from pipelines.warehouse.connection import OFFLINE, insert
from pipelines.warehouse.schema import definitions


class InMemory:
    """The edition's tables are large and seldom wanted, so they are filled when a query names them."""

    def __init__(self, inputs: Inputs) -> None:
        edition, self._lock = inputs.edition, RLock()
        self._connection = duckdb.connect(config=OFFLINE | {"temp_directory": ""})
        made = [*definitions("tables").values(), *definitions("views").values()]
        made += [definitions("sources")[name] for name in edition.sources]
        self._connection.execute(
            "SET enable_progress_bar = false; SET enable_external_access = false; "
            "SET lock_configuration = true; CREATE SCHEMA sources;"
            + "\n;".join(definition.sql for definition in made)
        )
        add_segments(self._connection, inputs.settings.segments)
        self._waiting = {"defaults": edition.defaults} | {
            f"sources.{name}": rows for name, rows in edition.sources.items()
        }
        for tables in _contents(inputs):
            for name, rows in tables.items():
                insert(self._connection, name, rows)
        if failed := failed_in(self._connection):
            raise Failure(f"The results failed their checks. {' '.join(failed.values())}")

    @contextmanager
    def connected(self, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
        """A connection that is ready for this query."""
        with self._lock:
            words = set(re.findall(r"\w+", sql.lower()))
            for name in [name for name in self._waiting if name.rpartition(".")[2] in words]:
                insert(self._connection, name, self._waiting[name].collect())
                del self._waiting[name]
            yield self._connection


def _contents(inputs: Inputs) -> Iterator[dict[str, pl.DataFrame]]:
    case, prices, used = inputs.case, inputs.prices, []
    yield contents.of_inputs(inputs, {}) | inputs.scenario_tables()
    yield {"warnings": about_inputs(inputs), "price_index": inputs.edition.prices.collect()}
    yield area_tables(inputs)
    for batch in batches(case, inputs.settings.batch_size).partition_by("batch"):
        tables = contents.of_estimates(case.only(batch), inputs.settings, prices.year)
        used.append(tables.pop("values_used").lazy())
        yield tables
    if used:
        yield contents.by_area(contents.assumptions(pl.concat(used), prices.currency, prices.year))
