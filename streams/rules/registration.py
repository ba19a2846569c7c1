"""A point enters the register, or a later import updates it."""

from __future__ import annotations

from typing import Any

import msgspec
from msgspec.structs import replace

from schemas.office import PointRegistered, ProtectionChanged
from schemas.register import Contract, SupplyPoint
from streams.rules import checks, handover, meters, orders
from streams.rules.calendar import DAY
from streams.rules.context import Context, NotProcessed
from streams.rules.identities import same_id
from streams.rules.state import EarlierContract


def on_registered(ctx: Context, event: PointRegistered) -> None:
    if ctx.point.entry is None:
        ctx.point.entry = replace(event.point, cups=event.point.cups.upper())
    else:
        _update(ctx, event)
    if ctx.has_contract and not ctx.contract.code:
        ctx.update_contract(code=ctx.new_code())
    ctx.locate()
    if event.handover:
        handover.adopt(ctx, event.handover)


def on_protection_changed(ctx: Context, event: ProtectionChanged) -> None:
    if not ctx.has_contract:
        raise NotProcessed("no_such_case", "the point has no contract to protect")
    fields = {name: getattr(event, name) for name in ("essential", "electrodependent", "no_cut")}
    _amend(ctx, replace(ctx.contract, **{name: value for name, value in fields.items() if value is not msgspec.UNSET}))


def _update(ctx: Context, event: PointRegistered) -> None:
    """Only the fields that the row names change, so a source that lacks `no_cut` cannot lift it."""
    old, given = ctx.entry, event.given
    site = {name: value for name, value in given.items() if name != "contract"}
    entry = _merged(replace(old, contract=None), site, SupplyPoint)
    meter, new = entry.meter, event.point.meter
    if old.meter and meter and new:
        same_device = not (new.serial and old.meter.serial) or new.serial == old.meter.serial
        newer = new.read_on is not None and (old.meter.read_on is None or new.read_on > old.meter.read_on)
        stale = new.read_on is not None and old.meter.read_on is not None and new.read_on < old.meter.read_on
        if same_device:
            meter = meters.with_reading(meter, new if newer or (new.readings and not stale) else old.meter)
        else:
            meter = old.meter if stale else new
    ctx.point.entry = replace(entry, cups=entry.cups.upper(), meter=meter, contract=old.contract)
    if "contract" in given:
        _update_contract(ctx, event.point.contract, given["contract"])


def _update_contract(ctx: Context, row: Contract | None, given: dict[str, Any]) -> None:
    point, current = ctx.point, ctx.entry.contract
    if row is None and current is None:
        return
    if row and current and row.retailer == current.retailer and not _is_behind(ctx, row):
        _amend(ctx, _merged(current, given, Contract))
    elif point.cases or (point.own_contract and (row is None or _is_ended(ctx, row) or _is_behind(ctx, row))):
        ctx.anomaly("an import disagrees with the contract that the engine holds, which stays")
        if row and current and same_id(row.holder.id, current.holder.id):
            _amend(
                ctx, replace(current, essential=current.essential or row.essential, no_cut=current.no_cut or row.no_cut)
            )
    else:
        if current:
            last_day = (row.starts_on if row and row.starts_on else ctx.today) - DAY
            point.earlier.append(EarlierContract(contract=current, last_day=last_day))
        orders.cancel_loose_reconnection(ctx)
        point.cut, point.own_contract, point.last_activation = False, False, None
        ctx.update_entry(contract=row)


def _is_ended(ctx: Context, row: Contract) -> bool:
    return any(
        row.retailer == each.contract.retailer and row.code in ("", each.contract.code) for each in ctx.point.earlier
    )


def _is_behind(ctx: Context, row: Contract) -> bool:
    """Whether the row still shows what the engine's last activation replaced, as an export made before it would."""
    last, current = ctx.point.last_activation, ctx.entry.contract
    if not (last and last.previous and current):
        return False

    def terms(contract: Contract) -> tuple[object, ...]:
        return contract.retailer, contract.holder.id, contract.tariff, contract.powers_w

    return terms(row) == terms(last.previous) != terms(current)


def _amend(ctx: Context, contract: Contract) -> None:
    old = ctx.contract
    if contract.essential != old.essential and contract.essential_changed_on == old.essential_changed_on:
        contract = replace(contract, essential_changed_on=ctx.today)
    ctx.update_entry(contract=replace(contract, code=contract.code or old.code))
    if ctx.point.cut and checks.protection(contract) and not checks.protection(old):
        ctx.anomaly("a supply that is cut has become protected; close its suspension to reconnect it")


def _merged(current: Any, given: dict[str, Any], kind: Any) -> Any:
    fields = msgspec.to_builtins(current)
    for name, value in given.items():
        partial = name in ("meter", "rights") or (name == "holder" and same_id(value["id"], fields[name]["id"]))
        fields[name] = fields.get(name, {}) | value if partial and value else value
    return msgspec.convert(fields, kind, strict=False)
