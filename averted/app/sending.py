"""Chooses, makes, previews and hands over a report or a workbook."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from starlette.responses import FileResponse, Response

from averted.app.choosing import after_a_run, filters
from averted.app.jobs import Job
from averted.app.site import Asked, Site, go
from pipelines.comparing import kept
from pipelines.reporting import on_request, rendering
from pipelines.reporting.choice import Choice
from pipelines.warehouse.connection import connect_as_current
from pipelines.workspace import Workspace
from reports.language import LANGUAGES, phrase

KINDS = {
    "organisation": phrase("Full report"),
    "brief": phrase("One-page brief"),
    "country": phrase("Country report"),
    "planning": phrase("Planning report"),
    "workbook": phrase("Excel workbook"),
}
_PREVIEW = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; frame-ancestors 'self'"


def _make(workspace: Workspace, choice: Choice, kind: str, language: str) -> list[Path]:
    if kind == "workbook":
        return on_request.export(workspace, replace(choice, since=None), "xlsx", None)
    if kind in ("country", "planning"):
        choice = (
            Choice(None, choice.country, choice.first_year, choice.last_year)
            if kind == "country"
            else Choice()
        )
    files, outcome = on_request.report(workspace, choice, [kind], language, None)
    outcome.raise_failures()
    return files


@after_a_run
def send(site: Site, asked: Asked) -> Response:
    workspace, chosen = site.workspace, filters(site, asked)
    with connect_as_current(workspace.warehouse) as connection:
        ((has_areas, has_plans),) = connection.execute(
            "SELECT EXISTS (FROM area_programmes WHERE ? IN ('', country)), EXISTS (FROM scenarios)",
            [chosen.chosen["country"]],
        ).fetchall()
    kinds = {
        kind: text
        for kind, text in KINDS.items()
        if {"country": has_areas, "planning": has_plans}.get(kind, True)
    }
    kind = asked["kind"] if asked["kind"] in kinds else "organisation"
    language = asked["language"] if asked["language"] in LANGUAGES else site.settings.language
    if not asked["make"]:
        rendering.prepare(site.settings.report.renderer)
        return site.page(
            "send",
            filters=chosen,
            kinds=kinds,
            kind=kind,
            spoken=language,
            since=asked["since"],
            runs=kept.names(workspace),
            saved=asked["saved"],
        )

    def made(job: Job) -> Response:
        return site.page("made", job=job, files=job.result, folder=job.result[0].parent)

    choice = replace(chosen.choice, since=asked["since"] or None)
    return site.work(
        phrase("Making the document"),
        partial(_make, workspace, choice, kind, language),
        made,
        "/send",
    )


def keep(site: Site, asked: Asked) -> Response:
    work = partial(on_request.keep, site.workspace, asked["name"])
    return site.work(
        phrase("Keeping these results"), work, lambda _: go("/send", saved="kept"), "/send"
    )


def file(site: Site, asked: Asked) -> Response:
    """Only a file that the app has just made, and never one that a request names."""
    job, number = site.jobs.get(asked["job"]), asked.number("number")
    files = job.result if job and isinstance(job.result, list) else []
    if number is None or number >= len(files) or not files[number].is_file():
        return site.page("gone", 404)
    name = None if asked["preview"] else files[number].name
    return FileResponse(files[number], filename=name, headers={"Content-Security-Policy": _PREVIEW})
