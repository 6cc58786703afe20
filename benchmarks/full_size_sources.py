"""Pads a folder of sources to the size of the UN's real files, to measure a refresh's memory.

    python -m benchmarks.full_size_sources SOURCES NEW_FOLDER

The countries' figures are the given ones, carried to every year. The added rows are made-up
aggregates, which a refresh must read and leave out, as it does the UN's.
"""

import gzip
import shutil
import sys
from pathlib import Path

import polars as pl

REAL_ROWS = {"Life_Table": 5_500_000, "PopulationByAge5": 1_760_000}


def pad(file: Path, rows_wanted: int) -> None:
    rows = pl.read_csv(file, infer_schema=False)
    year = pl.col("Time").cast(pl.Int32)
    if "mx" in rows.columns:
        rows = pl.concat(rows.with_columns((year - back).cast(pl.String)) for back in range(5))
    keep_blank = ("Notes", "ISO3_code", "ISO2_code")
    rows = rows.with_columns(pl.exclude(keep_blank).fill_null("12345.678901"))
    filler = rows.with_columns(
        ISO3_code=pl.lit(None, pl.String), LocTypeName=pl.lit("Made-up group")
    )
    with gzip.open(file, "wb", compresslevel=1) as out:
        out.write(rows.write_csv().encode())
        for written in range(rows.height, rows_wanted, rows.height):
            out.write(filler.head(rows_wanted - written).write_csv(include_header=False).encode())


if __name__ == "__main__":
    target = Path(shutil.copytree(sys.argv[1], sys.argv[2], copy_function=shutil.copyfile))
    for mark, count in REAL_ROWS.items():
        for path in target.rglob(f"*{mark}*.gz"):
            pad(path, count)
