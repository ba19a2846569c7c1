"""Writes the topics' records into the view. Topics keep no order between them, so no step relies on one."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import msgspec
from msgspec.structs import asdict
from sqlalchemy import Connection

from connectors.delivery.synchronous import answered_at_once
from connectors.view import search, tables
from connectors.view.batch import Batch
from connectors.view.columns import micros
from connectors.view.imports import Input
from connectors.view.model import Entry, Letter, Shelf, Unbilled
from connectors.view.statements import Row
from connectors.view.work import OPEN_ORDER, refresh_work
from schemas import steps
from schemas.records import (
    Activity,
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
    Resent,
    Submission,
)
from schemas.register import SupplyPoint
from schemas.wire import WireError
from streams import topics
from streams.config import Config
from streams.keys import claim_key, is_point, point_key
from streams.ports import Record

# Within one moment, a cause is shown before its effects.
_RANKS = {"resolution": 0, "received": 1, "office": 1, "case": 2, "sent": 3, "invoice": 3, "order": 4}
_SHELVES: dict[str, Shelf] = {"searched": "look_ups", "exported": "look_ups", "resent": "actions"}
_encode = msgspec.json.Encoder().encode


class Projection:
    def __init__(self, config: Config, connection: Connection) -> None:
        self._config, self._wire, self._connection = config, config.wire(), connection
        self._batch = Batch()

    def apply(self, record: Record) -> None:
        """Raises `WireError`, having changed nothing, if the record cannot be read."""
        if record.value is None:
            self._forget(record)
        elif record.topic == topics.INVOICES:
            self._invoice(record, record.value)
        else:
            _HANDLERS[record.topic](self, record, self._wire.decode(record.topic, record.value))

    def finish(self) -> None:
        """Within a transaction. Writes all that has been applied."""
        batch, self._batch = self._batch, Batch()
        batch.write(self._connection)
        if batch.touched:
            refresh_work(self._connection, self._config, batch.touched)

    def _journal(self, record: Record, event: JournalEvent) -> None:
        self._batch.as_of = max(self._batch.as_of, micros(event.at))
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
            row = self._add(record, entry, envelope.original)
            if is_point(event.key) and envelope.process != "P0":
                self._batch.inputs.append(Input(row))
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
            imported = fields if entry.what == "supply_point" else None
            row = self._add(record, entry, payload.json.encode(), shelf="imports" if imported else "actions")
            if is_point(event.key):
                asked_after = event.source in ("http", "console") or event.retry_of is not None
                self._batch.inputs.append(Input(row, imported, asked_after))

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
            self._add(record, entry, shelf="actions")

    def _activity(self, record: Record, done: Activity) -> None:
        entry = Entry(
            kind="activity",
            id=done.id,
            at=done.at,
            what=done.what,
            actor=done.actor or None,
            comment=done.subject or None,
        )
        self._add(record, entry, shelf=_SHELVES.get(done.what))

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
            row = _request(reply.case or reply.id, reply, reply.recipient, reply.caused_at, reply.due_at)
            answer = {"reply": reply.id, "answered_at": micros(reply.at), "rejection": reply.rejection}
            self._batch.answers.append(row | answer)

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

    def _resent(self, record: Record, copy: Resent) -> None:
        same = ("id", "at", "actor", "cups", "process", "step", "request_code", "rejection", "comment")
        entry = Entry(
            kind="resent",
            what="sent" if record.topic == topics.RESENT_REPLIES else "invoice",  # Its original's kind.
            key=record.key,
            retailer=copy.recipient,
            **{name: getattr(copy, name) for name in same},
        )
        self._add(record, entry, copy.xml, listed=True)

    def _delivery(self, _: Record, delivery: Delivery) -> None:
        invoice = steps.sent_by(delivery.process, "01") == steps.BILLING
        self._batch.deliveries.append({"id": delivery.id, "at": micros(delivery.delivered_at), "invoice": invoice})

    def _case(self, record: Record, case: CaseRecord) -> None:
        key = point_key(case.cups) if case.cups else claim_key(case.retailer, case.request_code)
        row = {
            name: getattr(case, name) for name in ("id", "process", "request_code", "retailer", "status", "in_flight")
        }
        times = {"at": micros(case.at), "received_at": micros(case.received_at)}
        self._batch.latest[tables.cases][case.id] = row | times | {"key": key, "record": _encode(case)}
        if _is_request(case.process):
            due_at = next((each.due_at for each in case.deadlines if each.name == "answer"), None)
            ends = {f"{end}_at": micros(case.at) if case.status == end else None for end in ("activated", "cancelled")}
            self._batch.requests.append(_request(case.id, case, case.retailer, case.received_at, due_at) | ends)
        about = _about(case, key, case.id)
        self._add(record, Entry(kind="case", request_code=case.request_code, state=case, **about))
        self._batch.touched.add(key)

    def _order(self, record: Record, order: OrderEvent) -> None:
        key = point_key(order.cups)
        name = f"{key}/{order.order}"
        row = {"id": name, "key": key, "at": micros(order.at), "open": order.status in OPEN_ORDER}
        self._batch.latest[tables.orders][name] = row | {"record": _encode(order)}
        self._add(record, Entry(kind="order", order=order, **_about(order, key, order.case)))
        self._batch.touched.add(key)

    def _alert(self, record: Record, alert: Alert) -> None:
        self._add(record, Entry(kind="alert", alert=alert, **_about(alert, record.key, alert.case)))
        if alert.deadline == "reconnection" and alert.case is None:
            row = None if alert.level == "resolved" else {"key": record.key, "record": _encode(alert)}
            self._batch.latest[tables.loose_alerts][record.key] = row
            self._batch.touched.add(record.key)

    def _point(self, record: Record, point: PointRecord) -> None:
        key, latest = record.key, self._batch.latest
        try:
            entry = msgspec.json.decode(point.json, type=SupplyPoint)
        except msgspec.DecodeError as error:
            raise WireError(str(error)) from None
        found_by = {"retailer": point.retailer, "province": entry.address.province, "words": search.words_of(entry)}
        latest[tables.points][key] = {"key": key, "at": micros(point.at), "record": point.json.encode(), **found_by}
        self._batch.unbilled[key] = [
            {"id": f"{key}/{number}", "key": key, "retailer": each.retailer, "last_day": each.last_day.toordinal()}
            | {"record": _encode(Unbilled(cups=point.cups, **asdict(each)))}
            for number, each in enumerate(point.unbilled)
        ]
        latest[tables.point_deadlines][key] = None
        if point.deadlines:
            latest[tables.point_deadlines][key] = {"key": key, "record": _encode(point.deadlines)}
            self._batch.touched.add(key)

    def _dead_letter(self, record: Record, letter: DeadLetter) -> None:
        key, fields = _key_of(letter), asdict(letter)
        summary = Letter(size=len(letter.content), **{n: fields[n] for n in Letter.__struct_fields__ if n in fields})
        row = {name: fields[name] for name in ("id", "status", "reason", "sender", "content")}
        row |= {"key": key, "at": micros(letter.at), "request_code": search.request_code_in(letter.content)}
        self._batch.latest[tables.dead_letters][letter.id] = row | {"expired": False, "record": _encode(summary)}
        self._batch.forgotten_letters.discard(letter.id)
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
        if record.topic == topics.DEAD_LETTERS:
            self._batch.forgotten_letters.add(record.key)
        elif record.topic in (topics.POINTS, topics.CASES, topics.ORDERS):
            self._batch.latest[tables.metadata.tables[record.topic]][record.key] = None

    def _add(
        self,
        record: Record,
        entry: Entry,
        content: bytes | None = None,
        *,
        listed: bool = False,
        shelf: Shelf | None = None,
    ) -> Row:
        row = {
            "kind": entry.kind,
            "id": entry.id,
            "key": entry.key,
            "at": micros(entry.at),
            "rank": _RANKS.get(entry.kind, 5),
            "retailer": entry.retailer,
            "request_code": entry.request_code,
            "listed": listed,
            "topic": record.topic,
            "part": record.partition,
            "offset": record.offset,
            "written": record.timestamp,
            "shelf": shelf,
            "actor": entry.actor,
            "person": entry.actor and entry.actor.split(":", 1)[-1],
            "letter": entry.answers if entry.kind == "resolution" else None,
            "record": _encode(entry),
        }
        self._batch.entries.append((row, content))
        return row


_HANDLERS: dict[str, Any] = {
    topics.JOURNAL: Projection._journal,
    topics.SUBMISSIONS: Projection._submission,
    topics.ACTIVITY: Projection._activity,
    topics.REPLIES: Projection._reply,
    topics.RESENT_REPLIES: Projection._resent,
    topics.RESENT_INVOICES: Projection._resent,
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


def _request(
    name: str, about: Reply | CaseRecord, retailer: str, received_at: datetime, due_at: datetime | None
) -> Row:
    return {
        "id": name,
        "received_at": micros(received_at),
        "process": about.process,
        "retailer": retailer,
        "request_code": about.request_code,
        "cups": about.cups,
        "key": point_key(about.cups) if about.cups else None,
        "due_at": micros(due_at) if due_at else None,
    }
