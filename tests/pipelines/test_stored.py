"""What a release stored must open in every later one. Never edit the folders in tests/stored."""

import gzip
import json
import shutil
from datetime import UTC, datetime

import duckdb
import pytest
from pytest import approx

from pipelines.delivery import diary
from pipelines.pulling.store import Pulled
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


def test_a_stored_pull_kept_run_and_record_of_schedules_open(stored):
    shutil.copytree(ROOT / "tests" / "stored" / "format_3", stored.root, dirs_exist_ok=True)
    content = gzip.decompress((stored.root / "warehouse.duckdb.gz").read_bytes())
    for folder in (stored.root, stored.kept / "stored"):
        (folder / "warehouse.duckdb").write_bytes(content)
    assert stored.value("SELECT schema_version FROM run_info") == 3
    for command in (
        ("report", "--kept", "stored", "--funder", "Stored Fund"),
        ("export", "--where", "area=Coast"),
    ):
        assert (done := stored.do(*command)).code == 0, done.err
    inputs = stored.read()
    # Port gave 20 implants a month, 6 of them to girls of 15 to 19.
    assert (
        inputs.case.services.filter(area="Port", age_group="15-19")["quantity"].to_list() == [6] * 3
    )
    path = stored.pulls / "hmis.json"
    assert len(Pulled.read(path, "", json.loads(path.read_bytes())["asked"]).values) == 48
    (plan,) = diary.planned(inputs.settings.schedules)
    assert [
        diary.is_due(stored, plan, plan.last_time(datetime(year, 6, 1, tzinfo=UTC)))
        for year in (2023, 2024)
    ] == [False, True]
