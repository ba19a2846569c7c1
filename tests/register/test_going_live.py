"""Going live on Monday 2 March 2026, with what the previous system left unfinished."""

import pytest

from tests.billing.backlog import bill
from tests.connectors.inputs import DISTRIBUTOR, NEW, OLD, cups, supply_point
from tests.register.distributor import HOLDER, contract
from tests.register.samples import home, sips

REFERENCE = "0900"
CODE, EARLIER, LATER = "202600000002", "202600000001", "202600000003"
FRIDAY = "2026-02-27T12:00:00+01:00"
TERMS = {"tariff": "018", "powers_w": [5750, 5750]}
MORE_POWER = {"modification": "N", "terms": TERMS}
CUT = {"request_code": CODE, "cut_on": "2026-02-10"}
SWITCHED = {
    "contract": contract(NEW, starts_on="2026-02-20"),
    "earlier_contracts": [contract(OLD, code="77", ends_on="2026-02-19")],
    "activations": [{"process": "C1", "request_code": EARLIER, "retailer": NEW, "on": "2026-02-20"}],
}
TRANSFER = {"request_code": LATER, "motive": "01", "sent_on": "2026-02-27", "planned_on": "2026-03-10"}


def row(**fields):
    return supply_point(1, **{"contract": contract(OLD)} | fields)


def order(action):
    return {"id": "OT-1", "action": action, "issued_on": "2026-02-27"}


def case(process, retailer=OLD, action=None, **fields):
    usual = {"request_code": CODE, "received_at": FRIDAY, "planned_on": "2026-03-10"}
    return {"cases": [usual | {"process": process, "retailer": retailer, "order": action and order(action)} | fields]}


def go_live(live, content):
    assert live.load(content) == []
    assert live.refusals == live.site.read("billing") == []
    assert all(each.state != "issued" for each in live.site.read("orders"))


@pytest.mark.parametrize(
    "content",
    [row(suspension=CUT), row(suspension={}), sips(home(suspensionSuminstroImpago="S"))],
    ids=["with its code", "without", "from SIPS"],
)
def test_a_customer_cut_by_the_old_system_pays_and_is_reconnected(live, content):
    go_live(live, content)
    assert live.receive(OLD, "B1 03", CODE) == []
    assert list(live.open_orders.values()) == ["reconnect"]
    assert live.office("work_done", action="reconnect") == [f"{OLD} B1 04"]
    assert [event.kind for event in live.site.read("billing")] == ["supply_restored", "reconnection_fee", "charge"]
    # The same file again does not cut the customer a second time.
    assert live.load(content) == live.until(6, 1) == live.refusals == []
    assert not live.site.read("cases")[-1].in_flight


def test_a_suspension_without_its_code_is_kept_beside_past_activations(live):
    go_live(live, row(**SWITCHED, suspension={}))
    live.receive(NEW, "B1 03", CODE)
    assert list(live.open_orders.values()) == ["reconnect"]


def test_a_later_row_gives_a_suspension_from_sips_its_code_and_order(live):
    go_live(live, sips(home(suspensionSuminstroImpago="1")))
    go_live(live, row(suspension=CUT | {"order": order("reconnect")}))
    assert live.office("work_done", order="OT-1") == [f"{OLD} B1 04"]


def test_an_unpaid_suspension_ends_the_contract_two_months_after_the_original_cut(live):
    go_live(live, row(suspension=CUT))
    assert live.until(4, 9) == []
    assert live.until(4, 10) == [f"{OLD} B1 05"]
    assert live.load(row(suspension=CUT)) == live.refusals == []
    assert live.point.contract is None


def test_an_old_file_does_not_put_its_suspension_on_the_next_retailer(live):
    go_live(live, row(suspension=CUT))
    live.receive(NEW, "C1 01", LATER)
    assert f"{NEW} C1 05" in live.office("work_done", action="reconnect")
    assert live.load(row(suspension=CUT)) == live.until(6, 1) == []
    assert live.point.contract.retailer == NEW


def test_an_earlier_switch_is_withdrawn(live):
    go_live(live, row(**SWITCHED))
    assert live.receive(NEW, "E1 01", CODE, reference=EARLIER) == [f"{NEW} E1 02", f"{OLD} E1 11"]
    assert live.until(3, 3) == [f"{NEW} E1 05", f"{OLD} E1 06"]
    assert live.load(row(**SWITCHED)) == []
    assert (live.point.contract.retailer, live.point.contract.code) == (OLD, "77")


def test_an_earlier_modification_is_withdrawn(live):
    done = {"process": "M1", "request_code": EARLIER, "retailer": OLD, "on": "2026-02-20", "changes": MORE_POWER}
    go_live(live, row(contract=contract(OLD, **TERMS), activations=[done | {"previous": contract(OLD)}]))
    assert live.receive(OLD, "E1 01", CODE, reference=EARLIER) == [f"{OLD} E1 02"]
    assert live.office("work_done", action="modify") == [f"{OLD} E1 05"]
    assert live.point.contract.powers_w == (4600, 4600)
    assert [event.kind for event in live.site.read("billing")] == ["contract_changed", "charge"]


@pytest.mark.parametrize("ends_on", ["2026-02-19", "2021-05-31"])
def test_a_previous_retailer_gets_its_last_invoice(live, ends_on):
    go_live(live, row(contract=contract(NEW), earlier_contracts=[contract(OLD, code="77", ends_on=ends_on)]))
    live.take(DISTRIBUTOR, bill(live.site.config, "F1", 1))
    assert [(each.kind, each.retailer, each.contract) for each in live.site.read("billing")] == [
        ("invoice_delivered", OLD, "77")
    ]
    assert live.refusals == []


def day_comes(live):
    assert live.until(3, 9) == []
    return live.until(3, 10)


def crew_reports(live):
    assert list(live.open_orders) == ["OT-1"]
    live.until(3, 10)
    return live.office("work_done", order="OT-1")


def office_approves(live):
    return live.office("approve", retailer=NEW, request_code=CODE)


def office_closes_claim(live):
    return live.office("claim_closed", retailer=OLD, request_code=CODE, result="01", text="Procede.")


NEW_CONTRACT = {"contract": None} | case("A3", NEW, "connect", changes={"terms": TERMS, "customer": {"id": HOLDER}})
CLAIM = {"request_code": CODE, "retailer": OLD, "received_at": FRIDAY, "number": "9", "type": "01", "subtype": "001"}
PANELS = {"cau": f"{cups(1)}0FA000", "type": "12", "subsection": "21"}
NOTICE = {"request_code": CODE, "motive": "04", "sent_on": "2026-02-23", "self_consumption": PANELS}
UNDOING = {"reference": EARLIER}
IN_FLIGHT = {
    "C1": (case("C1", NEW), day_comes, [f"{NEW} C1 05", f"{OLD} C1 06"]),
    "C1, held": (case("C1", NEW, answered=False), office_approves, [f"{NEW} C1 02", f"{OLD} C1 11"]),
    "C1, cancelled": (case("C1", NEW), lambda live: live.receive(NEW, "C1 08", CODE), [f"{NEW} C1 09", f"{OLD} C1 10"]),
    "C2": (case("C2", NEW, "modify", changes=MORE_POWER), crew_reports, [f"{NEW} C2 05", f"{OLD} C2 06"]),
    "M1": (case("M1", OLD, "modify", changes=MORE_POWER), crew_reports, [f"{OLD} M1 05"]),
    "M1, new holder": (
        case("M1", changes={"modification": "S", "administrative": "T", "customer": {"id": "00000002W"}}),
        day_comes,
        [f"{OLD} M1 05"],
    ),
    "A3": (NEW_CONTRACT, crew_reports, [f"{NEW} A3 05"]),
    "B1 01": (case("B1", OLD, "disconnect", motive="01"), crew_reports, [f"{OLD} B1 05"]),
    "B1 02": (
        case("B1", motive="02") | {"transfer": TRANSFER},
        day_comes,
        [f"{REFERENCE} T1 05", f"{OLD} T1 06", f"{OLD} B1 07 C1"],
    ),
    "B1 03": (case("B1", OLD, "cut", motive="03"), crew_reports, [f"{OLD} B1 02"]),
    "B1 03, paid": ({"suspension": CUT | {"order": order("reconnect")}}, crew_reports, [f"{OLD} B1 04"]),
    "B1 04": (case("B1", OLD, "disconnect", motive="04"), crew_reports, [f"{OLD} B1 05"]),
    "B2": (case("B2", OLD, "disconnect"), crew_reports, [f"{OLD} B2 05"]),
    "T1": ({"transfer": TRANSFER | {"motive": "03"}}, day_comes, [f"{REFERENCE} T1 05", f"{OLD} T1 06"]),
    "T1, refused": (
        case("B1", motive="02") | {"transfer": TRANSFER | {"answer": "refused", "order": order("disconnect")}},
        crew_reports,
        [f"{OLD} B1 05"],
    ),
    "E1": (SWITCHED | case("E1", NEW, **UNDOING), day_comes, [f"{NEW} E1 05", f"{OLD} E1 06"]),
    "E2": (SWITCHED | case("E2", NEW, motive="01", **UNDOING), day_comes, [f"{OLD} E2 05", f"{NEW} E2 06"]),
    "E2, consulting": (
        SWITCHED | case("E2", NEW, motive="01", answered=False, **UNDOING),
        lambda live: live.receive(OLD, "E2 15", CODE),
        [f"{NEW} E2 02"],
    ),
    "D1": ({"notices": [NOTICE]}, day_comes, [f"{OLD} M2 05"]),
    "D1, refused": (
        {"notices": [NOTICE]},
        lambda live: live.receive(OLD, "D1 02", CODE, refusal="F1") + live.until(6, 1),
        [],
    ),
    "R1": ({"claims": [CLAIM]}, office_closes_claim, [f"{OLD} R1 05"]),
}


@pytest.mark.parametrize("name", IN_FLIGHT)
def test_a_case_in_flight_ends_under_its_original_code_however_often_it_is_imported(live, name):
    fields, happen, expected = IN_FLIGHT[name]
    go_live(live, row(**fields))
    cases = live.site.read("cases")
    go_live(live, row(**fields))
    assert live.site.read("cases") == cases

    assert happen(live) == expected
    assert {reply.request_code for reply in live.site.read("replies")} <= {CODE, LATER}

    before = live.point, live.site.read("cases"), live.site.read("orders")
    assert live.load(row(**fields)) == live.refusals == []
    assert (live.point, live.site.read("cases"), live.site.read("orders")) == before


def test_a_notice_keeps_the_last_day_that_its_retailer_was_given(live):
    go_live(live, row(notices=[NOTICE | {"refuse_by": "2026-03-04"}]))
    assert live.until(3, 4) == []
    assert live.until(3, 5) == [f"{OLD} M2 05"]
    assert live.point.contract.self_consumption.cau == PANELS["cau"]


def test_a_claim_about_no_point_is_closed_once_under_its_original_code(live):
    claim = {"type": "open_claim", "claim": CLAIM}
    go_live(live, claim)
    go_live(live, claim)
    assert live.office("claim_closed", cups=None, retailer=OLD, request_code=CODE, result="01") == [f"{OLD} R1 05"]
    go_live(live, claim)
    assert [(each.request_code, each.in_flight) for each in live.site.read("cases")] == [(CODE, True), (CODE, False)]


def test_a_request_that_the_old_system_answered_is_not_answered_again(live):
    go_live(live, row(**case("C1", NEW)))
    assert live.receive(NEW, "C1 01", CODE) == []
    assert live.receive("0702", "C1 01", LATER) == ["0702 C1 02 38"]


def test_deadlines_count_from_the_original_receipt(live):
    go_live(live, row(**case("C1", NEW, answered=False, received_at="2026-02-02T12:00:00+01:00")))
    assert ("answer", "breached") in [(alert.deadline, alert.level) for alert in live.site.read("alerts")]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (case("B1", OLD, "cut", motive="03") | {"contract": contract(OLD, essential=True)}, "a protected supply"),
        (case("B1", motive="01"), "needs an `order` to disconnect"),
        (case("C1", NEW, "modify"), "needs no `order`"),
        (case("B1", motive="02"), "needs its T1"),
        (case("E1", NEW, **UNDOING), "needs a `reference`"),
        ({"cases": case("C1", NEW)["cases"] + case("C1", "0702")["cases"]}, "beside the point's other cases"),
        ({"contract": None, "suspension": CUT}, "needs a contract"),
        ({"suspension": CUT | {"cut_on": "2026-03-03"}}, "still to come"),
        ({"contract": None, "notices": [NOTICE]}, "needs a contract"),
        ({"notices": [NOTICE | {"sent_on": "2026-03-03"}]}, "still to come"),
    ],
)
def test_a_row_that_does_not_add_up_is_refused_whole(live, fields, cause):
    assert live.load(row(**fields)) == live.site.read("points") == live.site.read("cases") == []
    (detail,) = live.refusals
    assert cause in detail
