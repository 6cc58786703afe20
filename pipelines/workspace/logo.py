"""Reads the logo that the settings name."""

import base64

from pipelines.messages.problems import BadInput
from pipelines.workspace.folders import Workspace

LARGEST_LOGO = 2_000_000
_IMAGE_TYPES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif"}


def image_type(content: bytes) -> str | None:
    kind = next((kind for mark, kind in _IMAGE_TYPES.items() if content.startswith(mark)), None)
    return kind or ("svg+xml" if b"<svg" in content[:5000] else None)


def read_logo(workspace: Workspace, name: str) -> str:
    """The image as a data: address."""
    path, where = workspace.root / name, "averted.toml, key report.logo"
    if not path.is_file():
        raise BadInput.at(
            where, f"there is no file {name}. Give its path from the workspace's folder."
        )
    if path.stat().st_size > LARGEST_LOGO:
        raise BadInput.at(where, f"{name} is over 2 MB, and would be in every report. Shrink it.")
    content = path.read_bytes()
    if (kind := image_type(content)) is None:
        raise BadInput.at(where, f"{name} is not a PNG, JPEG or SVG image. Save it as one.")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
