"""A collective's change of self-consumption, which reaches all of its members on one day or none."""

from __future__ import annotations

from datetime import date, datetime

from msgspec.structs import asdict, replace

from schemas.messages import Attachment
from schemas.office import ChangeTakenOver, CollectiveChanged, SharingAgreed
from schemas.register import Address, SelfConsumption
from streams.keys import point_key
from streams.rules.collectives import agreements
from streams.rules.collectives.agreements import Agreement
from streams.rules.core.calendar import DAY, locality
from streams.rules.core.collective_notes import (
    Announce,
    Apply,
    CallOff,
    CollectiveView,
    Command,
    Consented,
    Expire,
    News,
    Refused,
    TakeOver,
)
from streams.rules.core.context import NotProcessed
from streams.rules.core.settings import Settings
from streams.rules.core.state import Stored
from streams.rules.d1_m2 import TIME_TO_GATHER, TIME_TO_REFUSE

Commands = list[tuple[str, Command]]  # Each with its member's key.

_INCOMPLETE = "E9"


class Change(Stored, kw_only=True):
    motive: str
    refuse_by: date
    change_on: date | None = None
    self_consumption: SelfConsumption | None = None
    agreement: Agreement | None = None  # The coefficients that apply with it.
    # Without a representative:
    starter: str | None = None
    gather_by: date | None = None
    consents: list[str] = []
    documents: tuple[Attachment, ...] = ()


class Collective(Stored, kw_only=True):
    members: list[str] = []
    place: Address | None = None  # Its first member's town, whose calendar it keeps.
    change: Change | None = None
    taken_over: list[date] = []  # When each imported change began, so that an import can be run again.
    agreements: list[Agreement] = []


class CollectiveRules:
    def __init__(self, collective: Collective, settings: Settings) -> None:
        self._collective, self._settings = collective, settings
        self._calendar = locality(settings, collective.place).calendar

    def view_for(self, member: str) -> CollectiveView:
        change = self._collective.change
        last_missing = self._missing() == [member]
        if change is None:
            return CollectiveView(last_missing=last_missing)
        return CollectiveView(changing=True, change_on=change.change_on, last_missing=last_missing)

    def due_at(self) -> datetime | None:
        change = self._collective.change
        if change and change.change_on:
            return self._calendar.start_of(change.change_on)
        return self._calendar.end_of(change.gather_by) if change and change.gather_by else None

    def on_due(self) -> Commands:
        collective, change = self._collective, self._collective.change
        if change and change.change_on and change.agreement:
            collective.change, change.agreement.applies_on = None, change.change_on
            agreements.keep(collective.agreements, change.agreement)
            return [(member, Apply(change.agreement.hand_over(member))) for member in collective.members]
        return self._finish(Apply() if change and change.change_on else Expire(missing=tuple(self._missing())))

    def on_representative(self, event: CollectiveChanged, now: datetime) -> Commands:
        self._require_idle(event.cau)
        refuse_by = self._refuse_by(now)
        return self._start(
            Change(
                motive=event.motive,
                refuse_by=refuse_by,
                change_on=refuse_by + DAY,
                self_consumption=event.self_consumption,
            )
        )

    def on_agreement(self, event: SharingAgreed) -> Commands:
        collective, agreement = self._collective, agreements.agreed(event)
        if agreement.applies_on:
            agreements.keep(collective.agreements, agreement)
            return [(member, agreements.allot([agreement], member)) for member in collective.members]
        if collective.change is None:
            raise NotProcessed("no_such_case", f"the collective {event.cau} has no change under way; give `applies_on`")
        collective.change.agreement = agreement
        return []

    def on_taken_over(self, event: ChangeTakenOver, now: datetime) -> Commands:
        collective, members = self._collective, {point_key(each.cups): each for each in event.members}
        if event.sent_on in collective.taken_over:
            return []
        self._require_idle(event.cau)
        if strangers := sorted(members.keys() - set(collective.members)):
            raise NotProcessed("invalid", f"{strangers[0]} has no contract in the collective; its row must come first")
        if left_out := sorted(set(collective.members) - members.keys()):
            raise NotProcessed("invalid", f"{left_out[0]} belongs to the collective, and is not among the `members`")
        if event.sent_on > self._calendar.day_of(now):
            raise NotProcessed("invalid", "`sent_on` is still to come")
        refuse_by = event.refuse_by or TIME_TO_REFUSE.after(event.sent_on, self._calendar)
        change = collective.change = Change(
            motive=event.motive,
            refuse_by=refuse_by,
            change_on=None if event.started_by else refuse_by + DAY,
            self_consumption=event.self_consumption,
            starter=event.started_by and point_key(event.started_by),
            gather_by=TIME_TO_GATHER.after(event.sent_on, self._calendar) if event.started_by else None,
            consents=sorted(key for key, each in members.items() if each.asked),
        )
        collective.taken_over.append(event.sent_on)
        self._review_consents(now)
        told = TakeOver(**asdict(_announcement(change)), sent_on=event.sent_on)
        return [(key, replace(told, code=members[key].request_code)) for key in collective.members]

    def on_join(self, member: str, place: Address, now: datetime) -> Commands:
        collective = self._collective
        if member in collective.members:
            return []
        collective.members = sorted([*collective.members, member])
        collective.place = collective.place or place
        due = agreements.not_yet_handed(collective.agreements, member)
        commands: Commands = [(member, replace(agreements.allot(due, member), left_out=False))] if due else []
        if collective.change is None:
            return commands
        self._review_consents(now)
        return [*commands, (member, _announcement(collective.change))]

    def on_leave(self, member: str, now: datetime) -> Commands:
        collective = self._collective
        collective.members = [each for each in collective.members if each != member]
        if not collective.members:
            collective.change = None
        return self._withdraw_consent(member, now)

    def on_news(self, member: str, news: News, now: datetime) -> Commands:
        change = self._collective.change
        if isinstance(news, Consented):
            return self._consent(member, news, now)
        if change is None:
            return []
        if isinstance(news, Refused):
            return self._finish(CallOff(reason=news.reason, comment=news.comment))
        if member == change.starter:
            return self._finish(CallOff(reason=_INCOMPLETE))
        return self._withdraw_consent(member, now)

    def _require_idle(self, cau: str) -> None:
        if not self._collective.members:
            raise NotProcessed("no_such_case", f"no contract in force belongs to the collective {cau}")
        if self._collective.change:
            raise NotProcessed("invalid", f"the collective {cau} already has a change under way")

    def _consent(self, member: str, asked: Consented, now: datetime) -> Commands:
        commands = []
        change = self._collective.change
        if change is None:
            gather_by = TIME_TO_GATHER.after(self._calendar.day_of(now), self._calendar)
            change = Change(**asdict(asked), refuse_by=self._refuse_by(now), starter=member, gather_by=gather_by)
            commands = self._start(change)
        change.consents = sorted({*change.consents, member})
        self._review_consents(now)
        return commands

    def _withdraw_consent(self, member: str, now: datetime) -> Commands:
        change = self._collective.change
        if change is None:
            return []
        change.consents = [each for each in change.consents if each != member]
        if change.starter and not change.consents:
            return self._finish(CallOff(reason=_INCOMPLETE))
        self._review_consents(now)
        return []

    def _review_consents(self, now: datetime) -> None:
        change = self._collective.change
        if change and change.starter:
            change.change_on = None if self._missing() else change.change_on or self._calendar.day_of(now) + DAY

    def _missing(self) -> list[str]:
        consents = set(self._collective.change.consents) if self._collective.change else set()
        return [member for member in self._collective.members if member not in consents]

    def _refuse_by(self, now: datetime) -> date:
        return TIME_TO_REFUSE.after(self._calendar.day_of(now), self._calendar)

    def _start(self, change: Change) -> Commands:
        self._collective.change = change
        return [(member, _announcement(change)) for member in self._collective.members]

    def _finish(self, command: Command) -> Commands:
        self._collective.change = None
        return [(member, command) for member in self._collective.members]


def _announcement(change: Change) -> Announce:
    return Announce(
        motive=change.motive,
        refuse_by=change.refuse_by,
        self_consumption=change.self_consumption,
        documents=change.documents,
    )
