"""One point's messages, theirs against ours."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from connectors.compare.facts import FIELDS, Sent
from connectors.compare.processes import STARTED_BY_DISTRIBUTOR
from connectors.compare.scratch import Breach

SENT = "sent"
_FURTHEST_WITHOUT_CODE = timedelta(days=45)
_RETAILERS_DEADLINES = ("consultation", "claim_information")


class Pair(NamedTuple):
    theirs: Sent | None
    ours: Sent | None

    @property
    def message(self) -> Sent:
        either = self.theirs or self.ours
        assert either
        return either

    @property
    def at(self) -> datetime:
        return min(each.at for each in self if each)


class Difference(NamedTuple):
    pair: Pair
    field: str
    theirs: str | None
    ours: str | None


def pair_up(theirs: list[Sent], ours: list[Sent]) -> list[Pair]:
    """In order of time. A message that only repeats an earlier one is left out."""
    pairs: list[Pair] = []
    for identity in (_exactly, _to_anyone):
        if theirs and ours:
            theirs, ours = _pair_by(identity, theirs, ours, pairs)
    for side, alone in enumerate((theirs, ours)):
        for message in alone:
            if not any(_repeats(message, pair[side]) for pair in pairs):
                pairs.append(Pair(None, message) if side else Pair(message, None))
    return sorted(pairs, key=_in_order)


def differences(pair: Pair, zone: tzinfo) -> Iterator[Difference]:
    theirs, ours = pair
    if not (theirs and ours):
        yield Difference(pair, "message", SENT if theirs else None, SENT if ours else None)
        return
    if theirs.rejected != ours.rejected:
        yield Difference(pair, "outcome", theirs.facts["outcome"], ours.facts["outcome"])
        return
    if theirs.recipient != ours.recipient:
        yield Difference(pair, "recipient", theirs.recipient, ours.recipient)
    if theirs.facts == ours.facts:
        return
    for name, field in FIELDS.items():
        their_value, our_value = theirs.facts.get(name), ours.facts.get(name)
        if their_value == our_value:
            continue
        if their_value is None or our_value is None:
            if field.absence_counts:
                yield Difference(pair, name, their_value, our_value)
        elif name == "reason" and our_value in their_value.split():
            continue  # They may list every fault, and we give the first.
        elif name != "dated" or not _decided_in_its_own_time(theirs, ours, zone):
            yield Difference(pair, name, their_value, our_value)


def missed_deadlines(
    pairs: list[Pair], alerts: list[Breach], first: Difference | None, end: datetime
) -> set[tuple[str | None, str, str]]:
    """Each case, process and deadline. Once a point has diverged, our deadlines are no longer theirs."""
    until = first.pair.at if first else end
    missed = {each[1:] for each in alerts if each.due_at <= until and each.deadline not in _RETAILERS_DEADLINES}
    for pair in pairs:
        theirs, ours = pair
        diverges = first is not None and pair is first.pair
        if (
            ours
            and ours.due_at
            and (theirs.at if theirs else end) >= ours.due_at
            and (ours.step == "02" or not diverges)
        ):
            missed.add((ours.case or ours.code, ours.process, ours.deadline))
        if diverges:
            break
    return missed


def _exactly(message: Sent) -> tuple[str, ...]:
    own = message.process in STARTED_BY_DISTRIBUTOR
    return *_to_anyone(message), message.recipient, "" if own else message.sequence


def _to_anyone(message: Sent) -> tuple[str, ...]:
    return message.process, message.step, "" if message.process in STARTED_BY_DISTRIBUTOR else message.code


def _pair_by(
    identity: Callable[[Sent], tuple[str, ...]], theirs: list[Sent], ours: list[Sent], pairs: list[Pair]
) -> tuple[list[Sent], list[Sent]]:
    """Among messages of one identity, the nearest in time go together. Returns those left over."""
    alike = defaultdict(list)
    for place, message in enumerate(ours):
        alike[identity(message)].append(place)
    candidates = [
        (abs(message.at - ours[other].at), message.facts != ours[other].facts, place, other)
        for place, message in enumerate(theirs)
        for other in alike.get(identity(message), ())
    ]
    their_rest, our_rest = dict(enumerate(theirs)), dict(enumerate(ours))
    for distance, _, place, other in sorted(candidates):
        near = distance <= _FURTHEST_WITHOUT_CODE or theirs[place].process not in STARTED_BY_DISTRIBUTOR
        if near and place in their_rest and other in our_rest:
            pairs.append(Pair(their_rest.pop(place), our_rest.pop(other)))
    return list(their_rest.values()), list(our_rest.values())


def _repeats(message: Sent, earlier: Sent | None) -> bool:
    """A look-up that is sent again is answered again, with the facts of that moment."""
    if earlier is None or earlier.code != message.code or _exactly(earlier) != _exactly(message):
        return False
    return message.process == "P0" or earlier.facts == message.facts


def _in_order(pair: Pair) -> tuple[object, ...]:
    """At one moment, an answer comes before its consequences."""
    message = pair.message
    return pair.at.replace(microsecond=0), message.step != "02", None in pair, message.step, message.process


def _decided_in_its_own_time(theirs: Sent, ours: Sent, zone: tzinfo) -> bool:
    """We answer at once, and the old system may take days. Its date differs only if it cannot be the true one."""
    day, written_on = theirs.facts["dated"], str(theirs.at.astimezone(zone).date())
    return day <= written_on and (ours.inferred or day >= ours.facts["dated"])
