"""A console in a process of its own, and its pages in a real browser."""

import contextlib
import json
import signal
import sys
from urllib.parse import unquote, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from dadta.bench.browser import find_chromium, open_browser
from dadta.record.reader import Record

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def console(dadta):
    """Serves a console with some options, and gives its address."""
    if sys.platform == "win32":
        pytest.skip("it needs POSIX signals")

    @contextlib.contextmanager
    def serve(*options):
        with dadta.start("console", "--port", 0, "--seed", 1, "--json", *options) as process:
            try:
                yield json.loads(process.stdout.readline())["url"]
            finally:
                process.send_signal(signal.SIGINT)
                assert "Traceback" not in process.communicate()[1]

    return serve


class Page:
    """A page, worked by the words that a person sees. All else goes to Playwright's."""

    def __init__(self, page, folder):
        self.page, self._folder = page, folder

    def __getattr__(self, name):
        return getattr(self.page, name)

    def control(self, name):
        button, link = (self.get_by_role(r, name=name, exact=True) for r in ("button", "link"))
        return button.or_(link).first

    def press(self, *names):
        for name in names:
            self.control(name).click()

    def field(self, label):
        return self.get_by_label(label, exact=True)

    def step(self, title):
        self.get_by_role("navigation", name="Steps").get_by_role("link", name=title).click()

    def settings(self, **values):
        self.get_by_text("More settings").click()
        for name, value in values.items():
            control = self.locator(f"[name={name}]")
            is_menu = control.evaluate("control => control.tagName") == "SELECT"
            (control.select_option if is_menu else control.fill)(str(value))

    def open(self, name):
        """Follow a link to a window of its own."""
        with self.context.expect_page() as opened:
            self.press(name)
        return Page(opened.value, self._folder)

    def shows(self, text):
        expect(self.get_by_text(text).first).to_be_visible()

    def banner(self, text):
        return self.locator(".banner", has_text=text).first

    def tile(self, label):
        return self.locator(".tile", has_text=label).locator("dd").first

    def record(self):
        """The record whose report the page offers first."""
        address = self.control("Report").get_attribute("href")
        return Record(self._folder / unquote(urlsplit(address).path.split("/")[3]))

    def is_accessible(self):
        """axe finds nothing, and a tablet has no need to scroll sideways."""
        found = Axe().run(self.page, options={"iframes": False, "resultTypes": ["violations"]})
        assert not found.violations_count, found.generate_report()
        self.set_viewport_size({"width": 820, "height": 1180})
        assert self.evaluate("document.documentElement.scrollWidth") <= 820
        self.set_viewport_size({"width": 1366, "height": 768})


@pytest.fixture
def visit(loopback, tmp_path):
    """Opens a page. An error or a dialog on any page fails the test."""
    if find_chromium() is None:
        pytest.skip("it needs Chromium on the PATH")
    troubles = []

    def open_page(url):
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: troubles.append(error.error))
        context.on("dialog", lambda dialog: troubles.append(dialog.message))
        page = context.new_page()
        page.goto(url)
        return Page(page, tmp_path / "records")

    with open_browser() as browser:
        yield open_page
    assert not troubles
