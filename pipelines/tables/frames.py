"""Reads a table that is already in memory as a sheet, so that it gets every check of a file."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import polars as pl

from pipelines.messages.problems import BadInput, Place
from pipelines.tables import limits
from pipelines.tables.sheet import ROW, Sheet
from pipelines.tables.workbooks import cell_text


def sheet_of(table: Any, label: str) -> Sheet:
    """From a polars or pandas frame, a list of dicts or a dict of lists. Its first row is row 1."""
    try:
        columns = _columns(table, label)
        body = pl.DataFrame({str(n): texts for n, (_, texts) in enumerate(columns)})
    except (TypeError, ValueError, AttributeError, pl.exceptions.PolarsError):
        raise BadInput.at(
            label,
            "give a polars or pandas frame, a list of dicts or a file's path, with one text or "
            "number in each cell.",
        ) from None
    limits.require(label, body.height, limits.ROWS, "rows")
    headings = pl.DataFrame({str(n): [name] for n, (name, _) in enumerate(columns)})
    sheet = Sheet.of(Place(label), pl.concat([headings, body]))
    return Sheet(sheet.place, sheet.cells.with_columns(pl.col(ROW) - 1))


def _columns(table: Any, label: str) -> list[tuple[str, pl.Series]]:
    if type(table).__module__.partition(".")[0] == "pandas":
        # Grouping and pivoting leave the keys in the index.
        held = getattr(table, "columns", ())
        if getattr(held, "nlevels", 1) > 1:
            raise BadInput.at(label, "its columns have several levels. Give each column one name.")
        rows = table.reset_index(
            level=[n for n in table.index.names if n is not None and n not in held]
        )
        rows = rows.astype(object).where(rows.notna(), None)
        return [(cell_text(name), _of_values(column.tolist())) for name, column in rows.items()]
    if isinstance(table, pl.LazyFrame):
        table = table.collect()
    if hasattr(table, "__arrow_c_stream__"):
        return [(column.name, _of_series(column)) for column in pl.DataFrame(table)]
    if not isinstance(table, Mapping):
        rows = list(table)
        names = dict.fromkeys(name for row in rows for name in row.keys())  # noqa: SIM118
        table = {name: [row.get(name) for row in rows] for name in names}
    return [(cell_text(name), _of_values(values)) for name, values in table.items()]


def _of_series(column: pl.Series) -> pl.Series:
    if column.dtype.is_integer() or column.dtype == pl.String:
        return column.cast(pl.String)
    if column.dtype.is_nested():
        return _of_values(column.to_list())
    distinct = column.drop_nulls().unique()
    if distinct.is_empty():
        return column.cast(pl.String)
    return column.replace_strict(
        distinct, _of_values(distinct), default=None, return_dtype=pl.String
    )


def _of_values(values: Iterable[Any]) -> pl.Series:
    if isinstance(values, str):
        raise TypeError(values)
    return pl.Series([_text(value) for value in values], dtype=pl.String)


def _text(value: Any) -> str | None:
    if isinstance(value, str) or value is None:
        return value
    if isinstance(value, Iterable):
        return str(list(value))
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if hasattr(value, "start_time"):
        # A pandas period prints as its last year alone, which would misplace a financial one.
        first, last = value.start_time, value.end_time
        if first.year != last.year:
            return f"{first.year}/{last.year}"
        return str(first.year) if last.month - first.month == 11 else first.date().isoformat()
    if hasattr(value, "__float__") and not isinstance(value, bool):
        value = float(value)
    return None if isinstance(value, float) and math.isnan(value) else cell_text(value)
