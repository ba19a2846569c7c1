"""A member keeps its own sharing coefficients, by date, and billing hears of each."""

from __future__ import annotations

from decimal import Decimal

from schemas.register import Share
from streams.rules.common import billing
from streams.rules.core.collective_notes import Allot
from streams.rules.core.context import Context

_PAST_KEPT = 4  # Over a year of them, for invoices that are put right.


def take(ctx: Context, command: Allot) -> None:
    for share in command.shares:
        ends_nothing = not any(share.coefficients) and all(each.cau != share.cau for each in ctx.entry.shares)
        if share in ctx.entry.shares or (ends_nothing and not command.left_out):
            continue
        if command.left_out:
            ctx.anomaly(f"the sharing agreement of {share.applies_on} leaves this member out, so its coefficient is 0")
        _keep(ctx, share)


def take_with_change(ctx: Context, coefficients: tuple[Decimal, ...]) -> None:
    """Before the change is applied, so that its `contract_changed` has them."""
    assert ctx.point.collective_cau
    share = Share(cau=ctx.point.collective_cau, applies_on=ctx.today, coefficients=coefficients)
    take(ctx, Allot(shares=(share,), left_out=not any(coefficients)))


def _keep(ctx: Context, share: Share) -> None:
    by_day = {(each.applies_on, each.cau): each for each in (*ctx.entry.shares, share)}
    shares = [by_day[key] for key in sorted(by_day)]
    too_old = [each for each in shares if each.cau == share.cau and each.applies_on <= ctx.today][:-_PAST_KEPT]
    ctx.update_entry(shares=tuple(each for each in shares if each not in too_old))
    billing.tell(ctx, "sharing_changed", share.applies_on, ctx.contract, share=billing.billed_share(share))
