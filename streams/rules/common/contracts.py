"""Starts, changes and ends contracts, and tells billing."""

from __future__ import annotations

from datetime import date
from typing import Any

from msgspec.structs import replace

from schemas.messages import Activation
from schemas.register import Contract, Meter, SelfConsumption, phones_of
from streams.rules.common import billing, charges, closing_readings, meters, orders, rights
from streams.rules.common.amendments import by_cau
from streams.rules.common.identities import same_id
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context
from streams.rules.core.state import Case, EarlierContract, Notice, Thread

_WITH_READING = ("contract_started", "contract_ended", "self_reading")
_SWITCH_IN_FLIGHT = "cambioComercializadorEnCurso"
_KEPT, _REPROGRAMMED, _DISCONNECTED = "CX", "RE", "DX"  # Table 31.


def bill(ctx: Context, kind: str, on: date, thread: Thread | None, meter: Meter | None = None, **details: Any) -> None:
    """About the contract in force."""
    meter = meter or (ctx.entry.meter if kind in _WITH_READING else None)
    billing.tell(ctx, kind, on, ctx.contract, meter, case=thread.id or None if thread else None, **details)


def start(ctx: Context, thread: Thread, contract: Contract, on: date, *, restored: bool = False) -> None:
    """Any contract in force ends the day before."""
    old = ctx.entry.contract
    contract = replace(contract, starts_on=on, code=contract.code if restored else ctx.new_code())
    contract = _without_outdated_cells(old, contract)
    owed = charges.settle(ctx, thread, contract, on)
    request = closing_readings.note_start(ctx, thread.id, contract, on)
    if old:
        _note_differences(ctx, thread, contract)
        _retire(ctx, thread, on - DAY, request)
    ctx.update_entry(
        contract=contract,
        supplied_since=ctx.entry.supplied_since or old.starts_on if old else on,
        last_change_on=on,
        last_switch_on=on if old and old.retailer != contract.retailer else ctx.entry.last_switch_on,
    )
    ctx.point.own_contract = True
    ctx.point.cut_code = ctx.point.lapses_on = None
    bill(ctx, "contract_started", on, thread, reading_request=request, after=billing.terms(ctx, contract, on))
    charges.tell(ctx, owed, on, thread.id)


def change(ctx: Context, thread: Thread, contract: Contract, on: date, meter: Meter | None = None) -> None:
    terms = {"before": billing.terms(ctx, ctx.contract, on - DAY), "after": billing.terms(ctx, contract, on)}
    owed = charges.settle(ctx, thread, contract, on)
    request = closing_readings.note_change(ctx, thread.id, contract, on)
    _note_differences(ctx, thread, contract)
    last_change_on = max(on, ctx.entry.last_change_on or on)  # A subrogation is dated back.
    ctx.update_entry(contract=_without_outdated_cells(ctx.contract, contract), last_change_on=last_change_on)
    meter = meter or closing_readings.at_hand(ctx, on)
    bill(ctx, "contract_changed", on, thread, meter, reading_request=request, **terms)
    charges.tell(ctx, owed, on, thread.id)


def end(ctx: Context, thread: Thread, on: date) -> Contract:
    orders.cancel_loose_reconnection(ctx)
    rights.outlast_contract(ctx, on)
    contract = _retire(ctx, thread, on, closing_readings.note_end(ctx, thread.id, on))
    ctx.update_entry(contract=None, last_change_on=on)
    ctx.point.cut, ctx.point.own_contract = False, True
    ctx.point.cut_code = ctx.point.lapses_on = None
    return contract


def suspend_supply(ctx: Context, thread: Thread | None, on: date) -> None:
    orders.cancel_loose_reconnection(ctx)
    if not ctx.point.cut:
        bill(ctx, "supply_suspended", on, thread)
    ctx.point.cut = True


def restore_supply(ctx: Context, thread: Thread | None, on: date, *, fee: bool = False) -> None:
    orders.cancel_loose_reconnection(ctx)
    ctx.point.cut = False
    bill(ctx, "supply_restored", on, thread)
    if fee and not charges.is_waived(ctx, charges.RECONNECTION):
        bill(ctx, "reconnection_fee", on, thread)
        bill(ctx, "charge", on, thread, concept=charges.RECONNECTION)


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


def _without_outdated_cells(old: Contract | None, new: Contract) -> Contract:
    """SIPS's other cells describe the tariff, the power control, and a switch that was in flight."""
    if old and (old.tariff, old.power_control) == (new.tariff, new.power_control):
        over = old.retailer != new.retailer
        return replace(new, sips={k: v for k, v in new.sips.items() if not (over and k == _SWITCH_IN_FLIGHT)})
    return replace(new, sips={})


def _retire(ctx: Context, thread: Thread, last_day: date, reading_request: str | None) -> Contract:
    contract = ctx.contract
    before = billing.terms(ctx, contract, last_day)
    bill(ctx, "contract_ended", last_day, thread, ctx.removed_meter, reading_request=reading_request, before=before)
    ctx.point.earlier.append(EarlierContract(contract=contract, last_day=last_day))
    return contract
