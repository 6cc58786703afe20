"""Dagster's home in a workspace, where it keeps its history."""

import json

from pipelines import storage
from pipelines.workspace import Workspace

_SETTINGS = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
}


def environment(workspace: Workspace) -> dict[str, str]:
    """Make the home if it is new, and give the variables that point Dagster to it."""
    if not (settings := workspace.history / "dagster.yaml").exists():
        storage.write_text(settings, json.dumps(_SETTINGS, indent=2) + "\n")
    return {
        "DAGSTER_HOME": str(workspace.history),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "AVERTED_WORKSPACE": str(workspace.root),
    }
