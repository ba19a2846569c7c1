"""After any event, brings all that depends on the state back in step with it."""

from __future__ import annotations

from itertools import chain

from streams.rules import d1_m2, r1, t1, w1
from streams.rules.collectives import member
from streams.rules.common import closing_readings, concurrency, deadlines, field_work, orders, own_cuts, publishing
from streams.rules.core.context import Context
from streams.rules.core.process import process_of
from streams.rules.t1 import disqualification


def follow_up(ctx: Context) -> None:
    while True:
        in_flight = [case.id for case in ctx.point.cases]
        own_cuts.keep_in_step(ctx)
        disqualification.end_what_is_barred(ctx)
        member.drop_stranded_request(ctx)
        for case in list(ctx.point.cases):
            process_of(case).follow_up(ctx, case)
        concurrency.resume(ctx)
        t1.open_for_origins(ctx)
        disqualification.open_transfer(ctx)
        for case in list(ctx.point.cases):
            field_work.keep_order_in_step(ctx, case)
        if in_flight == [case.id for case in ctx.point.cases]:
            break
    orders.keep_loose_reconnection_safe(ctx)
    d1_m2.keep_in_step(ctx)
    deadlines.keep_in_step(
        ctx,
        chain(
            deadlines.of_cases_and_orders(ctx),
            r1.running_deadlines(ctx),
            w1.running_deadlines(ctx),
            closing_readings.running_deadlines(ctx),
        ),
    )
    closing_readings.publish_requests(ctx)
    publishing.publish_changes(ctx)
