"""A retailer takes its request back."""

from __future__ import annotations

from schemas.messages import Header, Rejection
from streams.rules import lifecycle, reasons
from streams.rules.context import Context, thread_of
from streams.rules.state import SUSPENSION, Case, Ended, Thread
from streams.rules.steps import STEPS


def on_cancellation(ctx: Context, header: Header) -> None:
    case = _case(ctx, header)
    if case is None:
        activated = any(ended.activated and _is_named(ended, header) for ended in ctx.point.ended)
        unknown = reasons.NOTHING_TO_UNDO if header.process in ("E1", "E2") else reasons.NOTHING_TO_CANCEL
        _refuse(ctx, header, "", reasons.ALREADY_ACTIVATED if activated else unknown)
    elif case.kind == SUSPENSION and case.cut_on:
        case.code, case.paid_at = header.code, case.paid_at or ctx.received_at
    elif case.kind != SUSPENSION and ctx.point.work_started(case):
        _refuse(ctx, header, case.id, reasons.WORK_STARTED)
    else:
        lifecycle.cancel(ctx, case)


def _case(ctx: Context, header: Header) -> Case | None:
    named = [case for case in ctx.point.cases if _is_named(case, header)]
    # A suspension can be imported without its code, and its customer must still be able to pay.
    named = named or [
        case for case in ctx.point.cases if not case.code and (case.retailer, "B1") == (header.sender, header.process)
    ]
    return min(named, key=lambda case: case.sequence != header.sequence, default=None)


def _is_named(case: Case | Ended, header: Header) -> bool:
    return (case.retailer, case.process, case.code) == (header.sender, header.process, header.code)


def _refuse(ctx: Context, header: Header, case_id: str, rejection: Rejection) -> None:
    ctx.send(Thread(**thread_of(header, ctx, id=case_id)), STEPS[header.process].cancellation_reply, rejection)
