"""Plays an installation's own journal through the shadow, against the replies that it really sent."""

from __future__ import annotations

import json
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from connectors.compare.facts import invoice_sent, read_sent
from connectors.compare.inference import Inference
from connectors.compare.processes import STARTED_BY_DISTRIBUTOR
from connectors.compare.progress import Progress
from connectors.compare.scratch import CompareError, Scratch
from connectors.compare.shadow import Shadow
from connectors.compare.tally import Tally
from schemas.records import DeadLetter, Envelope, JournalEvent, MessageReceived, OfficeEventReceived, OrderEvent, Reply
from schemas.wire import RegistryError, Wire, WireError
from streams import topics
from streams.config import Config
from streams.foreign import read_own
from streams.ports import LogError, Record
from streams.processing.outputs import short_hash

SENT_TOPICS = (topics.REPLIES, topics.INVOICES)


class History(NamedTuple):
    """The counts are for the progress bar."""

    wire: Wire
    outputs: Iterable[Record]  # Replies, invoices, orders and dead letters.
    output_count: int
    journal: Iterable[JournalEvent]
    journal_count: int
    span: tuple[datetime, datetime] | None = None  # Where `outputs` may reach beyond `journal`: the part to compare.


def play_journal(history: History, config: Config, scratch: Scratch, tally: Tally, progress: Progress) -> None:
    try:
        _read_outputs(history, config, scratch, progress)
        _play(history, config, scratch, tally, progress)
    except (WireError, RegistryError, LogError) as error:
        raise CompareError(str(error)) from None
    if tally.span is None:
        raise CompareError("the journal holds no input to play")
    if history.span:
        tally.span = history.span
        for side in (False, True):
            scratch.keep_sent(*history.span, ours=side)
    (tally.sent,) = scratch.execute("SELECT count(*) FROM sent WHERE NOT ours").fetchone()


def _read_outputs(history: History, config: Config, scratch: Scratch, progress: Progress) -> None:
    wire, formats = history.wire, config.formats()
    scratch.execute("CREATE TABLE orders (id TEXT PRIMARY KEY, action TEXT) WITHOUT ROWID")
    scratch.execute("CREATE TABLE stale (letter TEXT PRIMARY KEY) WITHOUT ROWID")
    with progress("Reading what was sent", history.output_count) as done:
        for record in history.outputs:
            done(1)
            key = record.key
            match read_own(config, record, wire.decode_envelope if record.topic == topics.INVOICES else wire.decode):
                case Reply() as reply:
                    sent = read_sent(key, reply.at, formats.read(reply.xml))
                    scratch.add_sent(replace(sent, file=reply.id), ours=False)
                case Envelope() as envelope:
                    scratch.add_sent(replace(invoice_sent(key, envelope), file=envelope.id), ours=False)
                case DeadLetter(reason="stale"):
                    scratch.execute("INSERT OR IGNORE INTO stale VALUES (?)", (key,))
                case OrderEvent() as order:
                    scratch.execute("INSERT OR IGNORE INTO orders VALUES (?, ?)", (order.order, order.action))


def _play(history: History, config: Config, scratch: Scratch, tally: Tally, progress: Progress) -> None:
    shadow = Shadow(config, scratch, validate=True)
    inference = Inference(config, scratch, shadow)
    with progress("Playing the journal", history.journal_count) as done:
        for event in history.journal:
            done(1)
            payload, what = event.payload, ""
            if isinstance(payload, MessageReceived):
                what = f"{payload.envelope.process} {payload.envelope.step}"
                tally.received += payload.envelope.sender not in config.distributor
                if payload.envelope.process in STARTED_BY_DISTRIBUTOR:
                    payload = inference.with_our_code(payload, event.key, shadow.point(event.key))
            elif isinstance(payload, OfficeEventReceived):
                if scratch.execute("SELECT 1 FROM stale WHERE letter = ?", (short_hash(event.id),)).fetchone():
                    continue
                what, payload = _by_action(payload, scratch)
            tally.set_aside(what, shadow.apply(replace(event, payload=payload)))
            shadow.loose_reconnections.clear()
            start, end = tally.span or (event.at, event.at)
            tally.span = start, max(end, event.at)


def _by_action(payload: OfficeEventReceived, scratch: Scratch) -> tuple[str, OfficeEventReceived]:
    """An order's id counts all that its point has made, so other rules give it another. Returns the type too."""
    fields = json.loads(payload.json)
    known = scratch.execute("SELECT action FROM orders WHERE id = ?", (fields.get("order"),)).fetchone()
    if known:
        del fields["order"]
        fields.setdefault("action", known[0])
    # Other rules count revisions otherwise. The events that this guard refused are left out.
    if fields.pop("seen", None) is not None or known:
        payload = replace(payload, json=json.dumps(fields))
    return fields["type"], payload
