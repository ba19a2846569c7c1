"""What the processors have counted, handed to the metrics only once its transaction has committed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

Series = tuple[str, ...]  # One of the names below, then its labels' values.

# Events since the process started.
MESSAGES = "messages"  # Process, step, outcome.
OFFICE_EVENTS = "office_events"  # Outcome.
REPLIES = "replies"  # Process, step.
REJECTIONS = "rejections"  # Process, reason.
DEAD_LETTERS = "dead_letters"  # Reason.
# A partition's standing, which is stored with its state.
CASES = "cases"  # Process, status.
DEADLINES = "deadlines"  # Name, level.
BREACHES = "breaches"  # Name.
ANOMALIES = "anomalies"


class PartitionCounts(NamedTuple):
    events: Mapping[Series, int]  # Since counts were last taken.
    standing: Mapping[Series, int]
    clock: datetime
    waiting_since: datetime | None = None  # The oldest thing that a member has no permit for.


def take_counts(processor: object) -> PartitionCounts | None:
    """Call it last in a transaction, since it writes to the store. A processor need not count anything."""
    counts: PartitionCounts | None = processor.counts() if hasattr(processor, "counts") else None
    return counts


class WorkerCounts:
    """One thread writes and any may read: a collection is replaced, never changed."""

    def __init__(self) -> None:
        self.events: Mapping[Series, int] = {}
        self.partitions: Mapping[int, PartitionCounts] = {}  # The latest of each that this process is running.

    def add(self, partition: int, counts: PartitionCounts | None, *, running: bool = True) -> None:
        if counts and counts.events:
            events = Counter(self.events)
            events.update(counts.events)
            self.events = events
        if counts and running:
            self.partitions = {**self.partitions, partition: counts}

    def drop_partitions(self) -> None:
        self.partitions = {}
