"""Decides whether one message or back-office event may enter the journal."""

from __future__ import annotations

import hashlib
import json
import logging
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from schemas import steps
from schemas.documents import Formats
from schemas.office import OfficeError, office_json, parse_office_event
from schemas.records import DeadLetter, Envelope, MessageReceived, OfficeEventReceived, Release
from schemas.values import Encoded, FormatError
from schemas.versions import FOR_DIGESTS
from schemas.xml_to_avro import avro_long
from schemas.xsd import XsdError
from streams.config import Config
from streams.ports import Output
from streams.routing import is_bulk, message_key, office_key

log = logging.getLogger(__name__)

_MAX_DETAIL = 4000
_EVENT_BYTES = 1024 * 1024  # Parsed JSON can take thirty times its size.


class Arrival(Struct, frozen=True, kw_only=True):
    """Where and when some input came from. Its id becomes that of its event or dead letter."""

    id: str
    received_at: datetime
    source: str = ""
    sender: str | None = None  # The authenticated REE code.
    actor: str = ""
    retry_of: str | None = None


class Admitted(NamedTuple):
    """A journal event that lacks only its place in time."""

    arrival: Arrival
    key: str
    payload: MessageReceived | OfficeEventReceived | Release
    bulk: bool = False
    not_before: datetime | None = None  # When it was retried, or its turn came in a flood.


class Conversion(Struct, frozen=True):
    """The costly part of admitting a valid message. It depends on the bytes alone, so any process can make it."""

    document: Encoded
    digest: str


class Unread(NamedTuple):
    """A message that is out of its parcel, and has yet to be admitted."""

    arrival: Arrival
    content: bytes
    conversion: Conversion | None = None


# An `Output` is written as it is, in the same commit as the rest.
Verdict = Admitted | DeadLetter | Output


class Admission:
    """Holds no state, so an API can use it to report faults at once."""

    def __init__(self, config: Config) -> None:
        self.limits = config.limits
        self.distributor = frozenset(config.distributor)
        self._formats = config.formats()
        self._config = config
        self._reference = {config.reference_retailer, *(area.reference_retailer for area in config.areas.values())}

    def message(self, arrival: Arrival, content: bytes, conversion: Conversion | None = None) -> Admitted | DeadLetter:
        try:
            return self._message(arrival, content, conversion or self.convert(content))
        except FormatError as error:
            return refuse(arrival, error.reason, str(error), "message", content)
        except (XsdError, OSError, MemoryError):
            raise  # Our outage, which says nothing of the message.
        except Exception as error:
            return _failed(arrival, error, "message", content)

    def office(self, arrival: Arrival, content: bytes) -> Admitted | DeadLetter:
        if len(content) > (limit := min(self.limits.message_bytes, _EVENT_BYTES)):
            detail = f"the event is over the limit of {limit} bytes"
            return refuse(arrival, "too_large", detail, "office", content)
        try:
            event = parse_office_event(content)
            payload = OfficeEventReceived(office_json(event), arrival.actor)
            return Admitted(arrival, office_key(event), payload, is_bulk(event))
        except OfficeError as error:
            return refuse(arrival, "invalid", str(error), "office", content, cups=_named_point(content))
        except MemoryError:
            raise
        except Exception as error:
            return _failed(arrival, error, "office", content)

    def convert(self, content: bytes) -> Conversion:
        document = self._formats.read_encoded(content)
        sent_at, cups = document.header.get("FechaSolicitud"), _cups(document.header)
        return Conversion(document, _digest(self._canonical(document, content), sent_at, cups))

    def convert_if_valid(self, content: bytes) -> Conversion | None:
        try:
            return self.convert(content)
        except Exception:  # `message` meets the same fault, and it alone decides what becomes of the message.
            return None

    def _message(self, arrival: Arrival, content: bytes, conversion: Conversion) -> Admitted | DeadLetter:
        document, header = conversion.document, conversion.document.header
        cups = _cups(header)
        if fault := self._fault(arrival.sender, document.root, header):
            return refuse(arrival, *fault, "message", content, cups=cups)
        if cups is None and header["CodigoDelProceso"] != "R1":
            return refuse(arrival, "invalid", "the header's CUPS is blank", "message", content)
        envelope = Envelope(
            id=arrival.id,
            received_at=arrival.received_at,
            sender=header["CodigoREEEmpresaEmisora"],
            source=arrival.source,
            format=document.version,
            root=document.root,
            process=header["CodigoDelProceso"],
            step=header["CodigoDePaso"],
            recipient=header["CodigoREEEmpresaDestino"],
            request_code=header["CodigoDeSolicitud"],
            sequence=header.get("SecuencialDeSolicitud") or "",
            cups=cups,
            sent_at=header["FechaSolicitud"],
            digest=conversion.digest,
            original=content,
        )
        bulk = envelope.sender in self.distributor
        return Admitted(
            arrival, message_key(envelope), MessageReceived(envelope, document.avro, document.invoice), bulk
        )

    def _canonical(self, document: Encoded, content: bytes) -> Encoded:
        """A message that fits several versions must have one digest, whichever the configuration prefers."""
        if FOR_DIGESTS in (document.version, self._config.format):
            return document
        return self._digest_formats.read_encoded(content)

    @cached_property
    def _digest_formats(self) -> Formats:
        return replace(self._config, format=FOR_DIGESTS).formats()

    def _fault(self, sender: str | None, root: str, header: dict[str, Any]) -> tuple[str, str] | None:
        named, recipient = header.get("CodigoREEEmpresaEmisora"), header.get("CodigoREEEmpresaDestino")
        process, step = header.get("CodigoDelProceso", ""), header.get("CodigoDePaso", "")
        if named is None or recipient is None:
            return "unexpected_step", f"{root} is no message between a retailer and the distributor"
        if named != sender:
            return "sender_mismatch", f"the header names {named} as the sender, but it came from {sender}"
        if sender in self.distributor:
            allowed = {steps.BILLING}
        elif recipient not in self.distributor:
            ours = ", ".join(sorted(self.distributor))
            return "wrong_destination", f"it is addressed to {recipient}, and the distributor is {ours}"
        else:
            allowed = {steps.RETAILER, steps.REFERENCE} if sender in self._reference else {steps.RETAILER}
        if steps.sent_by(process, step) not in allowed:
            return "unexpected_step", f"{sender} may not send {process} {step}"
        if root not in (roots := steps.roots(process, step)):
            return "unexpected_step", f"the root of {process} {step} is {' or '.join(roots)}, not {root}"
        return None


def refuse(
    arrival: Arrival, reason: str, detail: str, kind: str, content: bytes, *, cups: str | None = None
) -> DeadLetter:
    return DeadLetter(
        id=arrival.id,
        at=arrival.received_at,
        received_at=arrival.received_at,
        reason=reason,
        detail=detail[:_MAX_DETAIL],
        kind=kind,
        cups=cups,
        sender=arrival.sender,
        file=arrival.source or None,
        content=content,
    )


def short_id(text: str) -> str:
    """Safe in a file's name, whatever the text."""
    return hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=10).hexdigest()


def _failed(arrival: Arrival, error: Exception, kind: str, content: bytes) -> DeadLetter:
    """A bug that one input meets must not stop everyone else's. Its text may quote the input, so is not logged."""
    log.error("the intake failed on %s with %s", arrival.id, type(error).__name__)
    return refuse(arrival, "intake_error", f"{type(error).__name__}: {error}", kind, content)


def _cups(header: dict[str, Any]) -> str | None:
    return header["CUPS"] if (header.get("CUPS") or "").strip() else None


def _digest(document: Encoded, sent_at: str | None, cups: str | None) -> str:
    """Avro has already evened out encodings, prefixes and padding.

    The header comes first in it, so the first match is the header's. The point is part of a message's identity,
    however it is spelt.
    """
    body = document.avro
    for text in filter(None, (sent_at, cups)):
        data = text.encode()
        body = body.replace(avro_long(len(data)) + data, b"", 1)
    return hashlib.blake2b(document.root.encode() + body, digest_size=16).hexdigest()


def _named_point(content: bytes) -> str | None:
    try:
        cups = json.loads(content).get("cups")
    except (ValueError, AttributeError, RecursionError):
        return None
    return cups[:40] if isinstance(cups, str) else None
