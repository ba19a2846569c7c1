"""Takes each point through its timers, disqualifications and records in order of time.

A member of a collective needs a permit from it for each step, and queues its records until then.
"""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from schemas.records import JournalEvent
from schemas.register import Address
from streams import topics
from streams.config import Config
from streams.keys import collective_key
from streams.ports import Output, Store
from streams.processing import rows
from streams.processing.closed import Closed
from streams.processing.coordination import Join, Permit, PermitRequest, Report
from streams.processing.decisions import Decisions, Effects
from streams.processing.disqualifications import Disqualifications
from streams.processing.duplicates import Duplicates, Identity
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
from streams.rules.common import history
from streams.rules.core.collective_notes import CollectiveView
from streams.rules.core.state import Point
from streams.rules.engine import Review, TimerDue


class Arrival(NamedTuple):
    record: JournalEvent
    data: bytes
    disqualifications_before: int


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
        disqualifications: Disqualifications,
        closed: Closed,
    ) -> None:
        self._store, self._outputs, self._disqualifications, self._wire = (
            store,
            outputs,
            disqualifications,
            config.wire(),
        )
        self._decisions = Decisions(config, outputs, duplicates, disqualifications, closed)
        self.timers = rows.TimeIndex(store, rows.TIMER)

    def advance(self, key: str, clock: datetime, arrival: Arrival | None = None) -> list[Output]:
        """Does all that the point has pending up to the partition's clock, then the record in hand."""
        row, stored = self._load(key)
        as_loaded = row.now, row.state
        outputs = self._run_freely(key, row, clock, arrival)
        if row.cau and not row.asked and (item := self._next(key, row, clock, None)):
            row.asked = True
            outputs.append(
                self._outputs.coordination(collective_key(row.cau), item.at, PermitRequest(member=key, at=item.at))
            )
        if row.state == as_loaded[1] and not (row.cau or row.holds or (arrival and arrival.record.retry_of)):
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
        row.asked = item is not None
        if item and row.cau and row.cau != permit.cau:
            outputs.append(
                self._outputs.coordination(collective_key(row.cau), item.at, PermitRequest(member=key, at=item.at))
            )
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

    def _run_freely(self, key: str, row: PointRow, clock: datetime, arrival: Arrival | None) -> list[Output]:
        """For as long as the point is in no collective."""
        outputs: list[Output] = []
        while not row.cau and (item := self._next(key, row, clock, arrival)):
            if item.what is arrival:
                arrival = None
            effects = self._do(key, row, item, None)
            outputs += effects.outputs + self._join(key, row, effects.place)
        if arrival:
            queued = QueuedRecord(disqualifications_before=arrival.disqualifications_before, record=arrival.data)
            self._store.put(queued_record_key(key, row.queued_to), QUEUED_RECORDS.encode(queued))
            row.queued_to += 1
        return outputs

    def _next(self, key: str, row: PointRow, clock: datetime, in_hand: Arrival | None) -> _Item | None:
        arrival = self._first_queued(key, row) or in_hand
        item = _Item(arrival.record.at, arrival) if arrival else None
        timer = None if row.holds else row.due_at
        while row.disqualifications_seen < (
            arrival.disqualifications_before if arrival else len(self._disqualifications.all)
        ):
            change = self._disqualifications.all[row.disqualifications_seen]
            if change.may_concern(row.state) or (timer and timer <= change.at):
                item = _Item(change.at, Review())
                break
            row.disqualifications_seen += 1
        if timer and timer <= (item.at if item else clock):
            item = _Item(timer, TimerDue())
        return item._replace(at=max(item.at, row.now)) if item else None

    def _do(self, key: str, row: PointRow, item: _Item, view: CollectiveView | None) -> Effects:
        if not isinstance(item.what, Arrival):
            row.disqualifications_seen += isinstance(item.what, Review)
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
        return Arrival(self._wire.decode(topics.JOURNAL, queued.record), queued.record, queued.disqualifications_before)

    def _join(self, key: str, row: PointRow, place: Address | None) -> list[Output]:
        if not (row.cau and place):
            return []
        town = Address(province=place.province, municipality=place.municipality, postcode=place.postcode)
        return [self._outputs.coordination(collective_key(row.cau), row.now, Join(member=key, at=row.now, place=town))]

    def _load(self, key: str) -> tuple[PointRow, bytes | None]:
        stored = self._store.get(point_row_key(key))
        return POINT_ROWS.decode(stored) if stored else PointRow(), stored

    def _save(self, key: str, row: PointRow, stored: bytes | None) -> None:
        # A member that has asked is woken by its permit, and a held point by its release.
        wake_at = None if row.asked or row.holds else row.due_at
        self.timers.move(key.encode(), row.indexed_at, wake_at)
        row.indexed_at = wake_at
        if row.state == NO_STATE and not row.holds:
            if stored:
                self._store.delete(point_row_key(key))
        elif (data := POINT_ROWS.encode(row)) != stored:
            self._store.put(point_row_key(key), data)
