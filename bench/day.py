"""The large distributor's day on Kafka, at full speed."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from sqlalchemy import select

from bench import stores
from bench.days import Day, day_plan
from bench.figures import Figure
from bench.setting import Setting
from bench.site import Count, Site, drop
from connectors.traffic.plan import LARGE_DAY, Plan
from connectors.view.database import Database
from connectors.view.projection import TOPICS
from connectors.view.tables import positions
from streams import topics
from streams.config import MIB
from streams.kafka.layout import STATE
from streams.ports import Output

DAY_SECONDS = 86_400
TARGET_SPEED = 200


def fixtures(setting: Setting) -> tuple[Path, Day]:
    points = setting.sizes.large_points
    store = stores.cached(setting.cache, stores.register_rows, points)
    return store, Day(setting.cache, day_plan(points, setting.sizes.invoices))


def _machine_cpu_seconds() -> float:
    user, nice, system, _, _, irq, soft = map(int, Path("/proc/stat").read_text().split()[1:8])
    return (user + nice + system + irq + soft) / os.sysconf("SC_CLK_TCK")


def day(setting: Setting, *, api: bool = False) -> Iterator[Figure]:
    key = "day-api" if api else "day"
    store, traffic = fixtures(setting)
    invoices = traffic.contents.invoices - traffic.contents.repeated_invoices
    share = setting.sizes.invoices / LARGE_DAY["F1"]
    patience = 240 + 4 * share * DAY_SECONDS / TARGET_SPEED
    announcements, reports = list[Output](), list[Output]()
    for each in traffic.office:
        event = Output(topics.BACK_OFFICE, "", each.json.encode())
        (announcements if '"collective_change"' in each.json else reports).append(event)
    with setting.kafka() as brokers, Site(setting.scratch / "site", brokers) as site:
        site.install(store)
        roles = {"delivery": site.start("delivery"), "worker": site.start_workers()[0], "intake": site.start_intake()}
        roles |= {"api": site.start("api")} if api else {}
        replies, delivered = (Count(site.follow(topic)) for topic in (topics.REPLIES, topics.DELIVERIES))
        idle = {name: role.cpu_seconds for name, role in roles.items()}
        billing = site.config.inbox / Plan.distributor
        billing.mkdir()

        def taken(senders: set[str]) -> bool:
            replies.now(), delivered.now()  # Or they would all be left to read at the end.
            return site.has_taken(senders)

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

        if api:
            _wait_for_view(site, patience)
        view_behind = time.perf_counter() - start - seconds
        spent |= {name: role.cpu_seconds - idle[name] for name, role in roles.items()}
        peaks |= {name: role.peak_mib for name, role in roles.items()}
        files = sum(len(os.listdir(folder)) for folder in site.config.outbox.glob("[!.]*"))
        if files != sent + invoices:
            raise RuntimeError(f"the outboxes hold {files} files, and should hold {sent + invoices}")
        inputs = traffic.contents.invoices + len(traffic.messages) + len(traffic.office)
        label = f"{traffic.contents.invoices:,} F1 and Q1, {len(traffic.messages):,} retailers' messages"
        label += f" and {len(traffic.office):,} back-office events in, {files:,} files out"
        yield Figure(f"{key}.seconds", label, "s", [seconds])
        speed, target = share * DAY_SECONDS / seconds, None if api else TARGET_SPEED
        yield Figure(f"{key}.speed", "Speed against real time", "×", [speed], target, extrapolated=share < 1)
        if api:
            yield Figure(f"{key}.view", "Time that the view then takes to catch up", "s", [view_behind])
        yield Figure(f"{key}.rate", "Inputs a second", "/s", [inputs / seconds])
        for name in spent:
            yield Figure(f"{key}.cpu.{name}", f"CPU time: {name}", "s", [spent[name]])
        rest = machine - sum(spent.values())
        yield Figure(f"{key}.cpu.rest", "CPU time: the broker, the kernel's threads and the benchmark", "s", [rest])
        for name in spent:
            yield Figure(f"{key}.peak.{name}", f"Peak memory: {name}", "MiB", [peaks[name]], at_most=600)
        if not setting.brokers:
            logs, prefix = setting.scratch / "kafka" / "data", site.config.kafka.prefix
            on_broker = stores.bytes_in(logs, f"{prefix}*/*.log") / MIB
            yield Figure(f"{key}.disk.kafka", "Written to the topics, compressed", "MiB", [on_broker])
            changelog = stores.bytes_in(logs, f"{prefix}{STATE}-*/*.log") / MIB
            yield Figure(f"{key}.disk.state", "Of that, to `state`", "MiB", [changelog])
        yield Figure(
            f"{key}.disk.outbox", "Written to the outboxes", "MiB", [stores.bytes_in(site.config.outbox) / MIB]
        )
        site.require_no_dead_letters()


def _wait_for_view(site: Site, patience: float) -> None:
    ends = {place: end - 1 for place, (_, end) in site.runtime.extents(TOPICS).items()}  # Less a commit's marker.
    with closing(Database(site.config)) as database:

        def caught_up() -> bool:
            with database.reading() as connection:
                reached = {(row.topic, row.part): row.next for row in connection.execute(select(positions))}
            return all(reached.get(place, 0) >= end for place, end in ends.items())

        site.wait(caught_up, "the view", patience, 0.2)
