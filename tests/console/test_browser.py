"""The demo's work, done in a real Chromium."""

import pytest
from playwright.sync_api import expect

from connectors.traffic.messages import invented_cups as cups
from tests.console.pages import applied, open_task, press
from tests.support import wait_until

MARKUP = '<img src=x onerror="alert(1)"> & "más"'


@pytest.fixture
def page(demo, signed_in):
    return signed_in(demo.url, "operator", demo.tokens["operator"])


def delivered(demo, retailer, number, step):
    def found():
        texts = (path.read_text() for path in (demo.out / "outbox" / retailer).glob(f"*_{step}_*.xml"))
        return [text for text in texts if cups(number) in text]

    return wait_until(found, step)


def test_a_read_only_user_looks_around_in_spanish_on_a_narrow_window(demo, signed_in):
    page = signed_in(demo.url, "auditor", demo.tokens["auditor"], "es-ES", viewport={"width": 360, "height": 700})
    expect(page.locator("h1")).to_contain_text("Tareas")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Saltar al contenido")).to_be_focused()
    addresses = page.locator("nav a, .task a").evaluate_all("links => links.map(link => link.href)")
    for address in [*addresses, f"{demo.url}/console/point?cups={cups(6)}"]:
        assert page.goto(address).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address
        assert page.locator("main form[method=post], main input[name=case]").count() == 0
    expect(page.locator(".timeline")).to_contain_text("el plazo de trabajo en campo ha VENCIDO")
    page.get_by_role("link", name="English").click()
    expect(page.locator(".timeline")).to_contain_text("the field work deadline is BREACHED")
    press(page, "Sign out")
    expect(page.get_by_label("Token")).to_be_visible()


def test_search_leads_to_a_point_and_its_xml(page):
    page.get_by_role("searchbox").fill(f" {cups(2).lower()}0F")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(cups(2))
    expect(page.locator("dl")).to_contain_text("Titular Ejemplo 2")
    page.locator("li", has_text="the switch is rejected, reason 36").get_by_role("link", name="XML").click()
    expect(page.locator("pre")).to_contain_text("<CodigoMotivo>36</CodigoMotivo>")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the original").click()
    assert download.value.path().read_bytes().startswith(b"<?xml")


def test_an_approval_lets_a_dead_letter_be_retried(demo, page):
    open_task(page, 9, "Held request")
    expect(page.locator(".terms")).to_contain_text("5.75 / 5.75 kW")
    page.get_by_role("button", name="Approve").dblclick()
    applied(page, "operator (console) approves the request", "0702 gets C2 02: the switch with changes is accepted")
    assert len(delivered(demo, "0702", 9, "C2_02")) == 1

    page.get_by_role("link", name="Dead letters").click()
    expect(page.locator("tr", has_text=cups(9))).to_have_count(1)
    page.locator("tr", has_text=cups(9)).get_by_role("link", name="It fits no open case").click()
    press(page, "Retry")
    applied(page, "The order to modify is under way")

    open_task(page, 9, "Order to modify")
    page.get_by_text("It cannot be done").click()
    page.locator("#failed").get_by_label("Reason").select_option(label="A3 · The installation is unsafe")
    press(page, "Report it failed")
    applied(page, "0702 gets C2 04", "0701 gets C2 12")


def test_rejecting_in_bulk(demo, page):
    page.get_by_label("Retailer", exact=True).fill("0703")
    press(page, "Filter")
    expect(page.locator("tbody tr")).to_have_count(2)
    page.get_by_label("Select every held request").check()
    press(page, "Approve or reject those selected…")
    page.get_by_label("Reason").select_option("99")
    press(page, "Reject (2)")
    expect(page.get_by_role("alert")).to_have_text("Reason 99 needs a comment. Nothing was recorded.")
    page.get_by_label("Comment").fill(MARKUP)
    press(page, "Reject (2)")
    applied(page, MARKUP, count=2)
    assert page.locator("img").count() == 0
    for number in (10, 11):
        assert "&lt;img src=x" in delivered(demo, "0703", number, "C2_02")[0]


def test_an_order_meets_an_incident_and_is_then_done(demo, page):
    open_task(page, 12, "Order to modify")
    page.get_by_text("An incident holds it up").click()
    page.get_by_label("Incident (table 28)").select_option("08")
    press(page, "Report the incident")
    applied(page, "0701 gets M1 03")

    open_task(page, 12, "Order to modify")
    page.get_by_label("Done on").fill("2026-03-31")
    page.get_by_label("AE P2").fill("1100")
    for typed, told in (("1.700", "no thousands separator"), ("170", "lower than the last reading")):
        page.get_by_label("AE P1").fill(typed)
        press(page, "Report it done")
        expect(page.get_by_role("alert")).to_contain_text(told)
    page.get_by_label("AE P1").fill("1700,5")
    page.keyboard.press("Enter")
    applied(page, "0701 gets M1 05")
    (activation,) = delivered(demo, "0701", 12, "M1_05")
    assert all(value in activation for value in (">2026-03-31<", ">1700.50<", ">1100.00<"))


def test_answering_a_claim_in_spanish_and_without_scripts(demo, signed_in):
    page = signed_in(demo.url, "operator", demo.tokens["operator"], "es", java_script_enabled=False)
    open_task(page, 13, "Reclamación")
    expect(page.locator("main")).to_contain_text("El cliente no está de acuerdo con la lectura facturada.")
    page.get_by_text("Escribir sin cerrarla").click()
    page.get_by_label("Objeto").select_option("01")
    page.get_by_label("Información que se pide").select_option("02")
    page.locator("#claim_update").get_by_label("Comentario").fill("Necesitamos otro teléfono.")
    press(page, "Enviar")
    applied(page, "0701 recibe R1 03")

    open_task(page, 13, "Reclamación")
    page.get_by_label("Resultado", exact=True).select_option("01")
    page.locator("#claim_closed").get_by_label("Comentario").fill("Lectura corregida.")
    page.get_by_label("Indemnización").fill("30,05")
    press(page, "Cerrar la reclamación")
    applied(page, "se cierra la reclamación")
    assert ">30.05<" in delivered(demo, "0701", 13, "R1_05")[0]


def test_a_retry_that_fails_again_says_so_and_can_be_discarded(page):
    page.get_by_role("link", name="Dead letters").first.click()
    page.get_by_role("link", name="Addressed to another distributor").click()
    first = page.url
    press(page, "Retry")
    expect(page.locator(".outcome .badge")).to_have_text("Refused")
    page.goto(first)
    expect(page.locator("pre span").nth(2)).to_have_attribute("data-line", "3")
    page.get_by_role("link", name="refused").click()
    page.get_by_role("link", name="It is kept as a dead letter").click()
    press(page, "Discard")
    applied(page, "discards a dead letter")
    page.get_by_role("link", name="Activity").click()
    with page.expect_download() as download:
        press(page, "Export CSV")
    assert '"operator (console)";"discards a dead letter"' in download.value.path().read_text()
