"""Supplies that may not be cut, and installations that may not be connected."""

from __future__ import annotations

from datetime import date

from schemas.messages import Rejection
from schemas.register import Contract
from streams.rules.common import minimum_supply
from streams.rules.core.checks import reason
from streams.rules.core.context import Context
from streams.rules.core.state import Thread

PROTECTED = {
    "32": reason("32", "T1 §2; table 27", "El suministro es esencial y no puede cortarse por impago."),
    "83": reason("83", "Table 27", "El suministro está protegido frente al corte por pobreza energética."),
    "34": reason("34", "Table 27", "Una orden judicial o administrativa impide cortar el suministro."),
    "G4": reason("G4", "Table 27; Ley 24/2013 art. 45 bis", "El suministro mínimo vital impide el corte."),
}
SOCIAL_SHIELD = reason("83", "RDL 8/2021 art. 4", "El escudo social impide cortar un suministro con bono social.")
NO_MINIMUM_SUPPLY_YET = reason(
    "D1",
    "Table 27; Ley 24/2013 art. 45 bis",
    "Un suministro con bono social debe pasar seis meses en el suministro mínimo vital antes del corte.",
)
DANGEROUS = reason("A3", "Table 123; table 27", "La instalación eléctrica consta como peligrosa.")
CUT_BY_DISTRIBUTOR = reason("A2", "Table 27", "La distribuidora ha cortado el suministro, o ha ordenado su corte.")
FOUND_IN_THE_FIELD = ("32", "34", "83")


def protection(ctx: Context, thread: Thread | None = None, contract: Contract | None = None) -> Rejection | None:
    """Why the supply may not be cut against its holder's will. A case is judged by the day of its receipt."""
    contract = contract or ctx.contract
    day: date = ctx.calendar.day_of(thread.received_at) if thread else ctx.received_on
    if contract.essential:
        return PROTECTED["32"]
    if contract.no_cut in FOUND_IN_THE_FIELD:
        return PROTECTED[contract.no_cut]
    if minimum_supply.bars_a_cut(ctx, contract, day):
        return PROTECTED["G4"]
    if not contract.social_bonus:
        return None
    if day <= ctx.settings.social_shield_until:
        return SOCIAL_SHIELD
    return None if minimum_supply.applies(contract) else NO_MINIMUM_SUPPLY_YET


def note_finding(ctx: Context, code: str) -> None:
    """What a crew finds stays in the register until it is lifted, or the next request would be cut remotely."""
    if code == "32" and not ctx.contract.essential:
        ctx.update_contract(essential=True, essential_changed_on=ctx.today)
    elif code in ("34", "83"):
        ctx.update_contract(no_cut=code)


def is_dangerous(ctx: Context) -> bool:
    entry = ctx.point.entry
    return entry is not None and (entry.not_contractable == "02" or entry.is_blocked_by("danger"))


def has_own_cut(ctx: Context) -> bool:
    """The distributor's, whether done or only ordered."""
    entry = ctx.point.entry
    return entry is not None and (entry.is_blocked_by("cut") or ctx.point.order_without_case("cut") is not None)


def bar_to_connecting(ctx: Context) -> Rejection | None:
    return DANGEROUS if is_dangerous(ctx) else CUT_BY_DISTRIBUTOR if has_own_cut(ctx) else None


def warn_of_waiting_reconnection(ctx: Context, case: Thread | None = None) -> None:
    if is_dangerous(ctx):
        ctx.anomaly("a reconnection waits until the installation is no longer marked dangerous", case)
    elif has_own_cut(ctx):
        ctx.anomaly("a reconnection waits until the distributor's own cut is lifted", case)
