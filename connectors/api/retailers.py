"""The routes of retailers and of the billing system."""

from __future__ import annotations

from fastapi import APIRouter, Request
from starlette.responses import Response

from connectors.api.access import Retailer, Sender, TheBackend
from connectors.api.answers import BINARY, XML, After, Limit, answer, content_of, gives
from connectors.api.posting import Receipt, new_arrival, take
from connectors.text.json_output import plain
from connectors.view.mailbox import MailKind, MissedMail
from connectors.view.model import MailPage
from connectors.web.backend import Backend
from connectors.web.bodies import received
from connectors.web.credentials import User
from connectors.web.errors import Refusal, not_found
from connectors.web.outcomes import Outcome, message_outcome
from connectors.web.rates import sender_of

router = APIRouter(prefix="/v1", tags=["retailers"])

_BODY = {"requestBody": {"required": True, "content": {"application/xml": BINARY, "application/zip": BINARY}}}


@router.post("/messages", status_code=202, responses=gives(Receipt, 202) | gives(Receipt, 207), openapi_extra=_BODY)
async def post_messages(request: Request, user: Sender, backend: TheBackend) -> Response:
    """Send one XML message, or a ZIP of them. 202 means that all is durable, and 207 that some members were refused."""
    limits, bulk = backend.config.limits, user.role == "billing"
    zip_limit = limits.bulk_zip_expanded_bytes if bulk else limits.zip_expanded_bytes
    with backend.rates.body_in_hand(sender_of(user)):
        async with received(request, backend.config.data_dir, limits.message_bytes, zip_limit) as file:
            arrival = new_arrival(backend, user.code, "http")
            receipt = await take(backend, arrival, file, bulk=bulk)
    if not receipt.accepted:
        fault = receipt.faults[0]
        detail = f"no member of the ZIP was accepted; {fault.member}: {fault.detail}"
        raise Refusal(422, fault.reason, detail, **plain(receipt, backend.zone))
    return answer(backend, receipt, 207 if receipt.refused else 202)


@router.get("/messages/{message_id}", responses=gives(Outcome))
def get_message(message_id: str, user: Sender, backend: TheBackend) -> Response:
    """What became of a message that you posted."""
    outcome = message_outcome(backend.view, message_id, user.code or "", billing=user.role == "billing")
    return answer(backend, outcome)


@router.get("/replies", responses=gives(MailPage))
def list_replies(user: Retailer, backend: TheBackend, after: After = None, limit: Limit = 100) -> Response:
    """The messages addressed to you, oldest first. Keep `next`, and pass it as `after` for those that follow."""
    return _list(backend, user, "reply", after, limit)


@router.get("/replies/{reply_id}", responses=XML, response_class=Response)
def get_reply(reply_id: str, user: Retailer, backend: TheBackend) -> Response:
    """A reply's XML."""
    return _fetch(backend, user, "sent", reply_id)


@router.get("/invoices", responses=gives(MailPage))
def list_invoices(user: Retailer, backend: TheBackend, after: After = None, limit: Limit = 100) -> Response:
    """Your F1 and Q1, oldest first."""
    return _list(backend, user, "invoice", after, limit)


@router.get("/invoices/{invoice_id}", responses=XML, response_class=Response)
def get_invoice(invoice_id: str, user: Retailer, backend: TheBackend) -> Response:
    """An F1 or Q1, byte for byte as billing wrote it."""
    return _fetch(backend, user, "invoice", invoice_id)


def _list(backend: Backend, user: User, kind: MailKind, after: str | None, limit: int) -> Response:
    try:
        return answer(backend, backend.view.mail(user.code or "", kind, after=after, limit=limit))
    except MissedMail as missed:
        detail = f"{missed}: ask the distributor for them, and go on from `next`"
        raise Refusal(410, "expired", detail, next=missed.resume) from None


def _fetch(backend: Backend, user: User, kind: str, name: str) -> Response:
    entry = backend.view.entry(name, kind, "resent")  # A copy may outlast its original.
    if entry is None or entry.retailer != user.code or (entry.what or entry.kind) != kind:
        raise not_found("invoice" if kind == "invoice" else "reply")
    return content_of(backend, entry)
