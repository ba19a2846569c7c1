"""A point's timers. They are worked out from its state, so none can outlive its reason."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from streams.rules import b2, d1_m2
from streams.rules.common import deadlines, history, incidents, orders
from streams.rules.core.context import Context
from streams.rules.core.process import Rank, Timer, process_of, timer_on
from streams.rules.retraction import trail


def next_timer(ctx: Context) -> Timer | None:
    return min(_timers(ctx), key=lambda timer: (timer.due_at, timer.rank), default=None)


def _timers(ctx: Context) -> Iterator[Timer]:
    yield from deadlines.timers(ctx)
    yield from incidents.timers(ctx)
    for case in ctx.point.cases:
        process = process_of(case)
        yield from process.timers(ctx, case)
        if not (case.held or case.paused_by or orders.needed_work(ctx, case)):
            activate = partial(process.activate, ctx, case, ctx.today)
            yield from timer_on(ctx, process.due_on(ctx, case), Rank.ACTIVATION, activate)
    yield from d1_m2.timers(ctx)
    yield from b2.timers(ctx)
    yield from trail.timers(ctx)
    yield from timer_on(ctx, history.next_expiry(ctx), Rank.FORGETTING, partial(history.forget, ctx))
