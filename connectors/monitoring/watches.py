"""Threads that keep asking the log, so that a scrape or a probe never waits for it."""

from __future__ import annotations

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing

from schemas.records import DeadLetter
from streams import topics
from streams.foreign import read_own
from streams.ports import Runtime

log = logging.getLogger(__name__)

SAMPLE_SECONDS = 2.0
_UNREACHABLE_SECONDS = 20.0
_CLOSE_SECONDS = 2.0


class _Watch:
    """Its failure must not end the service, so it says so and starts again."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_watching, name=type(self).__name__, daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join(_CLOSE_SECONDS)

    def _keep_watching(self) -> None:
        while not self._closed.is_set():
            try:
                self._watch()
            except Exception as error:
                # A fault that ends the service is for its role to report.
                if not self._closed.wait(5 * SAMPLE_SECONDS):
                    log.warning("monitoring cannot read the log: %s", error)

    def _watch(self) -> None:
        raise NotImplementedError


class BacklogWatch(_Watch):
    """Also the proof that the log can be reached, which an idle role would otherwise not notice."""

    backlog: int | None = None
    on_ends: Callable[[Mapping[int, int] | None], None] | None = None  # Given the journal's, or None in an outage.
    _answered_at: float | None = None

    @property
    def reachable(self) -> bool:
        return self._answered_at is not None and time.monotonic() - self._answered_at < _UNREACHABLE_SECONDS

    def _watch(self) -> None:
        try:
            self.backlog = self._runtime.backlog()
            if self.on_ends:
                self.on_ends(self._runtime.journal_ends())
        except Exception:
            if self.on_ends:
                self.on_ends(None)
            raise
        self._answered_at = time.monotonic()
        self._closed.wait(SAMPLE_SECONDS)


class DeadLetterWatch(_Watch):
    """Counts from the topic itself, so the count is right after any restart."""

    open: Counter[str] | None = None  # By reason. None until the whole topic has been read.

    def _watch(self) -> None:
        self.open = None
        reasons: dict[str, str] = {}  # Of those that are open, by id.
        changed = True
        with closing(self._runtime.reader([topics.DEAD_LETTERS])) as reader:
            while not self._closed.is_set():
                records = reader.poll(100)
                for record in records:
                    letter: DeadLetter | None = read_own(self._runtime.config, record)
                    if letter and letter.status == "open":
                        reasons[record.key] = letter.reason
                    elif letter or record.value is None:
                        reasons.pop(record.key, None)
                    changed = True
                if not records:
                    if changed and (self.open is not None or not reader.lag()):
                        self.open, changed = Counter(reasons.values()), False
                    self._closed.wait(SAMPLE_SECONDS / 4)
