"""The back office, against the running service."""

import json
import re

import pytest

from schemas.office import EVENT_TYPES
from tests.connectors.inputs import NEW, OLD, cups, supply_point, switch
from tests.support import REPOSITORY, wait_until


def hold(site, number):
    wishes = {"customer_id": "B00000000", "company": True, "modification": "N", "powers_w": [5750, 5750]}
    assert site.post(OLD, "/v1/messages", site.message("M1", number, OLD, **wishes)).status_code == 202
    return wait_until(lambda: site.office("held", cups=cups(number)), "the held request")[0]


def test_a_held_request_is_listed_approved_and_on_record(site):
    (number,) = site.new_points()
    point, item = cups(number), hold(site, number)
    assert site.office("deadlines", cups=point) == [item["deadline"]]
    assert (item["deadline"]["name"], site.office("cases", cups=point, status="held")) == ("answer", [item["case"]])

    (name,) = site.event({"type": "approve", "cups": point, "retailer": OLD, "request_code": f"{number:012}"})
    reply = site.reply(OLD, number, "02")
    wait_until(lambda: [each["kind"] for each in site.office("work", cups=point)] == ["order"], "the order")
    wait_until(lambda: site.get("auditor", f"/v1/office/events/{name}").json().get("replies") == [reply], "the event")

    def delivered():
        return [
            each for each in site.office("requests", process="M1") if each["cups"] == point and each["delivered_at"]
        ]

    (times,) = wait_until(delivered, "the delivery")
    assert (times["received_at"], times["due_at"]) == (item["case"]["received_at"], item["deadline"]["due_at"])
    assert site.office("requests", process="M1", until="2020-01-01") == []
    timeline = site.office(f"points/{point.lower()}0f/timeline")
    assert [each["kind"] for each in timeline] == ["office", "received", "case", "office", "case", "sent", "order"]
    assert timeline[3]["actor"] == "api:operator"
    assert (
        b"MensajeModificacionDeATR" in site.get("auditor", f"/v1/office/content/received/{timeline[1]['id']}").content
    )


def test_an_ended_contract_is_listed_and_coefficients_are_checked(site):
    (number,) = site.new_points()
    point = cups(number)
    site.event({"type": "contract_closed", "cups": point, "motive": "04"})
    (ended,) = wait_until(lambda: site.office("unbilled", cups=point), "the ended contract")
    assert (ended["retailer"], ended["read"]) == (OLD, False)
    agreement = {"type": "sharing_agreement", "cau": f"{point}0FA000", "coefficients": {point: 0.9}}
    response = site.post("operator", "/v1/office/events", json.dumps(agreement))
    assert (response.is_client_error, "add up to 0.9" in response.text) == (True, True)


def test_lists_are_paged(site):
    for number in site.new_points(3):
        hold(site, number)
    for route in ("held", "cases", "deadlines", "work"):
        paged, after = [], None
        while after or not paged:
            page = site.get("auditor", f"/v1/office/{route}", limit=2, after=after, process="M1").json()
            paged, after = paged + page["items"], page["next"]
        assert len(paged) >= 3
        assert paged == site.office(route, process="M1")


def test_one_invalid_event_keeps_all_out(site):
    events = [supply_point(900_001), {"type": "work_done", "cups": cups(), "acton": "cut"}]
    response = site.post("operator", "/v1/office/events", json=events)
    assert response.status_code == 422
    assert re.match("event 2: .*did you mean `action`", response.json()["detail"])
    site.new_points()
    assert site.get("auditor", f"/v1/office/points/{cups(900_001)}").status_code == 404


@pytest.mark.parametrize(("number", "encoding", "indent"), [(900_010, "utf-8-sig", None), (900_020, "cp1252", 2)])
def test_events_may_come_one_after_another_as_editors_save_them(site, number, encoding, indent):
    text = "\r\n".join(json.dumps(supply_point(number + each), ensure_ascii=False, indent=indent) for each in range(2))
    assert len(site.post("operator", "/v1/office/events", text.encode(encoding)).json()["ids"]) == 2
    wait_until(lambda: "Cañaveral" in site.get("auditor", f"/v1/office/points/{cups(number + 1)}").text, "the point")


@pytest.mark.parametrize("body", [b"<xml/>", b"[]", b"[1]", b'{"type": ', b"[" * 100_000, b"\xff\xfe\0"], ids=len)
def test_a_body_that_is_no_event_is_refused(site, body):
    assert site.post("operator", "/v1/office/events", body).status_code == 422


@pytest.mark.parametrize(("name", "value"), [("limit", 0), ("status", "lost"), ("after", "x"), ("process", "c1")])
def test_a_wrong_parameter_is_named(site, name, value):
    response = site.get("auditor", "/v1/office/cases", **{name: value})
    assert (response.status_code, f"`{name}`" in response.json()["detail"]) == (400, True)


def test_a_dead_letter_is_retried_once_its_cause_is_gone(site):
    (number,) = site.new_points(remote_managed=False)
    (name,) = site.event({"type": "work_done", "cups": cups(number), "action": "modify"})
    (letter,) = wait_until(lambda: site.office("dead-letters", cups=cups(number)), "the dead letter")
    found = site.get("auditor", f"/v1/office/events/{name}").json()
    assert (found["dead_letter"], found["reason"]) == (letter["id"], "no_such_case")

    hold(site, number)
    site.event({"type": "approve", "cups": cups(number), "retailer": OLD, "request_code": f"{number:012}"})
    route = f"/v1/office/dead-letters/{letter['id']}"
    assert site.post("operator", f"{route}/retry").status_code == 202
    site.reply(OLD, number, "05")
    wait_until(lambda: site.get("auditor", route).json()["status"] == "retried", "the dead letter to close")
    assert site.post("operator", f"{route}/discard").status_code == 409
    assert site.post("operator", "/v1/office/dead-letters/none/retry").status_code == 404
    done = [each for each in site.office(f"points/{cups(number)}/timeline") if each["kind"] == "resolution"]
    assert [(each["what"], each["actor"]) for each in done] == [("retry", "api:operator")]


def test_each_route_is_for_its_roles_alone(site):
    document = site.get(NEW, "/openapi.json").json()
    routes = [(method.upper(), path) for path, methods in document["paths"].items() for method in methods]
    assert len(routes) > 20
    for method, path in [*routes, ("POST", "/Sync"), ("GET", "/Sync"), ("GET", "/openapi.json")]:
        route = re.sub(r"\{\w+\}", "x", path)
        assert site.http.request(method, site.url + route).status_code == (200 if path == "/health" else 401), path
        if path.startswith("/v1/office"):
            allowed = {"operator"} if method == "POST" else {"operator", "auditor"}
        elif path.startswith("/v1/") or method == "POST":
            allowed = {NEW, "billing"} if path.startswith("/v1/messages") else {NEW}
        else:
            continue
        users = (NEW, "billing", "operator", "auditor")
        assert {user for user in users if site.call(method, user, route).status_code != 403} == allowed, path
    assert [site.http.get(site.url + route).status_code for route in ("/docs", "/redoc")] == [404, 404]


def test_the_description_is_whole_and_the_manual_has_all_of_it(site):
    response = site.get("auditor", "/openapi.json")
    schemas = response.json()["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/([^\"]+)", response.text)) <= schemas.keys()
    manual = "".join((REPOSITORY / "docs" / page).read_text() for page in ("api.md", "retailers.md"))
    for path in response.json()["paths"]:
        assert re.sub(r"\{\w+\}", "*", path) in re.sub(r"\{[^}]+\}", "*", manual)
    for name, shape in EVENT_TYPES.items():
        (row,) = [line for line in manual.splitlines() if line.startswith(f"| `{name}` |")]
        fields = () if name == "supply_point" else set(shape.__struct_fields__) - {"id", "seen"}
        assert [field for field in fields if f"`{field}`" not in row] == [], name


def test_the_log_names_no_point_person_or_token(site):
    (number,) = site.new_points()
    site.post(NEW, "/v1/messages", switch(number))
    site.get("auditor", "/v1/office/cases", request_code="424242424242")
    site.get("auditor", "/Cañaveral")
    wait_until(lambda: "GET - 404" in site.servers[0].log, "the log")
    log = site.servers[0].log
    assert "GET /v1/office/points/{cups} 200 read-only" in log
    assert f"POST /v1/messages 202 {NEW}" in log
    private = ["ES0999", "[hidden]", "424242424242", "averal", "auditor", *site.tokens.values()]
    assert [text for text in private if text in log] == []
