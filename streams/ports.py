"""What a runtime gives the processor, and what it gets back."""

from __future__ import annotations

from typing import NamedTuple, Protocol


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
