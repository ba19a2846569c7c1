"""Keeps a post's place in time while the API is still checking its members.

The API dates a ZIP at its last byte, and may take many seconds to write all its members. So it brackets them with two
marks, and from the first mark to the second nothing that was received later enters, not even a tick.
"""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Generator, Iterable
from datetime import datetime, timedelta

from msgspec.structs import replace

from connectors.intake.admission import Verdict
from connectors.intake.journal import JournalWriter
from connectors.intake.lanes import Parcel
from connectors.intake.submissions import Opener, TopicLane
from schemas.records import Submission
from streams import topics
from streams.clock import Clock
from streams.ports import Record, Runtime

log = logging.getLogger(__name__)

BEGUN, ENDED = "post_begun", "post_ended"  # Kinds of submission. Their id is the post's, and a member's is `<id>.<n>`.
_SILENCE = timedelta(seconds=15)  # After which the API that began a post is taken for dead.
_WAITING_BYTES = 128 * 1024 * 1024  # Of other submissions, read in search of a post's members.

Entry = tuple[Record, Submission]


class PostLane(TopicLane):
    """The topic of submissions, with each post's members brought forward to its first mark.

    The position stays at that mark until the post is in. The checkpoint says which members were taken out of turn.
    """

    def __init__(self, runtime: Runtime, clock: Clock, opener: Opener, journal: JournalWriter) -> None:
        super().__init__(runtime, topics.SUBMISSIONS, clock, opener, journal)
        self._taken_below = journal.checkpoint.posts
        self._post: Entry | None = None
        self._members: deque[Entry] = deque()
        self._heard_at = clock.now()
        self._waiting_bytes = 0

    def refill(self, timeout: float = 0.0) -> None:
        if self._post is None:
            super().refill(timeout)
        elif not self._members:
            record, mark = self._post
            self._gather(mark, self._read(timeout))
            silent = self._clock.now() - self._heard_at > _SILENCE and not self._reader.lag()
            if not self._members and (silent or self._waiting_bytes > _WAITING_BYTES):
                log.warning("going on without the rest of post %s, which enters when it comes", mark.id)
                self._members.append((record, replace(mark, kind=ENDED)))

    def head(self) -> datetime | None:
        if self._post is None:
            return super().head()
        return self._members[0][1].received_at if self._members else None

    def horizon(self) -> datetime:
        if self._post:
            return max(each.received_at for _, each in (self._post, *self._members))
        latest = None
        for _, each in self._queue:
            latest = max(latest or each.received_at, each.received_at)
            if each.kind == BEGUN:
                return latest
        return super().horizon()

    def waiting(self) -> int:
        return super().waiting() + len(self._members)

    def take(self) -> Parcel | None:
        if self._post:
            return self._take_member(*self._post)
        record, submission = self._queue.popleft()
        if submission.kind == BEGUN:
            self._post, self._heard_at, self._waiting_bytes = (record, submission), submission.received_at, 0
            behind, self._queue = self._queue, deque()
            self._gather(submission, behind)
            return None
        if submission.kind == ENDED or self._is_in(record, submission):
            return self._passing(record, submission)
        return self._parcel(record, submission)

    def _take_member(self, begun: Record, mark: Submission) -> Parcel:
        record, member = self._members.popleft()
        if member.kind == ENDED:
            self._post = None
            return self._passing(begun, member)
        return self._parcel(record, member)._replace(
            finish=lambda: self._taken_below.update({mark.id: record.offset + 1})
        )

    def _gather(self, mark: Submission, entries: Iterable[Entry]) -> None:
        for record, submission in entries:
            if _post_of(submission) == mark.id and not (self._members and self._members[-1][1].kind == ENDED):
                self._heard_at = self._clock.now()
                if not self._is_in(record, submission):
                    self._members.append((record, submission))
                # What is left of it only moves the position, once the post is in.
                self._queue.append((record._replace(value=None), replace(submission, kind=ENDED, content=b"")))
            else:
                self._queue.append((record, submission))
                self._waiting_bytes += len(record.value or b"") + len(submission.content)

    def _is_in(self, record: Record, submission: Submission) -> bool:
        return record.offset < self._taken_below.get(_post_of(submission), 0)

    def _passing(self, record: Record, submission: Submission) -> Parcel:
        return Parcel("", submission.received_at, lambda _: _no_verdicts(), lambda: self._pass(record))

    def _pass(self, record: Record) -> None:
        self._journal.position[record.topic, record.partition] = record.offset + 1
        for post in [post for post, below in self._taken_below.items() if below <= record.offset + 1]:
            del self._taken_below[post]


def _post_of(submission: Submission) -> str:
    return submission.id.partition(".")[0]


def _no_verdicts() -> Generator[Verdict, None, None]:
    yield from ()
