"""The way into the rules: one event, one point's state, and the effects."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any

from schemas import messages, office
from schemas.messages import Incoming
from streams.rules import (
    cancellation,
    claims,
    field_work,
    handover,
    history,
    incidents,
    invoices,
    look_ups,
    member,
    meters,
    notices,
    registration,
    requests,
    staleness,
)
from streams.rules.agenda import next_timer
from streams.rules.consequences import follow_through
from streams.rules.context import Context
from streams.rules.notes import Command
from streams.rules.processes import expiry, reversal, transfer, withdrawal


class TimerDue:
    """The point's earliest timer fires."""


class Review:
    """Nothing has happened to the point, but the rulings have changed or a hold has been lifted."""


Event = Incoming | office.OfficeEvent | Command | TimerDue | Review

_OFFICE: dict[type, Callable[[Context, Any], None]] = {
    office.PointRegistered: registration.on_registered,
    office.ProtectionChanged: registration.on_protection_changed,
    office.WorkStarted: field_work.on_started,
    office.WorkDone: field_work.on_done,
    office.WorkFailed: field_work.on_failed,
    office.WorkIncident: incidents.on_incident,
    office.Approve: requests.on_approve,
    office.Reject: requests.on_reject,
    office.CloseCase: requests.on_close_case,
    office.MeterRead: meters.on_meter_read,
    office.ClaimUpdated: claims.on_update,
    office.ClaimClosed: claims.on_closed,
    office.ClaimTakenOver: handover.on_claim,
    office.ChangeAnnounced: notices.on_change_announced,
    office.ContractClosed: expiry.on_contract_closed,
}
_ANSWERS = {"T1": transfer.on_answer, "E2": reversal.on_answer, "D1": notices.on_answer}


def decide(ctx: Context, event: Event) -> datetime | None:
    """Leaves the new state in `ctx.point` and the effects in `ctx.effects`. Returns when the next timer is due.

    Raises `NotProcessed` for an event that belongs in the dead letters.
    """
    before = ctx.contract if ctx.has_contract else None
    if isinstance(event, Incoming):
        _on_message(ctx, event)
    elif isinstance(event, office.Event):
        _OFFICE[type(event)](ctx, event)
    elif isinstance(event, TimerDue):
        if (timer := next_timer(ctx)) and timer.due_at <= ctx.now:  # A change of settings may have moved it.
            timer.fire()
    elif not isinstance(event, Review):
        member.on_command(ctx, event)
    follow_through(ctx)
    if before and ctx.has_contract and ctx.contract is not before and not isinstance(event, office.PointRegistered):
        staleness.note_replaced(ctx.point, before, ctx.contract)
    timer = next_timer(ctx)
    return timer.due_at if timer else None


def _on_message(ctx: Context, message: Incoming) -> None:
    header, content = message.header, message.content
    if header.step == "01" and _was_imported(ctx, header):
        return
    match content:
        case messages.Invoice():
            invoices.on_invoice(ctx, message)
        case messages.ContractRequest():
            requests.on_request(ctx, header, content)
        case messages.UndoRequest():
            (withdrawal if header.process == "E1" else reversal).on_request(ctx, header, content)
        case messages.Cancellation():
            (claims if header.process == "R1" else cancellation).on_cancellation(ctx, header)
        case messages.IncidentAnswer():
            incidents.on_answer(ctx, header, content)
        case messages.Answer():
            _ANSWERS[header.process](ctx, header, content)
        case messages.SelfReading():
            meters.on_self_reading(ctx, header, content)
        case messages.ClaimRequest():
            claims.on_claim(ctx, header, content)
        case messages.ClaimInformation():
            claims.on_information(ctx, header)
        case messages.LookUp():
            look_ups.on_look_up(ctx, header, content)


def _was_imported(ctx: Context, header: messages.Header) -> bool:
    """A request that the previous system answered is a duplicate here."""
    known = history.remembered(ctx.point, header.sender, header.process, header.code)
    return any(each.imported and each.sequence == header.sequence for each in known)
