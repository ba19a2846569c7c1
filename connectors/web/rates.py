"""How much each sender may ask. Only authenticated senders are counted, so the tables stay small."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from connectors.web.credentials import User
from connectors.web.errors import Refusal

BURST_SECONDS = 2.0
BODIES_AT_ONCE = 32


class Rates:
    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(per_second * BURST_SECONDS, 1.0)
        self._buckets: dict[str, tuple[float, float]] = {}
        self._bodies: Counter[str] = Counter()
        self._lock = threading.Lock()

    def admit(self, sender: str) -> None:
        with self._lock:
            now = time.monotonic()
            left, then = self._buckets.get(sender, (self._burst, now))
            left = min(self._burst, left + (now - then) * self._rate)
            self._buckets[sender] = (left - 1 if left >= 1 else left, now)
        if left < 1:
            raise _too_many(f"{self._rate:g} requests a second", math.ceil((1 - left) / self._rate))

    @contextmanager
    def body_in_hand(self, sender: str) -> Iterator[None]:
        """Bounds the memory and the disk that one sender's slow uploads can hold."""
        with self._lock:
            if self._bodies[sender] >= BODIES_AT_ONCE:
                raise _too_many(f"{BODIES_AT_ONCE} posts at once", 1)
            self._bodies[sender] += 1
        try:
            yield
        finally:
            with self._lock:
                self._bodies[sender] -= 1


def _too_many(limit: str, seconds: int) -> Refusal:
    return Refusal(429, "too_many_requests", f"you are over the limit of {limit}", {"Retry-After": str(seconds)})


def sender_of(user: User) -> str:
    """A retailer's several credentials share one allowance."""
    return user.code or f"user:{user.name}"
