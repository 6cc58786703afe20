"""Why today's figures differ from a kept run's, for any choice of them."""

from collections.abc import Iterator
from dataclasses import replace

import duckdb
import polars as pl

from engine.case import PROGRAMME
from engine.indicators import INDICATORS, RESULTS
from pipelines.comparing.kept import Kept
from pipelines.comparing.runs import SERVICES, Changes, Counting, compare, differ
from pipelines.messages.columns import aligned
from pipelines.messages.problems import BadInput
from pipelines.reporting.choice import Choice
from pipelines.reporting.slicing import Slice, narrow
from pipelines.warehouse.connection import frame, stored_years


def since(
    connection: duckdb.DuckDBPyConnection, part: Slice, kept: Kept, *, abortion_care: bool
) -> Changes:
    """The connection is narrowed to `part`, and the kept run is narrowed likewise."""
    choice, pairs = part.choice, {p[:2] for p in part.programmes}
    with kept.connect() as old:
        if stored_years(old) != stored_years(connection):
            raise BadInput.at(
                f"kept/{kept.name}",
                f"it is in {stored_years(old)}, so it cannot be set against {stored_years(connection)}.",
            )
        names = {name for name, _ in pairs} if choice.organisations else None
        countries = {code for _, code in pairs} if choice.country else None
        same = Choice(
            None,
            None,
            choice.first_year,
            choice.last_year,
            choice.where,
            (),
            choice.funder,
            choice.months,
        )
        try:
            earlier = narrow(old, same, abortion_care=abortion_care).programmes
        except BadInput:
            earlier = []
            for table in ("services", "baselines", "impacts"):
                old.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS FROM {table} LIMIT 0")
        pairs |= {
            (name, code)
            for name, code, *_ in earlier
            if name in (names or [name]) and code in (countries or [code])
        }
        counting = Counting(
            "lifespan" if choice.is_lifespan else "annual",
            choice.first_year,
            choice.last_year,
            abortion_care,
        )
        found = compare(old, connection, sorted(pairs), counting)
        if choice.funder is None or not _has_moved(old, connection, "funding", pairs):
            return found
        cause = (
            "services and funding" if _has_moved(old, connection, "services", pairs) else "funding"
        )
        return replace(
            found, parts=found.parts.with_columns(pl.col("cause").replace(SERVICES, cause))
        )


def _has_moved(
    old: duckdb.DuckDBPyConnection,
    new: duckdb.DuckDBPyConnection,
    table: str,
    pairs: set[tuple[str, str]],
) -> bool:
    """In the stored table, behind whatever a slice has put in front of it."""
    keys, rows = pl.DataFrame(sorted(pairs), PROGRAMME, orient="row"), []
    for connection in (old, new):
        stored = frame(
            connection,
            "SELECT database_name FROM duckdb_tables() WHERE table_name = $name AND NOT temporary",
            name=table,
        )
        if stored.is_empty():
            return True
        catalog = stored.item(0, 0).replace('"', '""')
        rows.append(
            frame(connection, f'FROM "{catalog}".main.{table}').join(keys, on=PROGRAMME, how="semi")
        )
    return differ(*rows)


def described(changes: Changes, kept: Kept) -> Iterator[str]:
    """Summed over the programmes, with a column for each cause."""
    yield f"Changes since {kept.name}, kept on {kept.day}. Each result is summed over the programmes and their years.\n"
    if changes.parts.is_empty():
        yield "No result has changed."
        return
    for (mode,), totals in changes.totals.sort("mode").group_by("mode", maintain_order=True):
        if changes.totals["mode"].n_unique() > 1 and mode == "whole_country":
            yield "\nWhole areas, counted apart:"
        yield _table(
            totals, changes.parts.join(totals, on=PROGRAMME, how="semi", maintain_order="left")
        )
    if changes.money[0] != changes.money[1]:
        yield "\nCosts were in {} prices, and are now in {} prices.".format(*changes.money)
    yield "\n--format csv gives each programme's part."


def _table(totals: pl.DataFrame, parts: pl.DataFrame) -> str:
    causes, lines = parts["cause"].unique(maintain_order=True).to_list(), []

    def total(rows: pl.DataFrame, column: str) -> float | None:
        return None if rows[column].has_nulls() else float(rows[column].sum())

    def figure(value: float | None, sign: str = "") -> str:
        return "unknown" if value is None else f"{value:{sign},.{0 if abs(value) >= 100 else 2}f}"

    for name in RESULTS:
        own = totals.filter(indicator=name)
        moves = [total(parts.filter(indicator=name, cause=cause), "change") for cause in causes]
        label = "User-years" if name == "users" else INDICATORS[name].label
        lines.append(
            [
                label,
                figure(total(own, "before")),
                *("" if move == 0 else figure(move, "+") for move in moves),
                figure(total(own, "now")),
            ]
        )
    return aligned(["Result", "Then", *causes, "Now"], lines, [False, *[True] * (len(causes) + 2)])
