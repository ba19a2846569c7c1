"""Keeps the view up with the topics. Each batch is committed with its position, so none is applied twice."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from sqlalchemy import Connection, select

from connectors.view.database import Database
from connectors.view.model import ViewError
from connectors.view.positions import resume
from connectors.view.projection import TOPICS, Projection
from connectors.view.retention import prune
from connectors.view.statements import read_facts, upsert
from connectors.view.tables import facts, positions
from schemas.wire import RegistryError, WireError
from streams import topics
from streams.foreign import set_aside
from streams.ports import LogError, Reader, Record, Runtime

log = logging.getLogger(__name__)

_BATCH = 1000
_PRUNE_SECONDS = 20.0  # It also shows PostgreSQL that an idle writer is alive.
_RETRY_SECONDS = 3.0


def follow(
    runtime: Runtime, stop: threading.Event, on_step: Callable[[ViewError | None], None] = lambda fault: None
) -> None:
    """Until `stop` is set. Of the processes that share a view, one writes and the others stand by.

    A view that cannot be used is left as it is and tried again, since nothing else depends on it.
    """
    fault: ViewError | None = None

    def report(error: ViewError | None) -> None:
        nonlocal fault
        if error and str(error) != str(fault):
            log.error("%s; the lists are out of service or behind, and all else goes on", error)
        elif fault and not error:
            log.info("the view is in use again")
        fault = error
        on_step(error)

    with closing(Database(runtime.config)) as database:
        while not stop.is_set():
            try:
                with _follower_if_free(runtime, database) as follower:
                    while follower and not stop.is_set():
                        follower.step(0.2)
                        report(None)
                report(None)
            except ViewError as error:
                report(error)
            stop.wait(_RETRY_SECONDS if fault else 0.5)


def catch_up(runtime: Runtime) -> bool:
    """Reads to the end of the topics. False, at once, if another process is following them into the same view."""
    with follower_if_free(runtime) as follower:
        if follower:
            follower.catch_up()
        return follower is not None


@contextmanager
def follower_if_free(runtime: Runtime) -> Iterator[Follower | None]:
    with closing(Database(runtime.config)) as database, _follower_if_free(runtime, database) as follower:
        yield follower


@contextmanager
def _follower_if_free(runtime: Runtime, database: Database) -> Iterator[Follower | None]:
    with database.writer_if_free() as connection:
        if connection is None:
            yield None
        else:
            with closing(Follower(runtime, database, connection)) as follower:
                yield follower


class Follower:
    def __init__(self, runtime: Runtime, database: Database, connection: Connection) -> None:
        self._config, self._database, self._connection = runtime.config, database, connection
        with self._transaction():
            if database.shared and database.path.exists() and not connection.execute(select(positions)).first():
                raise ViewError(
                    f"the view in PostgreSQL is empty, and {database.path} may hold history that the topics have lost:"
                    " run `cupstream view move`, or take that file away"
                )
            position = resume(connection, runtime)
            self._complete = "complete" in read_facts(connection)
        self._reader: Reader = runtime.reader(TOPICS, position)
        self._projection = Projection(self._config, connection)
        self._next_pruning = 0.0

    def step(self, timeout: float = 0.0) -> bool:
        """One batch. False if there was none."""
        if records := self._reader.poll(_BATCH, timeout):
            self._apply(records)
        if not self._complete and len(records) < _BATCH and not self._reader.lag():
            with self._transaction():
                upsert(self._connection, facts, [{"name": "complete", "value": 1}])
                self._connection.execute(facts.delete().where(facts.c.name == "earlier_log"))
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

    def _apply(self, records: list[Record]) -> None:
        try:
            for record in records:
                self._project(record)
        except (LogError, RegistryError) as error:  # Passing over the record would leave a hole in the history.
            raise ViewError(f"the view is held up: {error}") from error
        last = {(record.topic, record.partition): record for record in records}.values()
        rows = [{"topic": r.topic, "part": r.partition, "next": r.offset + 1, "written": r.timestamp} for r in last]
        with self._transaction():
            self._projection.finish()
            upsert(self._connection, positions, rows)

    def _project(self, record: Record) -> None:
        try:
            self._projection.apply(record)
        except WireError as error:
            if record.topic != topics.SUBMISSIONS:  # There, the intake makes a dead letter of it.
                set_aside(self._config, record.topic, record.partition, record.offset, error)

    def _prune(self) -> bool:
        with self._transaction():
            return prune(self._connection, self._config)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._database.explained(), self._connection.begin():
            yield
