"""A retailer's cursor never steps over a message without saying so."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from sqlalchemy import create_engine

from connectors.view import layout, tables
from connectors.view.columns import micros
from connectors.view.mailbox import Mailbox, MissedMail
from connectors.view.projection import Projection
from connectors.view.retention import prune
from connectors.view.statements import upsert
from schemas.records import Reply
from streams import topics
from streams.ports import Record
from tests.connectors.inputs import NEW, OLD, cups, invoice, switch
from tests.view.conftest import MONDAY, History

REPLY = Reply(
    id="", at=MONDAY, cups=None, recipient=NEW, process="C1", step="05", request_code="1", caused_at=MONDAY, xml=b""
)


class Replica:
    """A view in a transaction never committed, fed each partition at a pace of its own."""

    def __init__(self, config, partitions, connection):
        self.connection = connection
        connection.rollback()
        self._projection, self._left = Projection(config, self.connection), [list(each) for each in partitions]

    def follow(self, partition, count):
        for record in self._left[partition][:count]:
            self._projection.apply(record)
            read = {"topic": record.topic, "part": partition, "next": record.offset + 1, "written": 0}
            upsert(self.connection, tables.positions, [read])
        self._projection.finish()
        del self._left[partition][:count]

    def page(self, after, limit):
        return Mailbox(self.connection, NEW, "reply", after).page(limit)


@pytest.fixture
def connections(request, address):
    """To two empty views."""
    addresses = [address, request.getfixturevalue("postgres").database()] if address else ["sqlite://"] * 2
    engines = [create_engine(each.replace("postgresql:", "postgresql+psycopg:")) for each in addresses]
    with engines[0].connect() as one, engines[1].connect() as other:
        for each in (one, other):
            layout.bring_up_to_date(each)
        yield one, other
    for engine in engines:
        engine.dispose()


def log_of(config, messages):
    """Offsets have gaps and timestamps go back, as on Kafka."""
    partitions = [[], [], []]
    for number, (partition, written, fields) in enumerate(messages):
        value = config.wire().encode(topics.REPLIES, replace(REPLY, id=str(number), **fields))
        partitions[partition].append(Record(topics.REPLIES, partition, number * 2, "key", value, float(written)))
    return partitions


PARTITION, SMALL = st.integers(0, 2), st.integers(1, 5)
RECIPIENT = st.fixed_dictionaries({"recipient": st.sampled_from([NEW, NEW, OLD])})


@settings(max_examples=30, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.tuples(PARTITION, SMALL, RECIPIENT), max_size=30),
    st.lists(st.tuples(st.integers(0, 1), st.sampled_from(["go on", "go on", "rebuild"]), PARTITION, SMALL, SMALL)),
)
def test_each_message_is_listed_once_across_lagging_and_rebuilt_replicas(history, connections, messages, moves):
    log = log_of(history.config, messages)
    replicas, seen, cursor = [Replica(history.config, log, each) for each in connections], [], None
    ending = [(0, "go on", partition, 30, 30) for partition in range(3)]
    for which, move, partition, count, limit in moves + ending:
        if move == "rebuild":
            replicas[which] = Replica(history.config, log, connections[which])
        replicas[which].follow(partition, count)
        page = replicas[which].page(cursor, limit)
        seen, cursor = seen + [int(each.id) for each in page.items], page.next
    assert sorted(seen) == [number for number, each in enumerate(messages) if each[2]["recipient"] == NEW]
    for partition in range(3):
        own = [number for number in seen if messages[number][0] == partition]
        assert own == sorted(own)


def test_what_is_left_before_a_pruned_message_is_still_given(history, connections):
    old = {"at": MONDAY - timedelta(days=500)}
    replica = Replica(history.config, log_of(history.config, [(0, 1, {}), (0, 2, old), (0, 3, {})]), connections[0])
    start = replica.page(None, 10).next
    replica.follow(0, 3)
    replica.connection.execute(tables.facts.insert().values(name="as_of", value=micros(MONDAY)))
    prune(replica.connection, history.config)
    first = replica.page(start, 10)
    with pytest.raises(MissedMail) as missed:
        replica.page(first.next, 10)
    assert [each.id for each in first.items + replica.page(missed.value.resume, 10).items] == ["0", "2"]


def test_only_a_retailer_that_missed_something_is_told(history):
    history.points(1)
    starts = {retailer: history.view().mail(retailer, "invoice").next for retailer in (OLD, NEW)}
    history.send("0999", invoice(1))
    read = history.view().mail(OLD, "invoice").next
    history.wait(days=31)
    history.send("0999", invoice(2))
    view = history.view()
    with pytest.raises(MissedMail) as missed:
        view.mail(OLD, "invoice", after=starts[OLD])
    for cursor in (missed.value.resume, read, None):
        assert [each.request_code for each in view.mail(OLD, "invoice", after=cursor).items] == ["000000000002"]
    assert view.mail(NEW, "invoice", after=starts[NEW]).items == []


@pytest.mark.parametrize("rebuilt", [False, True])
def test_a_log_that_expired_before_the_view_read_it_is_told(history, rebuilt):
    history.points(1, 2)
    start = history.view().mail(NEW, "reply").next
    history.send(NEW, switch(1))
    history.send(NEW, switch(2))
    history.deliver()
    with closing(sqlite3.connect(history.config.data_dir / "cupstream.db")) as store, store:
        store.execute("DELETE FROM log WHERE topic = 'replies' AND offset < 2")
        store.execute("INSERT INTO pruned VALUES ('replies', 2)")
    if rebuilt:
        history.delete_view()
    view = history.view()
    with pytest.raises(MissedMail) as missed:
        view.mail(NEW, "reply", after=start)
    assert [each.request_code for each in view.mail(NEW, "reply", after=missed.value.resume).items] == ["000000000002"]


@pytest.mark.parametrize("since", [1, 5])
def test_a_store_put_back_to_an_earlier_state_rebuilds_the_view_and_skips_nothing(history, tmp_path, since):
    history.points(1, 2)
    history.send(NEW, switch(1))
    history.send(NEW, switch(2))
    cursor = history.view().mail(NEW, "reply").next
    history.close()
    shutil.copytree(history.config.data_dir, tmp_path / "other" / "data", ignore=shutil.ignore_patterns("cupstream.*"))
    with closing(History(tmp_path / "other", address=history.address)) as restored:
        numbers = range(10, 10 + since)
        restored.points(*numbers)
        for number in numbers:
            restored.send(NEW, switch(number))
        view = restored.view()
        assert [int(each.request_code) for each in view.mail(NEW, "reply", after=cursor).items] == list(numbers)
        assert len(view.points().items) == since
        assert [each.step for each in view.timeline(cups(1)).items if each.step] == ["01", "02", "11"]
