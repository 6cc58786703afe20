"""`averted ui`: Dagster's web pages and scheduler, on this computer only."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import dagster as dg
from filelock import FileLock, Timeout

from averted import console
from pipelines.messages.problems import BadInput, Failure
from pipelines.orchestration.home import open_history
from pipelines.workspace import Workspace
from pipelines.workspace.settings import Schedules, load_settings

LOOPBACK = "127.0.0.1"
_SECONDS_TO_STOP = 20


def ui(workspace: Workspace, port: int) -> None:
    wanted = load_settings(workspace).schedules
    if _answers(port):
        raise BadInput.at("--port", f"{port} is in use. Choose another, such as {port + 1}.")
    workspace.history.mkdir(exist_ok=True)
    try:
        with FileLock(workspace.history / "ui.lock", timeout=0):
            _serve(workspace, port, wanted)
    except Timeout:
        raise Failure("`averted ui` is already running for this workspace.") from None


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def _serve(workspace: Workspace, port: int, wanted: Schedules) -> None:
    console.note("Starting Dagster")
    # Opening it here also makes its tables, which two programs doing at once could collide over.
    with open_history(workspace) as history:
        reference = dg.serialize_value(history.get_ref())
    shared = ["-m", "pipelines.orchestration.definitions", "-d", str(workspace.history)]
    shared += ["--instance-ref", reference]
    commands = (["dagster_webserver", "-h", LOOPBACK, "-p", str(port)], ["dagster._daemon", "run"])
    log_path, running = workspace.history / "ui.log", list[subprocess.Popen]()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with log_path.open("wb") as log, suppress(KeyboardInterrupt):
        try:
            for command in commands:
                arguments = [sys.executable, "-m", *command, *shared]
                running.append(subprocess.Popen(arguments, stdout=log, stderr=log))
            announced = False
            while all(process.poll() is None for process in running):
                if not announced and (announced := _answers(port)):
                    console.result(f"Open http://{LOOPBACK}:{port}\n{_summary(wanted)}")
                    sys.stdout.flush()
                time.sleep(0.3)
            raise Failure(f"Dagster stopped by itself. {log_path} says why.")
        finally:
            _stop(running)


def _summary(wanted: Schedules) -> str:
    lines = [
        f"Reports for {each.organisation or 'all organisations'}: {each.when} "
        f"({each.timezone or wanted.timezone})"
        for each in wanted.reports
    ]
    lines += [f"A new edition: {wanted.refresh} ({wanted.timezone})"] * bool(wanted.refresh)
    lines += ["A run whenever the inputs change"] * wanted.on_change
    if not lines:
        return "averted.toml has no [schedules]. Ctrl+C stops."
    return "\n".join([*lines, "These run only while this does. Ctrl+C stops."])


def _stop(running: list[subprocess.Popen]) -> None:
    for process in running:
        process.terminate()
    for process in running:
        try:
            process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            process.kill()
