"""The ways in which any case ends."""

from __future__ import annotations

from datetime import date

from schemas.messages import Acknowledgement, Header, Rejection
from schemas.register import SupplyPoint
from streams.rules.common import orders
from streams.rules.common.answers import answer
from streams.rules.common.publishing import publish_end
from streams.rules.core.collective_notes import ConsentWithdrawn
from streams.rules.core.context import Context, thread_of
from streams.rules.core.process import process_named, process_of
from streams.rules.core.state import Case, Ended, LastActivation, Thread


def refuse_request(
    ctx: Context, header: Header, rejection: Rejection, motive: str | None = None, *, timed: bool = True
) -> None:
    """A request that fails its checks never is in flight."""
    thread = Thread(**thread_of(header, ctx, id=ctx.new_id()), motive=motive)
    answer(ctx, thread, rejection, timed=timed)
    publish_end(ctx, thread, "rejected", rejection.reason)


def finish(ctx: Context, case: Case, status: str, reason: str | None = None) -> Ended:
    if order := ctx.point.order_of(case):
        orders.cancel(ctx, order)
    if case.collective and status != "activated" and sum(bool(each.collective) for each in ctx.point.cases) == 1:
        ctx.news.append(ConsentWithdrawn())
    ctx.point.cases.remove(case)
    publish_end(ctx, case, status, reason)
    process_of(case).note_end(ctx, case, status, reason)
    ended = as_ended(case, ctx.today)
    ended.activated = status == "activated"
    ctx.point.ended.append(ended)
    return ended


def as_ended(case: Case, on: date) -> Ended:
    changes = case.changes
    return Ended(
        id=case.id,
        process=case.process,
        code=case.code,
        sequence=case.sequence,
        retailer=case.retailer,
        ended_on=on,
        accepted=not case.held,
        imported=case.imported,
        customer_id=changes.customer.id if changes.customer else None,
        technical=changes.technical,
        collective=case.collective is not None,
        new_holder=changes.new_holder,
        sets_self_consumption=changes.self_consumption is not None,
    )


def activated(ctx: Context, case: Case, on: date, before: SupplyPoint | None = None) -> Ended:
    """`before` is the point as it was, for a case that can be undone."""
    ended = finish(ctx, case, "activated")
    note_activation(ctx, ended, on, before)
    return ended


def note_activation(ctx: Context, ended: Ended, on: date, before: SupplyPoint | None) -> None:
    last = ctx.point.last_activation = LastActivation(case=ended.id, on=on)
    if before is None:
        return
    previous, current = before.contract, ctx.entry.contract
    last.previous, last.previous_voltage = previous, before.voltage
    had_it = previous is not None and previous.self_consumption is not None
    ended.started_self_consumption = not had_it and current is not None and current.self_consumption is not None
    if previous and current and ended.sets_self_consumption and not (previous.collective_cau or current.collective_cau):
        ended.changed_own_self_consumption = previous.self_consumption != current.self_consumption
    if previous:
        process_named(ended.process).note_activation(ctx, ended, on, previous)


def reject(ctx: Context, case: Case, rejection: Rejection, *, as_answer: bool = False) -> None:
    """With the field rejection, or with a 02 if the case is still held."""
    process = process_of(case)
    if as_answer or case.held:
        answer(ctx, case, rejection, timed=process.answers_at_once)
    else:
        ctx.send(case, process.steps.field_rejection, rejection)
    if case.told:
        ctx.send(case, process.steps.other_rejection, Acknowledgement(), to=case.told)
    finish(ctx, case, "rejected", rejection.reason)


def cancel(ctx: Context, case: Case) -> None:
    steps = process_of(case).steps
    ctx.send(case, steps.cancellation_answer, Acknowledgement())
    if case.told:
        ctx.send(case, steps.other_cancellation, Acknowledgement(), to=case.told)
    finish(ctx, case, "cancelled")
