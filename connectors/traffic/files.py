"""Writes traffic to a folder, for `cupstream replay` or for a running service."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from json import dumps
from pathlib import Path

from connectors.replay.timeline import Entry, MessageEntry
from connectors.traffic.generator import Traffic


def write_timeline(traffic: Traffic, out: Path) -> Counter[str]:
    """timeline.jsonl, messages/<day>/ and cupstream.toml. Returns how many of each kind there are."""
    counts = _begin(traffic, out)
    with (out / "timeline.jsonl").open("w", encoding="utf-8") as timeline:
        for entry in _counted(traffic.register(), counts, "points"):
            timeline.write(_line(entry))
        for entry in _counted(traffic.events(), counts):
            if isinstance(entry, MessageEntry):
                entry = entry._replace(name=f"messages/{entry.at:%Y-%m-%d}/{entry.name}")
                _save(entry, out / entry.name)
            timeline.write(_line(entry))
    return counts


def write_inboxes(traffic: Traffic, out: Path) -> Counter[str]:
    """register.jsonl, inbox/<sender>/, office.jsonl and cupstream.toml. Names sort in order of sending."""
    counts = _begin(traffic, out)
    with (out / "register.jsonl").open("w", encoding="utf-8") as register:
        register.writelines(map(_line, _counted(traffic.register(), counts, "points")))
    with (out / "office.jsonl").open("w", encoding="utf-8") as office:
        for number, entry in enumerate(_counted(traffic.events(), counts)):
            if isinstance(entry, MessageEntry):
                _save(entry, out / "inbox" / entry.sender / f"{number:09}_{entry.name}")
            else:
                office.write(_line(entry))
    return counts


def _begin(traffic: Traffic, out: Path) -> Counter[str]:
    out.mkdir(parents=True, exist_ok=True)
    plan = traffic.plan
    text = f'distributor = ["{plan.distributor}"]\nreference_retailer = "{plan.reference_retailer}"\n'
    (out / "cupstream.toml").write_text(text)
    return Counter()


def _counted(entries: Iterator[Entry], counts: Counter[str], kind: str = "back-office events") -> Iterator[Entry]:
    for entry in entries:
        if isinstance(entry, MessageEntry):
            counts["invoices" if entry.name.removeprefix("again_")[:2] in ("F1", "Q1") else "retailers' messages"] += 1
        else:
            counts[kind] += 1
        yield entry


def _line(entry: Entry) -> str:
    at = entry.at.isoformat()
    if isinstance(entry, MessageEntry):
        return dumps({"at": at, "type": "message", "sender": entry.sender, "file": entry.name}) + "\n"
    return f'{{"at": "{at}", {entry.json[1:]}\n'


def _save(entry: MessageEntry, path: Path) -> None:
    assert isinstance(entry.content, bytes)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(entry.content)
