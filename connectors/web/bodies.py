"""Reads a request's body without ever holding more of it than a limit allows."""

from __future__ import annotations

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import BinaryIO, cast

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from connectors.intake.archives import ZIP_SIGNATURES
from connectors.web.errors import Refusal

SILENCE_SECONDS = 60
_IN_MEMORY = 256 * 1024


@asynccontextmanager
async def received(request: Request, folder: Path, limit: int, zip_limit: int | None = None) -> AsyncIterator[BinaryIO]:
    """The body as a file, which has no name and is on disk unless it is small. A ZIP is held to `zip_limit`."""
    _check_form(request)
    announced = int(request.headers.get("content-length") or 0)
    if announced > max(limit, zip_limit or 0):
        raise _too_large(limit, zip_limit)
    with tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=str(folder)) as file:
        start, size = b"", 0
        async for chunk in _chunks(request):
            start, size = (start + chunk[:4])[:4], size + len(chunk)
            allowed = zip_limit if zip_limit and start in ZIP_SIGNATURES else limit
            if len(start) == 4 and max(size, announced) > allowed:
                raise _too_large(limit, zip_limit)
            if size > _IN_MEMORY:
                await run_in_threadpool(file.write, chunk)
            else:
                file.write(chunk)
        if not size:
            raise Refusal(400, "bad_request", "the request has no body")
        file.seek(0)
        yield cast(BinaryIO, file)


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    while True:
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                chunk = await anext(stream, None)
        except TimeoutError:
            raise Refusal(408, "timeout", f"nothing came for {SILENCE_SECONDS} seconds") from None
        except ClientDisconnect:
            raise Refusal(400, "bad_request", "the connection closed before the body's end") from None
        if chunk is None:
            return
        yield chunk


def _check_form(request: Request) -> None:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Refusal(415, "unsupported", "send the file itself as the body, not a form: curl --data-binary @FILE")
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise Refusal(415, "unsupported", "Content-Encoding is not supported: to compress messages, send a ZIP")


def _too_large(limit: int, zip_limit: int | None) -> Refusal:
    zipped = f", or {zip_limit} for a ZIP" if zip_limit else ""
    return Refusal(413, "too_large", f"the body is over the limit of {limit} bytes{zipped}")
