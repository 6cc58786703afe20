"""Kills commands at random moments, and counts the workspaces that are left torn. Linux only.

python -m benchmarks.kills [KILLS]

A state is torn if it reads as neither the one before the command nor the one after it, or if the
command then fails to finish. Half of the kills come at a random time, and half just before a random
change to a file.
"""

import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

import averted
from pipelines.case.inputs import read_workspace
from pipelines.comparing import kept
from pipelines.editing import documents, history
from pipelines.editing.tables import Grid
from pipelines.editions.edition import keep_edition
from pipelines.pulling.steps import pull
from pipelines.workspace import Workspace, files_in, storage
from pipelines.workspace.fingerprint import digest
from tests import dhis2_server

LOGO = b'<svg xmlns="http://www.w3.org/2000/svg"/>'
TODAY = date(2025, 1, 20)
_SERVICES = "organisation,country,year,method,quantity\nA,KEN,{},pill,{}\n"


def _import(place: Workspace, name: str = "new.csv") -> None:
    averted.open(place.root).import_file(
        place.root / name, organisation="B", country="KEN", replace=True
    )


def _save_grid(place: Workspace) -> None:
    grid = Grid(place, "A", "KEN")
    grid.save({("pill", 2023): "7", ("pill", 2024): "8"}, grid.version, "en")


def _save_settings(place: Workspace) -> None:
    documents.save_settings(place, {"first_year": 2022}, history.version([place.settings]), LOGO)


COMMANDS: dict[str, Callable[[Workspace], object]] = {
    "run": lambda place: averted.open(place.root).run(),
    "import": _import,
    "pull": lambda place: pull(place, "hmis", today=TODAY),
    "keep": lambda place: averted.open(place.root).keep("kept", replace=True),
    "the app's grid": _save_grid,
    "the app's settings": _save_settings,
}


def _state(root: Path) -> str:
    """All that a user would read. A fault in reading it is a state of its own."""
    try:
        place, total = Workspace.open(root), "SELECT round(sum(users), 6) FROM results"
        inputs = read_workspace(place, keep_edition)
        with kept.find(place, "kept").connect() as old:
            results = (
                old.execute(total).fetchall(),
                averted.open(root)._tables().query(total).rows(),
            )
        services = inputs.case.services.select(
            "organisation", "year", "period", "area", "method", "quantity"
        )
        return digest(
            results,
            sorted(map(str, services.rows())),
            inputs.remarks,
            inputs.settings.model_dump_json(),
        )
    except Exception as error:
        return repr(error)


def _work(name: str, root: Path, event: int, seconds: float) -> None:
    """Exits with the number of changes to files, unless it is killed first."""
    changes = 0

    def die() -> None:
        os.kill(os.getpid(), signal.SIGKILL)

    def watch(kind: str, details: tuple) -> None:
        nonlocal changes
        is_change = kind in ("os.rename", "os.rmdir", "os.mkdir") or (
            kind == "open" and details[2] & os.O_CREAT
        )
        if (
            is_change
            and str(details[0]).startswith(str(root))
            and (changes := changes + 1) == event
        ):
            die()

    warnings.simplefilter("ignore")
    sys.addaudithook(watch)
    if seconds:
        threading.Timer(seconds, die).start()
    start = time.perf_counter()
    COMMANDS[name](Workspace.open(root))
    root.with_suffix(".done").write_text(f"{changes} {time.perf_counter() - start}")
    os._exit(0)


def _try(name: str, root: Path, event: int = 0, seconds: float = 0) -> int | None:
    child = multiprocessing.get_context("forkserver").Process(
        target=_work, args=(name, root, event, seconds)
    )
    child.start()
    child.join()
    return child.exitcode


def _prepare(root: Path, system: dhis2_server.Dhis2) -> None:
    """Each command then has something to change."""
    place = Workspace(root)
    storage.write_text(
        place.settings, "uncertainty_draws = 0\n" + dhis2_server.settings(system, "2024")
    )
    for name, figures in (("old.csv", (1, 2)), ("new.csv", (3, 5))):
        rows = (f"Hill,2024-0{month},{n}" for month, n in enumerate(figures, start=1))
        storage.write_text(root / name, "\n".join(["District,Period,Jadelle inserted", *rows]))
    _import(place, "old.csv")
    pull(place, "hmis", today=TODAY)
    system.values = {key: 2 * value for key, value in system.values.items()}
    for number in range(3):
        for year in (2023, 2024):
            storage.write_text(place.services / f"{year}.csv", _SERVICES.format(year, 100 + number))
        if number < 2:
            averted.open(root).run()
        if number < 1:
            averted.open(root).keep("kept")


def _trials(name: str, original: Path, count: int) -> Counter[str]:
    multiprocessing.set_forkserver_preload(
        [
            "pipelines.pulling.steps",
            "pipelines.editing.tables",
            "averted.workspaces",
            "pipelines.orchestration.report_assets",
            "dagster._core.storage.event_log",
        ]
    )
    root, chance, tally = (
        original.with_name(name.replace(" ", "")),
        random.Random(name),
        Counter[str](),
    )

    def reset() -> None:
        storage.remove(root)
        shutil.copytree(
            original, root, copy_function=os.link, ignore=shutil.ignore_patterns("*.lock", "stage")
        )

    reset()
    before = _state(root)
    _try(name, root)
    after, (changes, seconds) = _state(root), root.with_suffix(".done").read_text().split()
    if before == after or "(" in before + after:
        raise SystemExit(f"{name} has no two states to tell apart: {before}, {after}")
    verdicts: dict[str, str] = {}
    while tally.total() < count:
        reset()
        moment = (
            (chance.randint(1, int(changes)), 0.0)
            if tally.total() % 2
            else (0, chance.uniform(0.01, float(seconds)))
        )
        if _try(name, root, *moment) != -signal.SIGKILL:
            continue
        # Workspaces with the same files read the same.
        files = [*files_in(root), *root.glob("kept/.*/*"), *root.glob(".averted/pending/[!.]*/*")]
        key = digest(
            sorted(
                (
                    str(path.relative_to(root)).split("pending")[0],
                    path.name,
                    path.stat().st_size,
                    path.stat().st_nlink,
                )
                for path in files
            )
        )
        if key not in verdicts:
            verdict = {before: "before", after: "after"}.get(_state(root), "torn")
            verdicts[key] = verdict if _try(name, root) == 0 and _state(root) == after else "torn"
        tally[verdicts[key]] += 1
    return tally


def main(count: int) -> None:
    os.environ |= {"MADE_UP_TOKEN": dhis2_server.TOKEN, "no_proxy": "127.0.0.1"}
    months = [f"2024{month:02}" for month in range(1, 13)]
    with (
        tempfile.TemporaryDirectory() as scratch,
        dhis2_server.serving(dhis2_server.small(months)) as system,
    ):
        _prepare(original := Path(scratch).resolve() / "original", system)
        print(
            "| Command | Kills | As before | As after | Torn |\n| --- | ---: | ---: | ---: | ---: |"
        )
        with ProcessPoolExecutor(
            2, multiprocessing.get_context("spawn"), max_tasks_per_child=1
        ) as pool:
            shares = {name: len(range(n, count, len(COMMANDS))) for n, name in enumerate(COMMANDS)}
            tallies = {
                name: pool.submit(_trials, name, original, share) for name, share in shares.items()
            }
            for name, future in tallies.items():
                tally = future.result()
                print(
                    f"| {name} | {tally.total()} | {tally['before']} | {tally['after']} | {tally['torn']} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
