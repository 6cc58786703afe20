"""One import, from another system's export to services, with an account of every label."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from engine.case import SERVICES
from pipelines.importing import (
    account,
    detail,
    exports,
    label_questions,
    last_look,
    ledger,
    overlaps,
    places,
    rates,
    repeats,
    shared_doubts,
    spans,
    stated,
    year_kind,
    yearly,
)
from pipelines.importing.leaving import IS_OPEN, leave_out
from pipelines.importing.mapping import MappingFile, add_questions, read_mapping
from pipelines.importing.questions import Asking, Unanswered
from pipelines.intake import import_trails
from pipelines.intake.methods import read_methods
from pipelines.intake.reading import Reading, place_of
from pipelines.intake.services import SERVICE_KEY
from pipelines.messages import progress
from pipelines.messages.problems import BadInput, Findings, Problem
from pipelines.messages.spelling import counted, listed
from pipelines.reference import countries
from pipelines.tables.files import Dialect
from pipelines.workspace import Workspace, storage
from pipelines.workspace.settings import load_settings, record
from reports.years import CALENDAR, Years


@dataclass(frozen=True, repr=False)
class Imported:
    services: pl.DataFrame
    """The export's services, by organisation, country, year and method."""
    changed: bool
    """False if the workspace already had them, and after a dry run."""
    account: str
    warnings: list[str]
    conclusion: str
    labels: pl.DataFrame = field(default_factory=import_trails.TRAIL.to_frame)
    """What became of each label, as in the table imported_labels."""
    remarks: Sequence[str] = ()
    """How the files were read."""
    years: Years = CALENDAR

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
    dry_run: bool = False,
    answers: Mapping[str, Any] = {},
    identity: str | None = None,
) -> Imported:
    """Raises Unanswered if there are questions, having added them to the mapping file.

    `given` holds the command's options, which outrank the mapping's keys of the same name.
    `answers` are to earlier questions, by their ids, and are kept in the mapping file.
    An import takes the place of an earlier one of the same `identity`, which is else the file's content.
    """
    path = _mapping_path(workspace, mapping_path)
    where, findings = workspace.label(path), Findings()
    mapping = read_mapping(path, where, answers).model_copy(
        update={k: v for k, v in given.items() if v}
    )
    if mapping.country:
        try:
            countries.require(mapping.country)
        except ValueError as fault:
            raise BadInput.at("--country", str(fault)) from None
    with nullcontext() if dry_run else workspace.locked(progress.note, "import"):
        try:
            imported = _import(
                workspace,
                paths,
                mapping,
                path,
                findings,
                identity,
                replace=replace,
                dry_run=dry_run,
            )
        except Unanswered as stopped:
            advice = (
                'nothing was imported. Replace each "?" here with your answer, and import again.'
            )
            if dry_run:
                advice = "without --dry-run, these questions would be added here for you to answer."
            else:
                try:
                    add_questions(path, where, stopped.as_met, answers)
                except OSError as fault:
                    advice = f"it cannot be written ({fault.strerror}). Use a copy of it."
            raise Unanswered(stopped.as_met, [*findings.problems, Problem(where, advice)]) from None
        if answers and not dry_run:
            add_questions(path, where, [], answers)
    if mapping_path and not path.is_file():
        imported.warnings.insert(
            0, f"there is no mapping file {where}, so none was used. Check its name."
        )
    return imported


def _import(
    workspace: Workspace,
    paths: Sequence[Path],
    mapping: MappingFile,
    mapping_path: Path,
    findings: Findings,
    identity: str | None,
    *,
    replace: bool,
    dry_run: bool,
) -> Imported:
    settings, where = load_settings(workspace), workspace.label(mapping_path)
    own = Dialect(settings.encoding, settings.decimal_mark, settings.years)
    names = settings.all_segments
    methods = read_methods(Reading(workspace, own, findings))
    entered = ledger.entered(Reading(workspace, own, findings, segments=names), methods)
    years = year_kind.years_of_import(mapping, settings, entered)
    mapping = mapping.model_copy(
        update={"year_starts": years.starts, "year_named_by": years.named_by}
    )
    reading = Reading(workspace, Dialect(own.encoding, own.decimal_mark, years), findings)
    layout = mapping.layout
    dialect = Dialect(layout.encoding or own.encoding, layout.decimal_mark or own.decimal_mark)

    asking = Asking(mapping.answers, where)
    figures = exports.read_exports(
        paths, mapping, mapping_path.parent, dialect, findings, asking, names
    )
    figures = figures.with_columns(import_id=pl.lit(identity)) if identity else figures
    figures = exports.without_unwanted(figures, mapping)

    def settled(read: pl.DataFrame) -> pl.DataFrame:
        decided = shared_doubts.decide(read, mapping, methods, where, findings, asking)
        return _of_places_and_periods(
            _of_labels(decided, mapping, asking, findings), mapping, asking, findings
        )

    read, figures = figures, settled(figures)
    if (preferred := stated.in_place_of_rows(read, figures, asking)) is not None:
        figures = settled(preferred)
    totals = stated.totals(figures)
    kept = figures.filter(IS_OPEN)
    unusual = yearly.outliers(kept)
    services = yearly.yearly_services(kept, unusual)
    merged = ledger.merge(reading, methods, services, entered, replace=replace)

    are_areas = mapping.sites_are_areas
    located = detail.located(kept, names, are_areas=are_areas)
    finer = detail.services(located, names)
    reports = rates.of_export(figures, kept, mapping, names, findings, are_areas=are_areas)
    if divided := [name for name in ("period", *names) if name in finer.columns]:
        findings.remark(kept["file"][0], f"each figure keeps its {listed(divided)}.")

    keys = year_kind.to_record(years, settings)
    trail = account.trail(figures)
    if not dry_run:
        with storage.together(workspace.root, workspace.work):
            if keys:
                record(workspace, keys)
                findings.remark(
                    "averted.toml",
                    f"year_starts = {years.starts} was added. This workspace now has {years}.",
                )
            for (import_id,), rows in trail.group_by("import_id"):
                if import_id in (merged.rows if merged.changed else entered)["import_id"]:
                    import_trails.write(workspace, str(import_id), rows)
                    for part, own_rows in (
                        (import_trails.DETAIL, finer),
                        (import_trails.RATES, reports),
                        (import_trails.AREAS, detail.parents(located)),
                    ):
                        import_trails.write(
                            workspace, str(import_id), own_rows.filter(import_id=import_id), part
                        )
            if merged.changed:
                ledger.write(reading, merged.rows)
                import_trails.forget_others(workspace, merged.rows["import_id"].drop_nulls())

    everything = ledger.with_months(merged.rows)
    told = [
        *findings.remarks,
        "",
        account.of_labels(figures, kept),
        account.reconciliation(figures, kept, services, totals),
    ]
    warnings = [
        *dict.fromkeys(findings.warnings),
        *account.losses(figures),
        *account.fractions(kept),
        *last_look.few_condoms(kept),
        *account.warnings(totals, unusual, services, everything, years),
        *last_look.jumps(everything.join(services, on=SERVICE_KEY, how="semi"), entered, years),
    ]
    if (shares := last_look.users_per_woman(services)).height:
        said = last_look.against_women(shares, years)
        told.append(said[0].upper() + said[1:])
        if shares["share"][-1] > last_look.MOST_USERS:
            warnings.insert(
                0,
                f"{said} That is not credible: check the units, and that nothing is counted twice.",
            )
    conclusion = _conclusion(
        services, merged, workspace.label(ledger.ledger_path(reading)), years, dry_run=dry_run
    )
    return Imported(
        services.select(*SERVICES),
        merged.changed and not dry_run,
        "\n".join(told),
        warnings,
        conclusion,
        trail.drop("import_id"),
        findings.remarks,
        years,
    )


def _conclusion(
    services: pl.DataFrame, merged: ledger.Merged, target: str, years: Years, *, dry_run: bool
) -> str:
    if not merged.changed:
        return f"These services are already in {target}. Nothing was changed."
    span = years.span(min(services["year"]), max(services["year"]), " to ")
    replaced = f", in place of {counted(merged.replaced, 'earlier row')}" if merged.replaced else ""
    whose = counted(services["organisation"].n_unique(), "organisation")
    what = f"{counted(services.height, 'row')} for {whose}, {span}, to {target}{replaced}"
    return (
        f"This would write {what}. Nothing was changed."
        if dry_run
        else f"Wrote {what}. Next: averted run"
    )


def _mapping_path(workspace: Workspace, named: Path | None) -> Path:
    kept = workspace.inputs / "mappings"
    if named is None:
        return kept / "labels.toml"
    if named.suffix.lower() != ".toml":
        raise BadInput.at(named, "a mapping file is TOML, and its name ends in .toml.")
    # A bare name that is not in the current folder means one in the workspace's mappings.
    return (named if named.exists() or len(named.parts) > 1 else kept / named).resolve()


def _of_labels(
    figures: pl.DataFrame, mapping: MappingFile, asking: Asking, findings: Findings
) -> pl.DataFrame:
    """Leave open only the figures that are services, each of them once."""
    figures = overlaps.settle(repeats.without_repeats(figures, asking), asking, findings)
    asking.open += label_questions.questions(figures, mapping)
    asking.stop_if_open()
    nameless = figures.filter(pl.col("label").is_null(), IS_OPEN, pl.col("number") != 0)
    for row in nameless.unique("row", maintain_order=True).head(20).iter_rows(named=True):
        findings.refuse(
            place_of(row),
            "this figure has no label. Give it one, or set fill_down = true under [layout].",
        )
    findings.stop_if_refused()
    return _require_services(leave_out(figures, pl.col("label").is_null(), "no label"))


def _require_services(figures: pl.DataFrame) -> pl.DataFrame:
    if figures.filter(IS_OPEN).is_empty():
        what = "none of its labels is a service, so nothing was imported. [labels] in the mapping can name any that is, and label under [layout] can name their column."
        refusal = NoServicesFound([Problem(figures["file"][0], what)])
        refusal.account = account.of_labels(figures, figures.clear())
        raise refusal
    return figures


def _of_places_and_periods(
    figures: pl.DataFrame, mapping: MappingFile, asking: Asking, findings: Findings
) -> pl.DataFrame:
    figures = _require_services(exports.with_negatives(figures, mapping, asking))
    timed = spans.settle(exports.placed(figures, mapping, findings), mapping, asking)
    placed = places.settle(timed.filter(IS_OPEN), asking)
    asking.stop_if_open()
    return pl.concat(
        [placed, timed.filter(~IS_OPEN), figures.filter(~IS_OPEN)], how="diagonal"
    ).sort("order")
