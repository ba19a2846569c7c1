"""The ways in which any case ends."""

from __future__ import annotations

from datetime import date

from schemas.messages import Acknowledgement, Header, Rejection
from schemas.register import SupplyPoint
from streams.rules import orders
from streams.rules.context import Context, thread_of
from streams.rules.notes import ConsentWithdrawn
from streams.rules.publishing import publish_end
from streams.rules.state import SWITCHES, Case, Ended, LastActivation, Thread
from streams.rules.steps import OTHER_TOLD_OF_CANCELLATION, OTHER_TOLD_OF_REJECTION, STEPS


def refuse_request(ctx: Context, header: Header, rejection: Rejection, motive: str | None = None) -> None:
    """A request that fails its checks never is in flight."""
    thread = Thread(**thread_of(header, ctx, id=ctx.new_id()), motive=motive)
    ctx.send(thread, "02", rejection)
    publish_end(ctx, thread, "rejected", rejection.reason)


def finish(ctx: Context, case: Case, status: str, reason: str | None = None) -> Ended:
    if order := ctx.point.order_of(case):
        orders.cancel(ctx, order)
    if case.collective and status != "activated":
        ctx.news.append(ConsentWithdrawn())
    ctx.point.cases.remove(case)
    publish_end(ctx, case, status, reason)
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
        sets_self_consumption=bool(changes.terms and changes.terms.self_consumption),
    )


def activated(ctx: Context, case: Case, on: date, before: SupplyPoint | None = None) -> None:
    """`before` is the point as it was, for a case that can be undone."""
    note_activation(ctx, finish(ctx, case, "activated"), on, before)


def note_activation(ctx: Context, ended: Ended, on: date, before: SupplyPoint | None) -> None:
    last = ctx.point.last_activation = LastActivation(case=ended.id, on=on)
    if before is None:
        return
    previous, current = before.contract, ctx.entry.contract
    last.previous, last.previous_voltage = previous, before.voltage
    had_it = previous is not None and previous.self_consumption is not None
    ended.started_self_consumption = not had_it and current is not None and current.self_consumption is not None
    if ended.process in SWITCHES and previous:
        ended.loser, ctx.point.last_switch_on = previous.retailer, on


def reject(ctx: Context, case: Case, rejection: Rejection, *, as_answer: bool = False) -> None:
    """With the field rejection, or with a 02 if the case is still held."""
    ctx.send(case, "02" if as_answer or case.held else STEPS[case.process].field_rejection, rejection)
    if case.told:
        ctx.send(case, OTHER_TOLD_OF_REJECTION, Acknowledgement(), to=case.told)
    finish(ctx, case, "rejected", rejection.reason)


def cancel(ctx: Context, case: Case) -> None:
    ctx.send(case, STEPS[case.process].cancellation_reply, Acknowledgement())
    if case.told:
        ctx.send(case, OTHER_TOLD_OF_CANCELLATION, Acknowledgement(), to=case.told)
    finish(ctx, case, "cancelled")


def call_off_transfer(ctx: Context, transfer: Case) -> None:
    if transfer.answer != "refused":
        ctx.send(transfer, "10", Acknowledgement())
    finish(ctx, transfer, "cancelled")
