"""An export as it was read: its sheets of text, and the cells that hold numbers."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import polars as pl

from pipelines.tables import numbers
from pipelines.tables.sheet import ROW, Sheet, each

RESULTS_KEPT = 12
"""For each sheet, and each table on it."""
Result = TypeVar("Result")


@dataclass
class Cells:
    sheets: dict[str, Sheet]
    """By the name that a recipe knows each by. A lone CSV file's is blank."""
    checksums: dict[str, str] = field(default_factory=dict)
    """Of each file, by its name."""
    widths: dict[str, int] = field(default_factory=dict)
    """For a sheet that another was joined to: how many of its columns are its own."""
    tables: int = 1
    """How many tables were last read from the sheets."""
    _results: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """The result of work on these cells, which is done again only for another `key`."""
        if (result := self._results.pop(key, None)) is None:
            result = work()
        self._results[key] = result
        for old in list(self._results)[: -RESULTS_KEPT * max(len(self.sheets), self.tables)]:
            self._results.pop(old, None)
        return result

    def numbers(self, name: str) -> pl.DataFrame:
        """The `row`, `column` and `value` of each of a sheet's own cells that holds a number."""
        return self.once(
            ("numbers", name), lambda: _numbers(self.sheets[name], self.widths.get(name))
        )


def _numbers(sheet: Sheet, width: int | None) -> pl.DataFrame:
    parts = [pl.DataFrame(schema={ROW: pl.UInt32, "column": pl.Int32, "value": pl.Float64})]
    for texts in sheet.cells.get_columns()[1:][:width]:
        whole = texts.cast(pl.UInt32, strict=False).cast(pl.Float64)
        rest = texts.filter(whole.is_null()).unique().drop_nulls()
        rest = rest.filter(rest.str.contains(r"\d") & ~rest.str.contains(r"[\pL&&[^eE]]|\d-\d"))
        mark, read = numbers.decimal_mark(rest, sheet.separator, counts=True), {}
        for text in rest:
            with suppress(ValueError):
                read[text] = numbers.parse_number(text, mark or ".")
        values = whole.fill_null(each(texts, read.get, pl.Float64)) if read else whole
        own = sheet.cells.select(ROW, column=pl.lit(int(texts.name), pl.Int32), value=values)
        parts.append(own.drop_nulls())
    return pl.concat(parts)
