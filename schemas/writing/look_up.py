"""The bodies of P0's answers, by root element."""

from __future__ import annotations

from schemas.messages import PointInformation, Rejection
from schemas.register import Contract, Dossier, Meter, Rights, SupplyPoint
from schemas.writing import customer
from schemas.writing.contract import conditions, essential, main_cups_if_allowed, remote_metering, site
from schemas.writing.metering import access, time_bands
from schemas.writing.text import UNKNOWN_DATE, Body, Sheet, Writers, clip, comment, flag

_MOST_DEVICES = 10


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
    devices = [*filter(None, [point.meter]), *(device for each in point.metering_points for device in each.devices)]
    block: Body = {
        "ResultadoValidacionCliente": content.holder_matches,
        "EnVigor": flag(contract is not None),
        "EstadoContratable": {
            "Contratable": flag(point.not_contractable is None),
            "Motivo": point.not_contractable,
            "PotenciaMaxSinExpediente": rights.extension_w or _most_without_known_rights(point),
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
        "CaracteristicasPM": {
            "TipoPM": content.metering_type,
            "TensionPM": point.metering_points[0].voltage_v if point.metering_points else None,
        },
        "Historia": history if any(history.values()) else None,
        "Equipo": [_equipment(content, each) for each in devices[:_MOST_DEVICES]] or None,
        "DocTecnica": _certificate(point, sheet),
        "ExpedienteAnomaliaFraude": _any_open(point.fraud_dossiers),
        "ExpedienteAcometida": _any_open(point.connection_dossiers),
    }
    if contract:
        block["Contrato"] = _contract(point, contract, sheet)
        (block["Contrato"] if sheet.version.look_up_terms_in_contract else block).update(_conditions(content, contract))
    if contract and content.show_holder:
        address = {"DireccionSuministro": customer.street_address(point.address)}
        block["Cliente"] = customer.customer(contract.holder) | address
        links = [access(each.telemetry) for each in point.metering_points if each.telemetry]
        block["PuntosDeMedida"] = {"PuntoDeMedida": links} if links else None
    return {"EnvioInformacionPS": block}


def _most_without_known_rights(point: SupplyPoint) -> int:
    """Only the maximum power then stands in a request's way."""
    if point.not_contractable:
        return max(point.contract.powers_w) if point.contract else 0
    return point.max_power_w or (max(point.contract.powers_w) if point.contract else 0)


def _certificate(point: SupplyPoint, sheet: Sheet) -> Body | None:
    paper = point.certificate
    if paper is None:
        return None
    if point.low_voltage:
        return {"CIEDisponible": flag(paper.is_valid_on(sheet.today))}
    facts = {"CodigoApm": clip(paper.code, 35), "PotenciaInstAT": paper.power_w, "FechaEmisionApm": paper.issued_on}
    return None if None in facts.values() else {"DatosAPM": facts | {"FechaCaducidadApm": paper.expires_on}}


def _any_open(dossiers: tuple[Dossier, ...] | None) -> Body | None:
    return None if dossiers is None else {"ExpedienteAbierto": flag(any(each.open for each in dossiers))}


def _contract(point: SupplyPoint, contract: Contract, sheet: Sheet) -> Body:
    block = {
        "TipoContratoATR": contract.type,
        "CUPSPrincipal": contract.main_cups,
        "FechaFinalizacion": contract.ends_on,
    }
    return main_cups_if_allowed(block, sheet) | site(point, contract.self_consumption, sheet, "transfer")


def _conditions(content: PointInformation, contract: Contract) -> Body:
    certificate, transformer = content.point.certificate, content.point.transformer
    return essential(contract) | {
        "FechaUltimoMovimientoTipoAutocons": contract.self_consumption_changed_on,
        "PotenciaNoInterrumpible": certificate.non_interruptible_w if certificate else None,
        "VAsTrafo": transformer.power_va if transformer else None,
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
        "CodigoFasesEquipoMedida": meter.phases or content.phases,
        "TipoDHEdM": time_bands(content.point.contract),
    }


WRITERS: Writers = {"MensajeEnvioInformacionPS": _information, "MensajeRechazoP0": _refused}
