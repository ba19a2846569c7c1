"""The routes' answers, and their description for OpenAPI."""

from __future__ import annotations

from typing import Annotated, Any

import msgspec
from fastapi import Query
from starlette.responses import JSONResponse, Response

from connectors.text.json_output import plain
from connectors.view.model import Entry
from connectors.web.backend import Backend
from connectors.web.errors import Problem, Refusal

Limit = Annotated[int, Query(ge=1, le=1000, description="The most items in the page.")]
After = Annotated[str | None, Query(max_length=8192, description="The `next` of the previous page.")]

COMPONENTS: dict[str, Any] = {}  # Each shape that a route has named, for the OpenAPI document.
BINARY = {"schema": {"type": "string", "format": "binary"}}
XML: dict[int | str, dict[str, Any]] = {200: {"content": {"application/xml": BINARY}}}


def schema_of(shape: object) -> dict[str, Any]:
    (schema,), components = msgspec.json.schema_components([shape], ref_template="#/components/schemas/{name}")
    COMPONENTS.update(components)
    return schema


def gives(shape: object, status: int = 200) -> dict[int | str, dict[str, Any]]:
    return {
        status: {"content": {"application/json": {"schema": schema_of(shape)}}},
        "default": {"description": "A refusal.", "content": {"application/json": {"schema": schema_of(Problem)}}},
    }


def answer(backend: Backend, value: object, status: int = 200) -> Response:
    return JSONResponse(plain(value, backend.zone), status)


def content_of(backend: Backend, entry: Entry) -> Response:
    content = backend.view.content(entry.kind, entry.id)
    if content is None:
        raise Refusal(410, "expired", "its content has been deleted for its age")
    return Response(content, media_type="application/json" if entry.kind == "office" else "application/xml")
