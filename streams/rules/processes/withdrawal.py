"""E1: the consumer withdraws from a request."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from schemas.handover import Action
from schemas.messages import Acceptance, Activation, Header, Rejection, UndoRequest
from streams.rules import contracts, lifecycle, orders, reasons
from streams.rules.amendments import wanted_contract
from streams.rules.context import Context, thread_of
from streams.rules.dates import after_transfer_notice
from streams.rules.displacement import displace_others
from streams.rules.identities import is_legal_person, same_id
from streams.rules.processes import undoing
from streams.rules.processes.base import Process, disconnection_unless_cut
from streams.rules.state import SUSPENSION, SWITCHES, Case, Ended

_WITHDRAWABLE = (*SWITCHES, "M1", "A3")


class Withdrawal(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        if case.stage == "disconnecting":
            return disconnection_unless_cut(ctx)
        return undoing.restoring_work(ctx, case) if case.stage == "restoring" else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return case.planned_on if case.stage in ("restoring", "disconnecting") else None

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        if case.stage == "disconnecting":
            displace_others(ctx, "closure", on, case)
            undone = contracts.end(ctx, case, on)
        else:
            undone = undoing.restore(ctx, case, on)
        keeps_point = ctx.has_contract and ctx.contract.retailer == case.retailer
        ctx.send(case, "05", contracts.activation(ctx, on, None if keeps_point else undone, result=undoing.result(ctx)))
        if case.told:
            ctx.send(case, "06", contracts.activation(ctx, on), to=case.told)
        lifecycle.activated(ctx, case, on)


def on_request(ctx: Context, header: Header, request: UndoRequest) -> None:
    own = [each for each in undoing.accepted_requests(ctx, request.reference) if each.retailer == header.sender]
    target = min(own, key=lambda each: each.process not in _WITHDRAWABLE, default=None)
    if failure := next(_failures(ctx, request, target), None):
        lifecycle.refuse_request(ctx, header, failure)
        return
    assert target
    case = Case(**thread_of(header, ctx, id=ctx.new_id()), planned_on=ctx.tomorrow, undoes=target.id, answered=True)
    ctx.point.cases.append(case)
    in_flight = ctx.point.case(target.id)
    if in_flight is None:
        plan(ctx, case, target, ctx.received_on)
        _announce(ctx, case, "02")
        _tell_previous_retailer(ctx, case, target)
    elif ctx.point.work_started(in_flight):
        case.stage = "waiting"
        ctx.send(case, "02", _acceptance_before_activation(ctx, in_flight, None))
    else:
        _cancel_at_once(ctx, case, in_flight)


def follow_awaited_work(ctx: Context, case: Case) -> None:
    """The request that a waiting E1 names has activated, or has ended otherwise."""
    target = ctx.point.ended_case(case.undoes)
    if target and target.activated:
        plan(ctx, case, target, ctx.today)
        _tell_previous_retailer(ctx, case, target)
    else:
        ctx.send(case, "05", _for_sender(case, contracts.activation(ctx, ctx.today, result=undoing.result(ctx))))
        lifecycle.finish(ctx, case, "activated")


def plan(ctx: Context, case: Case, target: Ended, day: date) -> None:
    case.planned_on = ctx.tomorrow
    new_holder = target.process == "C2" and target.new_holder
    if new_holder or target.started_self_consumption:
        case.stage, case.transfer_motive = "transferring", "02" if new_holder else "04"
        case.planned_on = max(after_transfer_notice(ctx, day), ctx.tomorrow)
    else:
        case.stage = "disconnecting" if target.process == "A3" else "restoring"


def _failures(ctx: Context, request: UndoRequest, target: Ended | None) -> Iterator[Rejection]:
    if ctx.point.entry is None:
        yield reasons.UNKNOWN_POINT
    if target is None:
        yield reasons.NOTHING_TO_UNDO
        return
    holder_only = target.process == "M1" and target.new_holder and not target.technical
    if target.process not in _WITHDRAWABLE or holder_only or not (target.activated or ctx.point.case(target.id)):
        yield reasons.NOT_WITHDRAWABLE
    if target.collective and target.activated:
        yield reasons.COLLECTIVE_NOT_WITHDRAWABLE
    if is_legal_person(request.customer):
        yield reasons.LEGAL_PERSON
    if not same_id(request.customer.id, target.customer_id):
        yield reasons.NOT_THAT_CUSTOMER
    if target.activated and undoing.is_overtaken(ctx, target):
        yield reasons.WITHDRAWAL_OVERTAKEN
    for other in ctx.point.cases:
        if other.id != target.id and other.kind != SUSPENSION and target.id not in other.paused_by:
            yield reasons.IN_FLIGHT["I8"]


def _cancel_at_once(ctx: Context, case: Case, target: Case) -> None:
    acceptance = replace(_acceptance_before_activation(ctx, target, ctx.today), cancellable=True)
    ctx.send(case, "02", acceptance)
    if target.told:
        ctx.send(case, "11", acceptance, to=target.told)
    lifecycle.cancel(ctx, target)
    outcome = replace(contracts.activation(ctx, ctx.today, result=undoing.result(ctx)), cancellable=True)
    ctx.send(case, "05", _for_sender(case, outcome))
    if target.told:
        ctx.send(case, "06", outcome, to=target.told)
    lifecycle.finish(ctx, case, "activated")


def _for_sender(case: Case, outcome: Activation) -> Activation:
    """A retailer that never won the point learns nothing of the contract that stays."""
    return (
        outcome if outcome.contract and outcome.contract.retailer == case.retailer else replace(outcome, contract=None)
    )


def _acceptance_before_activation(ctx: Context, target: Case, planned_on: date | None) -> Acceptance:
    return Acceptance(point=ctx.entry, contract=wanted_contract(ctx, target, ctx.today), planned_on=planned_on)


def _tell_previous_retailer(ctx: Context, case: Case, target: Ended) -> None:
    if case.stage == "restoring" and target.loser:
        case.told = target.loser
        _announce(ctx, case, "11", to=case.told)


def _announce(ctx: Context, case: Case, step: str, to: str | None = None) -> None:
    visit = orders.is_site_visit(ctx, case, Withdrawal().work(ctx, case))
    acceptance = Acceptance(point=ctx.entry, contract=ctx.contract, planned_on=case.planned_on, site_visit=visit)
    ctx.send(case, step, acceptance, to=to)
