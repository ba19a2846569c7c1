"""A disqualified retailer loses every point and wins none, for as long as the ruling stands."""

from __future__ import annotations

from streams.rules import t1
from streams.rules.common import lifecycle
from streams.rules.common.checks.parties import DISQUALIFIED
from streams.rules.core.context import Context, Disqualification
from streams.rules.core.process import process_of
from streams.rules.core.state import SWITCHES, Case

_MOTIVE = "03"


def end_what_is_barred(ctx: Context) -> None:
    for case in list(ctx.point.cases):
        if case.process in (*SWITCHES, "A3") and case.retailer in ctx.disqualified:
            lifecycle.reject(ctx, case, DISQUALIFIED)
        elif case.process == "T1" and case.motive == _MOTIVE and not _stands(ctx, case.imported):
            t1.call_off(ctx, case)


def open_transfer(ctx: Context) -> None:
    ruling = ctx.disqualified.get(ctx.contract.retailer) if ctx.has_contract else None
    if ruling is None or ctx.contract.retailer == ctx.reference_retailer:
        return
    occasion = f"{ruling.number}/{ctx.contract.code}/{ctx.contract.starts_on}"
    if existing := t1.in_flight(ctx):
        if existing.motive != _MOTIVE:
            if ctx.point.transferred_under == occasion or not _comes_too_late(ctx, existing, ruling):
                return
        elif not _is_corrected(ctx, existing, ruling):
            existing.imported, ctx.point.transferred_under = False, occasion
            return
        t1.call_off(ctx, existing)
    if ctx.point.transferred_under == occasion:  # Its disconnection failed, or the back office closed it.
        return
    ctx.point.transferred_under = occasion
    case = t1.open_case(ctx, _MOTIVE, max(ruling.transfer_on, ctx.tomorrow))
    for other in ctx.point.cases:
        if other.kind in t1.GO_FIRST:
            case.paused_by.append(other.id)
            day = ctx.calendar.first_cut_day(case.planned_on) if process_of(other).for_non_payment else case.planned_on
            other.planned_on = min(other.planned_on, day)


def _comes_too_late(ctx: Context, case: Case, ruling: Disqualification) -> bool:
    """T1 §6: the date is the ruling's. A disconnection is not brought forward, nor a reversal's own terms lost."""
    later = case.planned_on > max(ruling.transfer_on, ctx.tomorrow)
    return later and case.answer != "refused" and t1.ORIGINS[case.motive or ""] != "E2"


def _is_corrected(ctx: Context, case: Case, ruling: Disqualification) -> bool:
    """A later ruling on the same retailer gives another date."""
    same_ruling = (ctx.point.transferred_under or "").startswith(f"{ruling.number}/")
    same_day = case.planned_on == max(ruling.transfer_on, ctx.tomorrow)
    return not (same_ruling or same_day or case.imported or ctx.point.work_started(case))


def _stands(ctx: Context, imported: bool) -> bool:
    """An imported T1 may answer to a ruling that this engine has not been told of."""
    return imported or (ctx.has_contract and ctx.contract.retailer in ctx.disqualified)
