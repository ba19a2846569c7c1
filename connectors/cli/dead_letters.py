"""`cupstream dead-letters`."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import click
from msgspec.structs import asdict, replace

from connectors.cli.options import actor, config_option, opened_runtime
from connectors.intake.dead_letters import can_retry, read_dead_letters, resolution
from connectors.text.json_output import json_line, plain, printable
from schemas.records import DeadLetter
from streams.clock import Clock
from streams.ports import Runtime
from streams.runtime import submit

_ids = click.argument("ids", nargs=-1, required=True, metavar="ID...")


@click.group()
def dead_letters() -> None:
    """List, show, retry or discard what could not be processed."""


@dead_letters.command("list")
@config_option
@click.option("--all", "closed_too", is_flag=True, help="Include those already retried or discarded.")
@click.option("--reason", help="Only those with this reason.")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
def list_letters(config_path: Path, closed_too: bool, reason: str | None, as_json: bool) -> None:
    """List the open dead letters, oldest first."""
    with opened_runtime(config_path) as runtime:
        zone = ZoneInfo(runtime.config.zone)
        latest = {letter.id: replace(letter, content=b"") for letter in read_dead_letters(runtime)}
    letters = [
        each for each in latest.values() if (closed_too or each.status == "open") and reason in (None, each.reason)
    ]
    letters.sort(key=lambda letter: (letter.at, letter.id))
    if as_json:
        for letter in letters:
            click.echo(json_line(_fields(letter), zone))
    elif not letters:
        click.echo("No dead letters." if closed_too else "No open dead letters.", err=True)
    else:
        rows = [("ID", "AT", "STATUS", "REASON", "SENDER", "ABOUT")]
        for each in letters:
            at, about = f"{each.at.astimezone(zone):%Y-%m-%d %H:%M:%S}", each.cups or each.file or "-"
            rows.append((each.id, at, each.status, each.reason, each.sender or "-", about))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            click.echo(printable("  ".join(map(str.ljust, row, widths)).rstrip()))


@dead_letters.command()
@click.argument("letter_id", metavar="ID")
@config_option
@click.option("--content", is_flag=True, help="Write only the input, byte for byte.")
def show(letter_id: str, config_path: Path, content: bool) -> None:
    """Show one dead letter and its cause."""
    with opened_runtime(config_path) as runtime:
        (letter,) = _find(runtime, [letter_id])
        fields = plain(_fields(letter), ZoneInfo(runtime.config.zone)) | {"content": f"{len(letter.content)} bytes"}
    if content:
        click.echo(letter.content, nl=False)
        return
    for name, value in fields.items():
        if value is not None:
            click.echo(f"{name + ':':13}{printable(value)}")


@dead_letters.command()
@_ids
@config_option
def retry(ids: tuple[str, ...], config_path: Path) -> None:
    """Put the input through again. It keeps its time of receipt, and acts now."""
    _resolve("retry", ids, config_path)


@dead_letters.command()
@_ids
@config_option
def discard(ids: tuple[str, ...], config_path: Path) -> None:
    """Close a dead letter with no effect, and release any timers that it holds."""
    _resolve("discard", ids, config_path)


def _resolve(action: Literal["retry", "discard"], ids: Collection[str], config_path: Path) -> None:
    with opened_runtime(config_path) as runtime:
        letters = _find(runtime, ids)
        for letter in letters:
            if letter.status != "open":
                raise click.ClickException(f"{letter.id} is already {letter.status}")
            if action == "retry" and not can_retry(letter):
                raise click.ClickException(
                    f"{letter.id} does not hold its input ({printable(letter.detail)}): "
                    "put the file in its inbox again, and discard this"
                )
        clock = Clock(runtime.config.clock_offset_seconds)
        submit(runtime, [resolution(action, letter, clock, actor()) for letter in letters])
    for letter in letters:
        click.echo(f"{letter.id}: {action} handed to the intake")


def _find(runtime: Runtime, ids: Collection[str]) -> list[DeadLetter]:
    """In order of receipt, whatever the order asked for."""
    wanted = set(ids)
    found = {letter.id: letter for letter in read_dead_letters(runtime) if letter.id in wanted}
    if missing := sorted(wanted - found.keys()):
        raise click.ClickException(f"there is no dead letter {', '.join(missing)}; see `cupstream dead-letters list`")
    return sorted(found.values(), key=lambda letter: letter.received_at)


def _fields(letter: DeadLetter) -> dict[str, Any]:
    return {name: value for name, value in asdict(letter).items() if name != "content"}
