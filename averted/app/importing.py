"""From a dropped export, through the import's questions and a preview, to the services."""

import json
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from starlette.responses import Response

from averted.app.jobs import Job
from averted.app.site import Asked, Site, go
from averted.app.translation import translated
from pipelines.editing import history, tables
from pipelines.importing.mapping import IGNORE
from pipelines.importing.questions import ANY_METHOD, LABELS, Choice, Question, Unanswered
from pipelines.importing.steps import Imported, import_files
from pipelines.intake.methods import read_methods
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import quoted
from pipelines.workspace import Workspace, files_in, storage
from reports.language import phrase

UPLOADS_KEPT, LABELS_SHOWN = 5, 150
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")
# fmt: off
_PLAIN = {
    "ignore": phrase("Leave it out"), "add": phrase("Add them"), "all": phrase("All"),
    "yes": phrase("Yes"), "no": phrase("No"),
}
# fmt: on


@dataclass(frozen=True)
class Upload:
    """All that a step needs travels in its form, so going back a page takes an answer back."""

    workspace: Workspace
    id: str
    organisation: str
    country: str
    answers: Mapping[str, Any] = field(default_factory=dict)
    replace: bool = False

    @property
    def folder(self) -> Path:
        return self.workspace.work / "uploads" / self.id

    @property
    def exports(self) -> list[Path]:
        return [path for path in files_in(self.folder) if path.suffix.lower() != ".toml"]

    def imported(self, *, dry_run: bool) -> Imported:
        """A mapping file that came with the export is kept among the workspace's."""
        workspace, kept = self.workspace, self.workspace.inputs / "mappings"
        mapping = next((path for path in files_in(self.folder) if path not in self.exports), None)
        given = {"organisation": self.organisation, "country": self.country}
        do = partial(
            import_files,
            workspace,
            self.exports,
            given=given,
            replace=self.replace,
            answers=self.answers,
        )
        if dry_run:
            return do(mapping, dry_run=True)
        with history.recording(
            workspace,
            "import",
            [workspace.settings, workspace.services, kept, workspace.inputs / "imports"],
        ):
            if mapping:
                content = mapping.read_bytes()
                storage.write_bytes(mapping := storage.free(kept / mapping.name, content), content)
            return do(mapping)


def safe_name(name: str) -> str:
    """The last part of a name from anywhere, as a plain file name on any system."""
    plain = (
        re.sub(r"[^\w .,()+-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(" .~-") or "export"
    )
    return f"_{plain}" if _DEVICES.match(plain) else plain


def upload(site: Site, asked: Asked) -> Response:
    if not asked.files.get("file"):
        raise BadInput.at("", "choose a file first.")
    new = Upload(site.workspace, secrets.token_hex(8), asked["organisation"], asked["country"])
    for old in sorted(new.folder.parent.glob("*"), key=lambda path: path.stat().st_mtime)[
        :-UPLOADS_KEPT
    ]:
        storage.remove(old)
    for name, content in asked.files["file"]:
        storage.write_bytes(storage.free(new.folder / safe_name(name), content), content)
    return _try(site, new)


def answer(site: Site, asked: Asked) -> Response:
    own = Upload(
        site.workspace,
        asked["upload"],
        asked["organisation"],
        asked["country"],
        replace=bool(asked["replace"]),
    )
    if not (own.id.isalnum() and own.exports):
        return site.page("gone", 404)
    answers = json.loads(asked["answers"] or "{}")
    for number, key in enumerate(json.loads(asked["asked"] or "[]")):
        made = [json.loads(text) for text in asked.fields.getlist(f"answer{number}") if text]
        if len(made) == 1:
            answers[key] = _multiplied(site, key, made[0], asked[f"times{number}"])
        elif made:
            answers[key] = made
    for label, method, times in zip(
        *map(asked.fields.getlist, ("label", "method", "times")), strict=True
    ):
        if method:
            key = f"{LABELS}.{json.loads(label)}"
            answers[key] = _multiplied(site, key, json.loads(method), times)
    own = replace(own, answers=answers)
    if not asked["confirm"]:
        return _try(site, own)
    return site.work(
        phrase("Adding the services"),
        partial(own.imported, dry_run=False),
        lambda _: go("/data", saved=1),
    )


def _multiplied(site: Site, key: str, choice: Any, typed: str) -> Any:
    """A multiplier that is typed takes the place of the choice's own."""
    if choice == IGNORE or not typed.strip():
        return choice
    where = quoted(key.partition(".")[2])
    try:
        multiplier = tables.typed_number(typed, site.language.code)
    except ValueError as fault:
        raise BadInput.at(where, str(fault)) from None
    if not multiplier:
        raise BadInput.at(where, site.language.say(phrase("A multiplier must be more than 0.")))
    method = choice["method"] if isinstance(choice, dict) else choice
    return {"method": method, "multiplier": multiplier}


def _try(site: Site, own: Upload) -> Response:
    return site.work(
        phrase("Reading the export"),
        partial(own.imported, dry_run=True),
        partial(_tried, site, own),
        handles=BadInput,
    )


def _tried(site: Site, own: Upload, job: Job) -> Response:
    methods = read_methods(tables.reading_of(site.workspace)).defined
    labels = {name: site.language.say(method.label) for name, method in methods.items()}
    page = partial(
        site.page,
        upload=own,
        answers=json.dumps(own.answers),
        labels=labels,
        named=partial(_named, labels),
    )
    if isinstance(job.error, Unanswered):
        questions = job.error.questions
        return page(
            "questions",
            questions=[(question, _choices(site, question, labels)) for question in questions],
            asked=json.dumps([question.id for question in questions]),
            problems=job.error.problems[len(questions) : -1],
        )
    if isinstance(job.error, BadInput):
        return page(
            "not_imported",
            422,
            problems=job.error.problems,
            can_replace="--replace" in str(job.error),
        )
    imported: Imported = job.result
    by_label = (
        imported.labels.group_by("label", "method", "left_out")
        .agg(pl.sum("figures"), pl.first("multiplier"))
        .sort("figures", "label", descending=[True, False])
    )
    sums = imported.services.group_by("method", "year").agg(pl.sum("quantity"))
    return page(
        "preview",
        imported=imported,
        programmes=imported.services.select("organisation", "country")
        .unique(maintain_order=True)
        .rows(),
        years=sorted({*sums["year"]}),
        methods=[method for name, method in methods.items() if name in sums["method"]],
        sums={(method, year): quantity for method, year, quantity in sums.rows()},
        counted=by_label.filter(pl.col("left_out").is_null()).head(LABELS_SHOWN).to_dicts(),
        left_out=by_label.drop_nulls("left_out").head(LABELS_SHOWN).to_dicts(),
        is_cut=by_label.height > LABELS_SHOWN,
    )


def _named(labels: Mapping[str, str], text: str) -> str:
    """With each method by its label, and a capital to begin with."""
    shown = re.sub(
        r'"[^"]*"|\b[a-z]+_\w+',
        lambda found: f"“{labels[found[0]]}”" if found[0] in labels else found[0],
        text,
    )
    return shown[:1].upper() + shown[1:]


def _choices(
    site: Site, question: Question, labels: Mapping[str, str]
) -> dict[str, dict[str, str]]:
    """The texts of those `offered`, and for a label of all `other` methods, by their values as JSON."""
    language = site.language

    def text(choice: Choice) -> str:
        value, meaning = choice.value, translated(choice.meaning, language.code)
        if isinstance(value, dict):
            return (
                f"{labels[value['method']]} × {language.exact(value['multiplier'], 4)}"
                + f": {meaning}" * bool(meaning)
            )
        plain = language.say(_PLAIN[value]) if value in _PLAIN else value
        if question.table == LABELS and value in labels:
            plain = labels[value]
        return f"{plain}: {meaning}" if meaning else plain

    offered = {
        json.dumps(choice.value): text(choice)
        for choice in question.choices
        if choice.value != ANY_METHOD
    }
    others = {json.dumps(name): label for name, label in labels.items() if question.table == LABELS}
    return {
        "offered": offered,
        "other": {key: label for key, label in others.items() if key not in offered},
    }
