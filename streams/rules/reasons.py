"""Every rejection that the engine chooses: its code in table 27, and what the retailer is told.

No comment holds the holder's data, the point's limits, or the name of another retailer.
"""

from __future__ import annotations

from collections.abc import Iterable

from schemas.messages import Attachment, Rejection
from schemas.tables import REJECTION_REASONS
from streams.rules.context import NotProcessed


def _reason(code: str, comment: str) -> Rejection:
    return Rejection(reason=code, comment=comment)


UNKNOWN_POINT = _reason("01", "El CUPS no figura en el registro de puntos de suministro de esta distribuidora.")
DISQUALIFIED = _reason("70", "La comercializadora está inhabilitada y no puede contratar puntos de suministro.")
CONTRACT_IN_FORCE = _reason("21", "El punto ya tiene un contrato en vigor. Solicite un cambio de comercializador.")
NO_CONTRACT = _reason("02", "El punto no tiene un contrato de acceso en vigor. Solicite un alta (A3).")
NOT_THE_RETAILER = _reason("11", "Solo puede hacer esta solicitud la comercializadora actual del punto.")
ALREADY_THE_RETAILER = _reason("11", "Su comercializadora ya suministra este punto.")
REFERENCE_RETAILER = _reason("11", "La comercializadora de referencia no puede pedir la baja por fin de contrato.")
MISTYPED_ID = _reason("36", "El carácter de control del NIF o NIE no es correcto.")
NOT_THE_HOLDER = _reason("03", "El identificador del cliente no es el del titular del contrato en vigor.")
SAME_HOLDER = _reason("55", "El nuevo titular indicado ya es el titular del contrato.")
NO_DATE = _reason("85", "Falta el campo obligatorio FechaPrevistaAccion para una activación a fecha fija.")
PAST_DATE = _reason("46", "La fecha solicitada es anterior al día en que se recibió la solicitud.")
DISTANT_DATE = _reason("C5", "La fecha solicitada supera los 30 días naturales desde la recepción de la solicitud.")
NO_TERMS = _reason("85", "Falta el bloque obligatorio Contrato.")
TARIFF_FOR_VOLTAGE = _reason("17", "La tarifa solicitada no corresponde a la tensión del suministro.")
POWERS_FOR_TARIFF = _reason(
    "52",
    "Las potencias no corresponden a la tarifa: la 2.0TD lleva dos, de hasta 15 kW; las demás llevan seis, "
    "y en la 3.0TD alguna debe superar 15 kW.",
)
DECREASING_POWERS = _reason("15", "La potencia de cada periodo debe ser igual o mayor que la del periodo anterior.")
ABOVE_LOW_VOLTAGE_MAXIMUM = _reason("14", "Una potencia supera la máxima autorizada de la instalación en baja tensión.")
ABOVE_HIGH_VOLTAGE_MAXIMUM = _reason(
    "A9", "Una potencia supera la máxima autorizada de la instalación en alta tensión."
)
NO_END_DATE = _reason("08", "El contrato temporal necesita una FechaFinalizacion posterior al día de la solicitud.")
NO_CHANGE = _reason("J4", "Las condiciones técnicas solicitadas son las que ya tiene el contrato.")
POWERS_CHANGED_LATELY = _reason("65", "El mismo titular ya cambió la potencia hace menos de doce meses.")
SHARING_WITH_WORK = _reason("G9", "El cambio de un autoconsumo colectivo no admite otras modificaciones técnicas.")
SOCIAL_BONUS = _reason("D1", "El cambio haría perder el bono social, y ContratacionIncondicionalBS es N.")
UNPAID_TERMINATION = _reason("B8", "Hay una baja por impago en curso, y ContratacionIncondicionalPS es N.")
UNPAID_SUSPENSION = _reason("B7", "Hay una suspensión por impago en curso, y ContratacionIncondicionalPS es N.")
COLLECTIVE_BUSY = _reason("I8", "Hay un cambio en curso en el autoconsumo colectivo. Repita la solicitud cuando acabe.")
COLLECTIVE_DATE = _reason(
    "H8", "Hay un cambio en curso en el autoconsumo colectivo: antes de su fecha solo cabe un cambio sin obra técnica."
)

PROTECTED = {
    "32": _reason("32", "El suministro es esencial y no puede cortarse por impago."),
    "83": _reason("83", "El suministro está protegido frente al corte por pobreza energética."),
    "34": _reason("34", "Una orden judicial o administrativa impide cortar el suministro."),
    "G4": _reason("G4", "El suministro mínimo vital impide el corte."),
}
IN_FLIGHT = {
    code: _reason(code, f"{obstacle} Repita la solicitud cuando termine.")
    for code, obstacle in {
        "37": "Hay un alta (A3) en curso en el punto.",
        "38": "Hay un cambio de comercializador (C1) en curso en el punto.",
        "39": "Hay un cambio de comercializador con modificaciones (C2) en curso en el punto.",
        "40": "Hay una modificación del contrato (M1) en curso en el punto.",
        "B5": "Hay una baja por cese de actividad en curso en el punto.",
        "B6": "Hay una baja por fin del contrato de energía en curso en el punto.",
        "B7": "Hay una suspensión por impago en curso en el punto.",
        "B8": "Hay una baja por impago en curso en el punto.",
        "D7": "Hay un desistimiento (E1) en curso en el punto.",
        "I7": "Hay una reposición (E2) en curso en el punto.",
        "I8": "Hay otro proceso de contratación en curso en el punto.",
    }.items()
} | {
    "B9": _reason("B9", "Los trabajos de baja ya han empezado. Cuando terminen, solicite un alta (A3)."),
    "35": _reason("35", "El suministro ya está cortado."),
    "12": _reason("12", "El suministro está cortado por impago: solo admite un cambio de titular."),
}

# Why a case in flight ends.
OUTRANKED = _reason("C1", "Se ha activado en el punto un proceso que tiene prioridad sobre esta solicitud.")
TRANSFERRED = _reason("C1", "El punto se ha traspasado a la comercializadora de referencia.")
TRANSFERRED_AS_ESSENTIAL = _reason(
    "32", "El suministro es esencial: se ha traspasado a la comercializadora de referencia."
)
RETAILER_CHANGED = _reason("11", "El punto ha cambiado de comercializadora antes de activarse la solicitud.")
CONTRACT_ENDED = _reason("02", "El contrato de acceso ha causado baja antes de activarse la solicitud.")
CONTRACT_ENDED_UNDER_WITHDRAWAL = _reason("99", CONTRACT_ENDED.comment)
REPLACED = _reason("C8", "Una baja solicitada después sustituye a esta suspensión.")
NEW_HOLDER_STAYS = _reason("A4", "Se ha aceptado un cambio de titular, y el suministro continúa.")
LEFT_COLLECTIVE = _reason("99", "El punto ha dejado de pertenecer al autoconsumo colectivo.")
INCIDENT_UNSOLVED = _reason("A1", "La incidencia no se ha subsanado en 30 días naturales.")
REFERENCE_RETAILER_REFUSED = _reason(
    "99", "La comercializadora de referencia rechaza el traspaso. El contrato no cambia."
)

# Cancellations.
NOTHING_TO_CANCEL = _reason("D2", "No consta en curso ninguna solicitud suya con este código en este punto.")
NOTHING_TO_UNDO = _reason("E1", "No consta ninguna solicitud aceptada con ese código en este punto.")
ALREADY_ACTIVATED = _reason("43", "La solicitud ya se ha activado y no puede anularse.")
WORK_STARTED = _reason("42", "Los trabajos en campo ya han empezado y la solicitud no puede anularse.")

# E1 and E2.
NOT_WITHDRAWABLE = _reason(
    "E2", "Solo cabe desistir de un C1, C2, A3 o M1 vigente que no sea un mero cambio de titular."
)
COLLECTIVE_NOT_WITHDRAWABLE = _reason("E2", "El cambio ya se aplica a todo el autoconsumo colectivo. Solicite otro.")
LEGAL_PERSON = _reason("E3", "Una persona jurídica no tiene derecho de desistimiento.")
NOT_THAT_CUSTOMER = _reason("D6", "El identificador no es el del cliente de la solicitud de la que se desiste.")
WITHDRAWAL_OVERTAKEN = _reason("D9", "Se ha activado después otro movimiento de contratación en el punto.")
NOT_A_SWITCH = _reason("I3", "Solo puede reponerse un cambio de comercializador.")
SWITCH_NOT_ACTIVATED = _reason("J6", "El cambio de comercializador no se ha activado.")
WRONG_PARTY = _reason("11", "Los tipos 01 y 02 los pide la comercializadora entrante, y el 03 la saliente.")
HIGH_VOLTAGE = _reason("I2", "No cabe la reposición en un suministro de más de 1 kV.")
TOO_OLD = _reason("I6", "El cambio de comercializador se activó hace más de doce meses.")
REVERSAL_OVERTAKEN = _reason("I5", WITHDRAWAL_OVERTAKEN.comment)
NOT_THE_PREVIOUS_HOLDER = _reason("I1", "El identificador no es el del titular anterior al cambio de comercializador.")

# W1, R1 and P0.
NO_CONTRACT_OF_YOURS = _reason("72", "Su comercializadora no tiene un contrato en vigor en este punto.")
LARGE_SUPPLY = _reason("73", "No se admite autolectura con una potencia contratada de más de 15 kW.")
TOO_MANY_DIGITS = _reason("76", "La lectura tiene más dígitos que ruedas el contador.")
READING_DATE = _reason("79", "La fecha debe ser posterior a la de la última lectura, y no puede ser futura.")
READING_TOO_LOW = _reason("77", "La lectura es menor que la última registrada.")
REPEATED_CLAIM = _reason("84", "Ya tiene abierta una reclamación igual sobre este punto.")
UNKNOWN_CLAIM = _reason("G3", "No consta ninguna reclamación suya con este código.")
CLAIM_CLOSED = _reason("43", "La reclamación ya está cerrada y no puede anularse.")
DATA_PROTECTED = _reason("E5", "Los datos de este punto están protegidos.")


def collective_called_off(code: str) -> Rejection:
    return _reason(code, "Otro participante ha rechazado o anulado el cambio del autoconsumo colectivo.")


def collective_incomplete(code: str, missing: Iterable[str]) -> Rejection:
    return _reason(code, f"En 30 días no han llegado las solicitudes de estos CUPS: {', '.join(missing)}.")


def reversal_refused(code: str, their_comment: str) -> Rejection:
    return _reason(code, f"La otra comercializadora rechaza la reposición: {their_comment}")


def given_by_office(processes: Iterable[str], code: str, text: str, documents: tuple[Attachment, ...]) -> Rejection:
    """A reason that a person chose, which table 27 must allow for one of the processes."""
    names = list(processes)
    if not any(code in REJECTION_REASONS[process] for process in names):
        raise NotProcessed("invalid", f"table 27 does not allow reason {code} for {' or '.join(names)}")
    comment = text.strip() or f"La distribuidora rechaza la solicitud por el motivo {code} de la tabla 27."
    return Rejection(reason=code, comment=comment, documents=documents)
