"""A message points at the real cause."""

import io
import re
import zipfile

import pytest
import xlsxwriter
from pytest import approx

from reports import pdf
from tests.kit import column, needs_pango

SERVICES = [
    ["organisation", "country", "year", "method", "quantity"],
    ["A", "KEN", 2024, "pill", 1300],
]


def workbook(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def edited(content, old, new):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return changed.getvalue()


@pytest.mark.parametrize(
    ("headings", "home"),
    [
        ("organisation country year adopters continuers changers", "inputs/client_profiles.csv"),
        ("organisation country year amount", "inputs/spending.csv"),
        ("parameter value", "inputs/overrides.csv"),
        ("organisation country year method prevalence", "inputs/baseline.csv"),
    ],
)
def test_a_sheet_of_another_kind_is_sent_to_its_file(place, headings, home):
    other = [headings.split(), [1] * len(headings.split())]
    place.write("inputs/services/services.xlsx", workbook({"Services": SERVICES, "Other": other}))
    (problem,) = place.problems()
    assert 'sheet "Other"' in problem
    assert f"belongs in {home}" in problem


def test_a_duplicated_sheet_counts_once_and_is_named(place):
    place.write(
        "inputs/services/s.xlsx", workbook({"Services": SERVICES, "Services (2)": SERVICES})
    )
    assert column(place.estimate()["results"], "users") == approx([100])
    assert (
        'sheet "Services (2)": this sheet has the same rows as the sheet "Services"'
        in place.warned("file")[0]
    )


def test_rows_repeated_on_another_sheet_are_cited_with_their_sheets(place):
    longer = [*SERVICES, ["A", "KEN", 2024, "patch", 5]]
    place.write("inputs/services/s.xlsx", workbook({"Old": SERVICES, "New": longer}))
    (warning,) = place.warned("repeated_rows")
    assert 's.xlsx, sheet "New": 2; inputs/services/s.xlsx, sheet "Old": 2' in warning


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (b"</f><v>0</v>", b"</f>", "no saved result"),
        (b"<v>0</v>", b"<v>0</v>", "no saved result"),
        (b'r="E2"><f>1000.300</f><v>0', b'r="E2" t="e"><f>1/0</f><v>#DIV/0!', "gives an error"),
    ],
)
def test_a_formula_without_a_value(place, old, new, said):
    content = workbook({"Services": [SERVICES[0], [*SERVICES[1][:4], "=1000+300"]]})
    place.write("inputs/services/s.xlsx", edited(content, old, new))
    (problem,) = place.problems()
    assert all(part in problem for part in ("row 2: quantity", "is a formula"))
    assert said in problem


def test_a_formula_that_was_worked_out_to_zero_is_zero(place):
    content = workbook({"Services": [SERVICES[0], [*SERVICES[1][:4], "=1-1"]]})
    place.write("inputs/services/s.xlsx", edited(content, b' fullCalcOnLoad="1"', b""))
    assert column(place.estimate()["results"], "users") == [0]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ('logo = "logo.png"', "logo belongs under [report]"),
        ("[report]\nfirst_year = 2021", "first_year belongs at the top of the file"),
        ("[exchange_rates]\nprice_year = 2021", "price_year belongs at the top of the file"),
        ('when = "daily"', "when belongs under [[schedules.reports]]"),
    ],
)
def test_a_key_under_the_wrong_heading(place, settings, said):
    place.serve("A,KEN,2024,pill,1300")
    place.write("averted.toml", settings)
    (problem,) = place.problems()
    assert said in problem


def test_a_profile_of_rounded_per_cents(place):
    place.serve("A,KEN,2024,pill,1300")
    header = "organisation,country,year,adopters,continuers,changers\nA,KEN,2024,"
    place.write("inputs/client_profiles.csv", header + "33,33,33")
    assert place.read().case.profiles["adopters"].item() == approx(1 / 3)
    place.write("inputs/client_profiles.csv", header + "33,33,30")
    assert "sum to 96" in place.problems()[0]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_template_in_another_encoding(place, encoding):
    place.serve("A,KEN,2024,pill,1300")
    place.write("templates/sections/credit.html", "Réalisé par l’équipe".encode(encoding))
    place.run()
    assert "Réalisé par l’équipe" in place.page("a_KEN_brief_2024_en", "--kind", "brief")


def test_a_plain_pivot_is_a_query(demo, tmp_path):
    pivot = "PIVOT (SELECT country, year, users FROM results) ON year USING sum(users)"
    for sql in (pivot, f"{pivot}; -- by year", f"SELECT * FROM ({pivot})"):
        done = demo.do("query", sql, "--format", "csv")
        assert done.out.startswith("country,2021,2022"), done.err
    for sql in (f"COPY ({pivot}) TO '{tmp_path}/a'", f"CREATE TEMP TABLE t AS {pivot}"):
        assert "only reads" in demo.do("query", sql).err


@needs_pango
def test_characters_without_a_font_make_one_note_for_their_script():
    # No font covers the private-use planes.
    _, notes = pdf.to_pdf('<html lang="en"><p>' + "".join(map(chr, range(0x10FF00, 0x10FF21))))
    (note,) = notes
    assert "no font on this computer" in note
