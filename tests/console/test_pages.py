"""Every page that can be reached on the demo's data, in both languages."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from lxml import html

from connectors.console.forms import LAID_OUT
from schemas.office import EVENT_TYPES

# Common in the engine's and the console's English, and no Spanish words.
ENGLISH = re.compile(r"\b(the|is|of|and|not|with|was|this|that|it|to|for|by|from|order|case|point|true|false|None)\b")
MOST_OF_A_KIND = 12

pytestmark = pytest.mark.long


def crawl(client, language):
    queue, pages = ["/console/", "/console/activity?show=imports", "/console/dead-letters?status=all"], {}
    while queue:
        address = queue.pop(0)
        path = urlsplit(address).path
        alike = sum(urlsplit(each).path == path for each in pages)
        is_form = path.endswith("/event") and not any(address.split("&")[0] in each for each in pages)
        if address in pages or (alike >= MOST_OF_A_KIND and not is_form) or (path.endswith("/event") and not is_form):
            continue
        response = client.get(address, headers={"Accept-Language": language})
        assert response.status_code == 200, address
        pages[address] = page = html.fromstring(response.text)
        links = page.xpath("//nav//a/@href | //main//a/@href")
        queue += [each for each in links if each.startswith("/console/") and not re.search(r"\.csv|download", each)]
    return pages


@pytest.fixture(scope="module")
def spanish(demo):
    return crawl(demo.client(), "es")


def test_no_spanish_page_shows_english(spanish):
    assert len(spanish) > 50
    for address, page in spanish.items():
        shown = page.xpath("//body//text()[not(ancestor::pre)] | //@placeholder | //@aria-label | //@alt")
        shown = [text for text in shown if not text.endswith(".xml")]
        assert [text for text in shown if ENGLISH.search(text) or "solo consta en inglés" in text] == [], address


def test_every_event_has_a_form_that_a_page_leads_to(spanish):
    offered = {parse_qs(urlsplit(address).query).get("type", [""])[0] for address in spanish}
    laid_out = {name for page in spanish.values() for name in page.xpath("//input[@name='do']/@value")}
    offered |= {name for name in LAID_OUT if name.removeprefix("work_") in laid_out}
    assert EVENT_TYPES.keys() <= offered, "no page offers a form for these events: see connectors/console/events.py"


def test_the_manager_s_figures_agree_with_the_audit(demo):
    client = demo.client("auditor")
    audit = client.rows("audit.csv")
    for by in ("month", "process", "retailer", "province"):
        rows = client.rows(f"figures.csv?by={by}")
        assert sum(int(row["Received"]) for row in rows) == len(audit)
        assert sum(int(row["Rejected"]) for row in rows) == sum(bool(row["Rejection"]) for row in audit) > 0
        assert sum(int(row["Reason 36 · Mistyped tax id"]) for row in rows) == 1
    assert [row["Province"] for row in rows] == ["Madrid"]
    charts = client.page("figures?by=process").xpath("//img/@src")
    pictures = [client.get(address).raise_for_status().text for address in charts]
    assert len(pictures) == 4
    assert all("<rect" in each and 'href="http' not in each for each in pictures)
    assert "Mistyped tax id" in pictures[1]
