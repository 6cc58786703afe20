import gzip
import json
import shutil
import ssl
import subprocess
from dataclasses import replace

import httpx
import pytest

from pipelines.messages.problems import BadInput
from pipelines.reference.catalogue import catalogue
from pipelines.sources.download import Downloader, Patience, Unavailable
from tests import publishers
from tests.kit import free_port

QUICK = Patience(silence=0.3, attempts=3, first_wait=0.001)
TABLE = "a,b\n1,2\n3,4\n"


def fetch(server, tmp_path, path, protocol="file", patience=QUICK):
    return Downloader(tmp_path, patience).fetch(server.url + path, protocol)


def paged(records, size=3, announced=None):
    def reply(query):
        start = (int(query["page"]) - 1) * size
        pages = -(-len(records) // size)
        return json.dumps(
            {
                "Data": records[start : start + size],
                "RecordCount": announced or len(records),
                "TotalPages": pages,
            }
        )

    return reply


@pytest.mark.parametrize(
    "fault",
    [
        502,
        "stall",
        (TABLE, 999),
        "<!DOCTYPE html><p>Sorry",
        gzip.compress(TABLE.encode() * 99)[:-9],
        "a,b\n1,2\n3,4\n5",
    ],
    ids=["server error", "stall", "dropped", "web page", "cut archive", "cut row"],
)
def test_a_passing_fault_is_retried_and_a_lasting_one_leaves_no_file(server, tmp_path, fault):
    server.replies["/once.csv"] = [fault, TABLE]
    assert fetch(server, tmp_path, "/once.csv").read_text() == TABLE
    server.replies["/always.csv"] = [fault]
    with pytest.raises(Unavailable):
        fetch(server, tmp_path, "/always.csv")
    assert len(server.requests) == 2 + QUICK.attempts
    assert not list(tmp_path.rglob("*always*"))


def test_waits_grow_between_attempts(server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr("tenacity.nap.time.sleep", waits.append)
    server.replies["/a.csv"] = [500]
    with pytest.raises(Unavailable, match="answered 500"):
        fetch(server, tmp_path, "/a.csv", patience=Patience())
    assert waits == [1, 2, 4]


def test_a_missing_file_is_not_retried(server, tmp_path):
    with pytest.raises(Unavailable, match="404"):
        fetch(server, tmp_path, "/gone.csv")
    assert len(server.requests) == 1


def test_the_cache_is_used_revalidated_and_repaired(server, tmp_path):
    server.replies["/a.csv"] = [TABLE]
    file = fetch(server, tmp_path, "/a.csv")
    fetch(server, tmp_path, "/a.csv")
    assert len(server.requests) == 1
    fetch(server, tmp_path, "/a.csv", patience=replace(QUICK, fresh_for=0))
    assert server.requests[1][1]["If-None-Match"] == '"v1"'
    file.write_text("damaged")
    assert fetch(server, tmp_path, "/a.csv").read_text() == TABLE


def test_dhs_pages_are_joined_through_a_failing_page(server, tmp_path):
    records = publishers.dhs_records()
    server.replies["/data"] = [paged(records), 502, paged(records)]
    assert json.loads(fetch(server, tmp_path, "/data?f=json", "dhs").read_text())["Data"] == records


def test_dhs_records_are_checked_against_their_count(server, tmp_path):
    server.replies["/data"] = [paged(publishers.dhs_records(), announced=20)]
    with pytest.raises(Unavailable, match="8 records came, of 20"):
        fetch(server, tmp_path, "/data", "dhs")


def test_odata_follows_its_next_link(server, tmp_path):
    first, *rest = publishers.who_records()
    server.replies["/MMR"] = [
        json.dumps({"value": [first], "@odata.nextLink": f"{server.url}/more"})
    ]
    server.replies["/more"] = ['{"value": [', json.dumps({"value": rest})]
    assert json.loads(fetch(server, tmp_path, "/MMR", "odata").read_text())["value"] == [
        first,
        *rest,
    ]


def test_fred_gets_the_librarys_agent_and_a_short_wait(server, tmp_path):
    fred, downloader = catalogue()["gdp_deflator"], Downloader(tmp_path, Patience(attempts=1))
    server.replies |= {"/fred.csv": [TABLE], "/other.csv": [TABLE], "/slow.csv": ["stall"]}
    downloader.fetch(f"{server.url}/fred.csv", "file", fred.timeout, fred.library_agent)
    downloader.fetch(f"{server.url}/other.csv", "file")
    agents = [headers["User-Agent"] for _, headers in server.requests]
    assert (agents[0], agents[1][:8]) == (f"python-httpx/{httpx.__version__}", "averted/")
    assert fred.timeout < Patience().silence
    with pytest.raises(Unavailable, match="stopped answering"):
        downloader.fetch(f"{server.url}/slow.csv", "file", 0.1)


@pytest.fixture
def inspected(tmp_path, monkeypatch):
    """A secure server with a certificate of its own, like a network that inspects traffic."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=office "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out office.pem"
    )
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "office.pem", tmp_path / "key.pem")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with publishers.loopback_server(tls) as running:
        running.replies["/a.csv"] = [TABLE]
        yield running


def test_an_untrusted_certificate_is_named_and_its_remedy_works(inspected, tmp_path, monkeypatch):
    waits, patience = [], Patience()
    monkeypatch.setattr("tenacity.nap.time.sleep", waits.append)
    with pytest.raises(
        Unavailable, match=r"certificate of 127.0.0.1 is not trusted.*SSL_CERT_FILE"
    ):
        fetch(inspected, tmp_path, "/a.csv", patience=patience)
    assert waits == []
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "office.pem"))
    assert fetch(inspected, tmp_path, "/a.csv", patience=patience).read_text() == TABLE
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    with pytest.raises(BadInput, match=r"gone.pem: no certificate"):
        Downloader(tmp_path, patience)


def test_only_a_server_that_does_not_answer_is_called_unreachable(server, tmp_path, monkeypatch):
    def why(address):
        with pytest.raises(Unavailable) as raised:
            Downloader(tmp_path, Patience(attempts=1, silence=5)).fetch(address, "file")
        return str(raised.value)

    closed = f"127.0.0.1:{free_port()}"
    assert why(f"http://{closed}/a.csv") == "127.0.0.1 could not be reached"
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("https_proxy", server.url)
    assert why(f"https://{closed}/a.csv").startswith("the proxy refused")
