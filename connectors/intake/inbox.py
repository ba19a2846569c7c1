"""The inbox folders, one a sender, as a lane of the intake."""

from __future__ import annotations

import logging
import os
import re
import stat
import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from datetime import datetime
from itertools import islice

from connectors.intake.admission import Admission, Admitted, Arrival, Unread, refuse
from connectors.intake.archives import contents, unpack
from connectors.intake.file_queue import FileQueue
from connectors.intake.journal import BEGINNING, INSTANT
from connectors.intake.lanes import Parcel
from connectors.intake.pace import Pace
from connectors.intake.taken_files import TAKEN, InboxFile, TakenFiles
from connectors.intake.unfinished import cut_short, has_temporary_name, leases_tell, open_for_writing
from schemas.records import DeadLetter, MessageReceived
from streams.clock import Clock
from streams.config import Config

log = logging.getLogger(__name__)

_REE_CODE = re.compile(r"[0-9A-Za-z]{4}")
_CTIME_GRAIN_SECONDS = 0.02  # The kernel dates files by a coarse clock.
_MISDATED_NS = 60 * 10**9  # A file this far in the future was dated by a wrong clock.
_BULK_SCAN_STEP = 5000  # Entries looked at between two turns of the urgent lanes.
_SLOW_TO_OPEN_BYTES = 16 * 1024 * 1024
_MOST_WARNINGS = 10_000
_NO_LINKS = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK  # Nor does a pipe block it.

Items = Generator[Admitted | DeadLetter | Unread, None, None]


class InboxLane:
    """Either the retailers' folders or, with no `pace`, the bulk in those of the distributor's own codes."""

    def __init__(
        self, config: Config, clock: Clock, admission: Admission, taken: TakenFiles, pace: Pace | None
    ) -> None:
        self._inbox, self._settings = config.inbox, config.intake
        self._clock, self._admission, self._taken = clock, admission, taken
        self._pace, self._bulk = pace, pace is None
        self._queue = FileQueue(pace)
        self._slowed: set[str] = set()
        self._horizon = BEGINNING
        self._scan: Generator[None, None, None] | None = None
        self._next_scan = 0.0
        self._warned: set[str] = set()
        self._unreadable: set[str] = set()
        self._leases_tell = leases_tell(f"{config.inbox}/{TAKEN}")

    @property
    def scanning(self) -> bool:
        return self._scan is not None

    def refill(self) -> None:
        if self._has_ready_file() or (self._scan is None and time.monotonic() < self._next_scan):
            return
        started = time.monotonic()
        self._scan = self._scan or self._scanning()
        step = _BULK_SCAN_STEP if self._bulk else None
        if sum(1 for _ in islice(self._scan, step)) != step:
            self._scan = None
            if not self._has_ready_file():  # Idle looking takes a tenth of the time at most.
                self._next_scan = started + 10 * (time.monotonic() - started)

    def head(self) -> datetime | None:
        turn = self._queue.next_turn()
        return None if turn is None else self._moment(turn)

    def horizon(self) -> datetime:
        return self._horizon

    def waiting(self) -> int:
        return len(self._queue)

    def unreadable(self) -> int:
        """How many files and senders' folders it has failed to read or move, and are still there."""
        self._unreadable = set(filter(os.path.lexists, self._unreadable))
        return len(self._unreadable)

    def take(self) -> Parcel | None:
        turn, file = self._queue.pop()
        path = f"{self._inbox}/{file.sender}/{file.name}"
        try:
            if not file.taken and not self._ready(file, path):
                return None
            self._taken.take(file)
        except FileNotFoundError:
            return None  # Its sender took it back.
        except OSError as error:
            self._warn(path, f"it cannot be taken: {error.strerror}")
            self._unreadable.add(path)
            return None
        self._unreadable.discard(path)
        arrival = Arrival(id=file.id, received_at=self._moment(file.ctime_ns), source=file.name, sender=file.sender)
        self._report_pace(file.sender, slowed=turn > file.ctime_ns)
        return Parcel(
            arrival.id,
            self._moment(turn),
            lambda skip: self._paced(self._items(file, arrival, skip), file, turn),
            lambda: self._taken.finished.append(file),
            self._bulk and os.lstat(self._taken.path(file)).st_size > _SLOW_TO_OPEN_BYTES,
        )

    def close(self) -> None:
        if self._scan:
            self._scan.close()

    def _moment(self, nanoseconds: int) -> datetime:
        return self._clock.at(nanoseconds / 1e9)

    def _has_ready_file(self) -> bool:
        """Any other waits for its sender's turn, and must not keep the other folders from being scanned."""
        head = self.head()
        return head is not None and head <= self._horizon

    def _report_pace(self, sender: str, *, slowed: bool) -> None:
        if not slowed:
            self._slowed.discard(sender)
        elif sender not in self._slowed:
            self._slowed.add(sender)
            log.warning("sender %s is over limits.inbox_per_second, so its files wait their turn", sender)

    def _paced(self, items: Items, file: InboxFile, turn: int) -> Items:
        with closing(items):
            for item in items:
                if self._pace:
                    self._pace.charge(file.sender, turn, _size(item))
                if turn > file.ctime_ns and isinstance(item, Admitted):
                    item = item._replace(not_before=self._moment(turn))
                yield item

    def _items(self, file: InboxFile, arrival: Arrival, skip: int) -> Items:
        path = self._taken.path(file)
        if not stat.S_ISREG(os.lstat(path).st_mode) or not os.access(path, os.R_OK):  # Changed at the last moment.
            detail = f"this is no file that can be read; it is kept as {self._taken.set_aside(file)}"
            yield refuse(arrival, "malformed", detail, "other", b"")
            return
        with open(path, "rb", opener=lambda name, _: os.open(name, _NO_LINKS)) as content:
            opening = contents if self._bulk else unpack
            yield from opening(self._admission, arrival, content, lambda: self._taken.keep(arrival.id, content), skip)

    def _ready(self, file: InboxFile, path: str) -> bool:
        descriptor = os.open(path, _NO_LINKS)
        try:
            status = os.fstat(descriptor)
            if (status.st_ctime_ns != file.ctime_ns and not _misdated(status.st_ctime_ns)) or not stat.S_ISREG(
                status.st_mode
            ):
                return False
            held, short = self._leases_tell and open_for_writing(descriptor), cut_short(descriptor, status.st_size)
        finally:
            os.close(descriptor)
        if time.time() - status.st_ctime < self._settings.stalled_seconds:
            return not held and not short
        if held and short:
            self._warn(path, "it is incomplete, and its writer has stalled with it open")
        return not (held and short)

    def _scanning(self) -> Generator[None, None, None]:
        """Pauses after each entry. Only a whole scan can tell which file came first."""
        started = time.time_ns()
        quiet_since = started - int(max(self._settings.quiet_seconds, _CTIME_GRAIN_SECONDS) * 1e9)
        horizon = started - int(_CTIME_GRAIN_SECONDS * 1e9)
        found = [file for file in self._taken.abandoned() if self._mine(file.sender)]
        misdated = []
        for file in self._files():
            if file.ctime_ns <= quiet_since:
                found.append(file)
            elif _misdated(file.ctime_ns):
                misdated.append(file)
            else:  # If it stays as it is, it was received by now, so nothing may pass it.
                horizon = min(horizon, file.ctime_ns)
            yield
        # They count as received now, in their own order.
        found += [file._replace(ctime_ns=quiet_since - 1000 * n) for n, file in enumerate(sorted(misdated)[::-1])]
        self._queue.add(found)
        if self._pace:
            self._pace.forget(min(horizon, quiet_since), self._queue)
        self._horizon = self._moment(horizon) - INSTANT
        if found:
            self._horizon = max(self._horizon, self._moment(max(found).ctime_ns))

    def _mine(self, sender: str) -> bool:
        """A sender with files in the queue is not looked at again until they are in."""
        return (sender in self._admission.distributor) == self._bulk and sender not in self._queue

    def _files(self) -> Iterator[InboxFile]:
        with os.scandir(self._inbox) as entries:
            folders = [entry for entry in entries if not entry.name.startswith(".") and self._mine(entry.name)]
        for folder in folders:
            if not folder.is_dir(follow_symlinks=False) or not _REE_CODE.fullmatch(folder.name):
                self._warn(folder.path, "only folders named by a sender's REE code are read, and no link is followed")
                continue
            try:
                yield from self._files_of(folder)
                self._unreadable.discard(folder.path)
            except OSError as error:
                self._unreadable.add(folder.path)
                self._warn(folder.path, f"it cannot be read: {error.strerror}")

    def _files_of(self, folder: os.DirEntry[str]) -> Iterator[InboxFile]:
        with os.scandir(folder) as entries:
            for entry in entries:
                if has_temporary_name(entry.name):
                    continue
                try:
                    status = entry.stat(follow_symlinks=False)
                except FileNotFoundError:
                    continue
                if stat.S_ISREG(status.st_mode):
                    yield InboxFile(status.st_ctime_ns, folder.name, entry.name, status.st_ino)
                else:
                    self._warn(entry.path, "only plain files are read: no link, and no folder")

    def _warn(self, path: str, why: str) -> None:
        if path not in self._warned:
            if len(self._warned) >= _MOST_WARNINGS:
                self._warned.clear()
            self._warned.add(path)
            entry = "an entry"  # Never its name: a sender may have named a file after the customer.
            with suppress(OSError):
                entry = f"inode {os.lstat(path).st_ino}"
            log.warning("leaving %s of %r where it is: %s", entry, os.path.dirname(path), why)


def _misdated(ctime_ns: int) -> bool:
    return ctime_ns > time.time_ns() + _MISDATED_NS


def _size(item: Admitted | DeadLetter | Unread) -> int:
    if not isinstance(item, Admitted):
        return len(item.content)
    return len(item.payload.envelope.original) if isinstance(item.payload, MessageReceived) else 0
