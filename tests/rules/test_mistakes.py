"""Implausible reports, and retractions."""

import pytest

from connectors.traffic.messages import invented_cups
from streams import topics
from streams.processing import rows
from streams.processing.point_rows import POINT_ROWS, point_row_key
from tests.rules.driver import MORE_POWER, POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, asked, collective, connecting, cut, ending


def retract(g, **fields):
    return g.office("report_retracted", **{"text": "Era otro portal."} | fields)


def anomaly(news):
    (detail,) = (alert.detail for alert in news.of(topics.ALERTS) if alert.level == "anomaly")
    return detail


def disconnected(**grid):
    g = ending("01", **grid).on("06-25")
    assert g.crew("done", "disconnect") == "A B1 05"
    return g


def state(g):
    return POINT_ROWS.decode(g.cluster.stores[0][point_row_key(invented_cups(1))]).open()


def test_a_disconnection_before_its_day():
    news = ending("01").on("06-24").crew("done", "disconnect")
    assert (news, "before its planned day" in anomaly(news)) == ("A B1 05, anomaly", True)


def test_a_cut_on_a_no_cut_day():
    news = asked(A, "B1", {"motive": "03"}).on("06-05").crew("done", "cut")
    assert (news, "on a day when none may be" in anomaly(news)) == ("A B1 02, anomaly", True)
    assert asked(A, "B1", {"motive": "03"}).on("06-05").crew("done", "cut", on="06-04") == "A B1 02"
    assert ending("01").on("06-26").crew("done", "disconnect") == "A B1 05"


@pytest.mark.parametrize("new_meter", [False, True])
def test_a_reading_that_does_not_fit_the_dials_goes_nowhere(new_meter):
    g, readings = asked(A, "M1", TECHNICAL).on("06-02"), {"readings": {"AE": {"91": 13000000, "92": 900}}}
    replaced = {"meters": [{"serial": "N", "dials": 6} | readings], "readings": {"AE": {"91": 750}}}
    news = g.crew("done", "modify", **replaced if new_meter else readings)
    assert (news, "AE 91, 13000000, does not fit" in anomaly(news)) == ("A M1 05, anomaly", True)
    assert b"13000000" not in news["A M1 05"].reply.xml and "13000000" not in str(g.point())
    assert [each.state for each in news.of(topics.READING_REQUESTS)] == ([] if new_meter else ["requested"])


def test_readings_that_go_backwards():
    g = Grid()

    def read(value, on="06-01", **more):
        return g.office("meter_reading", read_on=on, readings={"AE": {"91": value}}, **more)

    assert read(100000) == "anomaly" and g.point()["meter"]["read_on"] == "2026-05-20"
    assert [read(600, "05-01"), read(5000, "05-25", source="40"), read(900, "05-26")] == [""] * 3
    assert "below the last real one" in anomaly(read(899, "05-27"))
    assert [read(99990, "05-28"), read(12, "05-29")] == [""] * 2  # The dials went round.


def test_a_disconnection_is_retracted():
    g = disconnected()
    (ended,) = g.history.of(topics.BILLING)
    g.restart()
    news = retract(g.on("06-26"))
    assert (news, news.billing) == ("+disconnect 06-25", ["contract_started A 06-26"])
    assert news.of(topics.BILLING)[0].retracts == ended.id
    assert g.point() == Grid().point()
    assert [each.state for each in news.of(topics.READING_REQUESTS)] == ["withdrawn"]
    case, task = g.case("B1"), g.case("TASK")
    assert (case.status, [each.name for each in case.deadlines]) == ("accepted", ["field_work"])
    assert (task.retailer, task.in_flight) == (A, True)
    for words in (f"B1 05 ({case.request_code})", "still in flight", "contract stands", "Era otro portal."):
        assert words in task.task
    assert retract(g) == "dead no_such_case"
    assert g.crew("done", "disconnect") == "A B1 05"
    ids = [each.id for topic in (topics.REPLIES, topics.BILLING, topics.ORDERS) for each in g.history.of(topic)]
    assert len(ids) == len(set(ids))
    assert g.decide("task_closed", A, "TASK", code=task.request_code) == ""
    assert g.case("TASK").status == "closed"
    assert g.decide("task_closed", A, "TASK", code=task.request_code) == "dead no_such_case"


def test_a_rise_in_power_gives_back_its_charges_and_its_rights():
    g = asked(A, "M1", TECHNICAL, rights={"access_w": 3300, "extension_w": 9200}).on("06-02")
    before, charges = g.point(), g.crew("done", "modify", readings={"AE": {"91": 900}}).charges
    *cancelled, changed = retract(g).of(topics.BILLING)
    assert [(each.kind, each.concept) for each in cancelled] == [("charge_cancelled", "08"), ("charge_cancelled", "03")]
    assert (changed.kind, tuple(changed.powers_w)) == ("contract_changed", POWERS)
    assert (tuple(changed.before.powers_w), tuple(changed.after.powers_w)) == (MORE_POWER, POWERS)
    assert g.point() == before
    assert g.crew("done", "modify").charges == charges


def test_a_switch_has_a_task_for_each_retailer():
    g = asked(B, "C2", TECHNICAL).on("06-02")
    g.crew("done", "modify")
    news = retract(g)
    assert news.billing[-2:] == ["contract_ended B 06-01", "contract_started A 06-02"]
    tasks = {each.retailer: each.task for each in news.of(topics.CASES) if each.task}
    assert "C2 06" in tasks[A] and "contract stands" in tasks[A] and "consumer's notice" in tasks[A]
    assert "C2 05" in tasks[B] and "does not hold" in tasks[B]


def test_a_new_contract():
    g = connecting().on("06-02")
    g.crew("done", "connect")
    assert retract(g).billing[-1] == "contract_ended B 06-01"
    assert "contract" not in g.point()


def test_a_cut_that_was_not_done_ends_no_contract():
    g = cut()
    news = retract(g)
    assert (news, news.billing) == ("+cut 06-02", ["supply_restored A 06-02"])
    assert not news.of(topics.POINTS)[0].suspended
    g.on("09-01")


def test_a_reconnection_that_was_not_done_is_still_late():
    g = cut()
    g.cancel(A, "B1")
    g.crew("done", "reconnect")
    news = retract(g.on("06-04"))
    assert news.billing == [
        f"{kind} A 06-02" for kind in ("charge_cancelled", "reconnection_fee_cancelled", "supply_suspended")
    ]
    assert (news, news.alerts) == ("+reconnect 06-02", ["breached reconnection 06-04 10:00"])


def test_a_closed_contract_comes_back_with_its_cases():
    g = ending("01")
    assert g.office("contract_closed", motive="02") == "A B2 05, A B1 07 !02, -disconnect"
    assert retract(g) == "+disconnect 06-25"
    assert (g.case("B2").status, g.case("B1").status) == ("cancelled", "accepted")
    assert g.cancel(A, "B1") == "A B1 04, -disconnect"


def test_an_order_that_a_closure_caused_is_cancelled():
    g = cut()
    assert "+reconnect 06-02" in g.decide("close_case", A, "B1", reason="99", text="No procede")
    assert retract(g) == "-reconnect"
    assert g.dawn("08-02") == "A B1 05"


def test_a_start_needs_no_task_and_old_forms_are_stale():
    g = ending("01")
    g.crew("started", "disconnect")
    g.crew("started", "disconnect")
    assert retract(g, report="work_done") == "dead no_such_case"
    news = retract(g, report="work_started")
    assert [each.status for each in news.orders] == ["open"] and not any(c.task for c in news.of(topics.CASES))
    assert g.crew("done", "disconnect", seen=1) == "dead stale"
    assert g.cancel(A, "B1") == "A B1 04, -disconnect"


@pytest.mark.parametrize(
    ("later", "named"),
    [
        (lambda g: g.send(B, "A3", powers_w=POWERS), "the A3 01"),
        (lambda g: g.cancel(A, "B1"), "the B1 03"),
        (lambda g: g.invoice(A, "06-25"), "the F1 01"),
        (lambda g: g.register(contract=None, max_power_w=5000), "the supply_point"),
    ],
)
def test_what_builds_on_it(later, named):
    g = disconnected()
    later(g)
    assert f"{named} of 2026-06-25 has built on it" in retract(g).dead[0].detail
    assert not state(g).latest_report.trail


def test_a_timer_that_has_acted_builds_on_it():
    g = ending("01")
    g.crew("incident", "disconnect", "13")
    g.run("06-05")
    assert "the engine's own step" in retract(g).dead[0].detail


def test_an_overdue_end_that_the_report_let_start_goes_with_it():
    g = asked(A, "M1", TECHNICAL | {"contract_type": "07", "ends_on": "06-12"}, type="07", ends_on="2026-06-12").on(
        "06-16"
    )
    assert g.crew("done", "modify") == "A M1 05, +disconnect 06-16"
    assert retract(g) == "-disconnect, +modify 06-02"
    assert (g.case("B2").status, g.case("M1").status) == ("cancelled", "accepted")


def test_what_does_not_build_on_it():
    g = disconnected()
    g.send(B, "P0")
    g.send(A, "R1")
    g.invoice(A, "05-31")
    assert g.office("meter_reading", read_on="06-25", readings={"AE": {"91": 900}}).billing
    assert retract(g).billing == ["closing_reading_cancelled A 06-25", "contract_started A 06-26"]
    assert g.case("R1").in_flight and g.point()["meter"]["read_on"] == "2026-06-25"


def test_an_alert_does_not_build_on_it():
    g = asked(A, "B1", {"motive": "03"})
    g.crew("started", "cut")
    assert g.run("06-05").alerts
    assert retract(g) == ""


def test_a_collective_that_has_heard():
    g = collective()
    g.office("contract_closed", motive="02")
    assert "collective" in retract(g).dead[0].detail


def test_it_is_kept_small_and_for_a_week():
    assert retract(disconnected().on("07-02", "23:59")) == "+disconnect 06-25"
    g = disconnected()
    assert len(state(g).latest_report.trail) < 1200
    assert retract(g.on("07-03", "00:00")) == "dead no_such_case"
    assert state(g).latest_report is None


def test_it_needs_a_reason():
    assert retract(disconnected(), text=" ") == "dead invalid"


def test_what_is_open_again_is_not_waiting_to_be_deleted():
    g = disconnected()
    assert sum(key.startswith(rows.CLOSED) for key in g.cluster.stores[0]) == 2
    retract(g)
    assert not any(key.startswith(rows.CLOSED) for key in g.cluster.stores[0])
