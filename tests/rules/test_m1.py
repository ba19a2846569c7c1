import pytest

from tests.rules.driver import CAU, HOLDER, MORE_POWER, POWERS, STRANGER, A, B, Grid
from tests.rules.openings import SHARING, SUBROGATION, TECHNICAL, TRANSFER, asked


@pytest.mark.parametrize("kind", ["A", "C", "S"])
def test_an_administrative_change_takes_effect_with_its_acceptance(kind, version):
    g = Grid(settings=version, remote_managed=False)
    news = g.send(A, "M1", modification="S", administrative=kind, when="06-20")
    assert (news, news["A M1 02"].plan, news.billing) == ("A M1 02", "06-01 A0", ["contract_changed A 06-01"])
    assert g.cancel(A, "M1") == "A M1 07 !43"
    g.on("12-31")


def test_a_subrogation_keeps_the_contract():
    (event,) = Grid().send(A, "M1", **SUBROGATION).of("billing")
    assert (event.contract, event.holder_id) == ("701", STRANGER)


def test_a_correction_changes_the_id():
    g = asked(A, "M1", {"modification": "S", "administrative": "C", "customer_id": STRANGER})
    assert g.send(B, "C1", customer_id=HOLDER) == "B C1 02 !03"
    assert g.send(B, "C1", customer_id=STRANGER) == "B C1 02, A C1 11"


def test_a_transfer_ends_one_contract_and_starts_another(version):
    news = asked(A, "M1", TRANSFER | {"when": "L"}, settings=version).dawn("06-20")
    assert (news, news.billing) == ("A M1 05", ["contract_ended A 06-19", "contract_started A 06-20"])
    old, new = news.of("billing")
    assert (old.holder_id, new.holder_id) == (HOLDER, STRANGER)
    assert old.contract == "701" != new.contract == news["A M1 05"]["CodContrato"]


@pytest.mark.parametrize("kind", ["N", "A", "M", "B"])
def test_a_technical_change_waits_for_its_work(kind):
    g = Grid()
    assert g.send(A, "M1", modification=kind, powers_w=MORE_POWER) == "A M1 02, +modify 06-02"
    news = g.on("06-05").crew("done", "modify")
    assert (news, news["A M1 05"].powers, news.billing) == ("A M1 05", MORE_POWER, ["contract_changed A 06-05"])


@pytest.mark.parametrize(("kind", "billed"), [("T", 2), ("S", 1)])
def test_a_new_holder_with_technical_changes_waits_too(kind, billed):
    g = asked(A, "M1", {"modification": "A", "administrative": kind, "powers_w": MORE_POWER})
    news = g.on("06-05").crew("done", "modify")
    assert (news, len(news.billing), news.of("billing")[-1].holder_id) == ("A M1 05", billed, STRANGER)


@pytest.mark.parametrize("kind", ["R", "U"])
def test_self_consumption_outside_a_collective_is_an_ordinary_change(kind):
    g = Grid()
    assert g.send(A, "M1", **SHARING | {"administrative": kind, "when": "06-10"})["A M1 02"].plan == "06-10 F0"
    news = g.dawn("06-10")
    assert (news, news["A M1 05"]["CAU"], news.billing) == ("A M1 05", CAU, ["contract_changed A 06-10"])


def test_an_administrative_change_leaves_the_powers_alone():
    g = asked(A, "M1", TRANSFER | {"powers_w": MORE_POWER})
    assert g.dawn("06-02")["A M1 05"].powers == POWERS


def test_a_new_voltage_is_registered_when_the_work_is_done():
    g = asked(A, "M1", TECHNICAL | {"voltage": "05"})
    assert g.point()["voltage"] == "02"
    assert g.on("06-02").crew("done", "modify")["A M1 05"]["TensionDelSuministro"] == "05"
