"""One partition of the journal, through the rules. Both runtimes run this same class."""

from __future__ import annotations

from datetime import datetime, timedelta

from schemas.office import RetailerEvent
from schemas.records import Derived, JournalEvent, Tick
from schemas.wire import WireError
from streams import topics
from streams.config import Config
from streams.foreign import UnreadableEvent
from streams.journal_settings import settings_of
from streams.keys import EVERY_PARTITION, is_collective
from streams.metric_counts import PartitionCounts
from streams.ports import Output, Store
from streams.processing import rows
from streams.processing.closed import Closed
from streams.processing.collectives import Collectives, Received
from streams.processing.coordination import (
    Hurry,
    Permit,
    Settled,
    SettledPoll,
    Watermark,
    WatermarkPoll,
    read_coordination,
)
from streams.processing.duplicates import Duplicates
from streams.processing.general_changes import GeneralChanges
from streams.processing.inputs import open_event
from streams.processing.metric_counter import MetricCounter
from streams.processing.outputs import Outputs
from streams.processing.points import Arrival, Points
from streams.processing.watermarks import OF_COLLECTIVES, OF_POINTS, Watermarks
from streams.rules.core.context import NotProcessed
from streams.rules.core.state import Stored

_DECISIONS = 15  # In one sweep. A waiting request may sit through several sweeps, so each must be brief.
_BATCH = 100  # Collectives, identities or closed cases in one sweep.
_SCAN = 300  # Rows that one sweep may pass over in search of the points that a general change concerns.
_SETTLE_EVERY = timedelta(hours=6)


class _Clock(Stored, kw_only=True):
    now: datetime = rows.DAWN
    complete: datetime = rows.DAWN  # No later record is dated at or before this.
    tick: datetime = rows.DAWN


_CLOCKS = rows.Codec(_Clock)


def time_reached(clock_row: bytes) -> datetime:
    return _CLOCKS.decode(clock_row).now


class Processor:
    def __init__(
        self,
        config: Config,
        store: Store,
        *,
        partition: int = 0,
        partitions: int = 1,
        ignore_journal_settings: bool = False,
        outputs_class: type[Outputs] = Outputs,
    ) -> None:
        """With `ignore_journal_settings`, it shows what the journal would have given under `config`."""
        self._store, self._partition, self._wire = store, partition, config.wire()
        self._clock = _CLOCKS.load(store, rows.CLOCK) or _Clock()
        self._outputs = outputs = outputs_class(config, partition, MetricCounter(store))
        self._duplicates = Duplicates(store)
        self._changes = GeneralChanges(store, settings_of(config), ignore_settings=ignore_journal_settings)
        self._closed = Closed(store, config.retention.closed_days, partition)
        self._watermarks = Watermarks(OF_POINTS, store, outputs, partition, partitions)
        self._settled = Watermarks(OF_COLLECTIVES, store, outputs, partition, partitions)
        self._points = Points(config, store, outputs, self._duplicates, self._changes, self._closed, self._watermarks)
        self._collectives = Collectives(config, store, outputs, self._duplicates, self._changes)

    @property
    def now(self) -> datetime:
        """The business time that the partition has reached."""
        return self._clock.now

    def apply(self, value: bytes) -> list[Output]:
        try:
            record: JournalEvent = self._wire.decode(topics.JOURNAL, value)
        except WireError as error:
            raise UnreadableEvent(str(error)) from error
        if isinstance(record.payload, Derived):
            return self._on_coordination(record.key, record.payload) + self._coordinate()
        self._move_clock(record)
        if isinstance(record.payload, Tick):
            if record.source:
                self._changes.add_settings(record.source, record.at)
            return self._coordinate()
        if record.key == EVERY_PARTITION:
            outputs = self._on_retailer_event(record)
            return self._outputs.with_verdict(record, outputs) if self._partition == 0 else outputs
        if is_collective(record.key):
            return self._collectives.receive(record.key, Received(at=record.at, record=value), self._watermarks.passed)
        arrival = Arrival(record, value, len(self._changes.all))
        return self._points.advance(record.key, self.now, arrival, self._settled.passed)

    def sweep(self) -> list[Output]:
        outputs = []
        for timers in (self._points.linked.timers, self._points.timers):
            for _, key in timers.due(self.now, _DECISIONS):
                outputs += self._points.advance(key.decode(), self.now)
        for concerned in self._changes.next_points(_SCAN, _DECISIONS):
            outputs += self._points.advance(concerned, self.now)
        self._duplicates.expire(self.now, _BATCH, self._points.still_needs)
        outputs += self._closed.expire(self.now, _BATCH, self._points.state_of)
        return outputs + self._coordinate()

    @property
    def busy(self) -> bool:
        return (
            self._points.timers.is_due(self.now)
            or self._changes.unswept is not None
            or self._collectives.due.is_due(self._watermarks.passed)
            or self._duplicates.expiries.is_due(self.now)
            or self._closed.is_due(self.now)
            or self._watermarks.has_outputs(self._needed(), self._progress())
            or self._settled.has_outputs(self._needed_settled(), self._collectives_progress())
        )

    def counts(self) -> PartitionCounts:
        """See `streams.metric_counts.take_counts`."""
        return self._outputs.metrics.take(self.now)._replace(waiting_since=self._points.linked.waiting.first())

    def _move_clock(self, record: JournalEvent) -> None:
        clock = self._clock
        clock.now = max(clock.now, record.at)
        clock.complete = max(
            clock.complete, record.at if isinstance(record.payload, Tick) else record.at - rows.INSTANT
        )
        if isinstance(record.payload, Tick):
            clock.tick = record.at
        self._store.put(rows.CLOCK, _CLOCKS.encode(clock))

    def _coordinate(self) -> list[Output]:
        """Members wait for this, so it follows its cause at once, and not when a long sweep next gets its turn."""
        outputs = self._collectives.sweep(self._watermarks.passed, _BATCH)
        outputs += self._watermarks.outputs(self._needed(), self._progress())
        return outputs + self._settled.outputs(self._needed_settled(), self._collectives_progress())

    def _on_coordination(self, key: str, payload: Derived) -> list[Output]:
        content = read_coordination(payload)
        if isinstance(content, WatermarkPoll | Hurry | Watermark):
            (self._settled if isinstance(content, SettledPoll | Settled) else self._watermarks).receive(content)
            return []
        if isinstance(content, Permit):
            return self._points.act_on_permit(key, self.now, content)
        return self._collectives.receive(key, content, self._watermarks.passed)

    def _on_retailer_event(self, record: JournalEvent) -> list[Output]:
        try:
            event = open_event(record, self._changes.settings(len(self._changes.all)).format)
            sighting = self._duplicates.look_up(record, event)
            repeated = Duplicates.is_repeat(sighting, record.at, lambda *_: False)
            if isinstance(event, RetailerEvent) and not repeated:
                self._changes.add_ruling(event, record.at)
                self._duplicates.note(sighting)
            if self._partition == 0:
                self._outputs.metrics.count_input(record, "duplicate" if repeated else "processed")
        except NotProcessed as error:
            if self._partition == 0:  # Every partition has the same fault to report.
                return [self._outputs.refusal(record, record.at, error)]
        return []

    def _needed(self) -> datetime | None:
        """The time that all partitions must pass, for a collective here to act or to be called settled."""
        if self._collectives.due.is_due(self.now):
            return self._collectives.due.earliest
        return max((at for at in self._settled.asked_for if at <= self._clock.complete), default=None)

    def _progress(self) -> datetime:
        """Up to when this partition's points have nothing more to ask of their collectives."""
        if not self._watermarks.asked_for:
            return rows.DAWN  # Nobody wants to know.
        if self._changes.linked_are_listed:
            timer, change = self._points.linked.timers.first(), self._changes.unswept_for_linked
        else:
            timer, change = self._points.timers.earliest, self._changes.unswept
        pending = [at - rows.INSTANT for at in (timer, change.at if change else None) if at]
        return min([self._clock.complete, *pending])

    def _needed_settled(self) -> datetime | None:
        """Members answer look-ups by themselves for as long as they know that no old command is on its way."""
        stale = self._points.linked.any and self._clock.tick > self._settled.passed + _SETTLE_EVERY
        return self._clock.tick if stale else None

    def _collectives_progress(self) -> datetime:
        if not (self._settled.asked_for and self._changes.has_settings):
            return rows.DAWN
        return self._collectives.settled(self._watermarks.passed)
