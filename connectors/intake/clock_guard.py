"""Doubts a host's clock that has jumped. What the journal's time has passed can never be undone."""

from __future__ import annotations

import logging
import uuid
from contextlib import closing, suppress
from datetime import UTC, date, datetime

from connectors.intake.journal import JournalWriter
from schemas.records import Submission
from schemas.wire import WireError
from streams import topics
from streams.clock import Clock
from streams.ports import Runtime
from streams.runtime import after, drain

log = logging.getLogger(__name__)

CONFIRMATION = "date_confirmed"  # A kind of submission.


def confirmation(today: date, clock: Clock, actor: str) -> Submission:
    content = today.isoformat().encode()
    return Submission(id=uuid.uuid4().hex, received_at=clock.now(), kind=CONFIRMATION, content=content, actor=actor)


def agrees(today: date, host_time: float) -> bool:
    """Within a day, so that neither zones nor midnight matter."""
    return abs((_day(host_time) - today).days) <= 1


def _day(host_time: float) -> date:
    return datetime.fromtimestamp(host_time, UTC).date()


class ClockGuard:
    """A long outage looks just like a jump, so only a person can tell them apart."""

    def __init__(self, runtime: Runtime, clock: Clock, journal: JournalWriter) -> None:
        self._runtime, self._clock, self._journal = runtime, clock, journal
        self._read_to = dict(journal.position)
        self._confirmed: dict[date, str] = {}  # And by whom.
        self.jump = 0.0  # In seconds, while time is held still.

    def has_jumped(self) -> bool:
        return self._too_far(self._clock.host_time())

    def trusts(self) -> bool:
        """If so, the next commit notes this reading as the one to compare with."""
        now, checkpoint = self._clock.host_time(), self._journal.checkpoint
        if self._too_far(now):
            if (actor := self._confirmed_by(now)) is None:
                if not self.jump:
                    log.error(
                        "the host's clock has jumped from %s to %s, so time is held still and input waits: "
                        "correct the clock or, after a real outage, run `cupstream confirm-date` with today's date",
                        _day(checkpoint.host_time).isoformat(),
                        _day(now).isoformat(),
                    )
                self.jump = now - checkpoint.host_time
                return False
            log.warning("%s confirmed the date, so time goes on from %s", actor, _day(now).isoformat())
        elif self.jump:
            log.info("the host's clock is plausible again, so time goes on")
        checkpoint.host_time, self.jump = now, 0.0
        self._read_to, self._confirmed = dict(self._journal.position), {}
        return True

    def _too_far(self, now: float) -> bool:
        known = self._journal.checkpoint.host_time
        return bool(known) and abs(now - known) > self._runtime.config.intake.clock_jump_seconds

    def _confirmed_by(self, now: float) -> str | None:
        """It looks past the submissions that are waiting."""
        wire = self._runtime.config.wire()
        with closing(self._runtime.reader([topics.SUBMISSIONS], self._read_to)) as reader:
            for record in drain(reader):
                self._read_to = dict(after(self._read_to, [record]))
                with suppress(WireError, ValueError):  # The lane will refuse it.
                    submission: Submission = wire.decode(record.topic, record.value or b"")
                    if submission.kind == CONFIRMATION:
                        self._confirmed[date.fromisoformat(submission.content.decode())] = submission.actor
        return next((actor for day, actor in self._confirmed.items() if agrees(day, now)), None)
