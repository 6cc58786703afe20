"""`averted budget`: what a sum would buy, without a scenario's file."""

from typing import Any

import polars as pl

from averted import console
from engine.indicators import INDICATORS
from pipelines.case import trying
from pipelines.case.inputs import read_workspace
from pipelines.warehouse.summary import HEADLINES
from pipelines.workspace import Workspace
from reports.language import Language


def budget(workspace: Workspace, amount: float, keys: dict[str, Any]) -> None:
    inputs, english = read_workspace(workspace), Language()
    tables = trying.budget(inputs, amount, keys)
    about, used = tables["scenarios"].row(0, named=True), tables["scenario_assumptions"]
    sums = (
        tables["scenario_results"]
        .group_by("method", "indicator")
        .agg(pl.when(pl.col("value").is_not_null().all()).then(pl.sum("value")))
    )
    totals = dict(sums.filter(method="all").drop("method").rows())
    ranges = {
        row["indicator"]: row
        for row in tables["scenario_intervals"].filter(timeframe="lifespan").to_dicts()
    }
    years = inputs.settings.years.span(about["first_year"], about["last_year"], " to ")
    console.result(
        f"{'A further' if amount >= 0 else 'A cut of'} {abs(amount):,.0f} ({inputs.prices.unit}) for "
        f"{about['organisation']}, {about['country']}, {years}"
    )
    for row in used.filter(parameter="cost_per_cyp").to_dicts():
        console.result(f"Cost per CYP: {english.figure(row['value'], 3)}. Source: {row['source']}.")
    rows = [
        [
            INDICATORS[name].label,
            english.estimate(totals["cyp" if name == "cyp" else f"lifespan_{name}"]),
            *(english.estimate(ranges[name][end]) if ranges else "" for end in ("lower", "upper")),
        ]
        for name in ("cyp", *HEADLINES)
    ]
    console.result(
        "\n"
        + console.aligned(
            ["While the services last", "Estimate", "Low", "High"], rows, [False, True, True, True]
        )
    )
    provided = sums.filter(pl.col("method") != "all", indicator="services").sort("method")
    console.result(
        "\n"
        + console.aligned(
            ["Method", "Services"],
            [[name, english.estimate(value)] for name, _, value in provided.rows()],
            [False, True],
        )
    )
    for message in tables["scenario_warnings"]["message"]:
        console.note(f"Warning: {message}")
    console.result("\nThese are planning figures, never targets for providers.")
