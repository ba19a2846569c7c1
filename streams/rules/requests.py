"""A contracting request's way in: its checks, its review, and the back office's word on it."""

from __future__ import annotations

from schemas.messages import ContractRequest, Header
from schemas.office import Approve, CaseDecision, CloseCase, Reject
from streams.rules import checks, concurrency, lifecycle, orders, reasons
from streams.rules.calendar import DAY
from streams.rules.context import Context, NotProcessed, thread_of
from streams.rules.dates import planned_date
from streams.rules.processes import process_of
from streams.rules.processes.modification import takes_effect_with_acceptance
from streams.rules.state import Case


def on_request(ctx: Context, header: Header, request: ContractRequest) -> None:
    if failure := next(checks.own_failures(ctx, header, request), None):
        lifecycle.refuse_request(ctx, header, failure, request.motive)
        return
    planned_on, activation_type = planned_date(ctx, header.process, request)
    case = Case(
        **thread_of(header, ctx),
        motive=request.motive,
        planned_on=planned_on,
        activation_type=activation_type,
        changes=request.changes,
        contact=request.contact,
        held=header.process in ctx.settings.review,
    )
    if failure := next(checks.circumstance_failures(ctx, case, request), None):
        lifecycle.refuse_request(ctx, header, failure, request.motive)
        return
    case.id = ctx.new_id()
    concurrency.pause_outranked(ctx, case)
    case.deferred = case.planned_on > ctx.received_on + DAY and not takes_effect_with_acceptance(case)
    ctx.point.cases.append(case)
    if not case.held:
        _accept(ctx, case)


def on_approve(ctx: Context, event: Approve) -> None:
    case = _named_case(ctx, event, held=True)
    if case.kind in orders.FOR_NON_PAYMENT and (protected := checks.protection(ctx.contract)):
        lifecycle.reject(ctx, case, protected)
        return
    case.held = False
    case.verify = event.verify and case.process == "M1" and case.changes.administrative == "S"
    case.planned_on = max(case.planned_on, ctx.tomorrow)
    if case.kind in orders.FOR_NON_PAYMENT:
        case.planned_on = ctx.calendar.first_cut_day(case.planned_on)
    _accept(ctx, case)


def on_reject(ctx: Context, event: Reject) -> None:
    case = _named_case(ctx, event, held=True)
    lifecycle.reject(ctx, case, reasons.given_by_office([case.process], event.reason, event.text, event.documents))


def on_close_case(ctx: Context, event: CloseCase) -> None:
    case = _named_case(ctx, event, held=False)
    own = case.process in ("T1", "B2")
    rejection = reasons.given_by_office(["B1" if own else case.process], event.reason, event.text, event.documents)
    if case.process == "B2":  # It has no rejection, and would start again while the end date stands.
        ctx.update_contract(ends_on=None)
        lifecycle.finish(ctx, case, "closed", event.reason)
    elif case.process == "T1":
        if origin := ctx.point.case(case.origin):
            lifecycle.reject(ctx, origin, rejection, as_answer=not origin.answered)
        lifecycle.call_off_transfer(ctx, case)
    else:
        lifecycle.reject(ctx, case, rejection, as_answer=not case.answered)
        if case.cut_on and ctx.point.cut:  # With its suspension gone, nothing else would end the cut.
            orders.reconnect_without_case(ctx)


def _accept(ctx: Context, case: Case) -> None:
    concurrency.end_replaced(ctx, case)
    process_of(case).accept(ctx, case)


def _named_case(ctx: Context, event: CaseDecision, *, held: bool) -> Case:
    for case in reversed(ctx.point.cases):
        named = (case.retailer, case.code) == (event.retailer, event.request_code)
        if named and event.process in (None, case.process) and (case.held or not held):
            return case
    state = "held for review" if held else "in flight"
    raise NotProcessed("no_such_case", f"no request {event.request_code} of {event.retailer} is {state} on this point")
