"""The version of each stored format, and the refusal of one from a newer release."""

from pipelines.messages.problems import BadInput

WORKSPACE = 1
EDITION = 1
WAREHOUSE = 2
"""In format 1, `contributions` includes abortion care. Reports and exports take it out."""
MAPPING = 1
SCENARIO = 1


def require_readable(where: object, found: object, known: int) -> None:
    if isinstance(found, int) and found > known:
        raise BadInput.at(
            where,
            f"this was made by a newer release of averted (format {found}; this release reads "
            f"up to {known}). Upgrade averted to use it.",
        )
