"""The form that sends replies and invoices again. It counts them first."""

from __future__ import annotations

from typing import Any

import msgspec
from fastapi import APIRouter
from starlette.responses import Response

from connectors.console.cautions import Caution
from connectors.console.fields import declared
from connectors.console.values import Mistake, in_words, read_values
from connectors.console.visits import OperatorPost, Posted, Reader, Visit, go_to, link
from connectors.intake.admission import short_id
from connectors.resending.resend import Resending, resend
from connectors.resending.selection import Selection
from connectors.web.errors import Refusal

router = APIRouter()

FIELDS = tuple(each for each in declared(Selection) if each.name not in ("most", "dry_run"))


@router.get("/resend")
def resend_page(visit: Reader) -> Response:
    return _page(visit, form={"do": "resend"} | {each.name: visit.parameter(each.name) for each in FIELDS})


@router.post("/resend")
def send_again(posted: OperatorPost) -> Response:
    visit = posted.visit
    name = short_id(repr((visit.actor, sorted(posted.form.items()))))
    try:
        if not visit.view.entry(name, "activity"):
            _send(posted, name)
    except Mistake as mistake:
        return _page(visit, status=422, form=posted.form, error=str(mistake))
    except Caution as caution:
        return _page(visit, status=422, form=posted.form, caution=caution)
    return go_to(link("resend", sent=1))


def _send(posted: Posted, name: str) -> None:
    visit, t = posted.visit, posted.visit.t
    values = read_values(FIELDS, posted.form, t)
    found = _resend(visit, values | {"dry_run": True})
    replies, invoices = t.day(found.replies_kept_since), t.day(found.invoices_kept_since)
    gaps = t(
        f"Replies are kept since {replies}, and invoices since {invoices}.",
        f"Se conservan las respuestas desde el {replies}, y las facturas desde el {invoices}.",
    )
    if not (found.replies or found.invoices):
        raise Mistake(f"{t('No message matches.', 'No hay ningún mensaje así.')} {gaps}")
    questions = [
        t(
            f"To be sent again: replies, {found.replies}; invoices, {found.invoices}.",
            f"Se van a reenviar: respuestas, {found.replies}; facturas, {found.invoices}.",
        )
    ]
    if not found.complete:
        questions.append(f"{t('Some may be missing.', 'Puede faltar alguno.')} {gaps}")
    if posted.form.get("confirmed") != (token := short_id(repr((questions, values)))):
        raise Caution(questions, token)
    _resend(visit, values)
    visit.note("resent", " ".join(text for _, text in in_words(FIELDS, values, t)), name)


def _resend(visit: Visit, values: dict[str, Any]) -> Resending:
    t = visit.t
    try:
        return resend(visit.backend.runtime, visit.view, msgspec.convert(values, Selection), visit.actor)
    except msgspec.ValidationError:
        raise Mistake(
            t(
                "Give ids, a point, a retailer or days, with the first day no later than the last.",
                "Indique identificadores, un punto, una comercializadora o fechas, con la primera antes que la última.",
            )
        ) from None
    except Refusal as refusal:
        if refusal.reason != "too_many":
            raise
        raise Mistake(t("Too many messages match. Narrow it.", "Son demasiados mensajes. Acote más.")) from None


def _page(visit: Visit, **more: Any) -> Response:
    return visit.page("resend", section="more", fields=FIELDS, seen={}, **more)
