"""Which rule takes each back-office event."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from streams.rules.core.context import Context

Event = TypeVar("Event")
HANDLERS: dict[type, Callable[[Context, Any], None]] = {}


def handles(kind: type[Event]) -> Callable[[Callable[[Context, Event], None]], Callable[[Context, Event], None]]:
    def register(handler: Callable[[Context, Event], None]) -> Callable[[Context, Event], None]:
        HANDLERS[kind] = handler
        return handler

    return register
