"""`cupstream tail`."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import click
from msgspec.structs import asdict

from connectors.cli.options import config_option, opened_runtime
from connectors.text.json_output import json_line
from schemas.catalog import MESSAGE_TOPICS, RECORD_TOPICS
from schemas.records import JournalEvent, MessageReceived
from schemas.wire import Wire, WireError, decode_body
from streams import topics
from streams.ports import Position, Reader, Record
from streams.runtime import drain

_TOPICS = sorted({*RECORD_TOPICS, *MESSAGE_TOPICS, topics.BACK_OFFICE})
_PLACE = re.compile(r"(?:(\d{1,9}):)?(\d{1,18})")


@click.command()
@click.argument("topic")
@config_option
@click.option(
    "--from",
    "start",
    default="start",
    show_default=True,
    metavar="POSITION",
    help="start, end, or the `next` of the last line that you handled.",
)
@click.option("--follow", "-f", is_flag=True, help="Keep waiting for new records.")
def tail(topic: str, config_path: Path, start: str, follow: bool) -> None:
    """Print the committed records of TOPIC, such as billing, orders or alerts, as JSON lines."""
    if topic not in _TOPICS:
        close = difflib.get_close_matches(topic.lower(), _TOPICS, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the topics are {', '.join(_TOPICS)}"
        raise click.BadParameter(f"there is no topic {topic}; {hint}", param_hint="TOPIC")
    position = _position(topic, start)
    offsets = {} if isinstance(position, str) else {partition: at for (_, partition), at in position.items()}
    with opened_runtime(config_path) as runtime, closing(runtime.reader([topic], position)) as reader:
        wire, zone = runtime.config.wire(), ZoneInfo(runtime.config.zone)
        with suppress(KeyboardInterrupt):
            for record in _endless(reader) if follow else drain(reader):
                offsets[record.partition] = record.offset + 1
                line = {"partition": record.partition, "offset": record.offset, "next": _spelt(offsets)}
                click.echo(json_line(line | {"key": record.key, "value": _value(wire, record)}, zone).encode())


def _position(topic: str, text: str) -> Position | Literal["end"]:
    if text in ("start", "end"):
        return "end" if text == "end" else {}
    position = {}
    for part in text.split(","):
        if not (place := _PLACE.fullmatch(part.strip())):
            raise click.BadParameter("give start, end, OFFSET or PARTITION:OFFSET,...", param_hint="--from")
        position[topic, int(place[1] or 0)] = int(place[2])
    return position


def _spelt(offsets: dict[int, int]) -> str:
    return ",".join(f"{partition}:{offset}" for partition, offset in sorted(offsets.items()))


def _endless(reader: Reader) -> Iterator[Record]:
    while True:
        yield from reader.poll(500, 0.5)


def _value(wire: Wire, record: Record) -> Any:
    if record.value is None or record.topic == topics.BACK_OFFICE:
        return record.value
    try:
        if record.topic in MESSAGE_TOPICS:
            envelope, document = wire.decode_message(record.topic, record.value)
            return {"envelope": envelope, "body": document.body}
        value = wire.decode(record.topic, record.value)
    except WireError as error:
        raise click.ClickException(f"cannot read {record.partition}:{record.offset}: {error}") from error
    if not isinstance(value, JournalEvent):
        return value
    payload = {"type": type(value.payload).__name__} | asdict(value.payload)
    if isinstance(value.payload, MessageReceived):
        envelope = value.payload.envelope
        payload["body"] = decode_body(envelope.format, envelope.root, value.payload.body).body
    return asdict(value) | {"payload": payload}
