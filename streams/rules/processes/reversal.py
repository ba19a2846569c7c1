"""E2: a wrong switch is reversed, if the other retailer agrees."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from schemas.handover import Action
from schemas.messages import Answer, Consultation, Header, Rejection, UndoRequest
from streams.rules import contracts, lifecycle, orders, reasons
from streams.rules.calendar import DAY, months_after
from streams.rules.context import Context, NotProcessed, thread_of
from streams.rules.dates import after_transfer_notice
from streams.rules.identities import same_id
from streams.rules.processes import transfer, undoing
from streams.rules.processes.base import Process
from streams.rules.state import SWITCHES, Case, Ended

ASKED_BY_LOSER = "03"
_OLD_CONTRACT_EXPIRED = "J1"
_BLOCKING = {"C1": "38", "C2": "39", "M1": "40"}


class Reversal(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        return undoing.restoring_work(ctx, case) if case.stage == "restoring" else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return case.planned_on if case.stage == "restoring" else None

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        undone = undoing.restore(ctx, case, on)
        result = undoing.result(ctx)
        ctx.send(case, "05", contracts.activation(ctx, on, result=result), to=ctx.contract.retailer)
        ctx.send(case, "06", contracts.activation(ctx, on - DAY, undone, result=result), to=undone.retailer)
        lifecycle.activated(ctx, case, on)


def on_request(ctx: Context, header: Header, request: UndoRequest) -> None:
    def unlikeness(each: Ended) -> tuple[bool, ...]:
        """Codes are unique only per sender, so several requests may have this one."""
        return each.process not in SWITCHES, _party(each, request.type) != header.sender, not each.activated

    target = min(undoing.accepted_requests(ctx, request.reference), key=unlikeness, default=None)
    if failure := next(_failures(ctx, header, request, target), None):
        lifecycle.refuse_request(ctx, header, failure, request.type)
        return
    assert target
    case = Case(
        **thread_of(header, ctx, id=ctx.new_id()), motive=request.type, planned_on=ctx.tomorrow, undoes=target.id
    )
    ctx.point.cases.append(case)
    if target.loser in ctx.disqualified:
        _plan_transfer(ctx, case, "06")
        return
    case.stage, case.consulted_at = "consulting", ctx.now
    case.told = target.retailer if request.type == ASKED_BY_LOSER else target.loser
    visit = orders.is_site_visit(ctx, case, undoing.restoring_work(ctx, case))
    question = Consultation(
        point=ctx.entry, reference=request.reference, type=request.type, planned_on=case.planned_on, site_visit=visit
    )
    ctx.send(case, "14", question, to=case.told)


def on_answer(ctx: Context, header: Header, answer: Answer) -> None:
    case = ctx.point.case_of_kind("E2")
    if case is None or (case.stage, case.code, case.told) != ("consulting", header.code, header.sender):
        raise NotProcessed("no_such_case", f"no E2 {header.code} awaits an answer from {header.sender} on this point")
    if answer.refusal is None:
        case.stage, case.planned_on = "restoring", ctx.tomorrow
        Reversal().send_acceptance(ctx, case)
    elif answer.refusal == _OLD_CONTRACT_EXPIRED and case.motive != ASKED_BY_LOSER:
        _plan_transfer(ctx, case, "05")
    else:
        case.told = None  # It knows.
        lifecycle.reject(ctx, case, reasons.reversal_refused(answer.refusal, answer.comment), as_answer=True)


def accepted_on(ctx: Context, case: Case) -> date | None:
    """When an E2 that leads to a T1 gets its 02: once the reference retailer accepts, or can no longer refuse."""
    own = ctx.point.transfer_of(case) if case.process == "E2" and not case.answered else None
    if own is None:
        return None
    return ctx.today if own.answer else transfer.last_day_to_refuse(ctx, ctx.calendar.day_of(own.received_at)) + DAY


def _plan_transfer(ctx: Context, case: Case, motive: str) -> None:
    case.stage, case.transfer_motive = "transferring", motive
    after_notice = after_transfer_notice(ctx, ctx.calendar.day_of(case.received_at))
    case.planned_on = max(after_notice, transfer.last_day_to_refuse(ctx, ctx.today) + DAY)


def _party(switch: Ended, reversal_type: str) -> str | None:
    return switch.loser if reversal_type == ASKED_BY_LOSER else switch.retailer


def _failures(ctx: Context, header: Header, request: UndoRequest, target: Ended | None) -> Iterator[Rejection]:
    if ctx.point.entry is None:
        yield reasons.UNKNOWN_POINT
    if target is None:
        yield reasons.NOTHING_TO_UNDO
        return
    if target.process not in SWITCHES:
        yield reasons.NOT_A_SWITCH
    if not target.activated:
        yield reasons.SWITCH_NOT_ACTIVATED
    if header.sender != _party(target, request.type):
        yield reasons.WRONG_PARTY
    if not ctx.entry.low_voltage:
        yield reasons.HIGH_VOLTAGE
    last = ctx.point.last_activation
    if ctx.received_on > months_after(last.on if last and last.case == target.id else target.ended_on, 12):
        yield reasons.TOO_OLD
    if undoing.is_overtaken(ctx, target):
        yield reasons.REVERSAL_OVERTAKEN
    if request.type == ASKED_BY_LOSER:
        assert last and last.previous
        if not same_id(request.customer.id, last.previous.holder.id):
            yield reasons.NOT_THE_PREVIOUS_HOLDER
        if header.sender in ctx.disqualified:
            yield reasons.DISQUALIFIED
    for kind, code in _BLOCKING.items():
        if ctx.point.case_of_kind(kind):
            yield reasons.IN_FLIGHT[code]
    if ctx.point.cases:
        yield reasons.IN_FLIGHT["I8"]
