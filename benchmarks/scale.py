"""A whole run, the engine alone, and the workbook's method in plain loops."""

import math
import time
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks import workbook, workspace
from benchmarks.measuring import Cost, process, timed
from engine import model
from engine.case import PROGRAMME, SERVICES, conform
from pipelines import steps
from pipelines.case.inputs import read_inputs
from pipelines.warehouse.connection import connect
from pipelines.workspace import Workspace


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
    require_same("the baseline and the warehouse", deaths, deaths_in(folder))
    return seconds


def deaths_in(folder: Path, first: int = 10**9) -> float:
    """Of the first so many facilities, or of all."""
    with connect(Workspace(folder).warehouse) as connection:
        return connection.execute(
            "SELECT sum(maternal_deaths_averted) FROM results WHERE coalesce(try_cast(organisation[18:] AS INT), 0) < ?",
            [first],
        ).fetchall()[0][0]


def require_same(what: str, one: float, other: float) -> None:
    if not (one and math.isclose(one, other, rel_tol=1e-9)):
        raise SystemExit(f"The answers of {what} differ: {one} and {other}.")


def engine(folder: Path) -> float:
    """Seconds from services in memory to every result table, in a run's batches."""
    case = read_inputs(Workspace(folder)).case
    case = replace(case, services=conform(case.services, SERVICES))
    parts = [case.only(batch) for batch in steps.batches(case).partition_by("batch")]
    return min(sum(timed(lambda p=part: model.estimate(p)) for part in parts) for _ in range(3))


def run(folder: Path, times: int = 2) -> Cost:
    arguments = ("-m", "benchmarks.measuring", "run", "--no-reports", "--force", "-w", folder)
    return min((process(*arguments) for _ in range(times)), key=lambda cost: cost.seconds)
