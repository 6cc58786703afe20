"""Talks to a DHIS2 server. It only reads, and the secret goes nowhere but to that server."""

import base64
import json
from collections.abc import Iterator
from typing import Any

import httpx
import tenacity

from pipelines import __version__
from pipelines.messages.problems import BadInput, Failure
from pipelines.messages.spelling import printable
from pipelines.sources.download import trusted, why_no_connection
from pipelines.tables import limits
from pipelines.workspace.servers import Dhis2Server, is_loopback, secret

ATTEMPTS, FIRST_WAIT, SILENCE, MOST_REDIRECTS, MOST_PAGES = 4, 1.0, 300, 5, 10_000
TOO_MUCH = ("E7128", "E7131", "414", "504")
"""Too many rows, too slow, too long an address, and a proxy that gave up waiting."""
_ADVICE = {
    "E7120": "Ask the administrator for access to these areas, or set parent to one that you may see.",
    "E7121": "Ask the administrator for access to these data.",
    "E7124": "Check the ids under data: `averted pull NAME --find WORDS` lists them.",
    "E7143": "Check level and parent.",
    "E7144": "Ask the administrator to build the analytics tables.",
}
Query = list[tuple[str, str]]


class Refused(Failure):
    """The server understood the request, and said no."""

    def __init__(self, text: str, code: str = "") -> None:
        super().__init__(text)
        self.code = code


class _Passing(Exception):
    """A fault that another attempt may not meet."""


class Client:
    def __init__(self, name: str, server: Dhis2Server) -> None:
        self._where, self._base = f"averted.toml, key dhis2.{name}", httpx.URL(f"{server.url}/api/")
        self._variable = server.token_env or server.password_env or ""
        value = secret(self._variable, self._where)
        if server.token_env and not value.isascii():
            raise BadInput.at(
                self._where, f"{self._variable} does not hold a token. Copy it from DHIS2 again."
            )
        sent = (
            value
            if server.token_env
            else base64.b64encode(f"{server.user}:{value}".encode()).decode()
        )
        self._secrets = (sent, value)
        self._client = httpx.Client(
            headers={
                "Authorization": f"{'ApiToken' if server.token_env else 'Basic'} {sent}",
                "Accept": "application/json",
                "User-Agent": f"averted/{__version__}",
            },
            verify=trusted(),
            timeout=httpx.Timeout(SILENCE, connect=15),
            # A proxy would see a request that has no TLS.
            trust_env=not is_loopback(self._base.host),
        )

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def _said(self, text: object) -> str:
        """The server's words, which might repeat what it was sent."""
        said = str(text)
        for hidden in self._secrets:
            said = said.replace(hidden, "[secret]")
        return printable(said[:400])

    def _failure(self, why: str) -> str:
        return f"{self._base.host}: {self._said(why)} The data of the last pull are unchanged."

    def get(self, path: str, query: Query = []) -> dict[str, Any]:  # noqa: B006
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type((_Passing, httpx.TransportError)),
            wait=tenacity.wait_exponential(FIRST_WAIT),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            reraise=True,
        )
        try:
            return retrying(self._once, self._base.join(path).copy_with(params=[*query]))
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as fault:
            why = f"{why_no_connection(fault)}."
        except (httpx.HTTPError, _Passing) as fault:
            why = f"the server did not answer in {ATTEMPTS} attempts ({fault or 'it went silent'}). Try again later."
        raise Failure(self._failure(why))

    def _once(self, url: httpx.URL) -> dict[str, Any]:
        for _ in range(MOST_REDIRECTS):
            with self._client.stream("GET", url) as reply:
                if not reply.next_request:
                    return self._read(reply)
                url = reply.next_request.url
            if (url.scheme, url.host, url.port) != (
                self._base.scheme,
                self._base.host,
                self._base.port,
            ):
                elsewhere = f"{url.scheme}://{url.netloc.decode()}"
                raise Failure(
                    self._failure(
                        f"it sends requests on to {elsewhere}, where the secret is not sent. If that is your server, put it in url."
                    )
                )
        raise Failure(self._failure("it redirects without end. Check url."))

    def _read(self, reply: httpx.Response) -> dict[str, Any]:
        status, content = reply.status_code, bytearray()
        for block in reply.iter_bytes():
            content += block
            if len(content) > limits.JSON_BYTES:
                raise Refused(self._failure("its reply is too large."), TOO_MUCH[0])
        is_page = content.lstrip()[:1] == b"<"
        if status == 401 or (is_page and status in (200, 403)):
            raise Failure(
                self._failure(
                    f"the sign-in failed. Check url, and the secret in {self._variable}: a token lasts 30 days unless it was made for longer."
                )
            )
        try:
            found = dict(json.loads(content))
        except (ValueError, TypeError, RecursionError):
            if status == 200:
                raise _Passing("its reply was cut off, or is not DHIS2's") from None
            found = {}
        code = str(found.get("errorCode") or status)
        if status == 200:
            return found
        if (status == 429 or status >= 500) and code not in (*TOO_MUCH[:3], *_ADVICE):
            if code == "504" and "analytics" in reply.url.path:
                raise Refused(self._failure("the request took too long."), code)
            raise _Passing(f"HTTP {status}")
        advice = _ADVICE.get(code, "Check url." * (status == 404))
        raise Refused(
            self._failure(
                f'it refused the request ({code}): "{self._said(found.get("message", reply.reason_phrase))[:200]}" {advice}'.strip()
            ),
            code,
        )

    def listing(self, kind: str, fields: str, *filters: str) -> Iterator[dict[str, Any]]:
        """Every item. A server may page a list although it was asked not to."""
        query = [("fields", fields), *(("filter", text) for text in filters)]
        reply = self.get(f"{kind}.json", [*query, ("paging", "false")])
        yield from reply.get(kind, [])
        for page in range(2, min(int(reply.get("pager", {}).get("pageCount", 1)), MOST_PAGES) + 1):
            yield from self.get(f"{kind}.json", [*query, ("page", str(page))]).get(kind, [])
