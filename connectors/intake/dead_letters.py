"""Reading dead letters, and asking for one to be retried or discarded."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import closing
from typing import Literal

from msgspec.structs import replace

from schemas.records import DeadLetter, Submission
from streams import topics
from streams.clock import Clock
from streams.ports import Output, Reader, Runtime
from streams.runtime import drain


def read_dead_letters(runtime: Runtime) -> Iterator[DeadLetter]:
    """Every state of every one. The last with an id is the one that counts."""
    with closing(runtime.reader([topics.DEAD_LETTERS])) as reader:
        yield from _letters(runtime, reader)


def can_retry(letter: DeadLetter) -> bool:
    """Not if what it is about was too large for it to hold."""
    return letter.kind != "other" or bool(letter.content)


def resolution(action: Literal["retry", "discard"], letter: DeadLetter, clock: Clock, actor: str) -> Submission:
    """For `streams.runtime.submit`. However many are sent for one dead letter, only the first has an effect."""
    return Submission(id=uuid.uuid4().hex, received_at=clock.now(), kind=action, actor=actor, dead_letter=letter)


class Resolutions:
    """The intake's knowledge of which dead letters are closed. It reads the topic only when first asked."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._reader: Reader | None = None
        self._resolved: set[str] = set()

    def is_resolved(self, letter_id: str) -> bool:
        self._reader = self._reader or self._runtime.reader([topics.DEAD_LETTERS])
        for letter in _letters(self._runtime, self._reader):
            if letter.status == "open":  # A timer that fails again may reopen its dead letter.
                self._resolved.discard(letter.id)
            else:
                self._resolved.add(letter.id)
        return letter_id in self._resolved

    def resolve(self, letter: DeadLetter, status: str) -> Output:
        self._resolved.add(letter.id)
        value = self._runtime.config.wire().encode(topics.DEAD_LETTERS, replace(letter, status=status))
        return Output(topics.DEAD_LETTERS, letter.id, value)

    def close(self) -> None:
        if self._reader:
            self._reader.close()


def _letters(runtime: Runtime, reader: Reader) -> Iterator[DeadLetter]:
    wire = runtime.config.wire()
    return (wire.decode(topics.DEAD_LETTERS, record.value) for record in drain(reader) if record.value is not None)
