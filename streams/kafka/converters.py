"""The converters' consumer group. It commits nothing: an offer that is missed costs the intake only time."""

from __future__ import annotations

import threading
from collections.abc import Callable

from confluent_kafka import Consumer, TopicPartition

from streams import topics
from streams.config import Config
from streams.kafka.clients import (
    PERMANENT,
    client_settings,
    discard,
    explained,
    learn_topics,
    log,
    new_producer,
    produce,
)
from streams.kafka.layout import CONVERTERS
from streams.ports import LogError
from streams.sizes import fits, record_bytes


def answer_offers(
    config: Config, answer: Callable[[bytes], bytes | None], stop: threading.Event, each_turn: Callable[[], None]
) -> None:
    prefix, session_ms = config.kafka.prefix, int(config.kafka.session_seconds * 1000)
    settings = client_settings(config) | {
        "group.id": prefix + CONVERTERS,
        "enable.auto.commit": False,
        "auto.offset.reset": "latest",
        "partition.assignment.strategy": "cooperative-sticky",
        "session.timeout.ms": session_ms,
        "heartbeat.interval.ms": min(1000, session_ms // 3),
        "check.crcs": True,
        "fetch.wait.max.ms": 100,
        "fetch.queue.backoff.ms": 10,
        "message.max.bytes": record_bytes(config),
    }
    with explained("convert invoices"):
        consumer, producer = Consumer(settings), new_producer(config)
        try:
            learn_topics(producer)
            consumer.subscribe([prefix + topics.TO_CONVERT], on_assign=_report)
            while not stop.is_set():
                each_turn()
                producer.poll(0)
                if (offer := consumer.poll(0.1)) is None:
                    continue
                if error := offer.error():
                    if error.fatal() or error.code() in PERMANENT:
                        raise LogError(f"cannot read {prefix}{topics.TO_CONVERT}: {error.str()}")
                    log.warning("Reading from Kafka is held up: %s", error.str())
                elif (value := answer(offer.value() or b"")) and fits(config, len(value)):
                    produce(producer, prefix + topics.CONVERTED, offer.key() or b"", value)
            producer.flush(1)
        finally:
            discard(producer)
            consumer.close()


def _report(_: Consumer, gained: list[TopicPartition]) -> None:
    if gained:
        log.info("the converter has taken %d partitions", len(gained))
