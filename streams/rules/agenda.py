"""A point's timers. They are worked out from its state, so none can outlive its reason."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import date, datetime
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from streams.rules import deadlines, history, incidents, member, notices
from streams.rules.consequences import needed_work
from streams.rules.context import Context
from streams.rules.processes import expiry, process_of, reversal


class Rank(IntEnum):
    """The order among timers due at one moment."""

    LIMIT_RUNS_OUT = 0  # It belongs to the day that has just ended.
    ANSWER = 1
    ACTIVATION = 2
    NOTICE = 3
    WARNING = 4  # Needless, if something above has just met the deadline.
    FORGETTING = 5


class Timer(NamedTuple):
    due_at: datetime
    rank: Rank
    fire: Callable[[], object]


def next_timer(ctx: Context) -> Timer | None:
    return min(_timers(ctx), key=lambda timer: (timer.due_at, timer.rank), default=None)


def _timers(ctx: Context) -> Iterator[Timer]:
    start_of, end_of = ctx.calendar.start_of, ctx.calendar.end_of

    def on(day: date | None, rank: Rank, fire: Callable[[], object]) -> Iterator[Timer]:
        if day and day.year < date.max.year:  # Some systems write 9999-12-31 for "never".
            yield Timer(start_of(day), rank, fire)

    for deadline in ctx.point.deadlines:
        if deadline.level == "running" and deadline.risk_at and deadline.due_at > ctx.now:
            yield Timer(deadline.risk_at, Rank.WARNING, partial(deadlines.mark_at_risk, ctx, deadline))
        if deadline.level != "breached":
            yield Timer(deadline.due_at, Rank.LIMIT_RUNS_OUT, partial(deadlines.mark_breached, ctx, deadline))
    for order in ctx.point.orders:
        if order.objection_until:
            yield Timer(
                end_of(order.objection_until), Rank.LIMIT_RUNS_OUT, partial(incidents.close_objection, ctx, order)
            )
        if order.incident_until:
            yield Timer(end_of(order.incident_until), Rank.LIMIT_RUNS_OUT, partial(incidents.expire, ctx, order))
    for case in ctx.point.cases:
        process = process_of(case)
        yield from on(reversal.accepted_on(ctx, case), Rank.ANSWER, partial(process.send_acceptance, ctx, case))
        if case.change_due_on:
            yield from on(case.change_due_on, Rank.WARNING, partial(member.check_change_came, ctx, case))
        if not (case.held or case.paused_by or needed_work(ctx, case)):
            yield from on(process.due_on(ctx, case), Rank.ACTIVATION, partial(process.activate, ctx, case, ctx.today))
    for notice in ctx.point.notices:
        if not notice.collective:
            yield Timer(end_of(notice.refuse_by), Rank.NOTICE, partial(notices.apply, ctx, notice))
    yield from on(expiry.expires_on(ctx), Rank.NOTICE, partial(expiry.open_case, ctx))
    yield from on(history.next_expiry(ctx), Rank.FORGETTING, partial(history.forget, ctx))
