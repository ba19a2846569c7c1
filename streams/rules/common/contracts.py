"""Starts, changes and ends contracts, and tells billing."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.messages import Activation
from schemas.records import BilledReading, BillingEvent
from schemas.register import Contract, Meter, SelfConsumption, phones_of
from streams.rules.common import meters, orders
from streams.rules.common.amendments import by_cau
from streams.rules.common.identities import same_id
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context
from streams.rules.core.state import Case, EarlierContract, Notice, Thread

_WITH_READING = ("contract_started", "contract_ended", "self_reading")
_KEPT, _REPROGRAMMED, _DISCONNECTED = "CX", "RE", "DX"  # Table 31.


def bill(
    ctx: Context,
    kind: str,
    on: date,
    thread: Thread | None,
    contract: Contract | None = None,
    meter: Meter | None = None,
) -> None:
    meter = meter or (ctx.entry.meter if kind in _WITH_READING else None)
    event = billing_event(ctx, ctx.new_id(), kind, on, contract or ctx.contract)
    readings = [
        BilledReading(magnitude, period, value)
        for magnitude, periods in (meter.readings if meter else {}).items()
        for period, value in periods.items()
        if meter and f"{magnitude}/{period}" not in meter.read_earlier
    ]
    case = thread.id or None if thread else None
    ctx.effects.append(replace(event, case=case, read_on=meter.read_on if meter else None, readings=readings))


def billing_event(ctx: Context, event_id: str, kind: str, on: date, contract: Contract) -> BillingEvent:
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


def start(ctx: Context, thread: Thread, contract: Contract, on: date, *, restored: bool = False) -> None:
    """Any contract in force ends the day before."""
    if ctx.has_contract:
        _note_differences(ctx, thread, contract)
        _retire(ctx, thread, on - DAY)
    ctx.update_entry(contract=replace(contract, starts_on=on, code=contract.code if restored else ctx.new_code()))
    ctx.point.own_contract = True
    ctx.point.cut_code = ctx.point.lapses_on = None
    bill(ctx, "contract_started", on, thread)


def change(ctx: Context, thread: Thread, contract: Contract, on: date, meter: Meter | None = None) -> None:
    _note_differences(ctx, thread, contract)
    ctx.update_entry(contract=contract)
    bill(ctx, "contract_changed", on, thread, meter=meter)


def end(ctx: Context, thread: Thread, on: date) -> Contract:
    orders.cancel_loose_reconnection(ctx)
    contract = _retire(ctx, thread, on)
    ctx.update_entry(contract=None)
    ctx.point.cut, ctx.point.own_contract = False, True
    ctx.point.cut_code = ctx.point.lapses_on = None
    return contract


def restore_supply(ctx: Context, thread: Thread | None, on: date, *, fee: bool = False) -> None:
    orders.cancel_loose_reconnection(ctx)
    ctx.point.cut = False
    bill(ctx, "supply_restored", on, thread)
    if fee:
        bill(ctx, "reconnection_fee", on, thread)


def activation(
    ctx: Context, on: date, contract: Contract | None = None, *, motive: str | None = None, result: str | None = None
) -> Activation:
    """What a message says of a contract, by default the one in force."""
    contract = contract or ctx.entry.contract
    return Activation(
        point=ctx.entry,
        contract=contract,
        on=on,
        metering_type=meters.metering_type(ctx.entry, contract),
        removed=ctx.removed_meter,
        motive=motive,
        result=result,
        in_service=ctx.has_contract and not ctx.point.cut,
        cut_code=ctx.point.cut_code,
        meter_movement=(ctx.meter_movement or _KEPT) if ctx.has_contract else _DISCONNECTED,
        ended_self_consumption=ctx.ended_self_consumption,
    )


def with_contacts_of(contract: Contract, request: Case | None) -> Contract:
    """With every way to reach the holder: those of the request first, as the more recent."""
    if request is None:
        return contract
    holder, customer = contract.holder, request.changes.customer
    if customer and same_id(customer.id, holder.id):
        phones = (*phones_of(customer), *phones_of(holder))
        holder = replace(holder, email=customer.email or holder.email)
        if phones:
            holder = replace(holder, phone=phones[0].number, phone_prefix=phones[0].prefix, other_phones=phones[1:])
    return replace(contract, holder=holder, contact=request.contact or contract.contact)


def _note_differences(ctx: Context, thread: Thread, new: Contract) -> None:
    """What the activation must tell, and the new contract alone does not show."""
    old = ctx.contract
    if (old.tariff, old.powers_w, old.power_control) != (new.tariff, new.powers_w, new.power_control):
        ctx.meter_movement = ctx.meter_movement or _REPROGRAMMED
    asked = thread.self_consumption if isinstance(thread, Notice) else None
    if isinstance(thread, Case) and thread.changes.terms:
        asked = thread.changes.terms.self_consumption
    stated, kept = by_cau(asked), by_cau(new.self_consumption)
    ctx.ended_self_consumption = tuple(
        stated.get(cau) or SelfConsumption(cau=each.cau, type="00", subsection="00")
        for cau, each in by_cau(old.self_consumption).items()
        if cau not in kept
    )


def _retire(ctx: Context, thread: Thread, last_day: date) -> Contract:
    contract = ctx.contract
    bill(ctx, "contract_ended", last_day, thread, meter=ctx.removed_meter)
    ctx.point.earlier.append(EarlierContract(contract=contract, last_day=last_day))
    return contract
