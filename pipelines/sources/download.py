"""Downloads sources into a cache, whole or not at all."""

import hashlib
import json
import os
import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

import certifi
import httpx
import tenacity
import truststore

from pipelines import __version__
from pipelines.messages.problems import BadInput
from pipelines.messages.progress import Progress
from pipelines.sources.files import require_intact
from pipelines.workspace import storage

LARGEST_DOWNLOAD = 2_000_000_000
DHS_PAGE = 5_000
MOST_PAGES = 1_000
Result = TypeVar("Result")


class Unavailable(Exception):
    """An address did not give its file. The message says why."""


class _Passing(Unavailable):
    """A fault that another attempt may not meet."""


@dataclass(frozen=True)
class Patience:
    silence: float = 60
    """Seconds without a byte."""
    whole: float = 3600
    attempts: int = 4
    first_wait: float = 1
    fresh_for: float = 24 * 3600
    """A cached file this young is used without asking, so a stopped refresh resumes quickly."""


class Downloader:
    def __init__(self, cache: Path, patience: Patience) -> None:
        self._cache, self._patience = cache, patience
        self._unreachable: dict[tuple[str, int | None], str] = {}
        self._client = httpx.Client(verify=trusted(), follow_redirects=True)
        self._library_agent = self._client.headers["User-Agent"]

    def close(self) -> None:
        self._client.close()

    def fetch(
        self, address: str, protocol: str, timeout: float | None = None, library_agent: bool = False
    ) -> Path:
        """The cached file. A `timeout` shortens the silence that is put up with."""
        silence = min(self._patience.silence, timeout or self._patience.silence)
        self._client.timeout = httpx.Timeout(silence, connect=min(15, silence))
        self._client.headers["User-Agent"] = (
            self._library_agent if library_agent else f"averted/{__version__}"
        )
        try:
            url = httpx.URL(address)
        except httpx.InvalidURL as fault:
            raise Unavailable(f"the address is not valid ({fault})") from None
        folder = self._cache / hashlib.sha256(address.encode()).hexdigest()[:16]
        name = PurePosixPath(url.path.replace("\\", "/")).name.strip(".")
        file, notes = folder / (name or "download"), folder / ".about.json"
        known = _cached(file, notes)
        if known and time.time() - known["fetched_at"] < self._patience.fresh_for:
            return file
        if (url.host, url.port) in self._unreachable:
            raise Unavailable(self._unreachable[url.host, url.port])
        if protocol == "file" or file.suffix:
            known = self._retrying(url, lambda: self._save(url, file, known))
        else:
            read = self._dhs_pages if protocol == "dhs" else self._odata_pages
            storage.write_text(file, json.dumps(self._retrying(url, lambda: read(url))))
            known = {}
        about = known | {"fetched_at": time.time(), "checksum": storage.checksum(file)}
        storage.write_text(notes, json.dumps(about))
        return file

    def _retrying(self, url: httpx.URL, attempt: Callable[[], Result]) -> Result:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_may_pass),
            wait=tenacity.wait_exponential(self._patience.first_wait),
            stop=tenacity.stop_after_attempt(self._patience.attempts),
            reraise=True,
        )
        try:
            return retrying(attempt)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as fault:
            self._unreachable[url.host, url.port] = why_no_connection(fault)
            raise Unavailable(self._unreachable[url.host, url.port]) from None
        except httpx.TimeoutException:
            raise Unavailable("the server stopped answering") from None
        except httpx.RequestError as fault:
            raise Unavailable(f"the download was cut off ({fault})") from None
        except _Passing as fault:
            raise Unavailable(str(fault)) from None

    def _save(self, url: httpx.URL, file: Path, known: dict[str, Any]) -> dict[str, Any]:
        """Fetch a file, unless the server says that the cached one is current."""
        asks = {"If-None-Match": known.get("etag"), "If-Modified-Since": known.get("last-modified")}
        with self._client.stream("GET", url, headers={k: v for k, v in asks.items() if v}) as reply:
            if reply.status_code == 304 and known:
                return known
            _require_success(reply)
            size = int(reply.headers.get("Content-Length", 0)) // 10**6
            deadline, received = time.monotonic() + self._patience.whole, 0
            with storage.replacing(file) as draft:
                with draft.open("wb") as out, Progress(file.name, size, "MB") as done:
                    for block in reply.iter_bytes():
                        received += out.write(block)
                        done.advance(len(block) / 1e6)
                        if received > LARGEST_DOWNLOAD or time.monotonic() > deadline:
                            raise Unavailable("the download is too large or too slow")
                try:
                    require_intact(draft, file.name)
                except BadInput as refusal:
                    raise _Passing(str(refusal).rstrip(".")) from None
            return {name: reply.headers.get(name) for name in ("etag", "last-modified")}

    def _page(self, url: httpx.URL, rows_under: str) -> dict[str, Any]:
        def attempt() -> dict[str, Any]:
            reply = self._client.get(url)
            _require_success(reply)
            try:
                page = reply.json()
            except ValueError:
                kind = "a web page" if reply.text.lstrip().startswith("<") else "cut off"
                raise _Passing(f"the reply is {kind}, not the data") from None
            if not (isinstance(page, dict) and isinstance(page.get(rows_under), list)):
                raise _Passing(f"the reply has no {rows_under}")
            return page

        return self._retrying(url, attempt)

    def _dhs_pages(self, url: httpx.URL) -> dict[str, Any]:
        rows: list[Any] = []
        with Progress("DHS", None, "records") as done:
            for number in range(1, MOST_PAGES):
                page = self._page(
                    url.copy_merge_params({"perpage": DHS_PAGE, "page": number}), "Data"
                )
                if page["Data"] and page["Data"][0] in rows[:1]:
                    raise _Passing("the server sent the first page again")
                rows += page["Data"]
                done.advance(len(page["Data"]))
                if not page["Data"] or number >= int(page.get("TotalPages") or 1):
                    break
        if str(len(rows)) != str(page.get("RecordCount")):
            raise _Passing(f"{len(rows)} records came, of {page.get('RecordCount')} announced")
        return {"RecordCount": len(rows), "Data": rows}

    def _odata_pages(self, url: httpx.URL) -> dict[str, Any]:
        rows: list[Any] = []
        for _ in range(MOST_PAGES):
            page = self._page(url, "value")
            rows += page["value"]
            if not page.get("@odata.nextLink"):
                return {"value": rows}
            following = url.join(page["@odata.nextLink"])
            if (following.host, following.port) != (url.host, url.port):
                raise Unavailable("the reply continues on another server")
            url = following
        raise Unavailable("the reply has no last page")


def trusted() -> ssl.SSLContext:
    """The system's certificates, where an office installs its own, beside those httpx trusts."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    file = os.environ.get("SSL_CERT_FILE") or certifi.where()
    try:
        context.load_verify_locations(file, os.environ.get("SSL_CERT_DIR") or None)
    except OSError:
        raise BadInput.at(
            file, "no certificate can be read from it. Set SSL_CERT_FILE to a PEM file."
        ) from None
    return context


def _tls_fault(fault: BaseException | None) -> ssl.SSLError | None:
    while fault and not isinstance(fault, ssl.SSLError):
        fault = fault.__cause__ or fault.__context__
    return fault if isinstance(fault, ssl.SSLError) else None


def _may_pass(fault: BaseException) -> bool:
    refused = isinstance(_tls_fault(fault), ssl.SSLCertVerificationError)
    return isinstance(fault, _Passing | httpx.RequestError) and not refused


def why_no_connection(fault: httpx.RequestError) -> str:
    host, tls = fault.request.url.host, _tls_fault(fault)
    if isinstance(tls, ssl.SSLCertVerificationError):
        return (
            f"the certificate of {host} is not trusted ({getattr(tls, 'verify_message', tls)}). "
            "If your network inspects secure traffic, have its certificate installed on this "
            "computer, or set SSL_CERT_FILE to it. Otherwise check the computer's date, or save "
            "the file with a browser"
        )
    if isinstance(fault, httpx.ProxyError):
        return f"the proxy refused to connect to {host} ({fault}). Check HTTPS_PROXY"
    if tls and isinstance(fault, httpx.ConnectError):
        return f"{host} answered, but no secure connection could be made ({tls})"
    return f"{host} could not be reached"


def _require_success(reply: httpx.Response) -> None:
    if not reply.is_success:
        passing = reply.is_server_error or reply.status_code in (408, 429)
        raise (_Passing if passing else Unavailable)(f"the server answered {reply.status_code}")


def _cached(file: Path, notes: Path) -> dict[str, Any]:
    try:
        about = json.loads(notes.read_bytes())
        return about if about["checksum"] == storage.checksum(file) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
