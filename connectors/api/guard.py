"""Wraps every request: safe headers, an access log, and a plain answer to a bug."""

from __future__ import annotations

import logging
import time
import traceback
from pathlib import Path

from starlette.datastructures import MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

log = logging.getLogger("connectors.api")

# A route that needs others, as a page of the console does, sets its own.
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
}
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        status, started = 0, time.monotonic()
        state = scope.setdefault("state", {})

        async def send_guarded(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._app(scope, receive, send_guarded)
        except Exception as error:  # Its text may quote a message, so only its place is logged.
            frame = traceback.extract_tb(error.__traceback__)[-1]
            log.error(
                "a request failed with %s at %s:%s", type(error).__name__, Path(frame.filename).name, frame.lineno
            )
            if not status:
                problem = {"reason": "internal_error", "detail": "a bug in cupstream; the request may be sent again"}
                await JSONResponse(problem, 500)(scope, receive, send_guarded)
        if status:
            scope["app"].state.backend.on_answer(status)
        # The route's pattern, since a path or a query may hold a CUPS.
        route = getattr(scope.get("route"), "path", "-")
        method = scope["method"] if scope["method"] in _METHODS else "-"
        level = logging.DEBUG if route == "/health" else logging.INFO
        spent = (time.monotonic() - started) * 1000
        log.log(level, "%s %s %d %s %.0f ms", method, route, status, state.get("caller", "-"), spent)
        return None
