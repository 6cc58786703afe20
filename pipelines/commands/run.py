"""`averted run`: inputs to warehouse to reports."""

from collections.abc import Iterable, Sequence
from typing import Any

from pipelines import console
from pipelines.fingerprint import Record, input_checksums
from pipelines.spelling import counted
from pipelines.workspace import Workspace

_HEADINGS = (
    "Organisation",
    "Area",
    "Years",
    "Pregnancies\naverted",
    "Unsafe\nabortions",
    "Maternal\ndeaths",
    "DALYs",
    "Costs\nsaved",
)
_MODES = {"organisation": "All organisations", "whole_country": "All whole areas"}


def run(
    workspace: Workspace, *, reports: bool = True, force: bool = False, broker: str | None = None
) -> None:
    with workspace.locked(console.note):
        checksums = input_checksums(workspace)
        built, rendered = Record(workspace, "warehouse"), Record(workspace, "reports")
        if force:
            built.forget()
        build = built.summary_if_current(checksums) is None
        render = reports and (build or rendered.summary_if_current(checksums) is None)
        if not (build or render):
            console.note("Nothing has changed since the last run.")
        try:
            if (build or render) and broker:
                _on_workers(workspace, broker, build=build, render=render)
            elif build or render:
                _materialise(workspace, build=build, render=render)
        finally:
            # A report may fail after the warehouse was published; its results still stand.
            if overview := built.summary_if_current(checksums):
                _show(overview)
                console.result(f"\nWarehouse: {workspace.warehouse}")
        if reports:
            console.result(f"Reports:   {workspace.reports / 'index.html'}")


def _materialise(workspace: Workspace, *, build: bool, render: bool) -> None:
    from pipelines.orchestration import report_assets, run_assets
    from pipelines.orchestration.launch import materialise
    from pipelines.orchestration.resources import WorkspaceResource

    materialise(
        report_assets.assets_of_run(build=build, render=render),
        {"place": WorkspaceResource(folder=str(workspace.root), locked_by_caller=True)},
        blocked=run_assets.BLOCKED,
    )


def _on_workers(workspace: Workspace, broker: str, *, build: bool, render: bool) -> None:
    from pipelines.intake.inputs import read_inputs
    from pipelines.orchestration import cluster

    # A worker could only pass a refusal back as a failure.
    read_inputs(workspace)
    cluster.materialise(workspace, broker, build=build, render=render)


def _show(overview: dict[str, Any]) -> None:
    _warn(overview["warnings"])
    for scenario, message in overview["scenario_warnings"]:
        console.note(warning_line(f"scenario {scenario}", None, message))
    if overview["programmes"]:
        _show_programmes(overview)
    if scenarios := overview["scenarios"]:
        rows = [[name, model, f"{first}-{last}"] for name, model, first, last in scenarios]
        console.result(f"\n{counted(len(rows), 'scenario')}, in the table scenario_results\n")
        console.result(console.aligned(["Scenario", "Model", "Years"], rows, [False] * 3))


def _show_programmes(overview: dict[str, Any]) -> None:
    count, largest = overview["programmes"], overview["largest"]
    console.result(
        f"\nEstimated impact of {counted(count, 'programme')} "
        f"(defaults: {overview['edition']}; {overview['money']})\n"
    )
    rows = [_row(*row) for row in largest]
    if count > len(largest):
        rows.append([f"... and {count - len(largest):,} more", *[""] * (len(_HEADINGS) - 1)])
    rows += [_row(_MODES[mode], "", *rest) for mode, n, *rest in overview["totals"] if n > 1]
    console.result(console.aligned(_HEADINGS, rows, [False] * 3 + [True] * 5))


def _row(name: str, area: str, first: int, last: int, *figures: float | None) -> list[str]:
    shown = ("unknown" if n is None else f"{n:,.{0 if n >= 10 else 1}f}" for n in figures)
    short = name if len(name) <= 32 else f"{name[:29]}..."
    return [short, area, f"{first}-{last}" if first < last else str(first), *shown]


def _warn(warnings: Iterable[Sequence[Any]]) -> None:
    left: dict[str, int] = {}
    for count, code, organisation, country, message in warnings:
        left[code] = left.get(code, count) - 1
        console.note(warning_line(organisation, country, message))
    if more := sum(left.values()):
        console.note(f"{counted(more, 'more warning')} of these kinds: `averted check` lists them.")


def warning_line(organisation: str | None, country: str | None, message: str) -> str:
    about = ", ".join(filter(None, (organisation, country)))
    return f"Warning: {about}: {message}" if about else f"Warning: {message}"
