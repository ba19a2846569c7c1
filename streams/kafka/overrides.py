"""With `failover`, every use of Faust's and aiokafka's private parts. Both are pinned exactly because of these.

`GUARDS` are what stock Faust lacks in order to lose and repeat nothing. Each is a class of its own, mixed into one
of Faust's, so that the worker can be built without it and shown to fail. The rest is how the worker plugs in.
"""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Protocol

import faust
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.app.base import BootStrategy as StockBootStrategy
from faust.stores import rocksdb
from faust.tables.manager import TableManager
from faust.tables.recovery import RebalanceAgain, Recovery
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.utils.queues import FlowControlEvent

from streams.kafka.batch import Batch
from streams.kafka.failover import REFUSALS, RETRY_SECONDS, PersistentCoordinator, PromptClient
from streams.kafka.rocks import LocalRows
from streams.ports import LogError

FETCH_SECONDS = 0.1

# Faust's services log each start and stop under their class's module.
logging.getLogger(__name__).setLevel(logging.WARNING)


class WorkerHooks(Protocol):
    """What the overrides call on the worker."""

    @property
    def behind(self) -> bool: ...

    def fail(self, error: BaseException) -> None: ...

    def open_rows(self, partition: int) -> LocalRows: ...

    def on_fetched(self, place: TP, batch: Batch) -> None: ...

    def is_ours(self, change: Any) -> bool: ...

    async def claim(self, numbers: set[int]) -> None: ...

    async def write_barriers(self) -> dict[int, int]: ...

    def open_partitions(self) -> dict[TP, int]: ...

    def start_partitions(self) -> None: ...

    def drop_partitions(self) -> None: ...


def worker_of(service: Any) -> WorkerHooks:
    worker: WorkerHooks = service.app.worker
    return worker


class _Wanted:
    """Faust's live set of partitions to fetch, which aiokafka would take for "all" whenever it is empty."""

    def __init__(self, partitions: Collection[TP]) -> None:
        self._partitions = partitions

    def __contains__(self, partition: object) -> bool:
        return partition in self._partitions


class BatchingThread(driver.AIOKafkaConsumerThread):
    """Runs on the consumer's own thread, which also sends the heartbeats."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.coordinator: Any = None
        self.seeks = 0
        self.trails: dict[TP, tuple[Any, int, int]] = {}  # The assignment, the seek, and the last batch's end.

    def _create_worker_consumer(self, transport: Any) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = int(FETCH_SECONDS * 1000)  # A seek waits out the fetch under way.
        PromptClient.adopt(consumer._client)
        return consumer

    async def on_start(self) -> None:
        await super().on_start()
        coordinator = self._ensure_consumer()._coordinator
        fail = worker_of(self).fail
        PersistentCoordinator.adopt(coordinator, lambda error: self.parent_loop.call_soon_threadsafe(fail, error))
        self.coordinator = coordinator

    async def _seek_wait(self, consumer: Any, partitions: Mapping[TP, int]) -> None:
        self.seeks += 1
        assignment = consumer._subscription.subscription.assignment
        self.trails.update({tp: (assignment, self.seeks, offset) for tp, offset in partitions.items()})
        await super()._seek_wait(consumer, partitions)

    async def _fetch_records(
        self, consumer: Any, active_partitions: Any, timeout: float | None = None, max_records: int | None = None
    ) -> Any:
        wanted: Any = _Wanted(active_partitions)
        fetched = await super()._fetch_records(consumer, wanted, FETCH_SECONDS, None)
        batches = {}
        for tp, (assignment, seek, start) in self.trails.items():
            if not assignment.active or not (tp in fetched or tp in wanted):
                continue
            end = assignment.state_value(tp).position
            if end > start:
                self.trails[tp] = (assignment, seek, end)
                batch = Batch(seek, start, end, list(fetched.get(tp, ())))
                worker_of(self).on_fetched(tp, batch)
                batches[tp] = [ConsumerRecord(*tp, end - 1, 0, 0, None, batch, None, 0, 0, ())]
        return batches

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would log an error for every paused partition."""

    def verify_recovery_event_path(self, now: float, tp: TP) -> None:
        """Likewise."""


class PacedConsumer(driver.Consumer):
    async def _wait_next_records(self, timeout: float) -> Any:
        """Holds fetching back while the agent is behind, so that no queue fills. Stock also naps for a second."""
        while self.flow_active and not self.should_stop and (not self._active_partitions or worker_of(self).behind):
            await asyncio.sleep(0.005 if self._active_partitions else 0.02)
        return await super()._wait_next_records(timeout)

    def last_seek(self, tp: TP) -> int:
        thread: Any = self._thread
        return int(thread.trails[tp][1])

    def journal_end(self, tp: TP) -> int | None:
        consumer = self._thread._ensure_consumer()
        place = TopicPartition(*tp)
        try:
            end: int | None = consumer.last_stable_offset(place)
        except (AssertionError, AttributeError):  # The other thread is changing the assignment.
            return None
        return end

    async def rejoin(self) -> None:
        """Goes through revocation and assignment again, which is the one way back from a failed transaction."""
        self._thread.thread_loop.call_soon_threadsafe(self._coordinator.request_rejoin)

    def keep_membership(self) -> None:
        if self._coordinator:
            self._coordinator.keep_membership()

    async def publish(self, topic: str, offsets: Mapping[int, tuple[int, str]]) -> bool:
        """Not through Faust's queue of calls, where it would hold up a fetch."""
        attempt = asyncio.run_coroutine_threadsafe(self._coordinator.publish(topic, offsets), self._thread.thread_loop)
        return bool(await asyncio.wrap_future(attempt))

    @property
    def _coordinator(self) -> Any:
        thread: Any = self._thread
        return thread.coordinator


class ChangelogStore(rocksdb.Store):
    """Faust's RocksDB store, with capped memory, and rows and offset written in one batch."""

    def rows(self, partition: int) -> LocalRows:
        rows: Any = self._db_for_partition(partition)
        assert isinstance(rows, LocalRows)
        return rows

    @property
    def open_partitions(self) -> set[int]:
        return set(self._dbs)

    def _open_for_partition(self, partition: int) -> Any:
        return worker_of(self).open_rows(partition)

    def persisted_offset(self, tp: TP) -> int:
        return self.rows(tp.partition).offset

    def apply_changelog_batch(self, batch: Iterable[Any], to_key: Any, to_value: Any) -> None:
        try:
            for event in batch:
                self._apply(event.message.partition, event.message.value)
        except Exception as error:  # Faust would log it and carry on.
            worker_of(self).fail(error)
            raise

    def _apply(self, partition: int, batch: Batch) -> None:
        rows = self.rows(partition)
        if batch.start > rows.offset + 1 and rows.offset >= 0:
            raise LogError(f"state partition {partition}: Faust skipped from offset {rows.offset} to {batch.start}")
        if batch.end - 1 > rows.offset:
            is_ours = worker_of(self).is_ours
            fresh = [record for record in batch.records if record.offset > rows.offset and is_ours(record)]
            written_at = fresh[-1].timestamp / 1000 if fresh else None
            rows.write(((record.key, record.value) for record in fresh), batch.end - 1, written_at)

    def revoke_partitions(self, table: Any, tps: set[TP]) -> None:
        for tp in tps:
            if tp.topic in table.changelog_topic.topics and tp.partition in self._dbs:
                self._dbs.pop(tp.partition).close()

    async def stop(self) -> None:
        while self._dbs:
            self._dbs.popitem()[1].close()


async def _patiently(ask: Callable[[], Awaitable[None]]) -> None:
    """Faust would crash on a long outage, or on a new leader that cannot give offsets yet."""
    while True:
        try:
            return await ask()
        except REFUSALS:
            raise
        except KafkaError:
            await asyncio.sleep(RETRY_SECONDS)


class WorkerRecovery(Recovery):
    """Tells the worker when its partitions are taken away, and when they are restored."""

    def on_partitions_revoked(self, revoked: set[TP]) -> None:
        worker_of(self).drop_partitions()
        super().on_partitions_revoked(revoked)

    async def _seek_offsets(self, consumer: Any, tps: set[TP], offsets: Any, title: str) -> None:
        await consumer.seek_wait({tp: offsets[tp] + 1 for tp in tps})  # Stock reads the last one again.

    async def _build_highwaters(self, consumer: Any, tps: set[TP], destination: Any, title: str) -> None:
        if title != "active":
            return await _patiently(partial(super()._build_highwaters, consumer, tps, destination, title))
        wanted = set(tps)
        await worker_of(self).claim({tp.partition for tp in wanted})
        return await self.find_ends(consumer, wanted, destination)

    async def _build_offsets(self, consumer: Any, tps: set[TP], destination: Any, title: str) -> None:
        await _patiently(partial(super()._build_offsets, consumer, tps, destination, title))

    async def find_ends(self, consumer: Any, tps: set[TP], destination: Any) -> None:
        await super()._build_highwaters(consumer, tps, destination, "active")

    async def on_recovery_completed(self, generation_id: int = 0) -> None:
        self.flush_buffers()
        offsets = worker_of(self).open_partitions()
        await self.seek_journal(offsets)
        if self.still_current(generation_id):
            worker_of(self).start_partitions()
            await super().on_recovery_completed(generation_id)

    async def seek_journal(self, offsets: dict[TP, int]) -> None:
        """Stock Faust seeks later, to the group's offsets, and after it has resumed."""

    def still_current(self, generation_id: int) -> bool:
        return bool(generation_id == self.app.consumer_generation_id)


class ReadCommitted(BatchingThread):
    """Stock reads aborted records, of the journal and of the changelog, unless its own transactions are on."""

    def _create_worker_consumer(self, transport: Any) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = "read_committed"
        return consumer


class NeverSkipAhead(BatchingThread):
    """Stock jumps to the oldest record left when retention has passed its offset. This makes that an error."""

    def _create_worker_consumer(self, transport: Any) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._auto_offset_reset = "none"
        return consumer


class RecoverToBarrier(WorkerRecovery):
    """Stock asks the broker for the changelog's end, where a transaction just committed may not show yet."""

    async def find_ends(self, consumer: Any, tps: set[TP], destination: Any) -> None:
        barriers = await worker_of(self).write_barriers()
        destination.clear()
        destination.update({tp: barriers[tp.partition] for tp in tps})


class SeekBeforeResume(WorkerRecovery):
    """The journal resumes from the offset stored with the state, and is moved there before any record flows."""

    async def seek_journal(self, offsets: dict[TP, int]) -> None:
        await self.app.consumer.seek_wait(offsets)


class NoSeekToGroupOffsets(PacedConsumer):
    """Stock moves every partition to the group's offsets once records are flowing, standbys included."""

    async def perform_seek(self) -> None:
        pass


class AbandonAfterRevoke(WorkerRecovery):
    """Stock goes on with a recovery whose partitions were taken away, and resumes them half restored."""

    _revocations = 0
    _assigned_after = 0

    def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._revocations += 1
        super().on_partitions_revoked(revoked)

    async def on_rebalance(self, *arguments: Any, **options: Any) -> None:
        self._assigned_after = self._revocations
        await super().on_rebalance(*arguments, **options)

    async def _wait(self, coro: Any, timeout: Any = None) -> None:
        if not self._overtaken:
            await super()._wait(coro)
        elif asyncio.iscoroutine(coro):
            coro.close()
        if self._overtaken:
            raise RebalanceAgain

    def still_current(self, generation_id: int) -> bool:
        return not self._overtaken and super().still_current(generation_id)

    @property
    def _overtaken(self) -> bool:
        return self._revocations != self._assigned_after or self.signal_recovery_start.is_set()


class KeepLiveQueues(FlowControlEvent):
    """Stock empties the queues on every `resume`, even when they hold records fetched since the last one."""

    def resume(self) -> None:
        if not self.is_active():
            super().resume()


class WipeStaleCopy(ChangelogStore):
    """Stock trusts any local copy, however old, and whichever topic it came from."""

    def persisted_offset(self, tp: TP) -> int:
        self.rows(tp.partition).wipe_if_stale()
        return super().persisted_offset(tp)


GUARDS: tuple[type, ...] = (
    ReadCommitted,
    NeverSkipAhead,
    RecoverToBarrier,
    SeekBeforeResume,
    NoSeekToGroupOffsets,
    AbandonAfterRevoke,
    KeepLiveQueues,
    WipeStaleCopy,
)


def app_class(guards: Collection[type]) -> Any:
    def guarded(base: type) -> Any:
        mixins = [guard for guard in guards if issubclass(guard, base)]
        return type(base.__name__, (*mixins, base), {"__module__": __name__})

    class Consumer(guarded(PacedConsumer)):  # type: ignore[misc]
        def _new_consumer_thread(self) -> Any:
            return guarded(BatchingThread)(self, loop=self.loop, beacon=self.beacon)

    class Tables(TableManager):
        @cached_property
        def recovery(self) -> Any:
            self._recovery = guarded(WorkerRecovery)(self.app, self, beacon=self.beacon, loop=self.loop)
            return self._recovery

        async def on_start(self) -> None:
            await self._update_channels()  # Stock sleeps for a second first.
            await self.recovery.start()

    class Table(faust.Table[bytes, bytes]):
        def _new_store(self) -> Any:
            return guarded(ChangelogStore)("rocksdb://", self.app, self, table_name=self.name, loop=self.loop)

    class App(faust.App):
        class BootStrategy(StockBootStrategy):
            enable_kafka_producer = False  # All writing is the worker's own.

        def __init__(self, name: str, worker: WorkerHooks, **settings: Any) -> None:
            self.worker = worker
            super().__init__(name, TableManager=Tables, Table=Table, **settings)

        def _init_fixups(self) -> list[Any]:
            return []  # Stock sets Django up if DJANGO_SETTINGS_MODULE is in the environment.

        def _new_transport(self) -> Any:
            transport = type("Transport", (driver.Transport,), {"Consumer": Consumer})
            return transport(self.conf.broker_consumer, self, loop=self.loop)

        @cached_property
        def flow_control(self) -> Any:
            return guarded(FlowControlEvent)(loop=self.loop)

        def _on_rebalance_when_stopped(self) -> None:
            """Stock closes the consumer from the wrong thread, and then never leaves the group."""

    return App
