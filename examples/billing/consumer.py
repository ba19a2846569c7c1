"""A billing subscriber: totals the invoices by retailer, and follows who holds each point.

    python consumer.py BROKERS SCHEMA_FOLDER [--prefix cupstream.]

It needs confluent-kafka, fastavro and cupstream's .avsc files, and nothing else of cupstream.
"""

from __future__ import annotations

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import Any

import fastavro
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition
from fastavro.schema import fingerprint, to_parsing_canonical_form

Record = dict[str, Any]


class Decoder:
    """Avro's single-object encoding: two marker bytes, the schema's fingerprint, and the record."""

    def __init__(self, folder: Path, topic: str) -> None:
        self._schemas = {}
        for path in folder.rglob(f"{topic}.avsc"):  # Earlier releases' too, since a topic outlives an upgrade.
            schema = json.loads(path.read_text(encoding="utf-8"))
            mark = bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))
            self._schemas[b"\xc3\x01" + mark] = fastavro.parse_schema(schema)

    def __call__(self, value: bytes) -> Any:
        if value[:10] not in self._schemas:
            raise SystemExit("no .avsc file fits this record; with a schema registry, use its deserializer")
        return fastavro.schemaless_reader(BytesIO(value[10:]), self._schemas[value[:10]])


def read_to_end(brokers: str, topic: str) -> Iterator[bytes]:
    """A lasting subscriber would go on, and store each offset in the transaction that stores its results."""
    consumer = Consumer(
        {
            "bootstrap.servers": brokers,
            "group.id": "billing-example",
            "isolation.level": "read_committed",  # Anything else also shows records that were rolled back.
            "enable.auto.commit": False,
            "enable.partition.eof": True,
        }
    )
    try:
        found = consumer.list_topics(timeout=30).topics
        if topic not in found:
            raise SystemExit(f"there is no topic {topic}")
        unfinished = set(found[topic].partitions)
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unfinished])
        while unfinished:
            if (message := consumer.poll(1)) is None:
                continue
            if (error := message.error()) is None:
                yield message.value() or b""
            elif error.code() == KafkaError._PARTITION_EOF:
                unfinished.discard(message.partition() or 0)
            else:
                raise KafkaException(error)
    finally:
        consumer.close()


def invoiced(messages: Iterator[Record]) -> dict[str, Decimal]:
    """Amounts are Avro decimals, so the sums are exact. Credit notes are negative."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for message in messages:
        envelope = message["envelope"]
        if envelope["process"] == "F1":  # A Q1 has readings and no amount.
            totals[envelope["recipient"]] += message["body"]["Facturas"]["RegistroFin"]["ImporteTotal"]
    return totals


def contracts_in_force(events: Iterator[Record]) -> dict[str, Record]:
    """A point's events are in order, so at a switch the old contract ends before the new one starts."""
    contracts: dict[str, Record] = {}
    for event in events:
        point, kind = event["cups"][:20], event["kind"]
        if kind == "contract_ended":
            contracts.pop(point, None)
        elif kind in ("contract_started", "contract_changed"):
            contracts[point] = {name: event[name] for name in ("retailer", "contract", "tariff", "powers_w", "on")}
    return contracts


def main() -> None:
    parser = argparse.ArgumentParser(description="Totals the invoices by retailer, and follows the contracts.")
    parser.add_argument("brokers")
    parser.add_argument("schemas", type=Path, help="the folder of .avsc files")
    parser.add_argument("--prefix", default="cupstream.")
    arguments = parser.parse_args()

    def records(topic: str) -> Iterator[Record]:
        return map(Decoder(arguments.schemas, topic), read_to_end(arguments.brokers, arguments.prefix + topic))

    totals = {retailer: f"{total:.2f}" for retailer, total in invoiced(records("invoices")).items()}
    report = {"invoiced": totals, "contracts": contracts_in_force(records("billing"))}
    print(json.dumps(report, indent=2, sort_keys=True, default=str))


if __name__ == "__main__":
    main()
