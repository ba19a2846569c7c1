"""M1: the current retailer changes the contract."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action
from schemas.messages import Incident
from streams.rules import contracts, lifecycle, notices
from streams.rules.context import Context
from streams.rules.notes import Consented
from streams.rules.processes.base import Process, adopt_changes
from streams.rules.state import SUSPENSION, Case

_AWAITING_MEMBERS = Incident(
    reason="14", comment="La solicitud se activará cuando lleguen las de los demás participantes del autoconsumo."
)


def takes_effect_with_acceptance(case: Case) -> bool:
    changes = case.changes
    return case.process == "M1" and not (changes.technical or changes.transfer or changes.sharing or case.verify)


def waits_for_collective(ctx: Context, case: Case) -> bool:
    return case.changes.sharing and not case.changes.technical and ctx.point.collective_cau is not None


class Modification(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        if ctx.point.cut and case.changes.transfer:
            return "reconnect"
        return "modify" if case.changes.technical or case.verify else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return None if case.collective else case.planned_on

    def accept(self, ctx: Context, case: Case) -> None:
        if case.changes.terms and case.changes.terms.self_consumption:
            notices.end_own_notices(ctx)
        if takes_effect_with_acceptance(case):
            case.planned_on, case.activation_type = ctx.today, "A0"
            self.send_acceptance(ctx, case)
            self.activate(ctx, case, ctx.today)
        elif waits_for_collective(ctx, case):
            self._join_collective_change(ctx, case)
        else:
            self.send_acceptance(ctx, case)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before = ctx.entry
        contract = adopt_changes(ctx, case, on)
        if case.changes.transfer:
            contracts.start(ctx, case, contract, on)
        else:
            contracts.change(ctx, case, contract, on)
        if case.changes.transfer and ctx.point.cut:
            suspension = ctx.point.case_of_kind(SUSPENSION)
            contracts.restore_supply(ctx, case, on, fee=suspension is not None)
            if suspension:
                lifecycle.cancel(ctx, suspension)
        if not takes_effect_with_acceptance(case):
            ctx.send(case, "05", contracts.activation(ctx, on))
        lifecycle.activated(ctx, case, on, before)

    def _join_collective_change(self, ctx: Context, case: Case) -> None:
        known = ctx.collective.change_on or (ctx.tomorrow if ctx.collective.last_missing else None)
        case.collective, case.activation_type = ctx.point.collective_cau, "C1"
        case.planned_on = known or case.planned_on
        self.send_acceptance(ctx, case)
        if not known:
            ctx.send(case, "03", _AWAITING_MEMBERS)
        ctx.news.append(Consented())
