"""What E1 and E2 share: finding the request that they name, and putting the previous contract back."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from schemas.handover import Action
from schemas.register import Contract
from streams.rules import contracts, lifecycle, orders
from streams.rules.amendments import restored_contract
from streams.rules.context import Context
from streams.rules.displacement import displace_others
from streams.rules.state import SUSPENSION, Case, Ended


def accepted_requests(ctx: Context, code: str) -> Iterator[Ended]:
    """Newest first. One in flight is described as if it ended today."""
    for case in reversed(ctx.point.cases):
        if case.code == code and not case.held:
            yield lifecycle.as_ended(case, ctx.today)
    yield from (ended for ended in reversed(ctx.point.ended) if ended.code == code and ended.accepted)
    for claim in ctx.point.claims:
        if claim.code == code:
            yield Ended(id=claim.id, process="R1", code=code, retailer=claim.retailer, ended_on=ctx.today)


def is_overtaken(ctx: Context, activated: Ended) -> bool:
    last = ctx.point.last_activation
    if last is None or last.case != activated.id or not ctx.has_contract:
        return True
    return ctx.contract.retailer != activated.retailer or (last.previous is None and activated.process != "A3")


def restoring_work(ctx: Context, case: Case) -> Action | None:
    undone = ctx.point.ended_case(case.undoes)
    return "modify" if undone and undone.technical else None


def restore(ctx: Context, case: Case, on: date) -> Contract:
    """Returns the contract that it takes away."""
    undone, previous, last = ctx.contract, restored_contract(ctx, case), ctx.point.last_activation
    assert previous and last
    if previous.retailer != undone.retailer:
        displace_others(ctx, "undoing", on, case)
    ctx.update_entry(voltage=last.previous_voltage or ctx.entry.voltage)
    if (previous.retailer, previous.code) == (undone.retailer, undone.code):
        contracts.change(ctx, case, previous, on)
    else:
        contracts.start(ctx, case, previous, on, restored=True)
    if ctx.point.cut and not ctx.point.case_of_kind(SUSPENSION):
        orders.reconnect_without_case(ctx)  # The debt was owed to the retailer that has just lost the point.
    return undone


def result(ctx: Context) -> str:
    """01 is back in service; 02 is back as it was, with no supply."""
    stays_cut = ctx.point.cut and not orders.loose_reconnection(ctx)
    return "02" if stays_cut or not ctx.has_contract else "01"
