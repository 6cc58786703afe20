"""Lets in only the browser that has the printed address, and only for the app's own pages."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from reports.language import LANGUAGES, Language, phrase

UPLOAD_BYTES = 100_000_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_WRONG_ADDRESS = phrase(
    "Open averted with its launcher, or with the whole address that it printed."
)
_TOO_LARGE = phrase("This is over the limit of 100 MB. Go back, and choose a smaller file.")


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
        # A browser shares its cookies among all the ports of a host.
        self._cookie = f"averted_{port}"

    def _is_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(), self._token.encode())

    def _refusal(self, request: Request) -> Response | None:
        headers, host = request.headers, request.headers.get("host", "")
        has_token = self._is_token(request.query_params.get("token"))
        is_ours = headers.get("origin", f"http://{host}") == f"http://{host}" and (
            has_token or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        )
        if not (
            host in self._hosts
            and is_ours
            and (has_token or self._is_token(request.cookies.get(self._cookie)))
        ):
            return _in_each_language(_WRONG_ADDRESS, 403)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > UPLOAD_BYTES:
            return _in_each_language(_TOO_LARGE, 413)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Request(scope))

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if refusal is None:
                    headers.append(
                        "Set-Cookie",
                        f"{self._cookie}={self._token}; HttpOnly; SameSite=Strict; Path=/",
                    )
            await send(message)

        await (refusal or self._app)(scope, receive, with_headers)


def _in_each_language(text: str, status: int) -> Response:
    return PlainTextResponse("\n\n".join(Language(code).say(text) for code in LANGUAGES), status)
