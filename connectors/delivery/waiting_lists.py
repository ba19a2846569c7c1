"""Files that queue behind a broken outbox, listed on disk so that delivery's checkpoint stays small."""

from __future__ import annotations

import secrets
from collections import deque
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from streams.ports import LogError

_TAKEN_AT_ONCE = 500


class Staged(msgspec.Struct, frozen=True, array_like=True):
    hidden: str
    name: str
    id: str
    recipient: str
    process: str
    step: str
    at: datetime
    received: float = 0.0  # When its cause was, in business time.
    logged: float = 0.0  # When it entered the log, by the system's clock.


class QueueEnd(NamedTuple):
    """All that the checkpoint says of one retailer's queue: its newest list, and how many lists there are."""

    newest: str
    lists: int


class _List(msgspec.Struct):
    previous: str | None
    files: list[Staged]


class WaitingLists:
    """A list is written before the commit that names it, and never changed. So a fenced courier can spoil none."""

    def __init__(self, staging: Path, committed: dict[str, QueueEnd]) -> None:
        self._staging = staging
        self._queues: dict[str, deque[str]] = {}  # Names of lists, the oldest first.
        for recipient, end in committed.items():
            queue: deque[str] = deque()
            name: str | None = end.newest
            # After a restore, lists may be gone because their files were delivered since the backup.
            while name and len(queue) < end.lists and (staging / name).exists():
                queue.appendleft(name)
                name = self._read(name).previous
            if queue:
                self._queues[recipient] = queue

    @property
    def recipients(self) -> Collection[str]:
        return self._queues.keys()

    def state(self) -> dict[str, QueueEnd]:
        return {recipient: QueueEnd(queue[-1], len(queue)) for recipient, queue in self._queues.items()}

    def names(self) -> Iterator[str]:
        """Of the lists, and of the files on them."""
        for queue in self._queues.values():
            for name in queue:
                yield name
                yield from (each.hidden for each in self._read(name).files)

    @staticmethod
    def new_name() -> str:
        return f"list-{secrets.token_hex(8)}"

    def write(self, name: str, recipient: str, files: list[Staged]) -> None:
        """It counts for nothing until `add`."""
        queue = self._queues.get(recipient)
        (self._staging / name).write_bytes(msgspec.json.encode(_List(queue[-1] if queue else None, files)))

    def add(self, name: str, recipient: str) -> None:
        self._queues.setdefault(recipient, deque()).append(name)

    def take(self, broken: Collection[str]) -> tuple[list[Staged], set[str]]:
        """The next files of retailers that are not `broken`, and the lists to delete after the commit."""
        files: list[Staged] = []
        spent = set()
        for recipient, queue in list(self._queues.items()):
            while queue and recipient not in broken and len(files) < _TAKEN_AT_ONCE:
                files += self._read(queue[0]).files
                spent.add(queue.popleft())
            if not queue:
                del self._queues[recipient]
        return files, spent

    def _read(self, name: str) -> _List:
        try:
            return msgspec.json.decode((self._staging / name).read_bytes(), type=_List)
        except msgspec.DecodeError as error:
            raise LogError(f"{self._staging / name}, a list of undelivered files, is damaged: {error}") from error
