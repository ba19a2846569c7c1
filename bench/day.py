"""Target 4: the large distributor's day on Kafka, at full speed and then at half the target's."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench import stores
from bench.days import Day, day_plan
from bench.figures import Figure, percentile
from bench.setting import Setting
from bench.site import Count, Site, drop
from connectors.intake.taken_files import TAKEN
from connectors.replay.timeline import Entry, MessageEntry
from connectors.traffic.plan import LARGE_DAY, Plan
from connectors.traffic.population import COLLECTIVE_SIZE
from streams import topics
from streams.clock import Clock
from streams.config import MIB
from streams.kafka.layout import STATE
from streams.ports import Output, Reader
from streams.runtime import drain

DAY_SECONDS = 86_400
TARGET_SPEED = 100
_WARM_UP_SPELLS = 2  # A new broker spends a core on compiling itself.


class _Wait(NamedTuple):
    received_at: datetime
    seconds: float
    member: bool  # Of a collective.


def fixtures(setting: Setting) -> tuple[Path, Day]:
    points = setting.sizes.large_points
    store = stores.cached(setting.cache, stores.register_rows, points)
    return store, Day(setting.cache, day_plan(points, setting.sizes.invoices))


def _taken(site: Site, senders: set[str]) -> bool:
    """Whether the intake has committed all the files of these senders. A file that it takes leaves its folder."""
    for sender in senders:
        with os.scandir(site.config.inbox / sender) as entries:
            if any(entries):
                return False
    return not any(name.split("-")[2] in senders for name in os.listdir(site.config.inbox / TAKEN))


def _machine_cpu_seconds() -> float:
    user, nice, system, _, _, irq, soft = map(int, Path("/proc/stat").read_text().split()[1:8])
    return (user + nice + system + irq + soft) / os.sysconf("SC_CLK_TCK")


def day(setting: Setting) -> Iterator[Figure]:
    store, traffic = fixtures(setting)
    invoices = traffic.contents.invoices - traffic.contents.repeated_invoices
    share = setting.sizes.invoices / LARGE_DAY["F1"]
    patience = 240 + 2 * share * DAY_SECONDS / TARGET_SPEED
    announcements, reports = list[Output](), list[Output]()
    for each in traffic.office:
        event = Output(topics.BACK_OFFICE, "", each.json.encode())
        (announcements if '"collective_change"' in each.json else reports).append(event)
    with setting.kafka() as brokers, Site(setting.scratch / "site", brokers) as site:
        site.install(store)
        roles = {"delivery": site.start("delivery"), "worker": site.start_workers()[0], "intake": site.start_intake()}
        replies, delivered = (Count(site.follow(topic)) for topic in (topics.REPLIES, topics.DELIVERIES))
        idle = {name: role.cpu_seconds for name, role in roles.items()}
        billing = site.config.inbox / Plan.distributor
        billing.mkdir()

        def taken(senders: set[str]) -> bool:
            replies.now(), delivered.now()  # Or they would all be left to read at the end.
            return _taken(site, senders)

        start, machine_before = time.perf_counter(), _machine_cpu_seconds()
        site.runtime.append(announcements)  # Or a member's M1 would start the change that they announce.
        for archive in traffic.archives:
            (billing / archive.name).write_bytes(archive.read_bytes())
        drop(site.config.inbox, traffic.messages)
        site.wait(lambda: taken({each.sender for each in traffic.messages}), "the requests", patience, 0.5)
        site.runtime.append(reports)
        site.wait(lambda: taken({Plan.distributor}), "the invoices", patience, 0.5)
        spent = {"intake": roles["intake"].cpu_seconds - idle["intake"]}
        peaks = {"intake": roles["intake"].peak_mib}
        site.stop(roles.pop("intake"))
        site.start_intake(stores.MIDNIGHT + timedelta(seconds=5))  # The day's switches activate.
        site.wait(site.settled, "the worker", patience, 0.2)
        sent = replies.final()
        site.wait(lambda: delivered.now() >= sent + invoices, "delivery", patience, 0.1)
        seconds, machine = time.perf_counter() - start, _machine_cpu_seconds() - machine_before

        spent |= {name: role.cpu_seconds - idle[name] for name, role in roles.items()}
        peaks |= {name: role.peak_mib for name, role in roles.items()}
        files = sum(len(os.listdir(folder)) for folder in site.config.outbox.glob("[!.]*"))
        if files != sent + invoices:
            raise RuntimeError(f"the outboxes hold {files} files, and should hold {sent + invoices}")
        inputs = traffic.contents.invoices + len(traffic.messages) + len(traffic.office)
        label = f"{traffic.contents.invoices:,} F1 and Q1, {len(traffic.messages):,} retailers' messages"
        label += f" and {len(traffic.office):,} back-office events in, {files:,} files out"
        yield Figure("day.seconds", label, "s", [seconds])
        speed = share * DAY_SECONDS / seconds
        yield Figure("day.speed", "Speed against real time", "×", [speed], TARGET_SPEED, extrapolated=share < 1)
        yield Figure("day.rate", "Inputs a second", "/s", [inputs / seconds])
        for name in ("intake", "worker", "delivery"):
            yield Figure(f"day.cpu.{name}", f"CPU time: {name}", "s", [spent[name]])
        rest = machine - sum(spent.values())
        yield Figure("day.cpu.rest", "CPU time: the broker, the kernel's threads and the benchmark", "s", [rest])
        for name in ("intake", "worker", "delivery"):
            yield Figure(f"day.peak.{name}", f"Peak memory: {name}", "MiB", [peaks[name]], at_most=600)
        if not setting.brokers:
            logs, prefix = setting.scratch / "kafka" / "data", site.config.kafka.prefix
            on_broker = stores.bytes_in(logs, f"{prefix}*/*.log") / MIB
            yield Figure("day.disk.kafka", "Written to the topics, compressed", "MiB", [on_broker])
            changelog = stores.bytes_in(logs, f"{prefix}{STATE}-*/*.log") / MIB
            yield Figure("day.disk.state", "Of that, to `state`", "MiB", [changelog])
        yield Figure("day.disk.outbox", "Written to the outboxes", "MiB", [stores.bytes_in(site.config.outbox) / MIB])
        site.require_no_dead_letters()


def latency(setting: Setting) -> Iterator[Figure]:
    (store, traffic), speed = fixtures(setting), TARGET_SPEED / 2
    whole = DAY_SECONDS * setting.sizes.invoices / LARGE_DAY["F1"] / speed  # Seconds for all of the traffic.
    seconds = min(setting.sizes.latency_seconds, whole / (_WARM_UP_SPELLS + 1))
    timeline = ((share * whole, entry) for share, entry in traffic.spread())
    spells = (spell for _, spell in groupby(timeline, lambda each: each[0] // seconds))
    with setting.kafka() as brokers, Site(setting.scratch / "site", brokers) as site:
        site.install(store)
        site.start("delivery"), site.start_workers(), site.start_intake()
        replies, deliveries = site.follow(topics.REPLIES), site.follow(topics.DELIVERIES)
        for _ in range(_WARM_UP_SPELLS):
            _feed(site, next(spells), seconds)
        counted_from = Clock(site.config.clock_offset_seconds).now()
        pace, behind = _feed(site, next(spells), seconds)
        every_wait = _waits(site, replies, deliveries)
    waits, achieved = [each for each in every_wait if each.received_at >= counted_from], speed * pace
    everyone = [each.seconds for each in waits]
    ordinary = [each.seconds for each in waits if not each.member]
    cold = [each.seconds for each in every_wait if each.received_at < counted_from]
    yield Figure("latency.speed", f"Load, against real time, for {len(waits):,} replies", "×", [achieved])
    yield Figure("latency.median", "Receipt to reply in the outbox: median", "s", [median(everyone)], at_most=1)
    yield Figure("latency.p99", "99th percentile", "s", [percentile(everyone, 0.99)], at_most=1)
    yield Figure("latency.p99.ordinary", "The same, without members of collectives", "s", [percentile(ordinary, 0.99)])
    yield Figure("latency.longest", "Longest", "s", [max(everyone)])
    yield Figure("latency.p99.cold", "99th percentile while all warms up", "s", [percentile(cold, 0.99)])
    keeps_up = whole / len(traffic.archives)
    label = "Time to take in the invoices left at the end, against that between two ZIPs"
    yield Figure("latency.behind", label, "s", [behind], at_most=round(keeps_up, 1))


def _feed(site: Site, spell: Iterable[tuple[float, Entry]], seconds: float) -> tuple[float, float]:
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
    site.wait(lambda: _taken(site, senders), "the intake")
    return min(1, seconds / (fed - start)), time.perf_counter() - fed


def _waits(site: Site, replies: Reader, deliveries: Reader) -> list[_Wait]:
    """One for each reply to an input."""
    wire = site.config.wire()
    for _ in range(2):  # Members wait for a tick, and the first may be dated before the last input.
        with site.until_a_tick():
            pass
    site.wait(site.settled, "the worker")
    site.require_no_dead_letters()
    sent = [wire.decode(topics.REPLIES, record.value or b"") for record in drain(replies)]
    waiting, delivered_at = {reply.id for reply in sent}, {}

    def all_delivered() -> bool:
        for record in drain(deliveries):
            if record.key in waiting:
                delivered_at[record.key] = wire.decode(topics.DELIVERIES, record.value or b"").delivered_at
        return len(delivered_at) == len(waiting)

    site.wait(all_delivered, "delivery")
    return [
        _Wait(reply.caused_at, (delivered_at[reply.id] - reply.caused_at).total_seconds(), _is_member(reply.cups))
        for reply in sent
        if reply.answers
    ]


def _is_member(cups: str) -> bool:
    return (int(cups[6:18]) - 1) % Plan.collective_every < COLLECTIVE_SIZE
