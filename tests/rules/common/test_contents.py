"""What messages say. The driver validates each against its XSD, and checks every rejection's comment."""

import pytest

from connectors.traffic.messages import invented_cups
from schemas import steps
from tests.rules.driver import ADDRESS, CAU, COLLECTIVE, FIRST_NAME, HOLDER, PHONE, POWERS, SURNAME, A, B, Grid
from tests.rules.openings import SHARING, TECHNICAL, asked, ending, switching

LONG = "Ñ<&>" * 60
GENERATOR = {"power_w": 5000, "installation": "01", "technology": "b11", "scheme": "A", "cil": "E" * 25}
GENERATOR |= {"auxiliary_services": False, "single_contract": True, "cadastral_reference": "1" * 20}
OWN = COLLECTIVE | {"collective": False, "cups_type": "01", "generators": [GENERATOR]}
FULL_ADDRESS = ADDRESS | {"town": "28079000101", "street_type": "CL", "clarifier_type": "KM"}
FULL_ADDRESS |= dict.fromkeys(("street", "number", "duplicate", "stair", "floor", "door", "clarifier", "po_box"), LONG)
DEVICE = {"dials": 10, "read_on": "2026-05-20", "source": "10", "serial": "S" * 18, "model": LONG, "year": 2020}
DEVICE |= {"readings": {kind: {"91": "9999999999.99"} for kind in ("AE", "AS", "R1", "R4", "PM", "EP")}}
NAMES = dict.fromkeys(("first_name", "surname", "second_surname", "email"), LONG)
MINIMAL = {
    "address": {"province": "28", "municipality": "28079", "postcode": "28012"},
    "max_power_w": None,
    "meter": None,
    "contract": {"retailer": A, "holder": {"id": HOLDER}, "tariff": "018", "powers_w": [1]},
}
MAXIMAL = {
    "cups": invented_cups(1) + "0F",
    "address": FULL_ADDRESS,
    "max_power_w": 10**14 - 1,
    "cadastral_reference": "2" * 20,
    "remote_metering": "02",
    "rights": {"access_w": 10**14 - 1, "extension_w": 10**14 - 1, "expires_on": "2030-01-01"},
    "meter": DEVICE,
    "metering_points": [{"type": "04", "installed_on": "2001-01-01", "devices": [DEVICE] * 2}] * 10,
    "contract": {
        "code": "9" * 12,
        "retailer": A,
        "holder": {"id": HOLDER, "phone": "9" * 12, "phone_prefix": "1234", "address": FULL_ADDRESS} | NAMES,
        "tariff": "019",
        "powers_w": [20_000] * 6,
        "cnae": "4711",
        "starts_on": "2001-01-01",
        "ends_on": "2040-01-01",
        "social_bonus": True,
        "self_consumption": OWN | {"further": [OWN | {"cau": CAU[:-1] + "1"}]},
        "power_control": "2",
        "main_cups": invented_cups(2) + "0F",
        "contact": {"name": LONG, "phone": PHONE},
    },
}


def with_every_ending(g, sender, process, action, wishes):
    """Cancels one request, fails a second after an incident, and leaves a third accepted."""
    other = A if sender == B else B
    for ending_ in ("cancel", "fail", None):
        g.send(sender, process, **wishes)
        if process == "E2":
            g.send(other, "E2 15")
        if ending_ == "cancel":
            g.cancel(sender, process)
        elif ending_ == "fail":
            if action:
                g.crew("incident", action, "01")
            g.decide("close_case", sender, process, reason="99")
    if action:
        g.crew("done", action)


@pytest.mark.parametrize("point", [MINIMAL, MAXIMAL], ids=["minimal", "maximal"])
def test_any_entry_gives_a_valid_message_for_every_step(point, version):
    g = Grid(settings=version, **point)
    g.send(A, "P0")
    g.send(A, "W1", readings=[1])
    g.send(A, "R1")
    g.decide("claim_update", A, "R1", kind="01")
    g.decide("claim_closed", A, "R1", result="01")
    g.cancel(A, "R1")
    g.office("change_notice", motive="04", self_consumption=OWN)
    g.run("06-16")
    for undoing in ("E1", "E2"):
        with_every_ending(g, B, "C2", "modify", TECHNICAL)
        with_every_ending(g, B, undoing, "modify", {"undoes": "C2"})
    with_every_ending(g, A, "M1", "modify", TECHNICAL)
    with_every_ending(g, B, "C1", None, {})
    g.run("06-17")
    with_every_ending(g, B, "B1", None, {"motive": "02"})
    g.run("07-20")
    g.office("contract_closed", motive="04")
    with_every_ending(g, A, "A3", "connect", {"powers_w": POWERS, "cau": CAU})
    g.register(2, self_consumption=COLLECTIVE)
    g.send(A, "M1", point=2, **SHARING)
    g.cancel(A, "M1", point=2)
    with_every_ending(g, A, "B1", "disconnect", {"motive": "01"})

    sent = {(message.reply.process, message.reply.step) for message in g.history.messages}
    every = {(process, f"{n:02}") for process, _ in sent for n in range(1, 17)}
    assert g.history.dead == []
    assert len({process for process, _ in sent}) == 14
    assert {step for step in every if steps.sent_by(*step) == steps.DISTRIBUTOR} - sent == {("M2", "02")}


def test_an_activation_carries_the_register_s_contract_and_metering(version):
    points = [{"code": invented_cups(1) + "1F", "type": "04"}, {"code": invented_cups(1) + "2F", "function": "R"}]
    news = switching(settings=version, self_consumption=OWN, metering_points=points, type="05").dawn("06-18")
    won, lost = news["B C1 05"], news["A C1 06"]
    assert (won.powers, won["TarifaATR"], won["TipoContratoATR"]) == (POWERS, "018", "05")
    assert (won["CAU"], won["PotInstaladaGen"], won["Colectivo"]) == (CAU, "5000", "N")
    assert (lost["CodContrato"], won["CodContrato"]) == tuple(event.contract for event in news.of("billing"))
    for message in (won, lost):
        assert message.all("CodPM") == [each["code"] for each in points]
        assert (message["NumeroSerie"], message["FechaLecturaFirme"]) == ("OLD1", "2026-05-20")
        assert message.all("UltimaLecturaFirme") == ["700.00", "800.00"]


def test_an_unknown_meter_is_not_invented():
    assert switching(meter=None).dawn("06-18")["B C1 05"].all("Aparato") == []


def test_the_crew_s_reading_closes_the_contract():
    news = ending("01").on("06-26").crew("done", "disconnect", on="06-25", readings={"AE": {"91": 731, "92": 842.5}})
    assert news["A B1 05"].all("UltimaLecturaFirme") == ["731.00", "842.50"]
    assert news["A B1 05"].all("FechaLecturaFirme") == ["2026-06-25"] * 2
    assert [reading.value for reading in news.of("billing")[0].readings] == [731, 842.5]


def test_a_replaced_meter_closes_the_old_contract_and_the_new_one_opens_the_next(version):
    g = asked(B, "C2", TECHNICAL, settings=version).on("06-05")
    new = {"serial": "NEW2", "dials": 6, "readings": {"AE": {"91": 1, "92": 2}}}
    news = g.crew("done", "modify", readings={"AE": {"91": 731, "92": 842}}, meters=[new])
    won = news["B C2 05"]
    assert (won.all("NumeroSerie"), won.all("Aparato/TipoMovimiento")) == (["OLD1", "NEW2"], ["DX", "MO"])
    assert won.all("UltimaLecturaFirme") == ["731.00", "842.00", "1.00", "2.00"]
    assert news["A C2 06"].all("UltimaLecturaFirme")[:2] == ["731.00", "842.00"]
    assert [[reading.value for reading in event.readings] for event in news.of("billing")[:2]] == [[731, 842], [1, 2]]
    assert g.on("06-06").send(B, "W1", readings=[3, 4]) == "B W1 02"


def test_the_reference_retailer_gets_all_that_it_needs_to_contract(version):
    request = ending("02", settings=version, self_consumption=OWN).history["COR T1 01"]
    assert (request["Identificador"], request["NombreDePila"], request["PrimerApellido"]) == (
        HOLDER,
        FIRST_NAME,
        SURNAME,
    )
    assert (request["Cliente/Telefono/Numero"], request["Contacto/Telefono/Numero"]) == (PHONE, "600000000")
    assert [request[f"DireccionPS/{part}"] for part in ("Calle", "NumeroFinca", "CodPostal")] == ["Olmo", "7", "28012"]
    assert (request.powers, request["TarifaATR"], request["CAU"]) == (POWERS, "018", CAU)
    assert (request["IndEsencial"], request["SuspBajaImpagoEnCurso"]) == ("00", "N")


def test_a_billing_event_describes_its_contract():
    ended, started = switching().dawn("06-18").of("billing")
    assert (ended.contract, ended.holder_id, ended.holder_name) == ("701", HOLDER, f"{FIRST_NAME} {SURNAME}")
    assert (started.holder_name, started.tariff, tuple(started.powers_w)) == (ended.holder_name, "018", POWERS)
    assert ended.id != started.id


def test_an_order_tells_the_crew_where_to_go_and_whom_to_call():
    (order,) = ending("01").history.orders
    assert (order.address, order.contact_phone[-9:], order.retailer) == ("Olmo 7, 28012", "600000000", A)
