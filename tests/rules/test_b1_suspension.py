"""B1, motive 03."""

import pytest

from tests.rules.driver import A, B, Grid
from tests.rules.openings import asked, cut, ending


@pytest.mark.parametrize(
    ("today", "when", "planned"),
    [
        ("06-01", "A", "06-02"),
        ("06-01", "06-04", "06-04"),
        ("06-01", "06-05", "06-08"),
        ("06-01", "06-07", "06-08"),
        ("10-08", "A", "10-13"),
        ("12-04", "A", "12-09"),
        ("12-23", "A", "12-28"),
        ("03-31", "04-02", "04-06"),
    ],
)
def test_no_cut_on_a_day_of_rest_or_its_eve(today, when, planned):
    news = Grid(start=today).send(A, "B1", motive="03", when=when)
    assert (news, news.orders[0].non_payment) == (f"+cut {planned}", True)


def test_the_acceptance_reports_the_cut(version):
    news = ending("03", settings=version).on("06-30").crew("done", "cut", on="06-29")
    assert (news, news["A B1 02"].planned, news.billing) == ("A B1 02", "06-29", ["supply_suspended A 06-29"])


def test_a_failed_cut_is_a_field_rejection():
    assert ending("03").crew("failed", "cut", "34") == "A B1 07 !34"


@pytest.mark.parametrize(("cut_on", "ends_on"), [("06-02", "08-02"), ("12-30", "2027-02-28"), ("07-30", "09-30")])
def test_the_contract_ends_two_months_after_the_cut(cut_on, ends_on):
    g = asked(A, "B1", {"motive": "03"}, start=cut_on)
    g.crew("done", "cut")
    news = g.dawn(ends_on)
    assert (news, news["A B1 05"].date, news.billing) == ("A B1 05", ends_on, [f"contract_ended A {ends_on}"])
    assert g.cancel(A, "B1") == "A B1 04 !43"


def test_a_payment_stops_a_cut_that_has_started():
    g = ending("03")
    g.crew("started", "cut")
    news = g.cancel(A, "B1")
    assert (news, news.billing) == ("A B1 04, -cut", [])


def test_a_payment_after_the_cut_is_answered_when_the_power_is_back(version):
    g = cut(settings=version)
    assert g.on("08-01").cancel(A, "B1") == "+reconnect 08-01"
    news = g.on("08-05").crew("done", "reconnect")
    assert (news, sorted(news.billing)) == ("A B1 04", ["reconnection_fee A 08-05", "supply_restored A 08-05"])
    assert g.send(B, "C1", despite_non_payment=False) == "B C1 02, A C1 11"


def test_a_second_cancellation_orders_no_second_reconnection():
    g = cut()
    g.cancel(A, "B1")
    assert g.cancel(A, "B1").orders == []
    assert g.crew("done", "reconnect").billing.count("reconnection_fee A 06-02") == 1


def test_a_failed_reconnection_is_ordered_again_under_the_same_deadline():
    g = cut()
    g.cancel(A, "B1")
    assert g.on("06-02", "20:00").crew("failed", "reconnect", "99") == "anomaly, +reconnect 06-02"
    assert g.run("09-01").alerts == ["at_risk reconnection 06-03 04:00", "breached reconnection 06-03 10:00"]
    assert g.crew("done", "reconnect") == "A B1 04"


def test_a_reconnected_point_can_be_cut_again():
    g = cut()
    g.cancel(A, "B1")
    g.crew("done", "reconnect")
    assert g.send(A, "B1", motive="03") == "+cut 06-03"
