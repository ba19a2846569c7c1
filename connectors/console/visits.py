"""One request to the console: who makes it, in which language, with what form, and the page that answers it."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any
from urllib.parse import parse_qsl, urlencode

from fastapi import Depends, Request
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse, RedirectResponse, Response

from connectors.console.queries import key_of_case, name_of_order
from connectors.console.sessions import Session, same, unseal
from connectors.vocabulary import GROUPS, LANGUAGES, Language, Words
from connectors.web.backend import backend_of
from connectors.web.bodies import received
from connectors.web.errors import Refusal
from connectors.web.rates import sender_of

ROOT = "/console"
SESSION_COOKIE, LANGUAGE_COOKIE = "cupstream_session", "cupstream_language"
_FORM_BYTES = 128 * 1024
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
}

Form = dict[str, str]


def link(page: str, **query: object) -> str:
    """Names go in the query, never the path, since a retailer can put anything in a CUPS."""
    given = urlencode({name: value for name, value in query.items() if value}, doseq=True)
    return f"{ROOT}/{page}{'?' * bool(given)}{given}"


TEMPLATES = Environment(
    loader=PackageLoader("connectors.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(link=link, groups=GROUPS, key_of_case=key_of_case, name_of_order=name_of_order)
TEMPLATES.filters["sentence"] = lambda text: text[:1].upper() + text[1:]


class Visit:
    """By anyone, signed in or not."""

    def __init__(self, request: Request) -> None:
        self.request, self.backend = request, backend_of(request)
        self.t = Words(_language(request), self.backend.zone)
        self.session = unseal(self.backend.credentials, request.cookies.get(SESSION_COOKIE, ""))
        self.view = self.backend.view
        self.now = self.backend.clock.now()

    @property
    def here(self) -> str:
        query = self.request.scope["query_string"].decode("latin-1")
        return f"{self.request.scope['path']}{'?' * bool(query)}{query}"

    @property
    def today(self) -> date:
        return self.now.astimezone(self.t.zone).date()

    @property
    def may_act(self) -> bool:
        return self.session is not None and self.session.user.role == "operator"

    @property
    def actor(self) -> str:
        return f"console:{self.session.user.name if self.session else ''}"

    def note(self, what: str, subject: str = "", name: str | None = None) -> None:
        """For Activity. Durable on return, so nothing is shown or exported unrecorded."""
        self.backend.record_activity(what, self.actor, subject, name)

    def has_signed_out(self) -> bool:
        return self.session is not None and self.view.entry(self.session.name, "activity") is not None

    def parameter(self, name: str) -> str:
        return self.request.query_params.get(name, "").strip()

    def page(self, template: str, status: int = 200, **values: Any) -> Response:
        common = {
            "visit": self,
            "t": self.t,
            "section": "",
            "form": {},
            "error": None,
            "caution": None,
            "first": None,
            "typed_before": [],
            "refresh": None,
            "nonce": secrets.token_hex(12),
            "stale_since": None,
        }
        if self.session and template != "error":
            as_of = self.view.progress().as_of
            patience = timedelta(seconds=60 + 2 * self.backend.config.intake.tick_seconds)
            common["stale_since"] = as_of if as_of and self.now - as_of > patience else None
        text = TEMPLATES.get_template(f"{template}.html").render(common | values)
        return HTMLResponse(text.encode(errors="replace"), status, _HEADERS)

    def missing(self) -> Refusal:
        text = self.t(
            "There is no such thing here. It may have been deleted for its age.",
            "Aquí no hay nada. Puede que se haya borrado por antigüedad.",
        )
        return Refusal(404, "console", text)

    def forged(self) -> Refusal:
        text = self.t(
            "This form is out of date, or comes from another site. Nothing was done. Open the page again.",
            "Este formulario ha caducado o viene de otro sitio. No se ha hecho nada. Vuelva a abrir la página.",
        )
        return Refusal(403, "console", text)

    def set_cookie(self, response: Response, name: str, value: str, seconds: int | None = None) -> None:
        # Behind a proxy that ends TLS, only the browser's own word tells the scheme.
        secure = self.request.url.scheme == "https" or self.request.headers.get("origin", "").startswith("https:")
        response.set_cookie(name, value, seconds, path=ROOT, secure=secure, httponly=True, samesite="lax")


class SignInFirst(Exception):
    pass


@dataclass(frozen=True)
class Posted:
    visit: Visit
    session: Session
    form: Form


def go_to(address: str) -> Response:
    return RedirectResponse(address, 303)


def _anyone(request: Request) -> Visit:
    visit = Visit(request)
    if visit.has_signed_out():
        visit.session = None
    return visit


Anyone = Annotated[Visit, Depends(_anyone)]


def _member(visit: Anyone) -> Visit:
    if visit.session is None:
        raise SignInFirst
    visit.request.state.caller = visit.session.user.role
    visit.backend.rates.admit(sender_of(visit.session.user))
    return visit


def _reader(visit: Annotated[Visit, Depends(_member)]) -> Visit:
    """A list from half a view would hide work."""
    if not visit.view.progress().complete:
        text = visit.t(
            "The lists are being built. Wait a moment.", "Se están preparando las listas. Espere un momento."
        )
        raise Refusal(
            503, "console", text, {"Retry-After": "3", "Refresh": "3"} if visit.request.method == "GET" else {}
        )
    return visit


Member = Annotated[Visit, Depends(_member)]
Reader = Annotated[Visit, Depends(_reader)]


async def _form(visit: Anyone) -> Form:
    if visit.request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise visit.forged()
    async with received(visit.request, visit.backend.config.data_dir, _FORM_BYTES) as file:
        pairs = parse_qsl(file.read().decode(errors="replace"), keep_blank_values=True)
    return {name: value.replace("\r\n", "\n").strip() for name, value in pairs}


AnyForm = Annotated[Form, Depends(_form)]


def _posted(visit: Member, form: AnyForm) -> Posted:
    if visit.session is None or not same(form.pop("csrf", ""), visit.session.secret):
        raise visit.forged()
    return Posted(visit, visit.session, form)


MemberPost = Annotated[Posted, Depends(_posted)]


def _by_operator(posted: MemberPost, visit: Reader) -> Posted:
    if not visit.may_act:
        raise Refusal(403, "console", visit.t("Your role is read-only.", "Su perfil es de solo lectura."))
    return posted


OperatorPost = Annotated[Posted, Depends(_by_operator)]


def _language(request: Request) -> Language:
    accepted = (each.strip()[:2].lower() for each in request.headers.get("accept-language", "").split(","))
    for wanted in (request.cookies.get(LANGUAGE_COOKIE), *accepted):
        for language in LANGUAGES:
            if wanted == language:
                return language
    return "es"
