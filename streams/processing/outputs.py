"""Turns effects into the records of their topics."""

from __future__ import annotations

import hashlib
import logging
import traceback
from datetime import datetime
from pathlib import Path

import msgspec

from schemas.messages import Rejection
from schemas.records import (
    Activity,
    Alert,
    BillingEvent,
    CaseRecord,
    ConsumerNotice,
    DeadLetter,
    JournalEvent,
    MessageReceived,
    OfficeEventReceived,
    OpenDeadline,
    OrderEvent,
    PointRecord,
    ReadingRequest,
    Release,
    Reply,
)
from schemas.register import SupplyPoint
from schemas.writing import to_document
from streams import sizes, topics
from streams.config import Config
from streams.keys import is_point
from streams.ports import Output
from streams.processing.coordination import Coordination, write_coordination
from streams.processing.metric_counter import MetricCounter
from streams.rules import f1_q1
from streams.rules.common import closing_readings
from streams.rules.core.context import Context, NotProcessed, Send

log = logging.getLogger(__name__)
RULE_ERROR = "rule_error"
HELD_PREFIX = "held-"  # Of a held invoice's dead letter, by which its retry is known to be a release.
_MAX_DETAIL = 4000  # It may quote a value of any size.


def short_hash(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:20]


class Outputs:
    def __init__(self, config: Config, partition: int, metrics: MetricCounter) -> None:
        self._config, self._partition, self.metrics = config, partition, metrics
        self._formats, self._wire = config.formats(), config.wire()

    def fits(self, size: int) -> bool:
        return sizes.fits(self._config, size)

    def of_decision(
        self, key: str, ctx: Context, cause: JournalEvent | None, before: SupplyPoint | None, version: str
    ) -> list[Output]:
        outputs = []
        for effect in ctx.effects:
            if isinstance(effect, Send):
                outputs.append(self._record(topics.REPLIES, key, self._reply(ctx, effect, cause, version)))
            elif isinstance(effect, CaseRecord):
                outputs.append(self._compacted(topics.CASES, effect.id, effect))
            elif isinstance(effect, OrderEvent):
                outputs.append(self._compacted(topics.ORDERS, f"{key}/{effect.order}", effect))
            elif isinstance(effect, BillingEvent):
                outputs.append(self._record(topics.BILLING, key, effect))
            elif isinstance(effect, ReadingRequest):
                outputs.append(self._record(topics.READING_REQUESTS, key, effect))
            elif isinstance(effect, ConsumerNotice):
                outputs.append(self._record(topics.CONSUMER_NOTICES, key, effect))
            elif isinstance(effect, Alert):
                outputs.append(self._record(topics.ALERTS, key, effect))
            else:
                assert cause and isinstance(cause.payload, MessageReceived)
                invoice = self._wire.encode_message(topics.INVOICES, cause.payload.envelope, cause.payload.body)
                outputs.append(Output(topics.INVOICES, key, invoice))
        entry = ctx.point.entry
        changed = (entry is not before and entry != before) or ctx.point.closings != ctx.closings_before
        changed |= ctx.point.suspended != ctx.suspended_before
        if entry is not None and (changed or any(map(_has_no_case, ctx.effects))):
            retailer = entry.contract.retailer if entry.contract else None
            own = (
                d
                for d in ctx.point.deadlines
                if d.thread is None and d.name != closing_readings.CLOSING_READING.deadline
            )
            deadlines = [OpenDeadline(d.name, d.due_at, d.level) for d in own]
            text = msgspec.json.encode(entry).decode()
            record = PointRecord(
                cups=entry.cups,
                at=ctx.now,
                retailer=retailer,
                json=text,
                deadlines=deadlines,
                suspended=ctx.point.suspended,
                unbilled=closing_readings.unbilled(ctx.point),
            )
            outputs.append(self._record(topics.POINTS, key, record))
        return outputs

    def coordination(self, key: str, at: datetime, content: Coordination, partition: int | None = None) -> Output:
        record = JournalEvent(id="", key=key, at=at, received_at=at, payload=write_coordination(content))
        return Output(topics.JOURNAL, key, self._wire.encode(topics.JOURNAL, record), partition)

    def with_verdict(self, cause: JournalEvent, outputs: list[Output]) -> list[Output]:
        """Adds what became of an action, since one that is applied may have no other effect to show for it."""
        if not _is_action(cause):
            return outputs
        letter = next((each.key for each in outputs if each.topic == topics.DEAD_LETTERS), "")
        verdict = Activity(id=cause.id, at=cause.at, what="refused" if letter else "applied", subject=letter)
        return [*outputs, self._record(topics.ACTIVITY, cause.id, verdict)]

    def refusal(self, cause: JournalEvent, at: datetime, error: NotProcessed) -> Output:
        name = (HELD_PREFIX if error.reason == f1_q1.HELD else "") + short_hash(cause.id)
        letter = _letter(name, cause.key, at, cause, error.reason, error.detail)
        self.metrics.count_dead_letter(cause, error.reason)
        return self._record(topics.DEAD_LETTERS, letter.id, letter)

    def fault(
        self, key: str, at: datetime, cause: JournalEvent | None, error: Exception, number: int
    ) -> tuple[str, list[Output]]:
        """A bug in a rule. Returns the dead letter's id, and its record with an alert."""
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{type(error).__name__} in {frame.name} ({Path(frame.filename).name}:{frame.lineno})"
        letter_id = short_hash(key, cause.id if cause else at.timestamp(), number)
        letter = _letter(letter_id, key, at, cause, RULE_ERROR, f"{place}: {error}")
        self.metrics.count_dead_letter(cause, RULE_ERROR)
        log.error("a rule failed with %s; see dead letter %s", place, letter.id)  # The error's text may name a person.
        detail = f"a rule failed, and this key's timers are held until dead letter {letter.id} is retried or discarded"
        alert = Alert(id=f"fault-{letter.id}", at=at, level="anomaly", cups=letter.cups, detail=detail)
        return letter.id, [
            self._record(topics.DEAD_LETTERS, letter.id, letter),
            self._record(topics.ALERTS, key, alert),
        ]

    def _record(self, topic: str, key: str, record: msgspec.Struct) -> Output:
        return Output(topic, key, self._wire.encode(topic, record))

    def _compacted(self, topic: str, key: str, record: msgspec.Struct) -> Output:
        """It needs a key of its own, but stays in its point's partition, and so in order with the point's others."""
        return Output(topic, key, self._wire.encode(topic, record), self._partition)

    def _reply(self, ctx: Context, send: Send, cause: JournalEvent | None, version: str) -> Reply:
        header, rejection = send.header, send.content if isinstance(send.content, Rejection) else None
        document = to_document(
            version,
            header,
            send.content,
            ctx.now.astimezone(ctx.calendar.zone),
            ctx.settings.default_technology or None,
        )
        return Reply(
            id=send.id,
            at=ctx.now,
            cups=header.cups,
            recipient=header.recipient,
            process=header.process,
            step=header.step,
            request_code=header.code,
            case=send.case,
            rejection=rejection.reason if rejection else None,
            comment=rejection.comment if rejection else None,
            answers=cause.id if cause else None,
            caused_at=ctx.received_at,
            due_at=send.due_at,
            xml=self._formats.write(document),
        )


def _is_action(record: JournalEvent) -> bool:
    """Not a message, nor one of an import's millions of rows."""
    payload = record.payload
    if record.retry_of or isinstance(payload, Release):
        return True
    if not isinstance(payload, OfficeEventReceived):
        return False
    return record.source == "console" or not payload.json.startswith('{"type":"supply_point"')


def _has_no_case(effect: object) -> bool:
    """Such an order or alert is the sign that one of the point's own deadlines began, moved on or ended."""
    if isinstance(effect, Alert):
        return effect.case is None and effect.deadline is not None
    return isinstance(effect, OrderEvent) and effect.case is None


def _letter(letter_id: str, key: str, at: datetime, cause: JournalEvent | None, reason: str, detail: str) -> DeadLetter:
    letter = DeadLetter(
        id=letter_id,
        at=at,
        received_at=cause.received_at if cause else at,
        reason=reason,
        detail=detail[:_MAX_DETAIL],
        kind="timer",
        key=key,
        cups=key if is_point(key) else None,
    )
    payload = cause.payload if cause else None
    if isinstance(payload, MessageReceived):
        envelope = payload.envelope
        return msgspec.structs.replace(
            letter, kind="message", sender=envelope.sender, file=envelope.source, content=envelope.original
        )
    if isinstance(payload, OfficeEventReceived):
        return msgspec.structs.replace(letter, kind="office", content=payload.json.encode())
    return letter
