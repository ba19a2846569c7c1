"""Two operators in a real Chromium, each on an API replica with a view of its own, on a real Kafka."""

import signal
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect

from tests.api.site import Site
from tests.connectors.inputs import OLD, cups
from tests.console.clients import ask, wait_for_view
from tests.console.pages import applied, open_task, press, refused, shows
from tests.support import wait_until

MORE_POWER = {"modification": "N", "powers_w": [5000, 5000]}


@pytest.fixture(scope="module")
def site(tmp_path_factory, broker):
    with closing(Site(tmp_path_factory.mktemp("site"), broker.address, api="requests_per_second = 10000")) as made:
        made.tokens["bea"] = made.command("credentials", "add", "bea", "--role=operator").stdout.strip()
        made.engine = made.start("intake", "worker", "delivery")
        replicas = [made.start("api", data_dir=name) for name in ("one", "two")]
        made.url, made.replica = (each.url for each in replicas)
        for url in (made.url, made.replica):
            wait_for_view(url, made.tokens["operator"])
        yield made


@pytest.fixture
def first(site, signed_in):
    return signed_in(site.url, "operator", site.tokens["operator"])


@pytest.fixture
def second(site, signed_in):
    return signed_in(site.replica, "bea", site.tokens["bea"])


@contextmanager
def at_one_time(site):
    """While the engine stands still, no view learns of what is sent, so only the engine can tell who lost."""
    site.engine.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        site.engine.process.send_signal(signal.SIGCONT)


def recorded(page):
    expect(page.locator(".outcome .badge")).to_have_text("Recorded")


def steps_sent(site, number):
    return [each["step"] for each in site.mail(OLD)[0] if each["cups"] == cups(number)]


def with_an_order(site):
    number = ask(site, "M1", **MORE_POWER)
    wait_until(lambda: site.office("cases", cups=cups(number)), "the held request")
    site.event({"type": "approve", "cups": cups(number), "retailer": OLD, "request_code": f"{number:012}"})
    return number


def test_a_suspension_is_not_closed_once_the_customer_has_paid(site, first, second):
    number = ask(site, "B1", motive="03")
    for page in (first, second):
        open_task(page, number, "Order to cut")
        page.get_by_role("link", name=f"B1 {number:012}").click()
        page.get_by_role("heading", name="Close the case").click()
        page.get_by_label("Reason").select_option("99")
        page.get_by_label("Comment").fill("Ya no procede.")
    with at_one_time(site):
        site.event({"type": "work_done", "cups": cups(number), "action": "cut"})
        site.post(OLD, "/v1/messages", site.message("B1", number, OLD, "03"))
        press(first, "Close the case")
        recorded(first)
    refused(first, "the customer has paid", "reports the work done", "sends B1 03", "Ya no procede.")

    wait_until(lambda: site.get("bea", "/v1/office/work", site.replica, action="reconnect").json()["items"], "the view")
    press(second, "Close the case")
    expect(second.get_by_role("alert")).to_contain_text("The customer has paid.")
    expect(second.get_by_label("Comment")).to_have_value("Ya no procede.")

    first.locator("a.brand").click()
    first.get_by_role("link", name="1 To reconnect").click()
    first.get_by_role("link", name="Order to reconnect").click()
    press(first, "Report it done")
    applied(first, "gets B1 04")


def test_of_two_incidents_only_the_first_reaches_the_retailer(site, first, second):
    number = with_an_order(site)
    for page, reason, text in ((first, "01", "Nadie abre."), (second, "12", "No cogen el teléfono.")):
        open_task(page, number, "Order to modify")
        page.get_by_text("An incident holds it up").click()
        page.get_by_label("Incident (table 28)").select_option(reason)
        page.locator("#incident").get_by_label("Comment").fill(text)
    with at_one_time(site):
        for page in (first, second):
            press(page, "Report the incident")
            recorded(page)
    applied(first, "gets M1 03")
    refused(second, "operator (console) reports an incident (01 · Nobody at home)")
    assert steps_sent(site, number) == ["02", "03"]

    second.get_by_role("link", name="Open it again, with what you typed").click()
    expect(second.get_by_label("Incident (table 28)")).to_have_value("12")
    expect(second.locator("#incident").get_by_label("Comment")).to_have_value("No cogen el teléfono.")
    press(second, "Report the incident")
    applied(second, "gets M1 03")
    wait_until(lambda: not site.office("dead-letters", cups=cups(number)), "the refusal to be discarded")


def test_a_second_start_does_not_stay_recorded(site, first, second):
    number = with_an_order(site)
    for page in (first, second):
        open_task(page, number, "Order to modify")
        page.get_by_text("The work has started").click()
    with at_one_time(site):
        for page in (second, first):
            press(page, "Report it started")
            recorded(page)
    applied(second, "is under way")
    refused(first, "bea (console) reports the work started")

    (name,) = site.event({"type": "work_started", "cups": cups(number), "action": "modify"})
    wait_until(lambda: first.goto(f"{site.url}/console/outcome?id={name}").ok, "the event with no effect")
    shows(first, "Applied")


def test_back_and_send_repeats_nothing(site, first):
    number = ask(site, "R1")
    open_task(first, number, "Claim")
    first.get_by_text("Write, and leave it open").click()
    first.get_by_label("Purpose").select_option("02")
    first.locator("#claim_update").get_by_label("Comment").fill("Seguimos con ello.")
    press(first, "Send")
    applied(first, "gets R1 03")
    while "/case" not in first.url:
        first.go_back()
    first.locator("#claim_update").evaluate("card => { card.open = true }")
    expect(first.locator("#claim_update").get_by_label("Comment")).to_have_value("Seguimos con ello.")
    press(first, "Send")
    expect(first.get_by_role("alert")).to_contain_text("operator (console) sent exactly this")
    assert steps_sent(site, number) == ["02", "03"]


def test_signing_out_ends_the_session_on_every_replica(site, first, second):
    cookies = first.context.cookies()
    assert first.request.get(f"{site.replica}/console/points.csv").headers["content-type"].startswith("text/csv")
    press(first, "Sign out")
    expect(first.get_by_label("Token")).to_be_visible()
    first.context.add_cookies(cookies)
    first.goto(f"{site.url}/console/points.csv")
    expect(first.get_by_label("Token")).to_be_visible()
    wait_until(lambda: "sign-in" in first.request.get(f"{site.replica}/console/points.csv").url, "the other replica")
    second.reload()
    expect(second.locator(".counts")).to_be_visible()
