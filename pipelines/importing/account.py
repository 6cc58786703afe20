"""An import's account of every label and figure, in words."""

from collections.abc import Iterator

import polars as pl

from engine.case import KEY
from pipelines.importing.applying import fates
from pipelines.importing.applying.apply import IS_COUNTED, Applied
from pipelines.importing.applying.rules import EARLIER
from pipelines.importing.checks import IS_TOTAL
from pipelines.importing.proposing import vocabulary
from pipelines.importing.proposing.label_decisions import UNKNOWN_AND_IGNORED
from pipelines.importing.recipe import Recipe
from pipelines.intake.labels import A_TOTAL
from pipelines.intake.reading import place_of
from pipelines.messages.columns import aligned
from pipelines.messages.message import Message, Names, amount
from pipelines.messages.spelling import quoted
from pipelines.tables.periods import month_name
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
    is_part = ~IS_TOTAL
    sums = (
        figures.drop_nulls("label")
        .group_by("label", maintain_order=True)
        .agg(
            stated=_NUMBER.filter(is_total).sum(),
            parts=_NUMBER.filter(is_part).sum(),
            wider=_NUMBER.filter(~is_part).sum(),
            counted=_NUMBER.filter(pl.col("left_out").is_null()).sum(),
        )
    )
    return sums.filter(pl.col("stated") > 0, pl.col("parts") > 0)


def _disagreeing(stated: pl.DataFrame) -> pl.DataFrame:
    """A total may be of all its parts, or of those that count."""
    # A total row under a total column states each sum two or three times.
    ratios = (pl.col(a) / pl.col(b) for a in ("stated", "wider") for b in ("parts", "counted"))
    agrees = (r.is_finite() & (r >= 0.5) & ((r - r.round()).abs() <= 1e-6) for r in ratios)
    return stated.filter(~pl.any_horizontal(agrees)).drop("wider", "counted")


def losses(figures: pl.DataFrame) -> Iterator[Message]:
    """Warn of services that may have been left out. Totals and repeats count elsewhere."""
    unknown = figures.filter(left_out=UNKNOWN_AND_IGNORED)["label"].unique(maintain_order=True)
    if given := [quoted(label) for label in unknown if vocabulary.says(label, "verbs")]:
        yield Message(
            "the import leaves out {names}, though something was given.",
            names=Names(given, most=5),
            remedy='"*" in the mapping does that. If that is a method, map it.',
        )
    of_labels = figures.filter(pl.col("rule").is_null(), pl.col("left_out").ne_missing(A_TOTAL))
    rest = of_labels.group_by("left_out").agg(_NUMBER.abs().sum())
    lost = rest.drop_nulls("left_out").sort("number", descending=True)
    if (share := float(lost["number"].sum()) / (float(rest["number"].sum()) or 1)) > 0.5:
        yield Message(
            'MOST OF THE FIGURES WERE LEFT OUT: {share}%, apart from totals and repeats, chiefly as "{why}". Check that no service is among them.',
            share=round(100 * share),
            why=Message(lost["left_out"][0]),
        )


def fractions(kept: pl.DataFrame) -> Iterator[Message]:
    """Warn of a figure with three decimals: 36.162 may be a misread 36,162."""
    thousandths = (pl.col("number") * 1000).round(6)
    odd = kept.filter(pl.col("multiplier") == 1, thousandths % 1 == 0, thousandths % 10 != 0)
    for row in odd.head(1).iter_rows(named=True):
        yield Message(
            "{where}: {text} is counted as it stands. If its point stands for thousands, correct the file.",
            where=place_of(row),
            text=f"{row['number']:.3f}",
        )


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
) -> Iterator[Message]:
    for label, total, parts in _disagreeing(_stated_totals(figures)).iter_rows():
        if total > 1.5 * parts and figures.filter(label=label, left_out=A_TOTAL).height > 1:
            yield Message(
                "the file's totals and subtotals for {label} are not the sums of their parts.",
                label=quoted(label),
            )
            continue
        yield Message(
            "the file's total for {label} is {total}, but its parts sum to {parts}.",
            label=quoted(label),
            total=total,
            parts=parts,
        )
    for row in unusual.head(SHOWN_OUTLIERS).iter_rows(named=True):
        yield Message(
            "{where}: {label} is far above its usual ({period}: {figure}; median {median}). It is counted as it stands.",
            where=place_of(row),
            label=quoted(row["label"]),
            period=", ".join(filter(None, (row["site"], month_name(row["first"])))),
            figure=round(row["number"]),
            median=round(row["usual"]),
        )
    if unusual.height > SHOWN_OUTLIERS:
        yield Message(
            "{count} more figure like that.",
            "{count} more figures like that.",
            count=unusual.height - SHOWN_OUTLIERS,
            remedy="`averted check` lists them.",
        )
    if repeats := int(services["repeats"].sum()):
        yield Message(
            "{count} figure came from rows that repeat others exactly. All are counted.",
            "{count} figures came from rows that repeat others exactly. All are counted.",
            count=repeats,
        )
    partial = everything.join(services, on=KEY, how="semi").filter(pl.col("months") < 12)
    for year, months, names in (
        partial.group_by("year", "months")
        .agg(pl.col("organisation").unique().sort())
        .sort("year")
        .iter_rows()
    ):
        yield Message(
            "{year} has only {months} of its 12 months for {names}. It is not scaled up.",
            year=years.name(year),
            months=months,
            names=Names(names, most=2),
        )
