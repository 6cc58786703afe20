"""Every warning that a run would give, with nothing written."""

from dataclasses import replace

import polars as pl

from engine import model
from engine.programmes import batches
from pipelines.case.inputs import Inputs
from pipelines.messages.progress import Progress
from pipelines.quality.areas import area_tables
from pipelines.quality.inputs import about_inputs
from pipelines.quality.results import about_results


def all_warnings(inputs: Inputs) -> pl.DataFrame:
    """The rows of the warnings table, then those of scenario_warnings, with a `scenario` column."""
    plan, found = batches(inputs.case, inputs.settings.batch_size), [about_inputs(inputs)]
    case = replace(inputs.case, options=replace(inputs.case.options, draws=0))
    with Progress("Checking", plan.height, "programmes") as done:
        for batch in plan.partition_by("batch"):
            programmes = model.lay_out(case.only(batch))
            tables = model.result_tables(programmes)
            found.append(about_results(programmes, tables, inputs.settings, inputs.prices.year))
            done.advance(batch.height)
    found += [
        rows
        for name, rows in area_tables(inputs, with_intervals=False).items()
        if name == "warnings"
    ]
    warnings = pl.concat(found).sort("code", "country", "organisation", "year", "message")
    return pl.concat([warnings, inputs.scenario_tables()["scenario_warnings"]], how="diagonal")
