"""The one writer of received input to the journal, and so the keeper of its time."""

from __future__ import annotations

from collections import Counter
from datetime import UTC, datetime, timedelta

import msgspec
from msgspec.structs import replace

from connectors.durability.checkpoints import Checkpoint, read_checkpoint
from connectors.intake.admission import Admitted, Verdict, refuse
from schemas.records import DeadLetter, JournalEvent, MessageReceived, Tick
from schemas.versions import IN_BODY
from streams import topics
from streams.journal_settings import write_settings
from streams.keys import EVERY_PARTITION
from streams.ports import Output, Runtime
from streams.sizes import fits

INSTANT = timedelta(microseconds=1)
BEGINNING = datetime(1970, 1, 1, tzinfo=UTC)
_REPEAT_SETTINGS = timedelta(hours=1)  # So that a journal holds them whatever has expired from it.
_BATCH_BYTES = 16 * 1024 * 1024


class IntakeCheckpoint(Checkpoint, kw_only=True):
    latest: datetime = BEGINNING  # No later record is dated before it.
    tick: datetime = BEGINNING  # No later record is dated at or before it.
    finished: list[str] = msgspec.field(default_factory=list)  # Files wholly in, and perhaps not yet removed.
    progress: dict[str, int] = msgspec.field(default_factory=dict)  # How many members of an open ZIP are in.
    pace: dict[str, int] = msgspec.field(default_factory=dict)  # See `Pace`.
    posts: dict[str, int] = msgspec.field(default_factory=dict)  # See `PostLane`.
    host_time: float = 0.0  # See `ClockGuard`. The embedded log's retention reads it too.


class JournalWriter:
    """Opening it fences off any earlier intake. Nothing counts until `commit`."""

    def __init__(self, runtime: Runtime) -> None:
        self._config, self._wire = runtime.config, runtime.config.wire()
        self._partitions = runtime.partitions
        self._ledger = runtime.ledger("intake")
        self.checkpoint = read_checkpoint(self._ledger.checkpoint, IntakeCheckpoint, "intake")
        self.position = dict(self._ledger.position)
        self._outputs: list[Output] = []
        self._bytes = 0
        self._settings = write_settings(runtime.config)
        self._settings_at: datetime | None = None
        # Committed inputs, by dead letter's reason, or else "". It is replaced, so any thread may read it.
        self.counts: Counter[str] = Counter()
        self._uncommitted: Counter[str] = Counter()

    @property
    def full(self) -> bool:
        return self._bytes >= _BATCH_BYTES

    def add(self, verdict: Verdict) -> None:
        if isinstance(verdict, Admitted):
            self._admit(verdict)
        elif isinstance(verdict, DeadLetter):
            self._uncommitted[verdict.reason] += 1
            letter = replace(verdict, at=self._earliest(verdict.at))
            if not fits(self._config, len(letter.content)):
                detail = f"{letter.detail}; its {len(letter.content)} bytes are too many to keep here"
                letter = replace(letter, kind="other", content=b"", detail=detail)
            self._write(Output(topics.DEAD_LETTERS, letter.id, self._wire.encode(topics.DEAD_LETTERS, letter)))
        else:
            self._write(verdict)

    def tick(self, through: datetime) -> bool:
        """Promises that all received up to `through` is in. False if that was promised before."""
        at = max(through.astimezone(UTC), self.checkpoint.latest)
        if at <= self.checkpoint.tick:
            return False
        self._open_with_settings(at)
        if at > self.checkpoint.tick:
            self._tick(at)
        return True

    def commit(self) -> None:
        outputs, self._outputs, self._bytes = self._outputs, [], 0
        self._ledger.commit(outputs, dict(self.position), msgspec.json.encode(self.checkpoint))
        self.counts, self._uncommitted = self.counts + self._uncommitted, Counter()

    def close(self) -> None:
        self._ledger.close()

    def _open_with_settings(self, first: datetime) -> None:
        """They hold from where the journal stood, so also for what piled up while no intake ran."""
        if self._settings_at is None:
            latest = self.checkpoint.latest
            self._tick(self._earliest(latest if latest > BEGINNING else first - INSTANT))

    def _tick(self, at: datetime) -> None:
        source = ""
        if self._settings_at is None or at >= self._settings_at + _REPEAT_SETTINGS:
            source, self._settings_at = self._settings, at
        self.checkpoint.latest = self.checkpoint.tick = at
        name = f"tick-{(at - BEGINNING) // INSTANT}"
        self._journal(JournalEvent(id=name, key=EVERY_PARTITION, at=at, received_at=at, source=source, payload=Tick()))

    def _earliest(self, received_at: datetime) -> datetime:
        return max(received_at.astimezone(UTC), self.checkpoint.latest, self.checkpoint.tick + INSTANT)

    def _admit(self, admitted: Admitted) -> None:
        arrival, key, payload, bulk, not_before = admitted
        if isinstance(payload, MessageReceived) and not fits(self._config, size := _stored_bytes(payload)):
            detail = f"with its text in UTF-8 it takes {size} bytes, more than a record holds: see limits.message_bytes"
            envelope = payload.envelope
            self.add(refuse(arrival, "too_large", detail, "message", envelope.original, cups=envelope.cups))
            return
        self._uncommitted[""] += 1
        self._open_with_settings(not_before or arrival.received_at)
        # Invoices have no topic as received: the processor publishes those that it lets through.
        if isinstance(payload, MessageReceived) and not bulk:
            topic = topics.received(payload.envelope.process)
            self._write(Output(topic, key, self._wire.encode_message(topic, payload.envelope, payload.body)))
        self.checkpoint.latest = self._earliest(not_before or arrival.received_at)
        self._journal(
            JournalEvent(
                id=arrival.id,
                key=key,
                at=self.checkpoint.latest,
                received_at=arrival.received_at,
                source=arrival.source,
                retry_of=arrival.retry_of,
                payload=payload,
            )
        )

    def _journal(self, event: JournalEvent) -> None:
        value = self._wire.encode(topics.JOURNAL, event)
        for partition in range(self._partitions) if event.key == EVERY_PARTITION else (None,):
            self._write(Output(topics.JOURNAL, event.key, value, partition))

    def _write(self, output: Output) -> None:
        self._outputs.append(output)
        self._bytes += len(output.value or b"")


def _stored_bytes(message: MessageReceived) -> int:
    """On its process's topic, a message of a later format has a second body, for older subscribers."""
    return len(message.envelope.original) + len(message.body) * (1 if message.envelope.format in IN_BODY else 2)
