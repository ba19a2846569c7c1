"""Which topics there are, how each must be set, and the names that the runtime uses on the broker."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from schemas.catalog import MESSAGE_TOPICS
from streams import topics
from streams.config import MIB, Config
from streams.sizes import message_bytes_for, record_bytes

STATE = "state"  # The changelog of the workers' table.
LEDGERS = "ledgers"
WORKERS = "workers"  # The consumer group.
CONVERTERS = "converters"  # And theirs.
SWEEPING = "sweeping"  # Beside a committed offset: the partition has timers still to fire.

DAY_MS = 86_400_000
_OFFER_MS = 3_600_000
TOMBSTONE_MS = 7 * DAY_MS
SAFE_COPIES = 3  # With two in sync, any one broker can be lost, with no loss and no stop.
IN_SYNC = "min.insync.replicas"
INPUTS = (topics.SUBMISSIONS, topics.BULK, topics.BACK_OFFICE)


class TopicSpec(NamedTuple):
    name: str  # Without the prefix.
    partitions: int
    exact: bool  # Whether another number of partitions would break something.
    settings: dict[str, str]

    def settings_for(self, copies: int) -> dict[str, str]:
        return self.settings | ({IN_SYNC: "2"} if copies >= SAFE_COPIES else {})


class Fault(NamedTuple):
    topic: str  # With the prefix.
    text: str
    fatal: bool = True

    def __str__(self) -> str:
        return f"{self.topic}: {self.text}"


def topic_specs(config: Config) -> list[TopicSpec]:
    kafka = config.kafka
    common = {
        "max.message.bytes": str(record_bytes(config)),
        "unclean.leader.election.enable": "false",
        "segment.ms": str(DAY_MS),  # Only a closed segment is deleted or compacted.
    }
    retention_ms = str(config.retention.log_days * DAY_MS)
    expiring = common | {"cleanup.policy": "delete", "retention.ms": retention_ms, "retention.bytes": "-1"}
    compacted = common | {
        "cleanup.policy": "compact",
        "delete.retention.ms": str(TOMBSTONE_MS),
        "max.compaction.lag.ms": retention_ms,  # A replaced or deleted value holds personal data too.
        "segment.bytes": str(max(128 * MIB, 2 * record_bytes(config))),
    }
    received = sorted(topic for topic in MESSAGE_TOPICS if topic != topics.INVOICES)
    wide = kafka.partitions
    groups: list[tuple[list[str], int, bool, dict[str, str]]] = [
        ([topics.JOURNAL], wide, True, expiring),
        ([STATE], wide, True, compacted),
        (list(INPUTS), 1, True, expiring),
        ([LEDGERS], 2, True, compacted),
        ([topics.REPLIES, topics.INVOICES, topics.BILLING], wide, False, expiring),
        ([topics.READING_REQUESTS, topics.CONSUMER_NOTICES], wide, False, expiring),
        ([topics.CASES, topics.POINTS, topics.ORDERS], wide, False, compacted),
        ([topics.RESENT_REPLIES, topics.RESENT_INVOICES], 1, True, expiring),
        ([topics.DEAD_LETTERS], 1, False, compacted),
        ([topics.ACTIVITY], 1, False, expiring),
        ([topics.DELIVERIES, topics.ALERTS, *received], 1, False, expiring),
    ]
    if config.converters:
        brief = expiring | {"retention.ms": str(_OFFER_MS), "segment.ms": str(_OFFER_MS)}
        groups += [([topics.TO_CONVERT], wide, True, brief), ([topics.CONVERTED], 1, False, brief)]
    return [TopicSpec(name, count, exact, settings) for names, count, exact, settings in groups for name in names]


def setting_faults(topic: str, wanted: Mapping[str, str], found: Mapping[str, str]) -> Iterator[Fault]:
    """Fatal where records could be lost or refused. A setting that the broker does not report is let be."""
    for name, value in wanted.items():
        actual = found.get(name, value)
        if actual == value:
            continue
        if name in ("retention.ms", "delete.retention.ms", "max.message.bytes"):
            fatal = 0 <= int(actual) < int(value)
        else:
            fatal = name in ("cleanup.policy", "unclean.leader.election.enable", "retention.bytes")
        advice = smaller_records(int(actual)) if fatal and name == "max.message.bytes" else ""
        yield Fault(topic, f"{name} is {actual}, and should be {value}{advice and '.'}{advice}", fatal)


def copy_faults(topic: str, copies: int, in_sync: int | None, wanted: int | None, brokers: int) -> Iterator[Fault]:
    """Fatal where the topic is less safe than `kafka.replication`, which is `wanted`, says."""
    has = f"has {copies} {'copy' if copies == 1 else 'copies'}"
    if wanted and copies < wanted:
        yield Fault(topic, f"{has}, and kafka.replication is {wanted}")
    elif not wanted and copies < min(brokers, SAFE_COPIES):
        yield Fault(topic, f"{has} on {brokers} brokers, so it may not outlive one of them", fatal=False)
    if in_sync is None:
        return
    if copies >= SAFE_COPIES and in_sync < 2:
        text = f"{IN_SYNC} is {in_sync}, and should be 2: a confirmed record may be on one broker alone"
        yield Fault(topic, text, fatal=(wanted or 0) >= SAFE_COPIES)
    elif in_sync > copies or in_sync == copies > 1:
        yield Fault(topic, f"{has} and {IN_SYNC} is {in_sync}, so writing stops if one is missing", fatal=False)


def smaller_records(largest: int) -> str:
    if (limit := message_bytes_for(largest)) < MIB // 4:  # The broker's default, which a topic can override.
        return ""
    return f" If Kafka allows no record over {largest} bytes, lower limits.message_bytes to {limit}."
