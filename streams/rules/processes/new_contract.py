"""A3: a contract on a point that has none."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action
from streams.rules import contracts, lifecycle
from streams.rules.context import Context
from streams.rules.processes.base import Process, adopt_changes
from streams.rules.state import Case


class NewContract(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        return "connect"

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before = ctx.entry
        contracts.start(ctx, case, adopt_changes(ctx, case, on), on)
        ctx.send(case, "05", contracts.activation(ctx, on))
        lifecycle.activated(ctx, case, on, before)
