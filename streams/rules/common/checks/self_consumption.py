"""Checks on the self-consumption that a request asks for."""

from __future__ import annotations

from datetime import date

from schemas.register import Generator, SelfConsumption
from schemas.tables import NO_SELF_CONSUMPTION
from streams.rules.common import sharing
from streams.rules.common.amendments import by_cau, self_consumption_after
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check
from streams.rules.core.limits import Period

BETWEEN_CHANGES = Period(
    4, "months", "Table 27, E6 and G6", "Between changes of self-consumption's type, or its sharing"
)

_NO_SURPLUS, _SURPLUS = "11", "12"  # Table 113.
_SUBSECTIONS = {_NO_SURPLUS: ("10", "11"), _SURPLUS: ("20", "21")}  # Table 133.
_MOST_COMPENSATED_W = 100_000
_OWN_WIRING, _SHARED_WIRING, _THROUGH_THE_GRID = "01", "02", "03"  # Table 129.
_SHARING_DOCUMENTS = ("09", "12")  # Table 61.


@check("H2", "Table 133", "La subsección no corresponde al tipo de autoconsumo, o solo cabe en uno colectivo.")
def subsection_for_type(r: Request) -> bool:
    """The subsection does not suit the type, or is 11 for an individual."""
    return any(
        each.subsection not in _SUBSECTIONS[each.type] or (each.subsection == "11" and each.collective is False)
        for each in _wanted(r)
    )


@check("H2", "RD 244/2019 art. 4.2", "La compensación de excedentes solo cabe hasta 100 kW de generación.")
def too_large_to_compensate(r: Request) -> bool:
    """Subsection 21 has more than 100 kW of generation."""
    compensated = (each for each in _wanted(r) if each.subsection == "21")
    return any(sum(generator.power_w for generator in each.generators) > _MOST_COMPENSATED_W for each in compensated)


@check("H3", "Table 27", "Ese CAU ya está activado con otro carácter, individual o colectivo.")
def individual_or_collective(r: Request) -> bool:
    """Individual is asked for the point's collective CAU, or the reverse."""
    own = by_cau(r.current.self_consumption if r.current else None)
    pairs = ((each.collective, own[each.cau].collective) for each in _wanted(r) if each.cau in own)
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


@check("H1", "Table 129; E2 fields", "El tipo de instalación no corresponde al tipo de autoconsumo solicitado.")
def installation_for_type(r: Request) -> bool:
    """Type 11 is fed through the grid, or an individual has an installation that only a collective can."""
    return any(
        (each.type == _NO_SURPLUS and generator.installation not in (_OWN_WIRING, _SHARED_WIRING))
        or (each.collective is False and generator.installation not in (_OWN_WIRING, _THROUGH_THE_GRID))
        for each in _wanted(r)
        for generator in each.generators
    )


@check("G7", "Table 27", "Un contrato único con los servicios auxiliares solo cabe en red interior.")
def single_contract(r: Request) -> bool:
    """Auxiliary services share the contract, and the installation is of type 02 or 03."""
    return any(_shares_a_contract_from_afar(generator) for each in _wanted(r) for generator in each.generators)


@check("H4", "Table 27", "La instalación todavía no puede verter excedentes a la red.")
def may_not_export(r: Request) -> bool:
    """Type 12 is newly asked for, and the point's `may_export` is false."""
    exports = any(each.type == _SURPLUS for each in by_cau(r.current.self_consumption if r.current else None).values())
    return r.entry.may_export is False and not exports and any(each.type == _SURPLUS for each in _wanted(r))


@check("G8", "Table 27", "El autoconsumo solicitado es el que ya tiene el contrato.")
def in_force_already(r: Request) -> bool:
    """It has `Autoconsumo`, is not of type R, and changes nothing."""
    own, wanted = r.contract.self_consumption, r.changes.self_consumption
    if wanted is None or r.changes.administrative not in (None, "U") or sharing.changes_the_supply(r.ctx, r.changes):
        return False
    # Type U may change who owns a generator, which the register need not know.
    may_change_owner = r.changes.administrative == "U" and any(each.generators for each in _wanted(r))
    return self_consumption_after(own, wanted) == own and not may_change_owner


@check("G9", "Table 53; table 27", "El cambio de un autoconsumo colectivo no admite otras modificaciones técnicas.")
def with_other_changes(r: Request) -> bool:
    """It is of type R, or changes or joins a collective, and asks for other technical changes too."""
    ctx, changes = r.ctx, r.changes
    collective = sharing.concerns_the_collective(ctx, changes) or sharing.joins_a_collective(ctx, changes)
    return (collective or changes.administrative == "R") and sharing.changes_the_supply(ctx, changes)


@check("E7", "Table 53; table 27", "Falta el acuerdo de reparto o el fichero de coeficientes.")
def no_sharing_agreement(r: Request) -> bool:
    """Type R has neither a sharing agreement nor coefficients among its documents."""
    return r.changes.administrative == "R" and not any(each.type in _SHARING_DOCUMENTS for each in r.changes.documents)


@check("E6", "Table 27", "El tipo de autoconsumo cambió hace menos de cuatro meses.")
def type_changed_lately(r: Request) -> bool:
    """The type changes, less than four months after it started or last changed."""
    own = by_cau(r.contract.self_consumption)
    changes = any(cau in own and each.type != own[cau].type for cau, each in by_cau(r.changes.self_consumption).items())
    return changes and _is_recent(r, r.contract.self_consumption_changed_on)


@check("G6", "Table 27", "El acuerdo de reparto cambió hace menos de cuatro meses.")
def sharing_changed_lately(r: Request) -> bool:
    """Type R comes less than four months after the last change of sharing."""
    return r.changes.administrative == "R" and _is_recent(r, r.contract.sharing_changed_on)


AS_ASKED = Checks(
    subsection_for_type,
    too_large_to_compensate,
    individual_or_collective,
    installation_for_type,
    single_contract,
    may_not_export,
    title="Self-consumption",
)
AS_A_CHANGE = Checks(
    in_force_already,
    with_other_changes,
    no_sharing_agreement,
    type_changed_lately,
    sharing_changed_lately,
    title="A change of self-consumption",
)


def _wanted(r: Request) -> list[SelfConsumption]:
    return [each for each in by_cau(r.changes.self_consumption).values() if each.type not in NO_SELF_CONSUMPTION]


def _shares_a_contract_from_afar(generator: Generator) -> bool:
    afar = generator.installation in (_SHARED_WIRING, _THROUGH_THE_GRID)
    return afar and bool(generator.auxiliary_services and generator.single_contract)


def _is_recent(r: Request, changed_on: date | None) -> bool:
    """A member that agrees to a change under way is not the one who asks for it."""
    agrees = r.ctx.collective.changing and sharing.concerns_the_collective(r.ctx, r.changes)
    return not agrees and changed_on is not None and r.day < BETWEEN_CHANGES.after(changed_on, r.ctx.calendar)
