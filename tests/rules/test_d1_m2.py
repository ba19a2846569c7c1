"""D1 and M2 on one point."""

import pytest

from tests.rules.driver import COLLECTIVE, A, B, Grid, short
from tests.rules.openings import PAPERWORK, SHARING

OWN = COLLECTIVE | {"collective": False}


def announced(**grid):
    g = Grid(**grid)
    assert g.office("change_notice", motive="04", self_consumption=OWN) == "A D1 01"
    return g


@pytest.mark.parametrize("motive", ["04", "05", "07", "08", "12", "18"])
def test_self_consumption_applies_after_ten_business_days(motive, version):
    g = Grid(settings=version)
    notice = g.office("change_notice", motive=motive, self_consumption=OWN)["A D1 01"]
    assert (short(notice["FechaMaximaRechazo"]), notice["CAU"]) == ("06-15", OWN["cau"])
    news = g.dawn("06-16")
    assert (news, news["A M2 05"].date, news.billing) == ("A M2 05", "06-16", ["contract_changed A 06-16"])


def test_the_change_reaches_the_contract():
    g = announced()
    assert g.dawn("06-16")["A M2 05"]["CAU"] == g.point()["contract"]["self_consumption"]["cau"] == OWN["cau"]


@pytest.mark.parametrize("motive", ["01", "02", "03", "09", "21"])
def test_for_other_motives_the_notice_is_all(motive):
    g = Grid()
    notice = g.office("change_notice", motive=motive, applies_on="07-01")["A D1 01"]
    assert (notice.planned, notice["FechaMaximaRechazo"]) == ("07-01", None)
    g.on("12-31")


def test_a_notice_needs_a_contract():
    assert Grid(contract=None).office("change_notice", motive="04") == "dead no_such_case"


def test_a_refusal_in_time_ends_the_case():
    g = announced().on("06-15", "23:59")
    assert g.send(B, "D1 02", refusal="F1") == "dead no_such_case"
    assert g.send(A, "D1 02", refusal="F1") == ""
    g.on("12-31")


def test_a_late_refusal_fits_no_case():
    g = announced()
    g.dawn("06-16")
    assert g.send(A, "D1 02", refusal="F1") == "dead no_such_case"


def test_only_an_m1_with_self_consumption_ends_the_case():
    g = announced()
    g.send(A, "M1", **SHARING | {"collective": False})
    assert g.run("12-31") == "A M1 05"
    g = announced()
    g.send(A, "M1", **PAPERWORK)
    assert g.run("12-31") == "A M2 05"


def test_the_change_is_reported_to_the_retailer_of_the_day():
    g = announced()
    g.send(B, "C1")
    g.run("06-02")
    assert g.dawn("06-16") == "B M2 05"


def test_a_contract_that_has_ended_is_not_changed():
    g = announced()
    g.office("contract_closed", motive="04")
    g.on("12-31")


@pytest.mark.parametrize("motive", ["15", "19"])
def test_a_notice_can_start_a_collective(motive):
    g = Grid()
    assert g.office("change_notice", motive=motive, self_consumption=COLLECTIVE)["A D1 01"]["FechaMaximaRechazo"]
    activation = g.dawn("06-16")["A M2 05"]
    assert (activation["Motivo"], activation["CAU"]) == ("04", COLLECTIVE["cau"])


def test_a_notice_keeps_the_point_s_other_caus():
    other = COLLECTIVE | {"cau": COLLECTIVE["cau"][:-1] + "1", "collective": False}
    g = Grid(self_consumption=other)
    g.office("change_notice", motive="15", self_consumption=COLLECTIVE)
    assert g.dawn("06-16")["A M2 05"].all("CAU") == [other["cau"], COLLECTIVE["cau"]]


def test_the_back_office_stops_a_notice():
    g = Grid()
    g.office("change_notice", motive="04")
    assert g.decide("close_case", A, "D1", reason="01") == "dead invalid"
    assert g.decide("close_case", A, "D1", reason="H7") == "A D1 10"
    g.on("07-31")


def test_the_retailer_that_wins_the_point_gets_its_pending_notice():
    g = Grid()
    g.office("change_notice", motive="04")
    g.send(B, "C1")
    assert g.dawn("06-02")["B D1 01"]["FechaMaximaRechazo"] == "2026-06-15"
    assert g.send(B, "D1 02", refusal="F1") == ""
    g.on("07-31")
