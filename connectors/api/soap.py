"""P0 over SOAP 1.1: the market's `sync` operation."""

from __future__ import annotations

import asyncio
import re
from importlib.resources import files
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

from anyio import to_thread
from fastapi import APIRouter, Request
from lxml import etree
from starlette.responses import Response

from connectors.api.access import Anyone, Retailer, TheBackend
from connectors.api.posting import new_arrival, refusal_of, submission_of
from connectors.delivery.synchronous import synchronous_id
from connectors.intake.admission import Admitted
from connectors.web.backend import Backend
from connectors.web.bodies import received
from connectors.web.errors import Refusal
from connectors.web.rates import sender_of
from schemas import steps
from schemas.records import DeadLetter
from schemas.values import NAMESPACE, FormatError
from schemas.xml_parser import Parser
from streams.processing.outputs import RULE_ERROR
from streams.runtime import submit

PATH = "/Sync"
MOST_BYTES = 256 * 1024
router = APIRouter(include_in_schema=False)

_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
_MEDIA_TYPE = "text/xml; charset=utf-8"
(_REQUEST,) = steps.roots("P0", "01")
# Clients paste the message into their envelope as text, some with its declaration.
_INNER_DECLARATION = re.compile(rb"(Paso01\s*>\s*)(?:\xef\xbb\xbf)?<\?xml\s[^>]*\?>")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_FORWARDED_TLS = re.compile(r'[^,]*\bproto="?https\b', re.IGNORECASE)
_PARSER = Parser(MOST_BYTES, 64)


@router.get(PATH)
def describe(request: Request, _: Anyone, backend: TheBackend) -> Response:
    text = files(__package__).joinpath("sync.xml").read_text(encoding="utf-8")
    return Response(text.replace('"ADDRESS"', quoteattr(_address(request, backend))), media_type=_MEDIA_TYPE)


@router.post(PATH)
async def sync(request: Request, user: Retailer, backend: TheBackend) -> Response:
    with backend.rates.body_in_hand(sender_of(user)):
        async with received(request, backend.config.data_dir, MOST_BYTES) as file:
            admitted = await to_thread.run_sync(_admit, backend, user.code, file, limiter=backend.limiters.of(file))
    submission, patience = submission_of(admitted), backend.settings.look_up_seconds
    with backend.look_ups.awaiting(admitted.key, submission) as waited:
        try:
            async with asyncio.timeout(patience):
                await to_thread.run_sync(submit, backend.runtime, [submission], abandon_on_cancel=True)
                found = await asyncio.wrap_future(waited)
        except TimeoutError:
            raise Refusal(504, "timeout", f"there was no answer in {patience:g} seconds; ask again") from None
    if isinstance(found, DeadLetter):
        if found.reason == RULE_ERROR:
            raise Refusal(500, RULE_ERROR, f"the look-up failed; the distributor has it as dead letter {found.id}")
        raise refusal_of(found)
    response = etree.Element(f"{{{NAMESPACE}}}syncResponse", nsmap={"tns": NAMESPACE})
    etree.SubElement(response, "return").text = "MESSAGE"
    # As text, since lxml would give the message the wrapper's prefix, which retailers' readers do not expect.
    message = etree.tostring(_PARSER.own(found.xml), encoding="utf-8")
    return Response(_envelope(response).replace(b"MESSAGE", message), media_type=_MEDIA_TYPE)


def fault(refusal: Refusal) -> Response:
    """SOAP gives a fault the status 500. What HTTP itself refuses keeps its own."""
    element = etree.Element(f"{{{_SOAP}}}Fault", nsmap={"soap": _SOAP})
    code = "VersionMismatch" if refusal.reason == "soap_version" else "Client" if refusal.status < 500 else "Server"
    etree.SubElement(element, "faultcode").text = f"soap:{code}"
    etree.SubElement(element, "faultstring").text = _NOT_XML.sub("?", f"{refusal.reason}: {refusal.detail}")
    status = refusal.status if refusal.status in (401, 405, 413, 415, 429) or refusal.reason == "forbidden" else 500
    return Response(_envelope(element), status, refusal.headers, _MEDIA_TYPE)


def _address(request: Request, backend: Backend) -> str:
    """Any caller is believed about the scheme, since it shapes only that caller's own answer."""
    if backend.settings.public_url:
        return backend.settings.public_url.rstrip("/") + PATH
    said = request.headers.get("x-forwarded-proto", "").partition(",")[0].strip().lower()
    secure = said == "https" or _FORWARDED_TLS.match(request.headers.get("forwarded", ""))
    return str(request.url.replace(query="", scheme="https" if secure else request.url.scheme))


def _admit(backend: Backend, sender: str | None, file: BinaryIO) -> Admitted:
    arrival = new_arrival(backend, sender, "soap", synchronous_id())
    outcome = backend.admission.message(arrival, _message(file.read()))
    if isinstance(outcome, DeadLetter):
        raise refusal_of(outcome)
    return outcome


def _message(body: bytes) -> bytes:
    try:
        envelope, _ = _PARSER.received(_INNER_DECLARATION.sub(rb"\1", body, count=1))
    except FormatError as error:
        raise Refusal(422, error.reason, str(error)) from None
    if envelope.tag != f"{{{_SOAP}}}Envelope":
        other_version = str(envelope.tag).endswith("}Envelope")
        raise Refusal(422, "soap_version" if other_version else "invalid", f"the root must be an Envelope of {_SOAP}")
    found = envelope.findall(f"{{{_SOAP}}}Body/{{*}}sync/{{*}}Paso01/*")
    if len(found) != 1 or etree.QName(found[0]).localname != _REQUEST:
        raise Refusal(422, "invalid", f"the Body must hold sync, Paso01 and one {_REQUEST}, each inside the last")
    return etree.tostring(found[0], encoding="utf-8", xml_declaration=True, with_tail=False)


def _envelope(content: etree._Element) -> bytes:
    envelope = etree.Element(f"{{{_SOAP}}}Envelope", nsmap={"soap": _SOAP})
    etree.SubElement(envelope, f"{{{_SOAP}}}Body").append(content)
    return etree.tostring(envelope, encoding="utf-8", xml_declaration=True)
