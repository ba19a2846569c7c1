"""A day of the generator's traffic, kept between runs."""

from __future__ import annotations

import hashlib
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from heapq import merge
from itertools import islice
from operator import itemgetter
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec

from bench.journal import BASE
from connectors.replay.timeline import Entry, MessageEntry, OfficeEntry
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import BILLING, LARGE_DAY, Plan

ZIP_MEMBERS = 2_000


class _Contents(msgspec.Struct):
    invoices: int = 0  # F1 and Q1, with those sent twice.
    repeated_invoices: int = 0
    invoice_bytes: int = 0
    messages: list[tuple[datetime, str, str, bytes]] = []
    office: list[tuple[datetime, str]] = []


def day_plan(points: int, invoices: int, others: float | None = None) -> Plan:
    """The large distributor's mix, with this many F1. `others` scales the retailers' cases apart from them."""
    scale = invoices / LARGE_DAY["F1"]
    mix = {kind: rate * (scale if kind in BILLING or others is None else others) for kind, rate in LARGE_DAY.items()}
    return Plan(points=points, mix=mix)


class Day:
    def __init__(self, cache: Path, plan: Plan) -> None:
        sample = Traffic(replace(plan, mix=dict.fromkeys(LARGE_DAY, 5)), BASE.formats()).events()
        digest = hashlib.sha256(repr((plan, list(sample))).encode()).hexdigest()[:8]
        self.folder = cache / f"day-{plan.points}-{plan.daily('F1'):.0f}-{digest}"
        if not self.folder.exists():
            print(f"  preparing {self.folder.name}", flush=True)
            _generate(plan, self.folder.with_suffix(".draft")).rename(self.folder)
        self.contents = msgspec.msgpack.decode((self.folder / "contents").read_bytes(), type=_Contents)
        self.archives = sorted(self.folder.glob("*.zip"))
        self.messages = [MessageEntry(*each) for each in self.contents.messages]
        self.office = [OfficeEntry(*each) for each in self.contents.office]

    def invoices(self, at: datetime) -> Iterator[MessageEntry]:
        for path in self.archives:
            with ZipFile(path) as archive:
                for name in archive.namelist():
                    yield MessageEntry(at, Plan.distributor, name, archive.read(name))

    def mixed(self) -> Iterator[Entry]:
        """Everything, with the invoices spread evenly among the rest."""
        others = self._others()
        invoices, taken = self.invoices(others[0].at), 0
        for number, entry in enumerate(others, 1):
            share = number * self.contents.invoices // len(others) - taken
            yield from (invoice._replace(at=entry.at) for invoice in islice(invoices, share))
            taken += share
            yield entry

    def spread(self) -> Iterator[tuple[float, Entry]]:
        """Everything, with the invoices in their ZIPs, each at its share of the day."""
        others = self._others()
        archives = (
            MessageEntry(others[0].at, Plan.distributor, each.name, each.read_bytes()) for each in self.archives
        )
        return merge(_evenly(others, len(others)), _evenly(archives, len(self.archives)), key=itemgetter(0))

    def _others(self) -> list[Entry]:
        return sorted([*self.office, *self.messages], key=lambda entry: entry.at)


def _evenly(entries: Iterable[Entry], count: int) -> Iterator[tuple[float, Entry]]:
    return ((number / count, entry) for number, entry in enumerate(entries))


def _generate(plan: Plan, folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    contents = _Contents()

    def invoices() -> Iterator[tuple[str, bytes]]:
        for entry in Traffic(plan, BASE.formats()).events():
            if isinstance(entry, OfficeEntry):
                contents.office.append((entry.at, entry.json))
                continue
            assert isinstance(entry.content, bytes)
            if entry.sender != plan.distributor:
                contents.messages.append((entry.at, entry.sender, entry.name, entry.content))
                continue
            contents.invoices += 1
            contents.repeated_invoices += entry.name.startswith("again_")
            contents.invoice_bytes += len(entry.content)
            yield entry.name, entry.content

    source = invoices()
    while members := list(islice(source, ZIP_MEMBERS)):
        with ZipFile(folder / f"invoices-{contents.invoices:09}.zip", "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in members:
                archive.writestr(name, content)
    (folder / "contents").write_bytes(msgspec.msgpack.encode(contents))
    return folder
