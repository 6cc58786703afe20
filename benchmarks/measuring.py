"""Times work in a new process, and reads its peak memory. Linux only."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

STAGES = {
    "stage_inputs": "Read the inputs, once Dagster has loaded",
    "stage_warnings": "Warn about them",
    "estimate_batch": "Estimate and stage",
    "gather_assumptions": "Merge the assumptions",
    "assemble_warehouse": "Finish the warehouse",
    "failed_checks": "Check it",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    last_line: str

    @property
    def stages(self) -> dict[str, list[float]]:
        """For a run of this module: each stage's seconds, and the peak megabytes by its end."""
        return json.loads(self.last_line)

    @property
    def megabytes(self) -> float:
        return max(peak for _, peak in self.stages.values())


def process(*arguments: object) -> Cost:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return Cost(time.perf_counter() - start, done.stdout.rstrip().rpartition("\n")[2])


def _peak_megabytes() -> float:
    # getrusage would start from the peak of the process that launched this one.
    status = Path("/proc/self/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def fastest(times: int, *arguments: object) -> float:
    return min(process(*arguments).seconds for _ in range(times))


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _run_by_stage() -> None:
    """The command line, then a line of JSON: each stage's seconds, and the peak memory by its end."""
    from averted import cli
    from pipelines import steps
    from pipelines.warehouse import assemble

    found: dict[str, list[float]] = {}

    def watched(work: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(work)
        def run(*arguments: Any) -> Any:
            start, result = time.perf_counter(), work(*arguments)
            seconds = found.get(work.__name__, [0.0])[0] + time.perf_counter() - start
            found[work.__name__] = [seconds, _peak_megabytes()]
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
