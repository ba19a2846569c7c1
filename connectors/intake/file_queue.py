"""The files that a scan has found, in the order in which they may enter."""

from __future__ import annotations

import heapq
from collections.abc import Iterable

from connectors.intake.pace import Pace
from connectors.intake.taken_files import InboxFile


class FileQueue:
    """By time of receipt, but for a sender that is over its pace. Each sender's own files always keep their order."""

    def __init__(self, pace: Pace | None) -> None:
        self._pace = pace
        self._behind: dict[str, list[InboxFile]] = {}  # Each sender's but its first, the newest first.
        self._firsts: list[tuple[int, InboxFile]] = []  # A heap, by each one's turn as last worked out.

    def __len__(self) -> int:
        return len(self._firsts) + sum(map(len, self._behind.values()))

    def __contains__(self, sender: object) -> bool:
        return sender in self._behind

    def add(self, files: Iterable[InboxFile]) -> None:
        """Of senders that have none in the queue."""
        for file in sorted(files, reverse=True):
            self._behind.setdefault(file.sender, []).append(file)
        for sender in self._behind.keys() - {file.sender for _, file in self._firsts}:
            self._bring_forward(sender)

    def next_turn(self) -> int | None:
        while self._firsts:
            known, file = self._firsts[0]
            turn = self._pace.turn(file.sender, file.ctime_ns) if self._pace else known
            if turn <= known:
                return known
            heapq.heapreplace(self._firsts, (turn, file))
        return None

    def pop(self) -> tuple[int, InboxFile]:
        """The file whose turn `next_turn` has just given."""
        turn, file = heapq.heappop(self._firsts)
        self._bring_forward(file.sender)
        return turn, file

    def _bring_forward(self, sender: str) -> None:
        if self._behind[sender]:
            file = self._behind[sender].pop()
            heapq.heappush(self._firsts, (file.ctime_ns, file))
        else:
            del self._behind[sender]
