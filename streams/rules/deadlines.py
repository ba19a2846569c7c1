"""Which deadlines are running, worked out from the state, and their alerts."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from schemas.tables import SMALL_SUPPLY_W
from streams.rules.context import Context
from streams.rules.limits import LIMITS
from streams.rules.state import SWITCHES, Case, Claim, Deadline, Order, Thread

_RECONNECTION_WARNING = timedelta(hours=6)
_INSTANT = timedelta(microseconds=1)
_METERING_AND_BILLING, _WRONGFUL_CUT = "02", "028"  # Tables 81 and 82.


def keep_in_step(ctx: Context) -> None:
    """Starts those that the state calls for, and ends the rest."""
    stored = {(each.name, each.subject): each for each in ctx.point.deadlines}
    current = []
    for wanted in filter(None, _running(ctx)):
        old = stored.get((wanted.name, wanted.subject))
        if old and (old.due_at == wanted.due_at or max(old.due_at, wanted.due_at) <= ctx.now):
            wanted.level = stored.pop((wanted.name, wanted.subject)).level
        current.append(wanted)
    ctx.point.deadlines = current
    for ended in stored.values():
        if ended.level != "running":
            _alert(ctx, ended, "resolved")


def mark_at_risk(ctx: Context, deadline: Deadline) -> None:
    deadline.level = "at_risk"
    _alert(ctx, deadline, "at_risk")


def mark_breached(ctx: Context, deadline: Deadline) -> None:
    deadline.level = "breached"
    _alert(ctx, deadline, "breached")


def note_late_report(ctx: Context, case: Case, done_on: date) -> None:
    """The message goes out with the report, so this deadline is never seen running."""
    deadline = _deadline(ctx, "activation_notice", case, ctx.calendar.start_of(done_on))
    if deadline and deadline.due_at <= ctx.now:
        _alert(ctx, deadline, "breached")
        _alert(ctx, deadline, "resolved")


def _running(ctx: Context) -> Iterator[Deadline | None]:
    for case in ctx.point.cases:
        if case.held:
            yield _deadline(ctx, "answer", case, case.received_at)
        if case.paid_at:
            yield _deadline(ctx, "reconnection", case, case.paid_at)
        if case.stage == "consulting" and case.consulted_at:
            yield _deadline(ctx, "consultation", case, case.consulted_at)
        if case.process in (*SWITCHES, "M1") and not case.collective:
            yield _whole_process(ctx, case)
    for order in ctx.point.orders:
        yield _field_work(ctx, order)
    for claim in ctx.point.claims:
        urgent = _deadline(ctx, "urgent_claim", claim, claim.received_at) if _is_urgent(ctx, claim) else None
        yield urgent or _deadline(ctx, "claim_resolution", claim, claim.received_at)
        if claim.asked_at:
            yield _deadline(ctx, "claim_information", claim, claim.asked_at)


def _field_work(ctx: Context, order: Order) -> Deadline | None:
    case = ctx.point.case(order.case)
    if case is None:
        deadline = _deadline(ctx, "reconnection", None, order.counts_from)
        if deadline:
            deadline.retailer = order.retailer
        return deadline
    if case.paid_at or order.incident_open:
        return None
    if order.had_incident:
        limit = "after_incident"
    elif case.process in ("B1", "T1", "B2"):
        return _deadline(ctx, "disconnection", case, ctx.calendar.start_of(order.planned_on), subject=order.id)
    else:
        limit = "low_voltage_connection" if case.process == "A3" and ctx.entry.low_voltage else "field_work"
    return _deadline(ctx, limit, case, order.counts_from, subject=order.id, not_before=order.planned_on)


def _whole_process(ctx: Context, case: Case) -> Deadline | None:
    order = ctx.point.order_of(case)
    if order and order.had_incident:  # The delay is no longer the distributor's alone; `field_work` times the rest.
        return None
    visit = order.site_visit if order else case.held and case.changes.technical and not ctx.entry.remote_managed
    if case.process in SWITCHES:
        limit = "switch_with_visit" if visit else "switch"
    elif visit:
        limit = "modification_with_visit" if ctx.entry.low_voltage else "modification_high_voltage"
    else:
        limit = "modification"
    deadline = _deadline(ctx, limit, case, case.received_at, not_before=case.planned_on if case.deferred else None)
    if deadline and not (order or case.held) and ctx.calendar.start_of(case.planned_on) < deadline.due_at:
        deadline.risk_at = None  # It activates by itself, and in time.
    return deadline


def _is_urgent(ctx: Context, claim: Claim) -> bool:
    small = ctx.has_contract and max(ctx.contract.powers_w) < SMALL_SUPPLY_W
    return small and (claim.type == _METERING_AND_BILLING or claim.subtype == _WRONGFUL_CUT)


def _deadline(
    ctx: Context,
    limit: str,
    thread: Thread | None,
    start: datetime,
    *,
    subject: str | None = None,
    not_before: date | None = None,
) -> Deadline | None:
    length, calendar, name = ctx.length(limit), ctx.calendar, LIMITS[limit].deadline
    if length is None:
        return None
    due_at = calendar.runs_out(start, length)
    if not_before:
        due_at = max(due_at, calendar.end_of(not_before))
    if name == "reconnection":
        risk_at = due_at - _RECONNECTION_WARNING
    else:
        risk_at = calendar.start_of(calendar.last_business_day(calendar.day_of(due_at - _INSTANT)))
    deadline = Deadline(name=name, subject=subject or (thread.id if thread else ""), due_at=due_at, risk_at=risk_at)
    if thread:
        deadline.thread, deadline.process, deadline.retailer = thread.id, thread.process, thread.retailer
    return deadline


def _alert(ctx: Context, deadline: Deadline, level: str) -> None:
    ctx.alert(
        level,
        deadline=deadline.name,
        due_at=deadline.due_at,
        case=deadline.thread,
        process=deadline.process,
        retailer=deadline.retailer,
    )
