import pytest

from connectors.traffic.messages import invented_cups
from tests.rules.driver import CAU, COLLECTIVE, POWERS, A, B, C, short
from tests.rules.openings import PAPERWORK, SHARING, TECHNICAL, collective

ALL_CHANGED = "A M2 05, B@2 M2 05, C@3 M2 05"


def announced(**grid):
    g = collective(**grid)
    assert g.office("collective_change", point=None, cau=CAU, motive="22") == "A D1 01, B@2 D1 01, C@3 D1 01"
    return g


def started(**grid):
    g = collective(**grid)
    assert g.send(A, "M1", when="06-10", **SHARING) == "A M1 02, A M1 03, B@2 D1 01, C@3 D1 01"
    return g


def refuse(g, retailer, name, point):
    return g.send(retailer, "D1 02", point=point, code=g.history[f"{name} D1 01"].code, refusal="F1")


def test_an_announced_change_applies_to_all_on_one_day(version):
    g = announced(settings=version)
    assert {short(message["FechaMaximaRechazo"]) for message in g.history.messages} == {"06-15"}
    assert g.send(C, "M1", point=3, **SHARING)["C@3 M1 02"].plan == "06-16 C1"
    news = g.dawn("06-16")
    assert news == "A M2 05, B@2 M2 05, C@3 M1 05"
    assert sorted(news.billing) == [f"contract_changed {name} 06-16" for name in "ABC"]


def test_a_change_needs_a_collective():
    assert collective().office("collective_change", point=None, cau=CAU[:-1] + "9", motive="22") == "dead no_such_case"


def test_a_refusal_at_the_last_moment_calls_it_off_for_all(version):
    g = announced(settings=version)
    g.send(A, "M1", **SHARING)
    assert refuse(g.on("06-15", "23:59:59"), B, "B@2", 2) == "A D1 10, A M1 04 !F1, C@3 D1 10"
    g.on("12-31")


def test_a_member_may_cancel_its_m1_in_an_announced_change():
    g = announced()
    g.send(A, "M1", **SHARING)
    assert g.cancel(A, "M1") == "A M1 07"
    assert g.dawn("06-16") == ALL_CHANGED


def test_a_change_started_by_a_member_applies_the_day_after_the_last_request():
    g = started()
    opening = g.history
    assert (opening["A M1 02"].plan, opening["A M1 03"]["CodigoMotivo"]) == ("06-10 C1", "14")
    assert opening["B@2 D1 01"]["MotivoCambioATRDesdeDistribuidora"] == "06"
    assert short(opening["B@2 D1 01"]["FechaMaximaRechazo"]) == "06-15"
    assert g.send(C, "M1", point=3, **SHARING) == "C@3 M1 02, C@3 M1 03"
    assert g.on("07-01", "23:59").send(B, "M1", point=2, **SHARING) == "B@2 M1 02"
    assert g.dawn("07-02") == "A M1 05, B@2 M1 05, C@3 M1 05"
    g.on("12-31")


def test_missing_members_end_it_after_thirty_days(version):
    g = started(settings=version)
    g.send(B, "M1", point=2, **SHARING)
    news = g.dawn("07-02")
    assert news == "A M1 04 !E9, B@2 M1 04 !E9, C@3 M2 02 !99"
    for message in news.messages:
        assert invented_cups(3) in message["Comentarios"]
        assert invented_cups(2) not in message["Comentarios"]


def test_a_refusal_calls_off_a_member_s_change_but_not_after_its_limit():
    assert refuse(started(), C, "C@3", 3) == "A M1 04 !F1, B@2 D1 10"
    assert refuse(started().on("06-16"), C, "C@3", 3).messages == []


def test_cancelling_the_first_m1_calls_it_off():
    g = started()
    first = g.codes["M1"]
    g.send(B, "M1", point=2, **SHARING)
    assert g.cancel(A, "M1", code=first) == "A M1 07, B@2 M1 04 !E9, B@2 D1 10, C@3 D1 10"
    g.on("12-31")


def test_a_later_member_that_cancels_is_missing_again():
    g = started()
    g.send(B, "M1", point=2, **SHARING)
    assert g.cancel(B, "M1", point=2) == "B@2 M1 07"
    assert g.send(C, "M1", point=3, **SHARING) == "C@3 M1 02, C@3 M1 03"
    assert g.dawn("07-02") == "A M1 04 !E9, B@2 M2 02 !99, C@3 M1 04 !E9"


@pytest.mark.parametrize("opening", [announced, started])
def test_no_technical_work_meanwhile(opening):
    g = opening()
    assert g.send(B, "M1", point=2, **TECHNICAL) == "B@2 M1 02 !I8"
    assert g.send(C, "C2", point=2, **TECHNICAL) == "C@2 C2 02 !H8"
    assert g.send(B, "M1", point=2, **PAPERWORK) == "B@2 M1 02"


def test_technical_work_is_possible_afterwards():
    g = announced()
    g.dawn("06-16")
    assert g.send(A, "M1", **TECHNICAL) == "A M1 02, +modify 06-17"


def test_a_switch_must_come_before_a_known_change_date():
    assert announced().send(B, "C1", when="06-16") == "B C1 02 !H8"
    assert announced().send(B, "C1", when="06-15") == "B C1 02, A C1 11"
    assert started().send(C, "C1", point=2, when="06-30") == "C@2 C1 02, B@2 C1 11"


def test_the_consent_of_a_member_outlives_its_retailer():
    g = started()
    assert g.send(C, "C1") == "C C1 02, A C1 11"
    news = g.dawn("06-02")
    assert news == "C C1 05, A C1 06, A M1 04 !11, C D1 01"
    assert short(news["C D1 01"]["FechaMaximaRechazo"]) == "06-15"
    g.send(B, "M1", point=2, **SHARING)
    assert g.send(C, "M1", point=3, **SHARING) == "C@3 M1 02"
    assert g.dawn("06-03") == "C M2 05, B@2 M1 05, C@3 M1 05"


def test_the_new_retailer_can_refuse():
    g = announced()
    g.send(B, "C1")
    g.dawn("06-02")
    assert refuse(g, B, "B", 1) == "B@2 D1 10, C@3 D1 10"


def test_membership_follows_the_contracts():
    g = collective()
    g.office("contract_closed", point=3, motive="04")
    g.register(4, contract=None)
    g.send(C, "A3", point=4, powers_w=POWERS, cau=CAU)
    g.crew("done", "connect", point=4)
    assert g.office("collective_change", point=None, cau=CAU, motive="22") == "A D1 01, B@2 D1 01, C@4 D1 01"


def test_the_new_terms_reach_every_member():
    g = collective()
    g.office("collective_change", point=None, cau=CAU, motive="22", self_consumption=COLLECTIVE | {"subsection": "20"})
    g.restart()
    assert [message["TipoSubseccion"] for message in g.dawn("06-16").messages] == ["20"] * 3


def test_a_held_m1_starts_nothing_until_it_is_approved():
    g = collective(settings={"review": ["M1"]})
    assert g.send(A, "M1", **SHARING) == ""
    assert g.decide("approve", A, "M1") == "A M1 02, A M1 03, B@2 D1 01, C@3 D1 01"


def test_a_collective_s_change_takes_no_technical_work_with_it():
    assert collective().send(A, "M1", **SHARING | TECHNICAL | {"modification": "A"}) == "A M1 02 !G9"
