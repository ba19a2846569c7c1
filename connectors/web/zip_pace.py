"""Holds a retailer's ZIPs over HTTP to the pace of its folder."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable

from connectors.intake.pace import Pace
from connectors.web.errors import Refusal
from streams.config import Limits


class ZipPace:
    """A file can wait in its folder. A post cannot wait in the log without holding up others', so it is refused."""

    def __init__(self, limits: Limits) -> None:
        self._pace, self._rate = Pace(limits, {}), limits.inbox_per_second
        self._lock = threading.Lock()

    def admit(self, sender: str, sizes: Iterable[int] = ()) -> None:
        """Charges for messages of these sizes, or raises `Refusal` if it is not the sender's turn."""
        with self._lock:
            now = time.monotonic_ns()
            if early := self._pace.turn(sender, now) - now:
                detail = f"you are over the limit of {self._rate:g} messages a second; nothing of this post was taken"
                raise Refusal(429, "too_many_requests", detail, {"Retry-After": str(math.ceil(early / 1e9))})
            for size in sizes:
                self._pace.charge(sender, now, size)
