"""Step 02, the first answer to a request, and the time allowed for it."""

from __future__ import annotations

from schemas.messages import Content
from streams.rules.core.context import Context
from streams.rules.core.limits import Limit
from streams.rules.core.state import Thread

ANSWER = Limit("answer", "answer", "5 bd", "5 bd", "M1 §6; B1 §6", "receipt of a held request")


def answer(ctx: Context, thread: Thread, content: Content, *, timed: bool = True) -> None:
    length = ctx.length(ANSWER, thread.received_at) if timed else None
    ctx.send(thread, "02", content, due_at=ctx.calendar.runs_out(thread.received_at, length) if length else None)
