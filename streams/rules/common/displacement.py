"""What becomes of the other cases in flight when one takes the contract away from its retailer, or ends it."""

from __future__ import annotations

from datetime import date

from streams.rules.core.checks import reason
from streams.rules.core.context import Context
from streams.rules.core.process import Cause, process_of
from streams.rules.core.state import Case

RETAILER_CHANGED = reason("11", "Table 27", "El punto ha cambiado de comercializadora antes de activarse la solicitud.")
CONTRACT_ENDED = reason("02", "Table 27", "El contrato de acceso ha causado baja antes de activarse la solicitud.")


def displace_others(ctx: Context, cause: Cause, on: date, *winners: Case | None) -> None:
    """Call it while the old contract is still in force."""
    spared = {winner.id for winner in winners if winner}
    for case in list(ctx.point.cases):
        if case.id not in spared and not (case.stage == "waiting" and case.undoes in spared):
            case.collective = None  # Its consent stands, for as long as the point is a member.
            process_of(case).on_displaced(ctx, case, cause, on)


def displace_paused(ctx: Context, winner: Case, on: date) -> None:
    """For a case that ends only what it has outranked."""
    for case in [each for each in ctx.point.cases if winner.id in each.paused_by]:
        process_of(case).on_displaced(ctx, case, "switch", on)
