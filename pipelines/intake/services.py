"""Reads inputs/services."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from engine.case import KEY, SERVICES
from pipelines.intake import months, segments
from pipelines.intake.methods import Methods
from pipelines.intake.reading import ORIGIN, Reading, gathered, place_of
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
    parts = map(partial(rows_of, methods=methods, kept=reading.segments), reading.services())
    services = segments.in_one_case(
        gathered(parts, ROWS, ("period", *reading.segments)), reading.segments
    )
    services = segments.without_totals(services, reading.segments, reading.findings)
    _doubt_periods_within_others(reading, services)
    if services["file"].min() != services["file"].max():
        _refuse_keys_in_two_files(reading, services)
    return services


def rows_of(table: Table, methods: Methods, kept: Sequence[str] = ()) -> pl.DataFrame:
    return table.sound(
        table.frame(
            table.names("organisation"),
            table.countries(),
            *months.years_and_periods(table),
            *segments.read(table, kept),
            table.read("method", methods.require),
            table.numbers("quantity", limits.QUANTITY, counts=True),
            table.numbers("months", 12, blank=True),
            table.read("periods", tidy, blank=True),
            table.read("outlier", tidy, blank=True),
            table.read("import_id", tidy, blank=True),
            table.numbers("repeats", blank=True),
        )
    )


def _doubt_periods_within_others(reading: Reading, services: pl.DataFrame) -> None:
    """A year's or a quarter's row beside those of its months is likely their total."""
    if "period" not in services.columns:
        return
    series = [*SERVICE_KEY, *segments.in_use(services, reading.segments)]
    first, last = pl.col("first").fill_null(0), pl.col("last").fill_null(10**6)
    rows = months.with_ends(services.filter(pl.col("quantity") > 0)).with_columns(first, last)
    if (rows["last"] - rows["first"]).n_unique() < 2:
        return
    rows = rows.unique([*series, "period"], keep="first").sort("first", -pl.col("last"))
    longer = rows.filter((pl.col("first").shift(-1) <= pl.col("last")).over(series)).sort(
        "file", "row"
    )
    for row in longer.head(1).to_dicts():
        reading.findings.remark(
            place_of(row),
            f"{row['method']} for {row['period'] or row['year']} has other rows for months within it "
            f"({counted(longer.height, 'row')} like this). All are added: if it is their total, remove it.",
        )


def _without_other_parts(
    clashes: pl.DataFrame, services: pl.DataFrame, names: Sequence[str]
) -> pl.DataFrame:
    """Two files cannot hold the same services if their months differ, or a segment's values do."""
    rows = services.join(clashes, on=SERVICE_KEY, how="semi")
    for name in segments.in_use(rows, ("period", *names)):
        key, own = [*SERVICE_KEY, "file"], rows.select(*SERVICE_KEY, "file", name).unique()
        whole = own.filter(pl.col(name).is_not_null().all().over(key))
        if name == "period":
            whole = months.by_month(whole).with_columns(period="month")
        sets = whole.group_by(key).agg(values=pl.col(name).unique())
        both = clashes.join(sets, on=key, how="left", maintain_order="left").join(
            sets.rename({"file": "file_first"}),
            on=[*SERVICE_KEY, "file_first"],
            how="left",
            maintain_order="left",
        )
        meet = pl.col("values").list.set_intersection("values_right").list.len() > 0
        clashes = both.filter(meet.fill_null(True)).select(clashes.columns)
    return clashes


def _refuse_keys_in_two_files(reading: Reading, services: pl.DataFrame) -> None:
    files = services.lazy().select(*KEY, "file").unique()
    shared = files.filter(pl.len().over(KEY) > 1).collect()
    if shared.is_empty():
        return
    services = services.join(shared, on=KEY, how="semi", maintain_order="left")
    once = services.select(*SERVICE_KEY, *ORIGIN).unique(
        [*SERVICE_KEY, "file"], keep="first", maintain_order=True
    )
    once = once.with_row_index("order")
    clashes = once.join(once, on=SERVICE_KEY, suffix="_first", maintain_order="left").filter(
        pl.col("order") > pl.col("order_first")
    )
    clashes = _without_other_parts(clashes, services, reading.segments).unique(
        "order", keep="first", maintain_order=True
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
