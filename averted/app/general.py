"""The first page, the demo, the language, undoing, and the progress of long work."""

from starlette.responses import JSONResponse, Response

from averted import starting
from averted.app.choosing import is_current
from averted.app.entering import overview
from averted.app.results import results
from averted.app.site import Asked, Site, go
from averted.app.translation import translated
from pipelines.editing import documents, history, tables
from pipelines.messages.problems import BadInput
from reports.language import LANGUAGES, phrase


def home(site: Site, asked: Asked) -> Response:
    if not site.settings.app.organisation and tables.services_of(site.workspace).is_empty():
        return start(site, asked)
    return results(site, asked) if is_current(site) else overview(site, asked)


def start(site: Site, asked: Asked) -> Response:
    if not asked.is_post:
        if (
            site.chosen_language is None
            and site.settings.language == "en"
            and asked.browser_language in LANGUAGES
        ):
            site.chosen_language = asked.browser_language
        return site.page("start", asked=asked)
    workspace = site.workspace
    values = {
        "app.organisation": asked["organisation"],
        "app.country": asked["country"],
        "language": asked["language"],
    }
    if not workspace.settings.exists():
        starting.make_empty(workspace)
    try:
        documents.save_settings(workspace, values, history.version([workspace.settings]))
    except BadInput as refusal:
        return site.page("start", 422, asked=asked, problems=refusal.problems)
    site.chosen_language = None
    return go("/data")


def demo(site: Site, asked: Asked) -> Response:
    if asked["leave"]:
        site.in_demo = False
        return go("/")
    site.chosen_language, place = site.language.code, site.demo

    def enter(_: object) -> Response:
        site.in_demo = True
        return go("/results")

    return site.work(phrase("Making the demo"), lambda: starting.make_demo(place), enter, "/")


def _back(asked: Asked) -> Response:
    """Never to another site."""
    path = asked["back"]
    return go(path if path[:1] == "/" and path[1:2].isalpha() and path.isprintable() else "/")


def language(site: Site, asked: Asked) -> Response:
    if asked["language"] in LANGUAGES:
        site.chosen_language = asked["language"]
    return _back(asked)


def undo(site: Site, asked: Asked) -> Response:
    history.undo(site.workspace, asked["step"])
    return go("/data", undone=1)


def close(site: Site, asked: Asked) -> Response:
    site.stop()
    return site.page("closed")


def state(site: Site, asked: Asked) -> Response:
    return JSONResponse(site.state())


def work(site: Site, asked: Asked) -> Response:
    if (job := site.jobs.get(asked["job"])) is None:
        return site.page("gone", 404)
    if asked.is_post:
        job.is_cancelled = True
        return go(asked.address)
    return job.then(job) if job.ended.is_set() else site.page("work", job=job)


def progress(site: Site, asked: Asked) -> Response:
    if (job := site.jobs.get(asked["job"])) is None or job.ended.wait(0.3):
        return JSONResponse(None)
    return JSONResponse({"step": translated(job.step, site.language.code), "share": job.share})
