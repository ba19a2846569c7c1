"""Works out one key's rows in the work list and the list of deadlines, from its cases and orders."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import json
from msgspec.structs import asdict
from sqlalchemy import Connection, Table, select, true

from connectors.view import tables
from connectors.view.columns import NEVER, micros
from connectors.view.model import Deadline, Unbilled, WorkItem, WorkKind
from connectors.view.statements import unindexed, upsert
from schemas.office import TASK
from schemas.records import Alert, CaseRecord, OpenDeadline, OrderEvent
from streams.config import Config

OPEN_ORDER = ("open", "started", "incident")


def refresh_work(connection: Connection, config: Config, keys: Collection[str]) -> None:
    def by_key(table: Table, *conditions: Any) -> defaultdict[str, list[bytes]]:
        found = defaultdict(list)
        query = select(table.c.key, table.c.record).where(table.c.key.in_(keys), *conditions)
        for key, record in connection.execute(query):
            found[key].append(record)
        return found

    cases = by_key(tables.cases, unindexed(tables.cases.c.in_flight) == true())
    orders = by_key(tables.orders, tables.orders.c.open)
    published, alerts = by_key(tables.point_deadlines), by_key(tables.loose_alerts)
    unbilled, work, deadlines = by_key(tables.unbilled), [], []
    for key in {*cases, *orders, *unbilled}:
        own_cases = [json.decode(row, type=CaseRecord) for row in cases[key]]
        own_orders = [json.decode(row, type=OrderEvent) for row in orders[key]]
        items, running = _work_of(config, key, own_cases, own_orders, published[key], alerts[key])
        for ended in (json.decode(row, type=Unbilled) for row in unbilled[key]):
            if ended.deadline:
                own_deadline = Deadline(**asdict(ended.deadline), cups=ended.cups, retailer=ended.retailer)
                running[f"{ended.contract}/{ended.last_day}"] = [own_deadline]
        for item in items:
            due_at, level = (micros(item.deadline.due_at), item.deadline.level) if item.deadline else (NEVER, None)
            row = _row(item.id, key, due_at, level, item)
            work.append(row | {"kind": item.kind, "action": item.order.action if item.order else None})
        for owner, own in running.items():
            for each in own:
                row = _row(f"{key}/{owner}/{each.name}", key, micros(each.due_at), each.level, each)
                deadlines.append(row | {"name": each.name})
    for table, rows in ((tables.work, work), (tables.deadlines, deadlines)):
        connection.execute(table.delete().where(table.c.key.in_(keys)))
        upsert(connection, table, rows)


def _row(name: str, key: str, due_at: int, level: str | None, record: WorkItem | Deadline) -> dict[str, Any]:
    about = {"process": record.process, "retailer": record.retailer, "record": json.encode(record)}
    return {"id": name, "key": key, "due_at": due_at, "level": level, **about}


def _work_of(
    config: Config,
    key: str,
    cases: list[CaseRecord],
    orders: list[OrderEvent],
    published: list[bytes],
    alerts: list[bytes],
) -> tuple[list[WorkItem], dict[str, list[Deadline]]]:
    running = {case.id: _deadlines_of(case) for case in cases}
    items = []
    for order in orders:
        if order.case is None and order.action == "reconnect":
            if published:
                own = json.decode(published[0], type=list[OpenDeadline])
            else:
                own = [_unpublished(config, order, alerts)]
            running[order.order] = [
                Deadline(**asdict(each), cups=order.cups, retailer=order.retailer, order=order.order) for each in own
            ]
        case = next((each for each in cases if each.id == order.case), None)
        items.append(_item(f"{key}/{order.order}", "order", key, running.get(order.case or order.order), case, order))
    for case in cases:
        if kind := _kind(case, orders):
            items.append(_item(case.id, kind, key, running[case.id], case, None))
    return items, running


def _kind(case: CaseRecord, orders: list[OrderEvent]) -> WorkKind | None:
    if case.status == "held":
        return "held"
    if case.process == TASK:
        return "task"
    if case.process == "R1":
        return "claim"
    return "case" if case.deadlines and not any(order.case == case.id for order in orders) else None


def _item(
    name: str,
    kind: WorkKind,
    key: str,
    deadlines: list[Deadline] | None,
    case: CaseRecord | None,
    order: OrderEvent | None,
) -> WorkItem:
    about = order or case
    assert about is not None
    return WorkItem(
        id=name,
        kind=kind,
        key=key,
        cups=about.cups,
        retailer=about.retailer,
        process=about.process,
        deadline=min(deadlines or [], key=lambda each: each.due_at, default=None),
        case=case,
        order=order,
    )


def _deadlines_of(case: CaseRecord) -> list[Deadline]:
    return [
        Deadline(
            name=each.name,
            due_at=each.due_at,
            level=each.level,
            cups=case.cups,
            retailer=case.retailer,
            process=case.process,
            request_code=case.request_code,
            case=case.id,
        )
        for each in case.deadlines
    ]


def _unpublished(config: Config, order: OrderEvent, alerts: list[bytes]) -> OpenDeadline:
    """Release 0.1.0 gave the figure only in alerts. Until the first, the end of the order's planned day stands in."""
    for alert in (json.decode(row, type=Alert) for row in alerts):
        if alert.due_at and alert.at >= order.issued_at:
            return OpenDeadline("reconnection", alert.due_at, alert.level)
    day_after = datetime.combine(order.planned_on + timedelta(days=1), time(), ZoneInfo(config.zone))
    return OpenDeadline("reconnection", day_after, "running")
