"""The way into the rules: one event, one point's state, and the effects."""

from __future__ import annotations

from datetime import datetime

from schemas import messages, office
from schemas.messages import Incoming
from streams.rules import (
    catalogue,  # noqa: F401
    d1_m2,
    e1,
    e2,
    f1_q1,
    p0,
    r1,
    revisions,
    t1,
    w1,
)
from streams.rules.collectives import member
from streams.rules.common import cancellation, history, incidents, requests
from streams.rules.core.collective_notes import Command
from streams.rules.core.context import Context
from streams.rules.core.events import handle
from streams.rules.follow_up import follow_up
from streams.rules.register import staleness
from streams.rules.retraction import trail
from streams.rules.timers import next_timer


class TimerDue:
    """The point's earliest timer fires."""


class Review:
    """Nothing has happened to the point, but the disqualifications have changed or a hold has been lifted."""


Event = Incoming | office.OfficeEvent | Command | TimerDue | Review

_ANSWERS = {"T1": t1.on_answer, "E2": e2.on_answer, "D1": d1_m2.on_answer}


def decide(ctx: Context, event: Event) -> datetime | None:
    """Leaves the new state in `ctx.point` and the effects in `ctx.effects`. Returns when the next timer is due.

    Raises `NotProcessed` for an event that belongs in the dead letters.
    """
    revisions.refuse_if_stale(ctx, event)
    snapshots = revisions.snapshots(ctx.point)
    earlier = trail.before(ctx, event)
    site, before = ctx.point.entry, ctx.contract if ctx.has_contract else None
    if isinstance(event, Incoming):
        _on_message(ctx, event)
    elif isinstance(event, office.Event):
        handle(ctx, event)
    elif isinstance(event, TimerDue):
        if (timer := next_timer(ctx)) and timer.due_at <= ctx.now:  # A change of settings may have moved it.
            timer.fire()
    elif not isinstance(event, Review):
        member.on_command(ctx, event)
    follow_up(ctx)
    revisions.revise(ctx, event, snapshots)
    if before and ctx.has_contract and ctx.contract is not before and not isinstance(event, office.PointRegistered):
        staleness.note_replaced(ctx.point, before, ctx.contract)
    if site and ctx.entry is not site and not isinstance(event, office.PointRegistered):
        staleness.note_replaced_at_site(ctx.point, site, ctx.entry)
    if earlier:
        trail.after(ctx, event, earlier, by_timer=isinstance(event, TimerDue))
    timer = next_timer(ctx)
    return timer.due_at if timer else None


def _on_message(ctx: Context, message: Incoming) -> None:
    header, content = message.header, message.content
    if header.step == "01" and _was_imported(ctx, header):
        return
    match content:
        case messages.Invoice():
            f1_q1.on_invoice(ctx, message)
        case messages.ContractRequest():
            requests.on_request(ctx, header, content)
        case messages.UndoRequest():
            (e1 if header.process == "E1" else e2).on_request(ctx, header, content)
        case messages.Cancellation():
            (r1 if header.process == "R1" else cancellation).on_cancellation(ctx, header)
        case messages.IncidentAnswer():
            incidents.on_answer(ctx, header, content)
        case messages.Answer():
            _ANSWERS[header.process](ctx, header, content)
        case messages.SelfReading():
            w1.on_self_reading(ctx, header, content)
        case messages.ClaimRequest():
            r1.on_claim(ctx, header, content)
        case messages.ClaimInformation():
            r1.on_information(ctx, header)
        case messages.LookUp():
            p0.on_look_up(ctx, header, content)


def _was_imported(ctx: Context, header: messages.Header) -> bool:
    """A request that the previous system answered is a duplicate here."""
    known = history.remembered(ctx.point, header.sender, header.process, header.code)
    return any(each.imported and each.sequence == header.sequence for each in known)
