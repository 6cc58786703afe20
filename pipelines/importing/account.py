"""An import's account of every label and figure, in words."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY
from pipelines.importing import wording
from pipelines.importing.decisions import UNKNOWN_AND_IGNORED
from pipelines.importing.running import EARLIER
from pipelines.intake.reading import place_of
from pipelines.messages.columns import aligned
from pipelines.messages.spelling import counted, listed, quoted
from reports.language import runs
from reports.years import Years

SHOWN_OUTLIERS, RANGES_KEPT = 5, 30
FULL_LABEL = pl.concat_str("label", "measure", "part", separator=", ", ignore_nulls=True).replace(
    "", None
)


def _amount(number: float) -> str:
    return f"{number:,.2f}".removesuffix(".00")


def of_labels(figures: pl.DataFrame, kept: pl.DataFrame) -> str:
    figures, kept = (rows.with_columns(label=FULL_LABEL) for rows in (figures, kept))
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
    earlier = float(figures.filter(left_out=EARLIER)["number"].sum())
    left_out = read - counted_sum - earlier
    lines = [
        f"\nFigures read: {_amount(read)} = {_amount(counted_sum)} counted + {_amount(left_out)} left out"
        + (f" + {_amount(earlier)} in earlier running totals" if abs(earlier) > 0.01 else "")
        + f". After multipliers, the services sum to {_amount(float(services['quantity'].sum()))}."
    ]
    if left_out > 0.01:
        lines.append(f"Left out: {left_out / read:.0%} of the figures." if read > 0 else "")
    if stated.height and _disagreeing(stated).is_empty():
        lines.append("The file's own totals agree with their parts.")
    return "\n".join(lines)


def _disagreeing(stated: pl.DataFrame) -> pl.DataFrame:
    # A total row under a total column states each sum two or three times.
    times = pl.col("stated") / pl.col("parts")
    return stated.filter(((times - times.round()).abs() > 1e-6) | (times < 0.5))


def losses(figures: pl.DataFrame) -> Iterator[str]:
    """Totals and repeats are services that are counted elsewhere, so they are no loss."""
    unknown = figures.filter(left_out=UNKNOWN_AND_IGNORED)["label"].unique(maintain_order=True)
    if given := [quoted(label) for label in unknown if wording.says(label, "verbs")]:
        yield f'"*" in the mapping leaves out {listed(given, most=5)}, though something was given. If that is a method, map it.'
    is_double = pl.col("left_out").str.contains(
        "^(a total|a repeat|an earlier|a part of|a running|another (form|break)|the same)"
    )
    rest = (
        figures.filter(~is_double.fill_null(False))
        .group_by("left_out")
        .agg(pl.col("number").abs().sum())
    )
    lost = rest.drop_nulls("left_out").sort("number", descending=True)
    if (share := float(lost["number"].sum()) / (float(rest["number"].sum()) or 1)) > 0.5:
        yield (
            f"MOST OF THE FIGURES WERE LEFT OUT: {share:.0%}, apart from totals and repeats, chiefly as "
            f"{quoted(lost['left_out'][0])}. Check above that no service is among them."
        )


def fractions(kept: pl.DataFrame) -> Iterator[str]:
    """Excel in another language takes 36.162 for 36 and a bit."""
    thousandths = (pl.col("number") * 1000).round(6)
    odd = kept.filter(pl.col("multiplier") == 1, thousandths % 1 == 0, thousandths % 10 != 0)
    for row in odd.head(1).iter_rows(named=True):
        yield f"{place_of(row)}: {row['number']:.3f} is counted as it stands. If its point stands for thousands, correct the file."


def trail(figures: pl.DataFrame) -> pl.DataFrame:
    """A row for each label: by programme and year where it was counted, and by reason where not."""

    def ranges(rows: pl.Series) -> str:
        found = [f"{a}" if a == b else f"{a}-{b}" for a, b in runs(rows.to_list())]
        return "; ".join(found[:RANGES_KEPT]) + f"; and {len(found) - RANGES_KEPT} more" * (
            len(found) > RANGES_KEPT
        )

    is_counted, who = (
        pl.col("left_out").is_null(),
        pl.when("by_mapping").then(pl.lit("the mapping")).otherwise(pl.lit("the vocabulary")),
    )
    rows = figures.with_columns(
        pl.when(is_counted).then(pl.col(*KEY, "method", "multiplier")),
        label=FULL_LABEL,
        decided_by=pl.when(is_counted).then(who),
    )
    same = [
        "import_id",
        *KEY,
        "method",
        "label",
        "file",
        "sheet",
        "decided_by",
        "left_out",
        "multiplier",
    ]
    sums = rows.group_by(same).agg(
        figures=pl.col("number").sum().round(6), rows=pl.col("row").unique()
    )
    return sums.with_columns(
        rows=pl.Series([ranges(rows) for rows in sums["rows"]], dtype=pl.String)
    ).sort(same, nulls_last=True)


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
