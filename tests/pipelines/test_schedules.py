import json
import os
import socket
import subprocess
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from pipelines.orchestration.definitions import definitions_for
from pipelines.orchestration.launch import QUIET
from pipelines.reporting.choice import Choice
from pipelines.reporting.chosen import archive
from tests import publishers
from tests.kit import ROOT, command_line, free_port, wait_for

SETTINGS = """
[schedules]
timezone = "africa/nairobi"
refresh = "0 3 1 8 *"
refresh_from = "saved"
on_change = true
[[schedules.reports]]
organisation = "Santé"
when = "quarterly"
[[schedules.reports]]
organisation = "Santé"
when = "yearly"
timezone = "America/Lima"
language = "es"
"""


@pytest.fixture
def scheduled(place):
    place.serve("Santé,KEN,2023,pill,130000")
    place.write("averted.toml", SETTINGS)
    return place


def test_every_definition_loads_with_its_time_zone(scheduled):
    definitions = definitions_for(scheduled)
    dg.Definitions.validate_loadable(definitions)
    assert {s.name: (s.cron_schedule, s.execution_timezone) for s in definitions.schedules} == {
        "refresh_defaults": ("0 3 1 8 *", "Africa/Nairobi"),
        "reports_sante": ("0 6 1 1,4,7,10 *", "Africa/Nairobi"),
        "reports_sante__2": ("0 6 1 1 *", "America/Lima"),
    }


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("quarterly", "sometimes", "is not a time"),
        ("0 3 1 8", "0 25 1 8", "the hour"),
        ("0 3 1 8", "0 3 30 2", "no day 30"),
        ("America/Lima", "America/Lyma", "Did you mean America/Lima"),
        ('"Santé"', '"Santy"', "Did you mean Santé"),
    ],
)
def test_a_faulty_schedule_is_refused(scheduled, old, new, words):
    scheduled.write("averted.toml", SETTINGS.replace(old, new, 1))
    (problem,) = scheduled.problems()
    assert words in problem


@pytest.mark.slow
def test_the_yearly_refresh_makes_an_edition_and_its_diff_without_switching(scheduled):
    scheduled.write("saved/mmr.json", publishers.who_json())
    definitions = definitions_for(scheduled)
    schedule = definitions.resolve_schedule_def("refresh_defaults")
    context = dg.build_schedule_context(
        repository_def=definitions.get_repository_def(),
        scheduled_execution_time=datetime(2027, 8, 1, 3, tzinfo=ZoneInfo("Africa/Nairobi")),
    )
    config = schedule.evaluate_tick(context).run_requests[0].run_config
    assert definitions.resolve_job_def("refresh").execute_in_process(config | QUIET).success
    assert "mmr" in (scheduled.editions / "2027-diff.txt").read_text(encoding="utf-8")
    assert scheduled.read().edition.name == "starter"
    (again,) = schedule.evaluate_tick(context).run_requests
    assert again.run_config["resources"]["refresh"]["config"]["edition"] == "2027-08-01"


def test_a_change_starts_one_run_once_the_files_are_still(scheduled):
    sensor, context = (
        definitions_for(scheduled).resolve_sensor_def("inputs_changed"),
        dg.build_sensor_context(),
    )

    def looks(count):
        return [isinstance(sensor(context), dg.RunRequest) for _ in range(count)]

    assert looks(4) == [False, True, False, False]
    scheduled.serve("Santé,KEN,2023,pill,5")
    assert looks(3) == [False, True, False]


def test_an_archive_is_never_overwritten(demo, tmp_path):
    place = demo.copy_to(tmp_path / "copy")
    wanted = (date(2026, 1, 1), Choice("Fictional Outreach Trust"), ["brief"], None)
    first = archive(place, *wanted)
    before = {file: file.stat().st_mtime_ns for file in first.iterdir()}
    assert archive(place, *wanted).name == "fictional-outreach-trust.2"
    assert {file: file.stat().st_mtime_ns for file in first.iterdir()} == before


@pytest.mark.slow
def test_a_real_tick_of_the_scheduler_produces_a_report(place):
    place.serve("A,KEN,2023,pill,130000", "B,KEN,2023,pill,13")
    place.write(
        "averted.toml",
        '[[schedules.reports]]\norganisation = "A"\nwhen = "* * * * *"\nkinds = ["brief"]',
    )
    port, began = free_port(), datetime.now(UTC).date()
    ui = subprocess.Popen(
        command_line("ui", "-w", place.root, "--port", port),
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        assert ui.stdout.readline() == f"Open http://127.0.0.1:{port}\n"
        socket.create_connection(("127.0.0.1", port)).close()
        folder = wait_for(lambda: next(place.archive.glob("*/a"), None))
    finally:
        ui.terminate()
        ui.wait(60)
    assert date.fromisoformat(folder.parent.name) >= began
    assert "3,200 unintended" in (folder / "a_KEN_brief_2023_en.html").read_text(encoding="utf-8")
    assert json.loads((folder / "run_info.json").read_bytes())["edition"] == "starter"
    assert (folder / "figures.xlsx").is_file()
    assert not any(log.stat().st_size for log in place.history.glob("logs/event.log*"))
    assert "Telemetry" not in (place.history / "ui.log").read_text(encoding="utf-8")
    with dg.DagsterInstance.from_config(os.fspath(place.history)) as history:
        assert history.get_runs()[-1].tags["dagster/schedule_name"] == "reports_a"
