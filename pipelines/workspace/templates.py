"""Finds the files in a workspace's templates/ that no report would use."""

from collections.abc import Iterator

from pipelines.messages.spelling import suggestion
from pipelines.workspace.folders import Workspace, files_in
from reports.pages import HERE
from reports.typed_text import decoded

LARGEST_TEMPLATE = 5_000_000


def unused_templates(workspace: Workspace) -> Iterator[str]:
    """A file is used if it replaces one of ours, or if one that is used names it."""
    ours, own = (
        {path.relative_to(folder).as_posix(): path for path in files_in(folder)}
        for folder in (HERE / "templates", workspace.root / "templates")
    )
    used = [name for name in own if name in ours]
    for name in used:
        with own[name].open("rb") as file:
            text = decoded(file.read(LARGEST_TEMPLATE))
        used += [other for other in own if other not in used and other in text]
    for name in sorted(own.keys() - used):
        advice = suggestion(name, list(ours), "docs/reports.md says which can be replaced.")
        yield f"templates/{name}: no template has this name, so it is not used. {advice}"
