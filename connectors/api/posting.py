"""Takes a sender's message or ZIP: checks it as the intake will, and makes it durable."""

from __future__ import annotations

import threading
import uuid
from contextlib import suppress
from typing import BinaryIO

from anyio import to_thread
from msgspec import Struct
from msgspec.structs import replace

from connectors.intake.admission import Admitted, Arrival
from connectors.intake.archives import sizes, unpack
from connectors.intake.posts import BEGUN, ENDED
from connectors.web.backend import Backend
from connectors.web.errors import Refusal
from connectors.web.limiters import is_large
from schemas.records import DeadLetter, MessageReceived, Submission
from streams import topics
from streams.ports import LogError, Output
from streams.runtime import submit

LISTED = 10_000  # Members named in a receipt, of each kind.
_BATCH, _BATCH_BYTES = 500, 4 * 1024 * 1024
_DETAIL = 500  # Characters of a member's fault in a receipt.
_STATUS = {"too_large": 413, "sender_mismatch": 403, "intake_error": 500}
_NOT_KEPT = "\0"  # Stands for the place of a file too large for a dead letter. Here its sender still has it.


class Accepted(Struct, frozen=True, kw_only=True):
    id: str
    member: str | None
    process: str
    step: str
    request_code: str


class Refused(Struct, frozen=True, kw_only=True):
    id: str  # Its dead letter's.
    member: str | None
    reason: str
    detail: str


class Receipt(Struct, kw_only=True):
    id: str
    received_at: str
    accepted: int = 0
    refused: int = 0
    messages: list[Accepted] = []
    faults: list[Refused] = []


async def take(backend: Backend, arrival: Arrival, file: BinaryIO, *, bulk: bool) -> Receipt:
    """Posts a body that has just arrived. A retailer's ZIP or large message is paced, and keeps its place in time."""
    limiter = backend.limiters.of(file, bulk=bulk)
    if bulk or not is_large(file):
        return await to_thread.run_sync(post, backend, arrival, file, backend.stopping, limiter=limiter)
    sender = arrival.sender or ""
    backend.zip_pace.admit(sender)
    await to_thread.run_sync(_mark, backend, arrival, BEGUN)
    try:
        backend.zip_pace.admit(sender, await to_thread.run_sync(sizes, file, backend.config.limits))
        return await to_thread.run_sync(post, backend, arrival, file, backend.stopping, limiter=limiter)
    finally:
        with suppress(LogError):  # The intake stops waiting by itself.
            await to_thread.run_sync(_mark, backend, arrival, ENDED)


def post(backend: Backend, arrival: Arrival, file: BinaryIO, stopping: threading.Event) -> Receipt:
    """A message or a ZIP refused whole raises `Refusal` and leaves nothing. A refused member is a dead letter."""
    wire = backend.config.wire()
    # A member goes as a submission of its own, since a whole ZIP may be too large for one record.
    topic = topics.BULK if arrival.sender in backend.admission.distributor else topics.SUBMISSIONS
    receipt = Receipt(id=arrival.id, received_at=arrival.received_at.astimezone(backend.zone).isoformat())
    outputs: list[Output] = []
    size = 0
    for verdict in unpack(backend.admission, arrival, file, lambda: _NOT_KEPT):
        if isinstance(verdict, Admitted):
            submission = _accept(receipt, verdict, arrival.source)
            outputs.append(Output(topic, submission.id, wire.encode(topic, submission)))
        else:
            letter = _refuse(receipt, verdict, arrival.source)
            outputs.append(Output(topics.DEAD_LETTERS, letter.id, wire.encode(topics.DEAD_LETTERS, letter)))
        size += len(outputs[-1].value or b"")
        if len(outputs) >= _BATCH or size >= _BATCH_BYTES:
            if stopping.is_set():
                raise Refusal(503, "unavailable", "the server is stopping; send the ZIP again", {"Retry-After": "5"})
            backend.runtime.append(outputs)
            outputs, size = [], 0
    if outputs:
        backend.runtime.append(outputs)
    return receipt


def new_arrival(backend: Backend, sender: str | None, source: str, name: str | None = None) -> Arrival:
    return Arrival(id=name or uuid.uuid4().hex, received_at=backend.clock.now(), source=source, sender=sender)


def submission_of(admitted: Admitted) -> Submission:
    arrival = admitted.arrival
    assert isinstance(admitted.payload, MessageReceived)
    return Submission(
        id=arrival.id,
        received_at=arrival.received_at,
        kind="message",
        content=admitted.payload.envelope.original,
        sender=arrival.sender,
        source=arrival.source,
    )


def refusal_of(letter: DeadLetter) -> Refusal:
    return Refusal(_STATUS.get(letter.reason, 422), letter.reason, letter.detail)


def _mark(backend: Backend, arrival: Arrival, kind: str) -> None:
    submit(backend.runtime, [Submission(id=arrival.id, received_at=arrival.received_at, kind=kind)])


def _accept(receipt: Receipt, admitted: Admitted, source: str) -> Submission:
    assert isinstance(admitted.payload, MessageReceived)
    envelope = admitted.payload.envelope
    receipt.accepted += 1
    if receipt.accepted <= LISTED:
        receipt.messages.append(
            Accepted(
                id=envelope.id,
                member=_member(envelope.source, source),
                process=envelope.process,
                step=envelope.step,
                request_code=envelope.request_code,
            )
        )
    return submission_of(admitted)


def _refuse(receipt: Receipt, letter: DeadLetter, source: str) -> DeadLetter:
    if letter.detail.endswith(_NOT_KEPT):
        letter = replace(letter, detail=letter.detail.rpartition(";")[0])
    if letter.id == receipt.id:
        raise refusal_of(letter)
    receipt.refused += 1
    if receipt.refused <= LISTED:
        member = _member(letter.file or "", source)
        receipt.faults.append(
            Refused(id=letter.id, member=member, reason=letter.reason, detail=letter.detail[:_DETAIL])
        )
    return letter


def _member(name: str, source: str) -> str | None:
    return name[len(source) + 1 :] or None
