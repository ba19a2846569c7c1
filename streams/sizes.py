"""How large a record may be. Kafka refuses a larger one, on every attempt."""

from __future__ import annotations

from streams.config import MIB, Config

_MARGIN = MIB // 4  # For a key, an envelope, a dead letter's detail, and whatever wraps the record later.


def record_bytes(config: Config) -> int:
    """An event holds a message twice: as it arrived, and typed."""
    return 2 * config.limits.message_bytes + MIB


def message_bytes_for(largest_record: int) -> int:
    return (largest_record - MIB) // 2


def fits(config: Config, content_bytes: int) -> bool:
    return config.embedded or content_bytes <= record_bytes(config) - _MARGIN
