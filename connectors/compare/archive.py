"""Reads an archive's messages into the scratch database, and gives them back in order of time."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from datetime import UTC, datetime, time
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import msgspec
from msgspec.structs import replace

from connectors.compare.clues import Clue, clue_of
from connectors.compare.facts import Sent, header_of, invoice_sent, read_sent
from connectors.compare.files import File
from connectors.compare.processes import INVOICES
from connectors.compare.scratch import Scratch, microseconds, moment_of
from connectors.compare.tally import Tally
from connectors.intake.admission import Admission, Arrival
from connectors.intake.archives import significant
from schemas import steps
from schemas.records import DeadLetter, Envelope, MessageReceived
from schemas.values import Document, Encoded, FormatError
from streams.config import Config
from streams.keys import claim_key, point_key
from streams.processing.rows import DAWN

_LAYOUT = (
    "CREATE TABLE seen (digest BLOB PRIMARY KEY) WITHOUT ROWID",
    "CREATE TABLE timeline (id INTEGER PRIMARY KEY, at INTEGER, rank INTEGER, key TEXT, sender TEXT, process TEXT,"
    " step TEXT, code TEXT, sequence TEXT)",
    "CREATE TABLE payloads (id INTEGER PRIMARY KEY, payload BLOB)",
)
# It spares reading a message twice to learn its direction.
_HEADER = re.compile(rb"CodigoREEEmpresaEmisora>(\d{4})<.{0,400}?CodigoDelProceso>(\w\w)<", re.DOTALL)
_YEARS = range(2000, 2100)
RECEIVED = 0  # Within one second, a request comes before its reply.

_encode = msgspec.msgpack.Encoder().encode
_decode_message = msgspec.msgpack.Decoder(MessageReceived).decode
_decode_clue = msgspec.msgpack.Decoder(Clue).decode


class Moment(NamedTuple):
    at: datetime
    key: str
    what: MessageReceived | Clue


class _LeftOut(Exception):
    """Its arguments are a reason and its detail."""


class Archive:
    def __init__(self, config: Config, scratch: Scratch, tally: Tally) -> None:
        self._scratch, self._tally, self._zone = scratch, tally, ZoneInfo(config.zone)
        self._admission, self._formats = Admission(config), config.formats()
        for statement in _LAYOUT:
            scratch.execute(statement)

    def add(self, file: File) -> None:
        try:
            if file.fault:
                raise _LeftOut(*file.fault)
            self._add(file.name, file.content)
        except (FormatError, _LeftOut) as error:
            self._tally.unread(file.name, *error.args if isinstance(error, _LeftOut) else (error.reason, str(error)))
            self._scratch.execute(
                "DELETE FROM seen WHERE digest = ?", (_digest(file.content),)
            )  # A copy is listed too.

    def span(self) -> tuple[datetime, datetime] | None:
        """From the old system's first message to its last. Only its own clock is trusted."""
        first, last = self._scratch.execute("SELECT min(at), max(at) FROM sent").fetchone()
        return None if first is None else (moment_of(first), moment_of(last))

    def earliest(self, since: datetime) -> datetime | None:
        (at,) = self._scratch.execute("SELECT min(at) FROM timeline WHERE at >= ?", (microseconds(since),)).fetchone()
        return None if at is None else moment_of(at)

    def __len__(self) -> int:
        return int(self._scratch.execute("SELECT count(*) FROM timeline").fetchone()[0])

    def __iter__(self) -> Iterator[Moment]:
        self._scratch.execute("CREATE INDEX timeline_in_order ON timeline (at, rank, key, step, code, sequence)")
        query = "SELECT at, rank, key, payload FROM timeline CROSS JOIN payloads USING (id)"
        for at, rank, key, payload in self._scratch.execute(f"{query} ORDER BY at, rank, key, step, code, sequence"):
            yield Moment(moment_of(at), key, _decode_message(payload) if rank == RECEIVED else _decode_clue(payload))

    def _add(self, name: str, content: bytes) -> None:
        if significant(content[:1024])[:1] not in (b"<", b""):
            raise _LeftOut("malformed", "this is a PDF, not XML" if content.startswith(b"%PDF") else "this is not XML")
        if self._is_known(content):
            return
        if guess := _HEADER.search(content, 0, 4096):
            sender, process = guess[1].decode(), guess[2].decode()
        else:
            header = self._formats.read_encoded(content).header
            sender, process = header.get("CodigoREEEmpresaEmisora", ""), header.get("CodigoDelProceso", "")
        if sender not in self._admission.distributor:
            self._add_received(content, sender)
        elif process in INVOICES:
            self._add_invoice(name, self._formats.read_encoded(content))
        else:
            self._add_reply(name, self._formats.read(content))

    def _add_received(self, content: bytes, sender: str) -> None:
        verdict = self._admission.message(Arrival(id="", received_at=DAWN, sender=sender), content)
        if isinstance(verdict, DeadLetter):
            raise _LeftOut(verdict.reason, verdict.detail)
        assert isinstance(verdict.payload, MessageReceived)
        envelope = replace(verdict.payload.envelope, original=b"")
        at = self._moment(envelope.sent_at)
        if not self._is_known(_encode((verdict.key, envelope.digest, at))):
            self._place(at, RECEIVED, verdict.key, MessageReceived(envelope, verdict.payload.body))
            self._tally.received += 1

    def _add_invoice(self, name: str, invoice: Encoded) -> None:
        """It is both what the old system sent, and billing's input to us."""
        header = invoice.header
        key = _key_of(invoice.root, header, steps.BILLING)
        envelope = Envelope(
            id="",
            received_at=self._moment(header["FechaSolicitud"]),
            sender=header["CodigoREEEmpresaEmisora"],
            source="",
            format=invoice.version,
            root=invoice.root,
            process=header["CodigoDelProceso"],
            step=header["CodigoDePaso"],
            recipient=header["CodigoREEEmpresaDestino"],
            request_code=header["CodigoDeSolicitud"],
            sequence=header.get("SecuencialDeSolicitud") or "",
            cups=key,
            sent_at="",
            digest="",  # One that is sent again is a repeat, whatever it holds.
            original=b"",
        )
        if self._add_sent(name, invoice_sent(key, envelope)):
            self._place(envelope.received_at, RECEIVED, key, MessageReceived(envelope, invoice.avro))

    def _add_reply(self, name: str, document: Document) -> None:
        header = header_of(document)
        key = _key_of(document.root, header, steps.DISTRIBUTOR)
        sent = read_sent(key, self._moment(header["FechaSolicitud"]), document)
        if self._add_sent(name, sent) and (clue := clue_of(sent, document)):
            self._place(self._acted_at(sent), clue.rank, key, clue)

    def _add_sent(self, name: str, sent: Sent) -> bool:
        if self._is_known(_encode(sent)):
            return False
        sent.file = name
        self._scratch.add_sent(sent, ours=False)
        self._tally.sent += 1
        return True

    def _acted_at(self, sent: Sent) -> datetime:
        """A closure takes effect on the day of its event, and its message may come later."""
        if sent.process == "B2" and "effective_on" in sent.facts:
            day = datetime.fromisoformat(sent.facts["effective_on"])
            if day.year in _YEARS:
                return min(sent.at, datetime.combine(day, time(23, 59, 59), self._zone))
        return sent.at

    def _place(self, at: datetime, rank: int, key: str, what: MessageReceived | Clue) -> None:
        if isinstance(what, Clue):
            thread = "", what.sent.process, what.sent.step, what.sent.code, what.sent.sequence
        else:
            e = what.envelope
            thread = "" if e.process in INVOICES else e.sender, e.process, e.step, e.request_code, e.sequence
        row = (microseconds(at), rank, key, *thread)
        place = self._scratch.execute("INSERT INTO timeline VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
        self._scratch.execute("INSERT INTO payloads VALUES (?, ?)", (place, _encode(what)))

    def _is_known(self, identity: bytes) -> bool:
        known = not self._scratch.execute("INSERT OR IGNORE INTO seen VALUES (?)", (_digest(identity),)).rowcount
        self._tally.repeated += known
        return known

    def _moment(self, text: str) -> datetime:
        try:
            moment = datetime.fromisoformat(text.strip().replace("T24:00:00", "T23:59:59"))
        except ValueError:
            moment = datetime.min
        if moment.year not in _YEARS:
            raise _LeftOut("invalid", f"the header's date, {text}, is not in this century")
        return (moment if moment.tzinfo else moment.replace(tzinfo=self._zone)).astimezone(UTC)


def _digest(identity: bytes) -> bytes:
    return hashlib.sha256(identity).digest()[:16]


def _key_of(root: str, header: dict[str, Any], sender: str) -> str:
    """Of a message of the distributor's, which must be one that `sender` sends."""
    process, step = header.get("CodigoDelProceso", ""), header.get("CodigoDePaso", "")
    if steps.sent_by(process, step) != sender:
        raise _LeftOut("unexpected_step", f"a distributor does not send {process} {step}")
    if root not in (roots := steps.roots(process, step)):
        raise _LeftOut("unexpected_step", f"the root of {process} {step} is {' or '.join(roots)}, not {root}")
    cups = (header.get("CUPS") or "").strip()
    return point_key(cups) if cups else claim_key(header["CodigoREEEmpresaDestino"], header["CodigoDeSolicitud"])
