import pytest

from streams import topics
from tests.rules.driver import POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, TRANSFER, VULNERABLE, answer, asked, cut, ending, switching

WHY = {"text": "Enganche directo"}


def own_cut(g=None):
    g = g or Grid()
    g.office("cut_ordered", urgent=True, **WHY)
    assert not g.crew("done", "cut").dead
    return g


def suspended(g):
    return g.history.of(topics.POINTS)[-1].suspended


def test_a_supply_is_cut_and_put_back():
    g = Grid()
    news = g.office("cut_ordered", urgent=True, **WHY)
    assert (news, news.orders[0].non_payment, news.orders[0].note) == ("+cut 06-01", False, "Enganche directo")
    news = g.crew("done", "cut")
    assert (news, news.billing, suspended(g)) == ("", ["supply_suspended A 06-01"], False)
    assert g.on("09-01").office("cut_lifted") == "+reconnect 09-01"  # No debt, so the contract has not lapsed.
    assert g.run("09-02", "10:01").alerts == ["at_risk reconnection 09-02 04:00", "breached reconnection 09-02 10:00"]
    assert g.crew("done", "reconnect").billing == ["supply_restored A 09-02"]
    assert answer(g, B, "C1") == "accepted"


def test_one_that_is_not_urgent_waits_for_a_day_with_cuts_and_has_no_deadline():
    g = Grid(start="06-04")
    assert g.office("cut_ordered", **WHY) == "+cut 06-08"
    assert g.run("06-20").alerts == []
    assert g.office("cut_lifted") == "-cut"
    assert g.crew("done", "cut") == "+reconnect 06-20, anomaly"


@pytest.mark.parametrize(
    ("sender", "process", "wishes", "code"),
    [
        (B, "C1", {}, "!A2"),
        (B, "C2", TECHNICAL, "!A2"),
        (A, "M1", TRANSFER, "!A2"),
        (A, "B1", {"motive": "03"}, "!35"),
        (A, "B1", {"motive": "01"}, "accepted"),
    ],
)
def test_requests_on_it(sender, process, wishes, code):
    assert answer(own_cut(), sender, process, **wishes) == code


@pytest.mark.parametrize("protected", [{"essential": True}, {"no_cut": "34"}, VULNERABLE])
def test_a_protected_supply_is_not_cut(protected):
    assert Grid(**protected).office("cut_ordered", urgent=True, **WHY) == "dead invalid"


def test_a_protection_calls_the_order_off_and_is_told_if_it_comes_too_late():
    g = Grid()
    g.office("cut_ordered", **WHY)
    assert g.office("protection_changed", essential=True) == "-cut, anomaly"
    assert own_cut().office("protection_changed", essential=True) == "anomaly"


def test_a_failure_ends_it_and_keeps_what_the_crew_found():
    g = Grid()
    g.office("cut_ordered", **WHY)
    assert g.crew("failed", "cut", "32") == "anomaly"
    assert g.office("cut_ordered", **WHY) == "dead invalid"


def test_what_fits_nothing_is_refused():
    assert Grid(contract=None).office("cut_ordered", **WHY) == "dead no_such_case"
    assert own_cut().office("cut_ordered", **WHY) == "dead no_such_case"
    assert cut().office("cut_lifted") == "dead no_such_case"
    assert Grid().office("cut_ordered", text=" ") == "dead invalid"


def test_a_switch_in_flight_does_not_reconnect_it():
    g = switching()
    g.office("cut_ordered", urgent=True, **WHY)
    assert g.crew("done", "cut") == "B C1 04 !A2, A C1 12"


def test_a_transfer_does_not_reconnect_it():
    g = own_cut()
    g.disqualify(A, "06-25")
    assert g.dawn("06-25") == "COR T1 05, A T1 06, anomaly"
    assert g.office("cut_lifted") == "+reconnect 06-25"


def test_payment_does_not_end_it():
    g = own_cut(cut())
    assert g.cancel(A, "B1") == "anomaly"
    assert g.office("cut_lifted") == "+reconnect 06-02"
    assert g.crew("done", "reconnect") == "A B1 04"


def test_lifting_it_does_not_end_a_cut_for_a_debt():
    g = own_cut(cut())
    assert (g.office("cut_lifted"), suspended(g)) == ("", True)
    assert g.history.billing.count("supply_suspended A 06-02") == 1


def test_lifting_it_waits_while_the_point_is_dangerous():
    g = own_cut()
    g.office("point_blocked", cause="danger")
    assert g.office("cut_lifted") == "anomaly"
    assert g.office("point_unblocked", cause="danger") == "+reconnect 06-01"


def test_of_two_orders_to_cut_the_crew_must_name_one():
    g = asked(A, "B1", {"motive": "03"})
    (order,) = g.office("cut_ordered", urgent=True, **WHY).orders
    assert g.crew("done", "cut") == "dead invalid"
    assert g.office("work_done", order=order.order) == ""
    assert (g.on("06-02").crew("done", "cut"), suspended(g)) == ("A B1 02", True)


def test_it_ends_with_the_contract():
    g = own_cut(ending("01"))
    assert g.dawn("06-25") == "A B1 05"
    assert answer(g, B, "A3", powers_w=POWERS) == "accepted"


def test_its_report_can_be_retracted():
    g = own_cut()
    news = g.office("report_retracted", text="Era el vecino")
    assert (news, news.billing, "blocks" in g.point()) == ("+cut 06-01", ["supply_restored A 06-01"], False)


def test_it_goes_through_an_export_and_an_import():
    g = Grid(blocks=own_cut().point()["blocks"])
    assert answer(g, B, "C1") == "!A2"
    assert g.office("cut_lifted") == "+reconnect 06-01"
