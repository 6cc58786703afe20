"""Measures averted against its targets for speed, and checks the answers. Prints Markdown.

python -m benchmarks.targets [PART ...]
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import averted
from benchmarks import rendering, scale, sheet, workspace
from benchmarks.measuring import STAGES, Cost, fastest, timed
from benchmarks.scale import deaths_in, require_same

LARGE, HUGE, SITES, REPORTS, ROWS = 10_000, 100_000, 20_000, 30, 200_000
Lines = Iterator[tuple[str, str, float]]
"""A measure, its target and its figure."""
RUNS: dict[str, Cost] = {}


def runs(root: Path) -> Lines:
    plain, drawn = (workspace.write(root / str(draws), LARGE, draws) for draws in (0, 500))
    off = RUNS["10,000, intervals off"] = scale.run(plain)
    on = RUNS["10,000, default settings"] = scale.run(drawn)
    loops, deaths = scale.baseline(plain), deaths_in(plain)
    require_same("the runs with and without intervals", deaths, deaths_in(drawn))
    yield "The baseline's arithmetic for 10,000 programmes, seconds", "", loops
    yield "The baseline over a whole run, intervals off", "6 or more", loops / off.seconds
    yield "The same at the default settings", "4 or more", loops / on.seconds
    yield "The baseline over the engine alone", "50 or more", loops / scale.engine(plain)
    query = fastest(7, "-m", "averted", "query", "FROM run_info", "-w", plain)
    yield "`query` over importing DuckDB", "3 at most", query / fastest(7, "-c", "import duckdb")
    yield (
        "A run with nothing changed, seconds",
        "",
        fastest(3, "-m", "averted", "run", "--no-reports", "-w", plain),
    )
    shutil.rmtree(drawn)
    huge = RUNS["100,000, intervals off"] = scale.run(
        folder := workspace.write(root / "huge", HUGE), 1
    )
    require_same("the large and the huge run", deaths, deaths_in(folder, LARGE))
    yield "100,000 programmes over 10,000, in time", "11 at most", huge.seconds / off.seconds
    yield "100,000 programmes, GB", "under 4", huge.megabytes / 1000


def reports(root: Path) -> Lines:
    seconds = rendering.batch(root / "batch", REPORTS)
    yield "Bare WeasyPrint on 30 reports, seconds", "", seconds["bare"]
    yield (
        "Bare WeasyPrint over our batch, with plutoprint",
        "5 or more",
        seconds["bare"] / seconds["plutoprint"],
    )
    yield "The same with WeasyPrint", "1 or more", seconds["bare"] / seconds["weasyprint"]
    one = workspace.write(root / "one", 1, draws=500)
    imports = fastest(3, "-c", "import dagster, weasyprint")
    yield (
        "One programme, from a changed figure to its PDF, over importing Dagster and WeasyPrint",
        "3 at most",
        rendering.after_a_change(one) / imports,
    )


def questions(root: Path) -> Lines:
    one = workspace.write(root / "one", 1, draws=500)
    whole, opened = scale.run(one, 3).seconds, averted.open(one)
    rows = workspace.services(1).filter(year=workspace.YEARS[-1])
    twice = {method: 2 * quantity for method, quantity in rows.select("method", "quantity").rows()}
    answer = opened.what_if(services=twice).results.filter(indicator="dalys_averted")
    require_same("a what-if and the run", answer["changed"].item(), 2 * answer["today"].item())
    yield (
        "A what-if over that workspace's run",
        "0.1 at most",
        min(timed(lambda: opened.what_if(services=twice)) for _ in range(5)) / whole,
    )
    apart, within = (
        workspace.write_sites(root / str(own), SITES, as_segment=own) for own in (False, True)
    )
    yield (
        "20,000 sites as a segment over the same as programmes",
        "1 at most",
        scale.run(within, 1).seconds / scale.run(apart, 1).seconds,
    )
    require_same("the sites as programmes and as a segment", deaths_in(apart), deaths_in(within))


def clicks(root: Path) -> Lines:
    first, each = sheet.clicks(root, ROWS)
    yield "The first reading of an export of 200,000 rows in the app, seconds", "", first
    for name, seconds in each.items():
        yield f"{name}, over that first reading", "0.2 at most", seconds / first


def _line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _stages() -> None:
    _line("Stage", *RUNS)
    _line("---", *["---:"] * len(RUNS))
    for name, label in STAGES.items():
        _line(label, *("{:.1f} s, {:,.0f} MB".format(*cost.stages[name]) for cost in RUNS.values()))
    rest = (
        cost.seconds - sum(seconds for seconds, _ in cost.stages.values()) for cost in RUNS.values()
    )
    _line("Start Python and Dagster, and the rest", *(f"{seconds:.1f} s" for seconds in rest))
    _line("**Whole run**", *(f"{cost.seconds:.1f} s" for cost in RUNS.values()))


def main(wanted: list[str]) -> None:
    _line("Measure", "Target", "Measured")
    _line("---", "---", "---:")
    for part in (runs, reports, questions, clicks):
        with tempfile.TemporaryDirectory() as scratch:
            for measure, target, figure in (
                part(Path(scratch).resolve())
                if part.__name__ in (wanted or [part.__name__])
                else ()
            ):
                _line(measure, target, f"{figure:.{1 if figure > 1 else 2}f}")
    if RUNS:
        print()
        _stages()


if __name__ == "__main__":
    main(sys.argv[1:])
