"""The sizes of a run, and where it works."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from scripts.broker import Broker, missing_tools


def _size(full: int, smoke: int, meaning: str) -> Any:
    return field(default=full, metadata={"smoke": smoke, "help": meaning})


@dataclass(frozen=True)
class Sizes:
    rounds: int = _size(5, 1, "Rounds of each comparison. Reading and writing take three times as many.")
    repeats: int = _size(3, 1, "Rounds of the slow ones: the commit path, takeover and restore.")
    round_ms: int = _size(100, 2, "Length of a round of reading or writing.")
    switches: int = _size(2_000, 20, "Switch requests in a round, embedded.")
    counts: int = _size(20_000, 200, "Records in a round of the counting job.")
    invoices: int = _size(400_000, 400, "F1 in the day. The other processes are in proportion.")
    round_invoices: int = _size(10_000, 400, "Invoices in a round of their own section.")
    latency_seconds: int = _size(60, 1, "How long replies are timed, after twice as long to warm up.")
    small_points: int = _size(1_000_000, 300, "Points in the small store, and among the timers and the portfolio.")
    large_points: int = _size(10_000_000, 1_000, "Points in the large store, on which the day runs.")
    growth_messages: int = _size(6_000, 100, "Messages in a round on each store.")
    due_timers: int = _size(100_000, 100, "Timers due at one midnight.")
    doomed_points: int = _size(500_000, 100, "Points of the disqualified retailer.")
    sweep_seconds: int = _size(600, 60, "After this long, a disqualification is stopped and its time extrapolated.")
    archive_messages: int = _size(1_000_000, 1_000, "Messages in the larger archive of a shadow run.")
    view_points: int = _size(2_000_000, 200, "Points in the view.")
    view_sample: int = _size(
        4_000, 100, "Of those, the ones whose traffic goes through the engine. The rest are copies."
    )
    session_seconds: int = _size(10, 3, "kafka.session_seconds.")


SMOKE = Sizes(**{each.name: each.metadata["smoke"] for each in fields(Sizes)})


@dataclass
class Setting:
    sizes: Sizes
    cache: Path
    scratch: Path  # Empty, on the cache's file system, and deleted after the section.
    brokers: str | None = None

    @contextmanager
    def kafka(self, name: str = "") -> Iterator[str]:
        """A broker of its own for each section, so that none pays for another's data."""
        if self.brokers:
            yield self.brokers
            return
        if missing := missing_tools():
            raise RuntimeError(f"the broker needs Java 17 or later and Maven; not on PATH: {', '.join(missing)}")
        with Broker(self.scratch / f"kafka{name}", heap_mib=1024, quick_start=False) as broker:
            yield broker.address
