"""Records that another system has written to a topic of ours. Each is passed over, and stays in its topic."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from typing import Any

from schemas.wire import UnknownSchemaError, WireError
from streams.config import Config
from streams.ports import LogError, Output, PartitionProcessor, Record

log = logging.getLogger(__name__)

last_met: dict[str, float] = {}  # By topic: when this process last set one aside, in seconds since the epoch.


class UnreadableEvent(WireError):
    """A processor cannot decode the journal record in hand, and has changed nothing. Its cause says why."""


def set_aside(config: Config, topic: str, partition: int, offset: int, cause: BaseException | None) -> None:
    """Raises `LogError` instead if the record may be ours, since passing over that would lose it."""
    place = f"{topic}:{partition}:{offset}"
    if isinstance(cause, UnknownSchemaError) and place not in config.kafka.foreign_records:
        advice = "" if config.embedded else f'. If it is another system\'s, add "{place}" to kafka.foreign_records'
        raise LogError(f"cannot read {place}: {cause}{advice}") from cause
    log.error("the record at %s is not cupstream's, and is set aside", place)  # The cause may quote it.
    last_met[topic] = time.time()


def read_own(config: Config, record: Record, decode: Callable[[str, bytes], Any] | None = None) -> Any:
    """None for a record that is set aside, or that has no value."""
    if record.value is None:
        return None
    try:
        return (decode or config.wire().decode)(record.topic, record.value)
    except WireError as error:
        set_aside(config, record.topic, record.partition, record.offset, error)
        return None


def apply_own(config: Config, processor: PartitionProcessor, partition: int, offset: int, value: bytes) -> list[Output]:
    try:
        return processor.apply(value)
    except UnreadableEvent as error:
        set_aside(config, "journal", partition, offset, error.__cause__)
        return []
