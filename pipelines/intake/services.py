"""Reads inputs/services."""

import polars as pl

from engine.case import EARLIEST_SERVICE, KEY, LATEST_SERVICE, SERVICES
from pipelines.intake.methods import Methods
from pipelines.intake.reading import Reading, gathered, place_of
from pipelines.messages.spelling import counted
from pipelines.tables import limits
from pipelines.tables.sheet import tidy
from pipelines.tables.table import Table

SERVICE_KEY = [*KEY, "method"]
ROWS = pl.Schema(
    dict(SERVICES)
    | dict.fromkeys(("months", "repeats"), pl.Float64())
    | dict.fromkeys(("periods", "outlier", "import_id"), pl.String())
)
"""`averted import` notes the months that a year covers, any month that stood out, and repeated rows."""


def read_services(reading: Reading, methods: Methods) -> pl.DataFrame:
    """Every row of every file, with its place. Rows with one key are left for the engine to add."""
    parts = [rows_of(table, methods) for table in reading.services()]
    services = gathered(parts, ROWS)
    if len({part["file"][0] for part in parts if part.height}) > 1:
        _refuse_keys_in_two_files(reading, services)
    return services


def rows_of(table: Table, methods: Methods) -> pl.DataFrame:
    return table.sound(
        table.frame(
            table.names("organisation"),
            table.countries(),
            table.years(EARLIEST_SERVICE, LATEST_SERVICE),
            table.read("method", methods.require),
            table.numbers("quantity", limits.QUANTITY, counts=True),
            table.numbers("months", 12, blank=True),
            table.read("periods", tidy, blank=True),
            table.read("outlier", tidy, blank=True),
            table.read("import_id", tidy, blank=True),
            table.numbers("repeats", blank=True),
        )
    )


def _refuse_keys_in_two_files(reading: Reading, services: pl.DataFrame) -> None:
    once = services.unique([*SERVICE_KEY, "file"], keep="first", maintain_order=True)
    first = once.unique(SERVICE_KEY, keep="first", maintain_order=True)
    clashes = once.join(first, on=SERVICE_KEY, suffix="_first", maintain_order="left").filter(
        pl.col("file") != pl.col("file_first")
    )
    for _, pair in clashes.group_by("file", "file_first", maintain_order=True):
        row = pair.row(0, named=True)
        other = place_of({name: row[f"{name}_first"] for name in ("file", "sheet", "row")})
        more = (
            f" The same goes for {counted(pair.height - 1, 'more row')}." if pair.height > 1 else ""
        )
        reading.findings.refuse(
            place_of(row),
            f'{row["method"]} of "{row["organisation"]}" in {row["country"]}, {row["year"]} is '
            f"also in {other}.{more} That is usually a file counted twice: remove one, or put "
            "both parts in one file, where they add up.",
        )
