"""Lists, a page at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypedDict, TypeVar

from sqlalchemy import ColumnElement, Connection, Table, func, literal, select, tuple_

from connectors.view.columns import Name
from connectors.view.cursors import Number, read_cursor, write_cursor
from connectors.view.model import Page
from connectors.view.search import code_of, key_of
from connectors.view.statements import Query, unindexed

T = TypeVar("T")

PAGE = 100
MOST_COUNTED = 10_000


class Paging(TypedDict, total=False):
    after: str | None  # The `next` of the previous page. Anything else raises `CursorError`.
    limit: int
    count: bool  # Whether to give the list's `total`.


def page_of(
    connection: Connection,
    query: Query,
    make: Callable[..., T],
    order: Sequence[ColumnElement[Any]],
    paging: Paging,
    backwards: bool = False,
    most: int = MOST_COUNTED,
) -> Page[T]:
    limit, width, total = paging.get("limit", PAGE), len(order), None
    sorting = [each.desc() for each in order] if backwards else order
    if paging.get("count"):
        counted = query.with_only_columns(literal(1), maintain_column_froms=True).limit(most + 1).subquery()
        total = connection.execute(select(func.count()).select_from(counted)).scalar_one()
    if after := paging.get("after"):
        shape = tuple(str if isinstance(each.type, Name) else Number for each in order)
        values = read_cursor(after, tuple.__class_getitem__(shape))
        last = tuple_(*(literal(value, each.type) for value, each in zip(values, order, strict=True)))
        query = query.where(tuple_(*order) < last if backwards else tuple_(*order) > last)
    keys = (each.label(f"order_{number}") for number, each in enumerate(order))
    rows = connection.execute(query.add_columns(*keys).order_by(*sorting).limit(limit + 1)).all()
    following = write_cursor(rows[limit - 1][-width:]) if len(rows) > limit else None
    items = [make(*row[:-width]) for row in rows[:limit]]
    return Page(items, following, total and min(total, most), bool(total and total > most))


def equal(table: Table, cups: str | None = None, **values: Any) -> list[ColumnElement[bool]]:
    """A value that is None, or empty as a form sends it, is no condition."""
    values = {name: value for name, value in values.items() if value not in (None, "")}
    narrow = [table.c.key == key_of(cups)] if cups else []
    if code := values.pop("request_code", None):
        narrow.append(table.c.request_code.in_({code, code_of(code)}))
    return narrow + [(unindexed(table.c[name]) if narrow else table.c[name]) == value for name, value in values.items()]


def every(query: Callable[..., Page[T]], *arguments: Any, **filters: Any) -> Iterator[T]:
    """All of a list, a page at a time: `every(view.requests, process="C1")`."""
    after = None
    while True:
        page = query(*arguments, after=after, limit=1000, **filters)
        yield from page.items
        if (after := page.next) is None:
            return
