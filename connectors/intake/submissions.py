"""The submission topics and the back-office topic, as lanes of the intake."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from datetime import datetime, timedelta
from io import BytesIO
from itertools import islice

from msgspec.structs import replace

from connectors.intake.admission import Admission, Admitted, Arrival, Verdict, refuse, short_id
from connectors.intake.archives import Keep, contents, unpack
from connectors.intake.clock_guard import CONFIRMATION
from connectors.intake.dead_letters import Resolutions
from connectors.intake.journal import BEGINNING, JournalWriter
from connectors.intake.lanes import Item, Parcel
from connectors.intake.taken_files import TakenFiles
from schemas.records import DeadLetter, Release, Submission
from schemas.wire import WireError
from streams import topics
from streams.clock import Clock
from streams.ports import Output, Position, Record, Runtime

_POLL = 500


class Opener:
    """Turns a submission into what is written for it."""

    def __init__(self, runtime: Runtime, admission: Admission, taken: TakenFiles) -> None:
        self._admission, self._taken = admission, taken
        self._wire = runtime.config.wire()
        self.resolutions = Resolutions(runtime)

    def items(self, topic: str, submission: Submission, skip: int) -> Generator[Item, None, None]:
        arrival = Arrival(
            id=submission.id,
            received_at=submission.received_at,
            source=submission.source,
            sender=submission.sender,
            actor=submission.actor,
        )
        if submission.kind != "message":
            yield from islice(self._other(topic, submission, arrival), skip, None)
        elif topic != topics.BULK and submission.sender in self._admission.distributor:
            yield from [self._to_bulk(submission)][skip:]
        else:
            opening, content = contents if topic == topics.BULK else unpack, submission.content
            yield from opening(self._admission, arrival, BytesIO(content), self._keeper(arrival, content), skip)

    def close(self) -> None:
        self.resolutions.close()

    def _other(self, topic: str, submission: Submission, arrival: Arrival) -> Iterator[Verdict]:
        if submission.kind == "office":
            verdict = self._admission.office(arrival, submission.content)
            # Whoever submits chooses the lane, but the back-office topic has only one.
            waits = topic == topics.BACK_OFFICE and isinstance(verdict, Admitted) and verdict.bulk
            yield self._to_bulk(submission) if waits else verdict
        elif submission.kind in ("retry", "discard") and submission.dead_letter:
            yield from self._resolve(submission.kind, submission.dead_letter, arrival)
        elif submission.kind != CONFIRMATION:  # That has had its effect by now.
            yield refuse(arrival, "invalid", f"this is no submission that {topic} takes", "other", submission.content)

    def _resolve(self, action: str, letter: DeadLetter, arrival: Arrival) -> Iterator[Verdict]:
        if self.resolutions.is_resolved(letter.id):
            return
        retry_of = letter.id if action == "retry" else None
        released = letter.key is None
        if retry_of and letter.kind != "timer":
            again = replace(
                arrival,
                received_at=letter.received_at,
                source=letter.file or "",
                sender=letter.sender,
                retry_of=retry_of,
            )
            for verdict in self._retry(again, letter):
                if isinstance(verdict, Admitted):
                    released = released or verdict.key == letter.key
                    yield verdict._replace(not_before=arrival.received_at)
                else:
                    yield replace(verdict, at=arrival.received_at)
        if not released and letter.key is not None:  # Else the point's timers would stay held for ever.
            yield Admitted(
                replace(arrival, id=f"{arrival.id}.release", retry_of=retry_of), letter.key, Release(letter.id)
            )
        yield self.resolutions.resolve(letter, "retried" if retry_of else "discarded")

    def _retry(self, arrival: Arrival, letter: DeadLetter) -> Iterator[Admitted | DeadLetter]:
        if letter.kind == "office":
            return iter([self._admission.office(arrival, letter.content)])
        return unpack(self._admission, arrival, BytesIO(letter.content), self._keeper(arrival, letter.content))

    def _keeper(self, arrival: Arrival, content: bytes) -> Keep:
        return lambda: self._taken.keep(short_id(arrival.id), BytesIO(content))

    def _to_bulk(self, submission: Submission) -> Output:
        return Output(topics.BULK, submission.id, self._wire.encode(topics.BULK, submission))


class TopicLane:
    def __init__(self, runtime: Runtime, topic: str, clock: Clock, opener: Opener, journal: JournalWriter) -> None:
        self._topic, self._clock, self._opener, self._journal = topic, clock, opener, journal
        self._wire = runtime.config.wire()
        self._reader = runtime.reader([topic], journal.position)
        self._queue: deque[tuple[Record, Submission]] = deque()
        self._horizon = BEGINNING
        self._jump = timedelta(seconds=runtime.config.intake.clock_jump_seconds)
        self._in_hand = 0  # Parcels taken and not finished.

    def refill(self, timeout: float = 0.0) -> None:
        if not self._queue:
            self._pass_markers()
            self._queue.extend(self._read(timeout))

    def head(self) -> datetime | None:
        return self._queue[0][1].received_at if self._queue else None

    def horizon(self) -> datetime:
        now = self._clock.now()
        if not self._reader.lag():
            self._horizon = max(self._horizon, now)
        return self._horizon

    def waiting(self) -> int:
        return len(self._queue) + self._reader.lag()

    def behind(self) -> Position:
        return self._reader.behind()

    def take(self) -> Parcel | None:
        parcel = self._parcel(*self._queue.popleft())
        self._in_hand += 1

        def finish() -> None:
            parcel.finish()
            self._in_hand -= 1
            self._pass_markers()

        return parcel._replace(finish=finish)

    def _pass_markers(self) -> None:
        """Or a commit marker that later expires would be taken for a record that was never read.

        Only `submissions` is never written in a transaction, and its lane keeps its own position.
        """
        if self._topic != topics.SUBMISSIONS and not self._queue and not self._in_hand:
            self._journal.position.update(self._reader.position())

    def _read(self, timeout: float) -> list[tuple[Record, Submission]]:
        records = self._reader.poll(_POLL, timeout)
        now = self._clock.now()
        entries = [(record, self._submission(record, now)) for record in records]
        self._horizon = max([self._horizon, *(submission.received_at for _, submission in entries)])
        return entries

    def _parcel(self, record: Record, submission: Submission) -> Parcel:
        def finish() -> None:
            self._journal.position[record.topic, record.partition] = record.offset + 1

        return Parcel(
            f"{record.topic}@{record.offset}",
            submission.received_at,
            lambda skip: self._opener.items(record.topic, submission, skip),
            finish,
        )

    def close(self) -> None:
        self._reader.close()

    def _believable(self, received_at: datetime) -> datetime:
        """Ticks wait for this topic, so only a writer's wrong clock dates something long before the last one."""
        tick = self._journal.checkpoint.tick
        return tick if self._topic == topics.SUBMISSIONS and tick - received_at > self._jump else received_at

    def _submission(self, record: Record, now: datetime) -> Submission:
        """A writer's clock that runs ahead must not hold up the lane, nor move the journal's time."""
        kind, content = "office", record.value or b""
        if self._topic != topics.BACK_OFFICE:
            try:
                submission: Submission = self._wire.decode(self._topic, content)
                return replace(submission, received_at=min(self._believable(submission.received_at), now))
            except WireError:
                kind = "unreadable"
        known = 0 < record.timestamp < now.timestamp() + 366 * 86400
        return Submission(
            id=short_id(f"{record.topic} {record.offset} {record.timestamp}"),
            received_at=min(self._clock.at(record.timestamp), now) if known else now,
            kind=kind,
            content=content,
            actor=self._topic,
            source=f"{record.topic}@{record.offset}",
        )
