import shutil
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.clients import Demo
from tests.support import need


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """`cupstream demo --serve`. A module's tests share it, and each acts on points of its own."""
    with closing(Demo(tmp_path_factory.mktemp("demo"))) as served:
        served.wait()
        yield served


@pytest.fixture(scope="module")
def browser():
    """For a module only, since Playwright keeps an event loop running in this thread."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "the console's tests need chromium on PATH")
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=path)) as launched:
        yield launched


@pytest.fixture
def signed_in(browser):
    """Opens a page and signs in, by keyboard. It fails the test on a script's error or a request to another site."""
    faults = []

    def open_page(url, user, token, locale="en-GB", **options):
        page = stack.enter_context(closing(browser.new_context(locale=locale, **options))).new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(f"{url}/") or faults.append(request.url))
        page.goto(f"{url}/")
        expect(page.locator("#name")).to_be_focused()
        page.keyboard.type(user)
        page.keyboard.press("Tab")
        page.keyboard.insert_text(token)
        page.keyboard.press("Enter")
        expect(page.locator(".counts")).to_be_visible()
        return page

    with ExitStack() as stack:
        yield open_page
    assert faults == []
