"""B1, motives 01 and 04."""

import pytest

from tests.rules.driver import A, B, Grid
from tests.rules.openings import ending


@pytest.mark.parametrize(
    ("today", "motive", "when", "plan"),
    [
        ("06-01", "01", "A", "06-09 P0"),
        ("06-01", "01", "06-08", "06-09 P0"),
        ("06-01", "01", "06-09", "06-09 F0"),
        ("06-01", "01", "06-13", "06-13 F0"),
        ("06-01", "01", "L", "06-20 L0"),
        ("06-05", "01", "06-12", "06-15 P0"),
        ("06-05", "01", "06-13", "06-13 F0"),
        ("06-06", "01", "A", "06-15 P0"),
        ("06-04", "01", "A", "06-12 P0"),
        ("06-04", "04", "A", "06-15 P0"),
        ("06-01", "04", "06-12", "06-15 F0"),
        ("10-06", "01", "A", "10-15 P0"),
    ],
)
def test_the_planned_date(today, motive, when, plan):
    news = Grid(start=today).send(A, "B1", motive=motive, when=when)
    assert (news, news["A B1 02"].plan) == (f"A B1 02, +disconnect {plan[:5]}", plan)
    assert news.orders[0].non_payment == (motive == "04")


def test_short_notice_is_named_before_the_visit():
    assert Grid(remote_managed=False).send(A, "B1", motive="01")["A B1 02"].plan == "06-09 P0"
    assert Grid(remote_managed=False).send(A, "B1", motive="01", when="06-20")["A B1 02"].plan == "06-20 C0"


@pytest.mark.parametrize("motive", ["01", "04"])
def test_the_contract_ends_on_the_day_of_the_disconnection(motive, version):
    g = ending(motive, settings=version)
    news = g.on("06-29").crew("done", "disconnect")
    assert (news, news["A B1 05"].date, news.billing) == ("A B1 05", "06-29", ["contract_ended A 06-29"])
    assert g.cancel(A, "B1") == "A B1 04 !43"
    assert g.send(B, "C1") == "B C1 02 !02"


@pytest.mark.parametrize(("motive", "action"), [("03", "cut"), ("04", "disconnect")])
@pytest.mark.parametrize(("protection", "code"), [({"essential": True}, "32"), ({"no_cut": "G4"}, "G4")])
def test_a_new_protection_stops_an_order_for_non_payment(motive, action, protection, code):
    assert ending(motive).register(**protection) == f"A B1 07 !{code}, -{action}"
    assert ending(motive).office("protection_changed", **protection) == f"A B1 07 !{code}, -{action}"


def test_a_protection_does_not_stop_a_cessation():
    assert ending("01").register(essential=True) == ""


def test_a_paused_termination_does_not_resume_against_a_protected_supply():
    g = ending("04")
    g.send(B, "C1", when="06-20")
    g.register(essential=True)
    g.cancel(B, "C1")
    assert g.history.lines.count("+disconnect 06-25") == 1
    assert "A B1 07 !32" in g.history


def test_a_resumed_termination_for_non_payment_keeps_clear_of_no_cut_days():
    g = ending("04")
    g.send(B, "C2", modification="N", powers_w=(4000, 4000))
    assert "+disconnect 06-29" in g.on("06-25").cancel(B, "C2")
