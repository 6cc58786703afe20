"""Track20's database of surveys."""

import polars as pl

from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, newest_file_of, numbers

_SHARES = {
    "modern": "contraceptive_use_modern",
    "traditional": "contraceptive_use_traditional",
    "unmet_need": "unmet_need_any",
}


def _read(block: Block, context: Context) -> pl.DataFrame:
    rows = block.rows(
        m49="division_numeric_code",
        start="start_date",
        end="end_date",
        in_union="is_in_union",
        population="group_type_relative_to_baseline",
        survey="data_series_type",
        partial="has_geographical_region_bias",
        **_SHARES,
    )
    rows = numbers(block, rows, "start", "end", *_SHARES).with_columns(
        pl.col("in_union", "partial") == "Y",
        year=((pl.col("start") + pl.col("end")) // 2).cast(pl.Int32),
    )
    return context.with_countries(block, rows.drop("start", "end"), "m49")


READERS = (
    Reader(
        "track20",
        {("division_numeric_code", "is_in_union", "contraceptive_use_modern"): _read},
        newest_file_of(),
    ),
)
