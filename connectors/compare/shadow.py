"""The service's own processor, run on the scratch database. What it would send is noted, and goes nowhere."""

from __future__ import annotations

from collections import deque
from datetime import datetime
from typing import Any

from connectors.compare.facts import Sent, invoice_sent, read_sent
from connectors.compare.processes import STEPS
from connectors.compare.scratch import Breach, Scratch
from schemas.messages import Activation, Rejection
from schemas.records import Alert, CaseRecord, DeadLetter, JournalEvent, MessageReceived, OrderEvent, Tick
from schemas.register import SupplyPoint
from schemas.writing import to_document
from streams import topics
from streams.config import Config
from streams.keys import EVERY_PARTITION, collective_key
from streams.ports import Output
from streams.processing.collectives import CollectiveRow
from streams.processing.outputs import Outputs
from streams.processing.point_rows import POINT_ROWS, point_row_key
from streams.processing.rows import COLLECTIVE, DAWN, INSTANT, Codec
from streams.processor import Processor
from streams.rules.common import deadlines
from streams.rules.common.answers import ANSWER
from streams.rules.core.context import Context, Deliver, Send
from streams.rules.core.state import Case, Point

INFERRED = "inferred"  # The source of such an event.
_COLLECTIVE_ROWS = Codec(CollectiveRow)


class Shadow:
    """With `validate`, each reply is also written and checked against its XSD, as the service does."""

    def __init__(self, config: Config, scratch: Scratch, *, validate: bool = False) -> None:
        self._config, self._scratch, self._validate, self._wire = config, scratch, validate, config.wire()
        self.loose_reconnections: list[str] = []  # Points with a new order that no message will report.
        self._earliest = DAWN
        self._played = 0
        shadow = self

        class Noted(Outputs):
            def of_decision(
                self, key: str, ctx: Context, cause: JournalEvent | None, before: SupplyPoint | None, version: str
            ) -> list[Output]:
                shadow._note(key, ctx, cause)
                return []

        self._processor = Processor(config, scratch, ignore_journal_settings=True, outputs_class=Noted)

    def play(self, key: str, at: datetime, payload: Any, source: str = "") -> list[DeadLetter]:
        self._played += 1
        self._earliest = at = max(at, self._earliest)
        event = JournalEvent(id=f"e{self._played}", key=key, at=at, received_at=at, source=source, payload=payload)
        return self.apply(event)

    def advance(self, through: datetime) -> list[DeadLetter]:
        """Fires the timers due by then, and lets collectives' members act."""
        at = max(through, self._earliest)
        self._earliest = at + INSTANT
        return self.apply(JournalEvent(id="tick", key=EVERY_PARTITION, at=at, received_at=at, payload=Tick()))

    def apply(self, event: JournalEvent) -> list[DeadLetter]:
        processor, letters = self._processor, []
        journal = deque([self._wire.encode(topics.JOURNAL, event)])
        while journal or processor.busy:
            for output in processor.apply(journal.popleft()) if journal else processor.sweep():
                if output.value and output.topic == topics.JOURNAL:
                    journal.append(output.value)
                elif output.value and output.topic == topics.DEAD_LETTERS:
                    letters.append(self._wire.decode(topics.DEAD_LETTERS, output.value))
        return letters

    def point(self, key: str) -> Point:
        row = POINT_ROWS.load(self._scratch, point_row_key(key))
        return row.open() if row else Point()

    def members(self, cau: str) -> list[str]:
        row = _COLLECTIVE_ROWS.load(self._scratch, COLLECTIVE + collective_key(cau).encode())
        return row.collective.members if row else []

    def _note(self, key: str, ctx: Context, cause: JournalEvent | None) -> None:
        # All are built first, since a failure drops the whole decision.
        messages = [self._sent(key, ctx, each, cause) for each in ctx.effects if isinstance(each, Send)]
        for effect in ctx.effects:
            if isinstance(effect, Deliver) and cause and isinstance(cause.payload, MessageReceived):
                messages.append(invoice_sent(key, cause.payload.envelope))
            elif isinstance(effect, Alert) and effect.level == "breached" and effect.case:
                assert effect.due_at and effect.deadline
                self._scratch.add_breach(key, Breach(effect.due_at, effect.case, effect.process or "", effect.deadline))
            elif isinstance(effect, OrderEvent) and (effect.case, effect.action, effect.state) == (
                None,
                "reconnect",
                "issued",
            ):
                self.loose_reconnections.append(key)
        for message in messages:
            self._scratch.add_sent(message, ours=True)

    def _sent(self, key: str, ctx: Context, send: Send, cause: JournalEvent | None) -> Sent:
        content = send.content
        document = to_document(self._config.format, send.header, content, ctx.now.astimezone(ctx.calendar.zone))
        if self._validate:
            self._config.formats().write(document)
        sent = read_sent(key, ctx.now, document)
        sent.case, sent.inferred = send.case, cause is not None and cause.source == INFERRED
        records: list[Case | CaseRecord] = [each for each in ctx.effects if isinstance(each, CaseRecord)]
        records += ctx.point.cases
        sent.motive = next((each.motive for each in records if each.id == send.case), None)
        if isinstance(content, Rejection):
            sent.source, sent.comment = content.source, content.comment
        if send.due_at:
            sent.deadline, sent.due_at = ANSWER.deadline, send.due_at
        elif isinstance(content, Activation) and sent.step == STEPS[sent.process].activation:
            limit = deadlines.running(ctx, deadlines.ACTIVATION_NOTICE, None, ctx.calendar.start_of(content.on))
            if limit and sent.process != "M2":
                sent.deadline, sent.due_at = limit.name, limit.due_at
        return sent
