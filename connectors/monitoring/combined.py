"""Shows the roles of several processes as if they were in one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from prometheus_client.core import Metric

from connectors.monitoring.monitor import Monitor, standing
from connectors.monitoring.role import HELD_UP_SECONDS, STUCK_SECONDS


class Report(NamedTuple):
    """What one role's process shows."""

    role: str
    why_dead: str | None
    why_unready: str | None
    metrics: list[Metric]
    listening: bool = False
    silence: float = 0.0  # Seconds for which it has left a newer question unanswered.

    @classmethod
    def starting(cls, role: str) -> Report:
        return cls(role, None, "starting", [])

    @classmethod
    def of(cls, role: str, monitor: Monitor) -> Report:
        dead, unready = monitor.liveness()[role], monitor.readiness()[role]
        return cls(role, dead, unready, list(monitor.collect()), monitor.api.listening.is_set())

    def after_silence(self, seconds: float) -> Report:
        silent = f"its process has not answered for {seconds:.0f} s"
        return self._replace(
            why_dead=silent if seconds > STUCK_SECONDS else self.why_dead,
            why_unready=silent if seconds > HELD_UP_SECONDS else self.why_unready,
            silence=seconds,
        )


class Combined:
    def __init__(self, own: Monitor, others: Sequence[Callable[[], Report]], stop: threading.Event) -> None:
        self._own, self._others, self._stop = own, others, stop

    def liveness(self) -> dict[str, str | None]:
        return self._own.liveness() | {report.role: report.why_dead for report in self._reports()}

    def readiness(self) -> dict[str, str | None]:
        stopping = "stopping" if self._stop.is_set() else None
        return self._own.readiness() | {report.role: stopping or report.why_unready for report in self._reports()}

    def collect(self) -> Iterator[Metric]:
        reports = self._reports()
        now = standing({each.role: each.why_unready for each in reports}, {each.role: each.silence for each in reports})
        return _merged([*self._own.collect(), *(family for each in reports for family in each.metrics), *now])

    def _reports(self) -> list[Report]:
        return [ask() for ask in self._others]


def _merged(families: Iterable[Metric]) -> Iterator[Metric]:
    """Where processes give the same series, counts and memory add up. Of any other, the worst stands."""
    by_name: dict[str, list[Metric]] = {}
    for family in families:
        by_name.setdefault(family.name, []).append(family)
    for name, (first, *others) in by_name.items():
        adds = first.type == "counter" or name.endswith("_memory_bytes")
        samples = {(each.name, *each.labels.values()): each for each in first.samples}
        for sample in (each for family in others for each in family.samples):
            if known := samples.get(key := (sample.name, *sample.labels.values())):
                worst = min if name == "cupstream_role_ready" else max
                sample = sample._replace(value=known.value + sample.value if adds else worst(known.value, sample.value))
            samples[key] = sample
        merged = Metric(name, first.documentation, first.type)
        merged.samples = list(samples.values())
        yield merged
