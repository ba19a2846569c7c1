"""Hands each P0's answer to the caller that waits for it. It reads the topics itself, so a view may lag or rebuild."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress

from schemas.records import DeadLetter, Reply, Submission
from schemas.wire import WireError
from streams import topics
from streams.ports import Record, Runtime

Answer = Future[Reply | DeadLetter]


class LookUps:
    def __init__(self, runtime: Runtime) -> None:
        self._wire = runtime.config.wire()
        self._waiting: dict[str, tuple[str, Submission, Answer]] = {}
        self._reader = runtime.reader([topics.REPLIES, topics.DEAD_LETTERS], "end")

    @contextmanager
    def awaiting(self, key: str, submission: Submission) -> Iterator[Answer]:
        """Enter it before submitting, so that the answer cannot come first."""
        answer: Answer = Future()
        self._waiting[submission.id] = (key, submission, answer)
        try:
            yield answer
        finally:
            del self._waiting[submission.id]

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            records = self._reader.poll(500, 0.2)
            waiting = list(self._waiting.copy().values())
            keys = {key for key, _, _ in waiting}
            for record in records if waiting else ():
                if record.topic == topics.DEAD_LETTERS or record.key in keys:
                    self._offer(record, waiting)

    def close(self) -> None:
        self._reader.close()

    def _offer(self, record: Record, waiting: list[tuple[str, Submission, Answer]]) -> None:
        with suppress(WireError):
            found = self._wire.decode(record.topic, record.value or b"")
            for _, submission, answer in waiting:
                if _answers(found, submission):
                    with suppress(InvalidStateError):  # Its caller has just given up.
                        answer.set_result(found)


def _answers(found: Reply | DeadLetter, submission: Submission) -> bool:
    if isinstance(found, Reply):
        return found.answers == submission.id and found.process == "P0"
    return found.status == "open" and found.sender == submission.sender and found.content == submission.content
