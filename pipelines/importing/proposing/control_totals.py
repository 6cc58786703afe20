"""Sets what is counted against the totals that the file states."""

import polars as pl

from pipelines.importing.applying.rules import IS_OPEN
from pipelines.importing.proposing.place_totals import A_PART
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.questions import Spot
from pipelines.intake.labels import A_TOTAL
from pipelines.messages.message import Message
from pipelines.messages.spelling import quoted

MOST_OVER = 1.01
_NUMBER, _IS_TOTAL = pl.col("number"), (pl.col("left_out") == A_TOTAL).fill_null(False)
_CELL = ["source", "label", "measure", "part", "period"]


def rows_to_replace(settled: pl.DataFrame, asking: Proposal) -> pl.DataFrame | None:
    """Return the cells in which the user prefers a stated total to its rows, if she does.

    She is asked when the places mostly add up to more than their total.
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
        Spot.of(first),
        Message(
            "the total for {label} is {total}, and its rows add up to {parts}. Most other totals fall short too. Which should count?",
            label=quoted(first["label"]),
            total=round(first["stated"]),
            parts=round(first["parts"]),
            remedy="If a row is a subtotal, skip_sites can leave it out.",
        ),
        {"rows": Message("the totals are out of date"), "totals": Message("the totals alone")},
        float((cells["parts"] - cells["stated"]).sum()),
    )
    return None if chosen == ["rows"] else cells.select(_CELL)


def without_rows(figures: pl.DataFrame, cells: pl.DataFrame, proposal: Proposal) -> pl.DataFrame:
    """Leave out all but the totals in these cells."""
    theirs = figures.join(cells, on=_CELL, how="semi", nulls_equal=True)["order"]
    is_gone = pl.col("order").is_in(theirs.implode()) & ~pl.col("of_all_places")
    ways = ["place"], ["series"], ["series", "label", "period"]
    return proposal.leave_out(figures, is_gone, A_PART, *ways, answered=True)
