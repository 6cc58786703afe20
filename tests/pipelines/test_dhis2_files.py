"""The ids, periods and replies of files that were saved from DHIS2."""

import json

import pytest

import averted
from pipelines.tables.periods import Periods, month_name
from tests.importing import J, outcome


def test_dhis2s_attributes_and_hierarchy_are_read_from_json(workspace):
    names = {"e": "Jadelle", "r": "Result", "t": "Target", "d": "Bo", "c": "Ngelehun"}
    about = {"items": {uid: {"name": name} for uid, name in names.items()}}
    cell = {"dataElement": "e", "period": "202401", "orgUnit": "c"}
    values = [
        cell | {"attributeOptionCombo": a, "value": n} for a, n in (("r", "40"), ("t", "100"))
    ]
    analytics = {
        "headers": [{"name": name} for name in ("dx", "pe", "ou", "value")],
        "metaData": about | {"ouHierarchy": {"d": "k", "c": "k/d"}},
        "rows": [["e", "2024", "d", "100"], ["e", "2024", "c", "30"]],
    }
    for reply, total in (({"dataValues": values, "metaData": about}, 40), (analytics, 100)):
        (path := workspace.folder / "e.json").write_text(json.dumps(reply))
        assert outcome(workspace, path) == ({J: total}, [])


def test_dhis2s_ids_namesakes_and_errors(workspace):
    export, names = workspace.folder / "e.csv", workspace.folder / "names.json"
    export.write_text(
        "dataelement,period,orgunit,value\naaaaaaaaaa1,202301,bbbbbbbbbb1,10\naaaaaaaaaa1,202301,bbbbbbbbbb2,20"
    )
    units = [{"id": f"bbbbbbbbbb{n}", "name": "St Mary"} for n in (1, 2)]
    names.write_text(
        json.dumps(
            {"dataElements": [{"id": "aaaaaaaaaa1", "name": "DMPA"}], "organisationUnits": units}
        )
    )
    found = workspace.import_file(export, names, country="KEN", by_site=True, dry_run=True).services
    assert found.select("organisation", "quantity").rows() == [
        ("St Mary (bbbbbbbbbb1)", 10),
        ("St Mary (bbbbbbbbbb2)", 20),
    ]
    export.write_text("District,Facility,Period,DMPA\nNorth,St Mary,2023,10\nSouth,St Mary,2023,20")
    found = workspace.import_file(export, country="KEN", by_site=True, dry_run=True).services
    assert found["organisation"].to_list() == ["St Mary (North)", "St Mary (South)"]
    names.write_text('{"httpStatusCode": 409, "errorCode": "E7144", "message": "Tables not built"}')
    with pytest.raises(averted.BadInput, match=r"409 E7144.*Tables not built"):
        workspace.import_file(names)
    export.write_text("Period,DMPA\n2016Nov,3")
    with pytest.raises(averted.BadInput, match="Ethiopian calendar"):
        workspace.import_file(export, organisation="X", country="ETH")


@pytest.mark.parametrize(
    ("text", "calendar", "first", "months"),
    [
        ("2024Sep", "gregorian", "2024-09", 12), ("2024Nov", "gregorian", "2023-11", 12),
        ("2024NovQ1", "gregorian", "2023-11", 3), ("2024NovS1", "gregorian", "2023-11", 6),
        ("2024AprilS2", "gregorian", "2024-10", 6), ("2024WedW5", "gregorian", "2024-02", 1),
        ("2025SunW53", "gregorian", "2025-12", 1), ("2024BiW3", "gregorian", "2024-02", 1),
        ("Week 10 - 2024-03-04 - 2024-03-10", "gregorian", "2024-03", 1),
        ("2016Nov", "ethiopian", "2023-07", 12), ("2081April", "nepali", "2024-07", 12),
        ("Baishak 2081", "nepali", "2024-04", 1), ("Mangh 2080", "nepali", "2024-01", 1),
    ],
)  # fmt: skip
def test_dhis2s_periods(text, calendar, first, months):
    period = Periods.of([text], calendar, 1, None).read(text)
    assert (month_name(period.first), period.months) == (first, months)


def test_months_without_a_space_are_not_financial_years():
    assert Periods.of(["2024Jan", "2024Feb"], "gregorian", 1, None).read("2024Feb").months == 1
