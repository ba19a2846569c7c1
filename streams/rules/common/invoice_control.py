"""Objections to an invoice. None rests on what the engine cannot know, such as the time before it went live."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from schemas.records import InvoiceFacts
from schemas.register import Contract
from streams.rules.common.identities import is_mistyped, same_id
from streams.rules.core.calendar import DAY, months_after
from streams.rules.core.context import Context
from streams.rules.core.state import InvoiceBook, Issued

CANCELLING = ("A", "B")  # Table 102.
MARK_BYTES = 6
_RECTIFYING = "R"
_MONTHS_TO_BILL, _MONTHS_IF_DIRECT = 10, 12  # RD 88/2026 art. 44.4.
_CYCLE = timedelta(days=62)  # The longest between two readings.
_MEMORY, _MOST_REMEMBERED = timedelta(days=397), 100


class Tenure(NamedTuple):
    contract: Contract
    first_day: date  # `date.min` if it is not known.
    last_day: date


def objections(ctx: Context, retailer: str, invoice: InvoiceFacts, book: InvoiceBook | None) -> Iterator[str]:
    """`book` is None for a Q1, which bills nothing and bears its F1's number."""
    if book is not None:
        yield from _to_numbers(invoice, book)
    if invoice.kind in CANCELLING:  # It repeats the faults of the invoice that it puts right.
        return
    tenures = _tenures(ctx)
    own = [each for each in tenures if each.contract.retailer == retailer]
    if invoice.from_day and invoice.last_day:
        # FechaDesdeFactura is the day of the earlier reading, and a closing reading may be a day late.
        first, last = invoice.from_day + DAY, invoice.last_day - DAY
        if day := _first_day_not_held(tenures, own, first, last):
            yield f"its period includes {day}, when {retailer} had no contract here"
            return
        if tenures and first < tenures[0].first_day:
            own = []  # It may be of a contract that the engine never knew.
        own = [each for each in own if each.first_day <= invoice.last_day and invoice.from_day <= each.last_day]
    if book is None:
        return
    if own:
        yield from _to_parties(ctx, invoice, book, tenures, own)
    months = _MONTHS_IF_DIRECT if any(each.contract.direct for each in own) else _MONTHS_TO_BILL
    if _is_late(invoice, months) and _bills_more(invoice, book):
        yield f"it bills more for consumption that is over {months} months old (RD 88/2026 art. 44.4)"


def note(book: InvoiceBook, invoice: InvoiceFacts, today: date) -> None:
    """What it forgets moves `since`, so that the book is always whole from that day on."""
    cancels = invoice.kind in CANCELLING
    book.issued.append(Issued(_mark(invoice.number), today, invoice.last_day, invoice.cents, cancels))
    while len(book.issued) > _MOST_REMEMBERED or book.issued[0].on < today - _MEMORY:
        book.since = max(book.since, book.issued.pop(0).on)


def _to_numbers(invoice: InvoiceFacts, book: InvoiceBook) -> Iterator[str]:
    if earlier := _numbered(book, invoice.number):
        yield f"its number repeats that of an invoice of {earlier.on}"
    # No invoice is issued before its period ends. One that adds to several may name the first of them.
    earliest = invoice.last_day if invoice.kind in (*CANCELLING, _RECTIFYING) else invoice.from_day
    if invoice.rectifies and earliest and earliest > book.since and not _numbered(book, invoice.rectifies):
        yield f"it rectifies or cancels {invoice.rectifies}, which was never issued for this point"


def _to_parties(
    ctx: Context, invoice: InvoiceFacts, book: InvoiceBook, tenures: list[Tenure], own: list[Tenure]
) -> Iterator[str]:
    """A contract's code that the engine has never seen may be billing's own."""
    named = [each for each in tenures if each.contract.code and same_id(each.contract.code, invoice.contract)]
    if named and not any(each in own for each in named):
        yield f"contract {invoice.contract} is not the one that it should bill, which is {own[-1].contract.code}"
    holders = [each.contract.holder for each in own]
    if not invoice.holder_id or any(same_id(each.id, invoice.holder_id) or is_mistyped(each) for each in holders):
        return
    if not _may_have_had_another_holder(ctx, invoice, book, tenures):
        yield f"its customer is not the holder of contract {own[-1].contract.code}"


def _may_have_had_another_holder(ctx: Context, invoice: InvoiceFacts, book: InvoiceBook, tenures: list[Tenure]) -> bool:
    """A subrogation or a corrected id keeps the contract, and leaves no trace of the holder before."""
    if (invoice.last_day or ctx.today) < book.since - _CYCLE:
        return True
    since, changed_on = invoice.from_day or ctx.today - _CYCLE, ctx.entry.last_change_on
    limits = {day for each in tenures for day in (each.first_day, each.last_day)}
    if changed_on and changed_on > since and changed_on not in limits:
        return True
    return any(each.process == "M1" and each.activated and each.ended_on > since for each in ctx.point.ended)


def _tenures(ctx: Context) -> list[Tenure]:
    known = [(each.contract, each.last_day) for each in ctx.point.earlier]
    tenures: list[Tenure] = []
    for contract, last_day in [*known, *([(ctx.contract, date.max)] if ctx.has_contract else [])]:
        first_day = contract.starts_on or (tenures[-1].last_day if tenures else date.min)
        tenures.append(Tenure(contract, first_day, last_day))
    return tenures


def _first_day_not_held(tenures: list[Tenure], own: list[Tenure], first: date, last: date) -> date | None:
    if not tenures:
        return None
    oldest = tenures[0]
    # Of a contract whose start is unknown, only the last day is certain.
    day = max(first, oldest.first_day if oldest.contract.starts_on else oldest.last_day)
    for each in own:
        if each.first_day <= day <= each.last_day:
            if each.last_day >= last:
                return None
            day = each.last_day + DAY
    return day if day <= last else None


def _is_late(invoice: InvoiceFacts, months: int) -> bool:
    from_day, issued_on = invoice.from_day, invoice.issued_on
    return bool(from_day and issued_on and months_after(from_day + DAY, months) < issued_on)


def _bills_more(invoice: InvoiceFacts, book: InvoiceBook) -> bool:
    """Than the invoice that it replaces, if any. Too much is given back however old it is."""
    replaced = _numbered(book, invoice.rectifies) if invoice.kind == _RECTIFYING else None
    if replaced is None and invoice.kind in ("N", _RECTIFYING):
        cancelled = (each for each in reversed(book.issued) if each.cancels and each.last_day == invoice.last_day)
        replaced = next(cancelled, None)
    if replaced:
        return invoice.cents > (abs(replaced.cents) if replaced.cancels else replaced.cents)  # Either sign is used.
    return invoice.kind != _RECTIFYING and invoice.cents > 0


def _numbered(book: InvoiceBook, number: str) -> Issued | None:
    mark = _mark(number)
    return next((each for each in book.issued if each.mark == mark), None) if number else None


def _mark(number: str) -> bytes:
    return hashlib.blake2s(number.encode(), digest_size=MARK_BYTES).digest()
