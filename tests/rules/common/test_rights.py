"""Rights follow activations and lapse in time, and an old installation is verified."""

import pytest

from tests.rules.driver import ADDRESS, COR, POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, TRANSFER, VULNERABLE, answer, asked, certificate, cut, switched

RIGHTS = {"access_w": 4600, "extension_w": 9200}
LOWER = {"modification": "N", "powers_w": (2300, 2300)}
HIGH_VOLTAGE = {"voltage": "15", "tariff": "020", "powers_w": (50_000,) * 6, "max_power_w": 100_000}


def looked_up(g):
    message = g.send(B, "P0")["B P0 02"]
    names = "Contratable Motivo PotenciaMaxSinExpediente DerechoAcceso DerechosExtension FechaLimiteDerechosExtension"
    return tuple(message[name] for name in names.split())


def changed(wishes, **grid):
    g = asked(A, "M1", wishes, **grid)
    assert "A M1 05" in g.on("06-02").crew("done", "modify")
    return g


def test_a_rise_takes_the_access_rights_up_with_it():
    g = changed(TECHNICAL, rights=RIGHTS)
    assert g.point()["rights"] == {"access_w": 5750, "extension_w": 9200}
    assert looked_up(g) == ("S", None, "9200", "5750", "9200", "1900-01-01")


def test_rights_that_are_all_in_use_never_lapse():
    g = changed(TECHNICAL, rights={"access_w": 3300, "extension_w": 5750, "expires_on": "2027-01-01"})
    assert g.point()["rights"] == {"access_w": 5750, "extension_w": 5750}


def test_a_lower_power_leaves_the_rights_for_three_years():
    g = changed(LOWER, rights=RIGHTS)
    assert looked_up(g.on("2029-06-02")) == ("S", None, "9200", "4600", "9200", "2029-06-02")
    assert looked_up(g.on("2029-06-03")) == ("S", None, "2300", "2300", "2300", "1900-01-01")
    assert answer(g, A, "M1", **TECHNICAL) == "!22"


@pytest.mark.parametrize(("point", "last_day"), [({}, "2029-06-01"), (HIGH_VOLTAGE, "2031-06-01")])
def test_rights_outlast_a_contract_by_three_years_or_five(point, last_day):
    g = Grid(rights={"access_w": 50_000, "extension_w": 60_000}, **point)
    g.office("contract_closed", motive="04")
    assert looked_up(g.on(last_day)) == ("S", None, "60000", "50000", "60000", last_day)
    g.on(last_day[:-1] + "2")
    assert looked_up(g) == ("N", "03", "0", "0", "0", last_day)
    assert answer(g, B, "A3", **{"powers_w": POWERS} | {k: point[k] for k in ("tariff", "powers_w") if point}) == "!53"


def test_a_switch_and_the_minimum_vital_supply_leave_the_rights_alone():
    assert switched(rights=RIGHTS).point()["rights"] == RIGHTS
    g = asked(COR, "M1", {"modification": "M", "powers_w": POWERS}, powers_w=(4600, 4600), rights=RIGHTS, **VULNERABLE)
    assert g.on("06-02").crew("done", "modify").charges == []
    assert g.point()["rights"] == RIGHTS


def test_unknown_rights_stay_unknown():
    g = changed(TECHNICAL)
    assert "rights" not in g.point()
    assert looked_up(g)[:3] == ("S", None, "9200")
    assert changed(TECHNICAL, rights={"extension_w": 9200}).point()["rights"] == {"extension_w": 9200}


def test_an_older_export_takes_back_neither_the_rights_nor_the_certificate():
    old = {"rights": RIGHTS, "certificate": {"code": "OLD", "power_w": 9200}}
    g = changed(TECHNICAL | {"xml": certificate(11_500)}, **old)
    g.register(**old)
    point = g.point()
    assert (point["rights"]["access_w"], point["certificate"]["code"], point["max_power_w"]) == (5750, "C1", 11_500)
    g.register(rights={"access_w": 6900})
    assert g.point()["rights"]["access_w"] == 6900


@pytest.mark.parametrize(
    ("point", "wishes", "verified"),
    [
        ({"starts_on": "2006-05-31"}, TECHNICAL, True),
        ({"starts_on": "2025-01-01", "supplied_since": "1990-01-01"}, TECHNICAL, True),
        ({"starts_on": "2006-06-01"}, TECHNICAL, False),
        ({}, TECHNICAL, False),
        ({"starts_on": "1990-01-01"}, LOWER, False),
        ({"starts_on": "1990-01-01"} | HIGH_VOLTAGE, TECHNICAL | {"tariff": "020", "powers_w": (60_000,) * 6}, False),
    ],
)
def test_a_low_voltage_rise_on_a_contract_over_twenty_years_old_is_verified(point, wishes, verified):
    news = Grid(**point).send(A, "M1", **wishes)
    (order,) = news.orders
    assert (order.site_visit, order.verify) == (verified, verified)
    assert news["A M1 02"]["ActuacionCampo"] == ("S" if verified else "N")


def test_neither_a_switch_nor_a_new_holder_makes_a_contract_younger():
    g = switched(starts_on="1990-01-01")
    assert g.send(B, "M1", **TRANSFER).orders == []
    holder = g.run("06-03").of("billing")[-1].holder_id
    assert g.send(B, "M1", customer_id=holder, **TECHNICAL).orders[0].verify


def test_a_cut_shows_in_the_points_record():
    g = cut()
    assert g.history.of("points")[-1].suspended
    g.cancel(A, "B1")
    assert not g.crew("done", "reconnect").of("points")[-1].suspended


@pytest.mark.parametrize("row", [{}, {"expires_on": None}, {"access_w": 4600}])
def test_a_connection_file_brings_rights_that_have_not_lapsed(row):
    g = changed(TECHNICAL, rights=RIGHTS)
    g.office("contract_closed", motive="04")
    site = {"address": ADDRESS, "voltage": "02"}
    g.on("2029-07-02").office("supply_point", rights=RIGHTS | row, **site)
    assert answer(g, B, "A3", powers_w=POWERS) == "!53"
    g.office("supply_point", rights={"extension_w": 11_500} | row, **site)
    assert g.point()["rights"] == {"access_w": 5750, "extension_w": 11_500}
    assert answer(g, B, "A3", powers_w=POWERS) == "accepted"


@pytest.mark.parametrize(("power_w", "kept"), [(14_490, 14_490), (2300, None)])
def test_any_request_may_bring_a_certificate_that_covers_the_contract(power_w, kept):
    g = asked(A, "M1", TRANSFER | {"xml": certificate(power_w)})
    g.run("06-02")
    assert (g.point().get("certificate", {}).get("power_w"), g.point()["max_power_w"]) == (kept, kept or 9200)


@pytest.mark.parametrize(
    ("known", "code"),
    [
        ({}, "LAST"),
        ({"issued_on": "2020-01-01"}, "C1"),
        ({"expires_on": "2026-05-02"}, "C1"),
        ({"power_w": 4600}, "C1"),
    ],
)
def test_an_older_certificate_does_not_replace_one_that_serves(known, code):
    known = {"code": "LAST", "power_w": 9200, "issued_on": "2026-05-01"} | known
    assert changed(TECHNICAL | {"xml": certificate(6900)}, certificate=known).point()["certificate"]["code"] == code


def test_an_electronic_certificate_erases_nothing_known_of_it_and_owes_no_verification():
    xml = {"DocTecnica": {"DatosCie": {"CIEElectronico": {"CodigoCie": "E1", "SelloElectronico": "sello"}}}}
    known = {"code": "E1", "power_w": 9200, "expires_on": "2030-01-01"}
    assert changed(TECHNICAL | {"xml": xml}, certificate=known).point()["certificate"] == known
    assert changed(TECHNICAL | {"xml": xml}, starts_on="1990-01-01").history.charges == ["A 08"]


def test_a_look_up_does_not_offer_a_certificate_that_has_expired():
    g = Grid(certificate={"code": "C1", "expires_on": "2026-06-01"})
    assert [g.on(day).send(B, "P0")["B P0 02"]["CIEDisponible"] for day in ("06-01", "06-02")] == ["S", "N"]
