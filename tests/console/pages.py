"""What the tests do in a real Chromium."""

import csv
import io
import re

from playwright.sync_api import expect

from connectors.traffic.messages import invented_cups as cups
from tests.support import wait_until


def open_task(page, number, name):
    def listed():
        page.locator("a.brand").click()
        page.wait_for_load_state()
        return link.count()

    link = page.locator("tr", has_text=cups(number)).get_by_role("link", name=name)
    wait_until(listed, name)
    link.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def applied(page, *texts, count=1):
    expect(page.locator(".outcome .badge")).to_have_text([re.compile("Applied|^Aplicada")] * count)
    shows(page, *texts)


def refused(page, *texts):
    expect(page.locator(".outcome .badge")).to_have_text(re.compile("Refused|No aplicada"))
    shows(page, *texts)


def shows(page, *texts):
    """On Kafka, and between two batches, the effects of one action may appear a moment apart."""
    for text in texts:
        wait_until(lambda text=text: text in page.inner_text("main") or not page.reload(), text)


def exported(page):
    with page.expect_download() as download:
        press(page, "Export CSV")
    text = download.value.path().read_text(encoding="utf-8-sig")
    return list(csv.DictReader(io.StringIO(text), delimiter=";"))
