"""T1, after a B1 of motive 02 or a disqualification."""

import pytest

from tests.rules.driver import COR, POWERS, A, B, C, Grid
from tests.rules.openings import (
    TECHNICAL,
    asked,
    connecting,
    cut,
    disqualified,
    ending,
    refused_by_reference_retailer,
    switching,
)


@pytest.mark.parametrize(
    ("today", "when", "plan"),
    [
        ("06-01", "A", "06-23 P0"),
        ("06-01", "06-22", "06-23 P0"),
        ("06-01", "06-23", "06-23 F0"),
        ("06-05", "A", "06-27 P0"),
    ],
)
def test_fifteen_business_days_of_notice(today, when, plan):
    news = Grid(start=today, remote_managed=False).send(A, "B1", motive="02", when=when)
    assert (news, news["A B1 02"].plan) == ("A B1 02, COR T1 01", plan)
    assert (news["COR T1 01"].planned, news["COR T1 01"]["MotivoTraspaso"]) == (plan[:5], "01")


@pytest.mark.parametrize("accepts", [True, False])
def test_the_transfer_happens_on_its_date_accepted_or_not(accepts, version):
    g = ending("02", settings=version)
    if accepts:
        assert g.send(COR, "T1 02") == ""
    news = g.dawn("06-25")
    assert news == "COR T1 05, A T1 06, A B1 07 !C1"
    assert (news["COR T1 05"].date, news["A T1 06"].date) == ("06-25", "06-24")
    assert (news["A T1 06"].code, news["A B1 07"].code) == (g.codes["T1"], g.codes["B1"])
    assert news.billing == ["contract_ended A 06-24", "contract_started COR 06-25"]


def test_a_refusal_counts_for_five_business_days():
    assert ending("02").on("06-08", "23:59").send(COR, "T1 02", refusal="E4") == "+disconnect 06-25"
    g = ending("02").on("06-09", "00:00")
    assert g.send(COR, "T1 02", refusal="E4") == "anomaly"
    assert "COR T1 05" in g.dawn("06-25")


def test_an_essential_supply_cannot_be_refused():
    g = ending("02", essential=True)
    assert g.history["COR T1 01"]["IndEsencial"] == "02"
    assert g.send(COR, "T1 02", refusal="E4") == "anomaly"
    assert "COR T1 05" in g.dawn("06-25")


def test_an_answer_needs_its_transfer():
    assert ending("02").send(COR, "T1 02", code="000000000404") == "dead no_such_case"


def test_a_refused_point_is_disconnected():
    news = refused_by_reference_retailer().on("06-26").crew("done", "disconnect")
    assert (news, news.billing) == ("A B1 05", ["contract_ended A 06-26"])


def test_a_supply_found_essential_is_transferred_at_once():
    news = refused_by_reference_retailer().on("06-26").crew("failed", "disconnect", "32")
    assert news == "COR T1 01, COR T1 05, A T1 06, A B1 07 !32"
    assert (news["COR T1 01"]["IndEsencial"], news["COR T1 05"].date) == ("02", "06-26")


def test_any_other_failure_leaves_the_contract():
    g = refused_by_reference_retailer()
    assert g.on("06-25").crew("failed", "disconnect", "83") == "A B1 07 !83"
    assert g.on("12-31").point()["contract"]["retailer"] == A


def test_the_reference_retailer_hears_of_a_cancellation_unless_it_refused():
    assert ending("02").cancel(A, "B1") == "A B1 04, COR T1 10"
    assert refused_by_reference_retailer().cancel(A, "B1") == "A B1 04, -disconnect"


def test_a_started_disconnection_prevents_cancelling_the_origin():
    g = refused_by_reference_retailer()
    g.crew("started", "disconnect")
    assert g.cancel(A, "B1") == "A B1 04 !42"


def test_a_switch_saves_a_refused_point():
    g = refused_by_reference_retailer()
    assert g.send(B, "C1") == "B C1 02, A C1 11, -disconnect"
    assert g.dawn("06-02") == "B C1 05, A C1 06, A B1 07 !C1"


def test_closing_the_origin_calls_off_the_transfer():
    assert ending("02").decide("close_case", A, "B1", reason="99") == "A B1 07 !99, COR T1 10"


def test_a_disqualification_moves_the_retailer_s_points_only():
    g = Grid(partitions=3)
    g.register(2)
    g.register(3, retailer=B)
    g.register(4, contract=None)
    news = g.disqualify(A, "06-10")
    assert (news, news["COR T1 01"]["MotivoTraspaso"]) == ("COR T1 01, COR@2 T1 01", "03")
    assert g.dawn("06-10") == "COR T1 05, A T1 06, COR@2 T1 05, A@2 T1 06"


def test_a_point_already_in_transfer_gets_no_second_one():
    g = ending("02")
    assert g.disqualify(A, "06-25") == ""
    assert "COR T1 05" in g.dawn("06-25")
    assert disqualified().disqualify(A, "06-25") == ""


def test_a_refused_point_of_a_disqualified_retailer_ends_with_a_b2():
    g = disqualified()
    g.send(COR, "T1 02", refusal="E4")
    news = g.on("06-25").crew("done", "disconnect")
    assert (news, news["A B2 05"]["Motivo"], news.billing) == ("A B2 05", "03", ["contract_ended A 06-25"])


def test_a_disconnection_outside_a_b1_fails_with_a_b1_s_reasons():
    g = disqualified()
    g.send(COR, "T1 02", refusal="E4")
    assert g.on("06-25").crew("failed", "disconnect", "60") == "dead invalid"
    assert g.crew("failed", "disconnect", "32") == "COR T1 01, COR T1 05, A T1 06"


def test_a_cut_point_is_transferred_and_reconnected():
    g = cut()
    assert g.disqualify(A, "06-25")["COR T1 01"]["SuspBajaImpagoEnCurso"] == "S"
    assert g.dawn("06-25") == "COR T1 05, A T1 06, A B1 07 !C1, +reconnect 06-25"
    news = g.crew("done", "reconnect")
    assert (news, news.billing) == ("", ["supply_restored COR 06-25"])


def test_a_refused_point_that_is_cut_needs_no_order():
    g = cut()
    g.disqualify(A, "06-25")
    assert g.send(COR, "T1 02", refusal="E4") == ""
    assert g.dawn("06-25") == "A B2 05, A B1 07 !02"
    g.on("12-31")


@pytest.mark.parametrize(("motive", "unpaid"), [("01", "N"), ("03", "S"), ("04", "S")])
def test_the_reference_retailer_is_told_of_non_payment(motive, unpaid):
    assert ending(motive).disqualify(A, "06-29")["COR T1 01"]["SuspBajaImpagoEnCurso"] == unpaid


def test_other_cases_end_when_a_transfer_activates():
    g = asked(A, "M1", TECHNICAL)
    g.disqualify(A, "06-10")
    assert g.dawn("06-10") == "COR T1 05, A T1 06, A M1 04 !11, -modify"
    g = ending("03")
    g.disqualify(A, "06-10")
    assert g.dawn("06-10") == "COR T1 05, A T1 06, A B1 07 !C1, -cut"


@pytest.mark.parametrize(("transfer_on", "switch_on"), [("06-10", "06-10"), ("06-25", "06-18")])
def test_a_switch_in_flight_goes_first_and_no_later_than_the_transfer(transfer_on, switch_on):
    g = switching()
    g.disqualify(A, transfer_on)
    assert g.case("T1").status == "paused"
    assert g.dawn(switch_on) == "B C1 05, A C1 06, COR T1 10"


@pytest.mark.parametrize("motive", ["01", "04"])
def test_a_termination_in_flight_is_brought_forward(motive):
    g = ending(motive)
    news = g.disqualify(A, "06-10")
    assert (news, str(news.orders[-1].planned_on)) == ("COR T1 01", "2026-06-10")
    assert g.on("06-11").crew("done", "disconnect") == "A B1 05, COR T1 10"


def test_a_transfer_that_began_paused_resumes():
    g = switching()
    g.disqualify(A, "06-25")
    g.cancel(B, "C1")
    assert g.dawn("06-25") == "COR T1 05, A T1 06"


def test_a_disqualified_retailer_loses_its_own_requests():
    assert switching().disqualify(B, "06-25") == "B C1 04 !70, A C1 12"
    assert connecting().disqualify(B, "06-25") == "B A3 04 !70, -connect"
    assert switching().disqualify(C, "06-25") == ""


def test_reinstatement_cancels_only_the_transfers_of_the_disqualification():
    g = disqualified()
    assert g.reinstate(A) == "COR T1 10"
    g.on("12-31")
    g = ending("02")
    g.disqualify(A, "06-30")
    assert g.reinstate(A) == ""


def test_a_later_transfer_gives_way_to_the_ruling_s_date():
    g = ending("02")
    assert g.disqualify(A, "06-10") == "COR T1 10, COR T1 01"
    assert g.dawn("06-10") == "COR T1 05, A T1 06, A B1 07 !C1"
    g = ending("02")
    g.disqualify(A, "06-10")
    assert g.reinstate(A)["COR T1 01"].planned == "06-25"


def test_reinstatement_saves_a_refused_point():
    g = disqualified()
    g.send(COR, "T1 02", refusal="E4")
    assert g.reinstate(A) == "-disconnect"


def test_the_distributor_s_codes_depend_only_on_the_point_s_history():
    first, second = disqualified(), Grid(partitions=3)
    second.register(2, contract=None)
    second.send(B, "A3", point=2, powers_w=POWERS)
    second.disqualify(A, "06-25")
    code = first.codes["T1"]
    assert (len(code), code.isdigit(), second.codes["T1"]) == (12, True, code)
    first.reinstate(A)
    assert first.disqualify(A, "06-25")["COR T1 01"].code != code
