"""`averted check`: every problem and warning, with nothing written."""

from dataclasses import replace

import polars as pl

from engine import model
from pipelines import console
from pipelines.commands.run import warning_line
from pipelines.intake.inputs import read_inputs
from pipelines.quality.inputs import about_inputs
from pipelines.quality.results import about_results
from pipelines.scenarios import collection
from pipelines.spelling import counted, listed
from pipelines.steps import batches
from pipelines.workspace import Workspace


def check(workspace: Workspace) -> None:
    inputs = read_inputs(workspace)
    plan, found = batches(inputs.case, inputs.settings.batch_size), [about_inputs(inputs)]
    case = replace(inputs.case, options=replace(inputs.case.options, draws=0))
    with console.Progress("Checking", plan.height, "programmes") as progress:
        for batch in plan.partition_by("batch"):
            programmes = model.lay_out(case.only(batch))
            tables = model.result_tables(programmes)
            found.append(about_results(programmes, tables, inputs.settings, inputs.prices.year))
            progress.advance(batch.height)
    warnings = pl.concat(found).sort("code", "country", "organisation", "year", "message")
    alike = warnings.group_by("country", "message", maintain_order=True).agg("organisation")
    for country, message, organisations in alike.iter_rows():
        console.note(warning_line(listed(filter(None, organisations), most=3), country, message))
    planned = collection.tables(inputs.scenarios, inputs.edition, inputs.settings.years)
    doubts = planned["scenario_warnings"]
    for scenario, message in doubts.select("scenario", "message").iter_rows():
        console.note(warning_line(f"scenario {scenario}", None, message))
    scenarios = f"{counted(len(inputs.scenarios), 'scenario')}, " * bool(inputs.scenarios)
    console.result(
        f"The inputs can be run: {counted(inputs.case.services.height, 'row')} of services, "
        f"{counted(plan.height, 'programme')}, {scenarios}{counted(alike.height + doubts.height, 'warning')}."
    )
