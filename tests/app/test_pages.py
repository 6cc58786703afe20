"""The app's guards and its care for the workspace's files, without a browser."""

import html
import io
import re
import subprocess
import sys
import threading
import zipfile

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from xlsxwriter import Workbook

from averted import starting
from averted.app import guard, jobs, translation
from averted.app.importing import safe_name
from pipelines.editing.tables import typed_number
from pipelines.messages import progress
from pipelines.reporting.choice import Choice
from pipelines.reporting.explained import explained
from pipelines.workspace import files_in
from reports.phrases import read_catalogue
from tests import kit


class Browser(httpx.Client):
    def __init__(self, address):
        super().__init__(
            base_url=address.partition("/?")[0], follow_redirects=True, timeout=120, trust_env=False
        )
        self.address = address

    def __enter__(self):
        self.get(self.address)
        return self

    def done(self, reply):
        """The page that follows any long work."""
        while job := re.search(r'data-job="(\w+)"', reply.text):
            kit.wait_for(lambda job=job: self.get(f"/progress/{job[1]}").json() is None)
            reply = self.get(reply.url)
        return reply

    def send(self, request, **options):
        reply = super().send(request, **options)
        assert "a fault in averted" not in reply.text
        return reply


def fields(reply):
    """As a browser would send them."""
    found = {}
    for name, value in re.findall(
        r'<input (?!type="checkbox")[^>]*?name="([^"]+)"[^>]*?value="([^"]*)"(?![^>]*disabled)',
        reply.text,
    ):
        found.setdefault(html.unescape(name), []).append(html.unescape(value))
    return found


def test_only_the_printed_address_and_the_apps_own_pages_get_in(serve, place, monkeypatch):
    address = serve(place)
    with Browser(address) as browser:
        assert browser.get("/data").status_code == 200
        for path in ("/data", "/static/app.js", "/?token=wrong", "/?token=é"):
            assert httpx.get(browser.base_url.join(path), trust_env=False).status_code == 403
        for headers in (
            {"Host": "example.org"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            assert (
                browser.post(
                    "/start", headers=headers, data={"organisation": "A", "country": "KEN"}
                ).status_code
                == 403
            )
        assert (
            browser.get("/static/%2e%2e/guard.py").status_code
            == browser.get("/file/none/0").status_code
            == 404
        )
        assert (
            browser.post(
                "/language", data={"back": "//example.org"}, follow_redirects=False
            ).headers["location"]
            == "/"
        )
        monkeypatch.setattr(guard, "UPLOAD_BYTES", 100)
        assert browser.post("/import", files={"file": ("big.csv", b"x" * 200)}).status_code == 413
    assert not place.settings.exists()


def test_a_save_keeps_comments_never_overwrites_a_newer_file_and_can_be_undone(serve, place):
    place.write("averted.toml", "# Ours\nfirst_year = 2020  # agreed\n")
    before = "# From the register\r\nOrganisation;Pays;Année;Méthode;Quantité\r\nA;KEN;2023;pill;5\r\nA;KEN;2024;pill;7\r\n"
    path = place.write("inputs/services/s.csv", before.encode("cp1252"))
    with Browser(serve(place)) as browser:
        form = fields(browser.get("/grid?organisation=A&country=KEN"))
        saved = browser.post("/grid", data=form | {"pill:2024": "1 200"})
        assert path.read_bytes().decode("utf-8-sig") == before.replace(";7", ";1200")
        stale = browser.post("/grid", data=form | {"pill:2023": "9"})
        assert "changed outside this page" in stale.text and ";5\r" in path.read_bytes().decode()
        browser.post("/undo", data={"step": fields(saved)["step"]})
        assert path.read_bytes() == before.encode("cp1252")
        lists = {"language": "en", "report.paper": "a4", "report.abortion_care": "True"}
        browser.post(
            "/settings", data=fields(browser.get("/settings")) | lists | {"first_year": "2021"}
        )
        assert place.settings.read_text() == "# Ours\nfirst_year = 2021  # agreed\n"


def test_a_workbook_of_inputs_is_read_and_a_faulty_one_is_not_kept(serve, place):
    def book(**sheets):
        content = io.BytesIO()
        with Workbook(content) as made:
            for name, rows in sheets.items():
                sheet = made.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row.split(","))
        return {"file": ("mine.xlsx", content.getvalue())}

    services = [kit.HEADER.strip(), "A,Kenya,2024,pill,130"]
    with Browser(serve(place)) as browser:

        def put(files):
            return browser.post(
                "/workbook", data={"version": fields(browser.get("/data"))["version"]}, files=files
            )

        template = browser.get("/workbook").content
        assert b"<dataValidation " in zipfile.ZipFile(io.BytesIO(template)).read(
            "xl/worksheets/sheet2.xml"
        )
        assert put({"file": ("inputs.xlsx", template)}).status_code == 200
        assert "Did you mean spending" in put(book(services=services, spendng=["a,b", "1,2"])).text
        assert (place.inputs / "inputs.xlsx").read_bytes() == template
        put(book(Services=services, spending=["organisation,country,year,amount", "A,KEN,2024,50"]))
    case = place.read().case
    assert (case.services["quantity"].sum(), case.spending["spending"].sum()) == (130, 50)


def go_on(browser, page, **sent):
    """Send one of the forms of an import's page."""
    action, changes = re.search(r'action="(/import/\w+)', page.text)[1], fields(page)["changes"][0]
    return browser.done(browser.post(action, data={"changes": changes, **sent}))


def test_an_import_changes_nothing_until_it_is_confirmed_and_a_newer_one_may_replace_it(
    serve, place
):
    with Browser(serve(place)) as browser:

        def bring(quantity):
            export = ("..\\..\\<x>.csv", f"Period,Jadelle inserted\n2024,{quantity}")
            own = {"organisation": "=A", "country": "KEN"}
            return browser.done(browser.post("/import", data=own, files={"file": export}))

        preview = bring(10)
        assert files_in(place.inputs) == []
        go_on(browser, preview, confirm="1")
        revised = bring(12)
        assert "Replace the earlier figures" in revised.text
        saved = go_on(browser, revised, confirm="1")
        assert place.read().case.services.select("organisation", "quantity").rows() == [("=A", 12)]
        browser.post("/undo", data={"step": fields(saved)["step"]})
        assert place.read().case.services["quantity"].to_list() == [10]
        form = fields(browser.get("/grid", params={"organisation": "=A", "country": "KEN"}))
        assert "no services yet" in browser.post("/grid", data=form).text


def test_a_multiplier_can_be_typed_for_cartons_and_for_unknown_labels(serve, place):
    export = "Year,Product,Qty\n2024,Jadelle cartons,30\n2024,<b>Zeta,5\n2024,Eta,2\n2024,Theta,1"
    with Browser(serve(place)) as browser:
        own = {"organisation": "A", "country": "KEN"}
        page = browser.done(browser.post("/import", data=own, files={"file": ("e.csv", export)}))
        assert "<b>Zeta" not in page.text
        assert "nothing was added" in go_on(browser, page, confirm="1").text
        chosen = {"label0": '"implant_5yr"', "label1": '"pill"', "times1": "3", "rest": "1"}
        for typed, said in (("0", "more than 0"), ("ten", "not a clear number")):
            page = go_on(browser, page, **chosen, times0=typed)
            assert said in page.text
        settled = go_on(browser, page, **chosen, times0="1,000")
        assert "nothing was done" in go_on(browser, page, confirm="1").text
        go_on(browser, settled, confirm="1")
    services = place.read().case.services.select("method", "quantity").rows()
    assert dict(services) == {"implant_5yr": 30_000, "pill": 15}


@pytest.mark.slow
def test_the_demos_filters(serve, demo):
    with Browser(serve(demo)) as browser:
        own = {"organisation": "Example Clinics", "country": "KEN"}
        for more, said in (
            (
                {"part": '["channel", "Outreach"]'},
                "only a part of the services (Channel: Outreach)",
            ),
            ({"funder": "Pretend Foundation"}, "It paid USD 1,475,000"),
            ({"period": "2025Q4"}, "October to December 2025"),
        ):
            assert said in browser.done(browser.get("/results", params=own | more)).text
            assert (
                "For this slice: cyp"
                in browser.get("/explain", params=own | more | {"indicator": "cyp"}).text
            )
        assert "sum to 0.5" in browser.get("/what-if", params=own | {"mix:pill": "50"}).text


def test_the_working_is_in_the_readers_language_with_their_decimal_mark(demo):
    choice, kind = (
        Choice("Example Clinics", "KEN", 2024, 2024),
        {"timeframe": "annual", "scope": "total"},
    )
    lines = explained(demo, choice, "cyp", method="pill", language="fr", **kind)
    text = "\n".join(lines)
    # USAID counts 15 cycles to a CYP.
    assert "cyp_factor = 0,0666667 (CAP)" in text and "Par méthode" in text
    assert ".csv, ligne " in text and ", row " not in text


def test_a_saved_assumption_takes_the_place_of_the_programmes_own(serve, place):
    place.write(
        "inputs/overrides.csv", "organisation,country,parameter,year,value\nA,Kenya,MMR,2024,300"
    )
    place.serve("A,KEN,2024,pill,1300")
    with Browser(serve(place)) as browser:
        browser.done(browser.get("/what-if"))
        browser.post(
            "/what-if",
            data={"parameter": "mmr", "value": "200", "save": "override", "source": "Ours"},
        )
    assert place.read().overrides.select("organisation", "parameter", "value").rows() == [
        ("A", "mmr", 200)
    ]


def test_cancelled_work_stops_at_its_next_step():
    begun, go_on, steps = threading.Event(), threading.Event(), []

    def work():
        for number in range(3):
            progress.note("Step")
            steps.append(number)
            begun.set()
            go_on.wait()

    job = jobs.Jobs().start(jobs.Job("", "/", None), work)
    begun.wait()
    job.is_cancelled = True
    go_on.set()
    job.ended.wait()
    assert steps == [0] and isinstance(job.error, jobs.Cancelled)


@pytest.mark.skipif(sys.platform == "win32", reason="it runs the shell's launcher")
def test_the_launcher_opens_the_app_and_its_button_closes_it(tmp_path):
    assert kit.averted("init", tmp_path / "it's $mine").code == 0
    (launcher,) = (tmp_path / "it's $mine").glob("Open averted.*")
    with subprocess.Popen([launcher, "--no-browser"], stdout=subprocess.PIPE, text=True) as app:
        try:
            with Browser(app.stdout.readline().strip()) as browser:
                assert "Welcome" in browser.get("/").text
                browser.post("/quit")
            assert app.wait(60) == 0
        finally:
            app.kill()
    assert (
        '"C:\\100%% é\\python.exe" -m averted app\r\n'
        in starting.launcher("win32", "C:\\100% é\\python.exe")[1]
    )


@given(st.text())
def test_an_uploads_name_is_one_plain_file(name):
    assert re.fullmatch(r"[^./\\:~\x00-\x1f][^/\\:\x00-\x1f]{0,60}", safe_name(name))


@pytest.mark.parametrize(
    ("text", "language", "number"),
    [("1,200", "en", 1200), ("1.200", "es", 1200), ("1 200,5", "fr", 1200.5), ("1,200", "fr", None), ("1.200", "en", None), ("-1", "en", None)],
)  # fmt: skip
def test_a_typed_number_is_read_only_if_it_is_clear(text, language, number):
    if number is None:
        with pytest.raises(ValueError, match="is not a"):
            typed_number(text, language)
    else:
        assert typed_number(text, language) == number


@pytest.mark.parametrize("code", ["fr", "es"])
def test_every_message_about_data_is_translated_and_the_users_text_is_not(code):
    known = read_catalogue(translation.HERE / "locales" / f"{code}.po")
    assert [
        text
        for text in translation.pieces()
        if not known.get(text) or known[text].count("{}") != text.count("{}")
    ] == []
    said = translation.translated(
        'quantity "row and column" is not a number. Write digits only, such as 1200.', code
    )
    assert '"row and column"' in said and "number" not in said


def test_an_edit_never_changes_how_another_number_or_its_currency_is_read(serve, place):
    place.serve("A,KEN,2024,pill,1300")
    with Browser(serve(place)) as browser:
        for change, total in (
            ({"3:amount": "31000.5"}, 81_000.5),
            ({"3:amount": "31"}, 50_031),
            ({"3:remove": "on"}, 50_000),
        ):
            place.write(
                "inputs/spending.csv",
                "organisation;country;year;amount;item\nA;KEN;2024;50.000;a\nA;KEN;2024;30.000,50;b\n",
            )
            browser.post("/table/spending", data=fields(browser.get("/table/spending")) | change)
            assert place.read().case.spending["spending"].sum() == total
        form = fields(browser.get("/settings")) | {
            "language": "en",
            "report.paper": "a4",
            "report.abortion_care": "True",
            "currency": "KES",
            "exchange_rate": "130",
        }
        assert "inputs/spending.csv name no currency" in browser.post("/settings", data=form).text
        browser.post("/settings", data=form | {"as_they_are": "on"})
    assert place.read().settings.currency == "KES"
