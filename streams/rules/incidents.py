"""Work that the crew could not finish yet."""

from __future__ import annotations

from schemas.messages import Header, Incident, IncidentAnswer
from schemas.office import WorkIncident
from schemas.tables import INCIDENT_REASONS
from streams.rules import lifecycle, orders, reasons
from streams.rules.calendar import DAY
from streams.rules.context import Context, NotProcessed
from streams.rules.field_work import open_order
from streams.rules.state import Case, Order
from streams.rules.steps import STEPS

OBJECTION = "13"  # The consumer does not want to leave.
INCIDENT_DAYS = 30 * DAY
_OBJECTION_BD = 2


def on_incident(ctx: Context, event: WorkIncident) -> None:
    order = open_order(ctx, event)
    case = ctx.point.case(order.case)
    step = _incident_step(case) if case else None
    if case is None or step is None:
        raise NotProcessed("no_such_case", "this order's process has no incidents; report the work done or failed")
    if event.reason not in INCIDENT_REASONS or (event.reason == OBJECTION and order.action != "disconnect"):
        raise NotProcessed("invalid", f"table 28 does not allow incident {event.reason} on an order to {order.action}")
    order.had_incident = True
    if event.reason == OBJECTION:
        order.started = False
        order.objection_until = order.objection_until or ctx.calendar.business_days_after(
            ctx.received_on, _OBJECTION_BD
        )
    else:
        order.started, order.objection_until = True, None
        order.incident_until = order.incident_until or ctx.received_on + INCIDENT_DAYS
    # The message has no element for documents.
    text = " ".join(
        [event.text or f"Incidencia {event.reason} de la tabla 28.", *(each.url for each in event.documents)]
    )
    ctx.send(case, step, Incident(reason=event.reason, comment=text))
    orders.publish(ctx, order, "updated", note=event.text)


def on_answer(ctx: Context, header: Header, answer: IncidentAnswer) -> None:
    for case in ctx.point.cases:
        if (case.retailer, case.process, case.code) != (header.sender, header.process, header.code):
            continue
        order = ctx.point.order_of(case)
        if case.collective or (order and order.incident_open):
            case.contact = answer.contact or case.contact
            if order and answer.fixed:
                order.incident_until = None
                close_objection(ctx, order)
            elif order:
                orders.publish(ctx, order, "updated", note="The retailer gave a new contact.")
            return
    raise NotProcessed(
        "no_such_case", f"no {header.process} {header.code} of {header.sender} has an open incident here"
    )


def close_objection(ctx: Context, order: Order) -> None:
    order.objection_until, order.counts_from = None, ctx.now
    order.started |= order.incident_until is not None
    orders.publish(ctx, order, "updated", note="The incident is closed, and the order stands.")


def expire(ctx: Context, order: Order) -> None:
    case = ctx.point.case(order.case)
    assert case
    lifecycle.reject(ctx, case, reasons.INCIDENT_UNSOLVED)


def _incident_step(case: Case) -> str | None:
    if case.process not in STEPS or (case.process == "B1" and case.motive != "01"):
        return None
    return STEPS[case.process].incident
