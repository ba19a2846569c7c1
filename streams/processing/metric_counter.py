"""Counts for the metrics. Those that describe the state are a row of it, and so follow it wherever it goes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from schemas.messages import Rejection
from schemas.records import Alert, JournalEvent, MessageReceived, OfficeEventReceived
from streams import metric_counts
from streams.metric_counts import PartitionCounts, Series
from streams.ports import Store
from streams.processing import rows
from streams.rules.common.publishing import open_threads, status_of
from streams.rules.core.context import Effect, Send
from streams.rules.core.state import Point

_CODEC = rows.Codec(dict[Series, int])


def open_matters(point: Point) -> list[Series]:
    """One entry for each case in flight and each running deadline."""
    if not (point.cases or point.claims or point.held_readings or point.notices or point.deadlines or point.tasks):
        return []
    return [
        *((metric_counts.CASES, thread.process, status_of(thread)) for thread in open_threads(point)),
        *((metric_counts.DEADLINES, deadline.name, deadline.level) for deadline in point.deadlines),
    ]


class MetricCounter:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._stored = _CODEC.load(store, rows.METRIC_COUNTS) or {}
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
                self._events[metric_counts.REPLIES, header.process, header.step] += 1
                if isinstance(effect.content, Rejection):
                    self._events[metric_counts.REJECTIONS, header.process, effect.content.reason] += 1
                    answered = header.recipient, header.process, header.code
                    # A retailer that refuses is told how its case ends, but is not itself refused.
                    if asked and answered == (asked.sender, asked.process, asked.request_code):
                        outcome = outcome if "Rechazo" in asked.root else "rejected"
            elif isinstance(effect, Alert) and effect.level == "anomaly":
                self._standing[metric_counts.ANOMALIES,] += 1
            elif isinstance(effect, Alert) and effect.level == "breached":
                self._standing[metric_counts.BREACHES, effect.deadline or ""] += 1
        self.count_input(cause, outcome)

    def count_input(self, record: JournalEvent | None, outcome: str) -> None:
        payload = record.payload if record else None
        if isinstance(payload, MessageReceived):
            self._events[metric_counts.MESSAGES, payload.envelope.process, payload.envelope.step, outcome] += 1
        elif isinstance(payload, OfficeEventReceived):
            self._events[metric_counts.OFFICE_EVENTS, outcome] += 1

    def count_dead_letter(self, cause: JournalEvent | None, reason: str) -> None:
        self._events[metric_counts.DEAD_LETTERS, reason] += 1
        self.count_input(cause, "dead_letter")

    def take(self, clock: datetime) -> PartitionCounts:
        """The row is written once a transaction, not once a message."""
        standing = {series: count for series, count in self._standing.items() if count}
        if standing != self._stored:
            self._store.put(rows.METRIC_COUNTS, _CODEC.encode(dict(sorted(standing.items()))))
            self._stored = standing
        events, self._events = self._events, Counter()
        return PartitionCounts(events, standing, clock)
