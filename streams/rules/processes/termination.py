"""B1 motives 01, 02 and 04: the retailer ends the contract."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action
from streams.rules import contracts, lifecycle
from streams.rules.context import Context
from streams.rules.displacement import displace_others
from streams.rules.processes.base import Process, disconnection_unless_cut
from streams.rules.state import Case


class Termination(Process):
    """Motives 01 and 04."""

    def work(self, ctx: Context, case: Case) -> Action | None:
        return disconnection_unless_cut(ctx)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        terminate(ctx, case, on)


class EnergyContractEnd(Termination):
    """Motive 02. Its T1 does the rest."""

    def work(self, ctx: Context, case: Case) -> Action | None:
        return None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return None

    def accept(self, ctx: Context, case: Case) -> None:
        self.send_acceptance(ctx, case)
        case.transfer_motive = "01"


def terminate(ctx: Context, case: Case, on: date) -> None:
    displace_others(ctx, "termination", on, case)
    ended = contracts.end(ctx, case, on)
    ctx.send(case, "05", contracts.activation(ctx, on, ended))
    lifecycle.activated(ctx, case, on)
