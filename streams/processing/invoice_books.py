"""Each point's recent invoices. They are a row of their own, so that they never swell the point's."""

from __future__ import annotations

from schemas.records import JournalEvent, MessageReceived
from streams.ports import Store
from streams.processing import rows
from streams.rules.core.state import InvoiceBook

_CODEC = rows.Codec(InvoiceBook)


class InvoiceBooks:
    def __init__(self, store: Store) -> None:
        self._store = store

    def open(self, record: JournalEvent | None) -> InvoiceBook | None:
        """Only an F1 needs it."""
        if record and isinstance(record.payload, MessageReceived) and record.payload.envelope.process == "F1":
            return _CODEC.load(self._store, rows.INVOICE_BOOK + record.key.encode())
        return None

    def keep(self, key: str, book: InvoiceBook | None) -> None:
        if book:
            self._store.put(rows.INVOICE_BOOK + key.encode(), _CODEC.encode(book))
