"""Writes reports in worker processes, so that one that fails or hangs costs only itself."""

import multiprocessing
import os
import shutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from jinja2 import TemplateSyntaxError

from pipelines.workspace import storage
from reports.data import ReportData, Style

SECONDS_ALLOWED = 300
_STARTING = threading.Lock()
MOST_WORKERS = 8
REPORTS_PER_WORKER = 100
"""WeasyPrint's memory grows with use, so workers are replaced after this many."""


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
            content, notes = pdf.to_pdf(page)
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
    return max(1, min(cores or 1, MOST_WORKERS, jobs // 2))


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


def _in_pool(waiting: deque[Job], workers: int, suspects: list[Job]) -> Iterator[Result]:
    """Take jobs until a pool has done its share. If it breaks, its jobs go to `suspects`."""
    # Forking would copy the threads of polars and DuckDB, which can deadlock.
    spawn, scratch = multiprocessing.get_context("spawn"), tempfile.mkdtemp()
    pool = ProcessPoolExecutor(workers, spawn, _start_worker, (scratch,))
    running: dict[Future[Result], Job] = {}
    allowance = workers * REPORTS_PER_WORKER
    try:
        while running or (waiting and allowance):
            while waiting and allowance and len(running) < 2 * workers:
                with _without_main():
                    future = pool.submit(write_report, waiting[0])
                running[future], allowance = waiting.popleft(), allowance - 1
            done, _ = wait(running, SECONDS_ALLOWED, FIRST_COMPLETED)
            if not done:
                break
            for future in done:
                yield future.result()
                del running[future]
    except BrokenProcessPool:
        pass
    finally:
        suspects += running.values()
        # Killing spares the wait for a hung worker, and for the others' slow exit.
        for process in list(pool._processes.values()):
            process.kill()
        pool.shutdown(cancel_futures=True)
        shutil.rmtree(scratch, ignore_errors=True)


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

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
