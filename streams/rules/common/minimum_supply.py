"""The minimum vital supply: months at a limited power, which a vulnerable consumer gets before any cut."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.messages import Terms
from schemas.register import Contract
from streams.rules.core.context import Context
from streams.rules.core.limits import Period

NO_CUT = "G4"
PROTECTED_TIME = Period(6, "months", "Ley 24/2013 art. 45 bis", "The minimum vital supply bars a cut")


def applies(contract: Contract) -> bool:
    """`no_cut` may hold another protection meanwhile."""
    return contract.no_cut == NO_CUT or contract.minimum_supply_since is not None


def bars_a_cut(ctx: Context, contract: Contract, day: date) -> bool:
    since = contract.minimum_supply_since
    return day < PROTECTED_TIME.after(since, ctx.calendar) if since else applies(contract)


def started(ctx: Context, contract: Contract, on: date) -> Contract:
    return replace(
        contract,
        no_cut=contract.no_cut or NO_CUT,
        minimum_supply_since=on,
        powers_w=tuple(min(power, ctx.settings.minimum_supply_w) for power in contract.powers_w),
        powers_before_minimum_w=contract.powers_before_minimum_w or contract.powers_w,
    )


def ended(contract: Contract) -> Contract:
    """The powers stay, since only a crew's work changes them."""
    no_cut = None if contract.no_cut == NO_CUT else contract.no_cut
    return replace(contract, no_cut=no_cut, minimum_supply_since=None, powers_before_minimum_w=None)


def restored(ctx: Context, contract: Contract, asked: Terms | None) -> Contract:
    """Where the earlier powers are not known, as after an import, the request may state them."""
    ceiling = ctx.entry.max_power_w or max(contract.powers_w)
    fits = asked and len(asked.powers_w) == len(contract.powers_w) and max(asked.powers_w) <= ceiling
    powers = contract.powers_before_minimum_w or (asked.powers_w if asked and fits else contract.powers_w)
    return replace(ended(contract), powers_w=powers)
