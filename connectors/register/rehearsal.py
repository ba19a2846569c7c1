"""What the rules would make of a row, were its point new to them."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from schemas.office import PointRegistered
from schemas.records import OrderEvent
from streams.keys import point_key
from streams.rules import engine
from streams.rules.context import Context, NotProcessed, Send
from streams.rules.settings import Settings
from streams.rules.state import Point

_MOST_TIMERS = 50


class Rehearsal(NamedTuple):
    refusal: str | None = None
    overdue: bool = False  # A timer that is already due would send a message or issue an order.


def rehearse(event: PointRegistered, settings: Settings, now: datetime) -> Rehearsal:
    contract = event.point.contract
    if event.handover is None and not (contract and contract.ends_on):  # Nothing to refuse, and no timer.
        return Rehearsal()
    ctx = Context(Point(), settings, stem=point_key(event.cups), now=now)
    try:
        due_at = engine.decide(ctx, event)
    except NotProcessed as error:
        return Rehearsal(error.detail)
    for _ in range(_MOST_TIMERS):
        if due_at and due_at <= now:
            due_at = engine.decide(ctx, engine.TimerDue())
    acts = (isinstance(each, Send) or (isinstance(each, OrderEvent) and each.state == "issued") for each in ctx.effects)
    return Rehearsal(overdue=any(acts))
