"""`averted diff`: what moved between two editions, and what that does to the results."""

from averted import console
from pipelines.comparing.describing import changes, describe
from pipelines.editions.edition import open_edition
from pipelines.editions.gaps import WEIGHT_YEAR
from pipelines.workspace import Workspace


def diff(workspace: Workspace, names: tuple[str, str], *, as_csv: bool) -> None:
    old, new = (open_edition(workspace, name, "diff") for name in names)
    if as_csv:
        console.result(changes(old, new, WEIGHT_YEAR).write_csv().rstrip("\n"))
    else:
        describe(workspace, old, new, console.result)
