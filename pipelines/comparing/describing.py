"""Says what moved between two editions, and what that does to the results."""

import math
from collections.abc import Callable

import polars as pl

from engine.indicators import INDICATORS
from pipelines.case.inputs import NoServices, read_inputs
from pipelines.comparing.effects import HEADLINES, effects
from pipelines.editions.comparison import paired
from pipelines.editions.edition import Edition
from pipelines.editions.gaps import WEIGHT_YEAR
from pipelines.messages.columns import aligned
from pipelines.messages.spelling import counted, listed
from pipelines.workspace import Workspace

ROWS_OF_OWN_COUNTRIES = 60


def changes(old: Edition, new: Edition, year: int) -> pl.DataFrame:
    """A row per parameter and country that moved: its value nearest to `year` of those that did."""
    before, after = pl.col("old_value"), pl.col("new_value")
    moved = ((after - before).abs() > 1e-6 * before.abs()).fill_null(True)
    return (
        paired(old.defaults, new.defaults)
        .filter(moved, pl.col("parameter") != "female_population")
        .with_columns(change=pl.when(before != 0).then(after / before - 1))
        .sort(
            (pl.col("year") - year).abs(),
            -pl.col("change").abs(),
            "method",
            "year",
            nulls_last=True,
        )
        .unique(["parameter", "country"], keep="first")
        .sort("parameter", "country")
        .collect()
    )


def describe(workspace: Workspace, old: Edition, new: Edition, say: Callable[[str], None]) -> None:
    try:
        inputs = [read_inputs(workspace, edition) for edition in (old, new)]
    except NoServices:
        inputs = []
    inputs = [each for each in inputs if each.case.services.height or each.case.baselines.height]
    year = max(inputs[0].case.services["year"], default=WEIGHT_YEAR) if inputs else WEIGHT_YEAR
    moved = changes(old, new, year)
    surveys = [
        edition.surveys.select("country", "year", "women", "modern").collect()
        for edition in (old, new)
    ]
    added, gone = (a.join(b, on=a.columns, how="anti").height for a, b in (surveys[::-1], surveys))
    say(f"Defaults, from {old.name} to {new.name} (yearly values in {year})\n")
    say(_by_parameter(moved) if moved.height else "No default has changed.")
    if added or gone:
        say(
            f"\nSurveys, which move market shares: {added:,} new or revised, {gone:,} gone or revised."
        )
    if not inputs:
        say("\nThis workspace has no services yet, so there are no results to compare.")
        return
    own = moved.filter(pl.col("country").is_in(inputs[0].roster.programmes["country"].implode()))
    if own.height:
        say(
            f"\nIn this workspace's countries (--format csv lists every country)\n\n{_by_country(own)}"
        )
    if inputs[0].prices.year != inputs[1].prices.year:
        say(f"\nThe price year moves from {inputs[0].prices.year} to {inputs[1].prices.year}.")
    say(f"\nThis workspace's results, all programmes and years\n\n{_results(old, new, inputs)}")


def _percent(change: float | None) -> str:
    return "n/a" if change is None or not math.isfinite(change) else f"{change:+.1%}"


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _by_parameter(moved: pl.DataFrame) -> str:
    change = pl.col("change")
    groups = (
        moved.filter(pl.col("country").fill_null("all").str.contains(r"^\D"))
        .sort(change.abs(), descending=True, nulls_last=True)
        .group_by("parameter")
        .agg(pl.len(), change.abs().median().alias("median"), pl.col("country", "change").head(3))
        .sort("parameter")
    )
    rows = [
        [
            name,
            f"{count}",
            _percent(median).lstrip("+"),
            ", ".join(f"{c or 'all'} {_percent(v)}" for c, v in zip(*top, strict=True)),
        ]
        for name, count, median, *top in groups.iter_rows()
    ]
    return aligned(
        ["Parameter", "Countries", "Median move", "Largest"], rows, [False, True, True, False]
    )


def _by_country(own: pl.DataFrame) -> str:
    largest = own.sort(pl.col("change").abs(), descending=True).head(ROWS_OF_OWN_COUNTRIES)
    rows = [
        [
            r["country"],
            r["parameter"],
            _number(r["old_value"]),
            _number(r["new_value"]),
            _percent(r["change"]),
            r["new_level"] or "",
        ]
        for r in largest.sort("country", "parameter").iter_rows(named=True)
    ]
    table = aligned(
        ["Country", "Parameter", "From", "To", "Change", "Level now"],
        rows,
        [False, False, True, True, True, False],
    )
    left = own.height - len(rows)
    return table + (f"\n... and {counted(left, 'smaller change')}." if left else "")


def _results(old: Edition, new: Edition, inputs: list) -> str:
    found = effects(inputs[0].case, inputs[1].case)
    rows = []
    for position, name in enumerate(HEADLINES):
        before, after = float(found.old[position]), float(found.new[position])
        parts = {
            p: float(part[position]) / before for p, part in found.by_parameter.items() if before
        }
        causes = sorted((p for p in parts if abs(parts[p]) >= 0.0005), key=lambda p: -abs(parts[p]))
        label = "User-years" if name == "users" else INDICATORS[name].label
        change = _percent(after / before - 1 if before else None)
        rows.append(
            [
                label,
                _number(before),
                _number(after),
                change,
                listed(f"{p} {_percent(parts[p])}" for p in causes),
            ]
        )
    return aligned(
        ["Result", old.name, new.name, "Change", "Moved by"], rows, [False, True, True, True, False]
    )
