"""A disqualified retailer loses every point and wins none, for as long as the ruling stands."""

from __future__ import annotations

from streams.rules import lifecycle, orders, reasons
from streams.rules.context import Context, Disqualification
from streams.rules.processes import transfer
from streams.rules.state import SWITCHES, Case

_MOTIVE = "03"
_GO_FIRST = (*SWITCHES, "B1 01", "B1 04")


def end_what_rulings_forbid(ctx: Context) -> None:
    for case in list(ctx.point.cases):
        if case.process in (*SWITCHES, "A3") and case.retailer in ctx.disqualified:
            lifecycle.reject(ctx, case, reasons.DISQUALIFIED)
        elif case.process == "T1" and case.motive == _MOTIVE and not _stands(ctx, case.imported):
            lifecycle.call_off_transfer(ctx, case)


def open_transfer(ctx: Context) -> None:
    ruling = ctx.disqualified.get(ctx.contract.retailer) if ctx.has_contract else None
    if ruling is None or ctx.contract.retailer == ctx.reference_retailer:
        return
    occasion = f"{ruling.number}/{ctx.contract.code}/{ctx.contract.starts_on}"
    if existing := ctx.point.case_of_kind("T1"):
        if existing.motive != _MOTIVE:
            return
        if not _is_corrected(ctx, existing, ruling):
            existing.imported, ctx.point.transferred_under = False, occasion
            return
        lifecycle.call_off_transfer(ctx, existing)
    if ctx.point.transferred_under == occasion:  # Its disconnection failed, or the back office closed it.
        return
    ctx.point.transferred_under = occasion
    case = transfer.open_case(ctx, _MOTIVE, max(ruling.transfer_on, ctx.tomorrow))
    for other in ctx.point.cases:
        if other.kind in _GO_FIRST:
            case.paused_by.append(other.id)
            day = (
                ctx.calendar.first_cut_day(case.planned_on) if other.kind in orders.FOR_NON_PAYMENT else case.planned_on
            )
            other.planned_on = min(other.planned_on, day)


def _is_corrected(ctx: Context, case: Case, ruling: Disqualification) -> bool:
    """A later ruling on the same retailer gives another date."""
    same_ruling = (ctx.point.transferred_under or "").startswith(f"{ruling.number}/")
    same_day = case.planned_on == max(ruling.transfer_on, ctx.tomorrow)
    return not (same_ruling or same_day or case.imported or ctx.point.work_started(case))


def _stands(ctx: Context, imported: bool) -> bool:
    """An imported T1 may answer to a ruling that this engine has not been told of."""
    return imported or (ctx.has_contract and ctx.contract.retailer in ctx.disqualified)
