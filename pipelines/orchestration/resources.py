"""The workspace, as the resource that every asset works in."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import dagster as dg

from pipelines.messages import progress
from pipelines.workspace import Workspace

if TYPE_CHECKING:
    from pipelines.refresh import Refresh


class WorkspaceResource(dg.ConfigurableResource):
    """Holds the workspace's lock for the length of a run, unless the caller already does."""

    folder: str
    locked_by_caller: bool = False

    @property
    def workspace(self) -> Workspace:
        return Workspace(Path(self.folder))

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["WorkspaceResource"]:
        with nullcontext() if self.locked_by_caller else self.workspace.locked(progress.note):
            yield self


class RefreshResource(dg.ConfigurableResource):
    """One refresh of a workspace, which holds the refresh lock while it lasts."""

    folder: str
    edition: str = ""
    from_folder: str | None = None
    download: bool = True
    accept_jumps: bool = False

    @property
    def steps(self) -> "Refresh":
        from pipelines.refresh import Refresh

        saved = Path(self.from_folder) if self.from_folder else None
        workspace = Workspace(Path(self.folder))
        return Refresh(workspace, self.edition, saved, self.download, self.accept_jumps)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["RefreshResource"]:
        with self.steps.workspace.locked(progress.note, "refresh"):
            yield self
