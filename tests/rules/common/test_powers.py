"""What may be contracted: steps of power, certificates, rights, and points that are not contractable."""

import pytest

from tests.rules.driver import ADDRESS, MORE_POWER, POWERS, A, B, Grid
from tests.rules.openings import TECHNICAL, TRANSFER, answer, asked, certificate, connecting, cut

EACH_PROCESS = pytest.mark.parametrize(("sender", "process"), [(B, "C2"), (A, "M1"), (B, "A3")])
ON_SITE = {"remote_managed": False}
HIGH = {"voltage": "27", "tariff": "020", "powers_w": [50_000] * 6, "max_power_w": 100_000}
EXPIRED = {"certificate": {"expires_on": "2026-05-31"}}
MAXIMETER = {"Contrato/CondicionesContractuales/ModoControlPotencia": "2"}


def request(sender, process, point, **wishes):
    g = Grid(**point, **{"contract": None} if process == "A3" else {})
    return answer(g, sender, process, **TECHNICAL | wishes)


@EACH_PROCESS
@pytest.mark.parametrize(
    ("point", "powers", "expected"),
    [
        ({}, (4321, 4600), "!D3"),
        ({}, (1, 1), "!D3"),
        ({}, (0, 4600), "!D3"),
        ({}, (4700, 8050), "accepted"),
        (ON_SITE, (4700, 4600), "!48"),
        (ON_SITE, (345, 8050), "accepted"),
        (ON_SITE | {"voltage": "01"}, (4400, 4400), "accepted"),
        (ON_SITE | {"voltage": "06"}, (4600, 4600), "!47"),
        (ON_SITE | {"voltage": "06"}, (6928, 5196), "accepted"),
        (ON_SITE | {"voltage": "12"}, (7621, 7621), "accepted"),
    ],
)
def test_steps_of_power(sender, process, point, powers, expected):
    assert request(sender, process, point, powers_w=powers) == expected


def test_an_odd_power_that_stays_is_no_obstacle():
    assert request(A, "M1", {"powers_w": (4321, 3300)}, powers_w=(4321, 5000)) == "accepted"


@pytest.mark.parametrize("periods", ["01", "11"])
def test_periods_are_numbered_once_each_from_one(periods):
    powers = [{"Periodo": period, "value": 4600} for period in periods]
    xml = {"Contrato/CondicionesContractuales/PotenciasContratadas/Potencia": powers}
    assert request(A, "M1", {}, xml=xml) == "!52"


def test_more_than_15_kw_needs_three_phases():
    large = {"tariff": "019", "powers_w": [17_000] * 6}
    assert request(A, "M1", {"max_power_w": 50_000}, **large) == "!49"
    assert request(A, "M1", {"max_power_w": 50_000}, voltage="06", **large) == "accepted"


@EACH_PROCESS
@pytest.mark.parametrize(
    ("point", "wishes", "expected"),
    [
        ({"not_contractable": "02"}, {}, "!A3"),
        ({"not_contractable": "04"}, {}, "!20"),
        ({"not_contractable": "05"}, {}, "!28"),
        *(({"not_contractable": cause}, {}, "!53") for cause in ("01", "03", "06", "07")),
        ({}, {"powers_w": (11_500,) * 2, "xml": certificate(14_490)}, "accepted"),
        ({}, {"powers_w": (11_500,) * 2, "xml": certificate(14_490, "05-31")}, "!14"),
        ({}, {"xml": certificate(4600)}, "!14"),
        ({}, {"xml": certificate(9200, "05-31")}, "!57"),
        ({}, {"xml": certificate(9200, "06-01")}, "accepted"),
        (EXPIRED, {}, "!57"),
        (EXPIRED, {"xml": certificate(9200)}, "accepted"),
        (EXPIRED | HIGH, {"tariff": "020", "powers_w": [60_000] * 6}, "!B1"),
        ({}, {"contract_type": "02", "ends_on": "09-01", "xml": certificate(9200, "08-31")}, "!54"),
        ({"rights": {"extension_w": 5700}}, {}, "!22"),
        ({"rights": {"extension_w": 5750}}, {}, "accepted"),
        ({"rights": {"access_w": 3300}}, {}, "accepted"),
        ({"authorisation": {"power_w": 5000}}, {}, "!A6"),
        ({"authorisation": {"expires_on": "2026-05-31"}}, {}, "!A7"),
        ({}, {"xml": MAXIMETER}, "!63"),
        ({}, {"xml": MAXIMETER | certificate(9200, PotenciaNoInterrumpible=6900)}, "!63"),
        ({}, {"xml": MAXIMETER | certificate(9200, PotenciaNoInterrumpible=5750)}, "accepted"),
    ],
)
def test_what_the_installation_allows(sender, process, point, wishes, expected):
    assert request(sender, process, point, **wishes) == expected


def test_none_of_that_stops_a_cut_in_power():
    point = EXPIRED | {"not_contractable": "05", "rights": {"extension_w": 1000, "expires_on": "2026-01-01"}}
    assert request(A, "M1", point, powers_w=(2300, 2300)) == "accepted"


def test_lapsed_rights_leave_only_what_a_contract_uses():
    point = {"rights": {"extension_w": 9200, "expires_on": "2026-05-31"}}
    assert (request(B, "A3", point), request(A, "M1", point)) == ("!53", "!22")


def test_a_new_certificate_stays_in_the_register():
    g = asked(A, "M1", TECHNICAL | {"powers_w": (11_500,) * 2, "xml": certificate(14_490)})
    assert g.point()["max_power_w"] == 9200
    g.crew("done", "modify")
    assert (g.point()["max_power_w"], g.point()["certificate"]["code"]) == (14_490, "C1")


@pytest.mark.parametrize(("start", "expected"), [("02-11", "accepted"), ("02-12", "!A5")])
def test_since_the_royal_decree_a_temporary_contract_keeps_its_powers(start, expected):
    point = {"type": "02", "ends_on": "2026-09-01", "start": start, "meter": None}
    assert request(A, "M1", point, contract_type="02", ends_on="09-01") == expected
    assert request(A, "M1", point, powers_w=MORE_POWER) == "accepted"


def test_a_balearic_supply_for_works_needs_its_licence():
    island = {"address": ADDRESS | {"province": "07", "municipality": "07040"}}
    licence = {"RegistrosDocumento/RegistroDoc": [{"TipoDocAportado": "08", "DireccionUrl": "https://example.invalid"}]}
    assert request(B, "A3", island, contract_type="07") == "!D5"
    assert request(A, "M1", island | {"type": "07"}, powers_w=POWERS) == "!D5"
    assert request(B, "A3", island, contract_type="07", xml=licence) == "accepted"


def mark(g, cause):
    row = {name: g.point()[name] for name in ("address", "voltage")}
    return g.office("supply_point", not_contractable=cause, **row)


def test_no_request_connects_a_dangerous_installation():
    assert answer(cut(not_contractable="02"), B, "C1") == "!A3"
    assert answer(cut(not_contractable="02"), A, "M1", **TRANSFER) == "!A3"
    assert answer(Grid(not_contractable="02"), B, "C1") == "accepted"
    assert mark(connecting(), "02") == "B A3 04 !A3, -connect"


def test_a_reconnection_waits_until_the_installation_is_safe():
    g = cut(not_contractable="02")
    assert g.cancel(A, "B1") == "anomaly"
    assert mark(g.on("09-01"), None) == "+reconnect 09-01"
    g = cut()
    assert g.decide("close_case", A, "B1", reason="99") == "A B1 07 !99, +reconnect 06-02"
    assert mark(g, "02") == "-reconnect, anomaly"
    assert mark(g.on("06-10"), None) == "+reconnect 06-10"
