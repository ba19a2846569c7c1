"""A restore from nothing, and a standby's takeover."""

from __future__ import annotations

import shutil
import time
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

from bench import stores
from bench.figures import Figure
from bench.journal import PARTITIONS, Recorder, partition_of, request
from bench.setting import Setting
from bench.site import Site
from connectors.traffic.messages import invented_cups
from streams import topics
from streams.config import MIB
from streams.kafka.clients import new_producer, produce
from streams.kafka.layout import STATE


def fixture(setting: Setting) -> Path:
    return stores.cached(setting.cache, stores.register_rows, setting.sizes.small_points)


class _Probe:
    """A look-up for each partition, which only a worker that holds the point's state can accept."""

    def __init__(self, site: Site, points: int) -> None:
        self._site, self._recorder, self._codes = site, Recorder(), count(1)
        self._replies = site.follow(topics.REPLIES)
        known = [invented_cups(n + 1) for n in islice(stores.ordinary_numbers(), 200) if n < points]
        self._points = list({partition_of(cups): cups for cups in known}.values())
        if len(self._points) < PARTITIONS:
            raise ValueError("--small-points is too small to put a point in every partition")

    def answered(self) -> None:
        site, replies = self._site, []
        at = stores.OPENING.replace(hour=9)
        site.runtime.append(self._recorder.record(request("P0", cups, next(self._codes), at) for cups in self._points))

        def all_in() -> bool:
            replies.extend(self._replies.poll(PARTITIONS))
            return len(replies) >= PARTITIONS

        site.wait(all_in, "a reply from every partition")
        if any(site.config.wire().decode(topics.REPLIES, each.value or b"").rejection for each in replies):
            raise RuntimeError("a worker answered without its state")


def _write_changelog(site: Site, store: Path) -> None:
    producer, topic = new_producer(site.config), site.config.kafka.prefix + STATE
    for partition, key, value in stores.rows_of(store):
        produce(producer, topic, key, value, partition=partition)
    if producer.flush(120):
        raise TimeoutError("the changelog could not be written")


def recovery(setting: Setting) -> Iterator[Figure]:
    sizes, store = setting.sizes, fixture(setting)
    with (
        setting.kafka() as brokers,
        Site(setting.scratch / "site", brokers, session_seconds=sizes.session_seconds) as site,
    ):
        stores.copy(store, setting.scratch / "store")
        _write_changelog(site, setting.scratch / "store")
        if not setting.brokers:
            size = stores.bytes_in(setting.scratch / "kafka" / "data", f"*.{STATE}-*/*.log") / MIB
            yield Figure("restore.changelog", f"The changelog of {sizes.small_points:,} points", "MiB", [size])
        probe, restores, peaks = _Probe(site, sizes.small_points), [], []
        for _ in range(sizes.repeats):
            shutil.rmtree(site.worker_folder(), ignore_errors=True)
            start = time.perf_counter()
            worker = site.start("worker")
            probe.answered()
            restores.append(time.perf_counter() - start)
            peaks.append(worker.peak_mib)
            site.stop(worker)
        yield Figure(
            "restore", f"Restore of {sizes.small_points:,} points from nothing, start-up included", "s", restores
        )
        yield Figure("restore.peak", "Peak memory meanwhile", "MiB", peaks, at_most=600)

        stores.copy(site.worker_folder(0), site.worker_folder(1))  # Both start up to date, as after a long run.
        survivor = site.start("worker")
        for key, end, label in (
            ("takeover.kill", site.kill, f"Takeover after SIGKILL, with a session of {sizes.session_seconds} s"),
            ("takeover.stop", site.stop, "Takeover after SIGTERM"),
        ):
            takeovers = []
            for _ in range(sizes.repeats):
                victim = site.start("worker")
                site.wait_until_shared([survivor, victim])
                probe.answered()
                if survivor.status.standbys != victim.status.assigned:
                    raise RuntimeError("the surviving worker holds no standby of the other's partitions")
                start = time.perf_counter()
                end(victim)
                probe.answered()
                takeovers.append(time.perf_counter() - start)
            yield Figure(key, label, "s", takeovers)
