"""Times work in a new process, and reads its peak memory. Linux and macOS."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from resource import RUSAGE_SELF, getrusage
from typing import Any

_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024
STAGES = {
    "stage_inputs": "Read and check the inputs",
    "estimate_batch": "Estimate and stage",
    "gather_assumptions": "Merge the assumptions",
    "assemble_warehouse": "Assemble the warehouse",
    "failed_checks": "Check it",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    last_line: str


def process(*arguments: object) -> Cost:
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    output = child.stdout.read().decode() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(output)
    megabytes = usage.ru_maxrss * _BYTES_PER_UNIT / 1e6
    return Cost(time.perf_counter() - start, megabytes, output.rstrip().rpartition("\n")[2])


def fastest(times: int, *arguments: object) -> float:
    return min(process(*arguments).seconds for _ in range(times))


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _run_by_stage() -> None:
    """The command line, then a line of JSON: each stage's seconds, and the peak memory by its end."""
    from pipelines import cli, steps
    from pipelines.warehouse import assemble

    found: dict[str, list[float]] = {}

    def watched(work: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(work)
        def run(*arguments: Any) -> Any:
            start, result = time.perf_counter(), work(*arguments)
            seconds = found.get(work.__name__, [0.0])[0] + time.perf_counter() - start
            found[work.__name__] = [
                seconds,
                getrusage(RUSAGE_SELF).ru_maxrss * _BYTES_PER_UNIT / 1e6,
            ]
            return result

        return run

    for name in STAGES:
        module = steps if hasattr(steps, name) else assemble
        setattr(module, name, watched(getattr(module, name)))
    try:
        cli.main()
    finally:
        print(json.dumps(found))


if __name__ == "__main__":
    _run_by_stage()
