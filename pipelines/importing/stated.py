"""Sets what is counted against the totals that the file states."""

import polars as pl

from pipelines.importing.figures import A_TOTAL
from pipelines.importing.leaving import IS_OPEN, leave_out
from pipelines.importing.places import A_PARENT
from pipelines.importing.questions import Asking
from pipelines.intake.reading import place_of
from pipelines.messages.spelling import quoted

MOST_OVER = 1.01
_NUMBER, _IS_TOTAL = pl.col("number"), (pl.col("left_out") == A_TOTAL).fill_null(False)
_CELL = ["source", "label", "measure", "part", "period"]


def totals(figures: pl.DataFrame) -> pl.DataFrame:
    """For each label that has a total row or column of its own: that total, and its parts' sum."""
    is_part = ~pl.col("left_out").is_in([A_TOTAL, A_PARENT]).fill_null(False)
    sums = (
        figures.drop_nulls("label")
        .group_by("label", maintain_order=True)
        .agg(stated=_NUMBER.filter(_IS_TOTAL).sum(), parts=_NUMBER.filter(is_part).sum())
    )
    return sums.filter(pl.col("stated") > 0, pl.col("parts") > 0)


def in_place_of_rows(
    read: pl.DataFrame, settled: pl.DataFrame, asking: Asking
) -> pl.DataFrame | None:
    """If places keep adding up to more than their one total, some row is no place.

    Returns the figures as read, with those totals open and their rows left out, if the user prefers them.
    """
    is_total = _IS_TOTAL & pl.col("of_all_places")
    if not settled.select(is_total.any()).item():
        return None
    cells = settled.group_by(_CELL, maintain_order=True).agg(
        pl.first("file", "sheet"),
        pl.col("row").filter(is_total).first(),
        count=is_total.sum(),
        stated=_NUMBER.filter(is_total).sum(),
        parts=_NUMBER.filter(IS_OPEN).sum(),
    )
    cells = cells.filter(pl.col("count") == 1, pl.col("stated") > 0, pl.col("parts") > 0)
    is_over = pl.col("parts") > MOST_OVER * pl.col("stated")
    cells = cells.filter((is_over.mean().over("source") > 0.5) & (is_over.sum().over("source") > 1))
    if cells.is_empty():
        return None
    first = cells.filter(is_over).row(0, named=True)
    chosen = asking.require(
        f"totals of {first['source']}",
        place_of(first),
        f"the total for {quoted(first['label'])} is {first['stated']:,.0f}, and its rows add up to {first['parts']:,.0f}. "
        "Most other totals fall short too. If a row is a subtotal, skip_sites can leave it out. Which should count?",
        {"rows": "the totals are out of date", "totals": "the totals alone"},
        float((cells["parts"] - cells["stated"]).sum()),
    )
    if chosen == ["rows"]:
        return None
    marked = read.join(
        cells.select(*_CELL, "count"), on=_CELL, how="left", nulls_equal=True, maintain_order="left"
    )
    is_theirs = pl.col("count").is_not_null()
    marked = leave_out(marked, is_theirs, "a part of another place")
    return marked.with_columns(left_out=pl.when(~(is_theirs & is_total)).then("left_out")).drop(
        "count"
    )
