"""Writes a replay's topics as JSON Lines files, in an order that is the same on either runtime."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from msgspec.structs import asdict

from connectors.delivery.courier import file_name, folder_name
from connectors.text.json_output import json_line
from schemas.records import DeadLetter, Reply
from streams import topics
from streams.ports import Runtime
from streams.runtime import drain

TOPICS = (
    *(topics.REPLIES, topics.ORDERS, topics.BILLING, topics.READING_REQUESTS, topics.CONSUMER_NOTICES),
    *(topics.ALERTS, topics.CASES, topics.DEAD_LETTERS),
)
NAMES = ("outbox", topics.DEAD_LETTERS, *(f"{topic}.jsonl" for topic in TOPICS))
_SUFFIXES = {"message": "xml", "office": "json"}


def write_topics(runtime: Runtime, out: Path) -> dict[str, int]:
    """Returns how many lines each topic gave."""
    zone = ZoneInfo(runtime.config.zone)
    counts = {}
    for topic in TOPICS:
        lines = [(_place(record), json_line(_row(record, out), zone)) for record in read_topic(runtime, topic)]
        lines.sort(key=lambda line: line[0])  # Stable, so a point's records of one moment keep their order.
        with (out / f"{topic}.jsonl").open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{text}\n" for _, text in lines)
        counts[topic] = len(lines)
    return counts


def read_topic(runtime: Runtime, topic: str) -> Iterator[Any]:
    """Every record of a topic of records, decoded."""
    wire = runtime.config.wire()
    with closing(runtime.reader([topic])) as reader:
        for record in drain(reader):
            if record.value is not None:
                yield wire.decode(topic, record.value)


def _place(record: Any) -> tuple[Any, ...]:
    point = (record.cups or "")[:20].upper()
    return record.at, point, record.id if isinstance(record, DeadLetter) or not point else ""


def _row(record: Any, out: Path) -> dict[str, Any]:
    row = asdict(record)
    if isinstance(record, Reply):
        del row["xml"]
        row["file"] = f"outbox/{folder_name(record.recipient)}/{file_name(record)}"
    elif isinstance(record, DeadLetter) and row.pop("content"):
        row["kept"] = f"{topics.DEAD_LETTERS}/{quote(record.id, safe='')}.{_SUFFIXES.get(record.kind, 'bin')}"
        (out / topics.DEAD_LETTERS).mkdir(exist_ok=True)
        (out / row["kept"]).write_bytes(record.content)
    return row
