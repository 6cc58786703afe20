"""From a dropped export, through the user's steps on its sheet, to the services; and the list of imports."""

import json
import re
import secrets
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from starlette.responses import JSONResponse, Response

from averted.app import import_settings
from averted.app.gestures.gesture import Typed
from averted.app.sheet import OpenImport, SheetPage, View
from averted.app.site import Asked, Site, go
from pipelines.editing import history
from pipelines.importing import edits, exports, imports
from pipelines.importing.doubts import IGNORE
from pipelines.importing.draft import Outcome, Step
from pipelines.importing.opening import Request, begin
from pipelines.importing.recipe import Label
from pipelines.messages import progress
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Findings, Problem
from pipelines.tables.files import Dialect, parse_sheets, unpacked
from pipelines.workspace import Workspace, storage
from reports.language import phrase

OPEN_AT_ONCE = 5
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


def safe_name(name: str) -> str:
    """The last part of a name from anywhere, as a plain file name on any system."""
    plain = (
        re.sub(r"[^\w .,()+-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(" .~-") or "export"
    )
    return f"_{plain}" if _DEVICES.match(plain) else plain


def _files_in(asked: Asked) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, content in asked.files.get("file", ()):
        own = Path(safe_name(name))
        names = (own.with_stem(own.stem + f"-{n}" * (n > 1)).name for n in range(1, len(files) + 2))
        files[next(name for name in names if name not in files)] = unpacked(content, own.name)
    if not files:
        raise BadInput.at("", Message("choose a file first."))
    return files


def _watched(workspace: Workspace) -> list[Path]:
    folders = (workspace.inputs / name for name in ("mappings", "recipes", "imports"))
    return [workspace.settings, workspace.services, *folders]


def upload(site: Site, asked: Asked) -> Response:
    files = _files_in(asked)
    given = {"organisation": asked["organisation"], "country": asked["country"]}
    mapping = next(((n, c) for n, c in files.items() if n.lower().endswith(".toml")), None)
    own = {name: content for name, content in files.items() if not name.lower().endswith(".toml")}
    return _open(site, Request(own, given), mapping)


def _open(site: Site, request: Request, mapping: tuple[str, bytes] | None = None) -> Response:
    workspace = site.workspace

    def read() -> OpenImport:
        names = exports.files_of_names(request.files)
        rest = {name: content for name, content in request.files.items() if name not in names}
        with tempfile.TemporaryDirectory() as folder:
            # A mapping is read from a file, and may name another beside it.
            for name, content in (
                [mapping, *((n, request.files[n]) for n in names)] if mapping else ()
            ):
                Path(folder, name).write_bytes(content)
            path = Path(folder, mapping[0]) if mapping else None
            source = begin(workspace, replace(request, files=rest, mapping=path), patient=True)
        opened = OpenImport(secrets.token_hex(8), source, mapping)
        if names and not source.draft.start.names:
            source.draft.steps.append(
                _names_step(opened.outcome, {n: request.files[n] for n in names})
            )
            opened.changes += 1
        opened.finish(site.state())
        for old in list(site.imports)[: 1 - OPEN_AT_ONCE]:
            del site.imports[old]
        site.imports[opened.id] = opened
        return opened

    return site.work(phrase("Reading the export"), read, lambda job: go(f"/import/{job.result.id}"))


def _names_step(outcome: Outcome, files: dict[str, bytes]) -> Step:
    """Product names, from files that have the export's codes."""
    sheets = [
        s for name, own in files.items() for s in parse_sheets(own, name, Findings(), Dialect())
    ]
    codes = {*outcome.applied.figures["label"].drop_nulls().unique(), *outcome.recipe.names}
    return Step(edits.more("names", exports.names_for(codes, sheets)))


def _opened(site: Site, asked: Asked) -> OpenImport | None:
    opened = site.imports.get(asked["upload"])
    return opened if opened and opened.source.workspace == site.workspace else None


def sheet(site: Site, asked: Asked) -> Response:
    if (opened := _opened(site, asked)) is None:
        return site.page("gone", 404)
    page, steps = SheetPage(site, opened, View.of(asked)), opened.source.draft.steps
    if not asked.is_post:
        return page.response()
    if asked["changes"] not in ("", str(opened.changes)):
        return page.response(
            [
                Problem(
                    "",
                    Message(
                        "the sheet had changed since that page was shown, so nothing was done. Look again."
                    ),
                )
            ]
        )
    if asked["confirm"]:
        return _add(site, opened, page, beside=bool(asked["beside"]))
    if asked["afresh"] or asked["cancel"]:
        del site.imports[opened.id]
        request = replace(opened.source.request, afresh=True, mapping=None)
        return _open(site, request, opened.mapping) if asked["afresh"] else go("/data")
    before = list(steps)
    try:
        steps[:] = steps[:-1] if asked["undo"] else [*steps, _step(page, asked)]
        opened.changes += 1
        _ = opened.outcome
    except Exception as fault:
        steps[:], opened.changes = before, opened.changes + 1
        if not isinstance(fault, BadInput | ValueError | KeyError):
            raise
        said = fault.args[0] if type(fault) is ValueError else Message("that cannot be used here.")
        problems = fault.problems if isinstance(fault, BadInput) else [Problem("", said)]
        return SheetPage(site, opened, page.view).response(problems)
    return go(f"/import/{opened.id}", **page.view.fields)


def _step(page: SheetPage, asked: Asked) -> Step:
    """What a form of the page asks for. Raises a ValueError or a KeyError if that makes no sense."""
    outcome, language = page.outcome, page.language.code
    typed = Typed(asked.fields.getlist("value"), asked["times"], language)
    if asked["gesture"]:
        return page.gestures()[asked["gesture"]].step(typed)
    if asked["doubt"]:
        return _settling(outcome, asked.fields["doubt"], typed.values, asked["typed"])
    if asked["known"]:
        method = page.methods[asked["method"]].name
        return import_settings.known_total(method, asked.number("year"), asked["total"], language)
    if asked["names"]:
        return _names_step(outcome, _files_in(asked))
    if asked["unused"]:
        loose = [doubt for doubt in outcome.doubts if doubt.is_of_column]
        chosen = (own.edit for doubt in loose for own in doubt.choices if own.value == IGNORE)
        return Step(edits.in_turn(*filter(None, chosen)))
    settled = []
    for number, (_, items) in enumerate(outcome.label_questions):
        if choice := asked[f"label{number}"]:
            settled.append(
                edits.labels(items, Typed([choice], asked[f"times{number}"], language).label())
            )
        elif asked["rest"]:
            settled.append(edits.labels(items, Label(left_out=edits.BY_USER)))
    if not settled:
        raise ValueError(Message("choose or type something first."))
    return Step(edits.in_turn(*settled))


def _settling(outcome: Outcome, key: str, values: Sequence[str], typed: str) -> Step:
    doubt = {own.key: own for own in outcome.doubts}[json.loads(key)]
    chosen = [own for own in doubt.choices if json.dumps(own.value) in values]
    if doubt.question and chosen:
        return Step(answers={doubt.key: [own.value for own in chosen]})
    if chosen:
        return Step(chosen[0].edit, settles=[doubt.key])
    if typed and doubt.typed:
        return Step(doubt.typed[1](Typed([typed]).text))
    if "seen" in values and (doubt.question or not doubt.blocks):
        return Step(settles=[doubt.key])
    raise ValueError(Message("choose or type something first."))


def finish(site: Site, asked: Asked) -> Response:
    """For a large file: the slow part of the last step, which its page asks for once it is shown."""
    if (opened := _opened(site, asked)) is not None:
        opened.finish(site.state())
    return JSONResponse(None)


def _add(site: Site, opened: OpenImport, page: SheetPage, *, beside: bool) -> Response:
    """Only what the user has been shown is added."""
    ending, workspace = opened.ending(site.state()), site.workspace
    if ending is None or (addition := ending.addition) is None:
        return page.response(
            [Problem("", Message("something is still to be settled, so nothing was added."))]
        )

    def add() -> None:
        with (
            history.recording(workspace, "import", _watched(workspace)),
            workspace.locked(progress.note, "import"),
        ):
            if opened.ending(site.state()) is not ending:
                raise BadInput.at(
                    "inputs", Message("this was changed outside this page, so nothing was added.")
                )
            is_beside = beside and addition.merger.is_of_other_places
            addition.write(addition.merger.merged(replace=True, by_month=True, beside=is_beside))
            if opened.mapping:
                name, content = opened.mapping
                storage.write_bytes(
                    storage.free(workspace.inputs / "mappings" / name, content), content
                )
        site.imports.pop(opened.id, None)

    return site.work(
        phrase("Adding the services"), add, lambda _: go("/data", saved=1), f"/import/{opened.id}"
    )


def listing(site: Site, asked: Asked) -> Response:
    """The imports, each of which can be opened again or taken out."""
    workspace, import_id = site.workspace, asked["id"]
    if asked.is_post and asked["remove"]:
        with history.recording(workspace, "import", _watched(workspace)):
            imports.remove(workspace, import_id)
        return go("/imports", saved=1)
    found = imports.listed(workspace)
    if asked.is_post:
        if (own := next((own for own in found if own.id == import_id), None)) is None:
            return site.page("gone", 404)
        files = imports.kept_files(workspace, import_id) or _files_in(asked)
        organisation, country = own.programmes[0] if len(own.programmes) == 1 else ("", "")
        given = {} if own.recipe else {"organisation": organisation, "country": country}
        return _open(
            site,
            Request(
                files,
                given,
                recipe=own.recipe.name if own.recipe else None,
                identity=import_id,
                reopened=own.recipe,
            ),
        )
    return site.page(
        "imports",
        imports=[(own, imports.has_copy(workspace, own.id)) for own in found],
        unfinished=[own for own in site.imports.values() if own.source.workspace == workspace],
        saved=asked["saved"],
    )
