"""A whole switch request in the embedded service, from inbox file to both replies durable."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice

from bench.figures import Figure, ratios
from bench.formats import sample_switch
from bench.journal import NEWCOMER, request
from bench.peer import Peer
from bench.setting import Setting
from bench.site import Count, Site, drop
from bench.stores import OPENING, ordinary_numbers, registration
from bench.switch_floor import PARTS, Floor
from connectors.replay import Player
from connectors.traffic.plan import Plan
from connectors.traffic.population import point_of
from streams import topics

_TARGET = 8
_WARM_UP = 20
_ROLES = ("intake", "worker", "delivery")
_LAYOUTS: dict[str, tuple[str, Sequence[Sequence[str]]]] = {
    "plain": ("A plain run", [()]),
    "one": ("All roles in one process", [_ROLES]),
    "three": ("A command for each role", [[role] for role in _ROLES]),
}


class _Service:
    """`layout` has the roles of each command. With none, it is a plain run."""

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

    def switch(self, count: int, *, aged: bool = True) -> tuple[float, list[float]]:
        """Microseconds for each: elapsed, and of every process's CPU.

        `aged` files are already quiet when their folder appears.
        """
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
        elapsed = (time.perf_counter() - start) / count * 1e6
        used = [(now - before) / count * 1e6 for now, before in zip(self._cpu_seconds(), cpu, strict=True)]
        if 2 * len(list(site.config.outbox.glob("*/*_C1_11_*.xml"))) != goal:
            raise RuntimeError("not every switch was accepted")
        return elapsed, used

    def _cpu_seconds(self) -> list[float]:
        return [process.cpu_seconds for process in self._processes]


def switch(setting: Setting) -> Iterator[Figure]:
    sizes, spent = setting.sizes, defaultdict[str, list[float]](list)
    numbers = list(islice(ordinary_numbers(), _WARM_UP + sizes.rounds * (sizes.switches + 1)))
    (xml, replies), floor = sample_switch(), Floor(setting.scratch / "floor")
    with ExitStack() as stack:
        peer = stack.enter_context(Peer())
        services = {
            name: _Service(stack.enter_context(Site(setting.scratch / name)), numbers, layout)
            for name, (_, layout) in _LAYOUTS.items()
        }
        theirs = partial(peer.time, 5 * sizes.round_ms / 1000, process="C1", xml=xml, values=True, replies=replies)
        for _ in range(sizes.rounds):
            for name, service in services.items():
                elapsed, cpu = service.switch(sizes.switches)
                spent[name].append(elapsed)
                spent[f"{name}.cpu"].append(sum(cpu))
            for role, used in zip(_ROLES, cpu, strict=True):
                spent[role].append(used)
            parts = floor.microseconds(sizes.switches, sizes.round_ms / 1000)
            for name, used in (*parts.items(), ("floor", sum(parts.values()))):
                spent[name].append(used)
            spent["cached"].append(theirs(cached=True) * 1e6)
            spent["shipped"].append(theirs(cached=False) * 1e6)
            spent["alone"].append(services["plain"].switch(1, aged=False)[0] / 1e3)
    yield Figure("switch.peer", "gestionatr, cached, reads the request and builds both replies", "µs", spent["cached"])
    for name, (layout, _) in _LAYOUTS.items():
        ours, key = spent[name], f"switch.{name}"
        yield Figure(key, f"{layout}: elapsed time a switch, in a batch of {sizes.switches:,}", "µs", ours)
        yield Figure(f"{key}.cpu", f"{layout}: CPU time a switch", "µs", spent[f"{name}.cpu"])
        shipped, cached = ratios(spent["shipped"], ours), ratios(spent["cached"], ours)
        yield Figure(f"{key}.shipped", f"{layout}: speed against gestionatr as shipped", "×", shipped)
        target = _TARGET if name == "plain" else None
        yield Figure(f"{key}.cached", f"{layout}: against it with the XSD cached", "×", cached, at_least=target)
    level = ratios(spent["three"], spent["plain"])
    yield Figure("switch.level", "A plain run's speed against a command for each role", "×", level, at_least=0.9)
    for role in _ROLES:
        yield Figure(f"switch.three.{role}", f"A command for each role: the {role}'s CPU time", "µs", spent[role])
    allowed = [each / _TARGET for each in spent["cached"]]
    yield Figure("switch.allowed", "The time that the target allows a switch", "µs", allowed)
    yield Figure("switch.floor", "The floor: CPU time with no rules, state or glue", "µs", spent["floor"])
    for name, part in PARTS.items():
        yield Figure(f"switch.floor.{name}", f"Of that, {part}", "µs", spent[name])
    ceiling = ratios(spent["cached"], spent["floor"])
    yield Figure("switch.floor.cached", "The floor's speed against gestionatr cached", "×", ceiling)
    yield Figure("switch.alone", "One switch alone, with the intake's wait for a quiet file", "ms", spent["alone"])
