"""B1: the retailer ends a contract (`termination`), or asks for a cut for non-payment (`suspension`)."""

from __future__ import annotations

from schemas.messages import Rejection
from streams.rules.common import cancellation
from streams.rules.common.checks import dates, parties
from streams.rules.common.protections import PROTECTED, protection
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check, check_among, reason
from streams.rules.core.limits import Period
from streams.rules.core.process import Steps

STEPS = Steps(
    request="01",
    answer="02",
    cancellation="03",
    cancellation_answer="04",
    activation="05",
    incident="06",  # Motive 01 alone.
    field_rejection="07",
    incident_answer="16",
)

NOTICE = Period(5, "bd", "B1 §6; RD 88/2026 art. 40.1", "Notice to end the access contract: motives 01 and 04")
ENERGY_CONTRACT_NOTICE = Period(15, "bd", "B1 §6", "Notice to end the energy contract: motive 02")
TIME_TO_PAY = Period(2, "months", "B1 §4.1", "From the cut to the end of the contract: motive 03")


@check("11", "Table 27", "La comercializadora de referencia no puede pedir la baja por fin de contrato.")
def from_the_reference_retailer(r: Request) -> bool:
    """Motive 02 comes from the reference retailer."""
    return r.content.motive == "02" and r.sender == r.ctx.reference_retailer


@check_among(PROTECTED.values())
def protected_supply(r: Request) -> Rejection | None:
    """Motive 03 or 04, and the supply is essential or the contract's `no_cut` holds that code."""
    return protection(r.contract) if r.process.for_non_payment else None


CHECKS = Checks(
    parties.unknown_point,
    parties.no_contract,
    parties.not_the_retailer,
    from_the_reference_retailer,
    parties.mistyped_id,
    parties.not_the_holder,
    dates.FIXED_DATE,
    parties.case_in_the_way,
    protected_supply,
)
# A crew on its way is no obstacle: a customer who has paid is not left cut.
SUSPENSION_CANCELLATION_CHECKS = Checks(cancellation.already_activated, cancellation.nothing_to_cancel)

OUTRANKED = reason("C1", "B1 §6", "Se ha activado en el punto un proceso que tiene prioridad sobre esta solicitud.")
TRANSFERRED = reason("C1", "B1 §6", "El punto se ha traspasado a la comercializadora de referencia.")
