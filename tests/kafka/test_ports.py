"""The contracts of `streams.ports`, on the real broker."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from aiokafka.partitioner import murmur2
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from connectors.replay.kafka import replay_runtime
from streams.config import load_config
from streams.kafka.clients import new_producer
from streams.kafka.runtime import KafkaRuntime
from streams.ports import LogError, Output
from streams.runtime import after, drain
from tests.kafka.jobs import Counter
from tests.support import wait_until


def values(records):
    return [record.value for record in records]


def test_keys_go_where_java_would_put_them(site):
    keys = [f"ES0999{number:012}AB" for number in range(40)]
    site.runtime.append([Output("journal", key, b"appended") for key in keys])
    with closing(site.runtime.ledger("intake")) as ledger:
        ledger.commit(
            [*(Output("journal", key, b"committed") for key in keys), Output("journal", "", None, 2)], {}, b""
        )
    found = {(record.key, record.value): record.partition for record in site.read("journal")}
    expected = {(k, v): (murmur2(k.encode()) & 0x7FFFFFFF) % 3 for k in keys for v in (b"appended", b"committed")}
    assert found == expected | {("", None): 2}


def test_a_reader_starts_where_it_is_told(site):
    site.runtime.append([Output("submissions", "k", b"%d" % number) for number in range(3)])
    position = after({}, site.read("submissions")[:2])
    with (
        closing(site.runtime.reader(["submissions"], position)) as resumed,
        closing(site.runtime.reader(["submissions", "replies"], "end")) as tail,
    ):
        assert (resumed.lag(), tail.lag()) == (1, 0)
        site.runtime.append([Output("submissions", "k", b"3")])
        assert values(resumed.poll(1, 30)) == [b"2"]
        assert values(drain(resumed)) == values(drain(tail)) == [b"3"]


def test_open_and_aborted_records_stay_hidden(site):
    dead = new_producer(site.config, "ledger-delivery")
    dead.init_transactions(30)
    dead.begin_transaction()
    dead.produce(site.prefix + "alerts", b"never committed")
    dead.flush(30)
    with closing(site.runtime.reader(["alerts"])) as reader:
        assert reader.poll(10, 0.3) == []
        with closing(site.runtime.ledger("delivery")) as ledger:
            ledger.commit([Output("alerts", "k", b"committed")], {}, b"")
        assert values(drain(reader)) == [b"committed"]


def test_a_ledger_hands_over_its_progress_and_fences_the_earlier_holder(site):
    first = site.runtime.ledger("delivery")
    assert (first.position, first.checkpoint) == ({}, None)
    first.commit([], {("replies", 0): 1, ("replies", 1): 9}, b"early")
    first.commit([Output("deliveries", "k", b"kept")], {("replies", 0): 5}, b"late")
    site.runtime.append([Output("ledgers", "another", b"", 1)] * 300)  # More than its first look back.

    second = site.runtime.ledger("delivery")
    assert (second.position, second.checkpoint) == ({("replies", 0): 5}, b"late")
    with pytest.raises(LogError, match="another process has taken over"):
        first.commit([Output("deliveries", "k", b"lost")], {}, b"zombie")
    first.close()
    second.close()
    assert values(site.read("deliveries")) == [b"kept"]
    assert site.runtime.ledger("delivery").checkpoint == b"late"
    assert site.runtime.ledger("intake").checkpoint is None


def test_threads_may_append_at_once(site):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: site.runtime.append([Output("submissions", "k", b"%d" % number)]), range(200)))
    assert sorted(map(int, values(site.read("submissions")))) == list(range(200))


def test_the_largest_message_fits_twice_and_more_is_refused(site):
    largest = os.urandom(2 * site.config.limits.message_bytes)
    site.runtime.append([Output("journal", "k", largest)])
    assert values(site.read("journal")) == [largest]
    with pytest.raises(LogError, match="too large"):
        site.runtime.append([Output("journal", "k", largest * 2)])


def test_a_reader_that_retention_has_passed_says_so(site, broker):
    site.runtime.append([Output("submissions", "k", b"")] * 5)
    admin = AdminClient({"bootstrap.servers": broker.address})
    for answer in admin.delete_records([TopicPartition(site.prefix + "submissions", 0, 3)]).values():
        answer.result()
    with pytest.raises(LogError, match="retention has deleted records that were never read"):
        site.runtime.reader(["submissions"], {("submissions", 0): 2})
    assert [record.offset for record in site.read("submissions")] == [3, 4]

    site.path.write_text(site.path.read_text() + 'accept_gaps = ["submissions:0:2"]\n')
    with closing(KafkaRuntime(load_config(site.path))) as runtime:
        with closing(runtime.reader(["submissions"], {("submissions", 0): 2})) as reader:
            assert [record.offset for record in drain(reader)] == [3, 4]
        with pytest.raises(LogError, match='add "submissions:0:1" to kafka'):
            runtime.reader(["submissions"], {("submissions", 0): 1})


def test_settling_waits_for_derived_records_and_sweeps_and_a_replay_leaves_nothing(bare_site, broker):
    with replay_runtime(bare_site.config, broker.address, Counter) as runtime:
        timers = [Output("journal", f"t{n}", b"timer t%d 5" % n) for n in range(40_000)]
        ticks = [Output("journal", "", b"tick 5", number) for number in range(runtime.partitions)]
        for outputs, topic, count in (
            ([Output("journal", "k", b"forward k 10")], "replies", 1),
            (timers + ticks, "alerts", len(timers)),
        ):
            runtime.append(outputs)
            runtime.settle()
            assert runtime.backlog() == 0
            with closing(runtime.reader([topic])) as reader:
                keys = [record.key for record in drain(reader)]
            assert len(keys) == len(set(keys)) == count
    assert not runtime.config.data_dir.exists()
    wait_until(lambda: not runtime.admin.partition_counts(), "the topics to go")


def test_a_replay_does_not_wait_for_a_dead_worker(bare_site, broker):
    with replay_runtime(bare_site.config, broker.address, Counter) as runtime:
        runtime.append([Output("journal", "k", b"crash")])
        with pytest.raises(LogError, match="worker ended with status 1"):
            runtime.settle()
