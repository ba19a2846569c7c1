"""What an invoice costs each role on Kafka, beside the floor, with and without converters."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from zipfile import ZipFile

from bench import stores
from bench.day import fixtures
from bench.days import ZIP_MEMBERS, Day
from bench.figures import Figure, ratios
from bench.formats import floor_of
from bench.setting import Setting
from bench.site import Count, Site
from connectors.traffic.plan import Plan
from streams import topics

_CONVERTERS = 2
_SAMPLE = 40  # Invoices that the floor reads five times a second, while the roles work.


class _Service:
    def __init__(self, site: Site, store: Path, converters: int) -> None:
        site.install(store)
        self._site, self._delivered = site, Count(site.follow(topics.DELIVERIES))
        self.roles = {
            "converters": [site.start("converter") for _ in range(converters)],
            "delivery": [site.start("delivery")],
            "worker": site.start_workers(),
            "intake": [site.start_intake()],
        }
        (site.config.inbox / Plan.distributor).mkdir()

    def take(self, archives: list[Path], invoices: int, floor: Callable[[], int]) -> dict[str, float]:
        """Microseconds an invoice: of each role's CPU, of the floor's meanwhile, and elapsed."""
        site, before, start = self._site, self._cpu(), time.perf_counter()
        floor_seconds = floor_count = 0.0

        def sampling(condition: Callable[[], bool]) -> Callable[[], bool]:
            def sample() -> bool:
                nonlocal floor_seconds, floor_count
                began = time.thread_time()
                floor_count += floor()
                floor_seconds += time.thread_time() - began
                return condition()

            return sample

        goal = self._delivered.now() + invoices
        for archive in archives:
            (site.config.inbox / Plan.distributor / archive.name).write_bytes(archive.read_bytes())
        site.wait(sampling(lambda: self._delivered.now() >= goal), "the invoices", 240 + invoices / 100, 0.2)
        seconds = {name: now - before[name] for name, now in self._cpu().items()}
        seconds |= {"all": sum(seconds.values()), "elapsed": time.perf_counter() - start}
        site.require_no_dead_letters()
        return {name: each / invoices * 1e6 for name, each in seconds.items()} | {
            "floor": floor_seconds / floor_count * 1e6
        }

    def shares(self) -> list[float]:
        """Of the converters' CPU time, in percent."""
        spent = [each.cpu_seconds for each in self.roles["converters"]]
        return [100 * each / sum(spent) for each in spent]

    def _cpu(self) -> dict[str, float]:
        return {name: sum(each.cpu_seconds for each in processes) for name, processes in self.roles.items()}


def _floor(traffic: Day) -> Callable[[], int]:
    sample = [entry.content for entry in islice(traffic.invoices(stores.OPENING), _SAMPLE)]
    reads = [floor_of(content) for content in sample if isinstance(content, bytes)]
    return lambda: len([read() for read in reads])


def _distinct(archives: list[Path]) -> int:
    names = (name for path in archives for name in ZipFile(path).namelist())
    return sum(not name.startswith("again_") for name in names)


def invoices(setting: Setting) -> Iterator[Figure]:
    (store, traffic), sizes = fixtures(setting), setting.sizes
    floor, step = _floor(traffic), max(1, sizes.round_invoices // ZIP_MEMBERS)
    batches = [traffic.archives[start : start + step] for start in range(0, len(traffic.archives), step)]
    for name, title, converters in (("alone", "No converter", 0), ("helped", f"{_CONVERTERS} converters", _CONVERTERS)):
        with (
            setting.kafka(name) as brokers,
            Site(setting.scratch / name, brokers, converters="true" if converters else "false") as site,
        ):
            service = _Service(site, store, converters)
            rounds = [service.take(batch, _distinct(batch), floor) for batch in batches[: sizes.repeats + 1]]
            shares = service.shares()
        rounds = rounds[1:] or rounds  # The first warms the broker up.
        spent, key = {part: [each[part] for each in rounds] for part in rounds[0]}, f"invoices.{name}"
        yield Figure(f"{key}.floor", f"{title}: the floor, lxml parsing and validating", "µs", spent["floor"])
        for role in ("intake", *["converters"] * bool(converters), "worker", "delivery"):
            yield Figure(f"{key}.{role}", f"{title}: CPU time an invoice, {role}", "µs", spent[role])
        own, whole = ratios(spent["intake"], spent["floor"]), ratios(spent["all"], spent["floor"])
        yield Figure(
            f"{key}.own", f"{title}: the intake against the floor", "×", own, at_most=2 if converters else None
        )
        yield Figure(
            f"{key}.whole", f"{title}: all roles against the floor", "×", whole, at_most=None if converters else 6
        )
        yield Figure(f"{key}.rate", f"{title}: invoices a second", "/s", [1e6 / each for each in spent["elapsed"]])
        if shares:
            yield Figure(f"{key}.share", f"{title}: each one's share of their work", "%", shares)
