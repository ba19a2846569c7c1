"""A point enters the register, or a later import updates it."""

from __future__ import annotations

from typing import Any

import msgspec
from msgspec.structs import replace

from schemas.office import PointRegistered, ProtectionChanged
from schemas.register import Contract, SupplyPoint
from schemas.tables import TEMPORARY_CONTRACTS
from streams.rules.common import meters, minimum_supply, orders
from streams.rules.common.identities import same_id
from streams.rules.common.protections import protection
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles
from streams.rules.core.state import EarlierContract
from streams.rules.register import handover, staleness

# They belong to the home or its installation, so a row that replaces the contract must name them to drop them.
_OUTLAST_A_CONTRACT = (
    "essential",
    "electrodependent",
    "essential_changed_on",
    "no_cut",
    "self_consumption",
    "self_consumption_changed_on",
    "sharing_changed_on",
)


@handles(PointRegistered)
def on_registered(ctx: Context, event: PointRegistered) -> None:
    agrees = True
    if ctx.point.entry is None:
        ctx.point.entry = replace(event.point, cups=event.point.cups.upper())
    else:
        agrees = _update(ctx, event)
    if ctx.has_contract and not ctx.contract.code:
        ctx.update_contract(code=ctx.new_code())
    ctx.locate()
    _check_end_date(ctx, event.point.contract)
    if event.handover and agrees:  # Else its suspension and cases belong to another contract.
        handover.adopt(ctx, event.handover)


@handles(ProtectionChanged)
def on_protection_changed(ctx: Context, event: ProtectionChanged) -> None:
    if not ctx.has_contract:
        raise NotProcessed("no_such_case", "the point has no contract to protect")
    fields = {name: getattr(event, name) for name in ("essential", "electrodependent", "no_cut", "social_bonus")}
    _amend(ctx, replace(ctx.contract, **{name: value for name, value in fields.items() if value is not msgspec.UNSET}))


def _check_end_date(ctx: Context, row: Contract | None) -> None:
    """One wrong column must not disconnect a town."""
    contract = ctx.entry.contract
    if not (row and row.ends_on and contract and contract.ends_on):
        return
    if contract.ends_on <= ctx.today and contract.type not in TEMPORARY_CONTRACTS:
        raise NotProcessed(
            "invalid", "`ends_on` has passed and the contract is not temporary; it would be disconnected"
        )


def _update(ctx: Context, event: PointRegistered) -> bool:
    """Only the fields that the row names change, so a source that lacks `no_cut` cannot lift it.

    False if the row's contract is set aside.
    """
    old, given = ctx.entry, event.given
    site = {name: value for name, value in given.items() if name not in ("contract", "blocks")}
    if "blocks" in given and event.point.blocks != old.blocks:
        ctx.anomaly("an import shows other blocks than the engine holds, which stay")
    site = staleness.without_stale_site(ctx.point, old, event.point, site)
    entry = _merged(replace(old, contract=None), site, SupplyPoint)
    meter, new = entry.meter, event.point.meter
    if old.meter and meter and new:
        same_device = not (new.serial and old.meter.serial) or new.serial == old.meter.serial
        newer = new.read_on is not None and (old.meter.read_on is None or new.read_on > old.meter.read_on)
        stale = new.read_on is not None and old.meter.read_on is not None and new.read_on < old.meter.read_on
        if same_device:
            takes_reading = not stale if new.readings else newer and not old.meter.readings
            meter = meters.with_reading(meter, new if takes_reading else old.meter)
        else:
            meter = old.meter if stale else new
    cups = old.cups if old.cups.startswith(entry.cups.upper()) else entry.cups.upper()
    ctx.point.entry = replace(entry, cups=cups, meter=meter, contract=old.contract)
    if "contract" not in given or _update_contract(ctx, event.point.contract, given["contract"]):
        return True
    ctx.update_entry(voltage=old.voltage)  # It goes with the tariff.
    return False


def _update_contract(ctx: Context, row: Contract | None, given: dict[str, Any]) -> bool:
    point, current = ctx.point, ctx.entry.contract
    if row is None and current is None:
        return True
    behind = row is not None and _is_behind(ctx, row)
    if row and current and row.retailer == current.retailer and not behind:
        if stale := staleness.stale_fields(point, current, row, given):
            ctx.anomaly(f"an import shows an earlier {', '.join(stale)} than the engine holds, which stays")
        merged = _merged(current, {name: value for name, value in given.items() if name not in stale}, Contract)
        # Billing has been told of these.
        _amend(ctx, replace(merged, code=current.code, starts_on=current.starts_on) if point.own_contract else merged)
    elif point.cases or behind or (point.own_contract and (row is None or _is_ended(ctx, row))):
        ctx.anomaly("an import disagrees with the contract that the engine holds, which stays")
        if row and current and same_id(row.holder.id, current.holder.id):
            _amend(
                ctx, replace(current, essential=current.essential or row.essential, no_cut=current.no_cut or row.no_cut)
            )
        return False
    else:
        if row and current:
            row = replace(row, **{name: getattr(current, name) for name in _OUTLAST_A_CONTRACT if name not in given})
        if current:
            last_day = (row.starts_on if row and row.starts_on else ctx.today) - DAY
            point.earlier.append(EarlierContract(contract=current, last_day=last_day))
        orders.cancel_loose_reconnection(ctx)
        point.cut, point.own_contract, point.last_activation = False, False, None
        point.cut_code = point.lapses_on = None
        ctx.update_entry(contract=row)
    return True


def _is_ended(ctx: Context, row: Contract) -> bool:
    return any(
        row.retailer == each.contract.retailer and row.code in ("", each.contract.code) for each in ctx.point.earlier
    )


def _is_behind(ctx: Context, row: Contract) -> bool:
    """Whether the row still shows what the engine's last activation replaced, as an export made before it would."""
    last, current = ctx.point.last_activation, ctx.entry.contract
    if current and ctx.point.own_contract and not same_id(row.holder.id, current.holder.id):
        earlier = (each.contract for each in ctx.point.earlier if each.contract.retailer == row.retailer)
        if any(same_id(row.holder.id, each.holder.id) for each in earlier):
            return True
    if not (last and last.previous and current):
        return False

    def terms(contract: Contract) -> tuple[object, ...]:
        return contract.retailer, contract.holder.id, contract.tariff, contract.powers_w

    return terms(row) == terms(last.previous) != terms(current)


def _amend(ctx: Context, contract: Contract) -> None:
    old = ctx.contract
    if contract.essential != old.essential and contract.essential_changed_on == old.essential_changed_on:
        contract = replace(contract, essential_changed_on=ctx.today)
    lifted = old.no_cut == minimum_supply.NO_CUT and contract.no_cut is None
    if lifted or (old.social_bonus and not contract.social_bonus):
        contract = minimum_supply.ended(contract)
    ctx.update_entry(contract=replace(contract, code=contract.code or old.code))
    if ctx.point.cut and protection(ctx) and not protection(ctx, contract=old):
        if ctx.entry.is_blocked_by("cut"):
            ctx.anomaly("a supply that the distributor cut has become protected; lift the cut to reconnect it")
        else:
            ctx.anomaly("a supply that is cut has become protected; close its suspension to reconnect it")


def _merged(current: Any, given: dict[str, Any], kind: Any) -> Any:
    fields = msgspec.to_builtins(current)
    for name, value in given.items():
        same_holder = name == "holder" and same_id(value["id"], fields[name]["id"])
        partial = value is not None and (same_holder or name in ("address", "meter", "rights"))
        partial |= name == "certificate" and _same_certificate(fields.get(name), value)
        fields[name] = fields.get(name, {}) | value if partial else value
    return msgspec.convert(fields, kind, strict=False)


def _same_certificate(known: dict[str, Any] | None, given: dict[str, Any] | None) -> bool:
    """A row that gives only the power must not take the dates away."""
    return known is not None and given is not None and given.get("code") in (None, known.get("code"))
