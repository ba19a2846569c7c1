"""The API's ASGI application."""

from __future__ import annotations

from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from connectors.api import feeds, office, retailers, soap
from connectors.api.access import Anyone
from connectors.api.answers import COMPONENTS
from connectors.api.guard import Guard
from connectors.view.cursors import CursorError
from connectors.web.backend import Backend
from connectors.web.errors import Refusal, as_refusal
from schemas.wire import RegistryError
from streams.ports import LogError

_service = APIRouter(tags=["service"])


@_service.get("/health", openapi_extra={"security": []})
async def health() -> dict[str, str]:
    """Whether the server answers. It needs no credentials."""
    return {"status": "ok"}


@_service.get("/openapi.json", include_in_schema=False)
def openapi(request: Request, _: Anyone) -> Response:
    document = request.app.openapi()
    schemes = {name: {"type": "http", "scheme": name} for name in ("bearer", "basic")}
    components = {"schemas": document["components"]["schemas"] | COMPONENTS, "securitySchemes": schemes}
    return JSONResponse(document | {"components": components, "security": [{name: []} for name in schemes]})


def routers() -> list[APIRouter]:
    """Each route does its own authentication, and finds what it needs with `backend_of(request)`."""
    return [_service, retailers.router, office.router, feeds.router, soap.router]


def create_app(backend: Backend) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another site, and its schema would need no credentials.
    app = FastAPI(
        title="cupstream",
        version=version("cupstream"),
        openapi_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    app.add_middleware(Guard)
    for kind in (Refusal, HTTPException, RequestValidationError, CursorError, LogError, RegistryError, OSError):
        app.add_exception_handler(kind, _refuse)
    for router in routers():
        app.include_router(router)
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    refusal = as_refusal(error)
    if request.scope["path"] == soap.PATH:
        return soap.fault(refusal)
    content = {"reason": refusal.reason, "detail": refusal.detail, **refusal.more}
    return JSONResponse(content, refusal.status, refusal.headers)
