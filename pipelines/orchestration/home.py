"""Dagster's home in a workspace, where it keeps its history."""

import os

import dagster as dg
import yaml
from dagster._core.instance.ref import InstanceRef

from pipelines.messages.problems import BadInput
from pipelines.workspace import Workspace, storage

_PRIVATE = {"telemetry": {"enabled": False}, "nux": {"enabled": False}}


def open_history(workspace: Workspace) -> dg.DagsterInstance:
    """The workspace's Dagster instance, which this process's children inherit as their home."""
    if not (file := workspace.history / "dagster.yaml").exists():
        storage.write_text(file, yaml.safe_dump(_PRIVATE))
    try:
        # Dagster finds its file by a glob, so it misses one with brackets in its path.
        settings = dict(yaml.safe_load(file.read_bytes()) or {}) | _PRIVATE
    except (yaml.YAMLError, TypeError, ValueError):
        raise BadInput.at(
            workspace.label(file), "this is not valid. Correct or delete it."
        ) from None
    os.environ.update(
        DAGSTER_HOME=str(workspace.history),
        DAGSTER_DISABLE_TELEMETRY="1",
        AVERTED_WORKSPACE=str(workspace.root),
    )
    reference = InstanceRef.from_dir(str(workspace.history), overrides=settings)
    return dg.DagsterInstance.from_ref(reference)
