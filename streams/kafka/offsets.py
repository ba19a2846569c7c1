"""Asks the broker where partitions start and end, and how far the workers have got.

It asks through consumers. librdkafka's admin client offers the same, but crashes while a coordinator is moving.
"""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from streams import topics
from streams.config import Config
from streams.kafka.clients import ANSWER_SECONDS, OUTAGE_SECONDS, client_settings, error_of, explained
from streams.kafka.layout import SWEEPING, WORKERS

Place = tuple[str, int]  # A topic, without the prefix, and a partition.


class Offsets:
    """Any thread may call it. It waits out an outage of up to a minute."""

    def __init__(self, config: Config) -> None:
        self._config, self._prefix = config, config.kafka.prefix
        self._journal = [(topics.JOURNAL, number) for number in range(config.kafka.partitions)]
        self._lock = threading.Lock()
        # By isolation level. They never join the group. Each question borrows one, so none waits for another.
        self._idle: dict[str, list[Consumer]] = defaultdict(list)

    def starts(self, places: Sequence[Place]) -> dict[Place, int]:
        return self._find(places, OFFSET_BEGINNING, "read_uncommitted")

    def ends(self, places: Sequence[Place]) -> dict[Place, int]:
        """Past open transactions too: one that its producer saw committed may not be marked so here yet."""
        return self._find(places, OFFSET_END, "read_uncommitted")

    def stable_ends(self, places: Sequence[Place]) -> dict[Place, int]:
        return self._find(places, OFFSET_END, "read_committed")

    def committed(self) -> list[TopicPartition]:
        """The workers' offsets in the journal."""
        places = self._named(self._journal)
        return self._ask("read_uncommitted", lambda client, seconds: client.committed(places, seconds))

    def progress(self, ends: dict[Place, int] | None = None) -> tuple[int, bool]:
        """How many journal offsets the workers have yet to pass, and whether any partition is still sweeping."""
        done = self.committed()
        # In this order: whatever those commits derived is then already below the ends.
        ends = ends or self.ends(self._journal)
        waiting = sum(max(0, ends[topics.JOURNAL, each.partition] - max(0, each.offset)) for each in done)
        return waiting, any(each.metadata == SWEEPING for each in done)

    def close(self) -> None:
        with self._lock:
            for idle in self._idle.values():
                while idle:
                    idle.pop().close()

    def _named(self, places: Sequence[Place], offset: int = OFFSET_END) -> list[TopicPartition]:
        return [TopicPartition(self._prefix + topic, number, offset) for topic, number in places]

    def _find(self, places: Sequence[Place], which: int, isolation: str) -> dict[Place, int]:
        if not places:
            return {}
        found = self._ask(
            isolation, lambda client, seconds: client.offsets_for_times(self._named(places, which), seconds)
        )
        return {(each.topic.removeprefix(self._prefix), each.partition): each.offset for each in found}

    def _ask(self, isolation: str, question: Callable[[Consumer, float], list[TopicPartition]]) -> list[TopicPartition]:
        began = time.monotonic()
        with explained("read offsets from Kafka"):
            while True:
                waited = time.monotonic() - began
                try:
                    # Brief at first, to find a new leader soon. Later the cluster may only be slow.
                    return self._attempt(isolation, question, max(ANSWER_SECONDS / 2, waited / 5))
                except KafkaException as exception:
                    if "AUTHORIZATION" in error_of(exception).name() or waited > OUTAGE_SECONDS:
                        raise
                    time.sleep(0.1)

    def _attempt(
        self, isolation: str, question: Callable[[Consumer, float], list[TopicPartition]], seconds: float
    ) -> list[TopicPartition]:
        """A consumer that has failed is not used again, since it may never forget a dead leader."""
        with self._lock:
            idle = self._idle[isolation]
            consumer = idle.pop() if idle else self._new_consumer(isolation)
        try:
            consumer.poll(0)  # Or its log lines and errors would pile up.
            answers = question(consumer, seconds)
            if error := next((each.error for each in answers if each.error), None):
                raise KafkaException(error)
        except KafkaException:
            threading.Thread(target=consumer.close, name="close-offsets", daemon=True).start()
            raise
        with self._lock:
            idle.append(consumer)
        return answers

    def _new_consumer(self, isolation: str) -> Consumer:
        own = {"group.id": self._prefix + WORKERS, "enable.auto.commit": False, "isolation.level": isolation}
        return Consumer(client_settings(self._config) | own | {"log_level": 2})
