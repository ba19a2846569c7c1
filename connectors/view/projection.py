"""Writes the topics' records into the view. Topics keep no order between them, so no step relies on one."""

from __future__ import annotations

import sqlite3
import zlib
from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import asdict

from connectors.delivery.synchronous import answered_at_once
from connectors.view.database import micros
from connectors.view.model import Entry, Letter
from connectors.view.work import OPEN_ORDER, refresh_work
from schemas import steps
from schemas.records import (
    Alert,
    CaseRecord,
    DeadLetter,
    Delivery,
    JournalEvent,
    MessageReceived,
    OfficeEventReceived,
    OrderEvent,
    PointRecord,
    Reply,
    Submission,
)
from streams import topics
from streams.config import Config
from streams.keys import claim_key, point_key
from streams.ports import Record

# Within one moment, a cause is shown before its effects.
_RANKS = {"resolution": 0, "received": 1, "office": 1, "case": 2, "sent": 3, "invoice": 3, "order": 4}
_encode = msgspec.json.Encoder().encode


class Projection:
    def __init__(self, config: Config, connection: sqlite3.Connection) -> None:
        self._config, self._wire, self._connection = config, config.wire(), connection
        self._execute = connection.execute
        self._touched: set[str] = set()
        self._latest = 0

    def apply(self, record: Record) -> None:
        """Within a transaction. Raises `WireError`, having written nothing, if the record cannot be read."""
        if record.value is None:
            self._forget(record)
        elif record.topic == topics.INVOICES:
            self._invoice(record, record.value)
        else:
            _HANDLERS[record.topic](self, record, self._wire.decode(record.topic, record.value))

    def finish(self) -> None:
        """Before the commit."""
        for key in self._touched:
            refresh_work(self._connection, self._config, key)
        self._touched.clear()
        if self._latest:
            self._execute(
                "INSERT INTO facts VALUES ('as_of', ?) ON CONFLICT DO UPDATE SET value = max(value, excluded.value)",
                (self._latest,),
            )

    def _journal(self, record: Record, event: JournalEvent) -> None:
        self._latest = max(self._latest, micros(event.at))
        payload = event.payload
        common: dict[str, Any] = {
            "id": event.id,
            "at": event.at,
            "key": event.key,
            "source": event.source,
            "received_at": event.received_at,
            "retry_of": event.retry_of,
        }
        if isinstance(payload, MessageReceived) and payload.envelope.sender not in self._config.distributor:
            envelope = payload.envelope
            entry = Entry(
                kind="received",
                cups=envelope.cups,
                retailer=envelope.sender,
                process=envelope.process,
                step=envelope.step,
                request_code=envelope.request_code,
                **common,
            )
            self._add(record, entry, envelope.original)
        elif isinstance(payload, OfficeEventReceived) and (event.key or record.partition == 0):
            fields = msgspec.json.decode(payload.json)
            entry = Entry(
                kind="office",
                what=fields["type"],
                actor=payload.actor,
                cups=fields.get("cups"),
                retailer=fields.get("retailer"),
                request_code=fields.get("request_code"),
                rejection=fields.get("reason"),
                comment=fields.get("text"),
                **common,
            )
            self._add(record, entry, payload.json.encode())

    def _submission(self, record: Record, submission: Submission) -> None:
        """Only here is it written who asked to retry or discard a dead letter."""
        if letter := submission.dead_letter:
            entry = Entry(
                kind="resolution",
                id=submission.id,
                at=submission.received_at,
                key=_key_of(letter) or "",
                cups=letter.cups,
                what=submission.kind,
                actor=submission.actor,
                answers=letter.id,
            )
            self._add(record, entry)

    def _reply(self, record: Record, reply: Reply) -> None:
        entry = Entry(
            kind="sent",
            id=reply.id,
            at=reply.at,
            key=record.key,
            cups=reply.cups,
            retailer=reply.recipient,
            process=reply.process,
            step=reply.step,
            request_code=reply.request_code,
            case=reply.case,
            answers=reply.answers,
            rejection=reply.rejection,
            comment=reply.comment,
            due_at=reply.due_at,
        )
        self._add(record, entry, reply.xml, listed=not answered_at_once(reply))
        if reply.step == "02" and _is_request(reply.process):
            self._execute(
                "INSERT INTO requests VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
                " due_at = coalesce(excluded.due_at, due_at), reply = excluded.reply,"
                " answered_at = excluded.answered_at, rejection = excluded.rejection WHERE reply IS NULL",
                (
                    *(reply.case or reply.id, micros(reply.caused_at), reply.process, reply.recipient),
                    *(reply.request_code, reply.cups, _micros(reply.due_at), reply.id, micros(reply.at)),
                    reply.rejection,
                ),
            )

    def _invoice(self, record: Record, value: bytes) -> None:
        envelope = self._wire.decode_envelope(record.topic, value)
        entry = Entry(
            kind="invoice",
            id=envelope.id,
            at=envelope.received_at,
            key=record.key,
            cups=envelope.cups,
            retailer=envelope.recipient,
            process=envelope.process,
            step=envelope.step,
            request_code=envelope.request_code,
        )
        self._add(record, entry, envelope.original, listed=True)

    def _delivery(self, _: Record, delivery: Delivery) -> None:
        row = (delivery.id, micros(delivery.delivered_at), steps.sent_by(delivery.process, "01") == steps.BILLING)
        self._execute("INSERT OR IGNORE INTO deliveries VALUES (?, ?, ?)", row)

    def _case(self, record: Record, case: CaseRecord) -> None:
        key = point_key(case.cups) if case.cups else claim_key(case.retailer, case.request_code)
        received_at = micros(case.received_at)
        self._execute(
            "REPLACE INTO cases VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(case.id, key, micros(case.at), received_at, case.process, case.request_code, case.retailer),
                *(case.status, case.in_flight, _encode(case)),
            ),
        )
        if _is_request(case.process):
            due_at = next((each.due_at for each in case.deadlines if each.name == "answer"), None)
            self._execute(
                "INSERT INTO requests VALUES (?, ?, ?, ?, ?, ?, ?, NULL, NULL, NULL) ON CONFLICT DO UPDATE SET"
                " received_at = excluded.received_at, due_at = coalesce(due_at, excluded.due_at)",
                (case.id, received_at, case.process, case.retailer, case.request_code, case.cups, _micros(due_at)),
            )
        about = _about(case, key, case.id)
        self._add(record, Entry(kind="case", request_code=case.request_code, state=case, **about))
        self._touched.add(key)

    def _order(self, record: Record, order: OrderEvent) -> None:
        key = point_key(order.cups)
        row = (f"{key}/{order.order}", key, micros(order.at), order.status in OPEN_ORDER, _encode(order))
        self._execute("REPLACE INTO orders VALUES (?, ?, ?, ?, ?)", row)
        self._add(record, Entry(kind="order", order=order, **_about(order, key, order.case)))
        self._touched.add(key)

    def _alert(self, record: Record, alert: Alert) -> None:
        self._add(record, Entry(kind="alert", alert=alert, **_about(alert, record.key, alert.case)))
        if alert.deadline == "reconnection" and alert.case is None:
            if alert.level == "resolved":
                self._execute("DELETE FROM loose_alerts WHERE key = ?", (record.key,))
            else:
                self._execute("REPLACE INTO loose_alerts VALUES (?, ?)", (record.key, _encode(alert)))
            self._touched.add(record.key)

    def _point(self, record: Record, point: PointRecord) -> None:
        self._execute("REPLACE INTO points VALUES (?, ?, ?)", (record.key, point.retailer, point.json.encode()))
        if point.deadlines:
            self._execute("REPLACE INTO point_deadlines VALUES (?, ?)", (record.key, _encode(point.deadlines)))
            self._touched.add(record.key)
        elif self._execute("DELETE FROM point_deadlines WHERE key = ?", (record.key,)).rowcount:
            self._touched.add(record.key)

    def _dead_letter(self, record: Record, letter: DeadLetter) -> None:
        key, fields = _key_of(letter), asdict(letter)
        summary = Letter(size=len(letter.content), **{n: fields[n] for n in Letter.__struct_fields__ if n != "size"})
        self._execute(
            "REPLACE INTO dead_letters VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(letter.id, key, micros(letter.at), letter.status, letter.reason, letter.sender),
                *(_encode(summary), letter.content),
            ),
        )
        self._execute("DELETE FROM entries WHERE id = ? AND +kind = 'dead_letter'", (letter.id,))
        if key:
            entry = Entry(
                kind="dead_letter",
                id=letter.id,
                at=letter.at,
                key=key,
                cups=letter.cups,
                retailer=letter.sender,
                what=letter.reason,
                comment=letter.detail,
            )
            self._add(record, entry)

    def _forget(self, record: Record) -> None:
        if record.topic == topics.POINTS:
            self._execute("DELETE FROM points WHERE key = ?", (record.key,))
        elif record.topic == topics.DEAD_LETTERS:
            self._execute("DELETE FROM dead_letters WHERE id = ?", (record.key,))
            self._execute("DELETE FROM entries WHERE id = ? AND +kind = 'dead_letter'", (record.key,))
        elif record.topic in (topics.CASES, topics.ORDERS):
            gone = self._execute(f"DELETE FROM {record.topic} WHERE id = ? RETURNING key", (record.key,))
            self._touched.update(key for (key,) in gone.fetchall())

    def _add(self, record: Record, entry: Entry, content: bytes | None = None, *, listed: bool = False) -> None:
        at = micros(entry.at)
        number = self._execute(
            "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(entry.kind, entry.id, entry.key, at, _RANKS.get(entry.kind, 5), entry.retailer, entry.request_code),
                *(listed, record.topic, record.partition, record.offset, record.timestamp, _encode(entry)),
            ),
        ).lastrowid
        if content is not None:
            row = (number, at, entry.kind == "invoice", zlib.compress(content, 1))
            self._execute("INSERT INTO bodies VALUES (?, ?, ?, ?)", row)


_HANDLERS: dict[str, Any] = {
    topics.JOURNAL: Projection._journal,
    topics.SUBMISSIONS: Projection._submission,
    topics.REPLIES: Projection._reply,
    topics.DELIVERIES: Projection._delivery,
    topics.CASES: Projection._case,
    topics.ORDERS: Projection._order,
    topics.ALERTS: Projection._alert,
    topics.POINTS: Projection._point,
    topics.DEAD_LETTERS: Projection._dead_letter,
}
TOPICS = (*_HANDLERS, topics.INVOICES)


def _about(event: CaseRecord | OrderEvent | Alert, key: str, case: str | None) -> dict[str, Any]:
    return {name: getattr(event, name) for name in ("id", "at", "cups", "retailer", "process")} | {
        "key": key,
        "case": case,
    }


def _key_of(letter: DeadLetter) -> str | None:
    return letter.key or (point_key(letter.cups) if letter.cups else None)


def _is_request(process: str) -> bool:
    return steps.sent_by(process, "01") == steps.RETAILER


def _micros(moment: datetime | None) -> int | None:
    return micros(moment) if moment else None
