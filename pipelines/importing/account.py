"""An import's account of every label and figure, in words."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY
from pipelines.intake.reading import place_of
from pipelines.messages.columns import aligned
from pipelines.messages.spelling import counted, listed, quoted
from reports.years import Years

SHOWN_OUTLIERS = 5


def _amount(number: float) -> str:
    return f"{number:,.2f}".removesuffix(".00")


def of_labels(figures: pl.DataFrame, kept: pl.DataFrame) -> str:
    used = kept.group_by("label", "method", "multiplier", "by_mapping", maintain_order=True).agg(
        pl.col("number").sum()
    )
    rows = [
        [
            label,
            method + " (mapping)" * mapped,
            _amount(total),
            f"x {times:g} = {_amount(total * times)}" * (times != 1),
        ]
        for label, method, times, mapped, total in used.iter_rows()
    ]
    tables = (
        [aligned(["Label", "Method", "Total", ""], rows, [False, False, True, False])]
        if rows
        else []
    )
    dropped = (
        figures.drop_nulls("left_out")
        .group_by("label", "left_out", maintain_order=True)
        .agg(pl.col("number").sum())
    )
    if dropped.height:
        rows = [
            [label or "(none)", why, _amount(total)] for label, why, total in dropped.iter_rows()
        ]
        tables.append(aligned(["Left out", "Reason", "Total"], rows, [False, False, True]))
    return "\n\n".join(tables)


def reconciliation(
    figures: pl.DataFrame, kept: pl.DataFrame, services: pl.DataFrame, stated: pl.DataFrame
) -> str:
    read, counted_sum = float(figures["number"].sum()), float(kept["number"].sum())
    left_out = float(figures.drop_nulls("left_out")["number"].sum())
    earlier = read - counted_sum - left_out
    lines = [
        f"\nFigures read: {_amount(read)} = {_amount(counted_sum)} counted + {_amount(left_out)} left out"
        + (f" + {_amount(earlier)} in earlier running totals" if abs(earlier) > 0.01 else "")
        + f". After multipliers, the services sum to {_amount(float(services['quantity'].sum()))}."
    ]
    if stated.height and _disagreeing(stated).is_empty():
        lines.append("The file's own totals agree with their parts.")
    return "\n".join(lines)


def _disagreeing(stated: pl.DataFrame) -> pl.DataFrame:
    # A total row under a total column states each sum two or three times.
    times = pl.col("stated") / pl.col("parts")
    return stated.filter(((times - times.round()).abs() > 1e-6) | (times < 0.5))


def warnings(
    stated: pl.DataFrame,
    unusual: pl.DataFrame,
    services: pl.DataFrame,
    everything: pl.DataFrame,
    years: Years,
) -> Iterator[str]:
    for label, total, parts in _disagreeing(stated).iter_rows():
        yield f"the file's total for {quoted(label)} is {_amount(total)}, but its parts sum to {_amount(parts)}."
    for row in unusual.head(SHOWN_OUTLIERS).iter_rows(named=True):
        yield (
            f"{place_of(row)}: {quoted(row['label'])} is far above its usual ({row['note']}). It is counted as it stands."
        )
    if unusual.height > SHOWN_OUTLIERS:
        yield (
            f"{counted(unusual.height - SHOWN_OUTLIERS, 'more figure')} like that: `averted check` lists them."
        )
    if repeats := int(services["repeats"].sum()):
        yield (
            f"{counted(repeats, 'figure')} came from rows that repeat others exactly. All are counted."
        )
    partial = everything.join(services, on=KEY, how="semi").filter(pl.col("months") < 12)
    for year, months, names in (
        partial.group_by("year", "months")
        .agg(pl.col("organisation").unique().sort())
        .sort("year")
        .iter_rows()
    ):
        yield (
            f"{years.name(year)} has only {months} of its 12 months for {listed(names, most=2)}. It is not scaled up."
        )
