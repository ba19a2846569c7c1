"""Deletes what is too old to keep, a bounded batch at a time."""

from __future__ import annotations

from typing import Any, get_args

from sqlalchemy import ColumnElement, Connection, Table, false, select, true

from connectors.view import tables
from connectors.view.model import EntryKind
from connectors.view.statements import greater, read_facts, upsert
from connectors.view.tables import bodies, cases, dead_letters, deliveries, entries, orders, requests
from streams.config import Config

_DAY = 86_400_000_000
_BATCH = 1000
_RECEIPT_DAYS = 2


def prune(connection: Connection, config: Config) -> bool:
    """Within a transaction. Age is counted in the journal's time. True if there may be more to delete."""
    now = read_facts(connection).get("as_of", 0)
    history = now - config.retention.closed_days * _DAY
    messages, invoices = now - config.view.message_days * _DAY, now - config.view.invoice_days * _DAY
    limits = dict.fromkeys(get_args(EntryKind), history) | {"invoice": invoices, "receipt": now - _RECEIPT_DAYS * _DAY}
    counts = [_prune_entries(connection, kind, before) for kind, before in limits.items()]
    closed = dead_letters.c.status.in_(("retried", "discarded"))
    old: list[tuple[Table, tuple[Any, ...]]] = [
        (bodies, (tables.NOT_INVOICE, bodies.c.at < messages)),  # An invoice's body goes with its entry.
        (deliveries, (deliveries.c.invoice == true(), deliveries.c.at < invoices)),
        (deliveries, (deliveries.c.invoice == false(), deliveries.c.at < history)),
        (cases, (cases.c.in_flight == false(), cases.c.received_at < history, cases.c.at < history)),
        (orders, (tables.NOT_OPEN, orders.c.at < history)),
        (requests, (requests.c.received_at < history,)),
        (dead_letters, (closed, dead_letters.c.at < history)),
    ]
    counts += [connection.execute(table.delete().where(_some(table, *where))).rowcount for table, where in old]
    # A closed letter itself stays as long as the action whose outcome it tells.
    expiring = _some(dead_letters, dead_letters.c.expired == false(), closed, dead_letters.c.at < messages)
    counts.append(connection.execute(dead_letters.update().where(expiring).values(expired=True, content=b"")).rowcount)
    return max(counts) >= _BATCH


def note_gap(connection: Connection, retailer: str, topic: str, partition: int, below: int) -> None:
    """A cursor short of `below` has missed something. An empty `retailer` stands for all."""
    row = {"retailer": retailer, "topic": topic, "part": partition, "below": below}
    upsert(connection, tables.gaps, [row], lambda old, new: {"below": greater(old.below, new.below)})


def _some(table: Table, *conditions: Any) -> ColumnElement[bool]:
    (name,) = table.primary_key
    return name.in_(select(name).where(*conditions).limit(_BATCH).correlate(None))


def _prune_entries(connection: Connection, kind: str, before: int) -> int:
    c = entries.c
    old = entries.delete().where(_some(entries, c.kind == kind, c.at < before))
    gone = connection.execute(old.returning(c.number, c.listed, c.retailer, c.topic, c.part, c.offset)).all()
    if gone:
        connection.execute(bodies.delete().where(bodies.c.number.in_([row.number for row in gone])))
    listed = sorted((row for row in gone if row.listed), key=lambda row: row.offset)
    for (retailer, topic, partition), offset in {(r.retailer, r.topic, r.part): r.offset for r in listed}.items():
        note_gap(connection, retailer, topic, partition, offset + 1)
    return len(gone)
