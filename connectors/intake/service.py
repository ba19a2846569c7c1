"""The intake role: merges every source into the journal in order of receipt, and moves time."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta

from connectors.intake.admission import Admission
from connectors.intake.clock_guard import ClockGuard
from connectors.intake.inbox import InboxLane
from connectors.intake.journal import BEGINNING, INSTANT, JournalWriter
from connectors.intake.merge import Merge
from connectors.intake.offers import Offers
from connectors.intake.pace import Pace
from connectors.intake.posts import PostLane
from connectors.intake.runs import Runs
from connectors.intake.submissions import Opener, TopicLane
from connectors.intake.taken_files import TakenFiles
from streams import topics
from streams.clock import Clock
from streams.ports import LogError, Runtime
from streams.rules.validation import doubt_about_holidays

log = logging.getLogger(__name__)

_BATCH = 500
_SLICE_SECONDS = 0.05  # The longest that requests, or bulk among them, put off a commit, unless commits take longer.
_LONGEST_SLICE_SECONDS = 2.0
_LULL_SECONDS = 1.0  # After this long without a request, bulk goes in whole batches, which cost the log less.
_BATCHES_IN_A_LULL = 5  # And this many may await the workers' commits. Otherwise one, since requests queue behind.
_OFFSETS_OF_TICKS = 4  # With their commit markers, what a partition that keeps up has yet to commit.
_IDLE_SECONDS = 0.05
_BUSY_TICK_SECONDS = 0.2
_HELD_SECONDS = 2.0
_WARN_SECONDS = 86_400.0
_AHEAD = timedelta(minutes=1)
_TICK_MARGIN = timedelta(seconds=1)  # For a submission that is dated, but still on its way to the log.


class Intake:
    """Making one fences off any earlier intake. After an exception it must be closed, and a new one recovers."""

    def __init__(self, runtime: Runtime, clock: Clock) -> None:
        config = runtime.config
        self._runtime, self._clock, self._settings = runtime, clock, config.intake
        admission = Admission(config)
        self._journal = journal = JournalWriter(runtime)
        self.clock_guard = ClockGuard(runtime, clock, journal)
        self._taken = taken = TakenFiles(config.inbox, journal.checkpoint.finished)
        self._opener = Opener(runtime, admission, taken)
        self._submissions = PostLane(runtime, clock, self._opener, journal)
        office, bulk = (
            TopicLane(runtime, topic, clock, self._opener, journal) for topic in (topics.BACK_OFFICE, topics.BULK)
        )
        requests = InboxLane(config, clock, admission, taken, Pace(config.limits, journal.checkpoint.pace))
        self._invoices = InboxLane(config, clock, admission, taken, None)
        self.offers = Offers(runtime) if config.converters else None
        self._urgent = Merge([self._submissions, office, requests], journal, admission)
        self._bulk = Merge([bulk, self._invoices], journal, admission, self.offers or Runs(admission))
        self._topic_lanes = {topics.SUBMISSIONS: self._submissions, topics.BACK_OFFICE: office, topics.BULK: bulk}
        self._inbox_lanes = {"requests": requests, "invoices": self._invoices}
        self._ticked_at = self._lull_at = self._warned_at = -math.inf
        self._slice_seconds = _SLICE_SECONDS
        self._behind = False  # Requests are ready, and the last commit had no room for them.
        self._workers_are_full = False
        self.complete_through = BEGINNING  # All that was received by then is committed, bulk aside.

    @property
    def last_tick(self) -> datetime:
        return self._journal.checkpoint.tick

    @property
    def counts(self) -> Mapping[str, int]:
        return self._journal.counts

    def lags(self) -> dict[str, int]:
        return {topic: lane.waiting() for topic, lane in self._topic_lanes.items()}

    def waiting_work(self) -> dict[object, object]:
        """See `RoleMonitor.note_waiting`. Bulk is left out, since it rightly waits for the workers."""
        unread = any(self._topic_lanes[topic].behind() for topic in (topics.SUBMISSIONS, topics.BACK_OFFICE))
        due = (head := self._urgent.head()) is not None and head <= self._clock.now()
        return {"input": (sum(self.counts.values()), dict(self._journal.position))} if unread or due else {}

    def waiting_files(self) -> dict[str, int]:
        return {name: lane.waiting() for name, lane in self._inbox_lanes.items()}

    def unreadable_files(self) -> int:
        return sum(lane.unreadable() for lane in self._inbox_lanes.values())

    def run(self, stop: threading.Event, each_turn: Callable[[], None] = lambda: None) -> None:
        while not stop.is_set():
            each_turn()
            worked = self.step()
            if self.clock_guard.jump:
                stop.wait(_HELD_SECONDS)
            elif worked or self._invoices.scanning:
                continue
            elif self._urgent.head() or (self._bulk.head() and not self._workers_are_full):
                stop.wait(_IDLE_SECONDS / 5)
            else:
                self._submissions.refill(_IDLE_SECONDS)

    def step(self) -> bool:
        """One commit at most. False if there was nothing to commit."""
        if not self.clock_guard.trusts():
            return False
        if time.monotonic() >= self._warned_at + _WARN_SECONDS:
            self._warn_of_dates()
        self._bulk.refill()
        changes = self._feed_bulk()  # First, so that nothing comes between taking a request and committing it.
        self._urgent.refill()
        bulk_awaits_horizon = (self._bulk.head() or BEGINNING) > self.complete_through
        if not (changes or self._tick_due() or self._urgent.head() or bulk_awaits_horizon):
            return False
        horizon = min(lane.horizon() for lane in self._urgent.lanes)
        if requests := self._urgent.feed(_BATCH, horizon, self._slice_seconds):
            self._lull_at = time.monotonic() + _LULL_SECONDS
        changes += requests
        waiting = self._urgent.head()
        all_in = min(horizon, waiting - INSTANT) if waiting else horizon
        if self._tick_due() and self._journal.tick(min(all_in, self._clock.now() - _TICK_MARGIN)):
            self._ticked_at = time.monotonic()
            for tombstone in self._opener.resolutions.expired():
                self._journal.add(tombstone)
            changes += 1
        if changes:
            self._commit()
        self.complete_through, self._behind = all_in, bool(waiting and waiting <= horizon)
        return bool(changes)

    def close(self) -> None:
        self._urgent.close()
        self._bulk.close()
        self._opener.close()
        self._journal.close()

    def _feed_bulk(self) -> int:
        batch, head = self._settings.bulk_batch, self._bulk.head()
        if self._behind or not head or head > self.complete_through:
            return 0
        lull = time.monotonic() >= self._lull_at
        room = batch * (_BATCHES_IN_A_LULL if lull else 1) + _OFFSETS_OF_TICKS * self._runtime.partitions
        self._workers_are_full = self._runtime.backlog() > room
        if self._workers_are_full:
            return 0
        return self._bulk.feed(batch, self.complete_through, math.inf if lull else self._slice_seconds)

    def _tick_due(self) -> bool:
        """Soon after any input, since a member of a collective is answered only once a tick has passed it."""
        checkpoint, pause = self._journal.checkpoint, self._settings.tick_seconds
        if checkpoint.latest > checkpoint.tick:
            pause = min(pause, _BUSY_TICK_SECONDS)
        return time.monotonic() >= self._ticked_at + pause

    def _warn_of_dates(self) -> None:
        self._warned_at, now, latest = time.monotonic(), self._clock.now(), self._journal.checkpoint.latest
        if doubt := doubt_about_holidays(now.date(), self._runtime.config.holidays_checked_through):
            log.warning("%s", doubt)
        if latest > now + _AHEAD:
            log.error(
                "the journal is at %s, ahead of the clock: until then replies bear that date, and no timer fires",
                latest.isoformat(" ", "minutes"),
            )

    def _commit(self) -> None:
        if self.clock_guard.has_jumped():
            raise LogError("the host's clock jumped while the intake was dating input, so none of that is committed")
        self._taken.flush()
        self._journal.checkpoint.finished = [file.id for file in self._taken.finished]
        began = time.monotonic()
        self._journal.commit()
        # Or on a slow log, nearly all the time would go to committing a few requests each.
        self._slice_seconds = min(max(_SLICE_SECONDS, time.monotonic() - began), _LONGEST_SLICE_SECONDS)
        self._taken.remove_finished()
