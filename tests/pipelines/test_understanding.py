"""An import gives the right total or a question, and never another number."""

import random

import pytest

import averted
from tests import publishers
from tests.importing import PILL, D, J, N, P, outcome
from tests.kit import EXAMPLES, SHARED, needs_shared

UNAIDED = {
    "parent_and_parts.csv": {N: 60, J: 90},
    "of_which.csv": {J: 100},
    "hierarchy.csv": {J: 150},
    "stock_at_hand.csv": {PILL: 100},
    "deleted_values.csv": {J: 10},
    "cumulative.csv": {J: 40},
    "fhsis_users.csv": {"female_sterilisation": 6},
    "age_band.csv": {J: 10, N: 6, "iud_10yr": 5, "female_sterilisation": 3},
    "raw_subheader.csv": {D: 10},
    P + "DMPA,DMPA-IM,DMPA-SC\nA,2023,10,4,6\nA,2022,9,,": {D: 19},
    P + "DMPA given new,DMPA given revisit,DMPA given <20,DMPA given 20+\nA,2023,4,6,3,7": {D: 10},
    P + "Depo,Sayana Press,Microgynon,Zinnia F,Levoplant,Implanon\nA,2023,1,2,4,5,9,10": {D: 3, PILL: 9, N: 19},
    P + "Pills dispensed,Pill clients\nA,2023,30,12": {PILL: 30},
    P + "Hope Clinic - Jadelle inserted,Hope Clinic - DMPA given\nA,2023,1,2": {J: 1, D: 2},
    P + "DMPA,DMPA YTD\nA,2023-01,10,10\nA,2023-02,22,32": {D: 32},
    P + "DMPA\nA,2023-01,10\nA,2023-02,22\nA,2023-03,31\nA,2023Q1,63\nA,2023Q2,50": {D: 113},
    P + "DMPA\nTotal,2022,30\nA,2023,10\nB,2023,20\nTotal,2023,30": {D: 60},
    P + "DMPA,Jadelle,COC\nA,2023,60,3,17\nB,2023,40,9,4\nC,2023,35,1,8\nUpper,2023,100,12,21": {D: 135, J: 13, PILL: 29},
    P + "DMPA\nAll Saints,2023,10\nB,2023,20\nC,2023,30\nD,2023,40": {D: 100},
    "Region,Facility,Period,DMPA\nN,A,2023,10\nN,B,2023,20\nN,,2023,30\nS,C,2023,5\nS,D,2023,6\nS,S Total,2023,11": {D: 41},
    "Period,Age,Jadelle\n2022,Total,30\n2023,Total,40\n2023,15-19,10\n2023,20+,30": {J: 70},
    "Period,Age,Jadelle\n2023,15-49,40\n2023,15-19,10\n2023,20-24,12": {J: 40},
    "Period,Sex,Condoms distributed\n2023,Male,40\n2023,Female,10\n2023,Both,50": {"male_condom": 50},
    "Period,Method,Kind,Qty\n2023,Pills,Combined,40\n2023,Pills,Emergency,7": {PILL: 40, "emergency_contraception": 7},
    "Period,Product,Indicator,Value\n2023,Pills,Clients,40\n2023,Pills,Cycles dispensed,120": {PILL: 120},
    "Period,Method,Inserted,Removed,Dispensed\n2023,Jadelle,5,2,\n2023,COC,,,30": {J: 5, PILL: 30},
    P + "Jadelle,,DMPA,\n,,Inserted,Removed,Dispensed,In stock\nA,2023,1,2,3,4": {J: 1, D: 3},
    ",,Dispensed,,Stock on hand,\n" + P + "Jadelle,DMPA,Jadelle,DMPA\nA,2023,1,2,30,40": {J: 1, D: 2},
    ",North,,South,\nPeriod,Jadelle,DMPA,Jadelle,DMPA\n2023,1,2,30,40": {J: 31, D: 42},
    "Item,Jan 2024,Feb 2024\nImplant insertions,,\nJadelle,10,12\nImplanon,5,6\nImplant removals,,\nJadelle,2,1\nImplanon,1,1": {J: 22, N: 11},
    "Item,Jan 2024,Feb 2024\nJadelle,10,12\nJadelle removals,,\nDMPA,5,6": {J: 22, D: 11},
    "Services\nMonth,Jadelle\nJan 2024,10\nFeb 2024,12\n\nStock on hand\nMonth,Jadelle\nJan 2024,100\nFeb 2024,88": {J: 22},
    "dataelement,period,orgunit,attributeoptioncombo,value\nJadelle,2024,A,Target,100\nJadelle,2024,A,Result,80": {J: 80},
    P + "Jadelle\nA,2024,10\nof which outreach,2024,2\nB,2024,60\nTarget,2024,130\nMean,2024,35": {J: 70},
    "Month,Product,Unit price,Quantity,Amount\nJan 2024,Microgynon,5,100,500": {PILL: 100},
    "orgunitlevel1,orgunitlevel2,organisationunitname,Period,Jadelle\nKenya,Upper,Upper,2024,100\nKenya,Upper,A,2024,30\nKenya,Upper,B,2024,50": {J: 100},
    "Period,Status,DMPA\n2023,Completed,4\n2023,APPROVED,6": {D: 10},
    "Tahun,Bulan,Suntik 3 bulan,Pil KB,MOW,Pencabutan implan,Peserta KB aktif IUD\n2023,Januari,1,2,4,5,6": {D: 1, PILL: 2, "female_sterilisation": 4},
}  # fmt: skip


@pytest.mark.parametrize("export", UNAIDED, ids=range(len(UNAIDED)))
def test_read_rightly_without_a_question(workspace, export):
    assert outcome(workspace, export) == (UNAIDED[export], [])


KOBO = (
    "today,client/name,client/age,visit/method,visit/service,_uuid\n2023-01-05,Ann,22,jadelle,insertion,u1\n"
    "2023-01-07,Bea,25,jadelle,removal,u2\n2023-01-09,Cora,31,sayana_press,injection,u3"
)
ASKED = [
    ("two_reports.csv", "Which form", ["Form B"], {D: 980}),
    ("unknown_label_column.csv", "CICLOS", [PILL], {PILL: 100}),
    (P + "Condoms 144\nA,2023,3", '"144"', ["male_condom"], {"male_condom": 3}),
    ("status_received.csv", "shipments", [["Received", "Delivered"]], {N: 5010}),
    ("client_rows.csv", "rows be counted", ["rows"], {J: 2, D: 1}),
    ("client_rows_number.csv", "rows be counted", ["rows"], {J: 3}),
    ("oral_mpa.csv", "multiplier = 144", [{"method": "male_condom", "multiplier": 144}], {"male_condom": 1440}),
    (KOBO, "rows be counted", ["rows"], {J: 1, D: 1}),
    ("Date,Client no,Method,Quantity\n2023-01-05,1,Jadelle,\n2023-01-06,2,Microgynon,3", "is blank", ["one"], {J: 1, PILL: 3}),
    (P + "Pill visits\nA,2023,40", "multiplier = 3.25", [{"method": PILL, "multiplier": 3.25}], {PILL: 130}),
    (P + "Jadelle inserted,Jadelle zorped\nA,2023,10,5", '"zorped"', ["ignore"], {J: 10}),
    (P + "Jadelle inserted,Jadelle inserted postpartum\nA,2023,10,5", "same services", ["Jadelle inserted"], {J: 10}),
    (P + "Jadelle inserted after referral\nA,2023,3", "that occasion", [J], {J: 3}),
    (P + "Implant,Implant Jadelle\nA,2022,70,\nA,2023,20,20", "At stake: 70", [N], {N: 70, J: 20}),
    (P + "Implant <20,Implant 20+\nA,2023,7,9", "2 labels", [N], {N: 16}),
    (P + "Jadelle,Jadelle\nA,2023,1,2", "same services", ["add"], {J: 3}),
    ("Period,Art,Product,Qty\n2023,Zugang,Jadelle,40\n2023,Abgang,Jadelle,10", '"Art"', ["Abgang"], {J: 10}),
    ("Period,Product,Pack size,Quantity\n2023,Male condom,144,3", "packs", ["male_condom"], {"male_condom": 3}),
    (P + "DMPA\nA,2023-01,10\nA,2023-02,22\nA,2023-03,31\nA,2023-04,45\nA,2023-05,53", "never fall", ["yes"], {D: 53}),
    (P + "DMPA\nKenya,2023,100\nNorth,2023,60\nSouth,2023,30", "their total", ["totals"], {D: 100}),
    (P + "DMPA\nN,2023,100\nA,2023,60\nB,2023,40\nS,2023,50\nC,2023,35\nD,2023,15", "their totals", ["parts"], {D: 150}),
    (P + "DMPA\n" + "A,2023,7\nB,2023,12\nC,2023,30\n" * 2, "pasted twice", ["once"], {D: 49}),
    ("Item,Jan 2024,Feb 2024\nServices,,\nJadelle,10,12\nReferred out,,\nVasectomy,2,1", "Referred out", ["no"], {J: 22}),
    ("Year,Male condom\n2023,12\nNote: figures in thousands", "multiplier = 1000", [{"method": "male_condom", "multiplier": 1000}], {"male_condom": 12_000}),
    ("Number of clients by method\nMonth,DMPA,Microgynon\nJan 2024,50,60", "counts clients", [{"method": PILL, "multiplier": 3}], {D: 50, PILL: 180}),
    ("Sales value (KES)\nMonth,Microgynon\nJan 2024,6000", "Sales value", ["yes"], {PILL: 6000}),
    ("Month,Product,Sales,Currency\nJan 2024,Microgynon,5000,KES", "which column", ["Sales"], {PILL: 5000}),
    ("Level,Name,Period,Jadelle\nDistrict,G,2024,100\nFacility,A,2024,30\nFacility,B,2024,50", '"Level"', ["District"], {J: 100}),
    ("District,Facility,Period,Jadelle\nG,G District,2024,100\nG,A,2024,30\nG,B,2024,50", "G District", ["totals"], {J: 100}),
    (P + "Jadelle\nG County,2024,100\nA Sub County,2024,30\nB Sub County,2024,50", "G County", ["totals"], {J: 100}),
    ("Date,Client ID,Method,Quantity,Removal\n2024-01-03,1,Jadelle,1,No\n2024-01-04,2,Jadelle,1,Yes", "filled in", ["no"], {J: 1}),
    ("Date,Client ID,Method,Quantity,Given\n2024-01-03,1,Jadelle,1,No\n2024-01-04,2,Jadelle,1,Yes", "says no", ["no"], {J: 1}),
    ("Date,Client ID,Method,Quantity,Remarks\n2024-01-03,1,Jadelle,1,\n2024-01-04,2,Jadelle,1,removal", "Remarks\" says", ["no"], {J: 1}),
    ("Date,Client ID,Method,Quantity,Visit type\n2024-01-03,1,Jadelle,1,New\n2024-02-04,1,Jadelle,1,Revisit\n2024-02-04,2,DMPA,1,Revisit", "only a check", ["no"], {J: 1, D: 1}),
    ("FP targets 2024\n\nPeriod,Jadelle inserted\n2024,5", "FP targets", ["yes"], {J: 5}),
]  # fmt: skip


@pytest.mark.parametrize(
    ("export", "words", "answers", "totals"), ASKED, ids=[case[1] for case in ASKED]
)
def test_one_question_names_the_real_choice(workspace, export, words, answers, totals):
    found, (question,) = outcome(workspace, export, *answers)
    assert (words in str(question), found) == (True, totals), str(question)
    assert (
        list(workspace.folder.rglob("*.toml")) == list(workspace.folder.rglob("imported.csv")) == []
    )


def test_a_question_about_columns_is_answered_in_the_mapping_file(place):
    export = place.write("e.csv", (EXAMPLES / "exports" / "two_reports.csv").read_bytes())
    command, mapping = (
        ("import", export, "--organisation", "X", "--country", "KE"),
        place.inputs / "mappings/labels.toml",
    )
    assert (place.do(*command, "--dry-run").code, mapping.exists()) == (2, False)
    assert place.do(*command).code == 2
    asked = mapping.read_text(encoding="utf-8")
    mapping.write_text(asked.replace('= "?"', '= "Form C"'), encoding="utf-8")
    assert 'answer "Form A", "Form B" or "add"' in place.do(*command).err
    mapping.write_text(asked.replace('= "?"', '= "form a"'), encoding="utf-8")
    before = set(place.root.rglob("*"))
    assert "would write 1 row" in place.do(*command, "--dry-run", "--year-starts", 1).out
    assert set(place.root.rglob("*")) == before
    assert place.do(*command).code == 0
    place.run()
    explained = " ".join(place.do("explain", "X", "KEN", 2024, "users").out.split())
    assert "1,000 Form A_Injections DMPA-IM e.csv, rows 2 the vocabulary" in explained
    assert place.sql("SELECT figures, left_out FROM imported_labels WHERE year IS NULL") == [
        (980, "another form than Form A")
    ]


def test_a_subset_is_still_asked_about_once_its_method_is_known(workspace):
    export = "Period,IUD insertions,PPIUD insertions\n202401,30,5\n202402,35,7"
    assert outcome(workspace, export, "iud_10yr", "iud_10yr", "IUD insertions")[0] == {
        "iud_10yr": 65
    }


def test_a_summary_sheet_is_left_out(workspace):
    figures = {"North": (10, 7), "South": (20, 1), "Both": (30, 8)}
    sheets = {name: [["Period", "Jadelle", "DMPA"], [2024, *own]] for name, own in figures.items()}
    assert outcome(workspace, publishers.workbook(workspace.folder / "e.xlsx", **sheets)) == (
        {J: 30, D: 8},
        [],
    )


@pytest.mark.parametrize(
    ("by_funder", "answers", "total"),
    [
        ([["F", 2023, 70], ["G", 2023, 30], ["F", 2024, 9]], [], 109),
        ([["F", 2023, 70]], ["e.xlsx, sheet Districts"], 109),
        ([["F", 2023, 70]], ["add"], 179),
        ([["F", 2022, 70]], [], 179),
    ],
)
def test_sheets_that_divide_services_differently_are_not_added_unasked(
    workspace, by_funder, answers, total
):
    book = publishers.workbook(
        workspace.folder / "e.xlsx",
        Districts=[
            ["District", "Year", "Jadelle"],
            ["A", 2023, 60],
            ["B", 2023, 40],
            ["A", 2024, 9],
        ],
        Funders=[["Funder", "Year", "Jadelle"], *by_funder],
    )
    found, asked = outcome(workspace, book, *answers)
    assert (found, len(asked)) == ({J: total}, len(answers))


def test_a_second_file_is_understood_by_its_places_and_its_name(workspace):
    def both(name, row):
        paths = [workspace.folder / "a.csv", workspace.folder / name]
        for path, rows in zip(paths, ("Kisumu,2024,100\nSiaya,2024,70", row), strict=True):
            path.write_text(f"County,Year,Jadelle\n{rows}")
        found = workspace.import_file(*paths, organisation="X", country="Kenya", dry_run=True)
        return found.services["quantity"].sum()

    assert both("b.csv", "KISUMU County,2024,100") == 170
    assert both("b.csv", "Kisumu,2025,150") == 320
    with pytest.raises(averted.Unanswered, match=r"targets_2025\.csv"):
        both("targets_2025.csv", "Kisumu,2025,150")


@pytest.mark.parametrize(
    ("export", "answers"),
    [
        ("Date,Period start date,Product,Quantity\n2024-01-05,2023-12-01,Jadelle,1", []),
        ("start,dov,method,_id\n2024-01-08T09:00:00,2023-12-20,Jadelle,1", ["rows"]),
    ],
)
def test_the_date_of_service_outranks_that_of_entry(workspace, export, answers):
    assert outcome(workspace, export, *answers, year=2023)[0] == {J: 1}


def test_a_stock_report_is_asked_about(workspace):
    found, (question,) = outcome(workspace, "stock_count.csv")
    assert (found, "stock report" in question.text, question.amount) == (None, True, 1500)


def test_nothing_about_a_person_is_stored(workspace):
    assert outcome(workspace, KOBO, "rows", dry_run=False)[0] == {J: 1, D: 1}
    stored = "".join(path.read_text("utf-8") for path in (workspace.folder / "inputs").rglob("*.*"))
    assert "jadelle" in stored
    assert not [word for word in ("Ann", "Bea", "Cora", "u1", "2023-01-05") if word in stored]


def test_the_last_look(workspace):
    def warned(export):
        (path := workspace.folder / "e.csv").write_text(export)
        return " ".join(workspace.import_file(path, organisation="X", country="KEN").warnings)

    assert warned("Period,DMPA\n2021,4000") == ""
    assert "40,000 a year in 2022, against 4,000 in 2021" in warned("Period,DMPA\n2022,40000")
    assert "LEFT OUT: 90%" in warned("Period,Jadelle,Jadelle in stock\n2022,10,90")
    assert "not credible" in warned("Period,COC\n2022,130000000")


@needs_shared
@pytest.mark.parametrize(
    ("file", "answers", "year", "expected"),
    [
        ("zambia_hmis_national_monthly.xls", [J, "iud_10yr"], 2023, {(N,): 93_223, (J,): 128_063, ("iud_10yr", "ius_5yr"): 85_000, (D,): 2_410_151}),
        ("zambia_hmis_quarterly_two_sheets.xlsx", [J, "iud_10yr"], 2021, {(N, J): 255_286}),
        ("kenya_khis_two_forms_long.csv", ["MOH 747A"], 2024, {(D,): 2_636_555, ("iud_10yr",): 73_565}),
        ("kenya_khis_stock_wide.csv", [D, J, "iud_10yr"], 2023, {(PILL,): 1_742, (J,): 6_485}),
        ("kenya_khis_moh711_services_wide.csv", ["ignore"] * 5, 2023, {(N,): 415_831}),
        ("bolivia_snis_pill_cycles_long.csv", [PILL], 2023, {(PILL,): 182_795}),
        ("bolivia_snis_injectables_two_headers.csv", [], 2023, {(D,): 195_866}),
    ],
)  # fmt: skip
def test_real_files_give_their_control_totals(workspace, file, answers, year, expected):
    found, asked = outcome(workspace, SHARED / "services" / file, *answers, year=year)
    assert len(asked) == len(answers)
    assert {methods: sum(found[method] for method in methods) for methods in expected} == expected


@needs_shared
def test_a_real_stock_report_has_no_services(workspace):
    with pytest.raises(averted.BadInput, match="none of its labels is a service"):
        outcome(workspace, SHARED / "services" / "zambia_elmis_stock_status.xlsx", "none")


SITES = "".join(
    f"S{n},2024-0{m},2025-01-05,{10 * n + m},{7 * m},{n}\n" for n in (1, 2, 3) for m in (1, 2)
)
ANSWERED = [
    # Revisits with a lasting method may be insertions.
    ("Period,Jadelle new,Jadelle revisits\n2024,10,4", ["yes"], {J: 14}),
    ("Period,Jadelle new,Jadelle revisits\n2024,10,4", ["no"], {J: 10}),
    (
        f"Site,Month,Submitted on,Jadelle,Implanon,DMPA\n{SITES}S1,2024-01,2025-02-01,12,7,1",
        ["last"],
        {J: 130, N: 63, D: 12},
    ),
    (P + "Jadelle\nA HC,2024,10\nB HC,2024,20\nCentral Warehouse,2024,45", ["parts"], {J: 30}),
    ("Given since project start\nPeriod,Jadelle\n2022,10\n2023,25\n2024,45", ["start"], {J: 35}),
    ("Period,XQZ Jadelle,XQZ DMPA,XQZ COC cycles\n2024,1,2,3", ["yes"], {J: 1, D: 2, PILL: 3}),
    (
        "Client ID,Visit date,Previous method,Method given\n1,2024-01-05,Jadelle,Jadelle\n2,2024-01-05,None,Jadelle",
        ["rows"],
        {J: 2},
    ),
    ("FP services 2024\nProduct,Jan,Feb,Mar,Total\nJadelle,1,2,3,6", [], {J: 6}),
    ("Year,Product,Jan,Feb,Mar\n2023,Jadelle,1,2,3\n2024,Jadelle,1,2,4", [], {J: 13}),
    # Last year's figure stands beside this year's months.
    ("FP services 2024\nProduct,Jan,Feb,Mar,2023\nJadelle,1,2,3,50", [], {J: 56}),
    ("Product,Q1,Q2,Q3,Q4,2024\nJadelle,1,2,3,4,10", [], {J: 10}),
    ("Product,Jan 2024,Feb 2024,Mar 2024,Q1\nJadelle,1,2,3,6", [], {J: 6}),
    (
        "date,age,method,procedure\n2024-03-13,20,Jadelle,Removal\n2024-03-14,21,Jadelle,Insertion\n"
        "2024-03-14,22,Jadelle,Removal and reinsertion\n2024-03-15,23,Jadelle,Removal/Insertion",
        ["rows", J, J],
        {J: 3},
    ),
    (
        "Year,Copper T inserted,PPIUD inserted\n2024,100,20",
        ["iud_10yr", "Copper T inserted"],
        {"iud_10yr": 100},
    ),
    (
        P + "Jadelle\nA,2024,101\nB,2024,60\nC,2024,40\nD,2024,81\nE,2024,50\nF,2024,30",
        ["parts"],
        {J: 180},
    ),
    (
        "District,Year,Type,Jadelle\nA,2024,ELA,100\nA,2024,Achievement,73",
        [["Achievement"]],
        {J: 73},
    ),
    (P + "Jadelle,Jadelle\n" + P + "Inserted,Removed\nA,2024,50,7", [], {J: 50}),
    (
        "No.,Indicator,2024\n1,Insertions,\n1.1,Jadelle,100\n2,Removals,\n2.1,Jadelle,30",
        [],
        {J: 100},
    ),
    ("Indicator,2024\nJadelle,100\nRemovals,30\nJadelle,30\nDMPA,5", ["no"], {J: 100, D: 5}),
    (P + "Indicator,Value\nA,2024,Jadelle,9\nA,2024,Removals,3\nB,2024,Jadelle,4", [], {J: 13}),
    ("Pelayanan KB 2024\nNo,Puskesmas,Jadelle\n1,2,3\n1,Ciawi,100", [], {J: 100}),
    ("Year,Method,Reported,Verified\n2024,Jadelle,100,90", [["Verified"]], {J: 90}),
    (
        "Método,,2023,2024\nJadelle,Programado,100,130\nJadelle,Ejecutado,70,90",
        [["Ejecutado"]],
        {J: 160},
    ),
    ("Ventes 2023 (unités)\nProduit,Quantité\nJadelle,4", [], {J: 4}),
    (
        P + "Jadelle,DMPA,COC\nKisumu County,2024,734,1004,434\nSiaya County,2024,750,674,347\n"
        "A,2024,222,324,106\nB,2024,331,326,77\nC,2024,181,354,251",
        [],
        {J: 1484, D: 1678, PILL: 781},
    ),
    (
        P + "Facility type,Jadelle\nA,2024,Clinic,40\nB,2024,Clinic,25\nC,2024,Warehouse,100",
        ["parts"],
        {J: 65},
    ),
    (
        P
        + "Jadelle,DMPA,COC\nPublic,2024,70,11,5\nPrivate,2024,30,22,9\nLarge,2024,45,20,6\nSmall,2024,55,13,8",
        ["parts"],
        {J: 100, D: 33, PILL: 14},
    ),
    (
        P
        + "Donor,Jadelle\n"
        + "".join(f"A,{2018 + n},{donor},{10 + n}\n" for n in range(6) for donor in "FG"),
        ["parts"],
        {J: 75},
    ),
    (
        "Event date,Event status,FP method\n2024-01-08,COMPLETED,Jadelle\n2024-01-09,SCHEDULE,Jadelle",
        ["rows", ["COMPLETED"]],
        {J: 1},
    ),
    ("Region,Brand,2023,2024\nNorth,Jadelle,5,6", [], {J: 11}),
    (P + "Product,Qty,Amount\nA,2024,Jadelle,5,600", [], {J: 5}),
]


@pytest.mark.parametrize(("export", "answers", "totals"), ANSWERED)
def test_a_doubt_is_asked_once_and_its_answer_gives_the_total(workspace, export, answers, totals):
    found, asked = outcome(workspace, export, *answers)
    assert (found, len(asked)) == (totals, len(answers)), asked


def test_subtotals_are_found_in_any_order_among_many_places(workspace):
    rng = random.Random(1)
    rows = {f"D{n:02}": [rng.randint(10, 200) for _ in range(24)] for n in range(16)}
    expected = sum(map(sum, rows.values()))
    rows["D07x"] = [sum(cell) for cell in zip(*list(rows.values())[::3], strict=True)]
    lines = (
        f"{name},{2000 + n},{figure}"
        for name in sorted(rows)
        for n, figure in enumerate(rows[name])
    )
    assert outcome(workspace, P + "Jadelle\n" + "\n".join(lines)) == ({J: expected}, [])


def test_the_last_look_has_women_for_a_country_outside_the_un_extract(workspace):
    (workspace.folder / "e.csv").write_text("Period,Jadelle\n2024,9000000")
    imported = workspace.import_file(
        workspace.folder / "e.csv", organisation="X", country="Somalia", dry_run=True
    )
    assert "not credible" in imported.warnings[0]
