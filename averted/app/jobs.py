"""Long work, done one piece at a time beside the pages. It stops at its next word of progress."""

import secrets
import threading
from collections.abc import Callable
from typing import Any

from starlette.responses import Response

from pipelines.messages import progress

KEPT = 50


class Cancelled(Exception):
    pass


class Job(progress.Listener):
    def __init__(self, title: str, back: str, then: Callable[["Job"], Response]) -> None:
        """`then` makes the page that follows, from the `result` or the `error`."""
        self.id, self.title, self.back, self.then = secrets.token_hex(8), title, back, then
        self.step, self.warnings = "", list[str]()
        self.share: float | None = None
        self.result: Any = None
        self.error: Exception | None = None
        self.is_cancelled, self.ended = False, threading.Event()

    def note(self, text: str) -> None:
        self._stop_if_cancelled()
        self.step, self.share = text, None

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def advanced(self, progress: progress.Progress) -> None:
        self._stop_if_cancelled()
        self.share = progress.done / progress.total if progress.total and progress.done else None

    def _stop_if_cancelled(self) -> None:
        if self.is_cancelled:
            raise Cancelled

    def do(self, work: Callable[[], object], turn: threading.Lock) -> None:
        try:
            with turn, progress.listening(self):
                self._stop_if_cancelled()
                self.result = work()
        except Exception as error:
            self.error = error
        finally:
            self.ended.set()


class Jobs(dict[str, Job]):
    def __init__(self) -> None:
        self._turn = threading.Lock()

    def start(self, job: Job, work: Callable[[], object]) -> Job:
        for old in list(self)[:-KEPT]:
            del self[old]
        self[job.id] = job
        threading.Thread(target=job.do, args=(work, self._turn), daemon=True).start()
        return job
