import os

import duckdb
import pytest
from pytest import approx

from engine.indicators import INDICATORS
from tests.kit import in_new_process


def last_figure(done):
    assert done.code == 0, done.err
    total = next(line for line in done.out.splitlines() if line.strip().startswith("Total"))
    return float(total.split()[-1].replace(",", ""))


@pytest.mark.parametrize("indicator", INDICATORS)
def test_the_steps_end_at_the_warehouses_value(demo, indicator):
    for organisation, country, timeframe, scope in (
        ("Example Clinics", "NPL", "annual", "total"),
        ("Example Clinics", "KEN", "lifespan", "incremental"),
        ("Made-up District Health Office", "MWI", "annual", "total"),
    ):
        done = demo.do(
            "explain",
            organisation,
            country,
            2023,
            indicator,
            "--timeframe",
            timeframe,
            "--scope",
            scope,
        )
        stored = demo.value(
            f"SELECT sum({indicator}) FROM impacts WHERE (organisation, country, year, timeframe, scope) "
            f"= ('{organisation}', '{country}', 2023, '{timeframe}', '{scope}')"
        )
        assert last_figure(done) == approx(stored, rel=1e-5)


def test_rows_overrides_and_sources_are_named(demo):
    done = demo.do(
        "explain", "--organisation", "imaginary pharmacy network", "--country", "CI", "--year", 2022,
        "--indicator", "maternal deaths averted", "--method", "male_condom",
    )  # fmt: skip
    for words in (
        "inputs/services/services.csv, row ",
        "wastage = 0.1",
        "Made-up stock audit [override]",
        "mmr = ",
    ):
        assert words in done.out
    assert "wastage = 0 " not in done.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("Example Clinics", "KEN", 2023, "deaths"), "Did you mean"),
        (("Example Clinics", "KEN", 1999, "users"), "2021 to 2025"),
        (("Example Clinics", "KEN"), "give an organisation"),
        (("Nobody", "KEN", 2023, "users"), "no results"),
    ],
)
def test_refusals(demo, arguments, words):
    done = demo.do("explain", *arguments)
    assert (done.code, words in done.err) == (2, True), done.err


def test_it_needs_neither_dagster_nor_weasyprint(demo):
    arguments = ("explain", "Example Clinics", "KEN", 2023, "users", "-w", demo.root)
    done = in_new_process(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert imported & {"polars", "dagster", "weasyprint"} == {"polars"}


def test_a_figure_that_was_tampered_with_is_caught(demo, tmp_path):
    place = demo.copy_to(tmp_path / "copy")
    with duckdb.connect(place.warehouse) as connection:
        connection.execute("UPDATE impacts SET users = users + 1")
    done = place.do("explain", "Example Clinics", "KEN", 2023, "users")
    assert (done.code, "do not give" in done.err) == (1, True)
