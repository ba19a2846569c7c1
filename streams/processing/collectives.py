"""The second processor, keyed by CAU. It lets a collective and its members act one at a time, in order of time."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

import msgspec
from msgspec import field

from schemas.office import ChangeTakenOver, CollectiveChanged, CollectiveEvent, SharingAgreed
from schemas.records import JournalEvent, Release
from streams import topics
from streams.config import Config
from streams.keys import cau_of
from streams.ports import Output, Store
from streams.processing import rows
from streams.processing.coordination import Join, Permit, PermitRequest, Report
from streams.processing.duplicates import Duplicates
from streams.processing.general_changes import GeneralChanges
from streams.processing.inputs import open_event
from streams.processing.outputs import Outputs
from streams.rules.collectives.collective import Collective, CollectiveRules, Commands
from streams.rules.core.collective_notes import CollectiveView, Command, Note
from streams.rules.core.context import NotProcessed
from streams.rules.core.state import Stored


class Received(Note, frozen=True, kw_only=True):
    at: datetime
    record: bytes  # As the journal held it.


class CollectiveRow(Stored, kw_only=True):
    collective: Collective = field(default_factory=Collective)
    now: datetime = rows.DAWN
    inbox: list[Join | Received] = []
    asks: dict[str, datetime] = {}
    awaiting: list[str] = []  # Members that hold a permit and have not reported.
    indexed_at: datetime | None = None
    holds: dict[str, Join | Report | None] = {}  # Dead letters that hold its timer, and the record that each cost it.
    stalled_by: str | None = None  # One that also holds its members' permits, since none could be given.
    faults: int = 0
    awaiting_since: datetime | None = None


class _Item(NamedTuple):
    at: datetime
    rank: int  # At one moment: the timer, those that join, the back office, then the members by CUPS.
    member: str
    mail: Join | Received | None


_COLLECTIVE_ROWS = rows.Codec(CollectiveRow)


class Collectives:
    def __init__(
        self, config: Config, store: Store, outputs: Outputs, duplicates: Duplicates, changes: GeneralChanges
    ) -> None:
        self._config, self._store, self._outputs, self._duplicates = config, store, outputs, duplicates
        self.due = rows.TimeIndex(store, rows.COLLECTIVE_DUE)
        self._changes, self._awaiting = changes, rows.TimeIndex(store, rows.COLLECTIVE_AWAITING)

    def settled(self, passed: datetime) -> datetime:
        """Up to when the collectives here have sent every command."""
        return min([passed, *(at - rows.INSTANT for at in (self.due.first(), self._awaiting.first()) if at)])

    def receive(self, key: str, mail: Join | Received | PermitRequest | Report, passed: datetime) -> list[Output]:
        """`passed` is the time up to which no partition has anything more to send."""
        row, outputs = self._load(key), []
        if isinstance(mail, PermitRequest):
            row.asks[mail.member] = mail.at
        elif isinstance(mail, Report):
            row.awaiting.remove(mail.member)
            row.asks.pop(mail.member, None)
            if mail.next_at:
                row.asks[mail.member] = mail.next_at
            if mail.news or mail.left:
                outputs = self._decide(key, row, mail)
        else:
            row.inbox.append(mail)
        return outputs + self._proceed(key, row, passed)

    def sweep(self, passed: datetime, limit: int) -> list[Output]:
        keys = (name.decode() for _, name in self.due.due(passed, limit))
        return [output for key in keys for output in self._proceed(key, self._load(key), passed)]

    def _proceed(self, key: str, row: CollectiveRow, passed: datetime) -> list[Output]:
        outputs: list[Output] = []
        while (item := self._next(row, self._due_at(key, row, outputs))) and item.at <= passed:
            row.now = max(row.now, item.at)
            if item.member and item.mail is None:
                outputs += self._answer(key, row, item.member)
                continue
            if item.mail:
                row.inbox.remove(item.mail)
            outputs += (
                self._on_received(key, row, item.mail)
                if isinstance(item.mail, Received)
                else self._decide(key, row, item.mail)
            )
        self.due.move(key.encode(), row.indexed_at, item.at if item else None)
        row.indexed_at = item.at if item else None
        since = row.now if row.awaiting and self._changes.has_settings else None
        self._awaiting.move(key.encode(), row.awaiting_since, since)
        row.awaiting_since = since
        if row.collective.members or row.collective.agreements or row.inbox or row.asks or row.awaiting or row.holds:
            self._store.put(rows.COLLECTIVE + key.encode(), _COLLECTIVE_ROWS.encode(row))
        else:
            self._store.delete(rows.COLLECTIVE + key.encode())
        return outputs

    def _due_at(self, key: str, row: CollectiveRow, outputs: list[Output]) -> datetime | None:
        try:
            due_at = None if row.holds or row.awaiting else self._rules(row.collective, row.now).due_at()
            # If the zone has changed meanwhile, the day must have begun for the members too.
            return due_at and max(due_at, self._rules(row.collective, due_at).due_at() or due_at)
        except Exception as error:
            outputs += self._failed(key, row, error)[1]
            return None

    def _next(self, row: CollectiveRow, due_at: datetime | None) -> _Item | None:
        if row.awaiting:
            return None
        items = [_Item(due_at, 0, "", None)] if due_at else []
        items += [_Item(m.at, 1, m.member, m) if isinstance(m, Join) else _Item(m.at, 2, "", m) for m in row.inbox]
        items += [_Item(at, 3, member, None) for member, at in row.asks.items() if not row.stalled_by]
        return min(items, key=lambda item: item[:3], default=None)

    def _answer(self, key: str, row: CollectiveRow, member: str) -> list[Output]:
        try:
            view = self._rules(row.collective, row.now).view_for(member)
        except Exception as error:
            row.stalled_by, outputs = self._failed(key, row, error)
            return outputs
        del row.asks[member]
        return [self._permit(key, row, member, view, None)]

    def _on_received(self, key: str, row: CollectiveRow, mail: Received) -> list[Output]:
        record: JournalEvent = self._config.wire().decode(topics.JOURNAL, mail.record)
        return self._outputs.with_verdict(record, self._on_record(key, row, record))

    def _on_record(self, key: str, row: CollectiveRow, record: JournalEvent) -> list[Output]:
        released = record.payload.dead_letter if isinstance(record.payload, Release) else record.retry_of
        if released == row.stalled_by:
            row.stalled_by = None
        if lost := row.holds.pop(released or "", None):
            return self._decide(key, row, lost)
        try:
            event = open_event(record, self._changes.settings_before(row.now).format)
        except NotProcessed as error:
            return [self._outputs.refusal(record, row.now, error)]
        except Exception as error:
            return self._failed(key, row, error, record)[1]
        sighting = self._duplicates.look_up(record, event)
        if not isinstance(event, CollectiveEvent) or Duplicates.is_repeat(sighting, row.now, lambda *_: False):
            self._outputs.metrics.count_input(record, "duplicate")
            return []
        before = row.collective
        outputs = self._decide(key, row, event, record)
        if row.collective is not before:
            self._duplicates.note(sighting)
        return outputs

    def _decide(
        self,
        key: str,
        row: CollectiveRow,
        event: Join | Report | CollectiveEvent | None,
        record: JournalEvent | None = None,
    ) -> list[Output]:
        """On a copy, which replaces the collective only if the rules get through."""
        collective = msgspec.msgpack.decode(msgspec.msgpack.encode(row.collective), type=Collective)
        try:
            commands = _commands(self._rules(collective, row.now), event, row.now)
            rules = self._rules(collective, row.now)
            permits = [(member, rules.view_for(member), command) for member, command in commands]
        except Exception as error:
            if isinstance(error, NotProcessed) and record:
                return [self._outputs.refusal(record, row.now, error)]
            return self._failed(key, row, error, record, None if isinstance(event, CollectiveEvent) else event)[1]
        row.collective = collective
        self._outputs.metrics.count_input(record, "processed")
        return [self._permit(key, row, *permit) for permit in permits]

    def _failed(
        self,
        key: str,
        row: CollectiveRow,
        error: Exception,
        record: JournalEvent | None = None,
        lost: Join | Report | None = None,
    ) -> tuple[str, list[Output]]:
        if isinstance(error, MemoryError):
            raise error  # It says nothing of the input.
        row.faults += 1
        letter, outputs = self._outputs.fault(key, row.now, record, error, row.faults)
        row.holds[letter] = lost
        return letter, outputs

    def _permit(
        self, key: str, row: CollectiveRow, member: str, view: CollectiveView, command: Command | None
    ) -> Output:
        row.awaiting.append(member)
        return self._outputs.coordination(
            member, row.now, Permit(cau=cau_of(key), at=row.now, view=view, command=command)
        )

    def _rules(self, collective: Collective, at: datetime) -> CollectiveRules:
        return CollectiveRules(collective, self._changes.settings_before(at))

    def _load(self, key: str) -> CollectiveRow:
        return _COLLECTIVE_ROWS.load(self._store, rows.COLLECTIVE + key.encode()) or CollectiveRow()


def _commands(rules: CollectiveRules, event: Join | Report | CollectiveEvent | None, now: datetime) -> Commands:
    if event is None:
        return rules.on_due()
    if isinstance(event, Join):
        return rules.on_join(event.member, event.place, now)
    if isinstance(event, ChangeTakenOver):
        return rules.on_taken_over(event, now)
    if isinstance(event, SharingAgreed):
        return rules.on_agreement(event)
    if isinstance(event, CollectiveEvent):
        assert isinstance(event, CollectiveChanged)
        return rules.on_representative(event, now)
    commands = [command for news in event.news for command in rules.on_news(event.member, news, now)]
    if event.left:
        commands = [each for each in commands if each[0] != event.member] + rules.on_leave(event.member, now)
    return commands
