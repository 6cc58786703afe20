"""`averted check`: every problem and warning, with nothing written."""

import polars as pl

from averted import console
from averted.overview import warning_line
from engine.programmes import reporting_periods
from pipelines.case.inputs import read_inputs
from pipelines.messages.spelling import counted, listed
from pipelines.quality.checking import all_warnings
from pipelines.workspace import Workspace


def check(workspace: Workspace) -> None:
    inputs = read_inputs(workspace)
    whose = pl.coalesce("organisation", pl.format("scenario {}", "scenario"))
    rows = all_warnings(inputs).with_columns(whose)
    alike = rows.group_by("country", "message", "scenario", maintain_order=True).agg("organisation")
    for country, message, _, names in alike.iter_rows():
        console.note(warning_line(listed(filter(None, names), most=3), country, message))
    scenarios = f"{counted(len(inputs.scenarios), 'scenario')}, " * bool(inputs.scenarios)
    programmes = counted(reporting_periods(inputs.case).height, "programme")
    console.result(
        f"The inputs can be run: {counted(inputs.case.services.height, 'row')} of services, "
        f"{programmes}, {scenarios}{counted(alike.height, 'warning')}."
    )
