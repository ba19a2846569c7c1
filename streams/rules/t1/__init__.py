"""T1: the point passes to the reference retailer."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.handover import Action, OpenTransfer
from schemas.messages import Acknowledgement, Answer, Header, Rejection, TransferRequest
from schemas.office import CloseCase
from schemas.register import Contract
from schemas.tables import DISCONNECTION_REASONS_OF
from streams.rules import b1, b2
from streams.rules.b1.termination import terminate
from streams.rules.common import contracts, deadlines, lifecycle, orders
from streams.rules.common.adoption import imported_case, is_new, require
from streams.rules.common.contracting import Contracting, disconnection_unless_cut, given_for_case
from streams.rules.common.displacement import displace_others
from streams.rules.common.protections import PROTECTED, protection
from streams.rules.core.calendar import DAY
from streams.rules.core.checks import reason
from streams.rules.core.context import Context, NotProcessed, own_thread
from streams.rules.core.limits import Period
from streams.rules.core.process import Cause, Steps, process_of, serves
from streams.rules.core.state import SWITCHES, Case, Deadline, Order

STEPS = Steps(request="01", answer="02", activation="05", other_activation="06", called_off="10")

NOTICE = Period(15, "bd", "T1 §6", "From the receipt of an E1 or E2 to the eve of its transfer")
TIME_TO_REFUSE = Period(5, "bd", "T1 §6", "For the reference retailer to refuse")

# Table 119: the case that each motive comes from. Motive 03, a disqualification, has none.
ORIGINS = {"01": "B1 02", "02": "E1", "04": "E1", "05": "E2", "06": "E2"}
GO_FIRST = (*SWITCHES, "B1 01", "B1 04")  # T1 §4.2.
# Tables 118 and 134: what an E1 or E2 is told when something else takes the place of its T1.
RESULT_WHEN_OUTRANKED = {"transfer": "03", "termination": "05", "switch": "06"}

TRANSFERRED_AS_ESSENTIAL = reason(
    "32", "T1 §4.1", "El suministro es esencial: se ha traspasado a la comercializadora de referencia."
)
STAYS_ON = reason("99", "B1 §6", "Se rechaza el traspaso, y el suministro está protegido frente al corte.")
REFUSED = reason("99", "Slide 59", "La comercializadora de referencia rechaza el traspaso. El contrato no cambia.")


@serves("T1")
class Transfer(Contracting):
    """T1 §4.1: after a refusal, the point is disconnected on the date, unless it turns out to be essential."""

    steps = STEPS

    def work(self, ctx: Context, case: Case) -> Action | None:
        return disconnection_unless_cut(ctx) if case.answer == "refused" else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        origin = ctx.point.case(case.origin)
        return None if origin and orders.needed_work(ctx, origin) else case.planned_on

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        """Table 134: after a wrong switch, the contract from before it."""
        origin = ctx.point.case(case.origin)
        return (
            process_of(origin).wanted_contract(ctx, origin, on) if origin and origin.process == "E2" else ctx.contract
        )

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        if case.answer == "refused":
            _end_contract(ctx, case, on)
        else:
            hand_over(ctx, case, on)

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        if rejection.reason == TRANSFERRED_AS_ESSENTIAL.reason:
            case.planned_on = ctx.today
            _ask_again_as_essential(ctx, case)
            hand_over(ctx, case, ctx.today, replace(TRANSFERRED_AS_ESSENTIAL, documents=rejection.documents))
            return
        if origin := ctx.point.case(case.origin):
            lifecycle.reject(ctx, origin, rejection)
        else:
            ctx.anomaly("the disconnection failed, so the point stays with a disqualified retailer", case)
        lifecycle.finish(ctx, case, "rejected", rejection.reason)

    def work_deadline(self, ctx: Context, case: Case, order: Order) -> Deadline | None:
        return deadlines.of_disconnection(ctx, case, order)

    def follow_up(self, ctx: Context, case: Case) -> None:
        if (case.origin and not ctx.point.case(case.origin)) or _gives_way(ctx, case):
            call_off(ctx, case)
        elif case.answer == "refused" and ctx.contract.essential:
            _ask_again_as_essential(ctx, case)
        elif case.answer == "refused" and (protected := protection(ctx, case)):
            self.work_failed(ctx, case, _for_origin(ctx, case, protected))

    def on_closed(self, ctx: Context, case: Case, event: CloseCase) -> None:
        rejection = given_for_case(ctx, case, DISCONNECTION_REASONS_OF, event)
        if origin := ctx.point.case(case.origin):
            lifecycle.reject(ctx, origin, rejection, as_answer=not origin.answered)
        call_off(ctx, case)

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        call_off(ctx, case)


def in_flight(ctx: Context) -> Case | None:
    return ctx.point.case_of_kind("T1")


def open_for_origins(ctx: Context) -> None:
    """A point has one T1 at a time, so an origin waits while a disqualification's is in flight."""
    for case in list(ctx.point.cases):
        if case.transfer_motive and not in_flight(ctx) and not _gives_way(ctx, case):
            case.planned_on = max(case.planned_on, ctx.tomorrow)
            open_case(ctx, case.transfer_motive, case.planned_on, case)


def call_off(ctx: Context, case: Case) -> None:
    if case.answer != "refused":
        ctx.send(case, STEPS.called_off, Acknowledgement())
    lifecycle.finish(ctx, case, "cancelled")


def open_case(ctx: Context, motive: str, planned_on: date, origin: Case | None = None) -> Case:
    case = Case(**own_thread(ctx, "T1", ctx.reference_retailer), motive=motive, planned_on=planned_on, answered=True)
    if origin:
        case.origin, case.paused_by = origin.id, list(origin.paused_by)
    ctx.point.cases.append(case)
    _ask(ctx, case)
    return case


def _ask_again_as_essential(ctx: Context, case: Case) -> None:
    case.answer = None
    _ask(ctx, case)


def first_day_after_notice(ctx: Context, received_on: date) -> date:
    return NOTICE.after(received_on, ctx.calendar) + DAY


def last_day_to_refuse(ctx: Context, sent_on: date) -> date:
    return TIME_TO_REFUSE.after(sent_on, ctx.calendar)


def on_answer(ctx: Context, header: Header, answer: Answer) -> None:
    case = in_flight(ctx)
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
            lifecycle.reject(ctx, origin, REFUSED, as_answer=True)


def _gives_way(ctx: Context, case: Case) -> bool:
    """To the T1 of a case that has paused it."""
    return any(other.transfer_motive for other in ctx.point.cases if other.id in case.paused_by)


def _for_origin(ctx: Context, case: Case, protected: Rejection) -> Rejection:
    origin = ctx.point.case(case.origin)
    if origin and origin.process != "B1":
        return STAYS_ON
    return PROTECTED["83"] if origin and protected.reason in process_of(origin).barred_reasons else protected


def _why_refusal_is_void(ctx: Context, case: Case) -> str | None:
    if case.answer == "refused":
        return None
    if ctx.contract.essential:
        return "an essential supply"
    if ctx.received_on > last_day_to_refuse(ctx, ctx.calendar.day_of(case.received_at)):
        return f"after its {TIME_TO_REFUSE.amount} business days"
    return "a transfer that it had accepted" if case.answer else None


def _ask(ctx: Context, case: Case) -> None:
    assert case.motive
    unpaid = any(process_of(each).for_non_payment for each in ctx.point.cases)
    terms = Transfer().wanted_contract(ctx, case, case.planned_on)
    request = TransferRequest(
        point=ctx.entry,
        contract=contracts.with_contacts_of(terms, ctx.point.case(case.origin)),
        motive=case.motive,
        planned_on=case.planned_on,
        unpaid=unpaid,
    )
    ctx.send(case, STEPS.request, request)


def hand_over(ctx: Context, case: Case, on: date, for_termination: Rejection = b1.TRANSFERRED) -> None:
    origin, old, wanted = ctx.point.case(case.origin), ctx.contract, Transfer().wanted_contract(ctx, case, on)
    if origin and origin.process == "E2":
        ctx.update_entry(voltage=process_of(origin).wanted_voltage(ctx, origin) or ctx.entry.voltage)
    displace_others(ctx, "transfer", on, case, origin)
    contracts.start(ctx, case, replace(wanted, retailer=case.retailer), on)
    ctx.send(case, STEPS.activation, contracts.activation(ctx, on))
    ctx.send(case, STEPS.other_activation, contracts.activation(ctx, on - DAY, old), to=old.retailer)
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
        b2.close_now(ctx, "03", on)
    elif origin.process == "B1":
        terminate(ctx, origin, on)
    else:
        displace_others(ctx, "closure", on, origin)
        ended = contracts.end(ctx, origin, on)
        ctx.send(origin, "05", contracts.activation(ctx, on, ended, result="04"))
        lifecycle.activated(ctx, origin, on)


def adopt(ctx: Context, row: OpenTransfer) -> Case | None:
    """From the previous system. None if the point knows it already."""
    if not is_new(ctx, ctx.reference_retailer, "T1", row.request_code):
        return None
    point = ctx.point
    require(ctx.has_contract and not in_flight(ctx), "a `transfer` needs a contract, and no other T1")
    require(row.answer != "refused" or not ctx.contract.essential, "the T1 of an essential supply cannot be refused")
    case = imported_case(ctx, "T1", row.request_code, ctx.reference_retailer, row.sent_on)
    case.motive, case.planned_on, case.answer = row.motive, row.planned_on, row.answer
    if kind := ORIGINS.get(row.motive):
        origin = point.case_of_kind(kind)
        require(origin, f"a `transfer` of motive {row.motive} needs its {kind} among the cases")
        assert origin
        case.origin, origin.transfer_motive = origin.id, row.motive
        origin.stage = "transferring" if origin.undoes else None
    for other in point.cases:
        if other.kind in GO_FIRST:
            for paused in filter(None, (case, point.case(case.origin))):
                paused.paused_by = sorted({*paused.paused_by, other.id})
    point.cases.append(case)
    return case
