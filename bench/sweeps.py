"""A midnight with many timers, and the disqualification of a large retailer."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import median

from bench import stores
from bench.figures import Figure
from bench.journal import Recorder, request
from bench.setting import Setting
from bench.site import Count, Site, drop
from connectors.replay.timeline import OfficeEntry
from connectors.traffic.messages import invented_cups
from streams import topics
from streams.keys import point_key

_PROBE_SECONDS = 0.25
_SWEEPERS = 2
_CONTROL_SHARE = 10  # The control has this fraction of the timers due, and none waiting.


def fixtures(setting: Setting) -> tuple[Path, Path, Path]:
    sizes, few = setting.sizes, max(setting.sizes.due_timers // _CONTROL_SHARE, 1)
    if max(sizes.due_timers, sizes.doomed_points) > sizes.small_points:
        raise ValueError("--due-timers and --doomed-points cannot be more than --small-points")
    return (
        stores.cached(setting.cache, stores.timer_rows, sizes.small_points, sizes.due_timers),
        stores.cached(setting.cache, stores.timer_rows, few, few),
        stores.cached(setting.cache, stores.portfolio_rows, sizes.small_points, sizes.doomed_points),
    )


class _Midnight:
    """Fires the timers, and meanwhile sends look-ups through the inbox."""

    def __init__(self, site: Site, store: Path, due: int) -> None:
        site.install(store)
        [self.worker], self._site = site.start_workers(), site
        self._replies = site.follow(topics.REPLIES)
        self._asked: dict[str, float] = {}
        self._activations, self._next_probe = 0, 0.0
        self.waits: list[float] = []
        cpu, rebalances = self.worker.cpu_seconds, self.worker.status.rebalances
        site.start_intake(stores.MIDNIGHT + timedelta(seconds=5))
        start = time.perf_counter()
        site.wait(lambda: self._probe() or self._read() >= 2 * due, "the activations", 240 + due / 100)
        self.seconds = time.perf_counter() - start
        self.microseconds = (self.worker.cpu_seconds - cpu) / due * 1e6
        site.wait(lambda: self._read() and not self._asked and site.settled(), "the last look-ups")
        self.rebalances = self.worker.status.rebalances - rebalances
        site.require_no_dead_letters()
        if self._read() != 2 * due:
            raise RuntimeError(f"{due} activations sent {self._activations} messages")

    def _probe(self) -> bool:
        if time.perf_counter() >= self._next_probe:
            number = 10**9 + len(self.waits) + len(self._asked)  # Unknown, so its reply is told by its key alone.
            drop(self._site.config.inbox, [request("P0", invented_cups(number), number, stores.MIDNIGHT)])
            self._asked[point_key(invented_cups(number))] = now = time.perf_counter()
            self._next_probe = now + _PROBE_SECONDS
        return False

    def _read(self) -> int:
        while records := self._replies.poll(10_000):
            for record in records:
                if asked_at := self._asked.pop(record.key, None):
                    self.waits.append(time.perf_counter() - asked_at)
                else:
                    self._activations += 1
        return self._activations


def timers(setting: Setting) -> Iterator[Figure]:
    sizes, (crowded, control, _) = setting.sizes, fixtures(setting)
    due, few = sizes.due_timers, max(sizes.due_timers // _CONTROL_SHARE, 1)
    with setting.kafka() as brokers:
        with Site(setting.scratch / "crowded", brokers) as site:
            night = _Midnight(site, crowded, due)
            peak, stall = night.worker.peak_mib, night.worker.status.longest_stall
        among = f"{due:,} switches activate among {sizes.small_points:,} timers"
        yield Figure("timers.seconds", f"{among}, on one worker", "s", [night.seconds])
        yield Figure("timers.cpu", "CPU time a timer", "µs", [night.microseconds])
        yield Figure("timers.wait", "A look-up meanwhile, from inbox to committed reply", "s", [median(night.waits)])
        yield Figure("timers.wait.longest", f"The slowest of {len(night.waits):,}", "s", [max(night.waits)], at_most=5)
        yield Figure("timers.stall", "Longest pause of the event loop", "s", [stall], at_most=sizes.session_seconds / 2)
        yield Figure(
            "timers.rebalances", "Rebalances, which missed heartbeats would cause", "", [night.rebalances], at_most=0
        )
        yield Figure("timers.peak", "Peak memory", "MiB", [peak], at_most=600)
        with Site(setting.scratch / "control", brokers) as site:
            ratio = night.microseconds / max(_Midnight(site, control, few).microseconds, 1)
        yield Figure("timers.ratio", f"CPU time a timer, against {few:,} with none waiting", "×", [ratio], at_most=1.3)


def disqualification(setting: Setting) -> Iterator[Figure]:
    sizes, store = setting.sizes, fixtures(setting)[2]
    ruling = {"type": "retailer_disqualified", "retailer": stores.DOOMED, "transfer_on": "2026-03-20"}
    with setting.kafka() as brokers, Site(setting.scratch / "site", brokers, standbys=0) as site:
        site.install(store, _SWEEPERS)
        workers, sent = site.start_workers(_SWEEPERS), Count(site.follow(topics.REPLIES))
        start, halfway = time.perf_counter(), 0.0
        site.runtime.append(Recorder().record([OfficeEntry(stores.OPENING.replace(hour=9), json.dumps(ruling))]))

        def over(points: int) -> bool:
            return sent.now() >= points or time.perf_counter() - start > sizes.sweep_seconds

        site.wait(lambda: over(sizes.doomed_points // 2), "the transfers", 2 * sizes.sweep_seconds, 0.1)
        halfway, done_halfway = max(worker.peak_mib for worker in workers), sent.seen
        site.wait(lambda: over(sizes.doomed_points), "the transfers", 2 * sizes.sweep_seconds, 0.1)
        seconds, done = time.perf_counter() - start, sent.seen
        peak = max(worker.peak_mib for worker in workers)
        site.require_no_dead_letters()
    if not 0 < done <= sizes.doomed_points:
        raise RuntimeError(f"{done} transfers were sent for {sizes.doomed_points} points")
    label = f"A T1 for each of {sizes.doomed_points:,} points among {sizes.small_points:,}, on {_SWEEPERS} workers"
    whole = seconds * sizes.doomed_points / done
    yield Figure("disqualify.seconds", label, "s", [whole], extrapolated=done < sizes.doomed_points)
    yield Figure("disqualify.halfway", f"A worker's peak memory after {done_halfway:,} points", "MiB", [halfway])
    yield Figure("disqualify.peak", f"A worker's peak memory after {done:,} points", "MiB", [peak], at_most=600)
