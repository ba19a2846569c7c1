"""The distributor's own side, as its desk and its other systems meet it: over HTTP and at the command line."""

import json
from contextlib import closing

import pytest

from connectors.view.cursors import write_cursor
from streams.config import load_config
from streams.runtime import open_runtime
from tests.connectors.inputs import NEW, OLD, cups, supply_point
from tests.connectors.test_retention import age, prune
from tests.support import wait_until

COMPANY = {"customer_id": "B00000000", "company": True}


def feed(site, name, after=None, limit=1000):
    items = []
    while True:
        page = site.get("auditor", f"/v1/office/{name}", after=after, limit=limit).raise_for_status().json()
        assert len(page["items"]) <= limit
        items, after = items + page["items"], page["next"]
        if not page["more"]:
            return items, after


def of_point(site, name, number, count, after=None):
    def found():
        items = [each for each in feed(site, name, after)[0] if each["cups"] == cups(number)]
        return len(items) >= count and items

    return wait_until(found, f"{count} records of {name}")


def submit(site, event):
    path = site.folder / "event.json"
    path.write_text(json.dumps(event))
    assert site.command("submit", path).exit_code == 0


def test_a_rise_in_power_from_its_request_to_its_closing_reading(site):
    papers = {"rights": {"access_w": 4600, "extension_w": 9200}, "supplied_since": "1990-01-01"}
    (number,) = site.new_points(**papers)
    point = {"cups": cups(number)}
    site.post(OLD, "/v1/messages", site.message("M1", number, OLD, modification="N", powers_w=[8000] * 2, **COMPANY))
    wait_until(lambda: site.office("held", **point), "the held request")
    site.event({"type": "approve", "retailer": OLD, "request_code": f"{number:012}"} | point)
    (item,) = wait_until(lambda: site.office("orders", **point), "the order")
    assert (item["order"]["verify"], item["order"]["contacts"][-1]["phones"]) == (True, ["600000000"])

    site.event({"type": "work_done", "action": "modify"} | point)
    changed, *charges = of_point(site, "billing", number, 4)
    assert (changed["before"]["powers_w"], changed["after"]["powers_w"]) == ([4600] * 2, [8000] * 2)
    assert [(each["concept"], each["watts"]) for each in charges] == [("03", 3400), ("05", None), ("08", None)]
    assert [each for each in feed(site, "billing", limit=1)[0] if each["cups"] == cups(number)] == [changed, *charges]
    (request,) = of_point(site, "reading-requests", number, 1)
    assert (request["state"], request["request"]) == ("requested", changed["reading_request"])

    _, after = feed(site, "billing")
    submit(site, {"type": "meter_reading", "read_on": request["on"], "readings": {"AE": {"91": 1200}}} | point)
    (reading,) = of_point(site, "billing", number, 1, after)
    assert (reading["kind"], reading["reading_request"]) == ("closing_reading", request["request"])
    assert f'"id": "{reading["id"]}"' in site.command("tail", "billing").stdout

    def actors():
        timeline = site.office(f"points/{cups(number)}/timeline")
        return {each["what"]: each["actor"][:4] for each in timeline if each["kind"] == "office"}

    wait_until(lambda: actors().items() >= {("work_done", "api:"), ("meter_reading", "cli:")}, "the actors")
    assert "access 8 kW, extension 9.2 kW" in site.command("show", cups(number)).stdout


def test_the_consumers_notice_of_a_switch(site):
    (number,) = site.new_points()
    site.post(NEW, "/v1/messages", site.message("C1", number, **COMPANY))
    (notice,) = of_point(site, "consumer-notices", number, 1)
    assert (notice["kind"], notice["contacts"][0]["phones"]) == ("switch_accepted", ["600000000"])


def test_coefficients_are_checked_recorded_and_billed(site):
    first, second = site.new_points(2)
    own = {"cau": f"{cups(first)}0FA000", "type": "12", "subsection": "21", "collective": True}
    rows = map(supply_point, (first, second))
    site.event([row | {"contract": row["contract"] | {"self_consumption": own}} for row in rows])
    event = {"type": "sharing_agreement", "cau": own["cau"], "applies_on": "2026-01-01"}
    refused = site.post("operator", "/v1/office/events", json=event | {"coefficients": {cups(first): 0.9}})
    assert (refused.status_code, "add up to 0.9" in refused.text) == (422, True)
    site.event(event | {"coefficients": {cups(first): 0.75, cups(second): 0.25}})
    assert of_point(site, "billing", second, 1)[0]["share"]["millionths"] == [250_000]

    def recorded():
        return [each["actor"] for each in site.office("activity") if each["what"] == "sharing_agreement"]

    assert wait_until(recorded, "the actor") == ["api:operator"]
    wait_until(lambda: "01/01/2026: 0.25" in site.command("show", cups(second)).stdout, "the coefficient")


@pytest.mark.parametrize("after", ["x", write_cursor({"orders": {0: 1}}), write_cursor({"billing": {0: -1}})])
def test_a_wrong_cursor_is_refused(site, after):
    assert site.get("auditor", "/v1/office/billing", after=after).status_code == 400


def test_a_cursor_that_retention_has_passed_is_told_so(new_site):
    site = new_site()
    site.url = site.start().url
    _, old = feed(site, "billing")
    (number,) = site.new_points()
    site.event({"type": "contract_closed", "cups": cups(number), "motive": "04"})
    of_point(site, "billing", number, 1)
    with closing(open_runtime(load_config(site.path))) as runtime:
        age(runtime, 31)
        prune(runtime)
    assert site.get("auditor", "/v1/office/billing", after=old).status_code == 410
    items, fresh = feed(site, "billing")
    assert (items, feed(site, "billing", fresh)) == ([], ([], fresh))
