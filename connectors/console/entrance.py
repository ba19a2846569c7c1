"""What is served before signing in: the form for it, the choice of language, and the style sheet."""

from __future__ import annotations

import re
import secrets
import time
from importlib.resources import files

from fastapi import APIRouter
from starlette.responses import Response

from connectors.console.sessions import Attempts, same, seal
from connectors.console.visits import (
    LANGUAGE_COOKIE,
    ROOT,
    SESSION_COOKIE,
    AnyForm,
    Anyone,
    MemberPost,
    Visit,
    go_to,
    link,
)
from connectors.vocabulary import LANGUAGES
from connectors.web.credentials import OFFICE

router = APIRouter()

_SIGN_OUT_SECONDS = 5
_FORM_COOKIE = "cupstream_sign_in"
_OWN_PAGE = re.compile(rf"{ROOT}/[a-z.-]*(\?[!-~]*)?")
_ASSETS = {"console.css": "text/css", "console.js": "text/javascript", "icon.svg": "image/svg+xml"}


@router.get("/sign-in")
def sign_in_page(visit: Anyone) -> Response:
    return go_to(_next(visit)) if visit.session else _form(visit)


@router.post("/sign-in")
def sign_in(visit: Anyone, form: AnyForm) -> Response:
    t, request, name, token = visit.t, visit.request, form.get("name", "")[:100], form.get("token", "")
    if not same(form.get("csrf", ""), request.cookies.get(_FORM_COOKIE, "")):
        raise visit.forged()
    attempts: Attempts = request.app.state.attempts
    who = (request.client.host if request.client else "", name)
    if seconds := attempts.begin(who):
        text = t(f"Too many tries. Wait {seconds} seconds.", f"Demasiados intentos. Espere {seconds} segundos.")
        response = _form(visit, 429, name, text)
        response.headers["Retry-After"] = str(seconds)
        return response
    user = visit.backend.credentials.check(token, name)
    if user is None or user.role not in OFFICE:
        text = t("No back-office user has that name and token.", "Ningún usuario de oficina tiene ese nombre y clave.")
        return _form(visit, 403, name, text)
    attempts.succeeded(who)
    response = go_to(_next(visit))
    visit.set_cookie(response, SESSION_COOKIE, seal(user, token))
    return response


@router.post("/sign-out")
def sign_out(posted: MemberPost) -> Response:
    """The cookie is worthless on each replica as soon as its view has this. It waits a moment for this one's."""
    posted.visit.note("signed_out", name=posted.session.name)
    until = time.monotonic() + _SIGN_OUT_SECONDS
    while not posted.visit.has_signed_out() and time.monotonic() < until:
        time.sleep(0.05)
    response = go_to(link("sign-in"))
    posted.visit.set_cookie(response, SESSION_COOKIE, "", 0)
    return response


@router.get("/language")
def choose_language(visit: Anyone) -> Response:
    response = go_to(_next(visit))
    if (language := visit.parameter("to")) in LANGUAGES:
        visit.set_cookie(response, LANGUAGE_COOKIE, language, 365 * 86400)
    return response


@router.get("/static/{name}")
def asset(name: str, visit: Anyone) -> Response:
    if name not in _ASSETS:
        raise visit.missing()
    content = files(__package__).joinpath("static", name).read_bytes()
    return Response(content, headers={"Cache-Control": "max-age=300"}, media_type=_ASSETS[name])


def _form(visit: Visit, status: int = 200, name: str = "", error: str | None = None) -> Response:
    """With no session yet, a cookie of its own keeps another site from signing someone in."""
    secret = visit.request.cookies.get(_FORM_COOKIE, "")
    secret = secret if re.fullmatch("[0-9a-f]{32}", secret) else secrets.token_hex(16)
    response = visit.page("sign_in", status, secret=secret, name=name, error=error)
    visit.set_cookie(response, _FORM_COOKIE, secret)
    return response


def _next(visit: Visit) -> str:
    address = visit.parameter("next")
    return address if _OWN_PAGE.fullmatch(address) else link("")
