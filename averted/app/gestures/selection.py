"""The cell, block, row or column that the user has chosen, and its figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from pipelines.importing import sheet_view
from pipelines.importing.draft import Outcome
from pipelines.importing.edits import Row
from pipelines.importing.recipe import Column, Table
from pipelines.importing.table_headers import cells_in
from pipelines.tables.sheet import ROW, column_letter


@dataclass
class Selection:
    """A cell, or a block of cells from it to `end`. Row 0 is a whole column, and no column a whole row."""

    outcome: Outcome
    at: Row
    end: Row
    segments: Sequence[str]

    @cached_property
    def table(self) -> Table | None:
        return (
            self.at.table_in(self.outcome.recipe)
            if self.at.number
            else self.end.table_in(self.outcome.recipe)
        )

    @cached_property
    def column(self) -> Column | None:
        return sheet_view.column_in(self.table, self.at.column)

    @property
    def rows(self) -> range:
        ends = sorted((self.at.number, self.end.number if self.at.number else 0))
        return range(ends[0], ends[1] + 1)

    @property
    def positions(self) -> list[int]:
        if self.at.column is None:
            return []
        ends = sorted(
            (self.at.column, self.at.column if self.end.column is None else self.end.column)
        )
        return list(range(ends[0], ends[1] + 1))

    @property
    def anchor(self) -> Row:
        """A row of the table, also when a whole column is chosen."""
        return self.at if self.at.number else Row(self.at.sheet, self.end.number, self.at.column)

    @property
    def spot(self) -> Row:
        """The chosen cell. For a whole column, it is the heading."""
        if self.at.number or not self.table:
            return self.at
        return Row(self.at.sheet, self.table.header[-1].row, self.at.column)

    @cached_property
    def text(self) -> str:
        cells = cells_in(self.outcome.applied.cells.sheets[self.at.sheet], [self.at.number])[
            self.at.number
        ]
        own = (
            cells[self.at.column]
            if self.at.column is not None and self.at.column < len(cells)
            else None
        )
        return own or ""

    @cached_property
    def of_table(self) -> pl.DataFrame:
        return self.outcome.applied.figures.filter(table_key=self.table.key if self.table else "")

    @cached_property
    def in_rows(self) -> pl.DataFrame:
        return self.of_table.filter(pl.col(ROW).is_between(self.rows[0], self.rows[-1]))

    def by_address(self, *, cells: bool) -> dict[str, Any]:
        assert self.table is not None
        where = {
            "table": [self.table.key],
            "row": self.in_rows[ROW].unique().sort().cast(pl.String).to_list(),
        }
        letters = {"letter": [*map(column_letter, self.positions)]} if cells else {}
        return {"where": where | letters, "this_file": True}

    def values(self, name: str) -> list[str]:
        """A field's texts, in all tables."""
        applied = self.outcome.applied
        return applied.rules.field(applied.figures, name).unique(maintain_order=True).to_list()
