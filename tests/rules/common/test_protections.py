"""No protected home is cut off, by any route."""

import pytest

from tests.rules.driver import COR, MORE_POWER, STRANGER, A, B, Grid
from tests.rules.openings import (
    PAPERWORK,
    SUBROGATION,
    TECHNICAL,
    TRANSFER,
    VULNERABLE,
    answer,
    asked,
    cut,
    disqualified,
    ending,
    reconnected,
    refused_by_reference_retailer,
    switched,
)

NO_SHIELD = {"settings": {"social_shield_until": "2026-05-31"}}
PROTECTIONS = [{"essential": True}, {"no_cut": "34"}, {"no_cut": "83"}, {"no_cut": "G4"}, {"social_bonus": True}]


def bonus(value):
    return {"DatosSolicitud/BonoSocial": value}


def limited(**grid):
    """In the minimum vital supply since today, 06-01."""
    g = asked(COR, "M1", {"modification": "M"}, powers_w=(4600, 3300), **VULNERABLE | NO_SHIELD | grid)
    assert g.crew("done", "modify")["COR M1 05"].powers == (3500, 3300)
    return g


@pytest.mark.parametrize("motive", ["03", "04"])
def test_the_social_shield_lasts_to_its_configured_day(motive):
    g = Grid(**VULNERABLE)
    assert answer(g.on("12-31"), COR, "B1", motive=motive) == "!83"
    assert answer(g.on("2027-01-01"), COR, "B1", motive=motive) == "!D1"
    extended = Grid(settings={"social_shield_until": "2027-12-31"}, **VULNERABLE)
    assert answer(extended.on("2027-01-01"), COR, "B1", motive=motive) == "!83"
    assert answer(g, COR, "B1", motive="01") == "accepted"


def test_the_minimum_vital_supply_bars_a_cut_for_six_months():
    g = limited()
    assert answer(g.on("11-30"), COR, "B1", motive="03") == "!G4"
    assert answer(g.on("12-01"), COR, "B1", motive="03") == "accepted"
    assert answer(limited(settings={}).on("12-01"), COR, "B1", motive="03") == "!83"
    assert answer(Grid(no_cut="G4", **VULNERABLE).on("2028-01-03"), COR, "B1", motive="03") == "!G4"


def test_its_end_restores_the_powers():
    g = limited()
    g.send(COR, "M1", modification="B")
    assert g.crew("done", "modify")["COR M1 05"].powers == (4600, 3300)
    assert answer(g.on("12-15"), COR, "B1", motive="03") == "!D1"


def test_withdrawing_from_it_ends_it():
    g = limited()
    g.send(COR, "E1", undoes="M1")
    g.crew("done", "modify")
    assert (g.point()["contract"]["powers_w"], g.point()["contract"].get("no_cut")) == ([4600, 3300], None)


@pytest.mark.parametrize(
    ("sender", "process", "kind", "point", "expected"),
    [
        (A, "M1", "M", {"social_bonus": True}, "!G5"),
        (COR, "M1", "M", {"retailer": COR}, "!G5"),
        (A, "M1", "B", {"no_cut": "G4"}, "!G5"),
        (COR, "C2", "M", {"social_bonus": True}, "!G5"),
        (COR, "M1", "M", VULNERABLE | {"essential": True}, "!32"),
        (COR, "M1", "B", VULNERABLE, "!D1"),
        (A, "M1", "M", {"social_bonus": True, "settings": {"other_reference_retailers": [A]}}, "accepted"),
    ],
)
def test_who_may_start_and_end_it(sender, process, kind, point, expected):
    assert answer(Grid(**point), sender, process, modification=kind) == expected


@pytest.mark.parametrize(
    ("wishes", "expected"),
    [
        (TECHNICAL, "!G4"),
        (PAPERWORK, "!G4"),
        ({"modification": "M"}, "!G4"),
        ({"modification": "N", "powers_w": (2300, 3400)}, "!G4"),
        ({"modification": "A", "administrative": "S", "powers_w": MORE_POWER}, "!G4"),
        ({"modification": "N", "powers_w": (2300, 3300)}, "accepted"),
        (SUBROGATION, "accepted"),
        (TRANSFER, "accepted"),
    ],
)
def test_it_bars_most_modifications(wishes, expected):
    assert answer(limited(), COR, "M1", **wishes) == expected


def test_it_ends_with_the_holder_or_the_bonus():
    g = limited()
    g.send(COR, "M1", **TRANSFER)
    g.run("06-02")
    assert answer(g, COR, "B1", motive="03", customer_id=STRANGER) == "accepted"
    assert answer(switched(no_cut="G4", **VULNERABLE), B, "B1", motive="03") == "accepted"
    g = limited()
    g.office("protection_changed", social_bonus=False)
    assert answer(g, COR, "B1", motive="03") == "accepted"


def test_another_protection_does_not_wipe_it_out():
    g = limited()
    g.office("protection_changed", no_cut="34")
    g.office("protection_changed", no_cut=None)
    assert answer(g, COR, "B1", motive="03") == "!G4"


def test_only_a_reference_retailer_reports_the_social_bonus():
    g = Grid()
    assert g.send(A, "M1", xml=bonus("1"), **PAPERWORK) == "A M1 02, anomaly"
    assert not g.point()["contract"].get("social_bonus")
    g = asked(COR, "M1", PAPERWORK | {"xml": bonus("1")}, retailer=COR)
    assert g.point()["contract"]["social_bonus"]


def test_a_bonus_granted_under_an_open_order_cancels_it():
    assert ending("03").office("protection_changed", social_bonus=True) == "A B1 07 !83, -cut"
    assert cut().office("protection_changed", social_bonus=True) == "anomaly"


@pytest.mark.parametrize("code", ["32", "34", "83"])
def test_what_a_crew_finds_is_kept_until_it_is_lifted(code):
    g = ending("03")
    g.crew("failed", "cut", code)
    assert answer(g, A, "B1", motive="03") == f"!{code}"
    g.office("protection_changed", essential=False, no_cut=None)
    assert answer(g, A, "B1", motive="03") == "accepted"


@pytest.mark.parametrize(("protection", "code"), list(zip(PROTECTIONS[1:], ["34", "83", "83", "83"], strict=True)))
def test_a_protection_stops_the_disconnection_after_a_refused_transfer(protection, code):
    assert ending("02", **protection).send(COR, "T1 02", refusal="E4") == f"A B1 07 !{code}"
    assert refused_by_reference_retailer().office("protection_changed", **protection) == f"A B1 07 !{code}, -disconnect"
    assert disqualified(**protection).send(COR, "T1 02", refusal="E4") == "anomaly"
    assert "COR T1 05" in ending("02", **protection).dawn("06-25")


def test_and_so_it_does_after_a_withdrawal():
    g = switched("C2", TRANSFER, no_cut="34")
    g.send(B, "E1", undoes="C2", customer_id=STRANGER)
    assert g.send(COR, "T1 02", refusal="E4") == "B E1 04 !99"


def test_a_withdrawal_puts_the_cut_back_and_the_contract_ends_in_two_months():
    g = reconnected().on("06-11")
    assert g.send(B, "E1", undoes="C1") == "B E1 02, A E1 11, +cut 06-15"
    news = g.on("06-15").crew("done", "cut")
    assert (news, news["B E1 05"]["ResultadoActivacion"], news["A E1 06"]["EnServicio"]) == (
        "B E1 05, A E1 06",
        "02",
        "N",
    )
    assert news.billing[-1] == "supply_suspended A 06-15"
    assert (answer(g, A, "B1", motive="03"), answer(g, A, "M1", **PAPERWORK)) == ("!35", "!12")
    assert g.dawn("08-15")["A B2 05"]["Motivo"] == "05"


def test_a_reversal_puts_the_cut_back_until_the_back_office_ends_it():
    g = reconnected()
    assert g.office("reconnection_ordered") == "dead no_such_case"
    g.send(B, "E2", undoes="C1")
    assert g.send(A, "E2 15") == "B E2 02, +cut 06-09"
    activation = g.on("06-09").crew("done", "cut")["A E2 05"]
    assert (activation["ResultadoActivacion"], len(activation["CodigoSolCorte"])) == ("02", 12)
    assert g.on("10-01").office("reconnection_ordered") == "+reconnect 10-01"
    assert g.crew("done", "reconnect").billing == ["supply_restored A 10-01"]


@pytest.mark.parametrize("protection", PROTECTIONS)
def test_an_undoing_leaves_a_protected_supply_on(protection):
    g = reconnected()
    g.send(B, "E1", undoes="C1")
    assert g.office("protection_changed", **protection) == "-cut"
    assert g.dawn("06-09")["B E1 05"]["ResultadoActivacion"] == "01"
    g.on("12-31")


def test_and_one_that_its_crew_finds_protected():
    g = reconnected()
    g.send(B, "E1", undoes="C1")
    assert g.on("06-09").crew("failed", "cut", "32")["B E1 05"]["ResultadoActivacion"] == "01"
    assert g.point()["contract"]["essential"]


def test_a_customer_who_had_paid_is_not_cut_again():
    g = cut()
    g.cancel(A, "B1")
    g.send(B, "C1")
    g.crew("done", "reconnect")
    assert g.send(B, "E1", undoes="C1") == "B E1 02, A E1 11"
