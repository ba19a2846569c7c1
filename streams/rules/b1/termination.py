"""B1 motives 01, 02 and 04: the retailer ends the contract."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action, OpenCase
from schemas.messages import ContractRequest
from schemas.register import Contract
from streams.rules.b1 import (
    CHECKS,
    ENERGY_CONTRACT_NOTICE,
    NOTICE,
    OUTRANKED,
    REVERSED,
    STEPS,
    TRANSFERRED,
    reasons_barred_for,
)
from streams.rules.common import contracts, deadlines, lifecycle
from streams.rules.common.adoption import require, require_retailer
from streams.rules.common.contracting import disconnection_unless_cut
from streams.rules.common.displacement import displace_others
from streams.rules.common.requests import Requested
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context
from streams.rules.core.process import Cause, serves
from streams.rules.core.state import Case, Deadline, Order


@serves("B1")
class Ending(Requested):
    """What the four motives share."""

    steps, checks = STEPS._replace(incident="", incident_answer=""), CHECKS

    def wanted_date(self, ctx: Context, request: ContractRequest) -> tuple[date, str]:
        """Some retailers' systems say "at once", give a date too, and mean the date."""
        day, activation_type = super().wanted_date(ctx, request)
        return (request.fixed_date, "F0") if request.fixed_date and request.fixed_date > day else (day, activation_type)

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        return ctx.contract

    def work_deadline(self, ctx: Context, case: Case, order: Order) -> Deadline | None:
        return deadlines.of_disconnection(ctx, case, order)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        terminate(ctx, case, on)

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        if cause == "closure":
            super().on_displaced(ctx, case, cause, on)
        else:
            lifecycle.reject(ctx, case, {"transfer": TRANSFERRED, "reversal": REVERSED}.get(cause, OUTRANKED))

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require(row.motive, f"{case.name} needs its `motive`")
        require_retailer(ctx, case, current=True)
        super().adopt(ctx, case, row)


class Disconnection(Ending):
    def wanted_date(self, ctx: Context, request: ContractRequest) -> tuple[date, str]:
        day, activation_type = super().wanted_date(ctx, request)
        notice_ends = NOTICE.after(ctx.received_on, ctx.calendar)
        return (day, activation_type) if day > notice_ends else (ctx.calendar.business_days_after(notice_ends, 1), "P0")

    def work(self, ctx: Context, case: Case) -> Action | None:
        return disconnection_unless_cut(ctx)


@serves("B1 01")
class EndOfActivity(Disconnection):
    steps, barred_reasons = STEPS, reasons_barred_for("01")


@serves("B1 04")
class EndForNonPayment(Disconnection):
    for_non_payment, barred_reasons = True, reasons_barred_for("04")


@serves("B1 02")
class EndOfEnergyContract(Ending):
    """Its T1 does the rest."""

    barred_reasons = reasons_barred_for("02")

    def wanted_date(self, ctx: Context, request: ContractRequest) -> tuple[date, str]:
        day, activation_type = super().wanted_date(ctx, request)
        notice_ends = ENERGY_CONTRACT_NOTICE.after(ctx.received_on, ctx.calendar)
        return (day, activation_type) if day > notice_ends else (notice_ends + DAY, "P0")

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return None

    def accept(self, ctx: Context, case: Case) -> None:
        self.send_acceptance(ctx, case)
        case.transfer_motive = "01"

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        super().adopt(ctx, case, row)
        case.transfer_motive = None if case.held else "01"


def terminate(ctx: Context, case: Case, on: date) -> None:
    displace_others(ctx, "termination", on, case)
    ended = contracts.end(ctx, case, on)
    ctx.send(case, STEPS.activation, contracts.activation(ctx, on, ended))
    lifecycle.activated(ctx, case, on)
