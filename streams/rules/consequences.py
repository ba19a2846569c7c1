"""After any event, brings all that depends on the state back in step with it."""

from __future__ import annotations

from schemas.handover import Action
from streams.rules import (
    checks,
    concurrency,
    deadlines,
    disqualification,
    lifecycle,
    member,
    notices,
    orders,
    publishing,
)
from streams.rules.context import Context
from streams.rules.processes import expiry, process_of, transfer, withdrawal
from streams.rules.state import Case


def follow_through(ctx: Context) -> None:
    while True:
        in_flight = [case.id for case in ctx.point.cases]
        disqualification.end_what_rulings_forbid(ctx)
        member.drop_stranded_request(ctx)
        _follow_ended_cases(ctx)
        concurrency.resume(ctx)
        _open_transfers(ctx)
        for case in list(ctx.point.cases):
            _follow_with_order(ctx, case)
        if in_flight == [case.id for case in ctx.point.cases]:
            break
    notices.keep_in_step(ctx)
    deadlines.keep_in_step(ctx)
    publishing.publish_changes(ctx)


def needed_work(ctx: Context, case: Case) -> Action | None:
    return None if case.held or case.paused_by else process_of(case).work(ctx, case)


def _follow_ended_cases(ctx: Context) -> None:
    for case in list(ctx.point.cases):
        if case.origin and not ctx.point.case(case.origin):
            lifecycle.call_off_transfer(ctx, case)
        elif case.stage == "waiting" and not ctx.point.case(case.undoes):
            withdrawal.follow_awaited_work(ctx, case)
        elif case.process == "B2" and expiry.is_called_off(ctx, case):
            lifecycle.finish(ctx, case, "closed")
        elif case.answer == "refused" and ctx.contract.essential:
            transfer.ask_again_as_essential(ctx, case)


def _open_transfers(ctx: Context) -> None:
    """A point has one T1 at a time, so an origin waits while a disqualification's is in flight."""
    for case in list(ctx.point.cases):
        if case.transfer_motive and not ctx.point.case_of_kind("T1"):
            case.planned_on = max(case.planned_on, ctx.tomorrow)
            transfer.open_case(ctx, case.transfer_motive, case.planned_on, case)
    disqualification.open_transfer(ctx)


def _follow_with_order(ctx: Context, case: Case) -> None:
    action, order = needed_work(ctx, case), ctx.point.order_of(case)
    for_non_payment = case.kind in orders.FOR_NON_PAYMENT and action in ("cut", "disconnect")
    if for_non_payment and (protected := checks.protection(ctx.contract)):
        lifecycle.reject(ctx, case, protected)
    elif order and order.action == action:
        if (day := orders.planned_day(ctx, case, order)) != order.planned_on:
            order.planned_on = day
            orders.publish(ctx, order, "updated")
    else:
        if order:
            orders.cancel(ctx, order)
        if action:
            orders.issue(ctx, case, action, replacing=order)
