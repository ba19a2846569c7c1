"""Plays an installation's own journal through the shadow, against the replies that it really sent."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from connectors.compare.facts import invoice_sent, read_sent
from connectors.compare.inference import Inference
from connectors.compare.processes import STARTED_BY_DISTRIBUTOR
from connectors.compare.progress import Progress
from connectors.compare.scratch import CompareError, Scratch
from connectors.compare.shadow import Shadow
from connectors.compare.tally import Tally
from schemas.records import Derived, JournalEvent, MessageReceived, OfficeEventReceived, OrderEvent, Reply
from schemas.wire import WireError
from streams import topics
from streams.config import Config
from streams.embedded.backup import examine

_READ = (topics.JOURNAL, topics.REPLIES, topics.INVOICES)


class Installation(NamedTuple):
    backup: Path
    since: Path | None = None  # An earlier backup, whose state to start from.


class _Backup:
    def __init__(self, path: Path) -> None:
        examine(path)
        self.path = path
        self.database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)
        self.ends: dict[str, int] = dict(self.database.execute("SELECT name, next_offset FROM topics"))
        self.starts: dict[str, int] = dict(self.database.execute("SELECT topic, up_to FROM pruned"))
        self.decided: int = self.database.execute("SELECT next_offset FROM worker").fetchone()[0]

    def records(self, topic: str, start: int, stop: int | None = None) -> Iterator[tuple[int, str, bytes]]:
        query = "SELECT offset, key, value FROM log WHERE topic = ? AND offset >= ? AND offset < ? AND value NOTNULL"
        stop = self.ends.get(topic, 0) if stop is None else stop
        return self.database.execute(f"{query} ORDER BY offset", (topic, start, stop))

    def close(self) -> None:
        self.database.close()


def play_journal(site: Installation, config: Config, scratch: Scratch, tally: Tally, progress: Progress) -> None:
    with ExitStack() as stack:
        backup = stack.enter_context(closing(_Backup(site.backup)))
        earlier = stack.enter_context(closing(_Backup(site.since))) if site.since else None
        starts = dict.fromkeys(_READ, 0)
        if earlier:
            starts = {topic: earlier.ends.get(topic, 0) for topic in _READ} | {topics.JOURNAL: earlier.decided}
        _require_whole(backup, earlier, starts)
        if earlier:
            state = earlier.database.execute("SELECT key, value FROM state")
            scratch.database.executemany("INSERT INTO state VALUES (?, ?)", state)
        try:
            _read_sent(backup, starts, config, scratch, tally, progress)
            _play(backup, earlier, config, scratch, tally, progress)
        except WireError as error:
            raise CompareError(f"{backup.path}: {error}") from None


def _require_whole(backup: _Backup, earlier: _Backup | None, starts: dict[str, int]) -> None:
    if any(backup.starts.get(topic, 0) > start for topic, start in starts.items()):
        advice = f"{earlier.path} is too old to start from" if earlier else "give an earlier backup as --since"
        raise CompareError(
            f"retention has deleted the start of the journal in {backup.path}: {advice}. "
            "The two must be less than retention.log_days apart"
        )
    if backup.decided <= starts[topics.JOURNAL]:
        after = f" after {earlier.path}; --since takes the earlier backup" if earlier else ""
        raise CompareError(f"{backup.path} holds no decision{after}")
    if earlier and (last := earlier.decided - 1) >= 0:
        theirs, own = (list(each.records(topics.JOURNAL, last, last + 1)) for each in (earlier, backup))
        if theirs and own and theirs != own:
            raise CompareError(f"{earlier.path} is not an earlier backup of the store in {backup.path}")


def _read_sent(
    backup: _Backup, starts: dict[str, int], config: Config, scratch: Scratch, tally: Tally, progress: Progress
) -> None:
    wire, formats = config.wire(), config.formats()
    query = "SELECT count(*) FROM log WHERE topic = ? AND offset >= ?"
    counts = [backup.database.execute(query, (each, starts[each])).fetchone()[0] for each in _READ[1:]]
    with progress("Reading what was sent", sum(counts)) as done:
        for _, key, value in backup.records(topics.REPLIES, starts[topics.REPLIES]):
            reply: Reply = wire.decode(topics.REPLIES, value)
            scratch.add_sent(replace(read_sent(key, reply.at, formats.read(reply.xml)), file=reply.id), ours=False)
            done(1)
        for _, key, value in backup.records(topics.INVOICES, starts[topics.INVOICES]):
            envelope = wire.decode_envelope(topics.INVOICES, value)
            scratch.add_sent(replace(invoice_sent(key, envelope.received_at, envelope), file=envelope.id), ours=False)
            done(1)
    tally.sent = sum(counts)
    scratch.execute("CREATE TABLE orders (id TEXT PRIMARY KEY, action TEXT) WITHOUT ROWID")
    for _, _, value in backup.records(topics.ORDERS, 0):
        order: OrderEvent = wire.decode(topics.ORDERS, value)
        scratch.execute("INSERT OR IGNORE INTO orders VALUES (?, ?)", (order.order, order.action))


def _play(
    backup: _Backup, earlier: _Backup | None, config: Config, scratch: Scratch, tally: Tally, progress: Progress
) -> None:
    wire, shadow = config.wire(), Shadow(config, scratch, validate=True)
    inference = Inference(config, scratch, shadow)
    start, inherited = (earlier.decided, earlier.ends.get(topics.JOURNAL, 0)) if earlier else (0, 0)
    first: datetime | None = None
    with progress("Playing the journal", backup.decided - start) as done:
        for offset, _, value in backup.records(topics.JOURNAL, start, backup.decided):
            done(1)
            event: JournalEvent = wire.decode(topics.JOURNAL, value)
            payload, what = event.payload, ""
            if isinstance(payload, Derived) and offset >= inherited:
                continue  # The shadow makes its own.
            if isinstance(payload, MessageReceived):
                what = f"{payload.envelope.process} {payload.envelope.step}"
                tally.received += payload.envelope.sender not in config.distributor
                if payload.envelope.process in STARTED_BY_DISTRIBUTOR:
                    payload = inference.with_our_code(payload, event.key, shadow.point(event.key))
            elif isinstance(payload, OfficeEventReceived):
                what, payload = _by_action(payload, scratch)
            tally.set_aside(what, shadow.apply(replace(event, payload=payload)))
            shadow.loose_reconnections.clear()
            first = first or event.at
            tally.span = first, max(event.at, tally.span[1] if tally.span else first)
    if tally.span is None:
        raise CompareError(f"{backup.path} holds no input to play")


def _by_action(payload: OfficeEventReceived, scratch: Scratch) -> tuple[str, OfficeEventReceived]:
    """An order's id counts all that its point has made, so other rules give it another. Returns the type too."""
    fields = json.loads(payload.json)
    known = scratch.execute("SELECT action FROM orders WHERE id = ?", (fields.get("order"),)).fetchone()
    if known:
        del fields["order"]
        payload = replace(payload, json=json.dumps({"action": known[0]} | fields))
    return fields["type"], payload
