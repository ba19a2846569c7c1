"""An archive has no back-office events. This works them out from what the old system sent.

An event is inferred only where our own state is waiting for one, or where it is the distributor's to decide. So the
old system's acceptance or rejection of a request that no clerk would see here stays a difference.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from msgspec.structs import replace

from connectors.compare.clues import Clue, Event
from connectors.compare.facts import Sent
from connectors.compare.processes import STARTED_BY_DISTRIBUTOR, STEPS
from connectors.compare.scratch import Scratch
from connectors.compare.shadow import Shadow
from schemas import tables
from schemas.records import Envelope, MessageReceived
from streams.config import Config
from streams.rules.common import cancellation, incidents
from streams.rules.core.calendar import DAY, next_day_of_month
from streams.rules.core.state import SUSPENSION, Case, Claim, Order, Point, Thread

_WORK_HAS_STARTED = cancellation.work_started.reasons[0].reason
_DISQUALIFICATION = "03"  # Table 119.
_ESSENTIAL_CHANGED = "21"  # Table 109.
_OTHER_REASON = "99"


class Inference:
    def __init__(self, config: Config, scratch: Scratch, shadow: Shadow) -> None:
        self._shadow = shadow
        self._scratch, self._zone, self._reviewed = scratch, ZoneInfo(config.zone), config.review
        self._disqualified: set[str] = set()

    def may_matter(self, sent: Sent) -> bool:
        """Most answers stand for no event, whatever the point's state."""
        return sent.step != "02" or sent.process == "B1" or sent.process in self._reviewed

    def decision(self, sent: Sent, point: Point) -> Iterator[Event]:
        """On a request that we hold for review."""
        case = _claim_of(sent, point) if sent.process == "R1" else _case_of(sent, point)
        if case and case.held and sent.step == "02" and sent.rejected:
            yield _about(case, "reject", reason=_reason(sent))
        elif case and case.held:
            thread = self._scratch.theirs(sent.key, sent.process, sent.code)
            yield _about(case, "approve", verify=sent.process == "M1" and any(each.step == "05" for each in thread))

    def holds(self, envelope: Envelope) -> bool:
        """Whether this may be a cut that we hold for review."""
        return (envelope.process, envelope.step) == ("B1", "01") and "B1" in self._reviewed

    def silent_approval(self, envelope: Envelope, key: str) -> Iterator[Event]:
        """A cut's approval sends nothing, so it is taken as given at once if anything came of it."""
        thread = self._scratch.theirs(key, "B1", envelope.request_code)
        if thread and not any(each.step == "02" and each.rejected for each in thread):
            for case in self._shadow.point(key).cases:
                if case.held and (case.kind, case.code) == (SUSPENSION, envelope.request_code):
                    yield _about(case, "approve")

    def events(self, clue: Clue, point: Point, now: datetime) -> Iterator[Event]:
        sent = clue.sent
        if sent.process == "R1":
            yield from _of_claim(clue, point)
        elif sent.process in STARTED_BY_DISTRIBUTOR and self._is_resent(sent):
            return
        elif sent.step == "01":
            yield from self._of_notice(clue, point) if sent.process == "D1" else self._of_transfer(sent, point)
        elif sent.process == "D1":
            if notice := self._our_own(sent.key, "D1", sent.code, point):
                yield _about(notice, "close_case", reason=_OTHER_REASON)
        elif sent.process == "B2":
            yield from self._of_closure(clue, point, now)
        elif case := _case_of(sent, point):
            yield from self._of_case(clue, point, case, now)

    def finds_work_started(self, envelope: Envelope, key: str) -> bool:
        """Whether their answer to this message says that a crew had begun."""
        steps = STEPS[envelope.process]
        if envelope.process == "E1" and envelope.step == steps.request:
            thread = self._scratch.theirs(key, "E1", envelope.request_code)
            return any(
                each.step == steps.answer and not each.rejected and each.facts.get("cancellable") == "N"
                for each in thread
            )
        if envelope.step != steps.cancellation:
            return False
        thread = self._scratch.theirs(key, envelope.process, envelope.request_code)
        answer = next((each for each in thread if each.step == steps.cancellation_answer), None)
        return answer is not None and answer.facts.get("reason") == _WORK_HAS_STARTED

    def reading_day_shown(self, envelope: Envelope, key: str) -> date | None:
        """A subrogation is dated back to the last reading, so their answer to one may show the day of a reading."""
        if (envelope.process, envelope.step) != ("M1", "01"):
            return None
        answers = (each for each in self._scratch.theirs(key, "M1", envelope.request_code) if each.step == "02")
        days = (_day(each, "planned_on") for each in answers)
        return next((day for day in days if day and str(day) < envelope.sent_at[:10]), None)

    def reading(self, day: date, key: str, point: Point) -> Iterator[Event]:
        """Only on a day when the meter could have been read: its cycle's, or that of a cut or a reconnection."""
        meter = point.entry.meter if point.entry else None
        if not (point.entry and meter and meter.read_on and meter.read_on < day):
            return
        visits = (each for each in self._scratch.theirs(key, "B1") if each.step in ("02", "04") and not each.rejected)
        in_cycle = day == next_day_of_month(day - DAY, point.entry.reading_day)
        if in_cycle or any(_day(each, "dated") == day for each in visits):
            last_known = msgspec.to_builtins(meter.readings)
            yield {"type": "meter_reading", "cups": key, "read_on": str(day), "readings": last_known}

    def work_started(self, envelope: Envelope, point: Point) -> Iterator[Event]:
        for case in point.cases:
            named = envelope.step == "01" or (case.process, case.code) == (envelope.process, envelope.request_code)
            order = _order_of(case, point) if named and case.retailer == envelope.sender else None
            if order and not order.started and not (envelope.step == "01" and case.process == "B1"):
                yield _report(point, order, "work_started")

    def with_our_code(self, message: MessageReceived, key: str, point: Point) -> MessageReceived:
        """An answer to their T1 or D1, as an answer to ours."""
        envelope = message.envelope
        ours = self._our_own(key, envelope.process, envelope.request_code, point)
        return replace(message, envelope=replace(envelope, request_code=ours.code)) if ours else message

    def _of_case(self, clue: Clue, point: Point, case: Case, now: datetime) -> Iterator[Event]:
        sent, steps, order = clue.sent, STEPS[clue.sent.process], _order_of(case, point)
        if sent.step == steps.field_rejection:
            if _reason(sent) == incidents.UNSOLVED.reason and order and order.incident_until:
                return  # That one is for our own timer to give.
            if order:
                yield _report(point, order, "work_failed", reason=_reason(sent))
            else:
                yield _about(case, "close_case", reason=_reason(sent))
        elif order is None or sent.rejected:
            return
        elif sent.step == steps.incident:
            yield _report(point, order, "work_incident", reason=_reason(sent))
        elif sent.step == steps.activation:
            if order.action != "cut" and not case.paid_at:
                yield self._done(point, order, _day(sent, "effective_on"), now, **clue.details)
        elif sent.step == steps.other_activation:
            # It is enough to show the work done, should the 05 be missing. Only an E1's gives the day itself.
            if all(each.step != steps.activation for each in self._scratch.theirs(sent.key, sent.process, sent.code)):
                day = _day(sent, "effective_on")
                is_eve = day is not None and day < date.max and sent.process != "E1"
                yield self._done(point, order, day + DAY if day and is_eve else day, now)
        elif sent.step == steps.answer and order.action == "cut":
            yield self._done(point, order, _day(sent, "planned_on"), now)
        elif sent.step == steps.cancellation_answer and order.action == "reconnect":
            yield self._done(point, order, _day(sent, "dated"), now)

    def _of_closure(self, clue: Clue, point: Point, now: datetime) -> Iterator[Event]:
        sent, contract = clue.sent, point.entry.contract if point.entry else None
        own = point.case_of_kind("B2", "T1")
        if order := point.order_of(own) if own else None:
            yield self._done(point, order, _day(sent, "effective_on"), now, **clue.details)
        elif contract and contract.retailer == sent.recipient:
            yield {"type": "contract_closed", "cups": sent.key, "motive": sent.facts.get("motive")}

    def _of_notice(self, clue: Clue, point: Point) -> Iterator[Event]:
        sent, motive = clue.sent, clue.sent.facts.get("motive", "")[:2]
        if not (point.entry and point.entry.contract):
            return
        # A notice of its end describes the self-consumption as it still is.
        details = {} if motive in tables.SELF_CONSUMPTION_ENDINGS else clue.details
        resent = any(each.code == sent.code and each.at < sent.at for each in self._scratch.theirs(sent.key, "D1"))
        if resent or any(each.collective and each.motive == motive for each in point.notices):
            return  # To a new retailer, or it began with another member.
        if point.collective_cau and self._went_to_all(sent, point.collective_cau):
            yield {"type": "collective_change", "cau": point.collective_cau, "motive": motive, **details}
            return
        if motive == _ESSENTIAL_CHANGED and (mark := sent.facts.get("essential")):
            protection = {"essential": mark != "00", "electrodependent": mark == "01"}
            yield {"type": "protection_changed", "cups": sent.key, **protection}
        notice = {"motive": motive, "applies_on": sent.facts.get("applies_on", "")[:10] or None}
        yield {"type": "change_notice", "cups": sent.key, **notice, **details}

    def _went_to_all(self, sent: Sent, cau: str) -> bool:
        """Most will do, since one member's may be missing."""

        def is_like(other: Sent) -> bool:
            same = all(other.facts.get(name) == sent.facts.get(name) for name in ("motive", "refuse_by"))
            return same and abs(other.at - sent.at) <= DAY

        members = self._shadow.members(cau)
        told = sum(any(map(is_like, self._scratch.theirs(member, "D1"))) for member in members)
        return "refuse_by" in sent.facts and 2 * told > len(members)

    def _our_own(self, key: str, process: str, code: str, point: Point) -> Thread | None:
        """The T1 or D1 in flight that stands for theirs of that code."""
        asked = next((each for each in self._scratch.theirs(key, process, code) if each.step == "01"), None)
        if asked is None:
            return None
        threads: list[Thread] = [*point.cases, *(notice for notice in point.notices if notice.sent)]
        like = [each for each in threads if (each.process, each.motive) == (process, asked.facts["motive"][:2])]
        return min(like, key=lambda each: abs(each.received_at - asked.at), default=None)

    def _of_transfer(self, sent: Sent, point: Point) -> Iterator[Event]:
        contract, day = point.entry.contract if point.entry else None, sent.facts.get("planned_on", "")
        if sent.facts.get("motive") != _DISQUALIFICATION or not contract or point.case_of_kind("T1"):
            return
        if contract.retailer not in self._disqualified:
            self._disqualified.add(contract.retailer)
            yield {"type": "retailer_disqualified", "retailer": contract.retailer, "transfer_on": day}

    def _done(self, point: Point, order: Order, day: date | None, now: datetime, **details: Any) -> Event:
        """A day that the engine would refuse gives way to the nearest, and so shows as a difference of date."""
        today, issued_on = (each.astimezone(self._zone).date() for each in (now, order.issued_at))
        return _report(point, order, "work_done", on=str(min(max(day or today, issued_on), today)), **details)

    def _is_resent(self, sent: Sent) -> bool:
        thread = self._scratch.theirs(sent.key, sent.process, sent.code)
        return any((each.step, each.facts) == (sent.step, sent.facts) and each.at < sent.at for each in thread)


def _of_claim(clue: Clue, point: Point) -> Iterator[Event]:
    sent = clue.sent
    if sent.step != "02" and _claim_of(sent, point):
        claim = {"retailer": sent.recipient, "request_code": sent.code, "cups": sent.key if point.entry else None}
        if sent.step == STEPS["R1"].question:
            yield {"type": "claim_update", **claim, "kind": sent.facts.get("motive"), **clue.details}
        else:
            yield {"type": "claim_closed", **claim, "result": sent.facts.get("result")}


def _claim_of(sent: Sent, point: Point) -> Claim | None:
    return next((each for each in point.claims if (each.retailer, each.code) == (sent.recipient, sent.code)), None)


def _case_of(sent: Sent, point: Point) -> Case | None:
    named = [case for case in point.cases if case.process == sent.process and case.code in (sent.code, "")]
    return min(named, key=lambda case: case.retailer != sent.recipient, default=None)


def _order_of(case: Case, point: Point) -> Order | None:
    transfer = point.transfer_of(case)
    return point.order_of(case) or (point.order_of(transfer) if transfer else None)


def _about(case: Thread, kind: str, **fields: Any) -> Event:
    named = {"cups": case.cups, "retailer": case.retailer, "request_code": case.code, "process": case.process}
    return {"type": kind, **named, **fields}


def _report(point: Point, order: Order, kind: str, **fields: Any) -> Event:
    assert point.entry
    return {"type": kind, "cups": point.entry.cups, "order": order.id, "action": order.action, **fields}


def _reason(sent: Sent) -> str:
    return sent.facts.get("reason", "")[:2]


def _day(sent: Sent, field: str) -> date | None:
    return date.fromisoformat(sent.facts[field][:10]) if field in sent.facts else None
