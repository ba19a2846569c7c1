"""What every role shows: whether its loop turns, whether it can work, and its metrics."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping

from prometheus_client.core import Metric

# A role waits up to a minute on the broker at each of a commit's steps, and then exits by itself.
STUCK_SECONDS = 300.0
HELD_UP_SECONDS = 20.0


class RoleMonitor:
    """The role's own thread writes, and the endpoint's threads read."""

    def __init__(self) -> None:
        self._created_at = time.monotonic()
        self._turned_at: float | None = None
        self._waiting: dict[object, tuple[object, float]] = {}

    def turn(self) -> None:
        self._turned_at = time.monotonic()

    def silence(self) -> float | None:
        """Seconds since the role's loop last turned. None until it first has."""
        return None if self._turned_at is None else time.monotonic() - self._turned_at

    def note_waiting(self, queues: Mapping[object, object]) -> None:
        """For each queue that has work waiting: where the role stands in it. Any change counts as progress."""
        now, before = time.monotonic(), self._waiting
        self._waiting = {
            queue: before[queue] if queue in before and before[queue][0] == place else (place, now)
            for queue, place in queues.items()
        }

    def stalled_seconds(self) -> float:
        """How long its loop, or any of its waiting work, has stood still."""
        now, silence = time.monotonic(), self.silence()
        standing = (now - since for _, since in self._waiting.values())
        return max([now - self._created_at if silence is None else silence, *standing])

    def why_dead(self) -> str | None:
        seconds = self.stalled_seconds()
        return f"stuck for {seconds:.0f} s" if seconds > STUCK_SECONDS else None

    def why_unready(self) -> str | None:
        silence = self.silence()
        if silence is None:
            return "starting"
        return f"held up for {silence:.0f} s" if silence > HELD_UP_SECONDS else None

    def lags(self) -> dict[str, int]:
        """By topic: about how many records wait for this role."""
        return {}

    def dead_letters(self) -> dict[str, int]:
        """By reason: how many this role has written."""
        return {}

    def metrics(self) -> Iterable[Metric]:
        return ()
