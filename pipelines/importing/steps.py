"""One import from a terminal or a program: it adds the services, or stops with its questions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from engine.case import SERVICES
from pipelines.importing import (
    account,
    checks,
    double_counts,
    edits,
    exports,
    ledger,
    plausibility,
    review,
)
from pipelines.importing.applying import fates
from pipelines.importing.applying.apply import Applied
from pipelines.importing.doubts import Doubt
from pipelines.importing.draft import Outcome, Step
from pipelines.importing.mapping import add_questions, take_answers
from pipelines.importing.opening import Import, Request, begin, label_of
from pipelines.importing.proposing import decoys
from pipelines.importing.questions import ANSWERS, UNDECIDED, Unanswered
from pipelines.importing.saving import Addition
from pipelines.intake import import_trails
from pipelines.messages import progress
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput, Findings, Place, Problem
from pipelines.messages.spelling import counted, fold, quoted
from pipelines.tables.sheet import ROW
from pipelines.tables.table import Table
from pipelines.workspace import Workspace
from reports.years import CALENDAR, Years

KINDS_OF_FAULT = 200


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
    recipe: str | None = None
    """The name of its recipe. A pull has none."""
    confirmed: bool = False
    _applied: Applied | None = None

    @cached_property
    def cells(self) -> pl.DataFrame:
        """The fate of each cell that holds a number."""
        assert self._applied is not None
        return fates.cell_fates(self._applied)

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
    recipe: str | None = None,
    confirm: bool = False,
    review_path: Path | None = None,
) -> Imported:
    """Raises Unanswered if there are questions, having added them to the mapping file.

    `opening.Request` describes the arguments. `review_path` gets the sheet with each cell's fate,
    whether or not the import stops.
    """
    if review_path:
        review.require_kind(review_path, paths)
    files = exports.read_files(paths)
    request = Request(
        files, given, mapping_path, answers, recipe, identity, bool(identity), paths[0].parent
    )
    with nullcontext() if dry_run else workspace.locked(progress.note, "import"):
        source = begin(workspace, request)
        saved, methods = source.draft.fit, source.draft.context.methods.defined
        confirm = confirm or bool(saved and saved.recipe.confirmed)
        # Without a recipe of its own, an answer is for every import that uses the mapping file.
        owner = (source.mapping.organisation or "") if confirm or recipe else None
        try:
            outcome = _settled(source, confirm=confirm)
        except BadInput as stopped:
            if review_path:
                review.write(review_path, _as_far_as_it_goes(source), methods)
            if isinstance(stopped, Unanswered):
                raise _with_advice(stopped, source, dry_run=dry_run) from None
            raise
        if review_path:
            review.write(review_path, outcome, methods)
        imported = _added(source, outcome, confirm=confirm, replace=replace, dry_run=dry_run)
        where = source.draft.context.where
        if answers and not dry_run and owner is None:
            add_questions(source.mapping_path, where, [], answers)
        elif confirm and not dry_run:
            take_answers(source.mapping_path, where, owner or "")
    if mapping_path and not source.mapping_path.is_file():
        said = Message(
            "there is no mapping file {name}, so none was used. Check its name.", name=where
        )
        imported.warnings.insert(0, said)
    return imported


def _as_far_as_it_goes(source: Import) -> Outcome:
    return replace(source.draft, patient=True, _tables=None, _guessed=()).outcome()


def _with_advice(stopped: Unanswered, source: Import, *, dry_run: bool) -> Unanswered:
    where = source.draft.context.where
    advice = 'nothing was imported. Replace each "?" here with your answer, and import again.'
    if dry_run:
        advice = "without --dry-run, these questions would be added here for you to answer."
    else:
        try:
            owner = source.mapping.organisation or ""
            add_questions(source.mapping_path, where, stopped.as_met, source.request.answers, owner)
        except OSError as fault:
            advice = f"it cannot be written ({fault.strerror}). Use a copy of it."
    return Unanswered(
        stopped.as_met, [*stopped.problems[len(stopped.questions) :], Problem(where, advice)]
    )


def _settled(source: Import, *, confirm: bool) -> Outcome:
    """The draft with each answer that the mapping has. Raises if anything more needs one."""
    draft, tried = source.draft, set[str]()
    while True:
        outcome = draft.outcome()
        source.findings.stop_if_refused()
        is_held = confirm or draft.fit is not None
        doubts = outcome.doubts if is_held or source.mapping.answers else []
        steps = [
            *_answers_to_labels(source, outcome),
            *_answers_to(source, [d for d in doubts if d.key not in tried]),
        ]
        if not steps:
            break
        tried |= {key for step in steps for key in step.settles}
        draft.steps += steps
    if draft.fit is None:
        _refuse_faults(outcome)
    waiting = [doubt for doubt in doubts if doubt.blocks and is_held]
    questions = [question for question, _ in outcome.label_questions]
    questions += [doubt.as_question() for doubt in waiting if doubt.choices or doubt.typed]
    others = [
        Problem(doubt.spot, doubt.text) for doubt in waiting if not (doubt.choices or doubt.typed)
    ]
    if questions or others:
        raise Unanswered(questions, others) if questions else BadInput(others)
    _require_services(outcome.applied)
    return outcome


def _answers_to_labels(source: Import, outcome: Outcome) -> Iterator[Step]:
    """For a saved recipe. A proposal has already followed the mapping's labels."""
    context = source.draft.context
    stated = {fold(k): own for k, own in context.mapping.labels.items() if own.method != UNDECIDED}
    rows = outcome.applied.figures.filter(problem="label") if source.draft.fit else None
    for item, label in rows.select("item", "label").unique().rows() if rows is not None else ():
        if fold(item) and (decision := stated.get(fold(item)) or stated.get(fold(label))):
            where = f"{context.where}, key labels.{quoted(item)}"
            yield Step(edits.labels([item], label_of(decision, context.methods, where)))


def _answers_to(source: Import, doubts: Sequence[Doubt]) -> Iterator[Step]:
    given = {fold(key): own for key, own in source.mapping.answers.items() if own != [UNDECIDED]}
    for doubt in doubts:
        if (answer := given.get(fold(doubt.key))) is None or doubt.question:
            continue
        chosen = [
            own
            for own in doubt.choices
            if [fold(own.value) or own.value] == [fold(a) or a for a in answer]
        ]
        try:
            if not (chosen or (doubt.typed and len(answer) == 1)):
                raise ValueError
            edit = chosen[0].edit if chosen else doubt.typed[1](answer[0]) if doubt.typed else None
        except (ValueError, ValidationError):
            where = f'{source.draft.context.where}, key {ANSWERS}."{doubt.key}"'
            choices = Names(map(str, doubt.as_question().choices), "or")
            raise BadInput.at(where, Message("answer {choices}.", choices=choices)) from None
        yield Step(edit, settles=[doubt.key])


def _refuse_faults(outcome: Outcome) -> None:
    """With no saved recipe, a figure that cannot be read is a fault of the file."""
    applied, findings = outcome.applied, Findings()
    rows = applied.figures.filter(pl.col("problem") != "label")
    of_file = rows["problem"].is_in(["calendar", "organisation"]) | (
        (rows["problem"] == "country") & rows["country_text"].is_null()
    )
    for row in rows.filter(of_file).head(1).to_dicts():
        is_unsited = row["problem"] == "organisation" and applied.recipe.by_site
        if not (is_unsited and applied.figures["site"].count()):
            what = Message(
                "--by-site needs a column of sites.",
                remedy="Name it with site under [layout] in a mapping file (docs/mappings.md).",
            )
            raise BadInput.at(row["file"], what if is_unsited else applied.problem_of(row))
    cause = pl.coalesce(
        pl.when(pl.col("problem").is_in(["number", "negative"])).then("text"),
        pl.when(pl.col("problem") == "period").then("period"),
        pl.when(pl.col("problem") == "country").then("country_text"),
    )
    for own in rows.with_columns(cause=cause).partition_by("file", "sheet", "problem", "cause")[
        :KINDS_OF_FAULT
    ]:
        first = own.row(0, named=True)
        what = (
            Message("this row names no site.")
            if first["problem"] == "organisation"
            else applied.problem_of(first)
        )
        Table(Place(first["file"], first["sheet"]), own, findings).refuse(own[ROW], what)
    findings.stop_if_refused()
    for doubt in double_counts.overlapping_periods(applied.counted):
        if doubt.key not in (
            *applied.recipe.accepted,
            *(k for s in outcome.steps for k in s.settles),
        ):
            raise BadInput.at(doubt.spot, doubt.text)


def _require_services(applied: Applied) -> None:
    file = Names(applied.cells.checksums)
    if applied.figures.is_empty():
        blank = [Problem(doubt.spot, doubt.text) for doubt in double_counts.doubts(applied)]
        raise BadInput(blank or [Problem(file, Message("there are no figures to import."))])
    if applied.counted.is_empty():
        what = Message(
            "none of its labels is a service, so nothing was imported.",
            remedy="[labels] in the mapping can name any that is, and label under [layout] can name their column.",
        )
        refusal = NoServicesFound([Problem(applied.figures["file"][0], what)])
        refusal.account = account.of_labels(applied)
        raise refusal


def _added(
    source: Import, outcome: Outcome, *, confirm: bool, replace: bool, dry_run: bool
) -> Imported:
    addition, applied = Addition(source, outcome.applied, confirm), outcome.applied
    merged = addition.merger.merged(replace=replace, by_month=confirm)
    if not dry_run:
        addition.write(merged)
    is_pull, name = source.request.is_pull, quoted(source.recipe_name)
    remarks = [*source.findings.remarks, *outcome.proposal.findings.remarks, *addition.remarks()]
    if source.draft.fit:
        remarks.insert(0, Message("It is read by the recipe {name}.", name=name))
    told = [
        *remarks,
        "",
        account.of_labels(applied),
        account.reconciliation(applied, addition.services),
    ]
    told += plausibility.against_women(addition.services, addition.years)
    doubts = (
        outcome.doubts
        if confirm
        else [*checks.unassigned_cells(applied), *decoys.of_places(applied)]
    )
    warnings = [
        *dict.fromkeys([*source.findings.warnings, *outcome.proposal.findings.warnings]),
        *(Message("{where}: {what}", where=doubt.spot, what=doubt.text) for doubt in doubts),
        *addition.warnings(merged.rows),
    ]
    if replace and (lost := addition.merger.lost_places):
        said = Message(
            "this file lacks {names}, whose figures for its months were replaced too.",
            names=Names(map(quoted, lost), most=5),
        )
        warnings.append(said)
    target = source.workspace.label(ledger.ledger_path(addition.reading))
    return Imported(
        addition.services.select(*SERVICES),
        merged.changed and not dry_run,
        "\n".join(told),
        warnings,
        _conclusion(addition.services, merged, target, addition.years, dry_run=dry_run),
        account.trail(addition.figures, applied.recipe).drop("import_id"),
        remarks,
        addition.years,
        None if is_pull else source.recipe_name,
        confirm,
        applied,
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
