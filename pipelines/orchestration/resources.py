"""The workspace, as the resource that every asset works in."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import dagster as dg

from pipelines import console
from pipelines.workspace import Workspace


class WorkspaceResource(dg.ConfigurableResource):
    """Holds the workspace's lock for the length of a run, unless the caller already does."""

    folder: str
    locked_by_caller: bool = False

    @property
    def workspace(self) -> Workspace:
        return Workspace(Path(self.folder))

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["WorkspaceResource"]:
        with nullcontext() if self.locked_by_caller else self.workspace.locked(console.note):
            yield self
