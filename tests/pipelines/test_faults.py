"""After each fault the last good state stands, and the next command recovers by itself.

Set AVERTED_KILL_STEP=1 to kill at every write, and not only at some.
"""

import json
import os
import pathlib
import subprocess
import sys
from unittest import mock

import duckdb
import pytest
from pytest import approx

from pipelines.editions.edition import load
from pipelines.messages.problems import Failure
from pipelines.reporting import standing
from pipelines.reporting.loading import load as load_reports
from pipelines.reporting.rendering import Job, write_report
from pipelines.warehouse.assemble import publish
from pipelines.warehouse.connection import connect
from reports.data import Style
from tests import publishers
from tests.kit import ROOT, Place, command_line, in_new_process, needs_pango

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

STEP = int(os.environ.get("AVERTED_KILL_STEP", "0"))
USERS = "SELECT users FROM results"
KILLED_AT = """
import os, signal, sys
from pipelines import cli

when, seen = sys.argv.pop(1), 0

def kill(event, arguments):
    global seen
    if event in ("os.rename", "shutil.rmtree"):
        seen += 1
        if when == str(seen) or (event == "os.rename" and str(arguments[1]).endswith("/" + when)):
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(kill)
cli.main()
"""


def killed_at(when, place, *arguments):
    """Whether the command died: before its nth write, or before it moved a named file into place."""
    command = [sys.executable, "-c", KILLED_AT, str(when), *map(str, arguments), "-w", place.root]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode in (0, -9), done.stderr
    return done.returncode == -9


def moments(*named):
    return range(1, 1000, STEP) if STEP else named


@pytest.fixture(scope="session")
def good(once, starter):
    def build(folder):
        place = Place.create(folder, starter)
        place.write("averted.toml", '[report]\nkinds = ["brief"]')
        place.serve("A,KEN,2020,pill,1300")
        place.run()

    return once("good", build)


@pytest.fixture
def changed(good, tmp_path):
    """A warehouse of 100 users, and inputs that now give 200."""
    place = Place(good).copy_to(tmp_path / "Santé d'été [1]")
    place.serve("A,KEN,2020,pill,2600")
    return place


@pytest.mark.slow
def test_a_killed_run(changed):
    for when in moments(
        "case.json",
        "results.00000.parquet",
        "warehouse.duckdb",
        "last_warehouse.json",
        "index.html",
    ):
        died = killed_at(when, changed, "run", "--force")
        users = changed.value(USERS)
        assert users == approx(200 if when in ("last_warehouse.json", "index.html") else 100) or (
            STEP and users == approx(200)
        )
        assert died or STEP
        if not died:
            break
    changed.run(reports=True)
    assert changed.value(USERS) == approx(200)
    assert "64 unintended" in (changed.reports / "a_KEN_brief.html").read_text(encoding="utf-8")
    assert not list(changed.root.rglob("*part"))


def test_a_killed_import(changed):
    first, second = (
        changed.write(f"{year}.csv", f"Period,DMPA\n{year},400") for year in (2021, 2022)
    )
    options = ("--organisation", "A", "--country", "KE")
    assert changed.do("import", first, *options).code == 0
    assert killed_at("imported.csv", changed, "import", second, *options)
    assert changed.read().case.services["quantity"].sum() == 3000
    assert changed.do("import", second, *options).code == 0
    assert changed.read().case.services["quantity"].sum() == 3400


@pytest.mark.slow
def test_a_killed_refresh(changed):
    changed.write("saved/mmr.json", publishers.who_json())
    command = ("refresh", "--edition", "next", "--from", changed.root / "saved")
    for when in moments("draft", "next"):
        assert killed_at(when, changed, *command) or STEP
        if (changed.editions / "next").exists():
            assert STEP
            break
    else:
        assert changed.do(*command).code == 0
    assert load(changed.editions / "next").name == "next"


@pytest.mark.parametrize("room", [pytest.param(2_000, marks=pytest.mark.slow), 1_000_000])
def test_a_full_disk(changed, room):
    import resource

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    # Python would leave a module's bytecode cut off, for every later process.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = in_new_process("run", "-w", changed.root, preexec_fn=fill, env=environment)
    assert (done.returncode, "disk is full" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    ), done.stderr
    assert changed.value(USERS) == approx(100)
    changed.run()
    assert changed.value(USERS) == approx(200)


def test_two_runs_at_once(changed):
    with changed.locked(print):
        command = command_line("run", "--no-reports", "-w", changed.root)
        runs = [
            subprocess.Popen(
                command, cwd=ROOT, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
            )
            for _ in range(2)
        ]
        assert all(run.stderr.readline().startswith("Waiting for another run") for run in runs)
    logs = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sorted("Nothing has changed" in log for log in logs) == [False, True]
    assert changed.value(USERS) == approx(200)


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analysts_open_connection(changed, read_only):
    with duckdb.connect(changed.warehouse, read_only=read_only) as analyst:
        done = in_new_process("run", "--no-reports", "-w", changed.root)
        assert done.returncode == 0, done.stderr
        assert analyst.execute(USERS).fetchall() == [approx((100,))]
    assert changed.value(USERS) == approx(200)


def locked_like_windows(monkeypatch, name, times=1000):
    replace, refusals = pathlib.Path.replace, iter(range(1, times + 1))

    def refuse(self, target):
        if target.name == name and next(refusals, None):
            raise PermissionError(13, "The process cannot access the file")
        return replace(self, target)

    monkeypatch.setattr(pathlib.Path, "replace", refuse)


def test_a_warehouse_that_cannot_be_replaced(changed, monkeypatch):
    with monkeypatch.context() as patch:
        locked_like_windows(patch, "warehouse.duckdb")
        done = changed.do("run", "--no-reports")
    assert (done.code, "open in another program" in done.err) == (1, True)
    assert changed.value(USERS) == approx(100)
    changed.run()
    assert changed.value(USERS) == approx(200)


@pytest.mark.parametrize("name", ["warehouse.duckdb", "last_warehouse.json"])
def test_a_file_held_for_a_moment(changed, monkeypatch, name):
    locked_like_windows(monkeypatch, name, times=3)
    changed.run()
    assert changed.value(USERS) == approx(200)


@pytest.mark.parametrize(("error", "words"), [
    ('Cannot open file "w": Le processus ne peut pas y accéder.\n\nFile is already open in \nR.exe (PID 7)', "open for writing in another program"),
    ('Cannot open file "w": Der Prozess kann nicht auf die Datei zugreifen.', "open in another program, or you lack"),
    ('Could not set lock on file "/Block A/w": Conflicting lock is held in R', "open for writing in another program"),
])  # fmt: skip
def test_a_warehouse_in_use_is_not_called_damaged_and_keeps_its_log(
    changed, monkeypatch, error, words
):
    log, draft = changed.write("warehouse.duckdb.wal", "an analyst's"), changed.write("new", "x")
    held = mock.Mock()
    held.execute.side_effect = duckdb.IOException(f"IO Error: {error}")
    monkeypatch.setattr(duckdb, "connect", lambda *file, config: held.execute() if file else held)
    with pytest.raises(Failure, match=words):
        connect(changed.warehouse)
    with pytest.raises(Failure, match=words):
        publish(draft, changed.warehouse)
    assert log.exists()


@pytest.mark.slow
def test_an_analyst_who_is_writing(changed):
    with duckdb.connect(changed.warehouse) as analyst:
        analyst.execute("CREATE TABLE mine AS SELECT 7 AS kept")
        for command in (("query", USERS), ("run", "--no-reports")):
            done = in_new_process(*command, "-w", changed.root)
            assert (done.returncode, "open for writing" in done.stderr) == (1, True), done.stderr
    assert changed.value("FROM mine") == 7


def test_a_damaged_warehouse_named_like_a_lock(tmp_path):
    (tmp_path / "Lockwood.duckdb").write_text("not a database")
    with pytest.raises(Failure, match="is damaged"):
        connect(tmp_path / "Lockwood.duckdb")


@needs_pango
def test_a_report_open_in_another_program(changed, monkeypatch):
    old = changed.write("reports/a.pdf", "the old report")
    with connect(changed.warehouse) as connection:
        (data,) = load_reports(connection, standing.wanted(changed), abortion_care=True)
    job = Job(data, Style(), changed.reports, "a")
    with monkeypatch.context() as patch:
        locked_like_windows(patch, "a.pdf")
        assert "open in another program" in write_report(job).error
    assert old.read_text() == "the old report"
    assert write_report(job).files == ["a.pdf", "a.html"]


@pytest.mark.parametrize(
    "damage", [lambda content: content[:5000], lambda content: b"not a database"]
)
def test_a_damaged_warehouse(changed, damage):
    changed.warehouse.write_bytes(damage(changed.warehouse.read_bytes()))
    changed.write("warehouse.duckdb.wal", "left by a crash")
    done = changed.do("query", USERS)
    assert (done.code, "damaged" in done.err) == (1, True)
    changed.run()
    assert changed.value(USERS) == approx(200)


@pytest.mark.slow
def test_a_damaged_starter_is_derived_again_and_a_damaged_edition_is_refused(changed):
    (changed.work / "starter").rename(changed.root / "own")
    changed.write("own/defaults.parquet", "damaged")
    changed.write("averted.toml", 'defaults = "own"')
    done = changed.do("run")
    assert (done.code, "missing or damaged" in done.err) == (2, True)
    assert changed.value(USERS) == approx(100)
    (changed.root / "own").rename(changed.work / "starter")
    changed.write("averted.toml", "")
    changed.write(".averted/last_warehouse.json", json.dumps([1]))
    changed.run()
    assert changed.value(USERS) == approx(200)


def test_only_what_changed_is_done_again(changed):
    starter = changed.work / "starter" / "defaults.parquet"
    derived = starter.stat().st_mtime_ns
    changed.run()
    assert starter.stat().st_mtime_ns == derived
    before = {
        file: file.stat().st_mtime_ns
        for file in changed.root.rglob("*.*")
        if file.is_file() and file.suffix != ".lock"
    }
    assert "Nothing has changed" in changed.run().err
    assert {file: file.stat().st_mtime_ns for file in before} == before


@pytest.mark.slow
def test_a_damaged_copy_of_the_editions_tables_is_made_again(place):
    place.serve("A,KEN,2020,pill,1300")
    (kept,) = (place.work / "edition_warehouse").iterdir()
    content = kept.read_bytes()
    kept.unlink()
    kept.write_bytes(content[:-100_000] + bytes(100_000 - 1) + b"x")
    place.run()
    assert (
        place.value(
            "SELECT value FROM defaults WHERE (country, parameter, year) = ('NGA', 'mmr', 2023)"
        )
        == 993
    )
    assert not any(file.read_bytes().endswith(b"\0x") for file in kept.parent.iterdir())
