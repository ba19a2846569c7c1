"""Deadlines: those that several processes have, and the alerts of all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from typing import Literal

from streams.rules.common.answers import ANSWER
from streams.rules.core.context import Context
from streams.rules.core.limits import Limit
from streams.rules.core.process import Rank, Timer, process_of
from streams.rules.core.state import Case, Deadline, Order, Thread

FIELD_WORK = Limit(
    "field_work", "field_work", "15 days", "15 days", "M1 §6", "issue of an order of C1, C2, M1, A3, E1 or E2"
)
DISCONNECTION = Limit(
    "disconnection", "field_work", "1 bd", "1 bd", "B1 §6", "the planned date of an order of B1, T1 or B2"
)
AFTER_INCIDENT = Limit("after_incident", "field_work", "15 days", "15 days", "M1 §6", "the closing of an incident")
RECONNECTION = Limit(
    "reconnection",
    "reconnection",
    "24 hours",
    "24 hours",
    "B1 §6; RD 88/2026 art. 51.2",
    "receipt of a cut suspension's cancellation",
    warning=timedelta(hours=6),
)
ACTIVATION_NOTICE = Limit(
    "activation_notice", "activation_notice", "1 bd", "1 bd", "M1 §6; B1 §6", "the day on which work was done"
)


def of_cases_and_orders(ctx: Context) -> Iterator[Deadline | None]:
    for case in ctx.point.cases:
        if case.held:
            yield running(ctx, ANSWER, case, case.received_at)
        yield from process_of(case).deadlines(ctx, case)
    for order in ctx.point.orders:
        yield _of_order(ctx, order)


def keep_in_step(ctx: Context, called_for: Iterable[Deadline | None]) -> None:
    """Starts those that the state calls for, and ends the rest."""
    stored = {(each.name, each.subject): each for each in ctx.point.deadlines}
    current = []
    for wanted in filter(None, called_for):
        old = stored.get((wanted.name, wanted.subject))
        if old and (old.due_at == wanted.due_at or max(old.due_at, wanted.due_at) <= ctx.now):
            wanted.level = stored.pop((wanted.name, wanted.subject)).level
        current.append(wanted)
    ctx.point.deadlines = current
    for ended in stored.values():
        if ended.level != "running":
            _alert(ctx, ended, "resolved")


def timers(ctx: Context) -> Iterator[Timer]:
    """One for all that fall at the same moment, since each decision costs by all that the point has open."""
    open_ones = [each for each in ctx.point.deadlines if each.level != "breached"]
    unwarned = [each for each in open_ones if each.level == "running" and each.due_at > ctx.now]
    if risk_at := min((each.risk_at for each in unwarned if each.risk_at), default=None):
        first = [each for each in unwarned if each.risk_at == risk_at]
        yield Timer(risk_at, Rank.WARNING, partial(_mark, ctx, first, "at_risk"))
    if due_at := min((each.due_at for each in open_ones), default=None):
        first = [each for each in open_ones if each.due_at == due_at]
        yield Timer(due_at, Rank.LIMIT_RUNS_OUT, partial(_mark, ctx, first, "breached"))


def note_late_report(ctx: Context, case: Case, done_on: date) -> None:
    """The message goes out with the report, so this deadline is never seen running."""
    deadline = running(ctx, ACTIVATION_NOTICE, case, ctx.calendar.start_of(done_on))
    if deadline and deadline.due_at <= ctx.now:
        _alert(ctx, deadline, "breached")
        _alert(ctx, deadline, "resolved")


def of_work(ctx: Context, limit: Limit, case: Case, order: Order) -> Deadline | None:
    return running(ctx, limit, case, order.counts_from, subject=order.id, not_before=order.planned_on)


def of_disconnection(ctx: Context, case: Case, order: Order) -> Deadline | None:
    return running(ctx, DISCONNECTION, case, ctx.calendar.start_of(order.planned_on), subject=order.id)


def of_whole_case(ctx: Context, case: Case, plain: Limit, with_visit: Limit) -> Deadline | None:
    """From receipt to activation."""
    order = ctx.point.order_of(case)
    # After an incident the delay is no longer the distributor's alone; `field_work` times the rest.
    if case.collective or (order and order.had_incident):
        return None
    visit = order.site_visit if order else case.held and case.changes.technical and not ctx.entry.remote_managed
    limit, not_before = with_visit if visit else plain, case.planned_on if case.deferred else None
    deadline = running(ctx, limit, case, case.received_at, not_before=not_before)
    if deadline and not (order or case.held) and ctx.calendar.start_of(case.planned_on) < deadline.due_at:
        deadline.risk_at = None  # It activates by itself, and in time.
    return deadline


def running(
    ctx: Context,
    limit: Limit,
    thread: Thread | None,
    start: datetime,
    *,
    subject: str | None = None,
    not_before: date | None = None,
) -> Deadline | None:
    """None if the profile has no such limit."""
    length, calendar = ctx.length(limit, thread.received_at if thread else start), ctx.calendar
    if length is None:
        return None
    due_at = calendar.runs_out(start, length)
    if not_before:
        due_at = max(due_at, calendar.end_of(not_before))
    risk_at = due_at - limit.warning if limit.warning else calendar.last_business_day_begins(due_at)
    subject = subject or (thread.id if thread else "")
    deadline = Deadline(name=limit.deadline, subject=subject, due_at=due_at, risk_at=risk_at)
    if thread:
        deadline.thread, deadline.process, deadline.retailer = thread.id, thread.process, thread.retailer
    return deadline


def _of_order(ctx: Context, order: Order) -> Deadline | None:
    case = ctx.point.case(order.case)
    if case is None:
        deadline = running(ctx, RECONNECTION, None, order.counts_from) if order.action == "reconnect" else None
        if deadline:
            deadline.retailer = order.retailer
        return deadline
    if case.paid_at or order.incident_open:
        return None
    if order.had_incident:
        return of_work(ctx, AFTER_INCIDENT, case, order)
    return process_of(case).work_deadline(ctx, case, order)


def _mark(ctx: Context, deadlines: list[Deadline], level: Literal["at_risk", "breached"]) -> None:
    for deadline in deadlines:
        deadline.level = level
        _alert(ctx, deadline, level)


def _alert(ctx: Context, deadline: Deadline, level: str) -> None:
    ctx.alert(
        level,
        deadline=deadline.name,
        due_at=deadline.due_at,
        case=deadline.thread,
        process=deadline.process,
        retailer=deadline.retailer,
    )
