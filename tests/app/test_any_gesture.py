"""Whatever is clicked on a sheet, the page answers, and what it shows is what is added."""

import html
import os
import random
import re

import pytest

from tests import kit
from tests.app.test_pages import Browser, fields

FILES = sorted(
    path for name in ("exports", "next_month") for path in (kit.EXAMPLES / name).iterdir()
)
ROUNDS, CLICKS = int(os.environ.get("AVERTED_FUZZ", 12)), 6
TYPED = ["2024", "2024-03", "Jadelle", "Hill", "3", "<b>{x}"]


def any_form(page, draw):
    """The fields of one of the forms beside the sheet, filled in at random."""
    side = page.text.partition('<div class="side">')[2].partition('<details id="more-known"')[0]
    forms = re.findall(r'(?s)<form method="post" action="([^"]+)"(.*?)</form>', side)
    if not forms:
        return None, {}
    action, form = draw.choice(forms)
    sent = {name: values[:1] for name, values in fields(type(page)(200, text=form)).items()}
    for name, options in re.findall(r'(?s)<select name="(\w+)"(.*?)</select>', form):
        sent[name] = [html.unescape(draw.choice(re.findall(r'value="([^"]*)"', options)))]
    if pressed := re.findall(r'name="(value|rest)" value="([^"]+)"', form):
        name, value = draw.choice(pressed)
        sent[name] = [html.unescape(value)]
    elif typed := re.search(r'<input name="(value|typed)"', form):
        sent[typed[1]] = [draw.choice(TYPED)]
    return html.unescape(action), sent


def shown(page):
    totals = page.text.partition('<div class="totals"')[2].partition("</div>")[0]
    return [float(text.replace(",", "")) for text in re.findall(r"<td>(-?[\d,.]+)</td>", totals)]


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_clicks_at_random(serve, place, seed):
    draw = random.Random(seed)
    file = draw.choice(FILES)
    with Browser(serve(place)) as browser:

        def bring(content):
            own = {"organisation": "A", "country": "GHA"}
            return browser.done(
                browser.post("/import", data=own, files={"file": (file.name, content)})
            )

        page = bring(file.read_bytes())
        for _ in range(CLICKS):
            at = draw.choice(re.findall(r'data-at="(\w+)"', page.text)[:60])
            page = browser.get(page.url.path, params={"at": at})
            action, sent = any_form(page, draw)
            page = browser.done(browser.post(action, data=sent)) if action else page
        while 'id="add"' not in page.text and draw.random() < 0.9:
            action, sent = any_form(page := browser.get(page.url.path), draw)
            page = browser.done(browser.post(action, data=sent)) if action else page
        if 'id="add"' in page.text:
            browser.done(browser.post(page.url.path, data={"confirm": "1"}))
            stored, totals = place.read().case.services["quantity"].sum(), shown(page)
            assert stored == pytest.approx(sum(totals), abs=0.05 * len(totals))
            # A blank line makes it another file, which the recipe must be fitted to.
            again = bring(file.read_bytes() + b"\n" * (file.suffix == ".csv"))
            if 'id="add"' in again.text and "with no guess" in again.text:
                assert shown(again) == totals
