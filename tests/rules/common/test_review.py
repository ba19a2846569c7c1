import pytest

from tests.rules.driver import POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import PAPERWORK, SUBROGATION, TECHNICAL, asked, ending, switching


def reviewing(*processes):
    return {"settings": {"review": processes}}


@pytest.mark.parametrize(
    ("sender", "process", "wishes", "approved"),
    [
        (B, "C1", {}, "B C1 02, A C1 11"),
        (B, "C2", TECHNICAL, "B C2 02, A C2 11, +modify 06-05"),
        (A, "M1", PAPERWORK, "A M1 02"),
        (B, "A3", {"powers_w": POWERS}, "B A3 02, +connect 06-05"),
        (A, "B1", {"motive": "01"}, "A B1 02, +disconnect 06-09"),
        (A, "B1", {"motive": "02"}, "A B1 02, COR T1 01"),
        (A, "B1", {"motive": "03"}, "+cut 06-08"),
    ],
)
def test_nothing_happens_before_approval(sender, process, wishes, approved):
    g = Grid(**reviewing("C1", "C2", "M1", "A3", "B1"), **{"contract": None} if process == "A3" else {})
    news = g.send(sender, process, **wishes)
    assert (news, news.billing, g.case(process).status) == ("", [], "held")
    assert g.on("06-04").decide("approve", sender, process) == approved
    assert g.decide("approve", sender, process) == "dead no_such_case"


def test_approval_keeps_a_date_that_is_still_ahead():
    assert switching(**reviewing("C1")).on("06-17").decide("approve", B, "C1")["B C1 02"].planned == "06-18"
    assert switching(**reviewing("C1")).on("06-18").decide("approve", B, "C1")["B C1 02"].planned == "06-19"


def test_an_administrative_change_takes_effect_on_approval():
    news = asked(A, "M1", SUBROGATION, meter=None, **reviewing("M1")).on("06-04").decide("approve", A, "M1")
    assert (news["A M1 02"].plan, news.billing) == ("06-04 A0", ["contract_changed A 06-04"])


def test_a_verified_subrogation_waits_for_the_crew():
    g = asked(A, "M1", SUBROGATION, **reviewing("M1"))
    news = g.on("06-04").decide("approve", A, "M1", verify=True)
    assert (news, news.billing) == ("A M1 02, +modify 06-05", [])
    news = g.on("06-08").crew("done", "modify")
    assert (news, news.billing) == ("A M1 05", ["contract_changed A 06-08"])


def test_a_rejection_gives_the_reviewer_s_reason():
    g = switching(**reviewing("C1"))
    assert g.decide("reject", B, "C1", reason="83") == "dead invalid"
    news = g.decide("reject", B, "C1", reason="26", text="Falta un documento")
    assert (news, news["B C1 02"]["Comentarios"]) == ("B C1 02 !26", "Falta un documento")
    assert switching().decide("reject", B, "C1", reason="26") == "dead no_such_case"


def test_a_faulty_request_is_not_held():
    assert Grid(**reviewing("C1")).send(B, "C1", customer_id=STRANGER) == "B C1 02 !03"


def test_a_held_request_is_in_flight_and_can_be_cancelled():
    g = switching(**reviewing("C1"))
    held = g.codes["C1"]
    assert g.send(C, "C1") == "C C1 02 !38"
    assert g.cancel(B, "C1", code=held) == "B C1 09"


def test_a_held_switch_pauses_what_it_outranks():
    g = ending("01", **reviewing("C1"))
    assert g.send(B, "C1", when="06-30") == "-disconnect"
    assert g.decide("reject", B, "C1", reason="99") == "B C1 02 !99, +disconnect 06-25"


def test_a_held_termination_replaces_a_suspension_only_on_approval():
    g = ending("03", **reviewing("B1"))
    g.decide("approve", A, "B1")
    assert g.send(A, "B1", motive="01") == ""
    assert g.decide("approve", A, "B1") == "A B1 02, A B1 02 !C8, -cut, +disconnect 06-09"


def test_a_paused_request_is_approved_without_its_order():
    g = ending("01", **reviewing("B1"))
    g.send(B, "C1", when="06-20")
    assert g.decide("approve", A, "B1") == "A B1 02"
    assert g.cancel(B, "C1") == "B C1 09, A C1 10, +disconnect 06-25"


@pytest.mark.parametrize("motive", ["01", "02", "03", "04"])
def test_a_held_request_that_is_overtaken_gets_its_first_answer(motive):
    g = ending(motive, **reviewing("B1"))
    g.send(B, "C1")
    assert g.dawn("06-02") == "B C1 05, A C1 06, A B1 02 !C1"


def test_a_supply_protected_while_held_is_not_cut_on_approval():
    g = ending("03", **reviewing("B1"))
    g.register(essential=True)
    g.decide("approve", A, "B1")
    assert (g.history.orders, g.history["A B1 02"].reason) == ([], "32")


def test_a_held_switch_of_a_disqualified_retailer_is_rejected():
    assert switching(**reviewing("C1")).disqualify(B, "06-25") == "B C1 02 !70"


def test_a_held_request_cannot_be_withdrawn():
    assert switching(**reviewing("C1")).send(B, "E1", undoes="C1") == "B E1 02 !E1"
