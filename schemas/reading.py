"""Takes from a valid document what the rules need of it."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from schemas import messages
from schemas.messages import Changes, Header, Incoming, Terms
from schemas.records import Envelope, InvoiceFacts
from schemas.register import Address, Certificate, Contact, Generator, Holder, Magnitude, Phone, SelfConsumption, Utm
from schemas.values import Document

Body = dict[str, Any]
_FLAGS: dict[str | None, bool] = {"S": True, "N": False, "1": True, "0": False}


def read_message(envelope: Envelope, document: Callable[[], Document], facts: InvoiceFacts | None = None) -> Incoming:
    """`document` is called only for a message whose body matters."""
    header = Header(
        sender=envelope.sender,
        recipient=envelope.recipient,
        process=envelope.process,
        step=envelope.step,
        code=envelope.request_code,
        sequence=envelope.sequence,
        cups=envelope.cups.upper() if envelope.cups else None,
    )
    if envelope.root in _INVOICES:
        invoice = messages.Invoice(lambda: _period(facts) if facts else _periods(document().body), facts)
        return Incoming(id=envelope.id, header=header, content=invoice)
    content = _WITHOUT_BODY.get(envelope.root) or _READERS[envelope.root](document().body)
    return Incoming(id=envelope.id, header=header, content=content)


def _contract_request(element: str) -> Callable[[Body], messages.Said]:
    def read(body: Body) -> messages.Said:
        content = body[element]
        asked, contract = content["DatosSolicitud"], content.get("Contrato") or {}
        changes = Changes(
            modification=asked.get("TipoModificacion"),
            administrative=asked.get("TipoSolicitudAdministrativa"),
            customer=_holder(content["Cliente"]),
            terms=_terms(contract) if contract else None,
            voltage=asked.get("TensionSolicitada") if asked.get("SolicitudTension") != "N" else None,
            cnae=asked.get("CNAE"),
            essential=asked.get("IndEsencial"),
            essential_changed_on=asked.get("FechaUltimoMovimientoIndEsencial") or None,
            social_bonus=_FLAGS.get(asked.get("BonoSocial")),
            billing_period=asked.get("PeriodicidadFacturacion") or contract.get("PeriodicidadFacturacion"),
            meter=bool(content.get("Medida")),
            certificate=_certificate(content.get("DocTecnica") or {}),
            documents=_documents(content),
        )
        return messages.ContractRequest(
            when=asked["IndActivacion"],
            fixed_date=asked.get("FechaPrevistaAccion"),
            motive=asked.get("Motivo"),
            despite_non_payment=asked.get("ContratacionIncondicionalPS") != "N",
            despite_social_bonus=asked.get("ContratacionIncondicionalBS") != "N",
            changes=changes,
            power_periods=tuple(str(power["Periodo"]) for power in _powers(contract)) if contract else (),
            asks_for_voltage=asked.get("SolicitudTension") == "S",
            contact=_contact(content.get("Contacto") or contract.get("Contacto")),
            comments=(content.get("Comentarios") or "").strip(),
        )

    return read


def _certificate(papers: Body) -> Certificate | None:
    if high := papers.get("DatosAPM"):
        dates = {"issued_on": high["FechaEmisionApm"], "expires_on": high.get("FechaCaducidadApm")}
        return Certificate(code=high["CodigoApm"], power_w=high["PotenciaInstAT"], **dates)
    if not (low := papers.get("DatosCie")):
        return None
    facts = low.get("CIEPapel") or low.get("CIEElectronico") or {}
    return Certificate(
        code=facts.get("CodigoCie") or "",
        power_w=facts.get("PotenciaInstBT"),
        issued_on=facts.get("FechaEmisionCie"),
        expires_on=facts.get("FechaCaducidadCie"),
        non_interruptible_w=low.get("PotenciaNoInterrumpible"),
    )


def _documents(content: Body) -> tuple[messages.Attachment, ...]:
    rows = (content.get("RegistrosDocumento") or {}).get("RegistroDoc") or ()
    return tuple(
        messages.Attachment(type=row["TipoDocAportado"], url=row["DireccionUrl"]) for row in rows if row["DireccionUrl"]
    )


def _powers(contract: Body) -> list[Body]:
    powers = contract["CondicionesContractuales"]["PotenciasContratadas"]["Potencia"]
    return sorted(powers, key=lambda power: str(power["Periodo"]))


def _terms(contract: Body) -> Terms:
    conditions = contract["CondicionesContractuales"]
    own_supply = (contract.get("Autoconsumo") or {}).get("DatosSuministro") or {}
    return Terms(
        type=contract["TipoContratoATR"],
        tariff=conditions["TarifaATR"],
        powers_w=tuple(power["value"] for power in _powers(contract)),
        ends_on=contract.get("FechaFinalizacion"),
        power_control=conditions.get("ModoControlPotencia"),
        main_cups=contract.get("CUPSPrincipal"),
        cadastral_reference=contract.get("RefCatastro") or own_supply.get("RefCatastro"),
        plot_reference=contract.get("RefCatastroFinca"),
        self_consumption=read_self_consumption(contract.get("Autoconsumo")),
    )


def read_self_consumption(block: Body | None) -> SelfConsumption | None:
    if not block or not block["DatosCAU"]:
        return None
    first, *further = (
        SelfConsumption(
            cau=each["CAU"].upper(),
            type=each["TipoAutoconsumo"],
            subsection=each["TipoSubseccion"],
            collective=_FLAGS.get(each.get("Colectivo")),
            generators=tuple(map(_generator, each.get("DatosInstGen") or ())),
        )
        for each in block["DatosCAU"]
    )
    cups_type = (block.get("DatosSuministro") or {}).get("TipoCUPS")
    return msgspec.structs.replace(first, cups_type=cups_type, further=tuple(further))


def _generator(block: Body) -> Generator:
    owner = block.get("TitularRepresentanteGen")
    return Generator(
        power_w=block["PotInstaladaGen"],
        installation=block["TipoInstalacion"],
        cil=block.get("CIL"),
        scheme=block.get("EsquemaMedida"),
        auxiliary_services=_FLAGS.get(block.get("SSAA")),
        single_contract=_FLAGS.get(block.get("UnicoContrato")),
        cadastral_reference=block.get("RefCatastro"),
        utm=_utm(block["UTM"]) if block.get("UTM") else None,
        owner=_holder(owner | {"IdCliente": owner["IdTitular"]}) if owner else None,
    )


def _utm(block: Body) -> Utm:
    return Utm(x=block["X"], y=block["Y"], zone=int(block["Huso"]), band=block.get("Banda"))


def _phones(block: Body) -> Body:
    """As the fields of a holder or a contact."""
    rows = block.get("Telefono") or ()
    phones = [Phone(number=row["Numero"], prefix=row["PrefijoPais"] or "34") for row in rows]
    if not phones:
        return {}
    return {"phone": phones[0].number, "phone_prefix": phones[0].prefix, "other_phones": tuple(phones[1:])}


def _holder(customer: Body) -> Holder:
    identity, name = customer["IdCliente"], customer.get("Nombre") or {}
    return Holder(
        id_type=identity["TipoIdentificador"],
        id=identity["Identificador"],
        person=identity.get("TipoPersona"),
        first_name=name.get("NombreDePila") or "",
        surname=name.get("PrimerApellido") or "",
        second_surname=name.get("SegundoApellido") or "",
        company=name.get("RazonSocial") or "",
        **_phones(customer),
        email=customer.get("CorreoElectronico") or "",
        address=_address(customer["Direccion"]) if customer.get("Direccion") else None,
    )


def _address(block: Body) -> Address | None:
    street = block.get("Via") or {}
    address = Address(
        country=block["Pais"],
        province=block["Provincia"],
        municipality=block["Municipio"],
        postcode=block["CodPostal"],
        town=block.get("Poblacion"),
        po_box=block.get("ApartadoDeCorreos") or "",
        street_type=street.get("TipoVia"),
        street=street.get("Calle") or "",
        number=street.get("NumeroFinca") or "",
        duplicate=street.get("DuplicadorFinca") or "",
        stair=street.get("Escalera") or "",
        floor=street.get("Piso") or "",
        door=street.get("Puerta") or "",
        clarifier_type=street.get("TipoAclaradorFinca"),
        clarifier=street.get("AclaradorFinca") or "",
    )
    try:
        return msgspec.convert(msgspec.to_builtins(address), Address)
    except msgspec.ValidationError:  # The XSD lets through codes that no register holds, and no answer turns on them.
        return None


def _contact(block: Body | None) -> Contact | None:
    if not block:
        return None
    return Contact(name=block["PersonaDeContacto"], email=block.get("CorreoElectronico") or "", **_phones(block))


def _undo_request(element: str, type_element: str) -> Callable[[Body], messages.Said]:
    def read(body: Body) -> messages.Said:
        content = body[element]
        return messages.UndoRequest(
            reference=content["CodigoDeSolicitudRef"],
            type=content[type_element],
            customer=_holder(content),
            documents=_documents(content),
        )

    return read


def _incident_answer(body: Body) -> messages.Said:
    content = body["ContestacionIncidencia"]
    contacts = tuple(filter(None, map(_contact, content["Contacto"])))
    return messages.IncidentAnswer(fixed=content["ContestacionIncidencia"] == "02", contacts=contacts)


def _refusal(body: Body) -> messages.Said:
    reasons = body["Rechazos"]["Rechazo"]
    first = reasons[0] if isinstance(reasons, list) else reasons
    return messages.Answer(
        refusal=first["CodigoMotivo"], comment=first["Comentarios"], documents=_documents(body["Rechazos"])
    )


def _self_reading(body: Body) -> messages.Said:
    readings: dict[Magnitude, dict[str, Decimal]] = {}
    for each in body["LecturaAportada"]:
        readings.setdefault(each["Integrador"], {})[each["TipoCodigoPeriodoDH"]] = each["LecturaPropuesta"]
    return messages.SelfReading(
        read_on=body["DatosSolicitudAportacionLectura"]["FechaLectura"],
        readings=readings,
        repeats_a_register=sum(map(len, readings.values())) < len(body["LecturaAportada"]),
    )


def _claim(body: Body) -> messages.Said:
    content = body["SolicitudReclamacion"]
    digest = hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()[:32]
    asked = content["DatosSolicitud"]
    details = [
        each
        for each in (content.get("VariablesDetalleReclamacion") or {}).get("VariableDetalleReclamacion") or ()
        if each
    ]
    people = (content.get("Cliente"), content.get("Reclamante"), *(each.get("Contacto") for each in details))
    blocks = (body["CabeceraReclamacion"], content, *details, *filter(None, people))

    def values(*names: str) -> tuple[str, ...]:
        return tuple(each[name].strip() for each in details for name in names if _is_filled(each.get(name)))

    return messages.ClaimRequest(
        type=asked["Tipo"],
        subtype=asked["Subtipo"],
        content=digest,
        customer=_holder(content["Cliente"]) if content.get("Cliente") else None,
        given=frozenset(name for block in blocks for name, value in block.items() if _is_filled(value)),
        references=values("CodigoSolicitud", "CodigoSolicitudReclamacion"),
        connection_dossiers=values("NumExpedienteAcometida"),
        fraud_dossiers=values("NumExpedienteFraude"),
        has_documents=bool(_documents(content)),
    )


def _is_filled(value: object) -> bool:
    return bool(value.strip() if isinstance(value, str) else value)


def _period(facts: InvoiceFacts) -> list[tuple[date, date]]:
    return (
        [(facts.from_day, facts.last_day)] if facts.from_day and facts.last_day and facts.kind not in ("A", "B") else []
    )


def _periods(body: Body) -> list[tuple[date, date]]:
    """Of a Q1, or of an F1's invoice of tolls. One that cancels another covers nothing."""
    kind, supply = body["Cabecera"], body.get("Datos")
    if tolls := (body.get("Facturas") or {}).get("FacturaATR"):
        kind, supply = (
            tolls["DatosGeneralesFacturaATR"][name] for name in ("DatosGeneralesFactura", "DatosFacturaATR")
        )
    if not supply or kind["TipoFactura"] in ("A", "B"):
        return []
    return [(supply["Periodo"]["FechaDesdeFactura"], supply["Periodo"]["FechaHastaFactura"])]


def _look_up(body: Body) -> messages.Said:
    return messages.LookUp(customer_id=(body.get("ValidacionCliente") or {}).get("Identificador"))


_READERS: dict[str, Callable[[Body], messages.Said]] = {
    "MensajeCambiodeComercializadorSinCambios": _contract_request("CambiodeComercializadorSinCambios"),
    "MensajeCambiodeComercializadorConCambios": _contract_request("CambiodeComercializadorConCambios"),
    "MensajeModificacionDeATR": _contract_request("ModificacionDeATR"),
    "MensajeAlta": _contract_request("Alta"),
    "MensajeBajaSuspension": _contract_request("BajaSuspension"),
    "MensajeSolicitudDesistimiento": _undo_request("SolicitudDesistimiento", "TipoDeSolicitud"),
    "MensajeSolicitudReposicion": _undo_request("SolicitudReposicion", "TipoDeReposicion"),
    "MensajeContestacionIncidencia": _incident_answer,
    "MensajeRechazoTraspasoCOR": _refusal,
    "MensajeRechazoReposicionReceptor": _refusal,
    "MensajeRechazoD1": _refusal,
    "MensajeSolicitudAportacionLectura": _self_reading,
    "MensajeReclamacionPeticion": _claim,
    "MensajeSolicitudInformacionAlRegistroDePS": _look_up,
}
_WITHOUT_BODY: dict[str, messages.Said] = {
    "MensajeAnulacionSolicitud": messages.Cancellation(),
    "MensajeAnulacionSolicitudReclamacion": messages.Cancellation(),
    "MensajeAceptacionTraspasoCOR": messages.Answer(),
    "MensajeAceptacionReposicionReceptor": messages.Answer(),
    "MensajeAceptacionNotificacionCambiosATRDesdeDistribuidor": messages.Answer(),
    "MensajeEnvioInformacionReclamacion": messages.ClaimInformation(),
}
_INVOICES = ("MensajeFacturacion", "MensajeSaldoLecturasFacturacion")
