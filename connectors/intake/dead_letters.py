"""Reading dead letters, and asking for one to be retried or discarded."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Literal

from msgspec.structs import replace

from schemas.records import DeadLetter, Submission
from streams import topics
from streams.clock import Clock
from streams.foreign import read_own
from streams.ports import Output, Reader, Record, Runtime
from streams.runtime import drain

_BATCH = 1000
_LOOK_SECONDS = 60.0


def read_dead_letters(runtime: Runtime) -> Iterator[DeadLetter]:
    """Every state of every one. The last with an id is the one that counts."""
    with closing(runtime.reader([topics.DEAD_LETTERS])) as reader:
        yield from filter(None, (read_own(runtime.config, each) for each in drain(reader)))


def can_retry(letter: DeadLetter) -> bool:
    """Not if what it is about was too large for it to hold."""
    return letter.kind != "other" or bool(letter.content)


def resolution(action: Literal["retry", "discard"], letter: DeadLetter, clock: Clock, actor: str) -> Submission:
    """For `streams.runtime.submit`. However many are sent for one dead letter, only the first has an effect."""
    return Submission(id=uuid.uuid4().hex, received_at=clock.now(), kind=action, actor=actor, dead_letter=letter)


class Resolutions:
    """The intake's knowledge of which dead letters are closed, and since when. It follows the topic."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._wire = runtime, runtime.config.wire()
        self._reader: Reader | None = None
        self._resolved: dict[str, float] = {}
        self._next_look = time.monotonic() + _LOOK_SECONDS

    def is_resolved(self, letter_id: str) -> bool:
        self._learn(drain(self._topic()))
        return letter_id in self._resolved

    def resolve(self, letter: DeadLetter, status: str) -> Output:
        self._resolved[letter.id] = time.time()
        value = self._wire.encode(topics.DEAD_LETTERS, replace(letter, status=status))
        return Output(topics.DEAD_LETTERS, letter.id, value)

    def expired(self) -> list[Output]:
        """Tombstones for some of those resolved longer ago than the retention. It never waits for the topic."""
        if time.monotonic() < self._next_look:
            return []
        self._learn(self._topic().poll(_BATCH))
        if self._topic().lag():
            return []
        cutoff = time.time() - self._runtime.config.retention.closed_days * 86400
        names = list(islice((name for name, at in self._resolved.items() if at < cutoff), _BATCH))
        if not names:
            self._next_look = time.monotonic() + _LOOK_SECONDS
        for name in names:
            del self._resolved[name]
        return [Output(topics.DEAD_LETTERS, name, None) for name in names]

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def _topic(self) -> Reader:
        self._reader = self._reader or self._runtime.reader([topics.DEAD_LETTERS])
        return self._reader

    def _learn(self, records: Iterable[Record]) -> None:
        for record in records:
            letter: DeadLetter | None = read_own(self._runtime.config, record)
            if record.value is None or (letter and letter.status == "open"):
                self._resolved.pop(record.key, None)
            elif letter:
                self._resolved[record.key] = record.timestamp
