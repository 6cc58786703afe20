"""Estimates what family-planning services achieve. docs/library.md has examples.

`estimate` takes frames or files and writes nothing. `open` gives a workspace and its commands.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipelines import __version__
from pipelines.importing.questions import Question, Unanswered
from pipelines.messages.problems import BadInput, Failure, Problem

if TYPE_CHECKING:
    from averted.estimating import estimate
    from averted.tables import Tables
    from averted.workspaces import Workspace, open

__all__ = [
    "BadInput",
    "Failure",
    "Problem",
    "Question",
    "Tables",
    "Unanswered",
    "Workspace",
    "__version__",
    "estimate",
    "open",
]
_IN = {
    "estimate": "estimating",
    "Tables": "tables",
    "Workspace": "workspaces",
    "open": "workspaces",
}


def __getattr__(name: str) -> Any:
    """The command line imports this package too, and most commands need none of these."""
    if name not in _IN:
        raise AttributeError(f"module 'averted' has no attribute {name!r}")
    return getattr(import_module(f"averted.{_IN[name]}"), name)


def __dir__() -> list[str]:
    return __all__
