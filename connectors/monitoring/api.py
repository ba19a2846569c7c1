"""The API's metrics. Each replica speaks only of itself, so nothing doubles when they are summed."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from prometheus_client import Counter
from prometheus_client.core import Metric

from connectors.monitoring.families import gauge
from connectors.monitoring.role import RoleMonitor
from streams.clock import Clock
from streams.config import Config

if TYPE_CHECKING:
    from connectors.view.model import Progress
    from connectors.web.backend import Backend


class ApiMonitor(RoleMonitor):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self._clock = Clock(config.clock_offset_seconds)
        self._started_at = self._clock.now()
        self.listening = threading.Event()
        self._backend: Backend | None = None
        self._progress: Progress | None = None
        self._requests = Counter("cupstream_http_requests", "Requests answered.", ["status"], registry=None)
        for status in ("2xx", "3xx", "4xx", "5xx"):
            self._requests.labels(status)

    def attach(self, backend: Backend) -> None:
        self._backend = backend
        backend.on_answer = lambda status: self._requests.labels(f"{status // 100}xx").inc()

    def observe(self) -> None:
        """After each batch of the view."""
        self.turn()
        self._progress = self._backend.view.progress() if self._backend else None

    def why_unready(self) -> str | None:
        building = self._progress is not None and not self._progress.complete
        return super().why_unready() or ("building its view of the log" if building else None)

    def metrics(self) -> Iterator[Metric]:
        yield from self._requests.collect()
        if progress := self._progress:
            age = (self._clock.now() - (progress.as_of or self._started_at)).total_seconds()
            yield gauge("view_age_seconds", "How far this replica's lists are behind the clock.", age)
