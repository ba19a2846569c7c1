"""What the routes of the API and of the console work with."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Sequence
from typing import Literal
from zoneinfo import ZoneInfo

from fastapi import Request

from connectors.intake.admission import Admission
from connectors.intake.dead_letters import can_retry, resolution
from connectors.view.queries import View
from connectors.web.credentials import Credentials
from connectors.web.errors import Refusal, not_found
from connectors.web.limiters import Limiters
from connectors.web.look_ups import LookUps
from connectors.web.rates import Rates
from connectors.web.zip_pace import ZipPace
from schemas.office import OfficeError, parse_office_event
from schemas.records import Activity, Submission
from streams import topics
from streams.clock import Clock
from streams.config import ApiSettings
from streams.ports import Output, Runtime
from streams.routing import is_bulk
from streams.runtime import submit

_FAULTS_SHOWN = 100


class Backend:
    """Its methods block, so call them from a plain `def` route or a worker thread."""

    def __init__(self, runtime: Runtime, stopping: threading.Event) -> None:
        self.runtime, self.config, self.stopping = runtime, runtime.config, stopping
        self.settings = self.config.api or ApiSettings()
        self.zone = ZoneInfo(self.config.zone)
        self.clock = Clock(self.config.clock_offset_seconds)
        self.credentials = Credentials(self.config)
        self.rates = Rates(self.settings.requests_per_second)
        self.zip_pace = ZipPace(self.config.limits)
        self.admission = Admission(self.config)
        self.limiters = Limiters()
        self.view = View(self.config)
        self.look_ups = LookUps(runtime)
        self.on_answer: Callable[[int], None] = lambda status: None

    def submit_events(self, events: Sequence[bytes], actor: str, source: str) -> list[str]:
        """Back-office events as JSON. Durable on return, with their ids; if one is invalid, a `Refusal` and none."""
        faults: list[dict[str, object]] = []
        bulk = len(events) > self.config.intake.bulk_batch
        for number, event in enumerate(events, 1):
            try:
                bulk &= is_bulk(parse_office_event(event))
            except OfficeError as error:
                faults.append({"event": number, "detail": str(error)})
                if len(faults) >= _FAULTS_SHOWN:
                    break
        if faults:
            place = f"event {faults[0]['event']}: " if len(events) > 1 else ""
            raise Refusal(422, "invalid", f"{place}{faults[0]['detail']}", faults=faults)
        now = self.clock.now()
        submissions = [
            Submission(id=uuid.uuid4().hex, received_at=now, kind="office", content=event, actor=actor, source=source)
            for event in events
        ]
        submit(self.runtime, submissions, bulk=bulk)
        return [submission.id for submission in submissions]

    def resolve(self, action: Literal["retry", "discard"], letter_id: str, actor: str) -> str:
        """Hands a dead letter to the intake. Durable on return, with the request's id."""
        letter = self.view.dead_letter(letter_id)
        if letter is None:
            raise not_found("dead letter")
        if letter.status != "open":
            raise Refusal(409, "not_open", f"this dead letter is already {letter.status}")
        if action == "retry" and not can_retry(letter):
            raise Refusal(
                409, "no_content", "this dead letter does not hold its input: send that again, and discard it"
            )
        submission = resolution(action, letter, self.clock, actor)
        submit(self.runtime, [submission])
        return submission.id

    def record_activity(self, what: str, actor: str, subject: str = "", name: str | None = None) -> None:
        """Durable on return. Call it before showing what was looked up."""
        done = Activity(id=name or uuid.uuid4().hex, at=self.clock.now(), what=what, actor=actor, subject=subject)
        self.runtime.append([Output(topics.ACTIVITY, done.id, self.config.wire().encode(topics.ACTIVITY, done))])

    def close(self) -> None:
        self.look_ups.close()
        self.view.close()


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend
