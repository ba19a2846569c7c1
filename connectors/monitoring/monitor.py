"""All that one process shows: its roles' metrics together, and the answers to the probes."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from importlib.metadata import version

from prometheus_client import ProcessCollector, disable_created_metrics
from prometheus_client.core import Metric

from connectors.monitoring.api import ApiMonitor
from connectors.monitoring.delivery import DeliveryMonitor
from connectors.monitoring.families import by_label, by_reason, counter, gauge
from connectors.monitoring.intake import IntakeMonitor
from connectors.monitoring.role import RoleMonitor
from connectors.monitoring.watches import BacklogWatch
from connectors.monitoring.worker import WorkerMonitor
from streams import foreign, topics
from streams.ports import Runtime


class Monitor:
    def __init__(self, runtime: Runtime, roles: Collection[str], stop: threading.Event) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._stop, self._process = stop, ProcessCollector(registry=None)
        self._build = version("cupstream"), "embedded" if runtime.config.embedded else "kafka"
        self.journal = BacklogWatch(runtime)
        self.intake = IntakeMonitor(runtime, self.journal)
        self.delivery = DeliveryMonitor()
        self.api = ApiMonitor(runtime.config)
        self.converter = RoleMonitor()
        worker = WorkerMonitor(runtime.config, runtime.status)
        if "worker" in roles:
            self.journal.on_ends = worker.compare
        every = {
            "intake": self.intake,
            "worker": worker,
            "delivery": self.delivery,
            "api": self.api,
            "converter": self.converter,
        }
        self._roles = {name: every[name] for name in roles}

    def liveness(self) -> dict[str, str | None]:
        """By role: what is wrong, if anything."""
        return {name: role.why_dead() for name, role in self._roles.items()}

    def readiness(self) -> dict[str, str | None]:
        if self._stop.is_set():
            return dict.fromkeys(self._roles, "stopping")
        cut_off = None if self.journal.reachable else "cannot reach the log"
        return {name: cut_off or role.why_unready() for name, role in self._roles.items()}

    def collect(self) -> Iterator[Metric]:
        yield gauge("build_info", "The release and its runtime.", {self._build: 1}, ["version", "runtime"])
        yield from standing(self.readiness(), {name: role.stalled_seconds() for name, role in self._roles.items()})
        yield from self._process.collect()
        met = by_label({topics.JOURNAL: 0.0} | foreign.last_met)
        yield gauge("foreign_record_timestamp_seconds", "When another system's record was last met.", met, ["topic"])
        lags: dict[str, int] = {}
        letters: Counter[str] = Counter()
        for role in self._roles.values():
            yield from role.metrics()
            lags |= role.lags()
            letters.update(role.dead_letters())
        yield gauge("consumer_lag_records", "Records that wait for a topic's consumer.", by_label(lags), ["topic"])
        if self._roles.keys() & {"intake", "worker"}:
            yield counter("dead_letters", "Dead letters written.", by_reason(by_label(letters)), ["reason"])


def standing(faults: Mapping[str, str | None], stalled: Mapping[str, float]) -> Iterator[Metric]:
    """Both are by role."""
    ready = by_label({name: int(fault is None) for name, fault in faults.items()})
    yield gauge("role_ready", "Whether the role passes its readiness check.", ready, ["role"])
    meaning = "How long its loop or its waiting work has stood still."
    yield gauge("role_stalled_seconds", meaning, by_label(stalled), ["role"])
