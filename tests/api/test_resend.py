"""Replies and invoices sent again, against the running service."""

import json

import pytest

from tests.connectors.inputs import NEW, OLD, cups, invoice, switch
from tests.support import wait_until


def test_what_a_retailer_lost_comes_again_to_its_outbox_and_its_lists_and_to_no_subscriber(site):
    (number,) = site.new_points()
    point, bill = cups(number), invoice(number, number)
    bill_id = site.post("billing", "/v1/messages", bill).json()["id"]
    site.post(NEW, "/v1/messages", switch(number))
    accepted, told = site.reply(NEW, number, "02"), site.reply(OLD, number, "11")
    wait_until(lambda: site.get(OLD, f"/v1/invoices/{bill_id}").is_success, "the invoice")

    def collect(*ids):
        paths = [wait_until(lambda n=n: list(site.folder.glob(f"outbox/*/*_{n}.xml")), n)[0] for n in ids]
        return {path: (path.read_bytes(), path.unlink()) for path in paths}

    to_new, to_old = collect(accepted["id"]), collect(told["id"], bill_id)
    cursors = {(user, kind): site.mail(user, kind)[1] for user in (NEW, OLD) for kind in ("replies", "invoices")}

    def listed(user, kind):
        return [each["id"] for each in site.mail(user, kind, cursors[user, kind])[0] if each["cups"] == point]

    wish = {"cups": point.lower(), "retailer": OLD}
    assert site.post("auditor", "/v1/office/resend", json=wish).status_code == 403
    assert site.post("operator", "/v1/office/resend", json=wish | {"most": 1}).json()["reason"] == "too_many"
    assert site.post("operator", "/v1/office/resend", json=wish | {"dry_run": True}).json()["replies"] == 1
    result = site.post("operator", "/v1/office/resend", json=wish).json()
    assert (result["replies"], result["invoices"], result["complete"]) == (1, 1, True)
    assert collect(told["id"], bill_id) == to_old
    assert wait_until(lambda: listed(OLD, "replies"), "the list") == [told["id"]]
    assert wait_until(lambda: listed(OLD, "invoices"), "the list") == [bill_id]
    assert site.get(OLD, f"/v1/invoices/{bill_id}").content == bill
    assert [site.get(NEW, f"/v1/invoices/{bill_id}").status_code, listed(NEW, "replies")] == [404, []]

    done = site.command("resend", accepted["id"], "nothing")
    assert (done.exit_code, "replies 1," in done.output, "Not found (1): nothing." in done.output) == (1, True, True)
    assert collect(accepted["id"]) == to_new
    assert wait_until(lambda: listed(NEW, "replies"), "the list") == [accepted["id"]]
    assert site.mail(NEW, after=site.mail(NEW, after=cursors[NEW, "replies"])[1])[0] == []

    actors = [each["actor"][:4] for each in site.office(f"points/{point}/timeline") if each["kind"] == "resent"]
    assert sorted(actors) == ["api:", "api:", "cli:"]
    assert "again" in site.command("show", point).output
    ids = [json.loads(line)["value"]["id"] for line in site.command("tail", "replies").stdout.splitlines()]
    assert ids.count(told["id"]) == 1


@pytest.mark.parametrize(
    ("wish", "cause"),
    [
        ({}, "say what to send"),
        ({"cups": "", "since": "2026-03-01"}, "blank"),
        ({"since": "2026-03-02", "until": "2026-03-01"}, "after"),
        ({"retailer": OLD, "sinse": "2026-03-01"}, "sinse"),
    ],
)
def test_a_vague_or_mistyped_request_sends_nothing(site, wish, cause):
    response = site.post("operator", "/v1/office/resend", json=wish)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)
