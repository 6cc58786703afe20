"""What every page shares: the workspace, the reader's language, the templates and long work."""

import json
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.datastructures import ImmutableMultiDict
from starlette.responses import HTMLResponse, RedirectResponse, Response

from averted.app.jobs import Cancelled, Job, Jobs
from averted.app.translation import translated
from pipelines.editing import history
from pipelines.messages.message import Message
from pipelines.messages.problems import BadInput, Failure, Findings, Problem, advice_on
from pipelines.messages.spelling import fold
from pipelines.messages.translation import note_of
from pipelines.reference import countries
from pipelines.workspace import Workspace, files_in
from pipelines.workspace.fingerprint import digest, stamps
from pipelines.workspace.settings import Settings, read_settings
from reports import pages
from reports.language import Language

if TYPE_CHECKING:
    from averted.app.sheet import OpenImport

HERE = Path(__file__).parent
QUICK = 0.4
"""Seconds. Work that ends within them needs no page of progress."""
_TEMPLATES = Environment(
    loader=FileSystemLoader([HERE / "templates", pages.HERE / "templates"]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.tests["message"] = lambda text: isinstance(text, Message)


@dataclass(frozen=True)
class Asked:
    """A request's fields, whether they came in its address or in a form."""

    fields: ImmutableMultiDict[str, str]
    files: Mapping[str, list[tuple[str, bytes]]]
    is_post: bool
    address: str
    browser_language: str

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "").strip()

    def number(self, name: str) -> int | None:
        return int(text) if (text := self[name]).isdecimal() and len(text) < 9 else None

    def file(self, name: str) -> bytes | None:
        return next((content for _, content in self.files.get(name, ())), None)


def told(language: Language, message: object) -> str:
    """A message in the reader's language, without its remedy for a terminal."""
    return note_of(message, language, lambda text: translated(text, language.code))


def link(path: str, **fields: object) -> str:
    given = {name: value for name, value in fields.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def go(path: str, **fields: object) -> Response:
    return RedirectResponse(link(path, **fields), 303)


@cache
def country_names(language: str) -> dict[str, str]:
    rows = countries.areas().to_dicts()
    names = {row["country"]: row.get(f"name_{language}") or row["name"] for row in rows}
    return dict(sorted(names.items(), key=lambda pair: fold(pair[1])))


@dataclass
class Site:
    home: Workspace
    stop: Callable[[], None] = lambda: None
    in_demo: bool = False
    chosen_language: str | None = None
    jobs: Jobs = field(default_factory=Jobs)
    imports: dict[str, "OpenImport"] = field(default_factory=dict)

    @property
    def workspace(self) -> Workspace:
        return self.demo if self.in_demo else self.home

    @property
    def demo(self) -> Workspace:
        return Workspace(self.home.root / "demo")

    @property
    def settings(self) -> Settings:
        """A faulty key is left at its default, so that the pages open to mend it."""
        try:
            return read_settings(self.workspace, Findings())
        except BadInput:
            return Settings()

    @property
    def language(self) -> Language:
        settings = self.settings
        return Language(self.chosen_language or settings.language, settings.years)

    def state(self) -> str:
        """Changes whenever an input does, inside the app or outside."""
        return digest(stamps([self.workspace.settings, *files_in(self.workspace.inputs)]))

    def page(self, template: str, status: int = 200, **content: Any) -> Response:
        language, settings = self.language, self.settings
        shared = {
            "_": language.say,
            "told": partial(told, language),
            "shown": lambda text: note_of(text, language),
            "dumps": json.dumps,
            "link": link,
            "language": language,
            "settings": settings,
            "ink": pages.readable(settings.report.colour),
            "countries": country_names(language.code),
            "site": self,
            "last_step": history.last_step(self.workspace),
            "problems": (),
            "saved": False,
        }
        return HTMLResponse(
            _TEMPLATES.get_template(f"{template}.html").render(shared | content), status
        )

    def failed(self, error: Exception, back: str = "/data") -> Response:
        return self.page(
            "failed",
            422,
            problems=problems_of(error),
            back=back,
            is_input=isinstance(error, BadInput),
        )

    def work(
        self,
        title: str,
        work: Callable[[], object],
        then: Callable[[Job], Response],
        back: str = "/data",
        *,
        handles: type[Exception] | tuple[()] = (),
    ) -> Response:
        """Do `work` beside the pages. `then` gets it if it succeeds, or raises an error that it `handles`."""

        def ended(job: Job) -> Response:
            if isinstance(job.error, Cancelled):
                return go(back)
            if job.error and not isinstance(job.error, handles):
                return self.failed(job.error, back)
            return then(job)

        job = self.jobs.start(Job(title, back, ended), work)
        job.ended.wait(QUICK)
        return go(f"/work/{job.id}")


Page = Callable[[Site, Asked], Response]


def problems_of(error: Exception) -> Iterable[Problem]:
    if isinstance(error, BadInput):
        return error.problems
    if (text := str(error) if isinstance(error, Failure) else advice_on(error)) is None:
        traceback.print_exception(error)
        text = f"This is a fault in averted, and its window has the details. {type(error).__name__}: {error}"
    return [Problem("", text)]
