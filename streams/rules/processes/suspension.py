"""B1 motive 03: a cut for non-payment, and what follows it."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action
from schemas.messages import Rejection
from streams.rules import contracts, lifecycle, orders
from streams.rules.calendar import months_after
from streams.rules.context import Context
from streams.rules.processes.base import Process
from streams.rules.processes.termination import terminate
from streams.rules.state import Case

_MONTHS_TO_PAY = 2


class Suspension(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        return "cut" if case.cut_on is None else "reconnect" if case.paid_at else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        alone = len(ctx.point.cases) == 1
        return months_after(case.cut_on, _MONTHS_TO_PAY) if case.cut_on and alone and case.code else None

    def accept(self, ctx: Context, case: Case) -> None:
        """Nothing is sent until the cut is done."""

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        if case.cut_on is None:
            case.planned_on = on
            self.send_acceptance(ctx, case)
            case.cut_on, ctx.point.cut = on, True
            orders.cancel_loose_reconnection(ctx)
            contracts.bill(ctx, "supply_suspended", on, case)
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
