"""A point does what its collective has decided."""

from __future__ import annotations

from schemas.messages import Acknowledgement, Rejection
from schemas.tables import REJECTION_REASONS
from streams.rules import d1_m2
from streams.rules.common import coefficients, lifecycle
from streams.rules.core.checks import reason
from streams.rules.core.collective_notes import Allot, Announce, Apply, CallOff, Command, Expire, TakeOver
from streams.rules.core.context import Context, own_thread
from streams.rules.core.process import process_of
from streams.rules.core.state import Case, Notice

LEFT_COLLECTIVE = reason("99", "Table 27", "El punto ha dejado de pertenecer al autoconsumo colectivo.")


def on_command(ctx: Context, command: Command) -> None:
    requests = [case for case in ctx.point.cases if case.collective]  # Its retailer's M1, a rival's C2, or both.
    notice = next((each for each in ctx.point.notices if each.collective), None)
    if isinstance(command, Apply) and command.coefficients:
        coefficients.take_with_change(ctx, command.coefficients)
    match command:
        case Allot():
            coefficients.take(ctx, command)
        case TakeOver():
            notice = _note_change(ctx, command)
            notice.received_at, notice.sent = ctx.calendar.start_of(command.sent_on), command.code is not None
            notice.code = command.code or notice.code
        case Announce():
            notice = _note_change(ctx, command)
            if not requests:
                d1_m2.send(ctx, notice)
        case Apply() if requests:
            if notice:
                d1_m2.end(ctx, notice, "closed")
            for request in requests:
                process_of(request).activate(ctx, request, ctx.today)
        case Apply() if notice:
            d1_m2.apply(ctx, notice)
        case CallOff():
            for request in requests:
                _end_request(ctx, request, _called_off(request, command))
            _end_notice(ctx, notice, tell=True)
        case Expire():
            missing = ctx.stem in command.missing
            for request in requests:
                _end_request(ctx, request, _incomplete("E9", command.missing))
            if notice and missing:
                rejection = _incomplete("99", command.missing)
                ctx.send(d1_m2.as_modification(ctx, notice), d1_m2.M2_STEPS.answer, rejection)
            _end_notice(ctx, notice, tell=not missing and not requests)


def drop_stranded_request(ctx: Context) -> None:
    """The point has left the collective that its M1 was waiting for."""
    for case in list(ctx.point.cases):
        if case.collective and case.collective != ctx.point.collective_cau:
            _end_request(ctx, case, LEFT_COLLECTIVE)


def _note_change(ctx: Context, command: Announce) -> Notice:
    notice = Notice(
        **own_thread(ctx, "D1", ctx.contract.retailer),
        motive=command.motive,
        refuse_by=command.refuse_by,
        self_consumption=command.self_consumption,
        cau=ctx.point.collective_cau,
        documents=command.documents,
    )
    ctx.point.notices.append(notice)
    return notice


def _end_request(ctx: Context, request: Case, rejection: Rejection) -> None:
    request.collective = None  # The collective needs no word of it.
    lifecycle.reject(ctx, request, rejection)


def _end_notice(ctx: Context, notice: Notice | None, *, tell: bool) -> None:
    if notice:
        if tell and notice.sent:
            ctx.send(notice, d1_m2.D1_STEPS.called_off, Acknowledgement())
        d1_m2.end(ctx, notice, "cancelled")


def _called_off(request: Case, command: CallOff) -> Rejection:
    code = command.reason if command.reason in REJECTION_REASONS[request.process] else "99"
    comment = f"Otro participante ha rechazado o anulado el cambio del autoconsumo colectivo. {command.comment}"
    return reason(code, "Slide 67; table 27", comment.strip())


def _incomplete(code: str, missing: tuple[str, ...]) -> Rejection:
    return reason(code, "Slide 66", f"En 30 días no han llegado las solicitudes de estos CUPS: {', '.join(missing)}.")
