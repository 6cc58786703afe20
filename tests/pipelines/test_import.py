import json

import polars as pl
import pytest
from pytest import approx

from tests import publishers
from tests.kit import ROOT, SHARED, needs_shared

US = ("--organisation", "A", "--country", "KE")
MAPPINGS = ROOT / "docs" / "mappings"


def imported(place, *keys, **wanted):
    rows = pl.read_csv(place.services / "imported.csv", glob=False, infer_schema_length=None)
    totals = (
        (rows.filter(**wanted) if wanted else rows)
        .group_by(keys or "method")
        .agg(pl.sum("quantity"))
    )
    return {(key[0] if len(key) == 1 else tuple(key)): total for *key, total in totals.rows()}


def bring(place, content, *options, name="export.csv", mapping=None):
    if mapping:
        options += ("--mapping", place.write("inputs/mappings/own.toml", mapping))
    return place.do("import", place.write(name, content), *options)


ANALYTICS = {
    "headers": [{"name": name} for name in ("dx", "pe", "ou", "value")],
    "metaData": {
        "items": {"a1": {"name": "Jadelle"}, "b2": {"name": "DMPA"}, "s1": {"name": "North"}}
    },
    "rows": [
        ["a1", "202401", "s1", "10.0"],
        ["a1", "202402", "s1", "20.0"],
        ["b2", "202401", "s1", "400.0"],
    ],
}
SHAPES = {
    "long": "Facility,Date,Product,Qty\nNorth,2024-01-05,Jadelle,10\nSouth,2024-02-09,Jadelle,20\nNorth,2024-01-05,DMPA,400",
    "pivot": "periodid,periodname,organisationunitname,Jadelle,DMPA,Jadelle removals\n202401,Jan-24,North,10,400,3\n202402,Feb-24,North,20,,",
    "months across": "Rapport annuel\n\nProduit;janv. 2024;févr. 2024;Total\nJadelle;10;20;30\nDMPA;400;-;400\nTotal;410;20;430",
    "year and month": "año,mes,insumo,stock inicial,cantidad entregada\n2024,1,Jadelle,99,10\n2024,2,Jadelle,99,20\n2024,1,DMPA,99,400",
    "two header rows": ",2024Q1,,2024Q2,\nSite,Jadelle,DMPA,Jadelle,DMPA\nNorth,10,400,20,0",
    "movements": "Month,Item,Movement,Quantity\n2024-01,Jadelle,Issued,30\n2024-01,Jadelle,Received,500\n2024-01,DMPA,Issued,400",
    "a total among ages": "Period,Age,Jadelle,DMPA\n2024,<20,10,150\n2024,20+,20,250\n2024,Total,30,400",
    "unknown headings": "When,What,Number\n2024Q1,Jadelle,30\n2024Q1,DMPA,400",
    "analytics": json.dumps(ANALYTICS),
    "data values": json.dumps(
        {"period": "2024", "orgUnit": "s1", "dataElements": [{"id": "a1", "name": "Jadelle"}, {"id": "b2", "name": "DMPA"}],
         "dataValues": [{"dataElement": "a1", "value": "30"}, {"dataElement": "b2", "value": "400"}, {"dataElement": "b2", "value": "9", "deleted": True}]}
    ),
}  # fmt: skip


@pytest.mark.parametrize("content", SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_services(place, content):
    done = bring(place, content, *US)
    assert done.code == 0, done.err
    assert imported(place, "year", "method") == {
        (2024, "implant_5yr"): 30,
        (2024, "injectable_3m"): 400,
    }
    assert "430 counted" in done.out
    assert place.read().case.services["quantity"].sum() == 430


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_is_read_as_windows_programs_save_it(place, encoding):
    done = bring(place, SHAPES["analytics"].encode(encoding), *US)
    assert done.code == 0, done.err
    assert imported(place) == {"implant_5yr": 30, "injectable_3m": 400}


def test_what_is_left_out_is_shown_with_its_reason(place):
    lines = [line.split() for line in bring(place, SHAPES["pivot"], *US).out.splitlines()]
    assert ["Jadelle", "implant_5yr", "30"] in lines
    assert ["Jadelle", "removals", "a", "removal", "3"] in lines


def test_a_total_that_disagrees_with_its_parts_is_pointed_out(place):
    done = bring(place, "Product,2024Q1,2024Q2,Total\nJadelle,10,20,35", *US)
    assert 'total for "Jadelle" is 35, but its parts sum to 30' in done.err


def test_a_question_stops_the_import_and_its_answer_is_kept(place):
    export = 'Period,Implants,"Pill ""clients""",Mystery\n{},10,100,5'
    done = bring(place, export.format("2024Q1"), *US)
    assert (done.code, list(place.services.iterdir())) == (2, [])
    mapping = place.inputs / "mappings" / "labels.toml"
    text = mapping.read_text(encoding="utf-8")
    for answer in ('"implant_3yr"', '{ method = "pill", multiplier = 3 }', '"ignore"'):
        text = text.replace('= "?"', f"= {answer}", 1)
    mapping.write_text(text, encoding="utf-8")
    assert [bring(place, export.format(quarter), *US).code for quarter in ("2024Q1", "2024Q2")] == [
        0,
        0,
    ]
    assert imported(place) == {"implant_3yr": 20, "pill": 600}
    assert place.read().case.services["months"].to_list() == [6] * 4


def test_importing_again_never_doubles(place):
    first, longer = (
        "Period,DMPA\n202401,10\n202402,20",
        "Period,DMPA\n202401,10\n202402,25\n202403,5",
    )
    bring(place, first, *US)
    assert "Nothing was changed" in bring(place, first, *US).out
    assert "Nothing was changed" in bring(place, first.replace(",", ";"), *US, name="copy.csv").out
    assert "--replace" in bring(place, longer, *US).err
    assert imported(place) == {"injectable_3m": 30}
    assert bring(place, longer, *US, "--replace").code == 0
    assert "only some of those months" in bring(place, first, *US, "--replace").err
    assert imported(place) == {"injectable_3m": 40}


def test_services_entered_by_hand_are_not_imported_again(place):
    place.serve("A,KEN,2024,injectable_3m,5")
    assert "would count it twice" in bring(place, SHAPES["long"], *US).err


def test_sites_can_be_kept_and_their_names_stay_text(place):
    bring(
        place,
        "Facility,Period,DMPA\n=SUM(A1),2024,10\nSouth,2024,20",
        "--country",
        "KE",
        "--by-site",
    )
    assert imported(place, "organisation") == {"'=SUM(A1)": 10, "South": 20}
    assert set(place.read().case.services["organisation"]) == {"=SUM(A1)", "South"}


def test_financial_years(place):
    export = "Period,DMPA\n202303,1\n202304,10\n202403,100\n2024April,1000"
    assert "--year-starts 4" in bring(place, export, *US).err
    bring(place, export, *US, "--year-starts", "4")
    assert imported(place, "year") == {2022: 1, 2023: 110, 2024: 1000}


def test_running_totals_across_files(place):
    files = [
        publishers.workbook(
            place.root / f"{month}.xlsx",
            Report=[[f"Up to {month} 2022"], ["Item", "Value"], ["DMPA", total]],
        )
        for month, total in (("Apr", 10), ("May", 25))
    ]
    mapping = place.write(
        "own.toml", "year_starts = 4\n[layout]\nperiod_in_row = 1\ncumulative = true"
    )
    done = place.do("import", *files, *US, "--mapping", mapping)
    assert "25 counted + 0 left out + 10 in earlier running totals" in done.out
    assert place.read().case.services.select("quantity", "months").rows() == [(25, 2)]


def test_stacked_blocks_and_a_lookup_file(place):
    export = "KENYA (A)\n,2020,2021\nX1,1,2\n\nUGANDA (B)\n,2020,2021\nX1,,4"
    place.write("codes.csv", "code,name\nX1,Jadelle")
    assert bring(place, export, *US).code == 2
    layout = "[layout]\nblocks = '(?P<country>.+) \\((?P<organisation>.+)\\)'\nlookup = { file = 'codes.csv', code = 'code', label = 'name' }"
    assert bring(place, export, mapping=layout).code == 0
    assert imported(place, "organisation", "country") == {("A", "KEN"): 3, ("B", "UGA"): 4}


def test_sites_across_and_a_total_label_beside_its_parts(place):
    export = "Period,Data,North,South\n2024,Male condoms,10,20\n2024,Female condoms,1,2\n2024,Total condoms,11,22"
    assert 'across = "site"' in bring(place, export, *US).err
    bring(place, export, *US, mapping='[layout]\nacross = "site"')
    assert imported(place) == {"male_condom": 30, "female_condom": 3}


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("Period,DMPA\n2024,30\n202401,10", US, "would count twice"),
        (
            "Site,Period,DMPA\nAll,2024,300\nNorth,2024,100\nSouth,2024,200",
            US,
            "looks like their total",
        ),
        ("Period,DMPA\n2024,-3", US, 'row 2: "-3" is negative'),
        ("Period,DMPA\n2023,4\n2024,closed", US, 'row 3: "closed" is not a number'),
        ("Period;DMPA\n2024;1,234", US, "could be 1234 or 1.234"),
        ("Period,DMPA\n208101,3", US, "Nepali calendar"),
        ("Period,DMPA\n201601,3", ("--organisation", "A", "--country", "ET"), "Ethiopian calendar"),
        ("Period,DMPA\n2024,3", US[:2], "--country"),
        ("Period,DMPA\n2024,3", US[2:], "--organisation"),
        ("Country,Period,DMPA\nUganda,2024,3", US, "this row is for UGA"),
        ("Site,DMPA\nNorth,3", US, "no period was found"),
        ("Period,DMPA", US, "no rows under this header"),
        ("Period,Jadelle removals\n2024,3", US, "none of its labels is a service"),
        ('{"rows": [[1', US, "cut off"),
    ],
)
def test_refusals(place, content, options, words):
    done = bring(place, content, *options)
    assert (done.code, words in done.err) == (2, True), done.err
    assert list(place.services.iterdir()) == []


def test_warnings_reach_check_and_the_warehouse(place):
    months = "\n".join(
        f"North,2024{month:02},{90000 if month == 5 else 100 + month}" for month in range(1, 8)
    )
    bring(place, f"Site,Period,DMPA\n{months}\nNorth,202401,101", *US)
    place.serve(
        *(f"B,KEN,{year},pill,{quantity}" for year, quantity in ((2018, 1000), (2019, 1100), (2021, 900_000_000), (2022, 1000), (2022, 1000))),
        "B,KEN,2018,patch,500", "B,KEN,2021,patch,500", "b,HTI,2020,pill,1",
    )  # fmt: skip
    place.run()
    codes = {code for (code,) in place.sql("SELECT code FROM warnings")}
    assert codes == {"period_outlier", "part_year", "repeated_in_export", "outlier", "gap", "method_gap", "repeated_rows",
                     "more_users_than_women", "share_above_100", "names_alike", "no_survey", "crisis_year",
                     "missing_from_totals", "uneven_rows", "method_ended", "unconfirmed_import"}  # fmt: skip
    listed = place.do("check")
    assert listed.code == 0
    assert all(message in listed.err for (message,) in place.sql("SELECT message FROM warnings"))
    assert place.value("SELECT sum(quantity) FROM services WHERE year = 2022") == 2000


def real(place, file, mapping=None, *options):
    return place.do(
        "import",
        SHARED / "services" / file,
        *options,
        *(
            ["--mapping", place.write("m.toml", (MAPPINGS / mapping).read_bytes())]
            if mapping
            else []
        ),
    )


@needs_shared
def test_kenyas_dispensing_file(place):
    file = "kenya_khis_moh747a_dispensed_wide.csv"
    asked = real(place, file, None, "--country", "KE").err.splitlines()
    assert ("Others" in asked[0], "nothing was imported" in asked[1]) == (True, True)
    assert "Embu County, 2024-06: 86,423,042" in real(place, file, "kenya.toml").err
    expected = {
        "injectable_3m": 2_736_826,
        "implant_3yr": 510_221,
        "implant_5yr": 441_142,
        "iud_10yr": 88_008,
        "pill": 934_443,
        "male_condom": 32_598_447,
    }
    assert {method: imported(place, year=2023)[method] for method in expected} == approx(
        expected, abs=1
    )


@needs_shared
def test_kenyas_client_file_is_not_read_as_units(place):
    done = real(place, "kenya_khis_moh711_services_wide.csv", None, *US)
    assert done.code == 2
    assert all(
        words in done.err
        for words in ("Male condoms", "Pills Combined", "Pills progestin", "2 Rod")
    )


@needs_shared
@pytest.mark.parametrize(
    ("file", "mapping", "year", "expected"),
    [
        (
            "civ_contraceptive_logistics_data.csv",
            "cote_divoire.toml",
            2018,
            {"implant_5yr": 11_274, "implant_3yr": 10_619, "injectable_2m": 29_858, "pill": 46_061},
        ),
        (
            "india_hmis_andhra_2022_apr.xlsx",
            "india.toml",
            2022,
            {
                "female_sterilisation": 9_792,
                "iud_10yr": 4_711,
                "pill": 285_231,
                "male_condom": 2_506_736,
            },
        ),
        (
            "dkt_social_marketing_1991_2022.xlsx",
            "dkt.toml",
            2019,
            {
                "male_condom": 2_871_619,
                "iud_10yr": 10_344,
                "injectable_3m": 203_175,
                "pill": 79_494,
            },
        ),
    ],
)
def test_control_totals_through_the_documented_mappings(place, file, mapping, year, expected):
    done = real(place, file, mapping)
    assert done.code == 0, done.err
    assert {method: imported(place, year=year)[method] for method in expected} == expected


@needs_shared
def test_a_real_dhis2_reply_is_read_whole(place):
    files = sorted((SHARED / "services").glob("dhis2_*.json"))
    mapping = place.write(
        "m.toml",
        'negatives = "subtract"\n[labels]\n"ANC 1st visit" = "pill"\ntesting-extraneous-data = "pill"',
    )
    done = place.do("import", *files, *US, "--mapping", mapping)
    assert done.code == 0, done.err
    assert imported(place) == {"pill": 182_870}


def test_a_mark_for_no_figure_is_reported(place):
    done = bring(place, "Period,Jadelle,DMPA\n2024,n/a,400", *US)
    assert '"n/a" was read as no figure, in 1 cell' in done.out + done.err
