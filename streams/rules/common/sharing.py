"""A member's M1 or C2 that changes its collective, and so waits for the other members' requests."""

from __future__ import annotations

from msgspec.structs import replace

from schemas.messages import Changes, Incident
from schemas.register import SelfConsumption
from schemas.tables import NO_SELF_CONSUMPTION
from streams.rules.common.amendments import by_cau, technical_fields
from streams.rules.core.collective_notes import Consented
from streams.rules.core.context import Context
from streams.rules.core.process import process_of
from streams.rules.core.state import Case

_AWAITING_MEMBERS = Incident(
    reason="14", comment="La solicitud se activará cuando lleguen las de los demás participantes del autoconsumo."
)


def changes_the_supply(ctx: Context, changes: Changes) -> bool:
    """Whether it asks for technical changes besides self-consumption."""
    if changes.modification not in ("N", "A") or changes.terms is None:
        return changes.technical
    differs = any(getattr(ctx.contract, name) != value for name, value in technical_fields(changes.terms).items())
    return differs or changes.meter or changes.voltage not in (None, ctx.entry.voltage)


def concerns_the_collective(ctx: Context, changes: Changes) -> bool:
    """Slide 66: its sharing agreement, its data or its type."""
    return ctx.point.collective_cau is not None and (changes.sharing or _changes_its_type(ctx, changes))


def waits_for_collective(ctx: Context, changes: Changes) -> bool:
    return concerns_the_collective(ctx, changes) and not changes_the_supply(ctx, changes)


def joins_a_collective(ctx: Context, changes: Changes) -> bool:
    own = by_cau(ctx.contract.self_consumption)
    wanted = by_cau(changes.self_consumption).items()
    return any(each.collective and each.type not in NO_SELF_CONSUMPTION and cau not in own for cau, each in wanted)


def plan(ctx: Context, case: Case) -> None:
    case.collective, case.activation_type = ctx.point.collective_cau, "C1"
    case.planned_on = ctx.collective.change_on or (ctx.tomorrow if ctx.collective.last_missing else case.planned_on)


def consent(ctx: Context, case: Case) -> None:
    """After its acceptance. The other members are told what it asks for."""
    changes = case.changes
    if not (ctx.collective.change_on or ctx.collective.last_missing):
        ctx.send(case, process_of(case).steps.incident, _AWAITING_MEMBERS)
    # Table 109: its type, its coefficients, or other data.
    motive = "05" if _changes_its_type(ctx, changes) else "06" if changes.administrative == "R" else "18"
    wanted = _wanted(ctx, changes)
    # How a generator reaches a point differs from member to member.
    shared = wanted and replace(wanted, cups_type=None, generators=(), further=())
    ctx.news.append(Consented(motive=motive, self_consumption=shared, documents=changes.documents))


def _wanted(ctx: Context, changes: Changes) -> SelfConsumption | None:
    return by_cau(changes.self_consumption).get(ctx.point.collective_cau or "")


def _changes_its_type(ctx: Context, changes: Changes) -> bool:
    wanted = _wanted(ctx, changes)
    if wanted is None or wanted.type in NO_SELF_CONSUMPTION:  # A member may leave by itself.
        return False
    return wanted.type != by_cau(ctx.contract.self_consumption)[wanted.cau.upper()].type
