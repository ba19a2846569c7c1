"""Reads committed records from given offsets, outside any consumer group."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Literal

from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from streams import topics
from streams.config import Config
from streams.kafka.clients import client_settings, explained, log
from streams.kafka.layout import INPUTS
from streams.kafka.offsets import Offsets, Place
from streams.ports import LogError, Position, Record
from streams.sizes import record_bytes

_NO_TRANSACTION_OF_OURS = (topics.SUBMISSIONS, topics.BACK_OFFICE)
_PASSING = (
    KafkaError._TRANSPORT,
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._RESOLVE,
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NOT_LEADER_FOR_PARTITION,
)


class KafkaReader:
    def __init__(
        self, config: Config, offsets: Offsets, places: Sequence[Place], start: Position | Literal["end"] | None
    ) -> None:
        self._prefix = config.kafka.prefix
        self._offsets, self._accepted_gaps = offsets, config.kafka.accept_gaps
        self._next = offsets.stable_ends(places) if start == "end" else self._resume(places, start or {})
        settings = client_settings(config) | {
            "group.id": f"{self._prefix}readers",  # The library wants one. It is never joined, and commits nothing.
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "auto.offset.reset": "error",
            "check.crcs": True,
            "fetch.wait.max.ms": 100,
            "fetch.queue.backoff.ms": 10,
            "fetch.error.backoff.ms": 100,
            "queued.max.messages.kbytes": 16 * 1024,
            "message.max.bytes": record_bytes(config),
        }
        with explained("open a reader"):
            self._consumer = Consumer(settings)
            self._consumer.assign(self._assignment())
        self._closed = False

    def poll(self, limit: int, timeout: float = 0.0) -> list[Record]:
        deadline = time.monotonic() + timeout
        with explained("read from Kafka"):
            while True:
                # `consume` would wait for the whole batch.
                first = self._consumer.poll(max(0.0, deadline - time.monotonic()))
                if first is None:
                    return []
                messages = [first, *(self._consumer.consume(min(limit - 1, 100_000), 0) if limit > 1 else ())]
                if records := [self._record(message) for message in messages if self._is_record(message)]:
                    return records

    def lag(self) -> int:
        return sum(max(0, end - self._next[place]) for place, end in self._ends().items())

    def position(self) -> Position:
        self._catch_up()
        return dict(self._next)

    def behind(self) -> Position:
        position = self.position()
        ends = self._offsets.stable_ends(list(position))
        return {place: offset for place, offset in position.items() if offset < ends[place]}

    def has_reached(self, ends: Position) -> bool:
        self._catch_up()
        return all(self._next[place] >= end for place, end in ends.items())

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._consumer.close()

    def _ends(self) -> dict[Place, int]:
        """We wait for a transaction of our own to end, but not for another system's, which may last 15 minutes."""
        self._catch_up()
        foreign = [place for place in self._next if place[0] in _NO_TRANSACTION_OF_OURS]
        own = [place for place in self._next if place not in foreign]
        return self._offsets.ends(own) | self._offsets.stable_ends(foreign)

    def _catch_up(self) -> None:
        """The consumer's position also passes transaction markers, which `poll` never shows."""
        with explained("read from Kafka"):
            for each in self._consumer.position(self._assignment()):
                place = (each.topic.removeprefix(self._prefix), each.partition)
                self._next[place] = max(self._next[place], each.offset)

    def _assignment(self) -> list[TopicPartition]:
        return [TopicPartition(self._prefix + topic, number, at) for (topic, number), at in self._next.items()]

    def _resume(self, places: Sequence[Place], position: Position) -> dict[Place, int]:
        resumed = self._offsets.starts(places)
        for (topic, number), first in resumed.items():
            wanted = position.get((topic, number), first)
            # After a quiet topic's last record comes its commit marker, which expires with it. Where a record may
            # stand in that place instead, the intake keeps a position that is past any marker.
            if first - wanted > (0 if topic in INPUTS else 1):
                gap = f"{topic}:{number}:{wanted}"
                loss = (
                    f"{self._prefix}{topic} partition {number} now starts at offset {first}, but reading had only "
                    f"reached {wanted}: retention has deleted records that were never read"
                )
                if gap not in self._accepted_gaps:
                    raise LogError(f'{loss}. To go on without them, add "{gap}" to kafka.accept_gaps')
                log.warning("%s. Going on, as kafka.accept_gaps allows", loss)
            resumed[topic, number] = max(first, wanted)
        return resumed

    def _is_record(self, message: Message) -> bool:
        error = message.error()
        if error is None:
            return True
        if error.code() not in _PASSING:
            raise LogError(f"cannot read {message.topic()} partition {message.partition()}: {error.str()}")
        log.warning("Reading from Kafka is held up: %s", error.str())
        return False

    def _record(self, message: Message) -> Record:
        topic = (message.topic() or "").removeprefix(self._prefix)
        key = (message.key() or b"").decode(errors="backslashreplace")
        seconds = message.timestamp()[1] / 1000
        return Record(topic, message.partition() or 0, message.offset() or 0, key, message.value(), seconds)
