"""The import's page, in a real browser. Sums are by hand, or the real files' control totals."""

import random
import re

import polars as pl
import pytest
from pypdf import PdfReader

from tests import kit
from tests.app.sheet import Sheet
from tests.importing import PILL, D, J, N

EXPORTS, SERVICES = kit.EXAMPLES / "exports", kit.SHARED / "services"
LONG = "Facility,Period,Product,Quantity\n"
CONDOM, IUD, LIGATION = "male_condom", "iud_10yr", "female_sterilisation"
ALONE = "Quantity, in place of the others"


@pytest.fixture
def sheet(visit, serve, place):
    place.write("averted.toml", 'uncertainty_draws = 0\n[app]\norganisation = "X"\ncountry = "GHA"')
    return Sheet(visit, serve(place), place)


def month(name):
    return kit.EXAMPLES / "next_month" / f"{name}.csv"


def test_a_column_is_given_its_year_with_the_keys_alone(sheet):
    sheet.bring(EXPORTS / "this_year.csv")
    page, keys = sheet.page, sheet.page.keyboard
    assert [*map(sheet.fate, ("B1", "B2", "D2"))] == ["key", "counted", "unassigned"]
    marks = page.evaluate(
        "['B1', 'B2', 'D2'].map(at => getComputedStyle(document.querySelector(`[data-at=${at}]`), '::before').content)"
    )
    assert len({*marks} - {"none"}) == 3 and not sheet.can_be_added
    keys.press("Escape")
    for key in ("ArrowUp", "ArrowRight", "ArrowRight", "ArrowRight"):
        keys.press(key)
    sheet.after(lambda: keys.press("Enter"))
    assert page.evaluate("document.activeElement.id") == "panel"
    sheet.visit.look("sheet")
    while page.evaluate("document.activeElement.id") != "do-column-period-typed":
        keys.press("Tab")
    keys.type("2024")
    sheet.after(lambda: keys.press("Enter"))
    assert sheet.fate("D2") == "counted"
    assert sheet.add(2024) == {J: 300, D: 600}


def test_no_step_loses_an_earlier_one_and_a_known_total_must_match(sheet):
    sheet.bring(
        LONG + "A,2024,Implants,10\nB,2024,Implants,nil\nC,2024,Implants,5\nZ,2024,Implants,9"
    )
    sheet.labels({"Implants": (J, "2")})
    sheet.go("D3").type('Read "nil" as the number', "0")
    sheet.unfold()
    sheet.page.fill("[name=total]", "30")
    sheet.after(lambda: sheet.page.press("[name=total]", "Enter"))
    assert not sheet.can_be_added and "you gave 30, and the sheet gives 48" in sheet.visit.text
    sheet.go("A4").press("Leave out every row with")
    assert "gives 38" in sheet.visit.text
    sheet.press("Undo")
    sheet.go("A5").press("Leave out every row with")
    assert "Left out: a value of Facility" in sheet.go("D5").page.inner_text("#why")
    assert sheet.add() == {J: 30}


def test_next_month_is_read_the_same_way_and_a_revision_replaces_its_month_alone(sheet):
    sheet.bring(month("books_1"))
    sheet.go("D2").press("Count only the rows with")
    assert sheet.add() == {J: 29}
    sheet.bring(month("books_2"))
    assert "with no guess" in sheet.visit.text and sheet.add() == {J: 29 + 17}
    sheet.bring(
        "Book,Facility,Period,Product,Quantity\nGreen,Alpha,2024-01,Jadelle,12\nBlue,Beta,2024-01,Jadelle,1"
    )
    assert '"Blue"' in sheet.open_points and not sheet.can_be_added
    sheet.press("^Count")
    assert sheet.page.locator(".differences td").all_inner_texts()[-2:] == ["29", "13"]
    sheet.visit.look("sheet-revised")
    assert sheet.add() == {J: 13 + 17}
    sheet.bring(month("books_2"), organisation="Y")
    assert "with no guess" not in sheet.visit.text and sheet.fate("E3") == "counted"


def test_an_import_is_opened_again_corrected_and_removed(sheet):
    sheet.bring(LONG + "A,2024,Implants,10")
    sheet.labels({"Implants": J})
    sheet.add()
    sheet.visit.press("Earlier imports", "Imports")
    sheet.visit.look("imports")
    sheet.visit.press("Open", "Check your sheet")
    sheet.go("D2").page.select_option("#do-label", f'"{N}"')
    sheet.after(sheet.page.get_by_role("button", name='Apply: Count "Implants" as').click)
    assert sheet.add() == {N: 10}
    sheet.bring(LONG + "A,2025,Implants,7")
    assert sheet.add() == {N: 17}
    sheet.visit.press("Earlier imports", "Imports")
    sheet.page.get_by_role("row", name="2024").get_by_role("button", name="Remove").click()
    sheet.page.wait_for_url("**saved=1")
    assert sheet.services() == {N: 7}


@pytest.mark.slow
def test_pointing_mends_what_a_guess_misreads(sheet):
    sheet.bring(EXPORTS / "stock.xlsx")
    sheet.choose("The figures measure", "Stock, so no services")
    assert not sheet.can_be_added and sheet.fate("C2") == "left_out"

    sheet.bring(EXPORTS / "clients_total_inexact.csv", organisation="Clients")
    sheet.choose("The figures measure", "Clients")
    assert sheet.add()[PILL] == 114 * 3.25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "way", "year", "totals"),
    [
        (
            "starred_quantity_shipments.csv",
            lambda s: s.go("F").choose("Read it as", ALONE),
            None,
            {N: 23_900, CONDOM: 20_500, IUD: 17_600},
        ),
        (
            "order_type_joins_label.csv",
            lambda s: s.go("D").choose("Read it as", "Not used"),
            None,
            {N: 940, CONDOM: 10_080, IUD: 375},
        ),
        (
            "starred_year_repeated_sheets.xlsx",
            lambda s: s.go("A1").press("Read only this sheet"),
            2023,
            {D: 3_270, LIGATION: 52, "male_sterilisation": 7},
        ),
    ],
)
def test_one_gesture_mends_a_misread_column_or_sheet(sheet, name, way, year, totals):
    sheet.bring(EXPORTS / name)
    way(sheet)
    if "shipments" in sheet.open_points:
        for tick in sheet.page.get_by_label("Add them all").all():
            tick.check()
        sheet.settle(re.compile("Count it as services|Apply"))
    assert sheet.add(year) == totals


@pytest.mark.slow
def test_a_large_file_is_shown_a_window_at_a_time(sheet):
    draw = random.Random(1).randrange
    rows = [(f"Clinic {n}", f"2024-{m:02}", draw(90)) for n in range(600) for m in range(1, 13)]
    sheet.bring(LONG + "".join(f"{site},{period},Jadelle,{n}\n" for site, period, n in rows))
    assert sheet.page.locator("#window tbody tr").count() == 60
    sheet.go("A7201").press("Leave out every row with")
    assert sheet.fate("D7201") == "left_out"
    assert sheet.add() == {J: sum(n for site, _, n in rows if site != "Clinic 599")}


def india(sheet):
    sheet.go("E").choose("Read it as", ALONE)
    sheet.go("A68").press("Count only the rows with")
    sheet.labels({"IUCD [Ii]nsertions": IUD, "sterilizations": LIGATION}, rest=True)


def dkt(sheet):
    sheet.go("B14").press("Count only these")
    sheet.settle("Leave them out")
    sheet.labels({"Implants": J})


def two_forms(sheet):
    sheet.press("^MOH 747A")


KHIS = {D: 2_736_826, N: 510_221, J: 441_142, IUD: 88_008, PILL: 934_443, CONDOM: 32_598_447}
ZAMBIA = {"Implant": J, "IUCD": IUD}
REAL = [
    ("tidy/kenya_counties_2020_2023.csv", "KEN", {}, 2023, KHIS),
    ("kenya_khis_moh747a_dispensed_wide.csv", "KEN", {"Others": "ignore"}, 2023, KHIS),
    (
        "kenya_khis_moh711_services_wide.csv",
        "KEN",
        {"2 Rod": J, "Combined": (PILL, "3.25"), "Male condoms": (CONDOM, "8"), ".": "ignore"},
        2023,
        {N: 415_831},
    ),
    (
        "civ_contraceptive_logistics_data.csv civ_product.csv",
        "CIV",
        {
            "JADELLE": J,
            "IMPLANON": N,
            "NORISTERAT": "injectable_2m",
            "MICROGYNON": PILL,
            ".": "ignore",
        },
        2018,
        {J: 11_274, N: 10_619, "injectable_2m": 29_858, PILL: 46_061},
    ),
    (
        "dkt_social_marketing_1991_2022.xlsx",
        "AFG",
        dkt,
        2019,
        {CONDOM: 2_871_619, IUD: 10_344, D: 203_175, PILL: 79_494},
    ),
    (
        "india_hmis_andhra_2022_apr.xlsx",
        "IND",
        india,
        2022,
        {LIGATION: 9_792, IUD: 4_711, PILL: 285_231, CONDOM: 2_506_736},
    ),
    ("kenya_khis_two_forms_long.csv", "KEN", two_forms, 2024, {D: 2_636_555, IUD: 73_565}),
    (
        "kenya_khis_stock_wide.csv",
        "KEN",
        {"implants": J, ".": "ignore"},
        2023,
        {PILL: 1_742, J: 6_485},
    ),
    (
        "zambia_hmis_national_monthly.xls",
        "ZMB",
        ZAMBIA,
        2023,
        {N: 93_223, J: 128_063, D: 2_410_151},
    ),
    ("zambia_hmis_quarterly_two_sheets.xlsx", "ZMB", ZAMBIA, 2021, {(N, J): 255_286}),
    ("bolivia_snis_pill_cycles_long.csv", "BOL", {".": PILL}, None, {PILL: 182_795}),
    ("bolivia_snis_injectables_two_headers.csv", "BOL", {}, None, {D: 195_866}),
]


@pytest.mark.slow
@kit.needs_shared
@pytest.mark.parametrize(
    ("files", "country", "way", "year", "totals"), REAL, ids=[own[0] for own in REAL]
)
def test_a_real_export_reaches_its_control_totals_and_a_pdf(
    sheet, files, country, way, year, totals
):
    sheet.bring(*(SERVICES / name for name in files.split()), country=country)
    if callable(way):
        way(sheet)
    elif way:
        sheet.labels(way)
    assert sheet.gestures <= 5 and "mapping" not in sheet.visit.text.lower()
    found = sheet.add(year)
    found[N, J] = found.get(N, 0) + found.get(J, 0)
    assert {method: round(found[method]) for method in totals} == totals
    sheet.visit.press("Send", "Send")
    sheet.visit.press("Make it", "Your document is ready")
    with sheet.page.expect_download() as download:
        sheet.visit.press("Download the PDF")
    assert "pregnancies" in PdfReader(download.value.path()).pages[0].extract_text()


@pytest.mark.slow
@kit.needs_shared
def test_a_real_stock_report_gives_no_services(sheet):
    sheet.bring(SERVICES / "zambia_elmis_stock_status.xlsx", country="ZMB")
    assert "stock on hand" in sheet.open_points
    sheet.choose("The figures measure", "Stock, so no services")
    assert not sheet.can_be_added and "Nothing is counted yet" in sheet.visit.text


def test_a_first_file_shows_a_district_written_once_and_a_row_that_is_no_place(sheet):
    rows = ["Hill,A,1", ",B,2", ",C,4", "Lake,D,8", ",E,16", ",Stock on hand,99"]
    sheet.bring("\n".join(["March 2024", "District,Facility,Jadelle insertions", *rows]))
    sheet.press("^Leave them out")
    assert not sheet.can_be_added
    sheet.press("A blank repeats the cell above it")
    assert sheet.add() == {J: 31}
    (detail,) = (sheet.place.inputs / "imports").glob("*-detail.csv")
    by_area = pl.read_csv(detail, glob=False).group_by("area").agg(pl.sum("quantity"))
    assert dict(by_area.rows()) == {"Hill": 7, "Lake": 24}


def test_a_file_with_no_headings_is_read_by_its_letters(sheet):
    rows = "Hill,2024-01,Jadelle,12\nHill,2024-01,DMPA-IM,45\nLake,2024-01,Jadelle,21\nLake,2024-01,DMPA-IM,67"
    sheet.bring(rows)
    sheet.go("1").press("there are no headings")
    for letter, role in zip("ABCD", ("Place", "Period", "Label", ALONE), strict=True):
        sheet.go(letter).choose("Read it as", role)
    assert sheet.add() == {J: 33, D: 112}
    sheet.bring(rows.replace("2024-01", "2024-02").replace("12", "13"))
    assert "with no guess" in sheet.visit.text and sheet.add() == {J: 67, D: 224}


def test_rows_that_were_left_out_can_become_returns(sheet):
    sheet.bring(
        "Period,Product,Book,Quantity\n2024,Jadelle,X1,50\n2024,Jadelle,X2,7\n2024,Jadelle,X3,2"
    )
    sheet.go("C2").press("Count only the rows with")
    sheet.go("C4").press("are returns")
    assert sheet.add() == {J: 48}
