"""What a monitoring officer does, in a real browser."""

import io

import pytest
from matplotlib.image import imsave
from pypdf import PdfReader

from tests import kit
from tests.app.sheet import SETTLED

EXPORT = """\
District,Period,Jadelle inserted,Implants removed,Injectables given,COC cycles dispensed,Zorbex's
Hill,2023,100,7,4000,1300,3
Lake,2023,200,9,4400,2600,5
Hill,2024,150,11,4800,1300,7
Lake,2024,260,13,5200,3900,2
"""
PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


def logo():
    picture = io.BytesIO()
    imsave(picture, [[0, 1, 2, 3], [3, 2, 1, 0]], format="png")
    return {"name": "../my logo.png", "mimeType": "image/png", "buffer": picture.getvalue()}


def to_french_pdf(visit, address, country, file, answers):
    page = visit.page
    page.goto(address)
    visit.look("start")
    page.fill("#organisation", "Santé <b>& Co")
    page.select_option("#country", country)
    page.select_option("#language", "fr")
    visit.press("Start", "Vos données")
    assert "token" not in page.url
    visit.look("data-empty")
    visit.press("Résultats", "pas encore de services")
    visit.look("results-empty")
    visit.press("Apporter vos données", "Vos données")
    page.set_input_files("#file", file)
    visit.press("Lire l’export")
    page.wait_for_selector(SETTLED)
    visit.look("questions")
    assert "En jeu" in visit.text and "could be" not in visit.text
    for choice, answer in zip(page.locator(".labels select").all(), answers, strict=True):
        choice.select_option(f'"{answer}"')
    page.click("#apply-labels")
    page.wait_for_selector("#add")
    visit.look("preview")
    visit.press("Ajouter ces services", "Vos données")
    visit.look("data")
    visit.press("Réglages", "Réglages")
    page.set_input_files("#logo", logo())
    page.fill("#currency", "ZMW")
    visit.press("Enregistrer")
    assert "taux de change" in page.inner_text("#fault-currency")
    visit.look("settings-failing")
    page.set_input_files("#logo", logo())
    page.fill("#currency", "USD")
    visit.press("Enregistrer")
    visit.look("settings")
    visit.press("Voir les résultats", "Santé <b>& Co")
    visit.look("results")
    visit.press("En faire un rapport", "Envoyer")
    visit.look("send")
    visit.press("Créer", "Votre document est prêt")
    assert page.frame_locator("iframe").locator("h1").inner_text() == "Santé <b>& Co"
    visit.look("made")
    with page.expect_download() as download:
        visit.press("Télécharger le PDF")
    assert PdfReader(download.value.path()).pages[0].images
    return kit.pdf_text(download.value.path())


def test_an_export_becomes_a_french_report_with_a_logo(visit, serve, place):
    file = {"name": "export.csv", "mimeType": "text/csv", "buffer": EXPORT.encode()}
    text = to_french_pdf(visit, serve(place), "KEN", file, ["injectable_3m", "patch"])
    assert dict(place.sql("SELECT method, sum(quantity) FROM services GROUP BY ALL")) == {
        "implant_5yr": 710,
        "injectable_3m": 18_400,
        "pill": 9_100,
        "patch": 17,
    }
    assert "18 400" in text and "grossesses non désirées" in text


@pytest.mark.slow
@kit.needs_shared
def test_zambias_export_becomes_a_french_report(visit, serve, place):
    file = kit.SHARED / "services" / "zambia_hmis_national_monthly.xls"
    assert "Zambie" in to_french_pdf(visit, serve(place), "ZMB", file, ["implant_5yr", "iud_10yr"])
    totals = dict(
        place.sql("SELECT method, sum(quantity) FROM services WHERE year = 2023 GROUP BY ALL")
    )
    assert [totals[name] for name in ("implant_3yr", "implant_5yr", "injectable_3m")] == [
        93_223,
        128_063,
        2_410_151,
    ]


@pytest.mark.slow
def test_pasted_services_are_explained_and_a_change_is_tried(visit, serve, place):
    place.write(
        "averted.toml", 'uncertainty_draws = 50\n[app]\norganisation = "A"\ncountry = "KEN"'
    )
    page = visit.page
    page.goto(serve(place))
    visit.press("Open the grid", "A, Kenya")
    page.goto(page.url + "&first=2023")
    visit.look("grid-empty")
    first = page.locator(".cells input").first
    first.evaluate(PASTE, "Method\t2024\nMagic beans\t5")
    page.get_by_role("combobox", name="Magic beans").wait_for()
    visit.press("Cancel")
    first.evaluate(
        PASTE,
        "Method\tUnit\t2024\t2023\r\npill\tcycles\t13,000\tmany\r\nJadelle\tdevices\t\t40\r\n",
    )
    page.wait_for_function("() => document.querySelector(\"[name='pill:2024']\").value")
    visit.press("Save")
    assert (
        page.evaluate("document.activeElement.name") == "pill:2023"
        and "not a clear number" in visit.text
    )
    visit.look("grid-failing")
    page.keyboard.press("Control+A")
    page.keyboard.type("6500")
    visit.press("Save")
    assert sorted(place.read().case.services.select("year", "method", "quantity").rows()) == [
        (2023, "implant_5yr", 40),
        (2023, "pill", 6500),
        (2024, "pill", 13_000),
    ]

    visit.press("Data", "Your data")
    visit.press("Spending", "Spending")
    page.locator(".cells input").first.evaluate(PASTE, "A\tKenya\t2024\t8,667\nA\tNarnia\t2023\t1")
    visit.press("Save")
    assert "not a known country" in page.inner_text("[id='fault--2:country']")
    visit.look("table-failing")
    page.fill("[name='-2:country']", "KEN")
    visit.press("Save")
    visit.look("table")

    visit.press("Results", "A Kenya")
    page.select_option("#period", "2024")
    page.get_by_role("heading", name="Kenya · 2024").wait_for()
    page.locator(".headline").nth(1).click()
    assert "13,000" in page.inner_text("pre") and "Sources" not in page.title()
    visit.look("explain")

    visit.press("What if", "What if")
    page.fill("[name='services:pill']", "26000")
    page.keyboard.press("Enter")
    # Thirteen cycles avert 0.41 - 0.09 pregnancies.
    page.get_by_text("+320", exact=True).wait_for()
    visit.look("what-if")
    assert not (place.inputs / "scenarios").exists()
    page.fill("#title", "Twice the pills")
    visit.press("Save as a scenario", "Send")
    assert place.read().scenarios["what_if"].about["goal"] == "services"
    place.serve("B,KEN,2024,pill,1", name="outside.csv")
    page.get_by_text("The files have changed").wait_for()
