"""The view's layout. A change here needs a revision in `migrations/versions`.

Moments are microseconds since the epoch, `key` is a journal key, and `record` is a record as JSON.
"""

from __future__ import annotations

from typing import Any

from sqlalchemy import Boolean, Column, Double, Index, LargeBinary, MetaData, Table, Text, false, text

from connectors.view.columns import Name, Packed, Whole

metadata = MetaData()
# SQLite uses a partial index only for a query that has its condition word for word.
LISTED, NOT_INVOICE, NOT_OPEN = text("listed"), text("NOT invoice"), text("NOT open")


def _table(name: str, key: dict[str, Any], /, *, narrow: Any = False, **columns: Any) -> Table:
    keys = [Column(each, kind, primary_key=True, autoincrement=False) for each, kind in key.items()]
    others = [kind if isinstance(kind, Column) else Column(each, kind) for each, kind in columns.items()]
    return Table(name, metadata, *keys, *others, sqlite_with_rowid=not narrow)


def _indexes(table: Table, where: Any = None, **indexes: str) -> None:
    for name, columns in indexes.items():
        members = (table.c[each] for each in columns.split())
        Index(f"{table.name}_{name}", *members, sqlite_where=where, postgresql_where=where)


facts = _table("facts", {"name": Name}, narrow=True, value=Whole)
positions = _table("positions", {"topic": Name, "part": Whole}, next=Whole, written=Double)
gaps = _table("gaps", {"retailer": Name, "topic": Name, "part": Whole}, below=Whole)

entries = _table(
    "entries",
    {"number": Whole},
    **dict.fromkeys(("at", "rank", "part", "offset"), Whole),
    written=Double,
    listed=Boolean,
    **dict.fromkeys(("kind", "id", "key", "retailer", "request_code", "topic"), Name),
    shelf=Name,  # Which list of who did what it is in, if any.
    actor=Name,
    person=Name,  # The actor, without the way that they came in.
    letter=Name,  # The dead letter that it retries or discards.
    record=Packed,
)
_indexes(entries, by_id="id", by_key="key at rank", by_age="kind at")
_indexes(entries, text("request_code IS NOT NULL"), by_code="request_code")
_indexes(entries, text("shelf IS NOT NULL"), by_shelf="shelf at number", by_person="shelf person at number")
_indexes(entries, text("letter IS NOT NULL"), by_letter="letter")
_indexes(entries, LISTED, for_retailer="retailer topic part offset")

bodies = _table("bodies", {"number": Whole}, at=Whole, invoice=Boolean, content=Packed)
_indexes(bodies, NOT_INVOICE, by_age="at")
deliveries = _table("deliveries", {"id": Name}, narrow=True, at=Whole, invoice=Boolean)
_indexes(deliveries, by_age="invoice at")

points = _table(
    "points", {"key": Name}, number=Whole, at=Whole, retailer=Name, province=Name, words=Text, record=Packed
)
_indexes(points, by_retailer="retailer key", by_number="number")
point_deadlines = _table("point_deadlines", {"key": Name}, narrow=True, record=LargeBinary)
unbilled = _table("unbilled", {"id": Name}, key=Name, retailer=Name, last_day=Whole, record=LargeBinary)
_indexes(unbilled, by_key="key", by_age="last_day id", by_retailer="retailer last_day id")
# Each point's latest input. It has a digest if it was a row of the register.
last_inputs = _table("last_inputs", {"key": Name}, narrow=True, at=Whole, digest=Whole)

cases = _table(
    "cases",
    {"id": Name},
    at=Whole,
    received_at=Whole,
    **dict.fromkeys(("key", "process", "request_code", "retailer", "status"), Name),
    in_flight=Boolean,
    record=Packed,
)
_indexes(cases, by_key="key", by_code="request_code", by_receipt="received_at id", by_flight="in_flight received_at id")
_indexes(cases, **{f"by_{name}": f"{name} received_at id" for name in ("retailer", "process", "status")})
_indexes(cases, **{f"by_retailer_{name}": f"retailer {name} received_at id" for name in ("process", "status")})

orders = _table("orders", {"id": Name}, key=Name, at=Whole, open=Boolean, record=LargeBinary)
_indexes(orders, by_key="key")
_indexes(orders, NOT_OPEN, by_age="at")
loose_alerts = _table("loose_alerts", {"key": Name}, narrow=True, record=LargeBinary)

work = _table(
    "work",
    {"id": Name},
    due_at=Whole,
    **dict.fromkeys(("key", "kind", "level", "process", "retailer", "action"), Name),
    record=LargeBinary,
)
_indexes(work, by_key="key", by_due="due_at id", to_count="level kind")
_indexes(work, **{f"by_{name}": f"{name} due_at id" for name in ("kind", "retailer", "level", "action")})

deadlines = _table(
    "deadlines",
    {"id": Name},
    due_at=Whole,
    **dict.fromkeys(("key", "level", "name", "process", "retailer"), Name),
    record=LargeBinary,
)
_indexes(deadlines, by_key="key", by_due="due_at id", by_level="level due_at id")

requests = _table(
    "requests",
    {"id": Name},
    **dict.fromkeys(("received_at", "due_at", "answered_at", "activated_at", "cancelled_at"), Whole),
    **dict.fromkeys(("process", "retailer", "request_code", "cups", "key", "province", "reply", "rejection"), Name),
)
_indexes(requests, by_receipt="received_at id", by_key="key", by_retailer_process="retailer process received_at id")
_indexes(requests, by_retailer="retailer received_at id", by_process="process received_at id")

dead_letters = _table(
    "dead_letters",
    {"id": Name},
    at=Whole,
    **dict.fromkeys(("key", "status", "reason", "sender", "request_code"), Name),
    expired=Column("expired", Boolean, server_default=false()),  # Its content has been deleted for its age.
    record=LargeBinary,
    content=LargeBinary,
)
_indexes(dead_letters, by_key="key", by_age="at id", by_status="status at id", by_code="request_code")
_indexes(dead_letters, to_expire="expired status at")
