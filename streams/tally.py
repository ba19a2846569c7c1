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


class Tally(NamedTuple):
    events: Mapping[Series, int]  # Since the last tally.
    standing: Mapping[Series, int]
    clock: datetime


def take_tally(processor: object) -> Tally | None:
    """Call it last in a transaction, since it writes to the store. A processor need not count anything."""
    tally: Tally | None = processor.tally() if hasattr(processor, "tally") else None
    return tally


class Tallies:
    """One thread writes and any may read: a collection is replaced, never changed."""

    def __init__(self) -> None:
        self.events: Mapping[Series, int] = {}
        self.partitions: Mapping[int, Tally] = {}  # The latest of each that this process is running.

    def add(self, partition: int, tally: Tally | None, *, running: bool = True) -> None:
        if tally and tally.events:
            events = Counter(self.events)
            events.update(tally.events)
            self.events = events
        if tally and running:
            self.partitions = {**self.partitions, partition: tally}

    def drop_partitions(self) -> None:
        self.partitions = {}
