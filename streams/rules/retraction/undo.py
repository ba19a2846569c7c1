"""Puts the point back as it was before its latest report, and tells all who must know."""

from __future__ import annotations

from typing import Any

from msgspec.structs import replace

from schemas.office import ReportRetracted
from schemas.records import BilledTerms, BillingEvent
from streams.rules.common import billing, orders, tasks
from streams.rules.common.publishing import open_threads
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles
from streams.rules.core.state import Order, Point, Thread
from streams.rules.retraction import trail as trails
from streams.rules.retraction.trail import Trail

_OPPOSITES = {"supply_suspended": "supply_restored", "supply_restored": "supply_suspended"}


@handles(ReportRetracted)
def on_retracted(ctx: Context, event: ReportRetracted) -> None:
    point, latest = ctx.point, ctx.point.latest_report
    if latest is None:
        raise NotProcessed("no_such_case", f"the point has no report of the last {trails.WINDOW.days} days to retract")
    if event.report not in (None, latest.type):
        raise NotProcessed("no_such_case", f"the latest report is a {latest.type}, not a {event.report}")
    if not latest.trail:
        raise NotProcessed("no_such_case", f"the {latest.type} cannot be retracted: {latest.obstacle}")
    trail, mistaken_terms = trails.read(latest), _terms(ctx)
    point.latest_report, ctx.retracts_at = None, latest.at
    _restore(ctx, trail, event.text)
    for record in trail.opened:
        ended = {"status": "cancelled", "in_flight": False, "reason": None, "deadlines": []}
        ctx.effects.append(replace(record, at=ctx.now, **ended))
    for told in reversed(trail.billed):
        ctx.effects.append(_compensation(ctx, told, mistaken_terms))
    for retailer in dict.fromkeys(each.retailer for each in trail.told):
        tasks.open_task(ctx, retailer, *_task(ctx, trail, retailer, event.text))


def _restore(ctx: Context, trail: Trail, reason: str) -> None:
    """Deadlines follow from the state, so they come back by themselves."""
    point = ctx.point
    mistaken = {each.id: each for each in point.orders}
    revisions = {each.id: each.revision for each in _open_items(point)}
    were_cancelled = {each.id for each in point.cancelled_orders}
    trails.put_back(ctx, trail)
    for item in _open_items(point):  # No form that was opened earlier may act on it.
        item.revision, item.last_change = max(item.revision, revisions.get(item.id, 0)) + 1, "report_retracted"
        if isinstance(item, Thread):
            item.published = ""
    for order in point.cancelled_orders:
        if order.id not in were_cancelled:
            orders.publish(ctx, order, "updated", status="cancelled", note=reason)
    standing = list(point.orders)
    for order in mistaken.values():
        if all(each.id != order.id for each in standing):
            order.superseded = any(each.action == order.action for each in standing)
            point.orders.append(order)
            orders.cancel(ctx, order)
    for order in standing:
        orders.publish(ctx, order, "updated" if order.id in mistaken else "issued", note=reason)


def _open_items(point: Point) -> list[Thread | Order]:
    return [*open_threads(point), *point.orders]


def _terms(ctx: Context) -> BilledTerms | None:
    return billing.terms(ctx, ctx.contract, ctx.today) if ctx.has_contract else None


def _compensation(ctx: Context, told: BillingEvent, mistaken: BilledTerms | None) -> BillingEvent:
    """Of a kind that every subscriber knows, wherever one undoes it."""
    changes: dict[str, Any] = {"kind": _OPPOSITES.get(told.kind, f"{told.kind}_cancelled")}
    if told.kind == "contract_started":
        changes = {"kind": "contract_ended", "on": told.on - DAY, "before": mistaken, "reading_request": None}
    elif told.kind == "contract_ended":
        changes = {"kind": "contract_started", "on": told.on + DAY, "after": _terms(ctx), "reading_request": None}
    elif told.kind == "contract_changed":
        restored = billing.event(ctx, told.id, told.kind, told.on, ctx.contract)
        told, changes = replace(restored, case=told.case), {"before": mistaken, "after": _terms(ctx)}
    return replace(told, id=ctx.new_id(), at=ctx.now, retracts=told.id, **changes)


def _task(ctx: Context, trail: Trail, retailer: str, reason: str) -> tuple[str, str]:
    told = [each for each in trail.told if each.retailer == retailer]
    messages = ", ".join(f"{each.process} {each.step} ({each.code})" for each in told)
    sentences = [
        (
            f"{retailer} was sent {messages} by mistake, and must hear that this is void.",
            f"Se envió a {retailer} {messages} por error, y hay que comunicarle que queda sin efecto.",
        )
    ]
    for thread in open_threads(ctx.point):
        if any((each.process, each.code) == (thread.process, thread.code) for each in told):
            sentences.append((f"{thread.name} is still in flight.", f"{thread.name} sigue en curso."))
    if not ctx.has_contract:
        sentences.append(("The point has no contract.", "El punto no tiene contrato."))
    elif ctx.contract.retailer != retailer:
        sentences.append(("It does not hold the point.", "El punto no es suyo."))
    elif ctx.point.cut:
        sentences.append(("Its contract stands, with the supply cut.", "Su contrato sigue en vigor, con el corte."))
    else:
        sentences.append(("Its contract stands as it was.", "Su contrato sigue en vigor como estaba."))
    if trail.consumer_told:
        sentences.append(("The consumer's notice is void too.", "El aviso al consumidor también queda sin efecto."))
    english, spanish = zip(*sentences, (f"Reason: {reason}", f"Motivo: {reason}"), strict=True)
    return " ".join(english), " ".join(spanish)
