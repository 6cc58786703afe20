"""An import's account of every label and figure, in words."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY
from pipelines.importing.applying import fates
from pipelines.importing.applying.apply import IS_COUNTED, Applied
from pipelines.importing.applying.rules import EARLIER
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.label_decisions import UNKNOWN_AND_IGNORED
from pipelines.importing.proposing.place_totals import A_PARENT
from pipelines.importing.recipe import Recipe
from pipelines.intake.labels import A_TOTAL
from pipelines.intake.reading import place_of
from pipelines.messages.columns import aligned
from pipelines.messages.message import amount
from pipelines.messages.spelling import counted, listed, quoted
from reports.language import runs
from reports.years import Years

SHOWN_OUTLIERS, RANGES_KEPT = 5, 30
LABELS_SHOWN = 300
_NUMBER, _VALUE = pl.col("number"), pl.col("value")


def of_labels(applied: Applied) -> str:
    """A table of the labels that count, and one of those that do not."""
    same = ["item", "method", "multiplier", "by_user"]
    used = applied.counted.group_by(same, maintain_order=True).agg(_NUMBER.sum())
    sources = {text: label.by for text, label in applied.recipe.labels.items()}
    rows = [
        [
            label or "(none)",
            method
            + (" (mapping)" if sources.get(label) == "mapping" else " (recipe)") * bool(mapped),
            amount(total),
            f"x {times:g} = {amount(total * times)}" * (times != 1),
        ]
        for label, method, times, mapped, total in used.iter_rows()
    ]
    tables = [aligned(["Label", "Method", "Total", ""], rows, [False, False, True, False])] * bool(
        rows
    )
    dropped = applied.figures.drop_nulls("left_out").group_by(
        "item", "left_out", maintain_order=True
    )
    rows = [
        [label or "(none)", why, amount(total)]
        for label, why, total in dropped.agg(_VALUE.sum()).rows()
    ]
    if rows:
        more = [[f"{len(rows) - LABELS_SHOWN:,} more", "", ""]] * (len(rows) > LABELS_SHOWN)
        tables.append(
            aligned(
                ["Left out", "Reason", "Total"], rows[:LABELS_SHOWN] + more, [False, False, True]
            )
        )
    return "\n\n".join(tables)


def reconciliation(applied: Applied, services: pl.DataFrame) -> str:
    """How the figures, and all the cells with numbers, add up to the file."""
    figures, counts = applied.figures, fates.count_fates(applied)
    own, total = float(figures["number"].sum()), float(applied.counted["number"].sum())
    # The part of a total or a running total that other figures have is left out too.
    is_cut = IS_COUNTED & ~pl.col("is_return") & (applied.recipe.negatives != "reverse")
    cut = figures.filter(is_cut).select((_VALUE - _NUMBER).sum()).item()
    earlier = float(figures.filter(left_out=EARLIER)["number"].sum())
    loose = sum(
        float(fates.beside_figures(applied, name).filter(fate=fates.UNASSIGNED)["value"].sum())
        for name in applied.cells.sheets
    )
    read, left_out = own + cut + loose, own + cut - total - earlier
    lines = [
        f"\nFigures read: {amount(read)} = {amount(total)} counted + {amount(left_out)} left out"
        + f" + {amount(earlier)} in earlier running totals" * (abs(earlier) > 0.01)
        + f" + {amount(loose)} unassigned" * bool(counts[fates.UNASSIGNED])
        + f". After multipliers, the services sum to {amount(float(services['quantity'].sum()))}.",
        f"Cells with numbers: {sum(counts.values()):,} = {counts[fates.COUNTED]:,} counted + "
        f"{counts[fates.LEFT_OUT]:,} left out + {counts[fates.KEY]:,} keys + {counts[fates.UNASSIGNED]:,} unassigned.",
        f"The figures are taken to measure {applied.recipe.measures}.",
    ]
    if left_out > 0.01 and read > 0:
        lines.append(f"Left out: {left_out / read:.0%} of the figures.")
    if (stated := _stated_totals(figures)).height and _disagreeing(stated).is_empty():
        lines.append("The file's own totals agree with their parts.")
    return "\n".join(lines)


def _stated_totals(figures: pl.DataFrame) -> pl.DataFrame:
    """For each label that has a total row or column of its own: that total, and its parts' sum."""
    is_total = pl.col("left_out").eq_missing(A_TOTAL)
    is_part = ~pl.col("left_out").is_in([A_TOTAL, A_PARENT]).fill_null(False)
    sums = (
        figures.drop_nulls("label")
        .group_by("label", maintain_order=True)
        .agg(stated=_NUMBER.filter(is_total).sum(), parts=_NUMBER.filter(is_part).sum())
    )
    return sums.filter(pl.col("stated") > 0, pl.col("parts") > 0)


def _disagreeing(stated: pl.DataFrame) -> pl.DataFrame:
    # A total row under a total column states each sum two or three times.
    times = pl.col("stated") / pl.col("parts")
    return stated.filter(((times - times.round()).abs() > 1e-6) | (times < 0.5))


def losses(figures: pl.DataFrame) -> Iterator[str]:
    """Totals and repeats are services that are counted elsewhere, so they are no loss."""
    unknown = figures.filter(left_out=UNKNOWN_AND_IGNORED)["label"].unique(maintain_order=True)
    if given := [quoted(label) for label in unknown if vocabulary.says(label, "verbs")]:
        yield f'"*" in the mapping leaves out {listed(given, most=5)}, though something was given. If that is a method, map it.'
    of_labels = figures.filter(pl.col("rule").is_null(), pl.col("left_out").ne_missing(A_TOTAL))
    rest = of_labels.group_by("left_out").agg(_NUMBER.abs().sum())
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


def trail(figures: pl.DataFrame, recipe: Recipe) -> pl.DataFrame:
    """A row for each label: by programme and year where it was counted, and by reason where not."""

    def ranges(rows: pl.Series) -> str:
        found = [f"{a}" if a == b else f"{a}-{b}" for a, b in runs(rows.to_list())]
        return "; ".join(found[:RANGES_KEPT]) + f"; and {len(found) - RANGES_KEPT} more" * (
            len(found) > RANGES_KEPT
        )

    sources = {text: f"the {label.by}" for text, label in recipe.labels.items()}
    who = pl.col("item").replace_strict(sources, default="the user", return_dtype=pl.String)
    rows = figures.with_columns(
        pl.when(IS_COUNTED).then(pl.col(*KEY, "method", "multiplier")),
        label="item",
        decided_by=pl.when(IS_COUNTED).then(who),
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
    figures: pl.DataFrame,
    unusual: pl.DataFrame,
    services: pl.DataFrame,
    everything: pl.DataFrame,
    years: Years,
) -> Iterator[str]:
    for label, total, parts in _disagreeing(_stated_totals(figures)).iter_rows():
        yield f"the file's total for {quoted(label)} is {amount(total)}, but its parts sum to {amount(parts)}."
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
