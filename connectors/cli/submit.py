"""`cupstream submit`."""

from __future__ import annotations

import json
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import click

from connectors.cli.options import actor, config_option, opened_runtime
from connectors.text.json_output import printable
from schemas.office import OfficeError, parse_office_event
from schemas.records import Submission
from streams.clock import Clock
from streams.routing import is_bulk
from streams.runtime import submit as hand_over
from streams.text import decode_text

_BETWEEN_EVENTS = re.compile(r"[\s,\ufeff\x1a]*")
_FAULTS_SHOWN = 20


@click.command()
@click.argument("file", type=click.File("rb"))
@config_option
def submit(file: BinaryIO, config_path: Path) -> None:
    """Hand the back-office events in FILE to the service, and print an id for each.

    FILE holds one JSON object, a list of them, or one a line; - is standard input. If any is invalid, none is sent.
    They are durable on return, and act as soon as an intake is running.
    """
    name = click.format_filename(getattr(file, "name", "-"), shorten=True)
    events, faults, bulk = [], [], True
    for line, text in _events(name, file.read()):
        try:
            bulk &= is_bulk(parse_office_event(text))
            events.append(text.encode())
        except OfficeError as error:
            faults.append(f"{name}, line {line}: {printable(str(error))}")
    if faults or not events:
        more = [f"and {len(faults) - _FAULTS_SHOWN} more"] if len(faults) > _FAULTS_SHOWN else []
        raise click.ClickException("\n".join([*faults[:_FAULTS_SHOWN], *more]) or f"{name} holds no event")
    with opened_runtime(config_path) as runtime:
        now, who = Clock(runtime.config.clock_offset_seconds).now(), actor()
        submissions = [
            Submission(id=uuid.uuid4().hex, received_at=now, kind="office", content=event, actor=who, source=name)
            for event in events
        ]
        # A few register rows keep their place, so that the next command finds its point.
        hand_over(runtime, submissions, bulk=bulk and len(events) > runtime.config.intake.bulk_batch)
    click.echo("\n".join(submission.id for submission in submissions))


def _events(name: str, data: bytes) -> Iterator[tuple[int, str]]:
    """Each event's line and its own text, so that no number is rounded on the way."""
    try:
        text = decode_text(data).rstrip()
    except UnicodeError:
        raise click.ClickException(f"{name} is not UTF-8, UTF-16 or Windows-1252 text") from None
    if text.lstrip().startswith("[") and text.endswith("]"):
        text = text.replace("[", " ", 1)[:-1]
    decoder = json.JSONDecoder()
    line, counted, end = 1, 0, 0
    while (gap := _BETWEEN_EVENTS.match(text, end)) and (start := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            end = decoder.raw_decode(text, start)[1]
        except json.JSONDecodeError as error:
            hint = "; a retailer's XML goes in its inbox folder" if text[start] == "<" else ""
            raise click.ClickException(f"{name}, line {error.lineno}: not JSON: {error.msg}{hint}") from None
        except (ValueError, RecursionError) as error:
            raise click.ClickException(f"{name}, line {line}: unreadable JSON: {error}") from None
        yield line, text[start:end]
