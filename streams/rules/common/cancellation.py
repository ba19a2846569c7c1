"""A retailer takes its request back."""

from __future__ import annotations

from schemas.messages import Header, Rejection
from streams.rules.core.checks import Checks, Received, check
from streams.rules.core.context import Context, thread_of
from streams.rules.core.process import process_named, process_of
from streams.rules.core.state import Case, Ended, Thread

CancellationRequest = Received[Case | None]  # With the case that it names, if that is in flight.


@check("43", "M1 §6; B1 §6", "La solicitud ya se ha activado y no puede anularse.")
def already_activated(r: CancellationRequest) -> bool:
    """The request has activated."""
    return r.content is None and any(ended.activated and _is_named(ended, r.header) for ended in r.point.ended)


@check("D2", "Table 27", "No consta en curso ninguna solicitud suya con este código en este punto.")
def nothing_to_cancel(r: CancellationRequest) -> bool:
    """The sender has no such request in flight."""
    return r.content is None


@check("42", "M1 §6; B1 §2", "Los trabajos en campo ya han empezado y la solicitud no puede anularse.")
def work_started(r: CancellationRequest) -> bool:
    """Its field work has started."""
    return r.content is not None and r.point.work_started(r.content)


CANCELLATION_CHECKS = Checks(already_activated, nothing_to_cancel, work_started)


def on_cancellation(ctx: Context, header: Header) -> None:
    case = _case(ctx, header)
    (process_of(case) if case else process_named(header.process)).on_cancellation(ctx, header, case)


def refuse(ctx: Context, header: Header, case: Case | None, rejection: Rejection) -> None:
    thread = Thread(**thread_of(header, ctx, id=case.id if case else ""))
    ctx.send(thread, process_of(thread).steps.cancellation_answer, rejection)


def _case(ctx: Context, header: Header) -> Case | None:
    own = [case for case in ctx.point.cases if (case.retailer, case.process) == (header.sender, header.process)]
    # A suspension can be imported without its code, and its customer must still be able to pay.
    named = [case for case in own if case.code == header.code] or [case for case in own if not case.code]
    return min(named, key=lambda case: case.sequence != header.sequence, default=None)


def _is_named(case: Ended, header: Header) -> bool:
    return (case.retailer, case.process, case.code) == (header.sender, header.process, header.code)
