"""Journal records made ahead of time, so that a measurement of the worker does not pay for the intake."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from confluent_kafka import murmur2

from connectors.replay import Player
from connectors.replay.timeline import Entry, MessageEntry
from connectors.traffic.messages import Wishes, retailer_message
from connectors.traffic.plan import Plan
from streams import topics
from streams.config import Config
from streams.ports import Output, Position

PARTITIONS = int(os.environ.get("BENCH_PARTITIONS", 12))  # An even number, so that two workers share them equally.
BASE = Config(distributor=(Plan.distributor,), reference_retailer=Plan.reference_retailer)
NEWCOMER = "0800"  # A retailer that holds no invented point.


def partition_of(key: str) -> int:
    return murmur2(key.encode(), PARTITIONS)


def request(process: str, cups: str, number: int, at: datetime, **wishes: Any) -> MessageEntry:
    document = retailer_message(
        process, "01", Wishes(**wishes), sender=NEWCOMER, code=f"{number:012}", cups=cups, sent_at=at
    )
    return MessageEntry(at, NEWCOMER, f"{process}_{number}.xml", BASE.formats().write(document))


class Recorder:
    """The real intake of a replay, over a log that only collects."""

    config, partitions = BASE, PARTITIONS
    position: Position = {}
    checkpoint = None

    def __init__(self) -> None:
        self._records: list[Output] = []
        log: Any = self
        self._player = Player(log)

    def record(self, entries: Iterable[Entry], *, tick: datetime | None = None) -> list[Output]:
        for entry in entries:
            self._player.play(entry)
        if tick:
            self._player.advance(tick)
        self._player.settle()
        records, self._records = self._records, []
        return records

    def ledger(self, name: str) -> Recorder:
        return self

    def commit(self, outputs: Sequence[Output], position: Position, checkpoint: bytes) -> None:
        if any(output.topic == topics.DEAD_LETTERS for output in outputs):
            raise RuntimeError("the intake refused some of the benchmark's input")
        self._records += (output for output in outputs if output.topic == topics.JOURNAL)

    def settle(self) -> None:
        """Nothing reads this log."""
