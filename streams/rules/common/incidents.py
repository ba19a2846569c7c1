"""Work that the crew could not finish yet."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from schemas.messages import Header, Incident, IncidentAnswer
from schemas.office import WorkIncident
from schemas.tables import INCIDENT_REASONS
from streams.rules.common import lifecycle, orders
from streams.rules.common.field_work import open_order
from streams.rules.core.checks import reason
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles
from streams.rules.core.limits import Period
from streams.rules.core.process import Rank, Timer, process_of
from streams.rules.core.state import Order

OBJECTION = "13"  # The consumer does not want to leave.
_APPOINTMENT = "08"
_MOST_CONTACTS = 20
TIME_TO_SOLVE = Period(30, "days", "M1 §6; B1 §6", "The longest that an incident stays open")
TIME_TO_OBJECT = Period(2, "bd", "B1 §6", "The longest that incident 13 stays open")
UNSOLVED = reason("A1", "M1 §6; B1 §6", "La incidencia no se ha subsanado en 30 días naturales.")


@handles(WorkIncident)
def on_incident(ctx: Context, event: WorkIncident) -> None:
    order = open_order(ctx, event)
    case = ctx.point.case(order.case)
    step = process_of(case).steps.incident if case else None
    if case is None or not step:
        raise NotProcessed("no_such_case", "this order's process has no incidents; report the work done or failed")
    if event.reason not in INCIDENT_REASONS or (event.reason == OBJECTION and order.action != "disconnect"):
        raise NotProcessed("invalid", f"table 28 does not allow incident {event.reason} on an order to {order.action}")
    if event.appointment_on and event.appointment_on < ctx.calendar.day_of(order.issued_at):
        raise NotProcessed("invalid", f"the appointment is dated {event.appointment_on}, before its order")
    order.had_incident = True
    if event.reason == OBJECTION:
        order.started = False
        order.objection_until = order.objection_until or TIME_TO_OBJECT.after(ctx.received_on, ctx.calendar)
    else:
        order.started, order.objection_until = True, None
        order.incident_until = order.incident_until or TIME_TO_SOLVE.after(ctx.received_on, ctx.calendar)
    # The message has no element for documents.
    text = " ".join(
        [event.text or f"Incidencia {event.reason} de la tabla 28.", *(each.url for each in event.documents)]
    )
    estimate = max(order.planned_on, ctx.tomorrow) if event.reason == _APPOINTMENT else None  # That one needs a date.
    ctx.send(case, step, Incident(reason=event.reason, comment=text, planned_on=event.appointment_on or estimate))
    orders.publish(ctx, order, "updated", note=event.text)


def on_answer(ctx: Context, header: Header, answer: IncidentAnswer) -> None:
    for case in ctx.point.cases:
        if (case.retailer, case.process, case.code) != (header.sender, header.process, header.code):
            continue
        order = ctx.point.order_of(case)
        if case.collective or (order and order.incident_open):
            if known := list(dict.fromkeys(filter(None, (*answer.contacts, case.contact, *case.other_contacts)))):
                case.contact, case.other_contacts = known[0], tuple(known[1:_MOST_CONTACTS])
            if order and answer.fixed:
                order.incident_until = None
                _close_objection(ctx, order)
            elif order:
                orders.publish(ctx, order, "updated", note="The retailer gave a new contact.")
            return
    raise NotProcessed(
        "no_such_case", f"no {header.process} {header.code} of {header.sender} has an open incident here"
    )


def timers(ctx: Context) -> Iterator[Timer]:
    for order in ctx.point.orders:
        for last_day, lapse in ((order.objection_until, _close_objection), (order.incident_until, _expire)):
            if last_day:
                yield Timer(ctx.calendar.end_of(last_day), Rank.LIMIT_RUNS_OUT, partial(lapse, ctx, order))


def _close_objection(ctx: Context, order: Order) -> None:
    order.objection_until, order.counts_from = None, ctx.now
    order.started |= order.incident_until is not None
    orders.publish(ctx, order, "updated", note="The incident is closed, and the order stands.")


def _expire(ctx: Context, order: Order) -> None:
    case = ctx.point.case(order.case)
    assert case
    lifecycle.reject(ctx, case, UNSOLVED)
