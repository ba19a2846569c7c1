"""The processes and their steps, in English and Spanish."""

from __future__ import annotations

# Spanish names carry their article, which a sentence needs and a label drops.
PROCESSES = {
    "C1": ("switch", "el cambio de comercializadora"),
    "C2": ("switch with changes", "el cambio con modificaciones"),
    "M1": ("modification", "la modificación"),
    "M2": ("change by the distributor", "la modificación de oficio"),
    "A3": ("new contract", "el alta"),
    "B1": ("termination or cut", "la baja o suspensión"),
    "B2": ("end of contract", "la baja de oficio"),
    "T1": ("transfer to the reference retailer", "el traspaso a la COR"),
    "E1": ("withdrawal", "el desistimiento"),
    "E2": ("reversal", "la reposición"),
    "D1": ("notice of a change", "el aviso de un cambio"),
    "TASK": ("task", "la tarea"),
    "R1": ("claim", "la reclamación"),
    "W1": ("self-reading", "la autolectura"),
    "P0": ("look-up", "la consulta"),
    "F1": ("invoice", "la factura"),
    "Q1": ("statement of readings", "el saldo de lecturas"),
}
B1_MOTIVES = {
    "01": ("termination", "la baja"),
    "02": ("end of the energy contract", "el fin del contrato de energía"),
    "03": ("cut for non-payment", "el corte por impago"),
    "04": ("termination for non-payment", "la baja por impago"),
}

_CANCELS = ("cancels the {}", "anula {}")
_CANCELLED = ("the cancellation is accepted", "se acepta la anulación")
_INCIDENT = ("the {} has met an incident", "hay una incidencia en {}")
_ANSWERS_INCIDENT = ("answers the incident", "contesta a la incidencia")
_ENDED = ("the contract has ended", "el contrato ha causado baja")

# A step's meaning, with {} for the process. A process's own entry wins over the general one.
STEPS = {
    "01": ("asks for the {}", "solicita {}"),
    "02": ("the {} is accepted", "se acepta {}"),
    "03": _INCIDENT,
    "05": ("the {} has taken effect", "se activa {}"),
    "06": ("the point is no longer yours", "el punto deja de ser suyo"),
    "08": _CANCELS,
    "09": _CANCELLED,
    "10": ("the {} is called off", "queda sin efecto {}"),
    "11": ("another retailer's {} is accepted", "se acepta {} que pide otra"),
    "12": ("the {} has failed", "no sigue adelante {}"),
    "13": _ANSWERS_INCIDENT,
    "14": ("do you agree to this {}?", "¿acepta {}?"),
    "15": ("answers the consultation", "contesta a la consulta"),
    "M1 06": _CANCELS,
    "M1 07": _CANCELLED,
    "A3 06": _CANCELS,
    "A3 07": _CANCELLED,
    "B1 03": _CANCELS,
    "B1 04": _CANCELLED,
    "B1 05": _ENDED,
    "B1 06": _INCIDENT,
    "B1 16": _ANSWERS_INCIDENT,
    "B2 05": _ENDED,
    "T1 01": ("this point is to be transferred to you", "se le va a traspasar este punto"),
    "T1 02": ("answers the transfer", "contesta al traspaso"),
    "T1 05": ("the point is now yours", "el punto pasa a ser suyo"),
    "E1 06": ("the point stays with you, or is yours again", "el punto sigue siendo suyo, o vuelve a serlo"),
    "D1 01": ("the distributor announces a change", "la distribuidora anuncia un cambio"),
    "D1 02": ("answers the notice", "contesta al aviso"),
    "R1 01": ("makes a claim", "presenta una reclamación"),
    "R1 03": ("news of the claim", "novedades de la reclamación"),
    "R1 04": ("sends the information asked for", "aporta la información pedida"),
    "R1 05": ("the claim is closed", "se cierra la reclamación"),
    "W1 01": ("sends a self-reading", "aporta una autolectura"),
    "P0 01": ("looks the point up", "consulta el punto"),
    "P0 02": ("the point's details", "los datos del punto"),
    "F1 01": ("an invoice", "una factura"),
    "Q1 01": ("a statement of readings", "un saldo de lecturas"),
}
