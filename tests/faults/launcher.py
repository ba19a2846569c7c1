"""Runs `cupstream run` with a trap in each gap of the commit order. The product itself has no switch for this.

A trap is a file named GAP, or GAP@PID for one process. The first to reach the gap renames it, and does what it says.
"""

import asyncio
import errno
import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress
from functools import partial, partialmethod, wraps
from pathlib import Path

from aiokafka.errors import KafkaError

import connectors.cli.run  # noqa: F401  Loaded once, before the forks, so that a restart is quick.
import streams.processor  # noqa: F401
from connectors.cli.main import main
from connectors.delivery.courier import Courier
from connectors.intake import offers
from connectors.intake.journal import JournalWriter
from connectors.intake.service import Intake  # noqa: F401
from connectors.intake.taken_files import TakenFiles
from connectors.traffic.messages import invented_cups
from streams import topics
from streams.embedded import log as embedded_log
from streams.embedded.worker import Worker as EmbeddedWorker
from streams.kafka import clients, commit, ledger, overrides, worker
from streams.kafka.commit import PartitionWriter
from streams.kafka.failover import PersistentCoordinator
from streams.kafka.layout import LEDGERS
from streams.kafka.partition import Partition
from streams.kafka.runtime import KafkaRuntime
from streams.kafka.worker import Worker
from tests.kafka.jobs import Counter

COMMIT_STEPS = ("begin", "send_outputs", "send_changelog", "end")
WORKER_GAPS = (*COMMIT_STEPS, "store_locally")
RECOVERY_GAPS = ("fence", "write_barrier", "restore")
EMBEDDED_GAPS = ("process", "step")
INTAKE_GAPS = ("take", "flush_taken", "intake_writes", "intake_commit", "remove_taken")
DELIVERY_GAPS = ("write_file", "stage", "delivery_writes", "delivery_commit", "rename", "release")
NO_SPACE = "no-space"
STAGED_POINTS = 9_000_000  # From this number on, points belong to a fault's own story and not to the traffic.


class Traps:
    def __init__(self, folder):
        self.folder = folder

    def armed(self, gap):
        paths = (f"{self.folder}/{gap}", f"{self.folder}/{gap}@{os.getpid()}")
        return next(filter(os.path.exists, paths), None)

    def take(self, gap):
        """The file that says the trap has sprung, if this process is the one that it caught."""
        with suppress(FileNotFoundError):
            if path := self.armed(gap):
                return Path(path).rename(f"{path}.{os.getpid()}")
        return None

    def spring(self, gap):
        if sprung := self.take(gap):
            action = sprung.read_text()
            if action != "hold":
                os.kill(os.getpid(), {"kill": signal.SIGKILL, "freeze": signal.SIGSTOP}[action])
            while action == "hold" and sprung.exists():
                time.sleep(0.01)

    def after(self, owner, name, gap, when=lambda *_: True):
        """`when` gets the step's result and arguments, and keeps the trap for a step that has work in it."""
        step = getattr(owner, name)

        @wraps(step)
        def trapped(*arguments, **options):
            result = step(*arguments, **options)
            if self.armed(gap) and when(result, *arguments):
                self.spring(gap)
            return result

        setattr(owner, name, trapped)

    def hold_before(self, owner, name, gap):
        """For a coroutine, which then waits while the rest of the worker goes on."""
        step = getattr(owner, name)

        async def trapped(*arguments):
            sprung = self.take(gap)
            while sprung and sprung.exists():
                await asyncio.sleep(0.01)
            return await step(*arguments)

        setattr(owner, name, trapped)


def trap_worker(traps):
    whole = PartitionWriter.commit

    def commit_noting_outputs(writer, transaction):
        writer.in_hand = transaction.outputs
        return whole(writer, transaction)

    def sent(writer):
        """Else the records would still be in this process, and the gap no different from the one before."""
        with clients.unmasked():
            writer._producer.flush(30)
        return True

    def has_outputs(_, writer, *__):
        return writer.in_hand and sent(writer)

    def has_a_command(_, writer, *__):
        """A staged collective is telling its members of a change."""
        staged = invented_cups(STAGED_POINTS)[:12]
        words = (each.value for each in writer.in_hand if each.topic == topics.JOURNAL and each.key.startswith(staged))
        return any(b'"command":{' in word for word in words) and sent(writer)

    beat = PersistentCoordinator._do_heartbeat

    async def beat_or_fail(coordinator):
        if traps.take("heartbeat"):
            raise KafkaError("an answer that aiokafka does not expect")
        return await beat(coordinator)

    PersistentCoordinator._do_heartbeat = beat_or_fail
    PartitionWriter.in_hand, PartitionWriter.commit = (), commit_noting_outputs
    for step in COMMIT_STEPS:
        traps.after(PartitionWriter, step, step, has_outputs)
    traps.after(PartitionWriter, "send_changelog", "command_sent", has_a_command)
    traps.after(PartitionWriter, "end", "command_committed", has_a_command)
    traps.after(Partition, "store_locally", "store_locally", lambda _, __, transaction, *___: transaction.outputs)
    traps.after(PartitionWriter, "fence", "fence")
    traps.after(PartitionWriter, "write_barrier", "write_barrier")
    traps.after(overrides.ChangelogStore, "_apply", "restore")
    traps.after(overrides.WorkerRecovery, "on_partitions_revoked", "revoke")
    traps.hold_before(Worker, "claim", "assignment")
    for consumer in (overrides.NoSeekToGroupOffsets, overrides.PacedConsumer):
        traps.hold_before(consumer, "perform_seek", "resume")
    traps.after(EmbeddedWorker, "_process", "process", lambda outputs, *_: outputs)
    traps.after(EmbeddedWorker, "step", "step", lambda worked, *_: worked)


def trap_ledger(traps, gap):
    """With all of a transaction written, and nothing committed."""

    def is_last(_, producer, __, output):
        return output.topic == LEDGERS and producer.flush(30) == 0

    traps.after(ledger, "produce_output", gap, is_last)
    traps.after(embedded_log, "append", gap)


def trap_intake(traps):
    removing = []
    remove = TakenFiles.remove_finished

    def remove_noting_files(taken):
        removing[:] = taken.finished
        remove(taken)

    TakenFiles.remove_finished = remove_noting_files
    traps.after(TakenFiles, "take", "take")
    traps.after(TakenFiles, "flush", "flush_taken", lambda _, taken: taken.finished)
    trap_ledger(traps, "intake_writes")
    traps.after(JournalWriter, "commit", "intake_commit", lambda _, journal: journal.checkpoint.finished)
    traps.after(TakenFiles, "remove_finished", "remove_taken", lambda *_: removing)


def trap_delivery(traps):
    write, release = Courier._write, Courier._release

    def write_unless_full(*arguments):
        if traps.armed(NO_SPACE):  # Only where no file system can be mounted.
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(*arguments)

    def release_or_spring(courier):
        """Only files renamed since the trap was set count: earlier ones may have been collected already."""
        caught = traps.armed("release") and any((courier._staging / each.hidden).exists() for each in courier._staged)
        release(courier)
        if caught:
            traps.spring("release")

    Courier._write, Courier._release = write_unless_full, release_or_spring
    traps.after(Courier, "_write", "write_file")
    traps.after(Courier, "_stage", "stage", lambda staged, _: staged[0])
    trap_ledger(traps, "delivery_writes")
    traps.after(Courier, "_commit", "delivery_commit", lambda _, __, records, *___: records)
    traps.after(Courier, "_rename", "rename")


def launch(
    role,
    config,
    log,
    traps,
    without=None,
    counting=False,
    transaction_seconds=None,
    stall_seconds=None,
    absent_seconds=None,
):
    """`without` names a guard to leave out, and `counting` puts a small job in the place of the rules."""
    with open(log, "ab") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    threading.Thread(target=die_with_the_suite, daemon=True).start()
    if trap := {"worker": trap_worker, "intake": trap_intake, "delivery": trap_delivery}.get(role):
        trap(Traps(Path(traps)))
    offers._FEWEST_MESSAGES = 1  # The suite's invoices come a few at a time.
    if without:
        guards = [guard for guard in overrides.GUARDS if guard.__name__ != without]
        assert len(guards) == len(overrides.GUARDS) - 1
        Worker.__init__ = partialmethod(Worker.__init__, guards=guards)
    if counting:
        KafkaRuntime.__init__ = partialmethod(KafkaRuntime.__init__, processor=Counter)
    if transaction_seconds:
        clients.STEP_SECONDS = transaction_seconds
        commit.new_producer = partial(clients.new_producer, seconds=transaction_seconds)
    if stall_seconds:
        worker.STALL_SECONDS = stall_seconds
    if absent_seconds:
        worker.ABSENT_SECONDS = absent_seconds
    main(["run", "--config", str(config), "--role", role])


def die_with_the_suite():
    multiprocessing.parent_process().join()
    os._exit(1)
