"""Checks on the point, the retailer and the customer, and on what else is in flight."""

from __future__ import annotations

from schemas.messages import Rejection
from streams.rules.common import concurrency
from streams.rules.common.identities import is_holder, is_mistyped, same_id, same_name
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, Received, check, check_among, check_giving, reason

DISQUALIFIED = reason(
    "70", "Table 27", "La comercializadora está inhabilitada y no puede contratar puntos de suministro."
)


@check("01", "Table 27", "El CUPS no figura en el registro de puntos de suministro de esta distribuidora.")
def unknown_point(r: Received[object]) -> bool:
    """The point is not in the register."""
    return r.point.entry is None


@check_giving(DISQUALIFIED)
def disqualified_sender(r: Received[object]) -> bool:
    """The sender is disqualified."""
    return r.sender in r.ctx.disqualified


@check("02", "Table 27", "El punto no tiene un contrato de acceso en vigor. Solicite un alta (A3).")
def no_contract(r: Received[object]) -> bool:
    """No contract is in force."""
    return not r.ctx.has_contract


@check("11", "Table 27", "Solo puede hacer esta solicitud la comercializadora actual del punto.")
def not_the_retailer(r: Received[object]) -> bool:
    """The sender is not the point's retailer."""
    return r.sender != r.contract.retailer


@check("36", "Table 27", "El carácter de control del NIF o NIE no es correcto.")
def mistyped_id(r: Request) -> bool:
    """A NIF or NIE has the wrong check character."""
    return is_mistyped(r.customer)


@check("56", "Table 27", "Falta TipoSolicitudAdministrativa, que dice qué cambio administrativo o de titular se pide.")
def no_administrative_type(r: Request) -> bool:
    """It names no administrative type, though it is of type S, or of type A for another customer."""
    kind, another = r.changes.modification, not is_holder(r.customer, r.contract.holder)
    return r.changes.administrative is None and (kind == "S" or (kind == "A" and another))


@check("03", "Table 27; E2 fields", "El identificador del cliente no es el del titular del contrato en vigor.")
def not_the_holder(r: Request) -> bool:
    """The register has another, valid id, and the request does not change the holder (T, S) or the id (C, D)."""
    return r.changes.administrative not in ("T", "S", "C", "D") and not is_holder(r.customer, r.contract.holder)


@check("G1", "Table 27", "Una corrección puede cambiar el identificador o el nombre, pero no los dos a la vez.")
def corrects_too_much(r: Request) -> bool:
    """A correction (C) changes both the id and the name."""
    holder = r.contract.holder
    renames = bool(holder.name) and not same_name(r.customer, holder)
    return r.changes.administrative == "C" and renames and not is_holder(r.customer, holder)


@check("55", "Table 27", "El nuevo titular indicado ya es el titular del contrato.")
def same_holder(r: Request) -> bool:
    """A change of holder names the present one."""
    return r.changes.new_holder and same_id(r.customer.id, r.contract.holder.id)


CUSTOMER = Checks(
    mistyped_id, no_administrative_type, not_the_holder, corrects_too_much, same_holder, title="The customer"
)


@check("58", "Table 27", "Hace falta una visita, y no consta ningún teléfono de contacto.")
def nobody_to_call(r: Request) -> bool:
    """The point is not remotely managed, and neither the request nor the contract has a phone."""
    people = (r.content.contact, r.customer, r.contract.contact, r.contract.holder)
    return not r.entry.remote_managed and not any(each and each.phone for each in people)


@check("68", "Table 27", "Solo una comercializadora de referencia puede pedir el paso a facturación mensual.")
def monthly_bills_in_the_free_market(r: Request) -> bool:
    """A free retailer asks for monthly billing (P) of a supply that is read on site every two months."""
    moves = (r.changes.administrative, r.contract.billing_period, r.changes.billing_period) == ("P", "02", "01")
    return moves and not r.entry.remote_managed and not r.ctx.is_reference(r.sender)


@check_among(concurrency.OBSTACLES)
def case_in_the_way(r: Request) -> Rejection | None:
    """Another case is [in the way](concurrency.md)."""
    return concurrency.obstacle(r.ctx, r.case)
