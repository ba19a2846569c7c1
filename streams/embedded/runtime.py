"""The default runtime: the log and the state in one SQLite file."""

from __future__ import annotations

import fcntl
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Literal

from streams import topics
from streams.config import Config
from streams.embedded.database import Database, append
from streams.embedded.log import LogLedger, LogReader
from streams.embedded.pruning import Pruner
from streams.embedded.worker import Worker
from streams.ports import Extents, Ledger, LogError, Output, PartitionProcessor, Position, Reader, Store
from streams.status import WorkerStatus
from streams.topics import COMPACTED

_HANDOVER_SECONDS = 2.0  # How long a new worker waits for one that is stopping.


class EmbeddedRuntime:
    """Several processes may open one store. Only one at a time is its worker."""

    partitions = 1

    def __init__(
        self,
        config: Config,
        *,
        durable: bool = True,
        make_processor: Callable[[Store], PartitionProcessor] | None = None,
    ) -> None:
        """A store that is not `durable` survives a kill but not a power cut, which suits a replay."""
        self.config = config
        self._database = Database(config.data_dir, durable=durable)
        self._make_processor = make_processor or self._processor
        self.status = WorkerStatus()

    def reader(self, topics: Sequence[str], start: Position | Literal["end"] | None = None) -> Reader:
        return LogReader(self._database, topics, start)

    def extents(self, topics: Sequence[str]) -> Extents:
        def first(topic: str) -> int:
            query = "SELECT coalesce(max(up_to), 0) FROM pruned WHERE topic = ?"
            return 0 if topic in COMPACTED else self._database.numbers(query, topic)[0]

        return {(topic, 0): (first(topic), self._database.end_of(topic)) for topic in topics}

    def ledger(self, name: str) -> Ledger:
        return LogLedger(self._database, name)

    def append(self, outputs: Sequence[Output]) -> None:
        with self._database.transaction() as connection:
            append(connection, outputs)

    def backlog(self) -> int:
        return self._progress()[0]

    def journal_ends(self) -> dict[int, int]:
        return {0: self._database.end_of(topics.JOURNAL)}

    def run_worker(self, stop: threading.Event) -> None:
        status, pruner = self.status, Pruner(self._database, self.config.retention.log_days)
        with self.worker() as worker:
            status.ready, status.assigned, status.offsets = True, frozenset({0}), {0: worker.next_offset}
            while not stop.is_set():
                if worker.step(0.0 if pruner.step() else 0.1):
                    status.counts.add(0, worker.counts)
                    status.transactions += 1
                    status.lag, status.offsets = {0: self.backlog()}, {0: worker.next_offset}
                status.last_loop_at = time.time()

    @contextmanager
    def worker(self) -> Iterator[Worker]:
        """Makes the caller the store's one worker, or raises `LogError`."""
        deadline = time.monotonic() + _HANDOVER_SECONDS
        while time.monotonic() < deadline:
            with self._worker_if_free() as worker:
                if worker:
                    yield worker
                    return
            time.sleep(0.05)
        raise LogError(f"another worker is running on {self._database.path}; the embedded runtime takes only one")

    def settle(self) -> None:
        self._work_while(lambda: any(self._progress()))

    def catch_up(self) -> None:
        ((_, end),) = self.extents([topics.JOURNAL]).values()
        self._work_while(lambda: any(self._database.numbers("SELECT next_offset < ?, busy FROM worker", end)))

    def _work_while(self, unfinished: Callable[[], bool]) -> None:
        """With no worker running, the caller does the work."""
        while unfinished():
            commits = self._database.commits
            with self._worker_if_free() as worker:
                while worker and worker.step():
                    pass
            self._database.wait(commits, 0.1)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _worker_if_free(self) -> Iterator[Worker | None]:
        with (self.config.data_dir / "worker.lock").open("ab") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                worker = None
            else:
                worker = Worker(self.config, self._database, self._make_processor)
            if worker is None:
                yield None
            else:
                with closing(worker):
                    yield worker

    def _progress(self) -> tuple[int, ...]:
        """How many journal records wait, and whether a sweep does."""
        return self._database.numbers(
            "SELECT coalesce((SELECT next_offset FROM topics WHERE name = ?), 0) - next_offset, busy FROM worker",
            topics.JOURNAL,
        )

    def _processor(self, store: Store) -> PartitionProcessor:
        from streams.processor import Processor  # The rules are slow to load, and only a worker needs them.

        return Processor(self.config, store)
