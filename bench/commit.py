"""Our commit path beside Quix Streams and stock Faust, on a job that counts by key and sends each count on."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator

from bench.figures import Figure, ratios
from bench.role import COUNTER
from bench.setting import Setting
from bench.site import Count, Process, Site
from scripts.peer import QUIX, ensure_peer
from streams import topics
from streams.ports import Output

_KEYS = 5_000
_LONGER = 5  # The fast sides' rounds, or the wait for Quix's last commit would weigh on it.


def _rate(site: Site, replies: Count, records: int) -> float:
    keys = [f"key-{number % _KEYS}" for number in range(records)]
    outputs = [Output(topics.JOURNAL, key, key.encode()) for key in keys]
    goal, start = replies.now() + records, time.perf_counter()
    site.runtime.append(outputs)
    site.wait(lambda: replies.now() >= goal, "the counts")
    return records / (time.perf_counter() - start)


def commit_path(setting: Setting) -> Iterator[Figure]:
    sizes = setting.sizes
    with (
        setting.kafka() as brokers,
        Site(setting.scratch / "ours", brokers) as ours,
        Site(setting.scratch / "quix", brokers) as quix,
        Site(setting.scratch / "stock", brokers) as stock,
    ):
        sides = [
            (site, Count(site.follow(topics.REPLIES)), sizes.counts * (1 if site is stock else _LONGER))
            for site in (ours, quix, stock)
        ]
        ours.start(COUNTER)
        for site, job, python in ((quix, "quix_counter", ensure_peer(QUIX)), (stock, "stock_faust", sys.executable)):
            arguments = brokers, site.config.kafka.prefix, site.folder / "data"
            site.watch(Process(site.folder / f"{job}.log", f"bench.{job}", *arguments, python=python))
        for site, replies, records in sides:
            _rate(site, replies, records // 4)  # They start, and the broker warms up.
        rounds = [[_rate(*side) for side in sides] for _ in range(sizes.repeats)]
    fast, peer, slow = map(list, zip(*rounds, strict=True))
    yield Figure("commit", "Our commit path, exactly once", "records/s", fast)
    yield Figure("commit.quix", "Quix Streams, exactly once", "records/s", peer)
    yield Figure("commit.quix.ratio", "Speed against Quix Streams", "×", ratios(fast, peer), at_least=3)
    yield Figure("commit.stock", "Stock Faust, at least once", "records/s", slow)
    yield Figure("commit.ratio", "Speed against stock Faust", "×", ratios(fast, slow), at_least=2)
