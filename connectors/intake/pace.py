"""Spreads out one sender's flood of files, so that the other senders' are not kept waiting behind it."""

from __future__ import annotations

import time
from collections.abc import Container

from streams.config import Limits

_BYTES_A_MESSAGE = 64 * 1024  # A large message counts once more for each of these.


class Pace:
    """A token bucket a sender, in nanoseconds of the files' own times.

    It goes by when files came, not by when they are read, so what piles up during an outage is no flood.
    """

    def __init__(self, limits: Limits, full_at: dict[str, int]) -> None:
        """`full_at` says when each sender's bucket is full again. It is part of the intake's checkpoint."""
        self._interval = round(1e9 / limits.inbox_per_second)
        self._allowance = (limits.inbox_burst - 1) * self._interval
        self._full_at = full_at
        # A clock that was once set far ahead must not shut a sender out until then.
        furthest = time.time_ns() + self._allowance + limits.zip_members * self._interval
        full_at.update({sender: min(at, furthest) for sender, at in full_at.items()})

    def turn(self, sender: str, received_ns: int) -> int:
        """When the sender's next file may act."""
        return max(received_ns, self._full_at.get(sender, 0) - self._allowance)

    def charge(self, sender: str, turn_ns: int, size: int) -> None:
        cost = (1 + size // _BYTES_A_MESSAGE) * self._interval
        self._full_at[sender] = max(self._full_at.get(sender, 0), turn_ns) + cost

    def forget(self, before_ns: int, waiting: Container[str]) -> None:
        for sender in [each for each, at in self._full_at.items() if at < before_ns and each not in waiting]:
            del self._full_at[sender]
