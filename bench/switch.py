"""Target 3: a whole switch request in the embedded service, from inbox file to both replies durable."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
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
_ROLES = ("intake", "worker", "delivery")


class _Service:
    """`layout` has the roles of each process."""

    def __init__(self, site: Site, numbers: list[int], layout: Sequence[Sequence[str]]) -> None:
        with closing(Player(site.runtime)) as player:
            for number in numbers:
                player.play(registration(number))
            player.settle()
        site.config.inbox.mkdir()
        self._site, self._unswitched = site, iter(numbers)
        self._delivered = Count(site.follow(topics.DELIVERIES))
        self._processes = [site.start(*roles) for roles in layout]
        self.switch(_WARM_UP)

    def switch(self, count: int, *, aged: bool = True) -> tuple[float, float]:
        """Elapsed and CPU microseconds for each. `aged` files are already quiet when their folder appears."""
        site, outside = self._site, self._site.folder / "outside"
        points = [point_of(Plan(), number) for number in islice(self._unswitched, count)]
        requests = [request("C1", point.cups, point.number, OPENING, customer_id=point.holder) for point in points]
        goal = self._delivered.now() + 2 * count
        drop(outside if aged else site.config.inbox, requests)
        if aged:
            time.sleep(site.config.intake.quiet_seconds)
        cpu, start = self._cpu_seconds(), time.perf_counter()
        if aged:
            (outside / NEWCOMER).rename(site.config.inbox / NEWCOMER)
        # A delivery is recorded only after its file and its folder are flushed.
        site.wait(lambda: self._delivered.now() >= goal, "the replies", every=0.01)
        spent = (time.perf_counter() - start) / count * 1e6, (self._cpu_seconds() - cpu) / count * 1e6
        if 2 * len(list(site.config.outbox.glob("*/*_C1_11_*.xml"))) != goal:
            raise RuntimeError("not every switch was accepted")
        return spent

    def _cpu_seconds(self) -> float:
        return sum(process.cpu_seconds for process in self._processes)


def switch(setting: Setting) -> Iterator[Figure]:
    sizes, spent = setting.sizes, defaultdict[str, list[float]](list)
    numbers = list(islice(ordinary_numbers(), _WARM_UP + sizes.rounds * (sizes.switches + 1)))
    xml, replies = sample_switch()
    with Site(setting.scratch / "one") as one, Site(setting.scratch / "three") as three, Peer() as peer:
        services = {"one": _Service(one, numbers, [_ROLES]), "three": _Service(three, numbers, [[r] for r in _ROLES])}
        theirs = partial(peer.time, 5 * sizes.round_ms / 1000, process="C1", xml=xml, values=True, replies=replies)
        for _ in range(sizes.rounds):
            for name, service in services.items():
                elapsed, cpu = service.switch(sizes.switches)
                spent[name].append(elapsed)
                spent[f"{name}.cpu"].append(cpu)
            spent["cached"].append(theirs(cached=True) * 1e6)
            spent["shipped"].append(theirs(cached=False) * 1e6)
            spent["alone"].append(services["one"].switch(1, aged=False)[0] / 1e3)
    yield Figure("switch.peer", "gestionatr, cached, reads the request and builds both replies", "µs", spent["cached"])
    for name, layout in (("one", "One process"), ("three", "A process for each role")):
        ours, key = spent[name], f"switch.{name}"
        yield Figure(key, f"{layout}: elapsed time a switch, in a batch of {sizes.switches:,}", "µs", ours)
        yield Figure(f"{key}.cpu", f"{layout}: CPU time a switch", "µs", spent[f"{name}.cpu"])
        shipped, cached = ratios(spent["shipped"], ours), ratios(spent["cached"], ours)
        yield Figure(f"{key}.shipped", f"{layout}: speed against gestionatr as shipped", "×", shipped)
        yield Figure(f"{key}.cached", f"{layout}: against it with the XSD cached", "×", cached, at_least=8)
    yield Figure("switch.alone", "One switch alone, with the intake's wait for a quiet file", "ms", spent["alone"])
