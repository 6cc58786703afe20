"""One import, from another system's export to services, with an account of every label."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from engine.case import SERVICES
from pipelines.importing import account, exports, ledger, year_kind, yearly
from pipelines.importing.decisions import Verdict, decide
from pipelines.importing.mapping import MappingFile, add_questions, read_mapping
from pipelines.intake.methods import read_methods
from pipelines.intake.reading import Reading, place_of
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Findings, Problem
from pipelines.messages.spelling import counted, quoted
from pipelines.reference import countries
from pipelines.tables.files import Dialect
from pipelines.workspace import Workspace
from pipelines.workspace.settings import load_settings, record

_VERDICTS = {
    "label": pl.String,
    "method": pl.String,
    "multiplier": pl.Float64,
    "left_out": pl.String,
    "by_mapping": pl.Boolean,
}


@dataclass(frozen=True, repr=False)
class Imported:
    services: pl.DataFrame
    """The export's services, by organisation, country, year and method."""
    changed: bool
    """False if the workspace already had them."""
    account: str
    warnings: list[str]
    conclusion: str

    def __repr__(self) -> str:
        return "\n".join([self.account, *(f"Warning: {w}" for w in self.warnings), self.conclusion])


class NoServicesFound(BadInput):
    account = ""


def import_files(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping_path: Path | None,
    given: dict[str, Any],
    *,
    replace: bool,
) -> Imported:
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
    with workspace.locked(progress.note, "import"):
        return _import(workspace, paths, mapping, mapping_path, replace=replace)


def _import(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping: MappingFile,
    mapping_path: Path,
    *,
    replace: bool,
) -> Imported:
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
    target = workspace.label(ledger.ledger_path(reading))
    span = years.span(min(services["year"]), max(services["year"]), " to ")
    replaced = f", in place of {counted(merged.replaced, 'earlier row')}" if merged.replaced else ""
    whose = counted(services["organisation"].n_unique(), "organisation")
    told = [*findings.remarks, "", account.of_labels(figures, counted_figures)]
    return Imported(
        services.select(*SERVICES),
        merged.changed,
        "\n".join([*told, account.reconciliation(figures, counted_figures, services, stated)]),
        [*account.warnings(stated, unusual, services, ledger.with_months(merged.rows), years)],
        f"Wrote {counted(services.height, 'row')} for {whose}, {span}, to {target}{replaced}. Next: averted run"
        if merged.changed
        else f"These services are already in {target}. Nothing was changed.",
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
        what = "none of its labels is a service, so nothing was imported."
        refusal = NoServicesFound([Problem(figures["file"][0], what)])
        refusal.account = account.of_labels(figures, figures.clear())
        raise refusal
    placed = exports.placed(figures, mapping, findings)
    if mapping.layout.cumulative:
        placed = yearly.latest_of_running_totals(placed, mapping)
    yearly.refuse_double_counts(placed)
    return placed
