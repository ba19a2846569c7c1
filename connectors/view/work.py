"""Works out one key's rows in the work list and the list of deadlines, from its cases and orders."""

from __future__ import annotations

import sqlite3
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from msgspec import json
from msgspec.structs import asdict

from connectors.view.database import NEVER, micros
from connectors.view.model import Deadline, WorkItem, WorkKind
from schemas.records import Alert, CaseRecord, OpenDeadline, OrderEvent
from streams.config import Config

OPEN_ORDER = ("open", "started", "incident")


def refresh_work(connection: sqlite3.Connection, config: Config, key: str) -> None:
    def rows(query: str) -> list[bytes]:
        return [record for (record,) in connection.execute(query, (key,))]

    cases = [json.decode(row, type=CaseRecord) for row in rows("SELECT record FROM cases WHERE key = ? AND +in_flight")]
    orders = [json.decode(row, type=OrderEvent) for row in rows("SELECT record FROM orders WHERE key = ? AND open")]
    running = {case.id: _deadlines_of(case) for case in cases}
    items = []
    for order in orders:
        if order.case is None:
            if published := rows("SELECT record FROM point_deadlines WHERE key = ?"):
                own = json.decode(published[0], type=list[OpenDeadline])
            else:
                own = [_unpublished(config, order, rows("SELECT record FROM loose_alerts WHERE key = ?"))]
            running[order.order] = [
                Deadline(**asdict(each), cups=order.cups, retailer=order.retailer, order=order.order) for each in own
            ]
        case = next((each for each in cases if each.id == order.case), None)
        items.append(_item(f"{key}/{order.order}", "order", key, running.get(order.case or order.order), case, order))
    for case in cases:
        if kind := _kind(case, orders):
            items.append(_item(case.id, kind, key, running[case.id], case, None))

    connection.execute("DELETE FROM work WHERE key = ?", (key,))
    connection.execute("DELETE FROM deadlines WHERE key = ?", (key,))
    for item in items:
        due_at, level = (micros(item.deadline.due_at), item.deadline.level) if item.deadline else (NEVER, None)
        action = item.order.action if item.order else None
        connection.execute(
            "REPLACE INTO work VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (item.id, key, due_at, item.kind, level, item.process, item.retailer, action, json.encode(item)),
        )
    for owner, deadlines in running.items():
        for each in deadlines:
            row = (f"{key}/{owner}/{each.name}", key, micros(each.due_at), each.level, each.name, each.process)
            connection.execute(
                "REPLACE INTO deadlines VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*row, each.retailer, json.encode(each))
            )


def _kind(case: CaseRecord, orders: list[OrderEvent]) -> WorkKind | None:
    if case.status == "held":
        return "held"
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
