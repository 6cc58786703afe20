import base64
import re
from itertools import pairwise

import pytest
from pypdf import PdfReader

from reports import charts, pdf
from tests.kit import needs_pango, page_text, pdf_text, three_figures

OURS = "organisation = 'Example Clinics'"


def page(place, name):
    return (place.reports / f"{name}.html").read_text(encoding="utf-8")


@needs_pango
@pytest.mark.parametrize(
    ("file", "where"),
    [
        ("example-clinics_KEN", f"{OURS} AND country = 'KEN'"),
        ("example-clinics_all-countries", OURS),
        ("example-clinics_all-countries_brief", OURS),
    ],
)
def test_the_pdf_has_the_warehouses_numbers(demo, file, where):
    text = pdf_text(demo.reports / f"{file}.pdf")
    ((pregnancies, unsafe, deaths),) = demo.sql(
        f"SELECT sum(pregnancies_averted), sum(unsafe_abortions_averted), sum(maternal_deaths_averted) FROM results WHERE {where}"
    )
    assert (
        f"{three_figures(pregnancies)} unintended pregnancies, {three_figures(unsafe)} unsafe "
        f"abortions and {three_figures(deaths)} maternal deaths"
    ) in text
    unit = where if "country" in where else f"{where} AND country IS NULL"
    ((low, high),) = demo.sql(
        f"SELECT lower, upper FROM total_intervals WHERE {unit} AND year IS NULL AND (timeframe, indicator) = ('annual', 'pregnancies_averted')"
    )
    ends = (three_figures(end) if end < 1e6 else f"{end / 1e6:.3g} million" for end in (low, high))
    assert " to ".join(ends) in text


@needs_pango
def test_pdfs_are_tagged_numbered_and_in_our_font(demo):
    reader = PdfReader(demo.reports / "example-clinics_KEN.pdf")
    root = reader.trailer["/Root"]
    assert (root["/Lang"], "/StructTreeRoot" in root) == ("en", True)
    assert f"1 / {len(reader.pages)}" in reader.pages[0].extract_text()
    fonts = reader.pages[0]["/Resources"]["/Font"].values()
    assert all("Inter" in font["/BaseFont"] for font in map(reader.get_object, fonts))

    def alternatives(node):
        node = node.get_object()
        if isinstance(node, list):
            return [text for child in node for text in alternatives(child)]
        if isinstance(node, dict):
            return [
                node.get("/Alt", ""),
                *(alternatives(node.raw_get("/K")) if "/K" in node else []),
            ]
        return []

    assert any("Bar chart of users" in text for text in alternatives(root["/StructTreeRoot"]))
    assert {len(PdfReader(file).pages) for file in demo.reports.glob("*_brief.pdf")} == {1}


@needs_pango
def test_the_renderer_leaves_nothing_out_of_the_demo(demo):
    for name in ("example-clinics_all-countries", "planning"):
        assert pdf.to_pdf(page(demo, name))[1] == []


def test_pages_are_self_contained_and_have_no_empty_sections(demo):
    for file in demo.reports.glob("*_*.html"):
        assert not re.search(
            r'(src|href)="(?!data:|#)|url\((?!data:|#)', file.read_text(encoding="utf-8")
        )
    small = page(demo, "fictional-outreach-trust_SOM")
    for heading in ("Value for money", "What it adds nationally", "Safe abortion and"):
        assert heading in page(demo, "example-clinics_KEN")
        assert heading not in small


def test_the_planning_report_has_each_scenario(demo):
    text = page(demo, "planning")
    for (title,) in demo.sql("SELECT title FROM scenarios"):
        assert f"<h2>{title}</h2>" in text
    doses = demo.value(
        "SELECT value FROM scenario_results WHERE (year, method, indicator) = (2030, 'injectable_3m', 'services')"
    )
    assert f"<td>{three_figures(doses)}</td>" in text


def test_neighbouring_colours_differ_in_greyscale():
    def lightness(colour):
        channels = [int(colour[n : n + 2], 16) / 255 for n in (1, 3, 5)]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 116 * (0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]) ** (1 / 3) - 16

    assert min(abs(a - b) for a, b in pairwise(map(lightness, charts.PALETTE))) >= 20


@needs_pango
def test_the_renderer_reads_no_file_and_calls_no_server(tmp_path, server):
    secret = tmp_path / "secret.txt"
    secret.write_text("secret")
    inner = f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><image href="{server.url}/inner.png" width="9" height="9"/></svg>'
    content, notes = pdf.to_pdf(
        f'<link rel="attachment" href="{secret.as_uri()}"><img src="{server.url}/a.png" alt="a">'
        f'<img alt="b" src="data:image/svg+xml;base64,{base64.b64encode(inner.encode()).decode()}">'
    )
    (tmp_path / "out.pdf").write_bytes(content)
    assert not PdfReader(tmp_path / "out.pdf").attachments
    assert not server.requests
    assert any("a.png" in note for note in notes)


def test_printed_figures_can_be_reconciled(demo):
    nepal = page_text(demo.reports / "example-clinics_NPL.html")
    by_care = demo.value(
        "SELECT sum(unsafe_abortions_averted) FROM impacts WHERE country = 'NPL' "
        "AND (timeframe, scope) = ('annual', 'total') AND method LIKE 'abortion%'"
    )
    assert f"The other {three_figures(by_care)} were replaced by safe abortions" in nepal
    assert "This section counts contraception only" in nepal
    ((spent, bought),) = demo.sql(
        "SELECT sum(spending), sum(pregnancies_averted) FROM value_for_money"
    )
    brief = page_text(demo.reports / "example-clinics_all-countries_brief.html")
    assert f"(Kenya, Uganda, 2021–2025: USD {spent:,.0f}," in brief
    assert f"over the {three_figures(bought)} pregnancies" in brief


def test_the_printed_total_is_the_sum_of_the_rows_above_it(demo):
    lines = demo.run().out.partition("----\n")[2].split("\n")
    *parts, whole = (
        [float(n.replace(",", "")) for n in line.split()[-5:]] for line in lines[: lines.index("")]
    )
    assert lines[len(parts)].startswith("All organisations")
    assert whole == pytest.approx([sum(column) for column in zip(*parts, strict=True)], abs=3)
