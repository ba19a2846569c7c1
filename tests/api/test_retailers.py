"""A retailer and the billing system, against the running service."""

import pytest

from tests.api.site import OTHER
from tests.connectors.inputs import NEW, OLD, cups, invoice, switch, zipped
from tests.support import wait_until


def outcome(site, user, name, holds):
    def found():
        response = site.get(user, f"/v1/messages/{name}")
        return response.is_success and holds(response.json()) and response.json()

    return wait_until(found, "the message's outcome")


def test_a_c2_is_accepted_worked_and_activated(site):
    (number,) = site.new_points()
    message = site.message("C2", number, customer_id="B00000000", company=True, modification="N", powers_w=[5750, 5750])
    receipt = site.post(NEW, "/v1/messages", message)
    assert receipt.status_code == 202
    assert [each["process"] for each in receipt.json()["messages"]] == ["C2"]
    acceptance = site.reply(NEW, number, "02")
    assert acceptance["rejection"] is None
    assert site.reply(OLD, number, "11")["request_code"] == acceptance["request_code"]
    assert outcome(site, NEW, receipt.json()["id"], lambda found: found["replies"])["replies"] == [acceptance]

    (item,) = wait_until(lambda: site.office("orders", cups=cups(number)), "the order")
    site.event({"type": "work_done", "cups": cups(number), "order": item["order"]["order"]})
    activation = site.reply(NEW, number, "05")
    fetched = site.get(NEW, f"/v1/replies/{activation['id']}")
    (file,) = wait_until(lambda: list(site.folder.glob(f"outbox/{NEW}/*{activation['id']}.xml")), "the outbox")
    assert fetched.content == file.read_bytes()
    assert b'<Potencia Periodo="1">5750<' in fetched.content
    wait_until(lambda: not site.office("orders", cups=cups(number)), "the order to close")


@pytest.mark.parametrize(
    ("content", "status", "reason", "cause"),
    [
        (b"<a>&</a>", 422, "malformed", "line 1"),
        (b"%PDF-1.7", 422, "malformed", "a PDF"),
        (switch(CodigoDeSolicitud="x"), 422, "invalid", "CodigoDeSolicitud"),
        (switch(CodigoREEEmpresaDestino="0021"), 422, "wrong_destination", "0021"),
        (switch(CodigoREEEmpresaEmisora=OTHER), 403, "sender_mismatch", OTHER),
        (invoice(), 403, "sender_mismatch", "0999"),
        (zipped({"a": switch()})[:-30], 422, "malformed", "damaged"),
        (b"", 400, "bad_request", "no body"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_comes_back_at_once(site, content, status, reason, cause):
    response = site.post(NEW, "/v1/messages", content)
    assert (response.status_code, response.json()["reason"]) == (status, reason)
    assert cause in response.json()["detail"]


def test_a_form_is_told_how_to_send_the_file(site):
    response = site.post(NEW, "/v1/messages", files={"file": switch()})
    assert (response.status_code, "--data-binary" in response.text) == (415, True)


def test_a_zip_s_bad_members_are_reported_and_kept_and_stop_nothing(site):
    first, second = site.new_points(2)
    members = {".0": switch(first), "scan.pdf": b"%PDF-1.7", "theirs": switch(CodigoREEEmpresaEmisora=OTHER)}
    response = site.post(NEW, "/v1/messages", zipped(members | {".1": switch(second)}))
    receipt = response.json()
    assert (response.status_code, receipt["accepted"], receipt["refused"]) == (207, 2, 2)
    assert [(each["member"], each["reason"]) for each in receipt["faults"]] == [
        ("scan.pdf", "malformed"),
        ("theirs", "sender_mismatch"),
    ]
    assert site.reply(NEW, first, "02") and site.reply(NEW, second, "02")
    route = f"/v1/office/dead-letters/{receipt['faults'][0]['id']}/content"
    assert wait_until(lambda: site.get("auditor", route).content == b"%PDF-1.7", "the dead letter")
    assert site.post(NEW, "/v1/messages", zipped({"scan.pdf": b"%PDF"})).status_code == 422


def test_a_repeat_has_no_effect_and_a_conflict_can_be_looked_up(site):
    (number,) = site.new_points()
    for content in (switch(number), switch(number), switch(number, IndActivacion="L")):
        name = site.post(NEW, "/v1/messages", content).json()["id"]
    assert outcome(site, NEW, name, lambda found: found["dead_letter"])["reason"] == "conflicting_duplicate"
    site.reply(NEW, number, "02")
    assert [each["step"] for each in site.mail(NEW)[0] if each["cups"] == cups(number)] == ["02"]
    assert site.get(OTHER, f"/v1/messages/{name}").status_code == 404


def test_a_retailer_reads_only_its_own(site):
    (number,) = site.new_points()
    name = site.post(NEW, "/v1/messages", switch(number)).json()["id"]
    reply = site.reply(NEW, number, "02")
    for route in (f"/v1/replies/{reply['id']}", f"/v1/invoices/{reply['id']}", f"/v1/messages/{name}"):
        assert site.get(OTHER, route).status_code == 404
    assert site.mail(OTHER)[0] == []
    assert site.mail(OTHER, after=site.get(NEW, "/v1/replies", limit=1).json()["next"])[0] == []


def test_invoices_reach_their_retailer_byte_for_byte(site):
    (number,) = site.new_points()
    _, cursor = site.mail(OLD, "invoices")
    invoices = {f"{each}.xml": invoice(number * 1000 + each, number) for each in range(520)}
    response = site.post("billing", "/v1/messages", zipped(invoices))
    assert (response.status_code, response.json()["accepted"]) == (202, 520)
    wait_until(lambda: len(site.mail(OLD, "invoices", cursor)[0]) == 520, "the invoices")
    listed, _ = site.mail(OLD, "invoices", cursor, limit=200)
    assert [each["id"] for each in listed] == [each["id"] for each in response.json()["messages"]]
    assert site.get(OLD, f"/v1/invoices/{listed[7]['id']}").content == invoices["7.xml"]
    assert site.get(NEW, f"/v1/invoices/{listed[7]['id']}").status_code == 404
    assert site.get("billing", f"/v1/messages/{listed[7]['id']}").json()["status"] == "received"
    assert '"source": "http/519.xml"' in site.command("tail", "submissions-bulk").stdout

    stray = site.post("billing", "/v1/messages", invoice(1, number, CodigoREEEmpresaDestino=OTHER)).json()["id"]
    assert outcome(site, "billing", stray, lambda found: True)["reason"] == "wrong_recipient"
    assert site.post("billing", "/v1/messages", switch(number)).status_code == 403


def test_a_cursor_holds_on_another_replica(site):
    """On Kafka the replica builds a view of its own, and is asked while it does."""
    _, start = site.mail(NEW)
    numbers = site.new_points(12)
    site.post(NEW, "/v1/messages", zipped({str(number): switch(number) for number in numbers}))
    replica = site.start("api", data_dir="replica" if "[kafka]" in site.path.read_text() else None)
    urls, seen, cursor = [replica.url, site.url], [], start

    def page():
        nonlocal cursor
        urls.reverse()
        found = site.get(NEW, "/v1/replies", urls[0], after=cursor, limit=2).json()
        seen.extend(each["cups"] for each in found["items"])
        cursor = found["next"]
        return len(seen) >= len(numbers) and not found["items"]

    wait_until(page, "every reply")
    assert sorted(seen) == sorted(map(cups, numbers))
    wait_until(lambda: len(site.mail(NEW, after=start, url=replica.url)[0]) == len(numbers), "the replica")
    assert replica.stop() == 0


def test_a_wrong_cursor_is_refused(site):
    for cursor in ("nonsense", "ñ", site.mail(NEW, "invoices")[1]):
        response = site.get(NEW, "/v1/replies", after=cursor)
        assert (response.status_code, "cursor" in response.json()["detail"]) == (400, True)
