"""`averted pull`, against a server on loopback."""

from datetime import date

import polars as pl
import pytest

from pipelines.messages.problems import BadInput, Failure
from pipelines.pulling import client
from pipelines.pulling.steps import pull
from pipelines.workspace import files_in
from tests import dhis2_server as dhis2

MONTHS = [f"{year}{month:02}" for year in (2023, 2024) for month in range(1, 13)]
TODAY = date(2025, 1, 20)


@pytest.fixture
def hmis(place, monkeypatch):
    monkeypatch.setenv("MADE_UP_TOKEN", dhis2.TOKEN)
    monkeypatch.setattr(client, "FIRST_WAIT", 0)
    with dhis2.serving(dhis2.small(MONTHS)) as system:
        place.write("averted.toml", dhis2.settings(system, more="recent_months = 3"))
        yield system


def totals(imported):
    return {(year, method): quantity for _, _, year, method, quantity in imported.services.rows()}


def stored(place):
    return {
        path: path.read_bytes()
        for folder in (place.inputs, place.pulls)
        for path in files_in(folder)
    }


YEARLY = {(y, m): n for y in (2023, 2024) for m, n in (("implant_5yr", 1200), ("pill", 6240))}


def test_a_pull_brings_services_ages_hierarchy_outlines_and_rates(place, hmis):
    hmis.most_rows = 7
    hmis.faults = [(503, b"busy"), dhis2.error("E7131", "timed out"), (200, b'{"headers": [')]
    assert totals(pull(place, "hmis", today=TODAY)) == YEARLY
    inputs = place.read()
    services = inputs.case.services
    assert inputs.geography.hierarchies["KEN"].parents == {
        "Central (Coast)": "Coast", "Port": "Coast", "Central (Lake)": "Lake", "Shore": "Lake", "Coast": None, "Lake": None,
    }  # fmt: skip
    assert services.filter(age_group="15-19", area="Port", period="2024-03")[
        "quantity"
    ].to_list() == [6]
    assert set(services.filter(pl.col("reporting_rate") == 0.5)["area"]) == {"Shore"}
    assert inputs.as_read["outlines"].height == 4
    assert not any(dhis2.TOKEN.encode() in content for content in stored(place).values())


def test_only_recent_months_are_pulled_again_and_a_failure_changes_nothing(place, hmis):
    pull(place, "hmis", today=TODAY)
    for month in ("202301", "202412"):
        hmis.values["implants001", "older000001", month, "district001"] += 5
    before = stored(place)
    assert totals(pull(place, "hmis", today=TODAY, dry_run=True))[2024, "implant_5yr"] == 1205
    empty = {"headers": [], "rows": []}
    for faults, said in (
        ([dhis2.error("E7144", "no tables")], "build the analytics tables"),
        ([(500, b"")] * 4, "4 attempts"),
        ([(200, b"<html>Sign in</html>")], "sign-in failed"),
        ([(409, {"message": f"bad {dhis2.TOKEN}", "errorCode": "E7120"})], "[secret]"),
        ([(200, empty)], "now has nothing for 2024-10"),
    ):
        hmis.faults = faults
        with pytest.raises(Failure) as failure:
            pull(place, "hmis", today=TODAY)
        assert said in str(failure.value) and dhis2.TOKEN not in str(failure.value)
        assert stored(place) == before
    assert totals(pull(place, "hmis", today=TODAY)) == YEARLY | {(2024, "implant_5yr"): 1205}
    assert totals(pull(place, "hmis", today=TODAY, everything=True))[2023, "implant_5yr"] == 1205
    assert place.read().case.services["quantity"].sum() == sum(YEARLY.values()) + 10


def test_the_secret_goes_to_no_other_host_and_into_no_message(place, hmis, monkeypatch):
    with dhis2.serving(dhis2.small(MONTHS)) as other:
        hmis.faults = [(302, b"", ("Location", f"{other.url}/api/me"))]
        with pytest.raises(Failure, match="where the secret is not sent"):
            pull(place, "hmis", today=TODAY)
        assert other.requests == []
    for value in ("d2pat_expired", "d2pat_two\nlines", ""):
        monkeypatch.setenv("MADE_UP_TOKEN", value)
        done = place.do("pull", "hmis")
        assert done.code and "MADE_UP_TOKEN" in done.err and "d2pat" not in done.err + done.out


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('url = "http://hmis.example.org"\ntoken_env = "T"', "https://"),
        ('url = "https://me:d2pat_x@hmis.example.org"\ntoken_env = "T"', "no user"),
        ('url = "https://hmis.example.org"\ntoken_env = "d2pat_x"', "never the secret"),
        ('url = "https://hmis.example.org"\ntoken = "d2pat_x"', "not a known key"),
    ],
)
def test_settings_that_would_expose_the_secret_are_refused(place, line, said):
    place.write("averted.toml", f"[dhis2.hmis]\n{line}")
    problems = " ".join(place.problems())
    assert said in problems and "d2pat" not in problems


def test_the_servers_calendar_is_followed_and_its_ids_are_found(place, hmis):
    # Tir 2015 starts in January 2023.
    months = [f"2015{m:02}" for m in range(5, 13)] + [f"2016{m:02}" for m in range(1, 5)]
    hmis.values, hmis.calendar = dhis2.small(months).values, "ethiopian"
    assert totals(pull(place, "hmis", today=TODAY)) == {
        k: n for k, n in YEARLY.items() if k[0] == 2023
    }
    assert "implants001  Jadelle inserted" in place.do("pull", "hmis", "--find", "jadelle").out


def test_a_pull_asks_what_an_import_would(place, hmis):
    hmis.elements["implants001"] = "Implants inserted"
    with pytest.raises(BadInput) as stopped:
        pull(place, "hmis", today=TODAY)
    (question,) = stopped.value.questions
    assert totals(pull(place, "hmis", today=TODAY, answers={question.id: "implant_5yr"})) == YEARLY


def test_an_element_or_a_unit_that_comes_back_empty_deletes_nothing(place, hmis):
    pull(place, "hmis", today=TODAY)
    before, whole = stored(place), dict(hmis.values)
    for gone, named in (("pills000001", "COC cycles"), ("district002", "Port")):
        hmis.values = {key: value for key, value in whole.items() if gone not in key}
        with pytest.raises(Failure, match=f'nothing for "{named}'):
            pull(place, "hmis", today=TODAY)
        assert stored(place) == before
    hmis.values = whole
    del whole["pills000001", "HllvX50cXC0", "202412", "district002"]
    assert "came to 130" in pull(place, "hmis", today=TODAY).warnings[0]
