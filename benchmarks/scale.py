"""How a run scales, against the workbook's method in plain loops. Prints Markdown.

python -m benchmarks.scale [SIZE ...]
"""

import math
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks import workbook, workspace
from benchmarks.measuring import STAGES, Cost, fastest, process, timed
from engine import model
from engine.case import PROGRAMME, SERVICES, conform
from pipelines import steps
from pipelines.case.inputs import read_inputs
from pipelines.warehouse.connection import connect
from pipelines.workspace import Workspace

SIZES = (100, 1_000, 10_000)
WITH_INTERVALS = 1_000


def baseline(folder: Path) -> float:
    """Seconds of arithmetic for every programme. Its answer must be the warehouse's."""
    place = Workspace(folder)
    case = read_inputs(place).case
    methods = {name: (method.kind.value, method.duration) for name, method in case.methods.items()}
    values = {
        code: workbook.look_up(
            case.rules.filter(pl.col("country").fill_null(code) == code).to_dicts()
        )
        for code in case.services["country"].unique()
    }
    seconds = deaths = 0.0
    for (_, country), rows in case.services.group_by(PROGRAMME):
        services: dict[str, dict[int, float]] = {}
        for method, year, quantity in rows.select("method", "year", "quantity").iter_rows():
            services.setdefault(method, {})[year] = quantity
        start = time.perf_counter()
        results = workbook.programme(services, methods, values[country], workspace.YEARS)
        seconds += time.perf_counter() - start
        deaths += sum(
            own["annual", year]["maternal_deaths_averted"]
            for own in results.values()
            for year in workspace.YEARS
        )
    with connect(place.warehouse) as connection:
        ((stored,),) = connection.execute(
            "SELECT sum(maternal_deaths_averted) FROM results"
        ).fetchall()
    if not math.isclose(deaths, stored, rel_tol=1e-9):
        raise SystemExit(f"The baseline gives {deaths} deaths averted, and the warehouse {stored}.")
    return seconds


def engine(folder: Path) -> float:
    """Seconds from services in memory to every result table, in a run's batches."""
    case = read_inputs(Workspace(folder)).case
    case = replace(case, services=conform(case.services, SERVICES))
    parts = [case.only(batch) for batch in steps.batches(case).partition_by("batch")]
    return min(sum(timed(lambda p=part: model.estimate(p)) for part in parts) for _ in range(3))


def run(folder: Path) -> Cost:
    arguments = ("-m", "benchmarks.measuring", "run", "--no-reports", "--force", "-w", folder)
    return min((process(*arguments) for _ in range(2)), key=lambda cost: cost.seconds)


def _line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _stages(runs: dict[int, Cost]) -> None:
    stages = {size: cost.stages for size, cost in runs.items()}
    _line("Stage", *(f"{size:,} programmes" for size in runs))
    _line("---", *["---:"] * len(runs))
    for name, label in STAGES.items():
        _line(label, *(f"{own[name][0]:.1f} s, {own[name][1]:,.0f} MB" for own in stages.values()))
    rest = (cost.seconds - sum(s for s, _ in stages[size].values()) for size, cost in runs.items())
    _line("Start Python and Dagster, and the rest", *(f"{seconds:.1f} s" for seconds in rest))
    _line("**Whole run**", *(f"{c.seconds:.1f} s, {c.megabytes:,.0f} MB" for c in runs.values()))


def main(root: Path, sizes: list[int]) -> None:
    folders = {size: workspace.write(root / str(size), size) for size in sizes}
    runs = {size: run(folder) for size, folder in folders.items()}
    _stages(runs)
    engines = {size: engine(folder) for size, folder in folders.items()}
    _line("Engine alone", *(f"{seconds:.2f} s" for seconds in engines.values()))
    loops = {size: baseline(folder) for size, folder in folders.items()}
    _line("Baseline's arithmetic", *(f"{seconds:.1f} s" for seconds in loops.values()))

    small, large = sizes[-2:]
    command = ("-m", "averted")
    query = fastest(7, *command, "query", "FROM run_info", "-w", folders[large])
    idle = fastest(3, *command, "run", "--no-reports", "-w", folders[large])
    drawn = run(workspace.write(root / "intervals", WITH_INTERVALS, draws=500))
    plain = runs.get(WITH_INTERVALS) or run(workspace.write(root / "plain", WITH_INTERVALS))
    print()
    _line("Measure", "Target", "Measured")
    _line("---", "---", "---:")
    for measure, target, figure in (
        (f"Baseline over engine, at {large:,}", "50 or more", loops[large] / engines[large]),
        ("Baseline over the whole run", "3 or more", loops[large] / runs[large].seconds),
        ("Peak memory, GB", "under 3", runs[large].megabytes / 1000),
        (
            f"Time at {large:,} over time at {small:,}",
            "11 at most",
            runs[large].seconds / runs[small].seconds,
        ),
        ("Memory, likewise", "under 10", runs[large].megabytes / runs[small].megabytes),
        ("`query` over importing DuckDB", "3 at most", query / fastest(7, "-c", "import duckdb")),
        ("A run with nothing changed, seconds", "no work", idle),
        (
            f"With intervals over without, at {WITH_INTERVALS:,}",
            "2 at most",
            drawn.seconds / plain.seconds,
        ),
    ):
        _line(measure, target, f"{figure:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch).resolve(), [int(size) for size in sys.argv[1:]] or list(SIZES))
