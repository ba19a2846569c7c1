"""What is compared of a message that the distributor sends. Both sides go through the same reading."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from schemas.records import Envelope
from schemas.values import Document

ACCEPTED, REJECTED = "accepted", "rejected"


class Field(NamedTuple):
    kind: Literal["code", "date", "amount", "personal"]
    elements: str
    label: tuple[str, str]
    # The formats make most elements optional, so one that a side leaves out differs only if its absence says something.
    absence_counts: bool = False


# In the order in which a message's differences are told.
FIELDS = {
    "message": Field("code", "", ("message", "mensaje")),
    "outcome": Field("code", "", ("outcome", "resultado")),
    "reason": Field("code", "CodigoMotivo", ("reason", "motivo")),
    "recipient": Field("amount", "", ("recipient", "destinatario")),
    "motive": Field(
        "code", "Motivo MotivoTraspaso MotivoCambioATRDesdeDistribuidora TipoComunicacion", ("motive", "causa")
    ),
    "result": Field("code", "ResultadoActivacion ResultadoReclamacion", ("result", "desenlace")),
    "planned_on": Field("date", "FechaActivacionPrevista FechaPrevistaAccion", ("planned date", "fecha prevista")),
    "effective_on": Field("date", "FechaActivacion Fecha", ("effective date", "fecha de activación")),
    "applies_on": Field("date", "FechaPrevistaAplicacionCambioATR", ("date of the change", "fecha del cambio")),
    "refuse_by": Field("date", "FechaMaximaRechazo", ("last day to refuse", "último día para rechazar"), True),
    "answer_by": Field("date", "FechaLimiteEnvio", ("last day to answer", "último día para contestar")),
    "dated": Field(
        "date", "FechaAceptacion FechaRechazo FechaIncidencia FechaAnulacion", ("date of decision", "fecha de decisión")
    ),
    "activation_type": Field("code", "TipoActivacionPrevista", ("type of activation", "tipo de activación")),
    "site_visit": Field("code", "ActuacionCampo", ("site visit", "actuación en campo")),
    "cancellable": Field("code", "IndAnulable", ("can be cancelled", "anulable")),
    "in_service": Field("code", "EnServicio", ("in service", "en servicio")),
    "in_force": Field("code", "EnVigor", ("contract in force", "contrato en vigor")),
    "contractable": Field("code", "Contratable", ("can be contracted", "contratable")),
    "in_flight": Field("code", "TipoSolicitudEnCurso", ("case in flight", "solicitud en curso"), True),
    "holder_matches": Field("code", "ResultadoValidacionCliente", ("the id is the holder's", "el NIF es del titular")),
    "holder": Field("personal", "Identificador", ("holder", "titular")),
    "contract_type": Field("code", "TipoContratoATR", ("type of contract", "tipo de contrato")),
    "tariff": Field("code", "TarifaATR", ("tariff", "tarifa")),
    "powers_w": Field("amount", "Potencia", ("powers, in W", "potencias, en W")),
    "power_control": Field("code", "ModoControlPotencia", ("power control", "control de potencia")),
    "voltage": Field("code", "TensionDelSuministro", ("voltage", "tensión")),
    "ends_on": Field("date", "FechaFinalizacion", ("end of the contract", "fin del contrato"), True),
    "billing_period": Field("code", "PeriodicidadFacturacion", ("billing period", "periodicidad de facturación")),
    "cnae": Field("amount", "CNAE", ("CNAE", "CNAE")),
    "essential": Field("code", "IndEsencial", ("essential supply", "suministro esencial")),
    "social_bonus": Field("code", "BonoSocial IndBonoSocial", ("social bonus", "bono social"), True),
    "self_consumption": Field("code", "TipoAutoconsumo", ("type of self-consumption", "tipo de autoconsumo"), True),
    "cau": Field("personal", "CAU", ("CAU", "CAU")),
    "subsection": Field("code", "TipoSubseccion", ("subsection", "subsección")),
    "generators_w": Field("amount", "PotInstaladaGen", ("generators, in W", "generadores, en W"), True),
}

_FIELD_OF = {element: name for name, field in FIELDS.items() for element in field.elements.split()}
_FIELD_OF["Comentarios"] = "comment"
# These describe the meter and the past, which the engine only repeats from the register.
_PASSED_OVER = {"Cabecera", "CabeceraReclamacion", "PuntosDeMedida", "Equipo", "Historia", "DireccionPS", "Contacto"}
_PASSED_OVER |= {"TitularRepresentanteGen", "RegistrosDocumento", "InformacionIntermedia"}


class Sent(Struct, array_like=True, kw_only=True):
    """One message, of either side."""

    key: str
    at: datetime
    process: str
    step: str
    code: str
    sequence: str
    recipient: str
    facts: dict[str, str]
    comment: str = ""
    # Theirs:
    file: str = ""
    # Ours:
    case: str | None = None
    motive: str | None = None
    source: str = ""  # Of the rule that rejected.
    inferred: bool = False  # An inferred event caused it.
    deadline: str = ""
    due_at: datetime | None = None

    @property
    def rejected(self) -> bool:
        return self.facts.get("outcome") == REJECTED


def header_of(document: Document) -> dict[str, Any]:
    return document.body.get("Cabecera") or document.body.get("CabeceraReclamacion") or {}


def read_sent(key: str, at: datetime, document: Document) -> Sent:
    found: dict[str, list[str]] = {}
    _gather(document.body, found)
    header, comment = header_of(document), " ".join(found.pop("comment", ()))
    facts = {name: " ".join(values) for name, values in found.items()}
    facts["outcome"] = REJECTED if "Rechazo" in document.root and "reason" in facts else ACCEPTED
    if facts.pop("social_bonus", "N") not in ("N", "0"):
        facts["social_bonus"] = "S"
    if header["CodigoDelProceso"] == "R1" and "effective_on" in facts:  # A closure's `Fecha` is the day of writing.
        facts["dated"] = facts.pop("effective_on")
    return Sent(
        key=key,
        at=at,
        process=header["CodigoDelProceso"],
        step=header["CodigoDePaso"],
        code=header["CodigoDeSolicitud"],
        sequence=header.get("SecuencialDeSolicitud") or "",
        recipient=header["CodigoREEEmpresaDestino"],
        facts=facts,
        comment=comment,
    )


def invoice_sent(key: str, invoice: Envelope) -> Sent:
    """The engine only passes an invoice on, so all that can differ is whether it does."""
    return Sent(
        key=key,
        at=invoice.received_at,
        process=invoice.process,
        step=invoice.step,
        code=invoice.request_code,
        sequence=invoice.sequence,
        recipient=invoice.recipient,
        facts={"outcome": ACCEPTED},
    )


def elements(block: Any, name: str) -> Iterator[Any]:
    """Every value of that name, at any depth."""
    for part in block if isinstance(block, list) else [block]:
        for own_name, value in part.items() if isinstance(part, dict) else ():
            if own_name != name:
                yield from elements(value, name)
            elif value is not None:
                yield from value if isinstance(value, list) else [value]


def _gather(block: dict[str, Any], found: dict[str, list[str]]) -> None:
    for element, value in block.items():
        if value is None or element in _PASSED_OVER:
            continue
        if element == "Potencia":
            powers = sorted(value, key=lambda power: str(power["Periodo"]))
            found.setdefault("powers_w", []).extend(str(power["value"]) for power in powers)
            continue
        for part in value if type(value) is list else (value,):
            if type(part) is dict:
                _gather(part, found)
            elif element in _FIELD_OF and part != "":
                found.setdefault(_FIELD_OF[element], []).append(str(part))
