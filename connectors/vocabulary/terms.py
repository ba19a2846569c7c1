"""The engine's own codes, and the short code tables, in English and Spanish."""

from __future__ import annotations

from schemas.office import EVENT_TYPES

_TARIFFS = "2.0TD 3.0TD 6.1TD 6.2TD 6.3TD 6.4TD 3.0TDVE 6.1TDVE 6.2TDVE 3.0TDVE 6.1TDVE 6.2TDVE"

TERMS: dict[str, dict[str, tuple[str, str]]] = {
    "tariff": {f"{code:03}": (name, name) for code, name in enumerate(_TARIFFS.split(), 18)},
    "role": {"operator": ("operator", "operador"), "read-only": ("read-only", "solo lectura")},
    "work": {
        "held": ("Held request", "Solicitud retenida"),
        "order": ("Order", "Orden"),
        "claim": ("Claim", "Reclamación"),
        "case": ("Case in progress", "Expediente en curso"),
    },
    "action": {
        "connect": ("connect", "conectar"),
        "reconnect": ("reconnect", "reconectar"),
        "modify": ("modify", "modificar"),
        "cut": ("cut", "cortar"),
        "disconnect": ("disconnect", "desconectar"),
    },
    "order": {
        "open": ("open", "abierta"),
        "started": ("started", "iniciada"),
        "incident": ("incident", "con incidencia"),
        "done": ("done", "ejecutada"),
        "failed": ("failed", "fallida"),
        "cancelled": ("cancelled", "anulada"),
    },
    "order_news": {
        "open": ("stands", "sigue en pie"),
        "started": ("is under way", "está en marcha"),
        "incident": ("has an incident", "tiene una incidencia"),
        "done": ("is done", "se ha ejecutado"),
        "failed": ("has failed", "no se ha podido ejecutar"),
        "cancelled": ("is cancelled", "queda anulada"),
    },
    "case": {
        "held": ("held for review", "retenido para revisión"),
        "accepted": ("accepted", "aceptado"),
        "waiting": ("waiting", "en espera"),
        "paused": ("paused", "en pausa"),
        "activated": ("activated", "activado"),
        "rejected": ("rejected", "rechazado"),
        "cancelled": ("cancelled", "anulado"),
        "closed": ("closed", "cerrado"),
    },
    "deadline": {
        "answer": ("answer", "respuesta"),
        "field_work": ("field work", "trabajo en campo"),
        "reconnection": ("reconnection", "reconexión"),
        "activation_notice": ("activation notice", "aviso de activación"),
        "consultation": ("consultation", "consulta"),
        "claim_information": ("claim information", "información adicional"),
        "claim_resolution": ("claim resolution", "resolución"),
        "incident": ("incident", "subsanación"),
        "objection": ("objection", "oposición"),
        "switch": ("switch", "cambio"),
        "modification": ("modification", "modificación"),
    },
    "level": {
        "breached": ("Breached", "Vencido"),
        "at_risk": ("At risk", "En riesgo"),
        "running": ("In time", "En plazo"),
    },
    "deadline_news": {
        "at_risk": ("is at risk", "está en riesgo"),
        "breached": ("is BREACHED", "ha VENCIDO"),
        "resolved": ("is resolved", "queda resuelto"),
    },
    "billing": {
        "contract_started": ("contract started", "alta del contrato"),
        "contract_changed": ("contract changed", "modificación del contrato"),
        "contract_ended": ("contract ended", "baja del contrato"),
        "supply_suspended": ("supply suspended", "suministro suspendido"),
        "supply_restored": ("supply restored", "suministro repuesto"),
        "reconnection_fee": ("reconnection fee", "derechos de reconexión"),
    },
    "event": {
        **{name: event.told for name, event in EVENT_TYPES.items()},
        "retry": ("retries a dead letter", "reintenta una entrada no procesada"),
        "discard": ("discards a dead letter", "descarta una entrada no procesada"),
    },
    "outcome": {
        "recorded": ("Recorded", "Registrada"),
        "applied": ("Applied", "Aplicada"),
        "refused": ("Refused", "No aplicada"),
    },
    "letter": {
        "open": ("open", "pendiente"),
        "retried": ("retried", "reintentada"),
        "discarded": ("discarded", "descartada"),
    },
    "fault": {
        "malformed": ("Not readable as XML or ZIP", "No se puede leer como XML ni ZIP"),
        "invalid": ("A value is missing or not valid", "Falta un dato o no es válido"),
        "too_large": ("Too large", "Demasiado grande"),
        "sender_mismatch": ("The header names another sender", "La cabecera indica otro emisor"),
        "wrong_destination": ("Addressed to another distributor", "Va dirigida a otra distribuidora"),
        "unexpected_step": ("A step that this sender may not send", "Un paso que este emisor no puede enviar"),
        "conflicting_duplicate": ("A code reused with other content", "Código repetido con otro contenido"),
        "no_such_case": ("It fits no open case or order", "No corresponde a ningún expediente ni orden en curso"),
        "stale": ("Something else came first", "Otra cosa llegó antes"),
        "wrong_recipient": ("The retailer never held the point", "La comercializadora nunca tuvo el punto"),
        "intake_error": ("A bug in cupstream's intake", "Fallo de cupstream en la recepción"),
        "rule_error": ("A bug in one of cupstream's rules", "Fallo de cupstream en una regla"),
    },
    "claim_result": {
        "01": ("Upheld", "Se da la razón al reclamante"),
        "02": ("Not upheld", "No se da la razón al reclamante"),
        "03": ("Cannot be handled, for lack of the customer's help", "No se puede tramitar sin ayuda del cliente"),
        "05": ("Duplicate after retyping", "Queda repetida al retipificarla"),
    },
    "claim_news": {
        "01": ("Ask for information", "Pedir información"),
        "02": ("Report progress", "Informar del avance"),
        "03": ("Retype the claim", "Retipificar la reclamación"),
        "04": ("Ask for information, to retype it", "Pedir información para retipificarla"),
    },
    "claim_information": {
        "01": ("The repair's invoice", "La factura del arreglo"),
        "02": ("Another contact", "Otro contacto"),
        "03": ("An official document", "Un escrito oficial"),
        "04": ("A contact, and documents", "Un contacto y documentación"),
        "05": ("A bank account", "Una cuenta bancaria"),
        "06": ("Details that do not add up", "Datos que no cuadran"),
    },
}
