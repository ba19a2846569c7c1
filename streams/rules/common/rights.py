"""A point's access and extension rights. They lapse by their date alone, so that needs no timer."""

from __future__ import annotations

from datetime import date

from schemas.register import Certificate, Contract, Rights, SupplyPoint
from schemas.tables import TEMPORARY_CONTRACTS
from streams.rules.core.context import Context
from streams.rules.core.limits import Period
from streams.rules.core.state import Case

LOW_VOLTAGE_LIFE = Period(36, "months", "RD 1048/2013 art. 28", "How long unused rights last in low voltage")
HIGH_VOLTAGE_LIFE = Period(60, "months", "RD 1048/2013 art. 28", "How long unused rights last in high voltage")
OLD_CONTRACT = Period(240, "months", "RD 88/2026 art. 38.7", "The age from which a low-voltage rise is verified")


def power_of(contract: Contract | None) -> int:
    """The minimum vital supply gives up no rights."""
    return max((*contract.powers_w, *(contract.powers_before_minimum_w or ()))) if contract else 0


def have_lapsed(point: SupplyPoint, day: date) -> bool:
    """All of them, which takes a point with no contract."""
    return point.contract is None and point.rights is not None and (point.rights.expires_on or day) < day


def held(point: SupplyPoint, day: date) -> Rights | None:
    """Once their date has passed, only what the contract uses is left."""
    rights, used = point.rights, power_of(point.contract)
    if rights is None or (rights.expires_on or day) >= day:
        return rights
    expired_on = None if used else rights.expires_on
    return Rights(access_w=min(rights.access_w, used), extension_w=rights.extension_w and used, expires_on=expired_on)


def follow(ctx: Context, new: Contract, on: date) -> tuple[int, int]:
    """Before `new` takes the place of any contract in force. Returns the watts gained of extension and of access."""
    old, rights = ctx.entry.contract, held(ctx.entry, on)
    power, power_before, accessed = power_of(new), power_of(old), _with_access(old)
    if rights is None or (power, _with_access(new)) == (power_before, accessed):
        return 0, 0
    # A register writes 0 for what it does not know. It is true only of lapsed rights, and of a first contract's access.
    lapsed = have_lapsed(ctx.entry, on)
    had = [old, *ctx.point.former, *(each.contract for each in ctx.point.earlier)]
    knows_extension = lapsed or rights.extension_w > 0
    knows_access = lapsed or rights.access_w > 0 or (knows_extension and not any(map(_with_access, had)))
    extension, access = max(rights.extension_w, power_before), max(rights.access_w, accessed)
    more_extension = max(power - extension, 0) if knows_extension else 0
    more_access = max(_with_access(new) - access, 0) if knows_access else 0
    extension, access = knows_extension * (extension + more_extension), knows_access * (access + more_access)
    if power >= max(extension, access):
        expires_on = None
    else:
        expires_on = _last_day(ctx, on) if old is None or power < power_before else rights.expires_on
    ctx.update_entry(rights=Rights(access_w=access, extension_w=extension, expires_on=expires_on))
    return more_extension, more_access


def outlast_contract(ctx: Context, on: date) -> None:
    """Before it ends."""
    if rights := held(ctx.entry, on):
        expires_on = _last_day(ctx, on)
        ctx.update_entry(rights=Rights(access_w=rights.access_w, extension_w=rights.extension_w, expires_on=expires_on))


def take_certificate(ctx: Context, given: Certificate, contract: Contract, on: date) -> None:
    """A request's. Retailers send whatever paper the customer has, which may not be the latest."""
    known, power = ctx.entry.certificate, max(contract.powers_w)
    if known and known.is_valid_on(on) and power <= (known.power_w or power):
        outdated = known.issued_on and given.issued_on and given.issued_on < known.issued_on
        only_named = given.code == known.code and given.power_w is None
        if outdated or only_named:
            return
    if power <= (given.power_w or power):
        ctx.update_entry(certificate=given, max_power_w=given.power_w or ctx.entry.max_power_w)


def needs_verification(ctx: Context, case: Case) -> bool:
    """A low-voltage rise on an old contract. Neither a switch nor a new holder makes it any younger."""
    contract, terms = ctx.entry.contract, case.changes.terms
    if not (contract and terms and case.changes.modification in ("N", "A") and ctx.entry.low_voltage):
        return False
    since = ctx.entry.supplied_since or contract.starts_on
    old = since is not None and OLD_CONTRACT.after(since, ctx.calendar) < ctx.calendar.day_of(case.received_at)
    return old and max(terms.powers_w) > power_of(contract)


def _with_access(contract: Contract | None) -> int:
    """Art. 27.1: a temporary supply pays for no access, and so gains none."""
    return 0 if contract is None or contract.type in TEMPORARY_CONTRACTS else power_of(contract)


def _last_day(ctx: Context, on: date) -> date:
    return (LOW_VOLTAGE_LIFE if ctx.entry.low_voltage else HIGH_VOLTAGE_LIFE).after(on, ctx.calendar)
