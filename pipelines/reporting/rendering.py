"""Writes reports in worker processes, so that one that fails or hangs costs only itself."""

import atexit
import gc
import multiprocessing
import os
import shutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from jinja2 import TemplateSyntaxError

from pipelines.workspace import storage
from reports.data import ReportData, Style

SECONDS_ALLOWED = 300
_STARTING = threading.Lock()
MOST_WORKERS = 8
REPORTS_PER_WORKER = 100
"""WeasyPrint's memory grows with use, so workers are replaced after this many."""
IDLE_SECONDS = 120
"""Workers take seconds to load, so they wait this long for the next batch."""


@dataclass(frozen=True)
class Job:
    data: ReportData
    style: Style
    folder: Path
    stem: str

    def file(self, suffix: str) -> Path:
        return self.folder / f"{self.stem}.{suffix}"


@dataclass(frozen=True)
class Result:
    stem: str
    files: list[str] = field(default_factory=list)
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    without_pdf: bool = False


def write_report(job: Job) -> Result:
    from reports import pages, pdf

    html, printed = job.file("html"), job.file("pdf")
    try:
        page = pages.report_page(job.data, job.style)
        others = [html.name]
        if book := pages.report_workbook(job.data, job.style):
            storage.write_bytes(job.file("xlsx"), book)
            others.append(job.file("xlsx").name)
        try:
            content, notes = pdf.to_pdf(page, job.style.renderer)
        except pdf.PangoMissing as missing:
            # An older PDF would show other figures than the page beside it.
            printed.unlink(missing_ok=True)
            storage.write_text(html, page)
            return Result(job.stem, others, notes=[str(missing)], without_pdf=True)
        storage.write_bytes(printed, content)
        storage.write_text(html, page)
    except PermissionError:
        return Result(job.stem, error="it is open in another program, or read-only. Close it.")
    except OSError as error:
        return Result(job.stem, error=f"{error.strerror or error}.")
    except TemplateSyntaxError as error:
        return Result(job.stem, error=f"template {error.name}, line {error.lineno}: {error}")
    except Exception as error:
        return Result(job.stem, error=f"{type(error).__name__}: {error}")
    return Result(job.stem, [printed.name, *others], notes=notes)


def worker_count(jobs: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, MOST_WORKERS, (jobs + 1) // 2))


def render(jobs: Sequence[Job]) -> Iterator[Result]:
    """Each job's result, as it finishes."""
    waiting = deque(jobs)
    while waiting:
        suspects: list[Job] = []
        yield from _in_pool(waiting, worker_count(len(waiting)), suspects)
        # A worker that dies takes the pool's other jobs with it; alone, only the culprit fails.
        for job in suspects:
            failed: list[Job] = []
            yield from _in_pool(deque([job]), 1, failed)
            if failed:
                yield Result(job.stem, error="the renderer crashed or did not finish.")


class _Pool:
    """Workers start as they are needed."""

    def __init__(self) -> None:
        # Forking would copy the threads of polars and DuckDB, which can deadlock.
        spawn, self._scratch = multiprocessing.get_context("spawn"), tempfile.mkdtemp()
        self._workers = ProcessPoolExecutor(
            worker_count(2 * MOST_WORKERS), spawn, _start_worker, (self._scratch,)
        )
        self.done, self.loading = 0, list[Future[None]]()
        self._timer = threading.Timer(0, self.close)

    def submit(self, work: Callable[[Any], Any], given: object) -> Future:
        with _without_main():
            return self._workers.submit(work, given)

    def close(self) -> None:
        self._timer.cancel()
        # Killing spares the wait for a hung worker, and for the others' slow exit.
        for process in list((self._workers._processes or {}).values()):
            process.kill()
        self._workers.shutdown(cancel_futures=True)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def rest(self) -> None:
        """Wait for the next batch."""
        release()
        self._timer = threading.Timer(IDLE_SECONDS, release)
        self._timer.daemon = True
        self._timer.start()
        _RESTING.append(self)

    @classmethod
    def take(cls) -> "_Pool":
        with suppress(IndexError):
            pool = _RESTING.pop()
            pool._timer.cancel()
            return pool
        return cls()


_RESTING: list[_Pool] = []


@atexit.register
def release() -> None:
    """End the workers that are waiting."""
    with suppress(IndexError):
        _RESTING.pop().close()


def prepare(renderer: str) -> None:
    """Have a worker load the renderer now, while the caller works out the results."""
    if not _RESTING:
        pool = _Pool()
        pool.loading = [pool.submit(_load, renderer)]
        pool.rest()


def _load(renderer: str) -> None:
    from reports import charts, pdf
    from reports.views import sections  # noqa: F401

    with suppress(pdf.PangoMissing):
        pdf.to_pdf("<table><tr><th>a<td style='font-family: Inter'>1</table>", renderer)
    charts.bars({"": 1}, str, "")


def _in_pool(waiting: deque[Job], workers: int, suspects: list[Job]) -> Iterator[Result]:
    """Take jobs until a pool has done its share. If it breaks, its jobs go to `suspects`."""
    pool, running, is_sound = _Pool.take(), dict[Future[Result], Job](), False
    allowance, at_once = workers * REPORTS_PER_WORKER, 2 * workers if workers > 1 else 1
    try:
        # A lone job would else start a second worker, while the first is nearly ready.
        wait(pool.loading if workers == 1 else [], SECONDS_ALLOWED)
        while running or (waiting and pool.done < allowance):
            while waiting and pool.done < allowance and len(running) < at_once:
                future = pool.submit(write_report, waiting[0])
                running[future], pool.done = waiting.popleft(), pool.done + 1
            done, _ = wait(running, SECONDS_ALLOWED, FIRST_COMPLETED)
            if not done:
                break
            for future in done:
                yield future.result()
                del running[future]
        is_sound = not running and pool.done < allowance
    except BrokenProcessPool:
        pass
    finally:
        suspects += running.values()
        pool.rest() if is_sound else pool.close()


@contextmanager
def _without_main() -> Iterator[None]:
    """A new worker would first run the user's script, and with it the call that started the worker."""
    with _STARTING:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def _start_worker(scratch: str) -> None:
    """A worker left by a killed run would go on writing beside the next run, so it ends too."""
    # A worker that is killed cannot remove the copies of fonts that WeasyPrint makes.
    tempfile.tempdir = scratch
    gc.set_threshold(50_000, 20, 20)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
