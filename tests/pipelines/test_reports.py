import base64
import csv
import os
import zipfile

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader
from pytest import approx
from python_calamine import CalamineWorkbook

from pipelines.reporting.naming import slugs
from reports import pdf
from tests.kit import Place, in_new_process, needs_pango, pdf_text, three_figures

BRIEFS = '[report]\nkinds = ["brief"]\n'
AWKWARD = ["=1+1", "<script>alert(1)</script> {{ 7*7 }}", "../../up", "<r>x</r>"]
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><rect width="9" height="9"/></svg>'


def text_of(path):
    return path.read_text(encoding="utf-8")


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@given(st.sets(st.text(max_size=80) | st.sampled_from(["A b", "a-B", "Á B", "con"]), max_size=8))
def test_names_never_share_a_file_or_leave_the_folder(names):
    stems = list(slugs(names).values())
    assert len(set(stems)) == len(names)
    assert all(
        stem.replace("-", "").isalnum() and stem.isascii() and len(stem) < 90 for stem in stems
    )


def test_names_stay_text_everywhere(place):
    place.serve(*(f"{name},KEN,2020,pill,1300" for name in AWKWARD))
    place.write("averted.toml", BRIEFS)
    place.run(reports=True)
    pages = [text_of(file) for file in place.reports.glob("*.html")]
    assert len(pages) == len(AWKWARD) + 1
    assert not any("<script" in page for page in pages)
    assert "&lt;/script&gt; {{ 7*7 }}" in text_of(place.reports / "index.html")

    for kind in ("xlsx", "csv", "parquet"):
        assert place.do("export", "--format", kind).code == 0
    exports = place.root / "exports"
    assert {row[0].strip() for row in sheets(exports / "results.xlsx")["results"][1:]} == set(
        AWKWARD
    )
    with zipfile.ZipFile(exports / "results.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    with (exports / "results.csv").open(encoding="utf-8-sig") as file:
        assert "'=1+1" in [row["organisation"] for row in csv.DictReader(file)]
    assert set(pl.read_parquet(exports / "results.parquet", glob=False)["organisation"]) == set(
        AWKWARD
    )


def test_the_workbook_has_results_assumptions_and_a_dictionary(demo, tmp_path):
    target = tmp_path / "ours.xlsx"
    assert (
        demo.do(
            "export", "--organisation", "Example Clinics", "--period", "2022-2023", "--out", target
        ).code
        == 0
    )
    book = sheets(target)
    header, *rows = book["results"]
    expected = demo.sql(
        "FROM results WHERE organisation = 'Example Clinics' AND year IN (2022, 2023) ORDER BY ALL"
    )
    assert rows == [approx(list(row)) for row in expected]
    assert {("results", name) for name in header} <= {
        (table, name) for table, name, _ in book["dictionary"]
    }
    assert {row[1] for row in book["assumptions"][1:]} == {"KEN", "NPL", "UGA"}
    assert "Imaginary" not in str(book)


@needs_pango
def test_a_chosen_period_and_language_have_their_own_figures(demo, tmp_path):
    done = demo.do(
        "report",
        "--organisation",
        "example clinics",
        "--country",
        "Kenya",
        "--period",
        2024,
        "--language",
        "FR",
        "--kind",
        "programme",
        "--out",
        tmp_path,
    )
    assert done.code == 0, done.err
    text = pdf_text(tmp_path / "example-clinics_KEN_2024_fr.pdf")
    where = "(organisation, country, year) = ('Example Clinics', 'KEN', 2024)"
    ((low, high),) = demo.sql(
        f"SELECT lower, upper FROM intervals WHERE {where} AND (timeframe, indicator) = ('annual', 'pregnancies_averted')"
    )
    estimate = demo.value(f"SELECT pregnancies_averted FROM results WHERE {where}")
    for expected in (
        f"{three_figures(estimate)} grossesses",
        f"de {three_figures(low)} à {three_figures(high)}",
    ):
        assert expected.replace(",", " ") in text
    assert "traduction est automatique" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--organisation", "Exmple Clinics"), "Did you mean Example Clinics"),
        (("--country", "Peru"), "no results for PER"),
        (("--period", "1990"), "2021 to 2025"),
        (("--period", "last year"), "not a period"),
    ],
)
def test_a_choice_of_nothing_is_refused(demo, arguments, words):
    done = demo.do("report", *arguments)
    assert (done.code, words in done.err) == (2, True), done.err


def test_abortion_care_can_be_left_out(place):
    place.serve(
        "A,KEN,2020,pill,130000",
        "A,KEN,2020,abortion_surgical,77000",
        "A,KEN,2020,pac,5",
        "B,KEN,2020,pac,5",
    )
    place.write(
        "inputs/client_profiles.csv",
        "organisation,country,year,adopters,continuers,changers\nA,KEN,2020,1,0,0",
    )
    place.write("averted.toml", "[report]\nabortion_care = false")
    place.run(reports=True)
    assert [file.name for file in place.reports.glob("*_*.html")] == ["a_KEN.html"]
    page = text_of(place.reports / "a_KEN.html").lower()
    by_pills = place.value(
        "SELECT unsafe_abortions_averted FROM impacts WHERE (method, timeframe, scope) = ('pill', 'annual', 'total')"
    )
    assert f"{three_figures(by_pills)} unsafe abortions" in page
    assert not any(words in page for words in ("post-abortion", "surgical", " safe abortion"))
    everything = place.sql(
        "SELECT lower, upper FROM intervals WHERE (organisation, timeframe, indicator) = ('A', 'annual', 'unsafe_abortions_averted')"
    )
    assert not any(three_figures(end) in page for end in everything[0])
    assert place.do("export").code == 0
    book = sheets(place.root / "exports" / "results.xlsx")
    header, row = book["results"]
    assert row[header.index("unsafe_abortions_averted")] == approx(by_pills)
    assert "abortion_surgical" not in str(book)


@needs_pango
@pytest.mark.slow
def test_only_changed_reports_are_written_and_one_failure_spares_the_rest(place):
    place.write("averted.toml", BRIEFS + 'paper = "letter"\ncolour = "#a3195b"\nlogo = "logo.svg"')
    place.write("logo.svg", LOGO)
    place.serve("A,KEN,2020,pill,1300", "B,KEN,2020,pill,1300", "Gone,KEN,2020,pill,1")
    place.run(reports=True)
    first, second = (place.reports / f"{name}_KEN_brief.pdf" for name in "ab")
    assert PdfReader(first).pages[0].mediabox.width == 612
    assert all(
        part in text_of(first.with_suffix(".html")) for part in ("#a3195b", "data:image/svg+xml")
    )
    written = first.stat().st_mtime_ns

    place.serve("A,KEN,2020,pill,1300", "B,KEN,2020,pill,2600")
    assert "1 written, 1 unchanged" in place.run(reports=True).err
    assert first.stat().st_mtime_ns == written
    assert "64 unintended pregnancies" in pdf_text(second)
    assert not list(place.reports.glob("gone*"))

    place.write(
        "templates/sections/credit.html",
        "{% if name == 'A' %}{{ nothing.here }}{% endif %}Our own credit",
    )
    done = place.do("run")
    assert (done.code, "a_KEN_brief was not written" in done.err) == (1, True)
    assert "Our own credit" in pdf_text(second)
    assert "32 unintended pregnancies" in pdf_text(first)


def test_without_pango_plutoprint_makes_the_pdfs(starter, tmp_path):
    place = Place.create(tmp_path / "place", starter)
    place.serve("A,KEN,2020,pill,1300")
    place.write("blocked/weasyprint.py", "raise OSError('cannot load library libpango-1.0-0')")
    done = in_new_process(
        "run", "-w", place.root, env=os.environ | {"PYTHONPATH": str(place.root / "blocked")}
    )
    assert done.returncode == 0, done.stderr
    text = pdf_text(place.reports / "a_KEN.pdf")
    assert "32 unintended pregnancies" in text and "2 / " in text and text.count("A · Kenya") > 1
    place.write("averted.toml", '[report]\nrenderer = "weasyprint"')
    done = in_new_process(
        "report", "-w", place.root, env=os.environ | {"PYTHONPATH": str(place.root / "blocked")}
    )
    assert (done.returncode, "PDFs need the Pango library" in done.stderr) == (0, True)
    assert [path.suffix for path in place.reports.glob("chosen/a_*")] == [".html"]


def test_plutoprint_loads_no_file_and_no_address(tmp_path, server):
    secret = tmp_path / "secret.svg"
    secret.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="99" height="30"><text y="20">SECRET</text></svg>'
    )
    inner = base64.b64encode(
        f'<svg xmlns="http://www.w3.org/2000/svg"><image href="{secret.as_uri()}" width="99" height="30"/></svg>'.encode()
    ).decode()
    page = (
        f'<link rel="stylesheet" href="{server.url}/a.css"><style>@import "{server.url}/b.css";</style>Shown'
        f'<img src="{secret.as_uri()}"><img src="{server.url}/c.png"><img src="data:image/svg+xml;base64,{inner}">'
    )
    content, notes = pdf.to_pdf(page, "plutoprint")
    (tmp_path / "out.pdf").write_bytes(content)
    assert (pdf_text(tmp_path / "out.pdf"), server.requests, len(notes)) == ("Shown", [], 4)
