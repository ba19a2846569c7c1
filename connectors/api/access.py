"""Authenticates a request, and holds it to its role and its rate."""

from __future__ import annotations

import base64
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Request

from connectors.web.backend import Backend, backend_of
from connectors.web.credentials import OFFICE, ROLES, Role, User
from connectors.web.errors import Refusal
from connectors.web.rates import sender_of

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="cupstream", charset="UTF-8"'}


def allow(*roles: Role) -> Callable[[Request], Awaitable[User]]:
    async def authenticated(request: Request) -> User:
        backend = backend_of(request)
        user = _user(backend, request.headers.get("authorization", ""))
        if user is None:
            raise Refusal(401, "unauthorized", "give a valid token, as Bearer or as Basic's password", _CHALLENGE)
        request.state.caller = user.code or user.role  # For the access log, which names no person.
        backend.rates.admit(sender_of(user))
        if user.role not in roles:
            raise Refusal(403, "forbidden", f"this is for the role {' or '.join(roles)}, and yours is {user.role}")
        # A browser remembers Basic credentials, and would add them to another site's form.
        if request.method != "GET" and "origin" in request.headers:
            raise Refusal(403, "forbidden", "the API takes no posts from web pages")
        return user

    return authenticated


def _user(backend: Backend, authorization: str) -> User | None:
    scheme, _, value = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return backend.credentials.check(value.strip())
    if scheme.lower() == "basic":
        try:
            name, _, token = base64.b64decode(value).decode().partition(":")
        except ValueError:
            return None
        return backend.credentials.check(token, name)
    return None


async def _backend(request: Request) -> Backend:
    return backend_of(request)


TheBackend = Annotated[Backend, Depends(_backend)]
Anyone = Annotated[User, Depends(allow(*ROLES))]
Retailer = Annotated[User, Depends(allow("retailer"))]
Sender = Annotated[User, Depends(allow("retailer", "billing"))]
Office = Annotated[User, Depends(allow(*OFFICE))]
Operator = Annotated[User, Depends(allow("operator"))]
