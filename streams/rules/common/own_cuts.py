"""A supply that the distributor cuts on its own account (RD 88/2026 art. 49), and puts back."""

from __future__ import annotations

from datetime import date

from schemas.office import CutLifted, CutOrdered
from schemas.register import Block
from streams.rules.common import blocks, contracts, orders
from streams.rules.common.protections import has_own_cut, protection
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles


@handles(CutOrdered)
def on_ordered(ctx: Context, event: CutOrdered) -> None:
    if not ctx.has_contract:
        raise NotProcessed("no_such_case", "the point has no contract, and so no supply to cut")
    if has_own_cut(ctx):
        raise NotProcessed("no_such_case", "the distributor's cut is already ordered or done")
    if protected := protection(ctx):
        raise NotProcessed("invalid", f"the supply is protected against cuts, for reason {protected.reason}")
    order = orders.new_order(ctx, None, "cut", ctx.new_id(), ctx.now)
    order.planned_on = ctx.today if event.urgent else ctx.calendar.first_cut_day(ctx.tomorrow)
    orders.publish(ctx, order, "issued", note=event.text)


@handles(CutLifted)
def on_lifted(ctx: Context, event: CutLifted) -> None:
    if order := ctx.point.order_without_case("cut"):
        orders.cancel(ctx, order)
    elif has_own_cut(ctx):
        blocks.lift(ctx, "cut")
        if not ctx.point.has_debt_cut:
            orders.reconnect_without_case(ctx)
    else:
        raise NotProcessed("no_such_case", "the distributor has neither cut this supply nor ordered it")


def done(ctx: Context, on: date) -> None:
    blocks.add(ctx, Block(cause="cut", since=on))
    contracts.suspend_supply(ctx, None, on)


def keep_in_step(ctx: Context) -> None:
    """The cut ends with the contract, and a protection stops its order."""
    if not has_own_cut(ctx):
        return
    order = ctx.point.order_without_case("cut")
    if order and not ctx.has_contract:
        orders.cancel(ctx, order)
    elif order and protection(ctx):
        orders.cancel(ctx, order)
        ctx.anomaly("the distributor's cut is called off, since the supply has become protected")
    elif not ctx.has_contract:
        blocks.lift(ctx, "cut")
    elif not order:
        ctx.point.cut = True  # An import may have brought the block, or replaced the contract.
