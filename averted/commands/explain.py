"""`averted explain`: how one figure in the warehouse came about."""

from averted import console
from pipelines.reporting.choice import Choice
from pipelines.reporting.explained import explained
from pipelines.workspace import Workspace


def explain(
    workspace: Workspace,
    choice: Choice,
    indicator: str,
    *,
    timeframe: str,
    scope: str,
    method: str | None,
) -> None:
    for line in explained(
        workspace, choice, indicator, timeframe=timeframe, scope=scope, method=method
    ):
        console.result(line)
