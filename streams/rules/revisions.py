"""Revisions, by which the back office acts on a case, a claim or an order only as it last saw it.

They come from comparing the state before and after each decision, so no rule has to keep them.
"""

from __future__ import annotations

from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from schemas import office
from schemas.messages import Incoming
from schemas.records import CaseRecord, OrderEvent
from schemas.register import contract_revision
from streams.rules.common.publishing import open_threads, publish_changes
from streams.rules.core.context import Context, NotProcessed, Send
from streams.rules.core.state import Case, Order, Point, Thread

STALE = "stale"
_encode = msgspec.msgpack.Encoder().encode


class Snapshot(NamedTuple):
    revision: int
    state: bytes


def refuse_if_stale(ctx: Context, event: object) -> None:
    """What is no longer open is left to the event's own rule. So a cut that was done is never disbelieved."""
    if not isinstance(event, office.PointEvent | office.ClaimEvent) or event.seen is None:
        return
    if isinstance(event, office.WorkReport):
        order = _named_order(ctx.point, event)
        if order and order.revision != event.seen:
            raise NotProcessed(STALE, f"the order has changed since it was seen: {_news(order)}")
    elif hasattr(event, "request_code"):
        thread = _named_thread(ctx.point, event)
        if thread and thread.revision != event.seen:
            raise NotProcessed(STALE, f"the case has changed since it was seen: {_news(thread)}")
    elif contract_revision(ctx.point.entry) != event.seen:
        raise NotProcessed(STALE, "the point's contract has changed since it was seen")


def snapshots(point: Point) -> dict[str, Snapshot]:
    taken = {thread.id: Snapshot(thread.revision, _state(thread)) for thread in open_threads(point)}
    return taken | {order.id: Snapshot(order.revision, b"") for order in point.orders}


def revise(ctx: Context, event: object, before: dict[str, Snapshot]) -> None:
    """Gives a new revision to all that the decision touched, and writes it in their records."""
    point = ctx.point
    if not (threads := open_threads(point)) and not point.orders:
        return
    touched = {effect.case for effect in ctx.effects if isinstance(effect, Send | OrderEvent)}
    touched |= {effect.order for effect in ctx.effects if isinstance(effect, OrderEvent)}
    touched |= {each.id for each in threads if each.id in before and before[each.id].state != _state(each)}
    if isinstance(event, Incoming) and event.header.step != "01":
        named = event.header.sender, event.header.process, event.header.code
        touched |= {each.id for each in threads if (each.retailer, each.process, each.code) == named}
    recorded = {effect.id for effect in ctx.effects if isinstance(effect, CaseRecord)}
    items: dict[str, Thread | Order] = {each.id: each for each in threads} | {each.id: each for each in point.orders}
    for name, item in items.items():
        if name in touched and name in before:
            item.revision, item.last_change = max(item.revision, before[name].revision) + 1, _cause(event)
            if isinstance(item, Thread) and name not in recorded:
                item.published = ""
    if not all(each.published for each in threads):
        publish_changes(ctx)
    for place, effect in enumerate(ctx.effects):
        if isinstance(effect, CaseRecord | OrderEvent):
            subject = items.get(effect.order if isinstance(effect, OrderEvent) else effect.id)
            if subject and subject.revision:
                ctx.effects[place] = replace(effect, revision=subject.revision, last_change=subject.last_change)


def _state(thread: Thread) -> bytes:
    """A deadline that only draws nearer is published, yet is no reason to refuse a form."""
    return _encode(replace(thread, published=""))


def _cause(event: object) -> str:
    if isinstance(event, Incoming):
        return f"{event.header.process} {event.header.step}"
    return str(event.__struct_config__.tag) if isinstance(event, office.Event) else ""


def _news(item: Thread | Order) -> str:
    if isinstance(item, Case) and item.paid_at:
        return "the customer has paid"
    if " " in item.last_change:
        return f"a retailer's {item.last_change} came first"
    return f"the back office's {item.last_change} came first" if item.last_change else "the engine has moved it on"


def _named_order(point: Point, event: office.WorkReport) -> Order | None:
    named = (each for each in point.orders if (each.id == event.order if event.order else each.action == event.action))
    return next(named, None)


def _named_thread(point: Point, event: office.Event) -> Thread | None:
    retailer, code, process = (getattr(event, name, None) for name in ("retailer", "request_code", "process"))
    process = "R1" if isinstance(event, office.ClaimEvent) else process
    named = (each for each in reversed(open_threads(point)) if (each.retailer, each.code) == (retailer, code))
    fitting = [each for each in named if process in (None, each.process)]
    return min(fitting, key=lambda each: not isinstance(each, Case), default=None)
