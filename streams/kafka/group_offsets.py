"""Shows how far the partitions have got, as the group's offsets. A worker resumes from its checkpoint row instead.

They follow the transaction and are no part of it: librdkafka's `send_offsets_to_transaction` can wait for ever on a
coordinator that has died, and no reply should depend on that broker.
"""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from streams.kafka.layout import SWEEPING

Noted = Mapping[int, tuple[int, str]]  # By partition: the next offset, and the note beside it.

_PAUSE_SECONDS = 0.04
_RETRY_SECONDS = 0.2


class GroupOffsets:
    def __init__(self, publish: Callable[[Noted], Awaitable[bool]]) -> None:
        self._publish = publish
        self._unsent: dict[int, tuple[int, str]] = {}
        self._noted = asyncio.Event()

    def note(self, partition: int, next_offset: int, sweeping: bool) -> None:
        # confluent-kafka ends each note with a NUL, and reads on past the end of one that has none.
        self._unsent[partition] = (next_offset, (SWEEPING if sweeping else "") + "\0")
        self._noted.set()

    def forget(self) -> None:
        """Each partition's next owner notes its offset at once."""
        self._unsent = {}

    async def keep_publishing(self) -> None:
        while await self._noted.wait():
            self._noted.clear()
            while sent := dict(self._unsent):
                if taken := await self._publish(sent):
                    self._unsent = dict(self._unsent.items() - sent.items())
                await asyncio.sleep(_PAUSE_SECONDS if taken else _RETRY_SECONDS)

    async def flush(self, seconds: float) -> None:
        deadline = asyncio.get_running_loop().time() + seconds
        while self._unsent and asyncio.get_running_loop().time() < deadline:
            await asyncio.sleep(_PAUSE_SECONDS)
