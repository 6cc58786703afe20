import csv
import io
import zipfile

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.intake.methods import Methods
from pipelines.intake.reading import Reading
from pipelines.intake.services import read_services
from pipelines.messages.problems import Findings
from pipelines.tables import delimited, limits, numbers
from pipelines.tables.files import Dialect
from tests import publishers
from tests.kit import EXAMPLES, HEADER, Place, averted

NAME = "Santé d’abord, Bouaké"
EXPECTED = [
    (NAME, "CIV", 2020, "pill", 1234567.0),
    (NAME, "CIV", 2020, "iud_10yr", 12.5),
    (NAME, "CIV", 2021, "pill", 4500.0),
]
LONG = [HEADER.strip().split(","), *([name, "Côte d'Ivoire", *rest] for name, _, *rest in EXPECTED)]


def read(folder, content, name="a.csv", **dialect):
    place, findings = Place(folder), Findings()
    if content is not None:
        place.write(f"inputs/services/{name}", content)
    rows = read_services(Reading(place, Dialect(**dialect), findings), Methods())
    return sorted(rows.select(LONG[0]).rows()), [str(problem) for problem in findings.problems]


def text(rows, separator=",", group="", mark=".", end="\n"):
    def cell(value):
        written = f"{value:,.1f}".removesuffix(".0") if isinstance(value, float) else value
        return written.translate({44: group, 46: mark}) if isinstance(value, float) else written

    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end).writerows(
        map(cell, row) for row in rows
    )
    return out.getvalue()


@settings(max_examples=120)
@given(
    st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"]
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(
        [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u00a0", ","), ("'", ".")]
    ),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], [["Services, by year"], []], [[], ["", ""], ["Rapport 2021"]]]),
    st.sampled_from(
        [
            LONG[0],
            ["ORGANISATION", "Pays", "Année", "Méthode", "Quantité"],
            ["Organización", "País", "Año", "Método", "Cantidad"],
            ["Organização", "País", "Ano", "Método", " Quantidade "],
        ]
    ),
    st.sampled_from(
        [[], [[], [""] * 5], [["Total", "", "", "", 1239079.5], ["Source: our registers"]]]
    ),
)
def test_however_a_file_is_saved_it_reads_the_same(
    tmp_path_factory, encoding, separator, digits, end, title, header, tail
):
    content = text([*title, header, LONG[1], [], *LONG[2:], *tail], separator, *digits, end).encode(
        encoding
    )
    assert read(tmp_path_factory.mktemp("w"), content) == (sorted(EXPECTED), [])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Здоровье семьи и детей", "cp1251"), ("Łódź Zdrowia Kobiet Świętokrzyskie", "cp1250")],
)
def test_a_code_page_can_be_named(tmp_path, name, encoding):
    rows, _ = read(tmp_path, f"{HEADER}{name},KEN,2020,pill,1".encode(encoding), encoding=encoding)
    assert rows[0][0] == name


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["organisation", "country", "method", 2020, 2021, "Total"],
            [NAME, "CI", "pill", 1234567.0, 4500.0, 1239067.0],
            [NAME, "CI", "DIU TCu 380A", 12.5, "", 12.5],
        ],
        [
            ["organisation", "country", "year", "Pilule", "Copper IUD"],
            [NAME, "CI", 2020, 1234567.0, 12.5],
            [NAME, "CI", 2021, 4500.0, ""],
        ],
        LONG,
    ],
    ids=["years across", "methods across", "long"],
)
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_every_layout_as_text_or_workbook(tmp_path, rows, kind):
    if kind == "xlsx":
        publishers.workbook(
            tmp_path / "inputs/services/a.xlsx",
            Cover=[["Our services"]],
            Data=[["Title"], [], *rows],
        )
    assert read(tmp_path, text(rows) if kind == "csv" else None) == (sorted(EXPECTED), [])


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_older_and_open_workbooks(tmp_path, kind):
    assert read(tmp_path, (EXAMPLES / f"services.{kind}").read_bytes(), f"a.{kind}") == (
        sorted(EXPECTED),
        [],
    )


def test_a_workbooks_numbers_merges_and_errors(tmp_path):
    path = tmp_path / "inputs/services/a.xlsx"
    path.parent.mkdir(parents=True)
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Q3")
        sheet.write_row(2, 1, ["organisation", "country", "method", 2020])
        sheet.merge_range(3, 1, 4, 1, "A")
        sheet.write_row(3, 2, ["KE", "pill", 1.234])
        sheet.write_row(4, 2, ["KE", "patch"])
        sheet.write_formula(4, 4, "=1/0", None, "#DIV/0!")
    rows, problems = read(tmp_path, None)
    assert rows == [("A", "KEN", 2020, "pill", 1.234)]
    assert problems[0].startswith('inputs/services/a.xlsx, sheet "Q3", row 5: quantity "#ERROR"')


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (";", ["1,234"], None), (";", ["1.234", "500"], None), (",", ["12.000", "5"], None), ("\t", ["1,234", "56789"], None),
        (";", ["1,234", "2,5"], [1.234, 2.5]), (";", ["1,234", "1,000,000"], [1234, 1e6]), (";", ["12.000", "500"], [12000, 500]),
        (",", ["1,234", "56"], [1234, 56]), (",", ["1.234"], [1.234]), (",", ["2,94,613"], [294613]), (";", ["1,5E+03"], [1500]),
    ],
)  # fmt: skip
def test_an_ambiguous_number_needs_a_clue(tmp_path, separator, cells, expected):
    content = text(
        [LONG[0], *(["A", "KE", 2020 + n, "pill", cell] for n, cell in enumerate(cells))], separator
    )
    rows, problems = read(tmp_path, content)
    if expected is None:
        assert "could be" in problems[0]
        assert read(tmp_path, content, decimal_mark=",")[1] == []
    else:
        assert [row[-1] for row in rows] == expected


@given(st.floats(0, 1e11))
def test_a_number_from_a_cell_comes_back_exactly(number):
    assert numbers.parse_number(numbers.unambiguous(number), None) == number


def test_the_quick_and_the_careful_reader_agree(tmp_path, monkeypatch):
    content = text([["Title"], [], *LONG, [], ["B", "KE", 2020, "pill", "x"]], end="\r\n")
    careful = read(tmp_path, content)
    monkeypatch.setattr(delimited, "_BULK_BYTES", 0)
    assert read(tmp_path, content) == careful
    assert "row 8" in careful[1][0]


@pytest.mark.parametrize(
    ("limit", "words"), [("FILE_BYTES", "bytes"), ("ROWS", "rows"), ("COLUMNS", "columns")]
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 2)
    assert f"{words}, over the limit of" in read(tmp_path, text(LONG))[1][0]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    path = publishers.workbook(tmp_path / "inputs/services/a.xlsx", Data=LONG)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    assert "when unpacked" in read(tmp_path, None)[1][0]


def test_a_cell_in_the_far_corner_is_refused_before_it_fills_memory(tmp_path):
    (tmp_path / "inputs/services").mkdir(parents=True)
    with xlsxwriter.Workbook(tmp_path / "inputs/services/a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    assert "cells, over the limit" in read(tmp_path, None)[1][0]


def test_the_template_has_drop_down_lists_and_reads_as_empty(tmp_path):
    averted("init", tmp_path)
    with zipfile.ZipFile(tmp_path / "inputs/services/services.xlsx") as archive:
        assert archive.read("xl/worksheets/sheet1.xml").count(b'type="list"') == 2
    assert read(tmp_path, None) == ([], [])


def test_an_empty_file_is_never_passed_over_in_silence(place):
    place.serve("A,KEN,2020,pill,1")
    place.write("inputs/services/failed_export.csv", "")
    assert "failed_export.csv: this file is empty" in place.do("check").err
