"""A workspace's folder: its settings, its locks, and safe ways to write in it."""

from pipelines.workspace.folders import Workspace, files_in

__all__ = ["Workspace", "files_in"]
