"""Asks the broker where partitions start and end, and how far the workers have got.

It asks through consumers. librdkafka's admin client offers the same, but crashes while a coordinator is moving.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from streams import topics
from streams.config import Config
from streams.kafka.clients import REQUEST_SECONDS, client_settings, error_of, explained
from streams.kafka.layout import SWEEPING, WORKERS

ATTEMPT_SECONDS = 5.0

Place = tuple[str, int]  # A topic, without the prefix, and a partition.


class Offsets:
    """Any thread may call it. It waits out an outage of up to a minute."""

    def __init__(self, config: Config) -> None:
        self._config, self._prefix = config, config.kafka.prefix
        self._lock = threading.Lock()
        self._consumers: dict[str, Consumer] = {}  # By isolation level. They never join the group.

    def starts(self, places: Sequence[Place]) -> dict[Place, int]:
        return self._find(places, OFFSET_BEGINNING, "read_uncommitted")

    def ends(self, places: Sequence[Place]) -> dict[Place, int]:
        """Past open transactions too: one that its producer saw committed may not be marked so here yet."""
        return self._find(places, OFFSET_END, "read_uncommitted")

    def stable_ends(self, places: Sequence[Place]) -> dict[Place, int]:
        return self._find(places, OFFSET_END, "read_committed")

    def progress(self) -> tuple[int, bool]:
        """How many journal offsets the workers have yet to pass, and whether any partition is still sweeping."""
        places = [(topics.JOURNAL, number) for number in range(self._config.kafka.partitions)]
        done = self._ask("read_uncommitted", lambda client: client.committed(self._named(places), ATTEMPT_SECONDS))
        ends = self.ends(places)  # In this order: whatever those commits derived is then already below the ends.
        waiting = sum(max(0, ends[topics.JOURNAL, each.partition] - max(0, each.offset)) for each in done)
        return waiting, any(each.metadata == SWEEPING for each in done)

    def close(self) -> None:
        with self._lock:
            while self._consumers:
                self._consumers.popitem()[1].close()

    def _named(self, places: Sequence[Place], offset: int = OFFSET_END) -> list[TopicPartition]:
        return [TopicPartition(self._prefix + topic, number, offset) for topic, number in places]

    def _find(self, places: Sequence[Place], which: int, isolation: str) -> dict[Place, int]:
        if not places:
            return {}
        found = self._ask(
            isolation, lambda client: client.offsets_for_times(self._named(places, which), ATTEMPT_SECONDS)
        )
        return {(each.topic.removeprefix(self._prefix), each.partition): each.offset for each in found}

    def _ask(self, isolation: str, question: Callable[[Consumer], list[TopicPartition]]) -> list[TopicPartition]:
        deadline = time.monotonic() + 2 * REQUEST_SECONDS
        with explained("read offsets from Kafka"):
            while True:
                try:
                    with self._lock:
                        answers = question(self._consumer(isolation))
                    if error := next((each.error for each in answers if each.error), None):
                        raise KafkaException(error)
                    return answers
                except KafkaException as exception:
                    if "AUTHORIZATION" in error_of(exception).name() or time.monotonic() > deadline:
                        raise
                    time.sleep(0.05)

    def _consumer(self, isolation: str) -> Consumer:
        if isolation not in self._consumers:
            own = {"group.id": self._prefix + WORKERS, "enable.auto.commit": False, "isolation.level": isolation}
            self._consumers[isolation] = Consumer(client_settings(self._config) | own)
        self._consumers[isolation].poll(0)  # Or its log lines and errors would pile up.
        return self._consumers[isolation]
