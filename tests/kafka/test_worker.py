"""Real worker processes, with a counting job whose replies show any loss or repeat."""

import os
import shutil
import signal
import threading
from collections import defaultdict
from contextlib import contextmanager

from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from scripts.broker import Broker
from streams.kafka.clients import new_producer
from streams.ports import Output
from tests.support import wait_until

KEYS = [f"k{number}" for number in range(30)]
ROUND = [Output("journal", key, f"count {key}".encode()) for key in KEYS]


def assert_counted_once(site, rounds):
    wait_until(lambda: site.runtime.backlog() == 0, "the workers to catch up")
    counts = defaultdict(list)
    for record in site.read("replies"):
        counts[record.key].append(int(record.value))
    assert counts == {key: list(range(1, rounds + 1)) for key in KEYS}


@contextmanager
def traffic(site):
    """Goes on until the block ends, and then checks the replies."""
    stop, rounds = threading.Event(), []

    def write():
        while not stop.wait(0.01):
            site.runtime.append(ROUND)
            rounds.append(None)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        yield
    finally:
        stop.set()
        writer.join()
    assert_counted_once(site, len(rounds))


def after_next_assignment(site, action, assignments=1):
    before = site.log.count("Running partitions") if site.workers else 0
    result = action()
    wait_until(lambda: site.log.count("Running partitions") >= before + assignments, "an assignment")
    return result


def test_workers_join_freeze_wake_die_and_leave(site):
    with traffic(site):
        first = after_next_assignment(site, site.start_worker)
        second = after_next_assignment(site, site.start_worker, 2)
        after_next_assignment(site, lambda: os.kill(first.pid, signal.SIGSTOP))
        after_next_assignment(site, lambda: os.kill(first.pid, signal.SIGCONT), 2)
        after_next_assignment(site, second.kill)
        after_next_assignment(site, site.start_worker, 2)
        after_next_assignment(site, first.terminate)
        assert first.wait(60) == 0
    assert "standby for [0" in site.log


def test_state_comes_back_without_its_folder_and_without_aborted_changes(site):
    site.runtime.append(ROUND * 3)
    worker = site.start_worker()
    assert_counted_once(site, 3)
    worker.terminate()
    assert worker.wait(60) == 0
    shutil.rmtree(site.config.data_dir)
    for number in range(3):  # As a worker leaves things if it is killed in mid-transaction.
        dead = new_producer(site.config, f"worker-{number}")
        dead.init_transactions(30)
        dead.begin_transaction()
        for key in KEYS:
            dead.produce(site.prefix + "state", b"999", f"c{key}", partition=number)
        dead.produce(site.prefix + "journal", b"count k0", partition=number)
        dead.flush(30)
    site.runtime.append(ROUND)
    site.start_worker()
    assert_counted_once(site, 4)


def test_a_worker_removes_only_copies_long_abandoned(site):
    old, recent = (site.config.data_dir / "worker-0" / f"partition-{number}" for number in (8, 9))
    for copy in (old, recent):
        copy.mkdir(parents=True)
        (copy / "CURRENT").touch()
    os.utime(old / "CURRENT", (0, 0))
    worker = site.start_worker()
    wait_until(lambda: not old.exists(), "the old copy to go")
    worker.terminate()
    assert worker.wait(60) == 0
    assert recent.exists()


def test_a_worker_outlives_its_broker(broker, new_site, tmp_path):
    with Broker(tmp_path / "kafka") as own:  # Not the shared one, whose other tests would feel it.
        site = new_site(own.address)
        site.runtime.admin.create()
        worker = after_next_assignment(site, site.start_worker)
        with traffic(site):
            wait_until(lambda: site.read("replies"), "a first reply")
            own.kill()
            own.start()
        assert worker.poll() is None
        assert 0 < site.log.count("Unable connect to node") < 25, "each failed attempt was logged"
        site.close()


def test_a_worker_that_is_fenced_recovers_and_reports_it(site):
    stop, status = threading.Event(), site.runtime.status
    worker = threading.Thread(target=site.runtime.run_worker, args=[stop])
    worker.start()
    try:
        with traffic(site):
            wait_until(lambda: status.records, "a first commit")
            new_producer(site.config, "worker-1").init_transactions(30)
            wait_until(lambda: status.transaction_failures and status.ready, "the worker to recover")
        wait_until(lambda: status.lag == {0: 0, 1: 0, 2: 0}, "the lag to show as zero")
        assert (status.assigned, status.recovery_remaining) == ({0, 1, 2}, {})
    finally:
        stop.set()
        worker.join()
    assert not status.ready


def test_an_exception_ends_the_worker_with_its_record_uncommitted(site):
    site.runtime.append([Output("journal", "k", b"crash")])
    assert site.start_worker().wait(90) == 1
    assert "a record that no rule knows" in site.log
    assert site.runtime.backlog() == 1
    assert "chalf" not in [record.key for record in site.read("state")]


def test_a_worker_stops_if_retention_took_records_that_it_never_saw(site, broker):
    site.runtime.append([Output("journal", "k", b"count k", 0)] * 5)
    admin = AdminClient({"bootstrap.servers": broker.address})
    for answer in admin.delete_records([TopicPartition(site.prefix + "journal", 0, 2)]).values():
        answer.result()
    assert site.start_worker().wait(90) == 1
    assert "journal partition 0 does not hold offset 0" in site.log
    assert site.read("replies") == []
