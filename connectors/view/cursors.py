"""Cursors: where a list stopped, as text that is safe in a URL."""

from __future__ import annotations

import base64
from typing import Annotated, Any

import msgspec
from msgspec import Meta

Number = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]  # What SQLite can take.


class CursorError(ValueError):
    """The text is no cursor of this list."""


def write_cursor(value: object) -> str:
    return base64.urlsafe_b64encode(msgspec.msgpack.encode(value)).decode().rstrip("=")


def read_cursor(text: str, shape: Any) -> Any:
    try:
        return msgspec.msgpack.decode(base64.urlsafe_b64decode(text + "=" * (-len(text) % 4)), type=shape)
    except (ValueError, msgspec.MsgspecError):
        raise CursorError("`after` is not a cursor of this list: pass the `next` of an earlier page") from None
