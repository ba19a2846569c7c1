"""A role's progress: one record of a compacted topic, written in the same transaction as the role's outputs."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing

import msgspec
from confluent_kafka import KafkaError, KafkaException, Producer

from streams.config import Config
from streams.foreign import set_aside
from streams.kafka import clients
from streams.kafka.clients import discard, error_of, explained, fence, log, new_producer, produce_output, unmasked
from streams.kafka.layout import LEDGERS
from streams.kafka.offsets import Offsets
from streams.kafka.reader import KafkaReader
from streams.ports import LogError, Output, Position, Record

ENTRY_VERSION = 1


class _Version(msgspec.Struct):
    version: int


class _Entry(_Version):
    position: list[tuple[str, int, int]]
    checkpoint: bytes | None
    holder: str = ""
    commits: int = 0  # Of this holder.


class KafkaLedger:
    """A commit that fails is settled by a new producer, and made again if need be.

    That fences whoever holds the role by then. So a holder signs the ledger before it acts, and one that finds
    another's signature there stops.
    """

    _entry: _Entry
    _producer: Producer

    def __init__(self, config: Config, offsets: Offsets, name: str) -> None:
        self._config, self._offsets, self._name = config, offsets, name
        # Apart, so that neither intake nor delivery has to wait out a transaction that the other left open.
        self._place = (LEDGERS, 0 if name == "intake" else 1)
        self._holder = uuid.uuid4().hex
        self._usable = True
        with explained(f"take over the role {name}"):
            self._persist(self._take_over, self._take_over)

    @property
    def position(self) -> Position:
        return {(topic, number): offset for topic, number, offset in self._entry.position}

    @property
    def checkpoint(self) -> bytes | None:
        return self._entry.checkpoint

    def commit(self, outputs: Sequence[Output], position: Position, checkpoint: bytes) -> None:
        if not self._usable:
            raise LogError(f"the ledger {self._name} is closed, or its last commit failed")
        self._usable = False
        places = [(*place, offset) for place, offset in position.items()]
        entry = _Entry(ENTRY_VERSION, places, checkpoint, self._holder, self._entry.commits + 1)
        with explained(f"commit the work of {self._name}"):
            self._persist(lambda: self._write(outputs, entry), lambda: self._write_again(outputs, entry))
        self._entry, self._usable = entry, True

    def close(self) -> None:
        self._usable = False
        discard(self._producer)

    def _persist(self, attempt: Callable[[], None], again: Callable[[], None]) -> None:
        deadline = time.monotonic() + clients.OUTAGE_SECONDS
        while True:
            try:
                with unmasked():
                    return attempt()
            except KafkaException as exception:
                error = error_of(exception)
                if error.code() in (KafkaError._FENCED, *clients.PERMANENT) or time.monotonic() > deadline:
                    raise
                log.warning("A transaction of %s failed, and is tried again: %s", self._name, error.str())
                attempt = again
                time.sleep(0.2)

    def _take_over(self) -> None:
        self._fence()
        last = self._last_entry(self._offsets.ends([self._place]))
        self._entry = _Entry(ENTRY_VERSION, last.position, last.checkpoint, self._holder)
        self._write([], self._entry)

    def _write_again(self, outputs: Sequence[Output], entry: _Entry) -> None:
        self._own_entry(self._offsets.stable_ends([self._place]))  # A successor must not be fenced for nothing.
        self._fence()
        if self._own_entry(self._offsets.ends([self._place])).commits < entry.commits:
            self._write(outputs, entry)

    def _fence(self) -> None:
        if hasattr(self, "_producer"):
            discard(self._producer)
        self._producer = new_producer(self._config, f"ledger-{self._name}")
        fence(self._producer)

    def _write(self, outputs: Sequence[Output], entry: _Entry) -> None:
        self._producer.begin_transaction()
        for output in (*outputs, Output(LEDGERS, self._name, msgspec.msgpack.encode(entry), self._place[1])):
            produce_output(self._producer, self._config.kafka.prefix, output)
        self._producer.commit_transaction(clients.STEP_SECONDS)

    def _own_entry(self, ends: Position) -> _Entry:
        entry = self._last_entry(ends)
        if entry.holder != self._holder:
            raise LogError(f"cannot commit the work of {self._name}: another process has taken over this role")
        return entry

    def _last_entry(self, ends: Position) -> _Entry:
        """Looks back from the end, further each time, as a day's entries may not be compacted yet."""
        place = self._place
        first, end = self._offsets.starts([place])[place], ends[place]
        deadline = time.monotonic() + 3 * clients.TRANSACTION_SECONDS
        start, span, entry, used = end, 256, None, False
        while entry is None and start > first:
            start, span = max(first, end - span), span * 16
            with closing(KafkaReader(self._config, self._offsets, [place], {place: start})) as reader:
                while not reader.has_reached(ends):
                    if time.monotonic() > deadline:
                        raise LogError(f"cannot read the ledger {self._name}: a transaction stays open on its topic")
                    for record in reader.poll(500, 0.02):
                        if record.key == self._name:
                            entry, used = self._read(record) or entry, True
        if used and entry is None:  # Starting from nothing would take every input and deliver every reply again.
            raise LogError(f"another system's record has replaced the ledger {self._name}, so its progress is lost")
        return entry or _Entry(ENTRY_VERSION, [], None)

    def _read(self, record: Record) -> _Entry | None:
        try:
            version = msgspec.msgpack.decode(record.value or b"", type=_Version).version
            if version > ENTRY_VERSION:
                raise LogError(f"a newer release wrote the ledger {self._name} (format {version}): upgrade cupstream")
            return msgspec.msgpack.decode(record.value or b"", type=_Entry)
        except msgspec.DecodeError as error:
            set_aside(self._config, record.topic, record.partition, record.offset, error)
            return None
