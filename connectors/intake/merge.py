"""Takes several lanes' input into the journal, in order of receipt."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime

from connectors.intake.admission import Admission, Unread
from connectors.intake.journal import JournalWriter
from connectors.intake.lanes import Item, Lane, Parcel, Step
from connectors.intake.offers import Offers
from connectors.intake.runs import Runs


class Merge:
    """Lanes of one priority. With `ahead`, their messages are converted on the way, here or by the converters."""

    def __init__(
        self, lanes: Sequence[Lane], journal: JournalWriter, admission: Admission, ahead: Offers | Runs | None = None
    ) -> None:
        self.lanes, self._journal, self._admission, self._ahead = lanes, journal, admission, ahead
        self._open: tuple[Parcel, Generator[Item, None, None]] | None = None
        self._helper = ThreadPoolExecutor(1, "opener")  # So that requests go by while a slow parcel is opened.
        self._first: Future[Item | None] | None = None

    def refill(self) -> None:
        for lane in self.lanes:
            lane.refill()

    def head(self) -> datetime | None:
        if self._ahead and (pulled := self._ahead.head()):
            return pulled
        if self._open:
            return self._open[0].received_at
        return min(filter(None, (lane.head() for lane in self.lanes)), default=None)

    def feed(self, limit: int, horizon: datetime, seconds: float) -> int:
        """Adds up to `limit` things received by `horizon`, for about `seconds`. Returns how much there is to commit."""
        progress, deadline = self._journal.checkpoint.progress, time.monotonic() + seconds
        added = finished = 0
        while added < limit and not self._journal.full and (step := self._step(horizon)):
            parcel, item = step
            if item is not None:
                self._journal.add(self._admission.message(*item) if isinstance(item, Unread) else item)
                progress[parcel.id] = progress.get(parcel.id, 0) + 1
                added += 1
            else:
                progress.pop(parcel.id, None)
                parcel.finish()
                finished += 1
            if progress.get(parcel.id) != 1 and time.monotonic() > deadline:  # A lone message's file ends with it.
                break
        return added + finished

    def close(self) -> None:
        self._helper.shutdown()
        if self._open:
            self._open[1].close()
        if self._ahead:
            self._ahead.close()
        for lane in self.lanes:
            lane.close()

    def _step(self, horizon: datetime) -> Step | None:
        return self._ahead.next(lambda: self._pull(horizon)) if self._ahead else self._pull(horizon)

    def _pull(self, horizon: datetime) -> Step | None:
        self._open = self._open or self._next(horizon)
        if not self._open or (self._first and not self._first.done()):
            return None
        (parcel, items), first, self._first = self._open, self._first, None
        if (item := first.result() if first else next(items, None)) is None:
            self._open = None
        return parcel, item

    def _next(self, horizon: datetime) -> tuple[Parcel, Generator[Item, None, None]] | None:
        while heads := [(at, n) for n, lane in enumerate(self.lanes) if (at := lane.head()) and at <= horizon]:
            if parcel := self.lanes[min(heads)[1]].take():
                items = parcel.items(self._journal.checkpoint.progress.get(parcel.id, 0))
                if parcel.slow_to_open:
                    self._first = self._helper.submit(_first_of, items)
                return parcel, items
        return None


def _first_of(items: Iterator[Item]) -> Item | None:
    return next(items, None)
