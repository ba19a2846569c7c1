import pytest

from tests.rules.driver import CAU, COR, HOLDER, MISTYPED, MORE_POWER, PHONE, POWERS, STRANGER, A, B, Grid
from tests.rules.openings import OWN_NAME, PAPERWORK, SHARING, SUBROGATION, TECHNICAL, TRANSFER, answer, asked


@pytest.mark.parametrize("kind", ["A", "C", "S"])
def test_an_administrative_change_takes_effect_with_its_acceptance(kind, version):
    g = Grid(settings=version, remote_managed=False, meter=None)
    news = g.send(A, "M1", modification="S", administrative=kind, when="06-20")
    assert (news, news["A M1 02"].plan, news.billing) == ("A M1 02", "06-01 A0", ["contract_changed A 06-01"])
    assert g.cancel(A, "M1") == "A M1 07 !43"
    g.on("12-31")


def test_a_subrogation_keeps_the_contract():
    (event,) = Grid().send(A, "M1", **SUBROGATION).of("billing")
    assert (event.contract, event.holder_id) == ("701", STRANGER)


def test_a_correction_changes_the_id():
    g = asked(A, "M1", {"modification": "S", "administrative": "C", "customer_id": STRANGER, "xml": OWN_NAME})
    assert g.send(B, "C1", customer_id=HOLDER) == "B C1 02 !03"
    assert g.send(B, "C1", customer_id=STRANGER) == "B C1 02, A C1 11"


def test_a_transfer_ends_one_contract_and_starts_another(version):
    news = asked(A, "M1", TRANSFER | {"when": "L"}, settings=version).dawn("06-20")
    assert (news, news.billing) == ("A M1 05", ["contract_ended A 06-19", "contract_started A 06-20"])
    old, new = news.of("billing")
    assert (old.holder_id, new.holder_id) == (HOLDER, STRANGER)
    assert old.contract == "701" != new.contract == news["A M1 05"]["CodContrato"]


@pytest.mark.parametrize("kind", ["N", "A"])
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
    assert (news, news["A M1 05"]["CAU"], news.billing) == ("A M1 05, anomaly", CAU, ["contract_changed A 06-10"])


def test_an_administrative_change_leaves_the_powers_alone():
    g = asked(A, "M1", TRANSFER | {"powers_w": MORE_POWER})
    assert g.dawn("06-02")["A M1 05"].powers == POWERS


def test_a_new_voltage_is_registered_when_the_work_is_done():
    g = asked(A, "M1", TECHNICAL | {"voltage": "05", "powers_w": (6928, 6928)})
    assert g.point()["voltage"] == "02"
    assert g.on("06-02").crew("done", "modify")["A M1 05"]["TensionDelSuministro"] == "05"


def test_a_correction_cannot_change_both_the_id_and_the_name():
    assert answer(Grid(), A, "M1", modification="S", administrative="C", customer_id=STRANGER) == "!G1"


def test_a_change_of_document_keeps_the_name():
    g = asked(A, "M1", {"modification": "S", "administrative": "D", "id_type": "PS", "customer_id": "AB1234567"})
    holder = g.point()["contract"]["holder"]
    assert (holder["id_type"], holder["id"], holder["first_name"]) == ("PS", "AB1234567", "Remedios")


def test_an_invalid_id_in_the_register_is_replaced():
    g = asked(A, "M1", PAPERWORK, holder={"id": MISTYPED})
    assert g.point()["contract"]["holder"]["id"] == HOLDER
    assert answer(g, A, "M1", customer_id=STRANGER, **PAPERWORK) == "!03"


@pytest.mark.parametrize(("starts_on", "on"), [(None, "05-20"), ("2026-05-20", "05-20"), ("2026-05-21", "06-01")])
def test_a_subrogation_goes_back_to_the_contract_s_last_cycle_reading(starts_on, on):
    news = Grid(starts_on=starts_on).send(A, "M1", **SUBROGATION)
    assert (news["A M1 02"].planned, news.billing) == (on, [f"contract_changed A {on}"])
    assert bool(news.of("billing")[0].readings) == (on == "05-20")


@pytest.mark.parametrize(
    ("sender", "point", "period", "expected"),
    [
        (A, {}, "02", "!66"),
        (A, {"remote_managed": False, "power_control": "2"}, "02", "!67"),
        (A, {"remote_managed": False}, "02", "accepted"),
        (A, {"remote_managed": False, "billing_period": "02"}, "01", "!68"),
        (COR, {"remote_managed": False, "billing_period": "02"}, "01", "accepted"),
        (A, {"billing_period": "02"}, "01", "accepted"),
    ],
)
def test_who_may_change_the_billing_period(sender, point, period, expected):
    wishes = {"modification": "S", "administrative": "P", "xml": {"DatosSolicitud/PeriodicidadFacturacion": period}}
    assert answer(Grid(retailer=sender, **point), sender, "M1", **wishes) == expected


@pytest.mark.parametrize(("phone", "expected"), [(None, "!58"), (PHONE, "accepted")])
def test_a_visit_needs_somebody_to_call(phone, expected):
    g = Grid(remote_managed=False, holder={"id": HOLDER, "phone": phone})
    assert answer(g, A, "M1", xml={"Contrato/Contacto": None}, **TECHNICAL) == expected
