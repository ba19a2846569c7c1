"""The order that a case needs, and what the crews report of it."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.office import ReconnectionOrdered, WorkDone, WorkFailed, WorkReport, WorkStarted
from schemas.tables import DISCONNECTION_REASONS_OF, RECONNECTION_REASONS_OF
from streams.rules.common import contracts, deadlines, lifecycle, meters, orders, own_cuts, plausibility, protections
from streams.rules.common.contracting import given_by_office, given_for_case
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles
from streams.rules.core.process import process_of
from streams.rules.core.state import Case, Order


def keep_order_in_step(ctx: Context, case: Case) -> None:
    action, order = orders.needed_work(ctx, case), ctx.point.order_of(case)
    for_non_payment = process_of(case).for_non_payment and action in orders.TAKES_SUPPLY_AWAY
    if for_non_payment and (protected := protections.protection(ctx, case)):
        lifecycle.reject(ctx, case, protected)
    elif action in ("connect", "reconnect") and (barred := protections.bar_to_connecting(ctx)):
        lifecycle.reject(ctx, case, barred)
    elif order and order.action == action:
        if (day := orders.planned_day(ctx, case, order)) != order.planned_on:
            order.planned_on = day
            orders.publish(ctx, order, "updated")
    else:
        if order:
            orders.cancel(ctx, order)
        if action:
            orders.issue(ctx, case, action, replacing=order)


@handles(WorkStarted)
def on_started(ctx: Context, event: WorkStarted) -> None:
    order = open_order(ctx, event)
    if not order.started and order.objection_until is None:
        order.started = True
        orders.publish(ctx, order, "updated", note=event.text)


@handles(WorkDone)
def on_done(ctx: Context, event: WorkDone) -> None:
    order = _find(ctx.point.orders, event) or _find(ctx.point.cancelled_orders, event) or open_order(ctx, event)
    on = _day_done(ctx, event, order)
    if not order.cancelled_on and (doubts := "; ".join(map(str, plausibility.of_day(order, on, ctx.calendar)))):
        detail = f"order {order.id}, for {order.planned_on}, was done on {on}: {doubts}"
        ctx.doubt(detail, case=order.case, process=order.process, retailer=order.retailer)
    event = meters.without_impossible_readings(ctx, event, on)
    with meters.as_the_crew_found_it(ctx, event, on):
        if order.cancelled_on:
            _done_though_cancelled(ctx, order)
        else:
            _done(ctx, event, order, on)


@handles(WorkFailed)
def on_failed(ctx: Context, event: WorkFailed) -> None:
    order = open_order(ctx, event)
    case = ctx.point.case(order.case)
    if case:
        takes_supply = order.action in orders.TAKES_SUPPLY_AWAY
        own = () if order.action == "disconnect" else (case.process,)
        rejection = given_for_case(
            ctx, case, sorted({*own, *(DISCONNECTION_REASONS_OF if takes_supply else ())}), event
        )
        orders.close(ctx, order, "failed", event.text)
        if takes_supply:
            protections.note_finding(ctx, event.reason)
        process_of(case).work_failed(ctx, case, rejection)
    elif order.action == "cut":
        given_by_office(DISCONNECTION_REASONS_OF, event.reason, event.text, event.documents)
        orders.close(ctx, order, "failed", event.text)
        protections.note_finding(ctx, event.reason)
        ctx.anomaly(f"the distributor's cut failed with reason {event.reason}, and is not ordered again")
    else:
        given_by_office(RECONNECTION_REASONS_OF, event.reason, event.text, event.documents)
        orders.close(ctx, order, "failed", event.text)
        ctx.anomaly(f"the reconnection failed with reason {event.reason}, and is ordered again")
        orders.issue(ctx, None, "reconnect").counts_from = order.counts_from


@handles(ReconnectionOrdered)
def on_reconnection_ordered(ctx: Context, event: ReconnectionOrdered) -> None:
    if ctx.point.cut_code is None:
        raise NotProcessed(
            "no_such_case", "no undoing has left the point cut; close its suspension or lift the distributor's cut"
        )
    ctx.point.cut_code = ctx.point.lapses_on = None
    orders.reconnect_without_case(ctx)


def open_order(ctx: Context, event: WorkReport) -> Order:
    if order := _find(ctx.point.orders, event):
        return order
    raise NotProcessed("no_such_case", f"the point has no open order {event.order or f'to {event.action}'}")


def _find(among: list[Order], event: WorkReport) -> Order | None:
    cuts = [each for each in among if each.action == event.action == "cut" and not each.cancelled_on]
    if len(cuts) > 1 and not event.order:
        raise NotProcessed("invalid", "the point has two open orders to cut; name one by its id")
    for order in reversed(among):
        if order.id == event.order if event.order else order.action == event.action and not order.superseded:
            if event.action not in (None, order.action):
                raise NotProcessed("invalid", f"order {order.id} is to {order.action}, not to {event.action}")
            return order
    return None


def _day_done(ctx: Context, event: WorkDone, order: Order) -> date:
    on, issued_on = event.on or ctx.received_on, ctx.calendar.day_of(order.issued_at)
    if on > ctx.received_on:
        raise NotProcessed("invalid", f"the work is dated {on}, which is in the future")
    if on < issued_on:
        raise NotProcessed("invalid", f"the work is dated {on}, before its order of {issued_on}")
    return on


def _done(ctx: Context, event: WorkDone, order: Order, on: date) -> None:
    orders.close(ctx, order, "done", event.text)
    if case := ctx.point.case(order.case):
        _take_self_consumption(case, event)
        ctx.order_done = order
        deadlines.note_late_report(ctx, case, on)
        process_of(case).activate(ctx, case, on)
    elif order.action == "cut":
        own_cuts.done(ctx, on)
    elif ctx.point.cut:
        contracts.restore_supply(ctx, None, on)


def _done_though_cancelled(ctx: Context, order: Order) -> None:
    ctx.point.cancelled_orders.remove(order)
    orders.publish(ctx, order, "updated", status="done", note="Done after it was cancelled.")
    ctx.anomaly(f"order {order.id} to {order.action} was cancelled, but the crew did it")
    if ctx.has_contract and not ctx.point.cut:
        orders.reconnect_without_case(ctx)


def _take_self_consumption(case: Case, event: WorkDone) -> None:
    """The crew sees what a request cannot say, such as the generator's technology."""
    if event.self_consumption and case.changes.terms:
        case.changes = replace(case.changes, terms=replace(case.changes.terms, self_consumption=event.self_consumption))
