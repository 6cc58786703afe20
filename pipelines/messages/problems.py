"""How things go wrong: bad input (exit 2), and failures that are not the input's (exit 1)."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pipelines.messages.message import Message


@dataclass(frozen=True)
class Place:
    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return f'{self.file}, sheet "{self.sheet}"' if self.sheet else self.file

    def at(self, row: int | None) -> str:
        return str(self) if not row else f"{self}, row {row}"


@dataclass(frozen=True)
class Problem:
    where: str
    what: str
    """The cause, then what to do about it."""

    def __str__(self) -> str:
        return f"{self.where}: {self.what}"


class BadInput(Exception):
    """Something the user gave is wrong. Carries every problem found, not just the first."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(dict.fromkeys(problems))
        super().__init__(self.problems)

    @classmethod
    def at(cls, where: object, what: str) -> "BadInput":
        return cls([Problem(where if isinstance(where, str) else str(where), what)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Failure(Exception):
    """The work could not be done, for a cause that the message explains."""


class Findings:
    """Collects problems and remarks while the reading goes on."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.remarks: list[str] = []
        """What was passed over in a file, so that nothing is left out in silence."""
        self.warnings: list[str] = []

    def refuse(self, where: object, what: str) -> None:
        self.problems.append(Problem(str(where), what))

    def remark(self, where: object, what: str) -> None:
        self.remarks.append(Message("{where}: {what}", where=str(where), what=what))

    def warn(self, where: object, what: str) -> None:
        self.warnings.append(Message("{where}: {what}", where=str(where), what=what))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note the problems of a step that refuses its input, and go on to the next step."""
        try:
            yield
        except BadInput as refusal:
            self.problems.extend(refusal.problems)

    def stop_if_refused(self) -> None:
        if self.problems:
            raise BadInput(self.problems)


def advice_on(error: Exception) -> str | None:
    """For faults of the machine, which polars and DuckDB report as their own kinds of error."""
    text, stays = str(error), "What was there before is unchanged."
    if any(os.strerror(code) in text for code in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)):
        return f"The disk is full. Free some space and try again. {stays}"
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} could not be used: {error.strerror or text}. {stays}"
    return None
