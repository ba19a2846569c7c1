"""Deletes what is too old to keep, a bounded batch at a time."""

from __future__ import annotations

import sqlite3
from typing import get_args

from connectors.view.model import EntryKind
from streams.config import Config

_DAY = 86_400_000_000
_BATCH = 1000


def prune(connection: sqlite3.Connection, config: Config) -> bool:
    """Within a transaction. Age is counted in the journal's time. True if there may be more to delete."""
    now = connection.execute("SELECT coalesce(max(value), 0) FROM facts WHERE name = 'as_of'").fetchone()[0]
    history = now - config.retention.closed_days * _DAY
    messages, invoices = now - config.view.message_days * _DAY, now - config.view.invoice_days * _DAY
    counts = [
        _prune_entries(connection, kind, invoices if kind == "invoice" else history) for kind in get_args(EntryKind)
    ]
    for table, name, condition, before in (
        # An invoice's body goes with its entry.
        ("bodies", "number", "NOT invoice AND at < ?", messages),
        ("deliveries", "id", "invoice = 1 AND at < ?", invoices),
        ("deliveries", "id", "invoice = 0 AND at < ?", history),
        ("cases", "rowid", "in_flight = 0 AND received_at < ?1 AND at < ?1", history),
        ("orders", "rowid", "NOT open AND at < ?", history),
        ("requests", "rowid", "received_at < ?", history),
        ("dead_letters", "rowid", "status IN ('retried', 'discarded') AND at < ?", messages),
    ):
        query = f"DELETE FROM {table} WHERE {name} IN (SELECT {name} FROM {table} WHERE {condition} LIMIT {_BATCH})"
        counts.append(connection.execute(query, (before,)).rowcount)
    return max(counts) >= _BATCH


def note_gap(connection: sqlite3.Connection, retailer: str, topic: str, partition: int, below: int) -> None:
    """A cursor short of `below` has missed something. An empty `retailer` stands for all."""
    connection.execute(
        "INSERT INTO gaps VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET below = max(below, excluded.below)",
        (retailer, topic, partition, below),
    )


def _prune_entries(connection: sqlite3.Connection, kind: str, before: int) -> int:
    gone = connection.execute(
        f"DELETE FROM entries WHERE number IN (SELECT number FROM entries WHERE kind = ? AND at < ? LIMIT {_BATCH})"
        " RETURNING number, listed, retailer, topic, part, offset",
        (kind, before),
    ).fetchall()
    for number, listed, retailer, topic, partition, offset in gone:
        connection.execute("DELETE FROM bodies WHERE number = ?", (number,))
        if listed:
            note_gap(connection, retailer, topic, partition, offset + 1)
    return len(gone)
