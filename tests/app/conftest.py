import contextlib
import os
import shutil
import threading
from pathlib import Path

import pytest

from averted.app.server import Server
from averted.app.site import Site
from pipelines.workspace import Workspace

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)


@pytest.fixture
def serve(monkeypatch):
    """serve(place) starts the app in this process, and gives its address with the token."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with contextlib.ExitStack() as stack:

        def start(place):
            server = Server(Site(Workspace(place.root)))
            thread = threading.Thread(target=server.serve)
            thread.start()
            stack.callback(thread.join)
            stack.callback(server.stop)
            return server.address

        yield start


class Visit:
    """A page on a small laptop, which notes each error and each request to another host."""

    def __init__(self, page):
        self.page, self.faults = page, []
        page.set_default_timeout(int(os.environ.get("T", 120_000)))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on(
            "request",
            lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or self.faults.append(r.url),
        )

    def press(self, name, then=None):
        self.page.get_by_role("button", name=name, exact=True).or_(
            self.page.get_by_role("link", name=name, exact=True)
        ).first.click()
        if then:
            self.page.get_by_role("heading", name=then, level=1).wait_for()
        self.page.wait_for_load_state()

    @property
    def text(self):
        return " ".join(self.page.inner_text("main").split())

    def look(self, name):
        """Check the page. AVERTED_SCREENSHOTS names a folder for its picture."""
        from axe_playwright_python.sync_playwright import Axe

        if folder := os.environ.get("AVERTED_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
        found = (
            Axe()
            .run(self.page, options={"resultTypes": ["violations"], "iframes": False})
            .response["violations"]
        )
        assert [(own["id"], own["nodes"][0]["html"]) for own in found] == []
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert self.faults == []


@pytest.fixture
def visit():
    if not CHROMIUM:
        pytest.skip("the app's journeys need a browser, and Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--no-proxy-server"])
        yield Visit(browser.new_page(viewport={"width": 1280, "height": 680}))
        browser.close()
