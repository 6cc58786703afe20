import json
import subprocess
import sys

import duckdb
import polars as pl
import pytest
from pytest import approx

from engine import model
from engine.indicators import INDICATORS, RESULTS
from pipelines.warehouse import assemble
from pipelines.warehouse.schema import definitions
from pipelines.workspace import storage
from tests.kit import ROOT, SHARED, averted, needs_shared


def columns(place, table):
    return [row[0] for row in place.sql(f"DESCRIBE {table}")]


def test_the_public_tables_have_their_public_columns(demo):
    key = ["organisation", "country", "year"]
    assert columns(demo, "results") == [*key, *RESULTS]
    assert columns(demo, "impacts") == [*key, "method", "timeframe", "scope", *INDICATORS]
    assert {
        "baseline_users",
        "users_in_cpr",
        "additional_users",
        "cpr_increase_points",
        "costs_saved",
    } < set(columns(demo, "contributions"))
    assert {*key, "market", "share", "numerator", "denominator"} < set(
        columns(demo, "market_shares")
    )
    assert {*key, "method", "parameter", "value", "unit", "source", "level"} < set(
        columns(demo, "assumptions")
    )


def test_every_table_and_column_has_a_comment(demo):
    for listing in ("duckdb_columns()", "duckdb_tables()", "duckdb_views()"):
        total, commented = demo.sql(
            f"SELECT count(*), count(nullif(comment, '')) FROM {listing} WHERE database_name = 'warehouse' AND NOT internal"
        )[0]
        assert total == commented > 0


def test_the_demo_fills_every_table(demo):
    empty = [
        name for name in definitions("tables") if not demo.value(f"SELECT count(*) FROM {name}")
    ]
    assert empty == []


def test_the_file_is_in_the_format_of_duckdb_1(demo):
    with demo.warehouse.open("rb") as file:
        header = file.read(20)
    assert (header[8:12], int.from_bytes(header[12:], "little")) == (b"DUCK", 64)


def test_run_info_has_the_inputs_checksums(demo):
    recorded = json.loads(demo.value("SELECT input_checksums FROM run_info"))
    name = "inputs/services/services.csv"
    assert recorded[name] == storage.checksum(demo.root / name)


def test_roll_ups_sum_counts_and_keep_unknowns(demo):
    parts = demo.value(
        "SELECT sum(users) FROM results WHERE organisation = 'Example Clinics' AND year = 2025"
    )
    whole = demo.sql(
        "SELECT programmes, users FROM organisation_results WHERE organisation = 'Example Clinics' AND year = 2025"
    )
    assert whole == [(3, approx(parts))]
    assert "cpr_increase_points" not in columns(demo, "organisation_contributions")
    with duckdb.connect() as memory:
        memory.execute(
            definitions("tables")["results"].sql + definitions("views")["organisation_results"].sql
        )
        memory.execute(
            "INSERT INTO results (organisation, country, year, users, cyp) VALUES ('A', 'KEN', 2020, 1, 1), ('A', 'UGA', 2020, 2, NULL)"
        )
        assert memory.execute("SELECT users, cyp FROM organisation_results").fetchall() == [
            (3, None)
        ]


DAMAGE = {
    "assumptions_have_sources": "UPDATE assumptions SET source = NULL WHERE parameter = 'mmr'",
    "every_programme_year_has_one_result": "UPDATE results SET year = 2021 WHERE year = 2022 AND country = 'CIV'",
    "every_service_is_counted": "UPDATE services SET quantity = quantity + 1 WHERE year = 2024",
    "incremental_is_within_total": "UPDATE impacts SET pregnancies_averted = 1e9 WHERE scope = 'incremental'",
    "intervals_are_ordered": "UPDATE intervals SET lower = upper + 1 WHERE year = 2022",
    "methods_add_up_to_results": "UPDATE results SET pregnancies_averted = 0 WHERE year = 2022 AND country = 'CIV'",
    "segments_add_up_to_results": "UPDATE segment_results SET pregnancies_averted = 0 WHERE value = 'Outreach'",
    "results_are_finite": "UPDATE results SET users = 'nan' WHERE year = 2022",
}


@pytest.mark.parametrize("check", definitions("checks"))
def test_each_check_catches_its_fault(demo, tmp_path, check):
    copy = tmp_path / "copy.duckdb"
    copy.write_bytes(demo.warehouse.read_bytes())
    with duckdb.connect(copy) as connection:
        connection.execute(DAMAGE[check])
    # Damage to the results also parts them from their segments.
    assert {check} <= set(assemble.failed_checks(copy)) <= {check, "segments_add_up_to_results"}


def test_a_failed_check_blocks_the_swap(place, monkeypatch):
    place.serve("A,KEN,2020,pill,1300")
    place.run()
    sound = model.result_tables

    def faulty(programmes):
        tables = sound(programmes)
        return tables | {"results": tables["results"].with_columns(users=pl.lit(-1.0))}

    monkeypatch.setattr(model, "result_tables", faulty)
    place.serve("A,KEN,2020,pill,2600")
    done = place.do("run")
    assert done.code == 1
    assert "results_are_finite" in done.err
    assert place.value("SELECT users FROM results") == approx(100)
    assert not place.reports.exists()


def test_batches_give_the_same_warehouse(demo, tmp_path):
    batched = demo.copy_to(tmp_path / "batched")
    batched.write("averted.toml", "batch_size = 1\n" + demo.settings.read_text(encoding="utf-8"))
    assert "batch 4 of 4" in batched.run("--force").err
    for table in ("results", "contributions", "market_shares", "warnings", "prevalence"):
        ours, theirs = (place.sql(f"FROM {table} ORDER BY ALL") for place in (batched, demo))
        assert ours == [approx(row) for row in theirs]
    for table in ("intervals", "total_intervals"):
        ordered = (
            f"SELECT upper FROM {table} ORDER BY organisation, country, year, timeframe, indicator"
        )
        ours, theirs = ([end for (end,) in place.sql(ordered)] for place in (batched, demo))
        assert ours == approx(theirs, rel=1e-4)
    repeats = "SELECT count(*) - count(DISTINCT (organisation, country, year, method, age_group, parameter)) FROM assumptions"
    assert batched.value(repeats) == 0


def test_a_missing_assumption_is_null_and_named(place):
    place.serve("A,Holy See,2020,pill,1300")
    assert "no value for women" in place.run().err
    assert place.value("SELECT share FROM market_shares WHERE market = 'all_women'") is None


def test_query_formats(demo):
    sql = "SELECT 'Côte' AS name, 1234567.891 ::DOUBLE AS n, NULL AS gap, '=1+1' AS risky"
    assert json.loads(demo.do("query", sql, "--format", "json").out) == [
        {"name": "Côte", "n": 1234567.891, "gap": None, "risky": "=1+1"}
    ]
    assert (
        demo.do("query", sql, "--format", "csv").out
        == "name,n,gap,risky\nCôte,1234567.891,,'=1+1\n"
    )
    assert demo.do("query", sql).out.splitlines()[2].split() == [
        "Côte",
        "1,234,567.89",
        "NULL",
        "=1+1",
    ]
    for reading in ("SHOW TABLES", "DESCRIBE results", "EXPLAIN SELECT 1", "SUMMARIZE results"):
        assert demo.do("query", reading).code == 0
    faulty = demo.do("query", "SELECT nothing FROM results")
    assert (faulty.code, "nothing" in faulty.err) == (2, True)


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM results",
        "CREATE TEMP TABLE t AS SELECT 1",
        "COPY results TO '{out}'",
        "EXPLAIN ANALYZE COPY results TO '{out}'",
        "SELECT 1; COPY results TO '{out}'",
        "ATTACH '{out}' AS other",
        "EXPORT DATABASE '{out}'",
        "SET enable_external_access = true",
        "PRAGMA profiling_output = '{out}'",
        "FROM enable_logging(storage = 'file', storage_path = '{out}')",
        "FROM read_text('{settings}')",
    ],
)
def test_query_cannot_write_or_read_elsewhere(demo, tmp_path, sql):
    before = storage.checksum(demo.warehouse)
    done = demo.do("query", sql.format(out=tmp_path / "out", settings=demo.settings))
    assert done.code == 2
    assert list(tmp_path.iterdir()) == []
    assert storage.checksum(demo.warehouse) == before


def test_light_commands_import_no_heavy_library(demo):
    script = (
        "import sys\nfrom pipelines import cli\n"
        "try: cli.main()\nexcept SystemExit as stop: assert not stop.code\n"
        "print(sorted({'dagster', 'weasyprint', 'polars', 'matplotlib'} & set(sys.modules)))"
    )
    for arguments in (["--help"], ["query", "SELECT 1", "-w", demo.root], ["run", "-w", demo.root]):
        done = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, cwd=ROOT
        )
        assert done.stdout.splitlines()[-1] == "[]", done.stderr


def test_check_changes_nothing(tmp_path):
    assert averted("init", tmp_path).code == 0
    assert averted("init", tmp_path).code == averted("demo", tmp_path).code == 2
    (tmp_path / "inputs/services/a.csv").write_text(
        "organisation,country,year,method,quantity\nA,KE,2020,pill,1"
    )
    before = sorted(tmp_path.rglob("*"))
    assert averted("check", "-w", tmp_path).code == 0
    assert sorted(tmp_path.rglob("*")) == before


def test_a_folder_that_is_no_workspace_is_refused(tmp_path):
    done = averted("run", "-w", tmp_path)
    assert (done.code, "averted init" in done.err) == (2, True)


@needs_shared
def test_kenyas_counties(place):
    place.write(
        "inputs/services/kenya.csv",
        (SHARED / "services/tidy/kenya_counties_2020_2023.csv").read_bytes(),
    )
    place.run()
    assert place.sql("SELECT count(DISTINCT organisation), count(*) FROM results") == [(47, 47 * 4)]
    doses = "SELECT sum(services), sum(users) FROM impacts WHERE year = 2023 AND method = 'injectable_3m' AND timeframe = 'annual'"
    assert place.sql(doses) == [approx((2_736_826, 2_736_826 / 4))]
