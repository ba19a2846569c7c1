"""The API's metrics. Each replica speaks only of itself, so nothing doubles when they are summed."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from prometheus_client import Counter
from prometheus_client.core import Metric

from connectors.monitoring.families import gauge
from connectors.monitoring.role import HELD_UP_SECONDS, RoleMonitor
from connectors.view.model import Progress, ViewError
from streams.clock import Clock
from streams.config import Config

if TYPE_CHECKING:
    from connectors.web.backend import Backend

_FAILED_LATELY_SECONDS = 60.0


class ApiMonitor(RoleMonitor):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self._clock = Clock(config.clock_offset_seconds)
        self._started_at = self._clock.now()
        self.listening = threading.Event()
        self._backend: Backend | None = None
        self._progress: Progress | None = None
        self._failing = False
        self._requests = Counter("cupstream_http_requests", "Requests answered.", ["status"], registry=None)
        for status in ("2xx", "3xx", "4xx", "5xx"):
            self._requests.labels(status)

    def attach(self, backend: Backend) -> None:
        self._backend = backend
        backend.on_answer = lambda status: self._requests.labels(f"{status // 100}xx").inc()

    def observe(self, fault: ViewError | None = None) -> None:
        """After each batch of the view, and each failure."""
        try:
            self._progress = self._backend.view.progress() if self._backend else None
        except ViewError as error:
            fault = error
        self._failing = fault is not None

    def why_unready(self) -> str | None:
        """A replica steps aside only while another may have a better view. It can always take posts."""
        if self._progress is None:
            building = time.monotonic() - self._created_at < HELD_UP_SECONDS
        else:
            building = not self._progress.complete and not (self._backend and self._backend.view.database.shared)
        return super().why_unready() or ("building its view of the log" if building and not self._failing else None)

    def metrics(self) -> Iterator[Metric]:
        yield from self._requests.collect()
        failed_at = self._backend.view.database.failed_at if self._backend else None
        lately = failed_at is not None and time.monotonic() - failed_at < _FAILED_LATELY_SECONDS
        yield gauge(
            "view_failing", "1 if the view cannot be written, or a query has just failed.", self._failing or lately
        )
        if progress := self._progress:
            age = (self._clock.now() - (progress.as_of or self._started_at)).total_seconds()
            yield gauge("view_age_seconds", "How far this replica's lists are behind the clock.", age)
