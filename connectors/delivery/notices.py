"""Tells a sender, by a file in its outbox, that something was refused. The formats have no message for it."""

from __future__ import annotations

import re
from datetime import UTC
from urllib.parse import quote

import msgspec

from schemas.records import DeadLetter

_OUR_OWN_FAULTS = ("intake_error", "rule_error")  # The distributor retries these, and their text may quote its data.
_KEPT_AS = re.compile(r"; (?:it|the file|the ZIP) is kept as .*", re.DOTALL)


def notice_of(letter: DeadLetter) -> tuple[str, bytes] | None:
    """The file's name and content, if the letter's sender should hear of it."""
    if letter.status != "open" or not letter.sender or letter.reason in _OUR_OWN_FAULTS:
        return None
    notice = {
        "id": letter.id,
        "file": letter.file,
        "received_at": letter.received_at,
        "reason": letter.reason,
        "detail": _KEPT_AS.sub("", letter.detail),
    }
    name = f"{letter.at.astimezone(UTC):%Y%m%dT%H%M%SZ}_refused_{quote(letter.id, safe='')}.json"
    return name, msgspec.json.format(msgspec.json.encode(notice)) + b"\n"
