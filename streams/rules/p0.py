"""P0: a retailer asks about a point."""

from __future__ import annotations

from msgspec.structs import replace

from schemas.messages import Header, LookUp, PointInformation
from schemas.register import Contract, SupplyPoint
from schemas.tables import SINGLE_PHASE_VOLTAGES
from streams.rules.common import blocks, meters, rights
from streams.rules.common.checks import parties
from streams.rules.common.identities import is_mistyped, same_id
from streams.rules.core.checks import Checks, Received, check
from streams.rules.core.context import Context, thread_of
from streams.rules.core.process import Steps
from streams.rules.core.state import Case, Thread

STEPS = Steps(request="01", answer="02")

_HOUSEHOLD_CNAE = "9820"
_RIGHTS_LAPSED = "03"  # Table 123.


@check("E5", "Table 27", "Los datos de este punto están protegidos.")
def data_protected(r: Received[LookUp]) -> bool:
    """The point is marked `protected`."""
    return r.entry.protected


CHECKS = Checks(parties.unknown_point, data_protected)


def on_look_up(ctx: Context, header: Header, request: LookUp) -> None:
    thread, point = Thread(**thread_of(header, ctx)), ctx.point
    if failure := CHECKS.failure(Received(ctx, header, request)):
        ctx.send(thread, STEPS.answer, failure)
        return
    contract = ctx.entry.contract
    active = [case for case in point.cases if not case.paused_by and case.origin is None] or point.cases
    information = PointInformation(
        point=_as_it_stands(ctx),
        in_flight=_request_type(active[-1]) if active else None,
        holder_matches=_is_holder(request.customer_id, contract) if request.customer_id else None,
        show_holder=contract is not None and contract.retailer == header.sender,
        last_activation_on=point.last_activation.on if point.last_activation else ctx.entry.last_change_on,
        last_switch_on=point.last_switch_on or ctx.entry.last_switch_on,
        metering_type=meters.metering_type(ctx.entry, contract),
        phases=_phases(ctx.entry),
        main_home=contract is not None and _is_main_home(contract),
        power_billing=_power_billing(contract) if contract else "",
    )
    ctx.send(thread, STEPS.answer, information)


def _as_it_stands(ctx: Context) -> SupplyPoint:
    entry = ctx.entry
    lapsed = _RIGHTS_LAPSED if rights.have_lapsed(entry, ctx.today) else None
    cause = entry.not_contractable or blocks.not_contractable(ctx) or lapsed
    return replace(entry, rights=rights.held(entry, ctx.today), not_contractable=cause)


def _is_holder(customer_id: str, contract: Contract | None) -> str:
    """Table 138, whose B says that the register has no real id to compare with."""
    if contract is None or is_mistyped(contract.holder):
        return "B"
    return "S" if same_id(customer_id, contract.holder.id) else "N"


def _request_type(case: Case) -> str:
    """Its code in table 124, which has none for B2."""
    return "" if case.process == "B2" else f"B1{case.motive}" if case.process == "B1" else f"{case.process}00"


def _phases(point: SupplyPoint) -> str:
    known = point.meter.phases if point.meter else None
    return known or ("M" if point.voltage in SINGLE_PHASE_VOLTAGES else "T")


def _is_main_home(contract: Contract) -> bool:
    return contract.cnae == _HOUSEHOLD_CNAE if contract.main_home is None else contract.main_home


def _power_billing(contract: Contract) -> str:
    return "B" if len(contract.powers_w) > 2 else "A" if contract.power_control == "2" else "9"
