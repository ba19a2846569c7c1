"""What a message costs a worker on a small store and on a large one."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from bench import stores
from bench.days import Day, day_plan
from bench.figures import Figure, ratios
from bench.journal import Recorder
from bench.setting import Setting
from bench.site import Site
from connectors.traffic.plan import BILLING, LARGE_DAY
from streams.config import MIB


def fixtures(setting: Setting) -> list[tuple[int, Path, Day]]:
    """Half the messages are invoices, and half the retailers' usual mix."""
    sizes = setting.sizes
    half = (sizes.rounds + 1) * sizes.growth_messages // 2
    others = half / sum(rate for kind, rate in LARGE_DAY.items() if kind not in BILLING)
    return [
        (n, stores.cached(setting.cache, stores.register_rows, n), Day(setting.cache, day_plan(n, half, others)))
        for n in (sizes.small_points, sizes.large_points)
    ]


class _Side:
    def __init__(self, site: Site, store: Path, traffic: Day) -> None:
        site.install(store)
        self.site, self.worker = site, site.start("worker")
        self._entries, self._recorder = traffic.mixed(), Recorder()

    def round(self, messages: int) -> tuple[float, float]:
        """The worker's CPU time for a message, and the elapsed time, in microseconds."""
        records = self._recorder.record(islice(self._entries, messages))
        self.site.wait_until_shared([self.worker])
        cpu, start = self.worker.cpu_seconds, time.perf_counter()
        self.site.runtime.append(records)
        self.site.wait(self.site.settled, "the worker", every=0.05)
        spent = max(self.worker.cpu_seconds - cpu, 0.01), time.perf_counter() - start  # The kernel counts in 10 ms.
        return spent[0] / len(records) * 1e6, spent[1] / len(records) * 1e6


def growth(setting: Setting) -> Iterator[Figure]:
    sizes, prepared = setting.sizes, fixtures(setting)
    with setting.kafka() as brokers, ExitStack() as stack:
        sides = [
            _Side(stack.enter_context(Site(setting.scratch / name, brokers)), store, traffic)
            for name, (_, store, traffic) in zip(("small", "large"), prepared, strict=True)
        ]
        # The first round warms up.
        rounds = [[side.round(sizes.growth_messages) for side in sides] for _ in range(sizes.rounds + 1)][1:]
        cpu, elapsed = ([[each[side][kind] for each in rounds] for side in (0, 1)] for kind in (0, 1))
        for name, side, spent, (points, store, _) in zip(("small", "large"), sides, cpu, prepared, strict=True):
            side.site.require_no_dead_letters()
            among = f"{points:,} points"
            yield Figure(f"growth.{name}.cpu", f"{among}: the worker's CPU time a message", "µs", spent)
            yield Figure(f"growth.{name}.peak", f"{among}: peak memory", "MiB", [side.worker.peak_mib], at_most=600)
            yield Figure(f"growth.{name}.disk", f"{among}: RocksDB on disk", "MiB", [stores.bytes_in(store) / MIB])
    for key, label, (small, large) in (("cpu", "CPU time", cpu), ("elapsed", "elapsed time", elapsed)):
        yield Figure(f"growth.{key}", f"Large against small: {label} a message", "×", ratios(large, small), at_most=1.3)
