"""E2: a wrong switch is reversed, if the other retailer agrees."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

from msgspec.structs import replace

from schemas.handover import Action, OpenCase
from schemas.messages import Answer, Changes, Consultation, Header, Rejection, UndoRequest
from streams.rules import t1
from streams.rules.common import charges, contracts, deadlines, lifecycle, orders, undoing
from streams.rules.common.adoption import require
from streams.rules.common.blocks import BLOCKED
from streams.rules.common.checks import parties
from streams.rules.common.concurrency import IN_FLIGHT
from streams.rules.common.identities import is_holder, is_mistyped
from streams.rules.common.undoing import Undo, Undoing
from streams.rules.core.calendar import DAY
from streams.rules.core.checks import Checks, check, check_among, check_giving, reason
from streams.rules.core.context import Context, NotProcessed, thread_of
from streams.rules.core.limits import Limit, Period
from streams.rules.core.process import Cause, Rank, Steps, Timer, serves, timer_on
from streams.rules.core.state import SWITCHES, Case, Deadline, Ended

STEPS = Steps(
    request="01",
    answer="02",
    incident="03",
    incident_answer="13",
    field_rejection="04",
    activation="05",
    cancellation="08",
    cancellation_answer="09",
    question="14",
    question_answer="15",
    other_activation="06",
    other_cancellation="10",
    other_rejection="12",
)

TIME_TO_REVERSE = Period(12, "months", "Table 27, I6", "From a switch to the last day on which it can be reversed")
CONSULTATION = Limit("consultation", "consultation", "10 bd", "10 bd", "Slides 51 and 53", "E2 14")

ASKED_BY_LOSER = "03"
_OLD_CONTRACT_EXPIRED = "J1"
_BLOCKING = {"C1": "38", "C2": "39", "M1": "40"}


OVERTAKEN = reason("I5", "Table 27", "Se ha activado después otro movimiento de contratación en el punto.")


@check("I3", "Table 27", "Solo puede reponerse un cambio de comercializador.")
def not_a_switch(r: Undo) -> bool:
    """That request is not a switch."""
    return r.target.process not in SWITCHES


@check("J6", "Table 27", "El cambio de comercializador no se ha activado.")
def not_activated(r: Undo) -> bool:
    """It has not activated."""
    return not r.target.activated


@check("11", "Table 27", "Los tipos 01 y 02 los pide la comercializadora entrante, y el 03 la saliente.")
def wrong_party(r: Undo) -> bool:
    """The sender is not the party that the type names."""
    return r.sender != _party(r.target, r.content.type)


@check("I2", "Table 27", "No cabe la reposición en un suministro de más de 1 kV.")
def high_voltage(r: Undo) -> bool:
    """The point is in high voltage."""
    return not r.entry.low_voltage


@check("I6", "Table 27", "El cambio de comercializador se activó hace más de doce meses.")
def too_old(r: Undo) -> bool:
    """The switch is more than 12 months old."""
    last = r.point.last_activation
    switched_on = last.on if last and last.case == r.target.id else r.target.ended_on
    return r.day > TIME_TO_REVERSE.after(switched_on, r.ctx.calendar)


@check_giving(OVERTAKEN)
def overtaken(r: Undo) -> bool:
    """Another contracting case has activated since."""
    return undoing.is_overtaken(r.ctx, r.target)


def is_asked_by_loser(r: Undo) -> bool:
    """Type 03"""
    return r.content.type == ASKED_BY_LOSER


@check_giving(parties.mistyped_id.reasons[0])
def mistyped_id(r: Undo) -> bool:
    """A NIF or NIE has the wrong check character."""
    return is_mistyped(r.content.customer)


@check("I1", "Table 27", "El identificador no es el del titular anterior al cambio de comercializador.")
def not_the_previous_holder(r: Undo) -> bool:
    """The holder before the switch had another, valid id."""
    last = r.point.last_activation
    assert last and last.previous
    return not is_holder(r.content.customer, last.previous.holder)


@check_among(IN_FLIGHT[code] for code in (*_BLOCKING.values(), "I8"))
def another_case(r: Undo) -> Rejection | None:
    """A C1, a C2, an M1 or another case is in flight, other than a B1 whose work has not started."""
    code = next((code for kind, code in _BLOCKING.items() if r.point.case_of_kind(kind)), "I8")
    others = (case for case in r.point.cases if not case.cut_on)
    blocked = any(not _is_outranked(r.ctx, case) or r.point.work_started(case) for case in others)
    return IN_FLIGHT[code] if blocked else None


CHECKS = Checks(
    parties.unknown_point,
    undoing.nothing_to_undo,
    not_a_switch,
    not_activated,
    wrong_party,
    high_voltage,
    too_old,
    overtaken,
    Checks(mistyped_id, not_the_previous_holder, parties.disqualified_sender, only=is_asked_by_loser),
    another_case,
    BLOCKED["E2"],
)


@serves("E2")
class Reversal(Undoing):
    steps = STEPS
    answers_at_once = False

    def work(self, ctx: Context, case: Case) -> Action | None:
        if case.stage == "transferring":  # Slide 60.
            return undoing.technical_work(ctx, case) if case.answered and ctx.point.transfer_of(case) else None
        return undoing.restoring_work(ctx, case) if case.stage == "restoring" else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return case.planned_on if case.stage == "restoring" else None

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        if transfer := ctx.point.transfer_of(case):
            t1.hand_over(ctx, transfer, on)
            return
        undone = undoing.restore(ctx, case, on, "reversal")
        result = undoing.result(ctx)
        ctx.send(case, STEPS.activation, contracts.activation(ctx, on, result=result), to=ctx.contract.retailer)
        ctx.send(
            case, STEPS.other_activation, contracts.activation(ctx, on - DAY, undone, result=result), to=undone.retailer
        )
        lifecycle.activated(ctx, case, on)

    def own_concepts(self) -> Mapping[str, str]:
        """Those that may not be passed on to the customer."""
        return {charges.EXTENSION: "88", charges.ACCESS: "89", charges.METER_WORK: "91"}

    def deadlines(self, ctx: Context, case: Case) -> Iterator[Deadline | None]:
        if case.stage == "consulting" and case.consulted_at:
            yield deadlines.running(ctx, CONSULTATION, case, case.consulted_at)

    def timers(self, ctx: Context, case: Case) -> list[Timer]:
        return timer_on(ctx, _accepted_on(ctx, case), Rank.ANSWER, partial(self.send_acceptance, ctx, case))

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        if case.stage == "transferring" and cause in t1.RESULT_WHEN_OUTRANKED:
            last_day = on if cause == "termination" else on - DAY
            outcome = contracts.activation(ctx, last_day, result=t1.RESULT_WHEN_OUTRANKED[cause])
            ctx.send(case, STEPS.other_activation, outcome)
            lifecycle.finish(ctx, case, "closed")
        elif cause in ("switch", "termination"):
            lifecycle.reject(ctx, case, OVERTAKEN)
        else:
            super().on_displaced(ctx, case, cause, on)

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require(row.motive, f"{case.name} needs its `motive`")
        target = undoing.adopt_target(ctx, case, row)
        require(not ctx.point.case(target.id), f"{case.name} refers to a switch that has not activated")
        case.stage, case.consulted_at = "restoring" if row.answered else "consulting", row.received_at
        case.told = target.retailer if row.motive == ASKED_BY_LOSER else target.loser


def on_request(ctx: Context, header: Header, request: UndoRequest) -> None:
    def unlikeness(each: Ended) -> tuple[bool, ...]:
        """Codes are unique only per sender, so several requests may have this one."""
        return each.process not in SWITCHES, _party(each, request.type) != header.sender, not each.activated

    target = min(undoing.accepted_requests(ctx, request.reference), key=unlikeness, default=None)
    if failure := CHECKS.failure(Undo(ctx, header, request, target)):
        lifecycle.refuse_request(ctx, header, failure, request.type, timed=False)
        return
    assert target
    case = Case(
        **thread_of(header, ctx, id=ctx.new_id()), motive=request.type, planned_on=ctx.tomorrow, undoes=target.id
    )
    if request.type == ASKED_BY_LOSER:  # Only then has its id been checked.
        case.changes = Changes(customer=request.customer)
    for other in ctx.point.cases:
        if not other.cut_on:
            other.paused_by.append(case.id)
    ctx.point.cases.append(case)
    if target.loser in ctx.disqualified:
        _plan_transfer(ctx, case, "06")
        return
    case.stage, case.consulted_at = "consulting", ctx.now
    case.told = target.retailer if request.type == ASKED_BY_LOSER else target.loser
    visit = orders.is_site_visit(ctx, case, undoing.restoring_work(ctx, case))
    question = Consultation(
        point=ctx.entry,
        reference=request.reference,
        type=request.type,
        planned_on=case.planned_on,
        site_visit=visit,
        documents=request.documents,
    )
    ctx.send(case, STEPS.question, question, to=case.told)


def on_answer(ctx: Context, header: Header, answer: Answer) -> None:
    case = ctx.point.case_of_kind("E2")
    if case is None or (case.stage, case.code, case.told) != ("consulting", header.code, header.sender):
        raise NotProcessed("no_such_case", f"no E2 {header.code} awaits an answer from {header.sender} on this point")
    if answer.refusal is None:
        case.stage, case.planned_on = "restoring", undoing.first_day(ctx, case)
        Reversal().send_acceptance(ctx, case)
    elif answer.refusal == _OLD_CONTRACT_EXPIRED and case.motive != ASKED_BY_LOSER:
        _plan_transfer(ctx, case, "05")
    else:
        case.told = None  # It knows.
        comment = f"La otra comercializadora rechaza la reposición: {answer.comment}"
        refusal = replace(reason(answer.refusal, "Slides 51 and 53", comment), documents=answer.documents)
        lifecycle.reject(ctx, case, refusal, as_answer=True)


def _accepted_on(ctx: Context, case: Case) -> date | None:
    """When an E2 that leads to a T1 gets its 02: once the reference retailer accepts, or can no longer refuse."""
    own = ctx.point.transfer_of(case) if not case.answered else None
    if own is None:
        return None
    return ctx.today if own.answer else t1.last_day_to_refuse(ctx, ctx.calendar.day_of(own.received_at)) + DAY


def _plan_transfer(ctx: Context, case: Case, motive: str) -> None:
    case.stage, case.transfer_motive = "transferring", motive
    after_notice = t1.first_day_after_notice(ctx, ctx.calendar.day_of(case.received_at))
    case.planned_on = max(after_notice, t1.last_day_to_refuse(ctx, ctx.today) + DAY)


def _is_outranked(ctx: Context, other: Case) -> bool:
    """Table 27, I7: a B1, or the T1 that it led to."""
    return (ctx.point.case(other.origin) or other).process == "B1"


def _party(switch: Ended, reversal_type: str) -> str | None:
    return switch.loser if reversal_type == ASKED_BY_LOSER else switch.retailer
