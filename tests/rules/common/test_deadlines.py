import pytest

from tests.rules.driver import POWERS, A, B, Grid
from tests.rules.openings import (
    TECHNICAL,
    asked,
    connecting,
    cut,
    ending,
    refused_by_reference_retailer,
    switched,
    switching,
)

DECREE = {"deadlines": {"profile": "rd-88-2026"}}
HIGH = {"voltage": "17", "max_power_w": 90_000, "tariff": "020", "powers_w": [40_000] * 6}
HIGH_TERMS = {"modification": "N", "tariff": "020", "powers_w": [50_000] * 6}


def alerts(g, name=None):
    """Every alert to the end of the year."""
    g.run("12-31")
    return [line for line in g.history.alerts if name in (None, line.split()[1])]


def expiring():
    return Grid(type="02", ends_on="2026-06-12")


@pytest.mark.parametrize(
    ("opening", "name", "at_risk", "breached"),
    [
        (lambda: switching(settings={"review": ["C1"]}), "answer", "06-08", "06-09"),
        (lambda: asked(A, "M1", TECHNICAL), "field_work", "06-16", "06-17"),
        (lambda: asked(A, "M1", TECHNICAL, start="06-06"), "field_work", "06-19", "06-22"),
        (lambda: asked(B, "C2", TECHNICAL | {"when": "06-25"}), "field_work", "06-25", "06-26"),
        (connecting, "field_work", "06-08", "06-09"),
        (lambda: asked(B, "A3", {"powers_w": POWERS, "when": "06-10"}, contract=None), "field_work", "06-10", "06-11"),
        (lambda: asked(B, "A3", HIGH_TERMS, **HIGH, contract=None), "field_work", "06-16", "06-17"),
        (lambda: ending("01"), "field_work", "06-26", "06-27"),
        (lambda: ending("03"), "field_work", "06-26", "06-27"),
        (refused_by_reference_retailer, "field_work", "06-26", "06-27"),
        (expiring, "field_work", "06-15", "06-16"),
        (lambda: asked(A, "R1"), "claim_resolution", "06-22", "06-23"),
    ],
)
def test_when_each_is_at_risk_and_breached(opening, name, at_risk, breached):
    assert alerts(opening()) == [f"at_risk {name} {at_risk}", f"breached {name} {breached}"]


def test_an_alert_names_the_point_the_retailer_and_the_limit():
    g = connecting()
    first, last = g.run("06-09").of("alerts")
    assert (first.cups, first.retailer, first.due_at) == (g.point()["cups"], B, last.at)
    assert [(each.name, each.level) for each in g.case("A3").deadlines] == [("field_work", "breached")]


def test_only_what_was_raised_is_resolved():
    assert connecting().on("06-05").crew("done", "connect").alerts == []
    assert connecting().on("06-08").crew("done", "connect").alerts == ["resolved field_work 06-08 10:00"]
    assert connecting().on("06-20").cancel(B, "A3").alerts == ["resolved field_work 06-20 10:00"]


def test_a_paused_case_has_only_its_answer_to_give():
    g = ending("01")
    g.send(B, "C2", when="06-25", **TECHNICAL)
    g.run("12-31")
    assert {alert.process for alert in g.history.of("alerts")} == {"C2"}
    g = ending("01", settings={"review": ["B1"]})
    g.send(B, "C1", when="06-25")
    assert g.run("06-20").alerts == ["at_risk answer 06-08", "breached answer 06-09"]


def test_an_incident_suspends_the_work_which_then_gets_fifteen_days():
    g = connecting()
    g.crew("incident", "connect", "01")
    g.on("06-29").send(B, "A3 13")
    assert alerts(g) == ["at_risk field_work 07-14", "breached field_work 07-15"]


def test_a_lapsed_objection_gives_fifteen_days_too():
    g = ending("01")
    g.on("06-25").crew("incident", "disconnect", "13")
    assert alerts(g)[-1] == "breached field_work 07-16"


def test_a_reconnection_outside_a_case_has_a_day():
    g = ending("03")
    g.cancel(A, "B1")
    g.on("06-06", "18:00").crew("done", "cut")
    assert alerts(g) == ["at_risk reconnection 06-07 12:00", "breached reconnection 06-07 18:00"]


def test_the_reconnection_of_a_switch_is_field_work():
    g = cut()
    g.send(B, "C1")
    assert alerts(g) == ["at_risk field_work 06-17", "breached field_work 06-18"]


def test_undoing_has_fifteen_days():
    g = switched("C2", TECHNICAL)
    g.send(B, "E1", undoes="C2")
    assert alerts(g)[-1] == "breached field_work 06-18"


def test_work_must_be_reported_by_the_next_business_day():
    assert asked(A, "M1", TECHNICAL).on("06-08", "23:59").crew("done", "modify", on="06-05").alerts == []
    late = asked(A, "M1", TECHNICAL).on("06-09").crew("done", "modify", on="06-05")
    assert late.alerts[0] == "breached activation_notice 06-09 10:00"


@pytest.mark.parametrize(("kind", "asks"), [("01", True), ("02", False), ("03", False), ("04", True)])
def test_a_retailer_has_twenty_days_to_give_information(kind, asks):
    g = asked(A, "R1")
    g.on("06-03").decide("claim_update", A, "R1", kind=kind)
    expected = ["at_risk claim_information 06-23", "breached claim_information 06-24"]
    assert alerts(g, "claim_information") == (expected if asks else [])


def test_information_and_cancellation_meet_a_claim_s_deadlines():
    g = asked(A, "R1")
    g.decide("claim_update", A, "R1", kind="01")
    assert g.on("06-25").send(A, "R1 04").alerts == ["resolved claim_information 06-25 10:00"]
    assert g.cancel(A, "R1").alerts == ["resolved claim_resolution 06-25 10:00"]


@pytest.mark.parametrize(
    ("sender", "process", "wishes", "point", "breach"),
    [
        (B, "C2", TECHNICAL, {}, "switch 06-02 10:00"),
        (B, "C2", TECHNICAL, {"start": "06-05"}, "switch 06-08 10:00"),
        (B, "C2", TECHNICAL, {"remote_managed": False}, "switch 06-09"),
        (A, "M1", TECHNICAL, {}, "modification 06-04 10:00"),
        (A, "M1", TECHNICAL, {"remote_managed": False}, "modification 06-09"),
        (A, "M1", HIGH_TERMS, HIGH | {"remote_managed": False}, "modification 06-16"),
        (A, "R1", {"claim_type": "02", "claim_subtype": "009"}, {}, "claim_resolution 06-09"),
        (A, "R1", {"claim_type": "02", "claim_subtype": "009"}, HIGH, "claim_resolution 06-23"),
        (A, "R1", {}, {}, "claim_resolution 06-23"),
    ],
)
def test_the_royal_decree_limits_the_whole_process(sender, process, wishes, point, breach):
    assert f"breached {breach}" in alerts(asked(sender, process, wishes, settings=DECREE, **point))


@pytest.mark.parametrize("when", ["A", "L", "06-25"])
def test_a_switch_on_the_day_asked_for_breaches_nothing(when):
    raised = alerts(asked(B, "C1", {"when": when}, settings=DECREE))
    assert [line for line in raised if "breached" in line and "closing_reading" not in line] == []


@pytest.mark.parametrize("profile", ["formats", "rd-88-2026"])
@pytest.mark.parametrize(("length", "breached"), [("3 days", "06-05"), ("7 bd", "06-11"), ("50 hours", "06-03 12:00")])
def test_one_length_can_be_overridden(profile, length, breached):
    settings = {"deadlines": {"profile": profile, "limits": {"field_work": length}}}
    assert alerts(asked(A, "M1", TECHNICAL, settings=settings), "field_work")[-1] == f"breached field_work {breached}"
    assert alerts(connecting(settings=settings))[-1] == "breached field_work 06-09"


@pytest.mark.parametrize(("start", "breaches"), [("02-11", False), ("02-12", True)])
def test_the_royal_decree_times_only_cases_received_since_it_came_into_force(start, breaches):
    g = asked(A, "M1", TECHNICAL, settings=DECREE, start=start, meter=None)
    assert any("modification" in alert for alert in g.run("02-20").alerts) == breaches


@pytest.mark.parametrize(
    ("start", "breach"), [("06-01", "06-09"), ("06-02", "06-05"), ("06-03", "06-06"), ("06-04", "06-12")]
)
def test_a_dated_limit_goes_by_the_day_of_receipt(start, breach):
    dated = [{"since": "2026-06-02", "until": "2026-06-03", "limits": {"answer": "2 bd"}}]
    g = asked(A, "M1", TECHNICAL, settings={"review": ["M1"], "deadlines": {"dated": dated}}, start=start)
    assert g.run("06-30").alerts[-1] == f"breached answer {breach}"
