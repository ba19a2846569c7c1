"""Hands a form's action to the intake, so that sending the form again has no second effect.

Each page gives its forms a nonce. An action's id is a hash of it, the user and all that was typed. The rules act once
on an id, whichever replica it comes through, while a form sent again with other values is another action.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import msgspec
from msgspec.structs import replace

from connectors.console.cautions import ask_first
from connectors.console.forms import Event
from connectors.console.progress import progress_of
from connectors.console.values import Mistake
from connectors.console.visits import Posted, link
from connectors.intake.admission import short_id
from connectors.intake.dead_letters import resolution
from schemas.office import OfficeError, parse_office_event
from schemas.records import DeadLetter, Submission
from streams.rules.revisions import STALE
from streams.runtime import submit


class Recorder:
    def __init__(self, posted: Posted, targets: Sequence[str]) -> None:
        """`targets` name what is acted on, one for each event."""
        self._visit, self._form, self._actor = posted.visit, posted.form, posted.visit.actor
        if not posted.form.get("nonce"):
            raise posted.visit.forged()
        self._ids = [short_id(repr((self._actor, target, sorted(posted.form.items())))) for target in targets]
        self.outcome_page = link("outcome", id=self._ids, proof=posted.session.vouch(" ".join(self._ids)))

    def is_repeat(self) -> bool:
        return all(self._visit.view.entry(name, "office", "resolution") for name in self._ids)

    def record(self, events: Sequence[Event]) -> None:
        """Durable on return, all or none."""
        submissions, now, t = [], self._visit.backend.clock.now(), self._visit.t
        for name, event in zip(self._ids, events, strict=True):
            content = msgspec.json.encode(event | {"id": name})
            try:
                parse_office_event(content)
            except OfficeError as error:
                raise Mistake(
                    f"{t('A value is not valid', 'Hay un dato no válido')}: {t.engine(str(error))}."
                ) from None
            submissions.append(
                Submission(
                    id=name, received_at=now, kind="office", content=content, actor=self._actor, source="console"
                )
            )
        ask_first(self._visit, self._form, events)
        submit(self._visit.backend.runtime, submissions + self._discard_of_draft())

    def resolve(self, action: Literal["retry", "discard"], letter: DeadLetter) -> None:
        backend = self._visit.backend
        submit(backend.runtime, [replace(resolution(action, letter, backend.clock, self._actor), id=self._ids[0])])

    def _discard_of_draft(self) -> list[Submission]:
        """A refused form that is sent anew leaves nothing for anyone to look into."""
        visit = self._visit
        refusal = progress_of(visit.view, draft).letter if (draft := visit.parameter("draft")) else None
        letter = visit.view.dead_letter(refusal.id) if refusal and refusal.reason == STALE else None
        return (
            [resolution("discard", letter, visit.backend.clock, self._actor)]
            if letter and letter.status == "open"
            else []
        )
