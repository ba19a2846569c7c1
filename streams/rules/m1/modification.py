"""An M1 that has passed its checks."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from functools import partial

from schemas.handover import Action, OpenCase
from schemas.register import Meter
from streams.rules import d1_m2
from streams.rules.common import contracts, deadlines, lifecycle, sharing
from streams.rules.common.adoption import require_retailer
from streams.rules.common.contracting import apply_changes
from streams.rules.common.displacement import displace_paused
from streams.rules.common.requests import Requested
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context
from streams.rules.core.process import Rank, Timer, serves, timer_on
from streams.rules.core.state import SUSPENSION, Case, Deadline
from streams.rules.m1 import CHECKS, HIGH_VOLTAGE, MODIFICATION, STEPS, WITH_VISIT

_TIME_TO_IMPORT = 2 * DAY
_SELF_READING = "50"  # Table 44.


@serves("M1")
class Modification(Requested):
    steps, checks = STEPS, CHECKS

    def takes_effect_with_acceptance(self, case: Case) -> bool:
        """M1 §4.1: an administrative change has no step 05, but for a transfer or self-consumption."""
        changes = case.changes
        return not (changes.technical or changes.transfer or changes.sharing or case.verify)

    def can_be_verified(self, case: Case) -> bool:
        return case.changes.administrative == "S"

    def keeps_contract_code(self, case: Case) -> bool:
        return not case.changes.transfer

    def work(self, ctx: Context, case: Case) -> Action | None:
        if ctx.point.cut and case.changes.transfer and not case.collective:
            return "reconnect"
        return "modify" if (case.changes.technical and not case.collective) or case.verify else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return None if case.collective else case.planned_on

    def accept(self, ctx: Context, case: Case) -> None:
        if case.changes.self_consumption:
            d1_m2.end_own_notices(ctx)
        if self.takes_effect_with_acceptance(case):
            reading = _last_cycle_reading(ctx, case)
            case.planned_on, case.activation_type = (reading and reading.read_on) or ctx.today, "A0"
            self.send_acceptance(ctx, case)
            before = ctx.entry
            contracts.change(ctx, case, apply_changes(ctx, case, ctx.today), case.planned_on, reading)
            lifecycle.activated(ctx, case, ctx.today, before)
        elif sharing.waits_for_collective(ctx, case.changes):
            sharing.plan(ctx, case)
            self.send_acceptance(ctx, case)
            sharing.consent(ctx, case)
        else:
            self.send_acceptance(ctx, case)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before = ctx.entry
        contract = apply_changes(ctx, case, on)
        if case.changes.transfer:
            contracts.start(ctx, case, contract, on)
        else:
            contracts.change(ctx, case, contract, on)
        if case.changes.transfer and ctx.point.cut and not case.collective:
            suspension = ctx.point.case_of_kind(SUSPENSION)
            contracts.restore_supply(ctx, case, on, fee=suspension is not None)
            if suspension:
                lifecycle.cancel(ctx, suspension)
        if not self.takes_effect_with_acceptance(case):
            ctx.send(case, STEPS.activation, contracts.activation(ctx, on))
        displace_paused(ctx, case, on)
        lifecycle.activated(ctx, case, on, before)

    def deadlines(self, ctx: Context, case: Case) -> Iterator[Deadline | None]:
        yield deadlines.of_whole_case(ctx, case, MODIFICATION, WITH_VISIT if ctx.entry.low_voltage else HIGH_VOLTAGE)

    def timers(self, ctx: Context, case: Case) -> list[Timer]:
        return timer_on(ctx, case.change_due_on, Rank.WARNING, partial(_check_change_came, ctx, case))

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require_retailer(ctx, case, current=True)
        super().adopt(ctx, case, row)
        if sharing.waits_for_collective(ctx, case.changes) and not case.held:
            case.collective, case.activation_type = ctx.point.collective_cau, "C1"
            case.change_due_on = ctx.today + _TIME_TO_IMPORT


def _last_cycle_reading(ctx: Context, case: Case) -> Meter | None:
    """M1 §4.2: a subrogation takes effect with it, if nothing has happened to the contract since."""
    meter, last = ctx.entry.meter, ctx.point.last_activation
    if case.changes.administrative != "S" or not (meter and meter.read_on) or meter.source == _SELF_READING:
        return None
    since = max(ctx.contract.starts_on or date.min, last.on if last else date.min)
    return meter if since <= meter.read_on <= ctx.today else None


def _check_change_came(ctx: Context, request: Case) -> None:
    """Nothing else would move an imported M1 whose collective knows of no change."""
    request.change_due_on = None
    if not any(notice.collective for notice in ctx.point.notices):
        ctx.anomaly("this M1 waits for its collective, whose open_collective_change has not been imported", request)
