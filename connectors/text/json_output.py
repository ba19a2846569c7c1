"""Records as JSON, for people and for other programs."""

from __future__ import annotations

import base64
import json
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict


def plain(value: Any, zone: tzinfo) -> Any:
    """Moments are in `zone`, decimals are text, and bytes are text if UTF-8, else `{"base64": ...}`."""
    if isinstance(value, Struct):
        value = asdict(value)
    match value:
        case dict():
            return {key: plain(part, zone) for key, part in value.items()}
        case list() | tuple():
            return [plain(item, zone) for item in value]
        case datetime():
            return value.astimezone(zone).isoformat()
        case Decimal():
            return f"{value:f}"
        case bytes():
            try:
                return value.decode()
            except UnicodeDecodeError:
                return {"base64": base64.b64encode(value).decode()}
    return value.isoformat() if isinstance(value, date | time) else value


def json_line(value: Any, zone: tzinfo) -> str:
    text = json.dumps(plain(value, zone), ensure_ascii=False)
    # A reader may take one of these for a line end, and a terminal for a command.
    return text if text.isprintable() else "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in text)


def printable(text: str) -> str:
    """A sender's text must not steer the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
