"""The events that billing gets."""

from __future__ import annotations

from datetime import date
from typing import Any

from msgspec.structs import replace

from schemas.records import BilledReading, BilledSelfConsumption, BilledShare, BilledTerms, BillingEvent
from schemas.register import Contract, Meter, Share
from streams.rules.core.context import Context

_SIDE_KINDS = ("charge", "closing_reading", "sharing_changed")  # Release 0.1.0 numbered the others with its replies.


def event(ctx: Context, event_id: str, kind: str, on: date, contract: Contract) -> BillingEvent:
    return BillingEvent(
        id=event_id,
        at=ctx.now,
        cups=ctx.entry.cups,
        kind=kind,
        on=on,
        retailer=contract.retailer,
        contract=contract.code,
        holder_id=contract.holder.id,
        holder_name=contract.holder.name,
        tariff=contract.tariff,
        powers_w=list(contract.powers_w),
    )


def tell(ctx: Context, kind: str, on: date, contract: Contract, meter: Meter | None = None, **details: Any) -> None:
    if meter:
        details["read_on"], details["reading_source"] = meter.read_on, meter.source
        details["readings"] = [
            BilledReading(magnitude, period, value)
            for magnitude, periods in meter.readings.items()
            for period, value in periods.items()
            if f"{magnitude}/{period}" not in meter.read_earlier
        ]
    event_id = ctx.new_side_id() if kind in _SIDE_KINDS else ctx.new_id()
    ctx.effects.append(replace(event(ctx, event_id, kind, on, contract), **details))


def terms(ctx: Context, contract: Contract, day: date) -> BilledTerms:
    own = contract.self_consumption
    blocks = [
        BilledSelfConsumption(
            cau=each.cau.upper(),
            type=each.type,
            subsection=each.subsection,
            collective=bool(each.collective),
            generators_w=[generator.power_w for generator in each.generators],
        )
        for each in ((own, *own.further) if own else ())
    ]
    begun = sorted((each for each in ctx.entry.shares if each.applies_on <= day), key=lambda each: each.applies_on)
    in_force = {each.cau.upper(): each for each in begun}
    return BilledTerms(
        holder_id=contract.holder.id,
        type=contract.type,
        tariff=contract.tariff,
        powers_w=list(contract.powers_w),
        power_control=contract.power_control,
        billing_period=contract.billing_period,
        ends_on=contract.ends_on,
        social_bonus=contract.social_bonus,
        self_consumption=blocks,
        shares=[billed_share(in_force[each.cau]) for each in blocks if each.cau in in_force],
    )


def billed_share(share: Share) -> BilledShare:
    millionths = [int(each * 1_000_000) for each in share.coefficients]
    return BilledShare(cau=share.cau.upper(), applies_on=share.applies_on, millionths=millionths)
