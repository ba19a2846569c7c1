"""Target 3: a whole switch request in the embedded service, from inbox file to both replies durable."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice

from bench.figures import Figure, ratios
from bench.formats import sample_switch
from bench.journal import NEWCOMER, request
from bench.peer import Peer
from bench.setting import Setting
from bench.site import Count, Site, drop
from bench.stores import OPENING, ordinary_numbers, registration
from connectors.replay import Player
from connectors.traffic.plan import Plan
from connectors.traffic.population import point_of
from streams import topics

_WARM_UP = 20


def switch(setting: Setting) -> Iterator[Figure]:
    sizes = setting.sizes
    numbers = list(islice(ordinary_numbers(), _WARM_UP + sizes.rounds * (sizes.switches + 1)))
    xml, replies = sample_switch()
    ours, alone, cpu, cached, shipped = [], [], [], [], []
    with Site(setting.scratch / "site") as site, Peer() as peer:
        with closing(Player(site.runtime)) as player:
            for number in numbers:
                player.play(registration(number))
            player.settle()
        site.config.inbox.mkdir()
        service = site.start("intake", "worker", "delivery")
        delivered, waiting = Count(site.follow(topics.DELIVERIES)), iter(numbers)

        def seconds_for(count: int, *, aged: bool = True) -> float:
            """`aged` files have been still for `intake.quiet_seconds` when their folder appears."""
            points = [point_of(Plan(), number) for number in islice(waiting, count)]
            inbox, outside = site.config.inbox, site.folder / "outside"
            requests = [request("C1", p.cups, p.number, OPENING, customer_id=p.holder) for p in points]
            goal = delivered.now() + 2 * count
            drop(outside if aged else inbox, requests)
            if aged:
                time.sleep(site.config.intake.quiet_seconds)
            start = time.perf_counter()
            if aged:
                (outside / NEWCOMER).rename(inbox / NEWCOMER)
            # A delivery is recorded only after its file and its folder are flushed.
            site.wait(lambda: delivered.now() >= goal, "the replies", every=0.01)
            return (time.perf_counter() - start) / count

        seconds_for(_WARM_UP)
        for _ in range(sizes.rounds):
            before = service.cpu_seconds
            ours.append(seconds_for(sizes.switches) * 1e6)
            cpu.append((service.cpu_seconds - before) / sizes.switches * 1e6)
            for times, caching in ((cached, True), (shipped, False)):
                seconds = 5 * sizes.round_ms / 1000
                times.append(
                    1e6 * peer.time(seconds, cached=caching, process="C1", xml=xml, values=True, replies=replies)
                )
            alone.append(seconds_for(1, aged=False) * 1e3)
        if len(list(site.config.outbox.glob("*/*_C1_11_*.xml"))) != len(numbers):
            raise RuntimeError("not every switch was accepted")
    yield Figure("switch", f"Elapsed time a switch, in a batch of {sizes.switches:,}", "µs", ours)
    yield Figure("switch.cpu", "CPU time a switch", "µs", cpu)
    yield Figure("switch.shipped", "Speed against gestionatr as shipped", "×", ratios(shipped, ours))
    yield Figure("switch.cached", "Against it with the XSD cached", "×", ratios(cached, ours), at_least=8)
    yield Figure("switch.alone", "One switch alone, with the intake's wait for a quiet file", "ms", alone)
