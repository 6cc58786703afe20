"""Marks figures as left out, and lays the rest out for the arithmetic that finds totals."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from engine.arrays import Array, Mask
from pipelines.intake import labels

IS_OPEN = pl.col("left_out").is_null()
NO_PLACE, A_SUBTOTAL = "a summary or a target, not a place", "a total of the rows above it"
FEW_CELLS = 500
"""Up to here, a list is quicker than a query."""
AGREE_WITHIN = 0.005
UNLIKELY = 100
"""A pattern is worth a question if chance would give it once in this many times."""


def each(
    column: pl.Series, change: Callable[[str], object], dtype: type[pl.DataType] = pl.String
) -> pl.Series:
    """Apply a function once to each distinct text."""
    if len(column) <= FEW_CELLS:
        texts = column.to_list()
        few = {text: change(text) for text in set(texts) - {None}}
        return pl.Series(column.name, list(map(few.get, texts)), dtype)
    changed = {text: change(text) for text in column.drop_nulls().unique()}
    if not changed:
        return column.cast(dtype)
    return column.replace_strict(changed, default=None, return_dtype=dtype)


def families_of(figures: pl.DataFrame) -> pl.Series:
    """The kind of method that each label names, or else the method that the mapping gave it, or else the label."""
    named = each(figures["label"], lambda text: labels.meaning(text).family)
    return figures.select(pl.coalesce(named, "method", "label")).to_series()


def leave_out(
    figures: pl.DataFrame, which: pl.Expr | pl.Series, reason: str | pl.Expr
) -> pl.DataFrame:
    """Mark figures as left out, unless they already are."""
    why = pl.lit(reason) if isinstance(reason, str) else reason
    return figures.with_columns(left_out=pl.coalesce("left_out", pl.when(which).then(why)))


def with_measure(rows: pl.DataFrame, measure: str, which: pl.Series | pl.Expr) -> pl.DataFrame:
    """Add words to what some figures are said to count."""
    both = pl.concat_str("measure", pl.lit(measure), separator=", ", ignore_nulls=True)
    return rows.with_columns(measure=pl.when(which).then(both).otherwise("measure"))


def agree(one: Array, other: Array) -> Mask:
    return np.abs(one - other) <= AGREE_WITHIN * np.abs(one)


class Grid:
    """Open figures, summed to a row for each thing that is compared and a column for each cell."""

    def __init__(self, figures: pl.DataFrame, thing: Sequence[str], cell: Sequence[str]) -> None:
        self.things = figures.select(thing).unique(maintain_order=True)
        cells = figures.select(cell).unique(maintain_order=True)
        self._figures = figures.join(
            self.things.with_row_index("_thing"), on=thing, nulls_equal=True, maintain_order="left"
        ).join(cells.with_row_index("_cell"), on=cell, nulls_equal=True, maintain_order="left")
        self._thing, self._cell = (
            self._figures[n].to_numpy().astype(np.int64) for n in ("_thing", "_cell")
        )
        numbers = self._figures["number"].fill_null(0).to_numpy()
        shape = self.things.height, cells.height
        self.counted: Array = (
            np.bincount(self._thing * shape[1] + self._cell, numbers, shape[0] * shape[1])
            .reshape(shape)
            .astype(float)
        )
        self._as_read, self._why = self.counted.copy(), dict[int, str]()

    def first_row(self, thing: int) -> dict:
        return self._figures.row(int((self._thing == thing).argmax()), named=True)

    def keep(self, thing: int, numbers: Array | float, why: str) -> None:
        """Count only these numbers of a thing, and leave the rest of it out."""
        self.counted[thing], self._why[thing] = numbers, why

    def sum(self, things: list[int]) -> Array:
        return self.counted[things].sum(axis=0)

    def leave(self, things: list[int], beside: Array, why: str) -> None:
        """Leave things out of the cells in which something else has their services."""
        for n in things:
            self.keep(n, np.where(beside != 0, 0, self.counted[n]), why)

    def figures(self) -> pl.DataFrame:
        """Where part of a cell still counts, its first figure is split in two."""
        counted = self.counted[self._thing, self._cell]
        is_gone = np.isin(np.arange(len(self.counted)), list(self._why)) & ~self.counted.any(axis=1)
        is_cut = pl.Series(
            (counted != self._as_read[self._thing, self._cell]) | is_gone[self._thing]
        )
        is_split = (
            is_cut & (pl.col("_rest") != 0) & pl.struct("_thing", "_cell").is_first_distinct()
        )
        rows = self._figures.with_columns(_rest=counted).with_columns(_split=is_split)
        rests = rows.filter("_split").with_columns(number="_rest", fault=pl.lit(None, pl.String))
        rows = rows.with_columns(pl.col("number") - pl.col("_rest") * pl.col("_split"))
        why = pl.col("_thing").replace_strict(self._why, default=None, return_dtype=pl.String)
        return pl.concat([leave_out(rows, is_cut, why), rests]).drop(
            "_thing", "_cell", "_rest", "_split"
        )
