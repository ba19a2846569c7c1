"""The worker. Faust assigns partitions, restores their state and keeps standbys; all writing is done here."""

from __future__ import annotations

import asyncio
import fcntl
import itertools
import threading
import time
from collections.abc import AsyncIterator, Callable, Collection, Coroutine, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import faust
from aiokafka.errors import KafkaError as ConsumerError
from aiokafka.errors import OffsetOutOfRangeError
from confluent_kafka import KafkaException
from faust.tables.recovery import RebalanceAgain
from faust.types import TP

from streams import topics
from streams.config import Config
from streams.foreign import set_aside
from streams.kafka.admin import Admin
from streams.kafka.batch import Batch
from streams.kafka.clients import ANSWER_SECONDS, PERMANENT, TRANSACTION_SECONDS, described, error_of, log, tls_context
from streams.kafka.commit import BARRIER, CHECKPOINT, PartitionWriter
from streams.kafka.group_offsets import GroupOffsets, Noted
from streams.kafka.layout import STATE, WORKERS
from streams.kafka.overrides import GUARDS, app_class
from streams.kafka.partition import Partition
from streams.kafka.read_ahead import ReadAhead, RowKeys
from streams.kafka.repeats import quieten_consumer
from streams.kafka.rocks import LocalRows, remove_abandoned, shared_options
from streams.ports import LogError, ProcessorFactory
from streams.status import WorkerStatus

STOP_SECONDS = 10.0
STALL_SECONDS = 2 * TRANSACTION_SECONDS  # A recovery may rightly wait for one transaction to time out.
ABSENT_SECONDS = 120.0  # A worker whose event loop is stuck for this long leaves its group, until the loop turns.
TIDY_SECONDS = 3600.0
RELAY_SECONDS = 0.2  # About the longest that a record takes from one partition to another.
QUEUED_BATCHES = 4

Result = TypeVar("Result")


class Worker:
    def __init__(
        self,
        config: Config,
        admin: Admin,
        processor: ProcessorFactory,
        status: WorkerStatus,
        may_be_row: Callable[[bytes], bool],
        row_keys: RowKeys,
        guards: Collection[type] = GUARDS,
    ) -> None:
        self._config, self._processor, self._status, self._guards = config, processor, status, guards
        self._may_be_row, self._read_ahead = may_be_row, ReadAhead(row_keys)
        self._journal = config.kafka.prefix + topics.JOURNAL
        self._changelog_id = admin.topic_id(STATE)
        self._group = GroupOffsets(self._publish)
        self._options = shared_options(config.kafka.state_memory_bytes)
        self._writers: dict[int, PartitionWriter] = {}
        self._barriers: dict[int, int] = {}
        self._partitions: dict[int, Partition] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._failure: BaseException | None = None
        self._stream: Any = None
        self._tidy_at = 0.0
        self._sweeping = asyncio.Lock()
        self._processing = False
        self._recovery_seen: object = None
        self._recovery_moved_at = 0.0

    def run(self, stop: threading.Event) -> None:
        quieten_consumer()
        with _state_folder(self._config.data_dir) as self._folder, closing(self._read_ahead):
            asyncio.run(self._serve(stop))
        if isinstance(self._failure, OffsetOutOfRangeError):
            [((topic, number), offset)] = self._failure.args[0].items()
            raise LogError(
                f"{topic} partition {number} does not hold offset {offset}, where the worker must go on: "
                "retention has deleted records that were never processed, or the topic was made again"
            )
        if isinstance(self._failure, ConsumerError):
            raise LogError(f"the worker cannot read from Kafka: {self._failure}") from self._failure
        if self._failure:
            raise self._failure

    def fail(self, error: BaseException) -> None:
        """Ends the worker, and commits nothing more: what is staged may be half a record."""
        self._failure = self._failure or error
        self.drop_partitions()

    @property
    def behind(self) -> bool:
        return self._stream is not None and self._stream.channel.queue.qsize() >= QUEUED_BATCHES

    def open_rows(self, partition: int) -> LocalRows:
        return LocalRows(self._folder / f"partition-{partition}", self._options, self._changelog_id)

    def on_fetched(self, place: TP, batch: Batch) -> None:
        """On the consumer's thread."""
        if place.topic == self._journal and (partition := self._partitions.get(place.partition)):
            self._read_ahead.start(partition.rows, batch)

    def is_ours(self, change: Any) -> bool:
        """Of a record of the changelog. Another system's would be taken for a timer, say, by its key's first letter."""
        if change.value is None or self._may_be_row(change.value) or change.key in (CHECKPOINT, BARRIER):
            return True
        set_aside(self._config, STATE, change.partition, change.offset, None)
        return False

    async def claim(self, numbers: set[int]) -> None:
        """The first step of an assignment: shuts the partitions' earlier owners out."""
        self.drop_partitions()
        self._status.rebalances += 1
        self._status.assigned = frozenset(numbers)
        self._status.standbys = frozenset(tp.partition for tp in self._app.tables.recovery.standby_tps)
        self._writers = {number: PartitionWriter(self._config, number) for number in numbers}
        await self._with_each_writer(PartitionWriter.fence)

    async def write_barriers(self) -> dict[int, int]:
        self._barriers = await self._with_each_writer(PartitionWriter.write_barrier)
        return self._barriers

    def open_partitions(self) -> dict[TP, int]:
        """Once their state is restored. Returns where each goes on in the journal."""
        for number, writer in self._writers.items():
            rows = self._table.data.rows(number)
            if rows.offset < self._barriers.get(number, -1):
                raise LogError(f"Faust ended the recovery of partition {number} early, at offset {rows.offset}")
            self._partitions[number] = Partition(self._config, rows, writer, self._processor, self._status)
        return {TP(self._journal, number): each.next_offset for number, each in self._partitions.items()}

    def start_partitions(self) -> None:
        for partition in self._partitions.values():
            self._spawn(self._supervise(partition, partial(partition.keep_committing, self._group)))
            self._spawn(self._supervise(partition, partial(partition.keep_sweeping, self._sweeping, self._has_records)))
        self._status.ready = self._partitions.keys() == self._status.assigned
        log.info("Running partitions %s, standby for %s", sorted(self._partitions), sorted(self._status.standbys))

    def drop_partitions(self) -> None:
        for partition in self._partitions.values():
            partition.close()
        for writer in self._writers.values():
            writer.close()
        self._partitions, self._writers, self._barriers = {}, {}, {}
        self._group.forget()
        self._status.ready = False
        self._status.counts.drop_partitions()

    async def _serve(self, stop: threading.Event) -> None:
        self._app = app = self._build_app()
        starting, publishing = asyncio.create_task(app.start()), asyncio.create_task(self._group.keep_publishing())
        try:
            while not stop.is_set() and self._failure is None:
                self._observe()
                self._tidy()
                self._watch_recovery()
                app.consumer.keep_membership()
                for error in (app.crash_reason, *(task.exception() for task in (starting, publishing) if task.done())):
                    if error:
                        self.fail(error)
                await asyncio.sleep(0.05)
            for partition in self._partitions.values():
                partition.finish()
            if self._tasks:
                await asyncio.wait(self._tasks, timeout=STOP_SECONDS)
            await self._group.flush(ANSWER_SECONDS)
        finally:
            publishing.cancel()
            self.drop_partitions()
            self._status.assigned = self._status.standbys = frozenset()
            self._status.lag, self._status.offsets, self._status.recovery_remaining = {}, {}, {}
            await asyncio.wait([asyncio.create_task(app.stop())], timeout=STOP_SECONDS)
            await self._table.data.stop()

    def _build_app(self) -> Any:
        kafka = self._config.kafka
        context = tls_context(kafka.tls) if kafka.tls else None
        credentials: Any = faust.SSLCredentials(context) if context else None
        if sasl := kafka.sasl:
            credentials = faust.SASLCredentials(
                username=sasl.username, password=sasl.password.reveal(), mechanism=sasl.mechanism, ssl_context=context
            )
        app = app_class(self._guards)(
            kafka.prefix + WORKERS,
            self,
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{broker}" for broker in kafka.brokers],
            broker_client_id="cupstream",
            broker_credentials=credentials,
            broker_session_timeout=kafka.session_seconds,
            broker_heartbeat_interval=min(1.0, kafka.session_seconds / 4),
            # A member has nothing to finish before it rejoins, so one that is this late is stuck.
            broker_rebalance_timeout=kafka.session_seconds,
            broker_request_timeout=max(90.0, 2 * kafka.session_seconds),
            broker_max_poll_interval=ABSENT_SECONDS,
            store="rocksdb://",
            datadir=self._folder,
            table_standby_replicas=kafka.standbys,
            topic_partitions=kafka.partitions,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            web_enabled=False,
            env={},  # Else APP_VERSION, BROKER_URL and a hundred other variables would override these.
        )
        raw = {"key_serializer": "raw", "value_serializer": "raw", "acks": False, "allow_empty": True}
        changelog = app.topic(kafka.prefix + STATE, **raw)
        # The buffers count batches. To Faust, a recovery buffer of one means to go on reading an active changelog.
        self._table = app.Table(STATE, changelog_topic=changelog, recovery_buffer_size=2, standby_buffer_size=1)
        app.agent(app.topic(self._journal, **raw), name="points")(self._agent)
        return app

    async def _agent(self, stream: Any) -> None:
        self._stream = stream
        events: AsyncIterator[Any] = stream.events()
        async for event in events:
            batch: Batch = event.message.value
            partition = self._partitions.get(event.message.partition)
            try:
                # Any other was fetched for an assignment that has ended.
                if partition is not None and batch.seek == self._app.consumer.last_seek(event.message.tp):
                    self._processing = True
                    await partition.process(batch)
            except Exception as error:  # Faust would start the agent again, past the record.
                self.fail(error)
            self._processing = False

    async def _publish(self, offsets: Noted) -> bool:
        return bool(await self._app.consumer.publish(self._journal, offsets))

    def _has_records(self) -> bool:
        """Or expects some that a member of a collective is waiting for."""
        if self._processing or (self._stream is not None and not self._stream.channel.queue.empty()):
            return True
        return any(time.monotonic() < each.relayed_at + RELAY_SECONDS for each in self._partitions.values())

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _supervise(self, partition: Partition, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        try:
            await work()
        except KafkaException as exception:
            if not partition.closed:
                await self._start_over(exception)
        except Exception as error:
            self.fail(error)

    async def _with_each_writer(self, step: Callable[[PartitionWriter], Result]) -> dict[int, Result]:
        writers = self._writers
        steps = [writer.run(partial(step, writer)) for writer in writers.values()]
        try:
            results = await asyncio.gather(*steps)
        except KafkaException as exception:
            if writers is self._writers:
                await self._start_over(exception)
            raise RebalanceAgain from exception
        if writers is not self._writers:
            raise RebalanceAgain
        return dict(zip(writers, results, strict=True))

    async def _start_over(self, exception: KafkaException) -> None:
        """Whether that transaction committed is unknown. Fencing settles it, and the changelog then tells."""
        error = error_of(exception)
        self._status.transaction_failures += 1
        if error.code() in PERMANENT:
            self.fail(LogError(f"the worker cannot commit: {described(error)}"))
            return
        log.warning("A transaction failed, so the worker rejoins its group: %s", error.str())
        self.drop_partitions()
        await self._app.consumer.rejoin()

    def _watch_recovery(self) -> None:
        """Faust swallows some errors of a recovery, and then waits for a rebalance that may never come."""
        status, now = self._status, time.monotonic()
        seen = (status.rebalances, status.recovery_remaining)
        if status.ready or seen != self._recovery_seen:
            self._recovery_seen, self._recovery_moved_at = seen, now
        elif now - self._recovery_moved_at > STALL_SECONDS and self._app.rebalancing_count:
            log.warning("Recovery has not moved for %.0f seconds, so the worker rejoins its group", STALL_SECONDS)
            self._recovery_moved_at = now
            self._spawn(self._app.consumer.rejoin())

    def _tidy(self) -> None:
        if self._status.ready and time.monotonic() >= self._tidy_at:
            self._tidy_at = time.monotonic() + TIDY_SECONDS
            in_use = {f"partition-{number}" for number in self._table.data.open_partitions}
            remove_abandoned(path for path in self._folder.glob("partition-*") if path.name not in in_use)

    def _observe(self) -> None:
        status, running = self._status, self._partitions if self._status.ready else {}
        status.last_loop_at = time.time()
        ends = {number: self._app.consumer.journal_end(TP(self._journal, number)) or 0 for number in running}
        status.lag = {number: max(0, ends[number] - each.committed_offset) for number, each in running.items()}
        status.offsets = {number: each.committed_offset for number, each in running.items()}
        remaining = {} if status.ready else self._app.tables.recovery.active_remaining()
        status.recovery_remaining = {tp.partition: count for tp, count in remaining.items() if count > 0}


@contextmanager
def _state_folder(data_dir: Path) -> Iterator[Path]:
    """The first that no other worker on this machine is using."""
    for number in itertools.count():
        folder = data_dir / f"worker-{number}"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        with (folder / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield folder
            return
