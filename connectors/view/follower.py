"""Keeps the view up with the topics. Each batch is committed with its position, so none is applied twice."""

from __future__ import annotations

import fcntl
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from connectors.view import database
from connectors.view.positions import resume
from connectors.view.projection import TOPICS, Projection
from connectors.view.retention import prune
from schemas.wire import WireError
from streams.ports import Reader, Record, Runtime

log = logging.getLogger(__name__)

_BATCH = 500
_PRUNE_SECONDS = 60.0


def follow(runtime: Runtime, stop: threading.Event, on_step: Callable[[], None] = lambda: None) -> None:
    """Until `stop` is set. Of the processes that share a file, one writes and the others stand by."""
    while not stop.is_set():
        with follower_if_free(runtime) as follower:
            while follower and not stop.is_set():
                follower.step(0.2)
                on_step()
        on_step()
        stop.wait(0.5)


def catch_up(runtime: Runtime) -> bool:
    """Reads to the end of the topics. False, at once, if another process is following them into the same file."""
    with follower_if_free(runtime) as follower:
        if follower:
            follower.catch_up()
        return follower is not None


@contextmanager
def follower_if_free(runtime: Runtime) -> Iterator[Follower | None]:
    folder = runtime.config.data_dir
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with ExitStack() as stack:
        lock = stack.enter_context((folder / "view.lock").open("ab"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            follower = None
        else:
            follower = stack.enter_context(closing(Follower(runtime)))
        yield follower


class Follower:
    def __init__(self, runtime: Runtime) -> None:
        self._config = runtime.config
        self._path = runtime.config.data_dir / database.FILE_NAME
        self._connection = database.connect(self._path)
        try:
            with self._transaction():
                self._connection.execute("PRAGMA cache_size = -32768")
                position = resume(self._connection, runtime)
                self._complete = bool(
                    self._connection.execute("SELECT 1 FROM facts WHERE name = 'complete'").fetchall()
                )
            self._reader: Reader = runtime.reader(TOPICS, position)
        except BaseException:
            self._connection.close()
            raise
        self._projection = Projection(self._config, self._connection)
        self._next_pruning = 0.0

    def step(self, timeout: float = 0.0) -> bool:
        """One batch. False if there was none."""
        if records := self._reader.poll(_BATCH, timeout):
            self._apply(records)
        if not self._complete and len(records) < _BATCH and not self._reader.lag():
            with self._transaction():
                self._connection.execute("REPLACE INTO facts VALUES ('complete', 1)")
            self._complete = True
        if time.monotonic() >= self._next_pruning and not self._prune():
            self._next_pruning = time.monotonic() + _PRUNE_SECONDS
        return bool(records)

    def catch_up(self) -> None:
        while self.step() or self._reader.lag() or not self._complete:
            self.step(0.02)
        while self._prune():
            pass

    def close(self) -> None:
        self._reader.close()
        self._connection.close()

    def _apply(self, records: list[Record]) -> None:
        with self._transaction():
            for record in records:
                try:
                    self._projection.apply(record)
                except WireError:
                    log.error("the view skips %s %d@%d, which it cannot read", *record[:3])
            self._projection.finish()
            last = {(record.topic, record.partition): record for record in records}
            rows = [(*place, record.offset + 1, record.timestamp) for place, record in last.items()]
            self._connection.executemany("REPLACE INTO positions VALUES (?, ?, ?, ?)", rows)

    def _prune(self) -> bool:
        with self._transaction():
            return prune(self._connection, self._config)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with database.explained(self._path), database.transaction(self._connection):
            yield
