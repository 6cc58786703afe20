"""The UN Inter-agency Group for Child Mortality Estimation's stillbirth rates."""

import polars as pl

from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, newest_file_of, years_across

HIGHEST_RATE = 200
_BOUNDS = {"stillbirth_rate": "Median", "lower": "Lower", "upper": "Upper"}


def _read(block: Block, context: Context) -> pl.DataFrame:
    bound = next(text for text in block.headings if text.lower().startswith("uncertainty"))
    rows = years_across(
        block, r"(\d{4})(?:\.5)?", code="ISO.Code", name="Country.Name", bound=bound
    )
    above = " ".join(
        c or "" for n, cells in block.sheet.top(30) if n < block.header_row for c in cells
    )
    # The workbook repeats this layout for the number of stillbirths, and IGME for other rates.
    is_count = (rows["value"] > HIGHEST_RATE).any() and "SBR" not in (
        block.sheet.place.sheet or "SBR"
    )
    if is_count or (above.strip() and "stillbirth" not in above.lower()):
        rows = rows.clear()
    return (
        context.with_countries(block, rows, "code", "name")
        .group_by("country", "year")
        .agg(
            pl.col("value").filter(pl.col("bound") == b).first().alias(n)
            for n, b in _BOUNDS.items()
        )
    )


READERS = (
    Reader(
        "igme",
        {
            ("ISO.Code", "Country.Name", bound): _read
            for bound in ("Uncertainty.Bounds*", "Uncertainty.Bounds")
        },
        newest_file_of(),
    ),
)
