"""The UN Inter-agency Group for Child Mortality Estimation's stillbirth rates."""

import polars as pl

from pipelines.sources.files import Block
from pipelines.sources.reader import (
    Context,
    Reader,
    newest_file_of,
    numbers,
    one_per_year,
    whole_year,
    years_across,
)
from pipelines.tables.sheet import ROW

HIGHEST_RATE = 200
_BOUNDS = {"stillbirth_rate": "Median", "lower": "Lower", "upper": "Upper"}


def _workbook(block: Block, context: Context) -> pl.DataFrame:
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


def _long_file(block: Block, context: Context) -> pl.DataFrame:
    """Every indicator, sex and wealth quintile, with the surveys that the estimates rest on."""
    figures = dict(zip(_BOUNDS, ("OBS_VALUE", "LOWER_BOUND", "UPPER_BOUND"), strict=True))
    parts = block.parts(
        code="REF_AREA",
        year="REF_DATE",
        indicator="Indicator",
        series="Series Name",
        sex="Sex",
        quintile="Wealth Quintile",
        **figures,
    )
    wanted = (
        pl.col("indicator").str.contains(r"(?i)^\s*stillbirth\s+rate\s*$"),
        pl.col("series").str.contains(r"(?i)^\s*UN\s+IGME\s+estimate"),
        pl.col("sex", "quintile").fill_null("Total").str.contains(r"(?i)^\s*total\s*$"),
    )
    rows = pl.concat(part.filter(pl.all_horizontal(wanted)) for part in parts)
    rows = numbers(block, rows, "year", *figures).drop_nulls(["year", "stillbirth_rate"])
    # By code alone, since a province can have a country's name.
    rows = context.with_countries(block, rows, "code")
    return one_per_year(block, rows.select(ROW, "country", whole_year(), *figures))


READERS = (
    Reader(
        "igme",
        {
            ("ISO.Code", "Country.Name", bound): _workbook
            for bound in ("Uncertainty.Bounds*", "Uncertainty.Bounds")
        }
        | {("REF_AREA", "Indicator", "Series Name", "REF_DATE", "OBS_VALUE"): _long_file},
        newest_file_of(),
    ),
)
