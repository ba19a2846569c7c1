"""The wall clock, which only the connectors read. The rules take their time from the journal."""

from __future__ import annotations

import time
from datetime import UTC, datetime, timedelta


class Clock:
    """The system's time plus `clock_offset_seconds`, which lets a rehearsal cross midnight at noon."""

    def __init__(self, offset_seconds: float = 0.0) -> None:
        self._offset = timedelta(seconds=offset_seconds)

    def now(self) -> datetime:
        return datetime.now(UTC) + self._offset

    def host_time(self) -> float:
        """In seconds since the epoch, without the offset."""
        return time.time()

    def at(self, timestamp: float) -> datetime:
        """A time that the system noted, such as a file's, on this clock."""
        return datetime.fromtimestamp(timestamp, UTC) + self._offset
