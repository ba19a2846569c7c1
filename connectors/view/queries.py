"""Questions to the view. Any thread of any process may ask them, while another follows the topics."""

from __future__ import annotations

import queue
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any, TypeVar

from msgspec import json
from msgspec.structs import asdict, replace

from connectors.view import database
from connectors.view.cursors import Number, read_cursor, write_cursor
from connectors.view.database import micros, moment
from connectors.view.mailbox import Mailbox, MailKind
from connectors.view.model import Deadline, Entry, Letter, MailPage, Page, Progress, RequestTimes, WorkItem
from schemas.records import CaseRecord, DeadLetter
from schemas.register import SupplyPoint
from streams.config import Config
from streams.keys import point_key

T = TypeVar("T")
Filters = Mapping[str, object]  # A condition with one placeholder, and its value. One whose value is None is left out.

PAGE = 100
_ENTRY = (
    "record, EXISTS (SELECT 1 FROM bodies WHERE number = entries.number),"
    " CASE WHEN kind IN ('sent', 'invoice') THEN (SELECT at FROM deliveries WHERE id = entries.id) END"
)
_REQUEST = (
    "id, process, retailer, request_code, cups, received_at, due_at, reply, rejection, answered_at,"
    " (SELECT at FROM deliveries WHERE id = requests.reply)"
)


def key_of(name: str) -> str:
    """The journal key for a CUPS in any spelling. A claim's or a collective's key stays as it is."""
    return name if ":" in name else point_key(name)


class View:
    """A list takes `after`, the `next` of its previous page, and raises `CursorError` if it is something else."""

    def __init__(self, config: Config) -> None:
        self.path = config.data_dir / database.FILE_NAME
        self._idle: queue.SimpleQueue[sqlite3.Connection] = queue.SimpleQueue()
        self._idle.put(database.connect(self.path))

    def progress(self) -> Progress:
        facts = dict(self._rows("SELECT name, value FROM facts"))
        return Progress("complete" in facts, moment(facts["as_of"]) if "as_of" in facts else None)

    def work(
        self,
        *,
        kind: str | None = None,
        level: str | None = None,
        process: str | None = None,
        retailer: str | None = None,
        action: str | None = None,
        cups: str | None = None,
        after: str | None = None,
        limit: int = PAGE,
    ) -> Page[WorkItem]:
        """What runs out first comes first, and what has no deadline last."""
        filters = _equal(cups, kind=kind, level=level, process=process, retailer=retailer, action=action)
        return self._page("work", "record", _record(WorkItem), filters, _BY_DUE, after, limit)

    def work_counts(self) -> dict[tuple[str, str | None], int]:
        """By kind and level."""
        rows = self._rows("SELECT kind, level, count(*) FROM work GROUP BY level, kind")
        return {(kind, level): count for kind, level, count in rows}

    def deadlines(
        self,
        *,
        level: str | None = None,
        name: str | None = None,
        process: str | None = None,
        retailer: str | None = None,
        cups: str | None = None,
        after: str | None = None,
        limit: int = PAGE,
    ) -> Page[Deadline]:
        filters = _equal(cups, level=level, name=name, process=process, retailer=retailer)
        return self._page("deadlines", "record", _record(Deadline), filters, _BY_DUE, after, limit)

    def cases(
        self,
        *,
        cups: str | None = None,
        request_code: str | None = None,
        retailer: str | None = None,
        process: str | None = None,
        status: str | None = None,
        in_flight: bool | None = None,
        after: str | None = None,
        limit: int = PAGE,
    ) -> Page[CaseRecord]:
        """The latest received comes first."""
        filters = _equal(
            cups, request_code=request_code, retailer=retailer, process=process, status=status, in_flight=in_flight
        )
        return self._page("cases", "record", _record(CaseRecord), filters, _BY_RECEIPT, after, limit, backwards=True)

    def case(self, case_id: str) -> CaseRecord | None:
        return self._one("SELECT record FROM cases WHERE id = ?", case_id, _record(CaseRecord))

    def point(self, cups: str) -> SupplyPoint | None:
        return self._one("SELECT record FROM points WHERE key = ?", key_of(cups), _record(SupplyPoint))

    def points(
        self, *, prefix: str | None = None, retailer: str | None = None, after: str | None = None, limit: int = PAGE
    ) -> Page[SupplyPoint]:
        """In order of CUPS."""
        start = point_key(prefix) if prefix else None
        filters = {"key >= ?": start, "key < ?": start and start + "\x7f", "retailer = ?": retailer}
        return self._page("points", "record", _record(SupplyPoint), filters, {"key": str}, after, limit)

    def timeline(
        self, cups: str, *, newest_first: bool = False, after: str | None = None, limit: int = PAGE
    ) -> Page[Entry]:
        order = {"at": Number, "rank": Number, "number": Number}
        return self._page("entries", _ENTRY, _entry, {"key = ?": key_of(cups)}, order, after, limit, newest_first)

    def entries(
        self, *, kind: str | None = None, request_code: str | None = None, after: str | None = None, limit: int = PAGE
    ) -> Page[Entry]:
        """Across points, the latest first. The kinds `office` and `resolution` say who did what."""
        filters = _equal(None, request_code=request_code, kind=kind)
        order = {"at": Number, "number": Number} if kind or request_code else {"number": Number}
        return self._page("entries", _ENTRY, _entry, filters, order, after, limit, backwards=True)

    def entry(self, entry_id: str, *kinds: str) -> Entry | None:
        rows = self._rows(f"SELECT {_ENTRY} FROM entries WHERE id = ? ORDER BY number DESC", entry_id)
        return next((entry for entry in (_entry(*row) for row in rows) if entry.kind in kinds), None)

    def content(self, kind: str, entry_id: str) -> bytes | None:
        """A message's XML, an office event's JSON or a dead letter's input. None once it is too old."""
        if kind == "dead_letter":
            return self._one("SELECT content FROM dead_letters WHERE id = ?", entry_id, bytes)
        query = "SELECT content FROM entries JOIN bodies USING (number) WHERE id = ? AND +kind = ?"
        rows = self._rows(query, entry_id, kind)
        return zlib.decompress(rows[-1][0]) if rows else None

    def replies_to(self, entry: Entry) -> list[Entry]:
        query = f"SELECT {_ENTRY} FROM entries WHERE key = ? AND at >= ? AND +kind = 'sent' ORDER BY at, rank, number"
        sent = (_entry(*row) for row in self._rows(query, entry.key, micros(entry.at)))
        return [each for each in sent if each.answers == entry.id]

    def dead_letters(
        self,
        *,
        status: str | None = "open",
        reason: str | None = None,
        sender: str | None = None,
        cups: str | None = None,
        after: str | None = None,
        limit: int = PAGE,
    ) -> Page[Letter]:
        """The oldest comes first."""
        filters = _equal(cups, status=status, reason=reason, sender=sender)
        return self._page("dead_letters", "record", _record(Letter), filters, {"at": Number, "id": str}, after, limit)

    def open_dead_letters(self) -> int:
        return int(self._rows("SELECT count(*) FROM dead_letters WHERE status = 'open'")[0][0])

    def letter(self, letter_id: str) -> Letter | None:
        return self._one("SELECT record FROM dead_letters WHERE id = ?", letter_id, _record(Letter))

    def dead_letter(self, letter_id: str) -> DeadLetter | None:
        """With its content, as a retry needs it."""

        def whole(record: bytes, content: bytes) -> DeadLetter:
            fields = asdict(json.decode(record, type=Letter))
            del fields["size"]
            return DeadLetter(content=content, **fields)

        return self._one("SELECT record, content FROM dead_letters WHERE id = ?", letter_id, whole)

    def requests(
        self,
        *,
        process: str | None = None,
        retailer: str | None = None,
        since: datetime | None = None,
        before: datetime | None = None,
        after: str | None = None,
        limit: int = PAGE,
    ) -> Page[RequestTimes]:
        """In order of receipt."""
        filters = _equal(None, process=process, retailer=retailer)
        filters |= {"received_at >= ?": since and micros(since), "received_at < ?": before and micros(before)}
        return self._page("requests", _REQUEST, _request, filters, _BY_RECEIPT, after, limit)

    def mail(self, retailer: str, kind: MailKind, *, after: str | None = None, limit: int = PAGE) -> MailPage:
        """Raises `MissedMail` rather than step over what retention has deleted."""
        with self._snapshot() as connection:
            return Mailbox(connection, retailer, kind, after).page(limit)

    def close(self) -> None:
        with suppress(queue.Empty):
            while True:
                self._idle.get_nowait().close()

    def _page(
        self,
        table: str,
        columns: str,
        make: Callable[..., T],
        filters: Filters,
        order: Mapping[str, Any],
        after: str | None,
        limit: int,
        backwards: bool = False,
    ) -> Page[T]:
        conditions = [condition for condition, value in filters.items() if value is not None]
        values = [value for value in filters.values() if value is not None]
        keys, width = ", ".join(order), len(order)
        if after:
            conditions.append(f"({keys}) {'<' if backwards else '>'} ({', '.join('?' * width)})")
            values += read_cursor(after, tuple.__class_getitem__(tuple(order.values())))
        sorting = ", ".join(f"{name} DESC" for name in order) if backwards else keys
        where = " AND ".join(conditions) or "1"
        rows = self._rows(
            f"SELECT {keys}, {columns} FROM {table} WHERE {where} ORDER BY {sorting} LIMIT ?", *values, limit + 1
        )
        following = write_cursor(rows[limit - 1][:width]) if len(rows) > limit else None
        return Page([make(*row[width:]) for row in rows[:limit]], following)

    def _one(self, query: str, value: str, make: Callable[..., T]) -> T | None:
        rows = self._rows(query, value)
        return make(*rows[0]) if rows else None

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._snapshot() as connection:
            return connection.execute(query, values).fetchall()

    @contextmanager
    def _snapshot(self) -> Iterator[sqlite3.Connection]:
        try:
            connection = self._idle.get_nowait()
        except queue.Empty:
            connection = database.connect(self.path)
        try:
            with database.explained(self.path):
                connection.execute("BEGIN")
                yield connection
        finally:
            connection.rollback()
            self._idle.put(connection)


def every(query: Callable[..., Page[T]], *arguments: Any, **filters: Any) -> Iterator[T]:
    """All of a list, a page at a time: `every(view.requests, process="C1")`."""
    after = None
    while True:
        page = query(*arguments, after=after, limit=1000, **filters)
        yield from page.items
        if (after := page.next) is None:
            return


_BY_DUE = {"due_at": Number, "id": str}
_BY_RECEIPT = {"received_at": Number, "id": str}


def _equal(cups: str | None, **columns: object) -> dict[str, object]:
    """With a point or a request code, `+` keeps SQLite from the indexes that would give it far more rows."""
    columns = {name: value for name, value in columns.items() if value != ""}  # As a form sends an empty field.
    narrow = bool(cups) or columns.get("request_code") is not None
    filters = {f"{'+' * (narrow and name != 'request_code')}{name} = ?": value for name, value in columns.items()}
    return filters | {"key = ?": key_of(cups) if cups else None}


def _record(shape: type[T]) -> Callable[[bytes], T]:
    return lambda record: json.decode(record, type=shape)


def _entry(record: bytes, has_content: int, delivered_at: int | None) -> Entry:
    entry = json.decode(record, type=Entry)
    return replace(entry, has_content=bool(has_content), delivered_at=moment(delivered_at) if delivered_at else None)


def _request(*row: Any) -> RequestTimes:
    fields = zip(RequestTimes.__struct_fields__, row, strict=True)
    values: dict[str, Any] = {name: moment(value) if isinstance(value, int) else value for name, value in fields}
    return RequestTimes(**values)
