"""Orders for the field."""

from __future__ import annotations

from datetime import date, datetime

from schemas.handover import Action
from schemas.records import OrderEvent
from schemas.register import Contact, Holder
from streams.rules.common import contacts, rights
from streams.rules.common.protections import bar_to_connecting, warn_of_waiting_reconnection
from streams.rules.core.context import Context
from streams.rules.core.process import process_of
from streams.rules.core.state import Case, Order

TAKES_SUPPLY_AWAY = ("cut", "disconnect")


def needed_work(ctx: Context, case: Case) -> Action | None:
    return None if case.held or case.paused_by else process_of(case).work(ctx, case)


def is_site_visit(ctx: Context, case: Case | None, action: Action | None) -> bool:
    if action is None:
        return False
    if case and rights.needs_verification(ctx, case):
        return True
    return not ctx.entry.remote_managed or action == "connect" or _voltage_after(ctx, case) != ctx.entry.voltage


def new_order(ctx: Context, case: Case | None, action: Action, order_id: str, issued_at: datetime) -> Order:
    order = Order(
        id=order_id,
        action=action,
        case=case.id if case else None,
        process=case.process if case else None,
        retailer=case.retailer if case else ctx.contract.retailer,
        issued_at=issued_at,
        planned_on=ctx.today,
        site_visit=is_site_visit(ctx, case, action),
        non_payment=bool(case and (action == "cut" or (process_of(case).for_non_payment and action == "disconnect"))),
        counts_from=issued_at,
    )
    if case:
        order.planned_on = planned_day(ctx, case, order)
    for earlier in ctx.point.cancelled_orders:
        earlier.superseded |= earlier.action == action
    ctx.point.orders.append(order)
    return order


def issue(ctx: Context, case: Case | None, action: Action, *, replacing: Order | None = None) -> Order:
    order = new_order(ctx, case, action, ctx.new_id(), ctx.now)
    if replacing and case and case.changes.technical:  # The new order includes the same work.
        order.started, order.had_incident = replacing.started, replacing.had_incident
        order.incident_until = replacing.incident_until
    publish(ctx, order, "issued")
    return order


def planned_day(ctx: Context, case: Case, order: Order) -> date:
    issued_on = ctx.calendar.day_of(order.issued_at)
    day = issued_on if case.paid_at else max(case.planned_on, issued_on)
    return ctx.calendar.first_cut_day(day) if order.non_payment else day


def cancel(ctx: Context, order: Order) -> None:
    ctx.point.orders.remove(order)
    if order.action in TAKES_SUPPLY_AWAY:
        order.cancelled_on = ctx.today
        ctx.point.cancelled_orders.append(order)
    publish(ctx, order, "cancelled", status="cancelled")


def close(ctx: Context, order: Order, status: str, note: str = "") -> None:
    ctx.point.orders.remove(order)
    publish(ctx, order, "updated", status=status, note=note)


def loose_reconnection(ctx: Context) -> Order | None:
    return ctx.point.order_without_case("reconnect")


def reconnect_without_case(ctx: Context) -> None:
    if bar_to_connecting(ctx):
        cancel_loose_reconnection(ctx)
        ctx.point.reconnection_waits = True
        warn_of_waiting_reconnection(ctx)
    elif not loose_reconnection(ctx):
        ctx.point.reconnection_waits = False
        issue(ctx, None, "reconnect")


def keep_loose_reconnection_safe(ctx: Context) -> None:
    if loose_reconnection(ctx) if bar_to_connecting(ctx) else ctx.point.reconnection_waits:
        reconnect_without_case(ctx)


def cancel_loose_reconnection(ctx: Context) -> None:
    ctx.point.reconnection_waits = False
    if order := loose_reconnection(ctx):
        cancel(ctx, order)


def publish(ctx: Context, order: Order, state: str, *, status: str | None = None, note: str = "") -> None:
    case = ctx.point.case(order.case)
    contract = ctx.entry.contract
    if case and order.action != "disconnect":
        contract = process_of(case).wanted_contract(ctx, case, order.planned_on)
    request = (ctx.point.case(case.origin) or case) if case else None  # A T1 has no request of its own.
    given = (request.contact, *request.other_contacts, request.changes.customer) if request else ()
    known: list[Contact | Holder | None] = [contract.contact, contract.holder] if contract else []
    people = contacts.details_of((*given, *known))
    person = next((each for each in people if each.phones), next(iter(people), None))
    voltage = _voltage_after(ctx, case)
    ctx.effects.append(
        OrderEvent(
            id=ctx.new_id(),
            at=ctx.now,
            order=order.id,
            cups=ctx.entry.cups,
            action=order.action,
            state=state,
            status=status or ("incident" if order.incident_open else "started" if order.started else "open"),
            issued_at=order.issued_at,
            planned_on=order.planned_on,
            site_visit=order.site_visit,
            non_payment=order.non_payment,
            case=order.case,
            process=order.process,
            retailer=order.retailer,
            address=str(ctx.entry.address),
            contact_name=person.name if person else None,
            contact_phone=person.phones[0] if person and person.phones else None,
            tariff=contract.tariff if contract else None,
            powers_w=list(contract.powers_w) if contract else [],
            voltage=voltage if voltage != ctx.entry.voltage else None,
            note=note,
            contacts=people,
            comments=request.comments if request else "",
            verify=bool(case and (case.verify or rights.needs_verification(ctx, case))),
        )
    )


def _voltage_after(ctx: Context, case: Case | None) -> str:
    return (process_of(case).wanted_voltage(ctx, case) if case else None) or ctx.entry.voltage
