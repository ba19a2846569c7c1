"""One run of an import: checks and counts its rows, hands them to the intake, and follows them through."""

from __future__ import annotations

import sqlite3
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from typing import NamedTuple

from stdnum.es import cups as cups_number

from connectors.register.rehearsal import Rehearsal, Rehearsals
from connectors.register.rows import Importable, Row
from connectors.register.totals import Totals
from schemas.office import PointRegistered, office_json, parse_office_event
from schemas.records import DeadLetter, Derived, Submission, Tick
from streams import topics
from streams.clock import Clock
from streams.config import Config
from streams.foreign import read_own
from streams.keys import EVERY_PARTITION, point_key
from streams.ports import Reader, Runtime
from streams.processing.outputs import short_hash
from streams.routing import office_key
from streams.rules.common.identities import is_mistyped
from streams.runtime import drain, submit

_BATCH = 1000
_BATCH_BYTES = 8 * 1024 * 1024
_WARNINGS_SHOWN = 3  # Of each kind.


class Feeds(NamedTuple):
    journal: Reader
    dead_letters: Reader


class Import:
    """With no runtime it is a dry run. `say` gets each fault and warning. Memory does not grow with the rows."""

    def __init__(
        self, config: Config, runtime: Runtime | None, say: Callable[[str], None], *, actor: str, follow: bool = False
    ) -> None:
        self.totals = Totals()
        self.warnings: Counter[str] = Counter()
        self.taken = self.bad = self.refused = 0
        self._config, self._runtime, self._say, self._actor = config, runtime, say, actor
        self._clock = Clock(config.clock_offset_seconds)
        self._run = f"import-{uuid.uuid4().hex[:16]}"
        self._batch: list[Submission] = []
        self._batch_bytes = 0
        self._resources = ExitStack()
        self._seen = self._resources.enter_context(closing(sqlite3.connect("")))  # It spills to a temporary file.
        self._seen.execute("CREATE TABLE seen (key, number, place, PRIMARY KEY (key, number)) WITHOUT ROWID")
        self._rehearsals = Rehearsals(config, self._seen)
        self._feeds: Feeds | None = None
        if runtime and follow:
            readers = (runtime.reader([topic], "end") for topic in (topics.JOURNAL, topics.DEAD_LETTERS))
            self._feeds = Feeds(*(self._resources.enter_context(closing(reader)) for reader in readers))

    def add(self, source: str, row: Row) -> None:
        place, event = f"{source}, line {row.line}", row.event
        if event is None:
            return self._bad_row(place, row.fault)
        key, content = office_key(event), office_json(event).encode()
        repeated = self._seen.execute("SELECT 1 FROM seen WHERE key = ?", (key,)).fetchone() is not None
        if len(content) > self._config.limits.message_bytes:
            return self._bad_row(place, f"the row is over the limit of {self._config.limits.message_bytes} bytes")
        rehearsal = self._rehearsals.of(event, place, self._clock.now())
        if rehearsal.refusal and not (self._runtime or repeated):
            return self._bad_row(place, rehearsal.refusal)
        for warning in (*row.warnings, *self._doubts(event, repeated, rehearsal)):
            self._warn(place, warning)
        self.taken += 1
        self.totals.add(event)
        self._seen.execute("INSERT INTO seen VALUES (?, ?, ?)", (key, self.taken, place))
        if self._runtime:
            self._queue(content, place)
        return None

    def finish(self) -> None:
        """After the last row."""
        for place in self._rehearsals.left_waiting():
            self._warn(place, "its M1 waits for a collective, and no later row is that one's open_collective_change")
        self._flush()

    def follow(self) -> Iterator[int]:
        """Yields how many more rows are in the journal, often 0. Ends once all are decided and refusals are told."""
        assert self._runtime and self._feeds
        mark, last = self._run.encode(), self._id(self.taken)
        last_partition, all_in, ticked = None, False, not self.taken
        while not ticked:
            entered = 0
            for record in self._feeds.journal.poll(_BATCH, 0.2):
                if record.value and mark in record.value:
                    entered += 1
                    if last.encode() in record.value:
                        last_partition = record.partition
                elif record.key == EVERY_PARTITION and record.value and (all_in or record.partition == last_partition):
                    # A member of a collective gets its turn only after a tick.
                    event = read_own(self._config, record)
                    ticked |= event is not None and isinstance(event.payload, Tick)
            all_in |= last in self._report_refusals()
            yield entered
        derived = 1
        while derived:  # A collective decides only after some rounds of words between processors.
            self._runtime.catch_up()
            events = (read_own(self._config, record) for record in drain(self._feeds.journal))
            derived = sum(event is not None and isinstance(event.payload, Derived) for event in events)
        self._report_refusals()

    def close(self) -> None:
        self._resources.close()

    def _id(self, number: int) -> str:
        return f"{self._run}-{number:010}"

    def _bad_row(self, place: str, cause: str) -> None:
        self.bad += 1
        self._say(f"{place}: {cause}")

    def _warn(self, place: str, warning: str) -> None:
        self.warnings[warning] += 1
        if self.warnings[warning] <= _WARNINGS_SHOWN:
            self._say(f"{place}: warning: {warning}")

    def _doubts(self, event: Importable, repeated: bool, rehearsal: Rehearsal) -> Iterator[str]:
        if rehearsal.refusal and not self._feeds:
            yield "the engine will refuse this row if its point is new; --dry-run says why"
        if rehearsal.overdue:
            yield "a case, a suspension or the contract's end is already due, and will act at once if it is new"
        if rehearsal.strangers:
            yield (
                "coefficients wait for any point that is not yet in its collective; SIPS lacks the type and subsection"
                " that this takes, so give the point's `contract.self_consumption` in JSON Lines"
            )
        if not isinstance(event, PointRegistered):
            return
        if event.point.contract and is_mistyped(event.point.contract.holder):
            yield "the holder's id is not a valid NIF or NIE, so a retailer's request will replace it"
        if repeated:
            yield "an earlier row has this point; this one updates it, and both are counted"
        if not cups_number.is_valid(point_key(event.cups)):
            yield "the CUPS has wrong control letters"
        if (event.point.distributor or event.cups[2:6]) not in self._config.distributor:
            yield "the point's distributor is not among the configured codes"
        if event.handover and event.handover.suspension and not event.handover.suspension.request_code:
            yield "the suspension has no request code, so it will not end the contract by itself"

    def _queue(self, content: bytes, place: str) -> None:
        now, row_id = self._clock.now(), self._id(self.taken)
        self._batch.append(
            Submission(id=row_id, received_at=now, kind="office", content=content, actor=self._actor, source=place)
        )
        self._batch_bytes += len(content)
        if len(self._batch) > max(_BATCH, self._config.intake.bulk_batch) or self._batch_bytes >= _BATCH_BYTES:
            self._flush()

    def _flush(self) -> None:
        """A few rows keep their place among other input, so that a request sent next finds its point."""
        if self._runtime and self._batch:
            few = len(self._batch) == self.taken <= self._config.intake.bulk_batch
            batch, self._batch, self._batch_bytes = self._batch, [], 0
            submit(self._runtime, batch, bulk=not few)

    def _report_refusals(self) -> list[str]:
        """Returns the ids of the dead letters."""
        assert self._feeds
        ids = []
        for record in drain(self._feeds.dead_letters):
            letter: DeadLetter | None = read_own(self._config, record)
            if letter and letter.status == "open" and (place := self._place_of(letter)):
                event = parse_office_event(letter.content) if letter.key else None
                if isinstance(event, Importable):
                    self.totals.add(event, -1)
                self.refused += 1
                self._say(f"{place}: refused: {letter.detail} (dead letter {letter.id})")
                ids.append(letter.id)
        return ids

    def _place_of(self, letter: DeadLetter) -> str | None:
        if letter.id.startswith(self._run):  # The intake's own refusal.
            return letter.file
        rows = self._seen.execute("SELECT number, place FROM seen WHERE key = ?", (letter.key,))
        return next((place for number, place in rows if short_hash(self._id(number)) == letter.id), None)
