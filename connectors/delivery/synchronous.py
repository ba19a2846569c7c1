"""Marks a look-up whose caller waits for the answer, which then needs no delivery."""

from __future__ import annotations

import uuid

from schemas.records import Reply

_PREFIX = "sync-"


def synchronous_id() -> str:
    return _PREFIX + uuid.uuid4().hex


def answered_at_once(reply: Reply) -> bool:
    return is_synchronous(reply.process, reply.answers)


def is_synchronous(process: str | None, answers: str | None) -> bool:
    # The same event may also make a point catch up on a timer, and what that sends must be delivered.
    return process == "P0" and (answers or "").startswith(_PREFIX)
