"""A mapping file that a release wrote, with its answers, gives the same services in every later one."""

import tomllib

import pytest

from tests.importing import outcome
from tests.kit import ROOT

STORED = ROOT / "tests" / "stored" / "mappings_1" / "answered.toml"
CASES = tomllib.loads(STORED.read_text(encoding="utf-8"))["cases"]


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_stored_answers_give_their_totals_with_no_question(workspace, case):
    (workspace.folder / "inputs" / "mappings").mkdir()
    (workspace.folder / "inputs/mappings/labels.toml").write_text(case["mapping"], encoding="utf-8")
    found, asked = outcome(
        workspace, case["export"], year=case.get("year"), method=case.get("method")
    )
    assert asked == []
    assert {str(key): total for key, total in found.items()} == pytest.approx(case["totals"])
