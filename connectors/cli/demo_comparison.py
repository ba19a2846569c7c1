"""`cupstream demo --compare`. The old system is the engine itself, misinformed in three ways."""

from __future__ import annotations

import heapq
import json
import shutil
import tempfile
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from shlex import quote

import click
from msgspec.structs import replace

from connectors.cli.compare import tell
from connectors.compare import OldSystem, compare
from connectors.replay import MessageEntry, OfficeEntry, replay
from connectors.replay.timeline import Entry, read_timeline
from connectors.vocabulary import Words
from streams.config import Config

_ESSENTIAL, _SWITCHES = "ES0999000000000005QC", "ES0999000000000001QQ"
_FALSE_HOLIDAY = date(2026, 3, 5)
_MISTAKEN_REPORT_AT = datetime.fromisoformat("2026-03-16T12:10:00+01:00")
_WRONGFUL_CUT = OfficeEntry(
    datetime.fromisoformat("2026-03-09T11:00:00+01:00"),
    json.dumps({"type": "work_done", "cups": _ESSENTIAL, "action": "cut"}),
)


def show_comparison(inputs: Path, config: Config, until: date, out: Path, t: Words) -> None:
    entries = list(read_timeline(inputs / "timeline.jsonl"))
    archive, register = out / "archive", out / "register.jsonl"
    rows = (each.json for each in entries if isinstance(each, OfficeEntry) and "supply_point" in each.json)
    register.write_text("".join(f"{row}\n" for row in rows), encoding="utf-8")
    shutil.copytree(inputs / "messages", archive / "received")
    with tempfile.TemporaryDirectory(dir=out) as results:
        history = heapq.merge(_misinformed(entries), [_WRONGFUL_CUT], key=lambda entry: entry.at)
        replay(history, replace(config, holidays=(_FALSE_HOLIDAY,)), until, Path(results))
        shutil.move(Path(results) / "outbox", archive / "sent")
    click.echo(
        t(
            "An invented old system has answered the demo's month. It does not know that one supply is essential,\n"
            "it takes 5 March for a holiday, and it has one home's power wrong. To find that out:\n",
            "Un sistema ficticio ha contestado el mes de la demo. No sabe que un suministro es esencial,\n"
            "cree que el 5 de marzo es festivo y tiene mal la potencia de una vivienda. Para descubrirlo:\n",
        )
    )
    click.echo(f"  cd {quote(click.format_filename(out))}")
    click.echo("  cupstream compare archive --register register.jsonl --out comparison\n")
    tally = compare(OldSystem([archive], [register]), config, out / "comparison", language=t.language)
    tell(tally, out / "comparison", t.language)


def _misinformed(entries: list[Entry]) -> Iterator[Entry]:
    for entry in entries:
        if isinstance(entry, MessageEntry):
            yield entry
            continue
        row = json.loads(entry.json)
        if row["type"] == "report_retracted" or entry.at == _MISTAKEN_REPORT_AT:
            continue  # The old system's crews make no mistakes.
        if row["type"] == "supply_point" and row["cups"] == _ESSENTIAL:
            row["contract"] |= {"essential": False, "electrodependent": False}
        elif row["type"] == "supply_point" and row["cups"] == _SWITCHES:
            row["contract"]["powers_w"] = [3450, 3450]
        yield entry._replace(json=json.dumps(row))
