"""E1: the consumer withdraws from a request."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.handover import Action, OpenCase
from schemas.messages import Acceptance, Activation, Header, UndoRequest
from streams.rules import b1, t1
from streams.rules.common import contracts, displacement, lifecycle, orders, undoing
from streams.rules.common.answers import answer
from streams.rules.common.blocks import BLOCKED
from streams.rules.common.checks import parties
from streams.rules.common.concurrency import IN_FLIGHT
from streams.rules.common.contracting import disconnection_unless_cut
from streams.rules.common.displacement import displace_others
from streams.rules.common.identities import is_legal_person, same_id
from streams.rules.common.undoing import Undo, Undoing
from streams.rules.core.checks import Checks, check, check_giving, reason
from streams.rules.core.context import Context, thread_of
from streams.rules.core.process import Cause, Steps, process_of, serves
from streams.rules.core.state import SUSPENSION, SWITCHES, Case, Ended

STEPS = Steps(
    request="01",
    answer="02",
    incident="03",
    incident_answer="13",
    field_rejection="04",
    activation="05",
    cancellation="08",
    cancellation_answer="09",
    other_acceptance="11",
    other_activation="06",
    other_cancellation="10",
    other_rejection="12",
)

_WITHDRAWABLE = (*SWITCHES, "M1", "A3")


@check("E2", "Table 27", "Solo cabe desistir de un C1, C2, A3 o M1 vigente que no sea un mero cambio de titular.")
def not_withdrawable(r: Undo) -> bool:
    """That request is not a C1, C2, M1 or A3, only changed the holder, or ended without activating."""
    target = r.target
    holder_only = target.process == "M1" and target.new_holder and not target.technical
    return target.process not in _WITHDRAWABLE or holder_only or not (target.activated or r.point.case(target.id))


@check("E2", "Table 27", "El cambio ya se aplica a todo el autoconsumo colectivo. Solicite otro.")
def applied_to_a_collective(r: Undo) -> bool:
    """It has activated with its whole collective."""
    return r.target.collective and r.target.activated


@check("E3", "Table 27", "Una persona jurídica no tiene derecho de desistimiento.")
def legal_person(r: Undo) -> bool:
    """The customer is a legal person."""
    return is_legal_person(r.content.customer)


@check("D6", "Table 27", "El identificador no es el del cliente de la solicitud de la que se desiste.")
def another_customer(r: Undo) -> bool:
    """The id is not the one in that request."""
    return not same_id(r.content.customer.id, r.target.customer_id)


@check("D9", "Table 27", "Se ha activado después otro movimiento de contratación en el punto.")
def overtaken(r: Undo) -> bool:
    """Another contracting case has activated since."""
    return r.target.activated and undoing.is_overtaken(r.ctx, r.target)


@check_giving(IN_FLIGHT["I8"])
def another_case(r: Undo) -> bool:
    """Another case is in flight, other than a suspension or one that the request has paused."""
    own = r.target.id
    return any(other.id != own and other.kind != SUSPENSION and own not in other.paused_by for other in r.point.cases)


@check("H8", "Table 27", "Hay un cambio en curso en el autoconsumo colectivo. Repita la solicitud cuando acabe.")
def under_a_collective_change(r: Undo) -> bool:
    """The point's collective has a change under way, and the undoing is technical or would not come before it."""
    collective = r.ctx.collective
    too_late = collective.change_on is not None and r.ctx.tomorrow >= collective.change_on
    return collective.changing and r.target.activated and (r.target.technical or too_late)


def has_activated(r: Undo) -> bool:
    """That request has activated"""
    return r.target.activated


CHECKS = Checks(
    parties.unknown_point,
    undoing.nothing_to_undo,
    not_withdrawable,
    applied_to_a_collective,
    legal_person,
    another_customer,
    overtaken,
    another_case,
    under_a_collective_change,
    Checks(BLOCKED["E1"], only=has_activated),
)

CONTRACT_ENDED = reason("99", "Table 27", displacement.CONTRACT_ENDED.comment)


@serves("E1")
class Withdrawal(Undoing):
    steps = STEPS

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
            undone = undoing.restore(ctx, case, on, "undoing")
            if ctx.point.cut_code:  # Table 120, motive 05.
                ctx.point.lapses_on = b1.TIME_TO_PAY.after(on, ctx.calendar)
        keeps_point = ctx.has_contract and ctx.contract.retailer == case.retailer
        ctx.send(
            case,
            STEPS.activation,
            contracts.activation(ctx, on, None if keeps_point else undone, result=undoing.result(ctx)),
        )
        if case.told:
            ctx.send(case, STEPS.other_activation, contracts.activation(ctx, on), to=case.told)
        lifecycle.activated(ctx, case, on)

    def follow_up(self, ctx: Context, case: Case) -> None:
        if case.stage == "waiting" and not ctx.point.case(case.undoes):
            _follow_awaited_work(ctx, case)

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        if case.stage == "transferring" and cause in t1.RESULT_WHEN_OUTRANKED:
            ctx.send(case, STEPS.activation, contracts.activation(ctx, on, result=t1.RESULT_WHEN_OUTRANKED[cause]))
            lifecycle.finish(ctx, case, "closed")
        elif cause in ("termination", "closure"):
            lifecycle.reject(ctx, case, CONTRACT_ENDED)
        else:
            super().on_displaced(ctx, case, cause, on)

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        target = undoing.adopt_target(ctx, case, row)
        if ctx.point.case(target.id):
            case.stage = "waiting"
        else:
            _plan(ctx, case, target, row.planned_on)
            case.planned_on, case.told = row.planned_on, target.loser if case.stage == "restoring" else None


def on_request(ctx: Context, header: Header, request: UndoRequest) -> None:
    own = [each for each in undoing.accepted_requests(ctx, request.reference) if each.retailer == header.sender]
    target = min(own, key=lambda each: each.process not in _WITHDRAWABLE, default=None)
    if failure := CHECKS.failure(Undo(ctx, header, request, target)):
        lifecycle.refuse_request(ctx, header, failure)
        return
    assert target
    case = Case(**thread_of(header, ctx, id=ctx.new_id()), planned_on=ctx.tomorrow, undoes=target.id, answered=True)
    ctx.point.cases.append(case)
    in_flight = ctx.point.case(target.id)
    if in_flight is None:
        _plan(ctx, case, target, ctx.received_on)
        answer(ctx, case, _acceptance(ctx, case))
        _tell_previous_retailer(ctx, case, target)
    elif ctx.point.work_started(in_flight):
        case.stage = "waiting"
        answer(ctx, case, _acceptance_before_activation(ctx, in_flight, None))
    else:
        _cancel_at_once(ctx, case, in_flight)


def _follow_awaited_work(ctx: Context, case: Case) -> None:
    """The request that a waiting E1 names has activated, or has ended otherwise."""
    target = ctx.point.ended_case(case.undoes)
    if target and target.activated:
        _plan(ctx, case, target, ctx.today)
        _tell_previous_retailer(ctx, case, target)
    else:
        ctx.send(
            case, STEPS.activation, _for_sender(case, contracts.activation(ctx, ctx.today, result=undoing.result(ctx)))
        )
        lifecycle.finish(ctx, case, "activated")


def _plan(ctx: Context, case: Case, target: Ended, day: date) -> None:
    new_holder = target.process == "C2" and target.new_holder
    if new_holder or target.started_self_consumption or target.changed_own_self_consumption:
        case.stage, case.transfer_motive = "transferring", "02" if new_holder else "04"
        case.planned_on = max(t1.first_day_after_notice(ctx, day), ctx.tomorrow)
    else:
        case.stage = "disconnecting" if target.process == "A3" else "restoring"
        case.planned_on = undoing.first_day(ctx, case)


def _cancel_at_once(ctx: Context, case: Case, target: Case) -> None:
    acceptance = replace(_acceptance_before_activation(ctx, target, ctx.today), cancellable=True)
    answer(ctx, case, acceptance)
    if target.told:
        ctx.send(case, STEPS.other_acceptance, acceptance, to=target.told)
    lifecycle.cancel(ctx, target)
    outcome = replace(contracts.activation(ctx, ctx.today, result=undoing.result(ctx)), cancellable=True)
    ctx.send(case, STEPS.activation, _for_sender(case, outcome))
    if target.told:
        ctx.send(case, STEPS.other_activation, outcome, to=target.told)
    lifecycle.finish(ctx, case, "activated")


def _for_sender(case: Case, outcome: Activation) -> Activation:
    """A retailer that never won the point learns nothing of the contract that stays."""
    return (
        outcome if outcome.contract and outcome.contract.retailer == case.retailer else replace(outcome, contract=None)
    )


def _acceptance_before_activation(ctx: Context, target: Case, planned_on: date | None) -> Acceptance:
    contract = process_of(target).wanted_contract(ctx, target, ctx.today)
    return Acceptance(point=ctx.entry, contract=contract, planned_on=planned_on)


def _tell_previous_retailer(ctx: Context, case: Case, target: Ended) -> None:
    if case.stage == "restoring" and target.loser:
        case.told = target.loser
        ctx.send(case, STEPS.other_acceptance, _acceptance(ctx, case), to=case.told)


def _acceptance(ctx: Context, case: Case) -> Acceptance:
    visit = orders.is_site_visit(ctx, case, process_of(case).work(ctx, case))
    return Acceptance(point=ctx.entry, contract=ctx.contract, planned_on=case.planned_on, site_visit=visit)
