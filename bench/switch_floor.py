"""What a switch costs with no rules, state or glue: each part that it cannot do without, in a loop of its own."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from msgspec.structs import replace

from bench.formats import cpu_microseconds, sample_switch
from bench.journal import BASE, Recorder, request
from bench.stores import OPENING, ordinary_numbers, processed, registration
from connectors.durability.disk import flush_all, write_new
from connectors.traffic.plan import Plan
from connectors.traffic.population import point_of
from schemas.bodies import decode_body
from schemas.records import Delivery
from streams import topics
from streams.embedded.runtime import EmbeddedRuntime
from streams.ports import Output

PARTS = {
    "xml": "one XML message read, and two written",
    "avro": "seven Avro records encoded, and four decoded",
    "files": "three files, by bare system calls",
    "sqlite": "seven rows of the log written to SQLite, and three read",
}
_BATCH = 500  # Switches to a flush, which is more than the service ever gathers.


class Floor:
    def __init__(self, folder: Path) -> None:
        self._folder, self._wire = folder, BASE.wire()
        self._request, self._replies = sample_switch()
        point = point_of(Plan(), next(ordinary_numbers()))
        entry = request("C1", point.cups, 1, OPENING, customer_id=point.holder)
        sent = processed([registration(point.number), entry])[1]
        *_settings, received = Recorder().record([entry])
        self._log = [received, *(each for each in sent if each.topic in (topics.REPLIES, topics.CASES))]
        self._read_again = [each for each in self._log if each.topic != topics.CASES]
        for number in "12":
            delivery = Delivery(id=number, recipient="0800", process="C1", step="02", delivered_at=OPENING)
            self._log.append(Output(topics.DELIVERIES, number, self._wire.encode(topics.DELIVERIES, delivery)))
        self._records = [(each.topic, self._wire.decode(each.topic, each.value or b"")) for each in self._log]
        self._message = self._records[0][1].payload
        self._log.append(Output(topics.received("C1"), point.cups, self._as_received()))

    def microseconds(self, count: int, seconds: float) -> dict[str, float]:
        """CPU time a switch, for each of `PARTS`. The disk's parts take `count` switches, and the others `seconds`."""
        batches = [min(_BATCH, count - done) for done in range(0, count, _BATCH)]
        folder = self._folder / str(time.monotonic_ns())
        with closing(EmbeddedRuntime(replace(BASE, data_dir=folder / "data"))) as runtime:
            return {
                "xml": cpu_microseconds(self._xml, seconds),
                "avro": cpu_microseconds(self._avro, seconds),
                "files": sum(self._files(folder / str(n), size) for n, size in enumerate(batches)) / count * 1e6,
                "sqlite": sum(_cpu_seconds(self._sqlite, runtime, size) for size in batches) / count * 1e6,
            }

    def _xml(self) -> None:
        BASE.formats().read_encoded(self._request)
        for reply in self._replies:
            BASE.formats().write(reply)

    def _as_received(self) -> bytes:
        return self._wire.encode_message(topics.received("C1"), self._message.envelope, self._message.body)

    def _avro(self) -> None:
        self._as_received()
        for topic, record in self._records:
            self._wire.encode(topic, record)
        for each in self._read_again:
            self._wire.decode(each.topic, each.value or b"")
        decode_body(self._message.envelope.format, self._message.envelope.root, self._message.body)

    def _files(self, folder: Path, count: int) -> float:
        inbox, taken, staging, outbox = folders = [f"{folder}/{name}" for name in "abcd"]
        for each in folders:
            os.makedirs(each)
        for number in range(count):
            write_new(f"{inbox}/{number}", self._request)
        replies = [BASE.formats().write(reply) for reply in self._replies]
        os.sync()

        def move() -> None:
            for name in os.listdir(inbox):
                os.rename(f"{inbox}/{name}", f"{taken}/{name}")
                descriptor = os.open(f"{taken}/{name}", os.O_RDONLY)
                os.read(descriptor, len(self._request))
                os.close(descriptor)
                os.unlink(f"{taken}/{name}")
            for number in range(2 * count):
                write_new(f"{staging}/{number}", replies[number % 2])
            flush_all([f"{staging}/{number}" for number in range(2 * count)], folder)
            for number in range(2 * count):
                os.rename(f"{staging}/{number}", f"{outbox}/{number}")
            flush_all([outbox], folder)

        return _cpu_seconds(move)

    def _sqlite(self, runtime: EmbeddedRuntime, count: int) -> None:
        with closing(runtime.reader([topics.JOURNAL, topics.REPLIES], "end")) as reader:
            runtime.append(self._log * count)
            reader.poll(len(self._read_again) * count)


def _cpu_seconds(work: Callable[..., None], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start
