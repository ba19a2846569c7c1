"""B1: the retailer ends a contract (`termination`), or asks for a cut for non-payment (`suspension`)."""

from __future__ import annotations

from schemas.messages import Rejection
from streams.rules.common import cancellation
from streams.rules.common.checks import dates, parties
from streams.rules.common.concurrency import IN_FLIGHT
from streams.rules.common.protections import NO_MINIMUM_SUPPLY_YET, PROTECTED, SOCIAL_SHIELD, has_own_cut, protection
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check, check_among, check_giving, reason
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


@check("58", "Table 27", "Una baja por cese de actividad necesita un teléfono de contacto.")
def no_phone(r: Request) -> bool:
    """Motive 01 has no phone in `Contacto` or `Cliente`."""
    return r.content.motive == "01" and not any(each and each.phone for each in (r.content.contact, r.customer))


def gives_a_date_unasked(r: Request) -> bool:
    """A date beside `IndActivacion` A or L"""
    return r.content.when != "F"


@check_giving(IN_FLIGHT["35"])
def left_cut(r: Request) -> bool:
    """Motive 03, and an undoing has left the point cut, or the distributor has [cut it](../blocks.md)."""
    return r.process.suspends_supply and (r.point.cut_code is not None or has_own_cut(r.ctx))


@check_among([*PROTECTED.values(), SOCIAL_SHIELD, NO_MINIMUM_SUPPLY_YET])
def protected_supply(r: Request) -> Rejection | None:
    """Motive 03 or 04, and the supply is [protected](#protected-supplies)."""
    return protection(r.ctx) if r.process.for_non_payment else None


CHECKS = Checks(
    parties.unknown_point,
    parties.no_contract,
    parties.not_the_retailer,
    from_the_reference_retailer,
    parties.mistyped_id,
    parties.not_the_holder,
    dates.FIXED_DATE,
    Checks(dates.distant_date, only=gives_a_date_unasked),
    no_phone,
    parties.case_in_the_way,
    left_cut,
    protected_supply,
)
# A crew on its way is no obstacle: a customer who has paid is not left cut.
SUSPENSION_CANCELLATION_CHECKS = Checks(cancellation.already_activated, cancellation.nothing_to_cancel)

OUTRANKED = reason("C1", "B1 §6", "Se ha activado en el punto un proceso que tiene prioridad sobre esta solicitud.")
TRANSFERRED = reason("C1", "B1 §6", "El punto se ha traspasado a la comercializadora de referencia.")
REVERSED = reason("I7", "Table 27", "Se ha activado la reposición del contrato anterior.")

# B1 §8 and table 27: the reasons that only some motives have.
_MOTIVES_OF_REASONS = {
    "34": "02 03 04",
    "35 64 C4 C8": "03",
    "58 A1 C6": "01",
    "D1 G4": "03 04",
    "B7": "02 03",
    "D7": "02 03 04",
}


def reasons_barred_for(motive: str) -> frozenset[str]:
    return frozenset(
        code for codes, motives in _MOTIVES_OF_REASONS.items() if motive not in motives for code in codes.split()
    )
