"""Which replies and invoices a request to resend means, and the view's query for them."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct, json
from sqlalchemy import exists, select

from connectors.view.columns import micros
from connectors.view.model import Entry
from connectors.view.queries import View, key_of
from connectors.view.statements import unindexed
from connectors.view.tables import bodies, entries
from schemas.office import about

ENTRY_KINDS = {"reply": "sent", "invoice": "invoice"}


class Selection(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A message must meet every condition that is given."""

    ids: Annotated[tuple[str, ...], Meta(max_length=1000), about("Ids of replies or invoices.")] = ()
    cups: Annotated[str | None, about("The supply point.")] = None
    retailer: Annotated[Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{4}\Z")] | None, about("The recipient.")] = None
    since: Annotated[date | None, about("The first day on which it was decided or, for an invoice, received.")] = None
    until: Annotated[date | None, about("The last such day.")] = None
    kind: Annotated[Literal["reply", "invoice"] | None, about("Both, by default.")] = None
    most: Annotated[int, Meta(ge=1, le=500_000), about("If more match, none is sent.")] = 10_000
    dry_run: Annotated[bool, about("Only count.")] = False

    def __post_init__(self) -> None:
        if "" in (self.cups and key_of(self.cups), self.retailer):
            raise ValueError("`cups` and `retailer` may be left out, but not blank")
        if not (self.ids or self.cups or self.retailer or self.since or self.until):
            raise ValueError("say what to send again: ids, a point, a retailer or dates")
        if any(day and not 1970 < day.year < 3000 for day in (self.since, self.until)):
            raise ValueError("`since` and `until` must be days between 1971 and 2999")
        if self.since and self.until and self.since > self.until:
            raise ValueError("`since` is after `until`")


def matching(view: View, selection: Selection, zone: ZoneInfo) -> Iterator[tuple[Entry, bool]]:
    """Oldest first, each with whether its XML is still kept. It stops one past `most`."""
    c, conditions = entries.c, list[Any]()
    if selection.ids:
        conditions.append(c.id.in_(selection.ids))
    if selection.cups:
        conditions.append(c.key == key_of(selection.cups))
    kind = unindexed(c.kind) if conditions else c.kind
    conditions.append(kind.in_([ENTRY_KINDS[selection.kind]] if selection.kind else ENTRY_KINDS.values()))
    if selection.retailer:
        conditions.append(c.retailer == selection.retailer)
    if selection.since:
        conditions.append(c.at >= micros(datetime.combine(selection.since, time(), zone)))
    if selection.until:
        conditions.append(c.at < micros(datetime.combine(selection.until + timedelta(days=1), time(), zone)))
    query = select(c.record, exists().where(bodies.c.number == c.number)).where(*conditions)
    with view.database.reading() as connection:
        rows = connection.execute(query.order_by(c.at, c.number).limit(selection.most + 1)).all()
    return ((json.decode(record, type=Entry), bool(kept)) for record, kept in rows)
