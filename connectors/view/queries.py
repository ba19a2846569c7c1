"""Questions to the view. Any thread of any process may ask them, while another follows the topics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, TypeVar, Unpack
from zoneinfo import ZoneInfo

from msgspec import json
from msgspec.structs import asdict, replace
from sqlalchemy import Table, case, exists, false, func, select

from connectors.view import search
from connectors.view.columns import micros, moment
from connectors.view.database import Database
from connectors.view.figures import DELIVERED_AT, figures, lateness
from connectors.view.mailbox import Mailbox, MailKind
from connectors.view.model import (
    Deadline,
    Entry,
    Figures,
    Grouping,
    Letter,
    MailPage,
    Page,
    Progress,
    RequestTimes,
    Shelf,
    Unbilled,
    WorkItem,
)
from connectors.view.paging import PAGE, Paging, equal, every, page_of
from connectors.view.search import key_of
from connectors.view.statements import Query, read_facts, unindexed
from connectors.view.tables import (
    bodies,
    cases,
    dead_letters,
    deadlines,
    deliveries,
    entries,
    orders,
    points,
    requests,
    unbilled,
    work,
)
from schemas.records import CaseRecord, DeadLetter, OrderEvent
from schemas.register import SupplyPoint
from streams.config import Config
from streams.keys import claim_key, point_key

__all__ = ["PAGE", "View", "every", "key_of", "key_of_case"]

T = TypeVar("T")

_E, _KIND = entries.c, unindexed(entries.c.kind)
_ENTRIES: Query = select(
    _E.record,
    exists().where(bodies.c.number == _E.number),
    case((_E.kind.in_(("sent", "invoice")), select(deliveries.c.at).where(deliveries.c.id == _E.id).scalar_subquery())),
)
_LETTERS: Query = select(dead_letters.c.record, dead_letters.c.request_code)


def key_of_case(case: CaseRecord) -> str:
    return point_key(case.cups) if case.cups else claim_key(case.retailer, case.request_code)


class View:
    """Each question raises `ViewError` if the view cannot be used. A filter takes a CUPS or a code in any spelling."""

    def __init__(self, config: Config) -> None:
        self.database, self._zone = Database(config), ZoneInfo(config.zone)

    def progress(self) -> Progress:
        with self.database.reading() as connection:
            facts = read_facts(connection)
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
        **paging: Unpack[Paging],
    ) -> Page[WorkItem]:
        """What runs out first comes first, and what has no deadline last."""
        filters = equal(work, cups, kind=kind, level=level, process=process, retailer=retailer, action=action)
        return self._records(work, WorkItem, filters, ("due_at", "id"), paging)

    def work_counts(self) -> dict[tuple[str, str | None], int]:
        """By kind and level."""
        query = select(work.c.kind, work.c.level, func.count()).group_by(work.c.level, work.c.kind)
        return dict(self._all(query, lambda kind, level, count: ((kind, level), count)))

    def waiting_for_reconnection(self) -> int:
        return self._all(select(func.count()).where(work.c.action == "reconnect"), int)[0]

    def deadlines(
        self,
        *,
        level: str | None = None,
        name: str | None = None,
        process: str | None = None,
        retailer: str | None = None,
        cups: str | None = None,
        **paging: Unpack[Paging],
    ) -> Page[Deadline]:
        filters = equal(deadlines, cups, level=level, name=name, process=process, retailer=retailer)
        return self._records(deadlines, Deadline, filters, ("due_at", "id"), paging)

    def unbilled(
        self, *, retailer: str | None = None, cups: str | None = None, **paging: Unpack[Paging]
    ) -> Page[Unbilled]:
        """The one that ended first comes first."""
        return self._records(unbilled, Unbilled, equal(unbilled, cups, retailer=retailer), ("last_day", "id"), paging)

    def cases(
        self,
        *,
        cups: str | None = None,
        request_code: str | None = None,
        retailer: str | None = None,
        process: str | None = None,
        status: str | None = None,
        in_flight: bool | None = None,
        **paging: Unpack[Paging],
    ) -> Page[CaseRecord]:
        """The latest received comes first."""
        filters = equal(
            cases,
            cups,
            request_code=request_code,
            retailer=retailer,
            process=process,
            status=status,
            in_flight=in_flight,
        )
        return self._records(cases, CaseRecord, filters, ("received_at", "id"), paging, backwards=True)

    def case(self, case_id: str) -> CaseRecord | None:
        return self._one(select(cases.c.record).where(cases.c.id == case_id), _record(CaseRecord))

    def order(self, name: str) -> OrderEvent | None:
        return self._one(select(orders.c.record).where(orders.c.id == name), _record(OrderEvent))

    def point(self, cups: str) -> SupplyPoint | None:
        return self._one(select(points.c.record).where(points.c.key == key_of(cups)), _record(SupplyPoint))

    def points(
        self,
        *,
        prefix: str | None = None,
        retailer: str | None = None,
        holder: str | None = None,
        **paging: Unpack[Paging],
    ) -> Page[SupplyPoint]:
        """In order of CUPS. `holder` is an id, a phone, or words of a name and an address.

        A search by holder stops at `search.MOST_FOUND` points, and its page is then `capped`. The caller records it.
        """
        key, owner = (unindexed(each) if holder else each for each in (points.c.key, points.c.retailer))
        filters = [owner == retailer] if retailer else []
        if prefix:
            start = search.start_of_key(prefix)
            filters += [key >= start, key < start + "\x7f"]
        if not holder:
            return self._records(points, SupplyPoint, filters, ("key",), paging)
        with self.database.reading() as connection:
            found = search.holders(connection, holder).where(*filters).limit(search.MOST_FOUND + 1)
            query = select(points.c.record).where(points.c.key.in_(connection.scalars(found).all()))
            counted = paging | Paging(count=True)
            return page_of(connection, query, _record(SupplyPoint), [points.c.key], counted, most=search.MOST_FOUND)

    def timeline(self, cups: str, *, newest_first: bool = False, **paging: Unpack[Paging]) -> Page[Entry]:
        query = _ENTRIES.where(_E.key == key_of(cups) if key_of(cups) else false())
        return self._page(query, _entry, (_E.at, _E.rank, _E.number), paging, newest_first)

    def entries(
        self, *, kind: str | None = None, request_code: str | None = None, **paging: Unpack[Paging]
    ) -> Page[Entry]:
        """Across points, the latest first."""
        query = _ENTRIES.where(*equal(entries, request_code=request_code, kind=kind))
        return self._page(query, _entry, (_E.at, _E.number) if kind or request_code else (_E.number,), paging, True)

    def actions(
        self, *, user: str | None = None, imports: bool = False, show: Shelf = "actions", **paging: Unpack[Paging]
    ) -> Page[Entry]:
        """Who did what, the latest first. `user` is a name, with or without the way that it came in."""
        query = _ENTRIES.where(_E.shelf == ("imports" if imports else show))
        if user:
            query = query.where(_E.person == user.split(":", 1)[-1], *([_E.actor == user] if ":" in user else []))
        # A form sent twice is in the journal twice under one id, and acted once.
        twin = entries.alias()
        repeat = exists().where(twin.c.id == _E.id, unindexed(twin.c.kind) == _E.kind, twin.c.number < _E.number)
        first = case((repeat, 0), else_=1) == 1  # As a plain NOT, PostgreSQL may join the whole table to itself.
        return self._page(query.where(first), _entry, (_E.at, _E.number), paging, backwards=True)

    def entry(self, entry_id: str, *kinds: str) -> Entry | None:
        return self._one(_ENTRIES.where(_E.id == entry_id, _KIND.in_(kinds)).order_by(_E.number.desc()), _entry)

    def first_entry(self, entry_id: str, kind: str) -> Entry | None:
        return self._one(_ENTRIES.where(_E.id == entry_id, _KIND.in_([kind])).order_by(_E.number), _entry)

    def content(self, kind: str, entry_id: str) -> bytes | None:
        """A message's XML, an office event's JSON or a dead letter's input. None once it is too old."""
        if kind == "dead_letter":
            kept = select(dead_letters.c.content).where(dead_letters.c.id == entry_id, ~dead_letters.c.expired)
            return self._one(kept, bytes)
        query = select(bodies.c.content).join_from(entries, bodies, bodies.c.number == _E.number)
        return self._one(query.where(_E.id == entry_id, _KIND.in_([kind])).order_by(_E.number.desc()), bytes)

    def replies_to(self, entry: Entry) -> list[Entry]:
        query = _ENTRIES.where(_E.key == entry.key, _E.at >= micros(entry.at), _KIND == "sent")
        sent = self._all(query.order_by(_E.at, _E.rank, _E.number), _entry) if entry.key else []
        return [each for each in sent if each.answers == entry.id]

    def effects(self, cause: Entry) -> list[Entry]:
        """The replies to it, and what befell the point's cases and orders in the same instant."""
        at = micros((self.first_entry(cause.id, cause.kind) or cause).at)
        query = _ENTRIES.where(_E.key == cause.key, _E.at == at, _KIND.in_(("case", "order")))
        return self.replies_to(cause) + self._all(query.order_by(_E.rank, _E.number), _entry)

    def request_of(self, case: CaseRecord) -> Entry | None:
        """The message that opened it."""
        query = _ENTRIES.where(_E.key == key_of_case(case), _KIND == "received").order_by(
            _E.at.desc(), _E.number.desc()
        )
        wanted = (case.retailer, case.process, "01", case.request_code, case.received_at)
        found = self._all(query, _entry)
        return next(
            (e for e in found if (e.retailer, e.process, e.step, e.request_code, e.received_at) == wanted), None
        )

    def dead_letters(
        self,
        *,
        status: str | None = "open",
        reason: str | None = None,
        sender: str | None = None,
        cups: str | None = None,
        request_code: str | None = None,
        **paging: Unpack[Paging],
    ) -> Page[Letter]:
        """The oldest comes first."""
        filters = equal(dead_letters, cups, request_code=request_code, status=status, reason=reason, sender=sender)
        return self._page(_LETTERS.where(*filters), _letter, (dead_letters.c.at, dead_letters.c.id), paging)

    def open_dead_letters(self) -> int:
        return self._all(select(func.count()).where(dead_letters.c.status == "open"), int)[0]

    def letter(self, letter_id: str) -> Letter | None:
        return self._one(_LETTERS.where(dead_letters.c.id == letter_id), _letter)

    def dead_letter(self, letter_id: str) -> DeadLetter | None:
        """With its content, as a retry needs it."""

        def whole(record: bytes, content: bytes) -> DeadLetter:
            fields = asdict(json.decode(record, type=Letter))
            del fields["size"], fields["request_code"]
            return DeadLetter(content=content, **fields)

        query = select(dead_letters.c.record, dead_letters.c.content).where(dead_letters.c.id == letter_id)
        return self._one(query, whole)

    def resolutions(self, letter_id: str) -> list[Entry]:
        """Each request to retry or discard it, oldest first. What is retried takes the id of the request."""
        return self._all(_ENTRIES.where(_E.letter == letter_id).order_by(_E.at, _E.number), _entry)

    def requests(
        self,
        *,
        process: str | None = None,
        retailer: str | None = None,
        cups: str | None = None,
        since: datetime | None = None,
        before: datetime | None = None,
        **paging: Unpack[Paging],
    ) -> Page[RequestTimes]:
        """In order of receipt."""
        filters = equal(requests, cups, process=process, retailer=retailer) + _received(since, before)
        with self.database.reading() as connection:
            derived = {"delivered_at": DELIVERED_AT, "late": lateness(read_facts(connection).get("as_of", 0))}
            columns = (
                derived[name] if name in derived else requests.c[name] for name in RequestTimes.__struct_fields__
            )
            query = select(*columns).where(*filters)
            return page_of(connection, query, _request, (requests.c.received_at, requests.c.id), paging)

    def figures(
        self,
        by: Grouping,
        *,
        process: str | None = None,
        retailer: str | None = None,
        province: str | None = None,
        since: datetime | None = None,
        before: datetime | None = None,
    ) -> list[Figures]:
        """In order of group. It reads every request that the filters leave."""
        filters = equal(requests, process=process, retailer=retailer, province=province) + _received(since, before)
        with self.database.reading() as connection:
            return figures(connection, self._zone, by, filters)

    def mail(self, retailer: str, kind: MailKind, *, after: str | None = None, limit: int = PAGE) -> MailPage:
        """Raises `MissedMail` rather than step over what retention has deleted."""
        with self.database.reading() as connection:
            return Mailbox(connection, retailer, kind, after).page(limit)

    def close(self) -> None:
        self.database.close()

    def _records(
        self,
        table: Table,
        shape: type[T],
        filters: list[Any],
        order: Sequence[str],
        paging: Paging,
        backwards: bool = False,
    ) -> Page[T]:
        query = select(table.c.record).where(*filters)
        return self._page(query, _record(shape), [table.c[name] for name in order], paging, backwards)

    def _page(
        self, query: Query, make: Callable[..., T], order: Sequence[Any], paging: Paging, backwards: bool = False
    ) -> Page[T]:
        with self.database.reading() as connection:
            return page_of(connection, query, make, order, paging, backwards)

    def _one(self, query: Query, make: Callable[..., T]) -> T | None:
        return next(iter(self._all(query, make)), None)

    def _all(self, query: Query, make: Callable[..., T]) -> list[T]:
        with self.database.reading() as connection:
            return [make(*row) for row in connection.execute(query).all()]


def _received(since: datetime | None, before: datetime | None) -> list[Any]:
    at = requests.c.received_at
    return ([at >= micros(since)] if since else []) + ([at < micros(before)] if before else [])


def _record(shape: type[T]) -> Callable[[bytes], T]:
    return lambda record: json.decode(record, type=shape)


def _entry(record: bytes, has_content: int, delivered_at: int | None) -> Entry:
    entry = json.decode(record, type=Entry)
    return replace(entry, has_content=bool(has_content), delivered_at=moment(delivered_at) if delivered_at else None)


def _letter(record: bytes, request_code: str | None) -> Letter:
    return replace(json.decode(record, type=Letter), request_code=request_code)


def _request(*row: Any) -> RequestTimes:
    fields: dict[str, Any] = dict(zip(RequestTimes.__struct_fields__, row, strict=True))
    fields |= {name: moment(value) for name, value in fields.items() if name.endswith("_at") and value is not None}
    fields["late"] = None if fields["late"] is None else bool(fields["late"])
    return RequestTimes(**fields)
