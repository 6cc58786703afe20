"""What a release stored must open in every later one. Never edit the folders in tests/stored."""

import gzip
import json

import duckdb
import pytest
from pytest import approx

from tests.kit import ROOT

USERS = "SELECT users, pregnancies_averted FROM results WHERE year = 2022"
# 1,300 cycles less 10% wastage are 90 users, who each avert 0.41 - 0.09 pregnancies.
EXPECTED = [approx((90, 28.8))]


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_warehouse_is_read_explained_and_reported(stored, version):
    packed = ROOT / "tests" / "stored" / f"format_{version}" / "warehouse.duckdb.gz"
    stored.warehouse.write_bytes(gzip.decompress(packed.read_bytes()))
    assert stored.value("SELECT schema_version FROM run_info") == version
    assert stored.sql(USERS) == EXPECTED
    for command in (
        ("explain", "Stored Example", "KEN", 2022, "dalys_averted"),
        ("report", "--period", 2022),
        ("export",),
    ):
        done = stored.do(*command)
        assert done.code == 0, done.err


def test_a_stored_workspace_runs_on_its_edition_and_keeps_every_column(stored):
    columns = (
        "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = 'warehouse'"
    )
    before = set(stored.sql(columns))
    export = stored.write("export.csv", "Period,Cycles\n2023,10")
    assert stored.do("import", export).code == 0
    stored.run()
    assert stored.sql(USERS) == EXPECTED
    assert stored.value("SELECT sum(quantity) FROM services") == 1300 + 1300 + 130
    assert stored.value("SELECT edition FROM run_info") == "small"
    assert stored.value("SELECT count(*) FROM scenarios") == 1
    assert before <= set(stored.sql(columns))


def newer_edition(place):
    manifest = place.editions / "small" / "edition.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | {"format_version": 99}))


def newer_warehouse(place):
    with duckdb.connect(place.warehouse) as connection:
        connection.execute("UPDATE run_info SET schema_version = 99")


@pytest.mark.parametrize(
    ("change", "command"),
    [
        (lambda place: place.write("averted.toml", "format_version = 99\nnew = 1"), ("run",)),
        (lambda place: place.write("inputs/scenarios/new.toml", "format_version = 99"), ("run",)),
        (
            lambda place: place.write("inputs/mappings/labels.toml", "format_version = 99"),
            ("import", ROOT / "LICENSE"),
        ),
        (newer_edition, ("run",)),
        (newer_warehouse, ("run",)),
        (newer_warehouse, ("query", "FROM results")),
    ],
)
def test_a_newer_format_is_refused_and_left_alone(stored, change, command):
    change(stored)
    before = stored.warehouse.read_bytes()
    done = stored.do(*command)
    assert (done.code, "newer release" in done.err) == (2, True), done.err
    assert stored.warehouse.read_bytes() == before
