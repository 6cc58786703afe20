"""How large an input may be. Each limit is far above real use, and docs/inputs.md states it."""

from pipelines.messages.problems import BadInput

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
JSON_BYTES = 200_000_000
ROWS = 10_000_000
COLUMNS = 5_000
SHEET_CELLS = 50_000_000
TEXT_CELLS = 200_000_000
NAME_LENGTH = 200
QUANTITY = 1e11


def require(where: object, found: int, limit: int, what: str) -> None:
    if found > limit:
        raise BadInput.at(
            where,
            f"it has {found:,} {what}, over the limit of {limit:,}. Remove what is not needed, "
            "or split the file.",
        )
