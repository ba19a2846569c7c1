"""One partition's transactions. `PartitionWriter.commit` is the commit order, a method to a step."""

from __future__ import annotations

import asyncio
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import msgspec
from confluent_kafka import KafkaError, KafkaException, Message, Producer

from streams.config import Config
from streams.kafka import clients
from streams.kafka.clients import discard, fence, new_producer, produce, produce_output, unmasked
from streams.kafka.layout import STATE
from streams.ports import Output
from streams.staging import Changes

# The runtime's own rows in the changelog. The processor's keys start with a letter.
CHECKPOINT = b"\0checkpoint"
BARRIER = b"\0barrier"
STATE_VERSION = 1

Result = TypeVar("Result")


class Checkpoint(msgspec.Struct):
    version: int
    partitions: int
    next_offset: int  # In the journal.


class Transaction(NamedTuple):
    outputs: list[Output]
    changes: Changes  # With the checkpoint.
    next_offset: int
    sweeping: bool


class PartitionWriter:
    """Lives for one assignment. Its steps block, and go through `run`. After any exception it is of no use."""

    def __init__(self, config: Config, partition: int) -> None:
        self.partition = partition
        self._thread = ThreadPoolExecutor(1, f"commit-{partition}")
        self.token = uuid.uuid4().hex.encode()
        self._prefix = config.kafka.prefix
        self._producer: Producer = new_producer(config, f"worker-{partition}")
        self._last_offset = -1

    async def run(self, step: Callable[[], Result]) -> Result:
        """Runs one of the blocking methods. It gives up on one that ignores its timeout, as some in librdkafka do."""

        def unmasked_step() -> Result:
            with unmasked():
                return step()

        running = asyncio.get_running_loop().run_in_executor(self._thread, unmasked_step)
        try:
            return await asyncio.wait_for(running, clients.TRANSACTION_SECONDS + clients.STEP_SECONDS)
        except TimeoutError:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the producer does not return")) from None

    def fence(self) -> None:
        fence(self._producer)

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

    def end(self) -> None:
        self._producer.commit_transaction(clients.STEP_SECONDS)

    def close(self) -> None:
        """Returns at once: the next assignment must not wait for a stuck producer."""

        def destroy() -> None:
            self._thread.shutdown()
            discard(self._producer)
            del self._producer

        threading.Thread(target=destroy, name=f"close-{self.partition}", daemon=True).start()

    def _note_offset(self, error: KafkaError | None, message: Message) -> None:
        offset = message.offset()
        # A retry that the broker had already taken comes back without one. An earlier offset is safe to resume from.
        if error is None and offset is not None and offset >= 0:
            self._last_offset = offset
