"""The date that a request wants, and the one that notice periods allow."""

from __future__ import annotations

from datetime import date

from schemas.messages import ContractRequest
from streams.rules.calendar import DAY, next_day_of_month
from streams.rules.context import Context

TERMINATION_NOTICE_BD = 5
TRANSFER_NOTICE_BD = 15


def planned_date(ctx: Context, process: str, request: ContractRequest) -> tuple[date, str]:
    """With its activation type."""
    day, kind = _wanted_date(ctx, process, request)
    if request.motive in ("01", "04") and day <= ctx.calendar.business_days_after(
        ctx.received_on, TERMINATION_NOTICE_BD
    ):
        day, kind = ctx.calendar.business_days_after(ctx.received_on, TERMINATION_NOTICE_BD + 1), "P0"
    elif request.motive == "02" and day < (earliest := after_transfer_notice(ctx, ctx.received_on)):
        day, kind = earliest, "P0"
    day = max(day, ctx.tomorrow)  # A retried request acts now, not when it was received.
    return ctx.calendar.first_cut_day(day) if request.motive in ("03", "04") else day, kind


def after_transfer_notice(ctx: Context, day: date) -> date:
    return ctx.calendar.business_days_after(day, TRANSFER_NOTICE_BD) + DAY


def _wanted_date(ctx: Context, process: str, request: ContractRequest) -> tuple[date, str]:
    soonest = ctx.received_on + DAY
    if request.when == "F" and request.fixed_date:
        return max(request.fixed_date, soonest), "F0"
    if request.when == "L" and process != "A3":
        return next_day_of_month(ctx.received_on, ctx.entry.reading_day), "L0"
    return soonest, "A0"
