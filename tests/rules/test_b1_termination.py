"""B1, motives 01 and 04."""

import pytest

from tests.rules.driver import A, B, Grid
from tests.rules.openings import answer, ending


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


def test_an_end_of_activity_needs_a_phone_in_the_request():
    phone = [{"PrefijoPais": "34", "Numero": "611222333"}]
    assert answer(Grid(), A, "B1", motive="01", xml={"Contacto": None}) == "!58"
    assert answer(Grid(), A, "B1", motive="01", xml={"Contacto": None, "Cliente/Telefono": phone}) == "accepted"
    assert answer(Grid(), A, "B1", motive="04", xml={"Contacto": None}) == "accepted"


@pytest.mark.parametrize(
    ("when", "date", "plan"), [("A", "06-25", "06-25 F0"), ("L", "06-15", "06-20 L0"), ("A", "05-01", "06-09 P0")]
)
def test_a_date_beside_at_once_is_meant(when, date, plan):
    news = Grid().send(A, "B1", motive="01", when=date, xml={"DatosSolicitud/IndActivacion": when})
    assert news["A B1 02"].plan == plan
    assert answer(Grid(), A, "B1", motive="01", when="07-15", xml={"DatosSolicitud/IndActivacion": when}) == "!C5"


@pytest.mark.parametrize(
    ("motive", "action", "barred", "allowed"),
    [
        ("01", "disconnect", "64", "A1"),
        ("01", "disconnect", "34", "C7"),
        ("03", "cut", "A1", "64"),
        ("04", "disconnect", "C4", "34"),
    ],
)
def test_a_reason_must_suit_the_motive(motive, action, barred, allowed):
    g = ending(motive)
    assert g.crew("failed", action, barred) == "dead invalid"
    assert g.decide("close_case", A, "B1", reason=barred) == "dead invalid"
    assert g.crew("failed", action, allowed) == f"A B1 07 !{allowed}"


def test_the_holder_s_opposition_needs_a_document():
    g = ending("01")
    assert g.crew("failed", "disconnect", "C6") == "dead invalid"
    assert g.crew("failed", "disconnect", "C6", documents=["https://example.invalid/1"]) == "A B1 07 !C6"
