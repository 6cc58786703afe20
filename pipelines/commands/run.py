"""`averted run`: inputs to warehouse to reports."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pipelines import console
from pipelines.fingerprint import Record, input_checksums
from pipelines.spelling import counted, listed
from pipelines.workspace import Workspace

YEARS_NOTED = 4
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
                _show(overview, is_new=build)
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


def _show(overview: dict[str, Any], *, is_new: bool) -> None:
    _warn(row for row in overview["warnings"] if is_new or row[1] != "starter_changed")
    for scenario, message in overview["scenario_warnings"]:
        console.note(warning_line(f"scenario {scenario}", None, message))
    if overview["programmes"]:
        _show_programmes(overview)
    if rows := overview["scenarios"]:
        console.result(f"\n{counted(len(rows), 'scenario')}, in the table scenario_results\n")
        console.result(console.aligned(["Scenario", "Model", "Years"], rows, [False] * 3))


def _show_programmes(overview: dict[str, Any]) -> None:
    """Each mode's rows stand above their own total, since the two are never added."""
    console.result(
        f"\nEstimated impact of {counted(overview['programmes'], 'programme')} "
        f"(defaults: {overview['edition']}; {overview['money']})\n"
    )
    rows: list[list[str]] = []
    notes = ["Unsafe abortions are WHO's less safe and least safe ones together."]
    for mode, group in overview["modes"].items():
        if len(overview["modes"]) > 1 and mode == "whole_country":
            rows += [
                [text, *[""] * (len(_HEADINGS) - 1)] for text in ("", "Whole areas, counted apart:")
            ]
            notes.append(
                "A whole area already holds every provider's users, so it is never added to the organisations."
            )
        rows += [_row(*row) for row in group["largest"]]
        rows += [_row(f"... and {count:,} more", "", *rest) for _, count, *rest in group["rest"]]
        rows += [_row(_MODES[mode], "", *rest) for _, _, *rest in group["total"]]
        notes += _about_total(_MODES[mode], group) if group["total"] else []
    console.result(console.aligned(_HEADINGS, rows, [False] * 3 + [True] * 5))
    console.result("\n".join(["", *dict.fromkeys(notes)]))


def _about_total(name: str, group: dict[str, Any]) -> Iterator[str]:
    yield "Each figure is rounded, so a total may differ from its rows in the last digit."
    if doubles := group["doubles"]:
        yield f'"{name}" may count some services twice: see the warning about {listed(doubles, most=3)}.'
    by_names: dict[str, list[str]] = {}
    for year, count, names in group["absent"]:
        more = [f"{count - len(names):,} more"] * (count > len(names))
        by_names.setdefault(listed([*names, *more]), []).append(year)
    for names, years in list(by_names.items())[-YEARS_NOTED:]:
        yield f'"{name}" has no services of {names} in {listed(years, most=6)}.'
    if len(by_names) > YEARS_NOTED:
        yield "Earlier years lack programmes too: the view absent_programmes lists them."


def _row(name: str, area: str, years: str, *figures: float | None) -> list[str]:
    shown = ("unknown" if n is None else f"{n:,.{0 if n >= 10 else 1}f}" for n in figures)
    return [name if len(name) <= 32 else f"{name[:29]}...", area, years, *shown]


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
