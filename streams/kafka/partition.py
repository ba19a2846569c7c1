"""One running partition: it stages what the processor does, and commits it while the processor goes on."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import msgspec

from streams import topics
from streams.config import MIB, Config
from streams.foreign import apply_own
from streams.kafka.batch import Batch
from streams.kafka.commit import CHECKPOINT, STATE_VERSION, Checkpoint, PartitionWriter, Transaction
from streams.kafka.group_offsets import GroupOffsets
from streams.kafka.rocks import LocalRows
from streams.metric_counts import take_counts
from streams.ports import LogError, Output, ProcessorFactory, Unhurried
from streams.staging import StagedStore
from streams.status import WorkerStatus

COMMIT_SECONDS = 0.05  # The least time between the starts of two commits, unless one is full or relays.
LINGER_SECONDS = 0.3  # How long invoices and ticks wait for company: each transaction costs the broker dearly.
SLICE_SECONDS = 0.01  # How long records or a sweep keep the event loop.
SWEEP_REST_SECONDS = 0.002  # Between two slices of a long sweep, for records and commits to get through.
SWEEP_SHARE = 0.3  # Of the time, however many records wait.
TRANSACTION_RECORDS = 10_000
TRANSACTION_BYTES = 4 * MIB


class Partition:
    """Lives for one assignment, on the event loop. Nothing awaits inside a record or a batch of a sweep."""

    def __init__(
        self,
        config: Config,
        rows: LocalRows,
        writer: PartitionWriter,
        factory: ProcessorFactory,
        status: WorkerStatus,
    ) -> None:
        self.number = writer.partition
        self.closed = False
        self.relayed_at = -math.inf  # When it last wrote to another partition something that is waited for.
        self._config, self.rows, self._writer, self._status = config, rows, writer, status
        self._partitions = config.kafka.partitions
        self.next_offset = self.committed_offset = self._stored_offset()
        self._store = StagedStore(rows)
        self._processor = factory(config, self._store, partition=self.number, partitions=self._partitions)
        self._outputs: list[Output] = []
        self._output_bytes = self._records = 0
        self._invoiced_at = -math.inf
        self._finishing = False
        self._staged, self._urgent, self._taken, self._due = (asyncio.Event() for _ in range(4))
        self._awaited = asyncio.Event()  # Someone is waiting for what is staged.
        self._awaited.set()
        self._staged.set()  # The first commit brings the group's offset up to date.
        self._due.set()

    async def process(self, batch: Batch) -> None:
        if self._finishing:
            return
        if batch.start != self.next_offset:
            raise LogError(
                f"journal partition {self.number} should go on at offset {self.next_offset}, "
                f"but Faust delivered from {batch.start}; stopping so that nothing is lost or repeated"
            )
        slice_ends, busy = 0.0, False
        for record in batch.records:
            if self._full or time.monotonic() > slice_ends:
                if not await self._wait_for_room():
                    return
                slice_ends, busy = time.monotonic() + SLICE_SECONDS, self._processor.busy
            self._stage(apply_own(self._config, self._processor, self.number, record.offset, record.value or b""))
            self.next_offset = record.offset + 1
            self._records += 1
            if not busy and self._processor.busy:
                self._stage(self._processor.sweep())  # Most sweeps end here, before the next record.
                busy = self._processor.busy
                self._due.set()
        self.next_offset = batch.end
        self._staged.set()

    async def keep_sweeping(self, one_at_a_time: asyncio.Lock, records_waiting: Callable[[], bool]) -> None:
        """A record takes many passes of the loop to get here. If every partition swept in each, it would starve."""
        while await self._due.wait() and await self._wait_for_room():
            async with one_at_a_time:
                if self._finishing:
                    return
                started = time.monotonic()
                while self._processor.busy and not self._full and time.monotonic() < started + SLICE_SECONDS:
                    self._stage(self._processor.sweep())
                if not self._processor.busy:
                    self._due.clear()
                    continue
                rest_ends = started + (time.monotonic() - started) / SWEEP_SHARE
                await asyncio.sleep(SWEEP_REST_SECONDS)
                while records_waiting() and time.monotonic() < rest_ends:
                    await asyncio.sleep(SWEEP_REST_SECONDS)

    async def keep_committing(self, group: GroupOffsets) -> None:
        loop = asyncio.get_running_loop()
        while await self._staged.wait() and not self.closed:
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_SECONDS):
                    await self._awaited.wait()
            if self.closed:
                return
            last = self._finishing
            pause = loop.call_later(COMMIT_SECONDS, self._urgent.set)
            counts = take_counts(self._processor)
            transaction, records = self._take()
            offset = await self._writer.run(partial(self._writer.commit, transaction))
            self._status.counts.add(self.number, counts, running=not self.closed)
            if self.closed:  # The local rows now belong to recovery, which will read this from the changelog.
                return
            self.store_locally(transaction, offset)
            group.note(self.number, transaction.next_offset, transaction.sweeping)
            self._status.records += records
            self._status.transactions += 1
            self._status.last_commit_at = time.time()
            if last:
                return
            await self._urgent.wait()
            pause.cancel()

    def store_locally(self, transaction: Transaction, changelog_offset: int) -> None:
        """The last step of a commit."""
        self.rows.write(transaction.changes.items(), changelog_offset, time.time())
        self._store.forget_taken()
        self.committed_offset = transaction.next_offset

    def finish(self) -> None:
        """Takes no more work; `keep_committing` returns once what is staged is committed."""
        self._finishing = True
        for event in (self._staged, self._awaited, self._urgent, self._taken, self._due):
            event.set()

    def close(self) -> None:
        """Drops what is staged. The next owner does it again."""
        self.closed = True
        self.finish()

    @property
    def _full(self) -> bool:
        return (
            len(self._outputs) + len(self._store.changes) >= TRANSACTION_RECORDS
            or self._output_bytes + self._store.changed_bytes >= TRANSACTION_BYTES
        )

    async def _wait_for_room(self) -> bool:
        """Lets others run, and waits for room in the transaction. False if the partition has stopped meanwhile."""
        await asyncio.sleep(0)
        while self._full and not self._finishing:
            self._taken.clear()
            self._awaited.set()
            self._urgent.set()
            await self._taken.wait()
        return not self._finishing

    def _stage(self, outputs: list[Output]) -> None:
        self._outputs += outputs
        for output in outputs:
            self._output_bytes += len(output.value or b"")
            if output.topic in (topics.INVOICES, topics.BILLING):
                self._invoiced_at = time.monotonic()
            elif isinstance(output, Unhurried):
                if time.monotonic() > self._invoiced_at + LINGER_SECONDS:
                    self._awaited.set()
            else:
                self._awaited.set()
                if output.topic == topics.JOURNAL:  # A member's reply takes four commits, one after another.
                    self.relayed_at = time.monotonic()
                    self._urgent.set()
        self._staged.set()

    def _take(self) -> tuple[Transaction, int]:
        sweeping = self._processor.busy
        changes = self._store.take()
        changes[CHECKPOINT] = msgspec.json.encode(Checkpoint(STATE_VERSION, self._partitions, self.next_offset))
        taken = Transaction(self._outputs, changes, self.next_offset, sweeping), self._records
        self._outputs, self._output_bytes, self._records = [], 0, 0
        self._staged.clear()
        self._urgent.clear()
        if not self._finishing:
            self._awaited.clear()
        self._taken.set()
        if sweeping:
            self._due.set()
        return taken

    def _stored_offset(self) -> int:
        stored = self.rows.get(CHECKPOINT)
        if stored is None:
            return 0
        if (version := msgspec.json.decode(stored)["version"]) > STATE_VERSION:
            raise LogError(f"a newer release wrote the state (format {version}): upgrade cupstream")
        checkpoint = msgspec.json.decode(stored, type=Checkpoint)
        if checkpoint.partitions != self._partitions:
            raise LogError(
                f"the state was built with {checkpoint.partitions} partitions, and there are now {self._partitions}: "
                "points would be looked for in the wrong one"
            )
        return checkpoint.next_offset
