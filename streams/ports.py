"""What a runtime gives the processor and the connectors, so that both are the same code on either runtime."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

if TYPE_CHECKING:
    from streams.config import Config
    from streams.status import WorkerStatus

# A topic, without the prefix, and a partition: the offset to read next. One that is absent is read from its start.
Position = Mapping[tuple[str, int], int]
Extents = Mapping[tuple[str, int], tuple[int, int]]


class Store(Protocol):
    """One partition's rows. Reads see earlier writes, committed or not."""

    def get(self, key: bytes) -> bytes | None: ...

    def put(self, key: bytes, value: bytes) -> None: ...

    def delete(self, key: bytes) -> None: ...

    def scan(self, start: bytes, stop: bytes, limit: int) -> list[tuple[bytes, bytes]]:
        """The first `limit` rows with `start <= key < stop`, in order. Fewer means that there are no more."""
        ...


class Output(NamedTuple):
    """A record to write in the same transaction as the rows that changed with it."""

    topic: str  # Without the prefix.
    key: str
    value: bytes | None
    partition: int | None = None  # None leaves it to murmur2 of the key.


class Unhurried(Output):
    """Nobody is waiting for it, so a runtime that is gathering invoices may let it wait with them."""

    __slots__ = ()


class PartitionProcessor(Protocol):
    """Lives for one assignment of one partition. After an aborted transaction the runtime makes a new one."""

    def apply(self, value: bytes) -> list[Output]:
        """Handles one journal record. A fault in a rule is dead-lettered; any exception is fatal."""
        ...

    def sweep(self) -> list[Output]:
        """Does one bounded batch of what is due: timers, a disqualification, expiry."""
        ...

    @property
    def busy(self) -> bool:
        """Whether `sweep` has work now."""
        ...


# Called as `factory(config, store, partition=p, partitions=n)`.
ProcessorFactory = Callable[..., PartitionProcessor]


class LogError(Exception):
    """The log cannot be opened, read or written; the text says why, for an operator."""


class Record(NamedTuple):
    topic: str  # Without the prefix.
    partition: int
    offset: int  # Rises within a partition, with gaps.
    key: str  # Empty if it has none.
    value: bytes | None
    timestamp: float  # When it was written, in seconds since the epoch. Never business time.


class Reader(Protocol):
    """Reads committed records only, each partition in order. It belongs to one thread, and commits nothing."""

    def poll(self, limit: int, timeout: float = 0.0) -> list[Record]:
        """Up to `limit` records, waiting at most `timeout` seconds for the first. Empty is no proof of the end."""
        ...

    def lag(self) -> int:
        """About how many records wait. Zero only if `poll` has returned all that was committed before this call."""
        ...

    def position(self) -> Position:
        """After all that `poll` has returned, and any transaction markers that it has passed."""
        ...

    def behind(self) -> Position:
        """The position in just those partitions where something waits to be read."""
        ...

    def close(self) -> None: ...


class Ledger(Protocol):
    """A named role's progress, and its one way to write. Opening it fences off any earlier holder of the name.

    The intake is the ledger "intake" over the submission topics, and delivery is "delivery" over the replies and
    invoices: each opens a `Reader` at its ledger's position. A ledger belongs to one thread.
    """

    @property
    def position(self) -> Position:
        """As last committed, by this holder or an earlier one; empty at first."""
        ...

    @property
    def checkpoint(self) -> bytes | None:
        """As last committed, by this holder or an earlier one; None at first."""
        ...

    def commit(self, outputs: Sequence[Output], position: Position, checkpoint: bytes) -> None:
        """Makes all three durable at once, or none; outputs keep their order within a partition.

        The position and the checkpoint replace the earlier ones. After an exception the outcome is unknown: the
        role must end, and learn it from a new ledger.
        """
        ...

    def close(self) -> None: ...


class Runtime(Protocol):
    """The log and its processors. Any thread may call it. `streams.runtime.open_runtime` makes one."""

    @property
    def config(self) -> Config:
        """What it runs with, and whose `wire()` encodes its records. A replay's has a prefix of its own."""
        ...

    @property
    def partitions(self) -> int:
        """The journal's. The two submission topics and the back-office topic have one each."""
        ...

    @property
    def status(self) -> WorkerStatus:
        """Of the worker that runs in this process, if one does."""
        ...

    def reader(self, topics: Sequence[str], start: Position | Literal["end"] | None = None) -> Reader:
        """From a position, by default the start. "end" is fixed before this returns, so nothing later is missed."""
        ...

    def extents(self, topics: Sequence[str]) -> Extents:
        """For each partition: the first offset that a reader may start from, and the next to be written."""
        ...

    def ledger(self, name: str) -> Ledger: ...

    def append(self, outputs: Sequence[Output]) -> None:
        """Durable, and in order, on return. From any process; `streams.runtime.submit` is built on it."""
        ...

    def backlog(self) -> int:
        """About how many journal records the processors have yet to finish. Cheap; bulk waits while it is high."""
        ...

    def journal_ends(self) -> dict[int, int]:
        """By partition: the offset up to which a worker can read now."""
        ...

    def run_worker(self, stop: threading.Event) -> None:
        """Processes the journal until `stop` is set. Call it on the main thread."""
        ...

    def settle(self) -> None:
        """Returns once the processors have finished all that is written, what they derive from it, and sweeps."""
        ...

    def catch_up(self) -> None:
        """The same, for what the journal holds now. Beside a running intake, `settle` may never return."""
        ...

    def close(self) -> None: ...
