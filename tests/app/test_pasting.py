"""A table that is pasted into the grid: what is filled at once, and what is asked or told first."""

import html
import re

import pytest

from averted.app import pasting
from engine.methods import METHODS
from pipelines.editing.tables import typed_number
from reports.language import LANGUAGES, Language
from tests.app.test_journeys import PASTE
from tests.app.test_pages import Browser, fields

RECIPE = """\
confirmed = true
organisation = "{}"
[labels]
Implants = {{ method = "{}" }}
Pills = {{ method = "pill", multiplier = 3 }}
"""


class Pasted:
    """A paste at pill, 2023 in a grid of 2022 to 2024. It has `cells` once nothing is left to ask."""

    def __init__(self, browser, text, **page):
        grid = {"row": [*METHODS], "year": [2022, 2023, 2024], "at": "pill:2023"}
        self.browser, self.sent = browser, grid | {"organisation": "A", "text": text} | page
        self._send({})

    def _send(self, answers):
        self.reply = self.browser.post("/paste", data=self.sent | answers)
        assert self.reply.status_code == 200
        is_filled = "json" in self.reply.headers["content-type"]
        self.cells = self.reply.json()["cells"] if is_filled else None
        self.text = html.unescape(self.reply.text)
        return self

    def selects(self):
        """For each list, its options' values and whether each is selected."""
        return {
            name: re.findall(r'<option value="([^"]*)"( selected)?', options)
            for name, options in re.findall(r'(?s)<select id="(\w+)"(.*?)</select>', self.text)
        }

    def offered(self, name):
        return [value for value, _ in self.selects()[name] if value]

    def confirm(self, **answers):
        chosen = {
            name: next((value for value, is_chosen in options if is_chosen), options[0][0])
            for name, options in self.selects().items()
        }
        return self._send(fields(self.reply) | chosen | answers)


@pytest.fixture
def paste(serve, place):
    with Browser(serve(place)) as browser:
        yield lambda text, **page: Pasted(browser, text, **page)


def test_what_is_clear_is_filled_at_once(paste, place):
    for text, cells in {
        "1\t2\n\tmany": {"pill:2023": "1", "pill:2024": "2", "pill_progestin:2023": "", "pill_progestin:2024": "many"},
        "2000.5\n3": {"pill:2023": "2000.5", "pill_progestin:2023": "3"},
        "Jadelle\t2024\nCOC\t5": {"implant_5yr:2023": "2024", "pill:2023": "5"},
        "\t2024\t2022\r\nJadelle\t1,200\t\r\n": {"implant_5yr:2024": "1,200", "implant_5yr:2022": ""},
        "2022\t2023\nJadelle\t1\t0": {"implant_5yr:2022": "1", "implant_5yr:2023": "0"},
        'Method\tUnit\t2022\n"Combined\npill"\tcycles\t7': {"pill:2022": "7"},
    }.items():  # fmt: skip
        assert paste(text).cells == cells
    for language in map(Language, LANGUAGES):
        lines = [f"{language.say(m.label)}\t{language.say(m.unit)}\t1" for m in METHODS.values()]
        assert paste("\n".join(lines)).cells == {f"{name}:2023": "1" for name in METHODS}
    place.write("inputs/methods.csv", "method,like,same_as\nMine,pill,\nImplants,,implant_3yr")
    assert paste("Mine\t1\nImplants\t2").cells == {"mine:2023": "1", "implant_3yr:2023": "2"}


def test_an_unclear_label_is_asked_about_and_has_no_default(paste):
    own = paste("Method\t2024\nImplants\t10\nPill clients\t20\n<b>Zorbex</b>\t30\n\t40")
    assert own.offered("method0")[:4] == ["=implant_3yr", "=implant_4yr", "=implant_5yr", "="]
    assert {f"={name}" for name in METHODS} | {"="} == {*own.offered("method2")}
    assert "<b>" not in own.reply.text and own.confirm().cells is None
    answers = {"method0": "=implant_3yr", "method2": "=male_condom", "method3": "="}
    answers["method1"] = own.offered("method1")[0]
    assert "more than 0" in own.confirm(**answers, times2="0").text
    assert "not a clear number" in own.confirm(times2="some").text
    assert own.confirm(times2="", method0="=nothing").cells is None
    # A visit for pills stands for a quarter of the 13 cycles in a year.
    assert own.confirm(**answers, times2="144").cells == {
        "implant_3yr:2024": "10",
        "pill:2024": "65",
        "male_condom:2024": "4,320",
    }


def test_words_beside_a_label_count_as_part_of_it(paste):
    own = paste("Method\tUnit\t2024\nMale condom\tcartons\t2\nJadelle\tremoved\t3")
    assert own.confirm().cells is None
    assert own.confirm(method0="=male_condom", times0="100").cells == {"male_condom:2024": "200"}


def test_what_is_left_out_is_shown_and_can_be_changed(paste):
    text = "Report\nMethod\t2024\tTotal\nJadelle\t5\t5\nJadelle removals\t2\t2\nTotal\t7\t7"
    own = paste(text)
    for said in ("A removal.", "A total.", 'The column "Total" is left out', "has no figures"):
        assert said in own.text
    assert own.confirm().cells == {"implant_5yr:2024": "5"}
    assert paste(text).confirm(method3="=pill").cells == {"implant_5yr:2024": "5", "pill:2024": "7"}


def test_rows_of_one_method_are_added_only_after_that_is_told(paste):
    text = "\t2022\t2023\t2024\nJadelle\t1,200\t\t\nImplants\t34\t5\t"
    own = paste(text).confirm(method1="=implant_5yr")
    assert '"Jadelle" and "Implants" will be added up as Implant, 5 years' in own.text
    assert own.confirm().cells == {
        "implant_5yr:2022": "1,234",
        "implant_5yr:2023": "5",
        "implant_5yr:2024": "",
    }
    own = paste("COC\t10\tmany\nCombined pill\t4\t1")
    assert 'Combined pill, 2024 will not be filled, because "many"' in own.text
    assert "goes into 2023 and 2024" in own.text and own.confirm().cells == {"pill:2023": "14"}
    own = paste("COC\t10\tmany\nCombined pill\t4\t1")
    assert own.confirm(method1="=").cells == {"pill:2023": "10", "pill:2024": "many"}


@pytest.mark.parametrize(
    ("code", "one", "other", "total"),
    [
        ("en", "1,200", "0.5", 1200.5),
        ("es", "1.200", "12.000", 13_200),
        ("fr", "1 200", "0,5", 1200.5),
        *((code, "1", "0.125", 1.125) for code in LANGUAGES),
    ],
)
def test_a_sum_is_read_and_written_in_the_pages_language(code, one, other, total):
    rows = [pasting.Row("x", {0: text}, pasting.Option("pill")) for text in (one, other)]
    columns = {0: pasting.Column("2024", 2024)}
    plan = pasting.plan_of(rows, columns, [], {"pill": "Pill"}, Language(code))
    assert typed_number(plan.texts["pill", 2024], code) == total


def test_years_that_are_lacking_repeated_or_in_doubt_are_asked_about(paste):
    own = paste("Method\t2015\t2016\t1950\t2024/25\t2024-03\t2024\nCOC\t1\t2\t3\t4\t5\t6")
    assert "years run from 1970 to 2060" in own.text and own.text.count("not one of the") == 4
    assert own.confirm(column1="keep").cells is None
    assert own.confirm(column2="ignore").cells == {"pill:2015": "1", "pill:2024": "6"}
    assert own.reply.json()["years"] == [[2015, "2015"]]

    own = paste("Method\t2024\t2024\nCOC\t1\t2").confirm(column1="keep", column2="keep")
    assert "for 2024 will be added up" in own.text and own.confirm().cells == {"pill:2024": "3"}

    assert paste("2022\n5").confirm(headed="yes").cells == {"pill:2022": "5"}
    assert paste("2022\n5").confirm(headed="no").cells == {
        "pill:2023": "2022",
        "pill_progestin:2023": "5",
    }
    assert "years or services" in paste("Zorbex\t2022\nCOC\t5").text


def test_financial_years_go_by_their_names(paste, place):
    place.write("averted.toml", 'year_starts = 7\nyear_named_by = "end"')
    own = paste("Method\tFY2022/23\t2010-11\nCOC\t1\t2").confirm(column2="keep")
    assert own.cells == {"pill:2023": "1", "pill:2011": "2"}
    assert own.reply.json()["years"] == [[2011, "2010/11"]]


def test_a_figure_with_no_place_is_named_and_the_rest_are_filled(paste):
    own = paste("11\t22\t33", grey=["pill:2023"])
    assert "Combined pill, 2023: 11 is left out" in own.text and "for them: 33." in own.text
    assert own.confirm().cells == {"pill:2024": "22"}
    assert "too large" in paste("1\n" * 301).text


def test_a_label_that_an_import_settled_is_offered_and_not_applied(paste, place):
    place.write("inputs/recipes/a.toml", RECIPE.format("A", "implant_4yr"))
    place.write("inputs/recipes/0.toml", RECIPE.format("B", "implant_5yr"))
    own = paste("IMPLANTS\t10\nPills\t20")
    assert own.offered("method0")[:2] == ["=implant_4yr", "=implant_3yr"]
    assert own.offered("method1")[:2] == ["=pill*3.0", "=pill"] and own.confirm().cells is None
    assert own.confirm(method0="=implant_4yr", method1="=pill*3.0").cells == {
        "implant_4yr:2023": "10",
        "pill:2023": "60",
    }
    assert paste("Pills\t20", organisation="C").cells == {"pill:2023": "20"}


def test_the_address_of_methods_still_names_them(serve, place):
    with Browser(serve(place)) as browser:
        named = browser.get("/methods", params={"name": ["Jadelle", "Implants"]})
    assert named.json() == ["implant_5yr", None]


def test_a_table_is_asked_about_filled_and_saved_by_keyboard(visit, serve, place):
    place.serve("A,KEN,2024,pill,60", "A,KEN,2024,pill,40")
    page, keys = visit.page, visit.page.keyboard
    page.set_default_timeout(20_000)
    page.goto(serve(place).replace("/?", "/grid?organisation=A&country=KEN&"))
    start, dialog = page.locator("[name='male_condom:2024']"), page.get_by_role("dialog")
    start.fill("9")
    text = (
        "Method\t2012\t2024\t2059\nImplants\t10\t20\t\nJadelle\t1\t2\t\nIUCD\t\t30\t4\n"
        "COC\t50\t77\t\nImplant removals\t3\t3\t"
    )
    before = page.inner_html(".cells")
    for cancel in (lambda: keys.press("Escape"), lambda: visit.press("Cancel")):
        start.evaluate(PASTE, text)
        dialog.wait_for()
        cancel()
        dialog.wait_for(state="hidden")
        assert page.inner_html(".cells") == before
        assert page.input_value("[name='implant_5yr:2024']") == ""
        assert page.evaluate("document.activeElement.name") == "male_condom:2024"

    start.evaluate(PASTE, text)
    dialog.get_by_text("Combined pill, 2024: 77 is left out").wait_for()
    visit.look("paste-questions")
    for key in ["Tab", "ArrowDown"] * 3 + ["ArrowDown"] * 2 + ["Tab", "Tab", "ArrowDown", "Tab"]:
        keys.press(key)
    keys.press("Enter")
    dialog.get_by_text("will be added up as Implant, 5 years").wait_for()
    assert page.evaluate("document.activeElement.className") == "notice"
    visit.look("paste-sum")
    dialog.get_by_role("button", name="Fill the grid").press("Enter")
    dialog.wait_for(state="hidden")
    visit.look("paste-filled")
    visit.press("Save")
    page.get_by_text("Saved.").wait_for()
    assert sorted(place.read().case.services.select("year", "method", "quantity").rows())[:3] == [
        (2012, "implant_5yr", 11),
        (2012, "pill", 50),
        (2024, "implant_5yr", 22),
    ]
    for name, figure in {
        "male_condom:2024": "9",
        "pill:2024": "100",
        "iud_10yr:2012": "",
        "iud_10yr:2024": "30",
        "iud_10yr:2059": "4",
    }.items():
        assert page.input_value(f"[name='{name}']") == figure
