"""Writes a comparison's findings as they come, and keeps the counts and the few examples that its report shows."""

from __future__ import annotations

from collections import Counter, defaultdict
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from connectors.compare.causes import Cause, cause_of
from connectors.compare.facts import FIELDS, Sent
from connectors.compare.pairing import Difference, Pair, differences, missed_deadlines, pair_up
from connectors.compare.scratch import Breach
from connectors.text.json_output import json_line
from schemas.records import DeadLetter
from streams.keys import is_point

DIFFERENCES, INFERRED_EVENTS, UNREAD = FILE_NAMES = "differences.jsonl", "inferred.jsonl", "unread.jsonl"
WITHHELD = "***"
_EXAMPLES = 3
_UNREAD_SHOWN = 50


class Example(NamedTuple):
    number: int  # Its line in differences.jsonl.
    cups: str | None
    pair: Pair
    followers: int


class Unread(NamedTuple):
    file: str | None
    reason: str
    detail: str | None


class Tally:
    """With `anonymous`, personal data is dropped here, so that neither the files nor the report can hold any."""

    def __init__(self, out: Path, zone: str, *, anonymous: bool) -> None:
        self.zone, self.anonymous = ZoneInfo(zone), anonymous
        self.span: tuple[datetime, datetime] | None = None
        self.received = self.sent = self.repeated = self.outside = self.awaited = self.registered = 0
        self.points = self.diverged = self.differences = 0
        self.by_process: dict[str, Counter[str]] = defaultdict(Counter)  # Messages: same, first or following.
        self.causes: Counter[Cause] = Counter()
        self.followers: Counter[Cause] = Counter()
        self.examples: dict[Cause, list[Example]] = defaultdict(list)
        self.missed: Counter[tuple[str, str]] = Counter()  # By process and deadline.
        self.inferred: Counter[tuple[str, bool]] = Counter()  # By type, and whether the engine took it.
        self.dead_letters: Counter[tuple[str, str]] = Counter()  # By what it was, and reason.
        self.unread_reasons: Counter[str] = Counter()
        self.unread_shown: list[Unread] = []
        self._resources = ExitStack()
        self._files = {
            name: self._resources.enter_context((out / name).open("w", encoding="utf-8", newline="\n"))
            for name in FILE_NAMES
        }

    def unread(self, file: str, reason: str, detail: str) -> None:
        row = Unread(self._personal(file), reason, self._personal(detail))  # A fault may quote a value.
        self.unread_reasons[reason] += 1
        if len(self.unread_shown) < _UNREAD_SHOWN:
            self.unread_shown.append(row)
        self._write(UNREAD, row._asdict())

    def inferred_event(self, at: datetime, event: dict[str, Any], clue: Sent | None, refusal: str | None) -> None:
        self.inferred[event["type"], refusal is None] += 1
        row = {
            "at": self._when(at),
            "type": event["type"],
            "process": clue and clue.process,
            "step": clue and clue.step,
            "file": self._personal(clue.file if clue else None),
            "event": None if self.anonymous else event,
            "refused": WITHHELD if refusal and self.anonymous else refusal,
        }
        self._write(INFERRED_EVENTS, row)

    def set_aside(self, what: str, letters: list[DeadLetter]) -> None:
        self.dead_letters.update(("" if letter.kind == "timer" else what, letter.reason) for letter in letters)

    def compare_point(
        self, key: str, theirs: list[Sent], ours: list[Sent], alerts: list[Breach], grace: timedelta
    ) -> None:
        """Our messages of the last `grace` need no partner, since the old system's may have come after the end."""
        assert self.span
        end, pairs = self.span[1], []
        for pair in pair_up(theirs, ours):
            if pair.theirs is None and pair.at > end - grace:
                self.awaited += 1
            else:
                pairs.append(pair)
        found: list[Difference] = []
        for pair in pairs:
            own = list(differences(pair, self.zone))
            self.by_process[pair.message.process]["same" if not own else "following" if found else "first"] += 1
            found += own
        self.points += bool(pairs)
        self.missed.update(each[1:] for each in missed_deadlines(pairs, alerts, found[0] if found else None, end))
        if found:
            self._diverged(self._personal(key) if is_point(key) else None, found)

    def close(self) -> None:
        self._resources.close()

    def _diverged(self, cups: str | None, found: list[Difference]) -> None:
        first, cause = self.differences + 1, cause_of(found[0])
        self.diverged += 1
        self.causes[cause] += 1
        self.followers[cause] += len(found) - 1
        if len(self.examples[cause]) < _EXAMPLES:
            shown = Pair(*(each and self._shown(each) for each in found[0].pair))
            self.examples[cause].append(Example(first, cups, shown, len(found) - 1))
        for difference in found:
            self.differences += 1
            (theirs, ours), message = difference.pair, difference.pair.message
            row = {
                "id": self.differences,
                "cups": cups,
                "process": message.process,
                "step": message.step,
                "request_code": self._personal(message.code),
                "field": difference.field,
                "theirs": self._value(difference.field, difference.theirs),
                "ours": self._value(difference.field, difference.ours),
                "their_reason": theirs and theirs.facts.get("reason"),
                "our_reason": ours and ours.facts.get("reason"),
                "source": cause_of(difference).source,
                "follows": None if self.differences == first else first,
                "at": self._when(difference.pair.at),
                "file": self._personal(theirs.file if theirs else None),
            }
            self._write(DIFFERENCES, row)

    def _shown(self, message: Sent) -> Sent:
        if not self.anonymous:
            return message
        facts = {name: self._value(name, value) or "" for name, value in message.facts.items()}
        return replace(message, key="", code="", case=None, comment="", file="", facts=facts)

    def _value(self, field: str, value: str | None) -> str | None:
        return WITHHELD if value and self.anonymous and FIELDS[field].kind == "personal" else value

    def _personal(self, text: str | None) -> str | None:
        return None if self.anonymous else text

    def _when(self, moment: datetime) -> str:
        """The second of a message would be enough to find it."""
        local = moment.astimezone(self.zone)
        return str(local.date()) if self.anonymous else local.isoformat(timespec="seconds")

    def _write(self, name: str, row: dict[str, Any]) -> None:
        self._files[name].write(json_line(row, self.zone) + "\n")
