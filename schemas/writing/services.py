"""The bodies of R1, W1 and D1 messages, by root element."""

from __future__ import annotations

from schemas.messages import ChangeNotice, ClaimProgress, DelayDiscount
from schemas.tables import REMOTE_MANAGEMENT_NOTICES
from schemas.writing.contract import essential, site
from schemas.writing.contracting import dated, rejection
from schemas.writing.metering import communication_parameters
from schemas.writing.text import Body, Sheet, Writers, attachments, clip, comment

_ESSENTIAL_CHANGED = "21"


def _claim_accepted(content: ClaimProgress, sheet: Sheet) -> Body:
    data = {"FechaAceptacion": sheet.today, "CodigoReclamacionDistribuidora": content.number}
    return {"AceptacionReclamacion": {"DatosAceptacion": data}}


def _claim_updated(content: ClaimProgress, sheet: Sheet) -> Body:
    summary, typed = clip(content.text, 255), {"Tipo": content.type, "Subtipo": content.subtype}
    limit = {"FechaLimiteEnvio": content.answer_by}
    question = {"TipoInformacionAdicional": content.information, "DescPeticionInformacion": summary} | limit
    by_kind: dict[str | None, Body] = {
        "01": {"SolicitudesInformacionAdicional": {"SolicitudInformacionAdicional": [question]}},
        "02": {"InformacionIntermedia": {"DescInformacionIntermedia": summary or comment("")}},
        "03": {"Retipificacion": typed},
        "04": {"SolicitudesInformacionAdicional": {"SolicitudInformacionAdicionalParaRetipificacion": typed | limit}},
    }
    block = {
        "DatosInformacion": {"TipoComunicacion": content.kind, "CodigoReclamacionDistribuidora": content.number},
        "Comentarios": comment(content.text),
        "RegistrosDocumento": attachments(content.documents, sheet),
    }
    return {"InformacionAdicional": block | by_kind[content.kind]}


def _claim_closed(content: ClaimProgress, sheet: Sheet) -> Body:
    padded = content.detail in sheet.version.padded_claim_details
    data = {
        "Fecha": sheet.today,
        "Hora": f"{sheet.local_time:%H:%M:%S}",
        "Tipo": content.type,
        "Subtipo": content.subtype,
        "CodigoReclamacionDistribuidora": content.number,
        "ResultadoReclamacion": content.result,
        "DetalleResultado": f"{content.detail} " if padded else content.detail,
        "IndemnizacionAbonada": None if content.compensation is None else f"{content.compensation:.2f}",
    }
    documents = attachments(content.documents, sheet)
    block = {"DatosCierre": data, "Comentarios": comment(content.text), "RegistrosDocumento": documents}
    parameters = communication_parameters(content.telemetry_of) if content.telemetry_of else None
    return {"CierreReclamacion": block | {"ParametrosComunicacion": parameters}}


def _change_announced(content: ChangeNotice, sheet: Sheet) -> Body:
    block: Body = {
        "MotivoCambioATRDesdeDistribuidora": content.motive,
        "FechaPrevistaAplicacionCambioATR": content.applies_on,
        "FechaMaximaRechazo": content.refuse_by,
        "InfoRetardoActivAutocons": [_discount(each) for each in content.discounts],
        "RegistrosDocumento": attachments(content.documents, sheet),
    }
    if content.motive in REMOTE_MANAGEMENT_NOTICES:
        _, block["PeriodicidadFacturacion"] = REMOTE_MANAGEMENT_NOTICES[content.motive]
    if content.motive == _ESSENTIAL_CHANGED and content.point.contract:
        block |= essential(content.point.contract)
    if content.self_consumption:
        block |= site(content.point, content.self_consumption, sheet, "notice")
        block["InfoRegistroAutocons"] = {"Autoconsumo": block.pop("Autoconsumo")}
    return {"NotificacionCambiosATRDesdeDistribuidor": [block]}


def _discount(discount: DelayDiscount) -> Body:
    return {
        "CodigoFiscalFactura": discount.invoice,
        "FechaInicioConteoActivAutocons": discount.counted_from,
        "FechaDesde": discount.first_day,
        "FechaHasta": discount.last_day,
        "DiasRetardoActivAutocons": str(discount.days),
        "ValorEnergiaAnualCalculada": f"{discount.yearly_energy:.2f}",
        "ValorEnergiaHorariaCalculada": f"{discount.hourly_energy:.2f}",
        "PotInstaladaGen": f"{discount.installed_power:.3f}",
    }


WRITERS: Writers = {
    "MensajeAceptacionReclamacion": _claim_accepted,
    "MensajeRechazoReclamacion": rejection,
    "MensajePeticionInformacionAdicionalReclamacion": _claim_updated,
    "MensajeCierreReclamacion": _claim_closed,
    "MensajeAceptacionAnulacionReclamacion": dated("AceptacionAnulacion", "FechaAceptacion"),
    "AceptacionAportacionLectura": dated("DatosAceptacionLectura", "FechaAceptacion"),
    "MensajeNotificacionCambiosATRDesdeDistribuidor": _change_announced,
    "MensajeAnulacionD1": lambda _, sheet: {
        "AnulacionNotificacionCambiosATRDesdeDistribuidor": {"DatosAnulacion": {"FechaAnulacion": sheet.today}}
    },
}
