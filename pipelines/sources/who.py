"""WHO's Global Health Observatory, as OData JSON or CSV, and its maternal health data portal."""

import re

import polars as pl

from pipelines.messages.problems import BadInput
from pipelines.sources.files import Block
from pipelines.sources.reader import Context, Reader, newest_file_of, numbers, one_per_year
from pipelines.tables.sheet import ROW

MMR, ABORTION_RATE, UNINTENDED_RATE = (
    "MDG_0000000026",
    "SRH_ABORTION_RATE",
    "SRH_PREGNANCY_UNINTENDED_RATE",
)
_HUB_VALUE = re.compile(r"(VALUE_NUMERIC|\w+_N)")


def _read(block: Block, context: Context) -> pl.DataFrame:
    # The data hub names its value column after the unit, as in RATE_PER_100000_N.
    hub = next((text for text in block.headings if _HUB_VALUE.fullmatch(text)), "VALUE_NUMERIC")
    rows = block.rows(
        indicator=("IndicatorCode", "IND_CODE"),
        code=("SpatialDim", "SpatialDimensionValueCode", "SpatialDimValueCode", "DIM_GEO_CODE_M49"),
        name=("Location", "GEO_NAME_SHORT"),
        place=("SpatialDimType", "SpatialDimension", "Location type", "DIM_GEO_CODE_TYPE"),
        period=("TimeDim", "Period", "DIM_TIME", "YEAR", "TimeDimensionValue"),
        interval=("Dim1ValueCode", "DisaggregatingDimension1ValueCode", "Dim1"),
        value=("NumericValue", "FactValueNumeric", hub),
        lower=("Low", "FactValueNumericLow", f"{hub}L", f"{hub}_LOWER"),
        upper=("High", "FactValueNumericHigh", f"{hub}U", f"{hub}_UPPER"),
    )
    rows = rows.filter(
        pl.col("place").fill_null("country").str.to_lowercase() == "country",
        # Each estimate of abortion comes twice, with an 80% and a 95% interval.
        ~pl.col("interval").fill_null("").str.contains("UI80"),
    )
    return _estimates(block, context, rows)


def _data_portal(block: Block, context: Context) -> pl.DataFrame:
    """The portal gives titles, not codes, and puts counts of births and deaths beside the MMR."""
    rows = block.rows(
        title="Indicator",
        code="Country ISO 3 code",
        name="Country",
        period="Year",
        value="Value Numeric",
        lower="Value low",
        upper="Value high",
    )
    is_mmr = pl.col("title").str.contains(r"(?i)^maternal\s+mortality\s+ratio\s*(\(|$)")
    return _estimates(block, context, rows.filter(is_mmr).with_columns(indicator=pl.lit(MMR)))


def _estimates(block: Block, context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(year=pl.col("period").str.extract(r"(\d{4})(\.0)?$").cast(pl.Int32))
    rows = numbers(block, rows, "value", "lower", "upper").drop_nulls(["value", "year"])
    rows = context.with_countries(block, rows, "code", "name")
    mmr = rows.filter(indicator=MMR).select(ROW, "country", "year", "value")
    _require_whole_series(block, one_per_year(block, mmr))
    # WHO rounds some bounds to whole numbers, which can leave the value just outside them.
    return rows.select(
        "indicator",
        "country",
        "year",
        "value",
        lower=pl.col("lower").clip(upper_bound="value"),
        upper=pl.col("upper").clip(lower_bound="value"),
    )


def _require_whole_series(block: Block, mmr: pl.DataFrame) -> None:
    """The rows come in no order, so a file that is cut between two leaves holes everywhere."""
    countries, years = mmr["country"].n_unique(), mmr["year"].n_unique()
    if countries > 20 and mmr.height < 0.98 * countries * years:
        raise BadInput.at(
            block.file.label,
            "many countries lack years, so the file is cut off. Download it again.",
        )


def _combine(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
    rows = newest_file_of("indicator")(parts, context)
    return rows.unique(maintain_order=True)


READERS = (
    Reader(
        "who",
        dict.fromkeys(
            [
                ("IndicatorCode", "SpatialDim", "NumericValue"),
                ("IndicatorCode", "SpatialDimensionValueCode", "NumericValue"),
                ("IndicatorCode", "SpatialDimValueCode", "FactValueNumeric"),
                ("IND_CODE", "DIM_GEO_CODE_M49", "DIM_TIME"),
            ],
            _read,
        )
        | {("Indicator", "Year", "Country ISO 3 code", "Value Numeric"): _data_portal},
        _combine,
    ),
)
