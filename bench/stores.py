"""Workers' stores, loaded directly and kept between runs."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path

import msgspec
from msgspec.structs import replace
from rocksdict import Rdict

from bench.journal import BASE, PARTITIONS, Recorder, partition_of, request
from connectors.replay.timeline import Entry, OfficeEntry
from connectors.traffic.messages import invented_cups
from connectors.traffic.plan import Plan
from connectors.traffic.population import COLLECTIVE_SIZE, VARIETIES, holder_id, point_of, register_row
from schemas.register import SupplyPoint
from streams import topics
from streams.config import MIB
from streams.kafka.rocks import LocalRows, shared_options
from streams.ports import Output
from streams.processing import rows
from streams.processing.point_rows import POINT_ROWS, PointRow, point_row_key, seal
from streams.processor import Processor
from streams.rules.core.state import Point
from streams.staging import StagedStore

Row = tuple[int, bytes, bytes]  # With its partition.

OPENING = datetime.fromisoformat("2026-03-02T00:00:00+01:00")  # Of the generator's first day.
MIDNIGHT = OPENING + timedelta(days=1)
DOOMED = "0750"  # The retailer to disqualify.
_SAMPLE = 200
_MODELS = 50
_BATCH = 10_000
_MODELLED = (rows.POINT, rows.LINKED)  # A change in the form of these outdates a kept store.


class _NoRows:
    def get(self, key: bytes) -> None:
        return None

    def between(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        return iter(())


def _run(stores: Sequence[StagedStore], records: list[Output]) -> list[Output]:
    processors = [Processor(BASE, each, partition=n, partitions=PARTITIONS) for n, each in enumerate(stores)]
    journal = deque(records)
    sent: list[Output] = []
    while journal or any(each.busy for each in processors):
        if journal:
            record = journal.popleft()
            number = partition_of(record.key) if record.partition is None else record.partition
            outputs = processors[number].apply(record.value or b"")
        else:
            outputs = [output for each in processors if each.busy for output in each.sweep()]
        for output in outputs:
            (journal if output.topic == topics.JOURNAL else sent).append(output)
    return sent


def processed(entries: Iterable[Entry]) -> tuple[list[Row], list[Output]]:
    """The rows that the real processors make of these, and what they send."""
    stores = [StagedStore(_NoRows()) for _ in range(PARTITIONS)]
    sent = _run(stores, Recorder().record(entries))
    if any(output.topic == topics.DEAD_LETTERS for output in sent):
        raise RuntimeError("the rules refused some of the benchmark's input")
    return [(n, key, value) for n, each in enumerate(stores) for key, value in each.take().items() if value], sent


def registration(number: int, retailer: str | None = None) -> OfficeEntry:
    row = register_row(point_of(Plan(), number))
    if retailer:
        row["contract"]["retailer"] = retailer
    return OfficeEntry(OPENING, json.dumps(row))


def ordinary_numbers() -> Iterator[int]:
    """Points with a contract and no collective."""
    plan = Plan()
    return (n for n in range(10**8) if (point := point_of(plan, n)).retailer and not point.cau)


def register_rows(points: int) -> Iterator[Row]:
    """The generator's register, as an import would leave it."""
    plan = Plan(points=points)
    models = [_entry(plan, number) for number in range(min(points, VARIETIES))]
    members = []
    for number in range(points):
        if number % plan.collective_every < COLLECTIVE_SIZE:
            members.append(number)
            continue
        model, cups = models[number % VARIETIES], invented_cups(number + 1)
        if contract := model.contract:
            holder = contract.holder
            holder = replace(holder, id=holder_id(number, bool(holder.company)), phone=f"600{number % 10**6:06}")
            contract = replace(contract, code=str(number + 1), holder=holder)
        assert model.meter is not None
        entry = replace(model, cups=cups, contract=contract, meter=replace(model.meter, serial=f"{number:010}"))
        yield (
            partition_of(cups),
            point_row_key(cups),
            POINT_ROWS.encode(PointRow(state=seal(Point(entry=entry)), now=OPENING, changes_seen=1)),  # The settings.
        )
    yield from processed(map(registration, members))[0]  # Their collectives have rows too.


def _entry(plan: Plan, number: int) -> SupplyPoint:
    fields = register_row(point_of(plan, number))
    del fields["type"]
    return msgspec.convert(fields, SupplyPoint, strict=False)


def timer_rows(points: int, due: int) -> Iterator[Row]:
    """Each point has a switch in flight. `due` of them, evenly spread, activate at midnight, and the rest later."""

    def model(when: object) -> Callable[[int], list[Entry]]:
        def entries(number: int) -> list[Entry]:
            point = point_of(Plan(), number)
            wishes = {"customer_id": point.holder, "company": point.company, "when": when}
            return [registration(number), request("C1", point.cups, number, OPENING, **wishes)]

        return entries

    return _copies(points, due, model("A"), model(OPENING.date() + timedelta(days=20)))


def portfolio_rows(points: int, doomed: int) -> Iterator[Row]:
    return _copies(points, doomed, lambda n: [registration(n, DOOMED)], lambda n: [registration(n)])


def _copies(points: int, chosen: int, *stories: Callable[[int], Sequence[Entry]]) -> Iterator[Row]:
    """Copies of a few real points under other CUPS: `chosen` from the first story, and the rest from the second."""
    kept = (rows.POINT, rows.TIMER)
    models = [
        [
            (invented_cups(n + 1).encode(), [row for row in processed(story(n))[0] if row[1].startswith(kept)])
            for n in islice(ordinary_numbers(), _MODELS)
        ]
        for story in stories
    ]
    for number in range(points):
        old, model = models[number * chosen % points >= chosen][number % _MODELS]
        cups = invented_cups(number + 1)
        partition, new = partition_of(cups), cups.encode()
        for _, key, value in model:
            yield partition, key.replace(old, new), value.replace(old, new)


def cached(cache: Path, make: Callable[..., Iterator[Row]], *sizes: int) -> Path:
    """A folder of partitions. It is made again if the stored format or the generator has changed."""
    sample = make(*(min(size, _SAMPLE // (n + 1)) for n, size in enumerate(sizes)))
    digest = hashlib.sha256(b"".join(chain.from_iterable(row[1:] for row in sample if row[1].startswith(_MODELLED))))
    folder = cache / "-".join([make.__name__, *map(str, sizes), digest.hexdigest()[:8]])
    folder = folder if PARTITIONS == 12 else folder.with_name(f"{folder.name}-in-{PARTITIONS}")
    if not folder.exists():
        print(f"  preparing {folder.name}", flush=True)
        draft = folder.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        _load(draft, make(*sizes))
        draft.rename(folder)
    return folder


def _load(folder: Path, source: Iterator[Row]) -> None:
    options = shared_options(1024 * MIB)
    paths = [folder / f"partition-{number}" for number in range(PARTITIONS)]
    stores = [LocalRows(path, options, "") for path in paths]
    while batch := list(islice(source, _BATCH)):
        shares: list[list[tuple[bytes, bytes]]] = [[] for _ in stores]
        for partition, key, value in batch:
            shares[partition].append((key, value))
        for store, share in zip(stores, shares, strict=True):
            store.write(share, -1, None)
    staged = [StagedStore(store) for store in stores]
    _run(staged, Recorder().record([], tick=OPENING))  # Collectives take their members in.
    for path, store, changes in zip(paths, stores, staged, strict=True):
        store.write(changes.take().items(), -1, None)
        store.close()
        database = Rdict(str(path), options)
        database.compact_range(None, None)
        database.close()


def install(store: Path, folder: Path, changelog_id: str) -> None:
    """Gives a worker's folder a copy that passes for that of an empty changelog."""
    copy(store, folder)
    options = shared_options(16 * MIB)
    for number in range(PARTITIONS):
        partition = LocalRows(folder / f"partition-{number}", options, changelog_id)
        partition.write((), -1, None)
        partition.close()
    for table in folder.glob("*/*.sst"):  # Every run starts cold, whatever ran before it.
        with table.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def copy(store: Path, folder: Path) -> None:
    """RocksDB never changes a table file, so a link is as good as a copy."""

    def link_or_copy(source: str, target: str) -> None:
        if source.endswith(".sst"):
            os.link(source, target)
        else:
            shutil.copy(source, target)

    shutil.copytree(store, folder, copy_function=link_or_copy)


def rows_of(store: Path) -> Iterator[Row]:
    options = shared_options(16 * MIB)
    for number in range(PARTITIONS):
        partition = LocalRows(store / f"partition-{number}", options, "")
        yield from ((number, key, value) for key, value in partition.between(b"\1", b"\xff"))
        partition.close()


def bytes_in(folder: Path, pattern: str = "**/*") -> int:
    return sum(path.stat().st_blocks * 512 for path in folder.glob(pattern) if path.is_file())
