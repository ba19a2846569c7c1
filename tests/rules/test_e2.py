"""E2."""

import pytest

from tests.rules.driver import COR, HOLDER, MISTYPED, MORE_POWER, POWERS, STRANGER, A, B, C
from tests.rules.openings import PAPERWORK, TECHNICAL, TRANSFER, answer, asked, consulting, switched, switching

RESULT = "ResultadoActivacion"


def test_the_code_must_name_an_activated_switch():
    assert switched().send(B, "E2", undoes="C1", point=9) == "B@9 E2 02 !01"
    assert switched().send(B, "E2", reference="000000000404") == "B E2 02 !E1"
    assert asked(A, "M1", TECHNICAL).send(C, "E2", undoes="M1") == "C E2 02 !I3"
    assert switching().send(C, "E2", undoes="C1") == "C E2 02 !J6"


@pytest.mark.parametrize(("sender", "kind"), [(A, "01"), (A, "02"), (B, "03"), (C, "03")])
def test_the_type_names_the_sender(sender, kind):
    assert switched(voltage="17").send(sender, "E2", undoes="C1", motive=kind).lines[0].endswith("E2 02 !11")


def test_voltage_then_age_then_later_movements_then_the_id():
    wrong = {"undoes": "C1", "motive": "03", "customer_id": STRANGER}
    assert switched(voltage="17").on("2027-06-03").send(A, "E2", **wrong) == "A E2 02 !I2"
    g = switched()
    g.send(B, "M1", **PAPERWORK)
    assert g.on("2027-06-02").send(A, "E2", **wrong) == "A E2 02 !I5"
    assert g.on("2027-06-03").send(A, "E2", **wrong) == "A E2 02 !I6"
    g = switched()
    g.send(B, "M1", **TECHNICAL)
    assert g.send(A, "E2", **wrong) == "A E2 02 !I1"


@pytest.mark.parametrize(
    ("sender", "process", "wishes", "code"),
    [
        (C, "C1", {}, "!38"),
        (C, "C2", TECHNICAL, "!39"),
        (B, "M1", TECHNICAL, "!40"),
    ],
)
def test_no_reversal_beside_another_case(sender, process, wishes, code):
    g = switched()
    switch = g.codes["C1"]
    g.send(sender, process, **wishes)
    assert g.send(B, "E2", reference=switch) == f"B E2 02 {code}"


def test_no_second_reversal():
    assert consulting().send(A, "E2", undoes="C1", motive="03") == "A E2 02 !I8"


@pytest.mark.parametrize(("sender", "other", "kind"), [("B", "A", "01"), ("B", "A", "02"), ("A", "B", "03")])
def test_an_agreed_reversal_gives_the_point_back_the_next_day(sender, other, kind, version):
    g, codes = switched(settings=version), {"A": A, "B": B}
    assert g.send(codes[sender], "E2", undoes="C1", motive=kind) == f"{other} E2 14"
    assert g.send(codes[sender], "E2 15") == "dead no_such_case"
    assert g.on("06-05").send(codes[other], "E2 15") == f"{sender} E2 02"
    news = g.dawn("06-06")
    assert (news, news["A E2 05"][RESULT]) == ("A E2 05, B E2 06", "01")
    assert (news["A E2 05"].date, news["B E2 06"].date) == ("06-06", "06-05")
    assert news.billing == ["contract_ended B 06-05", "contract_started A 06-06"]


def test_the_previous_holder_and_powers_come_back():
    g = switched("C2", TECHNICAL | TRANSFER | {"modification": "A"})
    assert g.send(A, "E2", undoes="C2", motive="03", customer_id=STRANGER) == "A E2 02 !I1"
    g.send(A, "E2", undoes="C2", motive="03", customer_id=HOLDER)
    assert g.send(B, "E2 15") == "A E2 02, +modify 06-03"
    back = g.on("06-10").crew("done", "modify")["A E2 05"]
    assert (back["Identificador"], back.powers) == (HOLDER, POWERS)


def test_a_refusal_is_passed_on():
    g = consulting()
    assert g.send(A, "E2 15", refusal="J3") == "B E2 02 !J3"
    assert g.send(A, "E2 15") == "dead no_such_case"


def test_an_expired_contract_is_a_plain_refusal_if_the_loser_asked():
    g = switched()
    g.send(A, "E2", undoes="C1", motive="03")
    assert g.send(B, "E2 15", refusal="J1") == "A E2 02 !J1"


def expired(answered_on="06-03", **grid):
    g = consulting(**grid)
    assert g.on(answered_on).send(A, "E2 15", refusal="J1") == "COR T1 01"
    return g


@pytest.mark.parametrize(("answered_on", "planned"), [("06-03", "06-24"), ("06-16", "06-24"), ("06-19", "06-27")])
def test_the_transfer_leaves_both_periods_of_notice(answered_on, planned):
    request = expired(answered_on).history["COR T1 01"]
    assert (request["MotivoTraspaso"], request.planned) == ("05", planned)


def test_the_sender_is_answered_when_the_reference_retailer_accepts_or_keeps_silent(version):
    g = expired(settings=version)
    assert g.send(COR, "T1 02") == "B E2 02"
    news = g.dawn("06-24")
    assert (news, news["B E2 06"][RESULT], news["B E2 06"].date) == ("COR T1 05, B T1 06, B E2 06", "03", "06-23")
    assert expired().dawn("06-11") == "B E2 02"


def test_silence_and_the_transfer_can_fall_on_one_midnight():
    news = expired("06-19").dawn("06-27")
    assert (news, news.messages[0].name) == ("B E2 02, COR T1 05, B T1 06, B E2 06", "B E2 02")


def test_a_refused_transfer_leaves_the_contract_as_it_is():
    g = expired()
    assert g.send(COR, "T1 02", refusal="E4") == "B E2 02 !99"
    assert g.on("12-31").point()["contract"]["retailer"] == B


def test_a_disqualified_previous_retailer_is_not_consulted():
    g = switched()
    g.disqualify(A, "06-25")
    news = g.send(B, "E2", undoes="C1")
    assert (news, news["COR T1 01"]["MotivoTraspaso"], news["COR T1 01"].planned) == ("COR T1 01", "06", "06-24")
    assert g.cancel(B, "E2") == "B E2 09, COR T1 10"


def test_what_outranks_the_transfer_is_the_reversal_s_result():
    g = expired()
    g.send(COR, "T1 02")
    g.send(C, "C1")
    news = g.dawn("06-04")
    assert (news, news["B E2 06"]["ResultadoActivacion"]) == ("C C1 05, B C1 06, COR T1 10, B E2 06", "06")
    g = expired()
    g.send(COR, "T1 02")
    g.send(B, "B1", motive="01")
    assert g.on("06-11").crew("done", "disconnect")["B E2 06"]["ResultadoActivacion"] == "05"


def test_the_reference_retailer_gets_the_contract_from_before_the_wrong_switch():
    g = switched("C2", {"modification": "A", "administrative": "T", "powers_w": MORE_POWER})
    g.send(B, "E2", undoes="C2")
    asked_for = g.send(A, "E2 15", refusal="J1")["COR T1 01"]
    assert (asked_for.powers, asked_for["Identificador"]) == (POWERS, HOLDER)
    assert g.send(COR, "T1 02") == "B E2 02, +modify 06-24"
    news = g.on("06-24").crew("done", "modify")
    assert (news, news["COR T1 05"].powers) == ("COR T1 05, B T1 06, B E2 06", POWERS)
    assert g.point()["contract"]["holder"]["id"] == HOLDER


@pytest.mark.parametrize(
    ("motive", "paused", "ended"), [("04", ", -disconnect", ""), ("03", ", -cut", ""), ("02", "", ", COR T1 10")]
)
def test_a_reversal_pauses_a_b1_and_ends_it(motive, paused, ended):
    g = switched()
    g.send(B, "B1", motive=motive, when="06-25")
    assert g.send(A, "E2", undoes="C1", motive="03") == f"B E2 14{paused}"
    assert answer(g, C, "C1") == "!I7"
    g.send(B, "E2 15")
    assert g.dawn("06-03") == f"A E2 05, B E2 06, B B1 07 !I7{ended}"


def test_a_refused_reversal_lets_the_b1_go_on_and_started_work_stops_another():
    g = switched()
    g.send(B, "B1", motive="04", when="06-25")
    g.send(A, "E2", undoes="C1", motive="03")
    assert g.send(B, "E2 15", refusal="J5") == "A E2 02 !J5, +disconnect 06-25"
    g.crew("started", "disconnect")
    assert answer(g, A, "E2", undoes="C1", motive="03") == "!I8"


def test_a_reversal_s_transfer_takes_the_place_of_the_one_that_it_paused():
    g = switched()
    g.send(B, "B1", motive="02")
    g.send(B, "E2", undoes="C1")
    news = g.send(A, "E2 15", refusal="J1")
    assert (news, news["COR T1 01"]["MotivoTraspaso"]) == ("COR T1 10, COR T1 01", "05")


def test_a_reversal_ends_the_wrong_retailer_s_cut():
    g = switched()
    g.send(B, "B1", motive="03")
    g.on("06-03").crew("done", "cut")
    g.send(A, "E2", undoes="C1", motive="03")
    g.send(B, "E2 15")
    assert g.dawn("06-04") == "A E2 05, B E2 06, B B1 07 !I7, +reconnect 06-04"


def test_only_the_loser_s_id_is_checked_and_it_mends_an_invalid_one():
    assert answer(switched(), A, "E2", undoes="C1", motive="03", customer_id=MISTYPED) == "!36"
    assert answer(switched(), B, "E2", undoes="C1", motive="01", customer_id=MISTYPED) == "accepted"
    g = switched("C2", TRANSFER, holder={"id": "XXXXXXXXX"})
    g.send(A, "E2", undoes="C2", motive="03")
    g.send(B, "E2 15")
    assert g.dawn("06-03")["A E2 05"]["Identificador"] == HOLDER


def test_a_reversal_without_an_answer_keeps_waiting():
    g = consulting()
    assert g.run("09-01").alerts == ["at_risk consultation 06-16", "breached consultation 06-17"]
    news = g.send(A, "E2 15")
    assert (news, news.alerts) == ("B E2 02", ["resolved consultation 09-01 10:00"])


def test_a_reversal_is_cancelled_or_closed_during_the_consultation():
    assert consulting().cancel(B, "E2") == "B E2 09, A E2 10"
    assert consulting().cancel(A, "E2") == "A E2 09 !E1"
    assert consulting().decide("close_case", B, "E2", reason="99") == "B E2 02 !99, A E2 12"
