"""The questions that only the console asks of the view."""

from __future__ import annotations

from connectors.view.cursors import Number
from connectors.view.model import Entry, Page
from connectors.view.queries import _ENTRY, PAGE, View, _entry, _record, every
from schemas.records import CaseRecord, OrderEvent
from streams.keys import claim_key, point_key

_ACTOR = "json_extract(CAST(record AS TEXT), '$.actor')"
# Word for word the condition of the index `entries_by_hand`, which passes over millions of imported points.
_BY_HAND = "kind IN ('office', 'resolution') AND json_extract(CAST(record AS TEXT), '$.what') != 'supply_point'"


class ConsoleView(View):
    def __init__(self, view: View) -> None:
        """It borrows the connections of `view`, whose owner closes them."""
        self.path, self._idle = view.path, view._idle

    def actions(
        self, *, user: str | None = None, imports: bool = False, after: str | None = None, limit: int = PAGE
    ) -> Page[Entry]:
        """Who did what, the latest first. `user` is a name, with or without the way that it came in."""
        filters: dict[str, object] = {f"? IN ({_ACTOR}, substr({_ACTOR}, instr({_ACTOR}, ':') + 1))": user or None}
        if imports:
            table = "entries"
            filters |= {"kind = ?": "office", "json_extract(CAST(record AS TEXT), '$.what') = ?": "supply_point"}
        else:
            table = "entries INDEXED BY entries_by_hand"
            filters |= {f"{_BY_HAND} AND ?": 1}
        # A form sent twice is in the journal twice under one id, and acted once.
        first = "NOT EXISTS (SELECT 1 FROM entries e WHERE e.id = entries.id AND +e.kind = entries.kind"
        filters |= {f"{first} AND e.number < entries.number) AND ?": 1}
        return self._page(table, _ENTRY, _entry, filters, {"at": Number, "number": Number}, after, limit, True)

    def first_entry(self, entry_id: str, kind: str) -> Entry | None:
        rows = self._rows(f"SELECT {_ENTRY} FROM entries WHERE id = ? AND +kind = ? ORDER BY number", entry_id, kind)
        return _entry(*rows[0]) if rows else None

    def effects(self, cause: Entry) -> list[Entry]:
        """The replies to it, and what befell the point's cases and orders in the same instant."""
        query = (
            f"SELECT {_ENTRY} FROM entries WHERE key = ? AND +kind IN ('case', 'order')"
            " AND at = (SELECT min(at) FROM entries WHERE id = ? AND +kind = ?) ORDER BY rank, number"
        )
        return self.replies_to(cause) + [_entry(*row) for row in self._rows(query, cause.key, cause.id, cause.kind)]

    def order(self, name: str) -> OrderEvent | None:
        return self._one("SELECT record FROM orders WHERE id = ?", name, _record(OrderEvent))

    def request_of(self, case: CaseRecord) -> Entry | None:
        """The message that opened it."""
        wanted = ("received", key_of_case(case), case.retailer, case.process, "01", case.received_at)
        for each in every(self.entries, request_code=case.request_code):
            if (each.kind, each.key, each.retailer, each.process, each.step, each.received_at) == wanted:
                return each
        return None


def key_of_case(case: CaseRecord) -> str:
    return point_key(case.cups) if case.cups else claim_key(case.retailer, case.request_code)


def name_of_order(order: OrderEvent) -> str:
    return f"{point_key(order.cups)}/{order.order}"
