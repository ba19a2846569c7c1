"""Offers bulk to the converters some way ahead of the journal, and gives it back in order.

Nothing durable depends on them. What they do not convert, or not in time, the intake reads itself.
"""

from __future__ import annotations

import logging
import math
import time
import uuid
from collections import deque
from collections.abc import Callable
from datetime import datetime

from connectors.intake import converter
from connectors.intake.admission import Conversion, Unread
from connectors.intake.lanes import Step
from connectors.intake.runs import pull_several, size_of
from streams import topics
from streams.ports import Output, Runtime

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 2.0
_PROBE_SECONDS = 1.0  # Between two offers while no converter answers.
_STEPS = 200
_BYTES = 512 * 1024  # With one more message, still less than the smallest record that the topics take.
_LARGEST_MESSAGE = 256 * 1024
_FEWEST_MESSAGES = 8  # Fewer are read sooner than they are sent.
_WINDOW_BYTES = 32 * 1024 * 1024


class _Batch:
    def __init__(self, pull: Callable[[], Step | None]) -> None:
        self.steps = pull_several(pull, _STEPS, _BYTES)
        self.size = sum(map(size_of, self.steps))
        self.offered = {  # By place among the steps.
            place: item
            for place, (_, item) in enumerate(self.steps)
            if isinstance(item, Unread) and len(item.content) <= _LARGEST_MESSAGE
        }
        self.id = uuid.uuid4().hex
        self.awaited = False
        self.converted = 0

    def take(self, conversions: list[Conversion | None]) -> None:
        self.awaited = False
        for (place, unread), conversion in zip(self.offered.items(), conversions, strict=False):
            self.steps[place] = self.steps[place][0], Unread(unread.arrival, unread.content, conversion)
            self.converted += conversion is not None


class Offers:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._terms = runtime, converter.terms(runtime.config)
        self._answers = runtime.reader([topics.CONVERTED], "end")
        self._batches: deque[_Batch] = deque()
        self._ready: deque[Step] = deque()
        self._sent = 0
        self._sent_at = -math.inf
        self._waiting_since: float | None = None
        self._answering = True
        self.counts = {"converter": 0, "intake": 0}  # Bulk messages, by who read them.

    def head(self) -> datetime | None:
        steps = self._ready or (self._batches and self._batches[0].steps)
        return steps[0][0].received_at if steps else None

    def next(self, pull: Callable[[], Step | None]) -> Step | None:
        """What `pull` gives, in its order. None also while an answer is awaited."""
        if not self._ready:
            self._collect()
            if len(self._batches) <= self._runtime.partitions:
                self._offer_more(pull)
            if self._batches and self._is_settled(self._batches[0]):
                batch, self._waiting_since = self._batches.popleft(), None
                self._ready.extend(batch.steps)
                self.counts["converter"] += batch.converted
                self.counts["intake"] += sum(isinstance(item, Unread) for _, item in batch.steps) - batch.converted
        return self._ready.popleft() if self._ready else None

    def close(self) -> None:
        self._answers.close()

    def _offer_more(self, pull: Callable[[], Step | None]) -> None:
        """Two batches for each partition keep every converter busy."""
        outputs, partitions = [], self._runtime.partitions
        while len(self._batches) < 2 * partitions and sum(each.size for each in self._batches) < _WINDOW_BYTES:
            if not (batch := _Batch(pull)).steps:
                break
            self._batches.append(batch)
            welcome = self._answering or time.monotonic() > self._sent_at + _PROBE_SECONDS
            if welcome and len(batch.offered) >= _FEWEST_MESSAGES:
                offer = converter.write_offer(self._terms, [each.content for each in batch.offered.values()])
                outputs.append(Output(topics.TO_CONVERT, batch.id, offer, self._sent % partitions))
                batch.awaited, self._sent, self._sent_at = True, self._sent + 1, time.monotonic()
        if outputs:
            self._runtime.append(outputs)

    def _collect(self) -> None:
        for record in self._answers.poll(2 * self._runtime.partitions):
            for batch in self._batches:
                if batch.id == record.key and batch.awaited:
                    batch.take(converter.read_answer(record.value or b""))
            if not self._answering:
                log.info("a converter answers again")
                self._answering = True

    def _is_settled(self, batch: _Batch) -> bool:
        if not (batch.awaited and self._answering):
            return True
        self._waiting_since = self._waiting_since or time.monotonic()
        if time.monotonic() < self._waiting_since + PATIENCE_SECONDS:
            return False
        log.warning("no converter has answered for %.0f s, so the intake reads invoices itself", PATIENCE_SECONDS)
        self._answering = False
        return True
