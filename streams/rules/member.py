"""A point does what its collective has decided."""

from __future__ import annotations

from schemas.messages import Acknowledgement, Rejection
from streams.rules import lifecycle, notices, reasons
from streams.rules.context import Context, own_thread
from streams.rules.notes import Announce, Apply, CallOff, Command, Expire, TakeOver
from streams.rules.processes import process_of
from streams.rules.state import Case, Notice


def on_command(ctx: Context, command: Command) -> None:
    request = next((case for case in ctx.point.cases if case.collective), None)
    notice = next((each for each in ctx.point.notices if each.collective), None)
    match command:
        case TakeOver():
            notice = _note_change(ctx, command)
            notice.received_at, notice.sent = ctx.calendar.start_of(command.sent_on), command.code is not None
            notice.code = command.code or notice.code
        case Announce():
            notice = _note_change(ctx, command)
            if request is None:
                notices.send(ctx, notice)
        case Apply() if request:
            if notice:
                notices.end(ctx, notice, "closed")
            process_of(request).activate(ctx, request, ctx.today)
        case Apply() if notice:
            notices.apply(ctx, notice)
        case CallOff():
            _end_request(ctx, request, reasons.collective_called_off(command.reason))
            _end_notice(ctx, notice, tell=True)
        case Expire():
            missing = ctx.stem in command.missing
            _end_request(ctx, request, reasons.collective_incomplete("E9", command.missing))
            if notice and missing:
                rejection = reasons.collective_incomplete("99", command.missing)
                ctx.send(notices.as_modification(ctx, notice), "02", rejection)
            _end_notice(ctx, notice, tell=not missing and request is None)


def drop_stranded_request(ctx: Context) -> None:
    """The point has left the collective that its M1 was waiting for."""
    for case in list(ctx.point.cases):
        if case.collective and case.collective != ctx.point.collective_cau:
            _end_request(ctx, case, reasons.LEFT_COLLECTIVE)


def check_change_came(ctx: Context, request: Case) -> None:
    """Nothing else would move an imported M1 whose collective knows of no change."""
    request.change_due_on = None
    if not any(notice.collective for notice in ctx.point.notices):
        ctx.anomaly("this M1 waits for its collective, whose open_collective_change has not been imported", request)


def _note_change(ctx: Context, command: Announce) -> Notice:
    notice = Notice(
        **own_thread(ctx, "D1", ctx.contract.retailer),
        motive=command.motive,
        refuse_by=command.refuse_by,
        self_consumption=command.self_consumption,
        cau=ctx.point.collective_cau,
    )
    ctx.point.notices.append(notice)
    return notice


def _end_request(ctx: Context, request: Case | None, rejection: Rejection) -> None:
    if request:
        request.collective = None  # The collective needs no word of it.
        lifecycle.reject(ctx, request, rejection)


def _end_notice(ctx: Context, notice: Notice | None, *, tell: bool) -> None:
    if notice:
        if tell and notice.sent:
            ctx.send(notice, "10", Acknowledgement())
        notices.end(ctx, notice, "cancelled")
