"""Delivery's metrics."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from prometheus_client import Counter, Histogram
from prometheus_client.core import Metric

from connectors.monitoring.families import gauge, steps_sent_by
from connectors.monitoring.role import RoleMonitor
from connectors.monitoring.watches import SAMPLE_SECONDS
from schemas import steps
from schemas.records import Delivery

if TYPE_CHECKING:
    from connectors.delivery.courier import Courier, Staged

_BUCKETS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600, 4 * 3600, 24 * 3600)


class DeliveryMonitor(RoleMonitor):
    def __init__(self) -> None:
        super().__init__()
        self._deliveries = Counter(
            "cupstream_deliveries", "Messages put in an outbox.", ["process", "step"], registry=None
        )
        self._latency = Histogram(
            "cupstream_receipt_to_delivery_seconds",
            "From the receipt of an input, or a timer's due time, to its message being in the outbox.",
            ["kind"],
            buckets=_BUCKETS,
            registry=None,
        )
        self._reply_latency, self._invoice_latency = self._latency.labels("reply"), self._latency.labels("invoice")
        for series in steps_sent_by(steps.DISTRIBUTOR, steps.BILLING):
            self._deliveries.labels(*series)
        self._oldest: float | None = None
        self._fault: str | None = None
        self._lags: dict[str, int] = {}
        self._sample_at = 0.0

    def observe(self, courier: Courier) -> None:
        self.turn()
        self._oldest = courier.oldest_waiting()
        self._fault = f"cannot write to the outbox: {courier.fault.strerror}" if courier.fault else None
        if time.monotonic() >= self._sample_at:
            self._lags = courier.lags()
            self.note_waiting(courier.waiting_work())
            self._sample_at = time.monotonic() + SAMPLE_SECONDS

    def delivered(self, staged: Staged, delivery: Delivery) -> None:
        self._deliveries.labels(delivery.process, delivery.step).inc()
        invoice = steps.sent_by(delivery.process, delivery.step) == steps.BILLING
        latency = self._invoice_latency if invoice else self._reply_latency
        latency.observe(max(0.0, delivery.delivered_at.timestamp() - (staged.received or staged.at.timestamp())))

    def why_unready(self) -> str | None:
        return super().why_unready() or self._fault

    def lags(self) -> dict[str, int]:
        return self._lags

    def metrics(self) -> Iterator[Metric]:
        yield from self._deliveries.collect()
        yield from self._latency.collect()
        oldest = self._oldest
        age = 0.0 if oldest is None else max(0.0, time.time() - oldest)
        yield gauge("oldest_undelivered_age_seconds", "How long the oldest message has waited for its outbox.", age)
