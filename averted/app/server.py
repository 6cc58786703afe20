"""Serves the pages, on this computer only."""

import secrets
import socket
import threading
from contextlib import nullcontext

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import ImmutableMultiDict
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from averted.app import entering, general, importing, pasting, results, sending, settings, what_if
from averted.app.guard import Guard
from averted.app.site import HERE, Asked, Page, Site
from pipelines.messages.problems import BadInput
from reports import pages

LOOPBACK = "127.0.0.1"
MOST_FIELDS = 50_000
BOTH, GET, POST = ["GET", "POST"], ["GET"], ["POST"]
_PAGES: dict[str, tuple[Page, list[str]]] = {
    "/": (general.home, GET),
    "/start": (general.start, BOTH),
    "/demo": (general.demo, POST),
    "/language": (general.language, POST),
    "/undo": (general.undo, POST),
    "/quit": (general.close, POST),
    "/work/{job}": (general.work, BOTH),
    "/data": (entering.overview, GET),
    "/grid": (entering.grid, BOTH),
    "/methods": (entering.methods_named, GET),
    "/paste": (pasting.paste, POST),
    "/table/{name}": (entering.table, BOTH),
    "/workbook": (entering.workbook, BOTH),
    "/settings": (settings.settings, BOTH),
    "/import": (importing.upload, POST),
    "/import/{upload}": (importing.sheet, BOTH),
    "/imports": (importing.listing, BOTH),
    "/results": (results.results, GET),
    "/explain": (results.explain, GET),
    "/what-if": (what_if.what_if, BOTH),
    "/send": (sending.send, BOTH),
    "/keep": (sending.keep, POST),
    "/file/{job}/{number}": (sending.file, GET),
}
_SIGNALS: dict[str, tuple[Page, list[str]]] = {
    "/state": (general.state, GET),
    "/progress/{job}": (general.progress, BOTH),
    "/import/{upload}/finish": (importing.finish, POST),
}
"""These draw no chart, so they need not wait for a page that is being made."""


async def _asked(request: Request) -> Asked:
    fields, files = list(request.query_params.multi_items()), dict[str, list[tuple[str, bytes]]]()
    async with request.form(max_files=50, max_fields=MOST_FIELDS) as form:
        for name, value in form.multi_items():
            if isinstance(value, str):
                fields.append((name, value))
            elif value.filename:
                files.setdefault(name, []).append((value.filename, await value.read()))
    url = request.url.remove_query_params("token")
    return Asked(
        ImmutableMultiDict([*fields, *request.path_params.items()]),
        files,
        request.method == "POST",
        url.path + f"?{url.query}" * bool(url.query),
        request.headers.get("accept-language", "")[:2].lower(),
    )


def application(site: Site, token: str, port: int) -> Guard:
    # Charts are drawn with settings that all threads share.
    one_at_a_time = threading.Lock()

    def route(path: str, page: Page, methods: list[str]) -> Route:
        def made(asked: Asked) -> Response:
            with one_at_a_time if path in _PAGES else nullcontext():
                try:
                    return page(site, asked)
                except Exception as error:
                    return site.failed(error)

        async def endpoint(request: Request) -> Response:
            return await run_in_threadpool(made, await _asked(request))

        return Route(path, endpoint, methods=methods)

    routes = [
        *(route(path, *own) for path, own in (_PAGES | _SIGNALS).items()),
        Mount("/static", StaticFiles(directory=HERE / "static")),
        Mount("/fonts", StaticFiles(directory=pages.HERE / "fonts")),
    ]
    return Guard(
        Starlette(routes=routes, exception_handlers={404: lambda *_: site.page("gone", 404)}),
        token,
        port,
    )


class Server:
    """It takes connections from the moment that it is made."""

    def __init__(self, site: Site, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError:
            raise BadInput.at(
                "--port", f"{port} is in use or not allowed. Choose another, or leave it out."
            ) from None
        token, port = secrets.token_urlsafe(32), self._socket.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}/?token={token}"
        config = uvicorn.Config(
            application(site, token, port),
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        self._server, site.stop = uvicorn.Server(config), self.stop

    def serve(self) -> None:
        self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
