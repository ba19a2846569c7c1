"""Refusals, in the one shape that every route gives them."""

from __future__ import annotations

import logging
from collections.abc import Mapping

from fastapi.exceptions import RequestValidationError
from msgspec import Struct
from starlette.exceptions import HTTPException

from connectors.view.cursors import CursorError
from connectors.view.model import ViewError

log = logging.getLogger("connectors.api.app")  # Operators filter by this name.


class Problem(Struct, frozen=True):
    reason: str  # A word for programs.
    detail: str  # A sentence for people.


class Refusal(Exception):
    def __init__(
        self, status: int, reason: str, detail: str, headers: Mapping[str, str] | None = None, **more: object
    ) -> None:
        super().__init__(detail)
        self.status, self.reason, self.detail, self.headers, self.more = status, reason, detail, headers, more


def not_found(what: str) -> Refusal:
    return Refusal(404, "not_found", f"there is no such {what}")


def as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case HTTPException():
            reason = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code, "refused")
            return Refusal(error.status_code, reason, error.detail, error.headers)
        case RequestValidationError():
            return Refusal(400, "bad_request", "; ".join(f"`{e['loc'][-1]}`: {e['msg']}" for e in error.errors()))
        case CursorError():
            return Refusal(400, "bad_request", str(error))
    log.error("a request could not be served: %s", error)
    if isinstance(error, ViewError):
        return Refusal(503, "unavailable", "the lists are out of service; posts still work", {"Retry-After": "5"})
    detail = "the store cannot be reached; send the request again, which has no second effect on a message"
    return Refusal(503, "unavailable", detail, {"Retry-After": "5"})
