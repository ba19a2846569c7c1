"""Takes each point through its timers, rulings and records in order of time.

A member of a collective does so one turn at a time, and parks what it cannot do yet.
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
from streams.processing.decisions import Decisions, Outcome
from streams.processing.duplicates import Duplicates, Identity
from streams.processing.outputs import Outputs
from streams.processing.protocol import Ask, Join, Report, Turn
from streams.processing.rulings import Rulings
from streams.processing.slots import NO_STATE, PARKED, SLOTS, Parked, Slot, parked_row, slot_row
from streams.rules import history
from streams.rules.engine import Review, TimerDue
from streams.rules.notes import CollectiveView
from streams.rules.state import Point


class Arrival(NamedTuple):
    record: JournalEvent
    data: bytes
    rulings_before: int


class _Item(NamedTuple):
    at: datetime
    what: Arrival | TimerDue | Review


class Points:
    def __init__(
        self, config: Config, store: Store, outputs: Outputs, duplicates: Duplicates, rulings: Rulings, closed: Closed
    ) -> None:
        self._store, self._outputs, self._rulings, self._wire = store, outputs, rulings, config.wire()
        self._decisions = Decisions(config, outputs, duplicates, rulings, closed)
        self.timers = rows.TimeIndex(store, rows.TIMER)

    def advance(self, key: str, clock: datetime, arrival: Arrival | None = None) -> list[Output]:
        """Does all that the point has pending up to the partition's clock, then the record in hand."""
        slot, stored = self._load(key)
        as_loaded = slot.now, slot.state
        outputs = self._run_freely(key, slot, clock, arrival)
        if slot.cau and not slot.asked and (item := self._next(key, slot, clock, None)):
            slot.asked = True
            outputs.append(self._outputs.word(collective_key(slot.cau), item.at, Ask(member=key, at=item.at)))
        if slot.state == as_loaded[1] and not (slot.cau or slot.holds or (arrival and arrival.record.retry_of)):
            slot.now = as_loaded[0]  # An invoice then writes nothing.
        self._save(key, slot, stored)
        return outputs

    def take_turn(self, key: str, clock: datetime, turn: Turn) -> list[Output]:
        slot, stored = self._load(key)
        outcome = Outcome([])
        if slot.cau == turn.cau and turn.command:
            outcome = self._decisions.on_command(key, slot, turn.command, turn.at, turn.view)
        elif slot.cau == turn.cau and (item := self._next(key, slot, clock, None)):
            outcome = self._do(key, slot, item, turn.view)
        left, outputs = slot.cau != turn.cau, outcome.outputs
        if left:
            outputs += self._join(key, slot, outcome.place) + self._run_freely(key, slot, clock, None)
        item = self._next(key, slot, clock, None) if slot.cau else None
        slot.asked = item is not None
        if item and slot.cau and slot.cau != turn.cau:
            outputs.append(self._outputs.word(collective_key(slot.cau), item.at, Ask(member=key, at=item.at)))
        # Last, so that a point which has left and joined again is heard before its collective moves on.
        next_at = item.at if item and slot.cau == turn.cau else None
        report = Report(member=key, news=outcome.news, left=left, next_at=next_at)
        outputs.append(self._outputs.word(collective_key(turn.cau), turn.at, report))
        self._save(key, slot, stored)
        return outputs

    def state_of(self, key: str) -> Point:
        return self._load(key)[0].open()

    def still_needs(self, key: str, identity: Identity) -> bool:
        slot, _ = self._load(key)
        return slot.has_parked or bool(identity.request and history.remembered(slot.open(), *identity.request))

    def _run_freely(self, key: str, slot: Slot, clock: datetime, arrival: Arrival | None) -> list[Output]:
        """For as long as the point is in no collective."""
        outputs: list[Output] = []
        while not slot.cau and (item := self._next(key, slot, clock, arrival)):
            if item.what is arrival:
                arrival = None
            outcome = self._do(key, slot, item, None)
            outputs += outcome.outputs + self._join(key, slot, outcome.place)
        if arrival:
            parked = Parked(rulings_before=arrival.rulings_before, record=arrival.data)
            self._store.put(parked_row(key, slot.parked_to), PARKED.encode(parked))
            slot.parked_to += 1
        return outputs

    def _next(self, key: str, slot: Slot, clock: datetime, in_hand: Arrival | None) -> _Item | None:
        arrival = self._first_parked(key, slot) or in_hand
        item = _Item(arrival.record.at, arrival) if arrival else None
        timer = None if slot.holds else slot.due_at
        while slot.rulings_seen < (arrival.rulings_before if arrival else len(self._rulings.all)):
            ruling = self._rulings.all[slot.rulings_seen]
            if ruling.may_concern(slot.state) or (timer and timer <= ruling.at):
                item = _Item(ruling.at, Review())
                break
            slot.rulings_seen += 1
        if timer and timer <= (item.at if item else clock):
            item = _Item(timer, TimerDue())
        return item._replace(at=max(item.at, slot.now)) if item else None

    def _do(self, key: str, slot: Slot, item: _Item, view: CollectiveView | None) -> Outcome:
        if not isinstance(item.what, Arrival):
            slot.rulings_seen += isinstance(item.what, Review)
            return self._decisions.on_own_event(key, slot, item.what, item.at, view)
        if slot.has_parked:
            self._store.delete(parked_row(key, slot.parked_from))
            slot.parked_from += 1
        return self._decisions.on_record(key, slot, item.what.record, view)

    def _first_parked(self, key: str, slot: Slot) -> Arrival | None:
        parked = PARKED.load(self._store, parked_row(key, slot.parked_from)) if slot.has_parked else None
        if parked is None:
            return None
        return Arrival(self._wire.decode(topics.JOURNAL, parked.record), parked.record, parked.rulings_before)

    def _join(self, key: str, slot: Slot, place: Address | None) -> list[Output]:
        if not (slot.cau and place):
            return []
        town = Address(province=place.province, municipality=place.municipality, postcode=place.postcode)
        return [self._outputs.word(collective_key(slot.cau), slot.now, Join(member=key, at=slot.now, place=town))]

    def _load(self, key: str) -> tuple[Slot, bytes | None]:
        stored = self._store.get(slot_row(key))
        return SLOTS.decode(stored) if stored else Slot(), stored

    def _save(self, key: str, slot: Slot, stored: bytes | None) -> None:
        # A member that has asked is woken by its turn, and a held point by its release.
        wake_at = None if slot.asked or slot.holds else slot.due_at
        self.timers.move(key.encode(), slot.indexed_at, wake_at)
        slot.indexed_at = wake_at
        if slot.state == NO_STATE and not slot.holds:
            if stored:
                self._store.delete(slot_row(key))
        elif (data := SLOTS.encode(slot)) != stored:
            self._store.put(slot_row(key), data)
