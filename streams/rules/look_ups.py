"""P0: a retailer asks about a point."""

from __future__ import annotations

from schemas.messages import Header, LookUp, PointInformation
from streams.rules import reasons
from streams.rules.context import Context, thread_of
from streams.rules.identities import same_id
from streams.rules.state import Case, Thread


def on_look_up(ctx: Context, header: Header, request: LookUp) -> None:
    thread, point = Thread(**thread_of(header, ctx)), ctx.point
    if point.entry is None or point.entry.protected:
        ctx.send(thread, "02", reasons.DATA_PROTECTED if point.entry else reasons.UNKNOWN_POINT)
        return
    contract = point.entry.contract
    holder_id = contract.holder.id if contract else None
    active = [case for case in point.cases if not case.paused_by and case.origin is None] or point.cases
    information = PointInformation(
        point=point.entry,
        in_flight=_request_type(active[-1]) if active else None,
        holder_matches=same_id(request.customer_id, holder_id) if request.customer_id else None,
        show_holder=contract is not None and contract.retailer == header.sender,
        last_activation_on=point.last_activation.on if point.last_activation else None,
        last_switch_on=point.last_switch_on,
    )
    ctx.send(thread, "02", information)


def _request_type(case: Case) -> str:
    """Its code in table 124, which has none for B2."""
    return "" if case.process == "B2" else f"B1{case.motive}" if case.process == "B1" else f"{case.process}00"
