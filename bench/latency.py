"""How long replies take under an even load, and then during a disqualification."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterable, Iterator
from datetime import datetime
from heapq import merge
from itertools import groupby
from operator import itemgetter
from statistics import median
from typing import NamedTuple

from bench.day import DAY_SECONDS, fixtures
from bench.figures import Figure, percentile
from bench.journal import BASE, request
from bench.setting import Setting
from bench.site import Site, drop
from connectors.replay.timeline import Entry, MessageEntry
from connectors.traffic.plan import LARGE_DAY, Plan
from connectors.traffic.population import COLLECTIVE_SIZE, RETAILERS, point_of
from schemas.records import Reply
from streams import topics
from streams.clock import Clock
from streams.ports import Output
from streams.runtime import drain

SPEED = 100
_WARM_UP_SPELLS = 2  # A new broker spends a core on compiling itself.
_DOOMED = RETAILERS[-1]  # It holds one point in a hundred.
_ADDED, _ADDED_A_SECOND = "999999", 2  # How their request codes start.
_ALWAYS_ANSWERED = ("P0", "C1", "C2", "M1", "A3", "W1", "R1")  # Not B1: a cut is accepted only once it is done.


class _Wait(NamedTuple):
    received_at: datetime
    seconds: float
    member: bool  # Of a collective.
    added: bool  # To the day's own traffic.


class _Replies:
    def __init__(self, site: Site) -> None:
        self._site, self._wire = site, site.config.wire()
        self._replies, self._deliveries = site.follow(topics.REPLIES), site.follow(topics.DELIVERIES)
        self._answers: dict[str, Reply] = {}
        self._delivered_at: dict[str, datetime] = {}
        self.transfers = 0

    def waits(self, fed: Iterable[Entry]) -> list[_Wait]:
        """One for each reply to an input so far, once every request among `fed` has had its own."""
        messages = (each for each in fed if isinstance(each, MessageEntry) and each.sender != Plan.distributor)
        headers = (BASE.formats().read_encoded(bytes(each.content)).header for each in messages)
        unanswered = {
            (each["CodigoREEEmpresaEmisora"], each["CodigoDeSolicitud"])
            for each in headers
            if each["CodigoDePaso"] == "01" and each["CodigoDelProceso"] in _ALWAYS_ANSWERED
        }

        def all_delivered() -> bool:
            self._read()
            unanswered.difference_update((each.recipient, each.request_code) for each in self._answers.values())
            return not unanswered and self._answers.keys() <= self._delivered_at.keys()

        self._site.wait(all_delivered, "the replies", 600, 0.2)
        return [self._wait(each) for each in self._answers.values()]

    def _wait(self, reply: Reply) -> _Wait:
        seconds = (self._delivered_at[reply.id] - reply.caused_at).total_seconds()
        return _Wait(reply.caused_at, seconds, _is_member(reply.cups), reply.request_code.startswith(_ADDED))

    def _read(self) -> None:
        for record in drain(self._replies):
            reply: Reply = self._wire.decode(topics.REPLIES, record.value or b"")
            if reply.process == "T1" and reply.step == "01":
                self.transfers += 1
            elif reply.answers:
                self._answers[reply.id] = reply
        for record in drain(self._deliveries):
            self._delivered_at[record.key] = self._wire.decode(topics.DELIVERIES, record.value or b"").delivered_at


def latency(setting: Setting) -> Iterator[Figure]:
    store, traffic = fixtures(setting)
    whole = DAY_SECONDS * setting.sizes.invoices / LARGE_DAY["F1"] / SPEED  # Seconds for all of the traffic.
    seconds = min(setting.sizes.latency_seconds, whole / (_WARM_UP_SPELLS + 2))
    timeline = ((share * whole, entry) for share, entry in traffic.spread())
    spells = (list(spell) for _, spell in groupby(timeline, lambda each: each[0] // seconds))
    with setting.kafka() as brokers, Site(setting.scratch / "site", brokers) as site:
        site.install(store)
        site.start("delivery"), site.start_workers(), site.start_intake()
        replies, clock = _Replies(site), Clock(site.config.clock_offset_seconds)
        for _ in range(_WARM_UP_SPELLS):
            _feed(site, next(spells), seconds)
        spell, began = next(spells), clock.now()
        pace, behind = _feed(site, spell, seconds)
        site.wait(site.settled, "the worker")
        site.require_no_dead_letters()
        waits = replies.waits(entry for _, entry in spell)
        everyone = [each.seconds for each in waits if each.received_at >= began]
        cold = [each.seconds for each in waits if each.received_at < began]
        yield Figure("latency.speed", f"Load, against real time, for {len(everyone):,} replies", "×", [SPEED * pace])
        yield Figure("latency.median", "Receipt to reply in the outbox: median", "s", [median(everyone)], at_most=1)
        yield Figure("latency.p99", "99th percentile", "s", [percentile(everyone, 0.99)], at_most=1)
        yield Figure("latency.longest", "Longest", "s", [max(everyone)])
        yield Figure("latency.p99.cold", "99th percentile while all warms up", "s", [percentile(cold, 0.99)])
        label = "Time to take in the invoices left at the end, against that between two ZIPs"
        yield Figure("latency.behind", label, "s", [behind], at_most=round(whole / len(traffic.archives), 1))

        added = _members_switches(setting.sizes.large_points, seconds, clock.now())
        spell = list(merge(((due % seconds, entry) for due, entry in next(spells)), added, key=itemgetter(0)))
        began = clock.now()
        ruling = {"type": "retailer_disqualified", "retailer": _DOOMED, "transfer_on": "2026-03-20"}
        site.runtime.append([Output(topics.BACK_OFFICE, "", json.dumps(ruling).encode())])
        _feed(site, spell, seconds, until_taken=False)
        waits = [each for each in replies.waits(entry for _, entry in spell) if each.received_at >= began]
    everyone, members = [each.seconds for each in waits if not each.added], [each for each in waits if each.member]
    label = f"During a disqualification that sent {replies.transfers:,} T1: median of {len(everyone):,} replies"
    yield Figure("latency.swept.median", label, "s", [median(everyone)])
    yield Figure("latency.swept.p99", "Their 99th percentile", "s", [percentile(everyone, 0.99)], at_most=1)
    waited = [each.seconds for each in members]
    label = f"{len(members):,} replies to members of collectives meanwhile: median"
    yield Figure("latency.swept.members", label, "s", [median(waited)])
    label = "The members' 99th percentile"
    yield Figure("latency.swept.members.p99", label, "s", [percentile(waited, 0.99)], at_most=1)


def _members_switches(points: int, seconds: float, at: datetime) -> list[tuple[float, Entry]]:
    """The day has too few requests that need a permit to give a percentile."""
    plan, count = Plan(points=points), math.ceil(seconds * _ADDED_A_SECOND)
    numbers = (n * points // count // plan.collective_every * plan.collective_every for n in range(count))
    members = enumerate(point_of(plan, number) for number in numbers)
    return [
        (n / _ADDED_A_SECOND, request("C1", each.cups, int(f"{_ADDED}{n:06}"), at, customer_id=each.holder))
        for n, each in members
    ]


def _feed(
    site: Site, spell: Iterable[tuple[float, Entry]], seconds: float, *, until_taken: bool = True
) -> tuple[float, float]:
    """Each entry at its time. Returns the share of that pace that was kept, and the wait until all was taken in."""
    senders, start = set(), time.perf_counter()
    for due, entry in spell:
        time.sleep(max(0, start + due % seconds - time.perf_counter()))
        if isinstance(entry, MessageEntry):
            drop(site.config.inbox, [entry], round(due * 1e6))
            senders.add(entry.sender)
        else:
            site.runtime.append([Output(topics.BACK_OFFICE, "", entry.json.encode())])
            if '"collective_change"' in entry.json:
                time.sleep(0.03)  # A file is dated by a coarse clock, and its answer must not seem earlier.
    fed = time.perf_counter()
    site.wait(lambda: not until_taken or site.has_taken(senders), "the intake")
    return min(1, seconds / (fed - start)), time.perf_counter() - fed


def _is_member(cups: str | None) -> bool:
    return cups is not None and (int(cups[6:18]) - 1) % Plan.collective_every < COLLECTIVE_SIZE
