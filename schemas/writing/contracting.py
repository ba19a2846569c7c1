"""The bodies of the contracting processes' messages, by root element."""

from __future__ import annotations

from collections.abc import Callable

from schemas.messages import Acceptance, Acknowledgement, Activation, Consultation, Incident, Rejection, TransferRequest
from schemas.register import Contract
from schemas.writing import customer
from schemas.writing.contract import (
    active_contract,
    conditions,
    contract_id,
    essential,
    main_cups_if_allowed,
    site,
    social_bonus,
)
from schemas.writing.metering import last_read_on, metering_points
from schemas.writing.text import UNKNOWN_CNAE, Body, Sheet, Writers, attachments, comment, flag


def rejection(content: Rejection, sheet: Sheet) -> Body:
    reason = {"Secuencial": 1, "CodigoMotivo": content.reason, "Comentarios": comment(content.comment)}
    documents = attachments(content.documents, sheet)
    return {"Rechazos": {"FechaRechazo": sheet.today, "Rechazo": [reason], "RegistrosDocumento": documents}}


def dated(element: str, date_element: str) -> Callable[[Acknowledgement, Sheet], Body]:
    return lambda _, sheet: {element: {date_element: sheet.today}}


def _ending_cancelled(_: Acknowledgement, sheet: Sheet) -> Body:
    return {"AceptacionAnulacion": {"FechaAceptacion": sheet.today, "HoraAceptacion": f"{sheet.local_time:%H:%M:%S}"}}


def _contract_of(content: Activation) -> Contract:
    if content.contract is None:
        raise ValueError("this message needs a contract")
    return content.contract


def _accepted(content: Acceptance, sheet: Sheet) -> Body:
    return {"FechaAceptacion": sheet.today, "ActuacionCampo": flag(content.site_visit)}


def _planned(content: Acceptance) -> Body:
    return {"TipoActivacionPrevista": content.activation_type, "FechaActivacionPrevista": content.planned_on}


def _planned_contract(content: Acceptance) -> Body:
    contract = content.contract
    return {"TipoContratoATR": contract.type, "CondicionesContractuales": conditions(contract)} | _planned(content)


def _switch_accepted(content: Acceptance, sheet: Sheet) -> Body:
    data = _accepted(content, sheet) | social_bonus(content.contract)
    data["FechaUltimaLecturaFirme"] = last_read_on(content.point)
    return {"DatosAceptacion": data, "Contrato": _planned_contract(content)}


def _switch_with_changes_accepted(content: Acceptance, sheet: Sheet) -> Body:
    block = _switch_accepted(content, sheet)
    block["DatosAceptacion"]["PotenciaActual"] = max((content.point.contract or content.contract).powers_w)
    return {"AceptacionCambiodeComercializadorConCambios": block}


def _modification_accepted(content: Acceptance, sheet: Sheet) -> Body:
    data = _accepted(content, sheet) | social_bonus(content.contract)
    return {"AceptacionModificacionDeATR": {"DatosAceptacion": data, "Contrato": _planned_contract(content)}}


def _new_contract_accepted(content: Acceptance, sheet: Sheet) -> Body:
    contract = {"CondicionesContractuales": conditions(content.contract)} | _planned(content)
    return {"AceptacionAlta": {"DatosAceptacion": _accepted(content, sheet), "Contrato": contract}}


def _termination_accepted(content: Acceptance, sheet: Sheet) -> Body:
    data = _accepted(content, sheet) | _planned(content) | {"FechaUltimaLecturaFirme": last_read_on(content.point)}
    return {"AceptacionBajaSuspension": {"DatosAceptacion": data}}


def _switch_announced(content: Acceptance, sheet: Sheet) -> Body:
    data = {"FechaActivacionPrevista": content.planned_on, "IndBonoSocial": flag(content.contract.social_bonus)}
    return {"AceptacionCambioComercializadorSaliente": data}


def _undoing_accepted(content: Acceptance, sheet: Sheet) -> Body:
    return _accepted(content, sheet) | {"FechaActivacionPrevista": content.planned_on}


def _withdrawal_accepted(content: Acceptance, sheet: Sheet) -> Body:
    return {"AceptacionDesistimiento": _undoing_accepted(content, sheet) | {"IndAnulable": flag(content.cancellable)}}


def _incident(content: Incident, sheet: Sheet) -> Body:
    incident = {"Secuencial": 1, "CodigoMotivo": content.reason, "Comentarios": comment(content.comment)}
    return {
        "IncidenciasATRDistribuidor": {
            "FechaIncidencia": sheet.today,
            "FechaPrevistaAccion": content.planned_on,
            "Incidencia": [incident],
        }
    }


def _activated(content: Activation, sheet: Sheet, movement: str = "A") -> Body:
    contract = _contract_of(content)
    return {
        "DatosActivacion": {"Fecha": content.on} | essential(contract) | social_bonus(contract),
        "Contrato": active_contract(content.point, contract, sheet, ended=content.ended_self_consumption),
        "PuntosDeMedida": metering_points(content, movement),
    }


def _switch_activated(content: Activation, sheet: Sheet) -> Body:
    block = _activated(content, sheet)
    main_cups_if_allowed(block["Contrato"], sheet)
    return {"ActivacionCambiodeComercializadorSinCambios": block}


def _new_contract_activated(content: Activation, sheet: Sheet) -> Body:
    block = _activated(content, sheet)
    del block["DatosActivacion"]["BonoSocial"]
    return {"ActivacionAlta": block}


def _changed_by_distributor(content: Activation, sheet: Sheet) -> Body:
    contract, block = _contract_of(content), _activated(content, sheet, "M")
    block["DatosActivacion"]["MotivoActivacionUnidireccional"] = [{"Motivo": content.motive}]
    block["Contrato"] = contract_id(contract) | {"FechaFinalizacion": contract.ends_on}
    block["Contrato"] |= site(
        content.point, contract.self_consumption, sheet, "activation", content.ended_self_consumption
    )
    return {"ActivacionModificaciones": block}


def _left(content: Activation) -> Body:
    return {"Contrato": contract_id(_contract_of(content)), "PuntosDeMedida": metering_points(content, "B")}


def _switched_away(content: Activation, sheet: Sheet) -> Body:
    data = {"FechaActivacion": content.on, "IndBonoSocial": flag(_contract_of(content).social_bonus)}
    return {"NotificacionComercializadorSaliente": {"DatosNotificacion": data} | _left(content)}


def _transferred_away(content: Activation, sheet: Sheet) -> Body:
    data = {"FechaActivacion": content.on}
    return {"NotificacionComercializadorSalienteT1": {"DatosNotificacion": data} | _left(content)}


def _ended(content: Activation, sheet: Sheet) -> Body:
    data = {"FechaActivacion": content.on} | ({"Motivo": content.motive} if content.motive else {})
    return {"ActivacionBaja": {"DatosActivacionBaja": data} | _left(content)}


def _transfer_requested(content: TransferRequest, sheet: Sheet) -> Body:
    contract, holder = content.contract, content.contract.holder
    request = {
        "MotivoTraspaso": content.motive,
        "FechaPrevistaAccion": content.planned_on,
        "CNAE": contract.cnae or UNKNOWN_CNAE,
        "SuspBajaImpagoEnCurso": flag(content.unpaid),
    }
    terms = site(content.point, contract.self_consumption, sheet, "transfer_request") | {
        "FechaFinalizacion": contract.ends_on,
        "TipoContratoATR": contract.type,
        "CUPSPrincipal": contract.main_cups,
        "CondicionesContractuales": conditions(contract),
        "PeriodicidadFacturacion": contract.billing_period,
        "Contacto": customer.contact(contract),
    }
    address = {"Direccion": customer.postal_address(holder.address) if holder.address else None}
    return {
        "SolicitudTraspasoCOR": {
            "DatosSolicitud": request | essential(contract),
            "Contrato": main_cups_if_allowed(terms, sheet),
            "Cliente": customer.customer(holder) | address,
            "DireccionPS": customer.supply_address(content.point.address),
        }
    }


def _transferred(content: Activation, sheet: Sheet) -> Body:
    contract = _contract_of(content)
    data = {"FechaActivacion": content.on, "EnServicio": flag(content.in_service)} | essential(contract)
    terms = main_cups_if_allowed(active_contract(content.point, contract, sheet, "transfer"), sheet)
    block = {"DatosActivacion": data, "Contrato": terms, "PuntosDeMedida": metering_points(content, "A")}
    return {"ActivacionTraspasoCOR": block}


def _withdrawn(content: Activation, sheet: Sheet) -> Body:
    data = {"FechaActivacion": content.on, "ResultadoActivacion": content.result}
    block = {"DatosNotificacion": data | {"IndAnulable": flag(content.cancellable)}}
    if content.contract is None:
        return {"ActivacionDesistimiento": block}
    kept = content.contract == content.point.contract
    metering = metering_points(content, "M" if kept else "B")
    return {"ActivacionDesistimiento": block | {"Contrato": contract_id(content.contract), "PuntosDeMedida": metering}}


def _regained(content: Activation, sheet: Sheet) -> Body:
    contract = active_contract(content.point, _contract_of(content), sheet)
    del contract["FechaFinalizacion"]
    return {"Contrato": contract, "PuntosDeMedida": metering_points(content, "A")}


def _regained_by_withdrawal(content: Activation, sheet: Sheet) -> Body:
    data = {"Fecha": content.on, "EnServicio": flag(content.in_service), "IndAnulable": flag(content.cancellable)}
    block = {"DatosActivacion": data | essential(_contract_of(content))} | _regained(content, sheet)
    return {"NotificacionActivacionPorDesistimiento": block}


def _regained_by_reversal(content: Activation, sheet: Sheet) -> Body:
    contract = _contract_of(content)
    data = {
        "FechaActivacion": content.on,
        "ResultadoActivacion": content.result,
        "CodigoSolCorte": content.cut_code,
    } | essential(contract)
    block = {"DatosNotificacion": data, "IdCliente": customer.identity(contract.holder)} | _regained(content, sheet)
    return {"ActivacionReposicion": block}


def _lost_by_reversal(content: Activation, sheet: Sheet) -> Body:
    data = {"Fecha": content.on, "ResultadoActivacion": content.result, "EnServicio": flag(content.in_service)}
    return {"NotificacionActivacionPorReposicion": {"DatosActivacion": data} | _left(content)}


def _consultation(content: Consultation, sheet: Sheet) -> Body:
    request = {
        "CodigoDeSolicitudRef": content.reference,
        "TipoDeReposicion": content.type,
        "FechaPrevistaAccion": content.planned_on,
        "ActuacionCampo": flag(content.site_visit),
    }
    return {
        "SolicitudReposicion": request,
        "DireccionPS": customer.supply_address(content.point.address),
        "RegistrosDocumento": attachments(content.documents, sheet),
    }


WRITERS: Writers = {
    "MensajeRechazo": rejection,
    "MensajeAceptacionAnulacion": dated("AceptacionAnulacion", "FechaAceptacion"),
    "MensajeAceptacionAnulacionBaja": _ending_cancelled,
    "MensajeRechazoCambiodeComercializadorSaliente": dated("RechazoCambioComercializadorSaliente", "FechaRechazo"),
    "MensajeRechazoDesistimiento": dated("RechazoDesistimiento", "FechaRechazo"),
    "MensajeRechazoReposicion": dated("RechazoReposicion", "FechaRechazo"),
    "MensajeIncidenciasATRDistribuidor": _incident,
    "MensajeAceptacionCambiodeComercializadorSinCambios": lambda content, sheet: {
        "AceptacionCambiodeComercializadorSinCambios": _switch_accepted(content, sheet)
    },
    "MensajeAceptacionCambiodeComercializadorConCambios": _switch_with_changes_accepted,
    "MensajeAceptacionCambiodeComercializadorSaliente": _switch_announced,
    "MensajeActivacionCambiodeComercializadorSinCambios": _switch_activated,
    "MensajeActivacionCambiodeComercializadorConCambios": lambda content, sheet: {
        "ActivacionCambiodeComercializadorConCambios": _activated(content, sheet)
    },
    "MensajeActivacionComercializadorSaliente": _switched_away,
    "MensajeAceptacionModificacionDeATR": _modification_accepted,
    "MensajeActivacionModificacionDeATR": lambda content, sheet: {
        "ActivacionModificaciones": _activated(content, sheet, "M")
    },
    "MensajeActivacionModificacionDeATRUnidir": _changed_by_distributor,
    "MensajeAceptacionAlta": _new_contract_accepted,
    "MensajeActivacionAlta": _new_contract_activated,
    "MensajeAceptacionBajaSuspension": _termination_accepted,
    "MensajeActivacionBajaSuspension": _ended,
    "MensajeActivacionBajaUnidireccional": _ended,
    "MensajeSolicitudTraspasoCOR": _transfer_requested,
    "MensajeActivacionTraspasoCOR": _transferred,
    "MensajeActivacionComercializadorSalienteT1": _transferred_away,
    "MensajeAceptacionDesistimiento": _withdrawal_accepted,
    "MensajeActivacionDesistimiento": _withdrawn,
    "MensajeNotificacionActivacionPorDesistimiento": _regained_by_withdrawal,
    "MensajeConsultaSolicitudReposicion": _consultation,
    "MensajeAceptacionReposicion": lambda content, sheet: {"AceptacionReposicion": _undoing_accepted(content, sheet)},
    "MensajeActivacionReposicion": _regained_by_reversal,
    "MensajeNotificacionActivacionPorReposicion": _lost_by_reversal,
}
