"""The view's size and speed, with 90 days of a distributor's traffic.

A sample goes through the engine and the real projection. Its rows are then multiplied in SQL, under other keys.
"""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, get_args

from msgspec.structs import replace
from sqlalchemy import Connection, Table, func, select

from bench.figures import Figure
from bench.setting import Setting
from connectors.delivery.courier import Courier
from connectors.replay import Player
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import Plan
from connectors.view import search, tables
from connectors.view.follower import catch_up
from connectors.view.model import Grouping
from connectors.view.projection import TOPICS
from connectors.view.queries import View
from scripts.postgres import Postgres
from streams.config import Retention, Secret, ViewSettings
from streams.embedded.runtime import EmbeddedRuntime

DAYS = 90
_UNCOPIED = ("facts", "positions", "gaps")
# How copy `n`, whose four digits are `tag`, differs from the sample. The first copy keeps the sample's CUPS.
_COPIED_AS = {
    "number": "number * {copies} + n",
    "offset": '"offset" * {copies} + n',
    "key": "CASE WHEN key = '' THEN key ELSE 'ES' || tag || substr(key, 7) END",
    "request_code": "tag || substr(request_code, 5)",
    "words": "replace(replace(words, ' 0000', ' ' || tag), ' 6000', ' ' || tag)",  # Ids and phones.
    **{name: f"tag || {name}" for name in ("id", "reply", "letter")},
}


def _traffic(setting: Setting) -> Traffic:
    return Traffic(Plan(points=setting.sizes.view_sample, days=DAYS))


def sample(setting: Setting) -> Path:
    """An embedded store whose topics hold the whole of the sample's traffic."""
    folder = setting.cache / f"view-{setting.sizes.view_sample}"
    if not folder.exists():
        traffic, draft = _traffic(setting), setting.scratch / "sample"
        config = replace(traffic.config(), data_dir=draft, retention=Retention(log_days=2 * DAYS))
        with closing(EmbeddedRuntime(config, durable=False)) as runtime, closing(Player(runtime)) as player:
            for entry in traffic.timeline():
                player.play(entry)
            player.settle()
            with closing(Courier(runtime, setting.scratch / "outbox", None)) as courier:
                courier.drain()
        draft.rename(folder)
    return folder


def in_sqlite(setting: Setting) -> Iterator[Figure]:
    yield from _measure(setting, "view", ViewSettings())


def in_postgres(setting: Setting) -> Iterator[Figure]:
    with Postgres(
        "-c shared_buffers=1GB -c maintenance_work_mem=512MB -c wal_level=minimal -c max_wal_senders=0"
    ) as server:
        (setting.scratch / "address").write_text(server.database())
        yield from _measure(setting, "view-postgres", ViewSettings(postgres=Secret(file=setting.scratch / "address")))


def _measure(setting: Setting, name: str, store: ViewSettings) -> Iterator[Figure]:
    sizes, folder = setting.sizes, shutil.copytree(sample(setting), setting.scratch / "data")
    config = replace(_traffic(setting).config(), data_dir=folder, view=store)
    copies = sizes.view_points // sizes.view_sample
    with closing(EmbeddedRuntime(config)) as runtime, closing(View(config)) as view:
        view.progress()
        records = sum(end - first for first, end in runtime.extents(TOPICS).values())
        start, cpu = time.perf_counter(), time.process_time()
        catch_up(runtime)
        elapsed, cpu = time.perf_counter() - start, time.process_time() - cpu
        yield Figure(
            f"{name}.rate", f"Records written, in a sample of {sizes.view_sample:,} points", "/s", [records / elapsed]
        )
        yield Figure(f"{name}.rate.cpu", "Records for each second of the writer's own CPU time", "", [records / cpu])
        yield Figure(f"{name}.rate.load", "Load average meanwhile", "", [os.getloadavg()[0]])

        with view.database.writer_if_free() as connection:
            assert connection is not None
            rows, size = _multiply(connection, copies)
        among = f"{copies * sizes.view_sample:,} points"
        yield Figure(f"{name}.rows", f"{among}: rows", "", [rows])
        yield Figure(f"{name}.disk", f"{among}: on disk", "GiB", [size / 2**30])
        for kind, questions in _questions(view).items():
            spent = {what: [_milliseconds(ask) for _ in range(sizes.rounds)] for what, ask in questions.items()}
            print("   ", ", ".join(f"{what} {median(each):.0f}" for what, each in spent.items()), flush=True)
            slowest = max(spent, key=lambda what: median(spent[what]))
            label = f"The slowest of {len(spent)} {kind}: {slowest}"
            yield Figure(f"{name}.{kind}", label, "ms", spent[slowest], at_most=None if kind == "reports" else 200)
        yield Figure(f"{name}.load", "Load average during the queries", "", [os.getloadavg()[0]])


def _multiply(connection: Connection, copies: int) -> tuple[int, int]:
    """Returns the view's rows and bytes."""
    run, postgres, rows = connection.exec_driver_sql, connection.dialect.name == "postgresql", 0
    with connection.begin():
        run("CREATE TEMPORARY TABLE copies (n integer, tag text)")
        run("INSERT INTO copies VALUES " + ", ".join(f"({n}, '{999 + n:04}')" for n in range(copies)))
        if postgres:
            run("DROP INDEX points_by_words")
    if not postgres:  # With no log, it is written once.
        driver: Any = connection.connection.driver_connection
        driver.executescript("PRAGMA journal_mode = OFF")
    for table in tables.metadata.sorted_tables:
        if table.name not in _UNCOPIED:
            with connection.begin():
                if not postgres:
                    run("PRAGMA cache_size = -1000000")
                rows += _copy(connection, table, copies)
    with connection.begin():
        if postgres:
            search.create_index(connection)
            run("ANALYZE")
            return rows, run("SELECT pg_database_size(current_database())").scalar_one()
        run("PRAGMA cache_size = -2000")  # A reader's.
        return rows, run("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").scalar_one()


def _copy(connection: Connection, table: Table, copies: int) -> int:
    run = connection.exec_driver_sql
    run(f"CREATE TEMPORARY TABLE sample AS SELECT * FROM {table.name}")
    run(f"{'TRUNCATE' if connection.dialect.name == 'postgresql' else 'DELETE FROM'} {table.name}")
    for index in table.indexes:
        index.drop(connection)
    values = ", ".join(_COPIED_AS.get(each.name, f'"{each.name}"') for each in table.c).format(copies=copies)
    # In order of time, as a real view is written, so that a point's rows are as far apart. Points come by CUPS.
    order = "copies CROSS JOIN sample" if table is tables.points else "sample CROSS JOIN copies"
    rows = run(f"INSERT INTO {table.name} SELECT {values} FROM {order}").rowcount
    for index in table.indexes:
        index.create(connection)
    run("DROP TABLE sample")
    return rows


def _questions(view: View) -> dict[str, dict[str, Callable[[], object]]]:
    """Each list is asked for a page and its total, as the console does."""
    with view.database.reading() as connection:
        cups, code = connection.execute(select(tables.cases.c.key, tables.cases.c.request_code).limit(1)).one()
        words = connection.execute(select(tables.points.c.words).order_by(tables.points.c.key).limit(1)).scalar_one()
        person = connection.scalar(select(func.min(tables.entries.c.person)).where(tables.entries.c.shelf == "actions"))
    as_of = view.progress().as_of
    assert as_of is not None
    month, large, small = as_of - timedelta(days=30), "0701", "0740"
    filters: dict[Callable[..., object], list[dict[str, Any]]] = {
        view.work: [{}, {"kind": "order"}, {"level": "breached"}, {"retailer": small}, {"process": "R1"}],
        view.deadlines: [{}, {"level": "at_risk"}, {"retailer": small}],
        view.cases: [{}, {"retailer": large}, {"process": "C1"}, {"status": "rejected"}, {"in_flight": True}],
        view.requests: [{}, {"retailer": large, "since": month}, {"process": "C1"}],
        view.points: [{}, {"retailer": small}],
        view.actions: [{}, {"user": person}, {"show": "imports"}],
        view.dead_letters: [{}, {"status": None}],
    }
    filters[view.cases] += [{"retailer": large, "process": "E2"}, {"retailer": small, "status": "cancelled"}]
    filters[view.requests] += [{"retailer": large, "process": "E2"}]
    lists: dict[str, Callable[[], object]] = {
        f"{query.__name__} by {' and '.join(each)}" if each else query.__name__: partial(query, count=True, **each)
        for query, own in filters.items()
        for each in own
    }
    lists |= {
        "the work's counts": lambda: (view.work_counts(), view.waiting_for_reconnection(), view.open_dead_letters()),
        "a retailer's replies": lambda: view.mail(large, "reply"),
        "a retailer's invoices": lambda: view.mail(large, "invoice"),
    }
    said = {
        "a phone": words.split()[-1],
        "a surname": "garcia",
        "a whole name": "maria munoz perez",
        "an address": "calle mayor 12 28001",
        "a name that nobody has": "maria zubizarreta",
    }
    searches: dict[str, Callable[[], object]] = {what: partial(view.points, holder=text) for what, text in said.items()}
    searches |= {
        "a CUPS": lambda: (view.point(cups), view.timeline(cups), view.cases(cups=cups), view.work(cups=cups)),
        "the start of a CUPS": lambda: view.points(prefix=cups[:8], count=True),
        "a request code": lambda: [each(request_code=code) for each in (view.cases, view.entries, view.dead_letters)],
    }
    reports: dict[str, Callable[[], object]] = {f"by {by}": partial(view.figures, by) for by in get_args(Grouping)}
    return {"lists": lists, "searches": searches, "reports": reports}


def _milliseconds(ask: Callable[[], object]) -> float:
    start = time.perf_counter()
    ask()
    return (time.perf_counter() - start) * 1000
