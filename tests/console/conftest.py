import os

import pytest
from playwright.sync_api import expect

from tests.console import chromium
from tests.console.page import Keyboard, Mouse
from tests.support import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


# Playwright keeps an event loop running in this thread, so it must be gone before any asyncio test.
@pytest.fixture(scope="package")
def window():
    """Each test gets a tab, which costs less than a window. The console stores nothing beyond its tab."""
    if chromium.find() is None:
        (pytest.fail if os.environ.get("TICKGATE_REQUIRE_BROWSER") == "1" else pytest.skip)(chromium.ABSENT)
    with chromium.launch() as browser:
        context = browser.new_context(viewport={"width": 1280, "height": 860})
        context.new_page()  # A window closes with its last tab.
        yield context


@pytest.fixture
def console(window):
    """Open a gateway's console at a view. A script error, or any reach for another origin, fails the test."""
    complaints = []

    def open_console(url, view="market?symbol=ZVZZT", path="/"):
        page = window.new_page()
        page.on("pageerror", complaints.append)
        page.on(
            "request", lambda request: request.url.startswith(f"{url}/") or complaints.append(request.url)
        )
        # What the page's policy blocks is never requested, and shows only here.
        page.on(
            "console", lambda line: "Content Security Policy" in line.text and complaints.append(line.text)
        )
        page.goto(f"{url}{path}#{view}" if view else url + path)
        return page

    yield open_console
    for page in window.pages[1:]:
        page.close()
    assert complaints == []


@pytest.fixture(params=[Mouse, Keyboard])
def user(request):
    return request.param()
