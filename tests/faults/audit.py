"""Holds what a run wrote against what was sent, and against an embedded replay of its journal."""

import heapq
from collections import Counter, defaultdict
from contextlib import closing
from itertools import groupby, zip_longest
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, TopicPartition
from msgspec.structs import replace

from connectors.delivery.courier import file_name
from schemas.catalog import MESSAGE_TOPICS
from schemas.records import Derived, MessageReceived, OfficeEventReceived
from streams import topics
from streams.config import KafkaSettings
from streams.embedded.runtime import EmbeddedRuntime
from streams.kafka.layout import STATE
from streams.keys import EVERY_PARTITION
from streams.ports import Output
from streams.processing import rows
from streams.runtime import drain
from tests.faults.outbox import digest
from tests.faults.site import Broken

FEEDS = (topics.ORDERS, topics.BILLING, topics.ALERTS, topics.CASES, topics.POINTS)
FEEDS += (topics.READING_REQUESTS, topics.CONSUMER_NOTICES)


class Line(NamedTuple):
    at: object
    key: str
    value: bytes


class Audit:
    """Each check raises `Broken`. `figures` says how much they had to look at."""

    def __init__(self, site, sent, collected):
        self.figures = Counter()
        self.replies = defaultdict(list)  # By point, in order, without their XML.
        self._site, self._sent, self._collected = site, sent, collected
        self._wire = site.config.wire()
        self._entered, self._received = Counter(), Counter()
        self._files, self._ids = Counter(), Counter()

    def run(self):
        journal = self._read_journal()
        config = replace(self._site.config, data_dir=self._site.folder / "replay", kafka=KafkaSettings())
        with closing(EmbeddedRuntime(config, durable=False)) as self._replay:
            self._replay.append([Output(topics.JOURNAL, line.key, line.value) for line in journal])
            self._replay.settle()
            self._check_dead_letters()
            same("inputs in the journal", self._entered, self._sent)
            self._check_received()
            self._check_messages()
            for topic in FEEDS:
                self._compare(topic, self._site.read(topic))
            self._check_timers(journal[-1].at)
        same("files collected from the outboxes", self._collected, self._files)
        same("deliveries", Counter(record.key for record in self._site.read(topics.DELIVERIES)), self._ids)
        if self._site.network:
            self.figures["aborted outputs, hidden"] = self._count_uncommitted() - self.figures["outputs"]
        return self

    def _read_journal(self):
        """As one partition. What goes to every partition stands once, after all that preceded it in any."""
        partitions = [[] for _ in range(self._site.runtime.partitions)]
        for record in self._site.read(topics.JOURNAL):
            event = self._wire.decode(topics.JOURNAL, record.value)
            if isinstance(event.payload, Derived):
                self.figures["words between processors"] += 1
                continue
            partitions[record.partition].append(Line(event.at, event.key, record.value))
            if isinstance(event.payload, MessageReceived):
                envelope = event.payload.envelope
                self._entered[digest(envelope.original)] += 1
                if envelope.sender not in self._site.config.distributor:
                    self._received[topics.received(envelope.process), envelope.id] += 1
            elif isinstance(event.payload, OfficeEventReceived) and (event.key or record.partition == 0):
                self._entered[digest(event.payload.json.encode())] += 1
        shared = [line for line in partitions[0] if line.key == EVERY_PARTITION]
        placed = []
        for number, lines in enumerate(partitions):
            if [line for line in lines if line.key == EVERY_PARTITION] != shared:
                raise Broken(f"journal partition {number} has other ticks and rulings than partition 0")
            if [line.at for line in lines] != sorted(line.at for line in lines):
                raise Broken(f"time goes back in journal partition {number}")
            passed, own = 0, []
            for line in lines:
                if line.key != EVERY_PARTITION or number == 0:
                    own.append(((passed, line.key == EVERY_PARTITION, line.at), line))
                passed += line.key == EVERY_PARTITION
            placed.append(own)
        return [line for _, line in heapq.merge(*placed, key=lambda each: each[0])]

    def _check_dead_letters(self):
        """The intake's own never reach the journal, so they stand for their input."""
        decided = []
        for record in self._site.read(topics.DEAD_LETTERS):
            letter = self._wire.decode(topics.DEAD_LETTERS, record.value)
            if letter.reason in ("rule_error", "intake_error"):
                raise Broken(f"a bug made a dead letter: {letter.detail}")
            if letter.key is None:
                self._entered[digest(letter.content)] += 1
                self.figures["outputs"] += 1
            else:
                decided.append(record)
        self._compare(topics.DEAD_LETTERS, decided)

    def _check_received(self):
        found = Counter(
            (topic, self._wire.decode_envelope(topic, record.value).id)
            for topic in set(MESSAGE_TOPICS) - {topics.INVOICES}
            for record in self._site.read(topic)
        )
        same("messages on the in.<process> topics", found, self._received)

    def _check_messages(self):
        for topic in (topics.REPLIES, topics.INVOICES):
            for key, values in self._compare(topic, self._site.read(topic)).items():
                for value in values:
                    if topic == topics.REPLIES:
                        message = self._wire.decode(topic, value)
                        content = message.xml
                        self.replies[key].append(replace(message, xml=b""))
                        self.figures["replies from timers"] += message.answers is None
                    else:
                        message = self._wire.decode_envelope(topic, value)
                        content = message.original
                    self._files[message.recipient, file_name(message), digest(content)] = 1
                    self._ids[message.id] = 1
                    self.figures["files"] += 1
        if self.figures["files"] != len(self._ids):
            raise Broken("two messages share an id")

    def _compare(self, topic, records):
        """Byte for byte, and in order within each key."""
        with closing(self._replay.reader([topic])) as reader:
            found, wanted = by_key(records), by_key(drain(reader))
        for values in (*found.values(), *wanted.values()) if topic == topics.REPLIES else ():
            # A member's answer to a P0 may overtake an announcement.
            values.sort(key=lambda value: self._wire.decode(topic, value).process == "P0")
        if wrong := sorted(key for key in found.keys() | wanted.keys() if found.get(key) != wanted.get(key)):
            pairs = zip_longest(found.get(wrong[0], ()), wanted.get(wrong[0], ()))
            first = next(pair for pair in pairs if pair[0] != pair[1])
            decode = self._wire.decode_envelope if topic == topics.INVOICES else self._wire.decode
            ours, theirs = (str(value and decode(topic, value))[:1500] for value in first)
            raise Broken(
                f"{topic}: {len(wrong)} keys differ from the replay. For {wrong[0]},\n"
                f"the run has    {ours}\nthe replay has {theirs}"
            )
        self.figures["outputs"] += sum(map(len, found.values()))
        return found

    def _check_timers(self, end):
        """Those that were due have fired, and those still to come are stored."""
        if self._site.network:
            latest = {}
            for each in self._raw([STATE], "read_committed"):
                if each.key[:1] == rows.TIMER:
                    latest[each.key] = each.value
                if each.value is not None and each.key[0] and not rows.may_be_row(each.value):
                    raise Broken(f"a restore would set the row {each.key} aside as another system's")
            timers = Counter(key for key, value in latest.items() if value is not None)
        else:
            timers = stored_timers(self._site.runtime)
        same("stored timers", timers, stored_timers(self._replay))
        if rows.TimeIndex(Timers(timers), rows.TIMER).is_due(end):
            raise Broken("a timer that was due has not fired")
        self.figures["timers still waiting"] = len(timers)

    def _count_uncommitted(self):
        names = [topics.REPLIES, topics.INVOICES, topics.DEAD_LETTERS, *FEEDS]
        return sum(1 for _ in self._raw(names, "read_uncommitted"))

    def _raw(self, names, isolation):
        site, counts = self._site, self._site.runtime.admin.partition_counts()
        places = {(site.prefix + name, number) for name in names for number in range(counts[name])}
        settings = {"group.id": "audit", "isolation.level": isolation, "enable.partition.eof": True}
        with closing(Consumer(site.client | settings | {"enable.auto.commit": False})) as consumer:
            consumer.assign([TopicPartition(*place, 0) for place in places])
            while places:
                message = consumer.poll(180)
                if message is None or (message.error() and message.error().code() != KafkaError._PARTITION_EOF):
                    raise Broken(f"cannot read {places}: {message and message.error()}")
                if message.error():
                    places.discard((message.topic(), message.partition()))
                else:
                    yield Line(None, message.key(), message.value())


class Timers:
    """Enough of a store for a `TimeIndex` to read."""

    def __init__(self, keys):
        self._keys = sorted(keys)

    def scan(self, start, stop, limit):
        return [(key, b"") for key in self._keys if start <= key < stop][:limit]


def stored_timers(runtime):
    with closing(runtime._database.connect()) as connection:
        query = "SELECT key FROM state WHERE key >= ? AND key < ?"
        return Counter(key for (key,) in connection.execute(query, (rows.TIMER, rows.end_of(rows.TIMER))))


def by_key(records):
    ordered = sorted(records, key=lambda record: record.key)
    return {key: [record.value for record in group] for key, group in groupby(ordered, lambda record: record.key)}


def same(what, found, wanted):
    lost, extra = wanted - found, found - wanted
    if lost or extra:
        examples = [*list(lost)[:2], *list(extra)[:2]]
        raise Broken(f"{what}: {lost.total()} lost and {extra.total()} repeated or unknown, such as {examples}")
