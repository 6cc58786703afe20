import gzip
import json
from dataclasses import replace

import pytest

from pipelines.sources.download import Downloader, Patience, Unavailable
from tests import publishers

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
