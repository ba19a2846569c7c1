"""The concepts of table 103 that a case owes. Prices are billing's."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

from schemas.register import Contract
from streams.rules.common import billing, rights
from streams.rules.core.context import Context
from streams.rules.core.process import process_of
from streams.rules.core.state import Case, Thread

EXTENSION, ACCESS, CONNECTION, VERIFICATION = "02", "03", "04", "05"
METER_WORK, RECONNECTION, REVERSAL = "08", "13", "19"
# RD 1048/2013 art. 25: above these the applicant pays for the works, and not for the rights.
_LOW_VOLTAGE_EXTENSION_W, _HIGH_VOLTAGE_EXTENSION_W = 100_000, 250_000


class Charge(NamedTuple):
    concept: str
    payer: Contract
    watts: int | None = None


def settle(ctx: Context, thread: Thread, new: Contract, on: date) -> list[Charge]:
    """Before `new` takes the place of any contract in force: moves the rights, and returns what is owed."""
    if not isinstance(thread, Case):
        return []
    case = ctx.point.case(thread.origin) or thread  # A T1 owes what the case that led to it does.
    undone = ctx.point.ended_case(case.undoes)
    extension, access = rights.follow(ctx, new, on)
    if rights.power_of(new) > (_LOW_VOLTAGE_EXTENSION_W if ctx.entry.low_voltage else _HIGH_VOLTAGE_EXTENSION_W):
        extension = 0
    done = ctx.order_done.action if ctx.order_done else None
    # RD 1048/2013 art. 29.1: only work that the consumer chose, which the minimum vital supply is not.
    chosen = undone.technical if undone else case.changes.modification in ("N", "A")
    owed = {
        EXTENSION: extension > 0,
        ACCESS: access > 0,
        CONNECTION: done == "connect",
        VERIFICATION: bool(done and rights.needs_verification(ctx, case) and not _is_certified(ctx, new)),
        METER_WORK: bool(done and chosen and ctx.has_contract),
        REVERSAL: bool(undone and undone.loser),
    }
    payer = ctx.contract if undone else new  # RD 88/2026 art. 51: an undoing falls on whoever had won the point.
    codes, watts = process_of(case).own_concepts(), {EXTENSION: extension, ACCESS: access}
    charged = (concept for concept, is_owed in owed.items() if is_owed and not is_waived(ctx, concept))
    return [Charge(codes.get(concept, concept), payer, watts.get(concept)) for concept in charged]


def is_waived(ctx: Context, concept: str) -> bool:
    return concept in ctx.settings.waived_charges


def tell(ctx: Context, charges: list[Charge], on: date, case: str | None) -> None:
    for each in charges:
        billing.tell(ctx, "charge", on, each.payer, case=case, concept=each.concept, watts=each.watts)


def _is_certified(ctx: Context, contract: Contract) -> bool:
    """RD 1048/2013 art. 29.3: verifying is free up to the power in the last certificate."""
    certificate = ctx.entry.certificate  # An electronic one states no power.
    return certificate is not None and max(contract.powers_w) <= (certificate.power_w or ctx.entry.max_power_w or 0)
