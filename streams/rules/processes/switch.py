"""C1 and C2: a switch of retailer."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action
from streams.rules import contracts, lifecycle
from streams.rules.calendar import DAY
from streams.rules.context import Context
from streams.rules.displacement import displace_others
from streams.rules.processes.base import Process, adopt_changes
from streams.rules.state import Case


class Switch(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        return "reconnect" if ctx.point.cut else "modify" if case.changes.technical else None

    def accept(self, ctx: Context, case: Case) -> None:
        self.send_acceptance(ctx, case)
        case.told = ctx.contract.retailer
        ctx.send(case, "11", self.acceptance(ctx, case, ctx.contract), to=case.told)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before, old = ctx.entry, ctx.contract
        displace_others(ctx, "switch", on, case)
        contracts.start(ctx, case, adopt_changes(ctx, case, on), on)
        if ctx.point.cut:
            contracts.restore_supply(ctx, case, on)
        ctx.send(case, "05", contracts.activation(ctx, on))
        ctx.send(case, "06", contracts.activation(ctx, on - DAY, old), to=old.retailer)
        lifecycle.activated(ctx, case, on, before)
