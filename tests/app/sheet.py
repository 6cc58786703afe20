"""Works the import's page in a browser, by what a user sees on it."""

import json
import re

SETTLED = "#import:not([aria-busy]):not([data-finish])"


class Sheet:
    def __init__(self, visit, address, place):
        self.visit, self.page, self.place, self.gestures = visit, visit.page, place, 0
        self.base = address.partition("/?")[0]
        self.page.goto(address)

    def bring(self, *files, country="GHA", organisation="X"):
        """A file is a path, or the text of a CSV file."""
        self.page.goto(f"{self.base}/data")
        self.page.set_input_files("#file", [*map(upload, files)])
        self.page.fill("#organisation", organisation)
        self.page.select_option("#country", country)
        self.visit.press("Read the export")
        self.page.wait_for_selector(SETTLED)
        self.gestures = 0

    def after(self, act, counts=1):
        old = self.page.query_selector("#import")
        act()
        self.page.wait_for_function("old => !old.isConnected", arg=old)
        self.page.wait_for_selector(SETTLED)
        self.gestures += counts

    def go(self, at, to=None):
        """Choose a cell, a column or a row, and open all that can be done with it."""
        self.page.fill("#go", at)
        self.after(lambda: self.page.press("#go", "Enter"), 0)
        if to:
            self.after(lambda: self.page.click(f'#window [data-at="{to}"]', modifiers=["Shift"]), 0)
        self.unfold()
        return self

    def unfold(self):
        self.page.evaluate(
            "for (const own of document.querySelectorAll('details')) own.open = true"
        )

    def press(self, text):
        self.after(self.page.get_by_role("button", name=re.compile(text)).first.click)

    def settle(self, text):
        self.after(self.page.locator("#doubts").get_by_role("button", name=text).first.click)

    def choose(self, text, option):
        self.unfold()
        field = self.page.get_by_label(text, exact=True).first
        field.press("Shift")  # With the keys, a list waits for its button.
        field.select_option(label=option)
        self.after(self.page.get_by_role("button", name=f"Apply: {text}").first.click)

    def type(self, text, value):
        self.unfold()
        field = self.page.get_by_label(text, exact=True).first
        field.fill(value)
        self.after(lambda: field.press("Enter"))

    def labels(self, choices, *, rest=False):
        """`choices` maps a pattern to a method, or to a method and its multiplier."""
        for field in self.page.locator(".labels select").all():
            label = field.get_attribute("aria-label")
            if choice := next((c for key, c in choices.items() if re.search(key, label)), None):
                method, times = choice if isinstance(choice, tuple) else (choice, "")
                field.select_option(json.dumps(method))
                self.page.fill(
                    f"[name={field.get_attribute('name').replace('label', 'times')}]", times
                )
        self.after(self.page.locator("[name=rest]" if rest else "#apply-labels").click, 0)

    @property
    def open_points(self):
        return self.page.inner_text("#doubts")

    @property
    def can_be_added(self):
        return self.page.locator("#add").count() == 1

    def fate(self, at):
        return self.page.get_attribute(f'#window td[data-at="{at}"]', "class")

    def add(self, year=None):
        """The workspace's services by method, once these are added."""
        assert self.can_be_added, self.open_points
        self.page.click("#add")
        self.page.get_by_role("heading", name="Your data", level=1).wait_for()
        return self.services(year)

    def services(self, year=None):
        rows = self.place.read().case.services
        rows = rows.filter(year=year) if year else rows
        return dict(rows.select("method", "quantity").group_by("method").sum().rows())


def upload(file):
    name, content = (
        ("e.csv", file.encode()) if isinstance(file, str) else (file.name, file.read_bytes())
    )
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}
