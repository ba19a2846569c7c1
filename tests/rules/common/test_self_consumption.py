"""The checks on self-consumption, and what a member's request does to its collective."""

import pytest

from tests.rules.driver import COLLECTIVE, MORE_POWER, POWERS, STRANGER, A, B, C, Grid
from tests.rules.openings import (
    PAPERWORK,
    SHARING,
    SUBROGATION,
    TECHNICAL,
    TRANSFER,
    answer,
    asked,
    collective,
    cut,
    panels,
)

ALONE = {"modification": "N", "powers_w": POWERS}
DATA = ALONE | {"modification": "S", "administrative": "U"}
OWN = {"self_consumption": COLLECTIVE | {"collective": False}}


def announced():
    """The change date is 06-16."""
    g = collective()
    g.office("collective_change", point=None, cau=COLLECTIVE["cau"], motive="22")
    return g


@pytest.mark.parametrize(("sender", "process"), [(B, "C2"), (A, "M1"), (B, "A3")])
@pytest.mark.parametrize(
    ("point", "block", "expected"),
    [
        ({}, panels("12", "10"), "!H2"),
        ({}, panels("11", "21"), "!H2"),
        ({}, panels("11", "11"), "!H2"),
        ({}, panels("11", "11", "S"), "accepted"),
        ({}, panels(PotInstaladaGen=100_001), "!H2"),
        ({}, panels("12", "20", PotInstaladaGen=100_001), "accepted"),
        ({}, panels("11", "10", TipoInstalacion="03"), "!H1"),
        ({}, panels(TipoInstalacion="04"), "!H1"),
        ({}, panels(collective="S", TipoInstalacion="04"), "accepted"),
        ({}, panels(TipoInstalacion="03", SSAA="S", UnicoContrato="S"), "!G7"),
        ({}, panels(TipoInstalacion="01", SSAA="S", UnicoContrato="S"), "accepted"),
        ({"may_export": False}, panels(), "!H4"),
        ({"may_export": False}, panels("11", "10"), "accepted"),
    ],
)
def test_what_is_asked_must_be_possible(sender, process, point, block, expected):
    g = Grid(**point, **{"contract": None} if process == "A3" else {})
    assert answer(g, sender, process, xml=block, **ALONE) == expected


@pytest.mark.parametrize(("sender", "process"), [(B, "C2"), (A, "M1")])
@pytest.mark.parametrize(
    ("point", "wishes", "expected"),
    [
        (OWN, DATA | {"xml": panels(collective="S")}, "!H3"),
        ({"self_consumption": COLLECTIVE}, DATA | {"xml": panels()}, "!H3"),
        (OWN, DATA | {"xml": panels()}, "!G8"),
        (OWN, TECHNICAL | {"xml": panels()}, "accepted"),
        ({}, TECHNICAL | {"xml": panels(collective="S")}, "!G9"),
        ({}, SHARING | {"modification": "A", "powers_w": MORE_POWER}, "!G9"),
        ({"self_consumption": COLLECTIVE}, TECHNICAL | {"xml": panels("11", "11", "S")}, "!G9"),
        ({"self_consumption": COLLECTIVE}, SHARING | {"xml": {"RegistrosDocumento": None}}, "!E7"),
        ({"self_consumption": COLLECTIVE, "sharing_changed_on": "2026-02-02"}, SHARING, "!G6"),
        ({"self_consumption": COLLECTIVE, "sharing_changed_on": "2026-02-01"}, SHARING, "accepted"),
    ],
)
def test_a_change_must_be_one_and_come_alone(sender, process, point, wishes, expected):
    assert answer(Grid(**point), sender, process, **wishes) == expected


def test_the_type_changes_once_in_four_months():
    g = asked(A, "M1", ALONE | {"xml": panels()})
    g.crew("done", "modify")
    assert answer(g.on("09-30"), A, "M1", xml=panels("11", "10"), **ALONE) == "!E6"
    assert answer(g.on("10-01"), A, "M1", xml=panels("11", "10"), **ALONE) == "accepted"


def test_a_representative_s_change_of_sharing_counts_too():
    g = announced()
    g.run("06-16")
    assert answer(g, A, "M1", **SHARING) == "!G6"


@pytest.mark.parametrize("wishes", [PAPERWORK, SUBROGATION])
def test_an_administrative_request_ignores_the_block_and_ends_no_notice(wishes):
    g = Grid()
    g.office("change_notice", motive="04")
    g.send(A, "M1", powers_w=POWERS, xml=panels("12", "10"), **wishes)
    assert "self_consumption" not in g.point()["contract"]
    assert g.dawn("06-16") == "A M2 05"


def test_withdrawing_from_a_change_of_individual_self_consumption_leads_to_a_transfer():
    g = asked(A, "M1", ALONE | {"xml": panels("11", "10")}, **OWN)
    g.crew("done", "modify")
    assert g.send(A, "E1", undoes="M1")["COR T1 01"]["MotivoTraspaso"] == "04"


def test_a_member_s_change_of_type_waits_for_the_others_who_are_told_of_it():
    g, wishes = collective(), ALONE | {"xml": panels("11", "11", "S")}
    news = g.send(A, "M1", **wishes)
    assert news == "A M1 02, A M1 03, B@2 D1 01, C@3 D1 01"
    assert (news["B@2 D1 01"]["MotivoCambioATRDesdeDistribuidora"], news["B@2 D1 01"]["TipoAutoconsumo"]) == (
        "05",
        "11",
    )
    g.send(B, "M1", point=2, **wishes)
    g.send(C, "M1", point=3, **wishes)
    assert g.dawn("06-02") == "A M1 05, B@2 M1 05, C@3 M1 05"


def test_the_notice_has_the_data_and_the_documents_asked_for():
    notice = collective().send(A, "M1", xml=panels("12", "20", "S"), **DATA)["B@2 D1 01"]
    assert (notice["MotivoCambioATRDesdeDistribuidora"], notice["TipoSubseccion"]) == ("18", "20")
    notice = collective().send(A, "M1", **SHARING)["B@2 D1 01"]
    assert (notice["MotivoCambioATRDesdeDistribuidora"], notice["TipoDocAportado"]) == ("06", "09")


def test_the_auxiliary_services_point_is_waited_for():
    g = Grid(self_consumption=COLLECTIVE)
    g.register(2, retailer=B, self_consumption=COLLECTIVE | {"cups_type": "02"})
    assert g.send(A, "M1", **SHARING) == "A M1 02, A M1 03, B@2 D1 01"
    g.on("06-20").send(B, "M1", point=2, **SHARING)
    assert g.dawn("06-21") == "A M1 05, B@2 M1 05"


def test_a_switch_can_carry_the_change():
    g = collective()
    news = g.send(B, "C2", **SHARING)
    assert (news, news["B C2 02"]["TipoActivacionPrevista"]) == (
        "B C2 02, A C2 11, B C2 03, B@2 D1 01, C@3 D1 01",
        "C1",
    )
    g.on("06-10").send(B, "M1", point=2, **SHARING)
    g.send(C, "M1", point=3, **SHARING)
    assert g.dawn("06-11") == "B C2 05, A C2 06, B@2 M1 05, C@3 M1 05"


def test_such_a_switch_falls_with_the_change_and_reconnects_only_by_an_order():
    g = collective()
    g.send(B, "C2", **SHARING)
    assert {"B C2 04 !E9", "A C2 12"} <= set(g.run("07-02").lines)
    g = cut(self_consumption=COLLECTIVE)
    g.send(B, "C2", **SHARING)
    assert g.dawn("06-03") == "B C2 05, A C2 06, A B1 07 !C1, +reconnect 06-03"


@pytest.mark.parametrize(("given", "sent"), [("F1", "F1"), ("E1", "99")])
def test_a_refusal_s_reason_reaches_the_member_that_asked(given, sent):
    g = collective()
    code = g.send(A, "M1", **SHARING)["B@2 D1 01"].code
    news = g.send(B, "D1 02", point=2, code=code, refusal=given, comment="No acepta el reparto.")
    assert news["A M1 04"].reason == sent
    assert news["A M1 04"]["Comentarios"].endswith("No acepta el reparto.")


def test_the_back_office_stops_a_collective_s_change():
    g = announced()
    assert (
        g.decide("close_case", A, "D1", code=g.history["A D1 01"].code, reason="F1") == "A D1 10, B@2 D1 10, C@3 D1 10"
    )
    g.on("07-31")


def test_another_m1_must_come_before_the_change():
    assert answer(announced(), A, "M1", when="06-16", **TRANSFER) == "!I8"
    g = announced()
    g.send(A, "M1", **SHARING)
    assert answer(g, A, "M1", **TECHNICAL) == "!40"
    assert answer(g, A, "M1", when="06-15", **TRANSFER) == "accepted"
    assert g.dawn("06-15") == "A M1 05"
    assert g.dawn("06-16") == "A M1 05, B@2 M2 05, C@3 M2 05"
    assert g.point()["contract"]["holder"]["id"] == STRANGER


def test_the_end_of_a_collective_is_asked_for_once():
    g = collective()
    g.office("collective_change", point=None, cau=COLLECTIVE["cau"], motive="23")
    assert answer(g, A, "M1", xml=panels("00", "00", None), **ALONE) == "!H9"


def test_no_withdrawal_with_work_under_a_change():
    g = collective()
    g.send(A, "M1", **TECHNICAL)
    g.crew("done", "modify")
    g.office("collective_change", point=None, cau=COLLECTIVE["cau"], motive="22")
    assert answer(g, A, "E1", undoes="M1") == "!H8"
