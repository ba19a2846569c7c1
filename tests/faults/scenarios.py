"""Set pieces for what random faults would seldom reach. A counting job makes any loss or repeat show."""

import os
import shutil
import signal
import time
from collections import Counter
from contextlib import closing

from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource

from streams import topics
from streams.kafka.clients import new_producer
from streams.kafka.layout import STATE, TOMBSTONE_MS, WORKERS
from streams.ports import Output
from tests.faults.audit import same
from tests.faults.faults import backdate
from tests.faults.site import Broken

EXPIRY_SECONDS = 3


class Stage:
    def __init__(self, site):
        self.site, self.admin = site, AdminClient(site.client)
        self._counted = Counter()

    def write(self, *words, padding=0):
        """To every partition. Padding makes a few records too much for one fetch."""
        self.site.runtime.append(
            [
                Output(topics.JOURNAL, os.urandom(padding).hex(), each.format(partition).encode(), partition)
                for partition in range(self.site.runtime.partitions)
                for each in words
            ]
        )

    def count(self, times, padding=0):
        self.write(*["count k{}"] * times, padding=padding)
        self._counted.update({f"k{partition}": times for partition in range(self.site.runtime.partitions)})

    def start(self, data=None, **options):
        worker = self.site.start("worker", data, **options)
        self.site.wait(lambda: worker.assignments, f"{worker.name} to run its partitions")
        return worker

    def check_counts(self):
        self.site.settle()
        found = Counter((each.key, int(each.value)) for each in self.site.read(topics.REPLIES))
        wanted = Counter((key, number + 1) for key, times in self._counted.items() for number in range(times))
        same("replies", found, wanted)

    def set_changelog(self, settings):
        change = AlterConfigOpType.SET
        entries = [ConfigEntry(name, str(value), incremental_operation=change) for name, value in settings.items()]
        resource = ConfigResource("topic", self.site.prefix + STATE, incremental_configs=entries)
        self.admin.incremental_alter_configs([resource])[resource].result()
        wanted = {name: str(value) for name, value in settings.items()}.items()
        self.site.wait(lambda: wanted <= self.site.runtime.admin.settings([STATE])[STATE].items(), "new settings")


def frozen_in_a_transaction(stage):
    """Its rows and replies are on the broker when a successor aborts them. Then it wakes, and tries to commit."""
    site = stage.site
    sleeper = stage.start()
    site.arm("send_changelog", "freeze")
    stage.count(5)
    site.caught("send_changelog")
    stage.start()
    stage.count(5)
    stage.check_counts()
    before = sleeper.assignments
    sleeper.signal(signal.SIGCONT)
    site.wait(lambda: sleeper.assignments > before, "the frozen worker to join again")
    stage.count(5)
    stage.check_counts()


def retention_passes_the_worker(stage):
    site = stage.site
    site.stop(worker := stage.start())
    stage.count(5)
    for answer in stage.admin.delete_records([TopicPartition(site.prefix + topics.JOURNAL, 0, 2)]).values():
        answer.result()
    worker = site.start("worker", worker.data)
    worker.may_exit = True
    site.wait(lambda: worker.status is not None or not site.runtime.backlog(), "the worker to stop or go on")
    if worker.status != 1 or "retention has deleted records that were never processed" not in worker.log:
        raise Broken("the worker went on past records that it never saw")


def commit_not_yet_visible(stage):
    """A broker shows a commit a moment after it confirms it. A stranger's open transaction draws that moment out."""
    site = stage.site
    first = stage.start()
    stranger = new_producer(site.config, "stranger")
    stranger.init_transactions(60)
    stranger.begin_transaction()
    stranger.produce(site.prefix + STATE, b"", b"stranger", partition=0)
    stranger.flush(60)
    stage.count(5)
    site.settle()
    site.stop(first)
    site.arm("fence", "hold")
    second = site.start("worker")
    site.passes("fence")
    site.pause(2)  # Time enough to start too early.
    stranger.abort_transaction(60)
    site.wait(lambda: second.assignments, "the second worker to run its partitions")
    stage.count(1)
    stage.check_counts()


def restart_with_a_backlog(stage):
    worker = stage.start()
    stage.count(5)
    stage.site.settle()
    stage.site.stop(worker)
    stage.count(5)
    stage.start(worker.data)
    stage.check_counts()


def group_offsets_reset(stage):
    """Someone moves the group to the journal's end with Kafka's tools. The state says where to go on."""
    site = stage.site
    stage.count(300, padding=10_000)
    places = [(topics.JOURNAL, number) for number in range(site.runtime.partitions)]
    ends = site.runtime.admin.offsets.ends(places)
    with closing(Consumer(site.client | {"group.id": site.prefix + WORKERS})) as tool:
        moved = [TopicPartition(site.prefix + topic, number, end) for (topic, number), end in ends.items()]
        tool.commit(offsets=moved, asynchronous=False)
    stage.count(1)
    site.network.relay.round_trip = 0.1
    stage.start()
    stage.check_counts()


def revoked_in_recovery(stage):
    """A worker is about to recover when its partitions are taken away, in a rebalance that another draws out."""
    site = stage.site
    stage.count(5)
    slow, late = stage.start(), stage.start()
    site.arm(assignment := f"assignment@{late.pid}", "hold")
    extra = stage.start()
    site.caught(assignment)
    for worker in (slow, late):
        site.arm(f"revoke@{worker.pid}", "hold")
    site.stop(extra)
    site.passes(f"revoke@{late.pid}")
    site.arm(barrier := f"write_barrier@{late.pid}", "hold")
    site.release(assignment)
    site.passes(barrier)
    site.pause(1.5)  # Time enough to start restoring.
    before = late.assignments
    site.passes(f"revoke@{slow.pid}")
    site.wait(lambda: late.assignments > before, "the next assignment")
    stage.count(5)
    stage.check_counts()


def busy_when_it_resumes(stage):
    """Records are already queued when Faust resumes the flow for the last time in a recovery."""
    site = stage.site
    stage.count(25_000, padding=50)
    for gap in ("resume", "begin"):  # With its commit held up, the agent stops at a full transaction.
        site.arm(gap, "hold")
    site.start("worker")
    for gap in ("resume", "begin"):
        site.caught(gap)
    site.pause(2)
    site.release("resume")
    site.pause(0.5)
    site.release("begin")
    stage.count(1)
    stage.check_counts()


def copy_older_than_the_deletions(stage):
    """A timer fires, and the broker forgets its deletion. Then a folder from before all that comes back."""
    site = stage.site
    old = stage.start()
    stage.write("timer t{} 5")
    site.settle()
    site.stop(old)
    other = stage.start()
    stage.set_changelog({"segment.ms": 50, "min.cleanable.dirty.ratio": 0.0, "delete.retention.ms": 50})
    stage.write("tick 10")
    site.settle()

    def forgotten():
        stage.count(1)  # Only closed segments are cleaned, and only while there is something new.
        site.pause(0.2)
        return not any(record.key.startswith("t0") for record in site.read(STATE))

    site.wait(forgotten, "the broker to forget the deletions")
    site.stop(other)
    stage.set_changelog({"delete.retention.ms": TOMBSTONE_MS})
    backdate(old.data)
    shutil.rmtree(other.data)
    stage.start(old.data)
    stage.count(1)
    stage.check_counts()
    fired = Counter(record.key for record in site.read(topics.ALERTS))
    same("timers fired", fired, Counter(f"t{number}" for number in range(site.runtime.partitions)))


def idle_transactional_ids(stage):
    """On a broker that soon forgets an idle producer. The worker and a ledger both carry on."""
    site = stage.site
    worker = stage.start()
    stage.count(5)
    stage.check_counts()
    with closing(site.runtime.ledger("delivery")) as ledger:
        ledger.commit([Output(topics.ALERTS, "first", b"")], {}, b"first")
        site.pause(EXPIRY_SECONDS + 2)
        ledger.commit([Output(topics.ALERTS, "second", b"")], {}, b"second")
    with closing(site.runtime.ledger("delivery")) as ledger:
        if ledger.checkpoint != b"second" or [record.key for record in site.read(topics.ALERTS)] != ["first", "second"]:
            raise Broken("a ledger lost or repeated a commit when its id expired")
    stage.count(5)
    stage.check_counts()
    if "A transaction failed" not in worker.log:
        raise Broken("no id expired, so nothing was shown")


def answer_to_a_commit_lost(stage):
    """The commit goes through, and times out all the same. The worker must not do its work again."""
    site = stage.site
    worker = stage.start(transaction_seconds=5)
    site.arm("send_changelog", "hold")
    stage.count(5)
    site.caught("send_changelog")
    site.network.relay.mute = True
    site.release("send_changelog")
    site.wait(lambda: "A transaction failed" in worker.log, "the commit to time out")
    site.network.relay.mute = False
    stage.count(5)
    stage.check_counts()


def transaction_outlasts_its_timeout(stage):
    """The broker aborts it, while the worker keeps its partitions."""
    site = stage.site
    worker = stage.start(transaction_seconds=5)
    site.arm("send_changelog", "hold")
    stage.count(5)
    site.caught("send_changelog")
    offsets, places = site.runtime.admin.offsets, [(STATE, number) for number in range(site.runtime.partitions)]
    site.wait(lambda: offsets.stable_ends(places) == offsets.ends(places), "the broker to abort")
    site.release("send_changelog")
    site.wait(lambda: "A transaction failed" in worker.log, "the worker to notice")
    stage.count(5)
    stage.check_counts()


def spare_worker_takes_over(stage):
    """It has had nothing to fetch for longer than aiokafka lets a member idle."""
    site = stage.site
    first, second = stage.start(absent_seconds=3), stage.start(absent_seconds=3)
    site.pause(5)
    active = next(each for each in (first, second) if "[0]" in each.log.rpartition("Running partitions")[2][:5])
    active.kill()
    stage.count(5)
    stage.check_counts()


def member_misses_a_rebalance(stage):
    """It still sends heartbeats. With Faust's own timeout, the group would wait a minute for it."""
    site = stage.site
    late = stage.start()
    site.arm(gap := f"revoke@{late.pid}", "hold")
    site.start("worker")
    site.caught(gap)
    began = time.monotonic()
    stage.count(5)
    stage.check_counts()
    if (waited := time.monotonic() - began) > 45:
        raise Broken(f"the group waited {waited:.0f} s for a member that was late")
    site.release(gap)
    site.wait(lambda: late.assignments > 1, "the late worker to join again")
    stage.count(5)
    stage.check_counts()


def coordinator_gives_an_odd_error(stage):
    """As one may while it moves. aiokafka then waits for its user to collect the error."""
    site = stage.site
    worker = stage.start()
    site.arm("heartbeat", "fail")
    site.wait(lambda: worker.assignments > 1, "the worker to join again")
    stage.count(5)
    stage.check_counts()


def recovery_stalls(stage):
    site = stage.site
    stage.count(5)
    site.arm("assignment", "hold")  # And never released.
    worker = stage.start(stall_seconds=10)
    stage.check_counts()
    if "Recovery has not moved" not in worker.log:
        raise Broken("the recovery did not stall, so nothing was shown")
