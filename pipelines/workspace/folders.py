"""Where things are in a workspace, and the lock that lets one command write to it at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pipelines.messages.problems import BadInput

_CLUTTER = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, folder: Path | str) -> "Workspace":
        workspace = cls(Path(folder).resolve())
        if not (workspace.settings.is_file() or workspace.inputs.is_dir()):
            raise BadInput.at(
                folder,
                "this is not a workspace: it has no averted.toml. Name one with -w, "
                "or make one with `averted init FOLDER`.",
            )
        if (workspace.work / "pending").is_dir():
            from pipelines.workspace import storage

            storage.finish(workspace.root, workspace.work)
        return workspace

    @property
    def settings(self) -> Path:
        return self.root / "averted.toml"

    @property
    def inputs(self) -> Path:
        return self.root / "inputs"

    @property
    def services(self) -> Path:
        return self.inputs / "services"

    @property
    def editions(self) -> Path:
        return self.root / "editions"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def kept(self) -> Path:
        return self.root / "kept"

    @property
    def pulls(self) -> Path:
        return self.root / "pulls"

    @property
    def outbox(self) -> Path:
        return self.root / "outbox"

    @property
    def history(self) -> Path:
        """The record of runs and schedules."""
        return self.root / "history"

    @property
    def work(self) -> Path:
        """What the program keeps between commands. It can be rebuilt."""
        return self.root / ".averted"

    def label(self, path: Path) -> str:
        """A path as messages and the warehouse show it."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    @contextmanager
    def locked(self, on_wait: Callable[[str], None], name: str = "run") -> Iterator[None]:
        """Hold one of the workspace's locks. The system frees it if the process dies."""
        from filelock import FileLock, Timeout

        self.work.mkdir(exist_ok=True)
        lock = FileLock(self.work / f"{name}.lock", thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait(f"Waiting for another {name} in this workspace to finish")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


def files_in(folder: Path) -> list[Path]:
    """The files in and below a folder, less hidden ones and the lock files of open workbooks."""
    if not folder.is_dir():
        return []
    found = []
    for path in sorted(folder.iterdir()):
        if not (path.name.startswith((".", "~$")) or path.name.lower() in _CLUTTER):
            found += files_in(path) if path.is_dir() else [path]
    return found
