"""`averted import`: another system's export to services, with an account of every label."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from engine.case import KEY
from pipelines import console, countries
from pipelines.importing import exports, ledger, year_kind, yearly
from pipelines.importing.decisions import Verdict, decide
from pipelines.importing.mapping import MappingFile, add_questions, read_mapping
from pipelines.intake.files import Dialect
from pipelines.intake.methods import read_methods
from pipelines.intake.reading import Reading, place_of
from pipelines.problems import BadInput, Findings, Problem
from pipelines.settings import load_settings, record
from pipelines.spelling import counted, listed, quoted
from pipelines.workspace import Workspace
from reports.years import Years

SHOWN_OUTLIERS = 5
_VERDICTS = {
    "label": pl.String,
    "method": pl.String,
    "multiplier": pl.Float64,
    "left_out": pl.String,
    "by_mapping": pl.Boolean,
}


def import_files(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping_path: Path | None,
    given: dict[str, Any],
    *,
    replace: bool,
) -> None:
    """`given` holds the command's options, which outrank the mapping's keys of the same name."""
    mapping_path = _mapping_path(workspace, mapping_path)
    where = workspace.label(mapping_path)
    mapping = read_mapping(mapping_path, where).model_copy(
        update={k: v for k, v in given.items() if v}
    )
    if mapping.country:
        try:
            countries.require(mapping.country)
        except ValueError as fault:
            raise BadInput.at("--country", str(fault)) from None
    with workspace.locked(console.note, "import"):
        _import(workspace, paths, mapping, mapping_path, replace=replace)


def _import(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping: MappingFile,
    mapping_path: Path,
    *,
    replace: bool,
) -> None:
    settings, findings, where = load_settings(workspace), Findings(), workspace.label(mapping_path)
    own = Dialect(settings.encoding, settings.decimal_mark, settings.years)
    methods = read_methods(Reading(workspace, own, findings))
    entered = ledger.entered(Reading(workspace, own, findings), methods)
    years = year_kind.years_of_import(mapping, settings, entered)
    mapping = mapping.model_copy(
        update={"year_starts": years.starts, "year_named_by": years.named_by}
    )
    reading = Reading(workspace, Dialect(own.encoding, own.decimal_mark, years), findings)
    layout = mapping.layout
    dialect = Dialect(layout.encoding or own.encoding, layout.decimal_mark or own.decimal_mark)

    figures = exports.read_exports(paths, mapping, mapping_path.parent, dialect, findings)
    figures = exports.without_unwanted(figures, mapping)
    verdicts = decide(figures, mapping, methods, where, findings)
    _stop_at_questions(figures, verdicts, mapping_path, where, findings)
    stated = exports.stated_totals(figures)
    figures = _with_verdicts(figures, verdicts, findings)
    counted_figures = _counted(figures, mapping, findings)
    unusual = yearly.outliers(counted_figures)
    services = yearly.yearly_services(counted_figures, unusual)

    merged = ledger.merge(reading, methods, services, entered, replace=replace)
    if keys := year_kind.to_record(years, settings):
        record(workspace, keys)
        findings.remark(
            "averted.toml",
            f"year_starts = {years.starts} was added. This workspace now has {years}.",
        )
    if merged.changed:
        ledger.write(reading, merged.rows)
    console.result("\n".join(findings.remarks) + f"\n\n{_account(figures, counted_figures)}")
    console.result(_reconciliation(figures, counted_figures, services, stated))
    _warn(unusual, services, ledger.with_months(merged.rows), years)
    target = workspace.label(ledger.ledger_path(reading))
    if not merged.changed:
        console.result(f"\nThese services are already in {target}. Nothing was changed.")
        return
    span = years.span(min(services["year"]), max(services["year"]), " to ")
    replaced = f", in place of {counted(merged.replaced, 'earlier row')}" if merged.replaced else ""
    console.result(
        f"\nWrote {counted(services.height, 'row')} for {counted(services['organisation'].n_unique(), 'organisation')}, "
        f"{span}, to {target}{replaced}. Next: averted run"
    )


def _mapping_path(workspace: Workspace, named: Path | None) -> Path:
    kept = workspace.inputs / "mappings"
    if named is None:
        return kept / "labels.toml"
    if named.suffix.lower() != ".toml":
        raise BadInput.at(named, "a mapping file is TOML, and its name ends in .toml.")
    # A bare name that is not in the current folder means one in the workspace's mappings.
    return (named if named.exists() or len(named.parts) > 1 else kept / named).resolve()


def _stop_at_questions(
    figures: pl.DataFrame, verdicts: dict[str, Verdict], path: Path, where: str, findings: Findings
) -> None:
    questions = {label: verdict.question for label, verdict in verdicts.items() if verdict.question}
    if questions:
        first = figures.unique("label", keep="first").rows_by_key("label", named=True, unique=True)
        try:
            add_questions(path, where, questions)
        except OSError as fault:
            findings.refuse(where, f"it cannot be written ({fault.strerror}). Use a copy of it.")
        findings.problems += [
            Problem(place_of(first[label]), f"{quoted(label)}: {why}.")
            for label, why in questions.items()
        ]
        findings.refuse(
            where,
            'nothing was imported. Replace each "?" here with a method or "ignore", and import again.',
        )
    findings.stop_if_refused()


def _with_verdicts(
    figures: pl.DataFrame, verdicts: dict[str, Verdict], findings: Findings
) -> pl.DataFrame:
    nameless = figures.filter(
        pl.col("label").is_null(), pl.col("left_out").is_null(), pl.col("number") != 0
    )
    for row in nameless.unique("row", maintain_order=True).head(20).iter_rows(named=True):
        findings.refuse(
            place_of(row),
            "this figure has no label. Give it one, or set fill_down = true under [layout].",
        )
    findings.stop_if_refused()
    decided = pl.DataFrame(
        [asdict(v) | {"label": label} for label, v in verdicts.items()], _VERDICTS
    )
    joined = figures.join(decided, on="label", how="left", maintain_order="left")
    joined = exports.leave_out(joined, pl.lit(True), pl.col("left_out_right"))
    return exports.leave_out(joined, pl.col("label").is_null(), "no label").drop("left_out_right")


def _counted(figures: pl.DataFrame, mapping: MappingFile, findings: Findings) -> pl.DataFrame:
    if figures["left_out"].is_not_null().all():
        console.result(_account(figures, figures.clear()))
        raise BadInput.at(
            figures["file"][0], "none of its labels is a service, so nothing was imported."
        )
    placed = exports.placed(figures, mapping, findings)
    if mapping.layout.cumulative:
        placed = yearly.latest_of_running_totals(placed, mapping)
    yearly.refuse_double_counts(placed)
    return placed


def _amount(number: float) -> str:
    return f"{number:,.2f}".removesuffix(".00")


def _account(figures: pl.DataFrame, kept: pl.DataFrame) -> str:
    used = kept.group_by("label", "method", "multiplier", "by_mapping", maintain_order=True).agg(
        pl.col("number").sum()
    )
    rows = [
        [
            label,
            method + " (mapping)" * mapped,
            _amount(total),
            f"x {times:g} = {_amount(total * times)}" * (times != 1),
        ]
        for label, method, times, mapped, total in used.iter_rows()
    ]
    tables = (
        [console.aligned(["Label", "Method", "Total", ""], rows, [False, False, True, False])]
        if rows
        else []
    )
    dropped = (
        figures.drop_nulls("left_out")
        .group_by("label", "left_out", maintain_order=True)
        .agg(pl.col("number").sum())
    )
    if dropped.height:
        rows = [
            [label or "(none)", why, _amount(total)] for label, why, total in dropped.iter_rows()
        ]
        tables.append(console.aligned(["Left out", "Reason", "Total"], rows, [False, False, True]))
    return "\n\n".join(tables)


def _reconciliation(
    figures: pl.DataFrame, kept: pl.DataFrame, services: pl.DataFrame, stated: pl.DataFrame
) -> str:
    read, counted_sum = float(figures["number"].sum()), float(kept["number"].sum())
    left_out = float(figures.drop_nulls("left_out")["number"].sum())
    earlier = read - counted_sum - left_out
    lines = [
        f"\nFigures read: {_amount(read)} = {_amount(counted_sum)} counted + {_amount(left_out)} left out"
        + (f" + {_amount(earlier)} in earlier running totals" if abs(earlier) > 0.01 else "")
        + f". After multipliers, the services sum to {_amount(float(services['quantity'].sum()))}."
    ]
    # A total row under a total column states each sum two or three times.
    times = pl.col("stated") / pl.col("parts")
    differing = stated.filter(((times - times.round()).abs() > 1e-6) | (times < 0.5))
    if stated.height and not differing.height:
        lines.append("The file's own totals agree with their parts.")
    for label, total, parts in differing.iter_rows():
        console.note(
            f"Warning: the file's total for {quoted(label)} is {_amount(total)}, but its parts sum to {_amount(parts)}."
        )
    return "\n".join(lines)


def _warn(
    unusual: pl.DataFrame, services: pl.DataFrame, everything: pl.DataFrame, years: Years
) -> None:
    for row in unusual.head(SHOWN_OUTLIERS).iter_rows(named=True):
        console.note(
            f"Warning: {place_of(row)}: {quoted(row['label'])} is far above its usual ({row['note']}). It is counted as it stands."
        )
    if unusual.height > SHOWN_OUTLIERS:
        console.note(
            f"{counted(unusual.height - SHOWN_OUTLIERS, 'more figure')} like that: `averted check` lists them."
        )
    if repeats := int(services["repeats"].sum()):
        console.note(
            f"Warning: {counted(repeats, 'figure')} came from rows that repeat others exactly. All are counted."
        )
    partial = everything.join(services, on=KEY, how="semi").filter(pl.col("months") < 12)
    for year, months, names in (
        partial.group_by("year", "months")
        .agg(pl.col("organisation").unique().sort())
        .sort("year")
        .iter_rows()
    ):
        console.note(
            f"Warning: {years.name(year)} has only {months} of its 12 months for {listed(names, most=2)}. It is not scaled up."
        )
