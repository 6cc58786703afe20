"""The rows of the warnings table."""

import json
from collections.abc import Iterator, Mapping

import polars as pl

from engine.case import conform
from engine.methods import Method
from reports.language import Language
from reports.notices import message
from reports.years import Years

_KEYS = {
    "organisation": pl.String(),
    "country": pl.String(),
    "year": pl.Int32(),
    "method": pl.String(),
}
FOUND = pl.Schema(_KEYS | {"code": pl.String(), "details": pl.String()})
ROWS_AT_ONCE = 500_000


def in_parts(services: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Whole countries, a few at a time. Comparing rows takes several times their own memory."""
    if services.height <= ROWS_AT_ONCE:
        yield services
        return
    sizes = services["country"].value_counts().sort("country")
    numbers = (sizes["count"].cum_sum() // ROWS_AT_ONCE).rank("dense")
    of_row = pl.col("country").replace_strict(sizes["country"], numbers, return_dtype=pl.UInt16)
    parts = services.lazy().select(of_row).collect().to_series()
    for number in numbers.unique():
        yield services.filter(parts == number)


def found(code: str, rows: pl.DataFrame, *details: str) -> pl.DataFrame:
    """A warning for each row. `details` are the columns that its wording needs."""
    if rows.is_empty():
        return FOUND.to_frame()
    encoded = pl.struct(details).struct.json_encode() if details else pl.lit("{}")
    return conform(rows.with_columns(code=pl.lit(code), details=encoded), FOUND)


def worded(
    warnings: list[pl.DataFrame], methods: Mapping[str, Method], years: Years
) -> pl.DataFrame:
    rows = pl.concat([FOUND.to_frame(), *warnings]).unique().sort(pl.all())
    english, wording = Language("en", years), ["code", "year", "method", "details"]
    distinct = rows.select(wording).unique()
    messages = [
        message(english, code, year, method and methods[method].label, json.loads(details))
        for code, year, method, details in distinct.iter_rows()
    ]
    texts = distinct.with_columns(message=pl.Series(messages, dtype=pl.String))
    return rows.join(texts, on=wording, nulls_equal=True, maintain_order="left")
