"""E1."""

import pytest

from tests.rules.driver import COR, HOLDER, POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import (
    PAPERWORK,
    SHARING,
    SUBROGATION,
    TECHNICAL,
    TRANSFER,
    asked,
    connecting,
    cut,
    ending,
    switched,
    switching,
)

RESULT = "ResultadoActivacion"
SWITCH_CALLED_OFF = "B E1 02, B C1 09, B E1 05, A E1 11, A C1 10, A E1 06"


def test_the_request_must_be_the_sender_s_and_accepted():
    g = switched()
    assert g.send(B, "E1", undoes="C1", point=9) == "B@9 E1 02 !01"
    assert g.send(A, "E1", undoes="C1", company=True) == "A E1 02 !E1"
    g.send(C, "C1", customer_id=STRANGER)
    assert g.send(C, "E1", undoes="C1") == "C E1 02 !E1"


def test_what_cannot_be_withdrawn():
    assert ending("01").send(A, "E1", undoes="B1", company=True) == "A E1 02 !E2"
    for change in (TRANSFER, SUBROGATION):
        assert asked(A, "M1", change).send(A, "E1", undoes="M1", company=True) == "A E1 02 !E2"
    g = switching()
    g.cancel(B, "C1")
    assert g.send(B, "E1", undoes="C1", company=True) == "B E1 02 !E2"


def test_the_customer_then_later_movements_then_other_cases():
    g = switched()
    g.send(B, "M1", **PAPERWORK)
    g.send(B, "M1", **TECHNICAL)
    assert g.send(B, "E1", undoes="C1", company=True, customer_id=STRANGER) == "B E1 02 !E3"
    assert g.send(B, "E1", undoes="C1", customer_id=STRANGER) == "B E1 02 !D6"
    assert g.send(B, "E1", undoes="C1") == "B E1 02 !D9"
    g = switched()
    g.send(B, "M1", **TECHNICAL)
    assert g.send(B, "E1", undoes="C1") == "B E1 02 !I8"


def test_a_switch_not_yet_activated_is_called_off_at_once(version):
    g = switching(settings=version)
    news = g.send(B, "E1", undoes="C1")
    assert (news, news["B E1 02"]["IndAnulable"], news["B E1 05"][RESULT]) == (SWITCH_CALLED_OFF, "S", "01")
    assert {m.code for m in news.messages if " C1 " in m.name} == {g.codes["C1"]}
    assert {m.code for m in news.messages if " E1 " in m.name} == {g.codes["E1"]}
    assert g.on("12-31").history.billing == []


def test_a_modification_or_a_connection_is_called_off_at_once():
    assert asked(A, "M1", TECHNICAL).send(A, "E1", undoes="M1") == "A E1 02, A M1 07, A E1 05, -modify"
    news = connecting().send(B, "E1", undoes="A3")
    assert (news, news["B E1 05"][RESULT]) == ("B E1 02, B A3 07, B E1 05, -connect", "02")


def test_a_suspension_is_no_obstacle_and_the_point_stays_off():
    g = cut()
    g.send(B, "C1")
    news = g.send(B, "E1", undoes="C1")
    assert (news, news["B E1 05"][RESULT]) == (f"{SWITCH_CALLED_OFF}, -reconnect", "02")


def test_what_the_withdrawn_switch_had_paused_resumes():
    g = ending("01")
    g.send(B, "C1")
    assert g.send(B, "E1", undoes="C1") == f"{SWITCH_CALLED_OFF}, +disconnect 06-25"


def waiting_for_the_work():
    g = asked(B, "C2", TECHNICAL)
    g.crew("started", "modify")
    news = g.send(B, "E1", undoes="C2")
    assert (news, news["B E1 02"]["IndAnulable"]) == ("B E1 02", "N")
    return g


def test_started_work_is_finished_and_then_undone():
    g = waiting_for_the_work()
    assert g.on("06-04").crew("done", "modify") == "B C2 05, A C2 06, A E1 11, +modify 06-05"
    news = g.on("06-08").crew("done", "modify")
    assert (news, news["A E1 06"].powers) == ("B E1 05, A E1 06", POWERS)


def test_started_work_that_fails_leaves_nothing_to_undo():
    news = waiting_for_the_work().crew("failed", "modify", "60")
    assert (news, news["B E1 05"][RESULT]) == ("B C2 04 !60, A C2 12, B E1 05", "01")


def test_a_waiting_withdrawal_can_be_cancelled():
    g = waiting_for_the_work()
    assert g.cancel(B, "E1") == "B E1 09"
    assert g.on("06-04").crew("done", "modify") == "B C2 05, A C2 06"


def test_an_activated_switch_is_undone_the_next_day(version):
    g = switched(settings=version).on("06-12")
    assert g.send(B, "E1", undoes="C1") == "B E1 02, A E1 11"
    news = g.dawn("06-13")
    assert (news, news["B E1 05"][RESULT], news["A E1 06"].date) == ("B E1 05, A E1 06", "01", "06-13")
    assert news.billing == ["contract_ended B 06-12", "contract_started A 06-13"]
    assert g.cancel(B, "E1") == "B E1 09 !43"
    assert g.cancel(A, "E1") == "A E1 09 !E1"
    assert g.send(B, "E1", undoes="C1") == "B E1 02 !D9"


def test_an_activated_modification_is_undone_by_an_order():
    g = asked(A, "M1", TECHNICAL)
    g.on("06-02").crew("done", "modify")
    news = g.send(A, "E1", undoes="M1")
    assert (news, tuple(news.orders[0].powers_w)) == ("A E1 02, +modify 06-03", POWERS)
    news = g.on("06-05").crew("done", "modify")
    assert (news, news.billing) == ("A E1 05", ["contract_changed A 06-05"])
    assert g.send(A, "M1", **TECHNICAL) == "A M1 02, +modify 06-06"


def test_an_administrative_change_is_undone_the_next_day():
    g = asked(A, "M1", PAPERWORK)
    assert g.send(A, "E1", undoes="M1") == "A E1 02"
    assert g.dawn("06-02") == "A E1 05"


def test_an_activated_connection_is_disconnected():
    g = connecting()
    g.on("06-02").crew("done", "connect")
    assert g.send(B, "E1", undoes="A3") == "B E1 02, +disconnect 06-03"
    news = g.on("06-04").crew("done", "disconnect")
    assert (news, news["B E1 05"][RESULT], news.billing) == ("B E1 05", "02", ["contract_ended B 06-04"])


def test_undoing_keeps_a_protection_granted_since():
    g = switched()
    g.office("protection_changed", essential=True)
    g.send(B, "E1", undoes="C1")
    g.dawn("06-03")
    assert g.send(A, "B1", motive="03") == "A B1 02 !32"


def new_holder_withdraws(change=TRANSFER, **grid):
    g = switched("C2", change, **grid)
    assert g.send(B, "E1", undoes="C2", customer_id=HOLDER) == "B E1 02 !D6"
    news = g.send(B, "E1", undoes="C2", customer_id=STRANGER)
    assert (news, news["COR T1 01"]["MotivoTraspaso"], news["COR T1 01"].planned) == (
        "B E1 02, COR T1 01",
        "02",
        "06-24",
    )
    return g


@pytest.mark.parametrize("change", [TRANSFER, SUBROGATION])
def test_a_new_holder_who_withdraws_goes_to_the_reference_retailer(change, version):
    news = new_holder_withdraws(change, settings=version).dawn("06-24")
    assert (news, news["B E1 05"][RESULT]) == ("COR T1 05, B T1 06, B E1 05", "03")


def test_a_start_of_self_consumption_cannot_be_undone():
    g = asked(A, "M1", SHARING | {"administrative": "U", "collective": False})
    g.dawn("06-02")
    assert g.send(A, "E1", undoes="M1")["COR T1 01"]["MotivoTraspaso"] == "04"
    g = asked(B, "A3", {"powers_w": POWERS, "cau": SHARING["cau"], "collective": False}, contract=None)
    g.crew("done", "connect")
    assert g.send(B, "E1", undoes="A3")["COR T1 01"]["MotivoTraspaso"] == "04"


def test_the_transfer_is_refused():
    g = new_holder_withdraws()
    assert g.send(COR, "T1 02", refusal="E4") == "+disconnect 06-24"
    news = g.on("06-24").crew("done", "disconnect")
    assert (news, news["B E1 05"][RESULT], news.billing) == ("B E1 05", "04", ["contract_ended B 06-24"])


def test_the_refused_point_cannot_be_disconnected():
    g = new_holder_withdraws()
    g.send(COR, "T1 02", refusal="E4")
    assert g.on("06-24").crew("failed", "disconnect", "99") == "B E1 04 !99"


def test_the_transfer_is_outranked():
    g = new_holder_withdraws()
    assert g.send(C, "C1", customer_id=STRANGER, when="06-30")["C C1 02"].plan == "06-24 T1"
    news = g.dawn("06-24")
    assert (news, news["B E1 05"][RESULT]) == ("C C1 05, B C1 06, B E1 05, COR T1 10", "06")
    g = new_holder_withdraws()
    g.send(B, "B1", motive="01", customer_id=STRANGER)
    news = g.on("06-10").crew("done", "disconnect")
    assert (news, news["B E1 05"][RESULT]) == ("B B1 05, B E1 05, COR T1 10", "05")


def test_cancelling_the_withdrawal_cancels_its_transfer():
    assert new_holder_withdraws().cancel(B, "E1") == "B E1 09, COR T1 10"
    assert Grid().cancel(B, "E1") == "B E1 09 !E1"
