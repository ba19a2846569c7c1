"""Target 4: our commit path beside stock Faust, on a job that counts by key and sends each count on."""

from __future__ import annotations

import time
from collections.abc import Iterator

from bench.figures import Figure, ratios
from bench.role import COUNTER
from bench.setting import Setting
from bench.site import Count, Process, Site
from streams import topics
from streams.ports import Output

_KEYS = 5_000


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
        Site(setting.scratch / "stock", brokers) as stock,
    ):
        sides = [(site, Count(site.follow(topics.REPLIES))) for site in (ours, stock)]
        ours.start(COUNTER)
        arguments = brokers, stock.config.kafka.prefix, stock.folder / "data"
        stock.watch(Process(stock.folder / "stock.log", "bench.stock_faust", *arguments))
        for side in sides:
            _rate(*side, sizes.counts // 4)  # They start, and the broker warms up.
        rounds = [[_rate(*side, sizes.counts) for side in sides] for _ in range(sizes.repeats)]
    fast, slow = map(list, zip(*rounds, strict=True))
    yield Figure("commit", "Our commit path, exactly once", "records/s", fast)
    yield Figure("commit.stock", "Stock Faust, at least once", "records/s", slow)
    yield Figure("commit.ratio", "Speed against stock Faust", "×", ratios(fast, slow), at_least=2)
