"""Which rule takes each back-office event."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from schemas.office import Event
from streams.rules.core.context import Context, NotProcessed

Kind = TypeVar("Kind", bound=Event)
Handler = Callable[[Context, Kind], bool | None]
_HANDLERS: dict[type, list[Handler[Any]]] = defaultdict(list)


def handles(kind: type[Kind], *, last: bool = False) -> Callable[[Handler[Kind]], Handler[Kind]]:
    """Rules may share an event. Each returns False if it is not theirs, and the `last` says why it fits none."""

    def register(handler: Handler[Kind]) -> Handler[Kind]:
        _HANDLERS[kind].insert(len(_HANDLERS[kind]) if last else 0, handler)
        return handler

    return register


def handle(ctx: Context, event: Event) -> None:
    if all(handler(ctx, event) is False for handler in _HANDLERS[type(event)]):
        raise NotProcessed("no_such_case", "the event fits nothing on this point")
