"""What the field tables of E2 and M2 demand of a block, wherever it is sent, and the facts that messages pass on."""

import pytest

from tests.rules.driver import CAU, HOLDER, MISTYPED, MORE_POWER, PHONE, A, B, Grid, entry
from tests.rules.openings import asked, ending, switching

OWN = {"cau": CAU, "type": "12", "subsection": "21"}
TECHNICAL = {"modification": "N", "powers_w": MORE_POWER}
GENERATOR = (
    "<DatosInstGen><PotInstaladaGen>4000</PotInstaladaGen><TipoInstalacion>01</TipoInstalacion>"
    "<UTM><X>440000</X><Y>4474000</Y><Huso>30</Huso></UTM></DatosInstGen>"
)
PAPER = (
    "<RegistrosDocumento><RegistroDoc><TipoDocAportado>08</TipoDocAportado>"
    "<DireccionUrl>{}</DireccionUrl></RegistroDoc></RegistrosDocumento>"
)


def inserted(xml, before, text):
    assert before.encode() in xml
    return xml.replace(before.encode(), (text + before).encode(), 1)


def activation(**point):
    return switching(**point).dawn("06-18")["B C1 05"]


def with_generator(settings):
    g = Grid(settings=settings)
    g.receive(A, inserted(g.xml(A, "M1", cau=CAU, collective=False, **TECHNICAL), "</DatosCAU>", GENERATOR))
    return g, g.crew("done", "modify")["A M1 05"]


def test_an_activation_repeats_the_generator_asked_for(version):
    g, message = with_generator(version)
    assert [message[name] for name in ("PotInstaladaGen", "TecGenerador", "Huso")] == ["4000", "b11", "30"]
    assert (message["TipoCUPS"], message["Colectivo"], message["SSAA"]) == ("01", "N", "N")
    assert "technology" not in g.point()["contract"]["self_consumption"]["generators"][0]


def test_the_technology_of_an_unknown_generator_is_configured():
    assert with_generator({"default_technology": "b21"})[1]["TecGenerador"] == "b21"
    assert with_generator({"default_technology": ""})[1]["DatosInstGen/PotInstaladaGen"] is None


def test_an_activation_repeats_the_estate_s_reference():
    g, reference = Grid(), "1234567AB1234C"
    g.receive(
        A,
        inserted(g.xml(A, "M1", **TECHNICAL), "<TipoContratoATR>", f"<RefCatastroFinca>{reference}</RefCatastroFinca>"),
    )
    assert g.crew("done", "modify")["A M1 05"]["RefCatastroFinca"] == reference


def test_auxiliary_services_call_for_the_single_contract_flag(version):
    generator = {"power_w": 1, "installation": "01", "technology": "a11", "fuel": "Gas", "auxiliary_services": True}
    message = activation(settings=version, self_consumption=OWN | {"generators": [generator]})
    assert [message[name] for name in ("TecGenerador", "Combustible", "SSAA", "UnicoContrato")] == [
        "a11",
        "Gas",
        "S",
        "N",
    ]


def test_a_technology_is_written_only_in_a_version_that_has_it(version):
    own = OWN | {"generators": [{"power_w": 1, "installation": "01", "technology": "z99"}]}
    written = activation(settings=version, self_consumption=own)["TecGenerador"]
    assert written == {"3.0": None, "3.1": "z99"}[version["format"]]


def test_a_cau_that_is_ending_is_named_once(version):
    g = Grid(settings=version, self_consumption=OWN)
    g.office("change_notice", motive="08")
    message = g.dawn("06-16")["A M2 05"]
    assert [message[name] for name in ("CAU", "TipoAutoconsumo", "TipoCUPS", "Colectivo")] == [CAU, "00", None, None]
    g.send(B, "C1")
    assert g.dawn("06-17")["B C1 05"]["CAU"] is None


def test_an_unknown_date_of_the_essential_status():
    assert activation()["FechaUltimoMovimientoIndEsencial"] == "1900-01-01"


@pytest.mark.parametrize(("id_type", "person"), [("NI", None), ("PS", None), ("NV", "F"), ("OT", "F")])
def test_the_kind_of_person_goes_only_with_an_id_that_does_not_tell_it(id_type, person):
    assert Grid(holder={"id": HOLDER, "id_type": id_type}).send(A, "P0")["A P0 02"]["TipoPersona"] == person


def test_owners_dials_and_main_metering_points(version):
    devices = [{"kind": "TI", "dials": 4, "owner": "1"}, {"dials": 7, "owner_name": "La comunidad"}]
    message = activation(settings=version, metering_points=[{}, {"function": "R", "devices": devices}])
    assert message.all("Propietario") == ["DESCONOCIDO", "La comunidad"]
    assert message.all("RuedasEnteras") == ["5", "7"]
    assert message.all("CodPMPrincipal") == message.all("CodPM")[:1]


def test_a_device_s_movement_says_what_was_done():
    def movement(news, name):
        return news[name].all("Aparato/TipoMovimiento")

    assert activation().all("Aparato/TipoMovimiento") == ["CX"]
    assert movement(asked(A, "M1", TECHNICAL).crew("done", "modify"), "A M1 05") == ["RE"]
    assert movement(ending("01").on("06-26").crew("done", "disconnect"), "A B1 05") == ["DX"]
    g = Grid(contract=None, meter=None)
    g.send(A, "A3", powers_w=MORE_POWER)
    assert movement(g.crew("done", "connect", meters=[{"serial": "NEW"}]), "A A3 05") == ["MO"]


def test_losses_telemetry_certificates_and_dossiers(version):
    link = {"link_address": "3", "password": "77", "point_address": "1", "modem": {"phone": "910000000"}}
    point = {
        "transformer": {"power_va": 250_000, "loss_percent": "4.5"},
        "metering_points": [{"voltage_v": 400, "telemetry": link}],
        "certificate": {"code": "C1"},
        "connection_dossiers": [{"number": "1"}],
        "fraud_dossiers": [{"number": "2", "open": False}],
    }
    message = activation(settings=version, **point)
    names = ("MarcaMedidaConPerdidas", "VAsTrafo", "PorcentajePerdidas", "TensionPM", "DireccionEnlace", "ClaveAcceso")
    assert [message[name] for name in names] == ["S", "250000", "4.5000", "400", "3", "77"]
    g = Grid(settings=version, **point)
    own, other = g.send(A, "P0")["A P0 02"], g.send(B, "P0")["B P0 02"]
    assert (other.all("ExpedienteAbierto"), other["CIEDisponible"], other["VAsTrafo"]) == (["N", "S"], "S", "250000")
    assert (own["ClaveAcceso"], other["ClaveAcceso"]) == ("77", None)


def test_a_look_up_gives_a_high_voltage_certificate(version):
    paper = {"code": "APM1", "power_w": 500_000, "issued_on": "2020-01-01"}
    answer = Grid(settings=version, voltage="24", certificate=paper).send(B, "P0")["B P0 02"]
    assert (answer["CodigoApm"], answer["PotenciaInstAT"]) == ("APM1", "500000")


@pytest.mark.parametrize("point", [{"holder": {"id": MISTYPED}}, {"holder": {"id": "XXXXXXXXX"}}, {"contract": None}])
def test_a_look_up_says_when_there_is_no_real_id_to_compare(point):
    assert Grid(**point).send(B, "P0", check_holder=True)["B P0 02"]["ResultadoValidacionCliente"] == "B"


def test_the_reference_retailer_gets_every_way_to_reach_the_customer(version):
    g = Grid(settings=version)
    phones = "".join(f"<Telefono><PrefijoPais>34</PrefijoPais><Numero>61111111{n}</Numero></Telefono>" for n in (1, 2))
    details = phones + "<CorreoElectronico>a@example.invalid</CorreoElectronico>"
    request = g.receive(A, inserted(g.xml(A, "B1", motive="02"), "</Cliente>", details))["COR T1 01"]
    assert request.all("Cliente/Telefono/Numero") == ["611111111", "611111112", PHONE]
    assert (request["Cliente/CorreoElectronico"], request["Contacto/Telefono/Numero"]) == (
        "a@example.invalid",
        "600000000",
    )


def test_an_incident_gives_the_day_of_the_appointment():
    g = asked(A, "M1", TECHNICAL)
    assert g.crew("incident", "modify", "01")["A M1 03"]["FechaPrevistaAccion"] is None
    assert g.crew("incident", "modify", "08", appointment_on="06-12")["A M1 03"].planned == "06-12"
    assert g.crew("incident", "modify", "08")["A M1 03"].planned == "06-02"
    assert g.crew("incident", "modify", "08", appointment_on="05-12") == "dead invalid"


def test_a_reversal_passes_on_the_documents_of_both_retailers(version):
    g = switching(settings=version)
    g.dawn("06-18")
    request = inserted(g.xml(B, "E2", undoes="C1"), "</SolicitudReposicion>", PAPER.format("uno"))
    assert g.receive(B, request)["A E2 14"]["DireccionUrl"] == "uno"
    refusal = inserted(g.xml(A, "E2 15", refusal="99"), "</Rechazos>", PAPER.format("dos"))
    assert g.receive(A, refusal)["B E2 02"]["DireccionUrl"] == "dos"


def test_a_reconnection_gives_its_hour(version):
    g = asked(A, "B1", {"motive": "03"}, settings=version)
    g.on("06-02").crew("done", "cut")
    g.cancel(A, "B1")
    assert g.on("06-02", "16:30").crew("done", "reconnect")["A B1 04"]["HoraAceptacion"] == "16:30:00"


@pytest.mark.parametrize(("motive", "period", "remote"), [("01", "01", "01"), ("02", "02", "03"), ("03", "01", "02")])
def test_a_change_of_remote_management_changes_the_billing_period(motive, period, remote):
    def looked_up():
        answer = g.send(A, "P0")["A P0 02"]
        return answer["PeriodicidadFacturacion"], answer["TipodeTelegestion"]

    g = Grid(
        remote_managed=motive == "02",
        contract=entry()["contract"] | {"billing_period": "02" if period == "01" else "01"},
    )
    before = looked_up()
    assert g.office("change_notice", motive=motive, applies_on="06-03")["A D1 01"]["PeriodicidadFacturacion"] == period
    assert g.on("06-02") and looked_up() == before != (period, remote)
    assert g.on("06-03") and looked_up() == (period, remote)


def test_the_notice_of_a_delay_discount_carries_its_figures(version):
    days = {"counted_from": "2026-01-05", "first_day": "2026-03-06", "last_day": "2026-03-31", "days": 26}
    discount = days | {"invoice": "F26-1", "yearly_energy": 4800, "hourly_energy": "0.55", "installed_power": 4}
    g = Grid(settings=version)
    notice = g.office("change_notice", motive="13", discounts=[discount])["A D1 01"]
    assert (notice["CodigoFiscalFactura"], notice["ValorEnergiaHorariaCalculada"]) == ("F26-1", "0.55")
    assert g.office("change_notice", motive="21", discounts=[discount]) == "dead invalid"


def test_a_named_retailer_is_told_that_an_empty_point_is_contractable():
    g = Grid(contract=None)
    assert g.office("change_notice", motive="20", retailer=B) == "B D1 01"
    assert g.office("change_notice", motive="20") == "dead no_such_case"
    assert g.office("change_notice", motive="21", retailer=B) == "dead no_such_case"
    assert Grid().office("change_notice", motive="20", retailer=B) == "dead invalid"


def test_the_notice_of_a_change_in_essential_status_carries_it():
    g = Grid()
    g.office("protection_changed", essential=True)
    notice = g.office("change_notice", motive="21")["A D1 01"]
    assert (notice["IndEsencial"], notice["FechaUltimoMovimientoIndEsencial"]) == ("02", "2026-06-01")
