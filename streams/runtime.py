"""Opens the configured runtime, and hands input to its intake."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from schemas.records import Submission
from streams import topics
from streams.config import Config
from streams.ports import Output, Position, Reader, Record, Runtime


def open_runtime(config: Config) -> Runtime:
    if config.embedded:
        from streams.embedded.runtime import EmbeddedRuntime

        return EmbeddedRuntime(config)
    from streams.kafka.runtime import KafkaRuntime

    return KafkaRuntime(config)


def submit(runtime: Runtime, submissions: Sequence[Submission], *, bulk: bool = False) -> None:
    """Durable on return, whether or not an intake is running. Bulk waits behind everything else."""
    topic = topics.BULK if bulk else topics.SUBMISSIONS
    wire = runtime.config.wire()
    runtime.append([Output(topic, each.id, wire.encode(topic, each)) for each in submissions])


def drain(reader: Reader) -> Iterator[Record]:
    """Every record up to the end of the reader's topics."""
    while True:
        records = reader.poll(500)
        if not records:
            if not reader.lag():
                return
            records = reader.poll(500, 0.05)
        yield from records


def after(position: Position, records: Iterable[Record]) -> Position:
    return {**position, **{(record.topic, record.partition): record.offset + 1 for record in records}}
