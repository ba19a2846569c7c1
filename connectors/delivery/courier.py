"""Puts each reply and invoice in its retailer's outbox, once.

The order is: stage hidden files, commit the position with their names, rename them, and record the deliveries in
the next commit. So after a crash, a staged file that the last commit names is still to be renamed, one that it
names and is gone was delivered, and any other will be read from the log again. That holds only on the volume that
the commit names, so on any other nothing is taken for delivered.
"""

from __future__ import annotations

import errno
import logging
import os
import secrets
import stat
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

import msgspec

from connectors.delivery.arrears import Arrears
from connectors.delivery.notices import notice_of
from connectors.delivery.synchronous import answered_at_once
from connectors.delivery.volume import ADOPT, STAGING, UNMARKED, Volume
from connectors.delivery.waiting_lists import QueueEnd, Staged, WaitingLists
from connectors.durability.checkpoints import Checkpoint, read_checkpoint
from connectors.durability.disk import flush_all, write_new
from schemas.records import Delivery, Envelope, Reply, Resent
from streams import topics
from streams.clock import Clock
from streams.foreign import read_own
from streams.ports import Output, Position, Reader, Record, Runtime
from streams.runtime import after

log = logging.getLogger("connectors.delivery")  # Operators filter by this name.

__all__ = ["STAGING", "Courier", "Staged", "file_name", "folder_name"]

_RESENT = (topics.RESENT_REPLIES, topics.RESENT_INVOICES)
_BULK = (topics.INVOICES, *_RESENT)  # These wait behind replies.
_BATCH = 500
_RETRY_SECONDS = 1.0
_GATHER_SECONDS = 0.15
_INVOICES = ("F1", "Q1")


class DeliveryCheckpoint(Checkpoint, kw_only=True):
    staged: list[Staged] = msgspec.field(default_factory=list)  # Committed, and not yet recorded as delivered.
    # By recipient: files that queue behind those.
    queues: dict[str, QueueEnd] = msgspec.field(default_factory=dict, name="shelves")
    volume: str = UNMARKED
    mount_point: str = ""
    arrears: Arrears = msgspec.field(default_factory=Arrears)


def file_name(message: Reply | Envelope | Resent) -> str:
    return f"{_moment(message):%Y%m%dT%H%M%SZ}_{message.process}_{message.step}_{quote(message.id, safe='')}.xml"


def folder_name(recipient: str) -> str:
    return quote(recipient, safe="").replace(".", "%2E")


def _moment(message: Reply | Envelope | Resent) -> datetime:
    if isinstance(message, Resent):
        return message.first_at.astimezone(UTC)
    return (message.at if isinstance(message, Reply) else message.received_at).astimezone(UTC)


class Courier:
    """The delivery role. With no clock, as in a replay, a message counts as delivered when it was decided."""

    def __init__(self, runtime: Runtime, outbox: Path, clock: Clock | None) -> None:
        self.fault: OSError | None = None  # Why the last step left something undelivered.
        self._outbox, self._staging, self._clock = outbox, outbox / STAGING, clock
        self._config, self._wire = runtime.config, runtime.config.wire()
        self._invoice_batch = runtime.config.intake.bulk_batch
        self._runtime, self._volume = runtime, Volume(outbox)
        # Listed before fencing, so that it can hold no file of a courier that starts after this one.
        left_behind = set(os.listdir(self._staging) if self._staging.is_dir() else ())
        self._ledger = runtime.ledger("delivery")
        self._checkpoint = read_checkpoint(self._ledger.checkpoint, DeliveryCheckpoint, "delivery")
        self._staged, self._waiting_lists = self._checkpoint.staged, WaitingLists(self._staging, {})
        self._at_home = False  # Whether the volume was there when last looked for, and its lists are loaded.
        self._position = self._first_position()
        self._replies, self._invoices = self._readers()
        self._waiting_replies: deque[Record] = deque()
        self._waiting_invoices: deque[Record] = deque()
        self._delivered: list[tuple[Staged, Delivery]] = []
        self.on_delivered: Callable[[Staged, Delivery], None] = lambda *_: None  # Once it is on record.
        self._unflushed: set[str] = set()
        if self._find_volume():
            self._drop(left_behind.difference((each.hidden for each in self._staged), self._waiting_lists.names()))

    def oldest_waiting(self) -> float | None:
        """When the oldest message in hand entered the log."""
        times = [each.timestamp for queue in (self._waiting_replies, self._waiting_invoices) for each in queue]
        return min(times + [each.logged or each.at.timestamp() for each in self._staged], default=None)

    def lags(self) -> dict[str, int]:
        return {
            topics.REPLIES: len(self._waiting_replies) + self._replies.lag(),
            topics.INVOICES: len(self._waiting_invoices) + self._invoices.lag(),
        }

    def waiting_work(self) -> dict[object, object]:
        """See `RoleMonitor.note_waiting`. Invoices rightly wait while there are replies."""
        in_hand = self._waiting_replies or self._waiting_invoices
        unread = self._replies.behind() or ({} if self._waiting_replies else self._invoices.behind())
        return dict(unread.items()) | ({"in hand": in_hand[0][:3]} if in_hand else {})

    def run(self, stop: threading.Event, each_turn: Callable[[], None] = lambda: None) -> None:
        reported = None
        while not stop.is_set():
            moved = self.step(0.1)
            self._gather_invoices()
            each_turn()
            if (fault := self.fault and self.fault.strerror) != reported:
                if self.fault:
                    log.error("cannot deliver to %s, and will keep trying: %s", self._outbox, self.fault)
                else:
                    log.info("delivery has resumed")
                reported = fault
            if self.fault and not moved and (self._waiting_replies or self._waiting_invoices):
                stop.wait(_RETRY_SECONDS)
        if self._delivered and self._find_volume():
            self._commit([], [])

    def drain(self) -> None:
        """Delivers all that is in the log, or raises why it cannot."""
        while self.step() or self.fault or self._replies.lag() or self._invoices.lag():
            if self.fault:
                raise self.fault
            self._fetch(0.02)

    def step(self, timeout: float = 0.0) -> bool:
        """One commit at most. False if nothing moved."""
        self.fault = None
        if not self._find_volume():
            self._fetch(timeout)  # So that the wait shows in the metrics.
            return False
        self._release()
        self._fetch(0.0 if self._delivered else timeout)
        dequeued, spent_lists = self._waiting_lists.take(broken={each.recipient for each in self._staged})
        records, staged = self._stage()
        if not records and not self._delivered and not dequeued:
            return False
        self._commit(records, dequeued + staged)
        self._drop(spent_lists)
        self._release()
        return True

    def close(self) -> None:
        self._replies.close()
        self._invoices.close()
        self._ledger.close()

    def _first_position(self) -> Position:
        """Refusals are told from when the switch was turned on."""
        position = dict(self._ledger.position)
        if not self._runtime.config.refusal_notices:
            return {place: offset for place, offset in position.items() if place[0] != topics.DEAD_LETTERS}
        return {place: end for place, (_, end) in self._runtime.extents([topics.DEAD_LETTERS]).items()} | position

    def _readers(self) -> tuple[Reader, Reader]:
        urgent = [topics.REPLIES, *([topics.DEAD_LETTERS] if self._runtime.config.refusal_notices else [])]
        return self._runtime.reader(urgent, self._position), self._runtime.reader(_BULK, self._position)

    def _find_volume(self) -> bool:
        """False, with a `fault`, if there is none that it may write to."""
        checkpoint, volume = self._checkpoint, self._volume
        try:
            if not volume.is_whole(checkpoint.volume):
                self._at_home = False
                self._change_volume()
            if not self._at_home:
                self._waiting_lists = WaitingLists(self._staging, checkpoint.queues)
                known = checkpoint.volume, checkpoint.mount_point, self._ledger.position
                checkpoint.volume, checkpoint.mount_point = volume.mark(), volume.mount_point()
                if known != (checkpoint.volume, checkpoint.mount_point, self._position):
                    self._save([])
                volume.open()
                self._at_home = True
        except OSError as error:
            self.fault = error
        return self._at_home and not self.fault

    def _change_volume(self) -> None:
        checkpoint, volume, arrears = self._checkpoint, self._volume, self._checkpoint.arrears
        waiting = {*(each.recipient for each in self._staged), *checkpoint.queues}
        found = volume.name()
        if found not in arrears.former and UNMARKED in arrears.former and self._staging.is_dir():
            found = UNMARKED
        if found != checkpoint.volume and found not in arrears.former and not volume.is_offered():
            remedy = f"bring it back or, if it is gone for good, make the file {self._outbox / ADOPT}"
            if volume.is_unmounted(checkpoint.mount_point):
                raise OSError(errno.ENODEV, f"the outbox's volume is not mounted on {checkpoint.mount_point}: {remedy}")
            if waiting:
                raise OSError(errno.ENODEV, f"this is not the volume that holds the undelivered files: {remedy}")
        name, old = volume.mark(), checkpoint.volume if self._ledger.checkpoint else None
        extents = self._runtime.extents([topics.REPLIES, *_BULK])
        position = arrears.move(old, found if found is not None else name, waiting, self._position, extents)
        if old is not None:
            log.warning("%s is another volume than before, and gets what the last one did not deliver", self._outbox)
        checkpoint.volume, checkpoint.mount_point, checkpoint.queues = name, volume.mount_point(), {}
        self._position, self._staged, self._unflushed = position, [], set()
        self._save([])
        self._replies.close()
        self._invoices.close()
        self._replies, self._invoices = self._readers()
        self._waiting_replies.clear()
        self._waiting_invoices.clear()

    def _fetch(self, timeout: float) -> None:
        if not self._waiting_invoices:
            self._waiting_invoices.extend(self._invoices.poll(self._invoice_batch))
        if not self._waiting_replies:
            self._waiting_replies.extend(self._replies.poll(_BATCH, 0.0 if self._waiting_invoices else timeout))

    def _gather_invoices(self) -> None:
        """After a few of them alone, it waits for more or for a reply: a commit costs as much as dozens of files."""
        few = 0 < len(self._delivered) < self._invoice_batch
        if few and not self._waiting_replies and all(each.process in _INVOICES for each, _ in self._delivered):
            self._waiting_replies.extend(self._replies.poll(_BATCH, _GATHER_SECONDS))

    def _stage(self) -> tuple[list[Record], list[Staged]]:
        """As many as the disk takes, replies first. The others stay waiting.

        Returns their records, and those of their files that have no broken outbox's queue to join.
        """
        records = list(self._waiting_replies)
        if len(records) < _BATCH:
            records += self._waiting_invoices
        batch = secrets.token_hex(8)
        staged: list[Staged] = []
        done = 0
        try:
            for record in records:
                if file := self._write(record, f"{batch}-{len(staged)}"):
                    staged.append(file)
                done += 1
        except OSError as error:
            self.fault = error
            self._drop({f"{batch}-{len(staged)}"})
        queueing = {*(each.recipient for each in self._staged), *self._waiting_lists.recipients}
        lists = {each.recipient: WaitingLists.new_name() for each in staged if each.recipient in queueing}
        written = {*(each.hidden for each in staged), *lists.values()}
        try:
            for recipient, name in lists.items():
                self._waiting_lists.write(name, recipient, [each for each in staged if each.recipient == recipient])
            if written:
                flush_all([f"{self._staging}/{name}" for name in written], self._staging)
        except OSError as error:
            self.fault = error
            self._drop(written)
            return [], []
        for recipient, name in lists.items():
            self._waiting_lists.add(name, recipient)
        for _ in range(done):
            (self._waiting_replies or self._waiting_invoices).popleft()
        return records[:done], [each for each in staged if each.recipient not in lists]

    def _write(self, record: Record, hidden: str) -> Staged | None:
        if record.topic == topics.DEAD_LETTERS:
            return self._write_notice(record, hidden)
        if record.topic in _RESENT:
            return self._write_again(record, hidden)
        decode = self._wire.decode if record.topic == topics.REPLIES else self._wire.decode_envelope
        message: Reply | Envelope | None = read_own(self._config, record, decode)
        if message is None or not self._checkpoint.arrears.is_due(record, message.recipient):
            return None
        write_new(f"{self._staging}/{hidden}", message.xml if isinstance(message, Reply) else message.original)
        received = message.caused_at if isinstance(message, Reply) else message.received_at
        times = _moment(message), received.timestamp(), record.timestamp
        name = "" if isinstance(message, Reply) and answered_at_once(message) else file_name(message)
        return Staged(hidden, name, message.id, message.recipient, message.process, message.step, *times)

    def _write_again(self, record: Record, hidden: str) -> Staged | None:
        """Given no process, since `deliveries` has each id once."""
        copy: Resent | None = read_own(self._config, record)
        if copy is None or not self._checkpoint.arrears.is_due(record, copy.recipient):
            return None
        write_new(f"{self._staging}/{hidden}", copy.xml)
        return Staged(hidden, file_name(copy), copy.id, copy.recipient, "", "", copy.at, logged=record.timestamp)

    def _write_notice(self, record: Record, hidden: str) -> Staged | None:
        """It is of no process, and so is not recorded as a delivery."""
        letter = read_own(self._config, record)
        if letter is None or (notice := notice_of(letter)) is None:
            return None
        write_new(f"{self._staging}/{hidden}", notice[1])
        return Staged(hidden, notice[0], letter.id, letter.sender, "", "", letter.at, logged=record.timestamp)

    def _commit(self, records: list[Record], staged: list[Staged]) -> None:
        # The renames must outlive a power cut before the checkpoint forgets them.
        if self._unflushed and self._staging.is_dir():
            flush_all([folder for folder in self._unflushed if os.path.isdir(folder)], self._staging)
        checkpoint = self._checkpoint
        checkpoint.arrears.note_commit(self._position, {*(each.recipient for each in self._staged), *checkpoint.queues})
        checkpoint.queues, self._position = self._waiting_lists.state(), after(self._position, records)
        self._save(staged)
        self._unflushed = set()

    def _save(self, staged: list[Staged]) -> None:
        delivered = [(each, delivery) for each, delivery in self._delivered if each.process]
        outputs = [Output(topics.DELIVERIES, d.id, self._wire.encode(topics.DELIVERIES, d)) for _, d in delivered]
        self._checkpoint.staged = self._staged + staged
        self._ledger.commit(outputs, self._position, msgspec.json.encode(self._checkpoint))
        for each in delivered:
            self.on_delivered(*each)
        self._staged, self._delivered = self._checkpoint.staged, []

    def _release(self) -> None:
        """Renames what is committed. One retailer's broken folder keeps its files, in order, and stops no other."""
        stuck: list[Staged] = []
        folders: dict[str, str | None] = {}
        for each in self._staged:
            try:
                if each.recipient not in folders:
                    folders[each.recipient] = self._folder(each.recipient)
                if folder := folders[each.recipient]:
                    self._rename(each, folder)
                    continue
            except OSError as error:
                self.fault, folders[each.recipient] = error, None
            stuck.append(each)
        self._staged = stuck

    def _folder(self, recipient: str) -> str:
        folder = f"{self._outbox}/{folder_name(recipient)}"
        try:
            if not stat.S_ISDIR(os.lstat(folder).st_mode):
                raise NotADirectoryError(0, "a link or a file is in the place of the folder", folder)
        except FileNotFoundError:
            with suppress(FileExistsError):
                os.mkdir(folder, mode=0o750)  # No other retailer's account may look in.
            self._unflushed.add(str(self._outbox))
        return folder

    def _rename(self, each: Staged, folder: str) -> None:
        hidden = f"{self._staging}/{each.hidden}"
        try:
            if each.name:
                os.rename(hidden, f"{folder}/{each.name}")
            else:  # Its caller was waiting for it, so it is only recorded.
                os.unlink(hidden)
        except FileNotFoundError:
            if os.path.exists(hidden) or not self._volume.is_whole(self._checkpoint.volume):
                raise
            # It was renamed before a crash.
        self._unflushed.add(folder)
        at = self._clock.now() if self._clock else each.at
        delivery = Delivery(id=each.id, recipient=each.recipient, process=each.process, step=each.step, delivered_at=at)
        self._delivered.append((each, delivery))

    def _drop(self, names: set[str]) -> None:
        for name in names:
            with suppress(OSError):  # The next start tries again.
                (self._staging / name).unlink()
