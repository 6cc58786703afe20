import json
import subprocess
import sys
import tomllib
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

import averted
from pipelines import steps
from pipelines.editions import edition
from pipelines.intake.kinds import OPTIONAL_FILES
from pipelines.messages.problems import Findings
from pipelines.tables.frames import sheet_of
from pipelines.tables.table import Table
from tests.kit import HEADER, ROOT

PILLS = {"organisation": "A", "country": "Kenya", "year": 2024, "method": "pill", "quantity": 1300}
WIDE = {"organisation": "A", "country": "KEN", "method": "pill", 2024: 1300}


def problems(*services, **others):
    with pytest.raises(averted.BadInput) as refusal:
        averted.estimate(*services, **others)
    return [str(problem) for problem in refusal.value.problems]


@pytest.mark.parametrize(
    "services",
    [
        [PILLS | {"year": date(2024, 3, 1), "quantity": Decimal(1300)}],
        {name: np.array([value]) for name, value in PILLS.items()},
        pl.LazyFrame([PILLS]).cast({"method": pl.Categorical, "year": pl.Float32}),
        pd.DataFrame([PILLS]).convert_dtypes().set_index(["organisation", "year"]),
        pd.DataFrame([WIDE]),
    ],
    ids=["dicts", "arrays", "polars", "pandas with an index", "years across"],
)
def test_any_kind_of_table_gives_the_same(services):
    results = averted.estimate(services, uncertainty_draws=np.int64(0))["results"]
    assert results.select("country", "year", "users").rows() == [("KEN", 2024, approx(100))]


@given(st.lists(st.floats(0, 1e11), min_size=1, max_size=6), st.sampled_from([None, ".", ","]))
def test_a_frames_numbers_arrive_unchanged(numbers, mark):
    numbers = [*numbers, 1.234, 12.5]
    for table in (pl.DataFrame({"n": numbers}), {"n": numbers}):
        sheet = sheet_of(table, "t")
        read = Table(sheet.place, sheet.cells[1:], Findings(), None, mark).numbers("0", counts=True)
        assert read.to_list() == numbers


def test_every_problem_is_listed_with_its_place():
    rows = [
        PILLS | {"quantity": -1300},
        PILLS | {"quantity": float("nan")},
        PILLS | {"country": "Kenia?x"},
    ]
    found = problems(pd.DataFrame(rows), frist_year=2020, overrides="absent.csv", spending=5)
    assert [line.partition(":")[0] for line in found] == [
        "settings, key frist_year", "services, row 3", "services, row 2", "services, row 1", "absent.csv", "spending",
    ]  # fmt: skip
    assert "Did you mean first_year" in found[0]


@pytest.mark.parametrize(
    ("services", "settings", "words"),
    [
        ([], {}, "no services yet"),
        (None, {}, "give a polars or pandas frame"),
        ([("A", "KEN", 2024, "pill", 1)], {}, "give a polars or pandas frame"),
        ([PILLS | {"quantity": [1, 2]}], {}, 'row 1: quantity "[1, 2]" is not a number'),
        ([PILLS | {"quantity": True}], {}, "is not a number"),
        (
            [PILLS],
            {"overrides": [{"parameter": "wastage", "value": float("nan")}]},
            "value is blank",
        ),
        (pd.DataFrame([PILLS | {"year": pd.Period("2024", "Y-JUN")}]), {}, "has calendar years"),
        (pd.DataFrame([PILLS]).pivot_table(["quantity"], "method", "year"), {}, "several levels"),
        ("", {}, "no services yet"),
        ([PILLS], {"defaults": "2031"}, "no edition"),
        ([PILLS], {"report": {"paper": "letter"}}, "changes no estimate"),
    ],
)
def test_what_cannot_be_estimated_is_bad_input(services, settings, words):
    assert words in problems(services, **settings)[0]


@pytest.mark.slow
def test_an_estimate_of_the_demos_files_is_its_run(demo, monkeypatch):
    monkeypatch.chdir(demo.root)
    settings = tomllib.loads(demo.settings.read_text(encoding="utf-8"))
    del settings["report"]
    others = {path.stem: path for path in demo.inputs.glob("*.csv") if path.stem in OPTIONAL_FILES}
    scenarios = {path.stem: path for path in demo.inputs.glob("scenarios/*")}
    ours = averted.estimate("inputs/services", scenarios=scenarios, **others, **settings)
    stored = averted.open(demo.root).tables()
    assert list(ours) == list(stored)
    for name in set(ours) - {"run_info", "outlines"}:
        assert_frame_equal(ours[name], stored[name], rel_tol=1e-9)
    assert ours["scenario_results"].height > 100


def test_the_edition_is_kept_between_calls(monkeypatch):
    averted.estimate([PILLS], uncertainty_draws=0)
    monkeypatch.setattr(edition, "derive_starter", None)
    assert averted.estimate([PILLS], uncertainty_draws=0)["results"].height == 1


def test_results_show_their_warnings_and_keep_text_as_text():
    tables = averted.estimate([PILLS | {"organisation": "<b>A</b>"}], uncertainty_draws=0)
    assert repr(tables).index("No survey") < repr(tables).index("Estimated impact of 1 programme")
    assert "&lt;b&gt;A" in tables._repr_html_()
    assert "<b>A" not in tables._repr_html_()
    with pytest.raises(KeyError, match="Did you mean results"):
        tables["result"]
    for sql in ("DELETE FROM results", f"FROM read_csv('{ROOT / 'LICENSE'}')"):
        with pytest.raises(averted.BadInput):
            tables.query(sql)


def test_a_pandas_financial_year_is_placed_by_its_months():
    rows = pd.DataFrame([PILLS | {"year": pd.Period("2024", "Y-JUN")}]).set_index(
        "year", drop=False
    )
    tables = averted.estimate(rows, year_starts=7, uncertainty_draws=0)
    both = tables.query(
        "SELECT a.year, b.year, INTERVAL 1 MONTH AS span FROM results a, results b WHERE a.year = $year",
        year=np.int64(2023),
    )
    assert both.to_dicts() == [{"year": 2023, "year_1": 2023, "span": "1 month"}]


def test_a_workspace_prints_nothing_and_never_mixes_two_runs(place, capfd):
    place.serve("A,KEN,2024,pill,1300")
    workspace = averted.open(place.root)
    first = workspace.run()
    assert first["results"]["users"].item() == approx(100)
    assert workspace.check()["message"].to_list() == first["warnings"]["message"].to_list()
    place.serve("A,KEN,2024,pill,2600")
    with pytest.warns(UserWarning, match="inputs or settings have changed"):
        assert workspace.query("SELECT users FROM results").item() == approx(100)
    assert workspace.run()["results"]["users"].item() == approx(200)
    with pytest.raises(averted.Failure, match="later run"):
        first["results"]
    assert "later run" in repr(first)
    assert "results.csv" in [path.name for path in workspace.export(format="csv", country=404)]
    assert tuple(capfd.readouterr()) == ("", "")
    place.write("inputs/services/services.csv", HEADER + "A,KEN,2024,pill,-1")
    with pytest.raises(averted.BadInput, match=r"services\.csv, row 2"):
        workspace.run()


def test_a_script_without_a_main_guard_writes_its_reports_once(demo, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import averted\nprint('started')\nworkspace = averted.open({json.dumps(str(demo.root))})\n"
        f"workspace.report(country='KEN', kind='brief', out={json.dumps(str(tmp_path))})\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "started\n"), done.stderr
    assert list(tmp_path.glob("*brief*.html"))


def test_a_step_in_another_process_notices_changed_inputs(place):
    place.serve("A,KEN,2024,pill,1300")
    steps.stage_inputs(place)
    assert steps.stage_warnings(place) == 0
    assert steps.stage_scenarios(place) == 0
    steps.stage_warnings(place)
    place.serve("A,KEN,2024,pill,1301")
    with pytest.raises(averted.Failure, match="changed during the run"):
        steps.stage_scenarios(place)
