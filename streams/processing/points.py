"""Takes each point through its timers, general changes and records in order of time.

A member of a collective needs a permit from it for each step, and queues its records until then.
"""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from typing import NamedTuple

from schemas.records import JournalEvent
from schemas.register import Address
from streams import topics
from streams.config import Config
from streams.keys import collective_key
from streams.ports import Output, Store, Unhurried
from streams.processing import rows
from streams.processing.closed import Closed
from streams.processing.coordination import Join, Permit, PermitRequest, Report
from streams.processing.decisions import Decisions, Effects
from streams.processing.duplicates import Duplicates, Identity
from streams.processing.general_changes import GeneralChanges
from streams.processing.inputs import is_claim, is_retailers
from streams.processing.invoice_books import InvoiceBooks
from streams.processing.linked import Linked
from streams.processing.outputs import Outputs
from streams.processing.point_rows import (
    NO_STATE,
    POINT_ROWS,
    QUEUED_RECORDS,
    PointRow,
    QueuedRecord,
    point_row_key,
    queued_record_key,
)
from streams.processing.watermarks import Watermarks
from streams.rules.common import history
from streams.rules.core.collective_notes import CollectiveView
from streams.rules.core.state import Point
from streams.rules.engine import Review, TimerDue

# So that one point cannot keep the others waiting, the rest of its timers and records wait for the next sweep.
_STEPS_AT_ONCE = 6
_HEAVY_BYTES = 32 * 1024  # Of state. Each decision costs by it, so such a point gets one a sweep, and no other.
# A change is applied ten business days after its announcement, at the soonest, to a member that has not asked for it.
_NO_SURPRISES = timedelta(days=7)


class Arrival(NamedTuple):
    record: JournalEvent
    data: bytes
    changes_before: int


class _Item(NamedTuple):
    at: datetime
    what: Arrival | TimerDue | Review


class Points:
    def __init__(
        self,
        config: Config,
        store: Store,
        outputs: Outputs,
        duplicates: Duplicates,
        changes: GeneralChanges,
        closed: Closed,
        watermarks: Watermarks,
    ) -> None:
        self._store, self._outputs, self._changes, self._watermarks = store, outputs, changes, watermarks
        self._wire = config.wire()
        self._decisions = Decisions(outputs, duplicates, changes, closed, InvoiceBooks(store))
        self.timers = rows.TimeIndex(store, rows.TIMER)
        self.linked = Linked(store)

    def advance(
        self, key: str, clock: datetime, arrival: Arrival | None = None, settled: datetime = rows.DAWN
    ) -> list[Output]:
        """Does what the point has pending up to the partition's clock, then the record in hand.

        Every collective has sent its commands up to `settled`.
        """
        row, stored = self._load(key)
        as_loaded, had_queued = (row.now, row.state, row.due_at), row.has_queued
        if arrival and self._needs_no_permit(key, row, clock, arrival, settled):
            outputs = self._decisions.on_record(key, row, arrival.record, None).outputs
        else:
            steps = _STEPS_AT_ONCE if len(row.state) < _HEAVY_BYTES else 0 if arrival else 1
            outputs = self._run_freely(key, row, clock, arrival, steps)
        if row.cau and not row.asked and (item := self._next(key, row, clock, None)):
            self._wait(key, row, item)
            outputs.append(Unhurried(*self._ask(key, row.cau, item)))
        # Release 0.1.0 knows no such poll, and may be running until the journal has settings.
        if row.cau and row.has_queued and arrival and is_retailers(arrival.record) and self._changes.has_settings:
            outputs += self._watermarks.hurry(collective_key(row.cau), arrival.record.at)
        unchanged = (row.state, row.due_at) == as_loaded[1:]
        if unchanged and not (row.cau or row.holds or had_queued or (arrival and arrival.record.retry_of)):
            row.now = as_loaded[0]  # An invoice then writes nothing.
        self._save(key, row, stored)
        return outputs

    def act_on_permit(self, key: str, clock: datetime, permit: Permit) -> list[Output]:
        row, stored = self._load(key)
        effects = Effects([])
        if row.cau == permit.cau and permit.command:
            effects = self._decisions.on_command(key, row, permit.command, permit.at, permit.view)
        elif row.cau == permit.cau and (item := self._next(key, row, clock, None)):
            effects = self._do(key, row, item, permit.view)
        left, outputs = row.cau != permit.cau, effects.outputs
        if left:
            outputs += self._join(key, row, effects.place) + self._run_freely(key, row, clock, None)
        item = self._next(key, row, clock, None) if row.cau else None
        self._wait(key, row, item)
        if item and row.cau and row.cau != permit.cau:
            outputs.append(self._ask(key, row.cau, item))
        # Last, so that a point which has left and joined again is heard before its collective moves on.
        next_at = item.at if item and row.cau == permit.cau else None
        report = Report(member=key, news=effects.news, left=left, next_at=next_at)
        outputs.append(self._outputs.coordination(collective_key(permit.cau), permit.at, report))
        self._save(key, row, stored)
        return outputs

    def state_of(self, key: str) -> Point:
        return self._load(key)[0].open()

    def still_needs(self, key: str, identity: Identity) -> bool:
        row, _ = self._load(key)
        return row.has_queued or bool(identity.request and history.remembered(row.open(), *identity.request))

    def _needs_no_permit(self, key: str, row: PointRow, clock: datetime, arrival: Arrival, settled: datetime) -> bool:
        """All that can be on its way to a member with no part in a change is an announcement, which no P0 shows."""
        if row.asked or row.holds or not self._decisions.leaves_no_trace(row, arrival.record):
            return False
        if row.joined_at > settled or arrival.record.at > settled + _NO_SURPRISES:
            return False
        point, item = row.open(), self._next(key, row, clock, arrival)
        in_a_change = any(case.collective for case in point.cases) or any(each.collective for each in point.notices)
        return item is not None and item.what is arrival and not in_a_change

    def _ask(self, key: str, cau: str, item: _Item) -> Output:
        return self._outputs.coordination(collective_key(cau), item.at, PermitRequest(member=key, at=item.at))

    def _wait(self, key: str, row: PointRow, item: _Item | None) -> None:
        row.asked = item is not None
        if self._changes.has_settings:
            self.linked.note_wait(key, row, item.at if item else None)

    def _run_freely(
        self, key: str, row: PointRow, clock: datetime, arrival: Arrival | None, steps: float = math.inf
    ) -> list[Output]:
        """For as long as the point is in no collective."""
        outputs: list[Output] = []
        while not row.cau and (item := self._next(key, row, clock, arrival)):
            steps -= 1
            if steps < 0 and not isinstance(item.what, Review):  # No index would bring it back for a review.
                break
            if item.what is arrival:
                arrival = None
            effects = self._do(key, row, item, None)
            outputs += effects.outputs + self._join(key, row, effects.place)
        if arrival:
            queued = QueuedRecord(changes_before=arrival.changes_before, record=arrival.data)
            self._store.put(queued_record_key(key, row.queued_to), QUEUED_RECORDS.encode(queued))
            row.only_claims_queued = is_claim(arrival.record) and (row.only_claims_queued or not row.has_queued)
            row.queued_to += 1
        return outputs

    def _next(self, key: str, row: PointRow, clock: datetime, in_hand: Arrival | None) -> _Item | None:
        arrival = self._first_queued(key, row) or in_hand
        item = _Item(arrival.record.at, arrival) if arrival else None
        timer = None if row.holds else row.due_at
        while row.changes_seen < (arrival.changes_before if arrival else len(self._changes.all)):
            change = self._changes.all[row.changes_seen]
            # A member takes new settings in its turn, so that each command finds it with those of its time.
            reviewed = change.settings and (row.due_at or row.cau)
            if reviewed or change.may_concern(row.state) or (timer and timer <= change.at):
                item = _Item(change.at, Review())
                break
            row.changes_seen += 1
        if timer and timer <= (item.at if item else clock):
            item = _Item(timer, TimerDue())
        return item._replace(at=max(item.at, row.now)) if item else None

    def _do(self, key: str, row: PointRow, item: _Item, view: CollectiveView | None) -> Effects:
        if not isinstance(item.what, Arrival):
            row.changes_seen += isinstance(item.what, Review)
            return self._decisions.on_own_event(key, row, item.what, item.at, view)
        if row.has_queued:
            self._store.delete(queued_record_key(key, row.queued_from))
            row.queued_from += 1
        effects = self._decisions.on_record(key, row, item.what.record, view)
        return effects._replace(outputs=self._outputs.with_verdict(item.what.record, effects.outputs))

    def _first_queued(self, key: str, row: PointRow) -> Arrival | None:
        queued = QUEUED_RECORDS.load(self._store, queued_record_key(key, row.queued_from)) if row.has_queued else None
        if queued is None:
            return None
        return Arrival(self._wire.decode(topics.JOURNAL, queued.record), queued.record, queued.changes_before)

    def _join(self, key: str, row: PointRow, place: Address | None) -> list[Output]:
        if not (row.cau and place):
            return []
        row.joined_at = row.now
        town = Address(province=place.province, municipality=place.municipality, postcode=place.postcode)
        return [self._outputs.coordination(collective_key(row.cau), row.now, Join(member=key, at=row.now, place=town))]

    def _load(self, key: str) -> tuple[PointRow, bytes | None]:
        stored = self._store.get(point_row_key(key))
        return POINT_ROWS.decode(stored) if stored else PointRow(), stored

    def _save(self, key: str, row: PointRow, stored: bytes | None) -> None:
        # A member that has asked is woken by its permit, and a held point by its release.
        wake_at = None if row.asked or row.holds else row.due_at
        if not row.cau and (queued := self._first_queued(key, row)):
            wake_at = min(wake_at or queued.record.at, queued.record.at)
        self.timers.move(key.encode(), row.indexed_at, wake_at)
        if self._changes.has_settings:
            self.linked.note(key, row, wake_at)
        row.indexed_at = wake_at
        if row.state == NO_STATE and not (row.holds or row.has_queued):
            if stored:
                self._store.delete(point_row_key(key))
        elif (data := POINT_ROWS.encode(row)) != stored:
            self._store.put(point_row_key(key), data)
