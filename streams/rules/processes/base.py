"""What every contracting process must say about itself, and what most of them say."""

from __future__ import annotations

from abc import ABC, abstractmethod
from datetime import date

from schemas.handover import Action
from schemas.messages import Acceptance, Rejection
from schemas.register import Contract
from streams.rules import lifecycle, orders
from streams.rules.amendments import wanted_contract
from streams.rules.context import Context
from streams.rules.state import Case

_OUTRANK_A_VISIT = ("B1", "B2", "B4", "T1", "P0")


class Process(ABC):
    def work(self, ctx: Context, case: Case) -> Action | None:
        """The order that the case needs with the point as it is now."""
        return None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        """When a case that needs no order moves on by itself. None if it waits for someone."""
        return case.planned_on

    @abstractmethod
    def activate(self, ctx: Context, case: Case, on: date) -> None:
        """Its order is done, or its day has come."""

    def accept(self, ctx: Context, case: Case) -> None:
        self.send_acceptance(ctx, case)

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        lifecycle.reject(ctx, case, rejection)

    def send_acceptance(self, ctx: Context, case: Case) -> None:
        contract = ctx.contract if case.process == "B1" else wanted_contract(ctx, case, case.planned_on)
        case.answered = True
        ctx.send(case, "02", self.acceptance(ctx, case, contract))

    def acceptance(self, ctx: Context, case: Case, contract: Contract) -> Acceptance:
        visit = orders.is_site_visit(ctx, case, self.work(ctx, case))
        kind = "C0" if visit and case.activation_type not in _OUTRANK_A_VISIT else case.activation_type
        return Acceptance(
            point=ctx.entry, contract=contract, planned_on=case.planned_on, activation_type=kind, site_visit=visit
        )


def adopt_changes(ctx: Context, case: Case, on: date) -> Contract:
    """Writes what a request changes in the point itself, and returns the contract that it asked for."""
    contract, changes = wanted_contract(ctx, case, on), case.changes
    if changes.voltage and (changes.technical or case.process == "A3"):
        ctx.update_entry(voltage=changes.voltage)
    if changes.terms and changes.terms.cadastral_reference:
        ctx.update_entry(cadastral_reference=changes.terms.cadastral_reference)
    if ctx.has_contract and ctx.contract.essential and not contract.essential:
        ctx.anomaly("a retailer's request ended this supply's essential status; check that it is right", case)
    return contract


def disconnection_unless_cut(ctx: Context) -> Action | None:
    return None if ctx.point.cut else "disconnect"
