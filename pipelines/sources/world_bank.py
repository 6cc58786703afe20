"""The World Bank's indicator files and income groups."""

import polars as pl

from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, newest_file_of, years_across

UNDER_5, INFANT = "SH.DYN.MORT", "SP.DYN.IMRT.IN"


def _indicator(block: Block, context: Context) -> pl.DataFrame:
    rows = years_across(
        block, r"(\d{4})", code="Country Code", name="Country Name", indicator="Indicator Code"
    )
    return context.with_countries(block, rows, "code", "name")


def _income_groups(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(code="Code", name="Economy", income_group="Income group").drop_nulls(
        "income_group"
    )
    rows = rows.with_columns(pl.col("income_group").str.strip_suffix(" income"))
    return context.with_countries(block, rows, "code", "name")


READERS = (
    Reader(
        "world_bank",
        {("Country Name", "Country Code", "Indicator Code"): _indicator},
        newest_file_of("indicator"),
    ),
    Reader("income_groups", {("Economy", "Code", "Income group"): _income_groups}),
)
