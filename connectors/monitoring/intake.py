"""The intake's metrics. There is one intake, so it also gives the figures that belong to no partition."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from prometheus_client.core import Metric

from connectors.monitoring.families import by_label, by_reason, counter, gauge
from connectors.monitoring.role import RoleMonitor
from connectors.monitoring.watches import SAMPLE_SECONDS, BacklogWatch, DeadLetterWatch
from streams import topics
from streams.clock import Clock
from streams.ports import Runtime

if TYPE_CHECKING:
    from connectors.intake.service import Intake


class IntakeMonitor(RoleMonitor):
    def __init__(self, runtime: Runtime, journal: BacklogWatch) -> None:
        super().__init__()
        self.letters = DeadLetterWatch(runtime)
        self._journal, self._partitions = journal, runtime.partitions
        self._clock = Clock(runtime.config.clock_offset_seconds)
        self._started_at = self._clock.now()
        self._intake: Intake | None = None
        self._last_tick = self._started_at
        self._lags: dict[str, int] = {}
        self._unreadable = 0
        self._sample_at = 0.0

    def observe(self, intake: Intake) -> None:
        """Between two steps, when all that the intake holds is committed."""
        self.turn()
        self._intake = intake
        if intake.last_tick.timestamp() > 0:
            self._last_tick = intake.last_tick
        if time.monotonic() >= self._sample_at:
            self._lags = intake.lags()
            self._unreadable = intake.unreadable_files()
            self.note_waiting(intake.waiting_work())
            self._sample_at = time.monotonic() + SAMPLE_SECONDS

    def why_unready(self) -> str | None:
        if self._intake and self._intake.clock_guard.jump:
            return "the host's clock has jumped, so time is held still"
        return super().why_unready()

    def why_dead(self) -> str | None:
        """No restart sets a clock right."""
        return None if self._intake and self._intake.clock_guard.jump else super().why_dead()

    def lags(self) -> dict[str, int]:
        backlog = self._journal.backlog
        return self._lags | ({} if backlog is None else {topics.JOURNAL: backlog})

    def dead_letters(self) -> dict[str, int]:
        return {reason: count for reason, count in self._intake.counts.items() if reason} if self._intake else {}

    def metrics(self) -> Iterator[Metric]:
        counts = self._intake.counts if self._intake else {}
        admitted = counts.get("", 0)
        outcomes = by_label({"admitted": admitted, "refused": sum(counts.values()) - admitted})
        yield counter("inputs", "Messages and back-office events that the intake took.", outcomes, ["outcome"])
        yield gauge("partitions", "The journal's partitions, each of which needs a worker.", self._partitions)
        if self._intake:
            age = (self._clock.now() - self._last_tick).total_seconds()
            yield gauge("last_tick_age_seconds", "How far the last committed tick is behind the clock.", age)
            meaning = "The jump of the host's clock for which time is held still, or 0."
            yield gauge("clock_jump_seconds", meaning, self._intake.clock_guard.jump)
            files = by_label(self._intake.waiting_files())
            yield gauge("inbox_files", "Files that the intake has seen and not yet taken.", files, ["lane"])
            meaning = "Files and senders' folders in the inbox that the intake cannot read or move."
            yield gauge("inbox_unreadable_files", meaning, self._unreadable)
        if self._intake and self._intake.offers:
            meaning = "Invoices and other bulk messages, by the role that read them."
            yield counter("conversions", meaning, by_label(self._intake.offers.counts), ["by"])
        if (letters := self.letters.open) is not None:
            meaning = "Dead letters neither retried nor discarded."
            yield gauge("open_dead_letters", meaning, by_reason(by_label(letters)), ["reason"])
