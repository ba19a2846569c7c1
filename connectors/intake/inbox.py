"""The inbox folders, one a sender, as a lane of the intake."""

from __future__ import annotations

import logging
import os
import re
import stat
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice

from connectors.intake.admission import Admission, Arrival, Outcome, refuse
from connectors.intake.archives import unpack
from connectors.intake.claims import Claims, InboxFile
from connectors.intake.journal import BEGINNING, INSTANT
from connectors.intake.lanes import Parcel
from connectors.intake.unfinished import cut_short, has_temporary_name, open_for_writing
from streams.clock import Clock
from streams.config import Config

log = logging.getLogger(__name__)

_REE_CODE = re.compile(r"[0-9A-Za-z]{4}")
_CTIME_GRAIN_SECONDS = 0.02  # The kernel dates files by a coarse clock.
_BULK_SCAN_STEP = 5000  # Entries looked at between two turns of the urgent lanes.
_MOST_WARNINGS = 10_000
_NO_LINKS = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK  # Nor does a pipe block it.


class InboxLane:
    """Either the retailers' folders or, as `bulk`, those of the distributor's own codes."""

    def __init__(self, config: Config, clock: Clock, admission: Admission, claims: Claims, *, bulk: bool) -> None:
        self._inbox, self._settings = config.inbox, config.intake
        self._clock, self._admission, self._claims = clock, admission, claims
        self._bulk = bulk
        self._queue: list[InboxFile] = []  # The newest first.
        self._horizon = BEGINNING
        self._scan: Generator[None, None, None] | None = None
        self._next_scan = 0.0
        self._warned: set[str] = set()

    @property
    def scanning(self) -> bool:
        return self._scan is not None

    def refill(self) -> None:
        if self._queue or (self._scan is None and time.monotonic() < self._next_scan):
            return
        started = time.monotonic()
        self._scan = self._scan or self._scanning()
        step = _BULK_SCAN_STEP if self._bulk else None
        if sum(1 for _ in islice(self._scan, step)) != step:
            self._scan = None
            if not self._queue:  # However many folders there are, idle looking takes a tenth of the time at most.
                self._next_scan = started + 10 * (time.monotonic() - started)

    def head(self) -> datetime | None:
        return self._received_at(self._queue[-1]) if self._queue else None

    def horizon(self) -> datetime:
        return self._horizon

    def waiting(self) -> int:
        return len(self._queue)

    def take(self) -> Parcel | None:
        file = self._queue.pop()
        path = f"{self._inbox}/{file.sender}/{file.name}"
        try:
            if not file.claimed and not self._ready(file, path):
                return None
            self._claims.take(file)
        except FileNotFoundError:
            return None  # Its sender took it back.
        except OSError as error:
            self._warn(path, f"it cannot be taken: {error.strerror}")
            return None
        arrival = Arrival(id=file.id, received_at=self._received_at(file), source=file.name, sender=file.sender)
        return Parcel(
            arrival.id,
            arrival.received_at,
            lambda skip: self._outcomes(file, arrival, skip),
            lambda: self._claims.finished.append(file),
        )

    def close(self) -> None:
        if self._scan:
            self._scan.close()

    def _received_at(self, file: InboxFile) -> datetime:
        return self._clock.at(file.ctime_ns / 1e9)

    def _outcomes(self, file: InboxFile, arrival: Arrival, skip: int) -> Generator[Outcome, None, None]:
        path = self._claims.path(file)
        if not stat.S_ISREG(os.lstat(path).st_mode) or not os.access(path, os.R_OK):  # Changed at the last moment.
            detail = f"this is no file that can be read; it is kept as {self._claims.set_aside(file)}"
            yield refuse(arrival, "malformed", detail, "other", b"")
            return
        with open(path, "rb", opener=lambda name, _: os.open(name, _NO_LINKS)) as content:
            yield from unpack(self._admission, arrival, content, lambda: self._claims.keep(arrival.id, content), skip)

    def _ready(self, file: InboxFile, path: str) -> bool:
        descriptor = os.open(path, _NO_LINKS)
        try:
            status = os.fstat(descriptor)
            if status.st_ctime_ns != file.ctime_ns or not stat.S_ISREG(status.st_mode):
                return False
            held, short = open_for_writing(descriptor), cut_short(descriptor, status.st_size)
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
        found = [file for file in self._claims.abandoned() if self._mine(file.sender)]
        for file in self._files():
            if file.ctime_ns <= quiet_since:
                found.append(file)
            else:  # If it stays as it is, it was received by now, so nothing may pass it.
                horizon = min(horizon, file.ctime_ns)
            yield
        self._queue = sorted(found, reverse=True)
        self._horizon = max([self._clock.at(horizon / 1e9) - INSTANT, *map(self._received_at, self._queue[:1])])

    def _mine(self, sender: str) -> bool:
        return (sender in self._admission.distributor) == self._bulk

    def _files(self) -> Iterator[InboxFile]:
        with os.scandir(self._inbox) as entries:
            folders = [entry for entry in entries if not entry.name.startswith(".") and self._mine(entry.name)]
        for folder in folders:
            if not folder.is_dir(follow_symlinks=False) or not _REE_CODE.fullmatch(folder.name):
                self._warn(folder.path, "only folders named by a sender's REE code are read, and no link is followed")
                continue
            try:
                yield from self._files_of(folder)
            except OSError as error:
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
