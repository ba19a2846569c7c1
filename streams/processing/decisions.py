"""One decision on one point: all of it takes place, or its input goes to the dead letters."""

from __future__ import annotations

from datetime import datetime
from functools import partial
from typing import NamedTuple

from schemas.messages import ContractRequest, Incoming, LookUp
from schemas.office import ClaimEvent, PointRegistered
from schemas.records import JournalEvent, Release
from schemas.register import Address
from schemas.values import FormatError
from schemas.wire import RegistryError
from streams.ports import LogError, Output
from streams.processing.closed import Closed
from streams.processing.duplicates import Duplicates, Sighting
from streams.processing.general_changes import GeneralChanges
from streams.processing.inputs import is_look_up, open_event
from streams.processing.invoice_books import InvoiceBooks
from streams.processing.metric_counter import open_matters
from streams.processing.outputs import HELD_PREFIX, Outputs, short_hash
from streams.processing.point_rows import PointRow, check_opens, seal
from streams.rules import engine
from streams.rules.common import history
from streams.rules.common.policy import UnusableCheck
from streams.rules.core.collective_notes import CollectiveView, Command, News
from streams.rules.core.context import Context, NotProcessed, Send
from streams.rules.engine import Event, Review, TimerDue


class Effects(NamedTuple):
    outputs: list[Output]
    news: tuple[News, ...] = ()
    place: Address | None = None  # Of a point that is now a member of a collective.


class Decisions:
    def __init__(
        self,
        outputs: Outputs,
        duplicates: Duplicates,
        changes: GeneralChanges,
        closed: Closed,
        books: InvoiceBooks,
    ) -> None:
        self._closed, self._books = closed, books
        self._outputs, self._duplicates, self._changes = (
            outputs,
            duplicates,
            changes,
        )

    def leaves_no_trace(self, row: PointRow, record: JournalEvent | None) -> bool:
        """A member's look-up, so that it comes out the same before or after a command that is on its way."""
        if not (row.cau and record and is_look_up(record)) or record.retry_of:
            return False
        return self._changes.has_settings_within(row.changes_seen)  # An older journal's replies keep their ids.

    def on_record(self, key: str, row: PointRow, record: JournalEvent, view: CollectiveView | None) -> Effects:
        earlier, traceless = row.now, self.leaves_no_trace(row, record)
        effects = self._on_record(key, row, record, view)
        if traceless:
            row.now = earlier
        return effects

    def _on_record(self, key: str, row: PointRow, record: JournalEvent, view: CollectiveView | None) -> Effects:
        released = record.payload.dead_letter if isinstance(record.payload, Release) else record.retry_of
        if lost_command := row.holds.pop(released or "", None):
            row.missed.insert(0, lost_command)
            return self._obey(key, row, record.at, view)
        row.now = max(row.now, record.at)
        try:
            event = open_event(record, self._changes.settings(row.changes_seen).format)
        except Exception as error:
            return self._failed(key, row, record, None, error)
        sighting = self._duplicates.look_up(record, event)
        try:
            effects = self._decide(key, row, event, record, sighting, view)
        except Exception as error:
            return self._failed(key, row, record, event, error)
        if effects:
            self._duplicates.note(sighting)
        return effects or Effects([])

    def on_command(
        self, key: str, row: PointRow, command: Command, at: datetime, view: CollectiveView | None
    ) -> Effects:
        row.missed.append(command)
        return self._obey(key, row, at, view)

    def on_own_event(
        self, key: str, row: PointRow, event: Command | TimerDue | Review, at: datetime, view: CollectiveView | None
    ) -> Effects:
        row.now = max(row.now, at)
        try:
            return self._decide(key, row, event, None, None, view) or Effects([])
        except Exception as error:
            return self._failed(key, row, None, event, error)

    def _obey(self, key: str, row: PointRow, at: datetime, view: CollectiveView | None) -> Effects:
        total = Effects([])
        while row.missed and not any(row.holds.values()):
            effects = self.on_own_event(key, row, row.missed.pop(0), at, view)
            total = Effects(total.outputs + effects.outputs, total.news + effects.news, effects.place or total.place)
        return total

    def _decide(
        self,
        key: str,
        row: PointRow,
        event: Event,
        record: JournalEvent | None,
        sighting: Sighting | None,
        view: CollectiveView | None,
    ) -> Effects | None:
        """None for a duplicate. It touches the row only once nothing can fail."""
        point = row.open()
        content, before = event.content if isinstance(event, Incoming) else None, point.entry
        if Duplicates.is_repeat(sighting, row.now, partial(history.remembered, point)) and not isinstance(
            content, LookUp
        ):
            self._outputs.metrics.count_input(record, "duplicate")
            return None
        was_open = open_matters(point)
        # A key with no point keeps no counter, so its ids come from the input.
        numbered = before is not None or isinstance(event, PointRegistered)
        if traceless := self.leaves_no_trace(row, record):
            numbered, point.serial = False, 0
        settings = self._changes.settings(row.changes_seen)
        ctx = Context(
            point,
            settings,
            stem=key
            if numbered
            else f"{key.replace(':', '-')}-{short_hash(record.id if record else row.now.timestamp())}",
            now=row.now,
            received_at=record.received_at if record else None,
            disqualified=self._changes.standing(row.changes_seen),
            retailer_blocks=self._changes.blocks(row.changes_seen),
            collective=view,
        )
        ctx.invoice_book = self._books.open(record)
        ctx.invoice_released = bool(record and record.retry_of and record.retry_of.startswith(HELD_PREFIX))
        due_at = engine.decide(ctx, event)
        if traceless:
            ctx.effects = [effect for effect in ctx.effects if isinstance(effect, Send)]
            outputs = self._outputs.of_decision(key, ctx, record, point.entry, settings.format)
            self._outputs.metrics.count_decision(record, ctx.effects, [], [])
            return Effects(outputs)
        state = seal(point)
        if isinstance(event, TimerDue) and due_at and due_at <= row.now and state == row.state:
            raise RuntimeError("a timer fired and changed nothing")
        if isinstance(content, ContractRequest):
            check_opens(state)  # The one input whose values reach the state checked by the XSD alone.
        outputs = self._outputs.of_decision(key, ctx, record, before, settings.format)
        if not self._outputs.fits(size := max([len(state), *(len(each.value or b"") for each in outputs)])):
            raise NotProcessed("too_large", f"it leads to a record of {size} bytes: see limits.message_bytes")
        self._outputs.metrics.count_decision(record, ctx.effects, was_open, open_matters(point))
        self._closed.note(key, ctx.effects, ctx.retracts_at)
        self._books.keep(key, ctx.invoice_book)
        row.state, row.due_at, row.cau = state, due_at, point.collective_cau
        return Effects(outputs, tuple(ctx.news), point.entry.address if point.entry and row.cau else None)

    def _failed(
        self, key: str, row: PointRow, record: JournalEvent | None, event: Event | None, error: Exception
    ) -> Effects:
        if isinstance(error, RegistryError | MemoryError):
            raise error  # It says nothing of the input, which the next worker must try again.
        if isinstance(error, UnusableCheck):
            raise LogError(str(error)) from error
        if isinstance(error, FormatError) and isinstance(event, ClaimEvent):
            error = NotProcessed("invalid", str(error))  # Only the XSD knows every type of claim.
        if isinstance(error, NotProcessed) and record:
            return Effects([self._outputs.refusal(record, row.now, error)])
        row.faults += 1
        letter, outputs = self._outputs.fault(key, row.now, record, error, row.faults)
        row.holds[letter] = event if isinstance(event, Command) else None
        return Effects(outputs)
