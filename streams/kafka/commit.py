"""One partition's transactions. `PartitionWriter.commit` is the commit order, a method to a step."""

from __future__ import annotations

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple

import msgspec
from confluent_kafka import Consumer, KafkaError, Message, Producer, TopicPartition

from streams import topics
from streams.config import Config
from streams.kafka.clients import TRANSACTION_SECONDS, client_settings, discard, new_producer, produce, produce_output
from streams.kafka.layout import STATE, SWEEPING, WORKERS
from streams.ports import Output
from streams.staging import Changes

# The runtime's own rows in the changelog. The processor's keys start with a letter.
CHECKPOINT = b"\0checkpoint"
BARRIER = b"\0barrier"
STATE_VERSION = 1
OFFSET_SECONDS = 15.0


class Checkpoint(msgspec.Struct):
    version: int
    partitions: int
    next_offset: int  # In the journal.


class Transaction(NamedTuple):
    outputs: list[Output]
    changes: Changes  # With the checkpoint.
    next_offset: int
    sweeping: bool


def group_identity(config: Config) -> object:
    """What librdkafka needs to commit the group's offsets. It names no member: the transactional id fences."""
    with closing(Consumer(client_settings(config) | {"group.id": config.kafka.prefix + WORKERS})) as consumer:
        return consumer.consumer_group_metadata()


class PartitionWriter:
    """Lives for one assignment. Its methods block, and are run on `thread`. After any exception it is of no use."""

    def __init__(self, config: Config, partition: int, group: object) -> None:
        self.partition = partition
        self.thread = ThreadPoolExecutor(1, f"commit-{partition}")
        self.token = uuid.uuid4().hex.encode()
        self._config, self._prefix, self._group = config, config.kafka.prefix, group
        self._producer: Producer = new_producer(config, f"worker-{partition}")
        self._last_offset = -1

    def fence(self) -> None:
        """Ends the earlier owner's open transaction, and its right to begin another."""
        self._producer.list_topics(timeout=TRANSACTION_SECONDS)  # Else each topic's first use waits a second.
        self._producer.init_transactions(TRANSACTION_SECONDS)

    def write_barrier(self) -> int:
        """Returns a changelog offset that holds a committed record, and follows all that earlier owners wrote."""
        while self._last_offset < 0:
            self.begin()
            self.send_changelog({BARRIER: self.token})
            self.end()
        return self._last_offset

    def commit(self, transaction: Transaction) -> int:
        """Returns the changelog offset of its last change."""
        self.begin()
        self.send_outputs(transaction.outputs)
        self.send_changelog(transaction.changes)
        self.send_offset(transaction.next_offset, transaction.sweeping)
        self.end()
        return self._last_offset

    def begin(self) -> None:
        self._producer.begin_transaction()

    def send_outputs(self, outputs: list[Output]) -> None:
        for output in outputs:
            produce_output(self._producer, self._prefix, output)

    def send_changelog(self, changes: Changes) -> None:
        topic = self._prefix + STATE
        *rest, last = changes.items()
        for key, value in rest:
            produce(self._producer, topic, key, value, partition=self.partition)
        produce(self._producer, topic, *last, partition=self.partition, on_delivery=self._note_offset)

    def send_offset(self, next_offset: int, sweeping: bool) -> None:
        """For those who watch the group's lag. A worker resumes from the checkpoint row, never from this."""
        note = SWEEPING if sweeping else ""
        offset = TopicPartition(self._prefix + topics.JOURNAL, self.partition, next_offset, note)
        self._producer.send_offsets_to_transaction([offset], self._group, OFFSET_SECONDS)

    def end(self) -> None:
        self._producer.commit_transaction(TRANSACTION_SECONDS)

    def close(self) -> None:
        """Returns at once: the next assignment must not wait for a stuck producer."""

        def destroy() -> None:
            self.thread.shutdown()
            discard(self._producer)
            del self._producer

        threading.Thread(target=destroy, name=f"close-{self.partition}", daemon=True).start()

    def _note_offset(self, error: KafkaError | None, message: Message) -> None:
        offset = message.offset()
        # A retry that the broker had already taken comes back without one. An earlier offset is safe to resume from.
        if error is None and offset is not None and offset >= 0:
            self._last_offset = offset
