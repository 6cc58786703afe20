"""The version of each stored format, and the refusal of one from a newer release."""

from pipelines.messages.problems import BadInput

WORKSPACE = 1
EDITION = 1
WAREHOUSE = 3
"""In format 1, `contributions` includes abortion care, which reports and exports take out. Format 2
lacks segments, funders and areas; `connection.connect_as_current` shows those tables empty."""
MAPPING = 1
SCENARIO = 1
KEPT_RUN = 1
PULL = 1
SCHEDULES = 1
RECIPE = 1


def require_readable(where: object, found: object, known: int) -> None:
    if isinstance(found, int) and found > known:
        raise BadInput.at(
            where,
            f"this was made by a newer release of averted (format {found}; this release reads "
            f"up to {known}). Upgrade averted to use it.",
        )
