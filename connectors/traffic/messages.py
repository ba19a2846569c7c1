"""Builds the messages that retailers send. `Formats.write` turns one into XML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from stdnum.es import cups as cups_number
from stdnum.es import dni

from schemas import claim_subtypes, steps, versions
from schemas.values import Document
from schemas.writing.text import Body, flag

_CONTACT = {"PersonaDeContacto": "Titular de ejemplo", "Telefono": [{"PrefijoPais": "34", "Numero": "600000000"}]}


def invented_cups(number: int, distributor: str = "0999") -> str:
    digits = f"ES{distributor}{number:012}"
    return f"{digits}{cups_number.calc_check_digits(digits)}"


def invented_nif(number: int) -> str:
    digits = f"{number % 10**8:08}"
    return f"{digits}{dni.calc_check_digit(digits)}"


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What a message says. Each step takes the fields that it has elements for."""

    customer_id: str = "00000001R"
    id_type: str = "NI"
    company: bool = False
    when: str | date = "A"  # A, L, a fixed date, or F for a fixed date that is missing.
    motive: str | None = None  # Of a B1; also the type of an E1 or E2.
    modification: str | None = None
    administrative: str | None = None
    despite_non_payment: bool = True
    despite_social_bonus: bool = True
    essential: str | None = None
    voltage: str | None = None
    powers_w: Sequence[int] | None = None  # None leaves the contract's block out.
    tariff: str = "018"
    contract_type: str = "01"
    ends_on: date | None = None
    cau: str | None = None
    collective: bool = True
    reference: str | None = None  # What an E1 or E2 undoes.
    refusal: str | None = None  # Makes T1 02, E2 15 or D1 02 a refusal.
    fixed: bool = True  # An answer to an incident: fixed, or only a new contact.
    read_on: date | None = None
    readings: Sequence[int | Decimal] = ()  # Active energy, by period.
    claim_type: str | None = None  # By default the subtype's.
    claim_subtype: str | None = None  # By default 001, or 026 for a claim that names no point.
    check_holder: bool = False  # Whether a P0 asks about `customer_id`.
    comment: str | None = None


def retailer_message(
    process: str,
    step: str,
    wishes: Wishes,
    *,
    sender: str,
    code: str,
    cups: str | None,
    sent_at: datetime,
    recipient: str = "0999",
    sequence: str = "01",
    version: str = versions.DEFAULT,
) -> Document:
    root = steps.roots(process, step)[-1 if wishes.refusal else 0]
    if process == "R1" and wishes.claim_subtype is None:
        wishes = replace(wishes, claim_subtype="001" if cups else "026")
    header = {
        "CodigoREEEmpresaEmisora": sender,
        "CodigoREEEmpresaDestino": recipient,
        "CodigoDelProceso": process,
        "CodigoDePaso": step,
        "CodigoDeSolicitud": code,
        "SecuencialDeSolicitud": sequence,
        "FechaSolicitud": f"{sent_at:%Y-%m-%dT%H:%M:%S}",
        "CUPS": cups,
    }
    body = _body(process, step, root.removeprefix("Mensaje"), wishes, sent_at.date())
    return Document(version, root, {"CabeceraReclamacion" if process == "R1" else "Cabecera": header} | body)


def _body(process: str, step: str, element: str, w: Wishes, today: date) -> Body:
    if w.refusal:
        reason = {"Secuencial": 1, "CodigoMotivo": w.refusal, "Comentarios": w.comment or "No procede."}
        return {"Rechazos": {"FechaRechazo": today, "Rechazo": reason if process == "D1" else [reason]}}
    match process, step:
        case "C1" | "C2" | "M1" | "A3" | "B1", "01":
            return {element: _contract_request(process, w)}
        case "E1" | "E2", "01":
            kind = {"TipoDeSolicitud" if process == "E1" else "TipoDeReposicion": w.motive or "01"}
            return {element: {"CodigoDeSolicitudRef": w.reference, "IdCliente": _identity(w)} | kind}
        case _, "13" | "16":
            return {element: {"ContestacionIncidencia": "02" if w.fixed else "01", "Contacto": [_CONTACT]}}
        case "T1" | "D1", "02":
            return {element: {"DatosAceptacion": {"FechaAceptacion": today}}}
        case "W1", "01":
            readings = [
                {"Integrador": "AE", "TipoCodigoPeriodoDH": f"9{period}", "LecturaPropuesta": f"{value:.2f}"}
                for period, value in enumerate(w.readings, 1)
            ]
            dates = {"FechaLectura": w.read_on or today, "TipoDHEdM": "9"}
            return {"DatosSolicitudAportacionLectura": dates, "LecturaAportada": readings}
        case "P0", "01" if w.check_holder:
            return {"ValidacionCliente": {"TipoIdentificador": w.id_type, "Identificador": w.customer_id}}
        case "R1", "01":
            return {"SolicitudReclamacion": _claim(w, today)}
        case "R1", "04":
            dates = {"FechaInformacion": today}
            return {element: {"DatosEnvioInformacion": dates, "Comentarios": w.comment or "Se adjunta lo pedido."}}
    return {}


def _claim(w: Wishes, today: date) -> Body:
    """With the details that its subtype needs."""
    subtype = w.claim_subtype or ""
    needs, code = claim_subtypes.NEEDS.get(subtype, ()), w.reference or "000000000001"
    reading = {"Integrador": "AE", "CodigoPeriodoDH": "91", "LecturaPropuesta": "1000.00"}
    details: Body = {
        "LecturasAportadas": {"LecturaAportada": [reading]},
        "DisconformidadAutoconsumo": {"TipoDisconformidadAutoconsumo": ["01"]},
        "UbicacionIncidencia": {"DesUbicacionIncidencia": "Plaza Mayor", "Provincia": "28", "Municipio": "28079"},
        "CAU": w.cau or f"{invented_cups(1)}0FA000",
        "IBAN": "ES0000000000000000000000",
        "ImporteReclamado": "120.00",
    }
    details |= dict.fromkeys(("FechaIncidente", "FechaLectura", "FechaDesde", "FechaHasta"), today)
    details |= dict.fromkeys(("NumExpedienteAcometida", "NumExpedienteFraude", "NumFacturaATR"), code)
    details |= dict.fromkeys(("CodigoSolicitud", "CodigoSolicitudReclamacion"), code)
    details |= dict.fromkeys(("TipoConceptoFacturado", "CodigoIncidencia", "ParametroContratacion"), "01")
    details |= dict.fromkeys(("TipoDeAtencionIncorrecta", "MotivoConsulta"), "01")
    needed = {name: details[name] for name in needs if name in details} | {"Contacto": _CONTACT}
    return {
        "DatosSolicitud": {"Tipo": w.claim_type or claim_subtypes.TYPE_OF[subtype], "Subtipo": subtype},
        "VariablesDetalleReclamacion": {"VariableDetalleReclamacion": [needed]},
        "Cliente": _customer(w) | {"IndicadorTipoDireccion": "S"} if "Cliente" in needs else None,
        "TipoReclamante": "06",
        "Comentarios": w.comment or "El cliente reclama.",
    }


def _customer(w: Wishes) -> Body:
    name = (
        {"RazonSocial": "Empresa de ejemplo"} if w.company else {"NombreDePila": "Titular", "PrimerApellido": "Ejemplo"}
    )
    return {"IdCliente": _identity(w), "Nombre": name}


def _contract_request(process: str, w: Wishes) -> Body:
    fixed_date = w.when if isinstance(w.when, date) else None
    asked: Body = {"IndActivacion": "F" if fixed_date else w.when, "FechaPrevistaAccion": fixed_date}
    customer = _customer(w)
    request = {"DatosSolicitud": asked, "Cliente": customer, "Comentarios": w.comment}
    if process == "B1":
        asked["Motivo"] = w.motive
        return request | {"Contacto": _CONTACT}
    asked["IndEsencial"] = w.essential
    if process in ("C1", "C2"):
        asked["ContratacionIncondicionalPS"] = flag(w.despite_non_payment)
        asked["ContratacionIncondicionalBS"] = flag(w.despite_social_bonus)
    if process == "C1":
        return request
    if process == "A3":
        asked["CNAE"] = "9820"
    else:
        asked |= {"TipoModificacion": w.modification, "TipoSolicitudAdministrativa": w.administrative}
    asked |= {"SolicitudTension": "S" if w.voltage else None, "TensionSolicitada": w.voltage}
    customer["IndicadorTipoDireccion"] = "S"
    if w.administrative == "R":
        agreement = {"TipoDocAportado": "09", "DireccionUrl": "https://example.invalid/acuerdo-de-reparto.pdf"}
        request["RegistrosDocumento"] = {"RegistroDoc": [agreement]}
    return request | {"Contrato": _contract(w, w.powers_w) if w.powers_w else None}


def _contract(w: Wishes, powers_w: Sequence[int]) -> Body:
    powers = [{"Periodo": str(period), "value": watts} for period, watts in enumerate(powers_w, 1)]
    sharing = {"CAU": w.cau, "TipoAutoconsumo": "12", "TipoSubseccion": "21", "Colectivo": flag(w.collective)}
    return {
        "FechaFinalizacion": w.ends_on,
        "Autoconsumo": {"DatosCAU": [sharing]} if w.cau else None,
        "TipoContratoATR": w.contract_type,
        "CondicionesContractuales": {"TarifaATR": w.tariff, "PotenciasContratadas": {"Potencia": powers}},
        "Contacto": _CONTACT,
    }


def _identity(w: Wishes) -> Body:
    return {"TipoIdentificador": w.id_type, "Identificador": w.customer_id, "TipoPersona": "J" if w.company else "F"}
