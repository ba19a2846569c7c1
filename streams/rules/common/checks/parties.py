"""Checks on the point, the retailer and the customer, and on what else is in flight."""

from __future__ import annotations

from schemas.messages import Rejection
from streams.rules.common import concurrency
from streams.rules.common.identities import is_mistyped, same_id
from streams.rules.common.requests import Request
from streams.rules.core.checks import Received, check, check_among, check_giving, reason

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


@check("03", "Table 27", "El identificador del cliente no es el del titular del contrato en vigor.")
def not_the_holder(r: Request) -> bool:
    """The customer is not the holder, and the request neither changes (T, S) nor corrects (C) the holder."""
    return not (r.changes.new_holder or r.changes.administrative == "C" or same_id(r.customer.id, r.contract.holder.id))


@check("55", "Table 27", "El nuevo titular indicado ya es el titular del contrato.")
def same_holder(r: Request) -> bool:
    """A change of holder names the present one."""
    return r.changes.new_holder and same_id(r.customer.id, r.contract.holder.id)


@check_among(concurrency.OBSTACLES)
def case_in_the_way(r: Request) -> Rejection | None:
    """Another case is [in the way](concurrency.md)."""
    return concurrency.obstacle(r.ctx, r.case)
