"""A clerk's day in a real Chromium: finding people, reading cases, and the forms that must not mislead."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.api.site import Server, Site
from tests.connectors.inputs import OLD, cups, supply_point
from tests.console.clients import ask, wait_for_view
from tests.console.pages import applied, exported, open_task, press, shows
from tests.support import wait_until

MORE_POWER = {"modification": "N", "powers_w": [5000, 5000]}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with closing(Site(tmp_path_factory.mktemp("site"), api="requests_per_second = 10000")) as made:
        made.path.write_text(made.path.read_text().replace('review = ["M1"]', 'review = ["M1", "B1"]'))
        made.url = made.start().url
        wait_for_view(made.url, made.tokens["operator"])
        yield made


@pytest.fixture
def page(site, signed_in):
    return signed_in(site.url, "operator", site.tokens["operator"])


def approved(page, number):
    open_task(page, number, "Held request")
    press(page, "Approve")
    applied(page)
    return number


def search(page, text):
    page.get_by_role("searchbox").fill(text)
    page.keyboard.press("Enter")


def confirm(page, question, button):
    expect(page.get_by_role("alert")).to_contain_text(question)
    page.get_by_label("It is right").check()
    press(page, button)


def test_a_caller_is_found_by_what_they_give_and_that_is_recorded(site, page):
    (number,) = site.new_points()
    row = supply_point(number)
    row["contract"]["holder"] |= {"company": "", "first_name": "Íñigo", "surname": "Peñalver", "phone": "655443322"}
    site.event(row)
    wait_until(lambda: "655443322" in site.get("auditor", f"/v1/office/points/{cups(number)}").text, "the holder")
    for text in ("penalver inigo", "655 44 33 22", row["contract"]["holder"]["id"].lower()):
        search(page, text)
        expect(page.locator("tbody tr", has_text="Íñigo Peñalver")).to_contain_text(cups(number))
    page.goto(f"{site.url}/console/activity?show=look_ups")
    shows(page, "penalver inigo", "searches for a person")


def test_a_reading_that_does_not_fit_the_dials_is_asked_about(site, page):
    number = approved(page, ask(site, "M1", **MORE_POWER))
    open_task(page, number, "Order to modify")
    page.get_by_label("AE P1").fill("13000000")
    press(page, "Report it done")
    expect(page.get_by_role("alert")).to_contain_text("AE P1: 13000000 does not fit the meter's 6 dials.")
    page.get_by_label("It is right").check()
    page.get_by_label("AE P1").fill("12")
    press(page, "Report it done")
    expect(page.get_by_role("alert")).to_contain_text("lower than the last reading")
    page.get_by_label("AE P1").fill("1300")
    page.get_by_text("Meters that the crew left").click()
    page.locator("#done").get_by_label("Serial number").fill("NEW77")
    press(page, "Report it done")
    applied(page, "gets M1 05")
    xml = site.get(OLD, f"/v1/replies/{site.reply(OLD, number, '05')['id']}").text
    assert (">1300.00<" in xml, "NEW77" in xml, "13000000" in xml) == (True, True, False)


def test_the_forms_of_a_cut_promise_only_what_is_sent(site, page):
    number = ask(site, "B1", motive="03")
    open_task(page, number, "Held request")
    expect(page.locator("#approve")).to_contain_text("the retailer hears nothing until it is done")
    expect(page.locator("#approve")).not_to_contain_text("gets the acceptance")
    approved(page, number)
    open_task(page, number, "Order to cut")
    press(page, "Report it done")
    confirm(page, "The supply was not to go off before", "Report it done")
    applied(page, "gets B1 02")

    site.post(OLD, "/v1/messages", site.message("B1", number, OLD, "03"))
    open_task(page, number, "Order to reconnect")
    page.get_by_text("It cannot be done").click()
    expect(page.locator("#failed")).to_contain_text("Nothing is sent to the retailer")
    expect(page.locator("#failed")).not_to_contain_text("Comment for the retailer")
    page.locator("#failed").get_by_label("Reason").select_option("A4")
    press(page, "Report it failed")
    applied(page, "Order: reconnect")
    assert [each["step"] for each in site.mail(OLD)[0] if each["cups"] == cups(number)] == ["02"]


def test_an_incident_keeps_a_deadline_and_shows_the_retailer_s_answer(site, page):
    number = ask(site, "M1", **MORE_POWER)
    open_task(page, number, "Held request")
    expect(page.locator(".terms mark", has_text="kW")).to_have_text("5 / 5 kW")
    expect(page.locator(".asked")).to_contain_text("Technical only")
    expect(page.locator("main")).not_to_contain_text("TarifaATR")
    approved(page, number)
    site.event({"type": "work_incident", "cups": cups(number), "action": "modify", "reason": "12"})
    shown = f"{site.url}/console/?process=M1"
    row = page.locator("tr", has_text=cups(number))
    wait_until(lambda: page.goto(shown) and row.count() and "incident" in row.inner_text(), "the incident")
    wait_until(lambda: page.goto(shown) and re.search("in 3[01] days", row.inner_text()), "its deadline")
    site.post(OLD, "/v1/messages", site.message("M1", number, OLD, "13"))
    shows(page, "The retailer has answered")


def test_a_claim_shows_its_conversation_and_its_new_type(site, page):
    number = ask(site, "R1", comment="La lectura no cuadra.")
    open_task(page, number, "Claim")
    page.get_by_text("Write, and leave it open").click()
    form = page.locator("#claim_update")
    expect(form.get_by_label("New type")).to_be_hidden()
    form.get_by_label("Purpose").select_option("03")
    form.get_by_label("New type").select_option(label="02 · Billing and metering")
    form.get_by_label("New subtype").select_option(label="003 · Trouble with the meter")
    form.get_by_label("Comment").fill("Es cosa del contador.")
    form.get_by_text("Documents", exact=True).click()
    form.get_by_label("Address (URL)").fill("https://example.invalid/acta.pdf")
    form.get_by_role("button", name="Add a row").click()
    form.get_by_label("Address (URL)").last.fill("https://example.invalid/foto.jpg")
    page.keyboard.press("Enter")
    applied(page, "gets R1 03")
    open_task(page, number, "Claim")
    shows(page, "003 · Trouble with the meter")
    expect(page.locator(".story q")).to_have_text(["La lectura no cuadra.", "Es cosa del contador."])
    expect(page.locator(".story .document a")).to_have_count(2)

    address, form = page.url, page.locator("#claim_closed")
    details = form.get_by_label("Detail from table 73")
    assert {text[:3] for text in details.locator("option").all_inner_texts()} == {"—", "003"}
    details.select_option(label="0030104 · Contador parado")
    form.get_by_label("Result", exact=True).select_option("01")
    form.get_by_label("Comment").fill("Contador cambiado.")
    press(page, "Close the claim")
    applied(page, "gets R1 05")
    page.goto(address)
    shows(page, "0030104 · Contador parado")


def test_a_protection_is_set_and_lifted_in_its_declared_form(site, page):
    (number,) = site.new_points()
    for choice, shown in (("34", 1), ("null", 0)):
        search(page, cups(number))
        page.get_by_role("link", name="Change the protection against cuts").click()
        page.get_by_label("Other bar to a cut").select_option(choice)
        press(page, "Record it")
        applied(page, "changes the protection")
        address = f"{site.url}/console/point?cups={cups(number)}"
        wait_until(
            lambda shown=shown, address=address: page.goto(address) and page.locator("h1 .badge").count() == shown,
            "the flag",
        )


def test_a_reply_is_sent_again_once_it_has_been_counted(site, page):
    number = approved(page, ask(site, "M1", **MORE_POWER))
    site.reply(OLD, number, "02")
    search(page, cups(number))
    page.get_by_role("link", name="Send messages again").click()
    press(page, "Send again")
    confirm(page, "replies, 1; invoices, 0", "Send again")
    expect(page.get_by_role("status")).to_contain_text("on their way")
    wait_until(lambda: [each["cups"] for each in site.mail(OLD)[0]].count(cups(number)) == 2, "the copy")
    page.goto(f"{site.url}/console/activity")
    shows(page, "sends messages again")


def test_a_report_is_retracted_and_its_task_closed_in_spanish(site, page):
    number = approved(page, ask(site, "M1", **MORE_POWER))
    open_task(page, number, "Order to modify")
    press(page, "Report it done")
    applied(page, "gets M1 05")
    page.get_by_role("link", name="Español").click()
    expect(page.locator("h1")).to_have_text("Resultado")
    search(page, cups(number))
    page.get_by_role("link", name="Retirar el último parte").click()
    page.get_by_label("Por qué").fill("Era el piso de al lado.")
    press(page, "Registrar")
    expect(page.get_by_role("alert")).to_contain_text("operator (consola) informa del trabajo ejecutado")
    page.get_by_label("Es correcto").check()
    press(page, "Registrar")
    applied(page, "retira el último parte")
    open_task(page, number, "Avisar a la comercializadora")
    expect(page.locator(".next")).to_contain_text("Era el piso de al lado.")
    expect(page.locator("main")).not_to_contain_text("TASK")
    page.get_by_role("link", name="Cerrar la tarea").click()
    press(page, "Registrar")
    applied(page, "cierra la tarea")


def confirmed(page):
    press(page, "Record it")
    page.get_by_label("It is right").check()
    press(page, "Record it")


def test_a_point_is_blocked_cut_and_put_back(site, page):
    (number,) = site.new_points(1)
    search(page, cups(number))
    page.get_by_role("link", name="Block the point").click()
    page.get_by_label("Cause").select_option(label="Fraud")
    press(page, "Record it")
    applied(page, "blocks the point")
    search(page, cups(number))
    page.get_by_role("link", name="Cut the supply").click()
    page.get_by_label("Today, for fraud or danger").check()
    page.get_by_label("Why").fill("Enganche directo")
    confirmed(page)
    applied(page, "orders a cut")
    open_task(page, number, "Order to cut")
    expect(page.locator("main")).to_contain_text("The cut is called off. Nothing is sent to the retailer.")
    press(page, "Report it done")
    applied(page)
    search(page, cups(number))
    expect(page.locator("main")).to_contain_text(re.compile(r"Fraud \(.*\); Cut by the distributor"))
    page.get_by_role("link", name="Lift the distributor's cut").click()
    press(page, "Record it")
    applied(page)
    open_task(page, number, "Order to reconnect")


def test_an_export_takes_the_filters_as_typed(site, page):
    numbers = site.new_points(2)
    page.get_by_role("link", name="Points").click()
    page.get_by_label("CUPS starts with").fill(cups(numbers[1]).lower())
    assert [row["CUPS"] for row in exported(page)] == [cups(numbers[1])]


def test_a_hundred_days_on_the_record_is_still_true(site, page, signed_in):
    """It moves the clock, so it comes last."""
    number = ask(site, "M1", **MORE_POWER)
    open_task(page, number, "Held request")
    site.post(OLD, "/v1/messages", site.message("M1", number, OLD, "06"))
    (refusal, _) = site.event(
        [
            {"type": "work_done", "cups": cups(number), "action": "cut"},
            {"type": "protection_changed", "cups": cups(number), "essential": True},
        ]
    )
    (letter,) = wait_until(lambda: site.office("dead-letters", cups=cups(number)), "the refusal")
    assert site.post("operator", f"/v1/office/dead-letters/{letter['id']}/discard").is_success
    wait_until(lambda: not site.office("dead-letters", cups=cups(number)), "the discard")
    assert site.servers[0].stop() == 0
    site.path.write_text(f"clock_offset_seconds = {100 * 86400}\n{site.path.read_text()}")
    site.servers.append(Server(site.path))
    url = site.servers[-1].url
    wait_for_view(url, site.tokens["operator"])

    page = signed_in(url, "operator", site.tokens["operator"])
    gone = f"{url}/console/content?kind=office&id={refusal}"
    wait_until(lambda: page.request.get(gone).status == 404, "retention to pass the actions' contents")
    page.get_by_role("link", name="Activity").click()
    outcomes = {row["What"]: row["Outcome"] for row in exported(page) if row["CUPS"] == cups(number)}
    assert outcomes == {
        "reports the work done": "Refused",
        "changes the protection against cuts": "Applied",
        "discards a dead letter": "Applied",
    }
    page.get_by_role("link", name="Audit").click()
    assert [row["In time"] for row in exported(page) if row["CUPS"] == cups(number)] == ["cancelled first"]
