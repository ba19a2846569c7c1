"""Supplies that may not be cut."""

from __future__ import annotations

from schemas.messages import Rejection
from schemas.register import Contract
from streams.rules.core.checks import reason

PROTECTED = {
    "32": reason("32", "T1 §2; table 27", "El suministro es esencial y no puede cortarse por impago."),
    "83": reason("83", "Table 27", "El suministro está protegido frente al corte por pobreza energética."),
    "34": reason("34", "Table 27", "Una orden judicial o administrativa impide cortar el suministro."),
    "G4": reason("G4", "Table 27", "El suministro mínimo vital impide el corte."),
}


def protection(contract: Contract) -> Rejection | None:
    """Why the supply may not be cut for non-payment."""
    code = "32" if contract.essential else contract.no_cut
    return PROTECTED[code] if code else None
