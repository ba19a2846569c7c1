"""What the measured figures imply for 12 million points."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, timedelta

from bench.figures import Results
from bench.journal import PARTITIONS
from bench.view import DAYS
from connectors.traffic.messages import invented_cups
from connectors.traffic.plan import LARGE_DAY, LARGE_POINTS
from streams.config import Retention
from streams.processing.rows import INVOICE_BOOK, Codec
from streams.rules.common import invoice_control
from streams.rules.core.state import InvoiceBook, Issued

_Row = tuple[str, str, str]

_COPIES = 3
_WORKERS = 3
_INVOICE_MEMORY_DAYS = 90
_HISTORY_DAYS = 397
_INVOICES_KEPT = 13  # One a month.
_NEEDED = ("day.seconds", "day.disk.kafka", "day.disk.outbox", "growth.large.disk", "restore", "restore.changelog")


def invoice_row_bytes() -> int:
    """With its key."""
    book = InvoiceBook(date(2026, 1, 1), [])
    for month in range(1, _INVOICES_KEPT + 1):
        day = book.since + timedelta(days=30 * month)
        book.issued.append(Issued(bytes(invoice_control.MARK_BYTES), day, day, cents=2500, cancels=False))
    return len(INVOICE_BOOK) + len(invented_cups(1)) + len(Codec(InvoiceBook).encode(book))


def sizing(results: Results, before: str = "") -> str:
    """A row of `before` stays if the results cannot give it."""
    value = {figure.key: figure.value for section in results.values() for figure in section.figures}
    rows = {line[2:].partition(" | ")[0]: line for line in before.splitlines()[2:]}
    rows |= {row[0]: f"| {' | '.join(row)} |" for row in (*_engine(results, value), *_view(results, value))}
    if not rows:
        return "The table needs the sections `day`, `growth` and `recovery`, on the benchmark's own broker."
    return "\n".join(("| Resource | Need | Basis |\n|---|---|---|", *rows.values()))


def _view(results: Results, value: dict[str, float]) -> Iterator[_Row]:
    for name, store in (("view", "SQLite, for each replica"), ("view-postgres", "PostgreSQL")):
        if f"{name}.searches" in value:
            points, disk = results[name].sizes["view_points"], value[f"{name}.disk"]
            yield (
                f"The view in {store}",
                f"{disk * LARGE_POINTS / points:.0f} GiB after {DAYS} days",
                f"Extrapolated from {disk:.1f} GiB at {points:,} points. There the slowest list took"
                f" {value[f'{name}.lists']:.0f} ms, and the slowest search {value[f'{name}.searches']:.0f} ms."
                f" Its sample was written at {value[f'{name}.rate']:,.0f} records a second",
            )


def _engine(results: Results, value: dict[str, float]) -> list[_Row]:
    if not value.keys() >= set(_NEEDED):
        return []
    days = LARGE_DAY["F1"] / results["day"].sizes["invoices"]
    to_large = LARGE_POINTS / results["growth"].sizes["large_points"]
    to_restored = LARGE_POINTS / results["recovery"].sizes["small_points"]
    retention = Retention().log_days

    register = value["growth.large.disk"] * to_large / 1024
    daily_state = value["day.disk.state"] * days / 1024
    history = daily_state * _HISTORY_DAYS
    invoices = invoice_row_bytes() * LARGE_POINTS / 1024**3
    changelog = value["restore.changelog"] * to_restored / 1024
    expiring = value["day.disk.kafka"] * days * retention / 1024
    cpu = {role: value[f"day.cpu.{role}"] * days for role in ("intake", "worker", "delivery")}
    restore = value["restore"] * to_restored / 60
    basis = "Measured" if days == 1 else "Extrapolated"
    rows = [
        (
            f"CPU a day: {role}",
            f"{seconds / 60:.1f} minutes, {seconds / 864:.2f}% of a core",
            f"{basis}, on {results['day'].sizes['large_points']:,} points and {PARTITIONS} partitions",
        )
        for role, seconds in cpu.items()
    ]
    rows += [
        ("RocksDB: the register", f"{register:.1f} GiB", "Extrapolated by points from the large store"),
        (
            "RocksDB: history and identities",
            f"At most {history:.0f} GiB",
            f"Extrapolated: a day's changelog kept whole for {_HISTORY_DAYS} days, though invoices' rows go after"
            f" {_INVOICE_MEMORY_DAYS}",
        ),
        (
            "RocksDB: invoice numbers",
            f"{invoices:.1f} GiB",
            f"Extrapolated by points: a row of {_INVOICES_KEPT} invoices is {invoice_row_bytes()} bytes with its key,"
            " before compression",
        ),
        (
            "Disk for a worker",
            f"{2 * (register + history + invoices):.0f} GiB",
            f"Extrapolated: twice those three, so that one of {_WORKERS} can hold every partition and compact it",
        ),
        (
            "Kafka: expiring topics",
            f"{expiring:.0f} GiB a copy",
            f"Extrapolated: the day's topics for {retention} days",
        ),
        (
            "Kafka: `state` and `points`",
            f"At most {2 * changelog + history + invoices:.0f} GiB a copy",
            "Extrapolated: the changelog by points, once for each topic, and the history and invoice numbers above",
        ),
        (
            f"Kafka, with {_COPIES} copies",
            f"{_COPIES * (expiring + 2 * changelog + history + invoices):.0f} GiB",
            "Extrapolated: those two. It leaves out a year's `cases` and `orders`",
        ),
        ("Outboxes", f"{value['day.disk.outbox'] * days / 1024:.1f} GiB for each day left uncollected", basis),
        (
            "Restore of the register from nothing",
            f"{restore:.1f} minutes on one worker, {restore / _WORKERS:.1f} on {_WORKERS}",
            "Extrapolated by points and workers. History adds to it",
        ),
    ]
    return rows
