"""Checks on what a claim (R1) says: who makes it, for whom, and about what."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec.structs import replace

from schemas import claim_subtypes
from schemas.messages import ClaimRequest, Rejection
from schemas.register import Contract, Dossier
from streams.rules.common.identities import is_mistyped, same_id
from streams.rules.core.checks import Received, check, check_among, reason

Claimed = Received[ClaimRequest]

METERING_AND_BILLING = "02"  # Table 81.
# Table 82.
_NOT_ITS_POINT, _NEW_CURVE, _ABOUT_A_REJECTION = "007", "047", ("035", "048")
_MISSING = reason("85", "Table 27; table 82", "Falta un campo obligatorio para el subtipo de la reclamación.")


def names_a_point(r: Claimed) -> bool:
    """With a CUPS"""
    return bool(r.header.cups)


@check("36", "Table 27", "El carácter de control del NIF o NIE no es correcto.")
def mistyped_id(r: Claimed) -> bool:
    """A NIF or NIE has the wrong check character."""
    return r.content.customer is not None and is_mistyped(r.content.customer)


@check("03", "Table 27", "El identificador del cliente no es el de ningún titular, actual o anterior, del punto.")
def never_a_holder(r: Claimed) -> bool:
    """The customer is no present or former holder, nor has asked to be, and all the holders' ids are known."""
    customer, point = r.content.customer, r.point
    holders = [each.holder for each in _contracts(r)]
    # Neither the holders of long ago nor the customers of rejected requests are remembered.
    unknown = not holders or point.former or r.content.subtype in _ABOUT_A_REJECTION
    if customer is None or unknown or any(map(is_mistyped, holders)):
        return False
    applicants = (case.changes.customer for case in point.cases)
    ids = [each.id for each in (*holders, *applicants) if each]
    ids += [*r.entry.former_holders, *(each.customer_id for each in point.ended if each.customer_id)]
    return not any(same_id(customer.id, each) for each in ids)


@check("11", "Table 27", "Solo puede reclamar por facturación o medida quien ha comercializado el punto.")
def never_the_retailer(r: Claimed) -> bool:
    """It is about metering or billing, other than subtype 007, and the sender never held the point."""
    if r.content.type != METERING_AND_BILLING or r.content.subtype == _NOT_ITS_POINT:
        return False
    retailers = {*r.entry.former_retailers, *(each.retailer for each in (*_contracts(r), *r.point.former))}
    return bool(retailers) and r.sender not in retailers


@check_among([_MISSING])
def missing_field(r: Claimed) -> Rejection | None:
    """The subtype is of another type, or [a field that it needs](../../schemas/claim_subtypes.py) is missing."""
    claim = r.content
    if (kind := claim_subtypes.TYPE_OF.get(claim.subtype, claim.type)) != claim.type:
        return replace(_MISSING, comment=f"El subtipo {claim.subtype} es del tipo {kind}, no del {claim.type}.")
    if missing := [f'"{name}"' for name in claim_subtypes.NEEDS.get(claim.subtype, ()) if name not in claim.given]:
        return replace(
            _MISSING, comment=f"Falta un campo obligatorio en el subtipo {claim.subtype}: {', '.join(missing)}."
        )
    return None


@check("G3", "Table 27", "No existe la solicitud o reclamación anterior que se indica.")
def no_such_request(r: Claimed) -> bool:
    """It is about an earlier request or claim, under a code that none can have."""
    return not all(code.isascii() and code.isdigit() for code in r.content.references)


@check("86", "Table 27", "El expediente de acometida indicado no es de este punto.")
def no_such_connection(r: Claimed) -> bool:
    """The register lists the point's `connection_dossiers`, and the one named is not among them."""
    return _any_unlisted(r.content.connection_dossiers, r.entry.connection_dossiers)


@check("C9", "Table 27", "El expediente de anomalía o fraude indicado no es de este punto.")
def no_such_fraud(r: Claimed) -> bool:
    """The register lists the point's `fraud_dossiers`, and the one named is not among them."""
    return _any_unlisted(r.content.fraud_dossiers, r.entry.fraud_dossiers)


@check("88", "Table 27", "La factura no es de un suministro con curva de carga horaria.")
def no_curve(r: Claimed) -> bool:
    """It asks for a new curve (subtype 047), and `has_had_curve` is false."""
    return r.content.subtype == _NEW_CURVE and r.entry.has_had_curve is False


def _contracts(r: Claimed) -> list[Contract]:
    """Those whose holders are remembered, the one from before a correction of the id included."""
    previous = r.point.last_activation.previous if r.point.last_activation else None
    return list(filter(None, (r.entry.contract, previous, *(each.contract for each in r.point.earlier))))


def _any_unlisted(numbers: Iterable[str], listed: tuple[Dossier, ...] | None) -> bool:
    if listed is None:
        return False
    known = {each.number.strip().upper().lstrip("0") for each in listed}
    return any(number.upper().lstrip("0") not in known for number in numbers)
