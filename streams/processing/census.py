"""Counts for the metrics. Those that describe the state are a row of it, and so follow it wherever it goes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from schemas.messages import Rejection
from schemas.records import Alert, JournalEvent, MessageReceived, OfficeEventReceived
from streams import tally
from streams.ports import Store
from streams.processing import rows
from streams.rules.context import Effect, Send
from streams.rules.publishing import status_of
from streams.rules.state import Point
from streams.tally import Series, Tally

_CODEC = rows.Codec(dict[Series, int])


def open_matters(point: Point) -> list[Series]:
    """One entry for each case in flight and each running deadline."""
    if not (point.cases or point.claims or point.notices or point.deadlines):
        return []
    threads = [*point.cases, *point.claims, *(notice for notice in point.notices if notice.sent)]
    return [
        *((tally.CASES, thread.process, status_of(thread)) for thread in threads),
        *((tally.DEADLINES, deadline.name, deadline.level) for deadline in point.deadlines),
    ]


class Census:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._stored = _CODEC.load(store, rows.CENSUS) or {}
        self._standing = Counter(self._stored)
        self._events: Counter[Series] = Counter()

    def count_decision(
        self, cause: JournalEvent | None, effects: Iterable[Effect], before: list[Series], after: list[Series]
    ) -> None:
        if before != after:
            self._standing.subtract(before)
            self._standing.update(after)
        asked = cause.payload.envelope if cause and isinstance(cause.payload, MessageReceived) else None
        outcome = "processed"
        for effect in effects:
            if isinstance(effect, Send):
                header = effect.header
                self._events[tally.REPLIES, header.process, header.step] += 1
                if isinstance(effect.content, Rejection):
                    self._events[tally.REJECTIONS, header.process, effect.content.reason] += 1
                    answered = header.recipient, header.process, header.code
                    # A retailer that refuses is told how its case ends, but is not itself refused.
                    if asked and answered == (asked.sender, asked.process, asked.request_code):
                        outcome = outcome if "Rechazo" in asked.root else "rejected"
            elif isinstance(effect, Alert) and effect.level == "anomaly":
                self._standing[tally.ANOMALIES,] += 1
            elif isinstance(effect, Alert) and effect.level == "breached":
                self._standing[tally.BREACHES, effect.deadline or ""] += 1
        self.count_input(cause, outcome)

    def count_input(self, record: JournalEvent | None, outcome: str) -> None:
        payload = record.payload if record else None
        if isinstance(payload, MessageReceived):
            self._events[tally.MESSAGES, payload.envelope.process, payload.envelope.step, outcome] += 1
        elif isinstance(payload, OfficeEventReceived):
            self._events[tally.OFFICE_EVENTS, outcome] += 1

    def count_dead_letter(self, cause: JournalEvent | None, reason: str) -> None:
        self._events[tally.DEAD_LETTERS, reason] += 1
        self.count_input(cause, "dead_letter")

    def take(self, clock: datetime) -> Tally:
        """The row is written once a transaction, not once a message."""
        standing = {series: count for series, count in self._standing.items() if count}
        if standing != self._stored:
            self._store.put(rows.CENSUS, _CODEC.encode(dict(sorted(standing.items()))))
            self._stored = standing
        events, self._events = self._events, Counter()
        return Tally(events, standing, clock)
