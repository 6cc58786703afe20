import contextlib
import os
import shutil
import signal
import socket
import subprocess

import pytest
from pytest import approx

from pipelines.orchestration.cluster import celery_app
from tests.kit import ROOT, command_line, free_port, wait_for

pytest.importorskip("dagster_celery")
pytestmark = pytest.mark.skipif(not shutil.which("redis-server"), reason="Redis is not installed")

# Stops the worker that first takes batch 1, and leaves its number for the test to kill it by.
STALL = """
import os, sys, time

def stall(event, arguments):
    if event == "os.rename" and "results.00001" in str(arguments[1]) and not os.path.exists({mark!r}):
        with open({mark!r} + ".part", "w") as file:
            file.write(str(os.getpgrp()))
        os.link({mark!r} + ".part", {mark!r})
        time.sleep(600)

sys.addaudithook(stall)
"""


@contextlib.contextmanager
def started(*arguments, **options):
    process = subprocess.Popen(*arguments, cwd=ROOT, start_new_session=True, **options)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
def test_two_workers_give_one_processs_results_though_one_dies(place, tmp_path):
    place.serve(
        *(
            f"{n},KEN,{y},{m},{900 + y}"
            for n in "ABC"
            for y in (2020, 2021)
            for m in ("pill", "iud_10yr")
        )
    )
    place.write("averted.toml", 'batch_size = 1\n[report]\nkinds = ["brief"]')
    alone = place.copy_to(tmp_path / "alone")
    alone.run()

    port, mark = free_port(), tmp_path / "stalled"
    broker = f"redis://127.0.0.1:{port}/0"
    (tmp_path / "sitecustomize.py").write_text(STALL.format(mark=str(mark)))
    variables = os.environ | {"AVERTED_STEP_SECONDS": "30", "PYTHONPATH": str(tmp_path)}
    quiet = {"stdout": subprocess.DEVNULL, "env": variables}
    with contextlib.ExitStack() as stack:
        redis = [
            "redis-server",
            "--port",
            str(port),
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--dir",
            tmp_path,
        ]
        stack.enter_context(started(redis, **quiet))
        wait_for(lambda: answers(port))
        assert "No worker answers" in place.do("run", "--broker", broker).err
        for _ in range(2):
            stack.enter_context(started(command_line("worker", "--broker", broker), **quiet))
        wait_for(lambda: len(celery_app(broker).control.ping(timeout=0.5)) == 2)
        command = command_line("run", "-w", place.root, "--broker", broker)
        run = stack.enter_context(started(command, stderr=subprocess.PIPE, text=True, **quiet))
        wait_for(lambda: mark.exists() or run.poll() is not None)
        assert run.poll() is None, run.stderr.read()
        os.killpg(int(mark.read_text()), signal.SIGKILL)
        _, errors = run.communicate(timeout=300)
        assert run.returncode == 0, errors
        assert "Telemetry" not in errors

    for table in ("results", "impacts", "intervals", "assumptions"):
        ours, theirs = (each.sql(f"FROM {table} ORDER BY ALL") for each in (place, alone))
        assert ours == [approx(row) for row in theirs]
    assert len(list(place.reports.glob("*_brief.html"))) == 3
