"""Reads inputs/services."""

import polars as pl

from engine.case import EARLIEST_SERVICE, KEY, LATEST_SERVICE, SERVICES
from pipelines.intake import limits
from pipelines.intake.files import SUFFIXES
from pipelines.intake.kinds import SERVICES_LAYOUT
from pipelines.intake.methods import Methods
from pipelines.intake.reading import Reading, gathered, place_of
from pipelines.intake.sheet import tidy
from pipelines.intake.table import Table
from pipelines.spelling import counted
from pipelines.workspace import files_in

SERVICE_KEY = [*KEY, "method"]
ROWS = pl.Schema(
    dict(SERVICES)
    | dict.fromkeys(("months", "repeats"), pl.Float64())
    | dict.fromkeys(("periods", "outlier"), pl.String())
)
"""`averted import` notes the months that a year covers, any month that stood out, and repeated rows."""
_DOCUMENTS = (".md", ".pdf", ".docx")


def read_services(reading: Reading, methods: Methods) -> pl.DataFrame:
    """Every row of every file, with its place. Rows with one key are left for the engine to add."""
    parts = []
    for path in files_in(reading.workspace.services):
        label = reading.workspace.label(path)
        if path.suffix.lower() in _DOCUMENTS:
            reading.findings.remark(label, "this is not a table, so it was not read.")
        elif path.suffix.lower() in (*SUFFIXES, ".gz"):
            parts += [rows_of(table, methods) for table in reading.tables(path, SERVICES_LAYOUT)]
        else:
            reading.findings.refuse(
                label,
                "services must be CSV, xlsx, xls or ods. Save it as one of those, use "
                "`averted import`, or move it out of inputs/services/.",
            )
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
