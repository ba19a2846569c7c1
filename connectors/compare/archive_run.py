"""Plays an old system's archive through the shadow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from connectors.compare.archive import Archive
from connectors.compare.clocks import LONGEST_WAIT, set_clocks
from connectors.compare.clues import Clue, Event
from connectors.compare.facts import Sent
from connectors.compare.files import Files
from connectors.compare.inference import Inference
from connectors.compare.processes import STARTED_BY_DISTRIBUTOR
from connectors.compare.progress import Progress
from connectors.compare.scratch import CompareError, Scratch
from connectors.compare.shadow import INFERRED, Shadow
from connectors.compare.tally import UNREAD, Tally
from connectors.register.files import FileError, RegisterFile
from connectors.register.rows import NotARegister, Row, read_rows
from schemas.office import OfficeError, office_json, parse_office_event
from schemas.records import MessageReceived, OfficeEventReceived
from streams.config import Config
from streams.routing import office_key

BAD_ROW = "bad_row"


class OldSystem(NamedTuple):
    """Its archive, and its register as at the archive's start."""

    paths: Sequence[Path]
    register: Sequence[Path]
    month_first: bool = False
    encoding: str | None = None
    until: date | None = None


def play_archive(
    old: OldSystem, config: Config, scratch: Scratch, tally: Tally, work: Path, progress: Progress
) -> timedelta:
    """Returns how long the old system may take to answer."""
    for path in old.register:  # A wrong file should not cost the reading of a whole archive.
        _require_a_point(path, old)
    archive = Archive(config, scratch, tally)
    files = Files(old.paths, config.limits.message_bytes, work)
    with progress("Reading the archive", files.size()) as done:
        for file in files:
            archive.add(file)
            done(file.size_on_disk)
    if not (span := archive.span()):
        first = tally.unread_shown[0] if tally.unread_shown else None
        hint = f" The first file left out: {first.detail or first.reason}. See {UNREAD}." if first else ""
        raise CompareError(f"the archive holds no message sent by {' or '.join(config.distributor)}.{hint}")
    grace = set_clocks(scratch)
    first_at = min(span[0], archive.earliest(span[0] - LONGEST_WAIT) or span[0])
    start = datetime.combine(first_at.astimezone(tally.zone).date(), time(), tally.zone)
    end = datetime.combine(old.until, time.max, tally.zone) if old.until else span[1]
    if end < start:
        raise CompareError(f"the archive starts on {start.date()}, after the last day to compare")
    tally.span = start, end
    player = _Player(config, scratch, tally)
    player.load_register(old, start, progress)
    with progress("Playing it", len(archive)) as done:
        for at, key, what in archive:
            if not start <= at <= end:
                tally.outside += isinstance(what, MessageReceived)
            elif isinstance(what, Clue):
                player.infer(at, what)
            else:
                player.receive(at, key, what)
            done(1)
    player.advance(end)
    scratch.keep_sent(start, end, ours=False)
    return grace


def _require_a_point(path: Path, old: OldSystem) -> None:
    first_fault = ""
    for place, row in _rows(RegisterFile(path, old.encoding), old, date.max):
        if row.event:
            return
        first_fault = first_fault or f": {place}: {row.fault}"
    raise CompareError(f"the register {path} holds no supply point that can be read{first_fault}")


def _rows(file: RegisterFile, old: OldSystem, today: date) -> Iterator[tuple[str, Row]]:
    try:
        for source in file.sources():
            try:
                for row in read_rows(source.lines, today, month_first=old.month_first):
                    yield f"{source.name}, line {row.line}", row
            except NotARegister:
                if not source.archived:
                    raise
    except FileError as error:
        raise CompareError(f"the register {file.path}: {error}") from None


class _Player:
    def __init__(self, config: Config, scratch: Scratch, tally: Tally) -> None:
        self._shadow, self._tally = Shadow(config, scratch), tally
        self._inference = Inference(config, scratch, self._shadow)

    def load_register(self, old: OldSystem, at: datetime, progress: Progress) -> None:
        for path in old.register:
            file, position = RegisterFile(path, old.encoding), 0
            with progress("Loading the register", path.stat().st_size) as done:
                for place, row in _rows(file, old, at.date()):
                    if fault := self._register(row, at):
                        self._tally.unread(place, BAD_ROW, fault)
                    if (read := file.bytes_read) > position:
                        done(read - position)
                        position = read
        self.advance(at)

    def receive(self, at: datetime, key: str, message: MessageReceived) -> None:
        envelope, inference = message.envelope, self._inference
        if envelope.process in STARTED_BY_DISTRIBUTOR:
            self.advance(at)
            message = inference.with_our_code(message, key, self._shadow.point(key))
        elif day := inference.reading_day_shown(envelope, key):
            self.advance(at)
            self._play_events(at, inference.reading(day, key, self._shadow.point(key)), None)
        elif inference.finds_work_started(envelope, key):
            self.advance(at)
            self._play_events(at, inference.work_started(envelope, self._shadow.point(key)), None)
        self._tally.set_aside(f"{envelope.process} {envelope.step}", self._shadow.play(key, at, message))
        if inference.holds(envelope):
            self.advance(at)
            self._play_events(at, inference.silent_approval(envelope, key), None)
        self._reconnect(at)

    def infer(self, at: datetime, clue: Clue) -> None:
        if not self._inference.may_matter(clue.sent):
            return
        self.advance(at)
        point = self._shadow.point(clue.sent.key)
        if decisions := list(self._inference.decision(clue.sent, point)):
            self._play_events(at, decisions, clue.sent)
            point = self._shadow.point(clue.sent.key)
        self._play_events(at, self._inference.events(clue, point, at), clue.sent)
        self._reconnect(at)

    def advance(self, at: datetime) -> None:
        self._tally.set_aside("", self._shadow.advance(at))

    def _register(self, row: Row, at: datetime) -> str | None:
        if row.event is None:
            return row.fault
        letters = self._shadow.play(office_key(row.event), at, OfficeEventReceived(office_json(row.event)))
        self._tally.registered += not letters
        return letters[0].detail if letters else None

    def _reconnect(self, at: datetime) -> None:
        """No message reports a reconnection that no case owns, so it is taken as done at once."""
        while self._shadow.loose_reconnections:
            key = self._shadow.loose_reconnections.pop()
            self._play_events(at, [{"type": "work_done", "cups": key, "action": "reconnect"}], None)

    def _play_events(self, at: datetime, events: Iterable[Event], clue: Sent | None) -> None:
        for event in events:
            refusal = self._play_event(at, event)
            if refusal and event["type"] == "work_done" and event.pop("readings", None):
                refusal = self._play_event(at, event)  # The work was done, whatever is wrong with its readings.
            self._tally.inferred_event(at, event, clue, refusal)

    def _play_event(self, at: datetime, fields: Event) -> str | None:
        try:
            event = parse_office_event(fields)
        except OfficeError as error:
            return str(error)
        key = office_key(event)
        letters = self._shadow.play(key, at, OfficeEventReceived(office_json(event)), INFERRED)
        letters += self._shadow.advance(at)
        self._tally.set_aside("", [letter for letter in letters if letter.kind != "office"])
        return next((letter.detail for letter in letters if letter.kind == "office"), None)
