"""B2."""

import pytest

from tests.rules.driver import POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, answer, asked, cut, ending, switched

TEMPORARY = {"type": "02", "ends_on": "2026-06-12"}


def test_a_temporary_contract_is_disconnected_on_its_end_date(version):
    g = Grid(settings=version, **TEMPORARY)
    assert g.dawn("06-12") == "+disconnect 06-12"
    news = g.on("06-15").crew("done", "disconnect")
    assert (news, news["A B2 05"]["Motivo"], news["A B2 05"].date) == ("A B2 05", "01", "06-15")
    assert news.billing == ["contract_ended A 06-15"]


def test_a_failed_disconnection_is_ordered_for_the_next_business_day():
    g = Grid(**TEMPORARY)
    g.dawn("06-12")
    assert g.crew("failed", "disconnect", "99") == "anomaly, +disconnect 06-15"


def test_the_end_waits_for_a_case_in_flight():
    g = asked(A, "M1", TECHNICAL, **TEMPORARY)
    assert g.on("06-16").cancel(A, "M1") == "A M1 07, -modify, +disconnect 06-16"


def test_the_end_date_goes_with_the_point_to_its_new_retailer():
    g = asked(B, "C1", {"when": "06-05"}, **TEMPORARY)
    assert g.dawn("06-05") == "B C1 05, A C1 06"
    assert "+disconnect" in g.run("06-18").lines[0]
    assert g.crew("done", "disconnect") == "B B2 05"


def test_a_switch_cannot_be_dated_after_the_end_unless_it_moves_it():
    assert answer(Grid(**TEMPORARY), B, "C1", when="06-18") == "!08"
    longer = {"modification": "N", "powers_w": POWERS, "contract_type": "02", "ends_on": "07-20"}
    assert answer(Grid(**TEMPORARY), B, "C2", when="06-18", **longer) == "accepted"


def test_a_suspension_does_not_put_the_end_off():
    assert cut(**TEMPORARY).run("06-18") == "A B2 05, A B1 07 !02"


@pytest.mark.parametrize("protection", [{"essential": True}, {"no_cut": "34"}])
def test_a_protected_supply_outlasts_its_end_date(protection):
    g = Grid(**TEMPORARY, **protection)
    assert g.run("06-18") == "anomaly"
    assert g.on("07-01").office("protection_changed", essential=False, no_cut=None) == "+disconnect 07-01"
    assert g.office("protection_changed", **protection) == "-disconnect, anomaly"


def test_an_extension_moves_the_end():
    g = Grid(**TEMPORARY)
    terms = {"powers_w": POWERS, "contract_type": "02", "ends_on": "07-20"}
    assert g.send(A, "M1", modification="S", administrative="F", **terms) == "A M1 02"
    assert g.dawn("07-20") == "+disconnect 07-20"


def stopped():
    g = Grid(**TEMPORARY)
    g.dawn("06-12")
    assert g.decide("close_case", A, "B2", code=g.case("B2").request_code, reason="99") == "-disconnect"
    return g


def test_a_stopped_end_keeps_its_date_and_is_not_started_again():
    g = stopped()
    assert g.register(**TEMPORARY) == ""  # As a nightly import would.
    g.on("2027-12-01")
    assert g.send(A, "P0")["A P0 02"]["FechaFinalizacion"] == "2026-06-12"


def test_a_new_date_is_enforced_after_a_stopped_end():
    g = stopped()
    terms = {"powers_w": POWERS, "contract_type": "02", "ends_on": "07-20"}
    assert g.send(A, "M1", modification="S", administrative="F", **terms) == "A M1 02"
    assert g.dawn("07-20") == "+disconnect 07-20"


def test_an_import_can_have_a_stopped_end_enforced():
    assert stopped().on("06-16").register(**TEMPORARY, waived_end=None) == "+disconnect 06-16"


def test_a_termination_that_comes_first_leaves_nothing_to_end():
    g = ending("01", **TEMPORARY)
    assert g.on("06-25").crew("done", "disconnect") == "A B1 05"
    g.on("12-31")


def test_the_back_office_closes_a_contract_with_no_order():
    g = Grid()
    news = g.office("contract_closed", motive="02")
    assert (news, news["A B2 05"]["Motivo"], news.billing) == ("A B2 05", "02", ["contract_ended A 06-01"])
    assert g.office("contract_closed", motive="02") == "dead no_such_case"


@pytest.mark.parametrize(
    ("opening", "others"),
    [
        (lambda: asked(B, "C2", TECHNICAL), "B C2 04 !02, A C2 12, -modify"),
        (lambda: asked(A, "M1", TECHNICAL), "A M1 04 !02, -modify"),
        (lambda: ending("01"), "A B1 07 !02, -disconnect"),
        (lambda: ending("02"), "A B1 07 !02, COR T1 10"),
        (cut, "A B1 07 !02"),
    ],
)
def test_closing_a_contract_ends_its_cases(opening, others):
    g = opening()
    assert g.office("contract_closed", motive="04") == f"A B2 05, {others}"
    g.on("12-31")


def test_closing_a_contract_ends_a_withdrawal_with_a_reason_of_its_own():
    g = switched()
    g.send(B, "E1", undoes="C1")
    assert g.office("contract_closed", motive="04") == "B B2 05, B E1 04 !99, A E1 12"
