"""T1: the point passes to the reference retailer."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.handover import Action
from schemas.messages import Answer, Header, Rejection, TransferRequest
from streams.rules import contracts, lifecycle, orders, reasons
from streams.rules.calendar import DAY
from streams.rules.context import Context, NotProcessed, own_thread
from streams.rules.displacement import displace_others
from streams.rules.processes import expiry
from streams.rules.processes.base import Process, disconnection_unless_cut
from streams.rules.processes.termination import terminate
from streams.rules.state import Case

_REFUSAL_BD = 5
_ESSENTIAL = "32"


class Transfer(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        return disconnection_unless_cut(ctx) if case.answer == "refused" else None

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        if case.answer == "refused":
            _end_contract(ctx, case, on)
        else:
            _hand_over(ctx, case, on, reasons.TRANSFERRED)

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        if rejection.reason == _ESSENTIAL:
            ctx.update_contract(essential=True, essential_changed_on=ctx.today)
            case.planned_on = ctx.today
            ask_again_as_essential(ctx, case)
            _hand_over(ctx, case, ctx.today, replace(reasons.TRANSFERRED_AS_ESSENTIAL, documents=rejection.documents))
            return
        if origin := ctx.point.case(case.origin):
            lifecycle.reject(ctx, origin, rejection)
        else:
            ctx.anomaly("the disconnection failed, so the point stays with a disqualified retailer", case)
        lifecycle.finish(ctx, case, "rejected", rejection.reason)


def open_case(ctx: Context, motive: str, planned_on: date, origin: Case | None = None) -> Case:
    case = Case(**own_thread(ctx, "T1", ctx.reference_retailer), motive=motive, planned_on=planned_on, answered=True)
    if origin:
        case.origin, case.paused_by = origin.id, list(origin.paused_by)
    ctx.point.cases.append(case)
    _ask(ctx, case)
    return case


def ask_again_as_essential(ctx: Context, case: Case) -> None:
    case.answer = None
    _ask(ctx, case)


def last_day_to_refuse(ctx: Context, sent_on: date) -> date:
    return ctx.calendar.business_days_after(sent_on, _REFUSAL_BD)


def on_answer(ctx: Context, header: Header, answer: Answer) -> None:
    case = ctx.point.case_of_kind("T1")
    if case is None or (case.code, case.retailer) != (header.code, header.sender):
        raise NotProcessed("no_such_case", f"no T1 {header.code} to {header.sender} is in flight on this point")
    origin = ctx.point.case(case.origin)
    if answer.refusal is None:
        if case.answer == "refused":
            ctx.anomaly("the reference retailer accepted a transfer that it had refused; the refusal stands", case)
        case.answer = case.answer or "accepted"
    elif void := _why_refusal_is_void(ctx, case):
        ctx.anomaly(f"the reference retailer refused {void}; the transfer goes ahead", case)
    else:
        case.answer = "refused"
        if origin and origin.process == "E2":
            origin.told = None  # It has already refused, so there is nothing to tell it.
            lifecycle.reject(ctx, origin, reasons.REFERENCE_RETAILER_REFUSED, as_answer=True)


def _why_refusal_is_void(ctx: Context, case: Case) -> str | None:
    if case.answer == "refused":
        return None
    if ctx.contract.essential:
        return "an essential supply"
    if ctx.received_on > last_day_to_refuse(ctx, ctx.calendar.day_of(case.received_at)):
        return f"after its {_REFUSAL_BD} business days"
    return "a transfer that it had accepted" if case.answer else None


def _ask(ctx: Context, case: Case) -> None:
    assert case.motive
    unpaid = ctx.point.case_of_kind(*orders.FOR_NON_PAYMENT) is not None
    request = TransferRequest(
        point=ctx.entry, contract=ctx.contract, motive=case.motive, planned_on=case.planned_on, unpaid=unpaid
    )
    ctx.send(case, "01", request)


def _hand_over(ctx: Context, case: Case, on: date, for_termination: Rejection) -> None:
    origin, old = ctx.point.case(case.origin), ctx.contract
    displace_others(ctx, "transfer", on, case, origin)
    contracts.start(ctx, case, replace(old, retailer=case.retailer), on)
    ctx.send(case, "05", contracts.activation(ctx, on))
    ctx.send(case, "06", contracts.activation(ctx, on - DAY, old), to=old.retailer)
    if origin and origin.process == "B1":
        lifecycle.reject(ctx, origin, for_termination)
    elif origin:
        step, day = ("05", on) if origin.process == "E1" else ("06", on - DAY)
        ctx.send(origin, step, contracts.activation(ctx, day, old, result="03"))
        lifecycle.finish(ctx, origin, "activated")
    lifecycle.activated(ctx, case, on)
    if ctx.point.cut:
        orders.reconnect_without_case(ctx)


def _end_contract(ctx: Context, case: Case, on: date) -> None:
    origin = ctx.point.case(case.origin)
    lifecycle.finish(ctx, case, "closed")
    if origin is None:
        expiry.close_now(ctx, "03", on)
    elif origin.process == "B1":
        terminate(ctx, origin, on)
    else:
        displace_others(ctx, "closure", on, origin)
        ended = contracts.end(ctx, origin, on)
        ctx.send(origin, "05", contracts.activation(ctx, on, ended, result="04"))
        lifecycle.activated(ctx, origin, on)
