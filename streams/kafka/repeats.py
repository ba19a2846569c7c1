"""While a broker is down, aiokafka logs each failed attempt, some fifty a second. This keeps one of each kind."""

from __future__ import annotations

import logging

QUIET_SECONDS = 30.0
_LOGGERS = ("aiokafka", "aiokafka.consumer.fetcher", "aiokafka.consumer.group_coordinator")


class Repeats(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._shown: dict[tuple[str, int], float] = {}  # By the line that logs.

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.pathname, record.lineno
        if 0 <= record.created - self._shown.get(line, 0.0) < QUIET_SECONDS:
            return False
        self._shown[line] = record.created
        return True


_REPEATS = Repeats()


def quieten_consumer() -> None:
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_REPEATS)
