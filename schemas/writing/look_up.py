"""The bodies of P0's answers, by root element."""

from __future__ import annotations

from schemas.messages import PointInformation, Rejection
from schemas.register import Contract, Meter, Rights, SupplyPoint
from schemas.writing import customer
from schemas.writing.contract import conditions, essential, main_cups_if_allowed, remote_metering, site
from schemas.writing.metering import time_bands
from schemas.writing.text import UNKNOWN_DATE, Body, Sheet, Writers, comment, flag


def _refused(content: Rejection, sheet: Sheet) -> Body:
    reason = {"Secuencial": 1, "CodigoMotivo": content.reason, "Comentarios": comment(content.comment)}
    return {"RechazosPeticion": {"FechaRechazo": sheet.today, "Rechazo": [reason]}}


def _information(content: PointInformation, sheet: Sheet) -> Body:
    point, contract = content.point, content.point.contract
    rights = point.rights or Rights()
    history = {
        "FechaUltimoMovimientoContratacion": content.last_activation_on,
        "FechaCambioComercializador": content.last_switch_on,
        "FechaUltimaLectura": point.meter.read_on if point.meter else None,
    }
    block: Body = {
        "ResultadoValidacionCliente": flag(content.holder_matches),
        "EnVigor": flag(contract is not None),
        "EstadoContratable": {
            "Contratable": flag(point.not_contractable is None),
            "Motivo": point.not_contractable,
            "PotenciaMaxSinExpediente": rights.extension_w,
        },
        "ExisteSolicitudEnCurso": flag(content.in_flight is not None),
        "TipoSolicitudEnCurso": content.in_flight or None,
        "PotenciaMaxAutorizada": point.max_power_w or 0,
        "TensionDelSuministro": point.voltage,
        "DerechosReconocidos": {
            "DerechoAcceso": rights.access_w,
            "DerechosExtension": rights.extension_w,
            "FechaLimiteDerechosExtension": rights.expires_on or UNKNOWN_DATE,
        },
        "CaracteristicasPM": {"TipoPM": content.metering_type},
        "Historia": history if any(history.values()) else None,
        "Equipo": [_equipment(content, point.meter)] if point.meter else None,
    }
    if contract:
        block["Contrato"] = _contract(point, contract, sheet)
        (block["Contrato"] if sheet.version.look_up_terms_in_contract else block).update(_conditions(content, contract))
    if contract and content.show_holder:
        address = {"DireccionSuministro": customer.street_address(point.address)}
        block["Cliente"] = customer.customer(contract.holder) | address
    return {"EnvioInformacionPS": block}


def _contract(point: SupplyPoint, contract: Contract, sheet: Sheet) -> Body:
    block = {
        "TipoContratoATR": contract.type,
        "CUPSPrincipal": contract.main_cups,
        "FechaFinalizacion": contract.ends_on,
    }
    return main_cups_if_allowed(block, sheet) | site(point, contract.self_consumption, sheet, "transfer")


def _conditions(content: PointInformation, contract: Contract) -> Body:
    return essential(contract) | {
        "IndBonoSocial": flag(contract.social_bonus),
        "ViviendaHabitual": flag(content.main_home),
        "CNAE": contract.cnae,
        "CondicionesContractuales": conditions(contract),
        "ModoFacturacionPotencia": content.power_billing,
        "NoInterrumpible": flag(contract.non_interruptible),
        "PeriodicidadFacturacion": contract.billing_period,
        "TipodeTelegestion": remote_metering(content.point),
        "PeajeDirecto": flag(contract.direct),
        "DepositoGarantia": flag(contract.deposit),
    }


def _equipment(content: PointInformation, meter: Meter) -> Body:
    return {
        "TipoAparato": meter.kind,
        "TipoEquipo": meter.equipment,
        "TipoPropiedad": meter.owner,
        "CodigoFasesEquipoMedida": content.phases,
        "TipoDHEdM": time_bands(content.point.contract),
    }


WRITERS: Writers = {"MensajeEnvioInformacionPS": _information, "MensajeRechazoP0": _refused}
