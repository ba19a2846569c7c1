"""What becomes of the other cases in flight when one takes the contract away from its retailer, or ends it."""

from __future__ import annotations

from datetime import date
from typing import Literal

from schemas.messages import Rejection
from streams.rules import contracts, lifecycle, reasons
from streams.rules.context import Context
from streams.rules.state import SUSPENSION, Case

# termination: a B1's 05. closure: any other end of the contract.
Cause = Literal["switch", "transfer", "undoing", "termination", "closure"]
_OUTRANKED_WITHDRAWAL = {"termination": "05", "switch": "06"}


def displace_others(ctx: Context, cause: Cause, on: date, *winners: Case | None) -> None:
    """Call it while the old contract is still in force."""
    spared = {winner.id for winner in winners if winner}
    for case in list(ctx.point.cases):
        if case.id not in spared and not (case.stage == "waiting" and case.undoes in spared):
            _displace(ctx, case, cause, on)


def _displace(ctx: Context, case: Case, cause: Cause, on: date) -> None:
    case.collective = None  # Its consent stands, for as long as the point is a member.
    if case.process == "T1":
        lifecycle.call_off_transfer(ctx, case)
    elif case.process == "B2":
        lifecycle.finish(ctx, case, "closed")
    elif case.kind == SUSPENSION and cause == "termination" and not case.held:
        lifecycle.finish(ctx, case, "activated")  # The one 05 closes both.
    elif case.process == "E1" and case.stage == "transferring" and cause in _OUTRANKED_WITHDRAWAL:
        ctx.send(case, "05", contracts.activation(ctx, on, result=_OUTRANKED_WITHDRAWAL[cause]))
        lifecycle.finish(ctx, case, "closed")
    else:
        lifecycle.reject(ctx, case, _reason(case, cause))


def _reason(case: Case, cause: Cause) -> Rejection:
    if case.process == "B1" and cause != "closure":
        return reasons.TRANSFERRED if cause == "transfer" else reasons.OUTRANKED
    if case.process == "E2" and cause in ("switch", "termination"):
        return reasons.REVERSAL_OVERTAKEN
    if cause in ("termination", "closure"):
        return reasons.CONTRACT_ENDED_UNDER_WITHDRAWAL if case.process == "E1" else reasons.CONTRACT_ENDED
    return reasons.RETAILER_CHANGED
