"""A worker's metrics, in either runtime. It gives gauges only for the partitions that it is running."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping

from prometheus_client.core import Metric

from connectors.monitoring.families import Labels, Values, by_label, counter, gauge, steps_sent_by, zeros
from connectors.monitoring.role import RoleMonitor
from schemas import steps
from schemas.tables import REJECTION_REASONS
from streams import metric_counts
from streams.clock import Clock
from streams.config import Config
from streams.metric_counts import Series
from streams.rules.catalogue import LIMITS
from streams.status import WorkerStatus

_OUTCOMES = ("processed", "rejected", "duplicate", "dead_letter")
_DEADLINES = sorted({limit.deadline for limit in LIMITS.values()})
_WITH_CASES = [process for process in steps.PROCESSES if process not in ("W1", "P0", "F1", "Q1")]
_RECEIVED = steps_sent_by(steps.RETAILER, steps.REFERENCE, steps.BILLING)
_AT_FIRST: dict[str, dict[Labels, float]] = {
    metric_counts.MESSAGES: zeros((*step, outcome) for step in _RECEIVED for outcome in _OUTCOMES),
    metric_counts.OFFICE_EVENTS: zeros((outcome,) for outcome in _OUTCOMES if outcome != "rejected"),
    metric_counts.REPLIES: zeros(steps_sent_by(steps.DISTRIBUTOR)),
    metric_counts.REJECTIONS: zeros(
        (process, code) for process, codes in REJECTION_REASONS.items() for code in sorted(codes)
    ),
    metric_counts.CASES: zeros((process, status) for process in _WITH_CASES for status in ("held", "accepted")),
    metric_counts.DEADLINES: zeros(
        (name, level) for name in _DEADLINES for level in ("running", "at_risk", "breached")
    ),
    metric_counts.BREACHES: zeros((name,) for name in _DEADLINES),
    metric_counts.ANOMALIES: zeros([()]),
}


class WorkerMonitor(RoleMonitor):
    def __init__(self, config: Config, status: WorkerStatus) -> None:
        super().__init__()
        self._status, self._clock = status, Clock(config.clock_offset_seconds)
        self._started_at = self._clock.now()
        self._behind: dict[object, object] = {}
        self._lease_seconds = math.inf if config.embedded else config.kafka.session_seconds

    def silence(self) -> float | None:
        return max(0.0, time.time() - self._status.last_loop_at) if self._status.last_loop_at else None

    def compare(self, ends: Mapping[int, int] | None) -> None:
        """With the journal's ends, as a client other than the worker's sees them. None if the log does not answer."""
        status = self._status
        if ends is None:
            self._behind = {}
        elif status.ready:
            self._behind = {number: offset for number, offset in status.offsets.items() if offset < ends[number]}
        elif status.recovery_remaining:
            self._behind = {"restore": status.recovery_remaining}
        else:  # A worker that keeps rejoining, and never commits, must not seem to start afresh.
            self._behind = self._behind | {"assignment": None}
        self.note_waiting(self._behind)

    def why_unready(self) -> str | None:
        status = self._status
        if not status.ready:
            remaining = sum(status.recovery_remaining.values())
            return f"restoring state, {remaining} records to go" if remaining else "waiting for its partitions"
        if not status.assigned <= status.counts.partitions.keys():
            return "waiting for its first commit"
        return super().why_unready()

    def dead_letters(self) -> dict[str, int]:
        events = self._status.counts.events
        return {series[1]: count for series, count in events.items() if series[0] == metric_counts.DEAD_LETTERS}

    def metrics(self) -> Iterator[Metric]:
        yield from self._events()
        yield from self._standing()
        status = self._status
        yield counter("transactions", "Transactions that the worker committed.", status.transactions)
        yield counter("transaction_failures", "Transactions that failed.", status.transaction_failures)
        yield counter("rebalances", "Assignments of partitions that the worker received.", status.rebalances)
        meaning = "Changelog records to restore before the worker's partitions can run."
        yield gauge("recovery_remaining_records", meaning, sum(status.recovery_remaining.values()))
        held = by_label({"active": len(status.assigned), "standby": len(status.standbys)})
        yield gauge("worker_partitions", "Partitions assigned to the worker.", held, ["kind"])
        meaning = "Journal records of the partition that are not yet committed."
        yield gauge("partition_lag_records", meaning, by_label(status.lag), ["partition"])

    def _events(self) -> Iterator[Metric]:
        events = self._status.counts.events
        for name, meaning, labels in (
            (metric_counts.MESSAGES, "Messages that the rules decided.", ["process", "step", "outcome"]),
            (metric_counts.OFFICE_EVENTS, "Back-office events that the rules decided.", ["outcome"]),
            (metric_counts.REPLIES, "Messages written for retailers.", ["process", "step"]),
            (metric_counts.REJECTIONS, "Rejections sent, by their code in table 27.", ["process", "reason"]),
        ):
            yield counter(name, meaning, _named(name, events), labels)

    def _standing(self) -> Iterator[Metric]:
        partitions, now = self._status.counts.partitions, self._clock.now()
        if (self.silence() or 0) > self._lease_seconds:  # They are another's by now, and must not count twice.
            partitions = {}

        def each(name: str) -> Values:
            return {
                (str(number), *labels): count
                for number, latest in partitions.items()
                for labels, count in _named(name, latest.standing).items()
            }

        yield gauge("open_cases", "Cases in flight.", each(metric_counts.CASES), ["partition", "process", "status"])
        meaning = "Deadlines whose case is still open."
        yield gauge("open_deadlines", meaning, each(metric_counts.DEADLINES), ["partition", "deadline", "level"])
        meaning = "Deadlines breached in the partition's whole life."
        yield counter("deadline_breaches", meaning, each(metric_counts.BREACHES), ["partition", "deadline"])
        meaning = "Anomaly alerts in the partition's whole life."
        yield counter("anomalies", meaning, each(metric_counts.ANOMALIES), ["partition"])
        # A new partition's clock stands at 1970 until its first tick.
        clocks = {n: t.clock if t.clock.timestamp() > 0 else self._started_at for n, t in partitions.items()}
        ages = by_label({number: (now - clock).total_seconds() for number, clock in clocks.items()})
        yield gauge("partition_clock_age_seconds", "How late the partition's timers are.", ages, ["partition"])
        waits = by_label({n: max(0.0, (now - (t.waiting_since or now)).total_seconds()) for n, t in partitions.items()})
        meaning = "The age of the oldest record or timer that waits for its collective's permit, or 0."
        yield gauge("oldest_permit_wait_seconds", meaning, waits, ["partition"])


def _named(name: str, counts: Mapping[Series, int]) -> Values:
    return _AT_FIRST[name] | {series[1:]: count for series, count in counts.items() if series[0] == name}
