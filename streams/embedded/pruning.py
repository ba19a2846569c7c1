"""Retention for the embedded log: what a Kafka broker would do to the same topics."""

from __future__ import annotations

import json
import math
import sqlite3
import time
from itertools import takewhile

from streams import topics
from streams.embedded.database import Database

_BATCH = 500
_PAGES = 500
_PAUSE_SECONDS = 600.0
# Whose input each topic is. Until that role has passed a record, it stays, however old.
_READ_BY = {
    topics.SUBMISSIONS: "intake",
    topics.BULK: "intake",
    topics.BACK_OFFICE: "intake",
    topics.REPLIES: "delivery",
    topics.INVOICES: "delivery",
    topics.RESENT_REPLIES: "delivery",
    topics.RESENT_INVOICES: "delivery",
}


class Pruner:
    """Each record is looked at once, when it comes of age, in batches short enough not to hold up a reply."""

    def __init__(self, database: Database, days: int) -> None:
        self._database, self._seconds = database, days * 86400
        self._next_round = 0.0
        self._changed = False

    def step(self) -> bool:
        """Does one batch if any is due. False if there is nothing to do for now."""
        if time.monotonic() < self._next_round:
            return False
        with self._database.transaction() as connection:
            pruned = self._prune(connection, _trusted_time(connection) - self._seconds)
        self._changed |= pruned
        if self._database.give_back(_PAGES) or pruned:
            return True
        if self._changed:  # Old copies of the pages are still in the write-ahead log.
            self._changed = not self._database.empty_wal()
        self._next_round = time.monotonic() + _PAUSE_SECONDS
        return False

    def _prune(self, connection: sqlite3.Connection, cutoff: float) -> bool:
        positions = {name: json.loads(text) for name, text in connection.execute("SELECT name, position FROM ledgers")}
        tomorrow = time.time() + 86400
        (processed,) = connection.execute("SELECT next_offset FROM worker").fetchone()
        for topic, start, end in connection.execute(
            "SELECT name, coalesce(up_to, 0), next_offset FROM topics LEFT JOIN pruned ON topic = name"
        ).fetchall():
            limits = [end, *(position[topic] for position in positions.values() if topic in position)]
            if topic == topics.JOURNAL:
                limits.append(processed)
            elif topic in _READ_BY:
                limits.append(positions.get(_READ_BY[topic], {}).get(topic, 0))
            rows = connection.execute(
                "SELECT offset, key, value IS NULL, timestamp FROM log"
                " WHERE topic = ? AND offset >= ? AND offset < ? ORDER BY offset LIMIT ?",
                (topic, start, min(limits), _BATCH),
            ).fetchall()
            # A record that a wrong clock dated in the future goes with the next one that comes of age.
            aged = list(takewhile(lambda row: not cutoff <= row[3] <= tomorrow, rows))
            while aged and aged[-1][3] > tomorrow:
                aged.pop()
            if aged:
                up_to = aged[-1][0] + 1
                if topic in topics.COMPACTED:
                    for offset, key, is_tombstone, _ in aged:
                        _supersede(connection, topic, key, offset, is_tombstone)
                else:
                    connection.execute("DELETE FROM log WHERE topic = ? AND offset < ?", (topic, up_to))
                connection.execute("INSERT OR REPLACE INTO pruned VALUES (?, ?)", (topic, up_to))
                return True
        return False


def _trusted_time(connection: sqlite3.Connection) -> float:
    """No later than the last reading of the host's clock that the intake believed."""
    row = connection.execute("SELECT checkpoint FROM ledgers WHERE name = 'intake'").fetchone()
    believed = json.loads(row[0]).get("host_time") if row and row[0] else None
    return min(time.time(), believed or math.inf)


def _supersede(connection: sqlite3.Connection, topic: str, key: str, offset: int, is_tombstone: bool) -> None:
    gone = connection.execute("DELETE FROM kept WHERE topic = ? AND key = ? RETURNING offset", (topic, key)).fetchall()
    if is_tombstone:
        gone.append((offset,))
    else:
        connection.execute("INSERT INTO kept VALUES (?, ?, ?)", (topic, key, offset))
    connection.executemany("DELETE FROM log WHERE topic = ? AND offset = ?", [(topic, each) for (each,) in gone])
