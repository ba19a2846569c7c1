"""A role's progress: one record of a compacted topic, written in the same transaction as the role's outputs."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import closing

import msgspec

from streams.config import Config
from streams.kafka.clients import TRANSACTION_SECONDS, discard, explained, new_producer, produce_output
from streams.kafka.layout import LEDGERS
from streams.kafka.offsets import Offsets
from streams.kafka.reader import KafkaReader
from streams.ports import LogError, Output, Position

ENTRY_VERSION = 1


class _Version(msgspec.Struct):
    version: int


class _Entry(_Version):
    position: list[tuple[str, int, int]]
    checkpoint: bytes


class KafkaLedger:
    def __init__(self, config: Config, offsets: Offsets, name: str) -> None:
        self.position: Position = {}
        self.checkpoint: bytes | None = None
        self._config, self._offsets, self._name = config, offsets, name
        # Apart, so that neither intake nor delivery has to wait out a transaction that the other left open.
        self._partition = 0 if name == "intake" else 1
        self._usable = True
        with explained(f"take over the role {name}"):
            self._producer = new_producer(config, f"ledger-{name}")
            self._producer.list_topics(timeout=TRANSACTION_SECONDS)  # Else each topic's first use waits a second.
            self._producer.init_transactions(TRANSACTION_SECONDS)
        if (value := self._last_entry()) is not None:
            self._load(value)

    def commit(self, outputs: Sequence[Output], position: Position, checkpoint: bytes) -> None:
        if not self._usable:
            raise LogError(f"the ledger {self._name} is closed, or its last commit failed")
        self._usable = False
        entry = _Entry(ENTRY_VERSION, [(*place, offset) for place, offset in position.items()], checkpoint)
        with explained(f"commit the work of {self._name}"):
            self._producer.begin_transaction()
            for output in (*outputs, Output(LEDGERS, self._name, msgspec.msgpack.encode(entry), self._partition)):
                produce_output(self._producer, self._config.kafka.prefix, output)
            self._producer.commit_transaction(TRANSACTION_SECONDS)
        self.position, self.checkpoint, self._usable = dict(position), checkpoint, True

    def close(self) -> None:
        self._usable = False
        discard(self._producer)

    def _load(self, value: bytes) -> None:
        version = msgspec.msgpack.decode(value, type=_Version).version
        if version > ENTRY_VERSION:
            raise LogError(f"a newer release wrote the ledger {self._name} (format {version}): upgrade cupstream")
        entry = msgspec.msgpack.decode(value, type=_Entry)
        self.position = {(topic, number): offset for topic, number, offset in entry.position}
        self.checkpoint = entry.checkpoint

    def _last_entry(self) -> bytes | None:
        """Looks back from the end, further each time, as a day's entries may not be compacted yet."""
        place = (LEDGERS, self._partition)
        first, end = self._offsets.starts([place])[place], self._offsets.ends([place])[place]
        deadline = time.monotonic() + 3 * TRANSACTION_SECONDS
        start, span, value = end, 256, None
        while value is None and start > first:
            start, span = max(first, end - span), span * 16
            with closing(KafkaReader(self._config, self._offsets, [place], {place: start})) as reader:
                while not reader.has_reached({place: end}):
                    if time.monotonic() > deadline:
                        raise LogError(f"cannot read the ledger {self._name}: a transaction stays open on its topic")
                    for record in reader.poll(500, 0.02):
                        if record.key == self._name:
                            value = record.value
        return value
