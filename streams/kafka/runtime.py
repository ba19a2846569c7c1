"""`streams.ports.Runtime` on Kafka."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from confluent_kafka import KafkaError, KafkaException, Producer

from streams.config import Config
from streams.kafka.admin import Admin
from streams.kafka.clients import discard, explained, learn_topics, log, new_producer, produce_output
from streams.kafka.ledger import KafkaLedger
from streams.kafka.reader import KafkaReader
from streams.ports import Extents, LogError, Output, PartitionProcessor, Position, ProcessorFactory, Store
from streams.processing import rows
from streams.status import WorkerStatus
from streams.topics import JOURNAL

# Faust reads these as it is imported, each after F_ or FAUST_. The worker keeps it from reading any others.
_FAUST_VARIABLES = ("LOOP", "DEBUG", "STRICT", "BLOCKING_TIMEOUT", "CONSOLE_PORT", "WEB_PORT", "WEB_TRANSPORT")


@contextmanager
def _faust_variables_hidden() -> Iterator[None]:
    names = (prefix + name for prefix in ("F_", "FAUST_") for name in _FAUST_VARIABLES)
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)


def rules_processor(config: Config, store: Store, *, partition: int, partitions: int) -> PartitionProcessor:
    from streams.processor import Processor

    return Processor(config, store, partition=partition, partitions=partitions)


class KafkaRuntime:
    """It connects on first use, and then refuses topics that are missing or wrongly partitioned."""

    def __init__(self, config: Config, processor: ProcessorFactory = rules_processor) -> None:
        self.config = config
        self.partitions = config.kafka.partitions
        self.admin = Admin(config)
        self.status = WorkerStatus()  # Of the worker that runs in this process, if one does.
        self._processor = processor
        self._lock = threading.Lock()
        self._counts: dict[str, int] = {}
        self._producer: Producer | None = None

    def reader(self, topics: Sequence[str], start: Position | Literal["end"] | None = None) -> KafkaReader:
        counts = self._topics(topics)
        places = [(topic, number) for topic in topics for number in range(counts[topic])]
        return KafkaReader(self.config, self.admin.offsets, places, start)

    def extents(self, topics: Sequence[str]) -> Extents:
        counts = self._topics(topics)
        places = [(topic, number) for topic in topics for number in range(counts[topic])]
        starts, ends = self.admin.offsets.starts(places), self.admin.offsets.ends(places)
        return {place: (starts[place], ends[place]) for place in places}

    def ledger(self, name: str) -> KafkaLedger:
        self._topics()
        return KafkaLedger(self.config, self.admin.offsets, name)

    def append(self, outputs: Sequence[Output]) -> None:
        self._topics([output.topic for output in outputs])
        outcomes: list[KafkaError | None] = []

        def report(error: KafkaError | None, _: object) -> None:
            outcomes.append(error)

        with explained("write to Kafka"):
            producer = self._shared_producer()
            try:
                for output in outputs:
                    produce_output(producer, self.config.kafka.prefix, output, on_delivery=report)
                while len(outcomes) < len(outputs):  # Each is reported by its timeout, perhaps on another thread.
                    producer.flush(0.05)
                if failure := next((error for error in outcomes if error is not None), None):
                    raise KafkaException(failure)
            except (KafkaException, SystemError):
                with self._lock:  # It may be broken for good. Other threads finish with it.
                    self._producer = None
                raise

    def backlog(self) -> int:
        self._topics()
        return self.admin.offsets.progress()[0]

    def journal_ends(self) -> dict[int, int]:
        ends = self.admin.offsets.stable_ends([(JOURNAL, number) for number in range(self.partitions)])
        return {number: end for (_, number), end in ends.items()}

    def run_worker(self, stop: threading.Event) -> None:
        with _faust_variables_hidden():
            from streams.kafka.worker import Worker  # Faust is slow to load, and only this role needs it.

        for fault in self.admin.require():
            log.warning("%s", fault)
        own = self._processor is rules_processor
        may_be_row = rows.may_be_row if own else lambda _: True
        row_keys = rows.usually_read if own else lambda _: ()
        Worker(self.config, self.admin, self._processor, self.status, may_be_row, row_keys).run(stop)

    def settle(self) -> None:
        self._topics()
        while self.admin.offsets.progress() != (0, False):
            self.wait_for_workers()

    def catch_up(self) -> None:
        ends = self.admin.offsets.ends([(JOURNAL, number) for number in range(self.partitions)])
        while self.admin.offsets.progress(ends) != (0, False):
            self.wait_for_workers()

    def wait_for_workers(self) -> None:
        time.sleep(0.01)

    def close(self) -> None:
        with self._lock:
            producer, self._producer = self._producer, None
        if producer is not None:
            discard(producer)
        self.admin.offsets.close()

    def _topics(self, wanted: Sequence[str] = ()) -> dict[str, int]:
        if not self._counts:
            self.admin.require(settings=False)
            self._counts = self.admin.partition_counts()
        if unknown := set(wanted) - self._counts.keys():
            raise LogError(f"there is no topic {min(unknown)}; the topics are {', '.join(self._counts)}")
        return self._counts

    def _shared_producer(self) -> Producer:
        with self._lock:
            if self._producer is None:
                self._producer = new_producer(self.config)
                learn_topics(self._producer)
            return self._producer
