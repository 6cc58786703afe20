"""The US GDP deflator, as FRED publishes it by quarter."""

import polars as pl

from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, newest_file_of, numbers


def _read(block: Block, context: Context) -> pl.DataFrame:
    rows = numbers(block, block.rows(date=("observation_date", "DATE"), value="GDPDEF"), "value")
    years = rows.drop_nulls("value").group_by(
        year=pl.col("date").str.extract(r"(\d{4})").cast(pl.Int32)
    )
    means = years.agg(pl.col("value").mean().round(5), periods=pl.len())
    # A year that is not over would understate its prices.
    return means.filter(pl.col("periods") == pl.col("periods").max()).drop("periods")


READERS = (Reader("gdp_deflator", {("GDPDEF",): _read}, newest_file_of()),)
