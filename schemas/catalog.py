"""The committed .avsc files: which topic has which, and the body type of each root element."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from sys import intern
from typing import Any

from msgspec import Struct

from schemas import records, steps
from schemas.versions import IN_BODY

AVRO_DIR = Path(__file__).parent / "avro"
RELEASED_DIR = AVRO_DIR / "released"

RECORD_TOPICS: dict[str, type[Struct]] = {
    "journal": records.JournalEvent,
    "submissions": records.Submission,
    "submissions-bulk": records.Submission,
    "replies": records.Reply,
    "resent-replies": records.Resent,
    "resent-invoices": records.Resent,
    "deliveries": records.Delivery,
    "orders": records.OrderEvent,
    "billing": records.BillingEvent,
    "reading-requests": records.ReadingRequest,
    "consumer-notices": records.ConsumerNotice,
    "alerts": records.Alert,
    "cases": records.CaseRecord,
    "points": records.PointRecord,
    "dead-letters": records.DeadLetter,
    "activity": records.Activity,
}
NO_PROCESS = "other-messages"  # No topic: the file for roots that none of the sixteen processes uses.


def topic_of(process: str) -> str:
    return "invoices" if process in ("F1", "Q1") else f"in.{process.lower()}"


def _roots_by_topic() -> dict[str, list[str]]:
    topics: dict[str, set[str]] = {}
    for process in steps.PROCESSES:
        for step in steps.steps_of(process):
            topics.setdefault(topic_of(process), set()).update(steps.roots(process, step))
    return {topic: sorted(roots) for topic, roots in topics.items()}


MESSAGE_TOPICS = _roots_by_topic()


def avro_namespace(version: str) -> str:
    return f"cupstream.v{version.replace('.', '_')}"


def body_field(version: str) -> str:
    """The field of a message's record that holds this version's own types."""
    return "body" if version in IN_BODY else f"body_v{version.replace('.', '_')}"


def schema_text(topic: str) -> str:
    return (AVRO_DIR / f"{topic}.avsc").read_text(encoding="utf-8")


def load_schema(text: str) -> Any:
    """Its strings are interned: fastavro looks at each for every record, and knows the same object at a glance."""
    return json.loads(text, object_hook=lambda part: {intern(key): _interned(value) for key, value in part.items()})


def _interned(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_interned, value))
    return intern(value) if isinstance(value, str) else value


def released_texts(topic: str) -> list[str]:
    return [path.read_text(encoding="utf-8") for path in sorted(RELEASED_DIR.glob(f"*/{topic}.avsc"))]


def body_schema(version: str, root: str) -> dict[str, Any] | None:
    """A root element's record, each type written out wherever it is used. None if the version has no such root."""
    topic = next((topic for topic, roots in MESSAGE_TOPICS.items() if root in roots), NO_PROCESS)
    return _bodies(topic).get(f"{avro_namespace(version)}.{root}")


@cache
def _bodies(topic: str) -> dict[str, dict[str, Any]]:
    _, *bodies = spell_out(load_schema(schema_text(topic)), {})["fields"]
    return {branch["name"]: branch for body in bodies for branch in body["type"] if branch != "null"}


def spell_out(schema: Any, named: dict[str, Any]) -> Any:
    """Puts each record's definition in place of its name. Our names are always full, and no type holds itself."""
    if isinstance(schema, str):
        return named.get(schema, schema)
    if isinstance(schema, list):
        return [spell_out(branch, named) for branch in schema]
    if schema["type"] == "array":
        return schema | {"items": spell_out(schema["items"], named)}
    if schema["type"] == "record":
        fields = [field | {"type": spell_out(field["type"], named)} for field in schema["fields"]]
        return named.setdefault(schema["name"], schema | {"fields": fields})
    return schema


def define_once(schema: Any, named: dict[str, Any]) -> Any:
    """The reverse of `spell_out`, as Avro requires: a record's later uses are by name."""
    if isinstance(schema, str):
        return schema
    if isinstance(schema, list):
        return [define_once(branch, named) for branch in schema]
    if schema["type"] == "array":
        return schema | {"items": define_once(schema["items"], named)}
    if schema["type"] != "record":
        return schema
    name = schema["name"]
    if name in named:
        if named[name] != schema:
            raise ValueError(f"two different records are named {name}")
        return name
    named[name] = schema
    return schema | {"fields": [field | {"type": define_once(field["type"], named)} for field in schema["fields"]]}
