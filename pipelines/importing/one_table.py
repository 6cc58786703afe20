"""Refuses a sheet that holds several tables, whose figures would take each other's periods or labels."""

from itertools import product

import polars as pl

from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.leaving import each
from pipelines.messages.problems import BadInput
from pipelines.tables.numbers import is_number
from pipelines.tables.periods import is_period, period_in
from pipelines.tables.sheet import ROW


def _is_no_count(text: str) -> bool:
    return not is_number(text) and is_period(text)


def refuse_stacked(columns: Columns) -> None:
    """Under a second title, the same header may start another programme's figures."""
    if "period" in columns.across and columns.figures:
        last = [columns.headings[position][-1] for position in columns.figures]
        same = pl.all_horizontal(
            pl.col(p).eq_missing(h) for p, h in zip(columns.figures, last, strict=True)
        )
        dated = [
            each(columns.body[p], _is_no_count, pl.Boolean).fill_null(False)
            for p in columns.figures
        ]
        keyed = [p for p in columns.keys.get("label", []) if columns.heading(p)]
        same |= pl.any_horizontal(
            pl.sum_horizontal(dated) > 1, *(pl.col(p) == columns.heading(p) for p in keyed)
        )
        if again := columns.body.filter(same)[ROW].to_list():
            raise BadInput.at(
                columns.sheet.place.at(again[0]),
                f"the header comes again, so this sheet is a stack of blocks. Set blocks {DESCRIBE}, or put each block on a sheet of its own.",
            )


def refuse_side_by_side(columns: Columns) -> None:
    """The figures of a second table would take the first one's period or label."""
    keys = (p for kind in ("period", "label", "site") for p in columns.keys.get(kind, []))
    for key, other in product(keys, columns.headings):
        if (
            columns.heading(key)
            and columns.heading(key) == columns.heading(other)
            and any(int(key) < int(p) < int(other) for p in columns.figures)
            and any(int(other) < int(p) for p in columns.figures)
            and (
                columns.body[key].ne_missing(columns.body[other])
                & columns.body[other].is_not_null()
            ).any()
        ):
            raise BadInput.at(
                columns.where,
                f"{columns.name(key)} heads two columns, so these are two tables side by side. Put one under the other, with one header.",
            )


def refuse_other_periods(rows: pl.DataFrame, columns: Columns, period: str) -> None:
    """A title's period holds only as far as the next title."""
    between = columns.body.filter(pl.col(ROW) < max(rows[ROW], default=0))
    for row, *cells in between.join(rows, on=ROW, how="anti").head(500).iter_rows():
        said = period_in(" ".join(dict.fromkeys(filter(None, cells))))
        if said and said not in period:
            raise BadInput.at(
                columns.sheet.place.at(row),
                f"this row names {said}, and the title names {period}. Put each period on a sheet of its own, or give the periods a column.",
            )
