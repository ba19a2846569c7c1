"""What most contracting processes do, unless their own module says otherwise."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date

from schemas.handover import Action
from schemas.messages import Acceptance, Attachment, Header, Rejection
from schemas.office import CloseCase, Reject, WorkFailed
from schemas.register import Contract
from schemas.tables import REJECTION_REASONS
from streams.rules.common import amendments, cancellation, deadlines, displacement, lifecycle, orders, rights, sharing
from streams.rules.common.answers import answer
from streams.rules.common.cancellation import CancellationRequest
from streams.rules.core.checks import Checks
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.process import Cause, Process, process_of
from streams.rules.core.state import Case, Deadline, Order

_OUTRANK_A_VISIT = ("B1", "B2", "B3", "B4", "T1", "P0")  # Table 55.


class Contracting(Process):
    cancellation_checks: Checks[CancellationRequest] = cancellation.CANCELLATION_CHECKS

    def work(self, ctx: Context, case: Case) -> Action | None:
        return None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return case.planned_on

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        return amendments.amended(ctx, case, on)

    def wanted_voltage(self, ctx: Context, case: Case) -> str | None:
        return case.changes.voltage if case.changes.technical else None

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        lifecycle.reject(ctx, case, rejection)

    def work_deadline(self, ctx: Context, case: Case, order: Order) -> Deadline | None:
        return deadlines.of_work(ctx, deadlines.FIELD_WORK, case, order)

    def on_cancellation(self, ctx: Context, header: Header, case: Case | None) -> None:
        if failure := self.cancellation_checks.failure(CancellationRequest(ctx, header, case)):
            cancellation.refuse(ctx, header, case, failure)
        elif case:
            lifecycle.cancel(ctx, case)

    def on_closed(self, ctx: Context, case: Case, event: CloseCase) -> None:
        rejection = given_for_case(ctx, case, [case.process], event)
        lifecycle.reject(ctx, case, rejection, as_answer=not case.answered)

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        ended = cause in ("termination", "closure")
        lifecycle.reject(ctx, case, displacement.CONTRACT_ENDED if ended else displacement.RETAILER_CHANGED)

    def send_acceptance(self, ctx: Context, case: Case) -> None:
        contract = self.wanted_contract(ctx, case, case.planned_on)
        case.answered = True
        answer(ctx, case, self.acceptance(ctx, case, contract), timed=self.answers_at_once)

    def acceptance(self, ctx: Context, case: Case, contract: Contract) -> Acceptance:
        visit = orders.is_site_visit(ctx, case, self.work(ctx, case))
        kind = "C0" if visit and case.activation_type not in _OUTRANK_A_VISIT else case.activation_type
        return Acceptance(
            point=ctx.entry, contract=contract, planned_on=case.planned_on, activation_type=kind, site_visit=visit
        )


def apply_changes(ctx: Context, case: Case, on: date) -> Contract:
    """Writes what a request changes in the point itself, and returns the contract that it asked for."""
    process, changes = process_of(case), case.changes
    contract = process.wanted_contract(ctx, case, on)
    if voltage := process.wanted_voltage(ctx, case):
        ctx.update_entry(voltage=voltage)
    certificate, received_on = changes.certificate, ctx.calendar.day_of(case.received_at)
    if certificate and certificate.is_valid_on(received_on):
        rights.take_certificate(ctx, certificate, contract, on)
    if ctx.has_contract and sharing.joins_a_collective(ctx, changes):
        ctx.anomaly("this point has joined a collective; if it was running, announce its new sharing agreement", case)
    if changes.terms and changes.terms.cadastral_reference:
        ctx.update_entry(cadastral_reference=changes.terms.cadastral_reference)
    if changes.terms and changes.terms.plot_reference:
        ctx.update_entry(plot_reference=changes.terms.plot_reference)
    if ctx.has_contract and ctx.contract.essential and not contract.essential:
        ctx.anomaly("a retailer's request ended this supply's essential status; check that it is right", case)
    return contract


def disconnection_unless_cut(ctx: Context) -> Action | None:
    return None if ctx.point.cut else "disconnect"


def given_by_office(processes: Iterable[str], code: str, text: str, documents: tuple[Attachment, ...]) -> Rejection:
    """A reason that a person chose, which table 27 must allow for one of the processes."""
    names = list(processes)
    if not any(code in REJECTION_REASONS[process] for process in names):
        raise NotProcessed("invalid", f"table 27 does not allow reason {code} for {' or '.join(names)}")
    if code == "C6" and not documents:
        raise NotProcessed("invalid", "reason C6 needs a document that shows the holder's opposition")
    comment = text.strip() or f"La distribuidora rechaza la solicitud por el motivo {code} de la tabla 27."
    return Rejection(reason=code, comment=comment, documents=documents)


def given_for_case(
    ctx: Context, case: Case, processes: Iterable[str], event: Reject | CloseCase | WorkFailed
) -> Rejection:
    answered = ctx.point.case(case.origin) or case
    if event.reason in process_of(answered).barred_reasons:
        raise NotProcessed("invalid", f"table 27 does not allow reason {event.reason} for {answered.kind}")
    return given_by_office(processes, event.reason, event.text, event.documents)
