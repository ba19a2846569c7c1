"""B1 motive 03: a cut for non-payment, and what follows it."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from schemas import handover
from schemas.handover import Action
from schemas.messages import Header, Rejection
from schemas.office import CloseCase
from streams.rules.b1 import SUSPENSION_CANCELLATION_CHECKS, TIME_TO_PAY, reasons_barred_for
from streams.rules.b1.termination import Ending, terminate
from streams.rules.common import contracts, deadlines, lifecycle, orders
from streams.rules.common.adoption import imported_case, is_new, require
from streams.rules.common.protections import bar_to_connecting, protection, warn_of_waiting_reconnection
from streams.rules.core.context import Context
from streams.rules.core.process import Cause, serves
from streams.rules.core.state import SUSPENSION, Case, Deadline


@serves(SUSPENSION)
class Suspension(Ending):
    cancellation_checks = SUSPENSION_CANCELLATION_CHECKS
    for_non_payment = suspends_supply = True
    answers_at_once, barred_reasons = False, reasons_barred_for("03")

    def work(self, ctx: Context, case: Case) -> Action | None:
        return "cut" if case.cut_on is None else "reconnect" if case.paid_at and not bar_to_connecting(ctx) else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return contract_lapses_on(ctx) if len(ctx.point.cases) == 1 else None

    def accept(self, ctx: Context, case: Case) -> None:
        """Nothing is sent until the cut is done."""

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        if case.cut_on is None:
            case.planned_on = on
            self.send_acceptance(ctx, case)
            case.cut_on = on
            contracts.suspend_supply(ctx, case, on)
        elif case.paid_at:
            contracts.restore_supply(ctx, case, on, fee=True)
            lifecycle.cancel(ctx, case)
        else:
            terminate(ctx, case, on)

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        if case.paid_at:
            ctx.anomaly(f"the reconnection failed with reason {rejection.reason}, and is ordered again", case)
        else:
            lifecycle.reject(ctx, case, rejection)

    def deadlines(self, ctx: Context, case: Case) -> Iterator[Deadline | None]:
        if case.paid_at:
            yield deadlines.running(ctx, deadlines.RECONNECTION, case, case.paid_at)

    def on_cancellation(self, ctx: Context, header: Header, case: Case | None) -> None:
        if case and case.cut_on:  # The answer waits for the reconnection.
            case.code, case.paid_at = header.code, case.paid_at or ctx.received_at
            warn_of_waiting_reconnection(ctx, case)
        else:
            super().on_cancellation(ctx, header, case)

    def on_closed(self, ctx: Context, case: Case, event: CloseCase) -> None:
        super().on_closed(ctx, case, event)
        if case.cut_on and ctx.point.cut:  # With its suspension gone, nothing else would end the cut.
            orders.reconnect_without_case(ctx)

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        if cause == "termination" and not case.held:
            lifecycle.finish(ctx, case, "activated")  # B1 §4.3: the one 05 closes both.
        else:
            super().on_displaced(ctx, case, cause, on)

    def adopt(self, ctx: Context, case: Case, row: handover.OpenCase) -> None:
        super().adopt(ctx, case, row)
        case.answered = False


def is_cut_for_a_debt(ctx: Context) -> bool:
    case = ctx.point.case_of_kind(SUSPENSION)
    return ctx.point.cut_code is not None or (case is not None and case.cut_on is not None and not case.paid_at)


def contract_lapses_on(ctx: Context) -> date | None:
    case = ctx.point.case_of_kind(SUSPENSION)
    if case and case.cut_on and case.code and not case.paid_at:
        return TIME_TO_PAY.after(case.cut_on, ctx.calendar)
    return None if case else ctx.point.lapses_on


def adopt(ctx: Context, row: handover.Suspension) -> Case | None:
    """One whose cut is done. Returns the case, if its order is still to be taken over."""
    require(ctx.has_contract, "a suspension needs a contract in force")
    require((row.cut_on or ctx.today) <= ctx.today, "a cut that is still to come belongs among `cases`, as a B1")
    retailer, point = ctx.contract.retailer, ctx.point
    case = point.case_of_kind(SUSPENSION)
    if row.request_code and not is_new(ctx, retailer, "B1", row.request_code):
        return None
    if not row.request_code and (case or _may_have_ended_a_suspension(ctx)):
        if not point.cut:
            ctx.anomaly("an import says that this supply is suspended, and the engine holds that it is not")
        return None
    if case is None:
        case = imported_case(ctx, "B1", "", retailer, row.cut_on or ctx.today)
        point.cases.append(case)
    require(not case.code, "the point already has another suspension in flight")
    case.code, case.motive, case.sequence = row.request_code or "", "03", row.sequence
    case.cut_on, point.cut = row.cut_on or case.cut_on or ctx.today, True
    case.paid_at = ctx.calendar.start_of(row.order.issued_on) if row.order else None
    if not case.code:
        ctx.anomaly("this suspension came without its request code, so it will not end the contract by itself", case)
    if protection(ctx) and not case.paid_at:
        ctx.anomaly("a supply that is protected came in cut; have its suspension ended to reconnect it", case)
    return case


def _may_have_ended_a_suspension(ctx: Context) -> bool:
    """A bare flag cannot be told from a suspension that the engine has already seen through."""
    ended = (each for each in ctx.point.ended if each.process == "B1")
    return ctx.point.own_contract or any(not (each.imported and each.activated) for each in ended)
