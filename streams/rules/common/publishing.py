"""Case records, from which the work lists and timelines are built."""

from __future__ import annotations

import zlib
from collections import defaultdict
from datetime import date

from schemas.records import CaseRecord, OpenDeadline
from streams.rules.core.context import Context
from streams.rules.core.state import Case, Claim, HeldReading, Notice, Point, Task, Thread


def open_threads(point: Point) -> list[Thread]:
    notices = (notice for notice in point.notices if notice.sent)
    return [*point.cases, *point.claims, *point.held_readings, *notices, *point.tasks]


def publish_changes(ctx: Context) -> None:
    point = ctx.point
    running: defaultdict[str | None, list[OpenDeadline]] = defaultdict(list)
    for deadline in point.deadlines:
        running[deadline.thread].append(OpenDeadline(deadline.name, deadline.due_at, deadline.level))
    for thread in open_threads(point):
        status = status_of(thread)
        deadlines = running[thread.id] + (_incident_limits(ctx, thread) if isinstance(thread, Case) else [])
        times = [(each.name, each.due_at.timestamp(), each.level) for each in deadlines]
        summary = f"{zlib.crc32(repr((status, thread.retailer, _planned_on(thread), times)).encode()):x}"
        if summary != thread.published:
            thread.published = summary
            ctx.effects.append(_record(ctx, thread, status, None, deadlines))


def publish_end(ctx: Context, thread: Thread, status: str, reason: str | None = None) -> None:
    ctx.effects.append(_record(ctx, thread, status, reason, None))


def status_of(thread: Thread) -> str:
    if isinstance(thread, Case):
        if thread.held:
            return "held"
        if thread.paused_by:
            return "paused"
        return "waiting" if thread.collective or thread.stage in ("waiting", "consulting") else "accepted"
    if isinstance(thread, HeldReading) or (isinstance(thread, Claim) and thread.held):
        return "held"
    return "accepted" if isinstance(thread, Claim) and thread.asked_at is None else "waiting"


def _incident_limits(ctx: Context, thread: Thread) -> list[OpenDeadline]:
    """When an open incident lapses. The delay is not the distributor's, so it is shown and raises no alert."""
    orders = [order for order in ctx.point.orders if order.case == thread.id]
    limits = (
        pair for each in orders for pair in (("incident", each.incident_until), ("objection", each.objection_until))
    )
    return [OpenDeadline(name, ctx.calendar.end_of(day), "running") for name, day in limits if day]


def _planned_on(thread: Thread) -> date | None:
    return thread.planned_on if isinstance(thread, Case) else thread.refuse_by if isinstance(thread, Notice) else None


def _record(
    ctx: Context, thread: Thread, status: str, reason: str | None, deadlines: list[OpenDeadline] | None
) -> CaseRecord:
    return CaseRecord(
        id=thread.id,
        at=ctx.now,
        cups=ctx.cups or thread.cups,
        process=thread.process,
        request_code=thread.code,
        retailer=thread.retailer,
        motive=f"{thread.type}-{thread.subtype}" if isinstance(thread, Claim) else thread.motive,
        status=status,
        in_flight=deadlines is not None,
        received_at=thread.received_at,
        planned_on=_planned_on(thread),
        reason=reason,
        deadlines=deadlines or [],
        held_for=list(thread.held_for) if isinstance(thread, Case) else [],
        task=thread.english if isinstance(thread, Task) else "",
        task_es=thread.spanish if isinstance(thread, Task) else "",
    )
