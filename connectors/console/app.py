"""The console as an application of its own, since its refusals are pages and not JSON."""

from __future__ import annotations

from fastapi import FastAPI, Request
from starlette.exceptions import HTTPException
from starlette.responses import Response

from connectors.console import actions, entrance, events, figures, letters, lists, outcomes, pages, resending
from connectors.console.sessions import Attempts
from connectors.console.visits import ROOT, SignInFirst, Visit, go_to, link
from connectors.view.cursors import CursorError
from connectors.web.errors import Refusal, as_refusal
from schemas.wire import RegistryError
from streams.ports import LogError

PARTS = (lists, pages, actions, events, letters, outcomes, resending, figures)  # Behind the sign-in.


def mount_console(app: FastAPI) -> None:
    def refuse(request: Request, error: Exception) -> Response:
        visit, refusal = Visit(request), as_refusal(error)
        response = visit.page("error", refusal.status, error=_explained(visit, refusal))
        response.headers.update(refusal.headers or {})
        return response

    console = FastAPI(openapi_url=None, redirect_slashes=False)
    console.state.backend, console.state.attempts = app.state.backend, Attempts()
    console.add_exception_handler(SignInFirst, _sign_in_first)
    for kind in (Refusal, HTTPException, CursorError, LogError, RegistryError, OSError):
        console.add_exception_handler(kind, refuse)
    for part in (entrance, *PARTS):
        console.include_router(part.router)
    for path in ("/", ROOT):
        app.add_route(path, lambda _: go_to(link("")), include_in_schema=False)
    app.mount(ROOT, console)


def _sign_in_first(request: Request, _: Exception) -> Response:
    here = Visit(request).here
    if here in (link(""), link("sign-out")):
        return go_to(link("sign-in"))
    return go_to(link("sign-in", next=here, unsent=int(request.method == "POST")))


def _explained(visit: Visit, refusal: Refusal) -> str:
    t = visit.t
    if refusal.reason == "console":
        return refusal.detail
    if refusal.status == 503 and visit.request.method == "POST":
        return t(
            "The store did not answer, so this may or may not be recorded. Reload the page: it cannot act twice.",
            "El almacén no responde, y no se sabe si la acción consta. Recargue esta página: no se aplicará dos veces.",
        )
    return {
        404: visit.missing().detail,
        413: t("The form is too large.", "El formulario es demasiado grande."),
        429: t("Too many requests. Wait a moment.", "Demasiadas peticiones. Espere un momento."),
        503: t("The store cannot be reached. Try again soon.", "El almacén no responde. Pruebe de nuevo en breve."),
    }.get(refusal.status) or f"{t('The request is not valid', 'La petición no es válida')}: {t.engine(refusal.detail)}"
